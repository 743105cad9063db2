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
use super::witness::Ground;
use crate::rule::blame;
use crate::rule::form::Fold;
use crate::tally::Tally;

pub(crate) type GroupId = Id<Group>;

#[derive(Clone, Default)]
pub(crate) struct Groups {
    pub(super) all: Pool<Group>,
    by_key: Map<(TokenId, Tuple), GroupId>,
    pub(super) by_owner: Buckets<TokenId, OfOwner>,
    /// Groups whose result may be out of date, and some that have gone since.
    pub(super) stale: Vec<GroupId>,
    /// How many of those are known to have no conclusion resting on their result.
    pub(super) idle: usize,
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
    /// Whether it has lost a member that its result may have been founded on.
    pub(super) is_shaken: bool,
    /// Whether its result is about to go with members that have no well-founded support. What has rested on it goes
    /// along with those, so nothing else would show that it must not linger.
    pub(super) is_unfounded: bool,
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
                is_shaken: false,
                is_unfounded: false,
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
            let memory = &mut **self.memory;
            let group = &memory.groups.all[id];
            let is_extreme = matches!(
                gathering_at(self.network, memory.tokens[group.owner].node).fold,
                Fold::Min | Fold::Max
            );
            let result = group
                .output
                .and_then(|entry| memory.entries[entry].values.last());
            let operand = places
                .last()
                .map(|&place| memory.value(Partial::of(token), place));
            let is_shaken = memory.has_supports() && (!is_extreme || operand == result);
            memory.groups.touch(id).is_shaken |= is_shaken;
            self.memory.disenrol(self.network, token, id, places);
        }
    }

    /// Brings all results up to date, those of earlier and inner aggregates first.
    #[inline]
    pub(crate) fn settle_aggregates(&mut self) {
        self.memory.groups.idle = 0;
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

    /// Brings the results up to date that conclusions rest on, so that those go as soon as they should.
    #[inline]
    pub(crate) fn settle_supporting_aggregates(&mut self) {
        while self.memory.groups.idle < self.memory.groups.stale.len() {
            let Groups { stale, idle, .. } = &mut self.memory.groups;
            let new = stale.split_off(*idle);
            let (mut supporting, idle): (Vec<_>, Vec<_>) =
                new.into_iter().partition(|&id| self.is_supporting(id));
            let (Groups { all, stale, .. }, tokens) =
                (&mut self.memory.groups, &self.memory.tokens);
            stale.extend(idle);
            supporting.sort_by_key(|&id| self.network.nodes[tokens[all[id].owner].node].born);
            self.memory.groups.idle = self.memory.groups.stale.len();
            for group in supporting {
                self.publish(group);
                self.settle_negations();
            }
        }
    }

    fn is_supporting(&self, id: GroupId) -> bool {
        let memory = &self.memory;
        let Some(group) = memory
            .groups
            .all
            .get(id)
            .filter(|group| group.is_unfounded || memory.has_supports())
        else {
            return false;
        };
        // Inside a negation or another aggregate, the lack of a result can be what they rest on.
        group.is_unfounded
            || self.network.is_inner(memory.tokens[group.owner].node)
            || !self
                .supports_below(Vec::new(), vec![Ground::Result(id)], |ground| {
                    ground == Ground::Result(id)
                })
                .is_empty()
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
        let group = &mut self.memory.groups.all[id];
        let shaken = group.members.first.filter(|_| group.is_shaken);
        (group.is_stale, group.is_shaken, group.is_unfounded) = (false, false, false);
        let result = self.result(id, gathering).unwrap_or_else(|error| {
            self.memory
                .note_fault(blame(error, &network.nodes[node].rule, Vec::new()));
            None
        });
        if old.and_then(|old| self.memory.entries[old].values.last()) == result.as_ref() {
            return self.memory.shaken.extend(shaken);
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

    /// Whether some of a group's members alone give the result that it has.
    pub(super) fn is_result_of(&mut self, id: GroupId, members: &[TokenId]) -> bool {
        let (memory, mut tally) = (&self.memory, Tally::default());
        let group = &memory.groups.all[id];
        let gathering = gathering_at(self.network, memory.tokens[group.owner].node);
        let operands = members.iter().map(|&member| {
            match &self.network.nodes[memory.tokens[member].node].kind {
                Kind::Contribute(_, places) => places
                    .get(gathering.keys)
                    .map(|&place| memory.value(Partial::of(member), place).clone()),
                _ => None,
            }
        });
        let operands = Vec::from_iter(operands);
        operands
            .iter()
            .for_each(|operand| tally.count(&gathering.fold, operand.clone(), true));
        let result = tally.result(self.env, &gathering.fold, || {
            operands.into_iter().flatten().collect()
        });
        let held = group
            .output
            .and_then(|entry| memory.entries[entry].values.last());
        (gathering.keys == 0 || !members.is_empty())
            && result.is_ok_and(|result| result.as_ref() == held)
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
