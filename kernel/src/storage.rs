//! The storage of one object: a [`Row`], or [`Slots`] of any other type.

use std::any::{Any, TypeId};
use std::sync::Arc;

use crate::plumbing::row::Row;
use crate::store::mix;
use crate::{Slots, Symbol, Values};

/// Some [`Slots`] of any type. A language object holds a blank one, which each new object copies.
#[derive(Clone)]
pub struct Storage(Held);

#[derive(Clone)]
enum Held {
    Row(Row),
    Other(Arc<dyn AnySlots>),
}

impl<S: Slots> From<S> for Storage {
    fn from(slots: S) -> Self {
        Self(Held::Other(Arc::new(slots)))
    }
}

#[doc(hidden)]
impl From<Row> for Storage {
    #[inline]
    fn from(row: Row) -> Self {
        Self(Held::Row(row))
    }
}

impl Storage {
    #[inline]
    pub(crate) fn row(&self) -> Option<&Row> {
        match &self.0 {
            Held::Row(row) => Some(row),
            Held::Other(_) => None,
        }
    }

    #[inline]
    pub(crate) fn row_mut(&mut self) -> Option<&mut Row> {
        match &mut self.0 {
            Held::Row(row) => Some(row),
            Held::Other(_) => None,
        }
    }

    #[inline(always)]
    pub(crate) fn get(&self, name: &Symbol) -> Option<&Values> {
        match &self.0 {
            Held::Row(row) => row.get(name),
            Held::Other(slots) => slots.get(name),
        }
    }

    /// Answers `false`, and changes nothing, if the storage is fixed and has no such slot.
    #[inline]
    pub(crate) fn put(&mut self, name: &Symbol, values: Values) -> bool {
        match &mut self.0 {
            Held::Row(row) => {
                let position = row.layout().and_then(|layout| layout.position(name));
                let put = |position: usize| row.edit(|cells| cells[position].overwrite(values));
                position.map(put).is_some()
            }
            Held::Other(slots) => own(slots).put(name, values),
        }
    }

    pub(crate) fn remove(&mut self, name: &Symbol) {
        if let Held::Other(slots) = &mut self.0 {
            own(slots).remove(name);
        }
    }

    #[inline]
    pub(crate) fn each<'a>(&'a self, mut visit: impl FnMut(&'a Symbol, &'a Values)) {
        match &self.0 {
            Held::Row(row) => {
                let names = row.layout().map_or(&[][..], |layout| layout.names());
                (names.iter().zip(row.cells())).for_each(|(name, values)| visit(name, values));
            }
            Held::Other(slots) => slots.each(&mut visit),
        }
    }

    pub(crate) fn names(&self) -> Vec<Symbol> {
        let mut names = Vec::new();
        self.each(|name, _| names.push(name.clone()));
        names
    }

    pub(crate) fn is_fixed(&self) -> bool {
        match &self.0 {
            Held::Row(_) => true,
            Held::Other(slots) => slots.is_fixed(),
        }
    }

    /// A copy with these changes, or the position of one that has no place.
    pub(crate) fn changed(&self, changes: &[(Symbol, Values)]) -> Result<Self, usize> {
        let mut copy = self.clone();
        let mut changes = changes.iter();
        match changes.position(|(name, values)| !copy.put(name, values.clone())) {
            Some(homeless) => Err(homeless),
            None => Ok(copy),
        }
    }

    /// A hash of the slots that depends neither on their order nor on how they are stored.
    #[inline]
    pub(crate) fn hash(&self) -> u64 {
        let mut sum = 0_u64;
        match self
            .row()
            .and_then(|row| Some((row.layout()?, row.cells())))
        {
            Some((layout, cells)) => {
                for (&name, values) in layout.fingerprints().iter().zip(cells) {
                    sum = sum.wrapping_add(hash_slot(name, values));
                }
            }
            None if let Held::Other(slots) = &self.0
                && let Some(known) = slots.known_hash() =>
            {
                sum = known
            }
            None => self
                .each(|name, values| sum = sum.wrapping_add(hash_slot(name.fingerprint(), values))),
        }
        sum
    }

    /// Whether both have the same slots, in any order.
    #[inline]
    pub(crate) fn equals(&self, other: &Self) -> bool {
        match (self.row(), other.row()) {
            (Some(ours), Some(theirs)) if ours.layout() == theirs.layout() => {
                ours.cells() == theirs.cells()
            }
            _ => self.is(other) || self.equals_by_name(other),
        }
    }

    fn equals_by_name(&self, other: &Self) -> bool {
        let (mut is_equal, mut surplus) = (true, 0_isize);
        self.each(|name, values| {
            is_equal &= other.get(name) == Some(values);
            surplus += 1;
        });
        other.each(|_, _| surplus -= 1);
        is_equal && surplus == 0
    }

    pub(crate) fn is_shared(&self) -> bool {
        match &self.0 {
            Held::Row(row) => row.is_shared(),
            Held::Other(slots) => Arc::strong_count(slots) > 1,
        }
    }

    pub(crate) fn address(&self) -> usize {
        match &self.0 {
            Held::Row(row) => row.address(),
            Held::Other(slots) => Arc::as_ptr(slots).addr(),
        }
    }

    pub(crate) fn slots<S: Slots>(&self) -> Option<&S> {
        match &self.0 {
            Held::Row(_) => None,
            Held::Other(slots) => (&**slots as &dyn Any).downcast_ref(),
        }
    }

    pub(crate) fn type_id(&self) -> TypeId {
        match &self.0 {
            Held::Row(_) => TypeId::of::<Row>(),
            Held::Other(slots) => (&**slots as &dyn Any).type_id(),
        }
    }

    pub(crate) fn is(&self, other: &Self) -> bool {
        self.address() == other.address()
    }
}

/// What a slot adds to the hash of its object, given the fingerprint of its name.
#[inline(always)]
pub fn hash_slot(name: u64, values: &Values) -> u64 {
    match values.single() {
        Some(only) => mix(name, only.fingerprint()),
        None if values.len() >= crate::value::LONG => mix(name, values.digest()),
        None => (values.iter()).fold(name, |hash, value| mix(hash, value.fingerprint())),
    }
}

#[inline]
fn own(slots: &mut Arc<dyn AnySlots>) -> &mut dyn AnySlots {
    if Arc::strong_count(slots) > 1 {
        *slots = slots.copy();
    }
    Arc::get_mut(slots).expect("it was just made private")
}

/// [`Slots`] in a form that can stand behind `dyn`.
trait AnySlots: Any + Send + Sync {
    fn get(&self, name: &Symbol) -> Option<&Values>;
    fn put(&mut self, name: &Symbol, values: Values) -> bool;
    fn remove(&mut self, name: &Symbol);
    fn each<'a>(&'a self, visit: &mut dyn FnMut(&'a Symbol, &'a Values));
    fn is_fixed(&self) -> bool;
    fn known_hash(&self) -> Option<u64>;
    fn copy(&self) -> Arc<dyn AnySlots>;
}

impl<S: Slots> AnySlots for S {
    fn get(&self, name: &Symbol) -> Option<&Values> {
        Slots::get(self, name)
    }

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

    fn known_hash(&self) -> Option<u64> {
        Slots::known_hash(self)
    }

    fn copy(&self) -> Arc<dyn AnySlots> {
        Arc::new(self.clone())
    }
}
