//! Values as SQLite has them.

use std::fmt::{self, Write};
use std::hash::Hasher;

use rusqlite::ToSql;
use rusqlite::types::{Assign, ValueRef};

/// A value of a column that can be compared and hashed.
#[derive(Clone, PartialEq, Eq, Hash)]
pub(super) enum Datum {
    Null,
    Integer(i64),
    /// The bits of a float.
    Real(u64),
    /// It need not be UTF-8.
    Text(Box<[u8]>),
    Blob(Box<[u8]>),
}

impl From<ValueRef<'_>> for Datum {
    fn from(value: ValueRef<'_>) -> Self {
        match value {
            ValueRef::Null => Self::Null,
            ValueRef::Integer(number) => Self::Integer(number),
            ValueRef::Real(number) => Self::Real(number.to_bits()),
            ValueRef::Text(text) => Self::Text(text.into()),
            ValueRef::Blob(bytes) => Self::Blob(bytes.into()),
        }
    }
}

impl Datum {
    pub(super) fn borrowed(&self) -> ValueRef<'_> {
        match self {
            Self::Null => ValueRef::Null,
            Self::Integer(number) => ValueRef::Integer(*number),
            Self::Real(bits) => ValueRef::Real(f64::from_bits(*bits)),
            Self::Text(text) => ValueRef::Text(text),
            Self::Blob(bytes) => ValueRef::Blob(bytes),
        }
    }
}

impl ToSql for Datum {
    fn to_sql(&self, parameter: Assign<'_>) -> rusqlite::Result<()> {
        self.borrowed().to_sql(parameter)
    }
}

/// For messages, much as SQL writes it.
impl fmt::Display for Datum {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let excerpt = crate::data::error::excerpt;
        match self {
            Self::Null => f.write_str("NULL"),
            Self::Integer(number) => number.fmt(f),
            Self::Real(bits) => write!(f, "{:?}", f64::from_bits(*bits)),
            Self::Text(text) => write!(f, "'{}'", excerpt(&String::from_utf8_lossy(text))),
            Self::Blob(bytes) => {
                f.write_str(&excerpt(&blob_as_text(&bytes[..bytes.len().min(64)])))
            }
        }
    }
}

/// Tells whether a row has changed. Images hold it, so it must stay as it is in every release.
pub(super) fn digest(values: &[ValueRef<'_>]) -> i64 {
    let mut hasher = fnv::FnvHasher::default();
    for value in values {
        let (tag, number, bytes) = match *value {
            ValueRef::Null => (0, 0, &[][..]),
            ValueRef::Integer(number) => (1, number as u64, &[][..]),
            ValueRef::Real(number) => (2, number.to_bits(), &[][..]),
            ValueRef::Text(bytes) => (3, bytes.len() as u64, bytes),
            ValueRef::Blob(bytes) => (4, bytes.len() as u64, bytes),
        };
        [&[tag], &number.to_le_bytes()[..], bytes]
            .iter()
            .for_each(|bytes| hasher.write(bytes));
    }
    hasher.finish() as i64
}

/// `x'00ff'`
pub(super) fn blob_as_text(bytes: &[u8]) -> String {
    let mut text = String::from("x'");
    bytes.iter().for_each(|byte| _ = write!(text, "{byte:02x}"));
    text + "'"
}

pub(super) fn text_as_blob(text: &str) -> Option<Box<[u8]>> {
    let digits = text.strip_prefix("x'")?.strip_suffix('\'')?.as_bytes();
    let digit = |digit: u8| char::from(digit).to_digit(16);
    let byte = |pair: &[u8]| Some((digit(pair[0])? * 16 + digit(*pair.get(1)?)?) as u8);
    digits.chunks(2).map(byte).collect()
}
