//! What the memories of an eager rule hold, and what an eager conclusion rests on.

use std::collections::HashMap;

use o3_kernel::{Env, ObjectId, Result};

use super::Eager;
use crate::compile::network::{AlphaId, Kind, NodeId};
use crate::items::TokenId;
use crate::system::state::State;

/// The fact of each step, or `None` for a negation or test.
pub type PartialMatch = Vec<Option<ObjectId>>;

/// One join of a rule. Those inside a negation of several conditions come before that of the negation.
pub struct Join {
    /// How many steps a match has before it.
    pub position: usize,
    /// What it joins them with.
    pub right: Right,
    /// The matches that have passed it, newest first.
    pub matches: Vec<PartialMatch>,
    /// The pairs from its two sides that its index does not keep apart.
    pub pairs: usize,
}

/// The right side of a [`Join`].
pub enum Right {
    /// The facts that fit a pattern, oldest first.
    Pattern(Vec<ObjectId>),
    /// The joins from its own position on.
    Joins,
    /// It only tests.
    Nothing,
}

impl Eager {
    /// The joins of each branch of a rule.
    pub fn joins(self, env: &mut Env, rule: ObjectId) -> Result<Vec<Vec<Join>>> {
        self.0.look_ahead(env, |_, state, _| {
            let rule = state
                .network
                .rule_of(rule)
                .map(|rule| &state.network.rules[rule]);
            let branches = rule.iter().flat_map(|rule| &rule.branches);
            Ok(branches
                .map(|branch| state.joins(branch.terminal))
                .collect())
        })
    }

    /// The matches that support a fact, newest first.
    pub fn supports(self, env: &mut Env, fact: ObjectId) -> Result<Vec<PartialMatch>> {
        self.0
            .look_ahead(env, |_, state, _| Ok(state.supports(fact)))
    }

    /// The facts that some match with `premise` in it supports, oldest first.
    pub fn dependents(self, env: &mut Env, premise: ObjectId) -> Result<Vec<ObjectId>> {
        let mut facts = self.0.all_facts(env)?;
        self.0.look_ahead(env, |_, state, _| {
            facts.retain(|&fact| state.supports(fact).concat().contains(&Some(premise)));
            Ok(())
        })?;
        Ok(facts)
    }

    /// When a fact was last matched as a new one. Strategies that prefer recent facts compare this.
    pub fn stamp(self, env: &mut Env, fact: ObjectId) -> Result<Option<u64>> {
        self.0.look_ahead(env, |_, State { memory, .. }, _| {
            Ok(memory
                .working
                .fact_of(fact)
                .map(|fact| memory.working.facts[fact].stamp))
        })
    }
}

impl State {
    fn partial_match(&self, token: TokenId) -> PartialMatch {
        let memory = &self.memory;
        let steps = memory
            .beta
            .ancestry(Some(token))
            .map(|token| &memory.beta.tokens[token]);
        let mut facts = Vec::from_iter(steps.filter(|step| step.parent.is_some()).map(|step| {
            Some(memory.working.facts[memory.alpha.entries[step.entry?].fact()?].object())
        }));
        facts.reverse();
        facts
    }

    fn supports(&self, fact: ObjectId) -> Vec<PartialMatch> {
        let (working, all) = (&self.memory.working, &self.memory.support.supports);
        let fact = working.fact_of(fact).into_iter();
        let mut supports =
            Vec::from_iter(fact.flat_map(|fact| working.facts[fact].supports.iter(all)));
        supports.sort_by_key(|&support| std::cmp::Reverse(all[support].born));
        (supports.into_iter())
            .map(|support| self.partial_match(all[support].token))
            .collect()
    }

    fn joins(&self, terminal: NodeId) -> Vec<Join> {
        let mut waiting = HashMap::<_, Vec<_>>::new();
        for (id, token) in self.memory.beta.tokens.iter() {
            waiting.entry(token.node).or_default().push(id);
        }
        let at = |node| waiting.get(&node).cloned().unwrap_or_default();
        // Each node with its position and the one after it, last first, and whether its inside has been seen to.
        let steps = |end, start| {
            let path = self.network.path_to(end);
            let steps = path.windows(2).enumerate().skip(start).rev();
            Vec::from_iter(steps.map(|(position, pair)| (position, pair[0], pair[1], false)))
        };
        let (mut pending, mut joins) = (steps(terminal, 0), Vec::new());
        while let Some((position, node, next, is_opened)) = pending.pop() {
            let (right, pairs) = match self.network.nodes[node].kind {
                Kind::Not(.., Some(feed)) if !is_opened => {
                    pending.push((position, node, next, true));
                    pending.extend(steps(feed, position));
                    continue;
                }
                Kind::Not(alpha, .., Some(_)) => (Right::Joins, self.right_of(alpha, &at(node)).1),
                Kind::Join(alpha, _) | Kind::Not(alpha, ..) => {
                    let (facts, pairs) = self.right_of(alpha, &at(node));
                    (Right::Pattern(facts), pairs)
                }
                _ => (Right::Nothing, 0),
            };
            let mut passed = at(next);
            passed.sort_by_key(|&token| std::cmp::Reverse(self.memory.beta.tokens[token].born()));
            let matches = passed
                .into_iter()
                .map(|token| self.partial_match(token))
                .collect();
            joins.push(Join {
                position,
                right,
                matches,
                pairs,
            });
        }
        joins
    }

    /// The facts in an alpha memory, and how many pairs its entries make with `tokens`.
    fn right_of(&self, alpha: AlphaId, tokens: &[TokenId]) -> (Vec<ObjectId>, usize) {
        let memory = &self.memory;
        let entries = memory.alpha.entries.iter().map(|(_, entry)| entry);
        let mut entries = Vec::from_iter(entries.filter(|entry| entry.alpha() == Some(alpha)));
        entries.sort_by_key(|entry| entry.stamp);
        let mut buckets = HashMap::<_, usize>::new();
        entries
            .iter()
            .for_each(|entry| *buckets.entry(entry.hash).or_default() += 1);
        let pairs = tokens
            .iter()
            .filter_map(|&token| buckets.get(&memory.beta.tokens[token].hash));
        let facts = entries.iter().filter_map(|entry| entry.fact());
        (
            facts
                .map(|fact| memory.working.facts[fact].object())
                .collect(),
            pairs.sum(),
        )
    }
}
