//! What can be wrong with a rule or a rule system.

use o3_kernel::{Error, ObjectId, Symbol, Value};

/// A fault in a rule or a rule system. It travels as an [`Error`]; see [`Error::downcast_ref`].
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
#[allow(missing_docs, reason = "the message of each variant explains it")]
pub enum RuleError {
    #[error("expected {expected}, found {}", .found.brief())]
    Malformed {
        expected: &'static str,
        found: Value,
    },
    #[error("the variable {0} is used before any pattern binds it")]
    Unbound(Symbol),
    #[error("the variable {0} is bound already, and cannot take the result of an aggregate")]
    Rebound(Symbol),
    #[error("the function of a condition answers `()`, which counts as true")]
    AnswersNothing,
    #[error("the rule has no variable {name}; its variables are {}", Value::list(.known.clone()).brief())]
    NoVariable { name: Symbol, known: Vec<Symbol> },
    #[error("the rule has no pattern for the kind of {0}")]
    NoPatternFor(ObjectId),
    #[error("logical conditions must come first, and outside any negation or aggregate")]
    MisplacedLogical,
    #[error("the conditions have more than {limit} {what}")]
    TooLarge { what: &'static str, limit: usize },
    #[error(
        "the rule `{0}` defeats its own support: its action takes away what its conclusions rest on"
    )]
    DefeatsOwnSupport(Symbol),
    #[error("a goal depends on its own negation, or on an aggregate over itself")]
    NegatesItself,
    #[error("the budget is spent before the proof is complete")]
    ProofTooLong,
    #[error("the sum does not fit in an integer")]
    SumOverflow,
    #[error("{0} is no fact of this rule system")]
    NoFact(ObjectId),
    #[error("{0} is no rule of this rule system")]
    NoRule(ObjectId),
    #[error("only the action of a rule can find a contradiction")]
    ContradictionOutsideAction,
    /// Each rule has the number of its firings among the last.
    #[error("the budget of firings is spent, and rules are still waiting to fire{}", busiest(.0))]
    Runaway(Vec<(Symbol, usize)>),
}

fn busiest(rules: &[(Symbol, usize)]) -> String {
    let all: usize = rules.iter().map(|(_, count)| count).sum();
    let each = rules
        .iter()
        .take(10)
        .map(|(name, count)| format!("\n  `{name}` made {count} of the last {all} firings"));
    each.collect()
}

impl RuleError {
    pub(crate) fn malformed(expected: &'static str, found: &Value) -> Error {
        let found = found.clone();
        Self::Malformed { expected, found }.into()
    }
}

impl From<RuleError> for Error {
    fn from(error: RuleError) -> Self {
        Self::other(error)
    }
}
