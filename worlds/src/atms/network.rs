//! Nodes, justifications, and the spreading of labels along them.

use std::collections::VecDeque;

use o3_kernel::store::{Map, Table};

use super::Belief;
use super::sets::{Family, Set};
use crate::WorldError;

/// A justification whose consequent is this is of a contradiction, and its label is the nogoods.
pub(super) const FALSITY: u32 = 0;

#[derive(Clone, Default)]
pub(super) struct Node {
    pub(super) belief: Option<Belief>,

    /// It may still hold sets that have since been found inconsistent.
    pub(super) label: Family,
    /// The justifications that it is an antecedent of, each with its consequent.
    pub(super) uses: im::Vector<(Set, u32)>,
}

#[derive(Clone)]
pub(super) struct Network {
    pub(super) nodes: Table<Node>,
    pub(super) numbers: Map<Belief, u32>,
    pub(super) justifications: Map<(Set, u32), ()>,
    /// Facts that hold under no assumption and have no node. Their labels can never change, so no justification
    /// needs to name them, and they can be forgotten when they go.
    pub(super) certain: Map<Belief, ()>,
    pub(super) budget: usize,
}

impl Network {
    pub(super) fn new(budget: usize) -> Self {
        let (nodes, numbers, justifications, certain) = Default::default();
        Self {
            nodes,
            numbers,
            justifications,
            certain,
            budget,
        }
    }

    /// Tidies up after a copy has been dropped.
    pub(super) fn settle(&mut self) {
        self.nodes.settle();
        self.numbers.settle();
        self.justifications.settle();
        self.certain.settle();
    }

    pub(super) fn number(&mut self, belief: &Belief) -> u32 {
        let next = self.numbers.len() as u32 + 1;
        let number = *self.numbers.get_or_insert_with(belief.clone(), || next);
        if number == next {
            self.node_mut(number).belief = Some(belief.clone());
            if self.certain.remove(belief).is_some() {
                self.node_mut(number).label = Family(vec![Set::default()]);
            }
        }
        number
    }

    pub(super) fn is_certain(&self, belief: &Belief) -> bool {
        self.certain.get(belief).is_some()
    }

    pub(super) fn node_mut(&mut self, number: u32) -> &mut Node {
        self.nodes.entry(number).get_or_insert_default()
    }

    fn sets(&self, number: u32) -> &[Set] {
        self.nodes.get(number).map_or(&[], |node| &node.label.0)
    }

    pub(super) fn nogoods(&self) -> &[Set] {
        self.sets(FALSITY)
    }

    pub(super) fn is_consistent(&self, set: &Set) -> bool {
        !self.nogoods().iter().any(|nogood| nogood.is_within(set))
    }

    pub(super) fn label(&self, number: u32) -> Family {
        Family(
            self.sets(number)
                .iter()
                .filter(|set| self.is_consistent(set))
                .cloned()
                .collect(),
        )
    }

    pub(super) fn assume(&mut self, number: u32) -> Result<(), WorldError> {
        self.spread(number, Family(vec![Set::of([number])]))
    }

    pub(super) fn justify(&mut self, antecedents: Set, consequent: u32) -> Result<(), WorldError> {
        let justification = (antecedents.clone(), consequent);
        if self.justifications.get(&justification).is_some() {
            return Ok(());
        }
        for &antecedent in &*antecedents.0 {
            self.node_mut(antecedent)
                .uses
                .push_back(justification.clone());
        }
        self.justifications.insert(justification, ());
        let sets = self.weave(Family(vec![Set::default()]), antecedents.0.iter().copied())?;
        self.spread(consequent, sets)
    }

    /// Each of `sets`, with one set from the label of each antecedent.
    fn weave(
        &self,
        mut sets: Family,
        mut antecedents: impl Iterator<Item = u32>,
    ) -> Result<Family, WorldError> {
        while let Some(antecedent) = antecedents.next().filter(|_| !sets.0.is_empty()) {
            let (label, mut woven) = (self.label(antecedent), Family::default());
            for union in sets
                .0
                .iter()
                .flat_map(|set| label.0.iter().map(|other| set.union(other)))
            {
                if self.is_consistent(&union) && woven.add(&union) {
                    self.check(&woven)?;
                }
            }
            sets = woven;
        }
        Ok(sets)
    }

    /// Adds sets to a label, and what follows from the new ones to others.
    fn spread(&mut self, number: u32, sets: Family) -> Result<(), WorldError> {
        let mut pending = VecDeque::from([(number, sets)]);
        while let Some((number, mut new)) = pending.pop_front() {
            let mut label = if number == FALSITY {
                Family(self.nogoods().to_vec())
            } else {
                self.label(number)
            };
            new.0
                .retain(|set| self.is_consistent(set) && label.add(set));
            if new.0.is_empty() {
                continue;
            }
            self.check(&label)?;
            let node = self.node_mut(number);
            node.label = label;
            for (antecedents, consequent) in node.uses.clone() {
                let others = antecedents
                    .0
                    .iter()
                    .copied()
                    .filter(|&other| other != number);
                pending.push_back((consequent, self.weave(new.clone(), others)?));
            }
        }
        Ok(())
    }

    fn check(&self, family: &Family) -> Result<(), WorldError> {
        let limit = self.budget;
        if family.0.len() > limit {
            Err(WorldError::TooManyLabels { limit })
        } else {
            Ok(())
        }
    }
}
