//! What two worlds disagree about, and the answers to that.

use std::fmt;

use o3_kernel::{Env, ObjectId, Result, Symbol, Values};

/// A slot that two worlds have changed in different ways, or that one has changed while the other has
/// deleted its object. An option or demon, and the object's language object, clash as slots do.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Clash {
    /// The object.
    pub object: ObjectId,
    /// Its name, if it has one.
    pub name: Option<Symbol>,
    /// The slot. An option is named as in `:inherit`, or `wheels :max-fillers` if it is a slot's, and the
    /// language object is `:LanguageObject`.
    pub slot: Symbol,
    /// What the slot had before either changed it.
    pub base: Side,
    /// What the world that is committed has, or the first of those that are merged.
    pub ours: Side,
    /// What the other has.
    pub theirs: Side,
}

/// What one world has for a slot.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Side {
    /// These values.
    Values(Values),
    /// The object has no such slot.
    NoSlot,
    /// The object is deleted.
    NoObject,
}

/// What is to be done about a [`Clash`].
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Settlement {
    /// Take our side.
    Ours,
    /// Take theirs.
    Theirs,
    /// Give the slot these values, through the protocol of its object.
    Values(Values),
    /// Report it, and do nothing at all.
    Unsettled,
}

pub(crate) type Settle<'a> = &'a mut dyn FnMut(&mut Env, &Clash) -> Result<Settlement>;

impl From<Option<Values>> for Side {
    fn from(values: Option<Values>) -> Self {
        values.map_or(Self::NoSlot, Self::Values)
    }
}

impl fmt::Display for Side {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Values(values) => f.write_str(&values.to_list().brief()),
            Self::NoSlot => f.write_str("no such slot"),
            Self::NoObject => f.write_str("deleted"),
        }
    }
}

impl fmt::Display for Clash {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self {
            slot,
            base,
            ours,
            theirs,
            ..
        } = self;
        let object = self
            .name
            .as_ref()
            .map_or_else(|| self.object.to_string(), |name| format!("`{name}`"));
        write!(
            f,
            "in `{slot}` of {object}: it was {base}, ours is {ours}, theirs is {theirs}"
        )
    }
}
