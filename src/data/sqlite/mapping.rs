//! Which column is which slot, and their values both ways. Text and numbers are typed by the code that types the cells
//! of any table.

use rusqlite::types::ValueRef;
use smallvec::SmallVec;

use super::datum::{Datum, blob_as_text, text_as_blob};
use super::table::{self, Table};
use super::{Database, DatabaseError};
use crate::data::column::Column;
use crate::data::grid::{Cell, Form};
use crate::data::kind::Kind;
use crate::data::note::{Notes, Topic};
use crate::data::spellings::Spellings;
use crate::data::{Comparisons, cell, export};
use crate::declared::{self, Slot};
use crate::flavours::ValueType;
use crate::prelude::*;
use crate::{Contents, Error, Result};

pub(super) struct Mapping<'a> {
    pub(super) table: &'a Table,
    pub(super) kind: Kind,
    /// The positions of the columns that have slots, in the order of those.
    pub(super) columns: Vec<usize>,
    /// One for each of those.
    readers: Vec<Reader>,
}

/// Types the values of one column.
pub(super) struct Reader {
    column: Column,
    is_for_booleans: bool,
    /// The first control character that it has met.
    control: Option<char>,
}

impl<'a> Mapping<'a> {
    pub(super) fn new(
        env: &mut Env,
        database: &Database,
        (table, kind): (&'a Table, LanguageId),
        comparisons: &Comparisons,
    ) -> Result<Self> {
        let kind = Kind::of(env, kind, env.language(kind)?.name().clone())?;
        let fits = table
            .columns
            .iter()
            .enumerate()
            .filter_map(|(position, column)| {
                let (slot, fit) = kind.slot(&column.name)?;
                Some((
                    slot.position,
                    slot.name != *column.name,
                    std::cmp::Reverse(fit),
                    position,
                ))
            });
        // Of several columns for one slot, the one that is spelt most like it.
        let mut fits = Vec::from_iter(fits.filter(|_| !kind.is_open()));
        fits.sort_unstable();
        fits.dedup_by_key(|(slot, ..)| *slot);
        if fits.is_empty() {
            return Err(DatabaseError::NoColumn {
                file: database.name.clone(),
                table: table.name.clone(),
                kind: kind.name,
            }
            .into());
        }
        let mut readers = Vec::new();
        for &(slot, .., column) in &fits {
            let spellings = Spellings::of(env, comparisons, &kind, &kind.slots[slot])?;
            readers.push(Reader::new(
                kind.slots[slot].clone(),
                spellings,
                &table.columns[column],
            ));
        }
        Ok(Self {
            table,
            kind,
            columns: fits.iter().map(|&(.., column)| column).collect(),
            readers,
        })
    }

    /// The slot of each of the [`columns`](Self::columns).
    pub(super) fn slots(&self) -> impl Iterator<Item = &Slot> {
        self.readers.iter().map(|reader| &reader.column.slot)
    }

    /// The fact for the values of the columns. A NULL is like an empty cell, and gives the slot's default.
    #[inline]
    pub(super) fn draft(&mut self, env: &mut Env, values: &[ValueRef<'_>]) -> Result<Contents> {
        let mut slots = SmallVec::<[_; 8]>::new();
        for (reader, &value) in self.readers.iter_mut().zip(values) {
            if let Some(values) = reader.read(env, value)? {
                slots.push((reader.column.slot.name.clone(), values));
            }
        }
        declared::draft(env, self.kind.id, self.kind.is_template, &slots)
    }

    /// What the `nth` of the columns is to hold for a fact.
    pub(super) fn datum(&self, env: &mut Env, nth: usize, fact: &Contents) -> Result<Datum> {
        let (slot, column) = (
            &self.readers[nth].column.slot,
            &self.table.columns[self.columns[nth]],
        );
        let values = fact.values(&slot.name).map_or(&[][..], |values| values);
        let text = |text: &str| Datum::Text(text.as_bytes().into());
        let is_atom = |value: &Value| {
            matches!(
                value,
                Value::Bool(_)
                    | Value::Int(_)
                    | Value::Float(_)
                    | Value::Text(_)
                    | Value::Symbol(_)
            )
        };
        let unfit = |expected| {
            Error::wrong_type(expected, &Value::list(values))
                .within(crate::Context::Slot(slot.name.clone()))
        };
        Ok(match values {
            _ if !values.iter().all(is_atom) => return Err(unfit("numbers, text or booleans")),
            _ if slot.is_multiple && column.is_for_blobs() => {
                Datum::Blob(values.iter().map(Value::to::<u8>).collect::<Result<_>>()?)
            }
            _ if slot.is_multiple => text(&export::words(env, slot, values)?),
            [] => Datum::Null,
            [Value::Symbol(nil)] if self.kind.is_template && nil == "nil" => Datum::Null,
            [Value::Bool(truth)] => Datum::Integer((*truth).into()),
            [Value::Int(number)] => Datum::Integer(*number),
            [Value::Float(number)] if !number.is_nan() => Datum::Real(number.to_bits()),
            [Value::Text(blob)]
                if !column.is_for_text()
                    && let Some(bytes) = text_as_blob(blob) =>
            {
                Datum::Blob(bytes)
            }
            [Value::Text(string)] => text(string),
            [Value::Symbol(symbol)] => text(symbol.as_str()),
            _ => return Err(unfit("one value that SQLite can hold")),
        })
    }

    pub(super) fn report(self, notes: &mut Notes) {
        for Reader {
            column, control, ..
        } in self.readers
        {
            if let Some(code) = control.map(u32::from) {
                let message = format!(
                    "a value for `{}` holds the control character U+{code:04X}",
                    column.slot.name
                );
                notes.add(Topic::ControlCharacter, None, message);
            }
            let start = notes.all.len();
            column.report(notes);
            notes.all[start..]
                .iter_mut()
                .for_each(|note| note.line = None);
        }
    }
}

impl Reader {
    pub(super) fn new(slot: Slot, spellings: Spellings, column: &table::Column) -> Self {
        let is_for_booleans =
            slot.types == [ValueType::Boolean] || column.is_for_booleans() && slot.types.is_empty();
        Self {
            column: Column::of_values(slot, spellings),
            is_for_booleans,
            control: None,
        }
    }

    /// `None` for a NULL.
    #[inline]
    pub(super) fn read(&mut self, env: &mut Env, value: ValueRef<'_>) -> Result<Option<Values>> {
        let cell = |form, text| Cell {
            column: 0,
            form,
            text,
        };
        let one = match value {
            ValueRef::Null => None,
            ValueRef::Integer(truth @ (0 | 1)) if self.is_for_booleans => Some((truth == 1).into()),
            ValueRef::Integer(number) => self.column.of_number(number.into())?,
            ValueRef::Real(number) => self.column.of_number(number.into())?,
            ValueRef::Blob(bytes) if self.column.slot.is_multiple => {
                env.reserve_list(bytes.len())?;
                return Ok(Some(bytes.iter().copied().collect()));
            }
            ValueRef::Blob(bytes) => {
                env.reserve(4 * bytes.len())?;
                self.column
                    .value(&cell(Form::Quoted, blob_as_text(bytes).into()), 0)?
            }
            ValueRef::Text(bytes) => {
                let text = std::str::from_utf8(bytes).map_err(Error::other)?;
                if bytes.iter().any(|byte| !matches!(byte, b' '..=b'~')) {
                    self.control = self.control.or_else(|| cell::control_character(text));
                }
                if self.column.slot.is_multiple {
                    let words = cell::words(text).into_iter();
                    let values = words.filter_map(|(form, word)| {
                        self.column.value(&cell(form, word.into()), 0).transpose()
                    });
                    return Ok(Some(values.collect::<Result<_, _>>()?));
                }
                self.column.value(&cell(Form::Text, text.into()), 0)?
            }
        };
        Ok(one.map(Values::one))
    }
}
