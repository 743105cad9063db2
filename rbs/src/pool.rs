//! Pools of items, and doubly linked lists threaded through them by index.

use std::hash::{Hash, Hasher};
use std::marker::PhantomData;
use std::num::NonZeroU32;
use std::ops::{Index, IndexMut};

use o3_kernel::store::{Map, Slab};

/// The place of a `T` in its [`Pool`].
pub(crate) struct Id<T>(NonZeroU32, PhantomData<fn() -> T>);

impl<T> Id<T> {
    #[inline(always)]
    pub(crate) fn at(index: u32) -> Self {
        Self(
            NonZeroU32::new(index.wrapping_add(1)).expect("fewer than 2^32 items"),
            PhantomData,
        )
    }

    #[inline(always)]
    pub(crate) fn index(self) -> u32 {
        self.0.get() - 1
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

impl<T> Default for Pool<T> {
    fn default() -> Self {
        Self(Slab::default())
    }
}

impl<T: Clone> Pool<T> {
    #[inline]
    pub(crate) fn len(&self) -> usize {
        self.0.len()
    }

    /// The id that the next item will get, so that lists can be opened for it before it is stored.
    #[inline(always)]
    pub(crate) fn vacancy(&mut self) -> Id<T> {
        Id::at(self.0.vacancy())
    }

    #[inline(always)]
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

    #[inline(always)]
    pub(crate) fn get(&self, id: Id<T>) -> Option<&T> {
        self.0.get(id.index())
    }

    /// See [`Slab::start_afresh`].
    pub(crate) fn start_afresh(&mut self) {
        self.0.start_afresh();
    }

    /// See [`Slab::differences`].
    pub(crate) fn differences(&self, other: &Self) -> Option<Vec<u32>> {
        self.0.differences(&other.0)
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

/// One of the lists that an item can be on: it says which field of the item holds the link.
pub(crate) trait Thread: Copy {
    type Item: Clone;

    fn link(item: &Self::Item) -> Link<Self>;
    fn link_mut(item: &mut Self::Item) -> &mut Link<Self>;
}

macro_rules! threads {
    ($($name:ident: $item:ident.$field:ident,)*) => {$(
        #[derive(Clone, Copy)]
        pub(crate) struct $name;

        impl $crate::pool::Thread for $name {
            type Item = $item;

            #[inline(always)]
            fn link(item: &$item) -> Link<Self> {
                item.$field
            }

            #[inline(always)]
            fn link_mut(item: &mut $item) -> &mut Link<Self> {
                &mut item.$field
            }
        }
    )*};
}

pub(crate) use threads;

/// An item's neighbours on one list.
#[derive(Clone)]
pub(crate) struct Link<L: Thread> {
    pub(crate) previous: Option<Id<L::Item>>,
    pub(crate) next: Option<Id<L::Item>>,
}

/// The two ends of a list.
#[derive(Clone)]
pub(crate) struct List<L: Thread> {
    pub(crate) first: Option<Id<L::Item>>,
    pub(crate) last: Option<Id<L::Item>>,
}

impl<L: Thread> Copy for Link<L> {}

impl<L: Thread> Copy for List<L> {}

impl<L: Thread> Default for Link<L> {
    fn default() -> Self {
        Self {
            previous: None,
            next: None,
        }
    }
}

impl<L: Thread> Default for List<L> {
    fn default() -> Self {
        Self {
            first: None,
            last: None,
        }
    }
}

impl<L: Thread> Link<L> {
    /// Makes the neighbours point to `id`, which is to have this link.
    #[inline(always)]
    pub(crate) fn close(self, pool: &mut Pool<L::Item>, id: Id<L::Item>) -> Self {
        List::default().point(pool, self, Some(id), Some(id));
        self
    }
}

impl<L: Thread> List<L> {
    #[inline(always)]
    pub(crate) fn is_empty(self) -> bool {
        self.first.is_none()
    }

    #[inline(always)]
    pub(crate) fn push_front(&mut self, pool: &mut Pool<L::Item>, id: Id<L::Item>) {
        self.insert(pool, id, None, self.first);
    }

    #[inline(always)]
    pub(crate) fn push_back(&mut self, pool: &mut Pool<L::Item>, id: Id<L::Item>) {
        self.insert(pool, id, self.last, None);
    }

    /// Makes `id` the first item, and answers the link that it must [close](Link::close) and be stored with.
    #[inline(always)]
    pub(crate) fn open_front(&mut self, id: Id<L::Item>) -> Link<L> {
        self.last.get_or_insert(id);
        Link {
            previous: None,
            next: self.first.replace(id),
        }
    }

    /// Like [`open_front`](Self::open_front), at the other end.
    #[inline(always)]
    pub(crate) fn open_back(&mut self, id: Id<L::Item>) -> Link<L> {
        self.first.get_or_insert(id);
        Link {
            previous: self.last.replace(id),
            next: None,
        }
    }

    /// Takes out the item that had `link`.
    #[inline(always)]
    pub(crate) fn close_over(&mut self, pool: &mut Pool<L::Item>, link: Link<L>) {
        self.point(pool, link, link.next, link.previous);
    }

    /// Puts an item after the first ones, as far as it must `pass` them.
    #[inline(always)]
    pub(crate) fn insert_from_front(
        &mut self,
        pool: &mut Pool<L::Item>,
        id: Id<L::Item>,
        pass: impl Fn(&L::Item) -> bool,
    ) {
        let (mut previous, mut next) = (None, self.first);
        while let Some(item) = next.map(|next| &pool[next]).filter(|item| pass(item)) {
            (previous, next) = (next, L::link(item).next);
        }
        self.insert(pool, id, previous, next);
    }

    /// Puts an item before the last ones, as far as it must `pass` them.
    #[inline(always)]
    pub(crate) fn insert_from_back(
        &mut self,
        pool: &mut Pool<L::Item>,
        id: Id<L::Item>,
        pass: impl Fn(&L::Item) -> bool,
    ) {
        let (mut previous, mut next) = (self.last, None);
        while let Some(item) = previous
            .map(|previous| &pool[previous])
            .filter(|item| pass(item))
        {
            (previous, next) = (L::link(item).previous, previous);
        }
        self.insert(pool, id, previous, next);
    }

    #[inline(always)]
    fn insert(
        &mut self,
        pool: &mut Pool<L::Item>,
        id: Id<L::Item>,
        previous: Option<Id<L::Item>>,
        next: Option<Id<L::Item>>,
    ) {
        *L::link_mut(&mut pool[id]) = Link { previous, next };
        self.point(pool, Link { previous, next }, Some(id), Some(id));
    }

    #[inline(always)]
    pub(crate) fn remove(&mut self, pool: &mut Pool<L::Item>, id: Id<L::Item>) {
        self.close_over(pool, L::link(&pool[id]));
    }

    /// Makes the neighbours, or the ends where there are none, point `forward` and `back`.
    #[inline(always)]
    fn point(
        &mut self,
        pool: &mut Pool<L::Item>,
        neighbours: Link<L>,
        forward: Option<Id<L::Item>>,
        back: Option<Id<L::Item>>,
    ) {
        match neighbours.previous {
            Some(previous) => L::link_mut(&mut pool[previous]).next = forward,
            None => self.first = forward,
        }
        match neighbours.next {
            Some(next) => L::link_mut(&mut pool[next]).previous = back,
            None => self.last = back,
        }
    }

    #[inline]
    pub(crate) fn iter(self, pool: &Pool<L::Item>) -> impl Iterator<Item = Id<L::Item>> {
        std::iter::successors(self.first, |&id| L::link(&pool[id]).next)
    }
}

/// What is broken, if an invariant is.
pub(crate) type Audit = Result<(), &'static str>;

pub(crate) fn require(holds: bool, otherwise: &'static str) -> Audit {
    holds.then_some(()).ok_or(otherwise)
}

impl<T: Clone> Pool<T> {
    /// Checks that `lists` are well linked, and that each has just the items whose `home` is its key.
    pub(crate) fn audit<K: PartialEq, L: Thread<Item = T>>(
        &self,
        lists: impl IntoIterator<Item = (K, List<L>)>,
        home: impl Fn(&T) -> Option<K>,
        otherwise: &'static str,
    ) -> Audit {
        let mut listed = 0;
        for (key, list) in lists {
            let (mut previous, mut next) = (None, list.first);
            while let Some(id) = next {
                let item = self.get(id).ok_or(otherwise)?;
                require(
                    L::link(item).previous == previous && home(item).as_ref() == Some(&key),
                    otherwise,
                )?;
                (previous, next, listed) = (next, L::link(item).next, listed + 1);
            }
            require(list.last == previous, otherwise)?;
        }
        require(
            listed == self.iter().filter(|(_, item)| home(item).is_some()).count(),
            otherwise,
        )
    }
}

/// A list for each key. Empty lists take no room.
#[derive(Clone)]
pub(crate) struct Buckets<K, L: Thread>(Map<K, List<L>>);

impl<K, L: Thread> Default for Buckets<K, L> {
    fn default() -> Self {
        Self(Map::default())
    }
}

impl<K: Clone + Eq + Hash, L: Thread> Buckets<K, L> {
    #[inline]
    pub(crate) fn len(&self) -> usize {
        self.0.len()
    }

    #[inline(always)]
    pub(crate) fn get(&self, key: &K) -> List<L> {
        self.0.get(key).copied().unwrap_or_default()
    }

    pub(crate) fn unordered(&self) -> impl Iterator<Item = (K, List<L>)> {
        self.0.unordered().cloned()
    }

    /// The list of `key`, to have an item pushed onto it.
    #[inline(always)]
    pub(crate) fn at(&mut self, key: K) -> &mut List<L> {
        self.0.get_or_insert_with(key, List::default)
    }

    #[inline(always)]
    pub(crate) fn remove(&mut self, key: &K, pool: &mut Pool<L::Item>, id: Id<L::Item>) {
        self.close_over(key, pool, L::link(&pool[id]));
    }

    /// Takes out the item that had `link`.
    #[inline(always)]
    pub(crate) fn close_over(&mut self, key: &K, pool: &mut Pool<L::Item>, link: Link<L>) {
        match (link.previous, link.next) {
            (None, None) => drop(self.0.remove(key)),
            (Some(_), Some(_)) => List::default().close_over(pool, link),
            _ => self
                .0
                .get_mut(key)
                .expect("the item's list")
                .close_over(pool, link),
        }
    }
}
