//! The sheets of `.xlsx` and `.ods` files. A cell keeps the type that it has there, and a formula gives the value
//! that was saved with it.

use std::io::Cursor;

use calamine::{Data, Ods, Reader, SheetType, SheetVisible, Xlsx};

use super::error::locate;
use super::grid::{Form, Grid};
use super::kind::Kind;
use super::note::{Notes, Topic};
use super::{DataError, Format, date, header};
use crate::{Env, Result};

enum Workbook<'a> {
    Xlsx(Box<Xlsx<Cursor<&'a [u8]>>>),
    Ods(Box<Ods<Cursor<&'a [u8]>>>),
}

/// Which part of a workbook is wanted.
pub(super) struct Choice<'a> {
    pub(super) kind: &'a Kind,
    pub(super) sheet: Option<&'a str>,
    pub(super) header_line: Option<u32>,
}

/// The sheet that is named; else the only one, the one named for the kind, or the one whose header names the
/// most slots.
pub(super) fn read(
    env: &mut Env,
    bytes: &[u8],
    format: Format,
    choice: Choice<'_>,
    notes: &mut Notes,
) -> Result<Grid<'static>> {
    let source = notes.source.clone();
    let fail = |problem: DataError| locate(&source, problem.on(1));
    let mut workbook = Workbook::open(bytes, format).map_err(fail)?;
    let (all, visible) = (workbook.sheets(false), workbook.sheets(true));
    let named = |wanted: &str| {
        let loosely = || {
            all.iter()
                .find(|name| name.trim().to_lowercase() == wanted.trim().to_lowercase())
        };
        all.iter().find(|name| *name == wanted).or_else(loosely)
    };
    let candidates = match choice.sheet {
        Some(wanted) => {
            let missing = || {
                fail(DataError::NoSheet {
                    wanted: wanted.into(),
                    sheets: all.clone(),
                })
            };
            std::slice::from_ref(named(wanted).ok_or_else(missing)?)
        }
        None => named(choice.kind.name.as_str()).map_or(&visible[..], std::slice::from_ref),
    };
    let mut sheets = Vec::new();
    for name in candidates {
        let grid = workbook.grid(env, name)?.map_err(fail)?;
        let named =
            header::find(&grid, choice.kind, choice.header_line).map(|header| header.merit.named);
        sheets.extend((!grid.rows.is_empty()).then_some((named, name, grid)));
    }
    let (count, most) = (sheets.len(), sheets.iter().map(|(named, ..)| *named).max());
    sheets.retain(|(named, ..)| Some(*named) == most);
    if sheets.len() > 1 && most.flatten().is_some() {
        return Err(fail(DataError::WhichSheet(
            sheets
                .iter()
                .map(|(_, name, _)| String::clone(name))
                .collect(),
        )));
    }
    let (_, name, grid) = sheets
        .into_iter()
        .next()
        .ok_or_else(|| fail(DataError::Empty))?;
    if count > 1 {
        notes.add(
            Topic::Guess,
            None,
            format!(
                "the sheet `{name}` is read, since it names the most slots; --sheet names another"
            ),
        );
    }
    if let Some(line) = workbook.first_merged_rows(name) {
        notes.add(
            Topic::Guess,
            line,
            "a cell is merged over several rows, and only the first of them gets its value",
        );
    }
    Ok(grid)
}

fn unreadable(cause: impl ToString) -> DataError {
    DataError::Workbook(cause.to_string())
}

impl<'a> Workbook<'a> {
    fn open(bytes: &'a [u8], format: Format) -> Result<Self, DataError> {
        Ok(match format {
            Format::Ods => Self::Ods(Box::new(Ods::new(Cursor::new(bytes)).map_err(unreadable)?)),
            _ => Self::Xlsx(Box::new(Xlsx::new(Cursor::new(bytes)).map_err(unreadable)?)),
        })
    }

    fn sheets(&self, only_visible: bool) -> Vec<String> {
        let all = match self {
            Self::Xlsx(workbook) => workbook.sheets_metadata(),
            Self::Ods(workbook) => workbook.sheets_metadata(),
        };
        let wanted = all.iter().filter(|sheet| {
            sheet.typ == SheetType::WorkSheet
                && (!only_visible || sheet.visible == SheetVisible::Visible)
        });
        wanted.map(|sheet| sheet.name.clone()).collect()
    }

