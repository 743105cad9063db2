//! Globals. They are the slots of one object, so each world has its own values.

use crate::tables::program::Program;
use crate::error::unknown;
use crate::reading::scan::Atom;
use crate::code;
use crate::tables::program::Global;
use crate::construct::Definition;
use crate::tables::registry::Name;
use crate::tables::session::Session;
use o3_kernel::{Env, Result, Symbol};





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
        Program::edit(env)
            .globals
            .insert(name, Global { initial }, Some(source.into()));
    }
    Ok(())
}
