//! `--data` and `--export`, and the flags that say how tables are written.

use std::path::{Path, PathBuf};

use o3::data::{Comparisons, DataError, DateOrder, DecimalMark, Format, Note, Table, Topic};
use o3::prelude::*;

use crate::database::Databases;
use crate::source::Reader;
use crate::{note, output, progress};

/// `KIND=FILE`
#[derive(Clone)]
pub(crate) struct Binding {
    pub(crate) kind: String,
    pub(crate) path: PathBuf,
    format: Format,
}

impl Binding {
    fn parse(text: &str) -> Result<Self, String> {
        let (kind, path) = text.split_once('=').ok_or("expected KIND=FILE")?;
        let format = Format::of(path).ok_or_else(|| DataError::UnknownFormat.to_string())?;
        Ok(Self {
            kind: kind.into(),
            path: path.into(),
            format,
        })
    }

    pub(crate) fn parse_export(text: &str) -> Result<Self, String> {
        let is_writable = |path| Format::of(path).is_some_and(|format| !format.is_workbook());
        match text.split_once('=') {
            Some((_, path)) if !is_writable(path) => Err(DataError::NotWritable.to_string()),
            _ => Self::parse(text),
        }
    }

    pub(crate) fn export(&self, env: &mut Env) -> o3::Result<()> {
        progress::during(format!("writing {}", self.path.display()), |_| {
            o3::data::export(env, &self.kind, &self.path)
        })
    }

    /// The part of `[KIND=]VALUE` or `[FILE=]VALUE` that is the value, if it is meant for this table.
    fn share<'a>(&self, setting: &'a str, all: &[Self]) -> Option<(bool, &'a str)> {
        let is_named = |table: &Self, name: &str| {
            table.kind == name || crate::source::is_same_file(&table.path, Path::new(name))
        };
        match setting.split_once('=') {
            Some((name, value)) if all.iter().any(|table| is_named(table, name)) => {
                is_named(self, name).then_some((true, value))
            }
            _ => Some((false, setting)),
        }
    }
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum Mark {
    /// 1,234.5
    #[value(alias = ".")]
    Point,
    /// 1.234,5
    #[value(alias = ",")]
    Comma,
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum Order {
    /// 31/01/2024
    Dmy,
    /// 01/31/2024
    Mdy,
    /// 24/01/31
    Ymd,
}

#[derive(clap::Args)]
#[group(skip)]
#[command(next_help_heading = "Data")]
pub(crate) struct Arguments {
    /// Make a fact of KIND for each row of a .csv, .tsv, .json, .jsonl, .xlsx or .ods file
    #[arg(long = "data", value_name = "KIND=FILE", value_parser = Binding::parse)]
    pub(crate) tables: Vec<Binding>,
    /// Make a fact for each row of the SQLite tables and views that have the name of a kind or template
    #[arg(long = "database", value_name = "FILE")]
    pub(crate) databases: Vec<PathBuf>,
    /// The sheet of a workbook [default: the one that fits the kind]
    #[arg(long, value_name = "[KIND=]NAME", requires = "tables")]
    sheet: Vec<String>,
    /// The line or row that is the header [default: the first that names slots]
    #[arg(long, value_name = "[KIND=]N", value_parser = header_row, requires = "tables")]
    header_row: Vec<String>,
    /// The decimal mark of the data [default: what the numbers show]
    #[arg(long, value_name = "MARK")]
    decimal: Option<Mark>,
    /// This slot holds dates, which become ISO text
    #[arg(long, value_name = "[KIND=]SLOT", requires = "tables")]
    date: Vec<String>,
    /// The order of day, month and year [default: what the dates show]
    #[arg(long, value_name = "ORDER")]
    date_order: Option<Order>,
}

fn header_row(text: &str) -> Result<String, &'static str> {
    match text.rsplit('=').next().map(str::parse::<u32>) {
        Some(Ok(1..)) => Ok(text.into()),
        _ => Err("expected the number of a line, counting from 1"),
    }
}

impl Arguments {
    pub(crate) fn is_empty(&self) -> bool {
        self.tables.is_empty() && self.databases.is_empty()
    }
    pub(crate) fn read(&self, reader: &Reader) -> o3::Result<Tables> {
        let waiting = self
            .tables
            .iter()
            .map(|binding| self.table(binding, reader))
            .collect::<o3::Result<_>>()?;
        Ok(Tables {
            waiting,
            databases: Databases::open(&self.databases)?,
            unused_dates: self.date.clone(),
            ..Tables::default()
        })
    }

    fn table(&self, binding: &Binding, reader: &Reader) -> o3::Result<Waiting> {
        let mut table = reader.table(&binding.path, binding.format, self.tables.len() == 1)?;
        // A setting for this table goes before one for all.
        let chosen = |settings: &[String]| {
            let shares = settings
                .iter()
                .filter_map(|setting| binding.share(setting, &self.tables));
            shares
                .max_by_key(|(is_own, _)| *is_own)
                .map(|(_, value)| value.to_owned())
        };
        table = chosen(&self.sheet).into_iter().fold(table, Table::sheet);
        if let Some(row) = chosen(&self.header_row) {
            let wrong =
                |_| o3::Error::message(format!("--header-row {row} names no table of --data"));
            table = table.header_row(row.parse().map_err(wrong)?);
        }
        if let Some(mark) = self.decimal {
            table = table.decimal(match mark {
                Mark::Point => DecimalMark::Point,
                Mark::Comma => DecimalMark::Comma,
            });
        }
        if let Some(order) = self.date_order {
            table = table.date_order(match order {
                Order::Dmy => DateOrder::DayMonthYear,
                Order::Mdy => DateOrder::MonthDayYear,
                Order::Ymd => DateOrder::YearMonthDay,
            });
        }
        let date = |flag: &String| {
            Some((
                flag.clone(),
                binding.share(flag, &self.tables)?.1.to_owned(),
            ))
        };
        Ok(Waiting {
            binding: binding.clone(),
            table,
            dates: self.date.iter().filter_map(date).collect(),
        })
    }
}

