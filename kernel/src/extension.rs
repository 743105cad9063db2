//! The state that layers above keep in an environment, one value of each type.

use std::any::{Any, TypeId};
use std::hash::{Hash, Hasher};

use crate::Env;

/// A value of any type, which clones share until one of them changes it.
#[derive(Clone)]
pub(crate) struct Held(triomphe::Arc<Box<dyn Any + Send + Sync>>);

impl Held {
    pub(crate) fn new(value: impl Any + Send + Sync) -> Self {
        Self(triomphe::Arc::new(Box::new(value)))
    }

    #[inline(always)]
    pub(crate) fn get<T: Any>(&self) -> Option<&T> {
        self.0.downcast_ref()
    }

    /// The `T`, copied first if it is shared.
    #[inline(always)]
    pub(crate) fn own<T: Any + Clone + Send + Sync>(&mut self) -> Option<&mut T> {
        if !self.0.is_unique() {
            self.copy::<T>();
        }
        triomphe::Arc::get_mut(&mut self.0)?.downcast_mut()
    }

    #[inline(never)]
    fn copy<T: Any + Clone + Send + Sync>(&mut self) {
        if let Some(copy) = self.get::<T>().cloned() {
            *self = Self::new(copy);
        }
    }
}

/// They are asked for several times in each firing, so a type leads straight to its value.
#[derive(Clone, Default)]
pub(crate) struct Extensions {
    all: Vec<(TypeId, Held)>,
    /// By a few bits of a type's id, which are known when it is compiled: the position of the last value that
    /// has come with those, counted from 1.
    hints: [u8; 32],
}

impl Extensions {
    #[inline(always)]
    fn position(&self, id: TypeId) -> Option<usize> {
        let hint = usize::from(self.hints[hint(id)]).checked_sub(1)?;
        match self.all.get(hint) {
            Some((held, _)) if *held == id => Some(hint),
            _ => self.all.iter().position(|(held, _)| *held == id),
        }
    }

    #[cold]
    fn add(&mut self, id: TypeId, value: Held) -> usize {
        self.all.push((id, value));
        self.hints[hint(id)] = self.all.len().try_into().unwrap_or(u8::MAX);
        self.all.len() - 1
    }
}

#[inline(always)]
fn hint(id: TypeId) -> usize {
    struct Bits(u8);
    impl Hasher for Bits {
        #[inline(always)]
        fn write(&mut self, bytes: &[u8]) {
            self.0 ^= bytes.first().unwrap_or(&0);
        }

        #[inline(always)]
        fn finish(&self) -> u64 {
            self.0.into()
        }
    }
    let mut bits = Bits(0);
    id.hash(&mut bits);
    bits.finish() as usize % 32
}

impl Env {
    /// The state of type `T` that a layer above keeps here, if it has made any.
    #[inline(always)]
    pub fn extension<T: Any>(&self) -> Option<&T> {
        self.extensions.all[self.extensions.position(TypeId::of::<T>())?]
            .1
            .get()
    }

    /// The state of type `T`, made on first use. It forks and rolls back with everything else, and is
    /// cloned on the first change after a fork, so it should be cheap to clone.
    #[inline]
    pub fn extension_mut<T: Any + Clone + Default + Send + Sync>(&mut self) -> &mut T {
        let (extensions, id) = (&mut self.extensions, TypeId::of::<T>());
        let position = extensions
            .position(id)
            .unwrap_or_else(|| extensions.add(id, Held::new(T::default())));
        extensions.all[position]
            .1
            .own()
            .expect("it was found by its type")
    }

    /// Drops the state of type `T`.
    #[doc(hidden)]
    pub fn forget_extension<T: Any>(&mut self) {
        for (id, value) in std::mem::take(&mut self.extensions).all {
            if id != TypeId::of::<T>() {
                self.extensions.add(id, value);
            }
        }
    }
}
