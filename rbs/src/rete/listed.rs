//! Matches that another matcher has listed.
//!
//! They become tokens at nodes that nothing leads to, so the agenda, refraction and support are the same
//! whichever matcher is in the slot. The same tokens are what is carried over when the matcher changes.

use std::collections::HashMap;
use std::sync::Arc;

use o3_kernel::{ObjectId, Procedure, Symbol, Value};

use super::Rete;
use super::memory::Memory;
use crate::compile::network::{Kind, NodeId};
use crate::compile::plan::Scope;
use crate::history::Maker;
use crate::instantiation::Found;
use crate::items::{Footing, Partial, TokenId};
use crate::rule::blame;

/// By rule and match: how often it has fired, and the conclusions and frames that rest on it.
pub(crate) struct History {
    fired: HashMap<(ObjectId, Found), usize>,
    supported: HashMap<(ObjectId, Found), (Vec<ObjectId>, Vec<usize>)>,
    frames: Vec<crate::agenda::actions::Frame>,
    makers: Vec<(ObjectId, Maker)>,
}

impl Memory {
    /// The facts and bindings of a token whose variables are those of `scope`.
    pub(crate) fn found(&self, token: TokenId, scope: &Scope) -> Found {
        if let Some(found) = self.beta.listed.get(token.index()) {
            return Found::clone(found);
        }
        let mut facts: Vec<_> = self.facts_of(token).map(|fact| fact.object()).collect();
        facts.reverse();
        let value = |(name, place): (&Symbol, _)| {
            (name.clone(), self.value(Partial::of(token), place).clone())
        };
        Found {
            facts,
            bindings: scope.variables().map(value).collect(),
        }
    }
}

impl Rete<'_> {
    /// Asks `matcher` for the matches of every rule, and makes the tokens agree.
    pub(crate) fn relist(&mut self, matcher: &Procedure) {
        let network = self.network;
        let facts = Value::list(
            self.memory
                .working
                .objects_of_kind(None)
                .into_iter()
                .filter(|&fact| self.env.exists(fact)),
        );
        let mut rules: Vec<_> = network.rules.iter().map(|(_, rule)| rule).collect();
        rules.sort_by_key(|rule| std::cmp::Reverse(rule.born));
        for rule in rules {
            let (Some(branch), conditions) =
                (rule.branches.first(), rule.definition.conditions.unpack())
            else {
                continue;
            };
            let is_logical =
                |condition: &&Value| condition.items().next() == Some(&Value::symbol("logical"));
            let support = branch
                .support
                .map(|node| (node, Value::list(conditions.items().take_while(is_logical))));
            for (node, conditions) in support
                .into_iter()
                .chain([(branch.terminal, conditions.clone())])
            {
                let answer = self.lending(|env| matcher.call(env, &[conditions, facts.clone()]));
                match answer
                    .and_then(|all| all.to::<Vec<Value>>()?.iter().map(Found::read).collect())
                {
                    Ok(found) => self.agree_with(node, found),
                    Err(error) => {
                        self.memory
                            .note_fault(blame(error, &rule.definition.name, Vec::new()))
                    }
                }
            }
        }
    }

    fn agree_with(&mut self, node: NodeId, found: Vec<Found>) {
        let Some(root) = self.network.nodes[node].parent else {
            return;
        };
        let mut held: HashMap<Found, Vec<TokenId>> = HashMap::new();
        let tokens = self.tokens_at(node);
        for &token in &tokens {
            held.entry(self.memory.found(token, &Scope::default()))
                .or_default()
                .push(token);
        }
        let new: Vec<_> = found
            .into_iter()
            .filter(|one| held.get_mut(one).and_then(Vec::pop).is_none())
            .collect();
        let gone: std::collections::HashSet<_> = held.into_values().flatten().collect();
        tokens
            .into_iter()
            .filter(|token| gone.contains(token))
            .for_each(|token| self.remove_token(token));

        let parent = self.memory.beta.roots.get(root.index()).copied();
        for one in new {
            let token = self.memory.new_token(
                node,
                Partial {
                    parent,
                    entry: None,
                },
            );
            *self.memory.beta.listed.entry(token.index()) = Some(Arc::new(one));
            if let Kind::Terminal(..) = self.network.nodes[node].kind {
                self.memory.activate(self.network, token);
            }
        }
    }

    /// Shows `visit` each match of all conditions (`false`) and of the logical ones (`true`).
    fn each_match(&mut self, mut visit: impl FnMut(&mut Memory, (ObjectId, Found), TokenId, bool)) {
        let network = self.network;
        for (_, rule) in network.rules.iter() {
            for branch in &rule.branches {
                let support = branch
                    .support
                    .map(|node| (node, &branch.logical_scope, true));
                for (node, scope, is_support) in
                    support
                        .into_iter()
                        .chain([(branch.terminal, &branch.scope, false)])
                {
                    for token in self.tokens_at(node) {
                        let key = (
                            rule.definition.object,
                            self.memory.found(token, scope).sorted(),
                        );
                        visit(self.memory, key, token, is_support);
                    }
                }
            }
        }
    }

    pub(crate) fn history(&mut self) -> History {
        let (mut fired, mut supported) = (HashMap::new(), HashMap::<_, (Vec<_>, Vec<_>)>::new());
        self.each_match(|memory, key, token, is_support| {
            if is_support {
                let (conclusions, frames) = supported.entry(key).or_default();
                let supports = memory
                    .beta
                    .tokens
                    .supports(token)
                    .iter(&memory.support.supports);
                conclusions.extend(supports.map(|support| {
                    memory.working.facts[memory.support.supports[support].fact].object()
                }));
                frames.extend(
                    (0..memory.actions.frames.len())
                        .filter(|&frame| memory.actions.frames[frame].support == Some(token)),
                );
            } else if !memory.beta.tokens[token].is_passing() {
                *fired.entry(key).or_default() += 1;
            }
        });
        History {
            fired,
            supported,
            frames: self.memory.actions.frames.clone(),
            makers: self
                .memory
                .working
                .facts
                .iter()
                .map(|(_, fact)| (fact.object(), fact.maker.clone()))
                .collect(),
        }
    }

    /// Carries what another matcher's memory knew over to this one, which is new.
    pub(crate) fn take_over(&mut self, mut history: History) {
        let network = self.network;
        for (object, maker) in history.makers {
            if let Some(fact) = self.memory.working.fact_of(object) {
                self.memory.working.facts[fact].maker = maker;
            }
        }
        self.memory.actions.frames = history.frames;
        self.memory
            .actions
            .frames
            .iter_mut()
            .for_each(|frame| frame.support = None);
        for fact in self.memory.support.doubtful.clone() {
            self.memory.working.facts[fact].footing = Footing::Lost;
        }
        self.each_match(|memory, key, token, is_support| {
            if !is_support {
                if let Some(times @ 1..) = history.fired.get_mut(&key) {
                    *times -= 1;
                    memory.deactivate(network, token);
                }
            } else if let Some((conclusions, frames)) = history.supported.get(&key) {
                conclusions
                    .iter()
                    .for_each(|&conclusion| memory.support(key.0, token, conclusion));
                frames
                    .iter()
                    .for_each(|&frame| memory.actions.frames[frame].support = Some(token));
            }
        });
    }
}
