//! The functions of the MIN paper.

use o3_flavours::min::{self, Descriptor};
use o3_interface::Objects;
use o3_kernel::{Env, Error, FromValue, Inherit, ObjectId, Result, Symbol, Value};
use o3_rbs::RuleSystem;

use super::Library;
use crate::ScriptError;
use crate::machine::extend_closure;

/// `(name value)`
struct Facet(Symbol, Value);

impl FromValue for Facet {
    fn from_value(facet: &Value) -> Result<Self> {
        match facet.to::<Vec<Value>>().as_deref() {
            Ok([Value::Symbol(name), value]) => Ok(Self(name.clone(), value.clone())),
            _ => Err(Error::wrong_type("(name value)", facet)),
        }
    }
}

pub(super) fn define(library: &mut Library) {
    library.function("create-slot", create_slot);
    library.function(
        "create-object",
        |env: &mut Env, parents: Vec<ObjectId>, slots: Vec<Value>| {
            let slots = slots
                .iter()
                .map(|slot| to_slot(env, slot))
                .collect::<Result<Vec<_>>>()?;
            let object = min::create_object(env, &parents, &slots)?;
            if !parents.is_empty()
                && env
                    .inheritance_list(object)?
                    .contains(&o3_rbs::Library::of(env)?.system)
            {
                RuleSystem::from(object).complete(env)?;
            }
            Ok(object)
        },
    );
    library.function("add-slot!", |env: &mut Env, object, slot: Value| {
        to_slot(env, &slot).and_then(|slot| min::add_slot(env, object, slot))
    });
    library.function(
        "delete-slot!",
        |env: &mut Env, object, slot: Value| match slot {
            Value::Symbol(name) => Ok(env.object(object).remove_slot(name)?.is_some()),
            slot => min::delete_slot(env, object, slot.to()?),
        },
    );
    library.function("get-slot", |env: &mut Env, object, wanted: Vec<Value>| {
        find_slots(env, object, &wanted, Inherit::Both)
    });
    library.function(
        "get-local-slot",
        |env: &mut Env, object, wanted: Vec<Value>| {
            find_slots(env, object, &wanted, Inherit::Nothing)
        },
    );

    library.function("get-facet", |env: &mut Env, slot, name: Symbol| {
        Ok(min::facet(env, slot, &name)?.map(|value| Value::list([name.into(), value])))
    });
    for name in ["add-facet!", "set-facet!"] {
        library.variadic(name, move |env, arguments| {
            let (slot, Facet(name, value)) = match arguments {
                [slot, facet] => (slot, facet.to()?),
                [slot, name, value] => (slot, Facet(name.to()?, value.clone())),
                _ => {
                    return Err(ScriptError::Missing {
                        procedure: name,
                        what: "a slot and (name value)",
                    }
                    .into());
                }
            };
            min::set_facet(env, slot.to()?, &name, value).map(Value::from)
        });
    }
    library.function("delete-facet!", |env: &mut Env, slot, name: Symbol| {
        min::delete_facet(env, slot, &name)
    });
    library.function("get-parents", |env: &mut Env, object| {
        min::parents(env, object)
    });
    library.function(
        "set-parents!",
        |env: &mut Env, object, parents: Vec<ObjectId>| min::set_parents(env, object, &parents),
    );

    library.function("get-slot-value", |env: &mut Env, object, name: Symbol| {
        slot_value(env, object, &name)
    });
    library.function(
        "set-slot-value!",
        |env: &mut Env, object, name: Symbol, value: Value| env.object(object).set(name, value),
    );
    library.variadic("send", |env, arguments| {
        let [object, name, arguments @ ..] = arguments else {
            return Err(ScriptError::Missing {
                procedure: "send",
                what: "an object and the name of a slot",
            }
            .into());
        };
        let (object, name) = (super::keywords::object(env, object)?, name.to()?);
        match slot_value(env, object, &name)? {
            Some(method @ Value::Procedure(_)) => env.run_method(object, &method, arguments),
            Some(other) => Err(Error::wrong_type("a procedure to call", &other)),
            None => Err(ScriptError::NoMethod {
                kind: env.show(&object.into()).to_string().into(),
                name,
            }
            .into()),
        }
    });
}

fn create_slot(env: &mut Env, facets: Vec<Facet>) -> Result<ObjectId> {
    let held = |wanted: &str| {
        facets
            .iter()
            .find(|Facet(name, _)| name == wanted)
            .map(|Facet(_, value)| value)
    };
    let (Some(name), Some(value)) = (held("name"), held("value")) else {
        return Err(ScriptError::Missing {
            procedure: "create-slot",
            what: "the facets name and value",
        }
        .into());
    };
    min::create_slot(
        env,
        name.to::<Symbol>()?,
        value,
        facets
            .iter()
            .map(|Facet(name, value)| (name.clone(), value.clone())),
    )
}

/// A slot, or a new one for the short form `(name value)`.
fn to_slot(env: &mut Env, slot: &Value) -> Result<ObjectId> {
    match slot {
        Value::Object(slot) => Ok(*slot),
        short => short
            .to()
            .and_then(|Facet(name, value)| min::create_slot(env, name, value, [])),
    }
}

fn find_slots(
    env: &mut Env,
    object: ObjectId,
    wanted: &[Value],
    inherit: Inherit,
) -> Result<Vec<ObjectId>> {
    let descriptor = |wanted: &Value| match wanted {
        Value::Symbol(name) => Ok((name.clone(), None)),
        facet => facet.to().map(|Facet(name, value)| (name, Some(value))),
    };
    let wanted: Vec<Descriptor> = wanted.iter().map(descriptor).collect::<Result<_>>()?;
    let element = Value::symbol("object-element");
    // The paper gives the facet both names.
    if let [(facet, Some(value))] = &wanted[..]
        && (facet == "stype" || facet == "ftype")
        && *value == element
    {
        let members = match inherit {
            Inherit::Nothing => env.members(&[object]),
            _ => o3_rbs::Library::objects(env, object)?,
        };
        let slot =
            |member| min::create_slot(env, "element", member, [(facet.clone(), element.clone())]);
        return members.into_iter().map(slot).collect();
    }
    match inherit {
        Inherit::Nothing => min::local_slots(env, object, &wanted),
        _ => min::slots(env, object, &wanted),
    }
}

/// The value of the nearest slot of this name. A procedure sees the object as `self`, and as `super` the
/// first parent of the object that has the slot.
fn slot_value(env: &mut Env, object: ObjectId, name: &Symbol) -> Result<Option<Value>> {
    let Some(values) = env.object(object).values(name)? else {
        return Ok(None);
    };
    let Some(Value::Procedure(method)) = values.single() else {
        return Ok(Some(
            values.single().cloned().unwrap_or_else(|| values.to_list()),
        ));
    };
    let mut holder = object;
    for candidate in std::iter::once(object).chain(env.inheritance_list(object)?) {
        if env
            .own_values(candidate, name)?
            .is_some_and(|values| !values.is_empty())
        {
            holder = candidate;
            break;
        }
    }
    let parent = min::parents(env, holder)?.first().copied();
    Ok(Some(
        extend_closure(
            method,
            vec![
                ("self".into(), object.into()),
                ("super".into(), parent.into()),
            ],
        )
        .into(),
    ))
}
