//! Doubly linked lists whose links are fields of their items, so that joining and leaving one allocates nothing.
//!
//! A list is only the id of its first item. The last item has no next, and is the *previous* of the first. So both
//! ends are at hand, and an empty list costs four bytes.

use std::hash::Hash;

use o3_kernel::store::{ByHash, Map};

use super::{Audit, Id, Pool, require};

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

            #[inline]
            fn link(item: &$item) -> Link<Self> {
                item.$field
            }

            #[inline]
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
    previous: Id<L::Item>,
    pub(crate) next: Option<Id<L::Item>>,
}

#[derive(Clone)]
pub(crate) struct List<L: Thread> {
    pub(crate) first: Option<Id<L::Item>>,
}

impl<L: Thread> Copy for Link<L> {}

impl<L: Thread> Copy for List<L> {}

/// The link of an item that is on no list.
impl<L: Thread> Default for Link<L> {
    fn default() -> Self {
        Self::alone(Id::at(0))
    }
}

impl<L: Thread> Default for List<L> {
    fn default() -> Self {
        Self { first: None }
    }
}

impl<L: Thread> Link<L> {
    fn alone(id: Id<L::Item>) -> Self {
        Self {
            previous: id,
            next: None,
        }
    }
}

/// A list that has got a new first item, which the old one does not point to yet.
#[must_use]
pub(crate) struct Opened<L: Thread>(List<L>);

impl<L: Thread> Opened<L> {
    /// Answers the link that `id` must be stored with.
    #[inline]
    pub(crate) fn close(self, pool: &mut Pool<L::Item>, id: Id<L::Item>) -> Link<L> {
        let next = self.0.first;
        let previous = match next {
            Some(next) => std::mem::replace(&mut L::link_mut(&mut pool[next]).previous, id),
            None => id,
        };
        Link { previous, next }
    }
}

impl<L: Thread> List<L> {
    #[inline]
    pub(crate) fn is_empty(self) -> bool {
        self.first.is_none()
    }

    #[inline]
    pub(crate) fn last(self, pool: &Pool<L::Item>) -> Option<Id<L::Item>> {
        Some(L::link(&pool[self.first?]).previous)
    }

    #[inline]
    pub(crate) fn iter(self, pool: &Pool<L::Item>) -> impl Iterator<Item = Id<L::Item>> {
        std::iter::successors(self.first, |&id| L::link(&pool[id]).next)
    }

    /// The item before `id`.
    #[inline]
    pub(crate) fn before(self, pool: &Pool<L::Item>, id: Id<L::Item>) -> Option<Id<L::Item>> {
        (Some(id) != self.first).then(|| L::link(&pool[id]).previous)
    }

    /// The items from last to first.
    #[inline]
    pub(crate) fn iter_back(self, pool: &Pool<L::Item>) -> impl Iterator<Item = Id<L::Item>> {
        std::iter::successors(self.last(pool), move |&id| self.before(pool, id))
    }

    /// Makes `id` the first item. It takes two steps, since a list may lie in the pool of its own items.
    #[inline]
    pub(crate) fn open_front(&mut self, id: Id<L::Item>) -> Opened<L> {
        Opened(std::mem::replace(self, Self { first: Some(id) }))
    }

    /// Makes `id` the last item, and answers the link that it must be stored with.
    #[inline]
    pub(crate) fn open_back(&mut self, pool: &mut Pool<L::Item>, id: Id<L::Item>) -> Link<L> {
        let Some(first) = self.first else {
            self.first = Some(id);
            return Link::alone(id);
        };
        let last = std::mem::replace(&mut L::link_mut(&mut pool[first]).previous, id);
        L::link_mut(&mut pool[last]).next = Some(id);
        Link::alone(last)
    }

    #[inline]
    pub(crate) fn push_front(&mut self, pool: &mut Pool<L::Item>, id: Id<L::Item>) {
        *L::link_mut(&mut pool[id]) = self.open_front(id).close(pool, id);
    }

    #[inline]
    pub(crate) fn push_back(&mut self, pool: &mut Pool<L::Item>, id: Id<L::Item>) {
        *L::link_mut(&mut pool[id]) = self.open_back(pool, id);
    }

