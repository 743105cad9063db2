//! Pools of items that refer to one another by index, and the [lists](list) that are threaded through them.

pub(crate) mod list;

use std::hash::{Hash, Hasher};
use std::marker::PhantomData;
use std::num::NonZeroU32;
use std::ops::{Index, IndexMut};

use o3_kernel::store::Slab;

pub(crate) use self::list::{Buckets, HashIndex, Link, List, Thread, threads};

/// The place of a `T` in its [`Pool`].
pub(crate) struct Id<T>(NonZeroU32, PhantomData<fn() -> T>);

impl<T> Id<T> {
    /// No item has the index 0, so that stands for an id that names nothing.
    #[inline]
    pub(crate) fn at(index: u32) -> Self {
        Self(
            NonZeroU32::new(index).unwrap_or(NonZeroU32::MAX),
            PhantomData,
        )
    }

    #[inline(always)]
    pub(crate) fn index(self) -> u32 {
        self.0.get()
    }
}

impl<T> Clone for Id<T> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<T> Copy for Id<T> {}

impl<T> PartialEq for Id<T> {
    fn eq(&self, other: &Self) -> bool {
        self.0 == other.0
    }
}

impl<T> Eq for Id<T> {}

impl<T> Hash for Id<T> {
    fn hash<H: Hasher>(&self, state: &mut H) {
        self.0.hash(state);
    }
}

/// Items that refer to one another. Indexing by a dead id is a bug in the matcher.
#[derive(Clone)]
pub(crate) struct Pool<T>(Slab<T>);

impl<T: Clone> Default for Pool<T> {
    fn default() -> Self {
        Self(Slab::without_zero())
    }
}

impl<T: Clone> Pool<T> {
    #[inline]
    pub(crate) fn len(&self) -> usize {
        self.0.len()
    }

    /// The id that the next item will get, so that lists can be opened for it before it is stored.
    #[inline]
    pub(crate) fn vacancy(&mut self) -> Id<T> {
        Id::at(self.0.vacancy())
    }

    #[inline]
    pub(crate) fn insert(&mut self, item: T) -> Id<T> {
        Id::at(self.0.insert(item))
    }

    #[inline(always)]
    pub(crate) fn remove(&mut self, id: Id<T>) -> T {
        self.0.remove(id.index()).expect("a live id")
    }

    /// Like [`remove`](Self::remove), and moves nothing.
    #[inline(always)]
    pub(crate) fn free(&mut self, id: Id<T>) {
        self.0.free(id.index());
    }

    #[inline]
    pub(crate) fn get(&self, id: Id<T>) -> Option<&T> {
        self.0.get(id.index())
    }

    /// See [`Slab::start_afresh`].
    pub(crate) fn start_afresh(&mut self) {
        self.0.start_afresh();
    }

    /// See [`Slab::differences`].
    pub(crate) fn differences(&self, other: &Self) -> Option<Vec<u32>> {
        let mut indexes = self.0.differences(&other.0)?;
        indexes.retain(|&index| index != 0);
        Some(indexes)
    }

    /// The ids at which two pools may differ, some of them twice.
    pub(crate) fn apart(&self, other: &Self) -> Vec<Id<T>> {
        match self.differences(other) {
            Some(indexes) => indexes.into_iter().map(Id::at).collect(),
            None => self.iter().chain(other.iter()).map(|(id, _)| id).collect(),
        }
    }

    pub(crate) fn iter(&self) -> impl Iterator<Item = (Id<T>, &T)> {
        self.0.iter().map(|(index, item)| (Id::at(index), item))
    }
}

impl<T: Clone> Index<Id<T>> for Pool<T> {
    type Output = T;

    #[inline(always)]
    fn index(&self, id: Id<T>) -> &T {
        self.get(id).expect("a live id")
    }
}

impl<T: Clone> IndexMut<Id<T>> for Pool<T> {
    #[inline(always)]
    fn index_mut(&mut self, id: Id<T>) -> &mut T {
        self.0.get_mut(id.index()).expect("a live id")
    }
}

/// What is broken, if an invariant is.
pub(crate) type Audit = Result<(), &'static str>;

pub(crate) fn require(holds: bool, otherwise: &'static str) -> Audit {
    holds.then_some(()).ok_or(otherwise)
}
