//! Arithmetic. Integers have 64 bits and never wrap; a float anywhere makes the result a float.

use std::cmp::Ordering;

use o3_kernel::{Result, Value};

use crate::ScriptError;

/// How two numbers must stand to one another.
#[derive(Clone, Copy, PartialEq)]
#[allow(missing_docs, reason = "the names say it all")]
pub enum Comparison {
    // Each has a bit for "less", "equal" and "greater".
    Less = 0b001,
    Equal = 0b010,
    AtMost = 0b011,
    Greater = 0b100,
    AtLeast = 0b110,
}

impl Comparison {
    /// Whether they do.
    #[inline]
    pub fn holds(self, a: &Value, b: &Value) -> Result<bool> {
        match b {
            Value::Int(b) => self.holds_with(a, *b),
            _ => self.holds_in_general(a, b),
        }
    }

    #[inline]
    pub(crate) fn holds_with(self, a: &Value, b: i64) -> Result<bool> {
        match a {
            Value::Int(a) => Ok(self.admits(a.cmp(&b))),
            _ => self.holds_in_general(a, &Value::Int(b)),
        }
    }

    #[inline(never)]
    fn holds_in_general(self, a: &Value, b: &Value) -> Result<bool> {
        Ok(a.to::<f64>()?
            .partial_cmp(&b.to()?)
            .is_some_and(|order| self.admits(order)))
    }

    #[inline]
    fn admits(self, order: Ordering) -> bool {
        (self as u8) >> (order as i8 + 1) & 1 == 1
    }
}

pub(crate) fn add(a: &Value, b: &Value) -> Result<Value> {
    operate(a, b, i64::checked_add, |a, b| a + b)
}

pub(crate) fn subtract(a: &Value, b: &Value) -> Result<Value> {
    operate(a, b, i64::checked_sub, |a, b| a - b)
}

pub(crate) fn multiply(a: &Value, b: &Value) -> Result<Value> {
    operate(a, b, i64::checked_mul, |a, b| a * b)
}

/// Integers give an integer where they divide evenly, and else a float.
pub(crate) fn divide(a: &Value, b: &Value) -> Result<Value> {
    match (a, b) {
        (_, Value::Int(0)) => Err(ScriptError::DivisionByZero.into()),
        (Value::Int(x), Value::Int(y)) if x.wrapping_rem(*y) != 0 => {
            Ok((*x as f64 / *y as f64).into())
        }
        _ => operate(a, b, i64::checked_div, |a, b| a / b),
    }
}

#[inline(never)]
pub(crate) fn operate(
    a: &Value,
    b: &Value,
    exact: fn(i64, i64) -> Option<i64>,
    inexact: fn(f64, f64) -> f64,
) -> Result<Value> {
    match (a, b) {
        (Value::Int(a), Value::Int(b)) => Ok(exact(*a, *b).ok_or(ScriptError::Overflow)?.into()),
        _ => Ok(inexact(a.to()?, b.to()?).into()),
    }
}
