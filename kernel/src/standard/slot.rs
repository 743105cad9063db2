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
    env.note_read(object);
    match env.stored_slot(object, slot)? {
        Some(values)
            if !values.is_empty() && !env.may_be_set(&setting::COMBINE_VALUES, options) =>
        {
            Ok(Some(values.clone()))
        }
        _ => query_beyond(env, object, slot, options),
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
    if env.may_be_customised(Operation::SlotAssert, call.options())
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

/// The values that an object has itself, as its flavour answers them.
pub(super) fn local(env: &mut Env, object: ObjectId, slot: &Symbol) -> Result<Answer> {
    env.note_read(object);
    let is_standard = !env.may_be_customised(Operation::SlotQuery, Options::none())
        || env
            .protocol_of(object)?
            .versions(Operation::SlotQuery)
            .is_empty();
    if is_standard {
        return Ok(env.stored_slot(object, slot)?.cloned());
    }
    let options = Options::new().inherit(Inherit::Nothing);
    env.apply_quietly(Call::new(object, Request::SlotQuery(slot)).with_options(&options))
}
