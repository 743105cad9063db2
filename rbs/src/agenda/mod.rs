//! The agenda: the instantiations that have not fired, in the order in which they will.
//!
//! Each group and priority that has instantiations is a *level*, with a queue that is threaded through its tokens.
//! The levels lie in one sorted vector, and most firings touch only its last. Strategies other than depth and
//! breadth also give each token a rank.

pub(crate) mod actions;
pub(crate) mod backlog;
pub(crate) mod random;
pub(crate) mod strategy;

use std::cmp::Reverse;

use o3_kernel::store::{Map, Table};
use o3_kernel::{ObjectId, Symbol};

use self::random::RandomNumbers;
use self::strategy::{Rank, Strategy};
use crate::compile::network::{Compiled, GroupNumber, Kind, Network};
use crate::items::{Hold, InNode, Token, TokenId, Tokens};
use crate::pool::{Audit, List, Pool, require};

/// What waits to fire, and which group has the focus.
#[derive(Clone, Default)]
pub(crate) struct Agenda {
    pub(crate) strategy: Strategy,
    /// In descending order, so that what a group fires next is the last of its levels.
    levels: Vec<(Level, List<InNode>)>,
    ranks: Table<Rank>,
    ranked: im::OrdMap<(Level, Rank), TokenId>,
    /// The number of the last activation.
    pub(crate) activations: u32,
    /// The groups that have the focus, the one that fires last.
    pub(crate) focus: Vec<Symbol>,
    pub(crate) random: RandomNumbers,
    /// The instantiations that have been looked at, and their objects.
    pub(crate) shown: Table<ObjectId>,
    pub(crate) shown_tokens: Map<ObjectId, TokenId>,
    pub(crate) shortcuts: backlog::Shortcuts,
    /// How many matches have fired that were never on it.
    pub(crate) lazy_firings: u64,
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Level {
    group: GroupNumber,
    pub(crate) priority: i64,
}

impl Level {
    /// The level of an instantiation of `rule` that has this `hold`.
    #[inline]
    pub(crate) fn of(rule: &Compiled, hold: Hold) -> Self {
        let priority = match hold {
            Hold::Priority(priority) => priority.into(),
            _ => rule.definition.priority,
        };
        let group = rule.group;
        Self { group, priority }
    }
}

impl Agenda {
    /// Each match that waits is on the level of its group and priority, and the levels are in order.
    pub(crate) fn audit(&self, network: &Network, tokens: &Tokens) -> Audit {
        let home = |token: &Token| match network.nodes[token.node].kind {
            Kind::Terminal(rule, _) if token.is_passing() => {
                Some(Level::of(&network.rules[rule], tokens.hold_of(token)))
            }
            _ => None,
        };
        tokens.audit(self.levels.iter().copied(), home, "a queue of the agenda")?;
        let is_tidy = self.levels.is_sorted_by(|a, b| a.0 > b.0)
            && self.levels.iter().all(|(_, queue)| !queue.is_empty());
        require(is_tidy, "the levels of the agenda")
    }

    /// Gives out the number of a new activation.
    #[inline]
    pub(crate) fn count_activation(&mut self) -> u32 {
        self.activations = self.activations.wrapping_add(1);
        // CLIPS draws a number for each activation, which shifts those that a program draws.
        if self.strategy != Strategy::Random {
            self.random.skip();
        }
        self.activations
    }

    /// The queue of a level, newest first, to have a token put on it.
    #[inline(always)]
    pub(crate) fn queue(&mut self, level: Level) -> &mut List<InNode> {
        let position = self.find(level).unwrap_or_else(|position| {
            match position == self.levels.len() {
                true => self.levels.push((level, List::default())),
                false => self.levels.insert(position, (level, List::default())),
            }
            position
        });
        &mut self.levels[position].1
    }

    /// Puts a token on the agenda where the number of its activation belongs. Answers nothing if another
    /// instantiation has that rank.
    pub(crate) fn enqueue(
        &mut self,
        tokens: &mut Tokens,
        rule: &Compiled,
        token: TokenId,
        rank: Option<Rank>,
    ) -> Option<()> {
        let (level, last) = (Level::of(rule, tokens.hold(token)), self.activations);
        let age = last.wrapping_sub(tokens[token].hash);
        (self.queue(level))
            .insert_from_front(tokens, token, |other| last.wrapping_sub(other.hash) < age);
        tokens[token].set_passing(true);
        rank.map_or(Some(()), |rank| self.rank(level, token, rank))
    }

    /// Ranks a token that is on its queue. Answers nothing if another has that rank.
    pub(crate) fn rank(&mut self, level: Level, token: TokenId, rank: Rank) -> Option<()> {
        *self.ranks.entry(token.index()) = Some(rank.clone());
        self.ranked
            .insert((level, rank), token)
            .is_none()
            .then_some(())
    }

