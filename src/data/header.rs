//! Which row of a grid is the header, which column is which slot, and which rows are not data.

use std::cmp::Reverse;
use std::collections::{HashMap, HashSet};

use super::DataError;
use super::error::{Fault, excerpt};
use super::grid::{Cell, Grid, Row};
use super::kind::{Fit, Kind};
use super::note::{Notes, Topic};
use super::number::{self, DecimalMark};
use crate::Value;
use crate::declared::Slot;

/// How many rows are searched for the header.
pub(super) const TITLE_LIMIT: usize = 30;

/// What a row of totals says besides its numbers.
#[rustfmt::skip]
const TOTALS: [&str; 9] = ["total", "totals", "grand total", "sum", "summe", "gesamt", "totale", "totaal", "итого"];

pub(super) struct Header {
    /// Its position among the rows.
    row: usize,
    pub(super) merit: Merit,
    /// The line of a later row that names more slots, and was taken for data.
    passed_over: Option<u32>,
}

/// How well a header fits, for choosing among delimiters and sheets. The first field counts most.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Merit {
    /// How many declared slots it names,
    pub(super) named: usize,
    /// and how many of them closely.
    close: usize,
    /// Whether it has several cells, and the rows below have as many.
    is_regular: bool,
    height: Reverse<usize>,
    cells: usize,
}

/// The header is the first row that names a slot, or the one on `line`. A later row that names more takes its
/// place only if the first looks like a title: it is narrower, holds a number, or stands apart.
pub(super) fn find(grid: &Grid<'_>, kind: &Kind, line: Option<u32>) -> Option<Header> {
    let rows = grid
        .rows
        .iter()
        .enumerate()
        .filter(|(_, row)| line.is_none_or(|line| row.line == line));
    let mut best: Option<Header> = None;
    for (position, row) in rows
        .take(TITLE_LIMIT)
        .filter(|(_, row)| !is_directive(grid.cells_of(row)))
    {
        let Some(merit) = merit(grid, kind, position) else {
            continue;
        };
        let Some(first) = &mut best else {
            best = Some(Header {
                row: position,
                merit,
                passed_over: None,
            });
            continue;
        };
        let holds_number = grid
            .cells_of(&grid.rows[first.row])
            .iter()
            .any(|cell| amount(cell).is_some());
        let stands_apart = grid.rows[first.row + 1..=position]
            .iter()
            .any(|row| row.follows_gap);
        if kind.is_open() && first.merit.cells == 1 && merit.cells > 1
            || merit.named > first.merit.named
                && (first.merit.cells < merit.cells || holds_number || stands_apart)
        {
            *first = Header {
                row: position,
                merit,
                passed_over: None,
            };
        } else if merit.named > first.merit.named {
            first.passed_over.get_or_insert(row.line);
        }
    }
    best
}

