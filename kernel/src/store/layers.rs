//! What a [`Table`](super::Table) has written over a vector that it shares, or far beyond its end.
//!
//! The first writes go to a small patch of single entries, so a short what-if costs what it does. Only a
//! clone that outgrows its patch starts to copy pages, which hang in a tree of three levels.

use std::collections::HashMap;
use std::hash::BuildHasherDefault;

use triomphe::Arc;

use super::Mixer;
use super::table::is_near;

pub(super) const PAGE: u32 = 64;
const WIDTH: usize = PAGE as usize;

/// How many writes a table makes to a patch, and how large one may grow by being handed down from
/// clone to clone.
const PATCH_WRITES: usize = 1024;
const PATCH_ENTRIES: usize = 2048;

type Base<T> = Arc<Vec<Option<T>>>;
type Page<T> = [Option<T>; WIDTH];
type Root<T> = Vec<Option<Arc<Page<Arc<Page<T>>>>>>;

#[derive(Clone)]
pub(super) struct Layers<T> {
    base: Base<T>,
    /// Each page hides its part of `base` whole.
    pages: Option<Arc<Root<T>>>,
    patch: HashMap<u32, Option<T>, BuildHasherDefault<Mixer>>,
    /// No index from here on has been written.
    span: usize,
    /// The writes since these layers became one table's own. Each clone starts afresh, or else all the
    /// what-ifs on a table that is nearly due to be worked in would pay for that.
    writes: usize,
}

impl<T: Clone> Layers<T> {
    /// How much of a copy of the whole vector one write pays for.
    pub(super) const ENTRIES_PER_WRITE: usize = 4;

    pub(super) fn over(base: Base<T>) -> Self {
        Self {
            span: base.len(),
            base,
            pages: None,
            patch: HashMap::with_capacity_and_hasher(7, Default::default()),
            writes: 0,
        }
    }

    #[inline]
    pub(super) fn own(held: &mut Arc<Self>) -> &mut Self {
        let is_shared = !held.is_unique();
        let layers = Arc::make_mut(held);
        layers.writes = if is_shared { 0 } else { layers.writes + 1 };
        layers
    }

    pub(super) fn base(&self) -> &Base<T> {
        &self.base
    }

    /// Out of line, so that the many inlined reads stay short.
    #[cold]
    #[inline(never)]
    pub(super) fn get(&self, index: u32) -> Option<&T> {
        match self.patch.get(&index) {
            Some(entry) => entry.as_ref(),
            None => beneath(&self.base, &self.pages, index),
        }
    }

    #[inline]
    pub(super) fn entry(&mut self, index: u32) -> &mut Option<T> {
        self.span = self.span.max(index as usize + 1);
        let is_shared = self
            .pages
            .as_ref()
            .map_or(!self.base.is_unique(), |root| !root.is_unique());
        if is_shared && self.writes < PATCH_WRITES && self.patch.len() < PATCH_ENTRIES {
            let held = || beneath(&self.base, &self.pages, index).cloned();
            return self.patch.entry(index).or_insert_with(held);
        }
        let root = Arc::make_mut(self.pages.get_or_insert_default());
        if !self.patch.is_empty() {
            for (index, entry) in std::mem::take(&mut self.patch) {
                *place(root, &self.base, index) = entry;
            }
        }
        place(root, &self.base, index)
    }

    /// One vector of all entries, if the base is shared no longer and the entries are dense.
    pub(super) fn settle(&mut self) -> Option<Base<T>> {
        (self.base.is_unique() && is_near(self.base.len(), self.span)).then(|| self.flatten())
    }

    /// Like [`settle`](Self::settle), before a write. It also copies a vector that has been paid for.
    #[inline]
    pub(super) fn flatten_for(&mut self, position: usize) -> Option<Base<T>> {
        self.span = self.span.max(position + 1);
        match self.writes * Self::ENTRIES_PER_WRITE >= self.span {
            true => Some(self.flatten()),
            false => self.settle(),
        }
    }

