//! Language objects: creation, query, change and deletion.

use o3_flavours::Record;
use o3_kernel::{
    Env, Error, ErrorKind, Hook, LanguageId, LanguageObject, LanguagePart, Operation, Options,
    Result, Symbol, Value, Values, setting,
};

use super::Library;
use super::entities::spread;
use super::keywords::{self, Keywords, keyword, one_or_many};

/// The flavour whose objects declare their own slots when they are created.
const RECORD: &str = "record";

/// Whether `:assert`, `:destroy` and `:query` mean the operations on objects or those on worlds.
#[derive(Clone, Copy)]
enum Protocol {
    Object,
    World,
}

pub(super) fn define(library: &mut Library) {
    library.variadic("object-language", |env, arguments| {
        create(env, arguments, Protocol::Object)
    });
    library.variadic("world-language", |env, arguments| {
        create(env, arguments, Protocol::World)
    });
    library.variadic("change-language", |env, arguments| {
        let (name, keywords) =
            Keywords::after_first("change-language", "a language object", arguments)?;
        let id = keywords::language(env, name)?;
        let language = env.language(id)?.clone();
        let changed = configure(env, language, keywords, Protocol::Object)?;
        env.redefine_language(id, changed).map(|()| id.into())
    });
    library.variadic("language?", query);
    library.function("nolanguage", |env: &mut Env, name: Value| {
        let found = keywords::find_language(env, &name)?;
        found
            .map(|language| env.delete_language(language).map(|()| true))
            .transpose()
    });
    library.function("check-flavour", |env: &mut Env, name: Value| {
        let language = flavour(env, &name)?;
        o3_flavours::conformance::check_in(env, language).map(|()| true)
    });
    library.variadic("change-flavour", |env, arguments| {
        let [object, language, rest @ ..] = arguments else {
            return Err(crate::ScriptError::Missing {
                procedure: "change-flavour",
                what: "an object and a language object",
            }
            .into());
        };
        let mut keywords = Keywords::of(rest)?;
        let (world, slots) = (keywords.world(env)?, keywords.take("slots"));
        drop(keywords.options(env)?);
        env.within(world, |env| {
            let (object, language) = (keywords::object(env, object)?, flavour(env, language)?);
            let held = env
                .contents(object)?
                .slots()
                .map(|(name, _)| name.clone())
                .collect();
            let language = for_object(env, Some(language), slots, held)?.unwrap_or(language);
            env.change_language(object, language)
                .map(|()| object.into())
        })
    });
}

/// Defines the flavours that scripts know by name, unless the host has.
pub(super) fn define_flavours(env: &mut Env) -> Result<()> {
    o3_flavours::declare_options(env);
    o3_flavours::min::language(env)?;
    let flavours = [
        o3_flavours::hash_table(),
        LanguageObject::new(RECORD),
        o3_flavours::value_nodes(),
        o3_flavours::bounded(),
    ];
    for flavour in flavours {
        if env.find_language(flavour.name()).is_none() {
            env.define_language(flavour)?;
        }
    }
    Ok(())
}

/// The language object that a program asks for. `computed` is defined only then, so that programs remain free to use
/// that name, and so that the ids of all else are as they were in the images of earlier releases.
pub(super) fn flavour(env: &mut Env, name: &Value) -> Result<LanguageId> {
    if *name == Value::symbol("computed") && keywords::find_language(env, name)?.is_none() {
        env.declare_option(o3_flavours::FORMULA.name(), false);
        return env.define_language(o3_flavours::computed());
    }
    keywords::language(env, name)
}

/// The language object for an object that asks for `language`. A record whose slots are not declared yet
/// gets one with the slots of `declared`, or else with those that it is `given`.
pub(super) fn for_object(
    env: &mut Env,
    language: Option<LanguageId>,
    declared: Option<Value>,
    given: Vec<Symbol>,
) -> Result<Option<LanguageId>> {
    let record = keywords::language(env, &Value::symbol(RECORD))?;
    let is_open_record = |language| {
        env.derives_from(language, record) && env.check_slot(language, &"".into()).is_ok()
    };
    let (parent, fields) = match (language, declared) {
        (language, Some(fields)) => (language.unwrap_or(record), fields),
        (Some(language), None) if is_open_record(language) => (language, given.into()),
        (language, None) => return Ok(language),
    };
    let name = format!("{}{fields:?}", env.language(parent)?.name());
    match env.find_language(&*name) {
        Some(known) => Ok(Some(known)),
        None => env
            .define_language(with_fields(
                env,
                LanguageObject::new(&*name).derives_from(parent),
                Record::new(name),
                &fields,
            )?)
            .map(Some),
    }
}

