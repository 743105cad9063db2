//! Cloning values and symbols by a copy of their two words.
//!
//! A derived clone jumps through a table and builds its result piece by piece.
//!
//! # Why it is sound
//!
//! Each variant holds either `Copy` data or one counted pointer, and a clone of such a pointer has the bits of
//! the original. So a clone is a copy of the bits, with the count raised if there is one. [`count`] and
//! `is_inert` list every variant, so a new one does not compile until it has been put on one side.

use std::mem::forget;

use crate::{Symbol, Value};

#[inline(always)]
pub(crate) fn value(value: &Value) -> Value {
    if !value.is_inert() {
        match value {
            Value::Pair(pair) => forget(pair.clone()),
            other => count(other),
        }
    }
    // SAFETY: see above.
    unsafe { std::ptr::read(value) }
}

#[inline(always)]
pub(crate) fn symbol(symbol: &Symbol) -> Symbol {
    forget(symbol.counted().cloned());
    // SAFETY: see above.
    unsafe { std::ptr::read(symbol) }
}

/// [`Vec::clear`], without a call for each value.
#[inline(always)]
pub(crate) fn clear(values: &mut Vec<Value>) {
    for value in values.iter_mut().filter(|value| !value.is_inert()) {
        *value = Value::Void;
    }
    // SAFETY: no vector is shorter than this.
    unsafe { values.set_len(0) }
}

#[inline(never)]
fn count(value: &Value) {
    fn copied(_: &impl Copy) {}
    match value {
        Value::Variable(cell) => forget(cell.clone()),
        Value::Text(text) => forget(text.clone()),
        Value::Pair(pair) => forget(pair.clone()),
        Value::Procedure(procedure) => forget(procedure.clone()),
        Value::Foreign(foreign) => forget(foreign.clone()),
        Value::Symbol(symbol) => forget(symbol.clone()),
        Value::Void | Value::Empty => {}
        Value::Bool(truth) => copied(truth),
        Value::Int(number) => copied(number),
        Value::Float(number) => copied(number),
        Value::Object(id) => copied(id),
        Value::World(id) => copied(id),
        Value::Language(id) => copied(id),
    }
}

impl Value {
    /// Whether it holds no counted pointer. The compiler makes one comparison of this.
    #[inline(always)]
    pub(crate) fn is_inert(&self) -> bool {
        let is_counted = match self {
            Self::Variable(_)
            | Self::Text(_)
            | Self::Pair(_)
            | Self::Procedure(_)
            | Self::Foreign(_) => true,
            Self::Symbol(_)
            | Self::Void
            | Self::Empty
            | Self::Bool(_)
            | Self::Int(_)
            | Self::Float(_)
            | Self::Object(_)
            | Self::World(_)
            | Self::Language(_) => false,
        };
        !(is_counted | matches!(self, Self::Symbol(symbol) if symbol.counted().is_some()))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{Env, Foreign, ForeignValue, Procedure};

    #[test]
    fn a_clone_outlives_its_original() {
        struct Flag(#[expect(dead_code)] std::sync::Arc<()>);
        impl ForeignValue for Flag {
            fn describe(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
                f.write_str("flag")
            }
        }
        let alive = std::sync::Arc::new(());
        let counted = [
            Value::symbol("longer-than-twelve-bytes"),
            "text".into(),
            Value::list([1]),
            Procedure::new("one", || 1).into(),
            Foreign::new(Flag(alive.clone())).into(),
            Env::new().new_cell(None),
        ];
        assert!(!counted.iter().any(Value::is_inert));
        let (shown, clones) = (format!("{counted:?}"), counted.clone());
        drop(counted);
        assert_eq!(format!("{clones:?}"), shown);
        assert_eq!(std::sync::Arc::strong_count(&alive), 2);
        drop(clones);
        assert_eq!(std::sync::Arc::strong_count(&alive), 1);
    }
}
