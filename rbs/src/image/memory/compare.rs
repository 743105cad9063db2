//! Finding the edits that make one memory from another of the same network.

use std::collections::{BTreeSet, HashSet};
use std::sync::Arc;

use super::edit::{Basis, Edit, FactState, Role, Watching};
use super::outline::Projection;
use crate::compile::network::{Kind, Network};
use crate::items::{
    Entry, EntryId, Fact, FactId, Footing, Group, GroupId, Hold, Origin, Support, SupportId, Token,
    TokenId,
};
use crate::pool::{Id, Pool};
use crate::rete::memory::Memory;
use crate::support::watch::{Watch, Watcher};

/// Of two items of one age, the one of the earlier sort is the older.
#[derive(Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
enum Sort {
    Fact,
    Group,
    Token,
    Entry,
    Support,
    Watch,
}

/// An age, a sort and a number.
type Item = (u64, Sort, u32);

struct Comparison<'a> {
    network: &'a Network,
    projection: &'a Projection,
    before: &'a Memory,
    after: &'a Memory,
    /// The items of `after` that are not those which `before` has under their numbers.
    new: HashSet<(Sort, u32)>,
    /// Whether `before` is empty, so that all is new and `new` need not say so.
    is_whole: bool,
}

pub(super) fn edits(
    network: &Network,
    projection: &Projection,
    before: &Memory,
    after: &Memory,
) -> Vec<Edit> {
    let (mut old, mut current) = (Vec::new(), Vec::new());
    let lists = [&mut old, &mut current];
    let lists = suspects(
        lists,
        Sort::Fact,
        [&before.working.facts, &after.working.facts],
        |fact| fact.arrival,
    );
    let lists = suspects(
        lists,
        Sort::Group,
        [&before.groups.all, &after.groups.all],
        |group| group.born,
    );
    let lists = suspects(
        lists,
        Sort::Token,
        [&before.beta.tokens, &after.beta.tokens],
        |token| token.born(),
    );
    let lists = suspects(
        lists,
        Sort::Entry,
        [&before.alpha.entries, &after.alpha.entries],
        |entry| entry.stamp,
    );
    let lists = suspects(
        lists,
        Sort::Support,
        [&before.support.supports, &after.support.supports],
        |support| support.born,
    );
    suspects(
        lists,
        Sort::Watch,
        [&before.watches.all, &after.watches.all],
        |watch| watch.born,
    )
    .into_iter()
    .for_each(|list| list.sort_unstable());

    let is_whole = before.size() == 0;
    let mut comparison = Comparison {
        network,
        projection,
        before,
        after,
        new: HashSet::new(),
        is_whole,
    };
    for &(_, sort, number) in current.iter().take_while(|_| !is_whole) {
        if comparison.is_kept(sort, number).is_none() {
            comparison.new.insert((sort, number));
        }
    }
    let present: HashSet<_> = current
        .iter()
        .take_while(|_| !is_whole)
        .map(|&(_, sort, number)| (sort, number))
        .collect();
    old.retain(|&(_, sort, number)| {
        comparison.is_new(sort, number) || !present.contains(&(sort, number))
    });

    let (mut edits, blocking) = comparison.blockers(&old, &current);
    edits.extend(
        old.iter()
            .rev()
            .filter_map(|&(_, sort, number)| comparison.removal(sort, number)),
    );
    edits.extend(current.iter().filter_map(|&item| comparison.addition(item)));
    edits.extend(blocking);
    let mut states = Vec::from_iter(
        current
            .iter()
            .filter_map(|&(_, sort, number)| comparison.state(sort, number)),
    );
    // Oldest first, each activation goes straight to the front of the agenda.
    states.sort_by_key(|edit| match edit {
        Edit::Activation { serial, .. } => Some(
            serial
                .wrapping_sub(after.agenda.activations)
                .wrapping_sub(1),
        ),
        _ => None,
    });
    // All leave the agenda before any comes back, since one may get the rank that another had.
    edits.extend(states.iter().filter_map(|edit| match *edit {
        Edit::Activation {
            token,
            serial,
            priority,
            rank: Some(_),
        } if !comparison.is_new(Sort::Token, token) => Some(Edit::Activation {
            token,
            serial,
            priority,
            rank: None,
        }),
        _ => None,
    }));
    edits.extend(states);
    edits
}

