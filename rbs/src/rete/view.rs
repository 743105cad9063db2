//! Facts whose values are computed or inherited. The memory holds their [view](o3_kernel::Env::view), and
//! works it out again when something that it has read changes.

use o3_kernel::{Contents, ObjectId, Read, Reads, Result};

use super::Rete;
use super::memory::FactId;
use super::watch::Watcher;

impl Rete<'_> {
    /// The view of an object, and what else that has read, unless it is plain.
    #[inline]
    pub(super) fn view(&mut self, object: ObjectId) -> Result<(Contents, Option<Reads>)> {
        if self.env.is_seen_as_stored(object) {
            return Ok((self.env.contents(object)?, None));
        }
        let (view, reads) = self.lending(|env| env.tracking(|env| env.view(object)));
        Ok((view?, Some(reads)))
    }

    #[inline]
    pub(super) fn watch_view(&mut self, id: FactId, reads: Option<Reads>) {
        let own = Read::Object(self.memory.facts[id].object);
        let others = reads
            .iter()
            .flat_map(Reads::iter)
            .filter(|read| **read != own);
        self.memory.rewatch(Watcher::View(id), others);
    }

    /// Gives facts their views in place of what is stored for them, as no change. Images of format 1 need it.
    pub(crate) fn adopt_views(&mut self) -> Result<()> {
        for id in self.memory.facts_of_kind(None) {
            let (fact, env) = (&self.memory.facts[id], &*self.env);
            let (object, stamp) = (fact.object, fact.stamp);
            if env.contents(object).is_ok_and(|now| now == fact.contents)
                && !env.is_seen_as_stored(object)
            {
                let (view, reads) = self.view(object)?;
                let hash = view.fingerprint();
                self.memory.refile(id, view, hash, stamp);
                self.watch_view(id, reads);
            }
        }
        Ok(())
    }
}
