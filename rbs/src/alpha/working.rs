//! The working memory: the facts by object, by kind in the order in which they came, and by their contents.

use std::num::NonZeroU64;

use o3_kernel::store::{Map, Table};
use o3_kernel::{Contents, LanguageId, ObjectId};

use super::number::Numbering;
use crate::compile::key::short_hash;
use crate::history::Maker;
use crate::items::{Alike, Fact, FactId, OfKind, Standing};
use crate::pool::{Audit, HashIndex, List, Pool, require};

/// The facts of one rule system in one world.
#[derive(Clone, Default)]
pub(crate) struct WorkingMemory {
    pub(crate) facts: Pool<Fact>,
    fact_of_object: Table<FactId>,
    kinds: Map<LanguageId, KindIndex>,
    pub(crate) numbering: Numbering,
}

/// The facts of one kind.
#[derive(Clone, Default)]
struct KindIndex {
    count: usize,
    by_arrival: List<OfKind>,
    by_contents: HashIndex<Alike>,
}

impl WorkingMemory {
    #[inline]
    pub(crate) fn fact_of(&self, object: ObjectId) -> Option<FactId> {
        let fact = *self.fact_of_object.get(object.index())?;
        (self.facts[fact].object() == object).then_some(fact)
    }

    /// The fact of `object`, or of a deleted object whose index it has taken.
    #[inline]
    pub(crate) fn fact_in_place_of(&self, object: ObjectId) -> Option<FactId> {
        self.fact_of_object.get(object.index()).copied()
    }

    /// Each fact is found by its object, its kind and its contents.
    pub(crate) fn audit(&self) -> Audit {
        let kinds = || self.kinds.unordered();
        let by_arrival = kinds().map(|(kind, index)| (*kind, index.by_arrival));
        self.facts
            .audit(by_arrival, |fact| Some(fact.kind()), "the facts of a kind")?;
        let by_contents = kinds().flat_map(|(kind, index)| {
            index
                .by_contents
                .unordered()
                .map(|(hash, list)| ((*kind, hash), list))
        });
        self.facts.audit(
            by_contents,
            |fact| Some((fact.kind(), fact.hash)),
            "the facts by their contents",
        )?;
        for (_, index) in kinds() {
            let arrivals = Vec::from_iter(
                index
                    .by_arrival
                    .iter(&self.facts)
                    .map(|fact| self.facts[fact].arrival),
            );
            require(
                arrivals.len() == index.count && arrivals.is_sorted(),
                "the count and order of a kind",
            )?;
        }
        let is_attached =
            |(id, fact): (FactId, &Fact)| self.fact_in_place_of(fact.object()) == Some(id);
        require(self.facts.iter().all(is_attached), "the fact of an object")
    }

    /// How many different hashes the facts are indexed by.
    pub(crate) fn bucket_count(&self) -> usize {
        self.kinds
            .unordered()
            .map(|(_, kind_index)| kind_index.by_contents.len())
            .sum()
    }

    #[inline]
    pub(crate) fn standing_of(&self, object: ObjectId) -> Option<Standing> {
        Some(self.facts[self.fact_of(object)?].standing())
    }

    /// A fact that had these contents when it was last looked at, and its standing.
    #[inline]
    pub(crate) fn twin(
        &self,
        contents: &Contents,
        hash: u64,
        other_than: Option<ObjectId>,
    ) -> Option<(ObjectId, Standing)> {
        let mut next = self.alike(contents.language(), hash).first;
        loop {
            let fact = &self.facts[next?];
            if Some(fact.object()) != other_than && fact.contents == *contents {
                return Some((fact.object(), fact.standing()));
            }
            next = fact.alike.next;
        }
    }

    /// The view that a fact had when it was last matched.
    pub(crate) fn contents_of(&self, object: ObjectId) -> Option<&Contents> {
        Some(&self.facts[self.fact_of(object)?].contents)
    }

    /// The objects of the facts that two memories may not have alike.
    pub(crate) fn objects_apart(&self, other: &Self) -> Vec<ObjectId> {
        let ids = self.facts.apart(&other.facts).into_iter();
        let facts = ids.flat_map(|id| [self.facts.get(id), other.facts.get(id)]);
        facts.flatten().map(|fact| fact.object()).collect()
    }

    /// Makes a fact's object lead to it.
    #[inline]
    pub(crate) fn attach(&mut self, id: FactId) {
        *self.fact_of_object.entry(self.facts[id].object().index()) = Some(id);
    }

    /// Cuts the link from a fact's object to the fact, unless another object has taken its place.
    #[inline]
    pub(crate) fn detach(&mut self, id: FactId) {
        let index = self.facts[id].object().index();
        if self.fact_of_object.get(index) == Some(&id) {
            self.fact_of_object.remove(index);
        }
    }

    pub(crate) fn maker_of(&self, object: ObjectId) -> Maker {
        self.fact_of(object)
            .map(|fact| self.facts[fact].maker.clone())
            .unwrap_or_default()
    }

