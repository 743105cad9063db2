//! `deffunction`

use std::collections::HashSet;

use o3_kernel::{Env, Result, Symbol};

use super::Definition;
use crate::code::call::is_special;
use crate::code::{self, Signature};
use crate::error::{Arity, misuse};
use crate::reading::form::{Form, syntax};
use crate::reading::scan::Atom;
use crate::runtime::host::warn;
use crate::runtime::trace;
use crate::tables::builtin;
use crate::tables::program::{Function, Program};

impl Signature {
    pub(crate) fn arity(&self) -> Arity {
        let min = self.parameters.len() - usize::from(self.has_rest);
        let max = if self.has_rest { usize::MAX } else { min };
        Arity { min, max }
    }
}

/// Adds parameters such as `?a ?b $?rest` to a signature.
pub(crate) fn parameters<'a>(
    mut signature: Signature,
    forms: impl IntoIterator<Item = &'a Form>,
) -> Result<Signature> {
    let mut names = HashSet::<Symbol>::from_iter(signature.parameters.iter().cloned());
    for form in forms {
        match form.atom() {
            _ if signature.has_rest => {
                return Err(form.expected("nothing after the wildcard parameter"));
            }
            Some(Atom::Variable {
                name: Some(name), ..
            }) if !names.insert(name.clone()) => {
                return Err(syntax(
                    format!("the parameter ?{name} is declared twice"),
                    &form.at,
                ));
            }
            Some(Atom::Variable {
                name: Some(name),
                is_multi,
            }) => {
                signature.parameters.push(name.clone());
                signature.has_rest = *is_multi;
            }
            _ => return Err(form.expected("a parameter such as ?x")),
        }
    }
    Ok(signature)
}

pub(super) fn define(env: &mut Env, definition: &Definition<'_>) -> Result<()> {
    let (name, rest) = definition.named(env)?;
    let Some((Some(declared), body)) = rest.split_first().map(|(first, body)| (first.list(), body))
    else {
        return Err(definition
            .form
            .expected("(deffunction name (parameter ...) action ...)"));
    };
    let (word, at) = (name.local.as_str(), &definition.form.at);
    if is_special(word) || word.starts_with('%') && builtin::find(word).is_some() {
        return Err(misuse(format!(
            "`{word}` is a part of the language, and cannot be defined"
        )));
    } else if Program::of(env).generics.get(&name).is_some() {
        return Err(misuse(format!("`{word}` is a generic function already")));
    }
    let signature = parameters(Signature::default(), declared)?;
    let (variable, arity) = (env.global_variable(name.full()), signature.arity());
    let before = Program::of(env).functions.clone();
    if let Some(builtin) = builtin::find(word).filter(|_| before.get(&name).is_none()) {
        Program::edit(env).tests = Default::default();
        if !builtin.is_optional {
            warn(
                env,
                format_args!("{at}: `{word}` takes the place of the built-in function"),
            );
        }
    }
    let source = definition.source.clone();
    Program::edit(env)
        .functions
        .insert(name.clone(), Function { variable, arity }, source);
    match code::procedure(env, &name.local, at, &signature, body) {
        Ok(procedure) => trace::install(env, &name, variable, procedure),
        Err(error) => {
            Program::edit(env).functions = before;
            Err(error)
        }
    }
}
