//! A match of a rule, as data.

use o3_kernel::{FromValue, ObjectId, Pair, Result, Symbol, Value};

use crate::error::RuleError;
use crate::rule::Definition;

/// A rule with the facts that it has matched and the values of its variables.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Instantiation {
    rule: ObjectId,
    name: Symbol,
    facts: Vec<ObjectId>,
    bindings: Vec<(Symbol, Value)>,
}

impl Instantiation {
    /// About how much memory one takes.
    pub(crate) const BYTES: usize = 256;
    pub(crate) fn new(rule: &Definition, Found { facts, bindings }: Found) -> Self {
        Self {
            rule: rule.object,
            name: rule.name.clone(),
            facts,
            bindings,
        }
    }

    /// The rule object.
    pub fn rule(&self) -> ObjectId {
        self.rule
    }

    /// The rule's name.
    pub fn name(&self) -> &Symbol {
        &self.name
    }

    /// The fact of each pattern that is not inside a negation or an aggregate.
    pub fn facts(&self) -> &[ObjectId] {
        &self.facts
    }

    /// The variables, with their question marks.
    pub fn bindings(&self) -> &[(Symbol, Value)] {
        &self.bindings
    }

    /// The value of a variable, named with or without its question mark.
    pub fn get<T: FromValue>(&self, variable: &str) -> Result<T> {
        let bare = variable.strip_prefix('?').unwrap_or(variable);
        let found = self
            .bindings
            .iter()
            .find(|(name, _)| name.as_str().strip_prefix('?') == Some(bare));
        found
            .ok_or_else(|| RuleError::Unbound(format!("?{bare}").into()))?
            .1
            .to()
    }
}

/// What tells one match from another, whatever found it.
#[derive(Clone, PartialEq, Eq, Hash)]
pub(crate) struct Found {
    pub(crate) facts: Vec<ObjectId>,
    pub(crate) bindings: Vec<(Symbol, Value)>,
}

impl Found {
    /// Reads one element of what a matcher answers.
    pub(crate) fn read(data: &Value) -> Result<Self> {
        let data: Pair = data.to()?;
        let bindings = data.tail().to::<Vec<Pair>>()?.into_iter();
        Ok(Self {
            facts: data.head().to()?,
            bindings: bindings
                .map(|pair| Ok((pair.head().to()?, pair.tail().clone())))
                .collect::<Result<_>>()?,
        })
    }

    pub(crate) fn extends(&self, other: &Self) -> bool {
        self.facts.starts_with(&other.facts)
            && other.bindings.iter().all(|one| self.bindings.contains(one))
    }

    pub(crate) fn sorted(mut self) -> Self {
        self.bindings.sort_by(|a, b| a.0.cmp(&b.0));
        self
    }
}
