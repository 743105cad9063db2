//! A vector that clones share, and that is read and written at the cost of a plain one.
//!
//! Through an [`Arc`], each access follows one more pointer, and each write asks again whether the vector is
//! shared. A [`Flat`] keeps both answers at hand.
//!
//! # Why it is sound
//!
//! 1. `start` and `len` describe items of `vector`, which the `Flat` keeps alive. A shared vector never
//!    changes. An unshared one moves or shrinks only in [`edit`](Flat::edit), which sets `len` to zero first,
//!    so that a panic leaves nothing stale.
//! 2. `own_len` is zero, or else it is `len`, no other `Arc` has the vector, and `start` came from a `&mut`
//!    to it. Only `edit` raises it, after [`Arc::make_mut`]. Only [`share`](Flat::share) lets another `Arc`
//!    be made, and it lowers `own_len` first.
//! 3. `share` takes `&self`, so it may run on several threads at once, and hence the atomic. `own_len` is
//!    relied on only through `&mut self`, when all those borrows have ended, so no ordering is needed.

use std::ptr::NonNull;
use std::sync::atomic::{AtomicU32, Ordering};

use triomphe::Arc;

pub(crate) struct Flat<T> {
    vector: Option<Arc<Vec<T>>>,
    start: NonNull<T>,
    len: u32,
    own_len: AtomicU32,
}

// SAFETY: `start` only points into `vector`, so the bounds are those of an `Arc`.
unsafe impl<T: Send + Sync> Send for Flat<T> {}
// SAFETY: as for `Send`.
unsafe impl<T: Send + Sync> Sync for Flat<T> {}

impl<T> Default for Flat<T> {
    #[inline]
    fn default() -> Self {
        Self {
            vector: None,
            start: NonNull::dangling(),
            len: 0,
            own_len: AtomicU32::new(0),
        }
    }
}

impl<T> Clone for Flat<T> {
    #[inline]
    fn clone(&self) -> Self {
        Self {
            vector: self.share(),
            own_len: AtomicU32::new(0),
            ..*self
        }
    }
}

impl<T> From<Arc<Vec<T>>> for Flat<T> {
    fn from(vector: Arc<Vec<T>>) -> Self {
        Self {
            start: NonNull::from(&vector[..]).cast(),
            len: vector.len().try_into().unwrap_or(u32::MAX),
            own_len: AtomicU32::new(0),
            vector: Some(vector),
        }
    }
}

impl<T> Flat<T> {
    #[inline(always)]
    pub(crate) fn items(&self) -> &[T] {
        // SAFETY: by 1. Nothing writes while `self` is borrowed, by 2.
        unsafe { std::slice::from_raw_parts(self.start.as_ptr(), self.len as usize) }
    }

    /// All items if it is known that no clone shares them, and else none.
    #[inline(always)]
    pub(crate) fn own_items(&mut self) -> &mut [T] {
        let len = *self.own_len.get_mut() as usize;
        // SAFETY: by 1, 2 and 3.
        unsafe { std::slice::from_raw_parts_mut(self.start.as_ptr(), len) }
    }

    pub(crate) fn is_shared(&self) -> bool {
        self.vector
            .as_ref()
            .is_some_and(|vector| !vector.is_unique())
    }

    #[inline]
    pub(crate) fn share(&self) -> Option<Arc<Vec<T>>> {
        // Threads that fork one environment should not all write to it.
        if self.own_len.load(Ordering::Relaxed) != 0 {
            self.own_len.store(0, Ordering::Relaxed);
        }
        self.vector.clone()
    }

    /// Changes the vector, which is copied first if it is shared.
    pub(crate) fn edit<R>(&mut self, change: impl FnOnce(&mut Vec<T>) -> R) -> R
    where
        T: Clone,
    {
        (self.len, *self.own_len.get_mut()) = (0, 0);
        let vector = Arc::make_mut(self.vector.get_or_insert_default());
        let result = change(vector);
        self.len = vector.len().try_into().unwrap_or(u32::MAX);
        self.start = NonNull::from(&mut vector[..]).cast();
        *self.own_len.get_mut() = self.len;
        result
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn nothing_is_writable_while_a_clone_may_share_it() {
        let mut flat = Flat::default();
        flat.edit(|items| items.extend([1, 2]));
        assert_eq!(flat.own_items(), [1, 2]);

        let mut clone = flat.clone();
        assert!(flat.own_items().is_empty() && clone.own_items().is_empty());
        flat.edit(|items| items.push(3));
        flat.own_items()[0] = 0;
        assert_eq!((flat.items(), clone.items()), (&[0, 2, 3][..], &[1, 2][..]));
    }

    #[test]
    fn a_panic_while_the_vector_moves_leaves_no_stale_items() {
        let mut flat = Flat::default();
        flat.edit(|items| items.push(1));
        let edit = std::panic::AssertUnwindSafe(|| {
            flat.edit(|items| {
                *items = Vec::new();
                panic!("midway")
            })
        });
        assert!(std::panic::catch_unwind(edit).is_err());
        assert!(flat.items().is_empty() && flat.own_items().is_empty());
    }
}
