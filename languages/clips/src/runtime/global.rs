//! Globals. They are the slots of one object, so each world has its own values.

use o3_interface::Objects;
use o3_kernel::{Env, NewObject, ObjectId, Options, Result, Symbol, Value, WorldId};

use super::print::show;
use super::router::out;
use super::watch;
use crate::error::unknown;
use crate::reading::literal::Quoting;
use crate::tables::program::{Global, Program};
use crate::tables::registry::{MAIN, Name};
use crate::tables::watching::Item;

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
pub(crate) fn holder(env: &mut Env) -> Result<ObjectId> {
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
