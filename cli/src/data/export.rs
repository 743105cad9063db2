//! Writing the facts of a kind as a table.

use std::collections::HashSet;

use o3::Contents;
use o3::prelude::*;
use serde_json::Value as Json;

use super::cell::guarded;
use super::kind::{Kind, Slot};
use super::{Format, Table};
use crate::fact::value_to_json;

pub(crate) fn export(env: &mut Env, Table { kind, path, format }: &Table) -> o3::Result<()> {
    let Kind { id, mut slots, .. } = Kind::find(env, kind)?;
    let facts = RuleSystem::main(env)?
        .facts(env, id)?
        .into_iter()
        .map(|fact| env.view(fact));
    let facts = facts.collect::<o3::Result<Vec<_>>>()?;
    if slots.is_empty() {
        let mut seen = HashSet::new();
        let names = facts
            .iter()
            .flat_map(Contents::slots)
            .map(|(name, _)| name)
            .filter(|name| seen.insert(*name));
        slots = Vec::from_iter(names.map(|name| Slot {
            name: name.clone(),
            is_multiple: false,
            types: Vec::new(),
        }));
    }
    let objects = facts.iter().map(|fact| object(env, &slots, fact));
    let bytes = match format {
        Format::Csv | Format::Tsv => {
            let mut writer = csv::WriterBuilder::new()
                .delimiter(if *format == Format::Csv { b',' } else { b'\t' })
                .from_writer(Vec::new());
            writer
                .write_record(slots.iter().map(|slot| guarded(slot.name.to_string())))
                .map_err(o3::Error::other)?;
            for fact in &facts {
                let cell = |slot: &Slot| {
                    fact.values(&slot.name)
                        .map(|values| slot.write(env, values))
                        .unwrap_or_default()
                };
                writer
                    .write_record(slots.iter().map(cell))
                    .map_err(o3::Error::other)?;
            }
            writer
                .into_inner()
                .map_err(|error| o3::Error::other(error.into_error()))?
        }
        Format::Json => format!("[\n{}\n]\n", Vec::from_iter(objects).join(",\n")).into(),
        Format::JsonLines => String::from_iter(objects.map(|object| object + "\n")).into(),
    };
    o3::write_file(path, &bytes)
}

/// With its members in the order of the slots.
fn object(env: &Env, slots: &[Slot], fact: &Contents) -> String {
    let member = |slot: &Slot| {
        let mut values = Vec::from_iter(
            fact.values(&slot.name)
                .into_iter()
                .flat_map(|values| values.iter())
                .map(|value| value_to_json(env, value)),
        );
        let value = if slot.is_multiple || values.len() > 1 {
            Json::Array(values)
        } else {
            values.pop().unwrap_or_default()
        };
        format!("{}:{value}", Json::from(slot.name.as_str()))
    };
    format!("{{{}}}", Vec::from_iter(slots.iter().map(member)).join(","))
}
