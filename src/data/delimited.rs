//! CSV and TSV, as programs and people write them.
//!
//! A quote opens a cell if the quote that closes it also ends the cell. Any other is part of the text, so a
//! stray one cannot swallow rows. The delimiter is the one that gives the best header.

use std::borrow::Cow;

use super::DataError;
use super::error::{Fault, locate};
use super::grid::{Form, Grid};
use super::header::{self, TITLE_LIMIT};
use super::kind::Kind;
use super::note::{Notes, Topic};
use crate::{Env, Result};

/// The delimiter of a text with line feeds. `usual` wins a tie.
pub(super) fn delimiter(text: &str, usual: u8, kind: &Kind, header_line: Option<u32>) -> u8 {
    let declared = text
        .split('\n')
        .next()
        .unwrap_or_default()
        .trim_matches('"');
    if let [
        b's',
        b'e',
        b'p',
        b'=',
        delimiter @ (b',' | b';' | b'\t' | b'|'),
    ] = declared.as_bytes()
    {
        return *delimiter;
    }
    let merit = |delimiter: &u8| {
        let mut reader = Reader::new(text, *delimiter);
        // A fault is reported when the whole file is read.
        _ = reader.rows(2 * TITLE_LIMIT + header_line.unwrap_or(0) as usize);
        header::find(&reader.grid, kind, header_line).map(|header| header.merit)
    };
    [b'|', b'\t', b';', b',', usual]
        .into_iter()
        .max_by_key(merit)
        .unwrap_or(usual)
}

pub(super) fn read<'a>(
    env: &mut Env,
    text: &'a str,
    delimiter: u8,
    notes: &mut Notes,
) -> Result<Grid<'a>> {
    let mut reader = Reader::new(text, delimiter);
    while reader.position < text.len() {
        let before = reader.grid.cells.len();
        reader
            .rows(reader.grid.rows.len() + 1)
            .map_err(|fault| locate(&notes.source, fault))?;
        env.reserve(size_of_val(&reader.grid.cells[before..]))?;
    }
    if let Some(line) = reader.stray_quote {
        notes.add(
            Topic::Guess,
            line,
            "a quote here does not enclose its cell, so it is part of the text",
        );
    }
    if let Some(line) = reader.rows_in_cell {
        notes.add(Topic::Guess, line, "quotes make one cell of lines that look like rows; if they are rows, a quote here is a stray one");
    }
    Ok(reader.grid)
}

struct Reader<'a> {
    text: &'a str,
    delimiter: u8,
    position: usize,
    line: u32,
    /// The number of cells of the widest row so far.
    widest: u32,
    grid: Grid<'a>,
    /// The first line of each sort that deserves a note.
    stray_quote: Option<u32>,
    rows_in_cell: Option<u32>,
}

impl<'a> Reader<'a> {
    fn new(text: &'a str, delimiter: u8) -> Self {
        Self {
            text,
            delimiter,
            position: 0,
            line: 1,
            widest: 0,
            grid: Grid::default(),
            stray_quote: None,
            rows_in_cell: None,
        }
    }

    fn rows(&mut self, most: usize) -> Result<(), Fault> {
        while self.position < self.text.len() && self.grid.rows.len() < most {
            let (line, mut width) = (self.line, 0);
            loop {
                let cell = self
                    .cell(width)
                    .ok_or_else(|| DataError::OpenQuote.on(line))?;
                self.grid.push(width, Form::Written, cell);
                width = width.saturating_add(1);
                self.position += 1;
                if self.text.as_bytes().get(self.position - 1) != Some(&self.delimiter) {
                    break;
                }
            }
            self.grid.end_row(line, Some(width));
            (self.line, self.widest) = (self.line.saturating_add(1), self.widest.max(width));
        }
        Ok(())
    }

    /// Reads up to the delimiter or the line feed that ends a cell. `None` if a quote is never closed.
    #[inline]
    fn cell(&mut self, column: u32) -> Option<Cow<'a, str>> {
        let rest = &self.text[self.position..];
        let blanks = match rest.as_bytes().first() {
            Some(b' ' | 0xef) => rest.len() - rest.trim_start_matches([' ', '\u{feff}']).len(),
            _ => 0,
        };
        if rest.as_bytes().get(blanks) == Some(&b'"') {
            match self.quoted(self.position + blanks + 1, column) {
                Quoted::Cell(text) => return Some(text),
                // Files of tabs are often written without any quoting, and files of commas hardly ever.
                Quoted::Unclosed if self.delimiter != b'\t' => return None,
                Quoted::Unclosed | Quoted::Stray => _ = self.stray_quote.get_or_insert(self.line),
            }
        }
        let is_end = |byte| byte == self.delimiter || byte == b'\n';
        let length = rest.bytes().position(is_end).unwrap_or(rest.len());
        self.position += length;
        Some(rest[..length].into())
    }

    /// The cell whose opening quote is just before `start`.
    fn quoted(&mut self, start: usize, column: u32) -> Quoted<'a> {
        let mut end = start;
        loop {
            let Some(length) = self.text[end..].find('"') else {
                return Quoted::Unclosed;
            };
            end += length;
            if !self.text[end + 1..].starts_with('"') {
                break;
            }
            end += 2;
        }
        let is_blank = |c: char| c.is_whitespace() && c != '\n' && c != char::from(self.delimiter);
        let (inside, after) = (
            &self.text[start..end],
            self.text[end + 1..].trim_start_matches(is_blank),
        );
        if after
            .bytes()
            .next()
            .is_some_and(|byte| byte != self.delimiter && byte != b'\n')
        {
            return Quoted::Stray;
        }
        let line_feeds = inside.bytes().filter(|&byte| byte == b'\n').count();
        if line_feeds > 0 && self.holds_rows(start, end, column) {
            // Whoever has quoted the first heading knows how to quote.
            if self.delimiter == b'\t' && !self.text.starts_with('"') {
                return Quoted::Stray;
            }
            self.rows_in_cell.get_or_insert(self.line);
        }
        self.line = self
            .line
            .saturating_add(line_feeds.try_into().unwrap_or(u32::MAX));
        self.position = self.text.len() - after.len();
        Quoted::Cell(if inside.contains('"') {
            inside.replace("\"\"", "\"").into()
        } else {
            inside.into()
        })
    }

    /// Whether each line from `start` to `end` would be a full row, if quotes meant nothing.
    fn holds_rows(&self, start: usize, end: usize, column: u32) -> bool {
        let end = self.text[end..]
            .find('\n')
            .map_or(self.text.len(), |rest| end + rest);
        let mut before = column as usize;
        let is_full = |line: &str| {
            std::mem::take(&mut before) + line.split(char::from(self.delimiter)).count()
                == self.widest as usize
        };
        self.widest > 1
            && self.text[start..end]
                .split('\n')
                .filter(|line| !line.is_empty())
                .all(is_full)
    }
}

enum Quoted<'a> {
    Cell(Cow<'a, str>),
    /// The quote encloses no cell.
    Stray,
    Unclosed,
}
