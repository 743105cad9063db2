//! The objects of the MIN paper: first-class slots with facets, and delegation in pre-order.
//!
//! A slot is an object whose own slots are its facets, `name` and `value` among them. A MIN object stores
//! its slot objects under their names, and its language object looks through them to the `value` facet,
//! so that the ordinary interface and every rule see plain values. Both are
//! [reclaimed](Env::let_go) when nothing leads to them any more.
//!
//! ```
//! use o3_flavours::min;
//! use o3_kernel::{Env, Value};
//!
//! let env = &mut Env::new();
//! let unit = min::create_slot(env, "unit", Value::symbol("cm"), [("dtype".into(), Value::symbol("word"))])?;
//! let shape = min::create_object(env, &[], &[unit])?;
//! let square = min::create_object(env, &[shape], &[])?;
//! assert_eq!(min::slots(env, square, &[("dtype".into(), None)])?, [unit]);
//! # Ok::<(), o3_kernel::Error>(())
//! ```

use std::collections::HashSet;

use o3_kernel::{
    Answer, Call, Env, Inherit, LanguageId, LanguageObject, NewObject, Next, ObjectId, Operation,
    Options, Procedure, Request, Result, Setting, Symbol, Value, Values, setting,
};

/// The hidden slot that holds an object's parents.
const PARENTS: &str = "%parents";

/// With a `slotupdate`: the slot objects that are to stand under the name.
const SLOT_OBJECTS: Setting<Value> = Setting::new("slot-objects");

/// On a slot object: the objects that it has been put into whose flavours derive from `min`, and may refuse a value.
const OWNERS: Setting<Vec<ObjectId>> = Setting::new("slot-owners");

/// With a `slotupdate`: the other owners of the slot are being asked already.
const IS_SHARED_WRITE: Setting<bool> = Setting::new("shared-write");

/// A facet that a slot must have, with the value that it must have there, if that matters.
pub type Descriptor = (Symbol, Option<Value>);

/// The language object `min`, which is defined on first use.
pub fn language(env: &mut Env) -> Result<LanguageId> {
    env.find_language("min")
        .map_or_else(|| env.define_language(flavour()), Ok)
}

pub(crate) fn flavour() -> LanguageObject {
    let delegates = Procedure::new("pre-order", |env: &mut Env, object, _: Value| {
        pre_order(env, object)
    });
    LanguageObject::new("min")
        .slot_options(PARENTS, Options::new().to_inherit(delegates))
        .replace(Operation::ObjectQuery, |env, call, next| {
            let is_shown = |name: &&Value| **name != Value::symbol(PARENTS);
            Ok(next
                .call(env, call)?
                .map(|names| names.iter().filter(is_shown).collect()))
        })
        .replace(Operation::SlotQuery, query)
        .replace(Operation::SlotUpdate, update)
        .replace(Operation::SlotAssert, |env, call, next| {
            next.call(env, call)
                .and_then(|slots| values_in(env, call, slots))
        })
        .replace(Operation::SlotDestroy, |env, call, next| {
            next.call(env, call)
                .and_then(|slots| values_in(env, call, slots))
        })
}

/// Creates a slot, which belongs to no object yet.
pub fn create_slot(
    env: &mut Env,
    name: impl Into<Symbol>,
    value: impl Into<Value>,
    facets: impl IntoIterator<Item = (Symbol, Value)>,
) -> Result<ObjectId> {
    let slot = NewObject::new()
        .slot("name", name.into())
        .slot("value", value);
    let_go(
        env,
        facets
            .into_iter()
            .fold(slot, |slot, (facet, value)| slot.slot(facet, value)),
    )
}

/// Creates an object with these parents and slots.
pub fn create_object(env: &mut Env, parents: &[ObjectId], slots: &[ObjectId]) -> Result<ObjectId> {
    parents
        .iter()
        .try_for_each(|&parent| env.language_of(parent).map(drop))?;
    let language = language(env)?;
    let object = let_go(
        env,
        NewObject::of(language).values(PARENTS, parents.iter().copied()),
    )?;
    slots
        .iter()
        .try_for_each(|&slot| add_slot(env, object, slot))
        .map(|()| object)
}

