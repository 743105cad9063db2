//! What a file says of one table, and the SQL for it. Every name is quoted, and every value is bound.

use rusqlite::types::ValueRef;
use rusqlite::{Connection, OptionalExtension};
use smallvec::SmallVec;

use super::datum::Datum;
use super::{Database, DatabaseError, program_name};
use crate::Result;
use crate::flavours::{VALUE_TYPE, ValueType};
use crate::prelude::*;

pub(super) struct Table {
    pub(super) name: String,
    pub(super) columns: Vec<Column>,
    /// The positions of the columns of its primary key.
    pub(super) primary: Vec<usize>,
    /// The name that its rowid goes by, if it has one.
    rowid: Option<&'static str>,
}

pub(super) struct Column {
    pub(super) name: String,
    /// Its declared type, in capitals.
    declared: String,
    pub(super) is_generated: bool,
}

/// What tells a row from all others of its table.
#[derive(Clone, PartialEq, Eq, Hash)]
pub(super) enum Key {
    /// The values of its primary key.
    Primary(SmallVec<[Datum; 1]>),
    /// Its rowid, if there is no primary key or that has a NULL.
    Rowid(i64),
    /// In a view, its digest and the number of equal rows before it.
    Nth(i64, u64),
}

impl Column {
    /// Whether SQLite turns all that is put into it into text, blobs aside.
    pub(super) fn is_for_text(&self) -> bool {
        !self.declared.contains("INT")
            && ["CHAR", "CLOB", "TEXT"]
                .iter()
                .any(|word| self.declared.contains(word))
    }

    pub(super) fn is_for_blobs(&self) -> bool {
        self.declared.contains("BLOB")
    }

    pub(super) fn is_for_booleans(&self) -> bool {
        self.declared.starts_with("BOOL")
    }
}

fn quoted(name: &str) -> String {
    format!("\"{}\"", name.replace('"', "\"\""))
}

const TABLES: &str = "FROM pragma_table_list WHERE schema = 'main' AND type <> 'shadow' AND name NOT LIKE 'sqlite\\_%' ESCAPE '\\'";

impl Table {
    pub(super) fn names(connection: &Connection) -> rusqlite::Result<Vec<String>> {
        let mut statement = connection.prepare(&format!("SELECT name {TABLES} ORDER BY name"))?;
        statement.query_map([], |row| row.get(0))?.collect()
    }

    pub(super) fn describe(
        database: &Database,
        connection: &Connection,
        name: &str,
    ) -> Result<Self> {
        let sql =
            format!("SELECT name, type <> 'view' AND NOT wr {TABLES} AND name = ?1 COLLATE NOCASE");
        let found = connection
            .query_row(&sql, [name], |row| row.try_into())
            .optional();
        let Some((name, has_rowid)): Option<(String, bool)> = found.map_err(database.failure())?
        else {
            let tables = Self::names(connection).map_err(database.failure())?;
            return Err(DatabaseError::NoTable {
                file: database.name.clone(),
                table: name.into(),
                tables,
            }
            .into());
        };
        let list = || {
            let sql = "SELECT name, upper(type), hidden > 1, pk FROM pragma_table_xinfo(?1) WHERE hidden <> 1";
            connection
                .prepare(sql)?
                .query_map([&name], |row| row.try_into())?
                .collect()
        };
        let listed: rusqlite::Result<Vec<(String, String, bool, u32)>> = list();
        let listed = listed.map_err(database.failure())?;
        let mut primary =
            Vec::from_iter((0..listed.len()).filter(|&position| listed[position].3 > 0));
        primary.sort_by_key(|&position| listed[position].3);
        let is_free = |alias: &&str| {
            listed
                .iter()
                .all(|(name, ..)| !name.eq_ignore_ascii_case(alias))
        };
        let rowid = ["rowid", "_rowid_", "oid"]
            .into_iter()
            .find(is_free)
            .filter(|_| has_rowid);
        let column = |(name, declared, is_generated, _)| Column {
            name,
            declared,
            is_generated,
        };
        Ok(Self {
            name,
            columns: listed.into_iter().map(column).collect(),
            primary,
            rowid,
        })
    }

    /// A kind for it. A blob stays on disk, unless it is part of the key.
    pub(super) fn definition(&self) -> LanguageObject {
        let is_held = |&(position, column): &(usize, &Column)| {
            !column.is_for_blobs() || self.primary.contains(&position)
        };
        let held = || {
            self.columns
                .iter()
                .enumerate()
                .filter(is_held)
                .map(|(_, column)| column)
        };
        let record = Record::new(program_name(&self.name))
            .slots(held().map(|column| program_name(&column.name)));
        let of_strings = Options::new().set(&VALUE_TYPE, ValueType::String);
        let texts = held().filter(|column| column.is_for_text());
        texts.fold(record.into(), |kind: LanguageObject, column| {
            kind.slot_options(program_name(&column.name), of_strings.clone())
        })
    }

