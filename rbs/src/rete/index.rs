//! Looking facts up by the values of some slots. An index is an alpha that no node need read.

use o3_interface::Objects;
use o3_kernel::{Env, LanguageId, ObjectId, Result, Symbol, Value, Values};

use super::network::AlphaId;
use super::plan::AlphaKey;
use super::propagate::hash_key;
use super::shape::Shape;
use super::{Growth, Memory, Network, Rete};
use crate::rule::form::{Field, PatternForm, Reading, TermForm};

/// Slots, and the one value that each must have.
pub(crate) type Key = [(Symbol, Value)];

impl Memory {
    pub(crate) fn has_index(&self, kind: LanguageId, key: &Key) -> bool {
        self.index(kind, key).is_some()
    }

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
    pub(crate) fn candidates(&self, kind: LanguageId, key: &Key) -> Vec<ObjectId> {
        let Some(alpha) = self.index(kind, key) else {
            return self.objects_of_kind(Some(kind));
        };
        let entries = self
            .right
            .get(&(alpha, hash_key(key.iter().map(|(_, value)| value))))
            .iter(&self.entries);
        entries
            .filter_map(|entry| Some(self.facts[self.entries[entry].source?.0].object))
            .collect()
    }
}

impl Network {
    pub(crate) fn build_index(
        &mut self,
        env: &mut Env,
        memory: &mut Box<Memory>,
        kind: LanguageId,
        key: &Key,
    ) {
        let slots: Vec<_> = key.iter().map(|(slot, _)| slot.clone()).collect();
        let mut growth = Growth::default();
        let alpha = self.add_index(&AlphaKey::index(kind, slots.iter()), &mut growth);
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
    fn index<'a>(kind: LanguageId, slots: impl Iterator<Item = &'a Symbol>) -> Self {
        let field = |(slot, column): (&Symbol, u16)| Field {
            slot: TermForm::Literal(Value::symbol(slot)),
            reading: Reading::Only,
            term: TermForm::Variable(column.to_string().into()),
        };
        let fields: Vec<_> = slots.zip(0..u16::MAX).map(field).collect();
        let columns = (0..fields.len() as u16).collect();
        let (shape, _) = Shape::of(&PatternForm {
            label: TermForm::Any,
            kind: Some(kind),
            fields,
        });
        Self { shape, columns }
    }
}