/// Adds a slot, ahead of any of the same name. One slot may be in several objects.
pub fn add_slot(env: &mut Env, object: ObjectId, slot: ObjectId) -> Result<()> {
    if !is_min(env, object)? {
        return Err(o3_kernel::Error::wrong_type("a MIN object", &object.into()));
    }
    let name = name_of(env, slot)?;
    let others = stored(env, object, &name)?
        .into_iter()
        .filter(|&held| held != slot);
    place(
        env,
        object,
        &name,
        std::iter::once(slot).chain(others).collect(),
    )
}

/// Takes a slot out of an object. Answers whether it was there.
pub fn delete_slot(env: &mut Env, object: ObjectId, slot: ObjectId) -> Result<bool> {
    let name = name_of(env, slot)?;
    let (found, others): (Vec<_>, Vec<_>) = stored(env, object, &name)?
        .into_iter()
        .partition(|&held| held == slot);
    if !found.is_empty() {
        place(env, object, &name, others)?;
    }
    Ok(!found.is_empty())
}

/// The slots of an object and of all that it delegates to which fit all `descriptors`, nearest first.
pub fn slots(env: &mut Env, object: ObjectId, descriptors: &[Descriptor]) -> Result<Vec<ObjectId>> {
    let mut found = local_slots(env, object, descriptors)?;
    for delegate in env.inheritance_list(object)? {
        found.extend(local_slots(env, delegate, descriptors)?);
    }
    Ok(found)
}

/// The slots of an object itself that fit all `descriptors`. For an object of another flavour they are
/// copies, so changing them changes nothing.
pub fn local_slots(
    env: &mut Env,
    object: ObjectId,
    descriptors: &[Descriptor],
) -> Result<Vec<ObjectId>> {
    let named = descriptors
        .iter()
        .find_map(|(facet, value)| value.as_ref().filter(|_| facet == "name"));
    let names = match named {
        Some(name @ Value::Symbol(_)) => Values::one(name),
        _ => env
            .apply(Call::new(object, Request::ObjectQuery))?
            .unwrap_or_default(),
    };
    let mut found = Vec::new();
    for name in names.iter() {
        let name: Symbol = name.to()?;
        let mut slots = match (env.own_values(object, &name)?, is_min(env, object)?) {
            (None, _) => continue,
            (Some(_), true) => stored(env, object, &name)?,
            (Some(values), false) => vec![let_go(
                env,
                NewObject::new()
                    .slot("name", name)
                    .slot_values("value", values),
            )?],
        };
        for (name, wanted) in descriptors {
            let facets = slots
                .iter()
                .map(|&slot| facet(env, slot, name))
                .collect::<Result<Vec<_>>>()?;
            let mut fits = facets
                .into_iter()
                .map(|held| held.is_some() && (wanted.is_none() || held == *wanted));
            slots.retain(|_| fits.next() == Some(true));
        }
        found.extend(slots);
    }
    Ok(found)
}

/// The value of one of a slot's facets.
pub fn facet(env: &mut Env, slot: ObjectId, name: &Symbol) -> Result<Option<Value>> {
    Ok(env
        .own_values(slot, name)?
        .map(|values| values.single().cloned().unwrap_or_else(|| values.to_list())))
}

/// Gives a slot a facet, or a new value for one. A slot does not know which objects it is in, so
/// renaming one looks at every object.
pub fn set_facet(env: &mut Env, slot: ObjectId, name: &Symbol, value: Value) -> Result<()> {
    let mut owners = Vec::new();
    if name == "name" {
        value.to::<Symbol>()?;
        // Clones come after their prototypes, and no longer have the slot by then.
        for object in env.objects() {
            owners.extend(
                (is_min(env, object)? && delete_slot(env, object, slot)?).then_some(object),
            );
        }
    }
    if name == "value" {
        return write_value(env, slot, &Values::one(value), None).map(drop);
    }
    env.apply(Call::new(
        slot,
        Request::SlotUpdate(name, &Values::one(value)),
    ))?;
    owners
        .into_iter()
        .try_for_each(|owner| add_slot(env, owner, slot))
}

