//! What can be wrong with a table.

use std::io;

use crate::{Error, Location, Symbol};

/// A fault in a table. It travels as an [`Error`], which has its line; see [`Error::downcast_ref`].
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
#[allow(missing_docs, reason = "the message of each variant explains it")]
pub enum DataError {
    #[error("{name}: {cause}")]
    File { name: String, cause: io::Error },
    #[error("the file must be .csv, .tsv, .json, .jsonl, .xlsx or .ods")]
    UnknownFormat,
    #[error("an export must be .csv, .tsv, .json or .jsonl")]
    NotWritable,
    #[error("line {line} is not valid {encoding}; save the file as UTF-8")]
    Undecodable { line: usize, encoding: String },
    #[error("the file is empty")]
    Empty,
    #[error("this is not JSON: {0}")]
    NotJson(String),
    #[error("this workbook cannot be read: {0}")]
    Workbook(String),
    #[error("there is no sheet `{wanted}`; the sheets are {}", .sheets.join(", "))]
    NoSheet { wanted: String, sheets: Vec<String> },
    #[error("the rows may be in any of the sheets {}; --sheet names one", .0.join(", "))]
    WhichSheet(Vec<String>),
    #[error("a quote in this row is never closed")]
    OpenQuote,
    #[error("this row has {found} cells, and the header has {wanted}")]
    Width { found: usize, wanted: usize },
    #[error("no heading names a slot of `{kind}`; its slots are {slots}")]
    NoHeader { kind: Symbol, slots: String },
    #[error("`{kind}` has no slot `{heading}`; did you mean `{meant}`?")]
    Misspelt {
        kind: Symbol,
        heading: String,
        meant: Symbol,
    },
    #[error("two columns are for the slot `{0}`")]
    TwoColumns(Symbol),
    #[error("two members are for the slot `{0}`")]
    TwoMembers(Symbol),
    #[error("expected an object with a member for each slot")]
    NotAnObject,
    #[error("the slot `{slot}` takes {}", if *.is_multiple { "an array of plain values" } else { "one plain value" })]
    Nested { slot: Symbol, is_multiple: bool },
    #[error("the cell for `{slot}` holds the spreadsheet error {text}")]
    ErrorCell { slot: Symbol, text: String },
    #[error("the slot `{slot}` takes the type {types}, which `{text}` is not")]
    WrongType {
        slot: Symbol,
        types: String,
        text: String,
    },
    #[error(
        "`{text}` for `{slot}` may be {whole} or {fraction}; --decimal point or --decimal comma settles it"
    )]
    WhichMark {
        slot: Symbol,
        text: String,
        whole: i64,
        fraction: f64,
    },
    #[error(
        "`{text}` for `{slot}` has another decimal mark than the rest; correct it, or declare the slot to be text"
    )]
    OtherMark { slot: Symbol, text: String },
    #[error("`{text}` for `{slot}` is no date")]
    NoDate { slot: Symbol, text: String },
    #[error(
        "`{text}` for `{slot}` is no date in the order {order}, which the rest have; correct it, or give --date-order"
    )]
    OtherOrder {
        slot: Symbol,
        text: String,
        order: super::DateOrder,
    },
    #[error(
        "in `{text}` for `{slot}` either number may be the month; --date-order dmy or --date-order mdy settles it"
    )]
    WhichOrder { slot: Symbol, text: String },
}

impl From<DataError> for Error {
    fn from(error: DataError) -> Self {
        Self::other(error)
    }
}

/// A line of a file, and what is wrong with it.
pub(super) type Fault = (u32, Box<DataError>);

impl DataError {
    pub(super) fn on(self, line: u32) -> Fault {
        (line, Box::new(self))
    }
}

pub(super) fn locate(source: &str, (line, problem): Fault) -> Error {
    Error::from(*problem).at(Location::new(source.into(), line, 1))
}

/// As much of a cell as a message shows.
pub(super) fn excerpt(text: &str) -> String {
    match text.char_indices().nth(80) {
        Some((end, _)) => format!("{}...", &text[..end]),
        None => text.into(),
    }
}
