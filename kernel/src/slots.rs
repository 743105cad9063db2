//! Slot storage: the accessor trait that a storage flavour implements, and the standard list.

use std::any::TypeId;
use std::sync::Arc;

use crate::store::mix;
use crate::{Symbol, Values};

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

    /// The names and the values of a few slots, if they lie side by side.
    #[doc(hidden)]
    fn row(&self) -> (&[Symbol], &[Values]) {
        (&[], &[])
    }

    /// A copy with these changes, if there is a quicker way to make one than to clone and put.
    #[doc(hidden)]
    fn quickly_changed(&self, _changes: &[(Symbol, Values)]) -> Option<Self> {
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

/// Some [`Slots`] of any type. A language object holds a blank one, which each new object copies.
#[derive(Clone)]
pub struct Storage(Arc<dyn AnySlots>);

impl<S: Slots> From<S> for Storage {
    fn from(slots: S) -> Self {
        Self(Arc::new(slots))
    }
}

impl Storage {
    #[inline(always)]
    pub(crate) fn get(&self, name: &Symbol) -> Option<&Values> {
        self.0.get(name)
    }

    /// Answers `false`, and changes nothing, if the storage is fixed and has no such slot.
    #[inline]
    pub(crate) fn put(&mut self, name: &Symbol, values: Values) -> bool {
        self.own().put(name, values)
    }

    pub(crate) fn remove(&mut self, name: &Symbol) {
        self.own().remove(name);
    }

    #[inline]
    pub(crate) fn each<'a>(&'a self, mut visit: impl FnMut(&'a Symbol, &'a Values)) {
        self.0.each(&mut visit);
    }

    pub(crate) fn names(&self) -> Vec<Symbol> {
        let mut names = Vec::new();
        self.each(|name, _| names.push(name.clone()));
        names
    }

    pub(crate) fn is_fixed(&self) -> bool {
        self.0.is_fixed()
    }

    #[inline(always)]
    pub(crate) fn row(&self) -> (&[Symbol], &[Values]) {
        self.0.row()
    }

    /// A copy with these changes, or the position of one that has no place.
    #[inline]
    pub(crate) fn changed(&self, changes: &[(Symbol, Values)]) -> Result<Self, usize> {
        self.0.changed(changes)
    }

    /// A hash of the slots that does not depend on their order.
    #[inline]
    pub(crate) fn hash(&self) -> u64 {
        self.0.hash()
    }

    /// Whether both have the same slots, in any order.
    #[inline]
    pub(crate) fn equals(&self, other: &Self) -> bool {
        self.is(other) || self.0.equals(other)
    }

    pub(crate) fn is_shared(&self) -> bool {
        Arc::strong_count(&self.0) > 1
    }

    pub(crate) fn address(&self) -> usize {
        Arc::as_ptr(&self.0).addr()
    }

    pub(crate) fn type_id(&self) -> TypeId {
        self.0.slots_type()
    }

    pub(crate) fn is(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.0, &other.0)
    }

    #[inline]
    fn own(&mut self) -> &mut dyn AnySlots {
        if Arc::strong_count(&self.0) > 1 {
            *self = self.0.copy();
        }
        Arc::get_mut(&mut self.0).expect("it was just made private")
    }
}

/// [`Slots`] in a form that can stand behind `dyn`.
trait AnySlots: Send + Sync {
    fn get(&self, name: &Symbol) -> Option<&Values>;
    fn put(&mut self, name: &Symbol, values: Values) -> bool;
    fn remove(&mut self, name: &Symbol);
    fn each<'a>(&'a self, visit: &mut dyn FnMut(&'a Symbol, &'a Values));
    fn is_fixed(&self) -> bool;
    fn copy(&self) -> Storage;
    fn row(&self) -> (&[Symbol], &[Values]);
    fn slots_type(&self) -> TypeId;
    fn changed(&self, changes: &[(Symbol, Values)]) -> Result<Storage, usize>;
    fn hash(&self) -> u64;
    fn equals(&self, other: &Storage) -> bool;
}

impl<S: Slots> AnySlots for S {
    fn get(&self, name: &Symbol) -> Option<&Values> {
        Slots::get(self, name)
    }

    #[inline]
    fn put(&mut self, name: &Symbol, values: Values) -> bool {
        let admitted = !Slots::is_fixed(self) || Slots::get(self, name).is_some();
        if admitted {
            Slots::put(self, name, values);
        }
        admitted
    }

    fn remove(&mut self, name: &Symbol) {
        Slots::remove(self, name);
    }

    fn each<'a>(&'a self, visit: &mut dyn FnMut(&'a Symbol, &'a Values)) {
        Slots::each(self, visit);
    }

    fn is_fixed(&self) -> bool {
        Slots::is_fixed(self)
    }

    fn copy(&self) -> Storage {
        self.clone().into()
    }

    fn slots_type(&self) -> TypeId {
        TypeId::of::<S>()
    }

    fn row(&self) -> (&[Symbol], &[Values]) {
        Slots::row(self)
    }

    fn changed(&self, changes: &[(Symbol, Values)]) -> Result<Storage, usize> {
        if let Some(copy) = self.quickly_changed(changes) {
            return Ok(copy.into());
        }
        let mut copy = self.clone();
        match changes
            .iter()
            .position(|(name, values)| !AnySlots::put(&mut copy, name, values.clone()))
        {
            Some(homeless) => Err(homeless),
            None => Ok(copy.into()),
        }
    }

    fn hash(&self) -> u64 {
        let mut sum = 0_u64;
        Slots::each(self, &mut |name, values| {
            let mut hash = name.fingerprint();
            match values.single() {
                Some(only) => hash = mix(hash, only.fingerprint()),
                None => values
                    .iter()
                    .for_each(|value| hash = mix(hash, value.fingerprint())),
            }
            sum = sum.wrapping_add(hash);
        });
        sum
    }

    fn equals(&self, other: &Storage) -> bool {
        let ((names, cells), (other_names, other_cells)) = (Slots::row(self), other.row());
        if !names.is_empty() && std::ptr::eq(names, other_names) {
            return cells == other_cells;
        }
        let (mut is_equal, mut surplus) = (true, 0_isize);
        Slots::each(self, &mut |name, values| {
            is_equal &= other.get(name) == Some(values);
            surplus += 1;
        });
        other.each(|_, _| surplus -= 1);
        is_equal && surplus == 0
    }
}

/// The standard storage: a list in order of creation. Beyond its first eight slots, a search takes time
/// in proportion to their number.
#[derive(Clone, Default)]
pub struct SlotList {
    slots: Vec<(Symbol, Values)>,
    /// A byte of the fingerprint of each of the first eight names, to guess a position without a loop.
    marks: [u8; 8],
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
        Self { slots, marks }
    }

    #[inline(always)]
    fn position(&self, name: &Symbol) -> Option<usize> {
        const ONES: u64 = u64::from_le_bytes([1; 8]);
        // The lowest byte that is zero here is the first mark that agrees.
        let differences =
            u64::from_le_bytes(self.marks) ^ (ONES * u64::from(name.fingerprint() as u8));
        let zeros = differences.wrapping_sub(ONES) & !differences & (ONES << 7);
        let guess = zeros.trailing_zeros() as usize / 8;
        match self.slots.get(guess)? {
            (held, _) if held == name => Some(guess),
            _ => (guess + 1..self.slots.len()).find(|&position| self.slots[position].0 == *name),
        }
    }
}

impl Slots for SlotList {
    #[inline(always)]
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
        self.slots.push((name.clone(), values));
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
