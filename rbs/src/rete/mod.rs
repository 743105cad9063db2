//! The Rete matcher.
//!
//! The [`Network`] holds no match state, and the [`Memory`] no code; both fork in constant time.
//!
//! - An *alpha* is one pattern. Each way in which a fact fits it is an *entry*, which points at the values
//!   that the pattern takes. A changed fact is fitted again and only the entries that differ are
//!   replaced, which makes matching slot-specific.
//! - A *token* is a partial match waiting at one node: its parent token, plus at most one entry.
//!   A retraction follows these links and repeats no join. While a partial match travels, its entries also
//!   lie on the *path*, where a join finds a value without following any link.
//!
//! An *eager* rule is matched as CLIPS matches: its tests are run once, its negations
//! open and shut at each step of a change, and a fact's entries are all replaced when the fact is revised.
//!
//! The order of everything is fixed, and is that of CLIPS: alphas and successors are visited newest
//! first, entries oldest first, and tokens newest first.

pub(crate) mod agenda;
pub(crate) mod aggregate;
mod bind;
pub(crate) mod caches;
pub(crate) mod entry;
pub(crate) mod fact;
pub(crate) mod fault;
pub(crate) mod firing;
pub(crate) mod focus;

pub(crate) mod grow;
pub(crate) mod index;
pub(crate) mod join;
pub(crate) mod lazy;
pub(crate) mod lend;
pub(crate) mod listed;
pub(crate) mod memory;
pub(crate) mod negation;
pub(crate) mod propagate;
mod range;
pub(crate) mod reconcile;
pub(crate) mod remove;
pub(crate) mod revise;
pub(crate) mod scan;
pub(crate) mod support;
pub(crate) mod token;
mod unlink;
pub(crate) mod view;
pub(crate) mod witness;

use o3_kernel::Env;

use self::memory::Memory;
use crate::compile::network::Network;

/// A network and its memory at work.
pub(crate) struct Rete<'a> {
    pub(crate) env: &'a mut Env,
    network: &'a Network,
    pub(crate) memory: &'a mut Box<Memory>,
}

impl<'a> Rete<'a> {
    #[inline]
    pub(crate) fn new(env: &'a mut Env, network: &'a Network, memory: &'a mut Box<Memory>) -> Self {
        Self {
            env,
            network,
            memory,
        }
    }
}
