//! Rules that can never match, as far as that shows in their conditions.

use o3_kernel::{Env, LanguageId, ObjectId, Result, Symbol, Value};

use crate::handle::RuleSystem;
use crate::rule::branch::{Basic, branches};
use crate::rule::form::{PatternForm, Reading, TermForm};
use crate::rule::{Definition, form};

/// Why a rule can never match.
#[derive(Debug, thiserror::Error)]
#[doc(hidden)]
pub enum Flaw {
    #[error("nothing here makes a `{0}`")]
    Unmade(Symbol),
    #[error("it wants two values for the slot `{0}`")]
    TwoValues(Value),
    #[error("it wants a `{0}` that it also forbids")]
    Forbidden(Symbol),
}

impl RuleSystem {
    /// Why a rule can never match, if that is plain. `is_made` says whether there can be facts of a kind.
    #[doc(hidden)]
    pub fn hopeless(
        env: &mut Env,
        rule: ObjectId,
        is_made: &dyn Fn(&Env, LanguageId) -> bool,
    ) -> Result<Option<Flaw>> {
        let rule = Definition::read(env, rule)?;
        let forms = form::read(env, &rule.conditions.unpack())?;
        let flaws = branches(&forms)?
            .iter()
            .map(|branch| flaw(env, branch, is_made))
            .collect::<Option<Vec<_>>>();
        Ok(flaws.and_then(|flaws| flaws.into_iter().next()))
    }
}

fn flaw(
    env: &Env,
    branch: &[Basic<'_>],
    is_made: &dyn Fn(&Env, LanguageId) -> bool,
) -> Option<Flaw> {
    let patterns = Vec::from_iter(branch.iter().filter_map(Basic::pattern));
    let name = |pattern: &PatternForm| {
        pattern
            .kinds
            .first()
            .and_then(|&kind| env.language_name(kind))
            .map_or("object", Symbol::as_str)
    };
    for pattern in &patterns {
        if !pattern.kinds.is_empty() && !pattern.kinds.iter().any(|&kind| is_made(env, kind)) {
            return Some(Flaw::Unmade(name(pattern).into()));
        }
        let constants = Vec::from_iter(pattern.fields.iter().filter_map(|field| {
            match (&field.slot, field.reading, &field.term) {
                (TermForm::Literal(slot), Reading::Only, TermForm::Literal(value)) => {
                    Some((slot, value))
                }
                _ => None,
            }
        }));
        let is_torn = |(slot, value): &&(&Value, &Value)| {
            constants
                .iter()
                .any(|other| other.0 == *slot && other.1 != *value)
        };
        if let Some((slot, _)) = constants.iter().find(is_torn) {
            return Some(Flaw::TwoValues(Value::clone(slot)));
        }
    }
    branch.iter().find_map(|basic| match basic {
        Basic::Not(inner) if let [Basic::Pattern(absent)] = inner[..] => {
            let present = patterns.iter().find(|present| is_within(present, absent))?;
            Some(Flaw::Forbidden(name(present).into()))
        }
        _ => None,
    })
}

/// Whether the fact that fits `narrow` is sure to fit `wide`.
fn is_within(narrow: &PatternForm, wide: &PatternForm) -> bool {
    let is_implied = |wanted: &form::Field| {
        let mut fields = narrow.fields.iter();
        fields.any(|field| {
            field.slot == wanted.slot
                && field.reading == wanted.reading
                && field.term == wanted.term
        })
    };
    (&narrow.kinds, narrow.ancestor) == (&wide.kinds, wide.ancestor)
        && wide.tests.is_empty()
        && wide.label == TermForm::Any
        && wide.fields.iter().all(is_implied)
}
