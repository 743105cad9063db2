//! Bringing the facts of a kind in line with a table. Binding is a refresh of a table of which no row is known yet.

use std::collections::HashMap;
use std::sync::Arc;
use std::sync::atomic::Ordering;

use rusqlite::Connection;

use super::binding::{Binding, Bindings, Origin};
use super::datum::digest;
use super::fetch::Fetcher;
use super::mapping::Mapping;
use super::table::{self, Key, Table};
use super::{Database, DatabaseError, Synced};
use crate::data::Comparisons;
use crate::data::note::{Notes, Topic};
use crate::flavours::FORMULA;
use crate::prelude::*;
use crate::{Contents, Error, Result};

/// No more changes that have been replaced than this get a note each.
const NOTE_LIMIT: usize = 100;

pub(super) fn bind(
    env: &mut Env,
    database: &Database,
    connection: &Connection,
    (table, kind): (&Table, LanguageId),
    comparisons: &Comparisons,
    synced: &mut Synced,
) -> Result<()> {
    let old = Bindings::living(env).find(|binding| binding.kind == kind);
    let is_same = |old: &Binding| {
        old.table == table.name && (old.is_resumed || old.database.path == database.path)
    };
    if let Some(old) = old.filter(|old| !is_same(old)) {
        return Err(DatabaseError::BoundTwice {
            file: database.name.clone(),
            table: table.name.clone(),
            kind: env.language(kind)?.name().clone(),
            other: format!("`{}` of {}", old.table, old.database.name),
        }
        .into());
    }
    let binding = old.cloned().unwrap_or_else(|| Binding {
        database: database.clone(),
        table: table.name.clone(),
        kind,
        rows: Arc::default(),
        restarts: None,
        is_resumed: false,
        fetcher: Arc::default(),
    });
    refresh(
        env,
        database,
        connection,
        (table, binding),
        comparisons,
        synced,
    )
}

pub(super) fn refresh(
    env: &mut Env,
    database: &Database,
    connection: &Connection,
    (table, old): (&Table, Binding),
    comparisons: &Comparisons,
    synced: &mut Synced,
) -> Result<()> {
    let mapping = Mapping::new(env, database, (table, old.kind), comparisons)?;
    let new = Binding {
        database: database.clone(),
        is_resumed: false,
        fetcher: Arc::new(Fetcher::new(env, &mapping, comparisons)?),
        ..old.clone()
    };
    let mut unsaved = HashMap::new();
    for fact in old.unsaved(env)? {
        unsaved.entry(env.view(fact)?).or_insert(fact);
    }
    let is_reset = old.is_reset(env);
    let kept = old
        .rows
        .iter()
        .filter(|row| !is_reset || env.exists(row.object));
    let known = kept.map(|row| (&row.key, row)).collect();
    let mut reading = Reading {
        rules: RuleSystem::main(env)?,
        known,
        unsaved,
        adopted: Vec::new(),
        rows: Vec::new(),
        notes: Notes::new(&format!("{}, table `{}`", database.name, table.name)),
        replaced: 0,
        mapping,
        synced,
    };
    reading.scan(env, database, connection)?;
    let (rules, adopted) = (reading.rules, std::mem::take(&mut reading.adopted));
    let (rows, is_fetched) = (
        reading.finish(env)?,
        old.fetcher.is_used.load(Ordering::Relaxed),
    );
    new.fetcher.is_used.store(is_fetched, Ordering::Relaxed);
    // Nobody can tell which of the columns on disk have changed.
    for row in rows.iter().filter(|_| is_fetched) {
        if env.exists(row.object) {
            env.changed_outside(row.object)?;
        }
    }
    // Nothing is matched before this, since a pattern may fetch a column of its row.
    new.keep(env, rows);
    for row in adopted {
        // If it was a conclusion, it needs no support from now on.
        rules.make_whole(env, row)?;
    }
    rules.catch_up(env)
}

