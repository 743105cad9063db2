//! Keyword arguments: the script's way of naming entities and giving options.

use o3_kernel::{
    Call, Context, Entity, Env, Error, LanguageId, Node, ObjectId, Options, Request, Result,
    Setting, Symbol, Value, WorldId, setting,
};

use crate::ScriptError;

/// Which of the possible results an operation returns.
pub(crate) const RESULT: Setting<Option<Symbol>> = Setting::new("result");

pub(super) fn declare_options(env: &mut Env) {
    for name in [
        RESULT.name(),
        super::facts::INDEX.name(),
        super::facts::ACTIVE.name(),
    ] {
        env.declare_option(name, false);
    }
}

/// The name of a keyword, without its colon.
pub(super) fn keyword(value: &Value) -> Option<&str> {
    match value {
        Value::Symbol(symbol) => symbol
            .as_str()
            .strip_prefix(':')
            .filter(|name| !name.is_empty()),
        _ => None,
    }
}

/// The value of each of some keywords, if there are no others.
#[inline]
pub(super) fn only<'a, const N: usize>(
    keywords: [&str; N],
    arguments: &'a [Value],
) -> Option<[Option<&'a Value>; N]> {
    let (keywords, mut values) = (keywords.map(Symbol::new), [None; N]);
    for pair in arguments.chunks(2) {
        let [Value::Symbol(keyword), value] = pair else {
            return None;
        };
        values[keywords.iter().position(|known| known == keyword)?] = Some(value);
    }
    Some(values)
}

/// Keywords with their values. An operation takes out those that it knows; the rest are options.
#[derive(Clone, Default)]
pub(super) struct Keywords(Vec<(Symbol, Value)>);

impl Keywords {
    pub(super) fn of(arguments: &[Value]) -> Result<Self> {
        let pair = |pair: &[Value]| match (keyword(&pair[0]), pair.get(1)) {
            (Some(name), Some(value)) => Ok((name.into(), value.clone())),
            (Some(_), None) => Err(Error::wrong_type(
                "a keyword with a value after it",
                &pair[0],
            )),
            (None, _) => Err(Error::wrong_type("a keyword", &pair[0])),
        };
        arguments
            .chunks(2)
            .map(pair)
            .collect::<Result<_>>()
            .map(Self)
    }

    /// Splits off the first argument, which `procedure` cannot do without.
    pub(super) fn after_first<'a>(
        procedure: &'static str,
        what: &'static str,
        arguments: &'a [Value],
    ) -> Result<(&'a Value, Self)> {
        let (first, rest) = arguments
            .split_first()
            .ok_or(ScriptError::Missing { procedure, what })?;
        Ok((first, Self::of(rest)?))
    }

    /// The value of a keyword. Given twice, the last counts.
    pub(super) fn take(&mut self, name: &str) -> Option<Value> {
        self.0
            .extract_if(.., |(held, _)| *held == *name)
            .last()
            .map(|(_, value)| value)
    }

    pub(super) fn flag(&mut self, name: &str) -> bool {
        self.take(name).is_some_and(|value| plain(&value).is_true())
    }

    /// Takes out the keywords that `wanted` picks.
    pub(super) fn split_off(&mut self, wanted: impl Fn(&str) -> bool) -> Self {
        Self(
            self.0
                .extract_if(.., |(name, _)| wanted(name.as_str()))
                .collect(),
        )
    }

    pub(super) fn into_pairs(self) -> impl Iterator<Item = (Symbol, Value)> {
        self.0.into_iter()
    }

    /// The world of `:world`, or else the current one.
    pub(super) fn world(&mut self, env: &Env) -> Result<WorldId> {
        self.take("world")
            .map_or(Ok(env.current_world()), |name| world(env, &name))
    }

    /// The name after `:slot`, if there is one.
    pub(super) fn slot(&mut self) -> Result<Option<Symbol>> {
        self.take("slot").map(|slot| slot.to()).transpose()
    }

    /// The options in the list after `:options`.
    pub(super) fn standing(&mut self, env: &Env) -> Result<Options> {
        self.take("options")
            .map_or(Ok(Options::new()), |list| options_in(env, &list))
    }

    /// All that is left, as options.
    pub(super) fn options(self, env: &Env) -> Result<Options> {
        self.0
            .into_iter()
            .try_fold(Options::new(), |options, (name, value)| {
                if !env.is_option(&name) {
                    return Err(Error::unknown(Entity::Option, format!(":{name}")));
                }
                let value = normalised(env, &name, plain(&value));
                check(&name, &value)
                    .map_err(|error| error.within(Context::Option(name.clone())))?;
                options.set_named(&name, value)
            })
    }
}

pub(super) fn options_in(env: &Env, list: &Value) -> Result<Options> {
    Keywords::of(&list.to::<Vec<Value>>()?)?.options(env)
}

/// An option's value as it is meant inside a quoted list: `t` and `nil` are booleans, and `'x` is `x`.
fn plain(value: &Value) -> Value {
    let mut items = value.items();
    match (value, items.next(), items.next(), items.next()) {
        (Value::Symbol(word), ..) if word == "t" || word == "nil" => (word == "t").into(),
        (_, Some(Value::Symbol(head)), Some(quoted), None) if head == "quote" => quoted.clone(),
        _ => value.clone(),
    }
}

