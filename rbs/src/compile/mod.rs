//! From a rule's conditions to nodes of a shared network. Nothing here holds match state.
//!
//! `shape` turns one pattern into checks on a fact, `plan` turns the conditions into steps with the variables
//! resolved, and `build` adds those steps to the `network`, sharing the nodes that are there already.

pub(crate) mod build;
pub(crate) mod column;
pub(crate) mod join_tests;
pub(crate) mod key;
pub(crate) mod kinds;
mod negation;
pub(crate) mod network;
pub(crate) mod plan;

pub(crate) mod purity;
pub(crate) mod range;
pub(crate) mod reach;
pub(crate) mod shape;
pub(crate) mod thresholds;
