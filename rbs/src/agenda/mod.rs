//! The agenda: the instantiations that have not fired, in the order in which they will.
//!
//! Each group of rules has a list of priority levels, and each level a queue that is threaded through its tokens.
//! Strategies other than depth and breadth also give each token a rank.

pub(crate) mod actions;
pub(crate) mod random;
pub(crate) mod strategy;

use std::cmp::Reverse;

use o3_kernel::store::{Map, Table};
use o3_kernel::{ObjectId, Symbol};

use self::random::RandomNumbers;
use self::strategy::{Rank, Strategy};
use crate::compile::network::{Kind, Network};
use crate::items::{Hold, InNode, Token, TokenId};
use crate::pool::{Audit, List, Pool, require};
use crate::rule::Definition;

/// What waits to fire, and which group has the focus.
#[derive(Clone, Default)]
pub(crate) struct Agenda {
    pub(crate) strategy: Strategy,
    /// For each group, the priorities that have instantiations, the next to fire last.
    groups: Map<Symbol, Vec<Level>>,
    pub(crate) ranks: Table<Rank>,
    pub(crate) activations: u32,
    /// The groups that have the focus, the one that fires last.
    pub(crate) focus: Vec<Symbol>,
    pub(crate) random: RandomNumbers,
    /// The instantiations that have been looked at, and their objects.
    pub(crate) shown: Table<ObjectId>,
    pub(crate) shown_tokens: Map<ObjectId, TokenId>,
}

#[derive(Clone)]
struct Level {
    priority: i64,
    /// Newest first. This is all that depth and breadth need.
    queue: List<InNode>,
    ranked: im::OrdMap<Rank, TokenId>,
}

impl Agenda {
    /// Each match that waits is on the level of its group and priority, and the levels are in order.
    pub(crate) fn audit(&self, network: &Network, tokens: &Pool<Token>) -> Audit {
        let queues = self.groups.unordered().flat_map(|(group, levels)| {
            levels
                .iter()
                .map(move |level| ((group, level.priority), level.queue))
        });
        let home = |token: &Token| match network.nodes[token.node].kind {
            Kind::Terminal(rule, _) if token.is_passing => {
                let rule = &network.rules[rule].definition;
                Some((&rule.group, Self::priority(rule, token)))
            }
            _ => None,
        };
        tokens.audit(queues, home, "a queue of the agenda")?;
        let is_tidy = |(_, levels): &(Symbol, Vec<Level>)| {
            levels.is_sorted_by(|a, b| a.priority > b.priority)
                && levels.iter().all(|level| !level.queue.is_empty())
        };
        require(
            self.groups.unordered().all(is_tidy),
            "the levels of the agenda",
        )
    }
    /// Answers nothing if another instantiation has that rank.
    #[inline(always)]
    pub(crate) fn enqueue_as(
        &mut self,
        tokens: &mut Pool<Token>,
        rule: &Definition,
        token: TokenId,
        rank: Option<Rank>,
    ) -> Option<()> {
        let (priority, last) = (Self::priority(rule, &tokens[token]), self.activations);
        let age = last.wrapping_sub(tokens[token].hash);
        let levels = match self.groups.get_mut(&rule.group) {
            Some(levels) => levels,
            None => self.groups.get_or_insert_with(rule.group.clone(), Vec::new),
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
            .insert_from_front(tokens, token, |other| last.wrapping_sub(other.hash) < age);
        tokens[token].is_passing = true;
        let Some(rank) = rank else { return Some(()) };
        *self.ranks.entry(token.index()) = Some(rank.clone());
        levels[position]
            .ranked
            .insert(rank, token)
            .is_none()
            .then_some(())
    }

    #[inline(always)]
    pub(crate) fn dequeue_from(
        &mut self,
        tokens: &mut Pool<Token>,
        rule: &Definition,
        token: TokenId,
    ) {
        tokens[token].is_passing = false;
        let priority = Self::priority(rule, &tokens[token]);
        let levels = self.groups.get_mut(&rule.group).expect("its group");
        let position = find(levels, priority).expect("its level");
        let level = &mut levels[position];
        level.queue.remove(tokens, token);
        if let Some(rank) = self.ranks.remove(token.index()) {
            level.ranked.remove(&rank);
        }
        match (level.queue.is_empty(), position + 1 == levels.len()) {
            (true, true) => levels.truncate(position),
            (true, false) => drop(levels.remove(position)),
            (false, _) => {}
        }
    }

    #[inline(always)]
    pub(crate) fn priority(rule: &Definition, token: &Token) -> i64 {
        match token.hold {
            Hold::Priority(priority) => priority.into(),
            _ => rule.priority,
        }
    }

    /// The instantiations of `group`, in firing order.
    pub(crate) fn all_in(&self, tokens: &Pool<Token>, group: &Symbol) -> Vec<TokenId> {
        let mut all = Vec::new();
        for level in self.groups.get(group).into_iter().flatten().rev() {
            let start = all.len();
            match self.strategy {
                Strategy::Depth | Strategy::Breadth => all.extend(level.queue.iter(tokens)),
                _ => all.extend(level.ranked.values()),
            }
            if self.strategy == Strategy::Breadth {
                all[start..].reverse();
            }
        }
        all
    }

    /// What is on the agenda, oldest first.
    pub(crate) fn waiting(&self, tokens: &Pool<Token>) -> Vec<TokenId> {
        let levels = self.groups.unordered().flat_map(|(_, levels)| levels);
        let mut waiting: Vec<_> = levels.flat_map(|level| level.queue.iter(tokens)).collect();
        waiting.sort_by_key(|&token| Reverse(self.activations.wrapping_sub(tokens[token].hash)));
        waiting
    }

    /// Empties the agenda, and answers what was on it, oldest first.
    pub(crate) fn take_all(&mut self, tokens: &Pool<Token>) -> Vec<TokenId> {
        let waiting = self.waiting(tokens);
        (self.groups, self.ranks) = Default::default();
        waiting
    }

    /// The number of the last activation.
    pub(crate) fn activations(&self) -> u32 {
        self.activations
    }

    /// The instantiation of `group` that fires next.
    #[inline(always)]
    pub(crate) fn next_in(&self, group: &Symbol) -> Option<TokenId> {
        let level = self.groups.get(group)?.last()?;
        match self.strategy {
            Strategy::Depth => level.queue.first,
            Strategy::Breadth => level.queue.last,
            _ => level.ranked.get_min().map(|(_, token)| *token),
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

    #[inline]
    pub(crate) fn focused_group(&self) -> Option<&Symbol> {
        self.focus.last()
    }

    /// The groups that have the focus, top first.
    pub(crate) fn focus_stack(&self) -> Vec<Symbol> {
        self.focus.iter().rev().cloned().collect()
    }

    pub(crate) fn random(&mut self) -> &mut RandomNumbers {
        &mut self.random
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
