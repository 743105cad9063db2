//! The alpha memory: the entries of all patterns, each under the hash of its key.
//!
//! Each pattern has an index of its own, so a busy small one stays in the cache beside a large one.

use o3_kernel::store::Table;
use o3_kernel::{LanguageId, Symbol, Value};

use crate::compile::key::UNKEYED;
use crate::compile::network::AlphaId;
use crate::compile::plan::Key;
use crate::items::{Entry, EntryId, Fact, InAlpha, Origin};
use crate::pool::{Audit, HashIndex, List, Pool};

/// The entries, and the indexes by which joins and look-ups find them.
#[derive(Clone, Default)]
pub(crate) struct AlphaMemory {
    pub(crate) entries: Pool<Entry>,
    pub(crate) right: RightIndex,
    /// The alphas that serve to look facts up by some slots.
    pub(crate) indexes: Vec<(LanguageId, Vec<Symbol>, AlphaId)>,
}

impl AlphaMemory {
    /// Each entry is on the list of its fact, and in the index under its hash.
    pub(crate) fn audit(&self, facts: &Pool<Fact>) -> Audit {
        let of_facts = facts.iter().map(|(id, fact)| (id, fact.entries));
        self.entries
            .audit(of_facts, Entry::fact, "the entries of a fact")?;
        let by_hash = self
            .right
            .0
            .iter()
            .flat_map(|(_, index)| index.keyed.unordered().chain([(UNKEYED, index.unkeyed)]));
        let home =
            |entry: &Entry| (!matches!(entry.origin, Origin::Group(_))).then_some(entry.hash);
        self.entries
            .audit(by_hash, home, "the right side of a join")
    }
    pub(crate) fn index(&self, kind: LanguageId, key: &Key) -> Option<AlphaId> {
        let is_it = |of: &LanguageId, slots: &[Symbol]| {
            *of == kind && slots.iter().eq(key.iter().map(|(slot, _)| slot))
        };
        self.indexes
            .iter()
            .find(|(of, slots, _)| is_it(of, slots))
            .map(|(.., alpha)| *alpha)
    }

    /// For each index, its kind and a key with its slots.
    pub(crate) fn indexed(&self) -> Vec<(LanguageId, Box<Key>)> {
        let key = |slots: &[Symbol]| {
            slots
                .iter()
                .map(|slot| (slot.clone(), Value::Void))
                .collect()
        };
        self.indexes
            .iter()
            .map(|(kind, slots, _)| (*kind, key(slots)))
            .collect()
    }
}

/// The entries of all alphas, oldest first.
#[derive(Clone, Default)]
pub(crate) struct RightIndex(Table<AlphaIndex>);

#[derive(Clone, Default)]
struct AlphaIndex {
    unkeyed: List<InAlpha>,
    keyed: HashIndex<InAlpha>,
    has_had_incomparable: bool,
}

impl RightIndex {
    pub(crate) fn len(&self) -> usize {
        self.0.iter().map(|(_, index)| index.keyed.len()).sum()
    }

    #[inline]
    pub(crate) fn get(&self, alpha: AlphaId, hash: u32) -> List<InAlpha> {
        match (self.0.get(alpha.index()), hash) {
            (None, _) => List::default(),
            (Some(index), UNKEYED) => index.unkeyed,
            (Some(index), _) => index.keyed.get(hash),
        }
    }

    /// Whether any of these has had an entry with something other than a number where one is compared.
    pub(crate) fn has_had_incomparable(&self, alphas: &[AlphaId]) -> bool {
        alphas.iter().any(|alpha| {
            self.0
                .get(alpha.index())
                .is_some_and(|index| index.has_had_incomparable)
        })
    }

    #[cold]
    pub(crate) fn note_incomparable(&mut self, alpha: AlphaId, has_had_one: bool) {
        self.0
            .entry(alpha.index())
            .get_or_insert_default()
            .has_had_incomparable = has_had_one;
    }

    /// The list that an entry is to be put on.
    #[inline(always)]
    pub(crate) fn at(&mut self, alpha: AlphaId, hash: u32) -> &mut List<InAlpha> {
        let index = self.0.entry(alpha.index()).get_or_insert_default();
        match hash {
            UNKEYED => &mut index.unkeyed,
            _ => index.keyed.at(hash),
        }
    }

    #[inline(always)]
    pub(crate) fn remove(&mut self, entries: &mut Pool<Entry>, alpha: AlphaId, entry: EntryId) {
        let Entry { hash, in_alpha, .. } = entries[entry];
        let index = self.0.entry(alpha.index()).get_or_insert_default();
        match hash {
            UNKEYED => index.unkeyed.close_over(entries, entry, in_alpha),
            _ => index.keyed.close_over(hash, entries, entry, in_alpha),
        }
    }
}
