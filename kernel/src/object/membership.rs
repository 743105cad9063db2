//! Membership of objects in collections.
//!
//! Any object can serve as a collection. Membership is kept with the member, so it is local to a
//! world as a slot is, joining and testing take constant time, and a change of membership is a change
//! of the member in the log. A [roster](super::roster) finds the members of a collection.

use std::num::NonZeroU64;

use smallvec::SmallVec;
use triomphe::Arc;

use super::{Layer, Objects};
use crate::log::Tick;
use crate::{Env, ObjectId, Result};

/// Some collections that objects join together, and that all those objects share one note of.
#[derive(Clone)]
pub struct Collections(Arc<Joined>);

/// Each collection with the moment when the object joined it, or `None` for [`Memberships::since`].
type Joined = SmallVec<[(ObjectId, Option<NonZeroU64>); 2]>;

impl Collections {
    pub(super) fn iter(&self) -> impl Iterator<Item = ObjectId> {
        self.0.iter().map(|(collection, _)| *collection)
    }
    /// These, which all differ.
    pub fn of(collections: impl IntoIterator<Item = ObjectId>) -> Self {
        Self(Arc::new(
            collections
                .into_iter()
                .map(|collection| (collection, None))
                .collect(),
        ))
    }
}

/// The collections that an object is in at its origin.
#[derive(Clone)]
pub(crate) struct Memberships {
    collections: Collections,
    since: Tick,
}

impl Memberships {
    pub(super) fn new(collections: Collections, since: Tick) -> Self {
        Self { collections, since }
    }

    /// `None` if there are none.
    pub(super) fn of(all: impl IntoIterator<Item = (ObjectId, Tick)>) -> Option<Self> {
        let dated = |(collection, tick)| (collection, NonZeroU64::new(tick));
        let joined = Joined::from_iter(all.into_iter().map(dated));
        (!joined.is_empty()).then(|| Self::new(Collections(Arc::new(joined)), 0))
    }

    /// Each collection, and when the object joined it.
    #[inline]
    pub(super) fn iter(&self) -> impl Iterator<Item = (ObjectId, Tick)> {
        let joined = self.collections.0.iter();
        joined.map(|&(collection, tick)| (collection, tick.map_or(self.since, u64::from)))
    }

    #[inline]
    pub(super) fn position_among(&self, all: &[Collections]) -> Option<usize> {
        (all.iter()).position(|other| Arc::ptr_eq(&self.collections.0, &other.0))
    }
}

impl Env {
    /// Puts `member` into `collection` in the current world. Answers whether it was new there.
    pub fn add_member(&mut self, collection: ObjectId, member: ObjectId) -> Result<bool> {
        self.check_object(collection)?;
        let is_new = !self.is_member(collection, member);
        if is_new {
            let now = self.clock.tick(self.world);
            self.set_membership(collection, member, Some(now))?;
        }
        Ok(is_new)
    }

    /// Takes `member` out of `collection` in the current world. Answers whether it was there.
    pub fn remove_member(&mut self, collection: ObjectId, member: ObjectId) -> Result<bool> {
        self.check_object(collection)?;
        self.check_object(member)?;
        let was_there = self.is_member(collection, member);
        if was_there {
            self.set_membership(collection, member, None)?;
        }
        Ok(was_there)
    }

    /// Whether `member` is in `collection` in the current world.
    #[inline]
    pub fn is_member(&self, collection: ObjectId, member: ObjectId) -> bool {
        self.joined(collection, member).is_some()
    }

    /// The members of any of `collections` in the current world, in the order in which they joined.
    pub fn members(&self, collections: &[ObjectId]) -> Vec<ObjectId> {
        let mut members: Vec<(Tick, ObjectId)> = (self.objects.candidates(collections).into_iter())
            .filter_map(|member| {
                let joined = collections.iter().filter_map(|&c| self.joined(c, member));
                Some((joined.min()?, member))
            })
            .collect();
        members.sort_unstable();
        members.dedup();
        members.into_iter().map(|(_, member)| member).collect()
    }

    #[inline]
    fn joined(&self, collection: ObjectId, member: ObjectId) -> Option<Tick> {
        let mut layers = self.layers(member, self.seen(member)?);
        layers.find_map(|layer| match layer {
            Layer::Origin => {
                let all = self.objects.memberships.get(member.index())?;
                all.iter()
                    .find(|(c, _)| *c == collection)
                    .map(|(_, tick)| Some(tick))
            }
            Layer::Version(version) => {
                let mut all = version.memberships.iter();
                all.find(|(c, _)| *c == collection).map(|(_, tick)| *tick)
            }
        })?
    }

    pub(super) fn set_membership(
        &mut self,
        collection: ObjectId,
        member: ObjectId,
        joined: Option<Tick>,
    ) -> Result<()> {
        if self.is_native(self.stored(member)?) {
            let Objects {
                stored,
                memberships,
                ..
            } = &mut *self.objects;
            let all = memberships.entry(member.index());
            let others = (all.iter().flat_map(Memberships::iter))
                .filter(|(held, _)| *held != collection && stored.get(held.0).is_some());
            *all = Memberships::of(others.chain(joined.map(|tick| (collection, tick))));
        } else {
            let all = &mut self.version_mut(member).memberships;
            all.retain(|(held, _)| *held != collection);
            all.push((collection, joined));
        }
        if joined.is_some() {
            self.objects.enlist(collection, member);
        }
        self.log_change(member);
        Ok(())
    }
}
