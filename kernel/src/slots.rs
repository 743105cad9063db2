//! Slot storage: the accessor trait that a storage flavour implements, and the standard list.

use crate::store::Map;
use crate::{Storage, Symbol, Values};

/// How one object holds its slots. A storage flavour is this trait and nothing more: worlds, forks,
/// prototypes, demons and matching are done by the kernel around it.
///
/// The first write after a fork clones the object's storage, so storage meant for many slots should
/// be built from [`store`](crate::store) containers, which clone in constant time.
pub trait Slots: Clone + Send + Sync + 'static {
    /// The values of a slot, or `None` if there is no such slot.
    fn get(&self, name: &Symbol) -> Option<&Values>;

    /// Gives a slot these values, adding the slot if it is new.
    fn put(&mut self, name: &Symbol, values: Values);

    /// Takes a slot away, if it is there.
    fn remove(&mut self, name: &Symbol);

    /// Shows every slot to `visit`, in an order that is the same on every run.
    fn each<'a>(&'a self, visit: &mut dyn FnMut(&'a Symbol, &'a Values));

    /// Whether the slots are those of the blank and no others. If so, the kernel refuses to add or
    /// delete a slot, and never asks the storage to.
    fn is_fixed(&self) -> bool {
        false
    }

    /// The wrapping sum of [`hash_slot`](crate::plumbing::hash_slot) over all slots, if the storage keeps that.
    #[doc(hidden)]
    fn known_hash(&self) -> Option<u64> {
        None
    }

    /// This storage with more slots.
    #[doc(hidden)]
    fn with(mut self, slots: &[(Symbol, Values)]) -> Storage {
        slots
            .iter()
            .for_each(|(name, values)| self.put(name, values.clone()));
        self.into()
    }
}

/// From this many slots on, a list has an index.
const INDEXED: usize = 16;

/// The standard storage: a list in order of creation. A long one has an index, so any slot is found in constant time.
#[derive(Clone, Default)]
pub struct SlotList {
    slots: Vec<(Symbol, Values)>,
    /// A byte of the fingerprint of each of the first eight names, to guess a position without a loop.
    marks: [u8; 8],
    index: Option<Box<Map<Symbol, usize>>>,
}

impl SlotList {
    /// The number of slots.
    pub fn count(&self) -> usize {
        self.slots.len()
    }

    /// A list of slots whose names all differ.
    pub(crate) fn of(slots: Vec<(Symbol, Values)>) -> Self {
        let mut marks = [0; 8];
        for (mark, (name, _)) in marks.iter_mut().zip(&slots) {
            *mark = name.fingerprint() as u8;
        }
        let mut list = Self {
            slots,
            marks,
            index: None,
        };
        list.index_new_slots();
        list
    }

    fn index_new_slots(&mut self) {
        if self.slots.len() >= INDEXED {
            let index = self.index.get_or_insert_default();
            for position in index.len()..self.slots.len() {
                index.insert(self.slots[position].0.clone(), position);
            }
        }
    }

    #[inline(never)]
    fn search(&self, from: usize, name: &Symbol) -> Option<usize> {
        match &self.index {
            Some(index) => index.get(name).copied(),
            None => (from..self.slots.len()).find(|&position| self.slots[position].0 == *name),
        }
    }

    #[inline]
    fn position(&self, name: &Symbol) -> Option<usize> {
        const ONES: u64 = u64::from_le_bytes([1; 8]);
        // The lowest byte that is zero here is the first mark that agrees.
        let differences =
            u64::from_le_bytes(self.marks) ^ (ONES * u64::from(name.fingerprint() as u8));
        let zeros = differences.wrapping_sub(ONES) & !differences & (ONES << 7);
        let guess = zeros.trailing_zeros() as usize / 8;
        match self.slots.get(guess)? {
            (held, _) if held == name => Some(guess),
            _ => self.search(guess + 1, name),
        }
    }
}

impl Slots for SlotList {
    #[inline]
    fn get(&self, name: &Symbol) -> Option<&Values> {
        Some(&self.slots[self.position(name)?].1)
    }

    fn put(&mut self, name: &Symbol, values: Values) {
        if let Some(position) = self.position(name) {
            return std::mem::replace(&mut self.slots[position].1, values).discard();
        }
        if let Some(mark) = self.marks.get_mut(self.slots.len()) {
            *mark = name.fingerprint() as u8;
        }
        if self.slots.len() == self.slots.capacity() {
            self.slots.reserve_exact(2.max(self.slots.len() / 2));
        }
        self.slots.push((name.clone(), values));
        self.index_new_slots();
    }

    fn remove(&mut self, name: &Symbol) {
        self.slots.retain(|(held, _)| held != name);
        *self = Self::of(std::mem::take(&mut self.slots));
    }

    fn each<'a>(&'a self, visit: &mut dyn FnMut(&'a Symbol, &'a Values)) {
        self.slots
            .iter()
            .for_each(|(name, values)| visit(name, values));
    }
}
