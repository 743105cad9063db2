//! A value of any type, which clones share until one of them changes it.
//!
//! This is [`Any`], with the id of the type stored beside the value, so that a downcast makes no call.
//!
//! # Why it is sound
//!
//! Only [`Held::new`] makes a [`Typed`], with the id of the value's type, and neither field is ever replaced.

use std::any::{Any, TypeId};

use triomphe::Arc;

#[derive(Clone)]
pub(crate) struct Held(Arc<Typed>);

struct Typed {
    id: TypeId,
    value: Box<dyn Any + Send + Sync>,
}

impl Held {
    pub(crate) fn new<T: Any + Send + Sync>(value: T) -> Self {
        let (id, value) = (TypeId::of::<T>(), Box::new(value));
        Self(Arc::new(Typed { id, value }))
    }

    #[inline]
    pub(crate) fn id(&self) -> TypeId {
        self.0.id
    }

    #[inline]
    pub(crate) fn get<T: Any>(&self) -> Option<&T> {
        let value = (&raw const *self.0.value).cast::<T>();
        // SAFETY: it is a `T`, and is borrowed with `self`.
        (self.id() == TypeId::of::<T>()).then(|| unsafe { &*value })
    }

    /// The `T`, copied first if it is shared.
    #[inline]
    pub(crate) fn own<T: Any + Clone + Send + Sync>(&mut self) -> Option<&mut T> {
        if self.id() != TypeId::of::<T>() {
            return None;
        } else if !self.0.is_unique() {
            self.copy::<T>();
        }
        let typed = Arc::get_mut(&mut self.0)?;
        // SAFETY: it is a `T`, as a copy of it is, and `typed` is a unique borrow.
        Some(unsafe { &mut *(&raw mut *typed.value).cast::<T>() })
    }

    #[cold]
    #[inline(never)]
    fn copy<T: Any + Clone + Send + Sync>(&mut self) {
        if let Some(copy) = self.get::<T>().cloned() {
            *self = Self::new(copy);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn it_is_found_by_its_own_type_alone_and_a_clone_is_left_as_it_was() {
        let mut held = Held::new(1_u32);
        let clone = held.clone();
        assert_eq!(
            (held.get::<i32>(), clone.clone().own::<i32>()),
            (None, None)
        );
        *held.own::<u32>().unwrap() = 2;
        assert_eq!((held.get(), clone.get()), (Some(&2_u32), Some(&1_u32)));
    }
}
