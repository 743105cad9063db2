//! Sets of assumptions, and families of them in which none contains another.

use std::sync::Arc;

/// The numbers of some nodes, in order.
#[derive(Clone, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(super) struct Set(pub(super) Arc<[u32]>);

impl Set {
    pub(super) fn of(members: impl IntoIterator<Item = u32>) -> Self {
        let mut members = Vec::from_iter(members);
        members.sort_unstable();
        members.dedup();
        Self(members.into())
    }

    pub(super) fn union(&self, other: &Self) -> Self {
        Self::of(self.0.iter().chain(&*other.0).copied())
    }

    pub(super) fn is_within(&self, other: &Self) -> bool {
        let mut rest = other.0.iter();
        self.0.len() <= other.0.len()
            && self
                .0
                .iter()
                .all(|member| rest.find(|held| *held >= member) == Some(member))
    }

    pub(super) fn meets(&self, other: &Self) -> bool {
        self.0
            .iter()
            .any(|member| other.0.binary_search(member).is_ok())
    }
}

#[derive(Clone, Default)]
pub(super) struct Family(pub(super) Vec<Set>);

impl Family {
    /// Whether one of its sets is within `set`.
    pub(super) fn covers(&self, set: &Set) -> bool {
        self.0.iter().any(|held| held.is_within(set))
    }

    /// Adds a set in place of those that contain it, unless it is covered. Answers whether it was added.
    pub(super) fn add(&mut self, set: &Set) -> bool {
        let is_new = !self.covers(set);
        if is_new {
            self.0.retain(|held| !set.is_within(held));
            self.0.push(set.clone());
        }
        is_new
    }

    /// The smallest first.
    pub(super) fn sorted(mut self) -> Vec<Set> {
        self.0
            .sort_by(|a, b| a.0.len().cmp(&b.0.len()).then_with(|| a.cmp(b)));
        self.0
    }

    /// The minimal sets that meet all of these, unless there come to be more than `limit`.
    pub(super) fn hitting_sets(&self, limit: usize) -> Option<Self> {
        let mut hitting = vec![Set::default()];
        for conflict in &self.0 {
            let (kept, missing): (Vec<_>, Vec<_>) =
                hitting.into_iter().partition(|set| set.meets(conflict));
            let (kept, mut grown) = (Self(kept), Vec::new());
            for set in &missing {
                let larger = conflict
                    .0
                    .iter()
                    .map(|&member| set.union(&Set::of([member])));
                grown.extend(larger.filter(|larger| !kept.covers(larger)));
                if kept.0.len() + grown.len() > limit {
                    return None;
                }
            }
            hitting = [kept.0, grown].concat();
        }
        Some(Self(hitting))
    }
}
