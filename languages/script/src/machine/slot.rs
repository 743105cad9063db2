//! Reading and writing a slot without a call, in the cases where the library's procedures come to just that.

use o3_interface::Objects;
use o3_kernel::{Env, Options, Result, Symbol, Value, setting};

use crate::library::RESULT;

/// What a read answers.
#[derive(Clone, Copy)]
pub(crate) enum Reading {
    /// The first value, as `slot?` does with `:result 'value`.
    First,
    /// The value of a field, as `get` does.
    Field,
}

/// What a write stands for.
#[derive(Clone, Copy)]
pub(crate) enum Writing {
    /// `value` with `:delete t`, which answers the value.
    Value,
    /// `change`, which answers nothing.
    Field,
}

/// `None` if it takes the procedure.
#[inline]
pub(crate) fn read<'a>(
    env: &'a mut Env,
    reading: Reading,
    object: &Value,
    slot: &Symbol,
) -> Option<&'a Value> {
    let (&Value::Object(object), none) = (object, const { &Options::new() }) else {
        return None;
    };
    match reading {
        Reading::Field if env.may_be_set(&setting::MULTIPLE, none) => None,
        _ => env.peek(object, slot, none)?.single(),
    }
}

/// Makes `value` the only value of a slot. Answers false if it takes the procedure.
#[inline(always)]
pub(crate) fn write(
    env: &mut Env,
    writing: Writing,
    object: &Value,
    slot: &Symbol,
    value: &Value,
) -> Result<bool> {
    let &Value::Object(object) = object else {
        return Ok(false);
    };
    let is_update = match writing {
        _ if matches!(value, Value::Pair(_) | Value::Empty) => false,
        _ if matches!(*value, Value::Object(held) if env.follow(held) != held) => false,
        Writing::Field => true,
        Writing::Value => {
            env.exists(object)
                && env.is_plain(object)
                && !env.may_be_set(&RESULT, const { &Options::new() })
        }
    };
    if is_update {
        env.object(object).set(slot, value)?;
    }
    Ok(is_update)
}
