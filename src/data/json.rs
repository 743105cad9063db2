//! JSON and JSON Lines: objects one after another, in arrays, or in an array that an envelope holds.

use std::borrow::Cow;
use std::collections::{HashMap, HashSet};
use std::fmt;

use serde::de::{Deserialize, Deserializer, MapAccess, Visitor};
use serde_json::value::RawValue;

use super::DataError;
use super::error::{excerpt, locate};
use super::grid::{Cell, Form, Grid};
use super::kind::{Fit, Kind};
use super::note::{Notes, Topic};
use crate::declared::Slot;
use crate::{Env, Result, Symbol};

/// How many envelopes may lie around the rows.
const ENVELOPE_LIMIT: usize = 4;

/// How many objects of an array are looked at to tell whether they are the rows.
const SAMPLE: usize = 30;

/// A grid whose columns are the slots in the order of their first use.
pub(super) fn read<'a>(
    env: &mut Env,
    text: &'a str,
    kind: &Kind,
    notes: &mut Notes,
) -> Result<(Grid<'a>, Vec<Option<Slot>>)> {
    let source = notes.source.clone();
    let fail = |problem: DataError, line| locate(&source, problem.on(line));
    let values = serde_json::Deserializer::from_str(text).into_iter::<&RawValue>();
    let values = values.collect::<Result<Vec<_>, _>>().map_err(|error| {
        fail(
            DataError::NotJson(error.to_string()),
            error.line().try_into().unwrap_or(u32::MAX),
        )
    })?;
    let mut reader = Reader {
        kind,
        grid: Grid::default(),
        slots: Vec::new(),
        columns: HashMap::new(),
        keys: HashMap::new(),
        left_out: Vec::new(),
        claims: Vec::new(),
    };
    let (mut line, mut counted) = (1_u32, 0);
    for &value in &values {
        let rows = elements(value).or_else(|| unwrapped(value, kind, values.len() == 1, notes));
        for row in rows.unwrap_or_else(|| vec![value]) {
            let start = row.get().as_ptr().addr() - text.as_ptr().addr();
            let passed = text[counted..start]
                .matches('\n')
                .count()
                .try_into()
                .unwrap_or(u32::MAX);
            (line, counted) = (line.saturating_add(passed), start);
            env.reserve(row.get().len())?;
            reader
                .row(row, line)
                .map_err(|problem| fail(problem, line))?;
        }
    }
    // A member is a misspelling only of a slot that no row has.
    let given = HashSet::from_iter(reader.columns.into_keys());
    let left_out = Vec::from_iter(reader.left_out.iter().map(|(key, _)| &**key));
    kind.leave_out(&left_out, &given, notes).map_err(|problem| {
        let is_it = |key: &str| matches!(&problem, DataError::Misspelt { heading, .. } if heading == key.trim());
        let line = reader.left_out.iter().find(|(key, _)| is_it(key)).map_or(1, |(_, line)| *line);
        fail(problem, line) })?;
    Ok((reader.grid, reader.slots.into_iter().map(Some).collect()))
}

/// A string, borrowed unless it has escapes.
#[derive(serde::Deserialize)]
struct Text<'a>(#[serde(borrow)] Cow<'a, str>);

/// The members of an object, in order and with any repeats.
struct Members<'a>(Vec<(Text<'a>, &'a RawValue)>);

impl<'a> Deserialize<'a> for Members<'a> {
    fn deserialize<D: Deserializer<'a>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_map(Members(Vec::new()))
    }
}

impl<'a> Visitor<'a> for Members<'a> {
    type Value = Self;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("an object")
    }

    fn visit_map<A: MapAccess<'a>>(mut self, mut map: A) -> Result<Self, A::Error> {
        while let Some(member) = map.next_entry()? {
            self.0.push(member);
        }
        Ok(self)
    }
}

fn members(value: &RawValue) -> Option<Vec<(Text<'_>, &RawValue)>> {
    let text = Some(value.get()).filter(|text| text.starts_with('{'))?;
    serde_json::from_str(text).ok().map(|Members(all)| all)
}

fn elements(value: &RawValue) -> Option<Vec<&RawValue>> {
    serde_json::from_str(Some(value.get()).filter(|text| text.starts_with('['))?).ok()
}

/// How many slots the plain members of some objects name.
fn named(objects: &[&RawValue], kind: &Kind) -> usize {
    let all = objects
        .iter()
        .take(SAMPLE)
        .filter_map(|object| members(object))
        .flatten();
    let names = all.filter_map(|(key, value)| {
        let (slot, _) = kind.slot(&key.0)?;
        let holds_objects = value
            .get()
            .trim_start_matches(|c: char| c == '[' || c.is_whitespace())
            .starts_with('{');
        (!holds_objects).then(|| slot.name.clone())
    });
    HashSet::<Symbol>::from_iter(names).len()
}

