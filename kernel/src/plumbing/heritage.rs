//! How a reader's state in a subworld keeps up with its states in the superworlds.
//!
//! The state in a subworld starts as a copy of the one above. The states that it was made from are its
//! *heritage*. When they are no longer the current ones, the reader makes a new state from those that are,
//! and works its own changes in again. The kernel only keeps the states, and tells who has moved.

use std::any::Any;

use crate::log::Tick;
use crate::plumbing::reader::{Change, Reader, last_of_each};
use crate::unchecked::Held;
use crate::{Env, ObjectId, Result, WorldId};

/// A reader's state as it was at some moment. It costs nothing until one of the two changes.
#[derive(Clone)]
#[doc(hidden)]
pub struct Frozen(pub(crate) Held);

impl Frozen {
    /// Freezes a state.
    pub fn new<S: Any + Send + Sync>(state: S) -> Self {
        Self(Held::new(state))
    }

    /// The state, if it is an `S`.
    pub fn get<S: Any>(&self) -> Option<&S> {
        self.0.get()
    }
}

#[doc(hidden)]
impl Env {
    /// A moment that nothing else has had, to tell one state of a reader from all others.
    #[inline]
    pub fn new_revision(&mut self) -> u64 {
        self.clock.tick(self.world)
    }

    /// Notes that a reader is about to do more than look in the current world.
    #[inline]
    pub fn note_act(&mut self) {
        let here = self.world;
        match self.worlds.get(here) {
            Some(world) if world.written_by_look.is_some() => self.note_move(here),
            Some(world) if world.tentative.is_some() => {
                self.keep_tentative(here);
                self.note_move(here);
            }
            Some(world) if !world.subworlds.is_empty() => self.note_move(here),
            _ => {}
        }
    }

    pub(crate) fn note_move(&mut self, world: WorldId) {
        let now = self.clock.tick(world);
        if let Some(world) = self.worlds.get_mut(world) {
            world.moved_at = now;
            if !world.subworlds.is_empty() {
                self.clock.moved_above = now;
            }
        }
    }

    pub(crate) fn last_move_above(&self, world: WorldId) -> Tick {
        let above = self
            .lineage(world)
            .skip(1)
            .filter_map(|id| self.worlds.get(id));
        above.map(|world| world.moved_at).max().unwrap_or(0)
    }

    /// Whether it is plain that no superworld has moved since `reader` was last
    /// [found to be in step](Self::note_in_step) in the current world.
    #[inline]
    pub fn is_in_step(&self, reader: ObjectId) -> bool {
        let (clock, here) = (&self.clock, self.world);
        self.reader(here, reader)
            .is_some_and(|Reader { in_step_at, .. }| {
                in_step_at.is_some_and(|at| at == clock.now || clock.all_happened_in(here, at))
            })
    }

    /// Notes that the heritage of `reader` in the current world is up to date.
    pub fn note_in_step(&mut self, reader: ObjectId) {
        let now = self.clock.now;
        self.release();
        if let Some(reader) = self.reader_mut(self.world, reader) {
            reader.in_step_at = Some(now);
        }
    }

    /// Whether `reader` has yet to read something that the current world has done itself.
    #[inline]
    pub fn has_own_unread(&self, reader: ObjectId) -> bool {
        let moved_at = self
            .worlds
            .get(self.world)
            .map_or(0, |world| world.moved_at);
        (self.reader(self.world, reader))
            .is_none_or(|reader| reader.cursor < moved_at || !reader.missed.is_empty())
    }

    fn is_behind(&self, world: WorldId, reader: ObjectId, last_move_above: Tick) -> bool {
        let moved_at = self.worlds.get(world).map_or(0, |world| world.moved_at);
        self.reader(world, reader).is_none_or(|reader| {
            reader.cursor < moved_at
                || !reader.missed.is_empty()
                || world != WorldId::ROOT && reader.in_step_at < Some(last_move_above)
        })
    }

