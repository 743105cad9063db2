//! Writing the facts of a kind as a table.

use std::collections::HashSet;
use std::path::Path;

use csv::QuoteStyle;
use serde_json::Value as Json;

use super::cell::{guarded, quoted};
use super::kind::Kind;
use super::{DataError, Format};
use crate::declared::Slot;
use crate::prelude::*;
use crate::{Contents, Error, Result};

/// Writes the facts of a kind to a `.csv`, `.tsv`, `.json` or `.jsonl` file, whole or not at all.
pub fn export(env: &mut Env, kind: &str, path: impl AsRef<Path>) -> Result<()> {
    let format = Format::of(&path)
        .filter(|format| !format.is_workbook())
        .ok_or(DataError::NotWritable)?;
    let Kind { id, mut slots, .. } = Kind::find(env, kind)?;
    let facts = RuleSystem::main(env)?
        .facts(env, id)?
        .into_iter()
        .map(|fact| env.view(fact));
    let facts = facts.collect::<Result<Vec<_>>>()?;
    if slots.is_empty() {
        let mut seen = HashSet::new();
        let names = facts
            .iter()
            .flat_map(Contents::slots)
            .map(|(name, _)| name)
            .filter(|name| seen.insert(*name));
        slots = names.cloned().map(Slot::untyped).collect();
    }
    let bytes = match format {
        Format::Csv => delimited(env, b',', &slots, &facts)?,
        Format::Tsv => delimited(env, b'\t', &slots, &facts)?,
        _ => {
            let objects = facts
                .iter()
                .map(|fact| object(env, &slots, fact))
                .collect::<Result<Vec<_>>>()?;
            match format {
                Format::Json => format!("[\n{}\n]\n", objects.join(",\n")).into(),
                _ => String::from_iter(objects.into_iter().map(|object| object + "\n")).into(),
            }
        }
    };
    crate::write_file(path.as_ref(), &bytes)
}

/// The values of each slot. They are found in one pass while they come in the order of the slots.
fn in_order<'a>(
    slots: &'a [Slot],
    fact: &'a Contents,
) -> impl Iterator<Item = (&'a Slot, &'a [Value])> {
    let mut held = fact.slots().peekable();
    slots.iter().map(move |slot| {
        let next = held
            .next_if(|(name, _)| **name == slot.name)
            .map(|(_, values)| values);
        (
            slot,
            next.or_else(|| fact.values(&slot.name))
                .map_or(&[][..], |values| values),
        )
    })
}

fn shown(env: &mut Env, value: &Value) -> Result<String> {
    let text = env.render(|env, text| write!(text, "{}", env.show(value)))?;
    env.reserve(text.len()).map(|()| text)
}

fn delimited(env: &mut Env, delimiter: u8, slots: &[Slot], facts: &[Contents]) -> Result<Vec<u8>> {
    let writer = |style| {
        csv::WriterBuilder::new()
            .delimiter(delimiter)
            .quote_style(style)
            .from_writer(Vec::new())
    };
    let (mut rows, mut style) = (writer(QuoteStyle::Necessary), QuoteStyle::Necessary);
    for fact in facts {
        let cells = in_order(slots, fact)
            .map(|(slot, values)| cell(env, slot, values))
            .collect::<Result<Vec<_>>>()?;
        // Such a cell can look like rows with a stray quote. A quoted header tells the reader that it is none.
        if delimiter == b'\t'
            && cells
                .iter()
                .any(|cell| cell.contains('\t') && cell.contains(['\n', '\r']))
        {
            style = QuoteStyle::Always;
        }
        rows.write_record(cells).map_err(Error::other)?;
    }
    let mut header = writer(style);
    header
        .write_record(slots.iter().map(|slot| guarded(slot.name.to_string())))
        .map_err(Error::other)?;
    let [header, rows] = [header, rows].map(|writer| {
        writer
            .into_inner()
            .map_err(|error| Error::other(error.into_error()))
    });
    Ok([header?, rows?].concat())
}

/// The cell for some values. Text never starts as a formula does.
fn cell(env: &mut Env, slot: &Slot, values: &[Value]) -> Result<String> {
    let cell = words(env, slot, values)?;
    Ok(if matches!(values, [Value::Int(_) | Value::Float(_)]) {
        cell
    } else {
        guarded(cell)
    })
}

/// Some values with blanks between them, as a table is read.
pub(super) fn words(env: &mut Env, slot: &Slot, values: &[Value]) -> Result<String> {
    let one = |value: &Value| {
        let text = shown(env, value)?;
        let is_one_word =
            !text.is_empty() && !text.starts_with('"') && !text.contains(char::is_whitespace);
        Ok(match value {
            Value::Bool(truth) => truth.to_string().to_uppercase(),
            _ if slot.is_multiple && (matches!(value, Value::Text(_)) || !is_one_word) => {
                quoted(&text)
            }
            _ => text,
        })
    };
    Ok(values
        .iter()
        .map(one)
        .collect::<Result<Vec<_>>>()?
        .join(" "))
}

/// With its members in the order of the slots.
fn object(env: &mut Env, slots: &[Slot], fact: &Contents) -> Result<String> {
    let member = |(slot, values): (&Slot, &[Value])| {
        let mut values = values
            .iter()
            .map(|value| to_json(env, value))
            .collect::<Result<Vec<_>>>()?;
        let value = match slot.is_multiple || values.len() > 1 {
            true => Json::Array(values),
            false => values.pop().unwrap_or_default(),
        };
        Ok(format!("{}:{value}", Json::from(slot.name.as_str())))
    };
    Ok(format!(
        "{{{}}}",
        in_order(slots, fact)
            .map(member)
            .collect::<Result<Vec<_>>>()?
            .join(",")
    ))
}

/// Numbers and booleans stay what they are, and all else is text.
#[doc(hidden)]
pub fn to_json(env: &mut Env, value: &Value) -> Result<Json> {
    Ok(match *value {
        Value::Bool(truth) => truth.into(),
        Value::Int(number) => number.into(),
        Value::Float(number) if number.is_finite() => number.into(),
        _ => shown(env, value)?.into(),
    })
}