    #[inline(never)]
    fn flatten(&mut self) -> Base<T> {
        let entries = Arc::make_mut(&mut self.base);
        entries.resize_with(self.span, || None);
        for (number, page) in pages(&self.pages) {
            let places = entries.iter_mut().skip(number as usize * WIDTH);
            places
                .zip(page.iter())
                .for_each(|(place, entry)| place.clone_from(entry));
        }
        for (index, entry) in self.patch.drain() {
            entries[index as usize] = entry;
        }
        self.base.clone()
    }

    /// The length of the base, and the numbers of the pages that have been written, in order.
    pub(super) fn extent(&self) -> (u32, Vec<u32>) {
        let patched = self.patch.keys().map(|index| index / PAGE);
        let mut numbers =
            Vec::from_iter(pages(&self.pages).map(|(number, _)| number).chain(patched));
        numbers.sort_unstable();
        numbers.dedup();
        (self.base.len() as u32, numbers)
    }

    /// The indexes that these layers cover, but for the pages that they share with `other`.
    pub(super) fn apart_from(&self, other: Option<&Self>) -> impl Iterator<Item = u32> {
        let is_apart = move |(number, ours): &(u32, &Page<T>)| {
            let theirs = other.and_then(|other| page(other.pages.as_ref()?, *number));
            !theirs.is_some_and(|theirs| std::ptr::eq(*ours, theirs))
        };
        let own = pages(&self.pages).filter(is_apart);
        own.flat_map(|(number, _)| number * PAGE..(number + 1) * PAGE)
            .chain(self.patch.keys().copied())
    }
}

#[inline(always)]
fn beneath<'a, T>(base: &'a Base<T>, pages: &'a Option<Arc<Root<T>>>, index: u32) -> Option<&'a T> {
    match pages.as_ref().and_then(|root| page(root, index / PAGE)) {
        Some(page) => page[index as usize % WIDTH].as_ref(),
        None => base.get(index as usize)?.as_ref(),
    }
}

fn pages<T>(root: &Option<Arc<Root<T>>>) -> impl Iterator<Item = (u32, &Page<T>)> {
    let branches = root.iter().flat_map(|root| root.iter().zip(0..));
    branches
        .filter_map(|(branch, number)| Some(branch.as_ref()?.iter().zip(number * PAGE..)))
        .flatten()
        .filter_map(|(page, number)| Some((number, page.as_deref()?)))
}

#[inline(always)]
fn page<T>(root: &Root<T>, number: u32) -> Option<&Page<T>> {
    let branch = root.get(number as usize / WIDTH)?.as_ref()?;
    branch[number as usize % WIDTH].as_deref()
}

#[inline]
fn place<'a, T: Clone>(root: &'a mut Root<T>, base: &[Option<T>], index: u32) -> &'a mut Option<T> {
    let number = index as usize / WIDTH;
    if root.len() <= number / WIDTH {
        root.resize(number / WIDTH + 1, None);
    }
    let branch = own(&mut root[number / WIDTH], &[]);
    let hidden = base.get(number * WIDTH..).unwrap_or_default();
    &mut own(&mut branch[number % WIDTH], hidden)[index as usize % WIDTH]
}

/// A private page, which starts as a copy of `hidden` if there is none yet.
#[inline(always)]
fn own<'a, T: Clone>(held: &'a mut Option<Arc<Page<T>>>, hidden: &[Option<T>]) -> &'a mut Page<T> {
    if !held.as_ref().is_some_and(Arc::is_unique) {
        copy_page(held, hidden);
    }
    let page = held.as_mut().and_then(Arc::get_mut);
    page.expect("the page was just made private")
}

/// Out of line, because a page on the stack would make every write's frame large.
#[cold]
#[inline(never)]
fn copy_page<T: Clone>(held: &mut Option<Arc<Page<T>>>, hidden: &[Option<T>]) {
    let old = held.as_deref().map_or(hidden, |page| page);
    *held = Some(Arc::new(std::array::from_fn(|offset| {
        old.get(offset)?.clone()
    })));
}
