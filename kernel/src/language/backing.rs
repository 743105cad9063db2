//! Flavours over data that has rules of its own, or that lives elsewhere: it may refuse a write, fail to be read, and
//! change without the kernel's doing.

use std::sync::Arc;

use super::LanguageObject;
use crate::{
    Answer, Call, Env, Error, Hook, LanguageId, Next, ObjectId, Operation, Options, Procedure,
    Request, Result, Slots, Symbol, Value, Values, setting,
};

impl LanguageObject {
    /// Lets `check` refuse an object as a whole. It is called once the object is made, after each write to it, and on
    /// what a commit or merge would make of it. If it fails, that is undone.
    ///
    /// ```
    /// # use o3_kernel::*;
    /// let small = LanguageObject::new("small").validate(|env, object| match env.own_slots(object)?.len() {
    ///     ..=2 => Ok(()),
    ///     _ => Err(Error::message("it has too many slots")),
    /// });
    /// let mut env = Env::new();
    /// let small = NewObject::of(env.define_language(small)?).slot("a", 1).slot("b", 2);
    /// assert!(env.assert_object(small.clone()).is_ok());
    /// assert!(env.assert_object(small.slot("c", 3)).is_err());
    /// # Ok::<(), Error>(())
    /// ```
    pub fn validate(
        self,
        check: impl Fn(&mut Env, ObjectId) -> Result<()> + Send + Sync + 'static,
    ) -> Self {
        let check = Arc::new(check);
        // Each is a hook of its own, since images name them apart.
        self.wrap_writes(|| {
            let check = check.clone();
            Hook::validating(move |env, object| check(env, object))
        })
    }

    /// Like [`validate`](Self::validate), with a [hook](Hook::validating) that the host can register for images.
    #[doc(hidden)]
    pub fn validate_with(self, hook: Hook) -> Self {
        self.wrap_writes(|| hook.clone())
    }

    fn wrap_writes(self, hook: impl Fn() -> Hook) -> Self {
        use Operation::{ObjectAssert, ObjectMerge, SlotDestroy, SlotUpdate};
        let operations = [ObjectAssert, ObjectMerge, SlotUpdate, SlotDestroy];
        (operations.into_iter()).fold(self, |language, operation| {
            language.wrap_with(operation, hook())
        })
    }

    /// Gives objects a slot that they do not hold. Each query of it calls `source` with the object and the slot's name,
    /// and that answers a list of the values.
    ///
    /// Patterns can read such a slot, but it is not listed, compared or saved, so it costs nothing until it is read.
    /// When its values change, say so with [`Env::changed_outside`].
    pub fn fetch(self, slot: impl Into<Symbol>, source: Procedure) -> Self {
        self.slot_options(slot, Options::new().set(&setting::FETCH, source))
    }
}

impl Hook {
    /// A wrapper that undoes its operation if `check` then refuses the object.
    #[doc(hidden)]
    pub fn validating(
        check: impl Fn(&mut Env, ObjectId) -> Result<()> + Send + Sync + 'static,
    ) -> Self {
        Self::new(move |env, call, next| checked(env, call, next, &check))
    }
}

fn checked(
    env: &mut Env,
    call: Call<'_>,
    next: Next<'_>,
    check: &dyn Fn(&mut Env, ObjectId) -> Result<()>,
) -> Result<Answer> {
    let object = call.object()?;
    let is_unfinished = env.unfinished == Some(object) || env.unborn.contains(&call.node());
    if is_unfinished && call.slot().is_some() {
        return next.call(env, call);
    }
    env.undoable(|env| {
        let answer = next.call(env, call)?;
        check(env, object).map(|()| answer)
    })
}

impl Env {
    /// Writes several slots of an object, all or none. A flavour's [check](LanguageObject::validate) sees only the
    /// result.
    pub fn update_slots(&mut self, object: ObjectId, changes: &[(Symbol, Values)]) -> Result<()> {
        let write = |env: &mut Self, (slot, values): &(Symbol, Values)| {
            env.poke(object, slot, values.clone(), Options::none())
        };
        let Some((last, others)) = changes.split_last() else {
            return self.check_object(object);
        };
        let call = Call::new(object, Request::SlotUpdate(&last.0, &last.1));
        if others.is_empty() && !self.may_be_customised(call) {
            // One write that nothing follows leaves nothing to undo if it fails.
            return write(self, last);
        }
        self.undoable(|env| {
            let outer = env.unfinished.replace(object);
            env.finally(
                |env| others.iter().try_for_each(|change| write(env, change)),
                |env| env.unfinished = outer,
            )?;
            write(env, last)
        })
    }

    /// Says that what a flavour answers for an object may have changed, although nothing was written. Rules and
    /// computed slots look at the object again, in every world that has it.
    pub fn changed_outside(&mut self, object: ObjectId) -> Result<()> {
        self.log_in(self.origin(object)?, object, false);
        Ok(())
    }

    /// A copy of an object's storage with all that the current world has written, if its flavour stores slots in an `S`.
    pub fn storage<S: Slots>(&self, object: ObjectId) -> Result<S> {
        let contents = self.contents(object)?;
        if let Some(whole) = contents.storage::<S>() {
            return Ok(whole.clone());
        }
        let blank = self.protocol_of(object)?.blank.slots::<S>();
        let wrong = || Error::wrong_type("an object with storage of that type", &object.into());
        let mut storage = blank.ok_or_else(wrong)?.clone();
        let mut deleted = Vec::new();
        storage.each(&mut |name, _| {
            deleted.extend(contents.values(name).is_none().then(|| name.clone()));
        });
        deleted.iter().for_each(|name| storage.remove(name));
        (contents.slots()).for_each(|(name, values)| storage.put(name, values.clone()));
        Ok(storage)
    }

    /// Like [`check_slot`](Self::check_slot), for a slot that is only to be read.
    #[doc(hidden)]
    pub fn check_readable(&self, language: LanguageId, slot: &Symbol) -> Result<()> {
        match self.source_of(language, slot) {
            Some(_) => Ok(()),
            None => self.check_slot(language, slot),
        }
    }

    fn source_of(&self, language: LanguageId, slot: &Symbol) -> Option<&Value> {
        let declared = self.protocol(language).ok()?.slot_settings.get(slot)?;
        declared.get(&setting::FETCH)
    }

    /// The values of a slot that is [fetched](LanguageObject::fetch), if it is one.
    #[inline(never)]
    pub(crate) fn fetch_slot(&mut self, object: ObjectId, slot: &Symbol) -> Result<Answer> {
        let Some(source) = self.source_of(self.language_of(object)?, slot).cloned() else {
            return Ok(None);
        };
        let values = self.call(&source, &[object.into(), Value::symbol(slot)]);
        let query = Call::new(object, Request::SlotQuery(slot));
        (values.and_then(|values| values.to()).map(Some))
            .map_err(|error| error.within(self.describe_call(query)))
    }
}
