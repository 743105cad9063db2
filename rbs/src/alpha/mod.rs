//! The facts, and the ways in which each fits the patterns.
//!
//! `working` is the working memory. `fit` tries a fact against the patterns, and `memory` holds what comes of that,
//! the *entries*, by pattern and by the key of its joins.

pub(crate) mod candidates;
pub(crate) mod deferred;
pub(crate) mod fit;
pub(crate) mod memory;
pub(crate) mod number;
pub(crate) mod working;
