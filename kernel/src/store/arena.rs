//! A [`Slab`] whose keys go stale when their item is removed.

use super::Slab;

/// An index, and the serial number of the item that was put there. Keys order by age.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Key {
    pub(crate) serial: u32,
    pub(crate) index: u32,
}

/// Both halves are hashed in one step.
impl std::hash::Hash for Key {
    #[inline]
    fn hash<H: std::hash::Hasher>(&self, state: &mut H) {
        state.write_u64(u64::from(self.serial) | u64::from(self.index) << 32);
    }
}

/// Items addressed by generation-checked keys.
#[derive(Clone)]
pub(crate) struct Arena<T> {
    items: Slab<(u32, T)>,
    next_serial: u32,
}

impl<T> Default for Arena<T> {
    fn default() -> Self {
        Self {
            items: Slab::default(),
            next_serial: 0,
        }
    }
}

impl<T: Clone> Arena<T> {
    /// An arena of items whose keys are given, with ascending indexes.
    pub(crate) fn of(items: impl IntoIterator<Item = (Key, T)>, next_serial: u32) -> Self {
        let items = Slab::of(
            items
                .into_iter()
                .map(|(key, item)| (key.index, (key.serial, item))),
        );
        Self { items, next_serial }
    }

    pub(crate) fn len(&self) -> usize {
        self.items.len()
    }

    #[inline(always)]
    pub(crate) fn insert(&mut self, item: T) -> Key {
        let serial = self.next_serial;
        self.next_serial = serial.wrapping_add(1);
        let index = self.items.insert((serial, item));
        Key { serial, index }
    }

    /// Stores an item under the key that it had before it was removed.
    pub(crate) fn put_back(&mut self, key: Key, item: T) {
        self.items.put_back(key.index, (key.serial, item));
    }

    #[inline]
    pub(crate) fn remove(&mut self, key: Key) -> Option<T> {
        self.get(key)?;
        Some(self.items.remove(key.index)?.1)
    }

    #[inline(always)]
    pub(crate) fn get(&self, key: Key) -> Option<&T> {
        let (serial, item) = self.items.get(key.index)?;
        (*serial == key.serial).then_some(item)
    }

    #[inline(always)]
    pub(crate) fn get_mut(&mut self, key: Key) -> Option<&mut T> {
        let (serial, item) = self.items.get_mut(key.index)?;
        (*serial == key.serial).then_some(item)
    }

    /// Whatever is at `index` now, for links that are known to outlive neither end.
    #[inline(always)]
    pub(crate) fn at(&self, index: u32) -> Option<(Key, &T)> {
        let &(serial, ref item) = self.items.get(index)?;
        Some((Key { serial, index }, item))
    }

    pub(crate) fn iter(&self) -> impl Iterator<Item = (Key, &T)> {
        (self.items.iter()).map(|(index, &(serial, ref item))| (Key { serial, index }, item))
    }

    pub(crate) fn next_serial(&self) -> u32 {
        self.next_serial
    }

    pub(crate) fn settle(&mut self) {
        self.items.settle();
    }

    /// Keeps the keys that an abandoned clone gave out from ever naming an item of this arena.
    pub(crate) fn retire_keys_of(&mut self, abandoned: &Self) {
        self.next_serial = abandoned.next_serial;
    }
}
