//! The state that layers above keep in an environment, one value of each type.

use std::any::{Any, TypeId};
use std::hash::{Hash, Hasher};
use std::sync::Arc;

use crate::Env;
use crate::unchecked::Held;

/// They are asked for several times in each firing, so a type leads straight to its value.
#[derive(Clone)]
pub(crate) struct Extensions {
    all: Vec<Held>,
    /// By some bits of a type's id, which is known when it is compiled: the position of the last value that has
    /// come with that, counted from 1.
    hints: Arc<[u8; HINTS]>,
}

/// Of two types with one hint, the older is searched for each time, and which they are changes from build to build.
/// With 256 hints, that cost some builds a tenth of their speed.
const HINTS: usize = 4096;

impl Default for Extensions {
    fn default() -> Self {
        Self {
            all: Vec::new(),
            hints: Arc::new([0; HINTS]),
        }
    }
}

impl Extensions {
    /// Where the value of type `T` is likely to be. If there is no such place, there is no such value.
    #[inline]
    fn guess<T: Any>(&self) -> usize {
        usize::from(self.hints[hint(TypeId::of::<T>())]).wrapping_sub(1)
    }

    #[inline(always)]
    fn get<T: Any>(&self) -> Option<&T> {
        let elsewhere = || self.all[self.search(&const { TypeId::of::<T>() })?].get();
        self.all.get(self.guess::<T>())?.get().or_else(elsewhere)
    }

    #[inline]
    fn position<T: Any>(&self) -> Option<usize> {
        let guess = self.guess::<T>();
        match self.all.get(guess)?.id() == TypeId::of::<T>() {
            true => Some(guess),
            false => self.search(&const { TypeId::of::<T>() }),
        }
    }

    /// The value of type `T`, made on first use.
    #[inline]
    fn own<T: Any + Clone + Default + Send + Sync>(&mut self) -> &mut T {
        #[cold]
        #[inline(never)]
        fn slowly<T: Any + Clone + Default + Send + Sync>(all: &mut Extensions) -> &mut T {
            let position =
                (all.position::<T>()).unwrap_or_else(|| all.add(Held::new(T::default())));
            all.all[position].own().expect("it was found by its type")
        }
        let guess = self.guess::<T>();
        match self
            .all
            .get(guess)
            .is_some_and(|held| held.get::<T>().is_some())
        {
            true => self.all[guess].own().expect("it was found by its type"),
            false => slowly(self),
        }
    }

    #[cold]
    #[inline(never)]
    fn search(&self, id: &TypeId) -> Option<usize> {
        self.all.iter().position(|held| held.id() == *id)
    }

    #[cold]
    fn add(&mut self, value: Held) -> usize {
        Arc::make_mut(&mut self.hints)[hint(value.id())] =
            (self.all.len() + 1).try_into().unwrap_or(u8::MAX);
        self.all.push(value);
        self.all.len() - 1
    }
}

/// The id of a type is a hash already.
#[inline]
fn hint(id: TypeId) -> usize {
    struct Bits(u16);
    impl Hasher for Bits {
        #[inline]
        fn write(&mut self, bytes: &[u8]) {
            self.0 ^= bytes
                .first_chunk()
                .map_or(0, |first| u16::from_le_bytes(*first));
        }

        #[inline]
        fn finish(&self) -> u64 {
            self.0.into()
        }
    }
    let mut bits = Bits(0);
    id.hash(&mut bits);
    usize::from(bits.0) % HINTS
}

impl Env {
    /// The state of type `T` that a layer above keeps here, if it has made any.
    #[inline]
    pub fn extension<T: Any>(&self) -> Option<&T> {
        self.extensions.get()
    }

    /// The state of type `T`, made on first use. It forks and rolls back with everything else, and is
    /// cloned on the first change after a fork, so it should be cheap to clone.
    #[inline]
    pub fn extension_mut<T: Any + Clone + Default + Send + Sync>(&mut self) -> &mut T {
        self.extensions.own()
    }

    /// The state of type `T`, for a change that need not be [undone](Self::undoable).
    #[doc(hidden)]
    #[inline]
    pub fn extension_unsaved<T: Any + Clone + Default + Send + Sync>(&mut self) -> &mut T {
        self.extensions.unsaved().own()
    }

    /// Drops the state of type `T`.
    #[doc(hidden)]
    pub fn forget_extension<T: Any>(&mut self) {
        for value in std::mem::take(&mut *self.extensions).all {
            if value.id() != TypeId::of::<T>() {
                self.extensions.add(value);
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[derive(Clone, Default)]
    struct Numbered<const TENS: u8, const ONES: u8>(u8);

    #[test]
    fn many_types_each_keep_their_own_value() {
        let mut env = Env::new();
        macro_rules! each {
            ($check:ident) => { each!($check: 0 1 2 3 4 5) };
            ($check:ident: $($tens:literal)*) => { $(each!($check, $tens: 0 1 2 3 4 5 6 7 8 9);)* };
            ($check:ident, $tens:literal: $($ones:literal)*) => { $($check::<$tens, $ones>(&mut env);)* };
        }
        fn set<const TENS: u8, const ONES: u8>(env: &mut Env) {
            env.extension_mut::<Numbered<TENS, ONES>>().0 = 10 * TENS + ONES;
        }
        fn find<const TENS: u8, const ONES: u8>(env: &mut Env) {
            let found = env.extension::<Numbered<TENS, ONES>>().map(|held| held.0);
            assert_eq!(found, Some(10 * TENS + ONES).filter(|&number| number != 25));
        }
        each!(set);
        env.forget_extension::<Numbered<2, 5>>();
        each!(find);
    }
}
