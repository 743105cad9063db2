//! Facts and their kinds. The everyday forms are macros over these, in `prelude/rules.o3`.

use o3_interface::Objects;
use o3_kernel::{
    Arity, Call, Env, Error, ErrorKind, LanguageId, NewObject, ObjectId, Options, Procedure,
    Request, Rest, Result, Setting, Symbol, Value, Values, setting,
};
use o3_rbs::RuleSystem;

use super::Library;
use super::entities::spread;
use super::keywords;
use crate::ScriptError;
use crate::machine::shortcut::{self, is_multiple};
use crate::machine::slot::{self, Reading};

/// On a field: `look-up` finds facts by it.
pub(super) const INDEX: Setting<bool> = Setting::new("index");

/// On a kind: `reset` deletes its facts.
pub(super) const ACTIVE: Setting<bool> = Setting::new("active");

pub(super) fn define(library: &mut Library) {
    library.function(
        "%kind",
        |env: &mut Env, name: Value, fields: Vec<Symbol>| {
            let kind = name
                .is_true()
                .then(|| keywords::language(env, &name))
                .transpose()?;
            kind.iter().try_for_each(|&kind| {
                fields
                    .iter()
                    .try_for_each(|field| env.check_slot(kind, field))
            })?;
            Ok(kind)
        },
    );
    library.function(
        "%check-readable",
        |env: &mut Env, name: Value, field: Symbol| match name.is_true() {
            true => env.check_readable(keywords::language(env, &name)?, &field),
            false => Ok(()),
        },
    );
    library.variadic("%make", |env, arguments| {
        let fact = draft(env, arguments)?;
        RuleSystem::current(env)?
            .make_unchecked(env, fact)
            .map(Value::from)
    });
    library.variadic("%fact?", |env, arguments| {
        let fact = draft(env, arguments)?;
        RuleSystem::current(env)?.find(env, &fact).map(Value::from)
    });
    library.function(
        "%look-up",
        |env: &mut Env, kind: LanguageId, values: Vec<Value>| {
            let mut key = Vec::new();
            for (field, _) in env.draft(&NewObject::of(kind))?.slots() {
                key.extend(
                    env.declared_options(kind, field)?
                        .get(&INDEX)
                        .filter(|flag| flag.is_true())
                        .map(|_| field.clone()),
                );
            }
            if key.len() != values.len() {
                let (procedure, expected) = ("look-up".into(), Arity::Exactly(key.len() + 1));
                return Err(ErrorKind::Arity {
                    procedure,
                    expected,
                    found: values.len() + 1,
                }
                .into());
            }
            let key: Vec<_> = key.into_iter().zip(values).collect();
            Ok(RuleSystem::current(env)?
                .look_up(env, kind, &key)?
                .first()
                .copied())
        },
    );
    library.function(
        "%add-method",
        |env: &mut Env, kind: Value, name: Symbol, method: Procedure| {
            let kind = keywords::language(env, &kind)?;
            let options = Options::new().set(&setting::METHOD, method);
            env.redefine_language(
                kind,
                env.language(kind)?.clone().slot_options(name, options),
            )
        },
    );
    library.function("%method", |env: &mut Env, name: Symbol, object: Value| {
        let object = keywords::object(env, &object)?;
        method_of(env, object, name)
    });
    library.function("%count", |env: &mut Env, kind: LanguageId| {
        RuleSystem::current(env)?.count(env, kind)
    });
    library.function("%facts", |env: &mut Env, kind: Option<LanguageId>| {
        match (RuleSystem::current(env)?, kind) {
            (system, Some(kind)) => system.facts(env, kind),
            (system, None) => system.all_facts(env),
        }
    });
    library.function("%get", |env: &mut Env, object: Value, field: Symbol| {
        let object = keywords::object(env, &object)?;
        if let Some(value) = slot::read(env, Reading::Field, &object.into(), &field) {
            return Ok(value.clone());
        }
        let values = env.object(object).values(&field)?;
        if values.is_none() {
            env.check_slot(env.language_of(object)?, &field)?;
        }
        let values = values.unwrap_or_default();
        Ok(
            match values.len() > 1 || is_multiple(env, env.language_of(object)?, &field)? {
                true => values.to_list(),
                false => values.first().cloned().into(),
            },
        )
    });
    library.function(
        "%put",
        |env: &mut Env, object: Value, field: Symbol, value: Value| {
            let object = keywords::object(env, &object)?;
            let value = env.redirected(&value).unwrap_or(value);
            let is_list = matches!(value, Value::Pair(_) | Value::Empty);
            let values = spread(
                &value,
                is_list && is_multiple(env, env.language_of(object)?, &field)?,
            );
            env.apply(Call::new(object, Request::SlotUpdate(&field, &values)))
                .map(drop)
        },
    );
    library.function("%changing", |env: &mut Env, object: Value| {
        let object = keywords::object(env, &object)?;

        RuleSystem::before_change(env, &[object])
    });
    library.function("zap", |env: &mut Env, Rest(facts): Rest| {
        let facts = facts
            .iter()
            .map(|fact| keywords::object(env, fact))
            .collect::<Result<Vec<_>>>()?;
        (facts.iter()).try_for_each(|&fact| env.language_of(fact).map(drop))?;
        shortcut::zap(env, facts.into_iter())
    });
    library.function("describe", |env: &mut Env, object: Value| {
        let object = keywords::object(env, &object)?;
        env.object(object).describe()
    });
    library.function("diff", |env: &mut Env, from: Value, to: Value| {
        let (from, to) = (keywords::world(env, &from)?, keywords::world(env, &to)?);
        let diff = RuleSystem::current(env)?.diff(env, from, to)?;
        let signed = (diff.removed.iter().map(|fact| ("-", fact)))
            .chain(diff.added.iter().map(|fact| ("+", fact)));
        Ok(Value::list(signed.map(|(sign, fact)| {
            Value::list([Value::symbol(sign), env.describe(fact)])
        })))
    });
}

