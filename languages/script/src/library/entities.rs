//! Objects: creation, query, deletion, options, and the current object.

use o3_interface::Objects;
use o3_kernel::{
    Call, Env, Error, ErrorKind, NewObject, Node, ObjectId, Options, Procedure, Request, Result,
    Symbol, Value, Values, setting,
};

use super::keywords::{self, Keywords, keyword, options_in, result_kind};
use super::{Library, languages};
use crate::ScriptError;

const RESULTS: &[&str] = &[
    "node",
    "name",
    "slots",
    "slot-names",
    "language",
    "world",
    "prototype",
    "clones",
];

/// The default objects, the current one last.
#[derive(Clone, Default)]
pub(crate) struct ObjectStack(pub(crate) Vec<ObjectId>);

pub(super) fn define(library: &mut Library) {
    library.variadic("%object", create);
    library.variadic("object?", |env, arguments| {
        if let [other] = arguments
            && !matches!(other, Value::Object(_) | Value::Symbol(_))
        {
            return Ok(false.into());
        }
        with_existing(env, "object?", arguments, |env, object, options| match env
            .apply(Call::new(object, Request::ObjectQuery).with_options(options))?
        {
            Some(names) => result(env, object, options, Some(names)),
            None => Ok(false.into()),
        })
    });
    library.variadic("noobject", |env, arguments| {
        with_existing(env, "noobject", arguments, |env, object, options| {
            let result = result(env, object, options, None)?;
            env.object(object).with(options).delete()?;
            Ok((!env.exists(object)).then_some(result).into())
        })
    });
    library.variadic("options?", query_option);
    library.variadic("options", add_options);
    library.function(
        "define-option",
        |env: &mut Env, name: Value, default: Value| {
            let name = keyword(&name).ok_or_else(|| Error::wrong_type("a keyword", &name))?;
            env.declare_option(name, default);
            Ok(())
        },
    );

    library.function("receiver", |env: &mut Env| env.receiver());
    library.function("current-object", |env: &mut Env| current_object(env));
    library.function("push-object", push_object);
    library.function("pop-object", |env: &mut Env| {
        env.extension_mut::<ObjectStack>().0.pop()
    });
    library.function(
        "%with-object",
        |env: &mut Env, object: Value, body: Procedure| {
            let height = env.extension_mut::<ObjectStack>().0.len();
            let result = push_object(env, object).and_then(|()| body.call(env, &[]));
            env.extension_mut::<ObjectStack>().0.truncate(height);
            result
        },
    );
}

fn push_object(env: &mut Env, object: Value) -> Result<()> {
    let object = keywords::object(env, &object)?;
    env.extension_mut::<ObjectStack>().0.push(object);
    Ok(())
}

/// The top of the object stack, or else the object whose method is running.
pub(super) fn current_object(env: &Env) -> Option<ObjectId> {
    (env.extension::<ObjectStack>()
        .and_then(|stack| stack.0.last().copied()))
    .or(env.receiver())
}

/// A demon that keeps a creation from happening has done its job, so for a script that is no error.
pub(super) fn unless_declined<T>(result: Result<T>) -> Result<Option<T>> {
    match result {
        Err(error) if matches!(error.kind(), ErrorKind::Declined(_)) => Ok(None),
        result => result.map(Some),
    }
}

fn create(env: &mut Env, arguments: &[Value]) -> Result<Value> {
    let [name, slots, rest @ ..] = arguments else {
        return Err(ScriptError::Missing {
            procedure: "object",
            what: "a name",
        }
        .into());
    };
    let mut keywords = Keywords::of(rest)?;
    env.within(keywords.world(env)?, |env| {
        let mut new = name
            .to::<Option<Symbol>>()?
            .map_or_else(NewObject::new, NewObject::named);
        let language = keywords
            .take("languageobject")
            .map(|name| languages::flavour(env, &name))
            .transpose()?;
        let mut names = Vec::new();
        for slot in slots.items() {
            new = with_slot(env, new, slot, &mut names)?;
        }
        if let Some(language) = languages::for_object(env, language, keywords.take("slots"), names)?
        {
            new = new.language(language);
        }
        if let Some(prototype) = keywords.take("prototype") {
            new = new.prototype(keywords::object(env, &prototype)?);
        }
        let standing = keywords.standing(env)?;
        if !standing.is_empty() {
            new = new.options(standing);
        }
        let options = keywords.options(env)?;
        result_kind(env, env.current_world(), None, &options, RESULTS)?;
        match unless_declined(env.assert_object(new.with(options.clone())))? {
            Some(object) => result(env, object, &options, None),
            None => Ok(false.into()),
        }
    })
}

