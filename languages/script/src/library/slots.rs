//! Slots, values and methods.

use std::fmt;

use o3_interface::Objects;
use o3_kernel::{
    Call, Env, Foreign, ForeignValue, ObjectId, Options, Request, Result, Symbol, Value, Values,
    setting,
};

use super::Library;
use super::entities::{current_object, spread};
use super::keywords::{self, Keywords, result_kind};
use crate::ScriptError;
use crate::machine::slot::{self, Writing};

const SLOT_RESULTS: &[&str] = &["values", "value", "name", "node"];
const VALUE_RESULTS: &[&str] = &["value", "values", "node", "result"];

/// The options that mean nothing to the creation of a slot, and so are meant to stay on it.
const STANDING: [&str; 8] = [
    "toinherit",
    "inheritthru",
    "ivaluescombine",
    "ivaluesmemo",
    "ioptionscombine",
    "ioptionsmemo",
    "control",
    "multiple",
];

/// A slot as a value, which stands for both `:slot` and `:object`.
#[derive(Clone)]
pub(super) struct SlotNode(ObjectId, Symbol);

o3_kernel::portable! { struct SlotNode(object, slot) }

impl ForeignValue for SlotNode {
    fn describe(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "slot {}", self.1)
    }
}

/// What an operation on a slot is aimed at.
struct Aim {
    object: ObjectId,
    slot: Symbol,
    options: Options,
}

/// What happens when the object is not there.
#[derive(Clone, Copy)]
enum IfAbsent {
    Fail,
    AnswerFalse,
}

pub(super) fn define(library: &mut Library) {
    library.variadic("slot", |env, arguments| {
        let (name, mut keywords) = Keywords::after_first("slot", "the name of a slot", arguments)?;
        let direct = keywords
            .split_off(|name| STANDING.contains(&name))
            .options(env)?;
        let standing = keywords.standing(env)?.overridden_by(&direct);
        aimed(env, "slot", name, keywords, IfAbsent::Fail, |env, aim| {
            assert_slot(env, aim, &standing)
        })
    });
    library.variadic("slot?", |env, arguments| {
        if let Some(answer) = query_plainly(env, arguments) {
            return Ok(answer);
        }
        on_slot(env, "slot?", arguments, |env, aim| {
            env.object(aim.object).with(&aim.options).values(&aim.slot)
        })
    });
    library.variadic("noslot", |env, arguments| {
        on_slot(env, "noslot", arguments, |env, aim| {
            env.object(aim.object)
                .with(&aim.options)
                .remove_slot(&aim.slot)
        })
    });
    library.variadic("value", |env, arguments| {
        if let [value, rest @ ..] = arguments
            && let Some(
                [
                    Some(Value::Symbol(name)),
                    Some(object),
                    Some(Value::Bool(true)),
                ],
            ) = keywords::only([":slot", ":object", ":delete"], rest)
            && slot::write(env, Writing::Value, object, name, value)?
        {
            return Ok(value.clone());
        }
        let (value, slot, keywords) = value_and_slot("value", arguments)?;
        aimed(env, "value", &slot, keywords, IfAbsent::Fail, |env, aim| {
            assert_value(env, aim, value)
        })
    });
    library.variadic("value?", query_value);
    library.variadic("novalue", |env, arguments| {
        let (value, slot, keywords) = value_and_slot("novalue", arguments)?;
        aimed(
            env,
            "novalue",
            &slot,
            keywords,
            IfAbsent::AnswerFalse,
            |env, aim| {
                let kind = aim.kind(env, VALUE_RESULTS)?;
                let removed = env
                    .object(aim.object)
                    .with(&aim.options)
                    .remove(&aim.slot, value)?;
                aim.value_result(env, kind, removed.first().cloned())
            },
        )
    });
    library.variadic("execute", |env, arguments| {
        let (name, mut keywords) =
            Keywords::after_first("execute", "the name of a slot", arguments)?;
        let arguments = method_arguments(&mut keywords)?;
        aimed(
            env,
            "execute",
            name,
            keywords,
            IfAbsent::Fail,
            |env, aim| {
                Ok(env
                    .object(aim.object)
                    .with(&aim.options)
                    .send(&aim.slot, &arguments)?
                    .into())
            },
        )
    });
}

/// The answer to `(slot? name :object object [:result 'value])`, if it lies in the object as it is. No demon is
/// there to see the options, so they need not be made.
#[inline]
fn query_plainly(env: &mut Env, arguments: &[Value]) -> Option<Value> {
    let [Value::Symbol(slot), rest @ ..] = arguments else {
        return None;
    };
    let [Some(&Value::Object(object)), result] = keywords::only([":object", ":result"], rest)?
    else {
        return None;
    };
    let is_first = match result {
        Some(result) if *result == Value::symbol("value") => true,
        None if !env.may_be_set(&keywords::RESULT, &Options::new()) => false,
        _ => return None,
    };
    let values = env.peek(object, slot, &Options::new())?;
    Some(if is_first {
        values[0].clone()
    } else {
        values.to_list()
    })
}

/// Runs `work` in the call's world, on the slot of the call's object.
fn aimed(
    env: &mut Env,
    procedure: &'static str,
    slot: &Value,
    mut keywords: Keywords,
    if_absent: IfAbsent,
    work: impl FnOnce(&mut Env, &Aim) -> Result<Value>,
) -> Result<Value> {
    let (owner, slot) = match slot
        .to::<Foreign>()
        .ok()
        .and_then(|node| node.downcast_ref().cloned())
    {
        Some(SlotNode(owner, slot)) => (Some(owner), slot),
        None => (current_object(env), slot.to()?),
    };
    let owner = keywords.take("object").or(owner.map(Value::from));
    let owner = owner.ok_or(ScriptError::Missing {
        procedure,
        what: ":object, or a current object",
    })?;
    let world = keywords.world(env)?;
    let options = keywords.options(env)?;
    env.within(world, |env| {
        let object = match (
            keywords::find_object_with(env, &owner, &options)?,
            if_absent,
        ) {
            (Some(object), _) => object,
            (None, IfAbsent::AnswerFalse) => return Ok(false.into()),
            (None, IfAbsent::Fail) => keywords::object(env, &owner)?,
        };
        work(
            env,
            &Aim {
                object,
                slot,
                options,
            },
        )
    })
}

