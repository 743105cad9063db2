//! What a question about a rule is narrowed down to.

use std::collections::BTreeSet;

use o3_kernel::{Env, ObjectId, Result, Symbol, Value};

use crate::compile::network::Compiled;
use crate::error::RuleError;
use crate::instantiation::Instantiation;
use crate::rule::branch::{Basic, branches};
use crate::rule::form;

/// A fact, or a value of a variable, that [`why_not_for`](crate::RuleSystem::why_not_for) is asked about.
///
/// A fact converts to one, and so does a pair such as `("name", "ann")`.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Subject {
    /// The rule's first pattern for the kind of this fact is to match it.
    Fact(ObjectId),
    /// The variable, named with its question mark, is to have this value. A string, a symbol and a number count as the
    /// same if they are spelt alike.
    Variable(Symbol, Value),
}

impl From<ObjectId> for Subject {
    fn from(fact: ObjectId) -> Self {
        Self::Fact(fact)
    }
}

impl<T: Into<Value>> From<(&str, T)> for Subject {
    fn from((name, value): (&str, T)) -> Self {
        let name = name.strip_prefix('?').unwrap_or(name);
        Self::Variable(format!("?{name}").into(), value.into())
    }
}

impl Subject {
    /// Whether a match, which may be of the first conditions only, says nothing against it.
    pub(super) fn admits(&self, env: &Env, found: &Instantiation) -> bool {
        match self {
            Self::Fact(fact) => {
                let kind = |&fact: &ObjectId| env.language_of(fact).ok();
                let first = found.facts().iter().find(|other| kind(other) == kind(fact));
                first.is_none_or(|first| first == fact)
            }
            Self::Variable(name, wanted) => {
                let bound = found.bindings().iter().find(|(held, _)| held == name);
                bound.is_none_or(|(_, value)| are_alike(value, wanted))
            }
        }
    }

    /// Fails if a rule can have nothing to do with it.
    pub(super) fn check(&self, env: &Env, rule: &Compiled) -> Result<()> {
        match self {
            Self::Fact(fact) => {
                let (kind, forms) = (
                    env.language_of(*fact)?,
                    form::read(env, &rule.definition.conditions.unpack())?,
                );
                let branches = branches(&forms)?;
                let mut patterns = branches.iter().flatten().filter_map(Basic::pattern);
                match patterns.any(|pattern| pattern.takes(env, kind)) {
                    true => Ok(()),
                    false => Err(RuleError::NoPatternFor(*fact).into()),
                }
            }
            Self::Variable(name, _) => {
                let variables = rule
                    .branches
                    .iter()
                    .flat_map(|branch| branch.scope.variables());
                let known = BTreeSet::from_iter(variables.map(|(name, _)| name.clone()));
                match known.contains(name) {
                    true => Ok(()),
                    false => Err(RuleError::NoVariable {
                        name: name.clone(),
                        known: Vec::from_iter(known),
                    }
                    .into()),
                }
            }
        }
    }
}

fn are_alike(a: &Value, b: &Value) -> bool {
    use Value::{Float, Int, Symbol, Text};
    match (a, b) {
        (Int(whole), Float(number)) | (Float(number), Int(whole)) => *whole as f64 == *number,
        (Int(_) | Float(_) | Symbol(_) | Text(_), Int(_) | Float(_) | Symbol(_) | Text(_)) => {
            a.to_string() == b.to_string()
        }
        _ => a == b,
    }
}
