//! The immutable cell that lists are made of.

use triomphe::Arc;

use super::{Value, release};

/// The first element of a list, and the rest.
#[derive(Clone)]
pub struct Pair(Arc<Cell>);

struct Cell([Value; 2]);

impl Pair {
    /// What one takes of memory, with its count and the allocator's header.
    pub(crate) const BYTES: usize = size_of::<Cell>() + 16;
    #[inline]
    pub(super) fn new(head: Value, tail: Value) -> Self {
        Self(Arc::new(Cell([head, tail])))
    }

    /// The first element.
    #[inline]
    pub fn head(&self) -> &Value {
        &self.0.0[0]
    }

    /// The rest of the list.
    #[inline]
    pub fn tail(&self) -> &Value {
        &self.0.0[1]
    }

    /// Whether both are the very same cell.
    pub fn is(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.0, &other.0)
    }

    pub(crate) fn holders(&self) -> usize {
        Arc::count(&self.0)
    }

    pub(crate) fn parts(&self) -> &[Value] {
        &self.0.0
    }

    pub(crate) fn address(&self) -> usize {
        self.0.as_ptr().addr()
    }

    /// The head and tail, if nothing else holds this cell.
    pub(super) fn parts_if_unshared(&mut self) -> Option<&mut [Value]> {
        Some(&mut Arc::get_mut(&mut self.0)?.0)
    }
}

impl Drop for Cell {
    #[inline]
    fn drop(&mut self) {
        release(&mut self.0);
    }
}
