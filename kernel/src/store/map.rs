//! A hash index on a [`Table`], with open addressing.
//!
//! A map that shares its table lets itself get fuller than one that does not. Otherwise every what-if on
//! an index that is about to grow would pay for rehashing all of it.

use std::hash::{Hash, Hasher};

use super::{Mixer, Table};

/// The eighths of its places that a map fills before it doubles, on its own and while it shares them.
const OWN_LOAD: u64 = 5;
const SHARED_LOAD: u64 = 7;

/// A hash map that is cheap to clone.
#[derive(Clone)]
pub struct Map<K, V> {
    /// Each entry has the hash of its key, and lies at the first free place from where that points.
    places: Table<(Tag, (K, V))>,
    /// The number of places, a power of two, less one.
    mask: u32,
    len: u32,
}

type Tag = std::num::NonZeroU32;

impl<K, V> Default for Map<K, V> {
    fn default() -> Self {
        Self {
            places: Table::default(),
            mask: 0,
            len: 0,
        }
    }
}

impl<K: Clone + Eq + Hash, V: Clone> Map<K, V> {
    /// The number of entries.
    #[inline]
    pub fn len(&self) -> usize {
        self.len as usize
    }

    /// Whether there is no entry.
    #[inline]
    pub fn is_empty(&self) -> bool {
        self.len == 0
    }

    /// The value of `key`.
    #[inline(always)]
    pub fn get(&self, key: &K) -> Option<&V> {
        if self.len == 0 {
            return None;
        }
        self.search(tag(key), key).1
    }

    /// The map's own copy of `key`.
    #[doc(hidden)]
    pub fn key(&self, key: &K) -> Option<&K> {
        let (_, (held, _)) = self.places.get(self.search(tag(key), key).0)?;
        Some(held)
    }

    /// The value of `key`, to be changed.
    #[inline(always)]
    pub fn get_mut(&mut self, key: &K) -> Option<&mut V> {
        let (place, Some(_)) = self.search(tag(key), key) else {
            return None;
        };
        self.places
            .entry(place)
            .as_mut()
            .map(|(_, (_, value))| value)
    }

    /// The value of `key`, which `make` provides if there is none.
    #[inline(always)]
    pub fn get_or_insert_with(&mut self, key: K, make: impl FnOnce() -> V) -> &mut V {
        self.get_or_insert_tagged(tag(&key), key, make)
    }