/// The rows in an envelope: the one array of objects, at any small depth, that names the most slots. An object
/// that names slots itself is a row, unless it is the whole file and the array names more.
fn unwrapped<'a>(
    outer: &'a RawValue,
    kind: &Kind,
    is_alone: bool,
    notes: &mut Notes,
) -> Option<Vec<&'a RawValue>> {
    let own = outer.get().contains('[').then(|| {
        if kind.is_open() {
            0
        } else {
            named(&[outer], kind)
        }
    })?;
    (own == 0 || is_alone).then_some(())?;
    let (mut pending, mut tables) = (vec![(outer, 1)], Vec::new());
    while let Some((object, depth)) = pending.pop() {
        for (Text(key), value) in members(object).unwrap_or_default() {
            match elements(value) {
                Some(rows)
                    if rows
                        .first()
                        .map_or(!kind.is_open(), |first| first.get().starts_with('{')) =>
                {
                    tables.push((named(&rows, kind), key, rows));
                }
                _ if depth < ENVELOPE_LIMIT => pending.push((value, depth + 1)),
                _ => {}
            }
        }
    }
    tables.sort_by_key(|(named, _, rows)| (*named, !rows.is_empty()));
    let (most, key, rows) = tables.pop()?;
    let is_tied = tables
        .last()
        .is_some_and(|(next, _, others)| *next == most && !others.is_empty());
    (!is_tied && (own == 0 || most > own)).then_some(())?;
    if own > 0 || tables.iter().any(|(named, ..)| *named > 0) {
        notes.add(
            Topic::LeftOut,
            None,
            format!(
                "the rows are those of `{}`, and what stands beside it is left out",
                excerpt(&key)
            ),
        );
    }
    Some(rows)
}

struct Reader<'a, 'k> {
    kind: &'k Kind,
    grid: Grid<'a>,
    slots: Vec<Slot>,
    columns: HashMap<Symbol, u32>,
    /// The column of each key so far, if it has one.
    keys: HashMap<Cow<'a, str>, Option<(u32, Fit)>>,
    /// The keys that give no slot, each with the line of its first use.
    left_out: Vec<(Cow<'a, str>, u32)>,
    /// For each column, the last row that has a member for it, and how well that fits.
    claims: Vec<Option<(usize, Fit)>>,
}

impl<'a> Reader<'a, '_> {
    fn column(&mut self, key: &Text<'a>, line: u32) -> Option<(u32, Fit)> {
        if let Some(known) = self.keys.get(&key.0) {
            return *known;
        }
        let found = self.kind.slot(&key.0).map(|(slot, fit)| {
            let column = self.columns.entry(slot.name.clone()).or_insert_with(|| {
                self.slots.push(slot.into_owned());
                self.claims.push(None);
                self.slots.len() as u32 - 1
            });
            (*column, fit)
        });
        self.left_out
            .extend(found.is_none().then(|| (key.0.clone(), line)));
        self.keys.insert(key.0.clone(), found);
        found
    }

    fn row(&mut self, object: &'a RawValue, line: u32) -> Result<(), DataError> {
        let mut members = members(object).ok_or(DataError::NotAnObject)?;
        // The order of an object's members means nothing, so it must not show in the fact.
        if self.kind.is_open() {
            members.sort_by(|(a, _), (b, _)| a.0.cmp(&b.0));
        }
        let (row, mut given) = (self.grid.rows.len(), Vec::with_capacity(members.len()));
        for (key, value) in &members {
            let Some((column, fit)) = self.column(key, line) else {
                continue;
            };
            let claim = &mut self.claims[column as usize];
            if *claim == Some((row, fit)) {
                return Err(DataError::TwoMembers(
                    self.slots[column as usize].name.clone(),
                ));
            }
            *claim = Some((row, fit)).max(*claim);
            given.push((key, column, fit, *value));
        }
        if given.is_empty() && !members.is_empty() && !self.kind.is_open() {
            return Err(self.kind.no_header());
        }
        for (Text(key), column, fit, value) in given {
            if self.claims[column as usize] == Some((row, fit)) {
                self.member(column, value)?;
            } else {
                // It has lost to a key that fits better, as `tax %` does to `tax`.
                self.keys.insert(key.clone(), None);
                self.left_out.push((key.clone(), line));
            }
        }
        self.grid.keep_row(line, None);
        Ok(())
    }

    fn member(&mut self, column: u32, value: &'a RawValue) -> Result<(), DataError> {
        let Slot {
            name, is_multiple, ..
        } = &self.slots[column as usize];
        let several = elements(value).filter(|_| *is_multiple || self.kind.is_open());
        if several.as_ref().is_some_and(Vec::is_empty) {
            self.grid.cells.push(Cell {
                column,
                form: Form::NoValues,
                text: "".into(),
            });
        }
        for one in several.as_deref().unwrap_or(&[value]) {
            let written = one.get();
            let (form, text) = match written.as_bytes().first() {
                Some(b'n') if several.is_none() => continue,
                Some(b'"') => {
                    let text = serde_json::from_str(written)
                        .map_err(|error| DataError::NotJson(error.to_string()));
                    text.map(|Text(text)| (Form::Quoted, text))?
                }
                Some(b't') => (Form::Boolean, "TRUE".into()),
                Some(b'f') => (Form::Boolean, "FALSE".into()),
                // A number is read from its digits, so none are lost.
                Some(b'-' | b'0'..=b'9') => (Form::Number, written.into()),
                _ => {
                    return Err(DataError::Nested {
                        slot: name.clone(),
                        is_multiple: *is_multiple,
                    });
                }
            };
            self.grid.cells.push(Cell { column, form, text });
        }
        Ok(())
    }
}
