//! A table, and making facts of it.

use std::path::Path;

use super::column::{Column, Conventions, Survey};
use super::error::locate;
use super::grid::{Cell, Form, Grid};
use super::kind::Kind;
use super::note::{Note, Notes, Topic};
use super::spellings::Spellings;
use super::{
    Comparisons, DataError, DateOrder, DecimalMark, Encoding, cell, delimited, header, json,
    workbook,
};
use crate::declared::Slot;
use crate::prelude::*;
use crate::{Error, ErrorKind, Location, Result};

/// Progress is reported after this many rows.
const BATCH: usize = 4096;

/// The format of a table's file.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
#[allow(missing_docs, reason = "the names say it all")]
pub enum Format {
    Csv,
    Tsv,
    Json,
    JsonLines,
    Xlsx,
    Ods,
}

impl Format {
    /// The format that the extension of a file stands for.
    pub fn of(path: impl AsRef<Path>) -> Option<Self> {
        Some(
            match path.as_ref().extension()?.to_ascii_lowercase().to_str()? {
                "csv" | "txt" => Self::Csv,
                "tsv" | "tab" => Self::Tsv,
                "json" => Self::Json,
                "jsonl" | "ndjson" => Self::JsonLines,
                "xlsx" | "xlsm" => Self::Xlsx,
                "ods" => Self::Ods,
                _ => return None,
            },
        )
    }

    /// Whether its files hold sheets, and not text.
    #[doc(hidden)]
    pub fn is_workbook(self) -> bool {
        matches!(self, Self::Xlsx | Self::Ods)
    }
}

/// Rows that are to become facts, and what is known of how they are written.
#[derive(Clone)]
#[must_use]
pub struct Table {
    content: Content,
    notes: Notes,
    decimal: Option<DecimalMark>,
    dates: Vec<Symbol>,
    date_order: Option<DateOrder>,
    sheet: Option<String>,
    header_row: Option<u32>,
}

#[derive(Clone)]
enum Content {
    /// With line feeds for line ends.
    Text(Format, String),
    Workbook(Format, Vec<u8>),
    Rows(Grid<'static>),
}

/// What has come of loading a [`Table`].
#[derive(Debug)]
#[non_exhaustive]
pub struct Loaded {
    /// How many rows of data it has. Those that repeat a fact are among them.
    pub rows: usize,
    /// What was guessed or left out.
    pub notes: Vec<Note>,
}

impl Table {
    /// Reads a file, whose extension gives its format.
    pub fn open(path: impl AsRef<Path>) -> Result<Self> {
        let name = path.as_ref().display().to_string();
        let format = Format::of(&path).ok_or(DataError::UnknownFormat)?;
        let bytes = std::fs::read(path).map_err(|cause| DataError::File {
            name: name.clone(),
            cause,
        })?;
        Self::from_bytes(&name, format, bytes, None)
    }

    /// The table in the bytes of a file. Errors are located in `name`. Without an encoding, text that is neither
    /// UTF-8 nor UTF-16 has its code page guessed.
    pub fn from_bytes(
        name: &str,
        format: Format,
        bytes: Vec<u8>,
        encoding: Option<Encoding>,
    ) -> Result<Self> {
        if format.is_workbook() {
            return Ok(Self::new(name, Content::Workbook(format, bytes)));
        }
        let (text, guess) = super::decode(&bytes, encoding).map_err(|cause| DataError::File {
            name: name.into(),
            cause: std::io::Error::new(std::io::ErrorKind::InvalidData, cause),
        })?;
        let text = if text.contains('\r') {
            text.replace("\r\n", "\n").replace('\r', "\n")
        } else {
            text
        };
        let mut table = Self::new(name, Content::Text(format, text));
        if let Some(guess) = guess {
            table.notes.add(
                Topic::Guess,
                None,
                format!("this is not UTF-8, and is read as {guess}; --encoding overrides this"),
            );
        }
        Ok(table)
    }

    /// A table of a host's own texts, with the headings in the first row. They are typed as those of a file are.
    pub fn from_rows<Row: IntoIterator<Item: Into<String>>>(
        name: &str,
        rows: impl IntoIterator<Item = Row>,
    ) -> Self {
        let mut grid = Grid::default();
        for (row, line) in rows.into_iter().zip(1..) {
            let mut width = 0;
            for text in row {
                grid.push(width, Form::Written, text.into().into());
                width += 1;
            }
            grid.end_row(line, Some(width));
        }
        Self::new(name, Content::Rows(grid)).header_row(1)
    }