    /// Puts an item after the first ones, as far as it must `pass` them.
    pub(crate) fn insert_from_front(
        &mut self,
        pool: &mut Pool<L::Item>,
        id: Id<L::Item>,
        pass: impl Fn(&L::Item) -> bool,
    ) {
        let next = self.iter(pool).find(|&item| !pass(&pool[item]));
        self.insert_before(pool, id, next);
    }

    /// Puts an item before the last ones, as far as it must `pass` them.
    pub(crate) fn insert_from_back(
        &mut self,
        pool: &mut Pool<L::Item>,
        id: Id<L::Item>,
        pass: impl Fn(&L::Item) -> bool,
    ) {
        let next = self
            .iter_back(pool)
            .take_while(|&item| pass(&pool[item]))
            .last();
        self.insert_before(pool, id, next);
    }

    fn insert_before(
        &mut self,
        pool: &mut Pool<L::Item>,
        id: Id<L::Item>,
        next: Option<Id<L::Item>>,
    ) {
        if next.is_none() {
            return self.push_back(pool, id);
        }
        let link = Opened(Self { first: next }).close(pool, id);
        *L::link_mut(&mut pool[id]) = link;
        match next == self.first {
            true => self.first = Some(id),
            false => L::link_mut(&mut pool[link.previous]).next = Some(id),
        }
    }

    #[inline(always)]
    pub(crate) fn remove(&mut self, pool: &mut Pool<L::Item>, id: Id<L::Item>) {
        self.close_over(pool, id, L::link(&pool[id]));
    }

    /// Takes out `id`, which had `link` and may be gone from the pool.
    #[inline(always)]
    pub(crate) fn close_over(&mut self, pool: &mut Pool<L::Item>, id: Id<L::Item>, link: Link<L>) {
        match self.first == Some(id) {
            true => self.first = link.next,
            false => L::link_mut(&mut pool[link.previous]).next = link.next,
        }
        if let Some(after) = link.next.or(self.first) {
            L::link_mut(&mut pool[after]).previous = link.previous;
        }
    }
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
                let is_linked = previous.is_none_or(|previous| L::link(item).previous == previous);
                require(is_linked && home(item).as_ref() == Some(&key), otherwise)?;
                (previous, next, listed) = (next, L::link(item).next, listed + 1);
            }
            require(list.last(self) == previous, otherwise)?;
        }
        let at_home = self.iter().filter(|(_, item)| home(item).is_some());
        require(listed == at_home.count(), otherwise)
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
    pub(crate) fn get(&self, key: &K) -> List<L> {
        self.0.get(key).copied().unwrap_or_default()
    }

    /// The list of `key`, to have an item pushed onto it.
    pub(crate) fn at(&mut self, key: K) -> &mut List<L> {
        self.0.get_or_insert_with(key, List::default)
    }

    pub(crate) fn remove(&mut self, key: &K, pool: &mut Pool<L::Item>, id: Id<L::Item>) {
        let list = self.0.get_mut(key).expect("the item's list");
        list.remove(pool, id);
        if list.is_empty() {
            self.0.remove(key);
        }
    }
}

/// Like [`Buckets`] whose keys are hashes, in half the room. Items whose keys collide share a list.
#[derive(Clone)]
pub(crate) struct HashIndex<L: Thread>(ByHash<List<L>>);

impl<L: Thread> Default for HashIndex<L> {
    fn default() -> Self {
        Self(ByHash::default())
    }
}

impl<L: Thread> HashIndex<L> {
    #[inline]
    pub(crate) fn len(&self) -> usize {
        self.0.len()
    }

    #[inline]
    pub(crate) fn get(&self, hash: u32) -> List<L> {
        self.0.get(hash).copied().unwrap_or_default()
    }

    pub(crate) fn unordered(&self) -> impl Iterator<Item = (u32, List<L>)> {
        self.0.unordered().map(|(hash, list)| (hash, *list))
    }

    /// The list of `hash`, to have an item pushed onto it.
    #[inline(always)]
    pub(crate) fn at(&mut self, hash: u32) -> &mut List<L> {
        self.0.entry(hash)
    }

    /// See [`List::close_over`].
    #[inline(always)]
    pub(crate) fn close_over(
        &mut self,
        hash: u32,
        pool: &mut Pool<L::Item>,
        id: Id<L::Item>,
        link: Link<L>,
    ) {
        match link.previous == id {
            true => self.0.remove(hash),
            false => self.at(hash).close_over(pool, id, link),
        }
    }
}
