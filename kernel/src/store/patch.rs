//! The first few entries that a table writes over a vector that it shares.

use smallvec::{SmallVec, smallvec};

/// Entries by index. They never move when it grows, and are never taken out one by one.
#[derive(Clone)]
pub(super) struct Patch<T> {
    entries: Vec<(u32, Option<T>)>,
    /// An open-addressed index of `entries`, counted from 1. At most half of it is filled.
    places: SmallVec<[u16; 32]>,
}

impl<T> Default for Patch<T> {
    fn default() -> Self {
        Self {
            entries: Vec::new(),
            places: smallvec![0; 32],
        }
    }
}

impl<T> Patch<T> {
    /// How large one may grow.
    pub(super) const LIMIT: usize = 2048;

    pub(super) fn len(&self) -> usize {
        self.entries.len()
    }

    #[inline]
    pub(super) fn get(&self, index: u32) -> Option<&Option<T>> {
        Some(&self.entries[self.search(index).ok()?].1)
    }

    /// The entry at `index`, which starts as `hidden` answers.
    #[inline]
    pub(super) fn entry(
        &mut self,
        index: u32,
        hidden: impl FnOnce() -> Option<T>,
    ) -> &mut Option<T> {
        let position = self.search(index).unwrap_or_else(|free| {
            if self.entries.is_empty() {
                self.entries.reserve(8);
            }
            self.entries.push((index, hidden()));
            self.places[free] = self.len() as u16;
            if 2 * self.len() > self.places.len() {
                self.grow();
            }
            self.len() - 1
        });
        &mut self.entries[position].1
    }

    pub(super) fn indexes(&self) -> impl Iterator<Item = u32> {
        self.entries.iter().map(|(index, _)| *index)
    }

    /// Empties it.
    pub(super) fn take(&mut self) -> Vec<(u32, Option<T>)> {
        std::mem::take(self).entries
    }

    /// The position of an entry, or else the place where it would go.
    #[inline]
    fn search(&self, index: u32) -> Result<usize, usize> {
        let (places, mut place) = (
            &self.places[..],
            (index.wrapping_mul(0x9e37_79b1) >> 16) as usize,
        );
        loop {
            place &= places.len() - 1;
            let position = usize::from(places[place]).checked_sub(1).ok_or(place)?;
            if self.entries[position].0 == index {
                return Ok(position);
            }
            place += 1;
        }
    }

    #[cold]
    fn grow(&mut self) {
        self.places = smallvec![0; 4 * self.places.len()];
        for position in 0..self.len() {
            if let Err(free) = self.search(self.entries[position].0) {
                self.places[free] = position as u16 + 1;
            }
        }
    }
}
