//! A table between reading and typing: rows of cells that are still text, and mostly borrowed from the file.

use std::borrow::Cow;
use std::ops::Range;

/// What the file says of a cell, besides its text.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Form {
    /// Nothing. It may be a number, a boolean or text.
    Written,
    /// It is text. In a multiple slot, each word is a value.
    Text,
    /// It is one value, which is text.
    Quoted,
    /// It is a number with a decimal point.
    Number,
    /// It is `TRUE` or `FALSE`.
    Boolean,
    /// It is a date with a time, in ISO form.
    Date,
    /// It is a spreadsheet's error, such as `#DIV/0!`.
    Error,
    /// It stands for no values at all, as `[]` does.
    NoValues,
}

#[derive(Clone)]
pub(super) struct Cell<'a> {
    pub(super) column: u32,
    pub(super) form: Form,
    pub(super) text: Cow<'a, str>,
}

#[derive(Clone)]
pub(super) struct Row {
    pub(super) line: u32,
    /// How many cells it has, empty ones included, in a format where each row must have all.
    pub(super) width: Option<u32>,
    /// Whether an empty row or the start of the file is just above it.
    pub(super) follows_gap: bool,
    pub(super) cells: Range<usize>,
}

/// Empty cells and empty rows are not stored. The values of a multiple slot are neighbours in one column.
#[derive(Clone, Default)]
pub(super) struct Grid<'a> {
    pub(super) cells: Vec<Cell<'a>>,
    pub(super) rows: Vec<Row>,
    has_no_gap: bool,
}

impl<'a> Grid<'a> {
    pub(super) fn cells_of(&self, row: &Row) -> &[Cell<'a>] {
        &self.cells[row.cells.clone()]
    }

    /// Puts the cells of each row in the order of a key of their columns.
    pub(super) fn sort_rows<K: Ord>(&mut self, key: impl Fn(usize) -> K) {
        for row in &self.rows {
            self.cells[row.cells.clone()].sort_by_key(|cell| key(cell.column as usize));
        }
    }

    /// Adds a cell without the blanks around it, unless that leaves nothing.
    #[inline]
    pub(super) fn push(&mut self, column: u32, form: Form, text: Cow<'a, str>) {
        // Files that have been joined have a byte-order mark at the start of each.
        let is_blank = |c: char| c.is_whitespace() || c == '\u{feff}';
        let text = match text {
            _ if let [b'!'..=b'~', .., b'!'..=b'~'] = text.as_bytes() => text,
            Cow::Borrowed(text) => Cow::Borrowed(text.trim_matches(is_blank)),
            Cow::Owned(text) if text.trim_matches(is_blank).len() == text.len() => Cow::Owned(text),
            Cow::Owned(text) => Cow::Owned(text.trim_matches(is_blank).into()),
        };
        if !text.is_empty() {
            self.cells.push(Cell { column, form, text });
        }
    }

    /// Makes a row of the cells since the last one, unless there are none.
    #[inline]
    pub(super) fn end_row(&mut self, line: u32, width: Option<u32>) {
        match self.rows.last().map_or(0, |row| row.cells.end) == self.cells.len() {
            true => self.has_no_gap = false,
            false => self.keep_row(line, width),
        }
    }

    /// Makes a row of the cells since the last one, even of none.
    #[inline]
    pub(super) fn keep_row(&mut self, line: u32, width: Option<u32>) {
        let cells = self.rows.last().map_or(0, |row| row.cells.end)..self.cells.len();
        let follows_gap = !std::mem::replace(&mut self.has_no_gap, true);
        self.rows.push(Row {
            line,
            width,
            follows_gap,
            cells,
        });
    }
}
