//! The agenda: the instantiations that have not fired, in the order in which they will.

use std::cmp::Reverse;

use o3_kernel::store::{Map, Table};
use o3_kernel::{ObjectId, Symbol};
use smallvec::SmallVec;

use super::Rete;
use super::dice::Dice;
use super::link::List;
use super::memory::{Fact, Hold, InNode, Memory, Token, TokenId};
use super::network::Network;
use super::strategy::{Rank, Strategy};
use crate::eager::{Activation, Event};
use crate::rule::{Definition, blame};

#[derive(Clone, Default)]
pub(crate) struct Agenda {
    pub(super) strategy: Strategy,
    /// For each group, the priorities that have instantiations, the next to fire last.
    groups: Map<Symbol, Vec<Level>>,
    pub(super) ranks: Table<Rank>,
    pub(super) activations: u32,
    /// The groups that have the focus, the one that fires last.
    pub(super) focus: Vec<Symbol>,
    pub(super) dice: Dice,
}

#[derive(Clone)]
struct Level {
    priority: i64,
    /// Newest first. This is all that depth and breadth need.
    queue: List<InNode>,
    ranked: im::OrdMap<Rank, TokenId>,
}

impl Rete<'_> {
    /// Puts a new match on the agenda.
    #[inline(always)]
    pub(super) fn schedule(&mut self, rule: &Definition, token: TokenId) {
        let network = self.network;
        if rule.takes_focus {
            self.memory.push_focus(&rule.group);
        }
        if rule.prioritise.is_some() {
            self.prioritise(token);
        }
        self.memory
            .tell(|memory| Event::Activated(memory.activation(network, token)));
        self.memory.activate_for(network, rule, token);
    }

    #[inline(never)]
    fn prioritise(&mut self, token: TokenId) {
        let rule = &self
            .network
            .branch_at(self.memory.tokens[token].node)
            .0
            .definition;
        let Some(procedure) = &rule.prioritise else {
            return;
        };
        match self.lending(|env| {
            env.untracked(|env| procedure.call(env, &[]))?
                .to::<Option<i32>>()
        }) {
            Ok(priority) => {
                self.memory.tokens[token].hold = priority.map_or(Hold::Nothing, Hold::Priority)
            }
            Err(error) => self.memory.note_fault(blame(error, &rule.name, Vec::new())),
        }
    }

    /// Works out the priorities of what is on the agenda again.
    pub(crate) fn reprioritise(&mut self) {
        for token in self.memory.take_agenda() {
            self.prioritise(token);
            self.memory.enqueue(self.network, token);
        }
    }
}

impl Memory {
    pub(super) fn activate(&mut self, network: &Network, token: TokenId) {
        self.activate_for(
            network,
            &network.branch_at(self.tokens[token].node).0.definition,
            token,
        );
    }

    #[inline(always)]
    fn activate_for(&mut self, network: &Network, rule: &Definition, token: TokenId) {
        self.agenda.activations = self.agenda.activations.wrapping_add(1);
        self.tokens[token].hash = self.agenda.activations;
        // CLIPS draws a number for each activation, which shifts those that a program draws.
        if self.agenda.strategy != Strategy::Random {
            self.agenda.dice.skip();
        }
        match self.agenda.strategy {
            Strategy::Depth | Strategy::Breadth => _ = self.enqueue_as(rule, token, None),
            _ => self.enqueue(network, token),
        }
    }

    #[inline(always)]
    fn priority(&self, rule: &Definition, token: TokenId) -> i64 {
        match self.tokens[token].hold {
            Hold::Priority(priority) => priority.into(),
            _ => rule.priority,
        }
    }

    /// A token at a terminal node, as a trace shows it.
    pub(crate) fn activation(&self, network: &Network, token: TokenId) -> Activation {
        let positions = self.positions(network, token).into_iter();
        let rule = &network.branch_at(self.tokens[token].node).0.definition;
        Activation {
            rule: rule.name.clone(),
            priority: self.priority(rule, token),
            facts: positions.map(|fact| Some(fact?.object)).collect(),
        }
    }