    pub(crate) fn rank_of(&self, token: TokenId) -> Option<&Rank> {
        self.ranks.get(token.index())
    }

    #[inline(always)]
    pub(crate) fn dequeue(&mut self, tokens: &mut Tokens, rule: &Compiled, id: TokenId) {
        tokens[id].set_passing(false);
        let (link, level) = (tokens[id].in_node, Level::of(rule, tokens.hold(id)));
        let position = self.find(level).expect("its level");
        let queue = &mut self.levels[position].1;
        queue.close_over(tokens, id, link);
        if queue.is_empty() {
            match position + 1 == self.levels.len() {
                true => self.levels.truncate(position),
                false => drop(self.levels.remove(position)),
            }
        }
        if !self.ranked.is_empty() {
            self.unrank(level, id);
        }
    }

    #[inline(never)]
    fn unrank(&mut self, level: Level, token: TokenId) {
        if let Some(rank) = self.ranks.remove(token.index()) {
            self.ranked.remove(&(level, rank));
        }
    }

    #[inline(always)]
    fn find(&self, level: Level) -> Result<usize, usize> {
        #[inline(never)]
        fn search(levels: &[(Level, List<InNode>)], level: Level) -> Result<usize, usize> {
            levels.binary_search_by(|(other, _)| level.cmp(other))
        }
        match self.levels.last() {
            Some((last, _)) if *last == level => Ok(self.levels.len() - 1),
            Some((last, _)) if *last < level => search(&self.levels, level),
            _ => Err(self.levels.len()),
        }
    }

    /// The instantiation of `group` that fires next.
    #[inline(always)]
    pub(crate) fn next_in(
        &self,
        network: &Network,
        tokens: &Pool<Token>,
        group: &Symbol,
    ) -> Option<TokenId> {
        let mut next = self.levels.last()?;
        if network.group_name(next.0.group) != group {
            next = self.levels_of(network, group).last()?;
        }
        match self.strategy {
            Strategy::Depth => next.1.first,
            Strategy::Breadth => next.1.last(tokens),
            _ => self.first_ranked(next.0),
        }
    }

    #[inline(never)]
    fn first_ranked(&self, level: Level) -> Option<TokenId> {
        match self.ranked.get_min()? {
            ((least, _), token) if *least == level => Some(*token),
            _ => self.ranked_on(level).next(),
        }
    }

    fn ranked_on(&self, level: Level) -> impl Iterator<Item = TokenId> {
        let from_there = self.ranked.range((level, Rank::new())..);
        from_there.map_while(move |((other, _), token)| (*other == level).then_some(*token))
    }

    #[inline(never)]
    fn levels_of(&self, network: &Network, group: &Symbol) -> &[(Level, List<InNode>)] {
        let group = network.group_number(group);
        let start = (self.levels).partition_point(|(level, _)| Some(level.group) > group);
        let end = (self.levels).partition_point(|(level, _)| Some(level.group) >= group);
        &self.levels[start..end]
    }

    /// The instantiations of `group`, in firing order.
    pub(crate) fn all_in(
        &self,
        network: &Network,
        tokens: &Pool<Token>,
        group: &Symbol,
    ) -> Vec<TokenId> {
        let mut all = Vec::new();
        for &(level, queue) in self.levels_of(network, group).iter().rev() {
            match self.strategy {
                Strategy::Depth => all.extend(queue.iter(tokens)),
                Strategy::Breadth => all.extend(queue.iter_back(tokens)),
                _ => all.extend(self.ranked_on(level)),
            }
        }
        all
    }

    /// Empties the agenda, and answers what was on it, oldest first.
    pub(crate) fn take_all(&mut self, tokens: &Pool<Token>) -> Vec<TokenId> {
        let mut waiting =
            Vec::from_iter(self.levels.iter().flat_map(|(_, queue)| queue.iter(tokens)));
        waiting.sort_by_key(|&token| Reverse(self.activations.wrapping_sub(tokens[token].hash)));
        (self.levels, self.ranks, self.ranked) = Default::default();
        waiting
    }

    pub(crate) fn object_of(&self, token: TokenId) -> Option<ObjectId> {
        self.shown.get(token.index()).copied()
    }

    #[inline]
    pub(crate) fn token_shown_as(&self, object: ObjectId) -> Option<TokenId> {
        self.shown_tokens.get(&object).copied()
    }

    pub(crate) fn show_as(&mut self, token: TokenId, object: ObjectId) {
        *self.shown.entry(token.index()) = Some(object);
        self.shown_tokens.insert(object, token);
    }

    #[inline]
    pub(crate) fn focused_group(&self) -> Option<&Symbol> {
        self.focus.last()
    }
}
