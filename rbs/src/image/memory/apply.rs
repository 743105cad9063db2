//! Applying edits to a memory. Each is checked against the network and the memory so far, and `None` says
//! that it does not fit.

use std::num::NonZeroU64;

use o3_kernel::store::Table;

use super::edit::{Basis, Edit, FactState, Pending, Role, Watching};
use super::outline::Outline;
use crate::compile::column::Taken;
use crate::compile::network::{AlphaId, Kind, Network, NodeId};
use crate::items::{
    Entry, EntryId, Fact, Footing, Group, Hold, Origin, Partial, Support, Token, TokenId,
};
use crate::pool::{Id, Pool};
use crate::rete::memory::Memory;
use crate::support::watch::{Watch, Watcher};

/// No item has a number from here on.
const NUMBER_LIMIT: u32 = 1 << 30;

/// The items that the numbers of an image stand for.
#[derive(Clone, Default)]
pub(super) struct Numbers {
    facts: Numbered<Fact>,
    entries: Numbered<Entry>,
    tokens: Numbered<Token>,
    groups: Numbered<Group>,
    supports: Numbered<Support>,
    watches: Numbered<Watch>,
}

#[derive(Clone)]
struct Numbered<T>(Table<Id<T>>);

impl<T> Default for Numbered<T> {
    fn default() -> Self {
        Self(Table::default())
    }
}

impl<T: Clone> Numbered<T> {
    fn find(&self, number: u32, pool: &Pool<T>) -> Option<Id<T>> {
        self.0
            .get(number)
            .copied()
            .filter(|&id| pool.get(id).is_some())
    }

    fn all(&self, numbers: Vec<u32>, pool: &Pool<T>) -> Option<Vec<Id<T>>> {
        numbers
            .into_iter()
            .map(|number| self.find(number, pool))
            .collect()
    }

    fn take(&mut self, number: u32, pool: &Pool<T>) -> Option<Id<T>> {
        self.find(number, pool).and_then(|_| self.0.remove(number))
    }

    fn give(&mut self, number: u32, id: Id<T>) -> Option<()> {
        (number < NUMBER_LIMIT).then(|| *self.0.entry(number) = Some(id))
    }
}

pub(super) struct Restorer<'a> {
    pub(super) network: &'a Network,
    pub(super) outline: &'a Outline,
    pub(super) memory: &'a mut Memory,
    pub(super) numbers: &'a mut Numbers,
}

fn check(holds: bool) -> Option<()> {
    holds.then_some(())
}

