//! Globals. They are the slots of one object, so each world has its own values.

use o3_interface::Objects;
use o3_kernel::{Env, NewObject, ObjectId, Options, Procedure, Result, Symbol, Value, WorldId};

use super::Definition;
use crate::code;
use crate::error::unknown;
use crate::print::{Quoting, show};
use crate::program::Program;
use crate::registry::{MAIN, Name};
use crate::router::out;
use crate::scan::Atom;
use crate::session::Session;
use crate::watch::{self, Item};

#[derive(Clone)]
pub(crate) struct Global {
    pub(crate) initial: Procedure,
}

impl Global {
    /// The value of the global whose [short name](Name::short) is `slot`.
    #[inline]
    pub(crate) fn get(env: &mut Env, slot: &Symbol) -> Result<Value> {
        let holder = holder(env)?;
        if let Some([value, ..]) = env
            .peek(holder, slot, &Options::new())
            .map(|values| &**values)
        {
            return Ok(value.clone());
        }
        let values = env.object(holder).values(slot)?;
        values
            .and_then(|values| values.first().cloned())
            .ok_or_else(|| unknown("defglobal", slot))
    }

    pub(crate) fn set(env: &mut Env, slot: &Symbol, value: &Value) -> Result<()> {
        if watch::is_on(env, Item::Globals, slot) {
            let old = Self::get(env, slot).unwrap_or(false.into());
            let (new, old) = (
                show(env, value, Quoting::Quoted)?,
                show(env, &old, Quoting::Quoted)?,
            );
            let name = Name::parse(slot.as_str(), &MAIN.into()).local;
            out(env, format!(":== ?*{name}* ==> {new} <== {old}\n"))?;
        }
        let holder = holder(env)?;
        env.object(holder).set(slot, value)
    }

    /// Gives a global its first value again.
    pub(crate) fn reset(env: &mut Env, name: &Name) -> Result<Value> {
        let global = Program::of(env)
            .globals
            .get(name)
            .ok_or_else(|| unknown("defglobal", &name.local))?;
        let value = global.initial.clone().call(env, &[])?;
        Self::set(env, &name.short(), &value).map(|()| value)
    }
}

#[inline]
fn holder(env: &mut Env) -> Result<ObjectId> {
    if let Some(holder) = Program::of(env).holder_of_globals {
        return Ok(holder);
    }
    let holder = match env.find_object("defglobals")? {
        Some(_) => NewObject::new(),
        None => NewObject::named("defglobals"),
    };
    let holder = env.within(WorldId::ROOT, |env| env.assert_object(holder))?;
    Ok(*Program::edit(env).holder_of_globals.insert(holder))
}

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
