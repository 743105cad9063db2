//! The witnesses of an `exists`, which support has to follow if it is to see a cycle through one.
//!
//! An `exists` is two negations, one inside the other. A token at the inner one is a *seeker*, and
//! whatever keeps it from passing is a witness. This goes only for an `exists` of patterns and tests:
//! there, deleting the facts of all its witnesses cannot make a new one.

use super::Rete;
use super::memory::{Entry, EntryId, Fact, Memory, Origin, TokenId};
use super::network::Kind;

impl Rete<'_> {
    /// The seekers that an entry is a witness for by itself.
    pub(super) fn seekers_of(&self, entry: EntryId) -> Vec<TokenId> {
        let mut seekers = Vec::new();
        let Entry {
            origin: Origin::Fact(_, alpha),
            hash,
            ..
        } = self.memory.entries[entry]
        else {
            return seekers;
        };
        for &id in &self.network.alphas[alpha].readers {
            let node = &self.network.nodes[id];
            if let (Kind::Absent(_, left), true) = (&node.kind, node.is_seeking) {
                let Memory {
                    left: side, tokens, ..
                } = &**self.memory;
                let all = std::iter::successors(side.next(tokens, id, hash, None), |&token| {
                    side.next(tokens, id, hash, Some(&tokens[token]))
                });
                seekers.extend(
                    all.filter(|&token| self.memory.agrees(node, token, entry, left.len())),
                );
            }
        }
        seekers
    }

    /// The seeker that a token is a witness for, which is so with an `exists` of several conditions.
    #[inline]
    pub(super) fn seeker_above(&self, token: TokenId) -> Option<TokenId> {
        match self.network.nodes[self.memory.tokens[token].node].kind {
            Kind::Refute(owner) if self.network.nodes[owner].is_seeking => {
                Some(self.memory.ancestor_at(token, owner))
            }
            _ => None,
        }
    }

    /// Whether a token is, or is still, a seeker.
    pub(super) fn is_seeker(&self, token: TokenId) -> bool {
        let token = self.memory.tokens.get(token);
        token.is_some_and(|token| self.network.nodes[token.node].is_seeking)
    }

    /// Whether all the facts of a match are founded, and each `exists` in it has a witness that is.
    pub(super) fn is_founded(&self, token: TokenId) -> bool {
        let (memory, nodes) = (&self.memory, &self.network.nodes);
        let is_exists = |&token: &TokenId| {
            let inner = nodes[memory.tokens[token].node].inner.first();
            inner.is_some_and(|&inner| nodes[inner].is_seeking)
        };
        let seeker_in = |exists: TokenId| {
            let mut children = memory.tokens[exists].children.iter(&memory.tokens);
            children.find(|&child| self.is_seeker(child))
        };
        let mut seekers = memory
            .ancestry(Some(token))
            .filter(is_exists)
            .filter_map(seeker_in);
        memory.facts_of(token).all(Fact::is_founded)
            && seekers.all(|seeker| self.has_witness(seeker, usize::MAX, Fact::is_founded))
    }

    /// Whether one of the first `limit` witnesses of a seeker has only facts that `is_good`.
    pub(super) fn has_witness(
        &self,
        seeker: TokenId,
        limit: usize,
        is_good: fn(&Fact) -> bool,
    ) -> bool {
        let (memory, token) = (&self.memory, &self.memory.tokens[seeker]);
        if let Kind::Absent(alpha, left) = &self.network.nodes[token.node].kind {
            return self
                .partners(seeker, left, *alpha)
                .filter_map(|entry| memory.entries[entry].fact())
                .take(limit)
                .any(|fact| is_good(&memory.facts[fact]));
        }
        let outer_facts = memory.facts_of(seeker).count();
        let own_facts = |witness| memory.facts_of(witness).count() - outer_facts;
        let mut pending = Vec::from_iter(token.children.first);
        let below = std::iter::from_fn(|| {
            let next = pending.pop()?;
            let token = &memory.tokens[next];
            pending.extend(token.siblings.next.into_iter().chain(token.children.first));
            Some(next)
        });
        below
            .filter(|&token| self.seeker_above(token) == Some(seeker))
            .take(limit)
            .any(|witness| {
                memory
                    .facts_of(witness)
                    .take(own_facts(witness))
                    .all(is_good)
            })
    }
}
