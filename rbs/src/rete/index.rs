//! Looking facts up by the values of some slots. An index is an alpha that no node need read.

use std::sync::Arc;

use o3_interface::Objects;
use o3_kernel::{Env, LanguageId, ObjectId, Result, Symbol, Value, Values};

use super::memory::FactId;
use super::network::AlphaId;
use super::plan::{AlphaKey, Step, plan};
use super::shape::{Shape, SlotRef, Source};
use super::sides::hash_key;
use super::{Growth, Memory, Network, Rete};
use crate::rule::Definition;

/// Slots, and the one value that each must have.
pub(crate) type Key = [(Symbol, Value)];

impl Memory {
    fn index(&self, kind: LanguageId, key: &Key) -> Option<AlphaId> {
        let is_it = |of: &LanguageId, slots: &[Symbol]| {
            *of == kind && slots.iter().eq(key.iter().map(|(slot, _)| slot))
        };
        self.indexes
            .iter()
            .find(|(of, slots, _)| is_it(of, slots))
            .map(|(.., alpha)| *alpha)
    }

    /// The facts that may have `key`: those that an index gives, or else all of the kind.
    pub(super) fn candidates(&self, kind: Option<LanguageId>, key: &Key) -> Vec<FactId> {
        let Some(alpha) = kind.and_then(|kind| self.index(kind, key)) else {
            return self.facts_of_kind(kind);
        };
        let entries = self.right.get(alpha, hash_key(key, |(_, value)| value));
        let mut facts: Vec<_> = entries
            .iter(&self.entries)
            .filter_map(|entry| self.entries[entry].fact())
            .collect();
        facts.sort_by_key(|&fact| self.facts[fact].arrival);
        facts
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

    pub(crate) fn candidate_objects(&self, kind: LanguageId, key: &Key) -> Vec<ObjectId> {
        let facts = self.candidates(Some(kind), key).into_iter();
        facts.map(|fact| self.facts[fact].object).collect()
    }
}

/// The kinds of a rule's outermost patterns, with the constants that they compare slots with.
pub(crate) fn constant_keys(env: &Env, rule: &Definition) -> Result<Vec<(LanguageId, Box<Key>)>> {
    let steps = plan(env, &Network::default(), rule)?
        .branches
        .into_iter()
        .flat_map(|plan| plan.steps);
    let keys = steps.filter_map(|step| match step {
        Step::Join(probe) | Step::Absent(probe) => {
            Some((*probe.alpha.shape.kinds.first()?, probe.alpha.shape.key()))
        }
        _ => None,
    });
    Ok(keys.filter(|(_, key)| !key.is_empty()).collect())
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
        if memory.index(kind, key).is_some() {
            return;
        }
        let slots: Vec<_> = key.iter().map(|(slot, _)| slot.clone()).collect();
        let mut growth = Growth::default();
        let alpha =
            Arc::make_mut(self).add_index(&AlphaKey::index(kind, slots.iter()), &mut growth);
        Rete::new(env, self, memory).prime(&mut growth);
        memory.indexes.push((kind, slots, alpha));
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

impl AlphaKey {
    /// All facts of a kind, indexed by some slots.
    pub(super) fn index<'a>(kind: LanguageId, slots: impl Iterator<Item = &'a Symbol>) -> Self {
        let index: Vec<_> = slots
            .map(|slot| Source::Only(SlotRef::Named(slot.clone(), Default::default())))
            .collect();
        let mut shape = Shape::default();
        shape.kinds.push(kind);
        let takes = Some(index.clone());
        Self {
            shape,
            index,
            takes,
        }
    }
}
