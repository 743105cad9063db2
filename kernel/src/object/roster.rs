//! Finding the members of a collection.
//!
//! Membership is kept with the member. So that a listing need not look at every object, each collection also has a
//! *roster* of those that have joined it in any world. It may name some that have left, and is tidied as it grows.

use super::{Collections, Objects};
use crate::store::Stack;
use crate::{Env, ObjectId};

#[derive(Clone)]
pub(super) struct Roster {
    collection: ObjectId,
    /// `None` for a fact base, and for any collection that has had a good part of all objects.
    joined: Option<Stack<ObjectId>>,
    /// The length at which it is next tidied.
    due: usize,
}

impl Objects {
    fn roster(&self, collection: ObjectId) -> Option<&Roster> {
        self.rosters
            .get(collection.index())
            .filter(|roster| roster.collection == collection)
    }

    fn set_roster(&mut self, collection: ObjectId, joined: Option<Stack<ObjectId>>) {
        let due = 2 * joined.as_ref().map_or(0, Stack::len) + 16;
        *self.rosters.entry(collection.index()) = Some(Roster {
            collection,
            joined,
            due,
        });
    }

    /// Notes that `member` has joined `collection` in some world.
    pub(super) fn enlist(&mut self, collection: ObjectId, member: ObjectId) {
        match self.roster(collection) {
            Some(Roster { joined: None, .. }) => return,
            Some(Roster {
                joined: Some(joined),
                due,
                ..
            }) if joined.len() >= *due => {
                let is_in = |object: &ObjectId| {
                    self.stored.get(object.0).is_some()
                        && self
                            .collections_of(object.index())
                            .any(|held| held == collection)
                };
                let mut kept = Vec::from_iter(joined.iter().copied().filter(is_in));
                kept.sort_unstable();
                kept.dedup();
                let is_most = kept.len() > 1024.max(self.stored.len() / 16);
                self.set_roster(collection, (!is_most).then(|| kept.into_iter().collect()));
            }
            Some(_) => {}
            // Its place may be another collection's by now.
            None if self.stored.get(collection.0).is_none() => return,
            None => self.set_roster(collection, Some(Stack::default())),
        }
        if let Some(Roster {
            joined: Some(joined),
            ..
        }) = self.rosters.entry(collection.index())
        {
            joined.push(member);
        }
    }

    /// Enlists an object whose memberships have been put in place whole.
    pub(crate) fn enlist_everywhere(&mut self, member: ObjectId) {
        let collections =
            smallvec::SmallVec::<[_; 4]>::from_iter(self.collections_of(member.index()));
        collections
            .into_iter()
            .for_each(|collection| self.enlist(collection, member));
    }

    /// All members of `collections` in any world, among other objects and some of them twice.
    pub(super) fn candidates(&self, collections: &[ObjectId]) -> Vec<ObjectId> {
        let mut all = Vec::new();
        for roster in collections
            .iter()
            .filter_map(|&collection| self.roster(collection))
        {
            match &roster.joined {
                Some(joined) => all.extend(joined.iter()),
                None => return self.stored.iter().map(|(key, _)| ObjectId(key)).collect(),
            }
        }
        all
    }
}

impl Env {
    /// Must be called before objects are [stored whole](Self::store_whole) in `collections`.
    #[doc(hidden)]
    pub fn expect_whole_members(&mut self, collections: &Collections) {
        for collection in collections.iter() {
            if self
                .objects
                .roster(collection)
                .is_none_or(|roster| roster.joined.is_some())
            {
                self.objects.set_roster(collection, None);
            }
        }
    }
}
