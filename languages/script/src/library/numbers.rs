//! Numbers.

use o3_kernel::{Error, FromValue, Rest, Result, Value};

use super::Library;
use crate::ScriptError;
use crate::machine::Primitive;
use crate::machine::number::{self, Comparison};

/// A value that is a number, so that a wrong argument is named by its position.
struct Number(Value);

impl FromValue for Number {
    fn from_value(value: &Value) -> Result<Self> {
        value.to::<f64>().map(|_| Self(value.clone()))
    }
}

type Operator = fn(&Value, &Value) -> Result<Value>;

pub(super) fn define(library: &mut Library) {
    let fold = |first: Value, rest: Vec<Number>, operator: Operator| {
        rest.iter().try_fold(first, |a, b| operator(&a, &b.0))
    };
    for (name, unit, operator) in [
        ("+", 0, number::add as Operator),
        ("*", 1, number::multiply),
    ] {
        library.function(name, move |Rest(all)| fold(unit.into(), all, operator));
    }
    for (name, unit, operator) in [
        ("-", 0, number::subtract as Operator),
        ("/", 1, number::divide),
    ] {
        library.function(
            name,
            move |Number(first), Rest(rest): Rest<Number>| match rest.is_empty() {
                true => operator(&unit.into(), &first),
                false => fold(first, rest, operator),
            },
        );
    }
    for (name, _, primitive) in Primitive::ALL {
        if let Primitive::Compare(comparison) = primitive {
            library.function(name, move |first: Number, Rest(rest): Rest<Number>| {
                let mut pairs = std::iter::once(&first).chain(&rest).zip(&rest);
                pairs.try_fold(true, |all, (a, b)| Ok(all && comparison.holds(&a.0, &b.0)?))
            });
        }
    }
    for (name, better) in [("min", Comparison::Less), ("max", Comparison::Greater)] {
        library.function(name, move |Number(first), Rest(rest): Rest<Number>| {
            (rest.into_iter()).try_fold(first, |best, Number(next)| {
                Ok(if better.holds(&next, &best)? {
                    next
                } else {
                    best
                })
            })
        });
    }
    library.function("quotient", |a: i64, b: i64| {
        exact(a.checked_div(divisor(b)?))
    });
    library.function(
        "remainder",
        |a: i64, b: i64| Ok(a.wrapping_rem(divisor(b)?)),
    );
    library.function("modulo", |a: i64, b: i64| {
        let remainder = a.wrapping_rem(divisor(b)?);
        Ok(if remainder != 0 && (remainder < 0) != (b < 0) {
            remainder + b
        } else {
            remainder
        })
    });
    library.function("abs", |Number(n)| {
        number::operate(&n, &n, |n, _| n.checked_abs(), |n, _| n.abs())
    });
    library.function("expt", |Number(base), Number(power)| match power {
        Value::Int(power) if power < 0 => Ok(base.to::<f64>()?.powf(power as f64).into()),
        _ => number::operate(
            &base,
            &power,
            |base, power| base.checked_pow(power.try_into().ok()?),
            f64::powf,
        ),
    });
    library.function("sqrt", |Number(n)| {
        let root = n.to::<f64>()?.sqrt();
        let is_exact = matches!(n, Value::Int(n) if (root as i64).checked_pow(2) == Some(n));
        Ok(if is_exact {
            Value::Int(root as i64)
        } else {
            root.into()
        })
    });
    let roundings = [
        ("floor", f64::floor as fn(f64) -> f64),
        ("ceiling", f64::ceil),
        ("truncate", f64::trunc),
        ("round", f64::round_ties_even),
    ];
    for (name, round) in roundings {
        library.function(name, move |Number(n)| match n {
            Value::Float(n) => round(n).into(),
            whole => whole,
        });
    }
    let functions = [
        ("exp", f64::exp as fn(f64) -> f64),
        ("log", f64::ln),
        ("sin", f64::sin),
        ("cos", f64::cos),
        ("tan", f64::tan),
        ("atan", f64::atan),
    ];
    functions
        .into_iter()
        .for_each(|(name, function)| library.function(name, function));
    library.function("inexact", |n: f64| n);
    library.function("exact", |Number(n)| match n {
        Value::Float(n) if n.fract() == 0.0 && n.abs() < i64::MAX as f64 => {
            Ok(Value::Int(n as i64))
        }
        Value::Float(_) => Err(Error::wrong_type(
            "a whole number that fits in an integer",
            &n,
        )),
        whole => Ok(whole),
    });
    library.function("number?", |value: Value| {
        matches!(value, Value::Int(_) | Value::Float(_))
    });
    library.function("integer?", |value: Value| matches!(value, Value::Int(_)));
    library.function("zero?", |n: f64| n == 0.0);
    library.function("positive?", |n: f64| n > 0.0);
    library.function("negative?", |n: f64| n < 0.0);
    library.function("even?", |n: i64| n % 2 == 0);
    library.function("odd?", |n: i64| n % 2 != 0);
}

fn divisor(number: i64) -> Result<i64> {
    match number {
        0 => Err(ScriptError::DivisionByZero.into()),
        _ => Ok(number),
    }
}

fn exact(result: Option<i64>) -> Result<i64> {
    Ok(result.ok_or(ScriptError::Overflow)?)
}
