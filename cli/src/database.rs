//! `--database` and `--write-back`.

use std::path::{Path, PathBuf};

use o3::data::{Database, Note, Synced};
use o3::prelude::*;

use crate::{note, progress};

/// The databases of a command.
#[derive(Default)]
pub(crate) struct Databases {
    files: Vec<File>,
    /// How many language objects had been defined when tables were last looked for.
    languages: Option<u32>,
}

struct File {
    path: PathBuf,
    database: Database,
    /// The tables that have no kind so far.
    unbound: Vec<String>,
}

impl Databases {
    pub(crate) fn open(paths: &[PathBuf]) -> o3::Result<Self> {
        let open = |path: &PathBuf| {
            let database = Database::open(path)?;
            Ok(File {
                path: path.clone(),
                unbound: database.tables()?,
                database,
            })
        };
        Ok(Self {
            files: paths.iter().map(open).collect::<o3::Result<_>>()?,
            languages: None,
        })
    }

    /// The first, if no table has been looked for yet.
    pub(crate) fn unread(&self) -> Option<&Path> {
        Some(
            &self
                .files
                .first()
                .filter(|_| self.languages.is_none())?
                .path,
        )
    }

    /// Binds the tables whose kinds are defined. `program` is the forms of all files.
    pub(crate) fn bind_ready(&mut self, env: &mut Env, program: &[Value]) -> o3::Result<Vec<Note>> {
        let mut notes = Vec::new();
        if self.languages.replace(env.languages_defined()) != Some(env.languages_defined()) {
            for File {
                path,
                database,
                unbound,
            } in self
                .files
                .iter_mut()
                .filter(|file| !file.unbound.is_empty())
            {
                let title = format!("loading {}", path.display());
                notes.extend(
                    progress::during(title, |_| database.bind_ready(env, unbound, program))?.notes,
                );
            }
        }
        Ok(notes)
    }

    /// The name of each kind that is bound, with its file.
    pub(crate) fn kinds(&self, env: &Env) -> Vec<(String, PathBuf)> {
        let of_file = |file: &File| {
            Vec::from_iter(
                file.database
                    .kinds(env)
                    .iter()
                    .map(|kind| (kind.to_string(), file.path.clone())),
            )
        };
        self.files.iter().flat_map(of_file).collect()
    }

    pub(crate) fn report_unused(&self, env: &Env) {
        for File { path, unbound, .. } in self
            .files
            .iter()
            .filter(|file| file.database.kinds(env).is_empty())
        {
            let has = if unbound.is_empty() {
                "none".into()
            } else {
                unbound.join(", ")
            };
            note(format_args!(
                "warning: no table of {} has the name of a kind or template; it has {has}",
                path.display()
            ));
        }
    }

    /// Each file has a transaction of its own. One that fails keeps those after it from being written.
    pub(crate) fn write_back(&self, env: &mut Env) -> o3::Result<()> {
        for File { path, database, .. } in &self.files {
            let Synced {
                inserted,
                updated,
                deleted,
                ..
            } = progress::during(format!("writing {}", path.display()), |_| {
                database.write_back(env)
            })?;
            note(format_args!(
                "{}: {inserted} inserted, {updated} updated, {deleted} deleted",
                path.display()
            ));
        }
        Ok(())
    }
}
