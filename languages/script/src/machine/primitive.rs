//! The procedures that compile to instructions. The library's procedures of the same names call these.

use o3_kernel::{Error, Result, Symbol, Value};

use super::number::{self, Comparison};

/// An operation that needs no call.
#[derive(Clone, Copy, PartialEq)]
#[allow(missing_docs, reason = "the names say it all")]
pub enum Primitive {
    Add,
    Subtract,
    Multiply,
    Compare(Comparison),
    Not,
    IsSame,
    IsEqual,
    IsNull,
    IsPair,
    Cons,
    Car,
    Cdr,
}

impl Primitive {
    /// Each with its name and the number of arguments for which it is an instruction.
    pub(crate) const ALL: [(&str, usize, Self); 17] = [
        ("+", 2, Self::Add),
        ("-", 2, Self::Subtract),
        ("*", 2, Self::Multiply),
        ("=", 2, Self::Compare(Comparison::Equal)),
        ("<", 2, Self::Compare(Comparison::Less)),
        (">", 2, Self::Compare(Comparison::Greater)),
        ("<=", 2, Self::Compare(Comparison::AtMost)),
        (">=", 2, Self::Compare(Comparison::AtLeast)),
        ("not", 1, Self::Not),
        ("eq?", 2, Self::IsSame),
        ("eqv?", 2, Self::IsSame),
        ("equal?", 2, Self::IsEqual),
        ("null?", 1, Self::IsNull),
        ("pair?", 1, Self::IsPair),
        ("cons", 2, Self::Cons),
        ("car", 1, Self::Car),
        ("cdr", 1, Self::Cdr),
    ];

    pub(crate) fn named(name: &Symbol, arguments: usize) -> Option<Self> {
        let found = Self::ALL
            .iter()
            .find(|(known, count, _)| *count == arguments && name == *known);
        found.map(|(_, _, primitive)| *primitive)
    }

    /// Whether it is a test that cannot fail.
    pub(crate) fn is_test(self) -> bool {
        matches!(
            self,
            Self::IsSame | Self::IsEqual | Self::IsNull | Self::IsPair
        )
    }

    /// The answer of such a test.
    #[inline(always)]
    pub(crate) fn holds(self, a: &Value, b: &Value) -> bool {
        match self {
            Self::IsNull => matches!(a, Value::Empty),
            Self::IsPair => matches!(a, Value::Pair(_)),
            Self::IsSame => is_same(a, b),
            _ => a == b,
        }
    }

    /// A primitive of one argument ignores `b`.
    #[inline(always)]
    pub(crate) fn apply(self, a: &Value, b: &Value) -> Result<Value> {
        Ok(match (self, a) {
            (Self::Add, _) => number::add(a, b)?,
            (Self::Subtract, _) => number::subtract(a, b)?,
            (Self::Multiply, _) => number::multiply(a, b)?,
            (Self::Compare(comparison), _) => comparison.holds(a, b)?.into(),
            (Self::Not, _) => (!a.is_true()).into(),
            (Self::IsSame | Self::IsEqual | Self::IsNull | Self::IsPair, _) => {
                self.holds(a, b).into()
            }
            (Self::Cons, _) => Value::cons(a.clone(), b.clone()),
            (Self::Car, Value::Pair(pair)) => pair.head().clone(),
            (Self::Cdr, Value::Pair(pair)) => pair.tail().clone(),
            (Self::Car | Self::Cdr, _) => return Err(Error::wrong_type("a pair", a)),
        })
    }
}

/// `eq?`: equality, except that two lists must be the very same.
#[inline]
pub(crate) fn is_same(a: &Value, b: &Value) -> bool {
    match (a, b) {
        (Value::Pair(a), Value::Pair(b)) => a.is(b),
        _ => a == b,
    }
}
