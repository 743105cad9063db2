//! Writing back.
//!
//! The changes are listed first, with the file open only for reading. Then, in one transaction: all rows that are to
//! change are checked, the changes are made, and the rows are read again for what the database has filled in.

use std::collections::{HashMap, HashSet};

use rusqlite::types::ValueRef;
use rusqlite::{Connection, ErrorCode, params_from_iter};

use super::binding::{Binding, Bindings, Origin};
use super::connection::Access;
use super::datum::{Datum, digest};
use super::mapping::Mapping;
use super::read::take_slots;
use super::table::{self, Filter, Key, Table};
use super::{Database, DatabaseError, Synced};
use crate::data::Comparisons;
use crate::prelude::*;
use crate::{Contents, Error, Result};

/// What is to become of one row. Without an old row it is an insert, and without a fact a deletion.
struct Change<'a> {
    old: Option<&'a Origin>,
    fact: Option<(ObjectId, Contents)>,
    /// The columns to write, and their values.
    columns: Vec<usize>,
    values: Vec<Datum>,
}

/// The changes of one table, deletions first.
struct Plan<'a> {
    database: &'a Database,
    binding: &'a Binding,
    mapping: Mapping<'a>,
    changes: Vec<Change<'a>>,
}

pub(super) fn all(env: &mut Env, database: &Database) -> Result<Synced> {
    let (bindings, comparisons) = (
        Bindings::of_file(env, &database.path),
        Comparisons::of(env, &[])?,
    );
    RuleSystem::main(env)?.catch_up(env)?;
    let reading = database.connect(Some(env), Access::Read)?;
    let tables = bindings
        .iter()
        .map(|binding| Table::describe(database, &reading, &binding.table));
    let (tables, mut plans) = (tables.collect::<Result<Vec<_>>>()?, Vec::new());
    drop(reading);
    for (binding, table) in bindings.iter().zip(&tables) {
        let mapping = Mapping::new(env, database, (table, binding.kind), &comparisons)?;
        let mut plan = Plan {
            database,
            binding,
            mapping,
            changes: Vec::new(),
        };
        plan.list_changes(env)?;
        plans.extend((!plan.changes.is_empty()).then_some(plan));
    }
    let Some(first) = plans.first().map(|plan| plan.row(&plan.changes[0])) else {
        return Ok(Synced::default());
    };
    let locked = |cause: rusqlite::Error| match cause.sqlite_error_code() {
        Some(ErrorCode::DatabaseBusy) => DatabaseError::Locked {
            file: database.name.clone(),
            row: first.clone(),
        }
        .into(),
        _ => database.failure()(cause),
    };
    // A connection that is dropped takes its transaction back.
    let (connection, mut synced) = (
        database.connect(Some(env), Access::Write)?,
        Synced::default(),
    );
    connection
        .execute_batch("BEGIN IMMEDIATE; PRAGMA defer_foreign_keys = ON")
        .map_err(locked)?;
    plans.iter().try_for_each(|plan| plan.check(&connection))?;
    let keys = plans
        .iter()
        .map(|plan| plan.write(&connection, &mut synced))
        .collect::<Result<Vec<_>>>()?;
    for (plan, keys) in plans.into_iter().zip(keys) {
        plan.read_back(env, &connection, keys)?;
    }
    RuleSystem::main(env)?.catch_up(env)?;
    match connection.execute_batch("COMMIT") {
        Err(cause) if cause.sqlite_error_code() == Some(ErrorCode::ConstraintViolation) => {
            let row = dangling_row(&connection).map_err(database.failure())?;
            Err(DatabaseError::Refused {
                file: database.name.clone(),
                row: row.unwrap_or(first),
                cause: cause.to_string(),
            }
            .into())
        }
        committed => committed.map(|()| synced).map_err(locked),
    }
}

/// A row whose foreign key the open transaction has left without a parent. That is taken back to find out.
fn dangling_row(connection: &Connection) -> rusqlite::Result<Option<String>> {
    let list = || -> rusqlite::Result<Vec<(String, Option<i64>, String)>> {
        let mut statement =
            connection.prepare("SELECT \"table\", rowid, parent FROM pragma_foreign_key_check")?;
        statement.query_map([], |row| row.try_into())?.collect()
    };
    let after = list()?;
    connection.execute_batch("ROLLBACK")?;
    let before = HashSet::<_>::from_iter(list()?);
    Ok(after
        .into_iter()
        .find(|one| !before.contains(one))
        .map(|(table, rowid, parent)| {
            let with = rowid
                .map(|rowid| format!(" with rowid = {rowid}"))
                .unwrap_or_default();
            format!("the row of `{table}`{with}, which refers to `{parent}`,")
        }))
}

