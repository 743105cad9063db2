//! Generic functions and their methods.

use crate::tables::program::Program;
use crate::tables::generic::Restriction;
use crate::error::unknown;
use crate::code::Signature;
use crate::tables::generic::Method;
use crate::code::call::is_special;
use crate::reading::form::Form;
use crate::code;
use crate::tables::builtin;
use crate::tables::registry::MAIN;
use crate::tables::generic::Generic;
use crate::construct::function::parameters;
use crate::construct::Definition;
use crate::tables::registry::Name;
use crate::error::misuse;
use crate::construct::without_comment;
use crate::tables::session::Session;
use std::sync::Arc;

use o3_kernel::{Env, Result, Value};













pub(super) fn define(env: &mut Env, definition: &Definition<'_>) -> Result<()> {
    let (name, _) = definition.named(env)?;
    declare(env, &name, definition).map(drop)
}

/// A generic function that has a built-in one's name has that as a method.
fn declare(env: &mut Env, name: &Name, definition: &Definition<'_>) -> Result<Name> {
    let program = Program::of(env);
    if let Some((found, _)) =
        program
            .generics
            .find(&program.modules, &name.module, name.local.as_str())
    {
        return Ok(found);
    } else if is_special(name.local.as_str()) || program.functions.get(name).is_some() {
        return Err(misuse(format!(
            "`{}` cannot be a generic function",
            name.local
        )));
    }
    let builtin = builtin::find(name.local.as_str())
        .filter(|builtin| !builtin.is_optional)
        .map(|builtin| {
            let classes = Vec::from_iter(
                program
                    .class(&MAIN.into(), "NUMBER")
                    .filter(|_| builtin.is_numeric),
            );
            let count = builtin.arity.min + usize::from(builtin.arity.max > builtin.arity.min);
            let restrictions = vec![
                Restriction {
                    classes,
                    query: None
                };
                count
            ];
            Method {
                arity: builtin.arity,
                restrictions,
                body: builtin.procedure.clone(),
            }
        });
    let (generic, program) = (
        Generic {
            methods: builtin.into_iter().collect(),
        },
        Program::edit(env),
    );
    program
        .generics
        .insert(name.clone(), Arc::new(generic), definition.source.clone());
    program.tests = Default::default();
    Ok(name.clone())
}

pub(super) fn define_method(env: &mut Env, definition: &Definition<'_>) -> Result<()> {
    let (name, mut rest) = definition.named(env)?;
    if matches!(rest.first().and_then(Form::literal), Some(Value::Int(_))) {
        rest = without_comment(&rest[1..]);
    }
    let Some((Some(declared), body)) = rest.split_first().map(|(first, body)| (first.list(), body))
    else {
        return Err(definition
            .form
            .expected("(defmethod name (parameter ...) action ...)"));
    };
    let name = declare(env, &name, definition)?;
    let variables = declared
        .iter()
        .map(|one| one.list().and_then(<[_]>::first).unwrap_or(one));
    let signature = parameters(Signature::default(), variables)?;
    let restrictions = declared
        .iter()
        .map(|one| restriction(env, &signature, one))
        .collect::<Result<_>>()?;
    let body = code::procedure(env, &name.local, &definition.form.at, &signature, body)?;
    let method = Method {
        arity: signature.arity(),
        restrictions,
        body,
    };
    let generic = Program::edit(env)
        .generics
        .get_mut(&name)
        .ok_or_else(|| unknown("defgeneric", &name.local))?;
    let methods = &mut Arc::make_mut(generic).methods;
    match methods.iter().position(|old| method.compare(old).is_le()) {
        Some(position) if method.compare(&methods[position]).is_eq() => methods[position] = method,
        position => methods.insert(position.unwrap_or(methods.len()), method),
    }
    Ok(())
}

fn restriction(env: &mut Env, signature: &Signature, form: &Form) -> Result<Restriction> {
    let mut restriction = Restriction::default();
    for part in form.list().unwrap_or_default().iter().skip(1) {
        if let Some(class) = part.word() {
            let found = Program::of(env).class(&Session::module(env), class);
            restriction
                .classes
                .push(found.ok_or_else(|| part.blame(unknown("class", class)))?);
            continue;
        }
        let mut signature = signature.clone();
        signature.parameters.insert(0, "current-argument".into());
        let query = code::procedure(
            env,
            &"query".into(),
            &part.at,
            &signature,
            std::slice::from_ref(part),
        )?;
        let mut text = String::new();
        part.write(&mut text, &|name| {
            Some(format!(
                "?{}",
                signature
                    .parameters
                    .iter()
                    .position(|known| known == name)?
            ))
        });
        restriction.query = Some((query, text));
    }
    Ok(restriction)
}
