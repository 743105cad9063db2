//! `--data` and `--export`: tables of facts, as CSV, TSV, JSON and JSON Lines.

mod cell;
mod delimited;
mod export;
mod json;
mod kind;
mod number;

use std::path::{Path, PathBuf};

use o3::Location;
use o3::prelude::*;
use unicode_normalization::{UnicodeNormalization, is_nfc};

pub(crate) use export::export;
use kind::Kind;
use number::Mark;

use crate::note;
use crate::source::Reader;

/// `KIND=FILE`
#[derive(Clone)]
pub(crate) struct Table {
    kind: String,
    path: PathBuf,
    format: Format,
}

#[derive(Clone, Copy, PartialEq)]
enum Format {
    Csv,
    Tsv,
    Json,
    JsonLines,
}

#[derive(clap::Args)]
#[group(skip)]
pub(crate) struct Arguments {
    /// Make a fact of KIND for each row of a .csv, .tsv, .json or .jsonl file
    #[arg(long, value_name = "KIND=FILE", value_parser = Table::parse)]
    data: Vec<Table>,
    /// The decimal mark of the data [default: what the numbers show]
    #[arg(long, value_name = "MARK")]
    decimal: Option<Mark>,
}

/// The text of a data file, waiting for its kind to be defined.
pub(crate) struct Data {
    table: Table,
    text: String,
    decimal: Option<Mark>,
}

/// A line of a file, and the slots that it gives.
type Row = (u64, Vec<(Symbol, Values)>);

/// What is wrong with a line of a file.
type Fault = (u64, String);

impl Table {
    pub(crate) fn parse(text: &str) -> Result<Self, &'static str> {
        let (kind, path) = text.split_once('=').ok_or("expected KIND=FILE")?;
        let extension = Path::new(path)
            .extension()
            .unwrap_or_default()
            .to_ascii_lowercase();
        let format = match extension.to_str() {
            Some("csv" | "txt") => Format::Csv,
            Some("tsv" | "tab") => Format::Tsv,
            Some("json") => Format::Json,
            Some("jsonl" | "ndjson") => Format::JsonLines,
            _ => return Err("the file must be .csv, .tsv, .json or .jsonl"),
        };
        Ok(Self {
            kind: kind.into(),
            path: path.into(),
            format,
        })
    }
}

impl Arguments {
    pub(crate) fn read(&self, reader: Reader) -> o3::Result<Vec<Data>> {
        let read = |table: &Table| {
            let text = reader
                .text(&table.path)?
                .replace("\r\n", "\n")
                .replace('\r', "\n");
            let text = if is_nfc(&text) {
                text
            } else {
                text.nfc().collect()
            };
            Ok(Data {
                table: table.clone(),
                text,
                decimal: self.decimal,
            })
        };
        self.data.iter().map(read).collect()
    }

    pub(crate) fn kinds(&self) -> impl Iterator<Item = &str> {
        self.data.iter().map(|table| table.kind.as_str())
    }
}

impl Data {
    pub(crate) fn is_ready(&self, env: &Env) -> bool {
        env.find_language(self.table.kind.as_str()).is_some()
    }

    /// The whole file is read before any fact is made.
    pub(crate) fn load(&self, env: &mut Env) -> o3::Result<()> {
        let (kind, name) = (
            Kind::find(env, &self.table.kind)?,
            self.table.path.display().to_string(),
        );
        let at =
            |line: u64| Location::new(name.as_str().into(), line.try_into().unwrap_or(u32::MAX), 1);
        let rows = match self.table.format {
            _ if self.text.trim().is_empty() && self.table.format != Format::JsonLines => {
                Err((1, "the file is empty".into()))
            }
            Format::Csv | Format::Tsv => delimited::read(self, &kind),
            Format::Json | Format::JsonLines => json::read(self, &kind),
        };
        let rows = rows.map_err(|(line, problem)| o3::Error::message(problem).at(at(line)))?;
        let (rules, count) = (RuleSystem::main(env)?, rows.len());
        if count == 0 {
            note(format_args!("note: {name} has no rows"));
        }
        let before = rules.count(env, kind.id)?;
        for (line, slots) in rows {
            kind.make(env, slots)
                .map_err(|error| o3::Error::from(error.kind().clone()).at(at(line)))?;
        }
        if let repeats @ 1.. = (before + count).saturating_sub(rules.count(env, kind.id)?) {
            note(format_args!(
                "note: {name}: {repeats} of {count} rows repeat a fact, and facts are a set"
            ));
        }
        Ok(())
    }
}
