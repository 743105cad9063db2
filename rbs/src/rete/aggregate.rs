//! Aggregates: a result for each group of matches, kept up to date by what is added and taken away.
//!
//! Results are worked out only when the agenda is wanted, so loading a million facts makes one
//! result and not a million.

use o3_kernel::{Result, Value};

use super::Rete;
use super::memory::Memory;
use super::witness::Ground;
use crate::beta::groups::Groups;
use crate::compile::column::Taken;
use crate::compile::network::{Kind, NodeId};
use crate::compile::plan::{Aggregation, Place};
use crate::compile::shape::Tuple;
use crate::items::{Entry, EntryId, GroupId, Hold, Origin, Partial, TokenId};
use crate::rule::blame;
use crate::rule::form::Fold;
use crate::rule::tally::Tally;

impl Memory {
    pub(crate) fn add_member(
        &mut self,
        network: &crate::compile::network::Network,
        token: TokenId,
        group: GroupId,
        places: &[Place],
    ) {
        self.count_in(network, token, group, places, true);
        let born = self.beta.tokens[token].born();
        self.beta.tokens.set_hold(token, Hold::MemberOf(group));
        self.groups.all[group]
            .members
            .insert_from_back(&mut self.beta.tokens, token, |other| other.born() > born);
    }

    pub(crate) fn remove_member(
        &mut self,
        network: &crate::compile::network::Network,
        token: TokenId,
        group: GroupId,
        places: &[Place],
    ) {
        self.count_in(network, token, group, places, false);
        self.groups.all[group]
            .members
            .remove(&mut self.beta.tokens, token);
    }

    fn count_in(
        &mut self,
        network: &crate::compile::network::Network,
        token: TokenId,
        group: GroupId,
        places: &[Place],
        is_added: bool,
    ) {
        let aggregation =
            aggregation_at(network, self.beta.tokens[self.groups.all[group].owner].node);
        let operand = places
            .get(aggregation.keys)
            .map(|&place| self.value(Partial::of(token), place).clone());
        self.groups.all[group]
            .tally
            .count(&aggregation.fold, operand, is_added);
    }

    /// Makes the entry that is the result of a group.
    pub(crate) fn set_output(&mut self, group: GroupId, result: Value, stamp: u64) -> EntryId {
        let mut values = self.groups.all[group].key.clone();
        values.push(result);
        let entry =
            self.alpha
                .entries
                .insert(Entry::new(Origin::Group(group), Taken::own(values), stamp));
        *self.groups.all[group].output.insert(entry)
    }

    /// The matches that the result of an aggregate comes of.
    pub(crate) fn contributors(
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
            .flat_map(|group| group.members.iter(&self.beta.tokens))
    }
}

