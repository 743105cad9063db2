//! The lattice of substitutions. A substitution is a list of `(?variable value)`, and an element of the
//! lattice is a list of those.

use o3_kernel::{Error, FromValue, Result, Value};
use o3_rbs::lattice::{self, Disjunction, Substitution};

use super::Library;

pub(super) fn define(library: &mut Library) {
    library.function("match-term", |pattern: Value, datum: Value| {
        written(&lattice::match_term(&pattern, &datum).into_iter().collect())
    });
    library.function("match-rule", |patterns: Vec<Value>, data: Vec<Value>| {
        written(&lattice::match_rule(&patterns, &data))
    });
    library.function("instantiate", |term: Value, One(substitution)| {
        substitution.instantiate(&term)
    });
    library.function("meet", |a: Vec<One>, b: Vec<One>| {
        written(&any_of(a).meet(&any_of(b)))
    });
    library.function("join", |a: Vec<One>, b: Vec<One>| {
        written(&any_of(a).join(&any_of(b)))
    });
}

struct One(Substitution);

impl FromValue for One {
    fn from_value(list: &Value) -> Result<Self> {
        let add = |known: Substitution, binding: &Vec<Value>| match &binding[..] {
            [Value::Symbol(variable), value] => known.with(variable, value),
            _ => None,
        };
        let all = list
            .to::<Vec<Vec<Value>>>()?
            .iter()
            .try_fold(Substitution::default(), add);
        all.map(Self).ok_or_else(|| {
            Error::wrong_type("a list of (?variable value), each variable once", list)
        })
    }
}

fn any_of(all: Vec<One>) -> Disjunction {
    all.into_iter()
        .map(|One(substitution)| substitution)
        .collect()
}

fn written(all: &Disjunction) -> Value {
    let binding =
        |(variable, value): (_, &Value)| Value::list([Value::symbol(variable), value.clone()]);
    Value::list(all.iter().map(|one| Value::list(one.iter().map(binding))))
}
