//! What the matcher has worked out only to be faster. Any of it may be dropped at any time, and no image holds it.

use std::sync::Arc;

use o3_kernel::LanguageId;
use o3_kernel::store::{Map, Table};

use super::lazy::Habit;
use super::memory::Memory;
use super::range::{Bucket, RangeIndex};
use crate::compile::network::{AlphaId, NodeId};
use crate::compile::reach::Reach;
use crate::items::FactId;

#[derive(Clone, Default)]
pub(crate) struct Caches {
    /// The alphas whose entries have been seen to make many matches.
    pub(super) habits: Table<Habit>,
    pub(super) reaches: Table<Arc<Reach>>,
    pub(super) ranges: Map<Bucket, RangeIndex>,
    /// How many points those have been given.
    pub(super) points: usize,
    /// For an alpha with many readers, those that may have tokens, oldest first.
    pub(super) linked: Table<Arc<Vec<NodeId>>>,
    /// Facts by their numbers, some of which have gone, and the last number that has been looked at.
    pub(super) numbered: (Map<u64, FactId>, u64),
    /// How often each index that is not there yet would have helped.
    wishes: Map<Wish, u32>,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) enum Wish {
    Range(Bucket),
    Links(AlphaId),
    /// An index on some slots of a kind, with the hash of their names.
    Slots(LanguageId, u64),
}

impl Caches {
    /// Drops all that depends on the rules.
    pub(crate) fn forget_rules(&mut self) {
        let Self {
            numbered, wishes, ..
        } = std::mem::take(self);
        *self = Self {
            numbered,
            wishes,
            ..Self::default()
        };
    }
}

impl Memory {
    /// Counts a wish, and answers whether it has now been made so often that building the index pays.
    pub(crate) fn is_worth_building(&mut self, wish: Wish, usual_patience: u32) -> bool {
        let wishes = &mut self.caches.wishes;
        if wishes.len() > 256 + self.alpha.entries.len() / 8 {
            *wishes = Map::default();
        }
        let count = wishes.get_or_insert_with(wish, || 0);
        *count = count.saturating_add(1);
        *count > self.agenda.shortcuts.threshold(usual_patience) && wishes.remove(&wish).is_some()
    }
}
