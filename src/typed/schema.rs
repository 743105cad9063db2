//! How a struct fits the kind of its name in one environment.
//!
//! A kind that a struct has defined holds each field just as Rust encodes it. One that a program has defined may have a
//! symbol for a `String`, an integer for an `f64`, or CLIPS's `nil` for `None`. Such a slot is *foreign*: values are
//! respelt on their way in, and rules compare it by all its spellings.

use std::any::TypeId;
use std::sync::Arc;

use o3_kernel::plumbing::{Layout, Row};
use smallvec::SmallVec;

use super::fact::{Cells, Declaration, Decoder};
use super::field::{Count, Sort, text_of};
use super::{Fact, TypedError};
use crate::declared::{self, Declared, Slot};
use crate::flavours::{VALUE_TYPE, ValueType};
use crate::prelude::*;
use crate::store::Map;
use crate::{Contents, ErrorKind, Result, setting};

pub(super) struct Schema {
    pub(super) kind: LanguageId,
    /// One for each field.
    pub(super) columns: Vec<Column>,
    pub(super) is_template: bool,
    /// The name and the layout of the kind, by which one that has been defined anew or resumed is told from it.
    identity: (Symbol, Option<Layout>),
    #[cfg(feature = "data")]
    speller: std::sync::OnceLock<crate::data::Speller>,
}

pub(super) struct Column {
    pub(super) field: &'static Declaration,
    pub(super) slot: Slot,
    pub(super) is_foreign: bool,
    /// Whether `nil` stands for `None`.
    pub(super) has_nil: bool,
}

pub(super) type Slots = SmallVec<[(Symbol, Values); 8]>;

#[derive(Clone, Default)]
struct Schemas(Map<TypeId, Arc<Schema>>);

/// The kind that `T` defines if the environment has none, with more slots for `extra`.
pub(super) fn definition<T: Fact>(env: &mut Env, extra: &[Symbol]) -> Result<LanguageObject> {
    let mut record = Record::new(T::KIND);
    if let Some(parent) = T::parent(env)? {
        record = record.extends(env, parent)?;
    }
    let record = record
        .slots(T::FIELDS.iter().map(|field| field.slot))
        .slots(extra);
    Ok(T::FIELDS
        .iter()
        .fold(record.into(), |kind: LanguageObject, field| {
            let mut options = Options::new();
            if field.count == Count::Many {
                options = options.set(&setting::MULTIPLE, true);
            }
            let of = field.sort.value_type().into_iter();
            kind.slot_options(
                field.slot,
                of.fold(options, |options, of| options.set(&VALUE_TYPE, of)),
            )
        }))
}

/// The kind that has the name of `T`, with hyphens or with underscores.
pub(super) fn existing<T: Fact>(env: &mut Env) -> Option<LanguageId> {
    declared::language(env, T::KIND).or_else(|| declared::language(env, &T::KIND.replace('-', "_")))
}

impl Schema {
    /// That of `T`, whose kind is defined if need be.
    #[inline]
    pub(super) fn of<T: Fact>(env: &mut Env) -> Result<Arc<Self>> {
        if let Some(schema) = Self::find::<T>(env)? {
            return Ok(schema);
        }
        let definition = definition::<T>(env, &[])?;
        let kind = env.define_language(definition)?;
        Self::fit::<T>(env, kind)
    }

    /// That of `T`, if it has a kind. A look defines none.
    #[inline]
    pub(super) fn find<T: Fact>(env: &mut Env) -> Result<Option<Arc<Self>>> {
        let known = env
            .extension::<Schemas>()
            .and_then(|all| all.0.get(&TypeId::of::<T>()));
        match known.filter(|schema| schema.is_current(env)) {
            Some(schema) => Ok(Some(schema.clone())),
            None => existing::<T>(env)
                .map(|kind| Self::fit::<T>(env, kind))
                .transpose(),
        }
    }

    #[inline]
    fn is_current(&self, env: &Env) -> bool {
        match (
            &self.identity,
            env.blank_row(self.kind).and_then(Row::layout),
        ) {
            ((name, None), None) => env.language_name(self.kind) == Some(name),
            ((_, then), now) => then.as_ref() == now,
        }
    }

    #[cold]
    fn fit<T: Fact>(env: &mut Env, kind: LanguageId) -> Result<Arc<Self>> {
        let (declared, name) = (Declared::of(env, kind)?, env.language(kind)?.name().clone());
        if declared.is_clips && !declared.is_template {
            return Err(TypedError::Class(name).into());
        }
        let columns = T::FIELDS
            .iter()
            .map(|field| Column::of(field, &declared, &name));
        let schema = Arc::new(Self {
            kind,
            columns: columns.collect::<Result<_>>()?,
            is_template: declared.is_template,
            identity: (name, env.blank_row(kind).and_then(Row::layout).cloned()),
            #[cfg(feature = "data")]
            speller: std::sync::OnceLock::new(),
        });
        env.extension_mut::<Schemas>()
            .0
            .insert(TypeId::of::<T>(), schema.clone());
        Ok(schema)
    }

    /// The struct whose slots `read` answers.
    pub(super) fn decode<T: Fact>(
        &self,
        mut read: impl FnMut(&Column) -> Result<Option<Values>>,
    ) -> Result<T> {
        let read = &mut |position: usize| {
            let column = &self.columns[position];
            Ok(read(column)?
                .filter(|values| !(column.has_nil && is_nil(values)))
                .unwrap_or_default())
        };
        T::decode(&mut Decoder {
            fields: T::FIELDS,
            read,
            position: 0,
        })
    }

