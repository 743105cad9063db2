//! The columns that stay on disk. A query of one reads it from the file as that is at the time.

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{LazyLock, Mutex, PoisonError};

use rusqlite::{Connection, params_from_iter};

use super::binding::{Binding, Bindings};
use super::connection::Access;
use super::mapping::{Mapping, Reader};
use super::table::Table;
use super::{DatabaseError, program_name};
use crate::Result;
use crate::data::Comparisons;
use crate::data::spellings::Spellings;
use crate::declared::Slot;
use crate::prelude::*;

/// The source of all such slots. Images know it by one name.
pub(super) static FETCH: LazyLock<Procedure> = LazyLock::new(|| Procedure::new("fetch", fetch));

/// What the forks of an environment share for one table.
#[derive(Default)]
pub(super) struct Fetcher {
    pub(super) columns: Vec<OnDisk>,
    /// Whether anything may depend on what has been fetched.
    pub(super) is_used: AtomicBool,
    pub(super) open: Mutex<Option<(Connection, Table)>>,
}

pub(super) struct OnDisk {
    pub(super) slot: Symbol,
    pub(super) column: String,
    /// As they were when the table was read, so that a value is typed alike whenever it is fetched.
    pub(super) spellings: Spellings,
}

impl Fetcher {
    /// Gives the kind a fetched slot for each column that has no other.
    pub(super) fn new(
        env: &mut Env,
        mapping: &Mapping<'_>,
        comparisons: &Comparisons,
    ) -> Result<Self> {
        let (kind, mut columns) = (&mapping.kind, Vec::<OnDisk>::new());
        let (mut language, mut is_changed) = (env.language(kind.id)?.clone(), false);
        for (position, column) in mapping.table.columns.iter().enumerate() {
            let slot = Symbol::new(&program_name(&column.name));
            let is_taken = env.check_slot(kind.id, &slot).is_ok()
                || columns.iter().any(|other| other.slot == slot);
            if mapping.columns.contains(&position) || is_taken {
                continue;
            } else if env.check_readable(kind.id, &slot).is_err() {
                (language, is_changed) = (language.fetch(&slot, FETCH.clone()), true);
            }
            let mut spellings =
                Spellings::of(env, comparisons, kind, &Slot::untyped(slot.clone()))?;
            spellings.numbers_are_text |= column.is_for_text();
            columns.push(OnDisk {
                slot,
                column: column.name.clone(),
                spellings,
            });
        }
        if is_changed {
            env.redefine_language(kind.id, language)?;
        }
        Ok(Self {
            columns,
            ..Self::default()
        })
    }
}

/// A fact that is no row yet has no values there.
fn fetch(env: &mut Env, object: ObjectId, slot: Symbol) -> Result<Value> {
    let kind = env.language_of(object)?;
    let binding = Bindings::living(env)
        .find(|binding| binding.kind == kind)
        .cloned();
    let Some((binding, origin)) = binding
        .as_ref()
        .and_then(|binding| Some((binding, binding.origin(object)?)))
    else {
        return Ok(Value::Empty);
    };
    let Binding {
        database, fetcher, ..
    } = binding;
    fetcher.is_used.store(true, Ordering::Relaxed);
    let mut open = fetcher.open.lock().unwrap_or_else(PoisonError::into_inner);
    let (connection, table) = match &mut *open {
        Some(open) => open,
        None => {
            let connection = database.connect(None, Access::Fetch)?;
            let table = Table::describe(database, &connection, &binding.table)?;
            open.insert((connection, table))
        }
    };
    let found = fetcher
        .columns
        .iter()
        .find(|one| one.slot == slot)
        .and_then(|one| {
            Some((
                one,
                table
                    .columns
                    .iter()
                    .position(|column| column.name == one.column)?,
                table.filter(&origin.key)?,
            ))
        });
    let Some((OnDisk { spellings, .. }, column, filter)) = found else {
        return Err(DatabaseError::NotFetched {
            file: database.name.clone(),
            table: table.name.clone(),
            slot,
        }
        .into());
    };
    let mut statement = connection
        .prepare_cached(&table.select(&[column], Some(&filter)))
        .map_err(database.failure())?;
    let mut rows = statement
        .query(params_from_iter(&filter.1))
        .map_err(database.failure())?;
    let (file, row) = (|| database.name.clone(), || table.row(&origin.key));
    let Some(answer) = rows.next().map_err(database.failure())? else {
        return Err(DatabaseError::Gone {
            file: file(),
            row: row(),
        }
        .into());
    };
    let value = answer
        .get_ref(table.key_width())
        .map_err(database.failure())?;
    let values = Reader::new(
        Slot::untyped(slot),
        spellings.clone(),
        &table.columns[column],
    )
    .read(env, value);
    Ok(values
        .map_err(|cause| database.unreadable(row(), cause))?
        .unwrap_or_default()
        .to_list())
}
