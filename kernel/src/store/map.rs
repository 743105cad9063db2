//! A hash index on a [`Table`].
//!
//! It grows and shrinks one bucket at a time (linear hashing). A map that doubled at once would make
//! every what-if on a nearly full index pay for rehashing all of it.

use std::hash::Hash;
use std::hint::select_unpredictable;

use smallvec::SmallVec;

use super::{HASHER, Table};

type Bucket<K, V> = SmallVec<[(K, V); 2]>;

/// A hash map that is cheap to clone.
#[derive(Clone)]
pub struct Map<K, V> {
    buckets: Table<Bucket<K, V>>,
    /// The number of buckets, which follows the number of entries.
    width: u32,
    len: u32,
}

impl<K, V> Default for Map<K, V> {
    fn default() -> Self {
        Self {
            buckets: Table::default(),
            width: 1,
            len: 0,
        }
    }
}

impl<K: Clone + Eq + Hash, V: Clone> Map<K, V> {
    /// The number of entries.
    pub fn len(&self) -> usize {
        self.len as usize
    }

    /// Whether there is no entry.
    pub fn is_empty(&self) -> bool {
        self.len == 0
    }

    /// The value of `key`.
    #[inline]
    pub fn get(&self, key: &K) -> Option<&V> {
        let bucket = self.buckets.get(address(key, self.width))?;
        // Few buckets have more than two entries, and choosing between two needs no branch to guess.
        let (first, last) = (bucket.first()?, bucket.last()?);
        match select_unpredictable(last.0 == *key, last, first) {
            (held, value) if held == key => Some(value),
            _ => bucket.iter().find(|(k, _)| k == key).map(|(_, v)| v),
        }
    }

    /// The value of `key`, to be changed.
    #[inline]
    pub fn get_mut(&mut self, key: &K) -> Option<&mut V> {
        let bucket = self.buckets.entry(address(key, self.width)).as_mut()?;
        bucket.iter_mut().find(|(k, _)| k == key).map(|(_, v)| v)
    }

    /// The value of `key`, which `make` provides if there is none.
    #[inline]
    pub fn get_or_insert_with(&mut self, key: K, make: impl FnOnce() -> V) -> &mut V {
        if self.len > self.width {
            self.split();
        }
        let bucket = self.buckets.entry(address(&key, self.width));
        let bucket = bucket.get_or_insert_default();
        let position = bucket.iter().position(|(k, _)| *k == key);
        let position = position.unwrap_or_else(|| {
            bucket.push((key, make()));
            self.len += 1;
            bucket.len() - 1
        });
        &mut bucket[position].1
    }

    /// Gives `key` a value, in place of any it had.
    pub fn insert(&mut self, key: K, value: V) {
        let mut unused = Some(value);
        let held = self.get_or_insert_with(key, || unused.take().expect("made at most once"));
        if let Some(value) = unused {
            *held = value;
        }
    }

    /// Takes out the value of `key`.
    pub fn remove(&mut self, key: &K) -> Option<V> {
        let address = address(key, self.width);
        let position = (self.buckets.get(address)?.iter()).position(|(k, _)| k == key)?;
        let bucket = self.buckets.entry(address).as_mut()?;
        let (_, value) = bucket.swap_remove(position);
        self.len -= 1;
        while self.width > 4 * self.len + 8 {
            self.merge();
        }
        Some(value)
    }

    /// The entries in hash order, which must not reach a user.
    pub fn unordered(&self) -> impl Iterator<Item = &(K, V)> {
        (0..self.width)
            .filter_map(|address| self.buckets.get(address))
            .flatten()
    }

    /// Tidies up, if no clone is left to be kept apart from.
    #[doc(hidden)]
    pub fn settle(&mut self) {
        self.buckets.settle();
    }

    fn split(&mut self) {
        let new = self.width;
        self.width += 1;
        if self.buckets.get(twin(new)).is_none() {
            return;
        }
        let old = self.buckets.entry(twin(new)).get_or_insert_default();
        let (moved, kept): (Bucket<K, V>, _) = std::mem::take(old)
            .into_iter()
            .partition(|(key, _)| address(key, self.width) == new);
        *old = kept;
        if !moved.is_empty() {
            *self.buckets.entry(new) = Some(moved);
        }
    }

    fn merge(&mut self) {
        self.width -= 1;
        if let Some(last) = self.buckets.remove(self.width) {
            let twin = self.buckets.entry(twin(self.width));
            twin.get_or_insert_default().extend(last);
        }
    }
}

/// The bucket that `bucket` is split from: the same number without its highest bit.
#[inline]
fn twin(bucket: u32) -> u32 {
    bucket - (1 << bucket.ilog2())
}

#[inline]
fn address<K: Hash>(key: &K, width: u32) -> u32 {
    let mask = u32::MAX >> (width | 1).leading_zeros();
    let address = HASHER.hash_one(key) as u32 & mask;
    select_unpredictable(address < width, address, address & (mask >> 1))
}
