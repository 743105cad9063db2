//! Facts whose changes wait to be matched, as those of an instance do while it is being made.

use std::collections::VecDeque;

use o3_kernel::store::Map;
use o3_kernel::{ObjectId, Symbol};

/// Objects whose changes are not matched until they are released, in the order of their first change.
#[derive(Clone, Default)]
pub(crate) struct Deferred {
    pub(crate) queue: VecDeque<ObjectId>,
    /// The slots that have been written, or `None` for an object that has not been matched at all.
    pub(crate) written: Map<ObjectId, Option<Vec<Symbol>>>,
}

impl Deferred {
    #[inline]
    pub(crate) fn has(&self, object: ObjectId) -> bool {
        !self.queue.is_empty() && self.written.get(&object).is_some()
    }

    pub(crate) fn is_new(&self, object: ObjectId) -> bool {
        self.written.get(&object).is_some_and(Option::is_none)
    }
}
