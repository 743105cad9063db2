//! Making, replacing and deleting a plain object whole.
//!
//! While nothing is customised for an object, making it slot by slot comes to storing its contents. Each write here
//! takes the `reader` that makes it, if one does. That need not be told of what it has just done, so the change is
//! logged only for others.

use super::{Collections, Contents, Memberships, Stored};
use crate::plumbing::undo::Step;
use crate::{Env, ObjectId, Result, WorldId};

#[doc(hidden)]
impl Env {
    /// Whether `object` has only the standard operations, and no demon.
    #[inline]
    pub fn is_plain(&self, object: ObjectId) -> bool {
        self.customs.operations == 0 || self.customs_of(object).operations == 0
    }

    /// Makes an object of a [plain draft](Self::is_plain_draft) in some collections.
    #[inline]
    pub fn store_whole(
        &mut self,
        reader: Option<ObjectId>,
        contents: Contents,
        collections: Collections,
    ) -> Result<ObjectId> {
        self.check_room_for_object()?;
        self.put_to_use(contents.language)?;
        let objects = self.objects.unsaved();
        let object = ObjectId(objects.stored.insert(Stored {
            origin: self.world.0.index,
            language: contents.language.0.index,
            slots: contents.slots,
        }));
        let memberships = Memberships::new(collections, self.clock.tick(self.world));
        *objects.memberships.entry(object.index()) = Some(memberships);
        self.undo.note(&mut self.objects, Step::Made(object));
        if self.world != WorldId::ROOT {
            self.list_as_touched(object);
        }
        self.log_past(reader, object, true);
        Ok(object)
    }

    /// The contents of an object that was [stored whole](Self::store_whole) in one of `collections`, and the
    /// position of that. `None` unless that is plainly all there is to the object, and also its view.
    #[inline]
    pub fn whole(
        &self,
        object: ObjectId,
        collections: &[Collections],
    ) -> Option<(Contents, usize)> {
        let stored = self.own_without_details(object)?;
        let position =
            (self.objects.memberships.get(object.index())?).position_among(collections)?;
        let contents = Contents {
            language: self.languages.at(stored.language),
            slots: stored.slots.clone(),
        };
        self.is_plain_draft(&contents)
            .then_some((contents, position))
    }

    /// Gives a [plain](Self::is_plain) object other contents of its kind. Answers false, and does nothing, unless it
    /// is the current world's own and no clone.
    #[inline]
    pub fn replace_whole(
        &mut self,
        reader: Option<ObjectId>,
        object: ObjectId,
        contents: &Contents,
    ) -> bool {
        let is_own = self.own_without_details(object).is_some();
        if is_own && let Some(stored) = self.objects.stored.get_mut(object.0) {
            stored.slots = contents.slots.clone();
            self.log_past(reader, object, false);
        }
        is_own
    }

    /// Deletes a [plain](Self::is_plain) object that the current world has.
    #[inline]
    pub fn delete_whole(&mut self, reader: Option<ObjectId>, object: ObjectId) -> Result<()> {
        self.take_out(object)?;
        self.log_past(reader, object, false);
        Ok(())
    }

    /// Whether `object` is sure to be in no collection, in any world.
    #[inline]
    pub fn is_in_no_collection(&self, object: ObjectId) -> bool {
        let versions = self.objects.versions.get(object.index());
        self.objects.memberships.get(object.index()).is_none()
            && versions.is_none_or(|versions| {
                let mut all = versions.by_world.unordered();
                versions.by_world.len() <= 2
                    && all.all(|(_, version)| version.memberships.is_empty())
            })
    }

    #[inline]
    fn own_without_details(&self, object: ObjectId) -> Option<&Stored> {
        let stored = self.objects.stored.get(object.0)?;
        (self.is_native(stored) && self.details(object).is_none()).then_some(stored)
    }
}
