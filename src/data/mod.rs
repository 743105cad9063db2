//! Tables of facts: CSV, TSV, JSON and workbooks in, and the first three out.
//!
//! Text from outside is typed by the slot's declared type, else by the constants that the program compares the
//! slot with, and else by what its column holds as a whole. A guess that could change a value comes back as a
//! [`Note`], and what cannot be told is an error. `docs/data.md` has the rules.
//!
//! ```
//! use o3::data::Table;
//! use o3::prelude::*;
//!
//! let mut env = Env::new();
//! let depot = env.define_language(Record::new("depot").slots(["city", "opened"]))?;
//! let rules = RuleSystem::main(&mut env)?;
//! rules.add_rule(&mut env, Rule::new("north").when(Pattern::of(depot).slot("city", "Leeds")))?;
//!
//! let table = Table::from_rows("depots", [["City", "Opened"], ["Leeds", "3 May 2021"]]).date("opened");
//! assert_eq!(table.load(&mut env, "depot")?.rows, 1);
//! assert_eq!(rules.run(&mut env)?.fired, 1);
//!
//! let leeds = rules.facts(&mut env, depot)?[0];
//! assert_eq!(env.object(leeds).get::<String>("opened")?, "2021-05-03");
//! # Ok::<(), o3::Error>(())
//! ```
//!
//! A reader (`delimited`, `workbook`, `json`) turns a file into a grid of cells that are still text. `header`
//! says which column is which slot, `column` types the cells, and `table` makes the facts.

mod cell;
mod column;
mod comparisons;
mod date;
mod delimited;
mod encoding;
mod error;
mod export;
mod grid;
mod header;
mod intake;
mod json;
mod kind;
mod note;
mod number;
mod spellings;
#[cfg(feature = "sqlite")]
mod sqlite;
mod table;
mod workbook;

pub use comparisons::Comparisons;
pub use date::DateOrder;
pub use encoding::{Encoding, decode};
pub use error::DataError;
pub use export::{export, to_json};
pub use intake::Intake;
pub use kind::nearest;
pub use note::{Note, Topic};
pub use number::DecimalMark;
pub use spellings::Speller;
#[cfg(feature = "sqlite")]
pub(crate) use sqlite::DatabasesPart;
#[cfg(feature = "sqlite")]
pub use sqlite::{Database, DatabaseError, Synced};
pub use table::{Format, Loaded, Table};
