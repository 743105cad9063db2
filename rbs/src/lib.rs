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

mod access;
mod assumption;
mod backward;
mod commit;
mod conflict_set;
mod derived;
mod direct;
#[doc(hidden)]
pub mod eager;
mod engine;
mod error;
mod explain;
mod facts;
mod goals;
mod heritage;
mod image;
mod instantiation;
pub mod lattice;
mod ledger;
mod library;
mod migrate;
mod rete;
mod rule;
mod rule_base;
mod state;
mod system;
mod tally;
mod twin;
mod wiring;

pub use derived::derived_matcher;
pub use engine::{Run, Stop};
pub use error::RuleError;
pub use explain::{
    Attempt, Cause, Contrast, Derivation, Failure, Flaw, Notation, Proviso, Step, WhyNot, written,
};
pub use facts::FactDiff;
pub use image::RulesPart;
pub use instantiation::Instantiation;
pub use ledger::Budget;
pub use library::Library;
pub use rete::{NodeCount, Strategy};
pub use rule::{Aggregate, Condition, Pattern, Rule, Term, var};
pub use system::RuleSystem;
