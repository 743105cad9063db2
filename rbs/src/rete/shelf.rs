//! The facts by kind: in the order in which they came, and by the hash of their contents.

use o3_kernel::{Contents, LanguageId, ObjectId};

use super::link::{Buckets, List};
use super::memory::{Alike, Fact, FactId, Memory, OfKind};

/// The facts of one kind.
#[derive(Clone, Default)]
pub(super) struct Shelf {
    count: usize,
    pub(super) by_arrival: List<OfKind>,
    pub(super) by_contents: Buckets<u32, Alike>,
}

impl Memory {
    /// The facts that had contents of this kind and hash when they were last looked at.
    #[inline(always)]
    pub(super) fn alike(&self, kind: LanguageId, hash: u64) -> List<Alike> {
        match self.kinds.get(&kind) {
            Some(shelf) => shelf.by_contents.get(&(hash as u32)),
            None => List::default(),
        }
    }

    pub(crate) fn objects_alike(
        &self,
        kind: LanguageId,
        hash: u64,
    ) -> impl Iterator<Item = ObjectId> {
        self.alike(kind, hash)
            .iter(&self.facts)
            .map(|fact| self.facts[fact].object)
    }

    pub(crate) fn count(&self, kind: LanguageId) -> usize {
        self.kinds.get(&kind).map_or(0, |shelf| shelf.count)
    }

    /// The facts of one kind, or of all, in the order in which they came.
    pub(super) fn facts_of_kind(&self, kind: Option<LanguageId>) -> Vec<FactId> {
        let Some(kind) = kind else {
            let mut all: Vec<_> = self
                .facts
                .iter()
                .map(|(id, fact)| (fact.arrival, id))
                .collect();
            all.sort_unstable_by_key(|(arrival, _)| *arrival);
            return all.into_iter().map(|(_, id)| id).collect();
        };
        let list = self.kinds.get(&kind).map(|shelf| shelf.by_arrival);
        list.unwrap_or_default().iter(&self.facts).collect()
    }

    pub(crate) fn objects_of_kind(&self, kind: Option<LanguageId>) -> Vec<ObjectId> {
        (self
            .facts_of_kind(kind)
            .into_iter()
            .map(|fact| self.facts[fact].object))
        .collect()
    }

    /// Stores a fact, which its object does not lead to yet.
    #[inline(always)]
    pub(super) fn add_fact(&mut self, fact: Fact) -> FactId {
        let id = self.facts.insert(fact);
        self.shelve(id);
        id
    }

    #[inline(always)]
    pub(super) fn remove_fact(&mut self, id: FactId) {
        self.unshelve(id);
        self.detach(id);
        self.facts.free(id);
    }

    /// Gives a fact the contents that it has had since `stamp`.
    #[inline]
    pub(super) fn refile(&mut self, id: FactId, contents: Contents, hash: u64, stamp: u64) {
        let (kind, hash) = (contents.language(), hash as u32);
        let is_other_kind = kind != self.facts[id].kind();
        if is_other_kind {
            self.unshelve(id);
        }
        let fact = &mut self.facts[id];
        let old_hash = std::mem::replace(&mut fact.hash, hash);
        (fact.contents, fact.stamp) = (contents, stamp);
        if is_other_kind {
            self.shelve(id);
        } else if hash != old_hash {
            let index = &mut self.kinds.get_mut(&kind).expect("its kind").by_contents;
            index.remove(&old_hash, &mut self.facts, id);
            index
                .at(hash)
                .insert_from_back(&mut self.facts, id, |other| other.stamp > stamp);
        }
    }

    fn shelve(&mut self, id: FactId) {
        let Fact {
            arrival,
            stamp,
            hash,
            ref contents,
            ..
        } = self.facts[id];
        let shelf = self
            .kinds
            .get_or_insert_with(contents.language(), Shelf::default);
        shelf.count += 1;
        shelf
            .by_arrival
            .insert_from_back(&mut self.facts, id, |other| other.arrival > arrival);
        shelf
            .by_contents
            .at(hash)
            .insert_from_back(&mut self.facts, id, |other| other.stamp > stamp);
    }

    fn unshelve(&mut self, id: FactId) {
        let Fact {
            of_kind,
            alike,
            hash,
            ref contents,
            ..
        } = self.facts[id];
        let shelf = self.kinds.get_mut(&contents.language()).expect("its kind");
        shelf.count -= 1;
        shelf.by_arrival.close_over(&mut self.facts, of_kind);
        shelf.by_contents.close_over(&hash, &mut self.facts, alike);
    }
}