fn create(env: &mut Env, arguments: &[Value], protocol: Protocol) -> Result<Value> {
    let (name, mut keywords) = Keywords::after_first("object-language", "a name", arguments)?;
    let (name, replaces): (Symbol, _) = (name.to()?, keywords.flag("delete"));
    let language = configure(env, LanguageObject::new(&name), keywords, protocol)?;
    match env.find_language(&name).filter(|_| replaces) {
        Some(old) => env.redefine_language(old, language).map(|()| old.into()),
        None => env.define_language(language).map(Value::from),
    }
}

fn configure(
    env: &mut Env,
    mut language: LanguageObject,
    mut keywords: Keywords,
    protocol: Protocol,
) -> Result<LanguageObject> {
    for parent in one_or_many(&keywords.take("from").unwrap_or(Value::Empty)) {
        language = language.derives_from(flavour(env, parent)?);
    }
    let mut record = Record::new(language.name());
    for parent in one_or_many(&keywords.take("%extends").unwrap_or(Value::Empty)) {
        let parent = keywords::language(env, parent)?;
        (language, record) = (language.derives_from(parent), record.extends(env, parent)?);
    }
    if let Some(fields) = keywords.take("slots") {
        language = with_fields(env, language, record, &fields)?;
    }
    if let Some(apply_op) = keywords.take("applyop") {
        language = match apply_op.to::<Option<Hook>>()? {
            Some(hook) => language.apply_op_with(hook),
            None => language.without_apply_op(),
        };
    }
    let operation = |name: &str| match (name, protocol) {
        ("assert" | "destroy" | "query", Protocol::Object) => {
            Operation::named(&format!("object{name}"))
        }
        ("assert" | "destroy" | "query", Protocol::World) => {
            Operation::named(&format!("world{name}"))
        }
        _ => Operation::named(name.strip_prefix("wrap-").unwrap_or(name)),
    };
    for (name, function) in keywords
        .split_off(|name| operation(name).is_some())
        .into_pairs()
    {
        language = match (operation(name.as_str()), function.to::<Option<Hook>>()?) {
            (Some(operation), Some(hook)) if name.as_str().starts_with("wrap-") => {
                language.wrap_with(operation, hook)
            }
            (Some(operation), Some(hook)) => language.replace_with(operation, hook),
            (Some(operation), None) if name.as_str().starts_with("wrap-") => {
                language.remove_wrappers(operation)
            }
            (Some(operation), None) => language.restore(operation),
            (None, _) => language,
        };
    }
    Ok(language.options(
        keywords
            .standing(env)?
            .overridden_by(&keywords.options(env)?),
    ))
}

/// Makes a record of `language`. A field is a name, or `(name [default] option ...)`.
fn with_fields(
    env: &Env,
    mut language: LanguageObject,
    mut record: Record,
    fields: &Value,
) -> Result<LanguageObject> {
    for field in fields.to::<Vec<Value>>()? {
        let parts: Vec<Value> = one_or_many(&field).into_iter().cloned().collect();
        let (name, default, rest) = match &parts[..] {
            [name, default, rest @ ..] if keyword(default).is_none() => (name, Some(default), rest),
            [name, rest @ ..] => (name, None, rest),
            [] => {
                return Err(Error::wrong_type(
                    "a name or (name default option ...)",
                    &field,
                ));
            }
        };
        let (name, options): (Symbol, Options) = (name.to()?, Keywords::of(rest)?.options(env)?);
        let is_multiple = options.get(&setting::MULTIPLE).is_some_and(Value::is_true);
        record = record.slot_with_values(
            &name,
            default.map_or(Values::new(), |value| spread(value, is_multiple)),
        );
        language = language.slot_options(name, options);
    }
    Ok(language.storage(record.storage()))
}

fn query(env: &mut Env, arguments: &[Value]) -> Result<Value> {
    let (name, mut keywords) = Keywords::after_first("language?", "a language object", arguments)?;
    let asked: Option<Symbol> = keywords
        .take("result")
        .map(|result| result.to())
        .transpose()?;
    drop(keywords.options(env)?);
    let Some(id) = keywords::find_language(env, name)? else {
        return Ok(false.into());
    };
    let language = env.language(id)?;
    let asked = asked.map_or("node".into(), |asked| asked.as_str().to_lowercase());
    Ok(match (&*asked, Operation::named(&asked)) {
        (_, Some(operation)) => language.version(operation).map(Hook::to_value).into(),
        ("node", _) => id.into(),
        ("name", _) => Value::symbol(language.name()),
        ("from", _) => language.parents().to_vec().into(),
        ("operations", _) => Value::list(language.replaces().map(|part| match part {
            LanguagePart::Operation(operation) => Symbol::new(operation.name()),
            LanguagePart::ApplyOp => Symbol::new("applyop"),
            _ => Symbol::new("storage"),
        })),
        _ => {
            let message = format!(
                ":result cannot be {asked} here, only node, name, from, operations or an operation"
            );
            return Err(ErrorKind::Message(message).into());
        }
    })
}
