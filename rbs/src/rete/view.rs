//! Facts whose values are computed or inherited. The memory holds their [view](o3_kernel::Env::view), and
//! works it out again when something that it has read changes.

use o3_kernel::plumbing::{Read, Reads};
use o3_kernel::{Contents, Env, ObjectId, Result};

use super::Rete;
use super::memory::Memory;
use crate::items::FactId;
use crate::support::watch::Watcher;

/// An object as rules see it.
pub(crate) struct View {
    pub(crate) contents: Contents,
    pub(crate) hash: u64,
    /// What was read to find that out, unless the object is plain.
    pub(crate) reads: Option<Reads>,
}

impl Rete<'_> {
    pub(crate) fn view(&mut self, object: ObjectId) -> Result<View> {
        let (contents, reads) = if self.env.is_seen_as_stored(object) {
            (self.env.contents(object)?, None)
        } else {
            let (view, reads) = self.lending(|env| env.tracking(|env| env.view(object)));
            (view?, Some(reads))
        };
        let hash = contents.fingerprint();
        Ok(View {
            contents,
            hash,
            reads,
        })
    }

    #[inline]
    pub(crate) fn watch_view(&mut self, id: FactId, reads: Option<Reads>) {
        let own = Read::Object(self.memory.working.facts[id].object());
        let others = reads
            .iter()
            .flat_map(Reads::iter)
            .filter(|read| **read != own);
        self.memory.rewatch(Watcher::View(id), others);
    }

    /// Gives facts their views in place of what is stored for them, as no change. Images of format 1 need it.
    pub(crate) fn adopt_views(&mut self) -> Result<()> {
        for id in self.memory.working.facts_of_kind(None) {
            let (fact, env) = (&self.memory.working.facts[id], &*self.env);
            let (object, stamp) = (fact.object(), fact.stamp);
            if env.contents(object).is_ok_and(|now| now == fact.contents)
                && !env.is_seen_as_stored(object)
            {
                let View {
                    contents,
                    hash,
                    reads,
                } = self.view(object)?;
                self.memory.working.refile(id, contents, hash, stamp);
                self.watch_view(id, reads);
            }
        }
        Ok(())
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
        let mut objects = self.working.objects_of_kind(None);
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
    pub(crate) fn rewatch<'a>(&mut self, watcher: Watcher, reads: impl Iterator<Item = &'a Read>) {
        self.watches.forget(watcher);
        self.watch(watcher, reads);
    }

    #[inline]
    pub(crate) fn watch<'a>(&mut self, watcher: Watcher, reads: impl Iterator<Item = &'a Read>) {
        for read in reads {
            let born = self.tick();
            self.watches.insert(watcher, read.clone(), born);
        }
    }
}
