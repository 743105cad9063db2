//! Taking entries and tokens away. It follows their links and repeats no join.

use super::Rete;
use crate::compile::network::{AlphaId, Kind};
use crate::event::Event;
use crate::items::{EntryId, Hold, Origin, Token, TokenId};
use crate::support::watch::Watcher;

impl Rete<'_> {
    pub(crate) fn remove_entry(&mut self, entry: EntryId) {
        while let Some(token) = self.memory.alpha.entries[entry].tokens.first {
            for frame in &mut self.memory.actions.frames {
                frame.drops_asserts |= frame.support == Some(token);
            }
            self.remove_token(token);
        }
        if self.memory.support.has_supports() {
            let seekers = self.seekers_of(entry);
            self.memory.support.lost_witness.extend(seekers);
        }
        match self.memory.alpha.entries[entry].origin {
            Origin::Fact(fact, alpha) => {
                let memory = &mut *self.memory;
                memory.working.facts[fact]
                    .entries
                    .remove(&mut memory.alpha.entries, entry);
                // Once its last entry has no token, no match holds the fact that is going.
                let dying = memory.dying.take_if(|dying| {
                    *dying == fact && memory.working.facts[fact].entries.is_empty()
                });
                self.unfile_entry(alpha, entry);
                self.memory.dying = self.memory.dying.or(dying);
            }
            _ => self.memory.alpha.entries.free(entry),
        }
    }

    /// Takes an entry out of its alpha, and frees what it has blocked.
    #[inline(always)]
    pub(crate) fn unfile_entry(&mut self, alpha: AlphaId, entry: EntryId) {
        let memory = &mut *self.memory;
        let held = &memory.alpha.entries[entry];
        let (next, fact) = (held.in_alpha.next, held.fact());
        memory
            .alpha
            .right
            .remove(&mut memory.alpha.entries, alpha, entry);
        while !self.memory.alpha.entries[entry].blocks.is_empty() {
            // No ordered index may take it for an entry that is still there.
            self.memory.alpha.entries[entry].stamp = 0;
            let memory = &**self.memory;
            let token = memory
                .beta
                .tokens
                .blocked_by(&memory.alpha.entries[entry])
                .next();
            token
                .into_iter()
                .for_each(|token| self.lose_blocker(token, next, fact));
        }
        self.memory.alpha.entries.free(entry);
    }

    /// Removes a token and all that descend from it, those first.
    pub(crate) fn remove_token(&mut self, top: TokenId) {
        let mut token = top;
        loop {
            let Token {
                children, parent, ..
            } = self.memory.beta.tokens[token];
            if let Some(child) = children.first {
                token = child;
                continue;
            }
            self.remove_childless(token);
            match parent {
                Some(parent) if token != top => token = parent,
                _ => return,
            }
        }
    }

    #[inline(always)]
    fn remove_childless(&mut self, token: TokenId) {
        let (network, memory) = (self.network, &mut **self.memory);
        let held = &memory.beta.tokens[token];
        let (node, is_passing) = (&network.nodes[held.node], held.is_passing());
        if node.may_support {
            for frame in &mut memory.actions.frames {
                frame.support.take_if(|support| *support == token);
            }
            if !memory.beta.tokens.supports(token).is_empty() {
                memory.support.withdraw_supports(
                    &mut memory.working.facts,
                    &mut memory.beta.tokens,
                    token,
                );
            }
        }
        match &node.kind {
            Kind::Join(..) => memory.beta.left.remove(&mut memory.beta.tokens, token),
            Kind::Not(..) => {
                memory.unblock(token);
                memory.beta.left.remove(&mut memory.beta.tokens, token);
            }
            Kind::Terminal(rule, _) if is_passing => {
                memory.tell(|memory| Event::Deactivated(memory.activation(network, token)));
                memory.unshow(token);
                memory
                    .agenda
                    .dequeue(&mut memory.beta.tokens, &network.rules[*rule], token);
            }
            Kind::Terminal(..) => {}
            other => self.leave_elsewhere(other, token),
        }
        self.memory.unlink(token);
    }

    #[inline(never)]
    fn leave_elsewhere(&mut self, kind: &Kind, token: TokenId) {
        match kind {
            Kind::Feed(alpha, _) => {
                if let Hold::Feeding(entry) = self.memory.beta.tokens.hold(token) {
                    self.unfile_entry(*alpha, entry);
                }
            }
            Kind::Test(_) => self.memory.watches.forget(Watcher::Test(token)),
            Kind::NccPartner(owner) => {
                if self.memory.support.has_supports() {
                    let seeker = self.seeker_above(token);
                    self.memory.support.lost_witness.extend(seeker);
                }
                self.memory.beta.count_ncc_result(token, *owner, -1);
            }
            Kind::Bind(_) => {
                self.memory.watches.forget(Watcher::Test(token));
                self.close_groups(token);
            }
            Kind::Aggregate(_) => self.close_groups(token),
            Kind::Contribute(_, places) => self.withdraw(token, places),
            _ => {}
        }
    }
}
