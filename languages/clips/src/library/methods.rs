//! Listing, calling and removing particular methods.

use std::sync::Arc;

use o3_kernel::{Env, Result, Value};

use super::constructs::pretty_print;
use super::io::logical_name;
use super::{Arguments, Library};
use crate::error::{in_use, unknown};
use crate::reading::value::spelling;
use crate::runtime::dispatch::call_method;
use crate::runtime::print::total;
use crate::runtime::router::out;
use crate::tables::generic::{Generic, Method, Restriction};
use crate::tables::program::Program;
use crate::tables::registry::Name;
use crate::tables::session::Session;

pub(super) fn define(library: &mut Library) {
    library.scoped(|library| {
        library.add("list-defmethods", 0..=1, |env, a| {
            let all = generics(env, a)?;
            let lines = |(name, generic): &(Name, Arc<Generic>)| -> String {
                generic
                    .methods
                    .iter()
                    .map(|method| line(name, method))
                    .collect()
            };
            let count = all.iter().map(|(_, generic)| generic.methods.len()).sum();
            out(
                env,
                Vec::from_iter(all.iter().map(lines)).join("\n") + &total(count, "method"),
            )
        });
        library.add("get-defmethod-list", 0..=1, |env, a| {
            let all = generics(env, a)?;
            let methods = all.iter().flat_map(|(name, generic)| {
                generic.methods.iter().map(move |method| (name, method))
            });
            Ok(Value::list(methods.flat_map(|(name, method)| {
                [Value::symbol(&name.local), method.number.into()]
            })))
        });
        library.add("ppdefmethod", 2..=3, |env, a| {
            let (name, generic, position) = method(env, a)?;
            pretty_print(
                env,
                generic.methods[position].source.clone(),
                &name.module,
                a.optional(2, logical_name)?,
            )
        });
        library.add("preview-generic", 1.., |env, a| {
            let ((name, generic), mut text) = (generic(env, a)?, String::new());
            for method in &generic.methods {
                text.extend(method.applies(env, &a[1..])?.then(|| line(&name, method)));
            }
            out(
                env,
                if text.is_empty() {
                    format!("No applicable methods for {}.\n", name.local)
                } else {
                    text
                },
            )
        });
        library.add("call-specific-method", 2.., |env, a| {
            let (name, _, position) = method(env, a)?;
            call_method(env, &name, position, &a[2..])
        });
        library.add("get-method-restrictions", 2..=2, |env, a| {
            method(env, a).map(|(_, generic, position)| restrictions(&generic.methods[position]))
        });
        library.add("undefmethod", 2..=2, remove);
    });
}

fn line(name: &Name, method: &Method) -> String {
    format!("{} #{}\n", name.local, method.outline())
}

fn generic(env: &Env, a: Arguments<'_>) -> Result<(Name, Arc<Generic>)> {
    let (program, word) = (Program::of(env), a.word(0)?);
    let found = program
        .generics
        .find(&program.modules, &Session::module(env), word);
    found
        .map(|(name, generic)| (name, generic.clone()))
        .ok_or_else(|| unknown("defgeneric", word))
}

/// The one that is named, or for none or `*` all of the current module.
fn generics(env: &Env, a: Arguments<'_>) -> Result<Vec<(Name, Arc<Generic>)>> {
    if a.optional(0, Arguments::word)?
        .is_some_and(|word| word != "*")
    {
        return Ok(vec![generic(env, a)?]);
    }
    let own = Program::of(env)
        .generics
        .iter()
        .filter(|(name, _)| name.module == Session::module(env));
    Ok(own
        .map(|(name, generic)| (name.clone(), generic.clone()))
        .collect())
}

/// With the position of the method that the second argument numbers.
fn method(env: &Env, a: Arguments<'_>) -> Result<(Name, Arc<Generic>, usize)> {
    let ((name, generic), number) = (generic(env, a)?, a.integer(1)?);
    let position = generic
        .methods
        .iter()
        .position(|method| method.number == number);
    let position =
        position.ok_or_else(|| unknown("method", format!("{} #{number}", name.local)))?;
    Ok((name, generic, position))
}

/// The least and most arguments, the number of restrictions, where each starts, and then for each whether it has a
/// query, how many classes, and which.
fn restrictions(method: &Method) -> Value {
    let most = i64::try_from(method.arity.max).unwrap_or(-1);
    let mut head = vec![
        method.arity.min.into(),
        Value::Int(most),
        method.restrictions.len().into(),
    ];
    let mut rest = Vec::new();
    for Restriction { classes, query } in &method.restrictions {
        head.push((4 + method.restrictions.len() + rest.len()).into());
        rest.extend([Value::from(query.is_some()), classes.len().into()]);
        rest.extend(classes.iter().map(|class| Value::symbol(&class.name.local)));
    }
    Value::list(head.into_iter().chain(rest))
}

fn remove(env: &mut Env, a: Arguments<'_>) -> Result<()> {
    let only = match spelling(&a[1]) {
        Some("*") => None,
        _ => Some(method(env, a).map(|(_, generic, position)| generic.methods[position].clone())?),
    };
    if only.as_ref().is_some_and(Method::is_system) {
        return Err(in_use("built-in method of", &a.symbol(0)?));
    }
    for (name, _) in generics(env, a)? {
        if Session::get(env, |session| {
            session.dispatching.iter().any(|call| call.name == name)
        }) {
            return Err(in_use("defgeneric", &name.local));
        } else if let Some(generic) = Program::edit(env).generics.get_mut(&name) {
            let stays = |method: &Method| {
                method.is_system()
                    || only
                        .as_ref()
                        .is_some_and(|only| only.number != method.number)
            };
            Arc::make_mut(generic).methods.retain(stays);
        }
    }
    Ok(())
}
