//! CLIPS values as kernel values.
//!
//! `TRUE` and `FALSE` are the booleans, a multifield is a list, the address of a fact or instance is its
//! object, and an instance name is a symbol that is spelt with its brackets.

use o3_interface::Objects;
use o3_kernel::{Env, ObjectId, Options, Result, Symbol, Value, Values};
use smallvec::SmallVec;

pub(crate) fn symbol(text: &str) -> Value {
    match text {
        "TRUE" => true.into(),
        "FALSE" => false.into(),
        _ => Value::symbol(text),
    }
}

pub(crate) fn nil() -> Value {
    Value::symbol("nil")
}

/// The spelling of a symbol.
pub(crate) fn spelling(value: &Value) -> Option<&str> {
    match value {
        Value::Bool(true) => Some("TRUE"),
        Value::Bool(false) => Some("FALSE"),
        Value::Symbol(name) if instance_name(value).is_none() => Some(name.as_str()),
        _ => None,
    }
}

/// What stands between the brackets of an instance name.
pub(crate) fn instance_name(value: &Value) -> Option<&str> {
    match value {
        Value::Symbol(name) => name
            .as_str()
            .strip_prefix('[')?
            .strip_suffix(']')
            .filter(|name| !name.is_empty()),
        _ => None,
    }
}

pub(crate) fn bracketed(name: &str) -> Value {
    Value::symbol(format!("[{name}]"))
}

/// The characters of a string, symbol or instance name.
pub(crate) fn lexeme(value: &Value) -> Option<&str> {
    match value {
        Value::Text(text) => Some(text),
        _ => spelling(value).or_else(|| instance_name(value)),
    }
}

#[inline]
pub(crate) fn is_multifield(value: &Value) -> bool {
    matches!(value, Value::Empty | Value::Pair(_))
}

/// The fields of some values: multifields are spread out, and void leaves nothing.
#[inline]
pub(crate) fn fields<'a>(
    values: impl IntoIterator<Item = &'a Value>,
) -> impl Iterator<Item = &'a Value> {
    values.into_iter().flat_map(|value| {
        let single = (!is_multifield(value) && !matches!(value, Value::Void)).then_some(value);
        single.into_iter().chain(value.items())
    })
}

/// What a slot of a fact or instance holds, as one value.
#[inline]
pub(crate) fn of_object(
    env: &mut Env,
    object: ObjectId,
    slot: &Symbol,
    is_multi: bool,
) -> Result<Value> {
    match env.peek(object, slot, &Options::new()) {
        Some(values) => Ok(of_slot(values, is_multi)),
        None => Ok(of_slot(
            &env.object(object).values(slot)?.unwrap_or_default(),
            is_multi,
        )),
    }
}

/// What a slot holds, as one value.
pub(crate) fn of_slot(values: &Values, is_multi: bool) -> Value {
    match (is_multi, values.single()) {
        (false, Some(value)) => value.clone(),
        (false, None) if values.is_empty() => nil(),
        _ => values.to_list(),
    }
}

/// The arguments of a handler or method, which are kept for the next one. A few need no allocation.
pub(crate) struct Arguments(SmallVec<[Value; 3]>);

impl Arguments {
    #[inline]
    pub(crate) fn of(receiver: Option<&Value>, others: &[Value]) -> Self {
        let mut all = SmallVec::new();
        receiver
            .into_iter()
            .chain(others)
            .for_each(|value| all.push(value.clone()));
        Self(all)
    }
}

impl Clone for Arguments {
    fn clone(&self) -> Self {
        Self::of(None, self)
    }
}

impl std::ops::Deref for Arguments {
    type Target = [Value];

    fn deref(&self) -> &[Value] {
        &self.0
    }
}