/// The fact that `(kind (field value ...) ...)` describes. A value may be quoted, as it is in `make`.
pub(crate) fn described(env: &Env, description: &Value) -> Result<NewObject> {
    let wrong = || Error::wrong_type("a fact such as (kind (field value) ...)", description);
    let mut parts = description.items();
    let kind = keywords::language(
        env,
        parts
            .next()
            .filter(|_| description.is_list())
            .ok_or_else(wrong)?,
    )?;
    let unquoted = |value: &Value| match value.items().collect::<Vec<_>>()[..] {
        [head, quoted] if *head == Value::symbol("quote") => quoted.clone(),
        _ => value.clone(),
    };
    parts.try_fold(NewObject::of(kind), |fact, part| {
        let mut items = part.items();
        let field: Symbol = items.next().ok_or_else(wrong)?.to()?;
        env.check_slot(kind, &field)?;
        let values: Values = items.map(unquoted).collect();
        let values = match &values[..] {
            [only] => spread(only, is_multiple(env, kind, &field)?),
            _ => values,
        };
        Ok(fact.slot_values(field, values))
    })
}

/// The fact that `kind '(field ...) value ...` describes.
pub(super) fn draft(env: &Env, arguments: &[Value]) -> Result<NewObject> {
    let [kind, fields, values @ ..] = arguments else {
        return Err(ScriptError::Missing {
            procedure: "make",
            what: "a kind",
        }
        .into());
    };
    let kind = kind.to()?;
    fields
        .items()
        .zip(values)
        .try_fold(NewObject::of(kind), |fact, (field, value)| {
            let field = field.to()?;
            let values = spread(
                value,
                matches!(value, Value::Pair(_) | Value::Empty) && is_multiple(env, kind, &field)?,
            );
            Ok(fact.slot_values(field, values))
        })
}

/// What a procedure of `defmethod` calls for `object`: one that sends it the message `name`. While nothing customises
/// that, it is the method itself, so a call of it can be a tail call.
fn method_of(env: &mut Env, object: ObjectId, name: Symbol) -> Result<Value> {
    let kind = env.language_of(object)?;
    let declared = env
        .declared_options(kind, &name)?
        .get(&setting::METHOD)
        .cloned();
    let is_sent = env.is_customised(Call::new(object, Request::SendMessage(&name, &[])))?;
    let missing = |env: &Env, name: &Symbol, kind| ScriptError::NoMethod {
        kind: env.language_name(kind).unwrap_or(name).clone(),
        name: name.clone(),
    };
    if !is_sent {
        return declared.ok_or_else(|| missing(env, &name, kind).into());
    }
    let options = match declared {
        Some(method) => Options::new().set(&setting::CHOSEN_METHOD, method.to()?),
        None => Options::new(),
    };
    let send = move |env: &mut Env, _: Value, Rest(arguments): Rest<Value>| -> Result<Value> {
        let answer = env.object(object).with(&options).send(&name, &arguments)?;
        answer.ok_or_else(|| missing(env, &name, kind).into())
    };
    Ok(Procedure::new("sendmessage", send).into())
}
