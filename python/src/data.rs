//! Tables and SQLite databases.

use std::path::PathBuf;

use o3::Result;
use o3::data::{DataError, Database, DateOrder, DecimalMark, Format, Intake, Note, Synced, Table};
use o3::prelude::*;
use pyo3::prelude::*;

use crate::place::Place;
use crate::programs::encoding_named;

/// How a table is written.
#[derive(FromPyObject)]
struct Conventions {
    sheet: Option<String>,
    header_row: Option<u32>,
    encoding: Option<String>,
    has_decimal_comma: Option<bool>,
    has_day_first: Option<bool>,
    dates: Vec<String>,
}

impl Conventions {
    fn open(self, path: &std::path::Path) -> Result<Table> {
        let (name, format) = (
            path.display().to_string(),
            Format::of(path).ok_or(DataError::UnknownFormat)?,
        );
        let bytes = std::fs::read(path).map_err(|cause| DataError::File {
            name: name.clone(),
            cause,
        })?;
        let table = Table::from_bytes(
            &name,
            format,
            bytes,
            encoding_named(self.encoding.as_deref())?,
        )?;
        let mark = self.has_decimal_comma.map(|comma| {
            if comma {
                DecimalMark::Comma
            } else {
                DecimalMark::Point
            }
        });
        let order = self.has_day_first.map(|day| {
            if day {
                DateOrder::DayMonthYear
            } else {
                DateOrder::MonthDayYear
            }
        });
        let table = self.sheet.into_iter().fold(table, Table::sheet);
        let table = self.header_row.into_iter().fold(table, Table::header_row);
        let table = mark.into_iter().fold(table, Table::decimal);
        let table = order.into_iter().fold(table, Table::date_order);
        Ok(self.dates.into_iter().fold(table, Table::date))
    }
}

fn texts(notes: &[Note]) -> Vec<String> {
    notes.iter().map(Note::to_string).collect()
}

#[pyfunction]
fn load_table(
    place: Place<'_>,
    path: PathBuf,
    kind: &str,
    conventions: Conventions,
) -> PyResult<(usize, Vec<String>)> {
    place.work(|env| {
        let loaded = conventions.open(&path)?.load(env, kind)?;
        Intake::forget(env);
        Ok((loaded.rows, texts(&loaded.notes)))
    })
}

#[pyfunction]
fn export_table(place: Place<'_>, path: PathBuf, kind: &str) -> PyResult<()> {
    place.work(|env| o3::data::export(env, kind, path))
}

#[pyfunction]
fn tables(place: Place<'_>, path: PathBuf) -> PyResult<Vec<String>> {
    place.unwatched(|_| Database::open(path)?.tables())
}

/// How many rows are inserted, updated and deleted, and the notes.
type Counts = (usize, usize, usize, Vec<String>);

fn counts(env: &mut Env, synced: &Synced) -> Counts {
    Intake::forget(env);
    (
        synced.inserted,
        synced.updated,
        synced.deleted,
        texts(&synced.notes),
    )
}

/// Without a table, it binds all that have a kind.
#[pyfunction]
fn bind(place: Place<'_>, path: PathBuf, table: Option<&str>) -> PyResult<Counts> {
    place.work(|env| {
        let database = Database::open(path)?;
        let synced = match table {
            Some(table) => database.bind(env, table)?,
            None => database.bind_all(env)?,
        };
        Ok(counts(env, &synced))
    })
}

#[pyfunction]
fn refresh(place: Place<'_>, path: PathBuf) -> PyResult<Counts> {
    place.work(|env| {
        Database::open(path)?
            .refresh(env)
            .map(|synced| counts(env, &synced))
    })
}

/// Ctrl-C does not stop it, since taking it back in the environment would not take it back in the file.
#[pyfunction]
fn write_back(place: Place<'_>, path: PathBuf) -> PyResult<Counts> {
    place.unwatched(|env| {
        Database::open(path)?
            .write_back(env)
            .map(|synced| counts(env, &synced))
    })
}

pub(crate) fn export(module: &Bound<'_, PyModule>) -> PyResult<()> {
    crate::export!(
        module,
        load_table,
        export_table,
        tables,
        bind,
        refresh,
        write_back
    )
}
