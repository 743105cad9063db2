//! Arithmetic, comparison and the functions of real numbers. Integers wrap around.

use crate::runtime::host::warn;
use o3_kernel::Env;
use std::f64::consts::{FRAC_PI_2, PI};

use o3_kernel::{Result, Value};
use o3_script::backend::Comparison;

use super::arguments::truncate;
use super::{Arguments, Library};

type Real = fn(f64) -> f64;

pub(super) fn define(library: &mut Library) {
    library.add("+", 1.., |_, a| fold(a, i64::wrapping_add, |x, y| x + y));
    library.add("-", 2.., |_, a| fold(a, i64::wrapping_sub, |x, y| x - y));
    library.add("*", 1.., |_, a| fold(a, i64::wrapping_mul, |x, y| x * y));
    library.add("/", 2.., |_, a| {
        (1..a.len()).try_fold(a.float(0)?, |x, index| Ok(x / divisor(a, a.float(index)?)?))
    });
    library.add("div", 2.., |_, a| {
        (1..a.len()).try_fold(a.truncated(0)?, |x, index| {
            Ok(x.wrapping_div(divisor(a, a.truncated(index)?)?))
        })
    });
    library.add("mod", 2..=2, |_, a| match (&a[0], &a[1]) {
        (Value::Int(x), Value::Int(y)) => Ok(Value::Int(x.wrapping_rem(divisor(a, *y)?))),
        _ => {
            let (x, y) = (a.float(0)?, divisor(a, a.float(1)?)?);
            Ok((x - (x / y).trunc() * y).into())
        }
    });
    library.add("max", 1.., |_, a| extreme(a, Comparison::Greater));
    library.add("min", 1.., |_, a| extreme(a, Comparison::Less));
    library.add("abs", 1..=1, |_, a| match a[0] {
        Value::Int(number) => Ok(Value::Int(number.wrapping_abs())),
        _ => a
            .float(0)
            .map(|number| Value::Float(if number < 0.0 { -number } else { number })),
    });
    library.add("integer", 1..=1, |_, a| a.truncated(0));
    library.add("round", 1..=1, |_, a| {
        a.integer(0).or_else(|_| Ok(truncate(a.float(0)?.round())))
    });
    library.add("**", 2..=2, |_, a| match (a.float(0)?, a.float(1)?) {
        (x, y) if x == 0.0 && y <= 0.0 || x < 0.0 && y.fract() != 0.0 => {
            Err(a.domain("there is no such real power"))
        }
        (x, y) => Ok(x.powf(y)),
    });
    library.add("atan2", 2..=2, |_, a| match (a.float(0)?, a.float(1)?) {
        (0.0, 0.0) => Err(a.domain("the origin has no angle")),
        (y, x) => Ok(y.atan2(x)),
    });
    library.add("pi", 0..=0, |_, _| Ok(PI));
    comparisons(library);
    reals(library);
}

fn comparisons(library: &mut Library) {
    use Comparison::*;
    for (name, comparison) in [
        ("=", Equal),
        ("<", Less),
        (">", Greater),
        ("<=", AtMost),
        (">=", AtLeast),
    ] {
        library.add(name, 2.., move |_, a| {
            (1..a.len()).try_fold(true, |holds, index| {
                Ok(holds && compare(a, comparison, index - 1, index)?)
            })
        });
    }
    for name in ["<>", "!="] {
        library.add(name, 2.., |_, a| {
            (1..a.len()).try_fold(true, |holds, index| {
                Ok(holds && !compare(a, Equal, 0, index)?)
            })
        });
    }
}

fn reals(library: &mut Library) {
    let total: [(&str, Real); 17] = [
        ("exp", f64::exp),
        ("sin", f64::sin),
        ("cos", f64::cos),
        ("tan", f64::tan),
        ("sec", |x| x.cos().recip()),
        ("atan", f64::atan),
        ("acot", |x| {
            if x.abs() < 1e-25 {
                FRAC_PI_2
            } else {
                x.recip().atan()
            }
        }),
        ("sinh", f64::sinh),
        ("cosh", f64::cosh),
        ("tanh", f64::tanh),
        ("sech", |x| x.cosh().recip()),
        ("asinh", f64::asinh),
        ("deg-rad", |x| x * PI / 180.0),
        ("rad-deg", |x| x * 180.0 / PI),
        ("deg-grad", |x| x / 0.9),
        ("grad-deg", |x| x * 0.9),
        ("float", |x| x),
    ];
    let partial: [(&str, Real); 16] = [
        ("sqrt", f64::sqrt),
        ("log", f64::ln),
        ("log10", f64::log10),
        ("csc", |x| x.sin().recip()),
        ("cot", |x| x.cos() / x.sin()),
        ("asin", f64::asin),
        ("acos", f64::acos),
        ("asec", |x| x.recip().acos()),
        ("acsc", |x| x.recip().asin()),
        ("csch", |x| x.sinh().recip()),
        ("coth", |x| x.tanh().recip()),
        ("acosh", f64::acosh),
        ("atanh", f64::atanh),
        ("asech", |x| x.recip().acosh()),
        ("acsch", |x| x.recip().asinh()),
        ("acoth", |x| x.recip().atanh()),
    ];
    for (name, function) in total {
        library.add(name, 1..=1, move |env, a| {
            Ok(near_pole(env, a, function(a.float(0)?)))
        });
    }
    for (name, function) in partial {
        library.add(name, 1..=1, move |env, a| {
            match (a.float(0)?, function(a.float(0)?)) {
                (x, y) if x.is_finite() && !y.is_finite() => {
                    Err(a.domain("it has no real value there"))
                }
                (_, y) => Ok(near_pole(env, a, y)),
            }
        });
    }
}

/// Warns if `result` is so large only because a float cannot hit a multiple of a right angle.
#[inline]
fn near_pole(env: &mut Env, a: Arguments<'_>, result: f64) -> f64 {
    if result.abs() > 1e15 && matches!(a.function, "tan" | "sec" | "csc" | "cot") {
        warn(
            env,
            format_args!("`{}` has a pole there; CLIPS refuses this", a.function),
        );
    }
    result
}

fn fold(
    a: Arguments<'_>,
    exact: fn(i64, i64) -> i64,
    inexact: fn(f64, f64) -> f64,
) -> Result<Value> {
    a.float(0)?;
    (1..a.len()).try_fold(a[0].clone(), |total, index| match (&total, &a[index]) {
        (Value::Int(x), Value::Int(y)) => Ok(exact(*x, *y).into()),
        _ => Ok(inexact(total.to()?, a.float(index)?).into()),
    })
}

#[inline]
fn divisor<T: Default + PartialEq>(a: Arguments<'_>, number: T) -> Result<T> {
    if number == T::default() {
        Err(a.domain("division by zero"))
    } else {
        Ok(number)
    }
}

fn compare(a: Arguments<'_>, comparison: Comparison, left: usize, right: usize) -> Result<bool> {
    a.float(left).and(a.float(right))?;
    comparison.holds(&a[left], &a[right])
}

fn extreme(a: Arguments<'_>, beats: Comparison) -> Result<Value> {
    let best = (0..a.len()).try_fold(0, |best, index| {
        compare(a, beats, index, best).map(|wins| if wins { index } else { best })
    })?;
    Ok(a[best].clone())
}
