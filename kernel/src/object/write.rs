//! Changing what is stored. Every change to an object passes through here and is logged.

use triomphe::Arc;

use crate::{Env, ErrorKind, ObjectId, Result, Symbol, Values, WorldId};

use crate::plumbing::undo::Step;

impl Env {
    /// Gives a slot these values in the current world.
    #[inline]
    pub(crate) fn store_slot(
        &mut self,
        object: ObjectId,
        slot: &Symbol,
        values: Values,
    ) -> Result<()> {
        let stored = self.stored(object)?;
        if !self.is_native(stored) {
            self.protocol_of(object)?.check_slot(slot)?;
            self.change_inherited(object, slot, Some(values))?;
        } else {
            let emptied = values.is_empty();
            let cell = (stored.slots.row()).and_then(|row| row.layout()?.position(slot));
            if let Some(position) = cell {
                let old = self
                    .objects
                    .unsaved()
                    .replace_cell(object, position, values);
                let step = Step::Wrote(object, position, old.unwrap_or_default());
                self.undo.note(&mut self.objects, step);
            } else {
                let stored = self.objects.stored.get_mut(object.0);
                if !stored.is_some_and(|stored| stored.slots.put(slot, values)) {
                    return Err(self.protocol_of(object)?.unknown_slot(slot));
                }
            }
            if emptied {
                self.mask(object, slot);
            }
        }
        self.log_change(object);
        Ok(())
    }

    /// Deletes a slot, and its options, in the current world. Returns the values it had.
    pub(crate) fn unstore_slot(
        &mut self,
        object: ObjectId,
        slot: &Symbol,
    ) -> Result<Option<Values>> {
        let protocol = self.protocol_of(object)?;
        let fixed = protocol.blank.is_fixed();
        if fixed && protocol.blank.get(slot).is_some() {
            let (language, slot) = (protocol.name.clone(), slot.clone());
            return Err(ErrorKind::FixedSlot { language, slot }.into());
        }
        let Some(values) = self.stored_slot(object, slot)?.cloned() else {
            return protocol.check_slot(slot).map(|()| None);
        };
        self.clear_options(object, Some(slot))?;
        if self.is_native(self.stored(object)?) {
            if !fixed && let Some(stored) = self.objects.stored.get_mut(object.0) {
                stored.slots.remove(slot);
            }
            self.mask(object, slot);
        } else {
            self.change_inherited(object, slot, None)?;
        }
        self.log_change(object);
        Ok(Some(values))
    }

    fn mask(&mut self, object: ObjectId, slot: &Symbol) {
        if self.details(object).is_some_and(|d| d.prototype.is_some()) {
            self.details_mut(object).masked.insert(slot.clone(), ());
        }
    }

    /// Deletes an object from the current world and its subworlds.
    pub(crate) fn unstore_object(&mut self, object: ObjectId) -> Result<()> {
        self.take_out(object)?;
        self.log_change(object);
        Ok(())
    }

    /// Deletes an object from the current world. The caller logs that.
    #[inline]
    pub(super) fn take_out(&mut self, object: ObjectId) -> Result<()> {
        if !self.is_native(self.stored(object)?) {
            let (world, contents) = (self.world, self.contents_before(object)?);
            self.versions_mut(object).delete(world, contents);
        } else if self.world == WorldId::ROOT || !self.is_tentative() {
            self.erase(object);
        } else if let Some(stored) = self.objects.stored.get_mut(object.0) {
            stored.origin = super::LIMBO;
        }
        Ok(())
    }

    /// Forgets all that `world` did to an object, which is the whole object if it was made there.
    pub(crate) fn forget_in(&mut self, world: WorldId, object: ObjectId) {
        let Some(stored) = self.objects.stored.get(object.0) else {
            return;
        };
        if stored.origin == world.0.index {
            self.erase(object);
        } else if let Some(versions) = self.objects.versions.entry(object.index()) {
            versions.forget(world);
            if versions.by_world.is_empty() {
                self.objects.versions.remove(object.index());
            }
        }
    }

    /// Removes an object from all worlds, without a word to the log.
    pub(crate) fn erase(&mut self, object: ObjectId) {
        let index = object.index();
        let has_more = self.objects.versions.get(index).is_some()
            || self.objects.details.get(index).is_some()
            || self.reclaimable.objects.get(index).is_some();
        if has_more {
            self.erase_details(object);
        }
        let objects = self.objects.unsaved();
        if let Some(stored) = objects.stored.remove(object.0) {
            let step = Step::Deleted(object, stored, objects.memberships.remove(index));
            self.undo.note(&mut self.objects, step);
        }
    }

    /// Removes what is kept of an object beside its slots and memberships.
    #[inline(never)]
    fn erase_details(&mut self, object: ObjectId) {
        let Some(origin) = self
            .objects
            .stored
            .get(object.0)
            .map(|stored| stored.origin)
        else {
            return;
        };
        self.reclaimable.keep(object);
        self.objects.versions.remove(object.index());
        if let Some(details) = self.objects.details.remove(object.index()) {
            let (details, origin) = (Arc::unwrap_or_clone(details), self.world_at(origin));
            if let (Some(name), Some(world)) = (details.name, self.worlds.get_mut(origin))
                && world.names.get(&name) == Some(&object)
            {
                world.names.remove(&name);
            }
            if details.reads_log {
                self.drop_readers(object, origin);
            }
        }
    }
}
