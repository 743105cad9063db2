//! The numbers of facts that are matched whole: 1, 2, 3 in the order in which they came.

use std::num::NonZeroU64;

use o3_kernel::ObjectId;

/// A program can print a fact that is long gone, so the numbers of all past facts are kept. They go up in
/// step with the serials of the objects, and only where that step breaks is anything noted.
#[derive(Clone, Default)]
pub(crate) struct Numbering {
    pub(crate) given: u64,
    /// By the serial of an object that starts a run, its number.
    pub(crate) runs: im::OrdMap<u32, u64>,
    pub(crate) next_serial: Option<u32>,
}

impl Numbering {
    #[inline]
    pub(crate) fn next(&mut self, object: ObjectId) -> NonZeroU64 {
        self.given += 1;
        if self.next_serial.replace(object.serial().wrapping_add(1)) != Some(object.serial()) {
            self.runs.insert(object.serial(), self.given);
        }
        NonZeroU64::MIN.saturating_add(self.given - 1)
    }
}