    /// The ancestors of the current world in which `reader` may have to catch up, farthest first.
    pub fn ancestors_behind(&self, reader: ObjectId) -> Vec<WorldId> {
        let (mut ancestors, mut last_move) = (smallvec::SmallVec::<[_; 4]>::new(), 0);
        for id in self.lineage(self.world).skip(1) {
            ancestors.push(id);
            // All above this one had caught up when it was found to be in step, and none has moved since.
            let in_step_at = self.reader(id, reader).and_then(|reader| reader.in_step_at);
            if in_step_at >= Some(self.clock.moved_above) && self.line().is_some() {
                last_move = self.clock.moved_above;
                break;
            }
        }
        let mut behind = Vec::new();
        for &id in ancestors.iter().rev() {
            if !self.is_passed_over(id, reader)
                && (!behind.is_empty() || self.is_behind(id, reader, last_move))
            {
                behind.push(id);
            }
            last_move = last_move.max(self.worlds.get(id).map_or(0, |world| world.moved_at));
        }
        behind
    }

    /// A world that has done nothing needs no state of its own for its subworlds to start from.
    fn is_passed_over(&self, id: WorldId, reader: ObjectId) -> bool {
        self.worlds.get(id).is_some_and(|world| {
            world.superworlds.len() == 1
                && world.touched.len() == 0
                && world.options.is_empty()
                && self.reader(id, reader).is_none()
        })
    }

    /// The state that `reader` has in `world`, and the world that keeps it. It is `Busy` while it is at work.
    pub fn frozen_state(
        &self,
        mut world: WorldId,
        reader: ObjectId,
    ) -> Result<Option<(WorldId, Frozen)>> {
        while self.is_passed_over(world, reader) {
            world = self.worlds.checked(world)?.superworlds[0];
        }
        let state = self
            .reader(world, reader)
            .map(|held| self.state_of(world, held).cloned());
        let state = state
            .map(|state| state.ok_or(crate::ErrorKind::Busy(reader)))
            .transpose()?;
        Ok(state.map(|state| (world, Frozen(state))))
    }

    /// The states that the one of `reader` in the current world was made from, if it has one.
    pub fn heritage(&self, reader: ObjectId) -> Option<&[Frozen]> {
        Some(&self.reader(self.world, reader)?.heritage)
    }

    /// The objects that the current world has changed since `reader` last read there, newest change first.
    pub fn own_unread(&self, reader: ObjectId) -> impl Iterator<Item = ObjectId> {
        let both = self
            .worlds
            .get(self.world)
            .zip(self.reader(self.world, reader));
        both.into_iter().flat_map(|(world, reader)| {
            let missed = reader.missed.iter().rev().filter(|change| change.is_local);
            let logged = world.log.after(reader.cursor).map(|entry| entry.object);
            logged.chain(missed.map(|change| change.object))
        })
    }

    /// Those of the [unread objects](Self::own_unread) that were changed after a superworld had changed something
    /// that `reader` has not read either.
    pub fn own_unread_after_superworlds(&self, reader: ObjectId) -> Vec<ObjectId> {
        let Some(cursor) = self.reader(self.world, reader).map(|reader| reader.cursor) else {
            return Vec::new();
        };
        let mut logs = self
            .lineage(self.world)
            .filter_map(|id| Some(&self.worlds.get(id)?.log));
        let own = logs.next();
        let first = logs
            .filter_map(|log| Some(log.after(cursor).last()?.tick))
            .min();
        let later = own
            .zip(first)
            .into_iter()
            .flat_map(|(log, first)| log.after(first));
        later.map(|entry| entry.object).collect()
    }

    /// Gives `reader` a state in the current world, which has seen all but `missed`. Without a `heritage`
    /// it keeps the one that it has.
    pub fn set_reader(
        &mut self,
        owner: ObjectId,
        state: Frozen,
        heritage: Option<Vec<Frozen>>,
        mut missed: Vec<Change>,
    ) {
        missed.reverse();
        let reader = self.enrolled(owner);
        (reader.state, reader.missed) = (Some(state.0), last_of_each(missed));
        if let Some(heritage) = heritage {
            reader.heritage = heritage;
        }
    }

    /// The readers that have a state in `world`.
    pub fn readers_in(&self, world: WorldId) -> impl Iterator<Item = ObjectId> {
        let readers = self
            .worlds
            .get(world)
            .into_iter()
            .flat_map(|world| &world.readers);
        readers.map(|reader| reader.owner)
    }

    /// Whether any reader is at work in the current world.
    pub fn is_being_read(&self) -> bool {
        (self.worlds.get(self.world)).is_some_and(|world| {
            world
                .readers
                .iter()
                .any(|reader| self.state_of(self.world, reader).is_none())
        })
    }
}