    /// The outer error is one of the host's limits. A small file can unpack to any number of cells.
    fn grid(&mut self, env: &mut Env, sheet: &str) -> Result<Result<Grid<'static>, DataError>> {
        let mut cells = Vec::new();
        let mut keep = |position: (u32, u32), data: Data| {
            let Some((form, text)) = described(data).filter(|_| position.1 < COLUMN_LIMIT) else {
                return Ok(());
            };
            env.reserve(text.len() + 2 * size_of::<String>())
                .map(|()| cells.push((position, form, text)))
        };
        match self {
            // The cells are streamed, since a sheet's range takes memory for the empty ones too.
            Self::Xlsx(workbook) => {
                let mut reader = match workbook.worksheet_cells_reader(sheet) {
                    Ok(reader) => reader,
                    Err(cause) => return Ok(Err(unreadable(cause))),
                };
                loop {
                    match reader.next_cell() {
                        Ok(Some(cell)) => {
                            keep(cell.get_position(), cell.get_value().clone().into())?
                        }
                        Ok(None) => break,
                        Err(cause) => return Ok(Err(unreadable(cause))),
                    }
                }
            }
            Self::Ods(workbook) => {
                let range = match workbook.worksheet_range(sheet) {
                    Ok(range) => range,
                    Err(cause) => return Ok(Err(unreadable(cause))),
                };
                let (top, left) = range.start().unwrap_or_default();
                for (row, column, data) in range.used_cells() {
                    keep((top + row as u32, left + column as u32), data.clone())?;
                }
            }
        }
        cells.sort_by_key(|(position, ..)| *position);
        cells.dedup_by_key(|(position, ..)| *position);
        let (mut grid, mut cells) = (Grid::default(), cells.into_iter().peekable());
        while let Some(((row, column), form, text)) = cells.next() {
            grid.push(column, form, text.into());
            let next = cells.peek().map(|((row, _), ..)| *row);
            if next != Some(row) {
                grid.end_row(row.saturating_add(1), None);
            }
            if next.is_some_and(|next| next - row > 1) {
                grid.end_row(row, None);
            }
        }
        Ok(Ok(grid))
    }

    fn first_merged_rows(&mut self, sheet: &str) -> Option<u32> {
        let Self::Xlsx(workbook) = self else {
            return None;
        };
        let regions = workbook.merge_cells_by_sheet_name(sheet).ok()?;
        let tall = regions
            .iter()
            .filter(|region| region.end.0 > region.start.0);
        tall.map(|region| region.start.0 + 1).min()
    }
}

/// No spreadsheet has more columns than this.
const COLUMN_LIMIT: u32 = 1 << 20;

fn described(data: Data) -> Option<(Form, String)> {
    Some(match data {
        Data::Empty => return None,
        Data::Int(number) => (Form::Number, number.to_string()),
        Data::Float(number) if number.fract() == 0.0 && number.abs() < 1e15 => {
            (Form::Number, (number as i64).to_string())
        }
        Data::Float(number) => (Form::Number, format!("{number:?}")),
        Data::String(text) => (Form::Text, text.replace("\r\n", "\n")),
        Data::Bool(truth) => (Form::Boolean, if truth { "TRUE" } else { "FALSE" }.into()),
        Data::DateTime(moment) if moment.is_duration() || moment.as_f64() < 1.0 => {
            (Form::Quoted, date::clock(moment.as_f64() * 86_400.0))
        }
        Data::DateTime(moment) => match date::of_spreadsheet(moment) {
            Some(text) => (Form::Date, text),
            None => (Form::Number, format!("{:?}", moment.as_f64())),
        },
        Data::DateTimeIso(text) => (Form::Date, text),
        Data::DurationIso(text) => (
            Form::Quoted,
            date::seconds_of_duration(&text).map_or(text, date::clock),
        ),
        Data::Error(error) => (Form::Error, error.to_string()),
    })
}
