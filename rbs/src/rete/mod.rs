//! The Rete matcher.
//!
//! The [`Network`] holds no match state, and the [`Memory`] no code; both fork in constant time.
//!
//! - An *alpha* is one pattern. Each way in which a fact fits it is an *entry*, which holds the values
//!   that the pattern takes. A changed fact is fitted again and only the entries that differ are
//!   replaced, which makes matching slot-specific and needs no copy of the fact.
//! - A *token* is a partial match waiting at one node: its parent token, plus at most one entry.
//!   A retraction follows these links and repeats no join. While a partial match travels, its entries also
//!   lie on the *path*, where a join finds a value without following any link.
//!
//! An *eager* rule is matched as CLIPS matches: its tests are run once, its negations are *gates* that
//! swing at each step of a change, and a fact's entries are all replaced when the fact is revised.
//!
//! The order of everything is fixed, and is that of CLIPS: alphas and successors are visited newest
//! first, entries oldest first, and tokens newest first.

mod agenda;
mod aggregate;
mod build;
mod census;
mod dice;
mod entry;
mod fact;
mod fault;
mod firing;
mod fit;
mod focus;
mod gate;
mod grow;
mod image;
mod index;
mod join;
mod lend;
mod link;
mod listed;
mod memory;
mod network;
mod number;
mod plan;
mod plan_eager;
mod propagate;
mod provenance;
mod reconcile;
mod remove;
mod revise;

mod shape;
mod shelf;
mod sides;
mod strategy;
mod support;
mod token;
mod view;
mod watch;
mod witness;

use o3_kernel::Env;

pub(crate) use build::Growth;
pub use census::NodeCount;
pub(crate) use fact::Standing;
pub(crate) use firing::Firing;
pub(crate) use image::{MemoryReader, MemoryWriter, Trail, write_changes};
pub(crate) use index::{Key, constant_keys, has_key};
pub(crate) use listed::Found;
pub(crate) use memory::{Memory, TokenId};
pub(crate) use network::Network;
pub(crate) use plan::check;
pub(crate) use provenance::Match;
pub(crate) use reconcile::{FactBase, Replay, Sides, ThreeWay};
pub use strategy::Strategy;

/// A network and its memory at work.
pub(crate) struct Rete<'a> {
    pub(crate) env: &'a mut Env,
    network: &'a Network,
    pub(crate) memory: &'a mut Box<Memory>,
}

impl<'a> Rete<'a> {
    #[inline(always)]
    pub(crate) fn new(env: &'a mut Env, network: &'a Network, memory: &'a mut Box<Memory>) -> Self {
        Self {
            env,
            network,
            memory,
        }
    }
}

impl Memory {
    /// Whether all that has been taken in has been seen through.
    #[inline(always)]
    pub(crate) fn is_calm(&self) -> bool {
        self.doomed.is_empty()
            && self.doubtful.is_empty()
            && self.unsupported.is_empty()
            && self.shaken.is_empty()
            && !self.faults.is_pending()
    }

    /// Whether the results of all aggregates are up to date.
    #[inline(always)]
    pub(crate) fn is_tallied(&self) -> bool {
        self.groups.stale.is_empty()
    }

    /// Tidies up for the worlds that may start from here, unless a rule is firing.
    #[inline(always)]
    pub(crate) fn come_to_rest(&mut self) {
        if self.frames.is_empty() {
            self.left.come_to_rest(&mut self.tokens);
        }
    }
}
