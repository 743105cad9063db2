//! The copy-on-write vector under every other container.
//!
//! A table that no clone shares is a plain vector. While the vector is shared, writes go into
//! [`Layers`] over it, and a table that has written there for long enough has paid for a vector of its
//! own. What it adds at the end meanwhile goes into a second plain vector, its *tail*, so a clone that
//! mostly adds runs at full speed and copies nothing.
//!
//! The pointers are `triomphe`'s, which have no weak count, so asking "is this mine alone?" is a plain load.

use triomphe::Arc;

use super::layers::{Layers, PAGE};
use crate::unchecked::Flat;

/// A sparse array, indexed by small numbers, that is cheap to clone.
#[derive(Clone)]
pub struct Table<T> {
    /// All entries if there are no layers, and else those of the tail.
    flat: Flat<Option<T>>,
    /// The index at which the tail starts, or 0 if there is none.
    first: u32,
    layers: Option<Arc<Layers<T>>>,
}

impl<T> Default for Table<T> {
    #[inline]
    fn default() -> Self {
        Self {
            flat: Flat::default(),
            first: 0,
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
            first: 0,
            layers: None,
        }
    }

    /// The entry at `index`.
    #[inline]
    pub fn get(&self, index: u32) -> Option<&T> {
        match self
            .flat
            .items()
            .get(index.wrapping_sub(self.first) as usize)
        {
            Some(entry) => entry.as_ref(),
            None => self.layers.as_ref()?.get(index),
        }
    }

    /// The place at `index`, made private to this table so that it can be filled or changed.
    #[inline]
    pub fn entry(&mut self, index: u32) -> &mut Option<T> {
        let position = index.wrapping_sub(self.first) as usize;
        match position < self.flat.own_items().len() {
            true => &mut self.flat.own_items()[position],
            false => self.far_entry(index),
        }
    }

    /// Takes out the entry at `index`.
    #[inline]
    pub fn remove(&mut self, index: u32) -> Option<T> {
        self.get(index)?;
        self.entry(index).take()
    }

    /// Works the layers in, if no clone is left to be kept apart from.
    #[inline]
    #[doc(hidden)]
    pub fn settle(&mut self) {
        if let Some(layers) = self.layers.as_mut().and_then(Arc::get_mut) {
            layers.take_over_unshared();
        }
        if self
            .own_layers()
            .is_some_and(|layers| layers.is_settled_for(0))
        {
            self.flatten();
        }
    }

    /// The entries in the order of their indexes.
    pub fn iter(&self) -> impl Iterator<Item = (u32, &T)> {
        let (dense, pages) = self
            .layers
            .as_deref()
            .map(Layers::extent)
            .unwrap_or_default();
        let beyond = pages
            .into_iter()
            .flat_map(|page| page * PAGE..(page + 1) * PAGE);
        (0..dense)
            .chain(beyond.filter(move |&index| index >= dense))
            .chain(self.first..self.first + self.flat.items().len() as u32)
            .filter_map(|index| Some((index, self.get(index)?)))
    }