impl<'a> Plan<'a> {
    fn list_changes(&mut self, env: &mut Env) -> Result<()> {
        let (binding, table) = (self.binding, self.mapping.table);
        let facts = HashSet::<_>::from_iter(RuleSystem::main(env)?.facts(env, binding.kind)?);
        let mut gone = HashMap::new();
        for old in binding.rows.iter() {
            if facts.contains(&old.object) {
                self.compare(env, Some(old), old.object)?;
            } else if binding.is_reset(env) {
                return Err(DatabaseError::Reset {
                    file: self.database.name.clone(),
                    table: table.name.clone(),
                }
                .into());
            } else {
                gone.insert(&old.key, old);
            }
        }
        for fact in binding.unsaved(env)? {
            // A fact that takes the key of one that is gone is the same row, which keeps its other columns.
            let old = self.key_of(env, fact)?.and_then(|key| gone.remove(&key));
            self.compare(env, old, fact)?;
        }
        let mut gone = Vec::from_iter(gone.into_values());
        gone.sort_unstable_by_key(|old| old.object);
        let deletion = |old| Change {
            old: Some(old),
            fact: None,
            columns: Vec::new(),
            values: Vec::new(),
        };
        self.changes.splice(..0, gone.into_iter().map(deletion));
        Ok(())
    }

    /// The primary key of a fact, if it has slots for all of that.
    fn key_of(&self, env: &mut Env, fact: ObjectId) -> Result<Option<Key>> {
        let (view, mapping) = (env.view(fact)?, &self.mapping);
        let mut value = |column: &usize| {
            mapping
                .datum(
                    env,
                    mapping.columns.iter().position(|other| other == column)?,
                    &view,
                )
                .ok()
        };
        Ok(mapping
            .table
            .primary
            .iter()
            .map(&mut value)
            .collect::<Option<_>>()
            .map(Key::Primary))
    }

    /// Lists the change that takes the row `old` to `fact`, unless that is its fact and has not changed.
    fn compare(&mut self, env: &mut Env, old: Option<&'a Origin>, fact: ObjectId) -> Result<()> {
        let (view, mapping) = (env.view(fact)?, &self.mapping);
        let mut change = Change {
            old,
            fact: None,
            columns: Vec::new(),
            values: Vec::new(),
        };
        for (nth, (slot, &column)) in mapping.slots().zip(&mapping.columns).enumerate() {
            let is_own = old.is_some_and(|old| old.object == fact);
            if old.is_some_and(|old| old.seen().values(&slot.name) == view.values(&slot.name))
                || !is_own && mapping.table.columns[column].is_generated
            {
                continue;
            }
            let value = mapping
                .datum(env, nth, &view)
                .map_err(|cause| self.refusal(&change, cause))?;
            // A new row gets the defaults of the table where its fact has no value.
            if old.is_some() || value != Datum::Null {
                change.columns.push(column);
                change.values.push(value);
            }
        }
        if !change.columns.is_empty() || old.is_none_or(|old| old.object != fact) {
            self.changes.push(Change {
                fact: Some((fact, view)),
                ..change
            });
        }
        Ok(())
    }

    /// The row of a change in words.
    fn row(&self, change: &Change<'_>) -> String {
        match change.old {
            Some(old) => self.mapping.table.row(&old.key),
            None => self
                .mapping
                .table
                .row_with(change.columns.iter().copied().zip(&change.values)),
        }
    }

    fn refusal(&self, change: &Change<'_>, cause: impl ToString) -> Error {
        let (file, row) = (self.database.name.clone(), self.row(change));
        DatabaseError::Refused {
            file,
            row,
            cause: cause.to_string(),
        }
        .into()
    }

    /// Fails unless the rows that are to change are as they were read. One that is gone may be deleted again.
    fn check(&self, connection: &Connection) -> Result<()> {
        let table = self.mapping.table;
        for change in &self.changes {
            let Some(old) = change.old.filter(|_| table.key_width() > 0) else {
                match table.key_width() {
                    0 => return Err(self.refusal(change, "a view cannot be written")),
                    _ => continue,
                }
            };
            let sql = |filter: &Filter| table.select(&self.mapping.columns, Some(filter));
            let now = self.with_row(connection, &old.key, &[], sql, |answer| {
                digest(&answer[table.key_width()..])
            });
            match now.map_err(self.database.failure())? {
                Some(digest) if digest == old.digest => {}
                None if change.fact.is_none() => {}
                _ => {
                    return Err(DatabaseError::Changed {
                        file: self.database.name.clone(),
                        row: self.row(change),
                    }
                    .into());
                }
            }
        }
        Ok(())
    }

