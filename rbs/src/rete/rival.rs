//! Joining worlds. One world's memory carries on, and the others, its *rivals*, say what has fired there.

use std::collections::HashMap;

use o3_kernel::{ObjectId, WorldId};

use super::Rete;
use super::memory::{Memory, TokenId};
use super::network::Network;

impl Memory {
    /// Notes that this memory has just come from `world`.
    #[inline]
    pub(crate) fn leave(&mut self, world: WorldId) {
        self.trail.push_back((world, self.agenda.activations));
    }

    /// Forgets the way round by which a commit has brought it back to `world`.
    pub(crate) fn return_to(&mut self, world: WorldId) {
        if let Some(place) = self.trail.iter().position(|(passed, _)| *passed == world) {
            self.trail.truncate(place);
        }
    }

    /// The number of the last activation that the two memories have in common.
    fn parting(&self, rival: &Self) -> u32 {
        let ours = HashMap::<_, _>::from_iter(self.trail.iter().copied());
        let home = rival
            .owner
            .map(|(_, world)| (world, rival.agenda.activations));
        let mut theirs = home.into_iter().chain(rival.trail.iter().rev().copied());
        theirs
            .find_map(|(world, number)| Some(number.min(*ours.get(&world)?)))
            .unwrap_or(0)
    }

    /// The same match as `token` has in `ours`.
    fn counterpart(&self, network: &Network, ours: &Rete<'_>, token: TokenId) -> Option<TokenId> {
        let (rule, index) = ours.network.rule_at(ours.memory.tokens[token].node);
        let theirs = network.rules[network.rule_of(rule.definition.object)?]
            .branches
            .get(index)?;
        let found = ours.memory.found(token, &rule.branches[index].scope);
        let starts = match found.facts.last().filter(|_| !network.is_listed()) {
            Some(&last) => {
                let entries = self.facts[self.fact_of(last)?].entries.iter(&self.entries);
                entries
                    .flat_map(|entry| self.entries[entry].tokens.iter(&self.tokens))
                    .collect()
            }
            None => vec![
                *self
                    .roots
                    .get(network.path_to(theirs.terminal).first()?.index())?,
            ],
        };
        let is_same_fact = |fact: &ObjectId| {
            let hash = |memory: &Self| memory.fact_of(*fact).map(|fact| memory.facts[fact].hash);
            !rule.definition.is_eager || hash(self) == hash(ours.memory)
        };
        let mut candidates = self.descendants_at(network, starts, theirs.terminal);
        candidates
            .find(|&other| self.found(other, &theirs.scope) == found)
            .filter(|_| found.facts.iter().all(is_same_fact))
    }
}

impl Rete<'_> {
    /// A conclusion that a rival has dropped may still have support here, as one that a superworld drops may.
    /// After a commit its deletion looks like this world's own, so this must come before the changes are
    /// taken in. `home` is the world that this memory comes from.
    pub(crate) fn keep_supported(&mut self, rival: &Memory, home: WorldId, changed: &[ObjectId]) {
        for &object in changed {
            if let Some(id) = self.memory.fact_of(object)
                && let fact = &self.memory.facts[id]
                && fact.origin != home
                && !fact.supports.is_empty()
                && !self.env.exists(object)
                && rival.fact_of(object).is_none()
            {
                self.memory.make_ghost(id);
            }
        }
    }

    /// Takes off the agenda what has fired in a rival since the two parted. A rule with logical conditions
    /// fires again, to support its conclusions.
    pub(crate) fn learn_from(&mut self, network: &Network, rival: &Memory, changed: &[ObjectId]) {
        let forked_at = self.memory.parting(rival);
        for token in self.memory.waiting() {
            let own = &self.memory.tokens[token];
            let is_done = |other| {
                let other = &rival.tokens[other];
                !other.is_passing
                    && (other.hash == own.hash
                        || other.hash.wrapping_sub(forked_at).cast_signed() > 0)
            };
            if self.network.branch_at(own.node).1.support.is_none()
                && rival.counterpart(network, self, token).is_some_and(is_done)
            {
                self.memory.deactivate(self.network, token);
            }
        }
        for &object in changed {
            if let Some((ours, theirs)) = self.memory.fact_of(object).zip(rival.fact_of(object))
                && self.memory.facts[ours].hash == rival.facts[theirs].hash
                && self.memory.facts[ours].maker.rule().is_none()
            {
                self.memory.facts[ours].maker = rival.facts[theirs].maker.clone();
            }
        }
    }
}
