//! Aggregates: a result for each group of matches, kept up to date by what is added and taken away.
//!
//! Results are worked out only when the agenda is wanted, so loading a million facts makes one
//! result and not a million.

use o3_kernel::store::Map;
use o3_kernel::{Result, Value};

use super::Rete;
use super::link::{Buckets, Id, Link, List, Pool, threads};
use super::memory::{Entry, EntryId, Hold, InNode, Memory, Partial, TokenId};
use super::network::{Kind, NodeId};
use super::plan::{Gathering, Place};
use super::shape::Tuple;
use crate::rule::blame;
use crate::tally::Tally;

pub(crate) type GroupId = Id<Group>;

#[derive(Clone, Default)]
pub(crate) struct Groups {
    all: Pool<Group>,
    by_key: Map<(TokenId, Tuple), GroupId>,
    by_owner: Buckets<TokenId, OfOwner>,
    /// Groups whose result may be out of date, and some that have gone since.
    stale: Vec<GroupId>,
}

#[derive(Clone)]
pub(crate) struct Group {
    owner: TokenId,
    key: Tuple,
    of_owner: Link<OfOwner>,
    members: List<InNode>,
    tally: Tally,
    output: Option<EntryId>,
    is_stale: bool,
}

threads! {
    OfOwner: Group.of_owner,
}

impl Groups {
    pub(super) fn len(&self) -> usize {
        self.all.len()
    }

    fn find_or_open(&mut self, owner: TokenId, key: Tuple) -> GroupId {
        *self.by_key.get_or_insert_with((owner, key.clone()), || {
            let group = self.all.insert(Group {
                owner,
                key,
                of_owner: Link::default(),
                members: List::default(),
                tally: Tally::default(),
                output: None,
                is_stale: false,
            });
            self.by_owner.at(owner).push_back(&mut self.all, group);
            group
        })
    }

    fn touch(&mut self, id: GroupId) -> &mut Group {
        let group = &mut self.all[id];
        if !std::mem::replace(&mut group.is_stale, true) {
            self.stale.push(id);
        }
        group
    }
}

impl Memory {
    /// The matches that the result of an aggregate comes of.
    pub(super) fn contributors(
        &self,
        owner: TokenId,
        result: Option<EntryId>,
    ) -> impl Iterator<Item = TokenId> {
        let groups = self
            .groups
            .by_owner
            .get(&owner)
            .iter(&self.groups.all)
            .map(|group| &self.groups.all[group]);
        groups
            .filter(move |group| group.output == result)
            .flat_map(|group| group.members.iter(&self.tokens))
    }
}