    /// The facts of an instantiation, first to last. In an eager rule, a step without one leaves a gap.
    pub(super) fn positions(
        &self,
        network: &Network,
        token: TokenId,
    ) -> SmallVec<[Option<&Fact>; 4]> {
        let is_eager = network
            .branch_at(self.tokens[token].node)
            .0
            .definition
            .is_eager;
        let mut positions: SmallVec<_> = if is_eager && !network.is_listed() {
            let steps = self.ancestry(Some(token)).map(|token| &self.tokens[token]);
            let fact = |token: &Token| Some(&self.facts[self.entries[token.entry?].fact()?]);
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
        self.enqueue_as(
            &network.branch_at(self.tokens[token].node).0.definition,
            token,
            rank,
        );
    }

    /// Answers nothing if another instantiation has that rank.
    #[inline(always)]
    pub(super) fn enqueue_as(
        &mut self,
        rule: &Definition,
        token: TokenId,
        rank: Option<Rank>,
    ) -> Option<()> {
        let (priority, last) = (self.priority(rule, token), self.agenda.activations);
        let age = last.wrapping_sub(self.tokens[token].hash);
        let levels = match self.agenda.groups.get_mut(&rule.group) {
            Some(levels) => levels,
            None => self
                .agenda
                .groups
                .get_or_insert_with(rule.group.clone(), Vec::new),
        };
        let position = find(levels, priority).unwrap_or_else(|position| {
            let level = Level {
                priority,
                queue: List::default(),
                ranked: im::OrdMap::new(),
            };
            levels.insert(position, level);
            position
        });
        levels[position]
            .queue
            .insert_from_front(&mut self.tokens, token, |other| {
                last.wrapping_sub(other.hash) < age
            });
        self.tokens[token].is_passing = true;
        let Some(rank) = rank else { return Some(()) };
        *self.agenda.ranks.entry(token.index()) = Some(rank.clone());
        levels[position]
            .ranked
            .insert(rank, token)
            .is_none()
            .then_some(())
    }

    /// The number of the last activation.
    pub(crate) fn activations(&self) -> u32 {
        self.agenda.activations
    }

    /// Makes a match one that has fired as the activation of this number.
    pub(super) fn count_as_fired(&mut self, network: &Network, token: TokenId, activation: u32) {
        self.deactivate(network, token);
        if self.tokens[token].hash != activation {
            self.tokens[token].hash = activation;
        }
    }

    /// Makes a match wait as the activation of this number, or else as the newest. `hold` has its priority.
    pub(super) fn requeue(
        &mut self,
        network: &Network,
        token: TokenId,
        hold: Hold,
        activation: Option<u32>,
    ) {
        let held = &self.tokens[token];
        if held.is_passing && held.hold == hold && Some(held.hash) == activation {
            return;
        }
        self.dequeue(network, token);
        self.tokens[token].hold = hold;
        match activation {
            Some(activation) => {
                self.tokens[token].hash = activation;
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
    pub(super) fn dequeue(&mut self, network: &Network, token: TokenId) {
        if self.tokens[token].is_passing {
            self.dequeue_from(
                &network.branch_at(self.tokens[token].node).0.definition,
                token,
            );
        }
    }

    #[inline(always)]
    pub(super) fn dequeue_from(&mut self, rule: &Definition, token: TokenId) {
        self.tokens[token].is_passing = false;
        let priority = self.priority(rule, token);
        let levels = self.agenda.groups.get_mut(&rule.group).expect("its group");
        let position = find(levels, priority).expect("its level");
        let level = &mut levels[position];
        level.queue.remove(&mut self.tokens, token);
        if let Some(rank) = self.agenda.ranks.remove(token.index()) {
            level.ranked.remove(&rank);
        }
        match (level.queue.is_empty(), position + 1 == levels.len()) {
            (true, true) => levels.truncate(position),
            (true, false) => drop(levels.remove(position)),
            (false, _) => {}
        }
    }

    pub(crate) fn object_of(&self, token: TokenId) -> Option<ObjectId> {
        self.shown.get(token.index()).copied()
    }

    #[inline]
    pub(crate) fn token_shown_as(&self, object: ObjectId) -> Option<TokenId> {
        (!self.shown_tokens.is_empty()).then(|| self.shown_tokens.get(&object).copied())?
    }

    pub(crate) fn show_as(&mut self, token: TokenId, object: ObjectId) {
        *self.shown.entry(token.index()) = Some(object);
        self.shown_tokens.insert(object, token);
    }

    /// Has the object of an instantiation deleted, if it has one.
    #[inline(always)]
    pub(crate) fn unshow(&mut self, token: TokenId) {
        if let Some(object) = self.shown.remove(token.index()) {
            self.shown_tokens.remove(&object);
            self.doomed.push(object);
        }
    }

    pub(crate) fn unshow_all(&mut self) {
        Vec::from_iter(
            self.shown
                .iter()
                .map(|(_, object)| self.shown_tokens.get(object).copied()),
        )
        .into_iter()
        .flatten()
        .for_each(|token| self.unshow(token));
    }

    /// The instantiation of `group` that fires next.
    #[inline(always)]
    pub(crate) fn next_in(&self, group: &Symbol) -> Option<TokenId> {
        let level = self.agenda.groups.get(group)?.last()?;
        match self.agenda.strategy {
            Strategy::Depth => level.queue.first,
            Strategy::Breadth => level.queue.last,
            _ => level.ranked.get_min().map(|(_, token)| *token),
        }
    }

    /// The instantiations of `group`, in firing order.
    pub(crate) fn all_in(&self, group: &Symbol) -> Vec<TokenId> {
        let mut all = Vec::new();
        for level in self.agenda.groups.get(group).into_iter().flatten().rev() {
            let start = all.len();
            match self.agenda.strategy {
                Strategy::Depth | Strategy::Breadth => all.extend(level.queue.iter(&self.tokens)),
                _ => all.extend(level.ranked.values()),
            }
            if self.agenda.strategy == Strategy::Breadth {
                all[start..].reverse();
            }
        }
        all
    }

    pub(crate) fn set_strategy(&mut self, network: &Network, strategy: Strategy) {
        if strategy == self.agenda.strategy {
            return;
        }
        self.agenda.strategy = strategy;
        self.take_agenda()
            .into_iter()
            .for_each(|token| self.enqueue(network, token));
    }

    /// What is on the agenda, oldest first.
    pub(super) fn waiting(&self) -> Vec<TokenId> {
        let levels = self
            .agenda
            .groups
            .unordered()
            .flat_map(|(_, levels)| levels);
        let mut tokens: Vec<_> = levels
            .flat_map(|level| level.queue.iter(&self.tokens))
            .collect();
        tokens.sort_by_key(|&token| {
            Reverse(
                self.agenda
                    .activations
                    .wrapping_sub(self.tokens[token].hash),
            )
        });
        tokens
    }

    /// Empties the agenda, and answers what was on it, oldest first.
    pub(super) fn take_agenda(&mut self) -> Vec<TokenId> {
        let tokens = self.waiting();
        (self.agenda.groups, self.agenda.ranks) = Default::default();
        tokens
    }
}

#[inline(always)]
fn find(levels: &[Level], priority: i64) -> Result<usize, usize> {
    match levels.last() {
        Some(next) if next.priority == priority => Ok(levels.len() - 1),
        Some(next) if next.priority < priority => {
            levels.binary_search_by(|level| priority.cmp(&level.priority))
        }
        _ => Err(levels.len()),
    }
}
