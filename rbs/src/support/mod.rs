//! Logical support: which conclusion rests on which token, and which are in doubt.
//!
//! This only keeps the books. `rete/support.rs` decides what becomes of a conclusion that is in doubt.

pub(crate) mod watch;

use o3_kernel::ObjectId;

use crate::items::{Fact, FactId, Footing, Support, SupportId, TokenId, Tokens};
use crate::pool::{Audit, Link, Pool, require};

/// The supports, and the conclusions that must be looked at again.
#[derive(Clone, Default)]
pub(crate) struct Supports {
    pub(crate) supports: Pool<Support>,
    /// Conclusions that have lost the support they were founded on.
    pub(crate) doubtful: Vec<FactId>,
    /// Conclusions of eager rules that have lost their last support, the next to go last.
    pub(crate) unsupported: Vec<FactId>,
    /// `exists` tokens whose supporting fact was retracted, and which must look for another. It may hold tokens
    /// that were removed later; skip those.
    pub(crate) lost_witness: Vec<TokenId>,
}

impl Supports {
    /// Each support is known at both its ends, and a conclusion is founded on one of its own.
    pub(crate) fn audit(&self, facts: &Pool<Fact>, tokens: &Tokens) -> Audit {
        let supports = &self.supports;
        supports.audit(
            tokens.iter().map(|(id, _)| (id, tokens.supports(id))),
            |support| Some(support.token),
            "the supports that a token gives",
        )?;
        supports.audit(
            facts.iter().map(|(id, fact)| (id, fact.supports)),
            |support| Some(support.fact),
            "the supports of a fact",
        )?;
        let is_own = |(id, fact): (FactId, &Fact)| match fact.footing {
            Footing::On(support) if fact.is_concluded => supports
                .get(support)
                .is_some_and(|support| support.fact == id),
            _ => true,
        };
        require(facts.iter().all(is_own), "the footing of a conclusion")
    }
    #[inline]
    pub(crate) fn add_support(
        &mut self,
        facts: &mut Pool<Fact>,
        tokens: &mut Tokens,
        rule: ObjectId,
        token: TokenId,
        fact: FactId,
        born: u64,
    ) -> SupportId {
        let support = self.supports.insert(Support {
            born,
            token,
            fact,
            rule,
            from_token: Link::default(),
            for_fact: Link::default(),
        });
        let is_newer = |other: &Support| other.born > born;
        tokens
            .supports_mut(token)
            .insert_from_back(&mut self.supports, support, is_newer);
        facts[fact]
            .supports
            .insert_from_back(&mut self.supports, support, is_newer);
        support
    }

    /// Takes away the support that a token gives, because the token is going.
    #[inline]
    pub(crate) fn withdraw_supports(
        &mut self,
        facts: &mut Pool<Fact>,
        tokens: &mut Tokens,
        token: TokenId,
    ) {
        let first_doubt = self.doubtful.len();
        while let Some(support) = tokens.supports(token).last(&self.supports) {
            self.withdraw(facts, tokens, support);
        }
        self.doubtful[first_doubt..].reverse();
    }

    /// Takes away the support that a match of `rule` gives to one conclusion.
    pub(crate) fn withdraw_support(
        &mut self,
        facts: &mut Pool<Fact>,
        tokens: &mut Tokens,
        rule: ObjectId,
        token: TokenId,
        object: ObjectId,
    ) {
        let found = tokens.supports(token).iter(&self.supports).find(|&id| {
            self.supports[id].rule == rule && facts[self.supports[id].fact].object() == object
        });
        found
            .into_iter()
            .for_each(|support| self.withdraw(facts, tokens, support));
    }

    #[inline]
    fn withdraw(&mut self, facts: &mut Pool<Fact>, tokens: &mut Tokens, support: SupportId) {
        let fact = self.remove_support(facts, tokens, support);
        match facts[fact].footing {
            Footing::On(footing) if footing == support => self.doubt(facts, fact),
            Footing::Any if facts[fact].supports.is_empty() => self.unsupported.push(fact),
            _ => {}
        }
    }

    pub(crate) fn drop_supports_of(
        &mut self,
        facts: &mut Pool<Fact>,
        tokens: &mut Tokens,
        fact: FactId,
    ) {
        while let Some(support) = facts[fact].supports.first {
            self.remove_support(facts, tokens, support);
        }
    }

    pub(crate) fn remove_support(
        &mut self,
        facts: &mut Pool<Fact>,
        tokens: &mut Tokens,
        id: SupportId,
    ) -> FactId {
        let Support { token, fact, .. } = self.supports[id];
        tokens.supports_mut(token).remove(&mut self.supports, id);
        facts[fact].supports.remove(&mut self.supports, id);
        self.supports.remove(id);
        fact
    }

    pub(crate) fn doubt(&mut self, facts: &mut Pool<Fact>, fact: FactId) {
        facts[fact].footing = Footing::Lost;
        self.doubtful.push(fact);
    }

    #[inline]
    pub(crate) fn has_supports(&self) -> bool {
        self.supports.len() != 0
    }
}
