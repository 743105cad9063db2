//! The names that a compiler has in scope, so that loading takes linear time however many there are.

use std::collections::HashMap;
use std::hash::Hash;
use std::ops::Deref;

use crate::store::HASHER;

/// A shorter list is searched, which is quicker than hashing.
const INDEXED: usize = 24;

/// A stack of keys, each with a value. A key may be there several times.
#[derive(Clone)]
pub struct Bindings<K, V> {
    items: Vec<(K, V)>,
    /// The positions of each key, in order.
    index: Option<Box<Index<K>>>,
}

type Index<K> = HashMap<K, Vec<usize>, ahash::RandomState>;

impl<K, V> Default for Bindings<K, V> {
    fn default() -> Self {
        Self {
            items: Vec::new(),
            index: None,
        }
    }
}

impl<K, V> Deref for Bindings<K, V> {
    type Target = [(K, V)];

    fn deref(&self) -> &[(K, V)] {
        &self.items
    }
}

impl<K: Clone + Eq + Hash, V> Bindings<K, V> {
    /// Adds a binding, which hides any other of its key.
    pub fn push(&mut self, key: K, value: V) {
        self.items.push((key, value));
        let unindexed = match self.index {
            Some(_) => self.items.len() - 1,
            None if self.items.len() == INDEXED => 0,
            None => return,
        };
        let index = self
            .index
            .get_or_insert_with(|| Box::new(Index::with_hasher(HASHER)));
        for (position, (key, _)) in self.items.iter().enumerate().skip(unindexed) {
            index.entry(key.clone()).or_default().push(position);
        }
    }

    /// Keeps only the first `len` bindings.
    pub fn truncate(&mut self, len: usize) {
        for (key, _) in self.items.drain(len.min(self.items.len())..) {
            self.index
                .as_mut()
                .and_then(|index| index.get_mut(&key)?.pop());
        }
    }

    /// The positions of a key, last first.
    pub fn positions(&self, key: &K) -> impl Iterator<Item = usize> {
        let (indexed, unindexed) = match &self.index {
            Some(index) => (index.get(key).map_or(&[][..], Vec::as_slice), 0),
            None => (&[][..], self.items.len()),
        };
        let searched = (0..unindexed)
            .rev()
            .filter(move |&position| self.items[position].0 == *key);
        indexed.iter().rev().copied().chain(searched)
    }

    /// The last value of a key.
    pub fn find(&self, key: &K) -> Option<&V> {
        Some(&self.items[self.positions(key).next()?].1)
    }

    /// The last value of a key, to be changed.
    pub fn find_mut(&mut self, key: &K) -> Option<&mut V> {
        let position = self.positions(key).next()?;
        Some(&mut self.items[position].1)
    }

    /// Whether a key is there.
    pub fn has(&self, key: &K) -> bool {
        self.find(key).is_some()
    }

    /// The bindings in order.
    pub fn into_vec(self) -> Vec<(K, V)> {
        self.items
    }
}

impl<K: Clone + Eq + Hash> FromIterator<K> for Bindings<K, ()> {
    fn from_iter<I: IntoIterator<Item = K>>(keys: I) -> Self {
        let mut all = Self::default();
        keys.into_iter().for_each(|key| all.push(key, ()));
        all
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_hidden_binding_comes_back_with_an_index_and_without() {
        for count in [10, INDEXED - 1, INDEXED, 100] {
            let mut bindings = Bindings::default();
            (0..count).for_each(|position| bindings.push(position % 7, position));
            for len in (0..=count).rev() {
                bindings.truncate(len);
                assert!(
                    bindings
                        .positions(&3)
                        .eq((0..len).rev().filter(|position| position % 7 == 3))
                );
            }
            bindings.push(3, 99);
            assert_eq!((bindings.find(&3), bindings.has(&4)), (Some(&99), false));
        }
    }
}
