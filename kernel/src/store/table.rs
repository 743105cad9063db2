//! The paged vector under every other container.
//!
//! A table is a tree of three levels with 64 entries to a page. Clones share pages and a write
//! copies the path to its entry. The pages are `triomphe` pointers, which have no weak count, so
//! asking "is this page mine alone?" is a plain load and an unshared write does no atomic operation.
//!
//! Copying a path costs about a microsecond, which a short what-if would pay dozens of times. So
//! while the root is shared, writes go to a small patch of single entries, and only a clone that
//! outgrows its patch starts to copy pages. The price is a second lookup while a patch exists.

use std::collections::HashMap;
use std::hash::{BuildHasherDefault, Hasher};

use triomphe::Arc;

pub(super) const PAGE: u32 = 64;
const WIDTH: usize = PAGE as usize;

/// How many writes a table makes to a patch, and how large one may grow by being handed down from
/// clone to clone.
const PATCH_WRITES: u32 = 1024;
const PATCH_ENTRIES: usize = 2048;

type Page<T> = [Option<T>; WIDTH];
type Root<T> = Vec<Option<Arc<Page<Arc<Page<T>>>>>>;
type Patch<T> = HashMap<u32, Option<T>, BuildHasherDefault<IndexHasher>>;

/// A sparse array, indexed by small numbers, that is cheap to clone.
#[derive(Clone)]
pub struct Table<T>(Shape<T>);

#[derive(Clone)]
enum Shape<T> {
    Empty,
    /// Every index is below [`PAGE`], so a small table stays small.
    Short(Arc<Vec<Option<T>>>),
    Paged(Paged<T>),
}

#[derive(Clone)]
struct Paged<T> {
    root: Arc<Root<T>>,
    patch: Option<Arc<Patch<T>>>,
    /// The writes since the patch became this table's own. Each clone starts afresh, or else all the
    /// what-ifs on a table with a nearly full patch would pay for working it in.
    writes: u32,
    /// The page of the last removal. It is freed, if empty, once removals move elsewhere, so that
    /// one entry coming and going does not allocate a page each time.
    thinned: u32,
}

impl<T> Default for Table<T> {
    fn default() -> Self {
        Self(Shape::Empty)
    }
}

impl<T: Clone> Table<T> {
    /// The entry at `index`.
    #[inline(always)]
    pub fn get(&self, index: u32) -> Option<&T> {
        match &self.0 {
            Shape::Paged(paged) => paged.get(index),
            Shape::Short(entries) => entries.get(index as usize)?.as_ref(),
            Shape::Empty => None,
        }
    }

    /// The place at `index`, made private to this table so that it can be filled or changed.
    #[inline]
    pub fn entry(&mut self, index: u32) -> &mut Option<T> {
        if !matches!(self.0, Shape::Paged(_)) {
            self.make_room(index);
        }
        match &mut self.0 {
            Shape::Paged(paged) => paged.entry(index),
            Shape::Short(entries) => {
                let entries = Arc::make_mut(entries);
                if entries.len() <= index as usize {
                    entries.resize(index as usize + 1, None);
                }
                &mut entries[index as usize]
            }
            Shape::Empty => unreachable!("room was just made"),
        }
    }

    /// Takes out the entry at `index`. Pages that empty are given back.
    #[inline]
    pub fn remove(&mut self, index: u32) -> Option<T> {
        self.get(index)?;
        let removed = self.entry(index).take();
        if let Shape::Paged(paged) = &mut self.0
            && paged.thinned != index / PAGE
        {
            let page = std::mem::replace(&mut paged.thinned, index / PAGE);
            paged.free_if_empty(page);
        }
        removed
    }

    /// Works the patch in, if no clone is left to be kept apart from.
    #[inline]
    #[doc(hidden)]
    pub fn settle(&mut self) {
        if let Shape::Paged(paged) = &mut self.0
            && paged.patch.is_some()
            && paged.root.is_unique()
        {
            paged.flush();
        }
    }

    /// The entries in the order of their indexes.
    pub fn iter(&self) -> impl Iterator<Item = (u32, &T)> {
        let pages = match &self.0 {
            Shape::Empty => Vec::new(),
            Shape::Short(_) => vec![0],
            Shape::Paged(paged) => paged.pages_in_use(),
        };
        pages
            .into_iter()
            .flat_map(|page| (0..PAGE).map(move |offset| page * PAGE + offset))
            .filter_map(|index| Some((index, self.get(index)?)))
    }

    #[inline]
    fn make_room(&mut self, index: u32) {
        if index >= PAGE {
            self.spread_over_pages();
        } else if matches!(self.0, Shape::Empty) {
            self.0 = Shape::Short(Arc::new(Vec::with_capacity(index as usize + 1)));
        }
    }

    #[cold]
    fn spread_over_pages(&mut self) {
        let mut root = Root::new();
        for (index, entry) in self.iter() {
            *place(&mut root, index) = Some(entry.clone());
        }
        self.0 = Shape::Paged(Paged {
            root: Arc::new(root),
            patch: None,
            writes: 0,
            thinned: 0,
        });
    }
}

impl<T: Clone> Paged<T> {
    #[inline(always)]
    fn get(&self, index: u32) -> Option<&T> {
        if let Some(patch) = &self.patch
            && let Some(entry) = patched(patch, index)
        {
            return entry.as_ref();
        }
        page(&self.root, index / PAGE)?[index as usize % WIDTH].as_ref()
    }

