//! The contents of an object at one moment, as a value apart from the store.

use std::fmt;
use std::hash::{Hash, Hasher};

use smallvec::SmallVec;

use super::NewObject;
use crate::plumbing::row::Row;
use crate::slots::SlotList;
use crate::store::mix;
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
    #[inline]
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
        let mut slots = SmallVec::<[_; 8]>::new();
        self.slots.each(|name, values| slots.push((name, values)));
        slots.into_iter()
    }

    /// The contents of a record of `language` that is stored as `row`.
    #[doc(hidden)]
    #[inline]
    pub fn of_row(language: LanguageId, row: Row) -> Self {
        let slots = row.into();
        Self { language, slots }
    }

    /// The storage, if it is an `S`.
    #[doc(hidden)]
    pub fn storage<S: crate::Slots>(&self) -> Option<&S> {
        self.slots.slots()
    }

    /// The slots side by side, if that is how they are stored.
    #[doc(hidden)]
    #[inline]
    pub fn row(&self) -> Option<&Row> {
        self.slots.row()
    }

    /// The values of a slot that is likely to be at the position `guess` of a row.
    #[doc(hidden)]
    #[inline]
    pub fn values_near(&self, guess: usize, slot: &Symbol) -> Option<&Values> {
        #[inline(never)]
        fn search<'a>(slots: &'a Storage, slot: &Symbol) -> Option<&'a Values> {
            slots.get(slot)
        }
        match self.slots.row() {
            Some(row) => row.cells().get(row.layout()?.position_near(guess, slot)?),
            None => search(&self.slots, slot),
        }
    }

    /// These contents with other values in some slots, if they have a place for each.
    #[doc(hidden)]
    #[inline]
    pub fn with(&self, changes: &[(Symbol, Values)]) -> Option<Self> {
        Some(Self {
            language: self.language,
            slots: self.slots.changed(changes).ok()?,
        })
    }

    /// A hash that equal contents share.
    #[doc(hidden)]
    #[inline]
    pub fn fingerprint(&self) -> u64 {
        mix(self.slots.hash(), self.language.0.serial.into())
    }
}

impl Env {
    /// What is stored for `object` in the current world, its prototypes' slots included. No demon
    /// wakes and nothing is inherited. Usually nothing is copied either.
    #[inline(always)]
    pub fn contents(&self, object: ObjectId) -> Result<Contents> {
        let stored = self.stored(object)?;
        if !self.has_no_versions(object, stored) || self.details(object).is_some() {
            return self.gathered_contents(object);
        }
        let (language, slots) = (self.languages.at(stored.language), stored.slots.clone());
        Ok(Contents { language, slots })
    }

    #[inline(never)]
    fn gathered_contents(&self, object: ObjectId) -> Result<Contents> {
        let (stored, language) = (self.stored(object)?, self.language_of(object)?);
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
        self.draft_of(new.language_in(self)?, &new.slots)
    }

    /// The defaults of a record of `language`, if it is stored as a row.
    #[doc(hidden)]
    #[inline]
    pub fn blank_row(&self, language: LanguageId) -> Option<&Row> {
        self.protocol(language).ok()?.blank.row()
    }

    /// The contents of a new object of `language` with these slots.
    #[doc(hidden)]
    #[inline]
    pub fn draft_of(&self, language: LanguageId, slots: &[(Symbol, Values)]) -> Result<Contents> {
        let protocol = self.protocol(language)?;
        let slots = protocol
            .blank
            .changed(slots)
            .map_err(|homeless| protocol.unknown_slot(&slots[homeless].0))?;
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
        self.language == other.language && self.slots.equals(&other.slots)
    }
}

impl Eq for Contents {}

impl Hash for Contents {
    fn hash<H: Hasher>(&self, state: &mut H) {
        state.write_u64(self.fingerprint());
    }
}

impl fmt::Debug for Contents {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_map().entries(self.slots()).finish()
    }
}