fn on_slot(
    env: &mut Env,
    procedure: &'static str,
    arguments: &[Value],
    operation: impl FnOnce(&mut Env, &Aim) -> Result<Option<Values>>,
) -> Result<Value> {
    let (name, keywords) = Keywords::after_first(procedure, "the name of a slot", arguments)?;
    aimed(
        env,
        procedure,
        name,
        keywords,
        IfAbsent::AnswerFalse,
        |env, aim| {
            let kind = aim.kind(env, SLOT_RESULTS)?;
            Ok(aim.slot_result(kind, operation(env, aim)?))
        },
    )
}

fn value_and_slot<'a>(
    procedure: &'static str,
    arguments: &'a [Value],
) -> Result<(&'a Value, Value, Keywords)> {
    let (value, mut keywords) = Keywords::after_first(procedure, "a value", arguments)?;
    let slot = keywords.take("slot").ok_or(ScriptError::Missing {
        procedure,
        what: ":slot",
    })?;
    Ok((value, slot, keywords))
}

fn method_arguments(keywords: &mut Keywords) -> Result<Vec<Value>> {
    keywords
        .take("args")
        .map_or(Ok(Vec::new()), |arguments| arguments.to())
}

fn assert_slot(env: &mut Env, aim: &Aim, standing: &Options) -> Result<Value> {
    let kind = aim.kind(env, SLOT_RESULTS)?;
    let replaces = aim
        .options
        .get(&setting::DELETE)
        .is_some_and(Value::is_true);
    env.transaction(|env| {
        env.add_options(aim.object, Some(&aim.slot), standing)?;
        let mut values = env.apply(aim.call(Request::SlotAssert(&aim.slot)))?;
        if replaces {
            values = env.apply(aim.call(Request::SlotUpdate(&aim.slot, &Values::new())))?;
        }
        Ok(aim.slot_result(kind, values))
    })
}

fn assert_value(env: &mut Env, aim: &Aim, value: &Value) -> Result<Value> {
    let kind = aim.kind(env, VALUE_RESULTS)?;
    let mut is_set = |setting| {
        Ok::<_, o3_kernel::Error>(
            env.setting(aim.object, Some(&aim.slot), setting, &aim.options)? == Some(true),
        )
    };
    let (values, replaces) = (
        spread(value, is_set(&setting::MULTIPLE)?),
        is_set(&setting::DELETE)?,
    );
    let add = |env: &mut Env, value| {
        env.apply(aim.call(Request::ValueAssert(&aim.slot, value)))
            .map(drop)
    };
    let work = |env: &mut Env| {
        match (&values[..], replaces) {
            ([only], _) => add(env, only)?,
            (_, true) => drop(env.apply(aim.call(Request::SlotUpdate(&aim.slot, &values)))?),
            (all, false) => all.iter().try_for_each(|value| add(env, value))?,
        }
        aim.value_result(env, kind, Some(value.clone()))
    };
    if values.len() > 1 || kind == "node" {
        env.transaction(work)
    } else {
        work(env)
    }
}

fn query_value(env: &mut Env, arguments: &[Value]) -> Result<Value> {
    let (sought, slot, mut keywords) = value_and_slot("value?", arguments)?;
    let (applies, arguments) = (keywords.flag("apply"), method_arguments(&mut keywords)?);
    aimed(
        env,
        "value?",
        &slot,
        keywords,
        IfAbsent::AnswerFalse,
        |env, aim| {
            let kind = aim.kind(env, VALUE_RESULTS)?;
            let mut object = env.object(aim.object).with(&aim.options);
            let found = match applies {
                false => object.seek(&aim.slot, sought)?,
                true if kind == "result" || aim.options.get(&keywords::RESULT).is_none() => {
                    return Ok(object.send_one(&aim.slot, sought, &arguments)?.into());
                }
                true => object
                    .send_one(&aim.slot, sought, &arguments)?
                    .map(|_| sought.clone()),
            };
            aim.value_result(env, kind, found)
        },
    )
}

impl Aim {
    fn call<'a>(&'a self, request: Request<'a>) -> Call<'a> {
        Call::new(self.object, request).with_options(&self.options)
    }

    fn kind(&self, env: &mut Env, kinds: &[&'static str]) -> Result<&'static str> {
        result_kind(env, self.object, Some(&self.slot), &self.options, kinds)
    }

    fn slot_result(&self, kind: &str, values: Option<Values>) -> Value {
        let result = values.map(|values| match kind {
            "value" => values.first().cloned().into(),
            "name" => Value::symbol(&self.slot),
            "node" => Foreign::new(SlotNode(self.object, self.slot.clone())).into(),
            _ => values.to_list(),
        });
        result.into()
    }

    fn value_result(&self, env: &mut Env, kind: &str, value: Option<Value>) -> Result<Value> {
        Ok(match (value, kind) {
            (None, _) => false.into(),
            (Some(value), "node") => {
                o3_flavours::value_node(env, self.object, &self.slot, &value)?.into()
            }
            (Some(_), "values") => {
                let values =
                    env.apply_quietly(Call::new(self.object, Request::SlotQuery(&self.slot)))?;
                self.slot_result(kind, values)
            }
            (Some(value), _) => value,
        })
    }
}
