//! Looking facts up by the values of some slots. An index is an alpha that no node need read.

use std::sync::Arc;

use o3_interface::Objects;
use o3_kernel::store::mix;
use o3_kernel::{Env, LanguageId, ObjectId, Result, Values};

use super::Rete;
use super::caches::Wish;
use super::memory::Memory;
use crate::compile::build::Growth;
use crate::compile::key::hash_key;
use crate::compile::network::{AlphaId, Network, Node};
use crate::compile::plan::{AlphaKey, Key, Place};
use crate::items::{FactId, Origin};

/// No index is built unasked for fewer facts, or before it would have helped this often.
const LARGE: u32 = 64;
const PATIENCE: u32 = 3;

impl Memory {
    /// The facts that may have `key`: those that an index gives, or else all of the kind.
    pub(crate) fn candidates(&self, kind: Option<LanguageId>, key: &Key) -> Vec<FactId> {
        let Some(alpha) = kind.and_then(|kind| self.alpha.index(kind, key)) else {
            return self.working.facts_of_kind(kind);
        };
        let entries = self
            .alpha
            .right
            .get(alpha, hash_key(key, |(_, value)| value));
        let mut facts: Vec<_> = entries
            .iter(&self.alpha.entries)
            .filter_map(|entry| self.alpha.entries[entry].fact())
            .collect();
        facts.sort_by_key(|&fact| self.working.facts[fact].arrival);
        facts
    }

    /// Notes that facts are about to be sought by the slots of `key`. Answers whether it is time for an index on those.
    pub(crate) fn wants_index(&mut self, kind: LanguageId, key: &Key, is_hurried: bool) -> bool {
        let slots = key
            .iter()
            .fold(0, |hash, (slot, _)| mix(hash, slot.fingerprint()));
        let is_large = self.working.count(kind) >= self.agenda.shortcuts.threshold(LARGE) as usize;
        is_large
            && !key.is_empty()
            && self.alpha.index(kind, key).is_none()
            && self.is_worth_building(
                Wish::Slots(kind, slots),
                if is_hurried { 0 } else { PATIENCE },
            )
    }

    pub(crate) fn candidate_objects(&self, kind: LanguageId, key: &Key) -> Vec<ObjectId> {
        let facts = self.candidates(Some(kind), key).into_iter();
        facts
            .map(|fact| self.working.facts[fact].object())
            .collect()
    }
}

impl Network {
    /// Builds the index on the slots of `key`, unless there is one.
    pub(crate) fn ensure_index(
        self: &mut Arc<Self>,
        env: &mut Env,
        memory: &mut Box<Memory>,
        kind: LanguageId,
        key: &Key,
    ) {
        if memory.alpha.index(kind, key).is_none() {
            Arc::make_mut(self).add_filled_index(env, memory, kind, key);
        }
    }

    pub(super) fn add_filled_index(
        &mut self,
        env: &mut Env,
        memory: &mut Box<Memory>,
        kind: LanguageId,
        key: &Key,
    ) {
        let slots: Vec<_> = key.iter().map(|(slot, _)| slot.clone()).collect();
        let mut growth = Growth::default();
        let alpha = self.add_index(&AlphaKey::index(env, kind, &slots), &mut growth);
        Rete::new(env, self, memory).prime(&mut growth);
        memory.alpha.indexes.push((kind, slots, alpha));
    }

    /// Lets the new alphas of a query stay empty where an index can find the facts that a token asks for.
    pub(crate) fn fill_on_demand(&mut self, memory: &Memory, growth: &mut Growth) {
        growth.alphas.retain(|&alpha| {
            let held = &self.alphas[alpha];
            let key = held.key.key_with(|_| o3_kernel::Value::Void);
            let has_index =
                key.is_some_and(|key| memory.alpha.index(held.key.shape.kinds[0], &key).is_some());
            held.readers
                .iter()
                .for_each(|&node| self.nodes[node].fills_on_demand = has_index);
            !has_index
        });
    }
}

impl Rete<'_> {
    /// Gives an alpha the entries that have the key of the partial match on the path, unless it has them.
    #[inline(never)]
    pub(super) fn fill(&mut self, node: &Node, alpha: AlphaId, key: &[Place]) {
        let (held, memory) = (&self.network.alphas[alpha], &**self.memory);
        let has_key = |entry| {
            let mut links = node.join_tests.links.iter().take(key.len());
            links.all(|link| {
                memory.on_path(link.place)
                    == memory.alpha.entries[entry].value(link.column, &memory.working.facts)
            })
        };
        let bucket = memory
            .alpha
            .right
            .get(alpha, hash_key(key, |&place| memory.on_path(place)));
        let key = held
            .key
            .key_with(|position| memory.on_path(key[position]).clone());
        let Some(key) = key.filter(|_| !bucket.iter(&memory.alpha.entries).any(has_key)) else {
            return;
        };
        for fact in memory.candidates(Some(held.key.shape.kinds[0]), &key) {
            // Another key may have the same hash.
            let object = self.memory.working.facts[fact].object();
            if self
                .env
                .untracked(|env| self::has_key(env, object, &key))
                .unwrap_or(true)
            {
                for (alpha, values) in self.fits_of(fact, &[alpha]) {
                    self.memory
                        .store_entry(self.network, Origin::Fact(fact, alpha), alpha, values);
                }
            }
        }
    }
}

pub(crate) fn has_key(env: &mut Env, object: ObjectId, key: &Key) -> Result<bool> {
    for (slot, value) in key {
        if !env.exists(object) || env.object(object).values(slot)? != Some(Values::one(value)) {
            return Ok(false);
        }
    }
    Ok(true)
}
