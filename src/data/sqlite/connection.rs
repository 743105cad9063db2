//! Opening a file, which may be anyone's.

use std::time::Duration;

use rusqlite::config::DbConfig;
use rusqlite::{Connection, ErrorCode, OpenFlags};

use super::{Database, DatabaseError};
use crate::{Env, Error, ErrorKind, Limit, Result};

/// How long another connection may keep the file locked.
const PATIENCE: Duration = Duration::from_secs(2);
/// The interrupt is looked at after this many of SQLite's instructions.
const STRIDE: i32 = 10_000;

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Access {
    /// All that is read is of one moment.
    Read,
    /// Each statement sees the file as it is then, and no lock is held between them.
    Fetch,
    Write,
}

impl Database {
    /// A statement that does not end is stopped by the interrupt of `env`.
    pub(super) fn connect(&self, env: Option<&Env>, access: Access) -> Result<Connection> {
        let mode = match access {
            Access::Write => OpenFlags::SQLITE_OPEN_READ_WRITE,
            _ => OpenFlags::SQLITE_OPEN_READ_ONLY,
        };
        let open = || {
            let mut connection =
                Connection::open_with_flags(&self.path, mode | OpenFlags::SQLITE_OPEN_NO_MUTEX)?;
            connection.busy_timeout(PATIENCE)?;
            connection.set_db_config(DbConfig::SQLITE_DBCONFIG_DEFENSIVE, true)?;
            connection.set_db_config(DbConfig::SQLITE_DBCONFIG_ENABLE_FKEY, true)?;
            // A column that is gone must not be taken for the text of its name.
            connection.set_db_config(DbConfig::SQLITE_DBCONFIG_DQS_DML, access != Access::Fetch)?;
            if let Some(is_raised) = env.map(Env::interrupt_test) {
                connection.progress_handler(STRIDE, Some(is_raised))?;
            }
            if access == Access::Read {
                connection.execute_batch("BEGIN")?;
            }
            Ok(connection)
        };
        open().map_err(self.failure())
    }

    pub(super) fn failure(&self) -> impl Fn(rusqlite::Error) -> Error {
        |cause| match cause.sqlite_error_code() {
            Some(ErrorCode::OperationInterrupted) => ErrorKind::Limit(Limit::Interrupt).into(),
            _ => DatabaseError::Sqlite {
                file: self.name.clone(),
                cause: cause.to_string(),
            }
            .into(),
        }
    }
}
