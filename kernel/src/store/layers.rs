//! What a [`Table`](super::Table) has written over a vector that it shares, or far beyond its end.
//!
//! The first writes go to a small patch of single entries, so a short what-if costs what it does. Only a
//! clone that outgrows its patch starts to copy pages, which hang in a tree of three levels.
//!
//! A clone of a clone lays its patch over the one that it inherits. Patches of about the same size are merged, so
//! there are only a few, however deep worlds nest.

use triomphe::Arc;

use super::patch::Patch;
use super::table::is_near;

pub(super) const PAGE: u32 = 64;
const WIDTH: usize = PAGE as usize;

/// How many writes a table makes to a patch. One may grow further by being handed down from clone to clone.
const PATCH_WRITES: usize = 1024;

/// How many bytes can be copied into new memory in the time that a write loses here.
const BYTES_PER_WRITE: usize = 32;

/// A patch of up to this many entries is copied, which costs less than looking through it.
const SMALL_PATCH: usize = 8;

type Vector<T> = Arc<Vec<Option<T>>>;
type Page<T> = [Option<T>; WIDTH];
type Root<T> = Vec<Option<Arc<Page<Arc<Page<T>>>>>>;

#[derive(Clone)]
pub(super) struct Layers<T> {
    ground: Ground<T>,
    /// Each page hides its part of the ground whole.
    pages: Option<Arc<Root<T>>>,
    patch: Patch<T>,
    /// The layers that these were cloned from, of which only the patches count.
    inherited: Option<Arc<Layers<T>>>,
    /// How many entries those have.
    inherited_len: usize,
    /// No index from here on has been written.
    span: usize,
    /// The writes since these layers became one table's own. Each clone starts afresh, or else all the
    /// what-ifs on a table that is nearly due to be worked in would pay for that.
    writes: usize,
}

/// The vectors that are written over.
#[derive(Clone)]
struct Ground<T> {
    base: Vector<T>,
    /// A table's tail that has come to be shared too, and its first index, which starts a page.
    tail: Option<(u32, Vector<T>)>,
}

impl<T> Ground<T> {
    #[inline]
    fn len(&self) -> usize {
        self.tail.as_ref().map_or(self.base.len(), |(first, tail)| {
            *first as usize + tail.len()
        })
    }
    /// The entries from `index` on, as far as they lie in one vector.
    #[inline]
    fn from(&self, index: u32) -> &[Option<T>] {
        let rest = match &self.tail {
            Some((first, tail)) if index >= *first => tail.get((index - first) as usize..),
            _ => self.base.get(index as usize..),
        };
        rest.unwrap_or_default()
    }

    #[inline]
    fn under<'a>(&'a self, pages: &'a Option<Arc<Root<T>>>, index: u32) -> Option<&'a T> {
        match pages.as_ref().and_then(|root| page(root, index / PAGE)) {
            Some(page) => page[index as usize % WIDTH].as_ref(),
            None => self.from(index).first()?.as_ref(),
        }
    }
}

impl<T: Clone> Layers<T> {
    pub(super) fn over(base: Vector<T>) -> Self {
        Self {
            span: base.len(),
            ground: Ground { base, tail: None },
            pages: None,
            patch: Patch::default(),
            inherited: None,
            inherited_len: 0,
            writes: 0,
        }
    }

    #[inline]
    pub(super) fn own(held: &mut Arc<Self>) -> &mut Self {
        if !held.is_unique() {
            *held = Arc::new(Self::heir(held));
        }
        let layers = Arc::get_mut(held).expect("they were just made private");
        layers.writes += 1;
        if layers.inherited.is_some() {
            layers.take_over_unshared();
        }
        layers
    }