    fn new(name: &str, content: Content) -> Self {
        let notes = Notes::new(name);
        Self {
            content,
            notes,
            decimal: None,
            dates: Vec::new(),
            date_order: None,
            sheet: None,
            header_row: None,
        }
    }

    /// Says which decimal mark the numbers have.
    pub fn decimal(self, mark: DecimalMark) -> Self {
        Self {
            decimal: Some(mark),
            ..self
        }
    }

    /// Says that a slot holds dates, which become ISO text.
    pub fn date(mut self, slot: impl Into<Symbol>) -> Self {
        self.dates.push(slot.into());
        self
    }

    /// Says in which order dates have their numbers, where those do not show it.
    pub fn date_order(self, order: DateOrder) -> Self {
        Self {
            date_order: Some(order),
            ..self
        }
    }

    /// Names the sheet of a workbook.
    pub fn sheet(self, name: impl Into<String>) -> Self {
        Self {
            sheet: Some(name.into()),
            ..self
        }
    }

    /// Says which line of a file or row of a sheet is the header, counting from 1.
    pub fn header_row(self, row: u32) -> Self {
        Self {
            header_row: Some(row),
            ..self
        }
    }

    /// Makes a fact of the [main rule system](RuleSystem::main) for each row. `kind` is the name of a record, of a
    /// script's kind, or of a CLIPS template or class. If a row is wrong, no fact is made.
    pub fn load(&self, env: &mut Env, kind: &str) -> Result<Loaded> {
        let comparisons = Comparisons::of(env, &[])?;
        let mut loaded =
            env.transaction(|env| self.load_with(env, kind, &comparisons, &|_, _| ()))?;
        loaded
            .notes
            .extend(comparisons.near_misses(env, kind, &self.notes.source)?);
        Ok(loaded)
    }

    /// Like [`load`](Self::load), but a row that is wrong leaves those before it made. `progress` is told
    /// how many of how many rows are done.
    #[doc(hidden)]
    pub fn load_with(
        &self,
        env: &mut Env,
        kind: &str,
        comparisons: &Comparisons,
        progress: &dyn Fn(usize, usize),
    ) -> Result<Loaded> {
        let (kind, mut notes) = (Kind::find(env, kind)?, self.notes.clone());
        let (grid, mut slots, usual_decimal) = self.read(env, &kind, &mut notes)?;
        self.declare_dates(&kind, &mut slots)?;
        let mut grid = cell::prepare(grid, &slots, &mut notes);
        if kind.is_template {
            grid.sort_rows(|column| Some(slots.get(column)?.as_ref()?.position));
        }
        let mut columns = self.columns(env, (&kind, comparisons), &grid, slots, usual_decimal)?;
        let (rules, rows) = (RuleSystem::main(env)?, grid.rows.len());
        let (before, mut slots) = (rules.count(env, kind.id)?, Vec::new());
        for (done, row) in grid.rows.iter().enumerate() {
            if done % BATCH == 0 {
                progress(done, rows);
                env.check_interrupt()?;
            }
            slots.clear();
            let made =
                type_row(grid.cells_of(row), row.line, &mut columns, &mut slots).and_then(|()| {
                    env.reserve(size_of_val(&slots[..]))?;
                    kind.make(env, rules, &slots).map(drop)
                });
            made.map_err(|error| {
                placed(
                    &error,
                    Location::new(notes.source.as_str().into(), row.line, 1),
                )
            })?;
        }
        columns
            .into_iter()
            .flatten()
            .for_each(|column| column.report(&mut notes));
        match (before + rows).saturating_sub(rules.count(env, kind.id)?) {
            _ if rows == 0 => notes.add(Topic::Count, None, "there are no rows"),
            0 => {}
            repeats => notes.add(
                Topic::Count,
                None,
                format!("{repeats} of {rows} rows repeat a fact, and facts are a set"),
            ),
        }
        Ok(Loaded {
            rows,
            notes: notes.all,
        })
    }

