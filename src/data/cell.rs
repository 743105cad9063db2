//! The text of one cell: the guard against formulas, the values of a multiple slot, and accents.

use std::borrow::Cow;

use unicode_normalization::char::compose;
use unicode_normalization::{UnicodeNormalization, is_nfc};

use super::grid::{Cell, Form, Grid};
use super::note::{Notes, Topic};
use crate::declared::Slot;

/// Whether a spreadsheet might take `text` for a formula, or it would be taken for guarded text when it is
/// read back.
fn needs_guard(text: &str) -> bool {
    let start = text.trim_start_matches(|c: char| c == '\'' || c.is_whitespace() || c.is_control());
    start.starts_with(['=', '+', '-', '@', '＝', '＋', '－', '＠'])
        || text
            .trim_start_matches(['\'', ' '])
            .starts_with(['\t', '\r', '\n'])
}

/// The cell for some text, with an apostrophe before what looks like a formula.
pub(super) fn guarded(text: String) -> String {
    if needs_guard(&text) {
        format!("'{text}")
    } else {
        text
    }
}

/// One value of a multiple slot, in quotes.
pub(super) fn quoted(text: &str) -> String {
    format!("\"{}\"", text.replace('\\', "\\\\").replace('"', "\\\""))
}

/// Makes each cell of the slots' columns one value: guards are taken off, accents are composed, and the cells
/// of a multiple slot are split into their words.
pub(super) fn prepare<'a>(
    mut grid: Grid<'a>,
    slots: &[Option<Slot>],
    notes: &mut Notes,
) -> Grid<'a> {
    let slot_of = |cell: &Cell<'_>| slots.get(cell.column as usize).and_then(Option::as_ref);
    let mut control = None;
    for row in &grid.rows {
        for cell in &mut grid.cells[row.cells.clone()] {
            let Some(slot) = slot_of(cell) else { continue };
            if cell.form == Form::Written && cell.text.starts_with(['\'', '=']) {
                unguard(cell, slot);
            }
            if !cell.text.bytes().all(|byte| matches!(byte, b' '..=b'~')) {
                let found = control_character(&cell.text);
                control = control.or(found.map(|c| (row.line, &slot.name, u32::from(c))));
                compose_accents(&mut cell.text);
            }
        }
    }
    if let Some((line, slot, code)) = control {
        notes.add(
            Topic::ControlCharacter,
            line,
            format!("the value for `{slot}` holds the control character U+{code:04X}"),
        );
    }
    if !slots.iter().flatten().any(|slot| slot.is_multiple) {
        return grid;
    }
    let mut split = Grid::default();
    for row in &grid.rows {
        for cell in grid.cells_of(row) {
            match cell.form {
                Form::Written | Form::Text
                    if slot_of(cell).is_some_and(|slot| slot.is_multiple) =>
                {
                    let word = |(form, text): (Form, String)| Cell {
                        column: cell.column,
                        form,
                        text: text.into(),
                    };
                    split.cells.extend(words(&cell.text).into_iter().map(word));
                }
                _ => split.cells.push(cell.clone()),
            }
        }
        split.keep_row(row.line, None);
    }
    split
}

/// The first character that a terminal would obey.
pub(super) fn control_character(text: &str) -> Option<char> {
    text.chars()
        .find(|c| c.is_control() && !matches!(c, '\n' | '\t' | '\r'))
}

/// Takes off an apostrophe that [`guarded`] has put there, or the `="..."` that keeps digits as text.
fn unguard(cell: &mut Cell<'_>, slot: &Slot) {
    let guarded = cell
        .text
        .strip_prefix('\'')
        .filter(|rest| needs_guard(rest));
    let kept_as_text = cell
        .text
        .strip_prefix("=\"")
        .and_then(|rest| rest.strip_suffix('"'));
    if let Some(text) = guarded.or(kept_as_text.filter(|_| !slot.is_multiple)) {
        cell.text = text.to_owned().into();
        cell.form = Form::Text;
    }
}

/// Joins letters with their accents. Unlike normalising as a whole, this leaves a character that stands alone as
/// it is: the sign for ohms does not become a Greek letter.
fn compose_accents(text: &mut Cow<'_, str>) {
    if is_nfc(text) {
        return;
    }
    let (mut composed, mut start) = (String::new(), 0);
    let mut finish = |cluster: &str| match cluster.chars().nth(1) {
        Some(_) => composed.extend(cluster.nfc()),
        None => composed += cluster,
    };
    for (position, next) in text.char_indices().skip(1) {
        let joins = || {
            text[start..position]
                .nfc()
                .last()
                .is_some_and(|last| compose(last, next).is_some())
        };
        if !unicode_normalization::char::is_combining_mark(next) && (next.is_ascii() || !joins()) {
            finish(&text[start..position]);
            start = position;
        }
    }
    finish(&text[start..]);
    *text = composed.into();
}

/// The values of a multiple slot stand apart by blanks, and in quotes if they hold any.
pub(super) fn words(cell: &str) -> Vec<(Form, String)> {
    let (mut words, mut rest) = (Vec::new(), cell.chars());
    while let Some(first) = rest.find(|c| !c.is_whitespace()) {
        let is_quoted = first == '"';
        let mut word = String::from_iter((!is_quoted).then_some(first));
        while let Some(next) = rest.next().filter(|&c| {
            if is_quoted {
                c != '"'
            } else {
                !c.is_whitespace()
            }
        }) {
            word.extend(if is_quoted && next == '\\' {
                rest.next()
            } else {
                Some(next)
            });
        }
        words.push((
            if is_quoted {
                Form::Quoted
            } else {
                Form::Written
            },
            word,
        ));
    }
    words
}
