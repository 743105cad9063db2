//! Aggregates: a result for each group of matches, kept up to date by what is added and taken away.
//!
//! Results are worked out only when the agenda is wanted, so loading a million facts makes one
//! result and not a million.

use o3_kernel::store::Map;
use o3_kernel::{Result, Value};

use super::Rete;
use super::link::{Buckets, Id, Link, List, Pool, threads};
use super::memory::{Entry, EntryId, Hold, InNode, Memory, Origin, Partial, TokenId};
use super::network::{Kind, NodeId};
use super::plan::{Gathering, Place};
use super::shape::Tuple;
use crate::rule::blame;
use crate::tally::Tally;

pub(crate) type GroupId = Id<Group>;

#[derive(Clone, Default)]
pub(crate) struct Groups {
    pub(super) all: Pool<Group>,
    by_key: Map<(TokenId, Tuple), GroupId>,
    pub(super) by_owner: Buckets<TokenId, OfOwner>,
    /// Groups whose result may be out of date, and some that have gone since.
    pub(super) stale: Vec<GroupId>,
}

#[derive(Clone)]
pub(crate) struct Group {
    /// It is no later than that of any member.
    pub(super) born: u64,
    pub(super) owner: TokenId,
    pub(super) key: Tuple,
    of_owner: Link<OfOwner>,
    pub(super) members: List<InNode>,
    pub(super) tally: Tally,
    pub(super) output: Option<EntryId>,
    pub(super) is_stale: bool,
}

threads! {
    OfOwner: Group.of_owner,
}

impl Groups {
    pub(super) fn len(&self) -> usize {
        self.all.len()
    }

    pub(super) fn find_or_open(&mut self, owner: TokenId, key: Tuple, born: u64) -> GroupId {
        *self.by_key.get_or_insert_with((owner, key.clone()), || {
            let group = self.all.insert(Group {
                born,
                owner,
                key,
                of_owner: Link::default(),
                members: List::default(),
                tally: Tally::default(),
                output: None,
                is_stale: false,
            });
            self.by_owner
                .at(owner)
                .insert_from_back(&mut self.all, group, |other| other.born > born);
            group
        })
    }

    pub(super) fn remove(&mut self, id: GroupId) -> Group {
        let owner = self.all[id].owner;
        self.by_owner.remove(&owner, &mut self.all, id);
        let group = self.all.remove(id);
        self.by_key.remove(&(owner, group.key.clone()));
        group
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
    pub(super) fn enrol(
        &mut self,
        network: &super::Network,
        token: TokenId,
        group: GroupId,
        places: &[Place],
    ) {
        self.count_in(network, token, group, places, true);
        let born = self.tokens[token].born;
        self.tokens[token].hold = Hold::MemberOf(group);
        self.groups.all[group]
            .members
            .insert_from_back(&mut self.tokens, token, |other| other.born > born);
    }

    pub(super) fn disenrol(
        &mut self,
        network: &super::Network,
        token: TokenId,
        group: GroupId,
        places: &[Place],
    ) {
        self.count_in(network, token, group, places, false);
        self.groups.all[group]
            .members
            .remove(&mut self.tokens, token);
    }

    fn count_in(
        &mut self,
        network: &super::Network,
        token: TokenId,
        group: GroupId,
        places: &[Place],
        is_added: bool,
    ) {
        let gathering = gathering_at(network, self.tokens[self.groups.all[group].owner].node);
        let operand = places
            .get(gathering.keys)
            .map(|&place| self.value(Partial::of(token), place).clone());
        self.groups.all[group]
            .tally
            .count(&gathering.fold, operand, is_added);
    }

    /// Makes the entry that is the result of a group.
    pub(super) fn put_out(&mut self, group: GroupId, result: Value, stamp: u64) -> EntryId {
        let mut values = self.groups.all[group].key.clone();
        values.push(result);
        let entry = self
            .entries
            .insert(Entry::new(Origin::Group(group), values, stamp));
        *self.groups.all[group].output.insert(entry)
    }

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
            let born = self.memory.tick();
            let group = self.memory.groups.find_or_open(owner, Tuple::new(), born);
            self.memory.groups.touch(group);
        }
    }

    pub(super) fn close_groups(&mut self, owner: TokenId) {
        while let Some(group) = self.memory.groups.by_owner.get(&owner).first {
            self.close(group);
        }
    }

    fn close(&mut self, id: GroupId) {
        let output = self.memory.groups.remove(id).output;
        output
            .into_iter()
            .for_each(|entry| self.remove_entry(entry));
    }

    pub(super) fn contribute(&mut self, token: TokenId, owner: NodeId, places: &[Place]) {
        let memory = &mut *self.memory;
        let key = memory.values(
            Partial::of(token),
            &places[..gathering_at(self.network, owner).keys],
        );
        let id = memory.groups.find_or_open(
            memory.ancestor_at(token, owner),
            key,
            memory.tokens[token].born,
        );
        memory.groups.touch(id);
        memory.enrol(self.network, token, id, places);
    }

    pub(super) fn withdraw(&mut self, token: TokenId, places: &[Place]) {
        if let Hold::MemberOf(id) = self.memory.tokens[token].hold {
            self.memory.groups.touch(id);
            self.memory.disenrol(self.network, token, id, places);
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
        self.memory.groups.all[id].output = None;
        let stamp = self.memory.tick();
        let entry = result.map(|result| self.memory.put_out(id, result, stamp));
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
