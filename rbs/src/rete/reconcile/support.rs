//! Reconciling support: a conclusion stays if any side has given it a support that still matches.
//!
//! A conclusion that another side has deleted is made again, and one without support is set aside. Either
//! may start or end other matches, so this goes round until nothing changes.

use std::collections::BTreeSet;

use o3_kernel::ObjectId;

use super::Reconciler;
use super::matches::{Key, Side, tokens_apart};
use crate::items::{Footing, Standing, TokenId};
use crate::rete::memory::Memory;

/// Conclusions that block one another in a ring never settle. Each is brought back no more often than this.
const RETURNS: u8 = 8;

impl Reconciler<'_, '_> {
    pub(crate) fn restore_support(&mut self) {
        let (mut indexed, mut undeleted) = (None::<Memory>, Vec::new());
        let mut is_reviewed = false;
        loop {
            self.rete.settle_aggregates();
            if let Some(matcher) = self.base.matcher() {
                self.rete.relist(matcher);
            }
            if std::mem::take(&mut self.has_stale_keys) {
                self.index_facts();
                indexed = None;
            }
            let keys = match indexed.take() {
                Some(before) => self.index(tokens_apart(&before, self.rete.memory)),
                None => self.index_all(),
            };
            indexed = Some(Memory::clone(self.rete.memory));
            let mut has_changed = false;
            for key in keys.iter().filter(|key| key.is_support) {
                has_changed |= self.restore_supports_of(key);
            }
            if has_changed {
                continue;
            } else if !std::mem::replace(&mut is_reviewed, true) {
                self.keep_eager_conclusions();
            }
            if !self.set_aside_unsupported(&mut undeleted) {
                break;
            }
        }
        let memory = &mut *self.rete.memory;
        self.set_aside
            .retain(|&object| memory.working.fact_of(object).is_none());
        memory.doomed = undeleted;
        memory.doomed.append(&mut self.set_aside);
    }

    /// Answers whether that has changed which facts there are.
    fn restore_supports_of(&mut self, key: &Key) -> bool {
        let tokens = Vec::from_iter(self.matches.get(self.rete.memory, key));
        let mut has_changed = false;
        for (nth, token) in tokens.into_iter().enumerate() {
            let Some(born) = self
                .rete
                .memory
                .beta
                .tokens
                .get(token)
                .map(|token| token.born())
            else {
                continue;
            };
            let wanted = self.wanted(key, nth, token);
            let held = self.conclusions(self.rete.memory, token, key.rule);
            for &name in held.difference(&wanted) {
                let object = self.rete.env.follow(name);
                self.rete.memory.support.withdraw_support(
                    &mut self.rete.memory.working.facts,
                    &mut self.rete.memory.beta.tokens,
                    key.rule,
                    token,
                    object,
                );
            }
            for &name in wanted.difference(&held) {
                if !self.rete.memory.beta.has_token(token, born) {
                    break;
                }
                has_changed |= self.bring_back(name).is_some();
                if self.rete.memory.beta.has_token(token, born) {
                    self.add_support(key, token, name);
                }
            }
        }
        has_changed
    }

    /// The names of the conclusions that are to rest on a match.
    fn wanted(&self, key: &Key, nth: usize, token: TokenId) -> BTreeSet<ObjectId> {
        let known = self.sides.map(|side| {
            let token = side.token(key, nth)?;
            Some(self.conclusions(side.memory, token, key.rule))
        });
        let mut all = BTreeSet::from_iter(known.contributors().flatten().flatten().copied());
        let is_fresh = self.is_fresh(token);
        all.retain(|name| {
            let says = |known: &Option<BTreeSet<_>>| known.as_ref().map(|all| all.contains(name));
            let merge = |all: super::sides::ThreeWay<_>| {
                all.of_match(is_fresh, |ours, _, theirs| ours || theirs)
            };
            known.combine(says, merge) == Some(true)
        });
        all
    }

    fn conclusions(&self, memory: &Memory, token: TokenId, rule: ObjectId) -> BTreeSet<ObjectId> {
        let supports = memory
            .beta
            .tokens
            .supports(token)
            .iter(&memory.support.supports);
        supports
            .map(|support| &memory.support.supports[support])
            .filter(|support| support.rule == rule)
            .map(|support| {
                self.names
                    .of(self.rete.env, memory.working.facts[support.fact].object())
            })
            .collect()
    }

    /// Makes a conclusion a fact of this memory, if it is none.
    fn bring_back(&mut self, name: ObjectId) -> Option<()> {
        let object = self.rete.env.follow(name);
        if self.rete.memory.working.fact_of(object).is_some() {
            return None;
        }
        let returns = self.returns.entry(name).or_default();
        *returns = Some(*returns + 1).filter(|&count| count <= RETURNS)?;
        if self.rete.env.exists(object) {
            self.notice(object);
            return Some(());
        }
        let last = self.sides.contributors().find_map(|side| side.fact(name))?;
        let is_deleted_by_hand = self.replay.fresh.contains(&name);
        (!is_deleted_by_hand).then(|| self.revive(name, last, Standing::Concluded).map(drop))?
    }

    fn add_support(&mut self, key: &Key, token: TokenId, name: ObjectId) {
        let (memory, network) = (&mut *self.rete.memory, self.rete.network);
        let fact = memory.working.fact_of(self.rete.env.follow(name));
        let Some(fact) = fact.filter(|&fact| memory.working.facts[fact].is_concluded) else {
            return;
        };
        let born = memory.tick();
        memory.support.add_support(
            &mut memory.working.facts,
            &mut memory.beta.tokens,
            key.rule,
            token,
            fact,
            born,
        );
        if network
            .definition_of(key.rule)
            .is_some_and(|rule| rule.is_eager)
        {
            memory.working.facts[fact].footing = Footing::Any;
        } else if !memory.working.facts[fact].is_founded() {
            memory.support.doubt(&mut memory.working.facts, fact);
        }
    }

    /// What an eager rule has concluded outlives the rule.
    fn keep_eager_conclusions(&mut self) {
        let network = self.rete.network;
        for &name in &self.facts {
            let has_outlived = |side: &Side<'_>| {
                let supports = &side.memory.support.supports;
                side.fact(name).is_some_and(|fact| {
                    let mut rules = fact.supports.iter(supports).map(|id| supports[id].rule);
                    fact.footing == Footing::Any
                        && rules.all(|rule| network.rule_of(rule).is_none())
                })
            };
            let memory = &mut *self.rete.memory;
            if let Some(id) = memory.working.fact_of(self.rete.env.follow(name))
                && !memory.working.facts[id].is_founded()
                && self.sides.contributors().any(has_outlived)
            {
                memory.working.facts[id].footing = Footing::Any;
            }
        }
    }

    /// Answers whether there was any. Doomed objects that are no facts go to `undeleted`.
    fn set_aside_unsupported(&mut self, undeleted: &mut Vec<ObjectId>) -> bool {
        undeleted.append(&mut self.rete.memory.doomed);
        self.rete.review_support();
        let doomed = std::mem::take(&mut self.rete.memory.doomed);
        doomed
            .iter()
            .for_each(|&object| self.rete.notice(object, None));
        self.set_aside.extend(&doomed);
        !doomed.is_empty()
    }
}