/// `sep=;`, which tells a spreadsheet the delimiter.
fn is_directive(cells: &[Cell<'_>]) -> bool {
    matches!(cells, [only] if only.text.starts_with("sep=") && only.text.len() <= 5)
}

fn merit(grid: &Grid<'_>, kind: &Kind, position: usize) -> Option<Merit> {
    let (row, mut fits) = (&grid.rows[position], HashMap::new());
    for (slot, fit) in grid
        .cells_of(row)
        .iter()
        .filter_map(|cell| kind.slot(&cell.text))
    {
        let best = fits.entry(slot.name.clone()).or_insert(fit);
        *best = fit.max(*best);
    }
    let declared = fits.values().filter(|_| !kind.is_open());
    let mut below = grid.rows[position..].iter().take(TITLE_LIMIT);
    (!fits.is_empty()).then(|| Merit {
        named: declared.clone().count(),
        close: declared.filter(|fit| **fit == Fit::Close).count(),
        is_regular: row.width != Some(1) && below.all(|other| other.width == row.width),
        height: Reverse(position),
        cells: row.cells.len(),
    })
}

/// Leaves only the rows of data in a grid, and answers the slot of each column.
pub(super) fn apply(
    grid: &mut Grid<'_>,
    kind: &Kind,
    line: Option<u32>,
    notes: &mut Notes,
) -> Result<Vec<Option<Slot>>, Fault> {
    let found = find(grid, kind, line).ok_or_else(|| kind.no_header().on(line.unwrap_or(1)))?;
    let mut rows = std::mem::take(&mut grid.rows);
    let (header, headings) = (rows[found.row].clone(), grid.cells_of(&rows[found.row]));
    let titles = rows
        .drain(..=found.row)
        .filter(|row| !is_directive(grid.cells_of(row)))
        .count()
        - 1;
    if titles > 0 {
        let above = if titles == 1 {
            "the row above it is".into()
        } else {
            format!("the {titles} rows above it are")
        };
        notes.add(
            Topic::LeftOut,
            header.line,
            format!("this is the header, and {above} left out"),
        );
    }
    if let Some(line) = found.passed_over {
        notes.add(Topic::Guess, line, format!("this row names slots too, and is taken for data; if it is the header, give --header-row {line}"));
    }
    let slots = columns(kind, headings, notes).map_err(|problem| problem.on(header.line))?;

    let is_header = |row: &Row| {
        let cells = grid.cells_of(row);
        cells.len() == headings.len()
            && cells
                .iter()
                .zip(headings)
                .all(|(a, b)| a.text == b.text && a.column == b.column)
    };
    if let Some(repeat) = rows.iter().find(|row| is_header(row)) {
        notes.add(
            Topic::LeftOut,
            repeat.line,
            "this row repeats the header, and all such rows are left out",
        );
        rows.retain(|row| !is_header(row));
    }
    drop_totals(grid, &mut rows, notes);
    check_widths(grid, &header, &rows, notes)?;
    grid.rows = rows;
    Ok(slots)
}

fn columns(
    kind: &Kind,
    headings: &[Cell<'_>],
    notes: &mut Notes,
) -> Result<Vec<Option<Slot>>, DataError> {
    let meant = Vec::from_iter(headings.iter().map(|heading| kind.slot(&heading.text)));
    let close = meant.iter().flatten().filter(|(_, fit)| *fit == Fit::Close);
    let close = HashSet::<_>::from_iter(close.map(|(slot, _)| &slot.name));
    let mut slots = vec![None; headings.last().map_or(0, |last| last.column as usize + 1)];
    let (mut given, mut left_out) = (HashSet::new(), Vec::new());
    for (heading, meant) in headings.iter().zip(&meant) {
        match meant
            .as_ref()
            .filter(|(slot, fit)| *fit == Fit::Close || !close.contains(&slot.name))
        {
            Some((slot, _)) if !given.insert(slot.name.clone()) => {
                return Err(DataError::TwoColumns(slot.name.clone()));
            }
            Some((slot, _)) => slots[heading.column as usize] = Some(Slot::clone(slot)),
            None => left_out.push(&*heading.text),
        }
    }
    kind.leave_out(&left_out, &given, notes).map(|()| slots)
}

/// A row has a cell for each heading. It may have more under an empty heading, if it is as wide as the header.
fn check_widths(
    grid: &Grid<'_>,
    header: &Row,
    rows: &[Row],
    notes: &mut Notes,
) -> Result<(), Fault> {
    let headings = grid.cells_of(header);
    let wanted = headings.last().map_or(0, |last| last.column + 1);
    let mut is_known = vec![false; wanted as usize];
    headings
        .iter()
        .for_each(|heading| is_known[heading.column as usize] = true);
    for row in rows {
        let cells = grid.cells_of(row);
        let overflows = cells.last().is_some_and(|last| last.column >= wanted);
        if let Some(found) = row.width
            && (found < wanted || overflows && row.width != header.width)
        {
            return Err(DataError::Width {
                found: found as usize,
                wanted: wanted as usize,
            }
            .on(row.line));
        }
        for cell in cells {
            let column = cell.column as usize;
            is_known.resize(is_known.len().max(column + 1), false);
            if !std::mem::replace(&mut is_known[column], true) {
                let (number, text) = (column + 1, excerpt(&cell.text));
                notes.add(Topic::LeftOut, row.line, format!("column {number} has no heading, so `{text}` and the rest of it are left out"));
            }
        }
    }
    Ok(())
}

/// The last row is left out if it has a word such as `Total`, and else the sums of its columns. Beside a sum
/// there may be means.
fn drop_totals(grid: &Grid<'_>, rows: &mut Vec<Row>, notes: &mut Notes) {
    let Some((last, above)) = rows.split_last() else {
        return;
    };
    let (numbers, words): (Vec<_>, Vec<_>) = grid
        .cells_of(last)
        .iter()
        .partition(|cell| amount(cell).is_some());
    let is_label =
        |cell: &Cell<'_>| TOTALS.contains(&cell.text.trim_end_matches(':').to_lowercase().as_str());
    if numbers.is_empty() || !matches!(words[..], [only] if is_label(only)) {
        return;
    }
    let is_total = |mark| {
        let mut sums = HashMap::<u32, Sum>::new();
        for cell in above.iter().flat_map(|row| grid.cells_of(row)) {
            sums.entry(cell.column).or_default().add(&cell.text, mark);
        }
        let verdict = |cell: &&Cell<'_>| sums.get(&cell.column)?.is_sum_or_mean(&cell.text, mark);
        numbers
            .iter()
            .map(verdict)
            .collect::<Option<Vec<_>>>()
            .is_some_and(|are_sums| are_sums.contains(&true))
    };
    if [DecimalMark::Point, DecimalMark::Comma]
        .into_iter()
        .any(is_total)
    {
        notes.add(Topic::LeftOut, last.line, "this row of totals is left out");
        rows.pop();
    } else {
        notes.add(
            Topic::Guess,
            last.line,
            "this row is taken for data, since its numbers are not the sums of their columns",
        );
    }
}

#[derive(Default)]
struct Sum {
    total: f64,
    count: f64,
    /// How far the rounding of its terms may have moved it.
    slack: f64,
}

impl Sum {
    fn add(&mut self, text: &str, mark: DecimalMark) {
        if let Some((number, slack)) = rounded(text, mark) {
            (self.total, self.count, self.slack) =
                (self.total + number, self.count + 1.0, self.slack + slack);
        }
    }

    /// True for the sum, false for the mean, and `None` for any other number.
    fn is_sum_or_mean(&self, text: &str, mark: DecimalMark) -> Option<bool> {
        let (number, slack) = rounded(text, mark).filter(|_| self.count > 0.0)?;
        let is_near =
            |exact: f64, slack: f64| (number - exact).abs() <= slack + exact.abs() * 1e-12;
        // Terms that were rounded to one or two digits could add up to nearly anything.
        match is_near(
            self.total,
            (self.slack + slack).min(self.total.abs() / 100.0),
        ) {
            true => Some(true),
            false => is_near(self.total / self.count, slack).then_some(false),
        }
    }
}

/// A number, and half the worth of its last decimal place.
fn rounded(text: &str, mark: DecimalMark) -> Option<(f64, f64)> {
    let places = text
        .rsplit_once(mark.character())
        .map(|(_, fraction)| fraction.len().min(30) as i32);
    Some((
        number::read(text, mark)?.to().ok()?,
        places.map_or(0.0, |places| 0.5 * 0.1_f64.powi(places)),
    ))
}

fn amount(cell: &Cell<'_>) -> Option<Value> {
    number::read(&cell.text, DecimalMark::Point)
        .or_else(|| number::read(&cell.text, DecimalMark::Comma))
}