    /// The only indexes at which two clones of one table can differ, in order, if that is quick to tell.
    pub(super) fn differences(&self, other: &Self) -> Option<Vec<u32>> {
        let base = |table: &Self| match &table.layers {
            None => table.flat.items().as_ptr(),
            Some(layers) => layers.base().as_ptr(),
        };
        let mut indexes = Vec::new();
        for (one, another) in [(self, other), (other, self)] {
            let layers = one.layers.iter();
            indexes.extend(layers.flat_map(|layers| layers.apart_from(another.layers.as_deref())));
            if let Some((first, tail)) = one.tail()
                && !another
                    .tail()
                    .is_some_and(|(_, other)| std::ptr::eq(tail, other))
            {
                indexes.extend(first..first + tail.len() as u32);
            }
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

    /// Its tail, be that among its layers or not.
    fn tail(&self) -> Option<(u32, &[Option<T>])> {
        match self.first {
            0 => self.layers.as_ref()?.tail(),
            first => Some((first, self.flat.items())),
        }
    }

    #[inline]
    fn own_layers(&self) -> Option<&Layers<T>> {
        self.layers
            .as_ref()
            .filter(|layers| layers.is_unique())
            .map(|layers| &**layers)
    }

    #[cold]
    #[inline(never)]
    fn far_entry(&mut self, index: u32) -> &mut Option<T> {
        // Most writes of a what-if go to the patch of a table that has a tail, or to one that can have none.
        let is_in_shape = |layers: &Layers<T>| layers.is_patching(index, self.first);
        if !self.own_layers().is_some_and(is_in_shape) {
            self.reshape_for(index);
        }
        let position = index.wrapping_sub(self.first) as usize;
        match &mut self.layers {
            Some(layers) if self.first == 0 || index < self.first => {
                Layers::own(layers).entry(index)
            }
            _ => {
                // A long vector grows by some entries at a time, so that most appends take the quick way.
                let step = match (index < PAGE, position < PAGE as usize) {
                    (true, _) => 1,
                    (_, true) => 16,
                    _ => PAGE as usize,
                };
                self.flat.edit(|entries| {
                    let len = (position + 1).next_multiple_of(step);
                    if entries.is_empty() {
                        entries.reserve_exact(len);
                    }
                    if entries.len() <= position {
                        entries.resize_with(len, || None);
                    }
                });
                &mut self.flat.own_items()[position]
            }
        }
    }

    /// Takes the shape that suits a write at `index`.
    #[inline(never)]
    fn reshape_for(&mut self, index: u32) {
        let is_due = |layers: &Layers<T>| {
            let end = (index as usize).max(self.first as usize + self.flat.items().len());
            layers.is_settled_for(index as usize) || layers.has_paid_for(end)
        };
        if self.own_layers().is_some_and(is_due) {
            self.flatten();
        }
        if (self.layers.is_none() || self.first != 0)
            && index >= self.first
            && !self.may_edit(index - self.first)
        {
            self.bury();
        }
        if self.first == 0
            && let Some(first) = self
                .layers
                .as_ref()
                .and_then(|layers| layers.start_of_tail(index))
        {
            self.first = first;
        }
    }

    /// Whether the plain vector can be made to have a private entry at `position` at little cost.
    fn may_edit(&self, position: u32) -> bool {
        let entries = self.flat.items();
        let is_small = entries.len() <= 4 || size_of_val(entries) <= 512;
        (is_small || !self.flat.is_shared()) && is_near(entries.len(), position as usize)
    }

    /// Puts the plain vector among the layers.
    fn bury(&mut self) {
        let vector = std::mem::take(&mut self.flat).share().unwrap_or_default();
        match &mut self.layers {
            Some(layers) => Layers::own(layers).bury(std::mem::take(&mut self.first), vector),
            None => self.layers = Some(Arc::new(Layers::over(vector))),
        }
    }

    fn flatten(&mut self) {
        if self.first != 0 {
            self.bury();
        }
        if let Some(layers) = self.layers.take() {
            *self = Self::sharing(Arc::unwrap_or_clone(layers).flatten());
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
    fn a_clone_that_only_adds_copies_nothing_and_its_own_clones_share_that() {
        let base = filled(6400);
        let mut clone = base.clone();
        (6400..64_000).for_each(|n| *clone.entry(n) = Some(n));
        assert_eq!(clone.differences(&base), Some((6400..64_000).collect()));

        let mut inner = clone.clone();
        *inner.entry(7000) = None;
        assert_eq!(inner.differences(&clone), Some(vec![7000]));
        assert_eq!(
            [&base, &clone, &inner].map(|table| table.iter().count()),
            [6400, 64_000, 63_999]
        );

        drop((base, clone));
        inner.settle();
        assert!(inner.is_own() && inner.iter().all(|(index, entry)| index == *entry));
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
