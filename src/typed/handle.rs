//! One object, used through its struct.

use std::fmt;
use std::hash::{Hash, Hasher};
use std::marker::PhantomData;

use super::schema::{Schema, Slots};
use super::{Atom, Fact, TypedError};
use crate::prelude::*;
use crate::rules::Subject;
use crate::{Result, sealed};

/// The id of an object that reads as a `T`. Like any id, it means the object as the current world has it.
pub struct Handle<T>(ObjectId, PhantomData<fn() -> T>);

impl<T> Handle<T> {
    /// The handle of an object. If that is no `T`, reading it fails.
    pub fn new(object: ObjectId) -> Self {
        Self(object, PhantomData)
    }

    /// The object.
    pub fn id(self) -> ObjectId {
        self.0
    }
}

/// Objects as structs, on an [`Env`].
pub trait Handles: sealed::Sealed {
    /// The kind of `T`, which is defined if the environment has none of its name. Scripts and tables can use it then.
    fn kind_of<T: Fact>(&mut self) -> Result<LanguageId>;

    /// Makes an object that is no fact of any rule system.
    fn create<T: Fact>(&mut self, object: T) -> Result<Handle<T>>;

    /// The object as the current world has it.
    fn read<T: Fact>(&mut self, handle: Handle<T>) -> Result<T>;

    /// Writes the fields that `change` changes, all or none. A key cannot be among them.
    fn update<T: Fact>(&mut self, handle: Handle<T>, change: impl FnOnce(&mut T)) -> Result<()>;

    /// Deletes the object from the current world and its subworlds.
    fn remove<T: Fact>(&mut self, handle: Handle<T>) -> Result<()>;
}

impl Handles for Env {
    fn kind_of<T: Fact>(&mut self) -> Result<LanguageId> {
        Ok(Schema::of::<T>(self)?.kind)
    }

    fn create<T: Fact>(&mut self, object: T) -> Result<Handle<T>> {
        let draft = Schema::of::<T>(self)?.draft(self, object.encode()?)?;
        self.assert_object(NewObject::from(&draft)).map(Handle::new)
    }

    fn read<T: Fact>(&mut self, handle: Handle<T>) -> Result<T> {
        let (schema, object) = (Schema::of::<T>(self)?, self.follow(handle.0));
        schema.decode(|column| self.object(object).values(&column.slot.name))
    }

    fn update<T: Fact>(&mut self, handle: Handle<T>, change: impl FnOnce(&mut T)) -> Result<()> {
        let (schema, object) = (Schema::of::<T>(self)?, self.follow(handle.0));
        // A formula that fails must not stand in the way of the change that mends it.
        let mut fact: T = schema.decode(|column| match column.field.is_computed {
            true => self
                .object(object)
                .values(&column.slot.name)
                .or_else(|error| {
                    if error.is_fatal() {
                        Err(error)
                    } else {
                        Ok(None)
                    }
                }),
            false => self.object(object).values(&column.slot.name),
        })?;
        let before = fact.encode()?;
        change(&mut fact);
        let (mut changed, mut slots) = (smallvec::SmallVec::<[_; 8]>::new(), Slots::new());
        for (position, values) in fact.encode()?.into_iter().enumerate() {
            let column = &schema.columns[position];
            if values != before[position] {
                if column.field.is_key {
                    return Err(TypedError::KeyChanged(column.field.field).into());
                }
                changed.push(&column.slot.name);
                schema.give(self, position, values, &mut slots)?;
            }
        }
        if schema.is_template {
            let old = self.contents(object)?;
            let kept = old.slots().filter(|(name, _)| !changed.contains(name));
            slots.extend(kept.map(|(name, values)| (name.clone(), values.clone())));
        } else if slots.len() == changed.len() {
            // No slot is left to get its default.
            return self.update_slots(object, &slots);
        }
        let new = schema.complete(self, &mut slots)?;
        let values = |slot: &Symbol| (slot.clone(), new.values(slot).cloned().unwrap_or_default());
        self.update_slots(object, &Vec::from_iter(changed.into_iter().map(values)))
    }

    fn remove<T: Fact>(&mut self, handle: Handle<T>) -> Result<()> {
        let object = self.follow(handle.0);
        self.object(object).delete()
    }
}

impl<T: 'static> Atom for Handle<T> {
    fn encode(&self) -> Result<Value> {
        Ok(self.0.into())
    }

    fn decode(value: &Value) -> Result<Self> {
        value.to().map(Self::new)
    }
}

impl<T> From<Handle<T>> for ObjectId {
    fn from(handle: Handle<T>) -> Self {
        handle.0
    }
}

impl<T> From<Handle<T>> for Value {
    fn from(handle: Handle<T>) -> Self {
        handle.0.into()
    }
}

impl<T> From<Handle<T>> for Subject {
    fn from(handle: Handle<T>) -> Self {
        handle.0.into()
    }
}

// Deriving these would ask the same of `T`.

impl<T> Clone for Handle<T> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<T> Copy for Handle<T> {}

impl<T> PartialEq for Handle<T> {
    fn eq(&self, other: &Self) -> bool {
        self.0 == other.0
    }
}

impl<T> Eq for Handle<T> {}

impl<T> Hash for Handle<T> {
    fn hash<H: Hasher>(&self, state: &mut H) {
        self.0.hash(state);
    }
}

impl<T> fmt::Debug for Handle<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}
