//! The values that a variable may still take.

use o3::{FromValue, Value};

#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Domain {
    /// All integers from the first to the second.
    Interval(i64, i64),
    /// In ascending order.
    Set(Vec<i64>),
}

impl Domain {
    /// The least and the greatest value, unless there is none.
    pub(crate) fn bounds(&self) -> Option<(i64, i64)> {
        match self {
            Self::Interval(low, high) => (low <= high).then_some((*low, *high)),
            Self::Set(values) => Some((*values.first()?, *values.last()?)),
        }
    }

    pub(crate) fn within(&self, low: i64, high: i64) -> Self {
        match self {
            Self::Interval(first, last) => Self::Interval(low.max(*first), high.min(*last)),
            Self::Set(values) => Self::Set(
                values
                    .iter()
                    .copied()
                    .filter(|value| (low..=high).contains(value))
                    .collect(),
            ),
        }
    }

    /// An interval can lose a value only at one of its ends.
    pub(crate) fn without(&self, value: i64) -> Self {
        match self {
            Self::Interval(low, high) => Self::Interval(
                low + i64::from(*low == value),
                high - i64::from(*high == value),
            ),
            Self::Set(values) => Self::Set(
                values
                    .iter()
                    .copied()
                    .filter(|&held| held != value)
                    .collect(),
            ),
        }
    }
}

/// In a slot, an interval is the pair `(low . high)` and a set is a list.
impl From<&Domain> for Value {
    fn from(domain: &Domain) -> Self {
        match domain {
            Domain::Interval(low, high) => Self::cons((*low).into(), (*high).into()),
            Domain::Set(values) => values.clone().into(),
        }
    }
}

impl FromValue for Domain {
    fn from_value(value: &Value) -> o3::Result<Self> {
        match value {
            Value::Pair(ends) if !value.is_list() => {
                Ok(Self::Interval(ends.head().to()?, ends.tail().to()?))
            }
            list => list.to().map(Self::Set),
        }
    }
}