    /// The rows of data, the slot of each column, and the decimal mark that goes with the format.
    fn read(
        &self,
        env: &mut Env,
        kind: &Kind,
        notes: &mut Notes,
    ) -> Result<(Grid<'_>, Vec<Option<Slot>>, DecimalMark)> {
        let fail = |fault| locate(&self.notes.source, fault);
        let (mut grid, delimiter) = match &self.content {
            Content::Text(format, text)
                if text.trim().is_empty() && *format != Format::JsonLines =>
            {
                return Err(fail(DataError::Empty.on(1)));
            }
            Content::Text(Format::Json | Format::JsonLines, text) => {
                let (grid, slots) = json::read(env, text, kind, notes)?;
                return Ok((grid, slots, DecimalMark::Point));
            }
            Content::Text(format, text) => {
                let usual = if *format == Format::Tsv { b'\t' } else { b',' };
                let delimiter = delimited::delimiter(text, usual, kind, self.header_row);
                (
                    delimited::read(env, text, delimiter, notes)?,
                    Some(delimiter),
                )
            }
            Content::Workbook(format, bytes) => {
                let choice = workbook::Choice {
                    kind,
                    sheet: self.sheet.as_deref(),
                    header_line: self.header_row,
                };
                (workbook::read(env, bytes, *format, choice, notes)?, None)
            }
            Content::Rows(grid) => (grid.clone(), None),
        };
        let slots = header::apply(&mut grid, kind, self.header_row, notes).map_err(fail)?;
        Ok((
            grid,
            slots,
            if delimiter == Some(b';') {
                DecimalMark::Comma
            } else {
                DecimalMark::Point
            },
        ))
    }

    fn declare_dates(&self, kind: &Kind, slots: &mut [Option<Slot>]) -> Result<()> {
        for name in &self.dates {
            let (meant, _) = kind
                .slot(name.as_str())
                .ok_or_else(|| ErrorKind::UnknownSlot {
                    language: kind.name.clone(),
                    slot: name.clone(),
                    declared: kind.slots.iter().map(|slot| slot.name.clone()).collect(),
                })?;
            slots
                .iter_mut()
                .flatten()
                .for_each(|slot| slot.is_date |= slot.name == meant.name);
        }
        Ok(())
    }

    /// Whether `kind` has a slot that a heading or a flag could call `name`.
    #[doc(hidden)]
    pub fn has_slot(env: &mut Env, kind: &str, name: &str) -> bool {
        Kind::find(env, kind).is_ok_and(|kind| kind.slot(name).is_some())
    }

    fn columns(
        &self,
        env: &mut Env,
        (kind, comparisons): (&Kind, &Comparisons),
        grid: &Grid<'_>,
        slots: Vec<Option<Slot>>,
        usual_decimal: DecimalMark,
    ) -> Result<Vec<Option<Column>>> {
        let mut surveys = Vec::from_iter(
            slots
                .into_iter()
                .map(|slot| Some((slot?, Survey::default()))),
        );
        for cell in grid.rows.iter().flat_map(|row| grid.cells_of(row)) {
            if let Some(Some((slot, survey))) = surveys.get_mut(cell.column as usize) {
                survey.add(slot, cell);
            }
        }
        let evidence = surveys
            .iter()
            .flatten()
            .map(|(slot, survey)| survey.evidence(slot))
            .sum();
        let conventions = Conventions {
            decimal: self.decimal,
            date_order: self.date_order,
            evidence,
            usual_decimal,
        };
        let mut column = |(slot, survey): (Slot, Survey)| {
            let spellings = Spellings::of(env, comparisons, kind, &slot)?;
            Ok(Column::new(slot, spellings, survey, conventions))
        };
        surveys
            .into_iter()
            .map(|survey| survey.map(&mut column).transpose())
            .collect()
    }
}

/// Adds the slots that some cells give to `slots`.
fn type_row(
    cells: &[Cell<'_>],
    line: u32,
    columns: &mut [Option<Column>],
    slots: &mut Vec<(Symbol, Values)>,
) -> Result<()> {
    for cells in cells.chunk_by(|a, b| a.column == b.column) {
        let Some(Some(column)) = columns.get_mut(cells[0].column as usize) else {
            continue;
        };
        let values = match cells {
            [only] => column
                .value(only, line)?
                .map_or_else(Values::new, Values::one),
            _ => cells
                .iter()
                .filter_map(|cell| column.value(cell, line).transpose())
                .collect::<Result<_, _>>()?,
        };
        if !values.is_empty() || cells[0].form == Form::NoValues {
            slots.push((column.slot.name.clone(), values));
        }
    }
    Ok(())
}

/// The place of a row says more than one inside the code that makes its fact. Only a limit needs its rule.
fn placed(error: &Error, row: Location) -> Error {
    let context = error.context().iter().filter(|_| error.is_limit()).cloned();
    context
        .fold(Error::from(error.kind().clone()), Error::within)
        .at(row)
}