    #[inline]
    fn entry(&mut self, index: u32) -> &mut Option<T> {
        if self.patch.is_none() && self.root.is_unique() {
            place(Arc::make_mut(&mut self.root), index)
        } else {
            self.shared_entry(index)
        }
    }

    #[inline(never)]
    fn shared_entry(&mut self, index: u32) -> &mut Option<T> {
        self.writes = match self.patch.as_ref().is_some_and(Arc::is_unique) {
            true => self.writes + 1,
            false => 0,
        };
        let has_room = self.writes < PATCH_WRITES
            && self.patch.as_ref().is_none_or(|p| p.len() < PATCH_ENTRIES);
        if has_room && !self.root.is_unique() {
            let root = &self.root;
            let new = || Arc::new(Patch::with_capacity_and_hasher(14, Default::default()));
            return Arc::make_mut(self.patch.get_or_insert_with(new))
                .entry(index)
                .or_insert_with(|| page(root, index / PAGE)?[index as usize % WIDTH].clone());
        }
        place(self.flush(), index)
    }

    fn flush(&mut self) -> &mut Root<T> {
        let root = Arc::make_mut(&mut self.root);
        if let Some(patch) = self.patch.take() {
            for (index, entry) in Arc::unwrap_or_clone(patch) {
                *place(root, index) = entry;
            }
        }
        root
    }

    fn free_if_empty(&mut self, number: u32) {
        if page(&self.root, number).is_some_and(|page| page.iter().all(Option::is_none))
            && let Some(root) = Arc::get_mut(&mut self.root)
            && let Some(held) = root.get_mut(number as usize / WIDTH)
            && let Some(branch) = held
        {
            Arc::make_mut(branch)[number as usize % WIDTH] = None;
            if branch.iter().all(Option::is_none) {
                *held = None;
            }
        }
    }

    fn pages_in_use(&self) -> Vec<u32> {
        let patched = self.patch.iter().flat_map(|patch| patch.keys());
        let mut pages: Vec<u32> = (0..self.root.len() as u32 * PAGE)
            .filter(|&number| page(&self.root, number).is_some())
            .chain(patched.map(|index| index / PAGE))
            .collect();
        pages.sort_unstable();
        pages.dedup();
        pages
    }
}

/// Out of line, so that the many inlined reads stay short.
#[inline(never)]
fn patched<T>(patch: &Patch<T>, index: u32) -> Option<&Option<T>> {
    patch.get(&index)
}

#[inline(always)]
fn page<T>(root: &Root<T>, number: u32) -> Option<&Page<T>> {
    let branch = root.get(number as usize / WIDTH)?.as_ref()?;
    branch[number as usize % WIDTH].as_deref()
}

#[inline]
fn place<T: Clone>(root: &mut Root<T>, index: u32) -> &mut Option<T> {
    let number = index as usize / WIDTH;
    if root.len() <= number / WIDTH {
        root.resize(number / WIDTH + 1, None);
    }
    let branch = own(&mut root[number / WIDTH]);
    &mut own(&mut branch[number % WIDTH])[index as usize % WIDTH]
}

#[inline(always)]
fn own<T: Clone>(held: &mut Option<Arc<Page<T>>>) -> &mut Page<T> {
    if !held.as_ref().is_some_and(Arc::is_unique) {
        copy_page(held);
    }
    let page = held.as_mut().and_then(Arc::get_mut);
    page.expect("the page was just made private")
}

/// Out of line, because a page on the stack would make every write's frame large.
#[cold]
#[inline(never)]
fn copy_page<T: Clone>(held: &mut Option<Arc<Page<T>>>) {
    *held = Some(Arc::new(match held {
        Some(page) => Page::clone(page),
        None => [const { None }; WIDTH],
    }));
}

/// One multiplication is enough to spread table indexes.
#[derive(Default)]
struct IndexHasher(u64);

impl Hasher for IndexHasher {
    fn finish(&self) -> u64 {
        self.0.rotate_left(26)
    }

    fn write(&mut self, bytes: &[u8]) {
        bytes.iter().for_each(|&byte| self.write_u32(byte.into()));
    }

    fn write_u32(&mut self, index: u32) {
        self.0 = (self.0 ^ u64::from(index)).wrapping_mul(0x9e37_79b9_7f4a_7c15);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn filled(count: u32) -> Table<u32> {
        let mut table = Table::default();
        (0..count).for_each(|index| *table.entry(index) = Some(index));
        table
    }

    fn paged(table: &Table<u32>) -> &Paged<u32> {
        match &table.0 {
            Shape::Paged(paged) => paged,
            _ => panic!("the table is short"),
        }
    }

    #[test]
    fn a_clone_copies_no_page_until_its_patch_is_full() {
        let base = filled(100_000);
        let mut clone = base.clone();
        (0..PATCH_WRITES).for_each(|n| *clone.entry(n * 50) = Some(0));
        assert!(Arc::ptr_eq(&paged(&base).root, &paged(&clone).root));

        *clone.entry(1) = Some(0);
        assert!(paged(&clone).patch.is_none());
        assert_eq!((clone.get(100), base.get(100)), (Some(&0), Some(&100)));
    }

    #[test]
    fn emptied_pages_are_given_back() {
        let mut table = filled(100_000);
        (0..100_000).for_each(|index| assert_eq!(table.remove(index), Some(index)));
        assert_eq!(paged(&table).pages_in_use().len(), 1);
    }
}
