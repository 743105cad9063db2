//! Asking an object's flavour whether it accepts what a commit or merge has made of the object.
//!
//! The flavour is told by `objectmerge`. Most flavours validate in `slotupdate` and know nothing of that,
//! so where both sides have changed the object, each side's writes are also rehearsed on the joint result.
//! A refusal counts only if the same write passes on that side alone. Thus a flavour that allows only
//! certain steps, from `draft` to `review` to `done`, is not upset by a side that has taken two.

use triomphe::Arc;

use super::versions::{ChangedOptions, Seen};
use super::{Contents, Version};
use crate::dispatch::Muted;
use crate::slots::SlotList;
use crate::{Call, Env, ObjectId, Operation, Options, Request, Result, Symbol, Values, WorldId};

/// All that one world has of an object.
#[derive(Clone)]
pub(super) struct Snapshot {
    pub(super) contents: Contents,
    /// Those of the object, under `None`, and of its slots, by name.
    pub(super) options: Vec<(Option<Symbol>, Options)>,
}

impl Snapshot {
    fn options_of(&self, slot: &Option<Symbol>) -> Options {
        let found = self.options.iter().find(|(held, _)| held == slot);
        found
            .map(|(_, options)| options.clone())
            .unwrap_or_default()
    }

    fn is_like(&self, other: &Self) -> bool {
        let mut slots = self
            .options
            .iter()
            .chain(&other.options)
            .map(|(slot, _)| slot);
        self.contents == other.contents
            && slots.all(|slot| self.options_of(slot).is_like(&other.options_of(slot)))
    }

    fn put(&mut self, name: &Symbol, values: Option<&Values>) {
        let others = self.contents.slots().filter(|(held, _)| *held != name);
        let slots = others.chain(values.map(|values| (name, values)));
        let slots = slots.map(|(name, values)| (name.clone(), values.clone()));
        self.contents.slots = SlotList::of(slots.collect()).into();
    }

    /// Takes back the slots that a world has changed.
    fn undo(&mut self, version: &Version) {
        for (name, slot) in version.slots.unordered() {
            self.put(name, slot.base.as_ref());
        }
    }

    /// Makes the changes that a world has made.
    fn redo(&mut self, version: &Version) {
        self.contents.language = version.language.unwrap_or(self.contents.language);
        for (name, slot) in version.slots.unordered() {
            self.put(name, slot.values.as_ref());
        }
        for (slot, changed) in version.options.unordered() {
            let options = changed.over(self.options_of(slot));
            self.options.retain(|(held, _)| held != slot);
            self.options.push((slot.clone(), options));
        }
    }
}

impl Env {
    fn snapshot(&self, object: ObjectId) -> Result<Snapshot> {
        let slots = self.slots_with_options(object)?.into_iter().map(Some);
        let options = [None].into_iter().chain(slots);
        let options =
            options.map(|slot| (slot.clone(), self.standing_options(object, slot.as_ref())));
        Ok(Snapshot {
            contents: self.contents(object)?,
            options: options.filter(|(_, options)| !options.is_empty()).collect(),
        })
    }

    /// Whether the flavour of an object may refuse a write.
    #[inline]
    pub(super) fn may_validate(&self, object: ObjectId) -> bool {
        let writes = Operation::SlotUpdate.bit() | Operation::SlotDestroy.bit();
        self.customs.operations & writes != 0
            && (self.protocol_of(object))
                .is_ok_and(|protocol| protocol.customs.operations & writes != 0)
    }

    /// Keeps what the current world sees of an inherited object, before it changes something that a flavour
    /// may have a say in.
    pub(super) fn remember_base(&mut self, object: ObjectId) -> Result<()> {
        let own = self.version_in(self.world, object);
        if own.is_none_or(|version| matches!(version.seen, Seen::Plain)) {
            let mut snapshot = self.snapshot(object)?;
            own.into_iter().for_each(|version| snapshot.undo(version));
            self.version_mut(object).seen = Seen::Whole(Arc::new(snapshot));
        }
        Ok(())
    }

    /// Fails if the flavour of `object` refuses it as the current world has it. That has the changes of
    /// `ours`, nearest first, and those that the world `theirs` sees.
    #[doc(hidden)]
    pub fn review_merge(
        &mut self,
        object: ObjectId,
        ours: &[WorldId],
        theirs: WorldId,
    ) -> Result<()> {
        self.apply(Call::new(object, Request::ObjectMerge))?;
        if !self.exists(object) || !self.may_validate(object) {
            return Ok(());
        }
        let versions = ours
            .iter()
            .rev()
            .filter_map(|&world| self.version_in(world, object));
        let versions = Vec::from_iter(versions.cloned());
        let Some(theirs) = self.within(theirs, |env| Ok(env.snapshot(object).ok()))? else {
            return Ok(());
        };
        let base = match versions.first().map(|farthest| &farthest.seen) {
            None | Some(Seen::Unknown) => return Ok(()),
            Some(Seen::Whole(base)) => Snapshot::clone(base),
            Some(Seen::Plain) => {
                let mut base = theirs.clone();
                versions.iter().rev().for_each(|version| base.undo(version));
                base.contents.language = crate::LanguageId::STANDARD;
                base
            }
        };
        let mut ours = base.clone();
        versions.iter().for_each(|version| ours.redo(version));
        let joint = self.snapshot(object)?;
        for side in [ours, theirs].iter().filter(|side| !side.is_like(&joint)) {
            let names = base.contents.slots().chain(side.contents.slots());
            for name in std::collections::BTreeSet::from_iter(names.map(|(name, _)| name)) {
                let before = base.contents.values(name);
                if before != side.contents.values(name)
                    && let Err(refusal) = self.rehearse_write((object, name), before, &joint)
                    && self.rehearse_write((object, name), before, side).is_ok()
                {
                    return Err(refusal);
                }
            }
        }
        Ok(())
    }

    /// Takes a slot from `before` to the values that it has now, in an object that is otherwise as `state`.
    fn rehearse_write(
        &self,
        (object, slot): (ObjectId, &Symbol),
        before: Option<&Values>,
        state: &Snapshot,
    ) -> Result<()> {
        self.rehearse(Muted::DEMONS, |env| {
            let (values, mut state) = (env.view_slot(object, slot)?, state.clone());
            state.put(slot, before);
            let now = env.snapshot(object)?;
            for (name, _) in now.contents.slots().chain(state.contents.slots()) {
                env.change_inherited(object, name, state.contents.values(name).cloned())?;
            }
            let version = env.version_mut(object);
            version.language = Some(state.contents.language);
            for (slot, _) in now.options.iter().chain(&state.options) {
                let options = ChangedOptions::in_place_of_all(state.options_of(slot));
                version.options.insert(slot.clone(), options);
            }
            let request = match &values {
                Some(values) => Request::SlotUpdate(slot, values),
                None => Request::SlotDestroy(slot),
            };
            env.apply(Call::new(object, request)).map(drop)
        })
    }

    /// The standard `objectmerge`: each value must have a place in the storage of the object's flavour.
    pub(crate) fn check_fit(&self, object: ObjectId) -> Result<()> {
        let protocol = self.protocol_of(object)?;
        for slot in self.changed_slots(object)? {
            if self
                .stored_slot(object, &slot)?
                .is_some_and(|values| !values.is_empty())
            {
                protocol.check_slot(&slot)?;
            }
        }
        Ok(())
    }
}
