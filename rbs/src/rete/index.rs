//! Looking facts up by the values of some slots. An index is an alpha that no node need read.

use std::sync::Arc;

use o3_interface::Objects;
use o3_kernel::{Env, LanguageId, ObjectId, Result, Values};

use super::Rete;
use super::memory::Memory;
use crate::compile::build::Growth;
use crate::compile::key::hash_key;
use crate::compile::network::Network;
use crate::compile::plan::{AlphaKey, Key};
use crate::items::FactId;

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
        if memory.alpha.index(kind, key).is_some() {
            return;
        }
        let slots: Vec<_> = key.iter().map(|(slot, _)| slot.clone()).collect();
        let mut growth = Growth::default();
        let alpha = Arc::make_mut(self).add_index(&AlphaKey::index(env, kind, &slots), &mut growth);
        Rete::new(env, self, memory).prime(&mut growth);
        memory.alpha.indexes.push((kind, slots, alpha));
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
