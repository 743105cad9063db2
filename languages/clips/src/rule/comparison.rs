//! Finding the tests that only compare, such as `~?x`, `red|green` and `(> ?a 5)`, which the matcher works
//! out in place.

use o3_kernel::plumbing::with_stack;
use o3_kernel::{Env, Symbol};
use o3_rbs::eager::{Comparison, Operand, Relation};

use crate::code::Callee;
use crate::form::Form;
use crate::scan::Atom;
use crate::session::Session;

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
        ("not", [only]) => match inner(only)? {
            Comparison::Of(relation, operands) => {
                Some(Comparison::Of(relation.negated(), operands))
            }
            _ => None,
        },
        (word, [a, b]) => Some(Comparison::Of(
            relation(env, word)?,
            [operand(a)?, operand(b)?],
        )),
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
    let is_builtin = matches!(
        Callee::find(env, &Session::module(env), word),
        Ok(Callee::Builtin(_))
    );
    is_builtin.then_some(Relation::order(admitted))
}
