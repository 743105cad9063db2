//! The copy-on-write vector under every other container.
//!
//! A table that no clone shares is a plain vector. While the vector is shared, writes go into
//! [`Layers`] over it, and a table that has written there for long enough has paid for a vector of its
//! own. The pointers are `triomphe`'s, which have no weak count, so asking "is this mine alone?" is a
//! plain load and an unshared write does no atomic operation.

use triomphe::Arc;

use super::layers::{Flat, Layers, PAGE};

/// A sparse array, indexed by small numbers, that is cheap to clone.
#[derive(Clone)]
pub struct Table<T>(Shape<T>);

#[derive(Clone)]
enum Shape<T> {
    Empty,
    Flat(Flat<T>),
    Layered(Arc<Layers<T>>),
}

impl<T> Default for Table<T> {
    fn default() -> Self {
        Self(Shape::Empty)
    }
}

/// Whether a vector of `len` entries may grow to hold `index` and still count as dense.
pub(super) fn is_near(len: usize, index: usize) -> bool {
    index < 2 * len + PAGE as usize
}

impl<T: Clone> Table<T> {
    pub(super) fn of(entries: Vec<Option<T>>) -> Self {
        Self(Shape::Flat(Arc::new(entries)))
    }

    /// The entry at `index`.
    #[inline(always)]
    pub fn get(&self, index: u32) -> Option<&T> {
        match &self.0 {
            Shape::Flat(flat) => flat.get(index as usize)?.as_ref(),
            Shape::Layered(layers) => layers.get(index),
            Shape::Empty => None,
        }
    }

    /// The place at `index`, made private to this table so that it can be filled or changed.
    #[inline(always)]
    pub fn entry(&mut self, index: u32) -> &mut Option<T> {
        match self.as_slice() {
            Some(entries) if (index as usize) < entries.len() && self.is_own() => {
                &mut self.own_entries().expect("it is its own")[index as usize]
            }
            _ => self.far_entry(index),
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
        if let Shape::Layered(layers) = &mut self.0
            && let Some(flat) = Arc::get_mut(layers).and_then(Layers::settle)
        {
            self.0 = Shape::Flat(flat);
        }
    }

    /// The entries in the order of their indexes.
    pub fn iter(&self) -> impl Iterator<Item = (u32, &T)> {
        let (dense, pages) = match &self.0 {
            Shape::Empty => (0, Vec::new()),
            Shape::Flat(flat) => (flat.len() as u32, Vec::new()),
            Shape::Layered(layers) => layers.extent(),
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
        let base = |table: &Self| match &table.0 {
            Shape::Empty => None,
            Shape::Flat(flat) => Some(flat.as_ptr()),
            Shape::Layered(layers) => Some(layers.base().as_ptr()),
        };
        let mut indexes = Vec::new();
        for (one, another) in [(self, other), (other, self)] {
            indexes.extend(
                one.layers()
                    .into_iter()
                    .flat_map(|layers| layers.apart_from(another.layers())),
            );
        }
        indexes.sort_unstable();
        indexes.dedup();
        (base(self) == base(other)).then_some(indexes)
    }

    /// All entries, if they lie in one vector.
    #[inline(always)]
    pub(super) fn as_slice(&self) -> Option<&[Option<T>]> {
        match &self.0 {
            Shape::Flat(flat) => Some(flat),
            _ => None,
        }
    }

    /// All entries, if they lie in one vector that no clone shares.
    #[inline(always)]
    pub(super) fn own_entries(&mut self) -> Option<&mut Vec<Option<T>>> {
        match &mut self.0 {
            Shape::Flat(flat) => Arc::get_mut(flat),
            _ => None,
        }
    }

    #[inline(always)]
    pub(super) fn is_own(&self) -> bool {
        matches!(&self.0, Shape::Flat(flat) if flat.is_unique())
    }

    fn layers(&self) -> Option<&Layers<T>> {
        match &self.0 {
            Shape::Layered(layers) => Some(layers),
            _ => None,
        }
    }

    #[inline(never)]
    fn far_entry(&mut self, index: u32) -> &mut Option<T> {
        let position = index as usize;
        if let Some(shape) = self.reshaped_for(position) {
            self.0 = shape;
        }
        match &mut self.0 {
            Shape::Layered(layers) => Layers::own(layers).entry(index),
            Shape::Flat(flat) => {
                let entries = Arc::make_mut(flat);
                if entries.len() <= position {
                    entries.resize_with(position + 1, || None);
                }
                &mut entries[position]
            }
            Shape::Empty => unreachable!("an empty table has been given a shape"),
        }
    }

    /// The shape that suits a write at `position`, if that is another than it has.
    #[inline]
    fn reshaped_for(&mut self, position: usize) -> Option<Shape<T>> {
        let layered = |flat| Shape::Layered(Arc::new(Layers::over(flat)));
        match &mut self.0 {
            Shape::Empty if is_near(0, position) => {
                Some(Shape::Flat(Arc::new(Vec::with_capacity(position + 1))))
            }
            Shape::Empty => Some(layered(Arc::default())),
            Shape::Flat(flat) => {
                let is_cheap = flat.is_unique() || flat.len() <= Layers::<T>::ENTRIES_PER_WRITE;
                (!is_cheap || !is_near(flat.len(), position)).then(|| layered(flat.clone()))
            }
            Shape::Layered(layers) => Arc::get_mut(layers)?.flatten_for(position).map(Shape::Flat),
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
        assert!(table.as_slice().is_none());
        assert_eq!(table.iter().count(), 10);
    }
}
