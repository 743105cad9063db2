//! Putting matches on the agenda and taking them off, with their priorities and ranks.

use o3_kernel::Symbol;
use smallvec::SmallVec;

use super::Rete;
use super::memory::Memory;
use crate::agenda::Level;
use crate::agenda::strategy::{Rank, Strategy};
use crate::compile::network::{Compiled, Network, NodeId};
use crate::event::{Activation, Event};
use crate::items::{Fact, Hold, Partial, Token, TokenId};
use crate::rule::blame;

impl Rete<'_> {
    /// Makes the token of a new match of `rule`, and puts it on the agenda.
    #[inline]
    pub(crate) fn schedule_new(&mut self, rule: &Compiled, terminal: NodeId, partial: Partial) {
        let (memory, definition) = (&mut **self.memory, &rule.definition);
        let (id, mut token) = memory.prepare_token(terminal, partial);
        let needs_more =
            definition.takes_focus || definition.prioritise.is_some() || memory.events.is_some();
        if needs_more || memory.agenda.strategy.ranks() {
            memory.beta.tokens.insert(token);
            return self.schedule(id);
        }
        // It is the newest on its queue, and is linked there before it is stored.
        token.hash = memory.agenda.count_activation();
        token.set_passing(true);
        let queue = memory.agenda.queue(Level::of(rule, Hold::Nothing));
        token.in_node = queue.open_front(id).close(&mut memory.beta.tokens, id);
        memory.beta.tokens.insert(token);
    }

    /// Puts a match on the agenda as a new one.
    #[inline(never)]
    pub(crate) fn schedule(&mut self, token: TokenId) {
        let network = self.network;
        let rule = &network
            .rule_at(self.memory.beta.tokens[token].node)
            .0
            .definition;
        if rule.takes_focus {
            self.memory.push_focus(&rule.group);
        }
        self.prioritise(token);
        (self.memory).tell(|memory| Event::Activated(memory.activation(network, token)));
        self.memory.activate(network, token);
    }

    fn prioritise(&mut self, token: TokenId) {
        let rule = &self
            .network
            .branch_at(self.memory.beta.tokens[token].node)
            .0
            .definition;
        let Some(procedure) = &rule.prioritise else {
            return;
        };
        match self.lending(|env| {
            env.untracked(|env| procedure.call(env, &[]))?
                .to::<Option<i32>>()
        }) {
            Ok(priority) => (self.memory.beta.tokens)
                .set_hold(token, priority.map_or(Hold::Nothing, Hold::Priority)),
            Err(error) => self.memory.note_fault(blame(error, &rule.name, Vec::new())),
        }
    }

    /// Works out the priorities of what is on the agenda again.
    pub(crate) fn reprioritise(&mut self, is_meant: &dyn Fn(&Symbol) -> bool) {
        for token in self.memory.agenda.take_all(&self.memory.beta.tokens) {
            let (rule, _) = self.network.rule_at(self.memory.beta.tokens[token].node);
            if is_meant(&rule.definition.group) {
                self.prioritise(token);
            }
            self.memory.enqueue(self.network, token);
        }
    }
}

impl Memory {
    /// Moves an instantiation to another priority, or without one takes it off the agenda as if it had fired.
    pub(crate) fn amend(&mut self, network: &Network, token: TokenId, priority: Option<i32>) {
        self.deactivate(network, token);
        (self.beta.tokens).set_hold(token, priority.map_or(Hold::Nothing, Hold::Priority));
        if priority.is_some() {
            self.enqueue(network, token);
        }
    }

    pub(crate) fn activate(&mut self, network: &Network, token: TokenId) {
        self.beta.tokens[token].hash = self.agenda.count_activation();
        self.enqueue(network, token);
    }

    /// A token at a terminal node, as a trace shows it.
    pub(crate) fn activation(&self, network: &Network, token: TokenId) -> Activation {
        let positions = self.positions(network, token).into_iter();
        let (rule, _) = network.rule_at(self.beta.tokens[token].node);
        Activation {
            rule: rule.definition.name.clone(),
            priority: Level::of(rule, self.beta.tokens.hold(token)).priority,
            facts: positions.map(|fact| Some(fact?.object())).collect(),
        }
    }

    /// The facts of an instantiation, first to last. In an eager rule, a step without one leaves a gap.
    pub(crate) fn positions(
        &self,
        network: &Network,
        token: TokenId,
    ) -> SmallVec<[Option<&Fact>; 4]> {
        let is_eager = network
            .branch_at(self.beta.tokens[token].node)
            .0
            .definition
            .is_eager;
        let mut positions: SmallVec<_> = if is_eager && !network.is_listed() {
            let steps = self
                .beta
                .ancestry(Some(token))
                .map(|token| &self.beta.tokens[token]);
            let fact =
                |token: &Token| Some(&self.working.facts[self.alpha.entries[token.entry?].fact()?]);
            steps
                .filter(|token| token.parent.is_some())
                .map(fact)
                .collect()
        } else {
            self.facts_of(token).map(Some).collect()
        };
        positions.reverse();
        positions
    }