/// Adds to each list the items of its pool that the other pool may not have just so.
fn suspects<'l, T: Clone>(
    mut lists: [&'l mut Vec<Item>; 2],
    sort: Sort,
    pools: [&Pool<T>; 2],
    age: fn(&T) -> u64,
) -> [&'l mut Vec<Item>; 2] {
    let apart = pools[0].differences(pools[1]);
    for (list, pool) in lists.iter_mut().zip(pools) {
        let item = |id: Id<T>| Some((age(pool.get(id)?), sort, id.index()));
        match &apart {
            Some(numbers) => list.extend(numbers.iter().filter_map(|&number| item(Id::at(number)))),
            None => list.extend(pool.iter().filter_map(|(id, _)| item(id))),
        }
    }
    lists
}

impl Comparison<'_> {
    fn is_new(&self, sort: Sort, number: u32) -> bool {
        self.is_whole || self.new.contains(&(sort, number))
    }

    /// Whether both memories have the same item under a number. All older items have been asked about.
    fn is_kept(&self, sort: Sort, number: u32) -> Option<()> {
        let Self { before, after, .. } = self;
        let kept =
            |sort, number: Option<u32>| number.is_none_or(|number| !self.is_new(sort, number));
        let token = |token: Option<TokenId>| kept(Sort::Token, token.map(Id::index));
        let fact = |fact: Option<FactId>| kept(Sort::Fact, fact.map(Id::index));
        let is_kept = match sort {
            Sort::Fact => both(
                number,
                &before.working.facts,
                &after.working.facts,
                |fact: &Fact| fact.arrival,
            )
            .is_some(),
            Sort::Group => {
                let group = both(
                    number,
                    &before.groups.all,
                    &after.groups.all,
                    |group: &Group| (group.born, group.owner, group.key.clone()),
                )?;
                token(Some(group.owner))
            }
            Sort::Token => {
                let ties = |memory: &Memory| {
                    let hold = memory.beta.tokens.hold(Id::at(number));
                    matches!(hold, Hold::Feeding(_) | Hold::MemberOf(_)).then_some(hold)
                };
                let identity =
                    |token: &Token| (token.born(), token.node, token.parent, token.entry);
                let held = both(number, &before.beta.tokens, &after.beta.tokens, identity)
                    .filter(|_| ties(before) == ties(after))?;
                let is_tied = match after.beta.tokens.hold_of(held) {
                    Hold::Feeding(entry) => {
                        before.alpha.entries[entry].stamp == after.alpha.entries[entry].stamp
                    }
                    Hold::MemberOf(group) => kept(Sort::Group, Some(group.index())),
                    _ => before.beta.listed.get(number) == after.beta.listed.get(number),
                };
                is_tied && token(held.parent) && kept(Sort::Entry, held.entry.map(Id::index))
            }
            Sort::Entry => {
                let entry = both(
                    number,
                    &before.alpha.entries,
                    &after.alpha.entries,
                    |entry: &Entry| (entry.stamp, entry.origin),
                )?;
                let taken = |memory: &Memory| {
                    memory.taken_by(self.network, &memory.alpha.entries[Id::at(number)])
                };
                (taken(before) == taken(after)).then_some(())?;
                match entry.origin {
                    Origin::Fact(of, _) => fact(Some(of)),
                    Origin::Feeder(feeder) => token(Some(feeder)),
                    Origin::Group(group) => kept(Sort::Group, Some(group.index())),
                }
            }
            Sort::Support => {
                let support = both(
                    number,
                    &before.support.supports,
                    &after.support.supports,
                    |support: &Support| (support.born, support.token, support.fact, support.rule),
                )?;
                token(Some(support.token)) && fact(Some(support.fact))
            }
            Sort::Watch => match both(
                number,
                &before.watches.all,
                &after.watches.all,
                |watch: &Watch| (watch.born, watch.watcher, watch.read.clone()),
            )?
            .watcher
            {
                Watcher::Fact(watcher) | Watcher::View(watcher) => fact(Some(watcher)),
                Watcher::Test(watcher) => token(Some(watcher)),
            },
        };
        is_kept.then_some(())
    }

    fn removal(&self, sort: Sort, number: u32) -> Option<Edit> {
        Some(match sort {
            Sort::Fact => Edit::DropFact(number),
            Sort::Group => Edit::DropGroup(number),
            Sort::Token => Edit::DropToken(number),
            Sort::Entry => match self.before.alpha.entries[Id::at(number)].origin {
                Origin::Fact(..) => Edit::DropEntry(number),
                Origin::Group(group) => Edit::DropResult(group.index()),
                Origin::Feeder(_) => return None,
            },
            Sort::Support => Edit::DropSupport(number),
            Sort::Watch => Edit::DropWatch(number),
        })
    }

    fn addition(&self, (age, sort, number): Item) -> Option<Edit> {
        let (after, is_new) = (self.after, self.is_new(sort, number));
        Some(match sort {
            Sort::Fact => {
                let state = |memory: &Memory| FactState::of(&memory.working.facts[Id::at(number)]);
                (is_new || state(self.before) != state(after))
                    .then(|| Edit::Fact(number, state(after).into()))?
            }
            _ if !is_new => return None,
            Sort::Group => {
                let Group { owner, key, .. } = &after.groups.all[Id::at(number)];
                Edit::Group {
                    number,
                    age,
                    owner: owner.index(),
                    key: key.to_vec(),
                }
            }
            Sort::Token => {
                let Token {
                    node,
                    parent,
                    entry,
                    ..
                } = after.beta.tokens[Id::at(number)];
                let hold = after.beta.tokens.hold(Id::at(number));
                let role = match (hold, after.beta.listed.get(number)) {
                    (Hold::Feeding(entry), _) => {
                        Role::Feeder(entry.index(), after.alpha.entries[entry].stamp)
                    }
                    (Hold::MemberOf(group), _) => Role::Member(group.index()),
                    (_, found) => found.map(Arc::clone).map_or(Role::Plain, Role::Listed),
                };
                let node = *self.projection.outline.node_numbers.get(&node)?;
                Edit::Token {
                    number,
                    age,
                    node,
                    parent: parent.map(Id::index),
                    entry: entry.map(Id::index),
                    role,
                }
            }
            Sort::Entry => match &after.alpha.entries[Id::at(number)] {
                entry @ Entry {
                    origin: Origin::Fact(fact, alpha),
                    ..
                } => {
                    let values = after.taken_by(self.network, entry);
                    let alpha = *self.projection.outline.alpha_numbers.get(alpha)?;
                    let values = self
                        .projection
                        .columns
                        .get(alpha)?
                        .iter()
                        .map(|&column| values[column].clone())
                        .collect();
                    Edit::Entry {
                        number,
                        age,
                        fact: fact.index(),
                        alpha,
                        values,
                    }
                }
                entry @ Entry {
                    origin: Origin::Group(group),
                    ..
                } => Edit::Result {
                    number,
                    age,
                    group: group.index(),
                    value: entry.result()?.clone(),
                },
                _ => return None,
            },
            Sort::Support => {
                let Support {
                    token, fact, rule, ..
                } = after.support.supports[Id::at(number)];
                Edit::Support {
                    number,
                    age,
                    token: token.index(),
                    fact: fact.index(),
                    rule,
                }
            }
            Sort::Watch => {
                let Watch { watcher, read, .. } = after.watches.all[Id::at(number)].clone();
                let (sort, watcher) = match watcher {
                    Watcher::Fact(fact) => (Watching::Fact, fact.index()),
                    Watcher::Test(token) => (Watching::Test, token.index()),
                    Watcher::View(fact) => (Watching::View, fact.index()),
                };
                Edit::Watch {
                    number,
                    age,
                    sort,
                    watcher,
                    read,
                }
            }
        })
    }

    /// The edit for what can change in an item, unless that is as it was, or as it is in a new one.
    fn state(&self, sort: Sort, number: u32) -> Option<Edit> {
        let (before, after) = (
            (!self.is_new(sort, number)).then_some(self.before),
            self.after,
        );
        match sort {
            Sort::Fact => {
                let basis = |memory: &Memory| memory.basis(Id::at(number));
                let is_moved = matches!(basis(after), Basis::On(support) if self.is_new(Sort::Support, support));
                (is_moved || before.map_or(Basis::New, basis) != basis(after))
                    .then(|| Edit::Footing(number, basis(after)))
            }
            Sort::Group => {
                let group = &after.groups.all[GroupId::at(number)];
                Some(Edit::Tally(
                    number,
                    group.is_stale,
                    group.tally.folded.clone(),
                ))
            }
            Sort::Token
                if matches!(
                    self.network.nodes[after.beta.tokens[Id::at(number)].node].kind,
                    Kind::Terminal(..)
                ) =>
            {
                let state = |memory: &Memory| {
                    let token = &memory.beta.tokens[Id::at(number)];
                    let (hash, hold, is_passing) = (
                        token.hash,
                        memory.beta.tokens.hold_of(token),
                        token.is_passing(),
                    );
                    let priority = if let Hold::Priority(priority) = hold {
                        Some(priority)
                    } else {
                        None
                    };
                    (
                        hash,
                        priority,
                        is_passing.then(|| {
                            memory
                                .agenda
                                .rank_of(Id::at(number))
                                .map_or(Vec::new(), |rank| rank.to_vec())
                        }),
                    )
                };
                let (serial, priority, rank) =
                    Some(state(after)).filter(|now| before.map(state).as_ref() != Some(now))?;
                Some(Edit::Activation {
                    token: number,
                    serial,
                    priority,
                    rank,
                })
            }
            Sort::Token => {
                let state = |memory: &Memory| {
                    let token = &memory.beta.tokens[Id::at(number)];
                    match memory.beta.tokens.hold_of(token) {
                        Hold::NccResults(count) => (token.is_passing(), count),
                        _ => (token.is_passing(), 0),
                    }
                };
                let (passes, ncc_results) = state(after);
                (before.map_or((false, 0), state) != state(after)).then_some(Edit::Passing(
                    number,
                    passes,
                    ncc_results,
                ))
            }
            _ => None,
        }
    }

    /// The edits that free tokens before anything goes, and those that block them once all has come.
    fn blockers(&self, gone: &[Item], current: &[Item]) -> (Vec<Edit>, Vec<Edit>) {
        let blocker = |memory: &Memory, token: TokenId| match memory.beta.tokens.hold(token) {
            Hold::BlockedBy(entry) => Some(entry),
            _ => None,
        };
        let tokens = |items: &[Item]| {
            Vec::from_iter(
                items
                    .iter()
                    .filter(|item| item.1 == Sort::Token)
                    .map(|item| TokenId::at(item.2)),
            )
        };
        let stays = |token: TokenId| {
            let entry = self
                .after
                .beta
                .tokens
                .get(token)
                .and_then(|_| blocker(self.after, token));
            entry.is_some_and(|entry| {
                !self.is_new(Sort::Token, token.index())
                    && !self.is_new(Sort::Entry, entry.index())
                    && blocker(self.before, token) == Some(entry)
            })
        };
        let kept = tokens(current)
            .into_iter()
            .filter(|token| !self.is_new(Sort::Token, token.index()));
        let freed = tokens(gone)
            .into_iter()
            .chain(kept)
            .filter(|&token| blocker(self.before, token).is_some() && !stays(token));

        let mut blocking = Vec::new();
        for number in BTreeSet::from_iter(
            tokens(current)
                .into_iter()
                .filter_map(|token| Some(blocker(self.after, token)?.index())),
        ) {
            let oldest_first = |memory: &Memory| {
                let entry = &memory.alpha.entries[EntryId::at(number)];
                let mut all = Vec::from_iter(memory.beta.tokens.blocked_by(entry));
                all.reverse();
                all
            };
            let earlier = if self.is_new(Sort::Entry, number) {
                Vec::new()
            } else {
                oldest_first(self.before)
            };
            let mut earlier = earlier.into_iter().filter(|&token| stays(token));
            let moved = oldest_first(self.after)
                .into_iter()
                .skip_while(|&token| earlier.next() == Some(token));
            blocking.extend(moved.map(|token| Edit::Blocker(token.index(), Some(number))));
        }
        (
            freed
                .map(|token| Edit::Blocker(token.index(), None))
                .collect(),
            blocking,
        )
    }
}

