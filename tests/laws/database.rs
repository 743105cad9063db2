//! The file that items and parts are rows of.

use o3::Result;
use o3::data::{Database, Synced};
use o3::prelude::*;
use rusqlite::Connection;

/// Only parts have a column that stays on disk. Writing such a row is a change of its object, after which a `bind`
/// that reads the object runs again, and its matches may tie in another order.
const TABLES: &str = "
    PRAGMA synchronous = OFF;
    CREATE TABLE item (id INTEGER PRIMARY KEY, v, u);
    CREATE TABLE part (id, v, remark DEFAULT 'none', PRIMARY KEY (id)) WITHOUT ROWID;
    INSERT INTO item (id, v, u) VALUES (1, 2, 0);
    INSERT INTO part (id, v) VALUES (1, 1)";

pub(crate) struct File {
    database: Database,
    file: tempfile::NamedTempFile,
}

impl File {
    pub(crate) fn bound_in(env: &mut Env) -> Self {
        let file = tempfile::NamedTempFile::new().unwrap();
        Connection::open(&file)
            .unwrap()
            .execute_batch(TABLES)
            .unwrap();
        let database = Database::open(&file).unwrap();
        database.bind_all(env).unwrap();
        Self { database, file }
    }

    /// Whenever something has been written, the file must hold just the facts of the root world.
    pub(crate) fn sync(
        &self,
        env: &mut Env,
        way: fn(&Database, &mut Env) -> Result<Synced>,
    ) -> Result<()> {
        let Synced {
            inserted,
            updated,
            deleted,
            ..
        } = way(&self.database, env)?;
        if inserted + updated + deleted > 0 {
            let connection = Connection::open(&self.file).unwrap();
            let sql =
                "SELECT id, v + 10 * u FROM item UNION ALL SELECT -id, v FROM part ORDER BY 1";
            let mut statement = connection.prepare(sql).unwrap();
            let rows = statement
                .query_map([], |row| <(i64, i64)>::try_from(row))
                .unwrap();
            let facts = "(append (query ((item (id ?i) (v ?v) (u ?u))) (list ?i (+ ?v (* 10 ?u))))
                                 (query ((part (id ?i) (v ?v))) (list (- ?i) ?v)))";
            let mut facts = env
                .fork()
                .within(WorldId::ROOT, |env| env.eval(facts)?.to::<Vec<Vec<i64>>>())?;
            facts.sort();
            assert_eq!(
                Vec::from_iter(rows.map(|row| Vec::from(<[i64; 2]>::from(row.unwrap())))),
                facts
            );
        }
        Ok(())
    }
}
