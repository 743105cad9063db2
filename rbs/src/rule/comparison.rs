//! Tests that only compare values. The matcher works them out in place, with no call.

use std::cmp::Ordering;
use std::sync::Arc;

use o3_kernel::plumbing::with_stack;
use o3_kernel::{Code, Env, Procedure, Result, Symbol, Value};

/// What is compared.
pub enum Operand {
    /// The test's argument at this position.
    Argument(usize),
    /// This value.
    Constant(Value),
}

/// How one value must stand to another. It has a bit each for "less", "equal" and "greater", so that integers
/// are compared without a branch, and a fourth if the values need not be numbers.
#[derive(Clone, Copy, PartialEq)]
pub struct Relation(u8);

/// A test of comparisons.
pub enum Comparison {
    /// The two stand in this relation.
    Of(Relation, [Operand; 2]),
    /// The first stands in this relation to the sum of the second and this number, which is not zero.
    Shifted(Relation, [Operand; 2], i32),
    /// All of these hold.
    All(Vec<Comparison>),
    /// One of these holds.
    Any(Vec<Comparison>),
}

pub(crate) struct Comparing(pub(crate) Symbol, pub(crate) Comparison);

impl Relation {
    /// They are equal, and of one type.
    pub const SAME: Self = Self(0b1010);
    /// They are not.
    pub const DIFFERS: Self = Self(0b1101);

    /// Both are numbers. The flags admit that the first is less, equal, and greater.
    pub fn order([less, equal, greater]: [bool; 3]) -> Self {
        Self(u8::from(less) | u8::from(equal) << 1 | u8::from(greater) << 2)
    }

    /// The flags of an [order](Self::order).
    pub(crate) fn admitted(self) -> Option<[bool; 3]> {
        (self.0 < 0b1000).then(|| [1, 2, 4].map(|bit| self.0 & bit != 0))
    }

    /// `None` if only the language can say, as for an order of what are no numbers.
    #[inline(always)]
    pub(crate) fn holds(self, a: &Value, b: &Value) -> Option<bool> {
        match (a, b) {
            (Value::Int(a), Value::Int(b)) => Some(self.admits(a.cmp(b))),
            _ if self.0 >= 0b1000 => Some((a == b) == (self == Self::SAME)),
            _ => inexact_order(a, b).map(|order| self.admits(order)),
        }
    }

    /// Like [`holds`](Self::holds), with `shift` added to `b`.
    #[inline(never)]
    pub(crate) fn holds_shifted(self, a: &Value, b: &Value, shift: i32) -> Option<bool> {
        self.holds(a, &shifted(b, shift)?)
    }

    #[inline]
    fn admits(self, order: Ordering) -> bool {
        u32::from(self.0) >> (order as i32 + 1) & 1 == 1
    }

    /// The relation of the second value to the first.
    pub(crate) fn reversed(self) -> Self {
        self.admitted().map_or(self, |[less, equal, greater]| {
            Self::order([greater, equal, less])
        })
    }

    /// The relation that holds where this one does not.
    #[must_use]
    pub fn negated(self) -> Self {
        Self(self.0 ^ 0b111)
    }
}

#[inline(never)]
fn inexact_order(a: &Value, b: &Value) -> Option<Ordering> {
    let number = |value: &Value| match *value {
        Value::Int(number) => Some(number as f64),
        Value::Float(number) => Some(number),
        _ => None,
    };
    number(a)?.partial_cmp(&number(b)?)
}

/// The sum, unless only the language can say what that is.
#[inline]
pub(crate) fn shifted(value: &Value, shift: i32) -> Option<Value> {
    match *value {
        Value::Int(number) => number.checked_add(shift.into()).map(Value::Int),
        Value::Float(number) => Some(Value::Float(number + f64::from(shift))),
        _ => None,
    }
}

impl Comparison {
    /// `a + shifts[0]` in `relation` to `b + shifts[1]`, if one of those numbers is small and the other is absent.
    pub fn of_sums(
        relation: Relation,
        [a, b]: [Operand; 2],
        shifts: [Option<i64>; 2],
    ) -> Option<Self> {
        let small = |shift: i64| i32::try_from(shift).ok().filter(|&shift| shift != 0);
        match shifts {
            [None, None] => Some(Self::Of(relation, [a, b])),
            [None, Some(shift)] => Some(Self::Shifted(relation, [a, b], small(shift)?)),
            [Some(shift), None] => Some(Self::Shifted(relation.reversed(), [b, a], small(shift)?)),
            _ => None,
        }
    }

    /// The comparison that holds where this one does not, if this has no parts.
    pub fn negated(self) -> Option<Self> {
        match self {
            Self::Of(relation, operands) => Some(Self::Of(relation.negated(), operands)),
            Self::Shifted(relation, operands, shift) => {
                Some(Self::Shifted(relation.negated(), operands, shift))
            }
            _ => None,
        }
    }

    /// Whether it compares numbers, and so may meet what it cannot tell.
    pub fn has_order(&self) -> bool {
        match self {
            Self::Of(relation, _) => relation.admitted().is_some(),
            Self::Shifted(..) => true,
            Self::All(parts) | Self::Any(parts) => {
                parts.iter().any(|part| with_stack(|| part.has_order()))
            }
        }
    }

    /// The test as a procedure, for a condition. What it cannot tell is left to `otherwise`.
    pub fn into_procedure(self, otherwise: Option<Procedure>) -> Procedure {
        let name = otherwise
            .as_ref()
            .map_or("test".into(), |otherwise| otherwise.name().clone());
        Procedure::closure(
            Arc::new(Comparing(name, self)),
            otherwise.into_iter().map(Value::from).collect(),
        )
    }

    #[inline(always)]
    pub(crate) fn holds(&self, arguments: &(impl Arguments + ?Sized)) -> Option<bool> {
        match self {
            Self::Of(relation, [a, b]) => relation.holds(a.value(arguments)?, b.value(arguments)?),
            Self::Shifted(relation, [a, b], shift) => {
                relation.holds_shifted(a.value(arguments)?, b.value(arguments)?, *shift)
            }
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
    #[inline]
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
