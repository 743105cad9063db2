//! A [`Table`] that picks the indexes itself and uses them again.

use super::layers::PAGE;
use super::{Stack, Table};

/// How many empty pages in a row a restored slab keeps track of.
const REUSED_GAP: usize = 1 << 16;

/// Items addressed by plain indexes, for structures that keep their own links right.
///
/// Free places are tracked a page at a time, not in a list through the places, so that new items land
/// beside one another.
#[derive(Clone)]
pub struct Slab<T> {
    items: Table<T>,
    /// The page being filled, and a bit for each of its free places.
    page: u32,
    free: u64,
    /// The free places of the other pages that have any, and those pages.
    holes: Table<u64>,
    holed: Stack<u32>,
    pages: u32,
    len: u32,
    fresh_start: Option<FreshStart>,
}

/// Where a slab stood when it began to avoid the pages that it shares.
#[derive(Clone, Copy)]
struct FreshStart {
    page: u32,
    free: u64,
    pages: u32,
}

impl<T> Default for Slab<T> {
    fn default() -> Self {
        Self {
            items: Table::default(),
            page: 0,
            free: u64::MAX,
            holes: Table::default(),
            holed: Stack::default(),
            pages: 1,
            len: 0,
            fresh_start: None,
        }
    }
}

impl<T: Clone> Slab<T> {
    /// A slab that never gives out the index 0.
    pub fn without_zero() -> Self {
        Self {
            free: u64::MAX << 1,
            ..Self::default()
        }
    }

    /// The number of items.
    pub fn len(&self) -> usize {
        self.len as usize
    }

    /// Whether there is no item.
    pub fn is_empty(&self) -> bool {
        self.len == 0
    }

    /// The index that the next item will get.
    #[inline]
    pub fn vacancy(&mut self) -> u32 {
        while self.free == 0 {
            self.turn_page();
        }
        self.page * PAGE + self.free.trailing_zeros()
    }

    /// Stores an item and returns its index.
    #[inline]
    pub fn insert(&mut self, item: T) -> u32 {
        let index = self.vacancy();
        self.free &= self.free - 1;
        self.len += 1;
        // The place is empty, and saying so spares the code that would drop what it holds.
        std::mem::forget(self.items.entry(index).replace(item));
        index
    }

    /// Stores an item at an index that has been given out before.
    pub(super) fn put_back(&mut self, index: u32, item: T) {
        if self.items.entry(index).replace(item).is_none() {
            let (page, others) = (index / PAGE, !(1 << (index % PAGE)));
            self.len += 1;
            if page == self.page {
                self.free &= others;
            }
            if let Some(start) = self.fresh_start.as_mut().filter(|start| start.page == page) {
                start.free &= others;
            }
            if let Some(holes) = self.holes.entry(page) {
                *holes &= others;
            }
        }
    }

    /// Takes out an item and frees its index.
    #[inline(always)]
    pub fn remove(&mut self, index: u32) -> Option<T> {
        let item = self.items.entry(index).take()?;
        self.vacate(index);
        Some(item)
    }

    /// Drops an item that is known to be there, and frees its index.
    #[inline]
    pub fn free(&mut self, index: u32) {
        *self.items.entry(index) = None;
        self.vacate(index);
    }

    #[inline(always)]
    fn vacate(&mut self, index: u32) {
        let (page, bit) = (index / PAGE, 1 << (index % PAGE));
        if page == self.page {
            self.free |= bit;
        } else if self.free == 0 && self.fresh_start.is_none() && self.holes.get(page).is_none() {
            // Items that come and go by turns then never touch the list of holes.
            (self.page, self.free) = (page, bit);
        } else {
            *self.holes.entry(page).get_or_insert_with(|| {
                self.holed.push(page);
                0
            }) |= bit;
        }
        self.len -= 1;
    }

    /// The item at `index`.
    #[inline]
    pub fn get(&self, index: u32) -> Option<&T> {
        self.items.get(index)
    }

    /// The item at `index`, to be changed.
    #[inline]
    pub fn get_mut(&mut self, index: u32) -> Option<&mut T> {
        self.items.entry(index).as_mut()
    }

    /// The items in the order of their indexes.
    pub fn iter(&self) -> impl Iterator<Item = (u32, &T)> {
        self.items.iter()
    }

    /// The only indexes at which two clones of one slab can differ, in order, if that is quick to tell.
    pub fn differences(&self, other: &Self) -> Option<Vec<u32>> {
        self.items.differences(&other.items)
    }

    /// A slab of items whose indexes are given, and ascend.
    pub(super) fn of(items: impl IntoIterator<Item = (u32, T)>) -> Self {
        let mut slab = Self::default();
        for (index, item) in items {
            if index / PAGE != slab.page {
                // Of a gap that is out of all proportion, only the start is used again.
                for page in (slab.page..index / PAGE).take(REUSED_GAP) {
                    let free = std::mem::replace(&mut slab.free, u64::MAX);
                    if free != 0 {
                        *slab.holes.entry(page) = Some(free);
                        slab.holed.push(page);
                    }
                }
                (slab.page, slab.pages) = (index / PAGE, index / PAGE + 1);
            }
            slab.free &= !(1 << (index % PAGE));
            slab.len += 1;
            *slab.items.entry(index) = Some(item);
        }
        slab
    }

    pub(crate) fn settle(&mut self) {
        self.items.settle();
        self.holes.settle();
    }

    /// Puts new items beyond the pages that a clone shares, where they are written at full speed. It leaves at
    /// most half of all places unused for that.
    pub fn start_afresh(&mut self) {
        if self.fresh_start.is_none() && self.pages > 1 && self.avoids_old_pages() {
            let (page, free, pages) = (self.page, std::mem::take(&mut self.free), self.pages);
            self.fresh_start = Some(FreshStart { page, free, pages });
        }
    }

    fn avoids_old_pages(&self) -> bool {
        !self.items.is_own() && self.len / (PAGE / 2) >= self.pages
    }

    #[cold]
    #[inline(never)]
    fn turn_page(&mut self) {
        if self.fresh_start.is_some()
            && !self.avoids_old_pages()
            && let Some(FreshStart {
                page,
                free: free @ 1..,
                ..
            }) = self.fresh_start.take()
        {
            (self.page, self.free) = (page, free);
            return;
        }
        let least = self.fresh_start.map_or(0, |start| start.pages);
        if let Some(&page) = self.holed.last().filter(|&&page| page >= least) {
            self.holed.pop();
            (self.page, self.free) = (page, self.holes.remove(page).expect("it has holes"));
        } else {
            (self.page, self.free) = (self.pages, u64::MAX);
            self.pages += 1;
        }
    }
}
