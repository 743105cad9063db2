//! The tables of a SQLite file as facts. `docs/sqlite.md` is the manual.
//!
//! A row becomes an ordinary fact, so rules and worlds treat it as any other and at the same cost. Beside the facts, a
//! `binding` remembers each row's key and what it was. `read` compares the file with that, and `write` compares the facts.
//! A column that the kind has no slot for is [fetched](crate::LanguageObject::fetch) when something asks for it.

mod binding;
mod connection;
mod datum;
mod error;
mod fetch;
mod image;
mod mapping;
mod read;
mod table;
mod write;

use std::collections::HashMap;
use std::path::{Path, PathBuf};

use o3_worlds::Console;
use rusqlite::Connection;

use self::binding::Bindings;
use self::connection::Access;
pub use self::error::DatabaseError;
pub(crate) use self::image::DatabasesPart;
use self::table::Table;
use super::{Comparisons, Note};
use crate::Result;
use crate::declared::{self, Declared};
use crate::prelude::*;
use crate::rules::Library;

/// A SQLite file. Its bindings are kept in the environment, so they fork with that and are in its images.
///
/// All methods act on the root world and the [main rule system](RuleSystem::main). One that fails changes nothing.
///
/// ```
/// # use o3::{data::Database, prelude::*};
/// # let folder = tempfile::tempdir()?;
/// # let path = folder.path().join("plant.db");
/// # rusqlite::Connection::open(&path).unwrap().execute_batch("CREATE TABLE pump (id INTEGER PRIMARY KEY, speed); INSERT INTO pump VALUES (1, 10)").unwrap();
/// #[derive(o3::Fact)]
/// struct Pump { #[o3(key)] id: i64, speed: u32 }
///
/// let (env, plant) = (&mut Env::new(), Database::open(path)?);
/// env.kind_of::<Pump>()?;
/// plant.bind(env, "pump")?;
/// let pump = RuleSystem::main(env)?.get::<Pump>(env, 1)?.expect("it is in the file");
/// env.update(pump, |pump| pump.speed *= 2)?;
/// assert_eq!(plant.write_back(env)?.updated, 1);
/// # Ok::<(), o3::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Database {
    /// As it was given, for messages.
    name: String,
    /// Absolute, and without links.
    path: PathBuf,
}

/// The rows that have been taken from a file, or written to it.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Synced {
    /// How many are new.
    pub inserted: usize,
    /// How many have changed.
    pub updated: usize,
    /// How many are gone.
    pub deleted: usize,
    /// What was guessed or left out, and each change of the program's that one in the file has replaced.
    pub notes: Vec<Note>,
}

impl Database {
    /// Makes sure that there is a database at `path`. Nothing but [`write_back`](Self::write_back) ever writes to it.
    pub fn open(path: impl AsRef<Path>) -> Result<Self> {
        let name = path.as_ref().display().to_string();
        let path = path
            .as_ref()
            .canonicalize()
            .map_err(|cause| super::DataError::File {
                name: name.clone(),
                cause,
            })?;
        let database = Self { name, path };
        database.tables().map(|_| database)
    }

    /// The names of its tables and views.
    pub fn tables(&self) -> Result<Vec<String>> {
        Table::names(&self.connect(None, Access::Read)?).map_err(self.failure())
    }

    /// Makes a fact of each row of a table or view, of the kind or template of that name. If there is none, a kind is
    /// defined with a slot for each column that is no `BLOB`.
    pub fn bind(&self, env: &mut Env, table: &str) -> Result<Synced> {
        self.reading(env, |env, connection, comparisons, synced| {
            let table = Table::describe(self, connection, table)?;
            let kind = match Kinds::of(env)?.for_table(&table.name) {
                Some(kind) => kind,
                None => env.define_language(table.definition())?,
            };
            read::bind(env, self, connection, (&table, kind), comparisons, synced)
        })
    }

    /// [Binds](Self::bind) each table and view that has the name of a kind or template.
    pub fn bind_all(&self, env: &mut Env) -> Result<Synced> {
        self.reading(env, |env, connection, comparisons, synced| {
            let mut tables = Table::names(connection).map_err(self.failure())?;
            self.bind_known(env, connection, &mut tables, comparisons, synced)
        })
    }

    /// Binds those of `tables` that have a kind by now, and takes them off that list. `program` is the forms that are yet
    /// to run. A row that is wrong leaves those before it made.
    #[doc(hidden)]
    pub fn bind_ready(
        &self,
        env: &mut Env,
        tables: &mut Vec<String>,
        program: &[Value],
    ) -> Result<Synced> {
        let (kinds, mut synced) = (Kinds::of(env)?, Synced::default());
        if tables.iter().any(|table| kinds.for_table(table).is_some()) {
            let (connection, comparisons) = (
                self.connect(Some(env), Access::Read)?,
                Comparisons::of(env, program)?,
            );
            env.within(WorldId::ROOT, |env| {
                self.bind_known(env, &connection, tables, &comparisons, &mut synced)
            })?;
        }
        Ok(synced)
    }

