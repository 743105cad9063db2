//! Inheritance of slots: whom an object inherits from, and what comes of their values.

use std::collections::HashSet;

use super::{function, option};
use crate::setting::{self, SHORTEST_PATH, word};
use crate::store::HASHER;
use crate::{
    Answer, Call, Env, Inherit, Memo, ObjectId, Options, Request, Result, Setting, Symbol, Timing,
    Value, Values,
};

/// The result of a combination that was stored. While the slot still holds it, it is not combined again.
const MEMOISED: Setting<Value> = Setting::new("memoised");

pub(super) fn slot(env: &mut Env, call: Call<'_>, name: &Symbol) -> Result<Answer> {
    let object = call.object()?;
    let local = env.own_values(object, name)?;
    let what = env
        .local_setting(call, &setting::INHERIT)?
        .unwrap_or(Inherit::Both);
    let sources = match what {
        Inherit::Nothing => return Ok(local),
        _ => sources(env, call)?,
    };
    if what != Inherit::Values {
        option::memoise_all(env, call, name, &sources)?;
    }
    let combine = match what {
        Inherit::Options => None,
        _ => function(env, call, &setting::COMBINE_VALUES)?,
    };
    let mut all = local.clone().unwrap_or_default();
    if !all.is_empty() && (combine.is_none() || is_memoised(env, call, name, &all)?) {
        return Ok(local);
    }

    let mut is_present = local.is_some();
    for source in sources {
        let Some(values) = passed_on(env, object, source, name)? else {
            continue;
        };
        is_present = true;
        if what != Inherit::Options {
            values.iter().for_each(|value| all.push(value.clone()));
        }
        if combine.is_none() && !all.is_empty() {
            break;
        }
    }
    if all.is_empty() {
        return Ok(is_present.then_some(all));
    }
    if let Some(combine) = &combine {
        all = match env.call(combine, &all)? {
            list if list.is_list() => list.items().collect(),
            value => Values::one(value),
        };
    }
    let memo = env.setting(object, Some(name), &setting::MEMO_VALUES, call.options())?;
    if memo == Some(Memo::Store) && !env.is_looking() {
        env.apply(call.with_request(Request::SlotUpdate(name, &all)))?;
        if combine.is_some() {
            env.add_options(
                object,
                Some(name),
                &Options::new().set(&MEMOISED, all.to_list()),
            )?;
        }
    }
    Ok(Some(all))
}

/// The values that a source has itself, as its view shows them. When demons that the heir has too, as
/// those of a world, are left to the heir, or they would be applied twice.
fn passed_on(env: &mut Env, heir: ObjectId, source: ObjectId, slot: &Symbol) -> Result<Answer> {
    let query = |object| Call::new(object, Request::SlotQuery(slot));
    let demons =
        |object| env.demons_in_force(query(object))[Timing::When as usize].map(std::ptr::from_ref);
    match env.may_be_customised(query(source))
        && demons(source).is_some_and(|own| Some(own) == demons(heir))
    {
        true => env.own_values(source, slot),
        false => env.view_slot(source, slot),
    }
}

fn is_memoised(env: &Env, call: Call<'_>, name: &Symbol, values: &Values) -> Result<bool> {
    let stored = env.find_on_slot(call.object()?, name, |options| options.get(&MEMOISED));
    Ok(call.options().get(&setting::COMBINE_VALUES).is_none()
        && stored.is_some_and(|stored| stored.items().eq(values.iter())))
}

