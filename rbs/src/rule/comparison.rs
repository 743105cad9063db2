//! Tests that only compare values. The matcher works them out in place, with no call.

use std::cmp::Ordering;
use std::sync::Arc;

use o3_kernel::{Code, Env, Procedure, Result, Symbol, Value, with_stack};

/// What is compared.
pub enum Operand {
    /// The test's argument at this position.
    Argument(usize),
    /// This value.
    Constant(Value),
}

/// How one value must stand to another.
#[derive(Clone, Copy)]
pub enum Relation {
    /// They are equal, and of one type.
    Same,
    /// They are not.
    Differs,
    /// Both are numbers. The flags admit that the first is less, equal, and greater.
    Order([bool; 3]),
}

/// A test of comparisons.
pub enum Comparison {
    /// The two stand in this relation.
    Of(Relation, [Operand; 2]),
    /// All of these hold.
    All(Vec<Comparison>),
    /// One of these holds.
    Any(Vec<Comparison>),
}

pub(crate) struct Comparing(pub(crate) Symbol, pub(crate) Comparison);

impl Relation {
    /// `None` if only the language can say, as for an order of what are no numbers.
    #[inline(always)]
    pub(crate) fn holds(self, a: &Value, b: &Value) -> Option<bool> {
        let admits = |admitted: [bool; 3], order: Ordering| admitted[(order as i8 + 1) as usize];
        if let (Value::Int(a), Value::Int(b)) = (a, b) {
            return Some(match self {
                Self::Same => a == b,
                Self::Differs => a != b,
                Self::Order(admitted) => admits(admitted, a.cmp(b)),
            });
        }
        match self {
            Self::Order(admitted) => inexact_order(a, b).map(|order| admits(admitted, order)),
            same_or_not => Some((a == b) == matches!(same_or_not, Self::Same)),
        }
    }

    /// The relation of the second value to the first.
    pub(crate) fn reversed(self) -> Self {
        match self {
            Self::Order([less, equal, greater]) => Self::Order([greater, equal, less]),
            symmetric => symmetric,
        }
    }

    /// The relation that holds where this one does not.
    #[must_use]
    pub fn negated(self) -> Self {
        match self {
            Self::Same => Self::Differs,
            Self::Differs => Self::Same,
            Self::Order(admitted) => Self::Order(admitted.map(|admits| !admits)),
        }
    }
}

fn inexact_order(a: &Value, b: &Value) -> Option<Ordering> {
    let number = |value: &Value| match *value {
        Value::Int(number) => Some(number as f64),
        Value::Float(number) => Some(number),
        _ => None,
    };
    number(a)?.partial_cmp(&number(b)?)
}

impl Comparison {
    /// Whether it compares numbers, and so may meet what it cannot tell.
    pub fn has_order(&self) -> bool {
        match self {
            Self::Of(relation, _) => matches!(relation, Relation::Order(_)),
            Self::All(parts) | Self::Any(parts) => {
                parts.iter().any(|part| with_stack(|| part.has_order()))
            }
        }
    }

    /// The test as a procedure, for a condition. What it cannot tell is left to `otherwise`.
    pub fn into_procedure(self, otherwise: Option<Procedure>) -> Procedure {
        Procedure::closure(
            Arc::new(Comparing("test".into(), self)),
            otherwise.into_iter().map(Value::from).collect(),
        )
    }

    #[inline(always)]
    pub(crate) fn holds(&self, arguments: &(impl Arguments + ?Sized)) -> Option<bool> {
        match self {
            Self::Of(relation, [a, b]) => relation.holds(a.value(arguments)?, b.value(arguments)?),
            Self::All(parts) => first_that_is_not(true, parts, arguments),
            Self::Any(parts) => first_that_is_not(false, parts, arguments),
        }
    }
}

#[inline(never)]
fn first_that_is_not(
    usual: bool,
    parts: &[Comparison],
    arguments: &(impl Arguments + ?Sized),
) -> Option<bool> {
    for part in parts {
        let holds = match part {
            Comparison::Of(..) => part.holds(arguments)?,
            nested => with_stack(|| nested.holds(arguments))?,
        };
        if holds != usual {
            return Some(holds);
        }
    }
    Some(usual)
}

/// The arguments of a test, wherever they lie.
pub(crate) trait Arguments {
    fn get(&self, position: usize) -> Option<&Value>;
}

impl Arguments for [Value] {
    fn get(&self, position: usize) -> Option<&Value> {
        <[Value]>::get(self, position)
    }
}

impl Operand {
    #[inline(always)]
    fn value<'a>(&'a self, arguments: &'a (impl Arguments + ?Sized)) -> Option<&'a Value> {
        match self {
            Self::Argument(position) => arguments.get(*position),
            Self::Constant(value) => Some(value),
        }
    }
}

impl Code for Comparing {
    fn name(&self) -> &Symbol {
        &self.0
    }

    fn call(&self, env: &mut Env, this: &Procedure, arguments: &[Value]) -> Result<Value> {
        match (self.1.holds(arguments), this.captured()) {
            (None, [otherwise]) => env.call(otherwise, arguments),
            (holds, _) => Ok((holds == Some(true)).into()),
        }
    }
}
