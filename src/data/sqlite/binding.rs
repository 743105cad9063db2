//! What an environment remembers of the tables that it has read.

use std::path::Path;
use std::sync::Arc;

use super::Database;
use super::fetch::Fetcher;
use super::table::Key;
use crate::prelude::*;
use crate::rules::eager::Kinds;
use crate::{Contents, Result};

#[derive(Clone, Default)]
pub(super) struct Bindings(pub(super) Vec<Binding>);

/// A table and its kind.
#[derive(Clone)]
pub(super) struct Binding {
    pub(super) database: Database,
    pub(super) table: String,
    pub(super) kind: LanguageId,
    /// In the order of their objects.
    pub(super) rows: Arc<Vec<Origin>>,
    /// The count of [restarts](Kinds::restarts) when they were read, or `None` if there has been one since.
    pub(super) restarts: Option<u64>,
    /// Whether it has come out of an image, and the file has not been read since. The file may be elsewhere by now.
    pub(super) is_resumed: bool,
    pub(super) fetcher: Arc<Fetcher>,
}

/// A row as it was when it was last read or written.
#[derive(Clone)]
pub(super) struct Origin {
    pub(super) object: ObjectId,
    pub(super) key: Key,
    /// Of the columns that have slots.
    pub(super) digest: i64,
    /// The fact that those give. It shares its values with the object until that is written.
    pub(super) stored: Contents,
    /// The object's view then, if that was not the same.
    pub(super) seen: Option<Box<Contents>>,
}

impl Origin {
    pub(super) fn new(
        object: ObjectId,
        key: Key,
        digest: i64,
        stored: Contents,
        seen: Contents,
    ) -> Self {
        let seen = (seen != stored).then(|| Box::new(seen));
        Self {
            object,
            key,
            digest,
            stored,
            seen,
        }
    }

    pub(super) fn seen(&self) -> &Contents {
        self.seen.as_deref().unwrap_or(&self.stored)
    }
}

impl Binding {
    pub(super) fn origin(&self, object: ObjectId) -> Option<&Origin> {
        let position = self.rows.binary_search_by_key(&object, |row| row.object);
        Some(&self.rows[position.ok()?])
    }

    /// Whether all facts have been deleted at once, which says nothing of the rows.
    pub(super) fn is_reset(&self, env: &Env) -> bool {
        self.restarts != Some(Kinds::restarts(env))
    }

    /// The facts of its kind that are no rows yet, oldest first.
    pub(super) fn unsaved(&self, env: &mut Env) -> Result<Vec<ObjectId>> {
        let mut facts = RuleSystem::main(env)?.facts(env, self.kind)?;
        facts.retain(|&fact| self.origin(fact).is_none());
        Ok(facts)
    }

    /// Gives it these rows, and puts it in place of any binding of its kind.
    pub(super) fn keep(self, env: &mut Env, mut rows: Vec<Origin>) {
        rows.sort_unstable_by_key(|row| row.object);
        let binding = Self {
            rows: Arc::new(rows),
            restarts: Some(Kinds::restarts(env)),
            ..self
        };
        let Bindings(all) = env.extension_mut();
        match all.iter_mut().find(|other| other.kind == binding.kind) {
            Some(old) => *old = binding,
            None => all.push(binding),
        }
    }
}

impl Bindings {
    /// Those whose kinds are still there.
    pub(super) fn living(env: &Env) -> impl Iterator<Item = &Binding> {
        let all = env.extension::<Self>().into_iter().flat_map(|all| &all.0);
        all.filter(|binding| env.language(binding.kind).is_ok())
    }

    pub(super) fn of_file(env: &Env, path: &Path) -> Vec<Binding> {
        Self::living(env)
            .filter(|binding| binding.database.path == path)
            .cloned()
            .collect()
    }
}