    /// The names of what a key is read from: the rowid, and then the primary key.
    fn key_names(&self) -> impl Iterator<Item = String> {
        (self.rowid.map(quoted).into_iter()).chain(self.names_of(&self.primary))
    }

    fn names_of(&self, columns: &[usize]) -> impl Iterator<Item = String> {
        columns
            .iter()
            .map(|&column| quoted(&self.columns[column].name))
    }

    /// How many values of an answer its key takes. They come first.
    pub(super) fn key_width(&self) -> usize {
        usize::from(self.rowid.is_some()) + self.primary.len()
    }

    /// `None` if rows cannot be told apart.
    #[inline]
    pub(super) fn key(&self, answer: &[ValueRef<'_>]) -> Option<Key> {
        let (rowid, primary) = answer[..self.key_width()].split_at(self.rowid.is_some().into());
        match rowid {
            _ if !primary.is_empty() && !primary.contains(&ValueRef::Null) => Some(Key::Primary(
                primary.iter().map(|&value| value.into()).collect(),
            )),
            [ValueRef::Integer(rowid)] => Some(Key::Rowid(*rowid)),
            _ => None,
        }
    }

    /// Answers the key and these columns of each row, or with `only` of one.
    pub(super) fn select(&self, columns: &[usize], only: Option<&Filter>) -> String {
        let all = Vec::from_iter(self.key_names().chain(self.names_of(columns))).join(", ");
        let order = Vec::from_iter(self.key_names().take(if self.rowid.is_some() {
            1
        } else {
            usize::MAX
        }));
        let rest = match only {
            Some(Filter(condition, _)) => format!("WHERE {condition}"),
            None if order.is_empty() => String::new(),
            None => format!("ORDER BY {}", order.join(", ")),
        };
        format!("SELECT {all} FROM {} {rest}", quoted(&self.name))
    }

    /// `None` if rows cannot be told apart.
    pub(super) fn filter(&self, key: &Key) -> Option<Filter> {
        let (names, values) = match key {
            Key::Primary(values) if values.len() == self.primary.len() => (
                Vec::from_iter(self.names_of(&self.primary)),
                values.to_vec(),
            ),
            Key::Rowid(rowid) => (vec![quoted(self.rowid?)], vec![Datum::Integer(*rowid)]),
            _ => return None,
        };
        Some(Filter(names.join(" = ? AND ") + " = ?", values))
    }

    /// A conflict clause of the table's must not make a row go, or be passed over, in silence.
    pub(super) fn insert(&self, columns: &[usize]) -> String {
        let values = match columns.len() {
            0 => "DEFAULT VALUES".into(),
            count => format!(
                "({}) VALUES ({})",
                Vec::from_iter(self.names_of(columns)).join(", "),
                vec!["?"; count].join(", ")
            ),
        };
        format!(
            "INSERT OR ABORT INTO {} {values} {}",
            quoted(&self.name),
            self.returning()
        )
    }

    pub(super) fn update(&self, columns: &[usize], Filter(condition, _): &Filter) -> String {
        let changes = Vec::from_iter(self.names_of(columns)).join(" = ?, ");
        format!(
            "UPDATE OR ABORT {} SET {changes} = ? WHERE {condition} {}",
            quoted(&self.name),
            self.returning()
        )
    }

    pub(super) fn delete(&self, Filter(condition, _): &Filter) -> String {
        format!("DELETE FROM {} WHERE {condition}", quoted(&self.name))
    }

    fn returning(&self) -> String {
        format!("RETURNING {}", Vec::from_iter(self.key_names()).join(", "))
    }

    /// A row in words.
    pub(super) fn row(&self, key: &Key) -> String {
        match key {
            Key::Primary(values) => self.row_with(self.primary.iter().copied().zip(values)),
            Key::Rowid(rowid) => format!("the row of `{}` with rowid = {rowid}", self.name),
            Key::Nth(..) => format!("a row of `{}`", self.name),
        }
    }

    pub(super) fn row_with<'a>(&self, values: impl Iterator<Item = (usize, &'a Datum)>) -> String {
        let each = values
            .take(8)
            .map(|(column, value)| format!("{} = {value}", self.columns[column].name));
        match Vec::from_iter(each).join(", ") {
            none if none.is_empty() => format!("a row of `{}` without values", self.name),
            some => format!("the row of `{}` with {some}", self.name),
        }
    }
}

/// The condition that picks one row, and the values for it.
pub(super) struct Filter(String, pub(super) Vec<Datum>);

/// The values of one row of an answer.
#[inline]
pub(super) fn values<'a>(
    row: &'a rusqlite::Row<'_>,
    width: usize,
) -> rusqlite::Result<SmallVec<[ValueRef<'a>; 12]>> {
    let mut values = SmallVec::with_capacity(width);
    for position in 0..width {
        values.push(row.get_ref(position)?);
    }
    Ok(values)
}
