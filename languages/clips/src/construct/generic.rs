//! Generic functions and their methods.

use std::sync::Arc;

use o3_kernel::{Env, Result, Value};

use super::function::parameters;
use super::{Definition, without_comment};
use crate::code::call::is_special;
use crate::code::{self, Signature};
use crate::error::{Arity, misuse, unknown};
use crate::reading::form::Form;
use crate::runtime::host::refusable;
use crate::tables::generic::{Generic, Method, Restriction};
use crate::tables::program::Program;
use crate::tables::registry::{MAIN, Name};
use crate::tables::session::Session;
use crate::tables::{builtin, signature};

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
            let number = program
                .class(&MAIN.into(), "NUMBER")
                .filter(|_| builtin.is_numeric);
            let min = signature::least(name.local.as_str()).unwrap_or(builtin.arity.min);
            let count = min + usize::from(builtin.arity.max > min);
            let restrictions = vec![
                Restriction {
                    classes: Vec::from_iter(number),
                    query: None
                };
                count
            ];
            Method {
                number: 1,
                source: None,
                arity: Arity {
                    min,
                    ..builtin.arity
                },
                restrictions,
                body: builtin.procedure.clone(),
            }
        });
    let (generic, program) = (
        Generic {
            last_number: builtin.is_some().into(),
            methods: builtin.into_iter().collect(),
        },
        Program::edit(env),
    );
    let source = match definition.form.headed() {
        Some(("defgeneric", _)) => definition.source.clone(),
        _ => Some(format!("(defgeneric {})", name.local).into()),
    };
    program
        .generics
        .insert(name.clone(), Arc::new(generic), source);
    program.tests = Default::default();
    Ok(name.clone())
}

pub(super) fn define_method(env: &mut Env, definition: &Definition<'_>) -> Result<()> {
    let (name, mut rest) = definition.named(env)?;
    let mut asked = None;
    if let Some(&Value::Int(number)) = rest.first().and_then(Form::literal) {
        (asked, rest) = (Some(number), without_comment(&rest[1..]));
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
    let mut method = Method {
        number: 0,
        source: definition.source.clone(),
        arity: signature.arity(),
        restrictions,
        body,
    };
    let generic = Program::edit(env)
        .generics
        .get_mut(&name)
        .ok_or_else(|| unknown("defgeneric", &name.local))?;
    let Generic {
        methods,
        last_number,
    } = Arc::make_mut(generic);
    let position = methods.iter().position(|old| method.compare(old).is_le());
    let twin = position.filter(|&position| method.compare(&methods[position]).is_eq());
    let twin = twin.map(|position| methods.remove(position));
    method.number = asked
        .or(twin.as_ref().map(|twin| twin.number))
        .unwrap_or(last_number.saturating_add(1));
    *last_number = method.number.max(*last_number);
    let number = method.number;
    methods.insert(position.unwrap_or(methods.len()), method);
    // A number that is given again names the method that it replaces.
    let mut positions = 0..;
    let new = position.unwrap_or(methods.len() - 1);
    methods.retain(|one| positions.next() == Some(new) || one.number != number || one.is_system());
    if let Some(twin) = twin.filter(|twin| twin.is_system() || twin.number != number) {
        let label = twin.label();
        refusable(
            env,
            definition.form,
            format!("this cannot be told from the method #{label}, which it replaces"),
        );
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
