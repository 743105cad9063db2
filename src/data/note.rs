//! What a reader has to say of a table that it could read.

use std::fmt;

/// Something that was guessed or left out, for the person whose table it is.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub struct Note {
    /// What sort of thing it is.
    pub topic: Topic,
    /// The name of the table.
    pub source: String,
    /// The line, or the row of a sheet, if it is about one.
    pub line: Option<u32>,
    /// What has happened, in words.
    pub message: String,
}

/// What a [`Note`] is about.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Topic {
    /// Something could have been read in another way.
    Guess,
    /// A column or a row is in no fact.
    LeftOut,
    /// There are fewer facts than one might expect: rows repeat, or there are none.
    Count,
    /// A value holds a control character, which a terminal would obey.
    ControlCharacter,
    /// A string and a symbol of one spelling meet in the program, and do not match.
    NearMiss,
    /// A change in a database has replaced one of the program's that had not been written back.
    Replaced,
}

impl fmt::Display for Note {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.line {
            Some(line) => write!(f, "{}:{line}: {}", self.source, self.message),
            None => write!(f, "{}: {}", self.source, self.message),
        }
    }
}

/// The notes on one table so far.
#[derive(Clone)]
pub(super) struct Notes {
    pub(super) source: String,
    pub(super) all: Vec<Note>,
}

impl Notes {
    pub(super) fn new(source: &str) -> Self {
        Self {
            source: source.into(),
            all: Vec::new(),
        }
    }

    pub(super) fn add(
        &mut self,
        topic: Topic,
        line: impl Into<Option<u32>>,
        message: impl Into<String>,
    ) {
        let (source, line, message) = (self.source.clone(), line.into(), message.into());
        self.all.push(Note {
            topic,
            source,
            line,
            message,
        });
    }
}
