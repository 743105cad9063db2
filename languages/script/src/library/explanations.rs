//! Explanations, as association lists and in print.

use o3_kernel::{Contents, Entity, Env, Error, NewObject, Rest, Result, Symbol, Value};
use o3_rbs::{
    Attempt, Contrast, Derivation, Failure, Proviso, RuleSystem, Step, Subject, WhyNot, written,
};

use super::Library;
use super::facts::described;
use super::keywords::{self, world};
use crate::host::print;

pub(super) fn define(library: &mut Library) {
    library.function("keep-history", |env: &mut Env, keeps: Value| {
        RuleSystem::keep_history(env, keeps.is_true())
    });
    library.function("why", |env: &mut Env, fact: Value| {
        Ok(why(env, &fact)?.map(|why| steps(env, &why)))
    });
    library.function("print-why", |env: &mut Env, fact: Value| {
        let text = match why(env, &fact)? {
            Some(why) => why.show(env)?,
            None => contents(env, &fact).and_then(|fact| written(env, &fact))? + " does not hold\n",
        };
        print(env, text)
    });
    library.function(
        "why-differs",
        |env: &mut Env, fact: Value, first: Value, second: Value| {
            let contrast = why_differs(env, &fact, [&first, &second])?;
            Ok(contrast.map(|contrast| {
                Value::cons(contrast.world.into(), steps(env, &contrast.derivation))
            }))
        },
    );
    library.function(
        "print-why-differs",
        |env: &mut Env, fact: Value, first: Value, second: Value| {
            let text = match why_differs(env, &fact, [&first, &second])? {
                Some(Contrast {
                    world, derivation, ..
                }) => {
                    let name = env
                        .world_name(world)
                        .map_or("one world".into(), Symbol::to_string);
                    format!(
                        "only in {name}:\n{}",
                        env.within(world, |env| derivation.show(env))?
                    )
                }
                None => "the worlds do not differ in it\n".into(),
            };
            print(env, text)
        },
    );
    library.function(
        "why-not",
        |env: &mut Env, rule: Value, Rest(subjects): Rest| {
            let why_not = why_not(env, &rule, &subjects)?;
            Ok(entries([
                ("rule", why_not.rule.into()),
                ("fired", (why_not.fired as usize).into()),
                ("waiting", why_not.waiting.into()),
                ("idle-group", why_not.idle_group.into()),
                (
                    "failures",
                    Value::list(why_not.failures.into_iter().map(failure)),
                ),
            ]))
        },
    );
    library.function(
        "print-why-not",
        |env: &mut Env, rule: Value, Rest(subjects): Rest| {
            let text = why_not(env, &rule, &subjects)?.show(env)?;
            print(env, text)
        },
    );
}

/// A fact is given as its object or its description.
fn contents(env: &mut Env, fact: &Value) -> Result<Contents> {
    match fact {
        Value::Pair(_) => env.preview(&described(env, fact)?),
        _ => keywords::object(env, fact).and_then(|fact| env.view(fact)),
    }
}

fn why(env: &mut Env, fact: &Value) -> Result<Option<Derivation>> {
    let system = RuleSystem::current(env)?;
    let object = match fact {
        Value::Pair(_) => {
            contents(env, fact).and_then(|fact| system.find(env, &NewObject::from(&fact)))?
        }
        _ => Some(keywords::object(env, fact)?),
    };
    object.map(|fact| system.why(env, fact)).transpose()
}

fn why_differs(
    env: &mut Env,
    fact: &Value,
    [first, second]: [&Value; 2],
) -> Result<Option<Contrast>> {
    let worlds = [world(env, first)?, world(env, second)?];
    let fact = env
        .within(worlds[0], |env| contents(env, fact))
        .or_else(|_| env.within(worlds[1], |env| contents(env, fact)))?;
    RuleSystem::current(env)?.why_differs(env, &fact, worlds)
}

/// A subject is a fact, or a variable and then its value.
fn why_not(env: &mut Env, rule: &Value, mut arguments: &[Value]) -> Result<WhyNot> {
    let mut subjects = Vec::new();
    while let [first, rest @ ..] = arguments {
        let (subject, rest) = match (first, rest) {
            (Value::Symbol(name), [value, rest @ ..]) if name.as_str().starts_with('?') => {
                (Subject::from((name.as_str(), value)), rest)
            }
            _ => (keywords::object(env, first)?.into(), rest),
        };
        subjects.push(subject);
        arguments = rest;
    }
    let system = RuleSystem::current(env)?;
    let rule = match rule {
        Value::Symbol(name) => system
            .rule(env, name)?
            .ok_or_else(|| Error::unknown(Entity::Object, name))?,
        other => other.to()?,
    };
    system.why_not_for(env, rule, subjects)
}

fn entries(entries: impl IntoIterator<Item = (&'static str, Value)>) -> Value {
    Value::list(
        entries
            .into_iter()
            .map(|(key, value)| Value::cons(Value::symbol(key), value)),
    )
}

fn steps(env: &Env, derivation: &Derivation) -> Value {
    let step = |Step {
                    fact,
                    cause,
                    premises,
                    blockers,
                    ..
                }: &Step| {
        entries([
            ("fact", env.describe(fact)),
            ("cause", Value::symbol(cause.word())),
            ("rule", cause.rule().cloned().into()),
            ("since", cause.reason().into()),
            ("premises", premises.clone().into()),
            (
                "provisos",
                Value::list(cause.provisos().iter().map(Proviso::to_string)),
            ),
            ("blockers", blockers.clone().into()),
        ])
    };
    Value::list(derivation.steps.iter().map(step))
}

fn failure(
    Failure {
        position,
        condition,
        attempts,
        ..
    }: Failure,
) -> Value {
    let attempt = |Attempt {
                       facts,
                       wanted,
                       blockers,
                       ..
                   }| {
        let bindings = wanted
            .bindings
            .into_iter()
            .map(|(name, value)| Value::cons(name.into(), value));
        entries([
            ("facts", facts.into()),
            ("bindings", Value::list(bindings)),
            ("blockers", blockers.into()),
        ])
    };
    entries([
        ("position", position.into()),
        ("condition", condition.into()),
        ("attempts", Value::list(attempts.into_iter().map(attempt))),
    ])
}