/// The paper's Lisp ignores case, so it writes `Max` for `max`, and one slot for a list of one.
fn normalised(env: &Env, option: &Symbol, value: Value) -> Value {
    let Value::Symbol(word) = &value else {
        return value;
    };
    let lower = word.as_str().to_lowercase();
    match option.as_str() {
        "inheritthru" => Value::list([value]),
        "result" => Value::symbol(lower),
        "ivaluescombine" | "ioptionscombine"
            if env.global(word).is_none() && env.global(&*lower).is_some() =>
        {
            Value::symbol(lower)
        }
        _ => value,
    }
}

/// Refuses a wrong value where it is given, and not at some later query.
fn check(option: &Symbol, value: &Value) -> Result<()> {
    fn fits<T: o3_kernel::FromValue>(
        setting: &Setting<T>,
        option: &Symbol,
        value: &Value,
    ) -> Result<()> {
        match option == setting.name() && value.is_true() {
            true => value.to::<T>().map(drop),
            false => Ok(()),
        }
    }
    [
        &setting::DEMONS,
        &setting::DELETE,
        &setting::MULTIPLE,
        &setting::REPLACE,
    ]
    .into_iter()
    .try_for_each(|flag| fits(flag, option, value))?;
    [&setting::MEMO_VALUES, &setting::MEMO_OPTIONS]
        .into_iter()
        .try_for_each(|memo| fits(memo, option, value))?;
    fits(&setting::INHERIT, option, value)?;
    fits(&setting::INHERIT_THROUGH, option, value)?;
    fits(&setting::CONTROL, option, value)?;
    fits(&RESULT, option, value)
}

/// The `:result` that a call asks for, which must be among `kinds`. A standing one that makes no sense
/// here gives way to the first of them.
pub(super) fn result_kind(
    env: &mut Env,
    node: impl Into<Node>,
    slot: Option<&Symbol>,
    options: &Options,
    kinds: &[&'static str],
) -> Result<&'static str> {
    let Some(asked) = env.setting(node, slot, &RESULT, options)?.flatten() else {
        return Ok(kinds[0]);
    };
    match kinds.iter().find(|kind| asked == ***kind) {
        Some(kind) => Ok(kind),
        None if options.get(&RESULT).is_none() => Ok(kinds[0]),
        None => Err(Error::message(format!(
            ":result cannot be {asked} here, only {}",
            kinds.join(", ")
        ))),
    }
}

/// The world that a value is or names, if there is one.
pub(super) fn find_world(env: &Env, value: &Value) -> Result<Option<WorldId>> {
    match value {
        Value::World(world) => Ok(env.world_language(*world).is_ok().then_some(*world)),
        Value::Symbol(name) => Ok(env.find_world(name)),
        other => Err(Error::wrong_type("a world or its name", other)),
    }
}

pub(super) fn world(env: &Env, value: &Value) -> Result<WorldId> {
    match value {
        Value::Symbol(name) => env
            .find_world(name)
            .ok_or_else(|| Error::unknown(Entity::World, name)),
        other => other.to(),
    }
}

/// The object that a value is or names, if the current world has it.
pub(super) fn find_object(env: &mut Env, value: &Value) -> Result<Option<ObjectId>> {
    find_object_with(env, value, &Options::new())
}

/// Like [`find_object`], with the options of a call, which may hold demons on `inheritobject`.
pub(super) fn find_object_with(
    env: &mut Env,
    value: &Value,
    options: &Options,
) -> Result<Option<ObjectId>> {
    match value {
        Value::Object(object) => Ok(Some(env.follow(*object)).filter(|&object| env.exists(object))),
        Value::Symbol(name) => {
            let call = Call::new(env.current_world(), Request::InheritObject(name));
            let found = env.apply(call.with_options(options))?;
            found
                .and_then(|found| found.first().map(Value::to))
                .transpose()
        }
        other => Err(Error::wrong_type("an object or its name", other)),
    }
}

#[inline]
pub(super) fn object(env: &mut Env, value: &Value) -> Result<ObjectId> {
    match value {
        Value::Symbol(name) => env
            .find_object(name)?
            .ok_or_else(|| Error::unknown(Entity::Object, name)),
        other => other.to().map(|object| env.follow(object)),
    }
}

/// The language object that a value is or names, if there is one. The paper's names for the standard one
/// work too.
pub(super) fn find_language(env: &Env, value: &Value) -> Result<Option<LanguageId>> {
    match value {
        Value::Language(language) => Ok(env.language(*language).is_ok().then_some(*language)),
        Value::Symbol(name) => Ok(env.find_language(name).or_else(|| {
            let mut standard = ["*ObjectLanguage*", "*WorldLanguage*"].iter();
            standard
                .any(|known| known.eq_ignore_ascii_case(name.as_str()))
                .then_some(LanguageId::STANDARD)
        })),
        other => Err(Error::wrong_type("a language object or its name", other)),
    }
}

pub(super) fn language(env: &Env, value: &Value) -> Result<LanguageId> {
    match (value, find_language(env, value)?) {
        (Value::Symbol(name), found) => found.ok_or_else(|| Error::unknown(Entity::Language, name)),
        (other, _) => other.to(),
    }
}

/// The elements of a list, or the value itself if it is no list.
pub(super) fn one_or_many(value: &Value) -> Vec<&Value> {
    match value.is_list() {
        true => value.items().collect(),
        false => vec![value],
    }
}
