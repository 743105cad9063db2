//! Files of facts and instances. They are data: they hold constants only, and nothing in them is run.

use o3_kernel::{Env, NewObject, Result, Value, Values};

use crate::code;
use crate::error::unknown;
use crate::reading::form::Form;
use crate::runtime::instance::{Instance, delay, recover, resume};
use crate::tables::program::{Program, rules};
use crate::tables::session::Session;

fn constant(field: &Form) -> Result<Value> {
    let wrong = || field.expected("a constant, since a file of facts or instances is data");
    field.literal().cloned().ok_or_else(wrong)
}

/// The name and the values of `(slot constant ...)`.
fn slot(form: &Form) -> Result<(&str, Values)> {
    let (name, fields) = form.need_headed("(slot value ...)")?;
    Ok((name, fields.iter().map(constant).collect::<Result<_>>()?))
}

/// Whether a form is `([name] of class ...)`. No fact starts with an instance name.
pub(crate) fn is_instance(form: &Form) -> bool {
    matches!(form.list(), Some([_, of, ..]) if of.is("of") && form.headed().is_none())
}

/// Loads one form of a file that may hold both facts and instances, the latter also in a `definstances`.
pub(crate) fn load_any(env: &mut Env, form: &Form) -> Result<Value> {
    let instances = match form.headed() {
        Some(("definstances", parts)) if parts.iter().any(|part| part.list().is_some()) => parts,
        _ if is_instance(form) => std::slice::from_ref(form),
        _ => return load_fact(env, form),
    };
    for instance in instances.iter().skip_while(|part| part.list().is_none()) {
        recover(env, |env| load_instance(env, instance)).map_err(|error| instance.blame(error))?;
    }
    Ok(Value::Void)
}

/// Asserts a fact of a template, an ordered fact, or a fact of a kind that a script or the host has defined.
pub(crate) fn load_fact(env: &mut Env, form: &Form) -> Result<Value> {
    let (relation, parts) = form.need_headed("a fact such as (colour red)")?;
    let template = Program::of(env).template(&Session::module(env), relation);
    let has_slots = parts.first().is_some_and(|part| part.list().is_some());
    let is_foreign = |kind: &_| {
        Program::template_of(env, *kind).is_none()
            && Program::of(env).class_of_kind.get(kind).is_none()
    };
    match (template, env.find_language(relation).filter(is_foreign)) {
        (Some(template), _) if !template.is_implied => {
            parts.iter().try_for_each(|part| slot(part).map(drop))?
        }
        (_, Some(kind)) if has_slots => {
            let fact = parts.iter().try_fold(NewObject::of(kind), |fact, part| {
                slot(part).map(|(name, values)| fact.slot_values(name, values))
            })?;
            return rules(env)?.0.make_unchecked(env, fact).map(Value::from);
        }
        (None, None) if has_slots => {
            let wanted = format!(
                "a constant, since there is no template `{relation}` and a file of facts is data"
            );
            return Err(parts[0].expected(&wanted));
        }
        _ => parts
            .iter()
            .try_for_each(|field| constant(field).map(drop))?,
    }
    code::evaluate(env, &form.call("assert", [form.clone()]))
}

/// Makes an instance as `make-instance` does, with messages.
pub(crate) fn load_instance(env: &mut Env, form: &Form) -> Result<Value> {
    let parts = form.list().ok_or_else(|| form.expected(INSTANCE))?;
    let (head, slots) = match parts {
        [of, _, ..] if of.is("of") && !parts[1].is("of") => parts.split_at(2),
        [_, of, _, ..] if of.is("of") => parts.split_at(3),
        _ => return Err(form.expected(INSTANCE)),
    };
    head.iter().try_for_each(|word| constant(word).map(drop))?;
    slots.iter().try_for_each(|part| slot(part).map(drop))?;
    code::evaluate(env, &form.call("make-instance", parts.iter().cloned()))
}

/// Makes an instance without sending it a message.
pub(crate) fn restore_instance(env: &mut Env, form: &Form) -> Result<Value> {
    let (name, class, slots) = match form.list() {
        Some([name, of, class, slots @ ..]) if of.is("of") => {
            (constant(name)?, class.need_symbol("a class")?, slots)
        }
        _ => return Err(form.expected(INSTANCE)),
    };
    let slots = slots.iter().map(slot).collect::<Result<Vec<_>>>()?;
    let class = Program::of(env)
        .class(&Session::module(env), class.as_str())
        .ok_or_else(|| unknown("class", class))?;
    delay(env);
    if let Some(instance) = Instance::create(env, class, &name, false)? {
        for (name, values) in slots {
            instance.set(env, &name.into(), &values, false)?;
        }
        instance.give_defaults(env)?;
        instance.close(env, false)?;
    }
    resume(env).map(|()| name)
}

const INSTANCE: &str = "(name of class (slot value ...) ...)";