    /// The facts that had contents of this kind and hash when they were last looked at.
    #[inline(always)]
    pub(crate) fn alike(&self, kind: LanguageId, hash: u64) -> List<Alike> {
        match self.kinds.get(&kind) {
            Some(kind_index) => kind_index.by_contents.get(hash as u32),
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
            .map(|fact| self.facts[fact].object())
    }

    pub(crate) fn count(&self, kind: LanguageId) -> usize {
        self.kinds
            .get(&kind)
            .map_or(0, |kind_index| kind_index.count)
    }

    /// The facts of one kind, or of all, in the order in which they came.
    pub(crate) fn facts_of_kind(&self, kind: Option<LanguageId>) -> Vec<FactId> {
        let Some(kind) = kind else {
            let mut all: Vec<_> = self
                .facts
                .iter()
                .filter(|(id, fact)| self.fact_in_place_of(fact.object()) == Some(*id))
                .map(|(id, fact)| (fact.arrival, id))
                .collect();
            all.sort_unstable_by_key(|(arrival, _)| *arrival);
            return all.into_iter().map(|(_, id)| id).collect();
        };
        self.by_arrival(kind).iter(&self.facts).collect()
    }

    pub(crate) fn by_arrival(&self, kind: LanguageId) -> List<OfKind> {
        self.kinds
            .get(&kind)
            .map_or(List::default(), |kind_index| kind_index.by_arrival)
    }

    pub(crate) fn objects_of_kind(&self, kind: Option<LanguageId>) -> Vec<ObjectId> {
        (self
            .facts_of_kind(kind)
            .into_iter()
            .map(|fact| self.facts[fact].object()))
        .collect()
    }

    /// Stores a fact that is newer than all others.
    #[inline(always)]
    pub(crate) fn add_newest(&mut self, mut fact: Fact) -> FactId {
        let id = self.facts.vacancy();
        let of_kind = self
            .kinds
            .get_or_insert_with(fact.kind(), KindIndex::default);
        of_kind.count += 1;
        fact.of_kind = of_kind.by_arrival.open_back(&mut self.facts, id);
        fact.alike = of_kind
            .by_contents
            .at(fact.hash)
            .open_back(&mut self.facts, id);
        *self.fact_of_object.entry(fact.object().index()) = Some(id);
        self.facts.insert(fact)
    }

    /// Stores a fact of any age, which its object does not lead to yet.
    pub(crate) fn add_fact(&mut self, fact: Fact) -> FactId {
        let id = self.facts.insert(fact);
        self.add_to_index(id);
        id
    }

    #[inline]
    pub(crate) fn remove_fact(&mut self, id: FactId) {
        self.forget(id);
        self.facts.free(id);
    }

    /// Takes a fact out of all indexes, and leaves it in its place.
    #[inline]
    pub(crate) fn forget(&mut self, id: FactId) {
        self.remove_from_index(id);
        self.detach(id);
    }

    /// Gives a fact the contents that it has had since `stamp`.
    #[inline]
    pub(crate) fn refile(&mut self, id: FactId, contents: Contents, hash: u64, stamp: u64) {
        let (kind, hash) = (contents.language(), short_hash(hash));
        let is_other_kind = kind != self.facts[id].kind();
        if is_other_kind {
            self.remove_from_index(id);
        }
        let fact = &mut self.facts[id];
        let old_hash = std::mem::replace(&mut fact.hash, hash);
        (fact.contents, fact.stamp) = (contents, stamp);
        if is_other_kind {
            self.add_to_index(id);
        } else if hash != old_hash {
            let index = &mut self.kinds.get_mut(&kind).expect("its kind").by_contents;
            let link = self.facts[id].alike;
            index.close_over(old_hash, &mut self.facts, id, link);
            index
                .at(hash)
                .insert_from_back(&mut self.facts, id, |other| other.stamp > stamp);
        }
    }

    fn add_to_index(&mut self, id: FactId) {
        let Fact {
            arrival,
            stamp,
            hash,
            ref contents,
            ..
        } = self.facts[id];
        let kind_index = self
            .kinds
            .get_or_insert_with(contents.language(), KindIndex::default);
        kind_index.count += 1;
        kind_index
            .by_arrival
            .insert_from_back(&mut self.facts, id, |other| other.arrival > arrival);
        kind_index
            .by_contents
            .at(hash)
            .insert_from_back(&mut self.facts, id, |other| other.stamp > stamp);
    }

    fn remove_from_index(&mut self, id: FactId) {
        let Fact {
            of_kind,
            alike,
            hash,
            ref contents,
            ..
        } = self.facts[id];
        let kind_index = self.kinds.get_mut(&contents.language()).expect("its kind");
        kind_index.count -= 1;
        kind_index
            .by_arrival
            .close_over(&mut self.facts, id, of_kind);
        kind_index
            .by_contents
            .close_over(hash, &mut self.facts, id, alike);
    }

    /// The number of a fact, or the one that it had if it is gone.
    pub(crate) fn number_of(&self, object: ObjectId) -> Option<u64> {
        if let Some(fact) = self.fact_of(object) {
            return self.facts[fact].number.map(NonZeroU64::get);
        }
        let (start, number) = self.numbering.runs.get_prev(&object.serial())?;
        Some(number + u64::from(object.serial() - start))
    }

    /// The facts whose numbers are greater than `last`.
    pub(crate) fn numbered_after(&self, last: u64) -> impl Iterator<Item = (u64, FactId)> {
        self.kinds.unordered().flat_map(move |(_, index)| {
            let newest_first = index.by_arrival.iter_back(&self.facts);
            let numbered =
                newest_first.map_while(|fact| Some((self.facts[fact].number?.get(), fact)));
            numbered.take_while(move |(number, _)| *number > last)
        })
    }

    /// Where a fact stands among all, for listing those of several kinds.
    pub(crate) fn arrival_of(&self, object: ObjectId) -> Option<u64> {
        Some(self.facts[self.fact_of(object)?].arrival)
    }

    /// The oldest fact of `kind` that came later than `moment`. It is sought from both ends at once.
    pub(crate) fn first_after(&self, kind: LanguageId, moment: u64) -> Option<FactId> {
        let (all, mut later) = (self.by_arrival(kind), None);
        for (old, new) in all.iter(&self.facts).zip(all.iter_back(&self.facts)) {
            if self.facts[old].arrival > moment {
                return Some(old);
            } else if self.facts[new].arrival <= moment {
                break;
            }
            later = Some(new);
        }
        later
    }
}
