//! Explanations, as data: why a fact holds, why it differs between worlds, and why a rule has not fired.

pub(crate) mod census;
pub(crate) mod derivation;
pub(crate) mod hopeless;
pub(crate) mod notation;
pub(crate) mod outline;
pub(crate) mod record;
pub(crate) mod subject;
pub(crate) mod tracer;
pub(crate) mod why_not;
