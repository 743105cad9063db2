//! The state that layers above keep in an environment, one value of each type.

use std::any::{Any, TypeId};
use std::hash::{Hash, Hasher};

use crate::Env;
use crate::unchecked::Held;

/// They are asked for several times in each firing, so this is a table of its own, with open addressing.
#[derive(Clone)]
pub(crate) struct Extensions {
    /// A power of two of them, at most half of which are filled.
    places: Vec<Option<Held>>,
}

impl Default for Extensions {
    fn default() -> Self {
        Self {
            places: vec![None; 32],
        }
    }
}

impl Extensions {
    /// The value of type `T`, with its place.
    #[inline(always)]
    fn find<T: Any>(&self) -> Option<(usize, &T)> {
        let mut place = first_place(TypeId::of::<T>());
        loop {
            place &= self.places.len() - 1;
            if let Some(value) = self.places[place].as_ref()?.get() {
                return Some((place, value));
            }
            place += 1;
        }
    }

    #[cold]
    #[inline(never)]
    fn add(&mut self, value: Held) -> usize {
        if 2 * self.places.iter().flatten().count() >= self.places.len() {
            self.refill(2 * self.places.len(), |_| true);
        }
        let mut place = first_place(value.id()) % self.places.len();
        while self.places[place].is_some() {
            place = (place + 1) % self.places.len();
        }
        self.places[place] = Some(value);
        place
    }

    fn refill(&mut self, places: usize, keeps: impl Fn(&Held) -> bool) {
        let old = std::mem::replace(&mut self.places, vec![None; places]);
        old.into_iter()
            .flatten()
            .filter(keeps)
            .for_each(|value| _ = self.add(value));
    }
}

/// The id of a type is a hash already.
#[inline(always)]
fn first_place(id: TypeId) -> usize {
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
    bits.finish() as usize
}

impl Env {
    /// The state of type `T` that a layer above keeps here, if it has made any.
    #[inline(always)]
    pub fn extension<T: Any>(&self) -> Option<&T> {
        Some(self.extensions.find()?.1)
    }

    /// The state of type `T`, made on first use. It forks and rolls back with everything else, and is
    /// cloned on the first change after a fork, so it should be cheap to clone.
    #[inline(always)]
    pub fn extension_mut<T: Any + Clone + Default + Send + Sync>(&mut self) -> &mut T {
        #[cold]
        fn add<T: Any + Default + Send + Sync>(extensions: &mut Extensions) -> usize {
            extensions.add(Held::new(T::default()))
        }
        let place = match self.extensions.find::<T>() {
            Some((place, _)) => place,
            None => add::<T>(&mut self.extensions),
        };
        let held = self.extensions.places[place].as_mut();
        held.and_then(Held::own).expect("it was found by its type")
    }

    /// Drops the state of type `T`.
    #[doc(hidden)]
    pub fn forget_extension<T: Any>(&mut self) {
        let places = self.extensions.places.len();
        self.extensions
            .refill(places, |value| value.get::<T>().is_none());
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