    fn enqueue(&mut self, network: &Network, token: TokenId) {
        let rank = self.rank(network, token);
        let (rule, _) = network.rule_at(self.beta.tokens[token].node);
        self.agenda
            .enqueue(&mut self.beta.tokens, rule, token, rank);
    }

    /// Makes a match one that has fired as the activation of this number.
    pub(crate) fn count_as_fired(&mut self, network: &Network, token: TokenId, activation: u32) {
        self.deactivate(network, token);
        if self.beta.tokens[token].hash != activation {
            self.beta.tokens[token].hash = activation;
        }
    }

    /// Makes a match wait as the activation of this number, or else as the newest. `hold` has its priority.
    pub(crate) fn requeue(
        &mut self,
        network: &Network,
        token: TokenId,
        hold: Hold,
        activation: Option<u32>,
    ) {
        let held = &self.beta.tokens[token];
        if held.is_passing()
            && self.beta.tokens.hold(token) == hold
            && Some(held.hash) == activation
        {
            return;
        }
        self.dequeue(network, token);
        self.beta.tokens.set_hold(token, hold);
        match activation {
            Some(activation) => {
                self.beta.tokens[token].hash = activation;
                self.enqueue(network, token);
            }
            None => self.activate(network, token),
        }
    }

    /// Takes an instantiation off the agenda, if it is there. It stays matched, so it will not return.
    pub(crate) fn deactivate(&mut self, network: &Network, token: TokenId) {
        self.unshow(token);
        self.dequeue(network, token);
    }

    #[inline]
    pub(crate) fn dequeue(&mut self, network: &Network, token: TokenId) {
        if self.beta.tokens[token].is_passing() {
            let (rule, _) = network.rule_at(self.beta.tokens[token].node);
            self.agenda.dequeue(&mut self.beta.tokens, rule, token);
        }
    }

    /// Has the object of an instantiation deleted, if it has one.
    #[inline(always)]
    pub(crate) fn unshow(&mut self, token: TokenId) {
        if !self.agenda.shown_tokens.is_empty()
            && let Some(object) = self.agenda.shown.remove(token.index())
        {
            self.agenda.shown_tokens.remove(&object);
            self.doomed.push(object);
        }
    }

    pub(crate) fn unshow_all(&mut self) {
        Vec::from_iter(
            self.agenda
                .shown
                .iter()
                .map(|(_, object)| self.agenda.shown_tokens.get(object).copied()),
        )
        .into_iter()
        .flatten()
        .for_each(|token| self.unshow(token));
    }

    pub(crate) fn set_strategy(&mut self, network: &Network, strategy: Strategy) {
        if strategy == self.agenda.strategy {
            return;
        }
        self.agenda.strategy = strategy;
        self.agenda
            .take_all(&self.beta.tokens)
            .into_iter()
            .for_each(|token| self.enqueue(network, token));
    }
}

impl Memory {
    /// `None` if the strategy needs only the order of activation.
    pub(crate) fn rank(&mut self, network: &Network, token: TokenId) -> Option<Rank> {
        let newer_first = |stamp: u64| -(stamp as i64);
        let mut rank = Rank::new();
        let specificity = network
            .branch_at(self.beta.tokens[token].node)
            .1
            .scope
            .specificity as i64;
        match self.agenda.strategy {
            Strategy::Depth | Strategy::Breadth => return None,
            Strategy::RuleOrder => {
                let terminal = self.beta.tokens[token].node;
                rank.extend(
                    self.entries_of(Partial::of(token))
                        .map(|e| newer_first(e.stamp)),
                );
                if rank.is_empty() {
                    rank.extend(self.facts_of(token).map(|fact| newer_first(fact.stamp)));
                }
                rank.push(network.nodes[terminal].born as i64);
                rank.push(network.branch_at(terminal).0.born as i64);
                rank.reverse();
            }
            strategy @ (Strategy::Lex | Strategy::Mea) => {
                let positions = self.positions(network, token).into_iter();
                rank.extend(positions.map(|fact| newer_first(fact.map_or(0, |fact| fact.stamp))));
                let first = rank.first().copied().unwrap_or(0);
                rank.sort_unstable();
                if strategy == Strategy::Mea {
                    rank.insert(0, first);
                }
                // This is older than any fact or gap, so of two that agree so far the longer wins.
                rank.extend([1, -specificity]);
            }
            Strategy::Simplicity => rank.push(specificity),
            Strategy::Complexity => rank.push(-specificity),
            Strategy::Random => rank.push(self.agenda.random.roll().into()),
        }
        let now = self.tick();
        rank.push(match self.agenda.strategy {
            Strategy::RuleOrder => newer_first(now),
            _ => now as i64,
        });
        Some(rank)
    }
}
