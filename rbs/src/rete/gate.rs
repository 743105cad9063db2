//! Gates: the negations and `exists` of eager rules.
//!
//! A gate swings as soon as a token gains its first blocker or loses its last, even if the same change
//! will swing it back. Programs see that in the order of their agenda, and in rules that fire again.

use super::Rete;
use super::memory::{Entry, EntryId, FactId, Hold, Memory, Partial, TokenId};
use super::network::{AlphaId, Kind, Node, NodeId};
use super::plan::{Gate, Place};

impl Rete<'_> {
    /// Looks for a token's blocker from `next` on, among the entries that `gone` has not made.
    pub(super) fn seek_blocker(
        &mut self,
        node: &Node,
        token: TokenId,
        next: Option<EntryId>,
        gone: Option<FactId>,
    ) {
        let Kind::Gate(_, _, gate, _) = &node.kind else {
            return;
        };
        let is_going = |memory: &Memory, entry| {
            gone.is_some() && memory.entries[entry].source.map(|(fact, _)| fact) == gone
                || memory.is_dying_entry(entry)
        };
        if let Some(entry) = self.next_entry(node, token, next, is_going) {
            self.memory.block(token, entry);
            if !gate.is_exists && !self.memory.tokens[token].is_passing {
                return;
            }
        }
        if gate.is_exists || !self.memory.is_dying(Partial::of(token)) {
            self.swing(node, gate, token);
        }
    }

    /// Makes a token pass or not, as it has a blocker or none.
    #[inline]
    pub(super) fn swing(&mut self, node: &Node, gate: &Gate, token: TokenId) {
        let held = &self.memory.tokens[token];
        let is_open = (held.hold != Hold::Nothing) == gate.is_exists;
        if is_open != held.is_passing
            && (!is_open
                || gate.tests.is_empty()
                || self.passes(node, &gate.tests, Partial::of(token)))
        {
            self.set_passing(token, is_open);
        }
    }

    pub(super) fn feed(&mut self, node: NodeId, partial: Partial, alpha: AlphaId, key: &[Place]) {
        let token = self.memory.new_token(node, partial, Hold::Nothing);
        let (values, feeder) = (self.memory.values(partial, key), Some(token));
        let entry = self.file_entry(
            alpha,
            Entry {
                values,
                feeder,
                ..Entry::default()
            },
        );
        self.memory.tokens[token].hold = Hold::Feeding(entry);
        self.deeper(&self.network.nodes[node], |rete| {
            rete.announce(alpha, entry)
        });
    }
}

impl Memory {
    /// Whether a partial match holds the fact that is going.
    #[inline]
    pub(super) fn is_dying(&self, partial: Partial) -> bool {
        self.dying.is_some()
            && (self.entries_of(partial))
                .any(|entry| entry.source.map(|(fact, _)| fact) == self.dying)
    }

    #[inline]
    pub(super) fn is_dying_entry(&self, entry: EntryId) -> bool {
        self.dying.is_some() && {
            let parent = self.entries[entry].feeder;
            self.is_dying(Partial {
                parent,
                entry: Some(entry),
            })
        }
    }
}
