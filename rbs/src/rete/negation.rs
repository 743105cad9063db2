//! Not nodes: a token passes while no entry *blocks* it, or for an `exists` while one does.
//!
//! One blocker is enough to know, and another is sought only when that goes. The two policies differ in when. An
//! eager node seeks at once, even if the same change will bring a blocker back. Programs see that in the order of
//! their agenda, and in rules that fire again. A batched node waits until the change is through, so that a negation
//! which holds both before and after it never flickers.

use o3_kernel::plumbing::with_stack;

use super::Rete;
use super::memory::Memory;
use crate::compile::column::Taken;
use crate::compile::network::{AlphaId, Kind, Node, NodeId};
use crate::compile::plan::{Negation, Place};
use crate::items::{EntryId, FactId, Hold, Origin, Partial, TokenId};

impl Rete<'_> {
    /// Deals with a new token, which is on the path. `first` is the first entry that has its hash.
    #[inline]
    pub(crate) fn left_activate_not(
        &mut self,
        node: &Node,
        negation: &Negation,
        token: TokenId,
        first: Option<EntryId>,
    ) {
        if node.is_seeking {
            self.note_seeker(token);
        }
        if self.memory.dying.is_some() {
            return self.seek_blocker(node, token, first, None);
        }
        let blocker = self.find_blocker(node, first, |_, _| false);
        if let Some(entry) = blocker {
            self.memory.block(token, entry);
        }
        if blocker.is_some() == negation.is_exists
            && (negation.tests.is_empty() || self.passes(node, &negation.tests))
        {
            self.memory.beta.tokens[token].set_passing(true);
            self.pass_on(node, Partial::of(token));
        }
    }

    /// Deals with a token whose blocker is going. The entries from `next` on have not been tried with it.
    #[inline]
    pub(crate) fn lose_blocker(
        &mut self,
        token: TokenId,
        next: Option<EntryId>,
        gone: Option<FactId>,
    ) {
        self.memory.unblock(token);
        let node = &self.network.nodes[self.memory.beta.tokens[token].node];
        match node.kind.is_eager_not() {
            true => self.seek_blocker(node, token, next, gone),
            false => self.memory.beta.unblocked.push(token),
        }
        if let Some(plan) = &node.range {
            self.memory.reopen(plan, token);
        }
    }

    /// Looks for a token's blocker from `next` on, among the entries that `gone` has not made.
    fn seek_blocker(
        &mut self,
        node: &Node,
        token: TokenId,
        next: Option<EntryId>,
        gone: Option<FactId>,
    ) {
        let Kind::Not(_, _, negation, _) = &node.kind else {
            return;
        };
        let is_going = |memory: &Memory, entry| {
            gone.is_some() && memory.alpha.entries[entry].fact() == gone
                || memory.is_dying_entry(entry)
        };
        let seek = |rete: &mut Self| rete.find_blocker(node, next, is_going);
        if let Some(entry) = next.and_then(|_| self.with_path(Partial::of(token), seek)) {
            self.memory.block(token, entry);
            if !negation.is_exists && !self.memory.beta.tokens[token].is_passing() {
                return;
            }
        }
        if negation.is_exists || !self.memory.is_dying(Partial::of(token)) {
            self.follow_blocker(node, negation, token);
        }
    }

    /// Makes a token pass or not, as it has a blocker or none.
    #[inline]
    pub(crate) fn follow_blocker(&mut self, node: &Node, negation: &Negation, token: TokenId) {
        let tokens = &self.memory.beta.tokens;
        let is_open = (tokens.hold(token) == Hold::Nothing) != negation.is_exists;
        if is_open != tokens[token].is_passing()
            && (!is_open
                || negation.tests.is_empty()
                || self.with_path(Partial::of(token), |rete| {
                    rete.passes(node, &negation.tests)
                }))
        {
            self.set_passing(token, is_open);
        }
    }

    /// Looks again at the batched negations that a change has touched, inner before outer.
    #[inline(always)]
    pub(crate) fn settle_negations(&mut self) {
        if !self.memory.beta.unblocked.is_empty() || !self.memory.beta.recounted.is_empty() {
            self.reconsider_all();
        }
    }

    fn reconsider_all(&mut self) {
        while !self.memory.beta.unblocked.is_empty() || !self.memory.beta.recounted.is_empty() {
            let beta = &mut self.memory.beta;
            let mut batch = std::mem::take(&mut beta.unblocked);
            if batch.is_empty() {
                let born =
                    |&token: &TokenId| Some(self.network.nodes[beta.tokens.get(token)?.node].born);
                let earliest = beta.recounted.iter().map(born).min();
                batch.extend(
                    beta.recounted
                        .extract_if(.., |token| Some(born(token)) == earliest),
                );
            }
            batch.into_iter().for_each(|token| self.reconsider(token));
        }
    }

    /// Makes a token at a batched negation pass or not, as things stand. It is harmless for any other id.
    pub(crate) fn reconsider(&mut self, id: TokenId) {
        let Some(token) = self.memory.beta.tokens.get(id) else {
            return;
        };
        let (node, hold) = (
            &self.network.nodes[token.node],
            self.memory.beta.tokens.hold(id),
        );
        match &node.kind {
            Kind::Not(alpha, _, negation, _)
                if !negation.is_eager && hold == Hold::Nothing && !token.is_passing() =>
            {
                let first = self.memory.alpha.right.get(*alpha, token.hash).first;
                self.seek_blocker(node, id, first, None);
            }
            Kind::Ncc => self.set_passing(id, hold == Hold::NccResults(0)),
            _ => {}
        }
    }

    /// Makes an entry of the partial match on the path, for the not node that this node feeds.
    #[inline(never)]
    pub(crate) fn feed(&mut self, node: NodeId, partial: Partial, alpha: AlphaId, key: &[Place]) {
        let memory = &mut **self.memory;
        let values = Taken::own(key.iter().map(|&place| memory.on_path(place).clone()));
        let token = memory.new_token(node, partial);
        let entry = memory.store_entry(self.network, Origin::Feeder(token), alpha, values);
        memory.beta.tokens.set_hold(token, Hold::Feeding(entry));
        match self.network.nodes[node].is_stack_due() {
            true => with_stack(|| self.right_activate(alpha, entry)),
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

    #[inline]
    pub(crate) fn is_dying_entry(&self, entry: EntryId) -> bool {
        self.dying.is_some()
            && self.is_dying(Partial {
                parent: self.alpha.entries[entry].feeder(),
                entry: Some(entry),
            })
    }
}