/// The objects that the call's slot is inherited from, nearest first, each once.
pub(super) fn sources(env: &mut Env, call: Call<'_>) -> Result<Vec<ObjectId>> {
    let heir = call.object()?;
    let mut sources = Vec::new();
    let mut seen = HashSet::with_hasher(HASHER);
    for link in links(env, call)? {
        // A link is not inherited through itself: its closure is what the order is made of.
        if Some(&link) == call.slot() {
            continue;
        }
        let query = call.with_request(Request::SlotQuery(&link));
        let order = env
            .local_setting(query, &setting::TO_INHERIT)?
            .filter(|order| {
                !matches!(order, Value::Bool(_)) && word(order).as_deref() != Some(SHORTEST_PATH)
            });
        let found = match order {
            None => shortest_path(env, heir, &link)?,
            Some(function) => {
                let listed = env.call(&function, &[heir.into(), Value::symbol(&link)])?;
                objects_among(env, &listed.to::<Values>()?)?
            }
        };
        sources.extend(found.into_iter().filter(|&s| s != heir && seen.insert(s)));
    }
    Ok(sources)
}

impl Env {
    /// The objects that `object` inherits from, nearest first.
    pub fn inheritance_list(&mut self, object: ObjectId) -> Result<Vec<ObjectId>> {
        self.note_read(object, None);
        sources(self, Call::new(object, Request::ObjectQuery))
    }
}

/// Whether it is plain that an object inherits from nothing.
pub(super) fn has_no_sources(env: &Env, call: Call<'_>) -> Result<bool> {
    let isa = Symbol::new("ISA");
    Ok(!env.may_be_set(&setting::INHERIT_THROUGH, call.options())
        && !env.may_be_set(&setting::TO_INHERIT, call.options())
        && !env.may_be_customised(call)
        && !env.may_be_customised(call.with_request(Request::SlotQuery(&isa)))
        && env.stored_slot(call.object()?, &isa)?.is_none())
}

/// The slots to inherit through.
fn links(env: &Env, call: Call<'_>) -> Result<Vec<Symbol>> {
    if let Some(links) = env.local_setting(call, &setting::INHERIT_THROUGH)? {
        return Ok(links);
    }
    let (heir, isa) = (call.object()?, Symbol::new("ISA"));
    let mut links = Vec::new();
    if env.may_be_set(&setting::TO_INHERIT, Options::none()) {
        let declared = env.protocol_of(heir)?.slot_settings.unordered();
        links.extend(declared.map(|(name, _)| name.clone()));
        for holder in std::iter::successors(Some(heir), |&clone| env.prototype(clone)) {
            links.extend(env.slots_with_options(holder)?);
        }
        links.sort();
        links.dedup();
        links.retain(|link| {
            let order = env.find_on_slot(heir, link, |options| options.get(&setting::TO_INHERIT));
            *link != isa && order.is_some_and(Value::is_true)
        });
    }
    if env.stored_slot(heir, &isa)?.is_some() {
        links.insert(0, isa);
    }
    Ok(links)
}

/// `heir` and all that it reaches through `link`: breadth-first, with ties in declared order.
fn shortest_path(env: &mut Env, heir: ObjectId, link: &Symbol) -> Result<Vec<ObjectId>> {
    let mut order = vec![heir];
    let mut seen = HashSet::with_hasher(HASHER);
    seen.insert(heir);
    let mut visited = 0;
    while let Some(&object) = order.get(visited) {
        let linked = passed_on(env, heir, object, link)?.unwrap_or_default();
        order.extend(
            objects_among(env, &linked)?
                .into_iter()
                .filter(|&o| seen.insert(o)),
        );
        visited += 1;
    }
    Ok(order)
}

/// The objects that `values` are or name. One that is not there, or not there yet, is passed over.
/// A list counts as its elements, as in the paper's `(ISA '(a b))`.
fn objects_among(env: &mut Env, values: &[Value]) -> Result<Vec<ObjectId>> {
    let mut objects = Vec::new();
    for value in values.iter().flat_map(|value| value.items().chain([value])) {
        match value {
            Value::Object(object) => objects.push(*object),
            Value::Symbol(name) => objects.extend(env.find_object(name)?),
            _ => {}
        }
    }
    objects.retain(|&object| env.exists(object));
    Ok(objects)
}
