//! JSON and JSON Lines: objects one after another, in arrays, or in the one array that an object wraps.

use std::collections::{BTreeMap, HashSet};

use o3::prelude::*;
use serde_json::Value as Json;
use serde_json::value::RawValue;

use super::cell::Decimal;
use super::kind::{Kind, Slot};
use super::number::Mark;
use super::{Data, Fault, Row};

type Object<'a> = BTreeMap<String, &'a RawValue>;

pub(super) fn read(data: &Data, kind: &Kind) -> Result<Vec<Row>, Fault> {
    let mut items = Vec::new();
    for item in serde_json::Deserializer::from_str(&data.text).into_iter::<&RawValue>() {
        let item =
            item.map_err(|error| (error.line() as u64, format!("this is not JSON: {error}")))?;
        items.extend(array_in(item, kind).unwrap_or_else(|| vec![item]));
    }
    let (mut line, mut counted, mut left_out) = (1, 0, HashSet::new());
    let row = |item: &RawValue| {
        let start = item.get().as_ptr().addr() - data.text.as_ptr().addr();
        (line, counted) = (
            line + data.text[counted..start].matches('\n').count() as u64,
            start,
        );
        slots(data, kind, item, &mut left_out)
            .map(|slots| (line, slots))
            .map_err(|problem| (line, problem))
    };
    items.into_iter().map(row).collect()
}

fn array_in<'a>(item: &'a RawValue, kind: &Kind) -> Option<Vec<&'a RawValue>> {
    let Ok(object) = serde_json::from_str::<Object<'_>>(item.get()) else {
        return serde_json::from_str(item.get()).ok();
    };
    let is_table = |value: &&RawValue| {
        value
            .get()
            .strip_prefix('[')
            .is_some_and(|rest| rest.trim_start().starts_with('{'))
    };
    let is_row = !kind.slots.is_empty() && object.keys().any(|key| kind.slot(key).is_some());
    match Vec::from_iter(object.into_values().filter(is_table))[..] {
        [table] if !is_row => serde_json::from_str(table.get()).ok(),
        _ => None,
    }
}

fn slots(
    data: &Data,
    kind: &Kind,
    item: &RawValue,
    left_out: &mut HashSet<String>,
) -> Result<Vec<(Symbol, Values)>, String> {
    let object: Object<'_> = serde_json::from_str(item.get())
        .map_err(|_| "expected an object with a member for each slot")?;
    let given = Vec::from_iter(object.keys().filter_map(|key| Some(kind.slot(key)?.name)));
    if given.is_empty() && !kind.slots.is_empty() && !object.is_empty() {
        return Err(kind.no_header());
    }
    let mut slots = Vec::<(Symbol, _)>::new();
    for (key, member) in object {
        match kind.slot(&key) {
            None if left_out.insert(key.clone()) => {
                kind.leave_out(&data.table.path, &key, &given)?
            }
            Some(Slot { name, .. }) if slots.iter().any(|(earlier, _)| *earlier == name) => {
                return Err(format!("two members are for the slot `{name}`"));
            }
            Some(slot) if member.get() != "null" => {
                let several = serde_json::from_str(member.get())
                    .ok()
                    .filter(|_| slot.is_multiple || kind.slots.is_empty());
                let values = several
                    .unwrap_or_else(|| vec![member])
                    .into_iter()
                    .map(|one| value(&slot, one, data.decimal));
                slots.push((slot.name.clone(), values.collect::<Result<_, _>>()?));
            }
            _ => {}
        }
    }
    Ok(slots)
}

/// A string stays text unless the slot takes none. A number is read from its digits, so none are lost.
fn value(slot: &Slot, member: &RawValue, decimal: Option<Mark>) -> Result<Value, String> {
    match serde_json::from_str(member.get()) {
        Ok(Json::String(text)) if slot.takes_text() => slot.text(&text),
        Ok(Json::String(text)) => slot.value(
            text.trim(),
            decimal.map_or(Decimal::Likely(Mark::Point), Decimal::Known),
        ),
        Ok(Json::Bool(truth)) => slot.value(
            &truth.to_string().to_uppercase(),
            Decimal::Known(Mark::Point),
        ),
        Ok(Json::Number(_)) => slot.value(member.get(), Decimal::Known(Mark::Point)),
        _ => Err(format!(
            "the slot `{}` takes {}",
            slot.name,
            if slot.is_multiple {
                "an array of plain values"
            } else {
                "one plain value"
            }
        )),
    }
}
