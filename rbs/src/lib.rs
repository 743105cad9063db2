//! Rule systems made of kernel objects.
//!
//! Facts, rules, collections and the rule system itself are objects. A rule system learns of changes
//! from the kernel's log, whoever made them, and keeps its matches per world. This crate knows no
//! syntax: a rule's conditions are plain data, which the builders here and every language produce.
//!
//! ```
//! use o3_flavours::Record;
//! use o3_kernel::{Env, NewObject, Value};
//! use o3_rbs::{Pattern, Rule, RuleSystem, var};
//! use o3_worlds::Worlds;
//!
//! let mut env = Env::new();
//! let needs = env.define_language(Record::new("needs").slots(["user", "base"]))?;
//! let down = env.define_language(Record::new("down").slot("name"))?;
//! let rules = RuleSystem::new(&mut env)?;
//!
//! let spread = Rule::new("spread")
//!     .logical(Pattern::of(down).slot("name", var("base")))
//!     .logical(Pattern::of(needs).slot("base", var("base")).slot("user", var("user")))
//!     .then(["user"], move |env: &mut Env, user: Value| {
//!         rules.make(env, NewObject::of(down).slot("name", user))
//!     });
//! rules.add_rule(&mut env, spread)?;
//! rules.make(&mut env, NewObject::of(needs).slot("user", "shop").slot("base", "db"))?;
//!
//! let outages = env.what_if(|env| {
//!     rules.make(env, NewObject::of(down).slot("name", "db"))?;
//!     rules.run(env)?;
//!     rules.count(env, down)
//! })?;
//! assert_eq!((outages, rules.count(&mut env, down)?), (2, 0));
//! # Ok::<(), o3_kernel::Error>(())
//! ```

// A module imports only from those in the paragraphs above it. `tests/layers.rs` checks that.
mod error;
mod event;
mod handle;
pub mod lattice;
mod pool;

mod history;
mod rule;

mod compile;
mod instantiation;

mod items;
mod reference;

mod agenda;
mod alpha;
mod beta;
mod support;

mod rete;

mod system;

#[doc(hidden)]
pub mod eager;
mod explain;

mod image;

pub use agenda::strategy::Strategy;
pub use error::RuleError;
pub use explain::census::NodeCount;
pub use explain::derivation::{Cause, Contrast, Derivation, Step};
pub use explain::hopeless::Flaw;
pub use explain::notation::{Notation, written};
pub use explain::subject::Subject;
pub use explain::why_not::{Attempt, Failure, WhyNot};
pub use handle::RuleSystem;
pub use history::Proviso;
pub use image::RulesPart;
pub use instantiation::Instantiation;
pub use reference::derived::derived_matcher;
pub use rule::Rule;
pub use rule::condition::{Aggregate, Condition, Pattern, Term, var};
pub use system::engine::{Run, Stop};
pub use system::facts::FactDiff;
pub use system::ledger::Budget;
pub use system::library::Library;
pub use system::profile::{Cost, Profile};
