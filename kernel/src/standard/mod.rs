//! The standard version of every operation.
//!
//! [`perform`] is both the bottom of every language object's table and the whole of the fast path.

mod inherit;
mod message;
mod option;
mod slot;
mod value;

pub(crate) use self::slot::at_hand;
use crate::{Answer, Call, Env, Request, Result, Setting, Symbol, Value, Values};

#[inline(always)]
pub(crate) fn perform(env: &mut Env, call: Call<'_>) -> Result<Answer> {
    match call.request() {
        Request::ObjectAssert(slots) => object_assert(env, call, slots),
        Request::ObjectDestroy => env.unstore_object(call.object()?).map(|()| node(call)),
        Request::ObjectQuery => {
            env.note_read(call.object()?, None);
            env.note_opaque();
            Ok(Some(
                env.stored_slot_names(call.object()?)?.into_iter().collect(),
            ))
        }
        Request::ObjectMerge => env.check_fit(call.object()?).map(|()| node(call)),
        Request::SlotAssert(name) => slot::assert(env, call.object()?, name),
        Request::SlotQuery(name) => slot::query(env, call.object()?, name, call.options()),
        Request::SlotUpdate(name, values) => slot::update(env, call, name, values),
        Request::SlotDestroy(name) => env.unstore_slot(call.object()?, name),
        Request::SlotInherit(name) => inherit::slot(env, call, name),
        Request::ValueAssert(name, sought) => value::assert(env, call, name, sought),
        Request::ValueQuery(name, sought) => value::query(env, call, name, sought),
        Request::ValueDestroy(name, sought) => value::destroy(env, call, name, sought),
        Request::OptionsQuery(name, _) => option::query(env, call, name),
        Request::SendMessage(name, arguments) => message::send(env, call, name, arguments),
        Request::WorldAssert => env
            .worlds
            .checked(call.world()?)
            .map(drop)
            .map(|()| born(env, call)),
        Request::WorldDestroy => env.unstore_world(call.world()?).map(|()| node(call)),
        Request::WorldQuery => {
            let superworlds = &env.worlds.checked(call.world()?)?.superworlds;
            Ok(Some(superworlds.iter().copied().collect()))
        }
        Request::InheritObject(name) => {
            env.note(crate::plumbing::Read::Name(name.clone()));
            env.within(call.world()?, |env| {
                Ok(env.nearest_named(name).map(Values::one))
            })
        }
    }
}

/// For callers that do not know the operation when they are compiled.
#[inline(never)]
pub(crate) fn perform_out_of_line(env: &mut Env, call: Call<'_>) -> Result<Answer> {
    perform(env, call)
}

fn object_assert(env: &mut Env, call: Call<'_>, slots: &[(Symbol, Values)]) -> Result<Answer> {
    env.check_object(call.object()?)?;
    for (name, values) in slots {
        env.apply(call.with_request(Request::SlotUpdate(name, values)))?;
    }
    Ok(born(env, call))
}

fn born(env: &mut Env, call: Call<'_>) -> Answer {
    env.unborn.retain(|unborn| *unborn != call.node());
    node(call)
}

fn node(call: Call<'_>) -> Answer {
    Some(Values::one(call.node()))
}

/// The function that a setting names for this call, if it names one.
fn function(env: &mut Env, call: Call<'_>, setting: &Setting<Value>) -> Result<Option<Value>> {
    let value = env.setting(call.node(), call.slot(), setting, call.options())?;
    Ok(value.filter(Value::is_true))
}