/// Adds `(name (values keyword ...) ...)`, as the `object` form writes it.
fn with_slot(
    env: &Env,
    mut new: NewObject,
    slot: &Value,
    names: &mut Vec<Symbol>,
) -> Result<NewObject> {
    let mut parts = slot.items();
    let name: Symbol = parts.next().unwrap_or(slot).to()?;
    let mut all = Values::new();
    for group in parts {
        let group = group.to::<Vec<Value>>()?;
        let (values, mut keywords) = Keywords::after_first("object", "values", &group)?;
        let is_multiple = keywords.flag(setting::MULTIPLE.name());
        for value in values.items() {
            spread(value, is_multiple)
                .iter()
                .for_each(|value| all.push(value.clone()));
        }
        let options = keywords
            .standing(env)?
            .overridden_by(&keywords.options(env)?);
        if !options.is_empty() {
            new = new.slot_options(&name, options);
        }
    }
    names.push(name.clone());
    Ok(new.slot_values(name, all))
}

/// The values that `value` stands for: its elements if it is a list for a slot that takes several.
pub(super) fn spread(value: &Value, is_multiple: bool) -> Values {
    match is_multiple && value.is_list() {
        true => Values::of_list(value),
        false => Values::one(value),
    }
}

/// Runs `work` in the call's world on the object that it names. If there is none, the answer is false.
fn with_existing(
    env: &mut Env,
    procedure: &'static str,
    arguments: &[Value],
    work: impl FnOnce(&mut Env, ObjectId, &Options) -> Result<Value>,
) -> Result<Value> {
    let (name, mut keywords) = Keywords::after_first(procedure, "an object", arguments)?;
    let world = keywords.world(env)?;
    let options = keywords.options(env)?;
    env.within(world, |env| {
        match keywords::find_object_with(env, name, &options)? {
            Some(object) => work(env, object, &options),
            None => Ok(false.into()),
        }
    })
}

fn result(
    env: &mut Env,
    object: ObjectId,
    options: &Options,
    names: Option<Values>,
) -> Result<Value> {
    if !env.exists(object) {
        return Ok(false.into());
    }
    let kind = result_kind(env, object, None, options, RESULTS)?;
    let names = || {
        names.map_or_else(
            || {
                env.apply_quietly(Call::new(object, Request::ObjectQuery))
                    .map(Option::unwrap_or_default)
            },
            Ok,
        )
    };
    Ok(match kind {
        "slot-names" => names()?.to_list(),
        "slots" => Value::list(env.object(object).describe()?.items().skip(1)),
        "name" => env.object_name(object).cloned().into(),
        "language" => env.language_of(object)?.into(),
        "world" => env.origin(object)?.into(),
        "prototype" => env.prototype(object).into(),
        "clones" => env.clones(object).into(),
        _ => object.into(),
    })
}

/// An object, or else a world, as the owner of options.
fn find_node(env: &mut Env, value: &Value) -> Result<Option<Node>> {
    let object = match value {
        Value::World(_) => None,
        other => keywords::find_object(env, other)?,
    };
    Ok(match (object, value) {
        (None, Value::World(_) | Value::Symbol(_)) => {
            keywords::find_world(env, value)?.map(Node::from)
        }
        _ => object.map(Node::from),
    })
}

/// `(options? owner :option keyword ...)`
fn query_option(env: &mut Env, arguments: &[Value]) -> Result<Value> {
    let missing = ScriptError::Missing {
        procedure: "options?",
        what: "an object or world, and the keyword of an option",
    };
    let [owner, option, rest @ ..] = arguments else {
        return Err(missing.into());
    };
    let name = Symbol::new(keyword(option).ok_or(missing)?);
    if !env.is_option(&name) {
        return Err(Error::unknown(
            o3_kernel::Entity::Option,
            option.to::<Symbol>()?,
        ));
    }
    let mut keywords = Keywords::of(rest)?;
    let (world, slot) = (keywords.world(env)?, keywords.slot()?);
    let options = keywords.options(env)?;
    env.within(world, |env| {
        let Some(node) = find_node(env, owner)? else {
            return Ok(false.into());
        };
        // A hook that asks about the object of its call also sees the options that were given with that.
        let options = env.options_of_hooked_call(node).overridden_by(&options);
        let answer = env.apply(
            Call::new(node, Request::OptionsQuery(&name, slot.as_ref())).with_options(&options),
        )?;
        Ok(answer.and_then(|values| values.first().cloned()).into())
    })
}

/// `(options owner '(:option value ...) keyword ...)`
fn add_options(env: &mut Env, arguments: &[Value]) -> Result<Value> {
    let [owner, list, rest @ ..] = arguments else {
        return Err(ScriptError::Missing {
            procedure: "options",
            what: "an object or world, and a list of options",
        }
        .into());
    };
    let mut keywords = Keywords::of(rest)?;
    let (world, slot) = (keywords.world(env)?, keywords.slot()?);
    let options = options_in(env, list)?.overridden_by(&keywords.options(env)?);
    env.within(world, |env| match find_node(env, owner)? {
        Some(Node::World(world)) => env.add_world_options(world, &options),
        _ => keywords::object(env, owner)
            .and_then(|object| env.add_options(object, slot.as_ref(), &options)),
    })
    .map(Value::from)
}
