//! Folding a world into an ancestor: what it has made and changed becomes that one's.
//!
//! This is beneath the protocol. Each change has been through the demons once already.

use std::collections::BTreeMap;

use triomphe::Arc;

use super::{Contents, Layer, Version};
use crate::{Env, LanguageId, ObjectId, Options, Result, Symbol, Values, WorldId};

/// What some worlds saw of an inherited object, for each part of it that they have changed.
#[derive(Default)]
#[doc(hidden)]
pub struct Base {
    /// If they have deleted it, its contents.
    pub deleted: Option<Contents>,
    /// The stored values of slots.
    pub slots: BTreeMap<Symbol, Option<Values>>,
    /// By slot and name, the options that gave that name alone a value, or none.
    pub options: BTreeMap<(Option<Symbol>, Symbol), Options>,
    /// The language object.
    pub language: Option<LanguageId>,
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
        let mut base = Base::default();
        for version in worlds
            .iter()
            .filter_map(|&world| self.version_in(world, object))
        {
            base.deleted = version.deleted.clone().or(base.deleted);
            base.language = version.base_language.or(base.language);
            for (name, slot) in version.slots.unordered() {
                base.slots.insert(name.clone(), slot.base.clone());
            }
            for (slot, changed) in version
                .options
                .unordered()
                .filter(|(_, changed)| !changed.hides_others)
            {
                for name in changed.set.names() {
                    let before = changed.base.only(|held| *held == name);
                    base.options.insert((slot.clone(), name), before);
                }
            }
        }
        base.deleted = base.deleted.map(|contents| restored(contents, &base.slots));
        base
    }

    /// Takes back the deletion of an inherited object by any of `worlds`, and with it all else that the world
    /// which deleted it had done to it.
    #[doc(hidden)]
    pub fn undelete(&mut self, object: ObjectId, worlds: &[WorldId]) {
        for &world in worlds {
            if self
                .version_in(world, object)
                .is_some_and(|version| version.deleted.is_some())
            {
                self.log_in(world, object, false);
                self.forget_in(world, object);
            }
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
    /// nearest first, and are left empty.
    #[doc(hidden)]
    pub fn fold_worlds(&mut self, worlds: &[WorldId]) -> Result<()> {
        let mut named = Vec::new();
        for &world in worlds.iter().rev() {
            self.keep_tentative(world);
            let options = std::mem::take(&mut self.worlds.checked_mut(world)?.options_set_within);
            if !options.is_empty() {
                self.add_world_options(self.world, &options)?;
            }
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
                    self.fold_version(object, &version)?;
                }
                self.log_change(object);
            }
        }
        (worlds.iter().rev()).try_for_each(|&world| self.take_successors(world))?;
        named
            .into_iter()
            .try_for_each(|object| self.enter_name(object))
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

    fn fold_version(&mut self, object: ObjectId, version: &Version) -> Result<()> {
        if !self.exists(object) {
            return Ok(());
        } else if version.deleted.is_some() {
            return self.unstore_object(object);
        }
        let (kept, dropped): (Vec<_>, Vec<_>) = version
            .slots_in_order()
            .into_iter()
            .partition(|(_, slot)| slot.values.is_some());
        for (name, _) in dropped {
            self.unstore_slot(object, name)?;
        }
        if let Some(language) = version.language {
            self.set_language(object, language)?;
        }
        for (name, slot) in kept {
            self.store_slot(object, name, slot.values.clone().unwrap_or_default())?;
        }
        for (slot, changed) in version.options.unordered() {
            if changed.hides_others {
                self.clear_options(object, slot.as_ref())?;
            }
            self.add_options(object, slot.as_ref(), &changed.set)?;
        }
        (version.memberships.iter())
            .try_for_each(|&(collection, joined)| self.set_membership(collection, object, joined))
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
