//! Values of types that the kernel does not know.

use std::any::Any;
use std::fmt;
use std::hash::{Hash, Hasher};

use triomphe::Arc;

use crate::plumbing::with_stack;

/// A Rust type that can travel inside a [`Value`](super::Value). Forks share it, so it must not change.
pub trait ForeignValue: Any + Send + Sync {
    /// Writes what stands between `#<` and `>` when the value is printed.
    fn describe(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result;
}

/// A shared [`ForeignValue`], equal only to itself.
#[derive(Clone)]
pub struct Foreign(Arc<Holder>);

struct Holder(Option<Box<dyn ForeignValue>>);

impl Foreign {
    /// Wraps `value`.
    pub fn new(value: impl ForeignValue) -> Self {
        Self(Arc::new(Holder(Some(Box::new(value)))))
    }

    /// The value inside, if it is a `T`.
    pub fn downcast_ref<T: ForeignValue>(&self) -> Option<&T> {
        let value: &dyn Any = self.0.0.as_deref()?;
        value.downcast_ref()
    }

    /// Its address, and the value inside.
    pub(crate) fn parts(&self) -> (usize, &dyn Any) {
        (
            self.0.as_ptr().addr(),
            self.0.0.as_deref().map_or(&(), |value| value as &dyn Any),
        )
    }
}

impl Drop for Holder {
    fn drop(&mut self) {
        // It may hold further foreign values, to any depth.
        with_stack(|| self.0 = None);
    }
}

impl PartialEq for Foreign {
    fn eq(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.0, &other.0)
    }
}

impl Hash for Foreign {
    fn hash<H: Hasher>(&self, state: &mut H) {
        self.0.as_ptr().hash(state);
    }
}

impl fmt::Display for Foreign {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("#<")?;
        if let Some(value) = &self.0.0 {
            with_stack(|| value.describe(f))?;
        }
        f.write_str(">")
    }
}