/// A table that waits for its kind to be defined.
struct Waiting {
    binding: Binding,
    table: Table,
    /// Each `--date` that may be for it, and the slot that this names.
    dates: Vec<(String, String)>,
}

/// The tables of a command.
#[derive(Default)]
pub(crate) struct Tables {
    waiting: Vec<Waiting>,
    loaded: Vec<Binding>,
    pub(crate) databases: Databases,
    unused_dates: Vec<String>,
    /// All that has been said of them, so that nothing is said twice.
    notes: Vec<Note>,
}

impl Tables {
    /// A table or a database that is yet to be loaded.
    pub(crate) fn unread(&self) -> Option<&Path> {
        self.next_waiting().or(self.databases.unread())
    }

    /// The first that has not been loaded.
    pub(crate) fn next_waiting(&self) -> Option<&Path> {
        self.waiting.first().map(|table| &*table.binding.path)
    }

    /// Loads those whose kinds are defined. `program` is the forms of all files.
    pub(crate) fn load_ready(&mut self, env: &mut Env, program: &[Value]) -> o3::Result<()> {
        while let Some(position) = self
            .waiting
            .iter()
            .position(|table| env.find_language(&*table.binding.kind).is_some())
        {
            self.load(env, position, program)?;
        }
        self.bind_ready(env, program)
    }

    /// Binds the tables of the databases whose kinds are defined.
    pub(crate) fn bind_ready(&mut self, env: &mut Env, program: &[Value]) -> o3::Result<()> {
        let notes = self.databases.bind_ready(env, program)?;
        notes.into_iter().for_each(|one| self.tell(one));
        Ok(())
    }

    /// Loads the next one, and answers whether there was one.
    pub(crate) fn load_next(&mut self, env: &mut Env, program: &[Value]) -> o3::Result<bool> {
        if self.waiting.is_empty() {
            return Ok(false);
        }
        self.load(env, 0, program).map(|()| true)
    }

    fn load(&mut self, env: &mut Env, position: usize, program: &[Value]) -> o3::Result<()> {
        let Waiting {
            binding,
            mut table,
            dates,
        } = self.waiting.remove(position);
        for (flag, slot) in dates {
            // One that no table has is left to the last, which says so.
            let is_last_chance = self.waiting.is_empty() && self.unused_dates.contains(&flag);
            if flag != slot || is_last_chance || Table::has_slot(env, &binding.kind, &slot) {
                self.unused_dates.retain(|unused| *unused != flag);
                table = table.date(slot);
            }
        }
        let comparisons = Comparisons::of(env, program)?;
        let title = format!("loading {}", binding.path.display());
        let loaded = progress::during(title, |progress| {
            table.load_with(env, &binding.kind, &comparisons, progress)
        })?;
        loaded.notes.into_iter().for_each(|one| self.tell(one));
        self.loaded.push(binding);
        Ok(())
    }

    /// Reports where a string and a symbol of one spelling meet in the slots of the tables.
    pub(crate) fn report_near_misses(
        &mut self,
        env: &mut Env,
        program: &[Value],
    ) -> o3::Result<()> {
        let loaded = self
            .loaded
            .iter()
            .map(|table| (table.kind.clone(), table.path.clone()));
        let loaded = Vec::from_iter(loaded.chain(self.databases.kinds(env)));
        if loaded.is_empty() {
            return Ok(());
        }
        let comparisons = Comparisons::of(env, program)?;
        for (kind, path) in loaded {
            // The program may have cleared the kind since.
            let misses = comparisons.near_misses(env, &kind, &path.display().to_string());
            let misses = misses.or_else(|error| {
                if error.is_limit() {
                    Err(error)
                } else {
                    Ok(Vec::new())
                }
            })?;
            misses.into_iter().for_each(|one| self.tell(one));
        }
        Ok(())
    }

    fn tell(&mut self, one: Note) {
        if one.topic == Topic::ControlCharacter {
            output::distrust_data();
        }
        if one.topic != Topic::NearMiss || !self.notes.contains(&one) {
            note(format_args!("note: {one}"));
            self.notes.push(one);
        }
    }

    /// Warns if an export is about to replace a table with less than that holds.
    pub(crate) fn warn_of_loss(&self, export: &Binding) {
        for table in self
            .loaded
            .iter()
            .filter(|table| crate::source::is_same_file(&table.path, &export.path))
        {
            let name = table.path.display().to_string();
            if table.kind != export.kind
                || self
                    .notes
                    .iter()
                    .any(|one| one.topic == Topic::LeftOut && one.source == name)
            {
                note(format_args!(
                    "warning: {name} is replaced by the facts of `{}`, which lack some of what it held",
                    export.kind
                ));
            }
        }
    }
}