/// Takes a facet away. Every slot has `name` and `value`, so those stay.
pub fn delete_facet(env: &mut Env, slot: ObjectId, name: &Symbol) -> Result<()> {
    if name == "name" || name == "value" {
        let (language, slot) = ("min".into(), name.clone());
        return Err(o3_kernel::ErrorKind::FixedSlot { language, slot }.into());
    }
    env.apply(Call::new(slot, Request::SlotDestroy(name)))
        .map(drop)
}

/// The objects that `object` delegates to directly. Other flavours have them in `ISA`.
pub fn parents(env: &mut Env, object: ObjectId) -> Result<Vec<ObjectId>> {
    let slot = parent_slot(env, object)?;
    let mut parents = Vec::new();
    for parent in env
        .own_values(object, &slot.into())?
        .unwrap_or_default()
        .iter()
    {
        parents.extend(match parent {
            Value::Symbol(name) => env.find_object(name)?,
            other => other.to().ok().filter(|&parent| env.exists(parent)),
        });
    }
    Ok(parents)
}

/// Replaces an object's parents.
pub fn set_parents(env: &mut Env, object: ObjectId, parents: &[ObjectId]) -> Result<()> {
    parents
        .iter()
        .try_for_each(|&parent| env.language_of(parent).map(drop))?;
    let slot = parent_slot(env, object)?.into();
    env.apply(Call::new(
        object,
        Request::SlotUpdate(&slot, &parents.iter().copied().collect()),
    ))
    .map(drop)
}

fn parent_slot(env: &Env, object: ObjectId) -> Result<&'static str> {
    Ok(if is_min(env, object)? { PARENTS } else { "ISA" })
}

/// A parent and all that it delegates to come before the next parent. Cycles end.
fn pre_order(env: &mut Env, object: ObjectId) -> Result<Vec<ObjectId>> {
    let (mut order, mut seen, mut pending) = (Vec::new(), HashSet::new(), vec![object]);
    while let Some(next) = pending.pop() {
        if seen.insert(next) {
            order.push(next);
            pending.extend(parents(env, next)?.into_iter().rev());
        }
    }
    Ok(order)
}

fn query(env: &mut Env, call: Call<'_>, next: Next<'_>) -> Result<Answer> {
    let (Some(name), own) = (call.slot(), Options::new().inherit(Inherit::Nothing)) else {
        return next.call(env, call);
    };
    let slots = next.call(env, call.with_options(&own))?;
    let values = values_in(env, call, slots)?;
    let is_final = call.options().get(&setting::INHERIT) == Some(&Inherit::Nothing.into())
        || values.as_ref().is_some_and(|values| !values.is_empty())
            && env
                .setting(
                    call.node(),
                    Some(name),
                    &setting::COMBINE_VALUES,
                    call.options(),
                )?
                .is_none_or(|f| !f.is_true());
    if is_final {
        Ok(values)
    } else {
        env.apply(call.with_request(Request::SlotInherit(name)))
    }
}

fn update(env: &mut Env, call: Call<'_>, next: Next<'_>) -> Result<Answer> {
    let (object, Request::SlotUpdate(name, values)) = (call.object()?, call.request()) else {
        return next.call(env, call);
    };
    if name == PARENTS {
        return next.call(env, call);
    }
    let shared = env
        .prototype(object)
        .map_or(Ok(Vec::new()), |prototype| stored(env, prototype, name))?;
    let slots = match (
        call.options().get(&SLOT_OBJECTS),
        stored(env, object, name)?.first(),
    ) {
        (Some(slots), _) => slots.to()?,
        // A clone that changes its prototype's slot gets one of its own.
        (None, Some(&slot)) if !shared.contains(&slot) => {
            note_owner(env, slot, object)?;
            let answer = match call.options().get(&IS_SHARED_WRITE) {
                Some(_) => env.apply_quietly(Call::new(
                    slot,
                    Request::SlotUpdate(&"value".into(), values),
                ))?,
                None => write_value(env, slot, values, Some(object))?,
            };
            // The object counts as changed too, so that a world which writes a slot has that slot.
            let slots = stored(env, object, name)?.into_iter().collect();
            return next
                .call(env, call.with_request(Request::SlotUpdate(name, &slots)))
                .map(|_| answer);
        }
        (None, _) => {
            let slot = NewObject::new()
                .slot("name", name.clone())
                .slot_values("value", values.clone());
            Values::one(let_go(env, slot)?)
        }
    };
    slots
        .iter()
        .try_for_each(|slot: &Value| note_owner(env, slot.to()?, object))?;
    Ok(next
        .call(env, call.with_request(Request::SlotUpdate(name, &slots)))?
        .map(|_| values.clone()))
}

