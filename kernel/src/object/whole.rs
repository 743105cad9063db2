//! Making, replacing and deleting a plain object whole, for a reader of the log.
//!
//! While nothing is customised for an object, making it slot by slot comes to storing its contents. The reader
//! need not be told of what it has just done, so the change is logged only if there are others.

use super::{Contents, Stored};
use crate::{Env, ObjectId, Result};

impl Env {
    /// Whether `object` has only the standard operations, and no demon.
    #[doc(hidden)]
    #[inline]
    pub fn is_plain(&self, object: ObjectId) -> bool {
        self.customs.operations == 0 || self.customs_of(object).operations == 0
    }

    /// Makes an object of a [plain draft](Self::is_plain_draft) in some collections. If a `reader` makes it and
    /// knows of it, it is not told.
    #[doc(hidden)]
    #[inline]
    pub fn store_whole(
        &mut self,
        reader: Option<ObjectId>,
        contents: Contents,
        collections: [ObjectId; 2],
    ) -> Result<ObjectId> {
        self.check_room_for_object()?;
        self.put_to_use(contents.language)?;
        let (origin, language) = (self.world.0.index, contents.language.0.index);
        let object = ObjectId(self.objects.stored.insert(Stored {
            origin,
            language,
            slots: contents.slots,
        }));
        let now = self.clock.tick(self.world);
        *self.objects.memberships.entry(object.index()) =
            Some(collections.map(|collection| (collection, now)).into());
        self.note_touched(object);
        match reader {
            Some(reader) => self.log_for_others(reader, object, true),
            None => self.log_creation(object),
        }
        Ok(object)
    }

    /// Gives a [plain](Self::is_plain) object other contents of its kind. Answers false,
    /// and does nothing, unless it is the current world's own and no clone.
    #[doc(hidden)]
    #[inline]
    pub fn replace_whole(
        &mut self,
        reader: ObjectId,
        object: ObjectId,
        contents: &Contents,
    ) -> bool {
        let is_own = self.details(object).is_none()
            && self
                .objects
                .stored
                .get(object.0)
                .is_some_and(|stored| self.is_native(stored));
        let stored = is_own
            .then(|| self.objects.stored.get_mut(object.0))
            .flatten();
        let Some(stored) = stored else { return false };
        stored.slots = contents.slots.clone();
        self.log_for_others(reader, object, false);
        true
    }

    /// Deletes a [plain](Self::is_plain) object that the current world has.
    #[doc(hidden)]
    #[inline]
    pub fn delete_whole(&mut self, reader: ObjectId, object: ObjectId) -> Result<()> {
        self.take_out(object)?;
        self.log_for_others(reader, object, false);
        Ok(())
    }

    /// Whether `object` is sure to be in no collection, in any world.
    #[doc(hidden)]
    #[inline]
    pub fn is_in_no_collection(&self, object: ObjectId) -> bool {
        let versions = self.objects.versions.get(object.index());
        self.objects.memberships.get(object.index()).is_none()
            && versions.is_none_or(|versions| {
                versions.by_world.len() <= 2
                    && versions
                        .by_world
                        .unordered()
                        .all(|(_, version)| version.memberships.is_empty())
            })
    }
}
