//! Asserting, querying and updating slots.

use crate::{
    Answer, Call, Env, Inherit, ObjectId, Operation, Options, Request, Result, Symbol, Values,
    setting,
};

pub(super) fn assert(env: &mut Env, object: ObjectId, slot: &Symbol) -> Result<Answer> {
    if let Some(values) = env.stored_slot(object, slot)? {
        return Ok(Some(values.clone()));
    }
    env.store_slot(object, slot, Values::new())?;
    Ok(Some(Values::new()))
}

#[inline(always)]
pub(super) fn query(
    env: &mut Env,
    object: ObjectId,
    slot: &Symbol,
    options: &Options,
) -> Result<Answer> {
    match at_hand(env, object, slot, options) {
        Some(values) => Ok(Some(values.clone())),
        None => query_beyond(env, object, slot, options),
    }
}

/// The answer to a query, if it lies in the object as it is.
#[inline(always)]
pub(crate) fn at_hand<'a>(
    env: &'a mut Env,
    object: ObjectId,
    slot: &Symbol,
    options: &Options,
) -> Option<&'a Values> {
    env.note_read(object, Some(slot));
    match env.may_be_set(&setting::COMBINE_VALUES, options) {
        true => None,
        false => env.native_values(object, slot),
    }
}

impl Env {
    /// The values that an object has itself, as its flavour answers them. No demon wakes.
    pub fn own_values(&mut self, object: ObjectId, slot: &Symbol) -> Result<Answer> {
        self.note_read(object, Some(slot));
        let is_standard = !self.may_be_customised(Call::new(object, Request::SlotQuery(slot)))
            || self
                .protocol_of(object)?
                .versions(Operation::SlotQuery)
                .is_empty();
        if is_standard {
            return Ok(self.stored_slot(object, slot)?.cloned());
        }
        let options = Options::new().inherit(Inherit::Nothing);
        self.apply_quietly(Call::new(object, Request::SlotQuery(slot)).with_options(&options))
    }

    /// The answer to a `slotquery` without a copy of it, in the common case that nothing is customised
    /// and the object holds it. `None` says only that the query must be [applied](Self::apply).
    #[doc(hidden)]
    #[inline(always)]
    pub fn peek(&mut self, object: ObjectId, slot: &Symbol, options: &Options) -> Option<&Values> {
        match self
            .may_be_customised(Call::new(object, Request::SlotQuery(slot)).with_options(options))
        {
            true => None,
            false => at_hand(self, object, slot, options),
        }
    }

    /// Applies a `slotupdate` whose answer is not wanted, so that the values need no copy.
    #[doc(hidden)]
    #[inline]
    pub fn poke(
        &mut self,
        object: ObjectId,
        slot: &Symbol,
        values: Values,
        options: &Options,
    ) -> Result<()> {
        let call = Call::new(object, Request::SlotUpdate(slot, &values)).with_options(options);
        if self.may_be_customised(call)
            || self.may_be_customised(call.with_request(Request::SlotAssert(slot)))
        {
            return self.apply(call).map(drop);
        }
        self.store_slot(object, slot, values)
    }
}

#[inline(never)]
fn query_beyond(
    env: &mut Env,
    object: ObjectId,
    slot: &Symbol,
    options: &Options,
) -> Result<Answer> {
    let call = Call::new(object, Request::SlotInherit(slot)).with_options(options);
    let local = env.stored_slot(object, slot)?.cloned();
    if local.is_none()
        && env.may_be_set(&setting::FETCH, options)
        && let Some(values) = env.fetch_slot(object, slot)?
    {
        return Ok(Some(values));
    }
    if local.is_none() && super::inherit::has_no_sources(env, call)? {
        return Ok(None);
    }
    if env.local_setting(call, &setting::INHERIT)? == Some(Inherit::Nothing) {
        return Ok(local);
    }
    let is_enough = local.as_ref().is_some_and(|values| !values.is_empty())
        && super::function(env, call, &setting::COMBINE_VALUES)?.is_none();
    if is_enough {
        Ok(local)
    } else {
        env.apply(call)
    }
}

#[inline]
pub(super) fn update(
    env: &mut Env,
    call: Call<'_>,
    slot: &Symbol,
    values: &Values,
) -> Result<Answer> {
    let object = call.object()?;
    if env.may_be_customised(call.with_request(Request::SlotAssert(slot)))
        && env.stored_slot(object, slot)?.is_none()
    {
        env.apply(call.with_request(Request::SlotAssert(slot)))?;
        if env.stored_slot(object, slot)?.is_none() {
            return Ok(None);
        }
    }
    env.store_slot(object, slot, values.clone())?;
    Ok(Some(values.clone()))
}
