//! Gates: the negations and `exists` of eager rules.
//!
//! A gate opens or shuts as soon as a token gains its first blocker or loses its last, even if the same change
//! will undo that. Programs see that in the order of their agenda, and in rules that fire again.

use super::Rete;
use super::memory::Memory;
use crate::compile::network::{AlphaId, Kind, Node, NodeId};
use crate::compile::plan::{Gate, Place};
use crate::compile::shape::Tuple;
use crate::items::{EntryId, FactId, Hold, Origin, Partial, TokenId};

impl Rete<'_> {
    /// Deals with a new token, which is on the path.
    #[inline(always)]
    pub(crate) fn left_activate_gate(
        &mut self,
        node: &Node,
        gate: &Gate,
        token: TokenId,
        first: Option<EntryId>,
    ) {
        if self.memory.dying.is_some() {
            return self.seek_blocker(node, token, first, None);
        }
        let blocker = self.next_entry(node, first, |_, _| false);
        if let Some(entry) = blocker {
            self.memory.block(token, entry);
        }
        if blocker.is_some() == gate.is_exists
            && (gate.tests.is_empty() || self.passes(node, &gate.tests))
        {
            self.memory.beta.tokens[token].is_passing = true;
            self.pass_on(node, Partial::of(token));
        }
    }

    /// Looks for a token's blocker from `next` on, among the entries that `gone` has not made.
    pub(crate) fn seek_blocker(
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
            gone.is_some() && memory.alpha.entries[entry].fact() == gone
                || memory.is_dying_entry(entry)
        };
        if let Some(entry) = self.next_entry_for(node, token, next, is_going) {
            self.memory.block(token, entry);
            if !gate.is_exists && !self.memory.beta.tokens[token].is_passing {
                return;
            }
        }
        if gate.is_exists || !self.memory.is_dying(Partial::of(token)) {
            self.update_gate(node, gate, token);
        }
    }

    /// Makes a token pass or not, as it has a blocker or none.
    #[inline]
    pub(crate) fn update_gate(&mut self, node: &Node, gate: &Gate, token: TokenId) {
        let held = &self.memory.beta.tokens[token];
        let is_open = matches!(held.hold, Hold::Nothing) != gate.is_exists;
        if is_open != held.is_passing
            && (!is_open
                || gate.tests.is_empty()
                || self.with_path(Partial::of(token), |rete| rete.passes(node, &gate.tests)))
        {
            self.set_passing(token, is_open);
        }
    }

    /// Makes an entry of the partial match on the path.
    #[inline(never)]
    pub(crate) fn feed(&mut self, node: NodeId, partial: Partial, alpha: AlphaId, key: &[Place]) {
        let (memory, mut values) = (&mut **self.memory, Tuple::with_capacity(key.len()));
        for &place in key {
            values.push(memory.on_path(place).clone());
        }
        let entry = memory.alpha.entries.vacancy();
        let token = memory.new_token(node, partial, Hold::Feeding(entry));
        memory.store_entry(self.network, Origin::Feeder(token), alpha, values);
        match self.network.nodes[node].is_stack_due() {
            true => o3_kernel::plumbing::with_stack(|| self.right_activate(alpha, entry)),
            false => self.right_activate(alpha, entry),
        }
    }
}

impl Memory {
    /// Whether a partial match holds the fact that is going.
    #[inline]
    pub(crate) fn is_dying(&self, partial: Partial) -> bool {
        self.dying.is_some() && (self.entries_of(partial)).any(|entry| entry.fact() == self.dying)
    }

    #[inline(always)]
    pub(crate) fn is_dying_entry(&self, entry: EntryId) -> bool {
        self.dying.is_some()
            && self.is_dying(Partial {
                parent: self.alpha.entries[entry].feeder(),
                entry: Some(entry),
            })
    }
}
