//! Finding the tests that only compare, such as `~?x` and `red|green`, which need no compiled code.

use o3_kernel::{Symbol, with_stack};
use o3_rbs::eager::{Comparison, Operand};

use crate::form::Form;
use crate::scan::Atom;

/// `form` as a comparison, if it has only `eq`, `neq`, `and` and `or`, of constants and `parameters`.
pub(super) fn comparison(form: &Form, parameters: &[Symbol]) -> Option<Comparison> {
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
    let each = |parts: &[Form]| {
        parts
            .iter()
            .map(|part| with_stack(|| comparison(part, parameters)))
            .collect::<Option<_>>()
    };
    match form.headed()? {
        (word @ ("eq" | "neq"), [a, b]) => {
            Some(Comparison::Equal(word == "eq", [operand(a)?, operand(b)?]))
        }
        ("and", [only]) => with_stack(|| comparison(only, parameters)),
        ("and", parts @ [_, _, ..]) => each(parts).map(Comparison::All),
        ("or", parts @ [_, _, ..]) => each(parts).map(Comparison::Any),
        _ => None,
    }
}
