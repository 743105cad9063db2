//! Folding a world into an ancestor: what it has made and changed becomes that one's.
//!
//! This is beneath the protocol. Each change has been through the demons once already.

use triomphe::Arc;

use super::{Contents, Layer, Version};
use crate::{Env, ObjectId, Result, Symbol, Values, WorldId};

/// What a world saw of an inherited object before it changed it.
#[doc(hidden)]
pub enum Base {
    /// It has deleted the object, which had these contents.
    Deleted(Contents),
    /// It has changed these slots, which had these values.
    Slots(Vec<(Symbol, Option<Values>)>),
}

fn restored<'a>(
    mut contents: Contents,
    bases: impl IntoIterator<Item = (&'a Symbol, &'a Option<Values>)>,
) -> Contents {
    for (name, base) in bases {
        match base {
            Some(values) => _ = contents.slots.put(name, values.clone()),
            None => contents.slots.remove(name),
        }
    }
    contents
}

impl Env {
    /// What some worlds, nearest first, have done to an object that they inherit.
    #[doc(hidden)]
    pub fn base(&self, object: ObjectId, worlds: &[WorldId]) -> Base {
        let versions = self
            .objects
            .versions
            .get(object.index())
            .filter(|_| self.objects.stored.get(object.0).is_some());
        let (mut slots, mut deleted) = (std::collections::BTreeMap::new(), None);
        for version in worlds
            .iter()
            .filter_map(|world| versions?.by_world.get(world))
        {
            deleted = version.deleted.clone().or(deleted);
            slots.extend(
                version
                    .slots
                    .unordered()
                    .map(|(name, slot)| (name.clone(), slot.base.clone())),
            );
        }
        match deleted {
            Some(contents) => Base::Deleted(restored(contents, &slots)),
            None => Base::Slots(slots.into_iter().collect()),
        }
    }

    /// The values that are stored for a slot. Nothing is inherited or decoded, and no demon wakes.
    #[doc(hidden)]
    pub fn stored_values(&self, object: ObjectId, slot: &Symbol) -> Result<Option<Values>> {
        Ok(self.stored_slot(object, slot)?.cloned())
    }

    /// The contents of an object that the current world is about to delete, as its superworlds have them.
    pub(super) fn contents_before(&self, object: ObjectId) -> Result<Contents> {
        let contents = self.contents(object)?;
        if let Some(Layer::Version(version)) = self.layers(object, self.stored(object)?).next()
            && self
                .objects
                .versions
                .get(object.index())
                .is_some_and(|all| all.by_world.get(&self.world).is_some())
        {
            return Ok(restored(
                contents,
                version
                    .slots
                    .unordered()
                    .map(|(name, slot)| (name, &slot.base)),
            ));
        }
        Ok(contents)
    }

    /// Moves all that `worlds` have done into the current world, which is above them all. They are given
    /// nearest first, and are left empty. The objects in `spared` are not deleted. A reader that has been
    /// at work there carries on here from where it was.
    #[doc(hidden)]
    pub fn fold_worlds(&mut self, worlds: &[WorldId], spared: &[ObjectId]) -> Result<()> {
        let mut named = Vec::new();
        for &world in worlds.iter().rev() {
            let touched = std::mem::take(&mut self.worlds.checked_mut(world)?.touched);
            for &object in touched.iter() {
                let Some(stored) = self.objects.stored.get_mut(object.0) else {
                    continue;
                };
                if stored.origin == world.0.index {
                    stored.origin = self.world.0.index;
                    self.note_touched(object);
                    named.push(object);
                } else if let Some(version) = self.take_version(world, object) {
                    self.fold_version(
                        object,
                        Arc::unwrap_or_clone(version),
                        spared.contains(&object),
                    )?;
                }
                self.log_change(object);
            }
        }
        named
            .into_iter()
            .try_for_each(|object| self.enter_name(object))?;
        self.adopt_readers(worlds);
        Ok(())
    }

    fn take_version(&mut self, world: WorldId, object: ObjectId) -> Option<Arc<Version>> {
        let version = self
            .objects
            .versions
            .get(object.index())?
            .by_world
            .get(&world)?
            .clone();
        self.forget_in(world, object);
        Some(version)
    }

    fn fold_version(&mut self, object: ObjectId, version: Version, is_spared: bool) -> Result<()> {
        if !self.exists(object) || version.deleted.is_some() && is_spared {
            return Ok(());
        } else if version.deleted.is_some() {
            return self.unstore_object(object);
        }
        let mut slots: Vec<_> = version.slots.unordered().collect();
        slots.sort_by_key(|(_, slot)| slot.rank);
        let (kept, dropped): (Vec<_>, Vec<_>) = slots
            .into_iter()
            .partition(|(_, slot)| slot.values.is_some());
        for (name, _) in dropped {
            self.unstore_slot(object, name)?;
        }
        match version.language {
            Some(language) if self.is_native(self.stored(object)?) => {
                self.restore_at_origin(object, language)?
            }
            Some(language) => self.version_mut(object).language = Some(language),
            None => {}
        }
        for (name, slot) in kept {
            self.store_slot(object, name, slot.values.clone().unwrap_or_default())?;
        }
        for (slot, options) in version.options.unordered() {
            self.store_options(object, slot.as_ref(), options.clone())?;
        }
        (version.memberships.into_iter())
            .try_for_each(|(collection, joined)| self.set_membership(collection, object, joined))
    }

    /// Lets the current world find an object that has become its own, unless it has another of that name.
    fn enter_name(&mut self, object: ObjectId) -> Result<()> {
        let Some(name) = self
            .object_name(object)
            .filter(|_| self.exists(object))
            .cloned()
        else {
            return Ok(());
        };
        if self
            .nearest_named(&name)
            .is_some_and(|other| other != object)
        {
            return Err(super::create::taken(&name));
        }
        self.worlds
            .checked_mut(self.world)?
            .names
            .insert(name, object);
        Ok(())
    }
}
