//! The value-nodes flavour: meta-information on each value.
//!
//! A value's node is an ordinary object, made when it is first asked for, so values that nobody
//! annotates cost nothing. Each node is noted in an option of the slot, one for each. That makes nodes local to
//! a world as the values are, lets them merge one by one, and leaves the storage free to be any.
//!
//! Each value is also a [`Belief`] of its own, with a label in the ATMS.

use std::collections::HashMap;

use o3_kernel::{
    Answer, Call, Env, Error, LanguageObject, NewObject, Next, ObjectId, Operation, Options,
    Request, Result, Setting, Symbol, Value, Values,
};
use o3_worlds::{Belief, Worlds};

/// Whether an object's values can have nodes.
const HAS_NODES: Setting<bool> = Setting::new("has-value-nodes");

/// The name of an option that holds a `(value . node)` starts with this.
const NODE: &str = "value-node ";
/// Images of format 1 have a list of all of those in this one option.
const NODES: &str = "value-nodes";

/// The language object `value-nodes`. See [`value_node`].
pub fn value_nodes() -> LanguageObject {
    LanguageObject::new("value-nodes")
        .options(Options::new().set(&HAS_NODES, true))
        .wrap(Operation::SlotUpdate, justify)
        .wrap(Operation::SlotUpdate, prune)
        .wrap(Operation::SlotDestroy, prune)
        .wrap(Operation::ObjectDestroy, prune)
        .wrap(Operation::ObjectMerge, fuse)
        .wrap(Operation::ObjectMerge, prune)
}

/// The node of one of an object's own values, or `None` if the slot does not have that value.
///
/// The node has the slots `value`, `slot` and `owner`, and takes any others. It is deleted when the
/// value leaves the slot. Equal values of a slot share a node.
///
/// ```
/// # use o3_flavours::{value_node, value_nodes};
/// # use o3_kernel::{Env, NewObject};
/// let mut env = Env::new();
/// let annotated = env.define_language(value_nodes())?;
/// let tank = env.assert_object(NewObject::of(annotated).slot("level", 7))?;
/// assert!(value_node(&mut env, tank, &"level".into(), &7.into())?.is_some());
/// assert!(value_node(&mut env, tank, &"level".into(), &8.into())?.is_none());
/// # Ok::<(), o3_kernel::Error>(())
/// ```
pub fn value_node(
    env: &mut Env,
    object: ObjectId,
    slot: &Symbol,
    value: &Value,
) -> Result<Option<ObjectId>> {
    if !has_value_nodes(env, object)? {
        return Err(Error::wrong_type(
            "an object of the flavour value-nodes",
            &object.into(),
        ));
    }
    if !env
        .own_values(object, slot)?
        .unwrap_or_default()
        .contains(value)
    {
        return Ok(None);
    }
    let nodes = nodes_of(env, object, slot)?;
    if let Some((_, node)) = nodes.iter().find(|(held, _)| held == value) {
        return Ok(Some(*node));
    }
    let node = NewObject::new()
        .slot("value", value)
        .slot("slot", slot.clone())
        .slot("owner", object);
    let node = env.assert_object(node)?;
    let noted =
        Options::new().set_named(&option_of(node), Value::cons(value.clone(), node.into()))?;
    env.add_options(object, Some(slot), &noted)
        .map(|()| Some(node))
}

/// Whether an object is of the flavour value-nodes, or of one that derives from it.
#[doc(hidden)]
pub fn has_value_nodes(env: &mut Env, object: ObjectId) -> Result<bool> {
    Ok(env.setting(object, None, &HAS_NODES, &Options::new())? == Some(true))
}

/// A value that a rule adds, or makes a slot's only one, follows from what the rule has matched.
fn justify(env: &mut Env, call: Call<'_>, next: Next<'_>) -> Result<Answer> {
    let (Request::SlotUpdate(slot, values), true) = (call.request(), env.atms().has_grounds())
    else {
        return next.call(env, call);
    };
    let (object, before) = (
        call.object()?,
        env.own_values(call.object()?, slot)?.unwrap_or_default(),
    );
    let answer = next.call(env, call)?;
    let count = |values: &Values, value| values.iter().filter(|held| *held == value).count();
    for value in values.iter() {
        if count(values, value) > count(&before, value) || values.len() == 1 && before.len() == 1 {
            env.atms()
                .conclude(Belief::Value(object, slot.clone(), value.clone()))?;
        }
    }
    Ok(answer)
}

/// After a change, deletes the nodes whose values have gone.
fn prune(env: &mut Env, call: Call<'_>, next: Next<'_>) -> Result<Answer> {
    let object = call.object()?;
    let slots = call.slot().map_or_else(
        || env.slots_with_options(object),
        |slot| Ok(vec![slot.clone()]),
    )?;
    let before = slots
        .iter()
        .map(|slot| nodes_of(env, object, slot))
        .collect::<Result<Vec<_>>>()?;
    let answer = next.call(env, call)?;
    for (slot, nodes) in slots
        .iter()
        .zip(before)
        .filter(|(_, nodes)| !nodes.is_empty())
    {
        let values = if env.exists(object) {
            env.own_values(object, slot)?.unwrap_or_default()
        } else {
            Values::new()
        };
        for (_, node) in nodes
            .into_iter()
            .filter(|(value, _)| !values.contains(value))
        {
            if env.exists(node) {
                env.apply(Call::new(node, Request::ObjectDestroy))?;
            }
            if env.exists(object) {
                env.take_back_options(object, slot, |name| *name == option_of(node))?;
            }
        }
    }
    Ok(answer)
}

/// Where two worlds have each made a node for one value, the older gets the slots of the other.
fn fuse(env: &mut Env, call: Call<'_>, next: Next<'_>) -> Result<Answer> {
    let object = call.object()?;
    for slot in env.slots_with_options(object)? {
        let mut oldest = HashMap::new();
        for (value, node) in nodes_of(env, object, &slot)? {
            let kept = *oldest.entry(value.clone()).or_insert(node);
            if kept == node {
                continue;
            }
            for (name, values) in env.own_slots(node)? {
                let held = env.own_values(kept, &name)?.unwrap_or_default();
                let more = values.iter().filter(|value| !held.contains(value));
                let both: Values = held.iter().chain(more).collect();
                if both != held {
                    env.apply_quietly(Call::new(kept, Request::SlotUpdate(&name, &both)))?;
                }
            }
            env.unify(node, kept, &[])?;
        }
    }
    next.call(env, call)
}

fn option_of(node: ObjectId) -> Symbol {
    format!("{NODE}{}", node.serial()).into()
}

/// The nodes of a slot's values, oldest first.
fn nodes_of(env: &Env, object: ObjectId, slot: &Symbol) -> Result<Vec<(Value, ObjectId)>> {
    let mut nodes = Vec::new();
    for (name, noted) in env.standing_options(object, Some(slot)).settings() {
        let pairs: Vec<o3_kernel::Pair> = match name.as_str() {
            NODES => noted.to()?,
            name if name.starts_with(NODE) => vec![noted.to()?],
            _ => continue,
        };
        for pair in pairs {
            let node = pair.tail().to()?;
            nodes.extend(env.exists(node).then(|| (pair.head().clone(), node)));
        }
    }
    nodes.sort_by_key(|(_, node)| *node);
    Ok(nodes)
}
