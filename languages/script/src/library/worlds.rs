//! Worlds: creation, query, deletion, the current world, and differences.

use o3_kernel::{Call, Env, NewWorld, Options, Procedure, Request, Result, Value, WorldId};
use o3_worlds::{Difference, Worlds};

use super::Library;
use super::entities::unless_declined;
use super::keywords::{self, Keywords, keyword, one_or_many, result_kind};

pub(super) fn define(library: &mut Library) {
    library.variadic("world", create);
    library.variadic("world?", |env, arguments| {
        let (name, keywords) = Keywords::after_first("world?", "a world", arguments)?;
        let options = keywords.options(env)?;
        let Some(world) = keywords::find_world(env, name)? else {
            return Ok(false.into());
        };
        match env.apply(Call::new(world, Request::WorldQuery).with_options(&options))? {
            Some(superworlds) => result(env, world, &options, Some(superworlds.to_list())),
            None => Ok(false.into()),
        }
    });
    library.variadic("noworld", |env, arguments| {
        let (name, keywords) = Keywords::after_first("noworld", "a world", arguments)?;
        let options = keywords.options(env)?;
        let Some(world) = keywords::find_world(env, name)? else {
            return Ok(false.into());
        };
        let result = result(env, world, &options, None)?;
        let deleted = env.apply(Call::new(world, Request::WorldDestroy).with_options(&options))?;
        Ok(deleted.map(|_| result).into())
    });

    library.function("current-world", |env: &mut Env| env.current_world());
    library.function("push-world", |env: &mut Env, world: Value| {
        env.push_world(keywords::world(env, &world)?)
    });
    library.function("pop-world", |env: &mut Env| env.pop_world());
    library.function(
        "%with-world",
        |env: &mut Env, world: Value, body: Procedure| {
            env.within(keywords::world(env, &world)?, |env| body.call(env, &[]))
        },
    );
    library.function("%what-if", |env: &mut Env, body: Procedure| {
        env.what_if(|env| body.call(env, &[]))
    });
    library.function("differences", |env: &mut Env, from: Value, to: Value| {
        let differences = env.diff(keywords::world(env, &from)?, keywords::world(env, &to)?)?;
        Ok(Value::list(
            differences
                .into_iter()
                .filter_map(|difference| describe(env, difference)),
        ))
    });
}

fn create(env: &mut Env, arguments: &[Value]) -> Result<Value> {
    let (mut new, rest) = match arguments {
        [name, rest @ ..] if keyword(name).is_none() => (
            name.to::<Option<o3_kernel::Symbol>>()?
                .map_or_else(NewWorld::new, NewWorld::named),
            rest,
        ),
        _ => (NewWorld::new(), arguments),
    };
    let mut keywords = Keywords::of(rest)?;
    for above in one_or_many(&keywords.take("superworlds").unwrap_or(Value::Empty)) {
        if arguments.first() == Some(above) {
            let (world, superworld) = (above.to()?, above.to()?);
            return Err(o3_kernel::ErrorKind::WorldCycle { world, superworld }.into());
        }
        new = new.under(keywords::world(env, above)?);
    }
    if let Some(language) = keywords.take("languageobject") {
        new = new.language(keywords::language(env, &language)?);
    }
    new = new.options(keywords.standing(env)?);
    let options = keywords.options(env)?;
    result_kind(env, WorldId::ROOT, None, &options, RESULTS)?;
    match unless_declined(env.assert_world(new.with(options.clone())))? {
        Some(world) => result(env, world, &options, None),
        None => Ok(false.into()),
    }
}

const RESULTS: &[&str] = &[
    "node",
    "name",
    "superworlds",
    "subworlds",
    "objects",
    "language",
];

fn result(
    env: &mut Env,
    world: WorldId,
    options: &Options,
    superworlds: Option<Value>,
) -> Result<Value> {
    Ok(match result_kind(env, world, None, options, RESULTS)? {
        "name" => env.world_name(world).cloned().into(),
        "superworlds" => superworlds.map_or_else(|| env.superworlds(world).map(Value::from), Ok)?,
        "subworlds" => env.subworlds(world)?.into(),
        "objects" => env.within(world, |env| Ok(env.objects()))?.into(),
        "language" => env.world_language(world)?.into(),
        _ => world.into(),
    })
}

fn describe(env: &Env, difference: Difference) -> Option<Value> {
    let values = |values: Option<o3_kernel::Values>| values.map(|values| values.to_list()).into();
    let (what, object, details) = match difference {
        Difference::Added { object, contents } => ("added", object, vec![env.describe(&contents)]),
        Difference::Removed { object, contents } => {
            ("removed", object, vec![env.describe(&contents)])
        }
        Difference::Slot {
            object,
            slot,
            before,
            after,
        } => (
            "slot",
            object,
            vec![slot.into(), values(before), values(after)],
        ),
        Difference::Language {
            object,
            before,
            after,
        } => ("language", object, vec![before.into(), after.into()]),
        _ => return None,
    };
    Some(Value::list_onto(
        vec![Value::symbol(what), object.into()],
        details.into(),
    ))
}