struct Reading<'a> {
    rules: RuleSystem,
    mapping: Mapping<'a>,
    /// The rows that have been read before, and have not come up yet.
    known: HashMap<&'a Key, &'a Origin>,
    /// The facts that are no rows, by their views. A new row that is equal to one is that fact.
    unsaved: HashMap<Contents, ObjectId>,
    /// The rows that have turned out to be such facts.
    adopted: Vec<Contents>,
    rows: Vec<Origin>,
    notes: Notes,
    /// How many changes of the program's have given way to the file's.
    replaced: usize,
    synced: &'a mut Synced,
}

impl Reading<'_> {
    fn scan(&mut self, env: &mut Env, database: &Database, connection: &Connection) -> Result<()> {
        let table = self.mapping.table;
        let mut statement = connection
            .prepare(&table.select(&self.mapping.columns, None))
            .map_err(database.failure())?;
        let (width, mut equals) = (statement.column_count(), HashMap::new());
        let mut rows = statement.query([]).map_err(database.failure())?;
        while let Some(row) = rows.next().map_err(database.failure())? {
            env.reserve(size_of::<Origin>())?;
            env.check_interrupt()?;
            let answer = table::values(row, width).map_err(database.failure())?;
            let values = &answer[table.key_width()..];
            let digest = digest(values);
            let key = table.key(&answer).unwrap_or_else(|| {
                Key::Nth(
                    digest,
                    *equals
                        .entry(digest)
                        .and_modify(|count| *count += 1)
                        .or_default(),
                )
            });
            let old = (!self.known.is_empty())
                .then(|| self.known.remove(&key))
                .flatten();
            if let Some(unchanged) = old.filter(|old| old.digest == digest) {
                self.rows.push(unchanged.clone());
                continue;
            }
            let taken = self
                .mapping
                .draft(env, values)
                .and_then(|stored| Ok((self.take_in(env, old, &stored)?, stored)));
            let ((object, seen), stored) = taken.map_err(|cause| {
                let named = || {
                    table.row_with(
                        self.mapping
                            .columns
                            .iter()
                            .copied()
                            .zip(&Vec::from_iter(values.iter().map(|&value| value.into()))),
                    )
                };
                database.unreadable(
                    if matches!(key, Key::Nth(..)) {
                        named()
                    } else {
                        table.row(&key)
                    },
                    cause,
                )
            })?;
            self.rows.push(Origin {
                object,
                key,
                digest,
                stored,
                seen,
            });
        }
        Ok(())
    }

    /// Makes or changes the fact of a row. Answers it, and what is to be [seen](Origin::seen).
    #[inline]
    fn take_in(
        &mut self,
        env: &mut Env,
        old: Option<&Origin>,
        stored: &Contents,
    ) -> Result<(ObjectId, Option<Box<Contents>>)> {
        let (object, seen) = match old {
            Some(old) if env.exists(old.object) => {
                self.synced.updated += 1;
                (old.object, self.update(env, old, stored)?)
            }
            _ => {
                if let Some(old) = old {
                    self.note_replaced(old, "has changed, so its fact is back");
                }
                self.synced.inserted += 1;
                let twin = (!self.unsaved.is_empty())
                    .then(|| env.preview(&stored.into()))
                    .transpose()?;
                let object = match twin.and_then(|view| self.unsaved.remove(&view)) {
                    Some(twin) => {
                        self.adopted.push(stored.clone());
                        twin
                    }
                    None => self.rules.give(env, stored.clone())?,
                };
                if env.is_seen_as_stored(object) && env.is_plain(object) {
                    return Ok((object, None));
                }
                (object, env.view(object)?)
            }
        };
        Ok((object, (seen != *stored).then(|| Box::new(seen))))
    }

    /// Writes the slots that have changed in the file. The others keep the changes that wait to be written back.
    fn update(&mut self, env: &mut Env, old: &Origin, new: &Contents) -> Result<Contents> {
        let (before, slots) = (
            env.view(old.object)?,
            Vec::from_iter(self.mapping.slots().map(|slot| slot.name.clone())),
        );
        let changed = slots
            .into_iter()
            .filter(|slot| new.values(slot) != old.stored.values(slot));
        let changed = take_slots(env, old.object, new, changed)?;
        let after = env.view(old.object)?;
        for slot in &changed {
            if ![old.seen(), &after]
                .iter()
                .any(|other| other.values(slot) == before.values(slot))
            {
                let ours = before.values(slot).cloned().unwrap_or_default();
                self.note_replaced(
                    old,
                    &format!(
                        "has another `{slot}`, which replaces {}",
                        ours.to_list().brief()
                    ),
                );
            }
        }
        let follows = |slot: &&Symbol| {
            changed.contains(slot) || old.seen().values(*slot) == before.values(*slot)
        };
        let waiting = old.seen().slots().filter(|(slot, _)| !follows(slot));
        let waiting = Vec::from_iter(waiting.map(|(slot, values)| (slot.clone(), values.clone())));
        Ok(after.with(&waiting).unwrap_or(after))
    }

    fn note_replaced(&mut self, old: &Origin, how: &str) {
        self.replaced += 1;
        if self.replaced <= NOTE_LIMIT {
            self.notes.add(
                Topic::Replaced,
                None,
                format!("{} {how}", self.mapping.table.row(&old.key)),
            );
        }
    }

    /// Deletes the facts of the rows that have not come up, and answers the others.
    fn finish(mut self, env: &mut Env) -> Result<Vec<Origin>> {
        let mut gone = Vec::from_iter(std::mem::take(&mut self.known).into_values());
        gone.sort_unstable_by_key(|row| row.object);
        for row in gone {
            if env.exists(row.object) {
                let now = env.view(row.object)?;
                if self
                    .mapping
                    .slots()
                    .any(|slot| now.values(&slot.name) != row.seen().values(&slot.name))
                {
                    self.note_replaced(row, "is gone, and the changes to its fact with it");
                }
                self.rules.delete(env, row.object)?;
                self.synced.deleted += 1;
            }
        }
        if let Some(more @ 1..) = self.replaced.checked_sub(NOTE_LIMIT) {
            self.notes.add(
                Topic::Replaced,
                None,
                format!("{more} more changes are replaced"),
            );
        }
        let is_unmapped = |slot: &&Symbol| {
            self.mapping.slots().all(|other| other.name != **slot)
                && !is_computed(env, self.mapping.kind.id, slot)
        };
        for slot in self
            .mapping
            .kind
            .slots
            .iter()
            .map(|slot| &slot.name)
            .filter(is_unmapped)
        {
            self.notes.add(
                Topic::LeftOut,
                None,
                format!("no column is for the slot `{slot}`, so that is neither read nor written"),
            );
        }
        self.mapping.report(&mut self.notes);
        self.synced.notes.append(&mut self.notes.all);
        Ok(self.rows)
    }
}

fn is_computed(env: &Env, kind: LanguageId, slot: &Symbol) -> bool {
    env.declared_options(kind, slot)
        .is_ok_and(|options| options.get(&FORMULA).is_some())
}

/// Gives an object the values that `row` has for some slots, unless those are computed. Answers the ones written.
pub(super) fn take_slots(
    env: &mut Env,
    object: ObjectId,
    row: &Contents,
    slots: impl Iterator<Item = Symbol>,
) -> Result<Vec<Symbol>> {
    let slots = Vec::from_iter(slots.filter(|slot| !is_computed(env, row.language(), slot)));
    let change = |slot: &Symbol| (slot.clone(), row.values(slot).cloned().unwrap_or_default());
    env.update_slots(object, &Vec::from_iter(slots.iter().map(change)))
        .map(|()| slots)
}

impl Database {
    pub(super) fn unreadable(&self, row: String, cause: Error) -> Error {
        match cause.is_fatal() {
            true => cause,
            false => DatabaseError::Unreadable {
                file: self.name.clone(),
                row,
                cause,
            }
            .into(),
        }
    }
}
