//! The order in which a world looks at its ancestors.
//!
//! It is breadth-first, with ties in declared order, except that a world always comes before those above
//! it. Otherwise a base that two merged worlds share could hide what one of them has changed. So the root
//! comes last.

use std::collections::{HashMap, HashSet};

use smallvec::SmallVec;
use triomphe::Arc;

use crate::store::HASHER;
use crate::world::Worlds;
use crate::{Env, ObjectId, Result, WorldId};

/// The indexes of the worlds from the root down to one, so that telling an ancestor takes constant time.
/// It shares all but its end with the line of its superworld.
#[derive(Clone, Default)]
pub(crate) struct Line {
    runs: Option<Arc<Vec<Arc<[u32; RUN]>>>>,
    end: SmallVec<[u32; 4]>,
}

const RUN: usize = 32;

impl Line {
    pub(crate) fn extended(&self, index: u32) -> Self {
        let mut line = self.clone();
        if let Ok(run) = line.end[..].try_into() {
            Arc::make_mut(line.runs.get_or_insert_default()).push(Arc::new(run));
            line.end.clear();
        }
        line.end.push(index);
        line
    }

    #[inline]
    fn runs(&self) -> &[Arc<[u32; RUN]>] {
        self.runs.as_deref().map_or(&[], |runs| runs)
    }

    #[inline]
    fn len(&self) -> usize {
        self.runs().len() * RUN + self.end.len()
    }

    #[inline]
    fn get(&self, depth: usize) -> Option<u32> {
        match self.runs().get(depth / RUN) {
            Some(run) => Some(run[depth % RUN]),
            None => self.end.get(depth - self.runs().len() * RUN).copied(),
        }
    }
}

/// A world and then its ancestors, nearest first.
pub(crate) struct Lineage<'a> {
    worlds: &'a Worlds,
    place: Place<'a>,
}

enum Place<'a> {
    Before(WorldId),
    After(WorldId),
    Listed(&'a [WorldId]),
}

impl Iterator for Lineage<'_> {
    type Item = WorldId;

    #[inline]
    fn next(&mut self) -> Option<WorldId> {
        let listed = match self.place {
            Place::Listed(listed) => listed,
            Place::Before(world) => {
                self.place = Place::After(world);
                return Some(world);
            }
            Place::After(world) => {
                let world = self.worlds.get(world)?;
                if let [only] = world.superworlds[..] {
                    self.place = Place::After(only);
                    return Some(only);
                }
                &world.ancestors
            }
        };
        let (first, rest) = listed.split_first()?;
        self.place = Place::Listed(rest);
        Some(*first)
    }
}

impl Env {
    #[inline]
    pub(crate) fn lineage(&self, world: WorldId) -> Lineage<'_> {
        Lineage {
            worlds: &self.worlds,
            place: Place::Before(world),
        }
    }

    /// Whether the current world is, or lies under, the world at `index`.
    pub(crate) fn descends_from(&self, index: u32) -> bool {
        match self.line() {
            Some(line) => self.depth_on(line, self.world_at(index)).is_some(),
            None => self.lineage(self.world).any(|world| world.0.index == index),
        }
    }

    /// The current world's line, unless it or an ancestor has several superworlds.
    #[inline]
    pub(crate) fn line(&self) -> Option<&Line> {
        self.worlds.get(self.world)?.line.as_ref()
    }

    /// How far under the root `world` is, if it is on `line`.
    #[inline]
    pub(crate) fn depth_on(&self, line: &Line, world: WorldId) -> Option<usize> {
        let depth = self.worlds.get(world)?.line.as_ref()?.len() - 1;
        (line.get(depth) == Some(world.0.index)).then_some(depth)
    }

    /// A world and its ancestors, nearest first.
    #[doc(hidden)]
    pub fn ancestry(&self, world: WorldId) -> Result<Vec<WorldId>> {
        self.worlds
            .checked(world)
            .map(|_| self.lineage(world).collect())
    }

    /// The ancestors of a world with these superworlds, if there are several.
    pub(crate) fn ancestors_through(&self, superworlds: &[WorldId]) -> Vec<WorldId> {
        if superworlds.len() < 2 {
            return Vec::new();
        }
        let above = |world| {
            let world = self.worlds.get(world);
            world
                .into_iter()
                .flat_map(|w| w.superworlds.iter().copied())
        };
        // For each ancestor, how many worlds directly under it have yet to be listed.
        let mut waiting = HashMap::with_hasher(HASHER);
        for world in breadth_first(superworlds, above)
            .into_iter()
            .flat_map(above)
        {
            *waiting.entry(world).or_insert(0_usize) += 1;
        }
        let mut order = superworlds.to_vec();
        order.retain(|world| !waiting.contains_key(world));
        let mut visited = 0;
        while let Some(&world) = order.get(visited) {
            order.extend(above(world).filter(|next| {
                let left = waiting.entry(*next).or_insert(1);
                *left -= 1;
                *left == 0
            }));
            visited += 1;
        }
        order
    }

    /// The superworlds of `world`, without a call of its protocol. One that lies above another is left out.
    #[doc(hidden)]
    pub fn nearest_superworlds(&self, world: WorldId) -> SmallVec<[WorldId; 1]> {
        let all = self
            .worlds
            .get(world)
            .map_or(&[][..], |world| &world.superworlds);
        let is_above =
            |one: WorldId, other: WorldId| one != other && self.lineage(other).any(|w| w == one);
        let is_nearest = |one: &WorldId| !all.iter().any(|&other| is_above(*one, other));
        all.iter().copied().filter(is_nearest).collect()
    }

    /// A world and all that lie under it, oldest first.
    pub(crate) fn with_descendants(&self, world: WorldId) -> Vec<WorldId> {
        if self
            .worlds
            .get(world)
            .is_none_or(|w| w.subworlds.is_empty())
        {
            return vec![world];
        }
        let mut all = breadth_first(&[world], |world| {
            let world = self.worlds.get(world);
            world.into_iter().flat_map(|w| w.subworlds.iter().copied())
        });
        all.sort_unstable();
        all
    }

    /// The objects that may look different in two worlds: those made or changed in a world that the
    /// two do not look at alike. Those of farther worlds come first, and an object may come twice.
    #[doc(hidden)]
    pub fn objects_apart(&self, first: WorldId, second: WorldId) -> Result<Vec<ObjectId>> {
        self.worlds.checked(first)?;
        let apart = if self.worlds.checked(second)?.superworlds[..] == [first] {
            vec![second]
        } else {
            let [mut ours, mut theirs] = [first, second].map(|w| Vec::from_iter(self.lineage(w)));
            while !ours.is_empty() && ours.last() == theirs.last() {
                ours.pop();
                theirs.pop();
            }
            ours.into_iter()
                .rev()
                .chain(theirs.into_iter().rev())
                .collect()
        };
        let worlds = apart.into_iter().filter_map(|world| self.worlds.get(world));
        Ok(worlds
            .flat_map(|world| world.touched.iter().copied())
            .collect())
    }
}

fn breadth_first<I: Iterator<Item = WorldId>>(
    start: &[WorldId],
    next: impl Fn(WorldId) -> I,
) -> Vec<WorldId> {
    let mut order = start.to_vec();
    let mut seen = HashSet::with_hasher(HASHER);
    seen.extend(start.iter().copied());
    let mut visited = 0;
    while let Some(&world) = order.get(visited) {
        order.extend(next(world).filter(|&found| seen.insert(found)));
        visited += 1;
    }
    order
}
