//! `defglobal`

use std::collections::HashSet;

use o3_kernel::{Env, Result, Symbol};

use super::Definition;
use crate::code;
use crate::error::unknown;
use crate::reading::form::{Form, read_one};
use crate::reading::scan::Atom;
use crate::tables::program::{Global, Program};
use crate::tables::registry::{Directory, Name};
use crate::tables::session::Session;

pub(super) fn define(env: &mut Env, definition: &Definition<'_>) -> Result<()> {
    let mut parts = definition.parts;
    if let Some(module) = parts
        .first()
        .and_then(|first| first.word())
        .map(Symbol::new)
    {
        Program::of(env)
            .modules
            .get(&module)
            .ok_or_else(|| unknown("defmodule", &module))?;
        Session::enter(env, &module);
        parts = &parts[1..];
    }
    for assignment in parts.chunks(3) {
        let (local, expression) = match (assignment[0].atom(), &assignment[1..]) {
            (Some(Atom::Global { name, .. }), [equals, expression]) if equals.is("=") => {
                (name.clone(), expression)
            }
            _ => return Err(assignment[0].expected("?*name* = value")),
        };
        let (name, initial) = (
            Name {
                module: Session::module(env),
                local,
            },
            code::thunk(env, expression)?,
        );
        let value = initial.call(env, &[])?;
        Global::set(env, &name.short(), &value)?;
        let source = format!(
            "(defglobal {} {} = {expression})",
            name.module, assignment[0]
        );
        let makes_facts = makes_facts(env, expression);
        Program::edit(env).globals.insert(
            name,
            Global {
                initial,
                makes_facts,
            },
            Some(source.into()),
        );
    }
    Ok(())
}

/// Whether an expression makes a fact or an instance: itself, through a deffunction, or through another global.
fn makes_facts(env: &Env, expression: &Form) -> bool {
    let (
        Program {
            functions,
            globals,
            modules,
            ..
        },
        module,
    ) = (Program::of(env), Session::module(env));
    let (mut pending, mut seen) = (vec![expression.clone()], HashSet::new());
    while let Some(code) = pending.pop() {
        for form in code.walk() {
            match (form.atom(), form.headed()) {
                (Some(Atom::Global { name, .. }), _)
                    if globals
                        .find(modules, &module, name.as_str())
                        .is_some_and(|(_, other)| other.makes_facts) =>
                {
                    return true;
                }
                (
                    _,
                    Some((
                        "assert" | "assert-string" | "make-instance" | "active-make-instance",
                        _,
                    )),
                ) => return true,
                (_, Some((called, _))) => {
                    let name = functions
                        .find(modules, &module, called)
                        .map(|(name, _)| name);
                    let source = name
                        .filter(|name| seen.insert(name.clone()))
                        .and_then(|name| functions.source(&name));
                    pending.extend(source.and_then(|source| read_one("deffunction", &source).ok()));
                }
                _ => {}
            }
        }
    }
    false
}
