//! What can go wrong with a database.

use crate::{Error, Symbol};

/// A fault with a database. It travels as an [`Error`]; see [`Error::downcast_ref`].
///
/// `file` is the path as it was given. `row` names a row by its table and key, as in ``the row of `pump` with id = 3``.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
#[allow(missing_docs, reason = "the message of each variant explains it")]
pub enum DatabaseError {
    #[error("{file}: {cause}")]
    #[non_exhaustive]
    Sqlite { file: String, cause: String },
    #[error("{file} has no table or view `{table}`; it has {}", .tables.join(", "))]
    #[non_exhaustive]
    NoTable {
        file: String,
        table: String,
        tables: Vec<String>,
    },
    #[error("{file}: no column of `{table}` names a slot of `{kind}`")]
    #[non_exhaustive]
    NoColumn {
        file: String,
        table: String,
        kind: Symbol,
    },
    #[error("{file}: `{kind}` cannot be bound to `{table}`, since it is bound to {other}")]
    #[non_exhaustive]
    BoundTwice {
        file: String,
        table: String,
        kind: Symbol,
        other: String,
    },
    #[error("{file}: {row} cannot be read: {cause}")]
    #[non_exhaustive]
    Unreadable {
        file: String,
        row: String,
        #[source]
        cause: Error,
    },
    #[error("{file}: nothing is written, since {row} has changed there after it was read")]
    #[non_exhaustive]
    Changed { file: String, row: String },
    #[error("{file}: {row} has been deleted there after it was read")]
    #[non_exhaustive]
    Gone { file: String, row: String },
    #[error(
        "{file}: the column for `{slot}` cannot be fetched from `{table}`; a view has only the slots of its kind"
    )]
    #[non_exhaustive]
    NotFetched {
        file: String,
        table: String,
        slot: Symbol,
    },
    #[error(
        "{file}: nothing is written, since another connection has it locked; the first to write is {row}"
    )]
    #[non_exhaustive]
    Locked { file: String, row: String },
    #[error("{file}: nothing is written, since {row} is refused: {cause}")]
    #[non_exhaustive]
    Refused {
        file: String,
        row: String,
        cause: String,
    },
    #[error(
        "{file}: nothing is written, since `reset` has deleted the facts of `{table}`; a refresh brings them back"
    )]
    #[non_exhaustive]
    Reset { file: String, table: String },
    #[error("a scenario cannot write to a database")]
    InScenario,
}

impl From<DatabaseError> for Error {
    fn from(error: DatabaseError) -> Self {
        Self::other(error)
    }
}
