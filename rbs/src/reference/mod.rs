//! The slow and short algorithms: the derived matcher, which Rete is tested against, and backward chaining.

pub(crate) mod backward;
pub(crate) mod derived;
