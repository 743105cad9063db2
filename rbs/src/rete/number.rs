//! The numbers of facts that are matched whole: 1, 2, 3 in the order in which they came.

use std::num::NonZeroU64;

use o3_kernel::ObjectId;

use super::Memory;

/// A program can print a fact that is long gone, so the numbers of all past facts are kept. They go up in
/// step with the serials of the objects, and only where that step breaks is anything noted.
#[derive(Clone, Default)]
pub(super) struct Numbering {
    pub(super) given: u64,
    /// By the serial of an object that starts a run, its number.
    pub(super) runs: im::OrdMap<u32, u64>,
    pub(super) next_serial: Option<u32>,
}

impl Numbering {
    #[inline]
    pub(super) fn next(&mut self, object: ObjectId) -> NonZeroU64 {
        self.given += 1;
        if self.next_serial.replace(object.serial().wrapping_add(1)) != Some(object.serial()) {
            self.runs.insert(object.serial(), self.given);
        }
        NonZeroU64::MIN.saturating_add(self.given - 1)
    }
}

impl Memory {
    /// The number of a fact, or the one that it had if it is gone.
    pub(crate) fn number_of(&self, object: ObjectId) -> Option<u64> {
        if let Some(fact) = self.fact_of(object) {
            return self.facts[fact].number.map(NonZeroU64::get);
        }
        let (start, number) = self.numbering.runs.get_prev(&object.serial())?;
        Some(number + u64::from(object.serial() - start))
    }

    pub(crate) fn renumber(&mut self) {
        (self.numbering.given, self.numbering.next_serial) = (0, None);
    }

    pub(crate) fn numbered(&self, number: u64) -> Option<ObjectId> {
        let mut facts = self.facts.iter().map(|(_, fact)| fact);
        facts
            .find(|fact| fact.number.is_some_and(|held| held.get() == number))
            .map(|fact| fact.object)
    }

    /// Where a fact stands among all, for listing those of several kinds.
    pub(crate) fn arrival_of(&self, object: ObjectId) -> Option<u64> {
        Some(self.facts[self.fact_of(object)?].arrival)
    }

    /// The facts of `kind` that came later than `arrival`, oldest first.
    pub(crate) fn arrived_after(&self, kind: o3_kernel::LanguageId, arrival: u64) -> Vec<ObjectId> {
        let last = self
            .kinds
            .get(&kind)
            .and_then(|shelf| shelf.by_arrival.last);
        let newest_first = std::iter::successors(last, |&fact| self.facts[fact].of_kind.previous);
        let later = newest_first
            .map(|fact| &self.facts[fact])
            .take_while(|fact| fact.arrival > arrival);
        let mut objects: Vec<_> = later.map(|fact| fact.object).collect();
        objects.reverse();
        objects
    }
}