/// The item of `after`, if `before` has one under that number with the same `identity`.
fn both<'a, T: Clone, I: PartialEq>(
    number: u32,
    before: &Pool<T>,
    after: &'a Pool<T>,
    identity: impl Fn(&T) -> I,
) -> Option<&'a T> {
    let (old, new) = (before.get(Id::at(number))?, after.get(Id::at(number))?);
    (identity(old) == identity(new)).then_some(new)
}

impl Memory {
    fn basis(&self, fact: FactId) -> Basis {
        let is_of_fact = |support: SupportId| {
            self.support
                .supports
                .get(support)
                .is_some_and(|support| support.fact == fact)
        };
        match self.working.facts[fact].footing {
            Footing::New => Basis::New,
            Footing::On(support) if is_of_fact(support) => Basis::On(support.index()),
            Footing::Any => Basis::Any,
            Footing::On(_) | Footing::Lost => Basis::Lost,
        }
    }
}

impl FactState {
    fn of(fact: &Fact) -> Self {
        let Fact {
            arrival,
            stamp,
            is_withdrawn,
            is_made,

            is_concluded,
            ..
        } = *fact;
        let (contents, maker, number) = (
            fact.contents.clone(),
            fact.maker.clone(),
            fact.number.map_or(0, u64::from),
        );
        Self {
            object: fact.object(),
            contents,
            arrival,
            stamp,
            number,
            is_withdrawn,
            is_made,

            is_concluded,
            maker,
        }
    }
}
