//! The strategies that order instantiations of one priority.

use o3_kernel::{Error, FromValue, Result, Symbol, Value};
use smallvec::SmallVec;

/// The order among instantiations of equal priority.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Strategy {
    /// The newest instantiation first.
    #[default]
    Depth,
    /// The oldest instantiation first.
    Breadth,
    /// The one with the newest fact first, then the next newest and so on, then the more specific rule.
    Lex,
    /// The one whose first pattern has the newest fact first, then as `Lex`.
    Mea,
    /// The oldest rule first. Within a rule, the newest match of its first pattern, then of its second.
    RuleOrder,
    /// The rule that tests the fewest things first, and then the oldest instantiation.
    Simplicity,
    /// The rule that tests the most things first, and then the oldest instantiation.
    Complexity,
    /// By a pseudo-random number, which is the same on every run.
    Random,
}

impl Strategy {
    /// Whether it needs more than the order of activation.
    #[inline]
    pub(crate) fn ranks(self) -> bool {
        !matches!(self, Self::Depth | Self::Breadth)
    }
    pub(crate) const NAMED: [(&str, Self); 8] = [
        ("depth", Self::Depth),
        ("breadth", Self::Breadth),
        ("lex", Self::Lex),
        ("mea", Self::Mea),
        ("rule-order", Self::RuleOrder),
        ("simplicity", Self::Simplicity),
        ("complexity", Self::Complexity),
        ("random", Self::Random),
    ];
}

impl From<Strategy> for Value {
    fn from(strategy: Strategy) -> Self {
        let named = Strategy::NAMED.iter().find(|(_, named)| *named == strategy);
        named.map(|(name, _)| Symbol::new(name)).into()
    }
}

impl FromValue for Strategy {
    fn from_value(value: &Value) -> Result<Self> {
        let named = Self::NAMED
            .iter()
            .find(|(name, _)| *value == Value::symbol(*name));
        let unknown = || Error::wrong_type("the name of a strategy, such as depth or lex", value);
        named.map(|(_, strategy)| *strategy).ok_or_else(unknown)
    }
}

/// The least rank fires first.
pub(crate) type Rank = SmallVec<[i64; 4]>;