    #[inline(never)]
    fn heir(shared: &Arc<Self>) -> Self {
        let is_due = |layers: &Self| {
            let (len, inherited) = (layers.patch.len(), layers.inherited.as_ref());
            len > SMALL_PATCH && inherited.is_some_and(|inherited| inherited.patch.len() <= 2 * len)
        };
        if shared.patch.len() > SMALL_PATCH && !is_due(shared) {
            return Self {
                ground: shared.ground.clone(),
                pages: shared.pages.clone(),
                patch: Patch::default(),
                inherited: Some(shared.clone()),
                inherited_len: shared.inherited_len + shared.patch.len(),
                span: shared.span,
                writes: 0,
            };
        }
        let mut heir = Self {
            writes: 0,
            ..Self::clone(shared)
        };
        while is_due(&heir) {
            heir.merge_inherited();
        }
        heir
    }

    /// Works the nearest inherited patch into its own. Answers whether there was one.
    fn merge_inherited(&mut self) -> bool {
        let Some(inherited) = self.inherited.take() else {
            return false;
        };
        (self.inherited, self.inherited_len) =
            (inherited.inherited.clone(), inherited.inherited_len);
        let below =
            Arc::try_unwrap(inherited).map_or_else(|shared| shared.patch.clone(), |own| own.patch);
        for (index, entry) in std::mem::replace(&mut self.patch, below).take() {
            *self.patch.entry(index, || None) = entry;
        }
        true
    }

    /// Lets go of inherited layers that no table has any more, since they keep the ground shared.
    pub(super) fn take_over_unshared(&mut self) {
        while self.inherited.as_ref().is_some_and(Arc::is_unique) {
            self.merge_inherited();
        }
    }

    /// Its own patch, and then those that it inherits.
    #[inline]
    fn patches(&self) -> impl Iterator<Item = &Patch<T>> {
        std::iter::successors(Some(self), |layers| layers.inherited.as_deref())
            .map(|layers| &layers.patch)
    }

    pub(super) fn base(&self) -> &[Option<T>] {
        &self.ground.base
    }

    pub(super) fn tail(&self) -> Option<(u32, &[Option<T>])> {
        self.ground
            .tail
            .as_ref()
            .map(|(first, tail)| (*first, &tail[..]))
    }

    /// Where a tail that is to hold `index` would start, if one can be begun.
    #[inline]
    pub(super) fn start_of_tail(&self, index: u32) -> Option<u32> {
        let (len, first) = (self.ground.base.len(), self.span.next_multiple_of(WIDTH));
        let is_next = (first..first + 2 * WIDTH).contains(&(index as usize));
        (is_next && len >= WIDTH && is_near(len, first) && self.ground.tail.is_none())
            .then_some(first as u32)
    }

    /// Takes in a tail that began where [`start_of_tail`](Self::start_of_tail) said.
    pub(super) fn bury(&mut self, first: u32, tail: Vector<T>) {
        self.span = first as usize + tail.len();
        self.ground.tail = Some((first, tail));
    }

    /// Out of line, so that the many inlined reads stay short.
    #[cold]
    #[inline(never)]
    pub(super) fn get(&self, index: u32) -> Option<&T> {
        match self.patches().find_map(|patch| patch.get(index)) {
            Some(entry) => entry.as_ref(),
            None => self.ground.under(&self.pages, index),
        }
    }

    #[inline]
    pub(super) fn entry(&mut self, index: u32) -> &mut Option<T> {
        self.span = self.span.max(index as usize + 1);
        let is_shared = self
            .pages
            .as_ref()
            .map_or(!self.ground.base.is_unique(), |root| !root.is_unique());
        if is_shared
            && self.writes < PATCH_WRITES
            && self.patch.len() + self.inherited_len < Patch::<T>::LIMIT
        {
            return self.patch.entry(index, || match &self.inherited {
                Some(inherited)
                    if let Some(entry) = inherited.patches().find_map(|patch| patch.get(index)) =>
                {
                    entry.clone()
                }
                _ => self.ground.under(&self.pages, index).cloned(),
            });
        }
        while self.merge_inherited() {}
        let root = Arc::make_mut(self.pages.get_or_insert_default());
        if self.patch.len() > 0 {
            for (index, entry) in self.patch.take() {
                *place(root, &self.ground, index) = entry;
            }
        }
        place(root, &self.ground, index)
    }

