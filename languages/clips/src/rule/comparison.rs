//! Finding the tests that only compare, such as `~?x`, `red|green` and `(> ?a 5)`, which the matcher works
//! out in place.

use o3_kernel::plumbing::with_stack;
use o3_kernel::{Env, Symbol, Value};
use o3_rbs::eager::{Comparison, Operand, Relation};

use crate::reading::form::Form;
use crate::reading::scan::Atom;
use crate::runtime::callee::Callee;
use crate::tables::session::Session;

/// `form` as a comparison, if it has only those and `and`, `or` and `not`, of constants and `parameters`.
pub(super) fn comparison(env: &Env, form: &Form, parameters: &[Symbol]) -> Option<Comparison> {
    let operand = |form: &Form| match form.atom()? {
        Atom::Literal(value) => Some(Operand::Constant(value.clone())),
        Atom::Variable {
            name: Some(name),
            is_multi: false,
        } => parameters
            .iter()
            .position(|known| known == name)
            .map(Operand::Argument),
        _ => None,
    };
    // An operand, and the whole number that is added to it.
    let sum = |form: &Form| {
        let Some((word, [a, b])) = form.headed() else {
            return Some((operand(form)?, None));
        };
        let (variable, shift) = match (word, a.literal(), b.literal()) {
            ("+", _, Some(Value::Int(shift))) => (a, *shift),
            ("+", Some(Value::Int(shift)), _) => (b, *shift),
            ("-", _, Some(Value::Int(shift))) => (a, shift.checked_neg()?),
            _ => return None,
        };
        is_builtin(env, word).then_some((operand(variable)?, Some(shift)))
    };
    let inner = |part: &Form| with_stack(|| comparison(env, part, parameters));
    match form.headed()? {
        ("and", [only]) => inner(only),
        ("and", parts @ [_, _, ..]) => parts
            .iter()
            .map(inner)
            .collect::<Option<_>>()
            .map(Comparison::All),
        ("or", parts @ [_, _, ..]) => parts
            .iter()
            .map(inner)
            .collect::<Option<_>>()
            .map(Comparison::Any),
        ("not", [only]) => inner(only)?.negated(),
        (word, [a, b]) => {
            let ((a, first), (b, second)) = (sum(a)?, sum(b)?);
            Comparison::of_sums(relation(env, word)?, [a, b], [first, second])
        }
        _ => None,
    }
}

fn relation(env: &Env, word: &str) -> Option<Relation> {
    let admitted = match word {
        "eq" => return Some(Relation::SAME),
        "neq" => return Some(Relation::DIFFERS),
        "<" => [true, false, false],
        "<=" => [true, true, false],
        "=" => [false, true, false],
        ">=" => [false, true, true],
        ">" => [false, false, true],
        "<>" | "!=" => [true, false, true],
        _ => return None,
    };
    is_builtin(env, word).then_some(Relation::order(admitted))
}

fn is_builtin(env: &Env, word: &str) -> bool {
    Callee::is_builtin(env, &Session::module(env), word)
}
