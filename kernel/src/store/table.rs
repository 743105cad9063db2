//! The copy-on-write vector under every other container.
//!
//! A table that no clone shares is a plain vector. While the vector is shared, writes go into
//! [`Layers`] over it, and a table that has written there for long enough has paid for a vector of its
//! own. The pointers are `triomphe`'s, which have no weak count, so asking "is this mine alone?" is a
//! plain load.

use triomphe::Arc;

use super::layers::{Layers, PAGE};
use crate::unchecked::Flat;

/// A sparse array, indexed by small numbers, that is cheap to clone.
#[derive(Clone)]
pub struct Table<T> {
    /// It is empty if there are layers.
    flat: Flat<Option<T>>,
    layers: Option<Arc<Layers<T>>>,
}

impl<T> Default for Table<T> {
    #[inline]
    fn default() -> Self {
        Self {
            flat: Flat::default(),
            layers: None,
        }
    }
}

/// Whether a vector of `len` entries may grow to hold `index` and still count as dense.
pub(super) fn is_near(len: usize, index: usize) -> bool {
    index < 2 * len + PAGE as usize
}

impl<T: Clone> Table<T> {
    pub(super) fn of(entries: Vec<Option<T>>) -> Self {
        Self::sharing(Arc::new(entries))
    }

    fn sharing(entries: Arc<Vec<Option<T>>>) -> Self {
        Self {
            flat: entries.into(),
            layers: None,
        }
    }

    /// The entry at `index`.
    #[inline(always)]
    pub fn get(&self, index: u32) -> Option<&T> {
        match self.flat.items().get(index as usize) {
            Some(entry) => entry.as_ref(),
            None => self.layers.as_ref()?.get(index),
        }
    }

    /// The place at `index`, made private to this table so that it can be filled or changed.
    #[inline(always)]
    pub fn entry(&mut self, index: u32) -> &mut Option<T> {
        match (index as usize) < self.flat.own_items().len() {
            true => &mut self.flat.own_items()[index as usize],
            false => self.far_entry(index),
        }
    }

    /// Takes out the entry at `index`.
    #[inline(always)]
    pub fn remove(&mut self, index: u32) -> Option<T> {
        self.get(index)?;
        self.entry(index).take()
    }

    /// Works the layers in, if no clone is left to be kept apart from.
    #[inline]
    #[doc(hidden)]
    pub fn settle(&mut self) {
        if let Some(layers) = &mut self.layers
            && let Some(entries) = Arc::get_mut(layers).and_then(Layers::settle)
        {
            *self = Self::sharing(entries);
        }
    }

    /// The entries in the order of their indexes.
    pub fn iter(&self) -> impl Iterator<Item = (u32, &T)> {
        let (dense, pages) = match &self.layers {
            None => (self.flat.items().len() as u32, Vec::new()),
            Some(layers) => layers.extent(),
        };
        let beyond = pages
            .into_iter()
            .flat_map(|page| page * PAGE..(page + 1) * PAGE);
        (0..dense)
            .chain(beyond.filter(move |&index| index >= dense))
            .filter_map(|index| Some((index, self.get(index)?)))
    }

    /// The only indexes at which two clones of one table can differ, in order, if that is quick to tell.
    pub(super) fn differences(&self, other: &Self) -> Option<Vec<u32>> {
        let base = |table: &Self| match &table.layers {
            None => table.flat.items().as_ptr(),
            Some(layers) => layers.base()[..].as_ptr(),
        };
        let mut indexes = Vec::new();
        for (one, another) in [(self, other), (other, self)] {
            let layers = one.layers.iter();
            indexes.extend(layers.flat_map(|layers| layers.apart_from(another.layers.as_deref())));
        }
        indexes.sort_unstable();
        indexes.dedup();
        (base(self) == base(other)).then_some(indexes)
    }

    /// Whether all entries lie in one vector that no clone shares.
    pub(super) fn is_own(&self) -> bool {
        self.layers.is_none() && !self.flat.is_shared()
    }

    /// Hands over the entries, in the order of their indexes.
    pub(super) fn hand_over(mut self, mut visit: impl FnMut(T)) {
        match self.is_own() {
            true => self
                .flat
                .edit(|entries| entries.drain(..).flatten().for_each(visit)),
            false => self.iter().for_each(|(_, entry)| visit(entry.clone())),
        }
    }

    #[cold]
    #[inline(never)]
    fn far_entry(&mut self, index: u32) -> &mut Option<T> {
        let position = index as usize;
        self.reshape_for(position);
        if let Some(layers) = &mut self.layers {
            return Layers::own(layers).entry(index);
        }
        self.flat.edit(|entries| {
            // A long vector grows by a page, so that most appends take the quick way.
            let len = match index < PAGE {
                true => position + 1,
                false => (position + 1).next_multiple_of(PAGE as usize),
            };
            if entries.is_empty() {
                entries.reserve_exact(len);
            }
            if entries.len() <= position {
                entries.resize_with(len, || None);
            }
        });
        &mut self.flat.own_items()[position]
    }

    /// Takes on layers or works them in, as suits a write at `position`.
    #[inline]
    fn reshape_for(&mut self, position: usize) {
        if let Some(layers) = &mut self.layers {
            if let Some(entries) = Arc::get_mut(layers).and_then(|own| own.flatten_for(position)) {
                *self = Self::sharing(entries);
            }
            return;
        }
        let len = self.flat.items().len();
        let is_cheap = len <= Layers::<T>::ENTRIES_PER_WRITE || !self.flat.is_shared();
        if !is_cheap || !is_near(len, position) {
            let base = std::mem::take(&mut self.flat).share().unwrap_or_default();
            self.layers = Some(Arc::new(Layers::over(base)));
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn filled(count: u32) -> Table<u32> {
        Table::of((0..count).map(Some).collect())
    }

    #[test]
    fn a_clone_shares_the_vector_until_its_writes_have_paid_for_a_copy() {
        let base = filled(100_000);
        let mut clone = base.clone();
        (0..20_000).for_each(|n| *clone.entry(n % 3 * 50) = Some(0));
        assert!(
            clone
                .differences(&base)
                .is_some_and(|apart| apart.len() <= 128)
        );

        (0..6_000).for_each(|_| *clone.entry(1) = Some(0));
        assert!(clone.is_own());
        assert_eq!((clone.get(100), base.get(100)), (Some(&0), Some(&100)));
    }

    #[test]
    fn a_clone_does_not_inherit_what_is_owed() {
        let base = filled(100_000);
        let mut parent = base.clone();
        (0..24_990).for_each(|_| *parent.entry(7) = Some(0));
        let mut child = parent.clone();
        (0..100).for_each(|n| *child.entry(n) = Some(0));
        assert_eq!(child.differences(&parent), Some((0..100).collect()));
    }

    #[test]
    fn a_table_is_a_vector_again_once_its_clones_are_gone() {
        let mut table = filled(1000);
        let clone = table.clone();
        *table.entry(1000) = Some(1);
        drop(clone);
        table.settle();
        assert!(table.is_own());
        assert_eq!(table.get(1000), Some(&1));
    }

    #[test]
    fn far_entries_take_no_room_for_those_between() {
        let mut table = filled(10);
        *table.entry(50_000_000) = Some(1);
        *table.entry(3) = None;
        assert!(table.layers.is_some());
        assert_eq!(table.iter().count(), 10);
    }
}
