//! What a kind, a template or a class declares of its slots. Tables, databases and structs all go by this.

#![cfg_attr(
    not(feature = "data"),
    expect(dead_code, reason = "only tables need all of it")
)]

use std::mem::discriminant;

use crate::flavours::{VALUE_TYPE, ValueType};
use crate::prelude::*;
use crate::{Result, setting};

pub(crate) struct Declared {
    /// Empty if its objects take any slots.
    pub(crate) slots: Vec<Slot>,
    pub(crate) is_clips: bool,
    pub(crate) is_template: bool,
}

impl Declared {
    pub(crate) fn of(env: &mut Env, kind: LanguageId) -> Result<Self> {
        let of_clips = clips_slots(env, kind);
        let is_clips = of_clips.is_some();
        let mut slots = of_clips.map_or_else(|| declared_slots(env, kind), Ok)?;
        slots
            .iter_mut()
            .zip(0..)
            .for_each(|(slot, position)| slot.position = position);
        #[cfg(feature = "clips")]
        let is_template = env.clips().is_template(kind);
        #[cfg(not(feature = "clips"))]
        let is_template = false;
        Ok(Self {
            slots,
            is_clips,
            is_template,
        })
    }
}

/// A new fact with these slots and defaults for the others. Those of a template come in its own order, and are checked.
pub(crate) fn draft(
    env: &mut Env,
    kind: LanguageId,
    is_template: bool,
    slots: &[(Symbol, Values)],
) -> Result<crate::Contents> {
    if is_template {
        #[cfg(feature = "clips")]
        return env.clips().complete(kind, slots);
    }
    env.draft_of(kind, slots)
}

/// The flavour of a script's kind, a template or a class.
pub(crate) fn language(env: &mut Env, name: &str) -> Option<LanguageId> {
    #[cfg(feature = "clips")]
    if let Some(kind) = env.clips().kind(name) {
        return Some(kind);
    }
    env.find_language(name)
}

#[derive(Clone)]
pub(crate) struct Slot {
    pub(crate) name: Symbol,
    /// Its place among the slots of its kind.
    pub(crate) position: usize,
    pub(crate) is_multiple: bool,
    pub(crate) is_date: bool,
    /// Empty for any.
    pub(crate) types: Vec<ValueType>,
    pub(crate) allowed_values: Vec<Value>,
}

impl Slot {
    pub(crate) fn untyped(name: Symbol) -> Self {
        Self {
            name,
            position: 0,
            is_multiple: false,
            is_date: false,
            types: Vec::new(),
            allowed_values: Vec::new(),
        }
    }

    #[inline]
    pub(crate) fn takes(&self, wanted: &ValueType) -> bool {
        let is_number = matches!(wanted, ValueType::Integer | ValueType::Float);
        let fits = |one: &ValueType| {
            discriminant(one) == discriminant(wanted)
                || is_number && matches!(one, ValueType::Number)
        };
        self.types.is_empty() || self.types.iter().any(fits)
    }

    pub(crate) fn takes_numbers(&self) -> bool {
        self.takes(&ValueType::Integer) || self.takes(&ValueType::Float)
    }

    pub(crate) fn takes_text(&self) -> bool {
        self.takes(&ValueType::String) || self.takes(&ValueType::Symbol)
    }

    /// Its types in words.
    pub(crate) fn type_names(&self) -> String {
        Vec::from_iter(
            self.types
                .iter()
                .map(|one| Value::from(one.clone()).to_string()),
        )
        .join(" or ")
    }

    pub(crate) fn admits(&self, value: &Value) -> bool {
        self.takes(match value {
            Value::Int(_) => &ValueType::Integer,
            Value::Float(_) => &ValueType::Float,
            Value::Text(_) => &ValueType::String,
            Value::Bool(_) => &ValueType::Boolean,
            _ => &ValueType::Symbol,
        })
    }
}

#[cfg(feature = "clips")]
fn clips_slots(env: &mut Env, kind: LanguageId) -> Option<Vec<Slot>> {
    let slot = |declared: crate::clips::SlotDeclaration| Slot {
        is_multiple: declared.is_multi,
        types: declared.types,
        allowed_values: declared.allowed_values,
        ..Slot::untyped(declared.name)
    };
    Some(env.clips().slots(kind)?.into_iter().map(slot).collect())
}

#[cfg(not(feature = "clips"))]
fn clips_slots(_: &mut Env, _: LanguageId) -> Option<Vec<Slot>> {
    None
}

fn declared_slots(env: &Env, kind: LanguageId) -> Result<Vec<Slot>> {
    let slot = |name: &Symbol| {
        let options = env.declared_options(kind, name)?;
        let declared = options.get(&VALUE_TYPE).filter(|value| value.is_true());
        let declared = declared.map(Value::to::<ValueType>).transpose()?;
        Ok(Slot {
            is_multiple: options.get(&setting::MULTIPLE).is_some_and(Value::is_true),
            is_date: declared.as_ref().is_some_and(|one| one.is_date(env)),
            types: Vec::from_iter(declared.filter(|one| !matches!(one, ValueType::Satisfying(_)))),
            ..Slot::untyped(name.clone())
        })
    };
    env.draft(&NewObject::of(kind))?
        .slots()
        .map(|(name, _)| slot(name))
        .collect()
}