    /// Whether it is plain that a write at `index` goes on as the last did, in a table whose tail starts at `first`.
    #[inline]
    pub(super) fn is_patching(&self, index: u32, first: u32) -> bool {
        let below = if first == 0 {
            self.ground.base.len()
        } else {
            first as usize
        };
        (index as usize) < below && !self.ground.base.is_unique() && !self.has_paid_for(0)
    }

    /// Whether the base is shared no longer, and the entries up to `position` are dense.
    #[inline]
    pub(super) fn is_settled_for(&self, position: usize) -> bool {
        self.ground.base.is_unique() && is_near(self.ground.len(), self.span.max(position))
    }

    /// Whether the writes so far have paid for a copy of all entries up to `position`.
    #[inline]
    pub(super) fn has_paid_for(&self, position: usize) -> bool {
        self.writes * BYTES_PER_WRITE >= self.span.max(position + 1) * size_of::<Option<T>>()
    }

    /// One vector of all entries.
    #[inline(never)]
    pub(super) fn flatten(mut self) -> Vector<T> {
        while self.merge_inherited() {}
        let Ground { mut base, tail } = self.ground;
        let entries = Arc::make_mut(&mut base);
        if let Some((first, tail)) = tail {
            entries.resize_with(first as usize, || None);
            entries.append(&mut Arc::unwrap_or_clone(tail));
        }
        entries.resize_with(self.span, || None);
        for (number, page) in pages(&self.pages) {
            let places = entries.iter_mut().skip(number as usize * WIDTH);
            places
                .zip(page.iter())
                .for_each(|(place, entry)| place.clone_from(entry));
        }
        for (index, entry) in self.patch.take() {
            entries[index as usize] = entry;
        }
        base
    }

    /// The length of the ground, and the numbers of the pages that have been written, in order.
    pub(super) fn extent(&self) -> (u32, Vec<u32>) {
        let patched = self
            .patches()
            .flat_map(Patch::indexes)
            .map(|index| index / PAGE);
        let mut numbers =
            Vec::from_iter(pages(&self.pages).map(|(number, _)| number).chain(patched));
        numbers.sort_unstable();
        numbers.dedup();
        (self.ground.len() as u32, numbers)
    }

    /// The indexes that have been written over the ground, but for the pages that `other` shares.
    pub(super) fn apart_from(&self, other: Option<&Self>) -> impl Iterator<Item = u32> {
        let is_apart = move |(number, ours): &(u32, &Page<T>)| {
            let theirs = other.and_then(|other| page(other.pages.as_ref()?, *number));
            !theirs.is_some_and(|theirs| std::ptr::eq(*ours, theirs))
        };
        let own = pages(&self.pages).filter(is_apart);
        own.flat_map(|(number, _)| number * PAGE..(number + 1) * PAGE)
            .chain(self.patches().flat_map(Patch::indexes))
    }
}

fn pages<T>(root: &Option<Arc<Root<T>>>) -> impl Iterator<Item = (u32, &Page<T>)> {
    let branches = root.iter().flat_map(|root| root.iter().zip(0..));
    branches
        .filter_map(|(branch, number)| Some(branch.as_ref()?.iter().zip(number * PAGE..)))
        .flatten()
        .filter_map(|(page, number)| Some((number, page.as_deref()?)))
}

#[inline]
fn page<T>(root: &Root<T>, number: u32) -> Option<&Page<T>> {
    let branch = root.get(number as usize / WIDTH)?.as_ref()?;
    branch[number as usize % WIDTH].as_deref()
}

#[inline]
fn place<'a, T: Clone>(root: &'a mut Root<T>, ground: &Ground<T>, index: u32) -> &'a mut Option<T> {
    let number = index as usize / WIDTH;
    if root.len() <= number / WIDTH {
        root.resize(number / WIDTH + 1, None);
    }
    let branch = own(&mut root[number / WIDTH], &[]);
    let hidden = ground.from(index / PAGE * PAGE);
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
