//! Substitutions and their disjunctive lattice, as in the thesis that derives Rete from them.
//!
//! A term is any value, and a variable is a symbol that starts with `?`. Matching a rule is then one
//! formula: the meet, over its patterns, of the join, over the data, of the matches of the two.
//!
//! ```
//! use o3_kernel::Value;
//! use o3_rbs::lattice::match_rule;
//!
//! let term = |words: &str| Value::list(words.split(' ').map(Value::symbol));
//! let matches = match_rule(&[term("if ?x ?y"), Value::symbol("?x")], &[term("if q r"), Value::symbol("q")]);
//! let conclusions: Vec<_> = matches.iter().map(|s| s.instantiate(&Value::symbol("?y"))).collect();
//! assert_eq!(conclusions, [Some(Value::symbol("r"))]);
//! ```

use std::collections::{BTreeMap, HashSet};

use o3_kernel::plumbing::with_stack;
use o3_kernel::store::HASHER;
use o3_kernel::{Symbol, Value};

/// Values for some variables. It stands for all the substitutions that extend it.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct Substitution(BTreeMap<Symbol, Value>);

/// A set of substitutions, kept as its most general members, in the order in which they came.
#[derive(Clone, Debug, Default)]
pub struct Disjunction(Vec<Substitution>);

/// The substitutions under which each of `patterns` is one of `data`.
pub fn match_rule(patterns: &[Value], data: &[Value]) -> Disjunction {
    let anywhere = |pattern| {
        data.iter()
            .filter_map(|datum| match_term(pattern, datum))
            .collect()
    };
    (patterns.iter().map(anywhere)).fold(Disjunction::top(), |all, one| all.meet(&one))
}

/// The most general substitution that makes `pattern` into `datum`.
pub fn match_term(pattern: &Value, datum: &Value) -> Option<Substitution> {
    let (mut found, mut pending) = (Substitution::default(), vec![(pattern, datum)]);
    while let Some(pair) = pending.pop() {
        match pair {
            (variable @ Value::Symbol(name), _) if is_variable(variable) => {
                found = found.with(name, pair.1)?
            }
            (Value::Pair(a), Value::Pair(b)) => {
                pending.extend([(a.tail(), b.tail()), (a.head(), b.head())])
            }
            (constant, datum) if constant == datum => {}
            _ => return None,
        }
    }
    Some(found)
}

impl Substitution {
    /// The value of a variable.
    pub fn get(&self, variable: &Symbol) -> Option<&Value> {
        self.0.get(variable)
    }

    /// The variables, by name, with their values.
    pub fn iter(&self) -> impl Iterator<Item = (&Symbol, &Value)> {
        self.0.iter()
    }

    /// This with one more variable, unless it has that with another value.
    pub fn with(mut self, variable: &Symbol, value: &Value) -> Option<Self> {
        (self
            .0
            .entry(variable.clone())
            .or_insert_with(|| value.clone())
            == value)
            .then_some(self)
    }

    /// The most general substitution that extends both. `None` is the bottom: they disagree.
    pub fn meet(&self, other: &Self) -> Option<Self> {
        let agree = other
            .iter()
            .all(|(variable, value)| self.get(variable).is_none_or(|held| held == value));
        agree.then(|| Self(self.0.clone().into_iter().chain(other.0.clone()).collect()))
    }

    /// Whether this has all that `other` has: the order of the lattice.
    pub fn extends(&self, other: &Self) -> bool {
        other
            .iter()
            .all(|(variable, value)| self.get(variable) == Some(value))
    }

    /// `term` with values for its variables, or `None` if one of them has none here.
    pub fn instantiate(&self, term: &Value) -> Option<Value> {
        let (mut items, mut rest) = (Vec::new(), term);
        while let Value::Pair(pair) = rest {
            items.push(with_stack(|| self.instantiate(pair.head()))?);
            rest = pair.tail();
        }
        let last = match rest {
            Value::Symbol(name) if is_variable(rest) => self.get(name)?,
            constant => constant,
        };
        Some(Value::list_onto(items, last.clone()))
    }
}

impl Disjunction {
    /// All substitutions.
    pub fn top() -> Self {
        Self(vec![Substitution::default()])
    }

    /// No substitution.
    pub fn bottom() -> Self {
        Self::default()
    }

    /// The most general members.
    pub fn iter(&self) -> impl Iterator<Item = &Substitution> {
        self.0.iter()
    }

    /// Whether this is the bottom.
    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// The substitutions that are in both.
    #[must_use]
    pub fn meet(&self, other: &Self) -> Self {
        self.iter()
            .flat_map(|a| other.iter().filter_map(|b| a.meet(b)))
            .collect()
    }

    /// The substitutions that are in either.
    #[must_use]
    pub fn join(&self, other: &Self) -> Self {
        self.iter().chain(other.iter()).cloned().collect()
    }

    /// Whether all substitutions of this are in `other`: the order of the lattice.
    pub fn is_within(&self, other: &Self) -> bool {
        self.iter().all(|a| other.iter().any(|b| a.extends(b)))
    }
}

/// The join of any number of substitutions.
impl FromIterator<Substitution> for Disjunction {
    fn from_iter<I: IntoIterator<Item = Substitution>>(all: I) -> Self {
        let mut seen = HashSet::with_hasher(HASHER);
        let all: Vec<_> = all
            .into_iter()
            .filter(|one| seen.insert(one.clone()))
            .collect();
        // Only one with fewer variables can cover another, and the matches of one pattern all have as many.
        let most = all.iter().map(|one| one.0.len()).max();
        let general: Vec<_> = all
            .iter()
            .filter(|one| Some(one.0.len()) < most)
            .cloned()
            .collect();
        let is_covered = |one: &Substitution| {
            general
                .iter()
                .any(|other| other != one && one.extends(other))
        };
        Self(all.into_iter().filter(|one| !is_covered(one)).collect())
    }
}

impl From<Substitution> for Disjunction {
    fn from(only: Substitution) -> Self {
        Self(vec![only])
    }
}

impl PartialEq for Disjunction {
    fn eq(&self, other: &Self) -> bool {
        self.is_within(other) && other.is_within(self)
    }
}

pub(crate) fn is_variable(data: &Value) -> bool {
    matches!(data, Value::Symbol(word) if word.as_str().starts_with('?'))
}
