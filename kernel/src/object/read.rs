//! Reading what is stored: through the worlds, and then through the prototypes.

use std::collections::HashSet;

use super::{Layer, Stored};
use crate::store::HASHER;
use crate::{Env, ObjectId, Result, Symbol, Values};

/// What an object itself has to say about a slot.
enum Own<'a> {
    /// These values, or `None` for a deleted slot, whatever the prototype has.
    Final(Option<&'a Values>),
    /// This, unless the prototype has the slot.
    Fallback(Option<&'a Values>),
}

impl Env {
    /// The values stored for a slot, in the object or its prototypes.
    #[inline(always)]
    pub(crate) fn stored_slot(&self, object: ObjectId, slot: &Symbol) -> Result<Option<&Values>> {
        match self.native_values(object, slot) {
            Some(values) => Ok(Some(values)),
            None => self.search_slot(object, slot),
        }
    }

    /// The values that an object has in its own world and its own storage, if it has any.
    #[inline(always)]
    pub(crate) fn native_values(&self, object: ObjectId, slot: &Symbol) -> Option<&Values> {
        let stored = self
            .objects
            .stored
            .get(object.0)
            .filter(|stored| self.is_native(stored))?;
        stored.slots.get(slot).filter(|values| !values.is_empty())
    }

    #[inline(never)]
    fn search_slot(&self, object: ObjectId, slot: &Symbol) -> Result<Option<&Values>> {
        let mut fallback = None;
        let mut next = Some(object);
        while let Some(holder) = next {
            match self.own_slot(holder, self.stored(holder)?, slot) {
                Own::Final(values) => return Ok(values.or(fallback)),
                Own::Fallback(values) => fallback = fallback.or(values),
            }
            next = self.prototype(holder);
        }
        Ok(fallback)
    }

    fn own_slot<'a>(&'a self, object: ObjectId, stored: &'a Stored, slot: &Symbol) -> Own<'a> {
        let mut fallback = None;
        for layer in self.layers_for(object, stored, Some(slot)) {
            match layer {
                Layer::Version(version) => {
                    if let Some(changed) = version.slots.get(slot) {
                        return Own::Final(changed.values.as_ref());
                    }
                }
                Layer::Origin => {
                    let values = stored.slots.get(slot);
                    let is_final = match self.details(object).filter(|d| d.prototype.is_some()) {
                        None => values.is_some(),
                        Some(clone) => {
                            values.is_some_and(|values| !values.is_empty())
                                || clone.masked.get(slot).is_some()
                        }
                    };
                    if is_final {
                        return Own::Final(values);
                    }
                    fallback = values;
                }
            }
        }
        Own::Fallback(fallback)
    }

    /// The names of an object's slots: its prototypes' first, then its origin's, then those that
    /// worlds have added.
    pub(crate) fn stored_slot_names(&self, object: ObjectId) -> Result<Vec<Symbol>> {
        let stored = self.stored(object)?;
        if self.is_whole(object, stored) {
            return Ok(stored.slots.names());
        }
        let mut groups = Vec::new();
        for holder in self.with_prototypes(object) {
            let stored = self.stored(holder)?;
            for layer in self.layers(holder, stored) {
                if let Layer::Version(version) = layer {
                    groups.push(
                        version
                            .slots_in_order()
                            .into_iter()
                            .map(|(name, _)| name.clone())
                            .collect(),
                    );
                }
            }
            groups.push(stored.slots.names());
        }
        let mut listed = HashSet::with_hasher(HASHER);
        let names = groups.into_iter().rev().flatten();
        Ok(names
            .filter(|name| listed.insert(name.clone()))
            .filter(|name| matches!(self.stored_slot(object, name), Ok(Some(_))))
            .collect())
    }

    /// Whether the origin's storage is all there is to the object in the current world.
    #[inline]
    pub(super) fn is_whole(&self, object: ObjectId, stored: &Stored) -> bool {
        let untouched = |layer| match layer {
            Layer::Origin => true,
            Layer::Version(version) => version.slots.is_empty(),
        };
        self.details(object).is_none_or(|d| d.prototype.is_none())
            && (self.has_no_versions(object, stored) || self.layers(object, stored).all(untouched))
    }

    /// The slots of an inherited object that the current world or its superworlds have changed.
    #[doc(hidden)]
    pub fn changed_slots(&self, object: ObjectId) -> Result<Vec<Symbol>> {
        let mut names = Vec::new();
        for layer in self.layers(object, self.stored(object)?) {
            if let Layer::Version(version) = layer {
                names.extend(version.slots.unordered().map(|(name, _)| name.clone()));
            }
        }
        names.sort();
        names.dedup();
        Ok(names)
    }

    /// A prototype is older than its clones, so the chain ends.
    #[inline]
    pub(super) fn with_prototypes(&self, object: ObjectId) -> impl Iterator<Item = ObjectId> {
        std::iter::successors(Some(object), |&clone| self.prototype(clone))
    }
}
