//! Rows: the values of a few slots, side by side in one allocation.
//!
//! A small record is stored as a row. The kernel knows this storage by its type, so it reads one without a call,
//! and a matcher can point at a fact's values with one word and no copy.

use std::collections::HashSet;

use triomphe::{Arc, ThinArc};

use crate::{Symbol, Values};

/// The names of a record's slots, shared by all its objects. It is equal only to itself.
#[derive(Clone)]
pub struct Layout(Arc<Names>);

struct Names {
    names: Vec<Symbol>,
    fingerprints: Vec<u64>,
    /// An open-addressed index of `names`. It is sparse, so that a search seldom takes a second step.
    index: Box<[Option<(Symbol, u32)>]>,
}

impl Layout {
    /// The layout of these slots. One that is named twice has its first position.
    pub fn of<'a>(declared: impl ExactSizeIterator<Item = &'a Symbol> + Clone) -> Self {
        let is_clash_free = |&size: &usize| {
            let mut places = HashSet::new();
            (declared.clone()).all(|name| places.insert(name.fingerprint() as usize % size))
        };
        let least = (4 * declared.len()).next_power_of_two();
        let sizes = (0..3).map(|doublings| least << doublings);
        let size = sizes.take_while(|&size| size <= 256).find(is_clash_free);
        let mut all = Names {
            names: Vec::new(),
            fingerprints: Vec::new(),
            index: vec![None; size.unwrap_or(least)].into(),
        };
        for name in declared {
            if let Err(free) = all.search(name) {
                all.index[free] = Some((name.clone(), all.names.len() as u32));
                all.names.push(name.clone());
                all.fingerprints.push(name.fingerprint());
            }
        }
        Self(Arc::new(all))
    }

    /// The names, by position.
    #[inline]
    pub fn names(&self) -> &[Symbol] {
        &self.0.names
    }

    /// The position of a slot.
    #[inline(always)]
    pub fn position(&self, name: &Symbol) -> Option<usize> {
        self.0.search(name).ok()
    }

    /// The position of a slot that is likely to be at `guess`.
    #[inline(always)]
    pub fn position_near(&self, guess: usize, name: &Symbol) -> Option<usize> {
        #[cold]
        fn elsewhere(layout: &Layout, name: &Symbol) -> Option<usize> {
            layout.position(name)
        }
        match self.names().get(guess) == Some(name) {
            true => Some(guess),
            false => elsewhere(self, name),
        }
    }

    #[inline]
    pub(crate) fn fingerprints(&self) -> &[u64] {
        &self.0.fingerprints
    }
}

impl PartialEq for Layout {
    #[inline]
    fn eq(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.0, &other.0)
    }
}

impl Names {
    /// The position of a slot, or else the place in the index where it would go.
    #[inline(always)]
    fn search(&self, name: &Symbol) -> Result<usize, usize> {
        let mut place = name.fingerprint() as usize;
        loop {
            place &= self.index.len() - 1;
            match &self.index[place] {
                Some((held, position)) if held == name => return Ok(*position as usize),
                Some(_) => place += 1,
                None => return Err(place),
            }
        }
    }
}

/// Some cells, each with the values of one slot. Clones share them until one is written.
#[derive(Clone)]
pub struct Row(ThinArc<Option<Layout>, Values>);

impl Row {
    /// A row with one cell for each slot of `layout`. Without a layout, the cells have no names.
    #[inline]
    pub fn new(layout: Option<Layout>, cells: impl ExactSizeIterator<Item = Values>) -> Self {
        Self(ThinArc::from_header_and_iter(layout, cells))
    }

    /// The names of the cells, if they have any.
    #[inline]
    pub fn layout(&self) -> Option<&Layout> {
        self.0.header.header.as_ref()
    }

    /// The cells, by position.
    #[inline]
    pub fn cells(&self) -> &[Values] {
        &self.0.slice
    }

    /// The values of a slot.
    #[inline(always)]
    pub(crate) fn get(&self, name: &Symbol) -> Option<&Values> {
        self.cells().get(self.layout()?.position(name)?)
    }

    /// Changes the cells, which are copied first if a clone shares them.
    #[inline]
    pub fn edit<T>(&mut self, change: impl FnOnce(&mut [Values]) -> T) -> T {
        if self.is_shared() {
            *self = self.copy();
        }
        self.0.with_arc_mut(|row| {
            let row = Arc::get_mut(row).expect("it was just made private");
            change(row.slice_mut())
        })
    }

    /// A row that is equal to this one, and shares nothing with it.
    #[must_use]
    pub fn copy(&self) -> Self {
        Self::new(self.layout().cloned(), self.cells().iter().cloned())
    }

    #[inline]
    pub(crate) fn is_shared(&self) -> bool {
        ThinArc::strong_count(&self.0) > 1
    }

    #[inline]
    pub(crate) fn address(&self) -> usize {
        self.0.heap_ptr().addr()
    }
}
