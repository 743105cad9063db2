//! Explanations, as data: why a fact holds, why it differs between worlds, and why a rule has not fired.

mod derivation;
mod hopeless;
mod notation;
mod outline;
mod record;
mod rehoming;
mod tracer;
mod why_not;

pub use derivation::{Cause, Contrast, Derivation, Step};
pub use hopeless::Flaw;
pub use notation::{Notation, written};
pub use outline::Proviso;
pub(crate) use record::{Maker, Premise, Record};
pub(crate) use rehoming::Rehoming;
pub use why_not::{Attempt, Failure, WhyNot};