impl Restorer<'_> {
    pub(super) fn apply(&mut self, edit: Edit) -> Option<()> {
        let Self {
            network,
            outline,
            memory,
            numbers,
        } = self;
        match edit {
            Edit::DropWatch(number) => memory
                .watches
                .remove(numbers.watches.take(number, &memory.watches.all)?),
            Edit::DropSupport(number) => {
                let support = numbers.supports.take(number, &memory.support.supports)?;
                let fact = memory.support.remove_support(
                    &mut memory.working.facts,
                    &mut memory.beta.tokens,
                    support,
                );
                if memory.working.facts[fact].footing == Footing::On(support) {
                    memory.working.facts[fact].footing = Footing::Lost;
                }
            }
            Edit::DropToken(number) => self.drop_token(number)?,
            Edit::DropResult(group) => {
                let group = numbers.groups.find(group, &memory.groups.all)?;
                let entry = memory.groups.all[group].output.take()?;
                check(memory.alpha.entries.remove(entry).tokens.is_empty())?;
            }
            Edit::DropGroup(number) => {
                let group = memory
                    .groups
                    .remove(numbers.groups.take(number, &memory.groups.all)?);
                check(group.members.is_empty() && group.output.is_none())?;
            }
            Edit::DropEntry(number) => {
                let entry = numbers.entries.take(number, &memory.alpha.entries)?;
                let Origin::Fact(fact, alpha) = memory.alpha.entries[entry].origin else {
                    return None;
                };
                memory.working.facts[fact]
                    .entries
                    .remove(&mut memory.alpha.entries, entry);
                drop_entry(memory, alpha, entry)?;
            }
            Edit::DropFact(number) => {
                let id = numbers.facts.take(number, &memory.working.facts)?;
                check(
                    memory.working.facts[id].entries.is_empty()
                        && memory.working.facts[id].supports.is_empty(),
                )?;
                memory.working.remove_fact(id);
            }
            Edit::Fact(number, state) => self.fact(number, *state)?,
            Edit::Entry {
                number,
                age,
                fact,
                alpha,
                values,
            } => {
                let (fact, alpha) = (
                    numbers.facts.find(fact, &memory.working.facts)?,
                    *outline.alphas.get(alpha)?,
                );
                let (held, of) = (&network.alphas[alpha], &memory.working.facts[fact]);
                check(values.len() == held.takes.len())?;
                let has_them = |shared: &Taken| {
                    (held
                        .columns
                        .iter()
                        .map(|&column| shared.get(column).unwrap_or(&of.label)))
                    .eq(&values)
                };
                let shared =
                    Taken::shared(&held.columns, held.key.shape.layout(), Some(&of.contents));
                let values = shared
                    .filter(has_them)
                    .unwrap_or_else(|| Taken::own(values));
                let entry = Entry::new(Origin::Fact(fact, alpha), values, age);
                let entry = self.entry(number, alpha, entry)?;
                let (facts, entries) = (
                    &mut self.memory.working.facts,
                    &mut self.memory.alpha.entries,
                );
                facts[fact]
                    .entries
                    .insert_from_front(entries, entry, |other| other.stamp > age);
            }
            Edit::Group {
                number,
                age,
                owner,
                key,
            } => {
                let owner = numbers.tokens.find(owner, &memory.beta.tokens)?;
                let keys = match &network.nodes[memory.beta.tokens[owner].node].kind {
                    Kind::Aggregate(aggregation) => aggregation.keys,
                    Kind::Bind(_) => 1,
                    _ => return None,
                };
                let count = memory.groups.len();
                check(key.len() == keys)?;
                numbers
                    .groups
                    .give(number, memory.groups.find_or_open(owner, key.into(), age))?;
                check(memory.groups.len() > count)?;
            }
            Edit::Result {
                number,
                age,
                group,
                value,
            } => {
                let group = numbers.groups.find(group, &memory.groups.all)?;
                check(memory.groups.all[group].output.is_none())?;
                numbers
                    .entries
                    .give(number, memory.set_output(group, value, age))?;
            }
            Edit::Token {
                number,
                age,
                node,
                parent,
                entry,
                role,
            } => {
                let parent = parent.map_or(Some(None), |parent| {
                    numbers.tokens.find(parent, &memory.beta.tokens).map(Some)
                })?;
                let entry = entry.map_or(Some(None), |entry| {
                    numbers.entries.find(entry, &memory.alpha.entries).map(Some)
                })?;
                let node = *outline.nodes.get(node)?;
                let token = self.token(node, Partial { parent, entry }, age, role)?;
                self.numbers.tokens.give(number, token)?;
            }
            Edit::Support {
                number,
                age,
                token,
                fact,
                rule,
            } => {
                let (token, fact) = (
                    numbers.tokens.find(token, &memory.beta.tokens)?,
                    numbers.facts.find(fact, &memory.working.facts)?,
                );
                let branches = &network.rules[network.rule_of(rule)?].branches;
                check(
                    branches
                        .iter()
                        .any(|branch| branch.support == Some(memory.beta.tokens[token].node)),
                )?;
                numbers.supports.give(
                    number,
                    memory.support.add_support(
                        &mut memory.working.facts,
                        &mut memory.beta.tokens,
                        rule,
                        token,
                        fact,
                        age,
                    ),
                )?;
            }
            Edit::Watch {
                number,
                age,
                sort,
                watcher,
                read,
            } => {
                let watcher = match sort {
                    Watching::Test => {
                        Watcher::Test(numbers.tokens.find(watcher, &memory.beta.tokens)?)
                    }
                    Watching::Fact => {
                        Watcher::Fact(numbers.facts.find(watcher, &memory.working.facts)?)
                    }
                    Watching::View => {
                        Watcher::View(numbers.facts.find(watcher, &memory.working.facts)?)
                    }
                };
                numbers
                    .watches
                    .give(number, memory.watches.insert(watcher, read, age))?;
            }
            Edit::Passing(token, passes, ncc_results) => {
                let token = numbers.tokens.find(token, &memory.beta.tokens)?;
                let tokens = &mut memory.beta.tokens;
                check(!matches!(
                    network.nodes[tokens[token].node].kind,
                    Kind::Terminal(..)
                ))?;
                tokens[token].set_passing(passes);
                if let Hold::NccResults(_) = tokens.hold(token) {
                    tokens.set_hold(token, Hold::NccResults(ncc_results));
                }
            }
            Edit::Blocker(token, entry) => {
                let token = numbers.tokens.find(token, &memory.beta.tokens)?;
                memory.unblock(token);
                if let Some(entry) = entry {
                    let entry = numbers.entries.find(entry, &memory.alpha.entries)?;
                    self.block(token, entry)?;
                }
            }
            Edit::Activation {
                token,
                serial,
                priority,
                rank,
            } => {
                let token = numbers.tokens.find(token, &memory.beta.tokens)?;
                check(matches!(
                    network.nodes[memory.beta.tokens[token].node].kind,
                    Kind::Terminal(..)
                ))?;
                memory.dequeue(network, token);
                memory.beta.tokens[token].hash = serial;
                (memory.beta.tokens)
                    .set_hold(token, priority.map_or(Hold::Nothing, Hold::Priority));
                if let Some(rank) = rank {
                    let (rule, _) = network.rule_at(memory.beta.tokens[token].node);
                    memory.agenda.enqueue(
                        &mut memory.beta.tokens,
                        rule,
                        token,
                        (!rank.is_empty()).then(|| rank.into()),
                    )?;
                }
            }
            Edit::Tally(group, is_stale, folded) => {
                let group = numbers.groups.find(group, &memory.groups.all)?;
                let group = &mut memory.groups.all[group];
                let node = &network.nodes[memory.beta.tokens[group.owner].node];
                check(!is_stale || matches!(node.kind, Kind::Aggregate(_)))?;
                (group.is_stale, group.has_lost_member, group.tally.folded) =
                    (is_stale, is_stale, folded);
            }
            Edit::Footing(fact, basis) => {
                let fact = numbers.facts.find(fact, &memory.working.facts)?;
                memory.working.facts[fact].footing = match basis {
                    Basis::New => Footing::New,
                    Basis::On(support) => Footing::On(
                        numbers
                            .supports
                            .find(support, &memory.support.supports)
                            .filter(|&support| memory.support.supports[support].fact == fact)?,
                    ),
                    Basis::Any => Footing::Any,
                    Basis::Lost => Footing::Lost,
                };
            }
        }
        Some(())
    }

    pub(super) fn resume(&mut self, pending: Pending) -> Option<()> {
        let Self {
            network,
            memory,
            numbers,
            ..
        } = self;
        memory.beta.unblocked = numbers.tokens.all(pending.unblocked, &memory.beta.tokens)?;
        memory.beta.recounted = numbers.tokens.all(pending.recounted, &memory.beta.tokens)?;
        memory.support.lost_witness = numbers
            .tokens
            .all(pending.lost_witness, &memory.beta.tokens)?;
        memory.support.doubtful = numbers.facts.all(pending.doubtful, &memory.working.facts)?;
        memory.support.unsupported = numbers
            .facts
            .all(pending.unsupported, &memory.working.facts)?;

        memory.groups.idle = 0;
        memory.groups.stale = numbers.groups.all(pending.stale, &memory.groups.all)?;
        (memory.agenda.shown, memory.agenda.shown_tokens) = Default::default();
        for (token, object) in pending.shown {
            let token = numbers.tokens.find(token, &memory.beta.tokens)?;
            let held = &memory.beta.tokens[token];
            check(
                held.is_passing() && matches!(network.nodes[held.node].kind, Kind::Terminal(..)),
            )?;
            check(
                memory.agenda.object_of(token).is_none()
                    && memory.agenda.token_shown_as(object).is_none(),
            )?;
            memory.agenda.show_as(token, object);
        }
        Some(())
    }

    fn fact(&mut self, number: u32, state: FactState) -> Option<()> {
        let (memory, hash) = (&mut *self.memory, state.contents.fingerprint());
        let id = match self.numbers.facts.find(number, &memory.working.facts) {
            Some(id) => {
                memory.working.detach(id);
                memory.working.refile(id, state.contents, hash, state.stamp);
                id
            }
            None => memory.working.add_fact(Fact {
                stamp: state.stamp,
                ..Fact::new(state.object, state.contents, hash, state.arrival)
            }),
        };
        let fact = &mut memory.working.facts[id];
        fact.is_plain = false;
        (fact.label, fact.is_concluded) = (state.object.into(), state.is_concluded);
        (fact.number, fact.maker) = (NonZeroU64::new(state.number), state.maker);
        (fact.is_withdrawn, fact.is_made) = (state.is_withdrawn, state.is_made);
        memory.working.attach(id);
        self.numbers.facts.give(number, id)
    }

    fn entry(&mut self, number: u32, alpha: AlphaId, entry: Entry) -> Option<EntryId> {
        let (memory, age) = (&mut *self.memory, entry.stamp);
        let entry = memory.insert_entry(self.network, alpha, entry);
        let hash = memory.alpha.entries[entry].hash;
        memory.alpha.right.at(alpha, hash).insert_from_back(
            &mut memory.alpha.entries,
            entry,
            |other| other.stamp > age,
        );
        self.numbers.entries.give(number, entry).map(|()| entry)
    }

    /// Whether `partial` is of the sort that reaches `node`. A test may have passed it on without a token.
    fn reaches(&self, node: NodeId, Partial { parent, entry }: Partial) -> bool {
        let (nodes, memory) = (&self.network.nodes, &self.memory);
        let Some(parent) = parent else {
            return nodes[node].parent.is_none()
                && entry.is_none()
                && memory.beta.roots.get(node.index()).is_none();
        };
        let from = memory.beta.tokens[parent].node;
        let mut before = std::iter::successors(Some(node), |&node| {
            nodes[node]
                .parent
                .filter(|&before| matches!(nodes[before].kind, Kind::Test(_)))
        });
        let Some(first) = before.find(|&node| nodes[node].parent == Some(from)) else {
            return false;
        };
        let entry = entry.map(|entry| &memory.alpha.entries[entry]);
        match &nodes[from].kind {
            Kind::Join(alpha, _) => entry.and_then(Entry::alpha) == Some(*alpha),
            Kind::Aggregate(_) | Kind::Bind(_) if !nodes[from].inner.contains(&first) => {
                let origin = entry.map(|entry| entry.origin);
                matches!(origin, Some(Origin::Group(group)) if memory.groups.all[group].owner == parent)
            }
            _ => entry.is_none(),
        }
    }

    fn token(&mut self, node: NodeId, partial: Partial, age: u64, role: Role) -> Option<TokenId> {
        let (network, kind) = (self.network, &self.network.nodes[node].kind);
        check(
            self.reaches(node, partial)
                && matches!(role, Role::Listed(_))
                    == (network.is_listed && partial.parent.is_some()),
        )?;
        let memory = &mut *self.memory;
        let token = memory.beta.tokens.insert(Token::new(node, partial, age));
        let is_newer = |other: &Token| other.born() > age;
        if let Some(entry) = partial.entry {
            memory.alpha.entries[entry].tokens.insert_from_front(
                &mut memory.beta.tokens,
                token,
                is_newer,
            );
        }
        match partial.parent {
            Some(parent) => {
                let mut children = memory.beta.tokens[parent].children;
                children.insert_from_front(&mut memory.beta.tokens, token, is_newer);
                memory.beta.tokens[parent].children = children;
            }
            None => *memory.beta.roots.entry(node.index()) = Some(token),
        }
        match (kind, role) {
            (Kind::Join(_, key) | Kind::Not(_, key, ..), Role::Plain) => {
                let hash = memory.hash_of(partial, key);
                memory.beta.tokens[token].hash = hash;
                memory.beta.left.restore(&mut memory.beta.tokens, token);
            }
            (Kind::Feed(alpha, key), Role::Feeder(number, stamp)) => {
                let entry = Entry::new(
                    Origin::Feeder(token),
                    Taken::own(memory.values(partial, key)),
                    stamp,
                );
                let entry = self.entry(number, *alpha, entry)?;
                self.memory
                    .beta
                    .tokens
                    .set_hold(token, Hold::Feeding(entry));
            }
            (Kind::Contribute(owner, places), Role::Member(group)) => {
                let group = self.numbers.groups.find(group, &memory.groups.all)?;
                check(memory.groups.all[group].owner == memory.beta.ancestor_at(token, *owner))?;
                memory.add_member(network, token, group, places);
            }
            (Kind::Ncc, Role::Plain) => memory.beta.tokens.set_hold(token, Hold::NccResults(0)),
            (Kind::Terminal(..) | Kind::Support, Role::Listed(found)) => {
                *memory.beta.listed.entry(token.index()) = Some(found)
            }
            (Kind::Feed(..) | Kind::Contribute(..), _)
            | (_, Role::Feeder(..) | Role::Member(_) | Role::Listed(_)) => return None,
            (_, Role::Plain) => {}
        }
        Some(token)
    }

    fn drop_token(&mut self, number: u32) -> Option<()> {
        let (network, memory) = (self.network, &mut *self.memory);
        let token = self.numbers.tokens.take(number, &memory.beta.tokens)?;
        let tokens = &memory.beta.tokens;
        let (Token { node, children, .. }, hold, supports) =
            (tokens[token], tokens.hold(token), tokens.supports(token));
        check(
            children.is_empty()
                && supports.is_empty()
                && memory.groups.by_owner.get(&token).is_empty(),
        )?;
        match (&network.nodes[node].kind, hold) {
            (Kind::Join(..) | Kind::Not(..), _) => {
                memory.unblock(token);
                memory.beta.left.remove(&mut memory.beta.tokens, token);
            }
            (Kind::Feed(alpha, _), Hold::Feeding(entry)) => drop_entry(memory, *alpha, entry)?,
            (Kind::Contribute(_, places), Hold::MemberOf(group)) => {
                memory.remove_member(network, token, group, places)
            }
            (Kind::Terminal(..), _) => memory.dequeue(network, token),
            _ => {}
        }
        memory.unlink(token);
        Some(())
    }

    fn block(&mut self, token: TokenId, entry: EntryId) -> Option<()> {
        let (nodes, memory) = (&self.network.nodes, &mut *self.memory);
        let blocker = &memory.alpha.entries[entry];
        let fits = match nodes[memory.beta.tokens[token].node].kind {
            Kind::Not(.., Some(feed)) => blocker
                .feeder()
                .is_some_and(|feeder| memory.beta.tokens[feeder].node == feed),
            Kind::Not(alpha, ..) => blocker.alpha() == Some(alpha),
            _ => false,
        };
        fits.then(|| memory.block(token, entry))
    }
}

fn drop_entry(memory: &mut Memory, alpha: AlphaId, entry: EntryId) -> Option<()> {
    let Entry { tokens, blocks, .. } = memory.alpha.entries[entry];
    check(tokens.is_empty() && blocks.is_empty())?;
    memory
        .alpha
        .right
        .remove(&mut memory.alpha.entries, alpha, entry);
    memory.alpha.entries.remove(entry);
    Some(())
}