    /// The name of the kind of each table that is bound.
    #[doc(hidden)]
    pub fn kinds(&self, env: &Env) -> Vec<Symbol> {
        let bindings = Bindings::of_file(env, &self.path).into_iter();
        bindings
            .filter_map(|binding| env.language_name(binding.kind).cloned())
            .collect()
    }

    /// Takes in what others have inserted, updated and deleted in the bound tables. A row keeps its object, and rules see the
    /// changes as they see any other.
    ///
    /// Changes that have not been written back stay, unless the file has another for the same slot or row. That wins, and
    /// there is a note.
    pub fn refresh(&self, env: &mut Env) -> Result<Synced> {
        self.reading(env, |env, connection, comparisons, synced| {
            Bindings::of_file(env, &self.path)
                .into_iter()
                .try_for_each(|binding| {
                    let table = Table::describe(self, connection, &binding.table)?;
                    read::refresh(
                        env,
                        self,
                        connection,
                        (&table, binding),
                        comparisons,
                        synced,
                    )
                })
        })
    }

    /// Writes what the root world has inserted, updated and deleted in the bound tables, in one transaction.
    ///
    /// If one of those rows has changed in the file since it was read, the file is locked or a constraint fails, nothing
    /// is written. Do not roll the environment back past this call: it would not know what the file has then.
    pub fn write_back(&self, env: &mut Env) -> Result<Synced> {
        if Console::is_of_scenario(env) {
            return Err(DatabaseError::InScenario.into());
        }
        env.transaction(|env| env.within(WorldId::ROOT, |env| write::all(env, self)))
    }

    fn reading(
        &self,
        env: &mut Env,
        work: impl FnOnce(&mut Env, &Connection, &Comparisons, &mut Synced) -> Result<()>,
    ) -> Result<Synced> {
        let (connection, mut synced) = (self.connect(Some(env), Access::Read)?, Synced::default());
        env.transaction(|env| {
            env.within(WorldId::ROOT, |env| {
                let comparisons = Comparisons::of(env, &[])?;
                work(env, &connection, &comparisons, &mut synced)?;
                for kind in self
                    .kinds(env)
                    .iter()
                    .filter(|_| synced.inserted + synced.updated > 0)
                {
                    synced
                        .notes
                        .extend(comparisons.near_misses(env, kind.as_str(), &self.name)?);
                }
                Ok(())
            })
        })?;
        Ok(synced)
    }

    fn bind_known(
        &self,
        env: &mut Env,
        connection: &Connection,
        tables: &mut Vec<String>,
        comparisons: &Comparisons,
        synced: &mut Synced,
    ) -> Result<()> {
        let kinds = Kinds::of(env)?;
        for name in Vec::from_iter(tables.extract_if(.., |name| kinds.for_table(name).is_some())) {
            let table = Table::describe(self, connection, &name)?;
            (kinds.for_table(&name).into_iter()).try_for_each(|kind| {
                read::bind(env, self, connection, (&table, kind), comparisons, synced)
            })?;
        }
        Ok(())
    }
}

/// A name as programs spell it: in lower case, with hyphens.
fn program_name(name: &str) -> String {
    name.to_lowercase().replace(['_', ' '], "-")
}

/// The kinds and templates that tables can be bound to, by name.
struct Kinds(HashMap<String, LanguageId>);

impl Kinds {
    fn of(env: &mut Env) -> Result<Self> {
        let (library, mut all) = (Library::of(env)?, HashMap::new());
        for name in env.language_names() {
            // A template gets a longer name if another has its own.
            let name = name.as_str().rsplit("::").next().unwrap_or_default();
            let kind = declared::language(env, name);
            if let Some(kind) =
                kind.filter(|kind| ![library.rule, library.instantiation].contains(kind))
            {
                let Declared {
                    slots,
                    is_clips,
                    is_template,
                } = Declared::of(env, kind)?;
                let is_ordered =
                    is_template && matches!(&slots[..], [only] if only.name == *"implied");
                if !slots.is_empty() && is_clips == is_template && !is_ordered {
                    all.insert(name.into(), kind);
                    all.entry(program_name(name)).or_insert(kind);
                }
            }
        }
        Ok(Self(all))
    }

    fn for_table(&self, table: &str) -> Option<LanguageId> {
        self.0
            .get(table)
            .or_else(|| self.0.get(&program_name(table)))
            .copied()
    }
}
