//! The changes that have not been matched yet, and whose matches would be the newest on the agenda.
//! [`crate::rete::lazy`] says how they come to wait.

use std::collections::VecDeque;

use crate::compile::network::NodeId;
use crate::items::{EntryId, FactId, TokenId};

/// When the matcher puts matching off, and when it builds indexes. No result depends on it, which tests check by
/// comparing all three.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[doc(hidden)]
pub enum Shortcuts {
    /// Where the work so far shows that they pay.
    #[default]
    Adaptive,
    /// Wherever they are allowed.
    Always,
    /// Nowhere.
    Never,
}

impl Shortcuts {
    /// How much must have been seen before a shortcut is taken, given what is `usual`.
    #[inline]
    pub(crate) fn threshold(self, usual: u32) -> u32 {
        match self {
            Self::Adaptive => usual,
            Self::Always => 0,
            Self::Never => u32::MAX,
        }
    }
}

/// One step of matching.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Pending {
    /// An entry that is on no list yet joins its alpha.
    Arrive(EntryId),
    Leave(EntryId),
    /// All entries leave that a fact had by this moment. It may have joined an index since, which never waits.
    Withdraw(FactId, u64),
    /// The place of a deleted fact is given up, now that no entry points at it.
    Free(FactId),
    /// The change of one fact is through.
    Settle,
}

/// A match that has fired before it had a token.
#[derive(Clone)]
pub(crate) struct Fired {
    pub(crate) arrival: EntryId,
    pub(crate) terminal: NodeId,
    pub(crate) entries: Vec<EntryId>,
}

#[derive(Clone, Default)]
pub(crate) struct Backlog {
    /// Oldest first.
    pub(crate) steps: VecDeque<Pending>,
    pub(crate) fired: Vec<Fired>,
    /// How often the first arrival has been searched.
    pub(crate) searches: u32,
    /// The tokens that stand in for the match that is firing. They are on no list.
    pub(crate) stand_ins: Vec<TokenId>,
}

impl Backlog {
    #[inline]
    pub(crate) fn is_empty(&self) -> bool {
        self.steps.len() | self.stand_ins.len() == 0
    }
}