impl Rete<'_> {
    /// Without keys there is one group, even while it is empty.
    pub(super) fn open_groups(&mut self, owner: TokenId, gathering: &Gathering) {
        if gathering.keys == 0 {
            let group = self.memory.groups.find_or_open(owner, Tuple::new());
            self.memory.groups.touch(group);
        }
    }

    pub(super) fn close_groups(&mut self, owner: TokenId) {
        while let Some(group) = self.memory.groups.by_owner.get(&owner).first {
            self.close(group);
        }
    }

    fn close(&mut self, id: GroupId) {
        let groups = &mut self.memory.groups;
        let owner = groups.all[id].owner;
        groups.by_owner.remove(&owner, &mut groups.all, id);
        let group = groups.all.remove(id);
        groups.by_key.remove(&(owner, group.key));
        group
            .output
            .into_iter()
            .for_each(|entry| self.remove_entry(entry));
    }

    pub(super) fn contribute(&mut self, token: TokenId, owner: NodeId, places: &[Place]) {
        let gathering = gathering_at(self.network, owner);
        let memory = &mut *self.memory;
        let mut key = memory.values(Partial::of(token), places);
        let operand = key.drain(gathering.keys..).next();
        let id = memory
            .groups
            .find_or_open(memory.ancestor_at(token, owner), key);
        memory.tokens[token].hold = Hold::MemberOf(id);
        let group = memory.groups.touch(id);
        group.members.push_back(&mut memory.tokens, token);
        group.tally.count(&gathering.fold, operand, true);
    }

    pub(super) fn withdraw(&mut self, token: TokenId, owner: NodeId, places: &[Place]) {
        let gathering = gathering_at(self.network, owner);
        let memory = &mut *self.memory;
        if let Hold::MemberOf(id) = memory.tokens[token].hold {
            let operand = places
                .get(gathering.keys)
                .map(|&place| memory.value(Partial::of(token), place).clone());
            let group = memory.groups.touch(id);
            group.members.remove(&mut memory.tokens, token);
            group.tally.count(&gathering.fold, operand, false);
        }
    }

    /// Brings all results up to date, those of earlier and inner aggregates first.
    #[inline]
    pub(crate) fn settle_aggregates(&mut self) {
        while !self.memory.groups.stale.is_empty() {
            let (Groups { all, stale, .. }, tokens) =
                (&mut self.memory.groups, &self.memory.tokens);
            let born = |&id: &GroupId| {
                all.get(id)
                    .map(|group| self.network.nodes[tokens[group.owner].node].born)
            };
            let earliest = stale.iter().map(born).min();
            let batch: Vec<_> = stale
                .extract_if(.., |id| Some(born(id)) == earliest)
                .collect();
            batch.into_iter().for_each(|group| self.publish(group));
            self.settle_negations();
        }
    }

    fn publish(&mut self, id: GroupId) {
        let Some(group) = self
            .memory
            .groups
            .all
            .get(id)
            .filter(|group| group.is_stale)
        else {
            return;
        };
        let (network, owner, old) = (self.network, group.owner, group.output);
        let node = self.memory.tokens[owner].node;
        let gathering = gathering_at(network, node);
        if group.tally.size == 0 && gathering.keys > 0 {
            return self.close(id);
        }
        self.memory.groups.all[id].is_stale = false;
        let result = self.result(id, gathering).unwrap_or_else(|error| {
            self.memory
                .note_fault(blame(error, &network.nodes[node].rule, Vec::new()));
            None
        });
        if old.and_then(|old| self.memory.entries[old].values.last()) == result.as_ref() {
            return;
        }
        old.into_iter().for_each(|entry| self.remove_entry(entry));
        let entry = result.map(|result| {
            let mut values = self.memory.groups.all[id].key.clone();
            values.push(result);
            let stamp = self.memory.tick();
            self.memory.entries.insert(Entry {
                values,
                stamp,
                ..Entry::default()
            })
        });
        self.memory.groups.all[id].output = entry;
        if entry.is_some() {
            self.emit(
                &network.nodes[node],
                Partial {
                    parent: Some(owner),
                    entry,
                },
            );
        }
    }

    /// The results that a token at an aggregate has sent on.
    pub(super) fn results_of(&self, owner: TokenId) -> impl Iterator<Item = EntryId> {
        let groups = &self.memory.groups;
        (groups.by_owner.get(&owner).iter(&groups.all)).filter_map(|group| groups.all[group].output)
    }

    fn result(&mut self, id: GroupId, gathering: &Gathering) -> Result<Option<Value>> {
        let mut tally = std::mem::take(&mut self.memory.groups.all[id].tally);
        let (network, memory) = (self.network, &*self.memory);
        let operand = |token| match &network.nodes[memory.tokens[token].node].kind {
            Kind::Contribute(_, places) => {
                Some(memory.value(Partial::of(token), *places.last()?).clone())
            }
            _ => None,
        };
        let operands = || {
            (memory.groups.all[id].members.iter(&memory.tokens))
                .filter_map(operand)
                .collect()
        };
        let result = tally.result(self.env, &gathering.fold, operands);
        self.memory.groups.all[id].tally = tally;
        result
    }
}

fn gathering_at(network: &super::Network, node: NodeId) -> &Gathering {
    match &network.nodes[node].kind {
        Kind::Gather(gathering) => gathering,
        _ => unreachable!("only an aggregate owns groups"),
    }
}
