//! The contents of an object at one moment, as a value apart from the store.

use std::fmt;
use std::hash::{Hash, Hasher};

use smallvec::SmallVec;

use super::NewObject;
use crate::slots::SlotList;
use crate::store::HASHER;
use crate::{Env, FromValue, LanguageId, ObjectId, Result, Storage, Symbol, Value, Values};

/// An object's language object and stored slots, frozen. It outlives the object and its world.
///
/// Two are equal if they have the same language object and the same slots, in any order.
#[derive(Clone)]
pub struct Contents {
    pub(super) language: LanguageId,
    pub(super) slots: Storage,
}

impl Contents {
    /// The language object.
    pub fn language(&self) -> LanguageId {
        self.language
    }

    /// The values of a slot.
    pub fn values(&self, slot: impl Into<Symbol>) -> Option<&Values> {
        self.slots.get(&slot.into())
    }

    /// The one value of a slot, converted. No value, or several, is an error.
    pub fn get<T: FromValue>(&self, slot: impl Into<Symbol>) -> Result<T> {
        let slot = slot.into();
        Values::only(self.slots.get(&slot), &slot)
    }

    /// The slots in order.
    pub fn slots(&self) -> impl Iterator<Item = (&Symbol, &Values)> {
        self.listed().into_iter()
    }

    fn listed(&self) -> SmallVec<[(&Symbol, &Values); 8]> {
        let mut slots = SmallVec::new();
        self.slots.each(|name, values| slots.push((name, values)));
        slots
    }
}

impl Env {
    /// What is stored for `object` in the current world, its prototypes' slots included. No demon
    /// wakes and nothing is inherited. Usually nothing is copied either.
    #[inline]
    pub fn contents(&self, object: ObjectId) -> Result<Contents> {
        let stored = self.stored(object)?;
        let language = self.language_of(object)?;
        if self.is_whole(object, stored) {
            let slots = stored.slots.clone();
            return Ok(Contents { language, slots });
        }
        let mut slots = Vec::new();
        for name in self.stored_slot_names(object)? {
            let values = self.stored_slot(object, &name)?.cloned();
            slots.push((name, values.unwrap_or_default()));
        }
        let slots = SlotList::of(slots).into();
        Ok(Contents { language, slots })
    }

    /// The contents that `new` would have, defaults included, if no demon or prototype had a say.
    #[doc(hidden)]
    pub fn draft(&self, new: &NewObject) -> Result<Contents> {
        let language = new.language_in(self)?;
        let protocol = self.protocol(language)?;
        let mut slots = protocol.blank.clone();
        for (name, values) in &new.slots {
            if !slots.put(name, values.clone()) {
                return Err(protocol.unknown_slot(name));
            }
        }
        Ok(Contents { language, slots })
    }

    /// Contents as a list such as `(service (name db) (needs disk net))`, for printing.
    pub fn describe(&self, contents: &Contents) -> Value {
        let kind = self.language_name(contents.language).map(Value::symbol);
        let slots = (contents.slots())
            .map(|(name, values)| Value::cons(Value::symbol(name), values.to_list()));
        Value::cons(kind.unwrap_or(contents.language.into()), Value::list(slots))
    }
}

impl From<&Contents> for NewObject {
    fn from(contents: &Contents) -> Self {
        let new = Self::of(contents.language);
        (contents.slots()).fold(new, |new, (name, values)| {
            new.slot_values(name, values.clone())
        })
    }
}

impl PartialEq for Contents {
    fn eq(&self, other: &Self) -> bool {
        if self.language != other.language {
            return false;
        }
        let (mut ours, mut theirs) = (self.listed(), other.listed());
        ours == theirs || {
            ours.sort_by_key(|(name, _)| *name);
            theirs.sort_by_key(|(name, _)| *name);
            ours == theirs
        }
    }
}

impl Eq for Contents {}

impl Hash for Contents {
    fn hash<H: Hasher>(&self, state: &mut H) {
        let mut sum = 0_u64;
        (self.slots).each(|name, values| sum = sum.wrapping_add(HASHER.hash_one((name, values))));
        (self.language, sum).hash(state);
    }
}

impl fmt::Debug for Contents {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_map().entries(self.slots()).finish()
    }
}
