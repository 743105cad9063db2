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
        match (self, a, b) {
            (Self::Same, ..) => Some(a == b),
            (Self::Differs, ..) => Some(a != b),
            (Self::Order(admitted), Value::Int(a), Value::Int(b)) => {
                Some(admits(admitted, a.cmp(b)))
            }
            (Self::Order(admitted), ..) => inexact_order(a, b).map(|order| admits(admitted, order)),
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

    #[inline]
    pub(crate) fn holds<'a>(
        &'a self,
        argument: &impl Fn(usize) -> Option<&'a Value>,
    ) -> Option<bool> {
        let value = |operand: &'a Operand| match operand {
            Operand::Argument(position) => argument(*position),
            Operand::Constant(value) => Some(value),
        };
        let part = |part: &'a Self| match part {
            Self::Of(relation, [a, b]) => relation.holds(value(a)?, value(b)?),
            nested => with_stack(|| nested.holds(argument)),
        };
        let first_that_is_not = |parts: &'a [Self], usual| {
            parts
                .iter()
                .map(part)
                .find(|answer| *answer != Some(usual))
                .unwrap_or(Some(usual))
        };
        match self {
            Self::Of(..) => part(self),
            Self::All(parts) => first_that_is_not(parts, true),
            Self::Any(parts) => first_that_is_not(parts, false),
        }
    }
}

impl Code for Comparing {
    fn name(&self) -> &Symbol {
        &self.0
    }

    fn call(&self, env: &mut Env, this: &Procedure, arguments: &[Value]) -> Result<Value> {
        match (
            self.1.holds(&|position| arguments.get(position)),
            this.captured(),
        ) {
            (None, [otherwise]) => env.call(otherwise, arguments),
            (holds, _) => Ok((holds == Some(true)).into()),
        }
    }
}