/// Writes the facet `value`. The flavour of each owner but `writer` has its say first.
fn write_value(
    env: &mut Env,
    slot: ObjectId,
    values: &Values,
    writer: Option<ObjectId>,
) -> Result<Answer> {
    let (facet, mut owners) = ("value".into(), owners(env, slot)?);
    owners.retain(|&owner| Some(owner) != writer && env.exists(owner));
    if owners.is_empty() {
        return env.apply(Call::new(slot, Request::SlotUpdate(&facet, values)));
    }
    env.transaction(|env| {
        let (name, mut values) = (name_of(env, slot)?, values.clone());
        let (old, shared) = (
            env.own_values(slot, &facet)?,
            Options::new().set(&IS_SHARED_WRITE, true),
        );
        for owner in owners {
            if is_min(env, owner)? && stored(env, owner, &name)?.first() == Some(&slot) {
                env.apply_quietly(
                    Call::new(owner, Request::SlotUpdate(&name, &values)).with_options(&shared),
                )?;
                values = env.own_values(slot, &facet)?.unwrap_or_default();
                env.apply_quietly(Call::new(
                    slot,
                    Request::SlotUpdate(&facet, &old.clone().unwrap_or_default()),
                ))?;
            }
        }
        env.apply(Call::new(slot, Request::SlotUpdate(&facet, &values)))
    })
}

fn owners(env: &Env, slot: ObjectId) -> Result<Vec<ObjectId>> {
    env.standing_options(slot, None)
        .get(&OWNERS)
        .map_or(Ok(Vec::new()), Value::to)
}

fn note_owner(env: &mut Env, slot: ObjectId, owner: ObjectId) -> Result<()> {
    if Some(env.language_of(owner)?) == env.find_language("min") {
        return Ok(());
    }
    let mut owners = owners(env, slot)?;
    if !owners.contains(&owner) {
        owners.push(owner);
        env.add_options(slot, None, &Options::new().set(&OWNERS, owners))?;
    }
    Ok(())
}

/// The values of the first of some slot objects.
fn values_in(env: &mut Env, call: Call<'_>, slots: Answer) -> Result<Answer> {
    match slots.as_ref().and_then(|slots| slots.first()) {
        Some(slot) if call.slot().is_some_and(|name| name != PARENTS) => Ok(Some(
            env.own_values(slot.to()?, &"value".into())?
                .unwrap_or_default(),
        )),
        _ => Ok(slots),
    }
}

/// Makes `slots` those of `object` under `name`. Demons see it as a change of the slot's values.
fn place(env: &mut Env, object: ObjectId, name: &Symbol, slots: Vec<ObjectId>) -> Result<()> {
    let Some(&first) = slots.first() else {
        return env
            .apply(Call::new(object, Request::SlotDestroy(name)))
            .map(drop);
    };
    let (values, options) = (
        env.own_values(first, &"value".into())?.unwrap_or_default(),
        Options::new().set(&SLOT_OBJECTS, slots.into()),
    );
    env.apply(Call::new(object, Request::SlotUpdate(name, &values)).with_options(&options))
        .map(drop)
}

fn stored(env: &Env, object: ObjectId, name: &Symbol) -> Result<Vec<ObjectId>> {
    env.contents(object)?
        .values(name)
        .into_iter()
        .flat_map(|slots| slots.iter())
        .map(Value::to)
        .collect()
}

fn name_of(env: &mut Env, slot: ObjectId) -> Result<Symbol> {
    Values::only(
        env.own_values(slot, &"name".into())?.as_ref(),
        &"name".into(),
    )
}

fn is_min(env: &Env, object: ObjectId) -> Result<bool> {
    let language = env.language_of(object)?;
    Ok(env
        .find_language("min")
        .is_some_and(|min| env.derives_from(language, min)))
}

fn let_go(env: &mut Env, new: NewObject) -> Result<ObjectId> {
    env.assert_object(new).inspect(|&object| env.let_go(object))
}
