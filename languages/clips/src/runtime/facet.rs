//! The facets `access` and `storage`, which the flavour of a class enforces on whoever writes.

use std::sync::Arc;

use o3_kernel::{Answer, Call, Env, Next, ObjectId, Request, Result};

use super::instance::Instance;
use crate::error::slot_error;
use crate::tables::class::{Access, Class, ClassSlot};
use crate::tables::program::{Program, rules};
use crate::tables::session::{Clearance, Session};

/// The `slotupdate` of a class that has a [guarded](ClassSlot::is_guarded) slot, and its `objectassert`, during which
/// the instance takes whatever it is given.
pub(crate) fn guard(env: &mut Env, call: Call<'_>, next: Next<'_>) -> Result<Answer> {
    let object = call.object()?;
    let Request::SlotUpdate(name, values) = call.request() else {
        return cleared(env, object, Clearance::Shared, |env| next.call(env, call));
    };
    let class = Program::class_of(env, object).cloned();
    let slot = class
        .as_ref()
        .and_then(|class| class.slot(name))
        .filter(|slot| slot.is_guarded())
        .cloned();
    let writing = Session::get(env, |session| session.writing).filter(|(held, _)| *held == object);
    let (Some(class), Some(slot), None | Some((_, Clearance::Allowed))) = (class, slot, writing)
    else {
        return next.call(env, call);
    };
    if writing.is_none() {
        Instance { object, class }.check_access(env, &slot)?;
    }
    let answer = cleared(env, object, Clearance::Shared, |env| next.call(env, call))?;
    for other in sharers(env, &slot)?
        .into_iter()
        .filter(|&other| other != object)
    {
        let copy = Call::new(other, Request::SlotUpdate(name, values));
        cleared(env, other, Clearance::Shared, |env| env.apply(copy))?;
    }
    Ok(answer)
}

pub(crate) fn cleared<T>(
    env: &mut Env,
    instance: ObjectId,
    clearance: Clearance,
    write: impl FnOnce(&mut Env) -> Result<T>,
) -> Result<T> {
    let outer = Session::edit(env).writing.replace((instance, clearance));
    env.finally(write, |env| Session::edit(env).writing = outer)
}

impl Instance {
    pub(crate) fn check_access(&self, env: &mut Env, slot: &ClassSlot) -> Result<()> {
        match slot.access {
            Access::ReadWrite => Ok(()),
            Access::InitialiseOnly if self.making(env).is_some() => Ok(()),
            _ => Err(slot_error(
                &self.class.name.local,
                &slot.declared.name,
                "cannot be written",
            )),
        }
    }
}

/// The instances that have a slot in common, if it is shared. Each holds a copy, which is what patterns read.
pub(crate) fn sharers(env: &mut Env, slot: &Arc<ClassSlot>) -> Result<Vec<ObjectId>> {
    let program = Program::of(env);
    let owner = program.classes.get(&slot.owner).filter(|_| slot.is_shared);
    let mut classes = Class::with_descendants(program, Vec::from_iter(owner.cloned()));
    classes.retain(|class| class.slots.iter().any(|held| Arc::ptr_eq(held, slot)));
    let mut all = Vec::new();
    for kind in classes.iter().filter_map(|class| class.kind) {
        all.extend(rules(env)?.0.facts(env, kind)?);
    }
    Ok(all)
}
