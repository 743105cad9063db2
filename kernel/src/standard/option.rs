//! Querying options, with inheritance of a slot's options from the same slot of its sources.

use super::inherit;
use crate::{
    Answer, Call, Env, Inherit, Memo, Node, ObjectId, Options, Result, Symbol, Timing, Value,
    Values, setting,
};

pub(super) fn query(env: &mut Env, call: Call<'_>, name: &Symbol) -> Result<Answer> {
    match call.node() {
        Node::Object(object) => env.check_object(object)?,
        Node::World(world) => env.worlds.checked(world).map(drop)?,
    }
    let mut value = call.options().get_named(name);
    if let (None, Node::Object(object), Some(slot)) = (&value, call.node(), call.slot()) {
        value = of_slot(env, call, object, slot, name)?;
    }
    Ok(value
        .or_else(|| env.find_standing(call.node(), None, |options| options.get_named(name)))
        .or_else(|| env.options.get(name).cloned())
        .map(Values::one))
}

fn of_slot(
    env: &mut Env,
    call: Call<'_>,
    object: ObjectId,
    slot: &Symbol,
    name: &Symbol,
) -> Result<Option<Value>> {
    let own = env.find_on_slot(object, slot, |options| options.get_named(name));
    let what = env.local_setting(call, &setting::INHERIT)?;
    if !is_inheritable(name) || matches!(what, Some(Inherit::Nothing | Inherit::Values)) {
        return Ok(own);
    }
    // Standing for a whole slot, a combiner would be handed the kernel's own options too.
    let combine = env
        .local_setting(call, &setting::COMBINE_OPTIONS)?
        .filter(|combine| {
            combine.is_true() && !setting::built_in().any(|(built_in, _)| built_in == *name)
        });
    if own.is_some() && (combine.is_none() || is_memoised(env, object, slot, name)) {
        return Ok(own);
    }
    let sources = inherit::sources(env, call)?;
    let inherited =
        (sources.iter()).filter_map(|&s| env.find_on_slot(s, slot, |o| o.get_named(name)));
    let all: Vec<Value> = own.into_iter().chain(inherited).collect();
    let value = match (&combine, all.first()) {
        (_, None) => return Ok(None),
        (None, Some(nearest)) => nearest.clone(),
        (Some(combine), _) => env.call(combine, &all)?,
    };
    if env.local_setting(call, &setting::MEMO_OPTIONS)? == Some(Memo::Store) && !env.is_looking() {
        let mut stored = Options::new().set_named(name, value.clone())?;
        if combine.is_some() {
            stored = stored.set_named(&memo_mark(name), value.clone())?;
        }
        env.add_options(object, Some(slot), &stored)?;
    }
    Ok(Some(value))
}

/// If the memo option says so, stores on the heir's slot every option that the sources give it.
pub(super) fn memoise_all(
    env: &mut Env,
    call: Call<'_>,
    slot: &Symbol,
    sources: &[ObjectId],
) -> Result<()> {
    if env.local_setting(call, &setting::MEMO_OPTIONS)? != Some(Memo::Store) {
        return Ok(());
    }
    let mut names = Vec::new();
    for &source in sources {
        env.find_on_slot(source, slot, |options| {
            names.extend(options.settings().map(|(name, _)| name.clone()));
            None::<()>
        });
    }
    let object = call.object()?;
    (names.iter()).try_for_each(|name| of_slot(env, call, object, slot, name).map(drop))
}

/// Demons stay with the object that they were put on, and so does all that steers inheritance.
fn is_inheritable(name: &Symbol) -> bool {
    let steering = [
        setting::DEMONS.name(),
        setting::INHERIT.name(),
        setting::INHERIT_THROUGH.name(),
        setting::TO_INHERIT.name(),
        setting::COMBINE_OPTIONS.name(),
        setting::MEMO_OPTIONS.name(),
    ];
    let name = name.as_str();
    !steering.contains(&name) && !name.starts_with("memoised") && Timing::of_option(name).is_none()
}

/// Where the stored result of combining an option is noted, so that it is not combined again.
fn memo_mark(name: &Symbol) -> Symbol {
    format!("memoised {name}").into()
}

fn is_memoised(env: &Env, object: ObjectId, slot: &Symbol, name: &Symbol) -> bool {
    let own = |name: &Symbol| env.find_on_slot(object, slot, |options| options.get_named(name));
    own(&memo_mark(name)) == own(name)
}