    /// Runs a statement for the row that has `key`, and shows `look` its answer, if it has one.
    fn with_row<T>(
        &self,
        connection: &Connection,
        key: &Key,
        values: &[Datum],
        sql: impl FnOnce(&Filter) -> String,
        look: impl FnOnce(&[ValueRef<'_>]) -> T,
    ) -> rusqlite::Result<Option<T>> {
        let filter = self.mapping.table.filter(key);
        filter.map_or(Ok(None), |filter| {
            run(
                connection,
                &sql(&filter),
                values.iter().chain(&filter.1),
                look,
            )
        })
    }

    /// Makes the changes, and answers the key that each leaves its row with.
    fn write(&self, connection: &Connection, synced: &mut Synced) -> Result<Vec<Option<Key>>> {
        let table = self.mapping.table;
        let key = |answer: &[ValueRef<'_>]| table.key(answer);
        let write = |change @ Change {
                         old,
                         fact,
                         columns,
                         values,
                     }: &Change<'_>| {
            let written = match (old, fact) {
                (Some(old), None) => {
                    synced.deleted += 1;
                    self.with_row(
                        connection,
                        &old.key,
                        &[],
                        |filter| table.delete(filter),
                        key,
                    )
                }
                (Some(old), _) if columns.is_empty() => return Ok(Some(old.key.clone())),
                (Some(old), _) => {
                    synced.updated += 1;
                    self.with_row(
                        connection,
                        &old.key,
                        values,
                        |filter| table.update(columns, filter),
                        key,
                    )
                }
                (None, _) => {
                    synced.inserted += 1;
                    run(connection, &table.insert(columns), values, key)
                }
            };
            match written.map(Option::flatten) {
                Ok(None) if fact.is_some() => {
                    Err(self.refusal(change, "a trigger or a cascade has done away with it"))
                }
                Err(cause)
                    if cause.sqlite_error_code() == Some(ErrorCode::OperationInterrupted) =>
                {
                    Err(self.database.failure()(cause))
                }
                written => written.map_err(|cause| self.refusal(change, cause)),
            }
        };
        self.changes.iter().map(write).collect()
    }

    /// Remembers the rows as they are now. A fact takes over what the database has put in place of its values, such as
    /// a default or a new id.
    fn read_back(
        mut self,
        env: &mut Env,
        connection: &Connection,
        keys: Vec<Option<Key>>,
    ) -> Result<()> {
        let (changes, table, database) = (
            std::mem::take(&mut self.changes),
            self.mapping.table,
            self.database,
        );
        let outdated =
            HashSet::<_>::from_iter(changes.iter().filter_map(|change| Some(change.old?.object)));
        let mut rows = Vec::from_iter(
            self.binding
                .rows
                .iter()
                .filter(|row| !outdated.contains(&row.object))
                .cloned(),
        );
        for ((object, view), key) in changes
            .into_iter()
            .zip(keys)
            .filter_map(|(change, key)| change.fact.zip(key))
        {
            let sql = |filter: &Filter| table.select(&self.mapping.columns, Some(filter));
            let owned = |answer: &[ValueRef<'_>]| {
                Vec::from_iter(
                    answer[table.key_width()..]
                        .iter()
                        .map(|&value| Datum::from(value)),
                )
            };
            let Some(now) = self
                .with_row(connection, &key, &[], sql, owned)
                .map_err(database.failure())?
            else {
                RuleSystem::main(env)?.delete(env, object)?;
                continue;
            };
            let values = Vec::from_iter(now.iter().map(Datum::borrowed));
            let stored = self
                .mapping
                .draft(env, &values)
                .map_err(|cause| database.unreadable(table.row(&key), cause))?;
            let mut differing = Vec::new();
            for (nth, slot) in self.mapping.slots().enumerate() {
                let is_written = self
                    .mapping
                    .datum(env, nth, &view)
                    .is_ok_and(|written| written == now[nth]);
                differing.extend(
                    (!is_written && stored.values(&slot.name) != view.values(&slot.name))
                        .then(|| slot.name.clone()),
                );
            }
            take_slots(env, object, &stored, differing.into_iter())?;
            if !self.binding.fetcher.columns.is_empty() {
                env.changed_outside(object)?;
            }
            rows.push(Origin::new(
                object,
                key,
                digest(&values),
                stored,
                env.view(object)?,
            ));
        }
        self.binding.clone().keep(env, rows);
        Ok(())
    }
}

/// Runs a statement to its end, and shows `look` the first row of its answer.
fn run<'a, T>(
    connection: &Connection,
    sql: &str,
    values: impl IntoIterator<Item = &'a Datum>,
    look: impl FnOnce(&[ValueRef<'_>]) -> T,
) -> rusqlite::Result<Option<T>> {
    let mut statement = connection.prepare_cached(sql)?;
    let width = statement.column_count();
    let mut rows = statement.query(params_from_iter(values))?;
    let seen = rows
        .next()?
        .map(|row| table::values(row, width).map(|answer| look(&answer)))
        .transpose()?;
    while rows.next()?.is_some() {}
    Ok(seen)
}
