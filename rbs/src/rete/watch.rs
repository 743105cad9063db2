//! Who has read what: facts that inherit or compute values, and tests that query objects.

use o3_kernel::Read;

use super::link::{Buckets, Link, Pool, threads};
use super::memory::{FactId, TokenId};

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) enum Watcher {
    Fact(FactId),
    Test(TokenId),
}

#[derive(Clone)]
pub(crate) struct Watch {
    watcher: Watcher,
    read: Read,
    of_watcher: Link<OfWatcher>,
    on_read: Link<OnRead>,
}

threads! {
    OfWatcher: Watch.of_watcher,
    OnRead: Watch.on_read,
}

#[derive(Clone, Default)]
pub(crate) struct Watches {
    all: Pool<Watch>,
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

    #[inline]
    pub(super) fn replace<'a>(&mut self, watcher: Watcher, reads: impl Iterator<Item = &'a Read>) {
        self.forget(watcher);
        self.add(watcher, reads);
    }

    #[inline]
    pub(super) fn add<'a>(&mut self, watcher: Watcher, reads: impl Iterator<Item = &'a Read>) {
        for read in reads {
            let watch = self.all.insert(Watch {
                watcher,
                read: read.clone(),
                of_watcher: Link::default(),
                on_read: Link::default(),
            });
            self.by_watcher.at(watcher).push_back(&mut self.all, watch);
            self.by_read
                .at(read.clone())
                .push_back(&mut self.all, watch);
        }
    }

    #[inline]
    pub(super) fn forget(&mut self, watcher: Watcher) {
        while self.len() > 0
            && let Some(watch) = self.by_watcher.get(&watcher).first
        {
            let read = self.all[watch].read.clone();
            self.by_watcher.remove(&watcher, &mut self.all, watch);
            self.by_read.remove(&read, &mut self.all, watch);
            self.all.remove(watch);
        }
    }
}
