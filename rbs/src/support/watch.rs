//! Who has read what: facts that inherit or compute values, and tests that query objects.

use o3_kernel::plumbing::Read;

use crate::items::{FactId, TokenId};
use crate::pool::{Buckets, Id, Link, Pool, threads};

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
    pub(crate) born: u64,
    pub(crate) watcher: Watcher,
    pub(crate) read: Read,
    of_watcher: Link<OfWatcher>,
    on_read: Link<OnRead>,
}

threads! {
    OfWatcher: Watch.of_watcher,
    OnRead: Watch.on_read,
}

#[derive(Clone, Default)]
pub(crate) struct Watches {
    pub(crate) all: Pool<Watch>,
    by_watcher: Buckets<Watcher, OfWatcher>,
    by_read: Buckets<Read, OnRead>,
}

impl Watches {
    #[inline]
    pub(crate) fn len(&self) -> usize {
        self.all.len()
    }

    /// Those who have read `read`, in the order in which they last did.
    pub(crate) fn of(&self, read: &Read) -> impl Iterator<Item = Watcher> + use<'_> {
        (self.by_read.get(read).iter(&self.all)).map(|watch| self.all[watch].watcher)
    }

    /// What `watcher` has read.
    pub(crate) fn reads_of(&self, watcher: Watcher) -> impl Iterator<Item = &Read> {
        (self.by_watcher.get(&watcher).iter(&self.all)).map(|watch| &self.all[watch].read)
    }

    pub(crate) fn insert(&mut self, watcher: Watcher, read: Read, born: u64) -> Id<Watch> {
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

    pub(crate) fn remove(&mut self, watch: Id<Watch>) {
        let Watch { watcher, read, .. } = self.all[watch].clone();
        self.by_watcher.remove(&watcher, &mut self.all, watch);
        self.by_read.remove(&read, &mut self.all, watch);
        self.all.remove(watch);
    }

    #[inline]
    pub(crate) fn forget(&mut self, watcher: Watcher) {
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