impl Rete<'_> {
    /// Without keys there is one group, even while it is empty.
    pub(crate) fn open_groups(&mut self, owner: TokenId, aggregation: &Aggregation) {
        if aggregation.keys == 0 {
            let born = self.memory.tick();
            let group = self.memory.groups.find_or_open(owner, Tuple::new(), born);
            self.memory.groups.touch(group);
        }
    }

    pub(crate) fn close_groups(&mut self, owner: TokenId) {
        while let Some(group) = self.memory.groups.by_owner.get(&owner).first {
            self.close(group);
        }
    }

    pub(super) fn close(&mut self, id: GroupId) {
        let output = self.memory.groups.remove(id).output;
        output
            .into_iter()
            .for_each(|entry| self.remove_entry(entry));
    }

    pub(crate) fn contribute(&mut self, token: TokenId, owner: NodeId, places: &[Place]) {
        let memory = &mut *self.memory;
        let key = memory.values(
            Partial::of(token),
            &places[..aggregation_at(self.network, owner).keys],
        );
        let id = memory.groups.find_or_open(
            memory.beta.ancestor_at(token, owner),
            key,
            memory.beta.tokens[token].born(),
        );
        memory.groups.touch(id);
        memory.add_member(self.network, token, id, places);
    }

    pub(crate) fn withdraw(&mut self, token: TokenId, places: &[Place]) {
        if let Hold::MemberOf(id) = self.memory.beta.tokens.hold(token) {
            let memory = &mut **self.memory;
            let group = &memory.groups.all[id];
            let is_extreme = matches!(
                aggregation_at(self.network, memory.beta.tokens[group.owner].node).fold,
                Fold::Min | Fold::Max
            );
            let result = group
                .output
                .and_then(|entry| memory.alpha.entries[entry].result());
            let operand = places
                .last()
                .map(|&place| memory.value(Partial::of(token), place));
            let has_lost_member =
                memory.support.has_supports() && (!is_extreme || operand == result);
            memory.groups.touch(id).has_lost_member |= has_lost_member;
            self.memory.remove_member(self.network, token, id, places);
        }
    }

    /// Brings all results up to date, those of earlier and inner aggregates first.
    #[inline]
    pub(crate) fn settle_aggregates(&mut self) {
        self.memory.groups.idle = 0;
        while !self.memory.groups.stale.is_empty() {
            let (Groups { all, stale, .. }, tokens) =
                (&mut self.memory.groups, &self.memory.beta.tokens);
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
                (&mut self.memory.groups, &self.memory.beta.tokens);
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
            .filter(|group| group.is_unfounded || memory.support.has_supports())
        else {
            return false;
        };
        // Inside a negation or another aggregate, the lack of a result can be what they rest on.
        group.is_unfounded
            || self.network.is_inner(memory.beta.tokens[group.owner].node)
            || !self
                .supports_below(Vec::new(), vec![Ground::Result(id)], |ground| {
                    ground == Ground::Result(id)
                })
                .is_empty()
    }

    fn publish(&mut self, id: GroupId) {
        self.expand();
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
        let node = self.memory.beta.tokens[owner].node;
        let aggregation = aggregation_at(network, node);
        if group.tally.size == 0 && aggregation.keys > 0 {
            return self.close(id);
        }
        let group = &mut self.memory.groups.all[id];
        let lost_witness = group.members.first.filter(|_| group.has_lost_member);
        (group.is_stale, group.has_lost_member, group.is_unfounded) = (false, false, false);
        let result = self.result(id, aggregation).unwrap_or_else(|error| {
            self.memory
                .note_fault(blame(error, &network.nodes[node].rule, Vec::new()));
            None
        });
        if old.and_then(|old| self.memory.alpha.entries[old].result()) == result.as_ref() {
            return self.memory.support.lost_witness.extend(lost_witness);
        }
        old.into_iter().for_each(|entry| self.remove_entry(entry));
        self.memory.groups.all[id].output = None;
        let stamp = self.memory.tick();
        let entry = result.map(|result| self.memory.set_output(id, result, stamp));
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
    pub(crate) fn results_of(&self, owner: TokenId) -> impl Iterator<Item = EntryId> {
        let groups = &self.memory.groups;
        (groups.by_owner.get(&owner).iter(&groups.all)).filter_map(|group| groups.all[group].output)
    }

    /// Whether some of a group's members alone give the result that it has.
    pub(crate) fn is_result_of(&mut self, id: GroupId, members: &[TokenId]) -> bool {
        let (memory, mut tally) = (&self.memory, Tally::default());
        let group = &memory.groups.all[id];
        let aggregation = aggregation_at(self.network, memory.beta.tokens[group.owner].node);
        let operands = members.iter().map(|&member| {
            match &self.network.nodes[memory.beta.tokens[member].node].kind {
                Kind::Contribute(_, places) => places
                    .get(aggregation.keys)
                    .map(|&place| memory.value(Partial::of(member), place).clone()),
                _ => None,
            }
        });
        let operands = Vec::from_iter(operands);
        operands
            .iter()
            .for_each(|operand| tally.count(&aggregation.fold, operand.clone(), true));
        let result = tally.result(self.env, &aggregation.fold, || {
            operands.into_iter().flatten().collect()
        });
        let held = group
            .output
            .and_then(|entry| memory.alpha.entries[entry].result());
        (aggregation.keys == 0 || !members.is_empty())
            && result.is_ok_and(|result| result.as_ref() == held)
    }

    fn result(&mut self, id: GroupId, aggregation: &Aggregation) -> Result<Option<Value>> {
        let mut tally = std::mem::take(&mut self.memory.groups.all[id].tally);
        let (network, memory) = (self.network, &*self.memory);
        let operand = |token| match &network.nodes[memory.beta.tokens[token].node].kind {
            Kind::Contribute(_, places) => {
                Some(memory.value(Partial::of(token), *places.last()?).clone())
            }
            _ => None,
        };
        let operands = || {
            (memory.groups.all[id].members.iter(&memory.beta.tokens))
                .filter_map(operand)
                .collect()
        };
        let result = tally.result(self.env, &aggregation.fold, operands);
        self.memory.groups.all[id].tally = tally;
        result
    }
}

fn aggregation_at(network: &crate::compile::network::Network, node: NodeId) -> &Aggregation {
    match &network.nodes[node].kind {
        Kind::Aggregate(aggregation) => aggregation,
        _ => unreachable!("only an aggregate owns groups"),
    }
}
