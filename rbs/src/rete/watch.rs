//! Who has read what: facts that inherit or compute values, and tests that query objects.

use o3_kernel::{Env, ObjectId, Read};

use super::link::{Buckets, Id, Link, Pool, threads};
use super::memory::{FactId, Memory, TokenId};

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) enum Watcher {
    /// The way in which a fact fits the patterns.
    Fact(FactId),
    Test(TokenId),
    /// The view of a fact.
    View(FactId),
}

#[derive(Clone)]
pub(crate) struct Watch {
    pub(super) born: u64,
    pub(super) watcher: Watcher,
    pub(super) read: Read,
    of_watcher: Link<OfWatcher>,
    on_read: Link<OnRead>,
}

threads! {
    OfWatcher: Watch.of_watcher,
    OnRead: Watch.on_read,
}

#[derive(Clone, Default)]
pub(crate) struct Watches {
    pub(super) all: Pool<Watch>,
    by_watcher: Buckets<Watcher, OfWatcher>,
    by_read: Buckets<Read, OnRead>,
}

impl Watches {
    #[inline]
    pub(super) fn len(&self) -> usize {
        self.all.len()
    }

    /// Those who have read `read`, in the order in which they last did.
    pub(super) fn of(&self, read: &Read) -> impl Iterator<Item = Watcher> + use<'_> {
        (self.by_read.get(read).iter(&self.all)).map(|watch| self.all[watch].watcher)
    }

    /// What `watcher` has read.
    pub(super) fn reads_of(&self, watcher: Watcher) -> impl Iterator<Item = &Read> {
        (self.by_watcher.get(&watcher).iter(&self.all)).map(|watch| &self.all[watch].read)
    }

    pub(super) fn insert(&mut self, watcher: Watcher, read: Read, born: u64) -> Id<Watch> {
        let watch = self.all.insert(Watch {
            born,
            watcher,
            read: read.clone(),
            of_watcher: Link::default(),
            on_read: Link::default(),
        });
        self.by_watcher.at(watcher).push_back(&mut self.all, watch);
        self.by_read
            .at(read)
            .insert_from_back(&mut self.all, watch, |other| other.born > born);
        watch
    }

    pub(super) fn remove(&mut self, watch: Id<Watch>) {
        let Watch { watcher, read, .. } = self.all[watch].clone();
        self.by_watcher.remove(&watcher, &mut self.all, watch);
        self.by_read.remove(&read, &mut self.all, watch);
        self.all.remove(watch);
    }

    #[inline(always)]
    pub(super) fn forget(&mut self, watcher: Watcher) {
        if self.len() > 0 {
            self.remove_all_of(watcher);
        }
    }

    fn remove_all_of(&mut self, watcher: Watcher) {
        while let Some(watch) = self.by_watcher.get(&watcher).first {
            self.remove(watch);
        }
    }
}

impl Memory {
    /// Whether any match depends on what an object holds, or on its name.
    #[inline]
    pub(crate) fn is_read(&self, env: &Env, object: ObjectId) -> bool {
        let is_read = |read| self.watches.of(&read).next().is_some();
        self.watches.len() > 0
            && (is_read(Read::Object(object))
                || env
                    .object_name(object)
                    .cloned()
                    .map(Read::Name)
                    .is_some_and(is_read))
    }

    /// The facts, and the other objects that matches depend on.
    pub(crate) fn objects_of_interest(&self) -> Vec<ObjectId> {
        let mut objects = self.objects_of_kind(None);
        objects.extend(
            self.watches
                .all
                .iter()
                .filter_map(|(_, watch)| match watch.read {
                    Read::Object(object) => Some(object),
                    _ => None,
                }),
        );
        objects
    }
    #[inline]
    pub(super) fn rewatch<'a>(&mut self, watcher: Watcher, reads: impl Iterator<Item = &'a Read>) {
        self.watches.forget(watcher);
        self.watch(watcher, reads);
    }

    #[inline]
    pub(super) fn watch<'a>(&mut self, watcher: Watcher, reads: impl Iterator<Item = &'a Read>) {
        for read in reads {
            let born = self.tick();
            self.watches.insert(watcher, read.clone(), born);
        }
    }
}