    pub(super) fn decode_contents<T: Fact>(&self, fact: &Contents) -> Result<T> {
        self.decode(|column| Ok(fact.values(&column.slot.name).cloned()))
    }

    /// A new fact with these fields.
    pub(super) fn draft(&self, env: &mut Env, cells: Cells) -> Result<Contents> {
        let mut slots = Slots::new();
        for (position, values) in cells.into_iter().enumerate() {
            self.give(env, position, values, &mut slots)?;
        }
        self.complete(env, &mut slots)
    }

    /// Adds the field at `position` to `slots`. `None` adds nothing, so that the slot gets its default.
    #[inline]
    pub(super) fn give(
        &self,
        env: &mut Env,
        position: usize,
        mut values: Values,
        slots: &mut Slots,
    ) -> Result<()> {
        let column = &self.columns[position];
        if column.field.is_computed || values.is_empty() && column.field.count != Count::Many {
            return Ok(());
        } else if column.is_foreign {
            values = self.respell(env, column, &values)?;
        }
        slots.push((column.slot.name.clone(), values));
        Ok(())
    }

    /// A new fact with these slots, and the defaults of the kind for the others.
    #[inline]
    pub(super) fn complete(&self, env: &mut Env, slots: &mut Slots) -> Result<Contents> {
        if self.is_template {
            let blank = env.draft_of(self.kind, &[])?;
            slots.sort_by_cached_key(|(name, _)| blank.slots().position(|(slot, _)| slot == name));
        }
        declared::draft(env, self.kind, self.is_template, slots)
    }

    /// Text gets the type that the slot declares, or else the one in which the program has it.
    #[inline(never)]
    #[cfg_attr(
        not(feature = "data"),
        expect(unused_variables, reason = "only that feature reads programs")
    )]
    fn respell(
        &self,
        env: &mut Env,
        Column { slot, field, .. }: &Column,
        values: &Values,
    ) -> Result<Values> {
        if !matches!(field.sort, Sort::String | Sort::Symbol) {
            return Ok(values.clone());
        }
        #[cfg(feature = "data")]
        if slot.takes(&ValueType::String) && slot.takes(&ValueType::Symbol) {
            let speller = match self.speller.get() {
                Some(speller) => speller,
                None => {
                    let comparisons = crate::data::Comparisons::of(env, &[])?;
                    self.speller
                        .get_or_init(|| crate::data::Speller::new(comparisons))
                }
            };
            return speller.respell(env, self.kind, Some(&slot.name), values);
        }
        let taken = |value| spellings(value).into_iter().find(|one| slot.admits(one));
        Ok(values
            .iter()
            .map(|value| taken(value).unwrap_or_else(|| value.clone()))
            .collect())
    }
}

impl Column {
    fn of(field: &'static Declaration, declared: &Declared, kind: &Symbol) -> Result<Self> {
        let named = |name: &str| declared.slots.iter().find(|slot| slot.name == *name);
        let slot = match named(field.slot).or_else(|| named(field.field)) {
            Some(slot) => slot.clone(),
            None if declared.slots.is_empty() && !declared.is_template => Slot {
                is_multiple: field.count == Count::Many,
                ..Slot::untyped(field.slot.into())
            },
            None => {
                let declared = declared
                    .slots
                    .iter()
                    .map(|slot| slot.name.clone())
                    .collect();
                return Err(ErrorKind::UnknownSlot {
                    language: kind.clone(),
                    slot: field.slot.into(),
                    declared,
                }
                .into());
            }
        };
        let own = field.sort.value_type();
        let is_taken = match (field.sort, &own) {
            (Sort::String | Sort::Symbol, _) => slot.takes_text(),
            (Sort::Boolean, _) if declared.is_template => slot.takes(&ValueType::Symbol),
            (_, own) => own.as_ref().is_none_or(|own| slot.takes(own)),
        };
        if !is_taken || slot.is_multiple != (field.count == Count::Many) {
            let takes = match (is_taken, slot.is_multiple) {
                (false, _) => format!("the type {}", slot.type_names()),
                (true, true) => "any number of values".into(),
                (true, false) => "one value".into(),
            };
            return Err(TypedError::Mismatch {
                kind: kind.clone(),
                field: field.field,
                takes,
            }
            .into());
        }
        let has_spellings = matches!(field.sort, Sort::String | Sort::Symbol | Sort::Float);
        let has_nil = declared.is_template && field.count == Count::Optional;
        let is_foreign = has_nil || has_spellings && slot.types != own.as_slice();
        Ok(Self {
            field,
            slot,
            is_foreign,
            has_nil,
        })
    }
}

pub(super) fn is_nil(values: &[Value]) -> bool {
    matches!(values, [Value::Symbol(only)] if only == "nil")
}

/// The values that a program may have for an atom, with its own first.
pub(crate) fn spellings(value: &Value) -> SmallVec<[Value; 2]> {
    let other = match value {
        Value::Text(text) => Some(Value::symbol(&**text)),
        Value::Symbol(_) => text_of(value).map(Value::from),
        Value::Float(number) => Some(*number as i64)
            .filter(|&whole| whole as f64 == *number)
            .map(Value::Int),
        _ => None,
    };
    [value.clone()].into_iter().chain(other).collect()
}
