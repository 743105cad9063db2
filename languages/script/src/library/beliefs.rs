//! Assumptions, labels and nogoods.

use o3_interface::Objects;
use o3_kernel::{Env, NewObject, ObjectId, Rest, Result, Value};
use o3_rbs::RuleSystem;
use o3_worlds::{Belief, Worlds};

use super::Library;
use super::facts::{described, draft};
use super::keywords;

pub(super) fn define(library: &mut Library) {
    library.variadic("%assume", |env, arguments| {
        let fact = draft(env, arguments)?;
        RuleSystem::current(env)?.assume(env, fact).map(Value::from)
    });
    library.function("assume!", |env: &mut Env, value: Value| {
        match belief(env, &value)? {
            Belief::Fact(fact) => RuleSystem::current(env)?
                .assume(env, NewObject::from(&fact))
                .map(drop),
            other => env.atms().assume(other),
        }
    });
    library.function(
        "justify",
        |env: &mut Env, consequent: Value, Rest(antecedents): Rest| {
            let (consequent, antecedents) =
                (belief(env, &consequent)?, beliefs(env, &antecedents)?);
            env.atms().justify(consequent, &antecedents)
        },
    );
    library.function("nogood", |env: &mut Env, Rest(values): Rest| {
        let beliefs = beliefs(env, &values)?;
        env.atms().contradict(&beliefs)
    });
    library.function("contradiction", |env: &mut Env| {
        RuleSystem::current(env)?.contradict(env)
    });
    library.function("consistent?", |env: &mut Env| {
        RuleSystem::current(env)?.is_consistent(env)
    });
    library.function("label-budget", |env: &mut Env, sets: usize| {
        env.atms().set_budget(sets)
    });
    library.function("label", |env: &mut Env, value: Value| {
        let belief = belief(env, &value)?;
        sets(env, |env| Ok(env.atms().label(&belief)))
    });
    library.function("nogoods", |env: &mut Env| {
        sets(env, |env| Ok(env.atms().nogoods()))
    });
    library.function("conflicts", |env: &mut Env| {
        sets(env, |env| env.atms().conflicts())
    });
    library.function("diagnoses", |env: &mut Env| {
        sets(env, |env| env.atms().diagnoses())
    });
}

fn sets(env: &mut Env, ask: impl FnOnce(&mut Env) -> Result<Vec<Vec<Belief>>>) -> Result<Value> {
    RuleSystem::current(env)?.refresh(env)?;
    let sets = ask(env)?;
    Ok(Value::list(sets.iter().map(|set| {
        Value::list(set.iter().map(|belief| shown(env, belief)))
    })))
}

fn shown(env: &Env, belief: &Belief) -> Value {
    match belief {
        Belief::Fact(fact) => env.describe(fact),
        Belief::Object(object) => (*object).into(),
        Belief::Value(object, slot, value) => {
            Value::list([(*object).into(), slot.clone().into(), value.clone()])
        }
        Belief::Unblocked(rule, facts) => {
            let facts = Value::list(facts.iter().map(|fact| env.describe(fact)));
            Value::list_onto(vec![Value::symbol("unblocked"), rule.clone().into()], facts)
        }
        _ => false.into(),
    }
}

fn beliefs(env: &mut Env, values: &[Value]) -> Result<Vec<Belief>> {
    values.iter().map(|value| belief(env, value)).collect()
}

/// A fact or its description, a value's node or `(object slot value)`, or any other object.
fn belief(env: &mut Env, value: &Value) -> Result<Belief> {
    if let Value::Pair(_) = value {
        return match value.items().collect::<Vec<_>>()[..] {
            [object, Value::Symbol(slot), value] => Ok(Belief::Value(
                keywords::object(env, object)?,
                slot.clone(),
                value.clone(),
            )),
            _ => env.preview(&described(env, value)?).map(Belief::Fact),
        };
    }
    let object = keywords::object(env, value)?;
    let facts = RuleSystem::current(env)?.fact_base(env)?;
    match value_of_node(env, object)? {
        Some(value) => Ok(value),
        None if env.is_member(facts, object) => env.view(object).map(Belief::Fact),
        None => Ok(object.into()),
    }
}

fn value_of_node(env: &mut Env, node: ObjectId) -> Result<Option<Belief>> {
    let [owner, slot, value] =
        ["owner", "slot", "value"].map(|slot| env.object(node).find::<Value>(slot).ok().flatten());
    let (Some(Value::Object(owner)), Some(Value::Symbol(slot)), Some(value)) = (owner, slot, value)
    else {
        return Ok(None);
    };
    let is_node = env.exists(owner)
        && o3_flavours::has_value_nodes(env, owner)?
        && o3_flavours::value_node(env, owner, &slot, &value)? == Some(node);
    Ok(is_node.then_some(Belief::Value(owner, slot, value)))
}