    #[inline(always)]
    fn get_or_insert_tagged(&mut self, tag: Tag, key: K, make: impl FnOnce() -> V) -> &mut V {
        let (mut place, found) = self.search(tag, &key);
        if found.is_none() {
            self.len += 1;
            if self.is_fuller_than(OWN_LOAD)
                && (self.places.is_own() || self.is_fuller_than(SHARED_LOAD))
            {
                self.rehash(2 * self.mask + 1);
                place = self.search(tag, &key).0;
            }
        }
        let (_, (_, value)) = self
            .places
            .entry(place)
            .get_or_insert_with(|| (tag, (key, make())));
        value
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
    #[inline]
    pub fn remove(&mut self, key: &K) -> Option<V> {
        self.remove_tagged(tag(key), key)
    }

    #[inline(always)]
    fn remove_tagged(&mut self, tag: Tag, key: &K) -> Option<V> {
        let (mut gap, Some(_)) = self.search(tag, key) else {
            return None;
        };
        let (_, (_, value)) = self.places.entry(gap).take()?;
        self.len -= 1;
        // Entries that had to pass the gap move back, so that no search stops short of them.
        let mut place = (gap + 1) & self.mask;
        while let Some((tag, _)) = self.places.get(place) {
            if place.wrapping_sub(tag.get()) & self.mask >= place.wrapping_sub(gap) & self.mask {
                *self.places.entry(gap) = self.places.entry(place).take();
                gap = place;
            }
            place = (place + 1) & self.mask;
        }
        if self.mask / 32 > self.len + 32 && self.places.is_own() {
            self.rehash(self.mask / 4);
        }
        Some(value)
    }

    /// The entries in hash order, which must not reach a user.
    pub fn unordered(&self) -> impl Iterator<Item = &(K, V)> {
        let places = if self.len == 0 { 0 } else { self.mask + 1 };
        (0..places)
            .filter_map(|place| self.places.get(place))
            .map(|(_, entry)| entry)
    }

    /// All keys that two maps may disagree on, some of them twice. It is quick if one is a clone of the other.
    #[doc(hidden)]
    pub fn keys_apart<'a>(&'a self, other: &'a Self) -> Vec<&'a K> {
        match self
            .places
            .differences(&other.places)
            .filter(|_| self.mask == other.mask)
        {
            Some(places) => {
                let both = places
                    .into_iter()
                    .flat_map(|place| [self, other].map(|map| map.places.get(place)));
                both.flatten().map(|(_, (key, _))| key).collect()
            }
            None => self
                .unordered()
                .chain(other.unordered())
                .map(|(key, _)| key)
                .collect(),
        }
    }

    /// Tidies up, if no clone is left to be kept apart from.
    #[doc(hidden)]
    pub fn settle(&mut self) {
        self.places.settle();
    }

    /// The place of `key` and its value, or else the place where it would go. One is always free.
    #[inline(always)]
    fn search(&self, tag: Tag, key: &K) -> (u32, Option<&V>) {
        let mut place = tag.get() & self.mask;
        loop {
            match self.places.get(place) {
                Some((held, entry)) if *held == tag && entry.0 == *key => {
                    return (place, Some(&entry.1));
                }
                Some(_) => place = (place + 1) & self.mask,
                None => return (place, None),
            }
        }
    }

    #[inline]
    fn is_fuller_than(&self, eighths: u64) -> bool {
        8 * u64::from(self.len) > eighths * (u64::from(self.mask) + 1)
    }

    #[cold]
    fn rehash(&mut self, mask: u32) {
        let mut places = Vec::new();
        places.resize_with(mask as usize + 1, || None);
        std::mem::take(&mut self.places).hand_over(|entry| {
            let mut place = entry.0.get() & mask;
            while places[place as usize].is_some() {
                place = (place + 1) & mask;
            }
            places[place as usize] = Some(entry);
        });
        (self.places, self.mask) = (Table::of(places), mask);
    }
}

#[inline]
fn tag<K: Hash>(key: &K) -> Tag {
    let mut mixer = Mixer::default();
    key.hash(&mut mixer);
    tag_of_hash(mixer.finish() as u32)
}

#[inline]
fn tag_of_hash(hash: u32) -> Tag {
    // The top bit, so that it never has a say in the place.
    Tag::new(hash | 1 << 31).unwrap_or(Tag::MAX)
}

/// A map whose keys are well-mixed hashes already, and take no room of their own. Their top bit is ignored.
#[derive(Clone)]
pub struct ByHash<V>(Map<(), V>);

impl<V> Default for ByHash<V> {
    fn default() -> Self {
        Self(Map::default())
    }
}

impl<V: Clone> ByHash<V> {
    /// The number of entries.
    #[inline]
    pub fn len(&self) -> usize {
        self.0.len()
    }

    /// Whether there is no entry.
    #[inline]
    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// The value of `hash`.
    #[inline(always)]
    pub fn get(&self, hash: u32) -> Option<&V> {
        self.0.search(tag_of_hash(hash), &()).1
    }

    /// The value of `hash`, which is the default if it is new.
    #[inline]
    pub fn entry(&mut self, hash: u32) -> &mut V
    where
        V: Default,
    {
        (self.0).get_or_insert_tagged(tag_of_hash(hash), (), V::default)
    }

    /// Takes out the value of `hash`.
    #[inline]
    pub fn remove(&mut self, hash: u32) {
        self.0.remove_tagged(tag_of_hash(hash), &());
    }

    /// The entries in no order, each with the top bit of its hash set.
    pub fn unordered(&self) -> impl Iterator<Item = (u32, &V)> {
        (self.0.places.iter()).map(|(_, (tag, ((), value)))| (tag.get(), value))
    }
}
