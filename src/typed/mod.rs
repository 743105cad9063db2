//! Facts as structs, and rules that the compiler checks. `docs/typed.md` is the manual.
//!
//! ```
//! use o3::prelude::*;
//!
//! #[derive(o3::Fact)]
//! struct Reading { #[o3(key)] sensor: String, level: u32 }
//!
//! #[derive(o3::Fact, Debug, PartialEq)]
//! struct Alarm { sensor: String }
//!
//! let env = &mut Env::new();
//! let rules = RuleSystem::new(env)?;
//! rules.add(env, o3::rule! { raise: Reading { sensor, level }, if level > 30 => Alarm { sensor } })?;
//! let attic = rules.insert(env, Reading { sensor: "attic".into(), level: 20 })?;
//!
//! let alarms = env.what_if(|env| {
//!     env.update(attic, |reading| reading.level = 41)?;
//!     rules.run(env)?;
//!     rules.all::<Alarm>(env)
//! })?;
//! assert_eq!(alarms, [Alarm { sensor: "attic".into() }]);
//! assert_eq!(env.read(attic)?.level, 20);
//! # Ok::<(), o3::Error>(())
//! ```
//!
//! A struct is not stored as such. Its fields become the slots of an ordinary object, so worlds, scripts and images need
//! know nothing of it. `field` converts the values, and `schema` fits them to the kind.

mod builder;
mod error;
mod fact;
mod facts;
mod field;
mod flavour;
mod handle;
mod rule;
mod schema;

pub use error::TypedError;
pub use fact::{Fact, KeyFor};
pub use facts::{Changes, Facts};
pub use field::{Atom, Field};
pub use flavour::{Flavour, Validity};
pub use handle::{Handle, Handles};
pub use rule::TypedRule;

/// What the code of the macros calls. It may change in any release.
#[doc(hidden)]
pub mod plumbing {
    pub use super::builder::{Builder, Compared, Place, Side, Witness, unknown};
    pub use super::fact::{Cells, Declaration, Decoder};
    pub use super::field::{Count, Number, Ordered, Sort, text_of};
    #[cfg(feature = "data")]
    pub(crate) use super::schema::spellings;
}
