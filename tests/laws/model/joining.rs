//! Commits and merges in the model.

use std::collections::{BTreeMap, BTreeSet};

use super::{Cell, LIMIT, Model, World};
use crate::firings::{Firings, Match, Status};
use crate::player::Player;
use crate::program::Winner;

impl Model {
    /// The nearest world above all of a world's superworlds.
    fn target(&self, world: usize) -> Option<usize> {
        let lines = self.worlds[world]
            .superworlds
            .iter()
            .map(|&above| self.lineage(above));
        let common = lines.reduce(|a, b| &a & &b)?;
        common
            .last()
            .copied()
            .filter(|&last| self.lineage(last) == common)
    }

    pub(crate) fn may_commit(&self, world: usize) -> bool {
        self.target(world)
            .is_some_and(|target| !self.is_merged(target))
    }

    pub(crate) fn may_merge(&self, [a, b]: [usize; 2]) -> bool {
        !self.lineage(a).contains(&b) && !self.lineage(b).contains(&a)
    }

    /// The values that a cell may have once two worlds are joined. There are two if the worlds that have written
    /// it did not all see the same before.
    fn joined(
        &self,
        cell: Cell,
        worlds: [usize; 2],
        writers: &BTreeSet<usize>,
        winner: Winner,
    ) -> BTreeSet<i64> {
        let [ours, theirs] = worlds.map(|world| self.value(world, cell));
        let has_written = |world: &usize| self.worlds[*world].writes.contains_key(&cell);
        let is_first = |world: &&usize| {
            has_written(world)
                && (&self.lineage(**world) & writers)
                    .iter()
                    .filter(|above| has_written(above))
                    .count()
                    == 1
        };
        let outcome = |world: &usize| match self.worlds[*world].writes[&cell].base {
            base if base == theirs || theirs.is_none() => ours,
            base if base == ours || winner == Winner::Theirs => theirs,
            _ => ours,
        };
        writers
            .iter()
            .filter(is_first)
            .filter_map(outcome)
            .collect()
    }

    fn cells_of(&self, worlds: &BTreeSet<usize>) -> BTreeSet<Cell> {
        worlds
            .iter()
            .flat_map(|&world| self.worlds[world].writes.keys().copied())
            .collect()
    }

    /// Whether `v` and `u` of a custom item add up to too much, given the values that some cells may get.
    fn may_overflow(&self, world: usize, values: &BTreeMap<Cell, BTreeSet<i64>>) -> bool {
        let most = |cell| {
            values
                .get(&cell)
                .and_then(|all| all.last().copied())
                .or(self.value(world, cell))
                .unwrap()
        };
        self.setting.is_custom()
            && self
                .view(world)
                .items
                .iter()
                .any(|&[id, ..]| most(Cell::V(id)) + most(Cell::U(id)) > LIMIT)
    }

    /// Writes the value that the player has, which must be one of those that are allowed.
    fn adopt(&mut self, world: usize, values: BTreeMap<Cell, BTreeSet<i64>>, player: &mut Player) {
        for (cell, allowed) in values {
            let value = player.value(world, cell);
            assert!(
                allowed.contains(&value),
                "{cell:?} is {value}, and not one of {allowed:?}"
            );
            self.write(world, cell, value);
        }
    }

    pub(crate) fn commit(
        &mut self,
        world: usize,
        winner: Winner,
        is_done: bool,
        player: &mut Player,
    ) {
        let (target, before) = (self.target(world).unwrap(), self.worlds.clone());
        let folded = &self.lineage(world) - &self.lineage(target);
        let cells = self.cells_of(&folded).into_iter();
        let values = BTreeMap::from_iter(
            cells.map(|cell| (cell, self.joined(cell, [world, target], &folded, winner))),
        );
        if !is_done {
            return assert!(
                self.may_overflow(world, &values),
                "a commit is refused for no reason"
            );
        }
        let was_sound = !self.may_overflow(target, &BTreeMap::new());
        let is_one_write = folded.len() == 1
            && Vec::from_iter(self.worlds[world].writes.values().map(|write| write.count)) == [1];
        for &source in &folded {
            let World {
                made,
                deleted,
                firings,
                ..
            } = before[source].clone();
            let target = &mut self.worlds[target];
            target.made.extend(made);
            target.deleted.extend(deleted);
            target.firings.history.extend(firings.history);
            target.firings.own.extend(firings.own);
            target.firings.has_run |= firings.has_run;
            target.firings.pushes += firings.pushes;
        }
        self.adopt(target, values, player);
        assert!(
            !(was_sound && is_one_write && self.may_overflow(target, &BTreeMap::new())),
            "a commit has broken an item"
        );

        let (ours, theirs, ever_fired) = (
            &before[world].firings,
            &before[target].firings,
            self.ever_fired(target),
        );
        let status = |found: Match| {
            let unknown = if ever_fired.contains(&found) {
                Status::Either
            } else {
                Status::Waiting
            };
            let kept = theirs.status.get(&found).filter(|_| {
                folded
                    .iter()
                    .all(|&source| !before[source].firings.history.contains(&found))
            });
            let status = ours.status.get(&found).or(kept).copied().unwrap_or(unknown);
            (found, status)
        };
        self.worlds[target].firings.status = self.matches(target).into_iter().map(status).collect();
        let has_run = folded.iter().any(|&source| before[source].firings.has_run);
        self.worlds[target].firings.focus = if theirs.focus == Some(true) && !has_run {
            Some(true)
        } else {
            ours.focus
        };
        self.worlds[target].firings.own.extend(
            theirs
                .status
                .keys()
                .chain(ours.status.keys())
                .filter(|found| theirs.status.get(*found) != ours.status.get(*found))
                .cloned(),
        );
        folded
            .into_iter()
            .for_each(|source| self.drop_world(source));
        self.pass_down(target, &before);
    }

    pub(crate) fn merge(
        &mut self,
        worlds: [usize; 2],
        winner: Winner,
        is_done: bool,
        player: &mut Player,
    ) {
        let [ours, theirs] = worlds.map(|world| self.lineage(world));
        let (our_worlds, their_worlds) = (&ours - &theirs, &theirs - &ours);
        let disputed = &self.cells_of(&our_worlds) & &self.cells_of(&their_worlds);
        let disputed = disputed
            .into_iter()
            .filter(|&cell| self.value(worlds[0], cell) != self.value(worlds[1], cell));
        let values = BTreeMap::from_iter(disputed.map(|cell| {
            (
                cell,
                self.joined(cell, worlds, &(&our_worlds | &their_worlds), winner),
            )
        }));
        let merged = self.worlds.len();
        self.worlds.push(World {
            superworlds: worlds.to_vec(),
            ..World::default()
        });
        if !is_done {
            assert!(
                self.may_overflow(merged, &values),
                "a merge is refused for no reason"
            );
            return drop(self.worlds.pop());
        }
        self.adopt(merged, values, player);
        let sides = worlds.map(|world| (&self.worlds[world].firings, self.ever_fired(world)));
        self.worlds[merged].firings = Firings::merged(self.matches(merged), sides);
    }
}
