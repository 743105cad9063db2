//! Rules and facts. The everyday forms are macros over these, in `prelude/rules.o3`.

use o3_interface::Objects;
use o3_kernel::{
    Call, Entity, Env, Error, LanguageId, NewObject, ObjectId, Procedure, Request, Rest, Result,
    Symbol, Value, setting,
};
use o3_rbs::{Budget, Condition, Instantiation, Rule, RuleSystem, Stop, Strategy};

use super::Library;
use super::entities::spread;
use super::keywords::{self, Keywords};
use crate::ScriptError;

pub(super) fn define(library: &mut Library) {
    library.variadic("%create-rule", |env, arguments| {
        rule(arguments)?.create(env).map(Value::from)
    });
    library.variadic("%add-rule", |env, arguments| {
        RuleSystem::current(env)?
            .add_rule(env, rule(arguments)?)
            .map(Value::from)
    });
    library.function("rule?", |env: &mut Env, name: Symbol| {
        RuleSystem::current(env)?.rule(env, name)
    });
    library.function("%query", query);

    library.function("current-system", |env: &mut Env| {
        RuleSystem::current(env).map(RuleSystem::id)
    });
    library.function("create-system", |env: &mut Env| {
        RuleSystem::new(env).map(RuleSystem::id)
    });
    library.function(
        "%with-system",
        |env: &mut Env, system: ObjectId, body: Procedure| {
            RuleSystem::from(system).as_current(env, |env| body.call(env, &[]))
        },
    );
    library.function("run", |env: &mut Env, Rest(limit): Rest<u64>| {
        let budget = limit
            .first()
            .map_or_else(Budget::default, |&firings| Budget::firings(firings));
        let run = RuleSystem::current(env)?.run_within(env, budget)?;
        // Only a limit that the program set itself is its own business.
        match run.stop == Stop::BudgetSpent && limit.first() != Some(&run.fired) {
            true => Err(ScriptError::BudgetSpent.into()),
            false => Ok(run),
        }
    });
    library.function("halt", |env: &mut Env| {
        RuleSystem::current(env).map(|system| system.halt(env))
    });
    library.function("%goto", |env: &mut Env, group: Symbol| {
        RuleSystem::current(env)?.goto(env, group)
    });
    library.function("strategy", |env: &mut Env, strategy: Strategy| {
        RuleSystem::current(env)?.set_strategy(env, strategy)
    });
    library.function("%forget-firings", |env: &mut Env| {
        RuleSystem::current(env)?.forget_firings(env)
    });
    library.function("agenda", |env: &mut Env| {
        let waiting = RuleSystem::current(env)?.conflict_set(env)?;
        let describe = |match_: &Instantiation| {
            Value::cons(Value::symbol(match_.name()), match_.facts().to_vec().into())
        };
        Ok(Value::list(waiting.iter().map(describe)))
    });
    facts(library);
}

fn facts(library: &mut Library) {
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
    library.variadic("%make", |env, arguments| {
        let fact = draft(env, arguments)?;
        RuleSystem::current(env)?.make(env, fact).map(Value::from)
    });
    library.variadic("%fact?", |env, arguments| {
        let fact = draft(env, arguments)?;
        RuleSystem::current(env)?.find(env, &fact).map(Value::from)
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
            let values = spread(&value, is_multiple(env, env.language_of(object)?, &field)?);
            env.apply(Call::new(object, Request::SlotUpdate(&field, &values)))
                .map(drop)
        },
    );
    library.function("zap", |env: &mut Env, Rest(facts): Rest| {
        let facts = facts
            .iter()
            .map(|fact| keywords::object(env, fact))
            .collect::<Result<Vec<_>>>()?;
        (facts.iter()).try_for_each(|&fact| env.language_of(fact).map(drop))?;
        (facts.into_iter()).try_for_each(|fact| {
            if env.exists(fact) {
                env.object(fact).delete()
            } else {
                Ok(())
            }
        })
    });
    library.function("describe", |env: &mut Env, object: Value| {
        let object = keywords::object(env, &object)?;
        Ok(env.describe(&env.contents(object)?))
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

fn is_multiple(env: &Env, kind: LanguageId, field: &Symbol) -> Result<bool> {
    Ok(env
        .declared_options(kind, field)?
        .get(&setting::MULTIPLE)
        .is_some_and(Value::is_true))
}

/// The fact that `kind '(field ...) value ...` describes.
fn draft(env: &Env, arguments: &[Value]) -> Result<NewObject> {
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

/// The rule that `(matching conditions action [reason]) keyword ...` describes.
fn rule(arguments: &[Value]) -> Result<Rule> {
    let (parts, mut keywords) = Keywords::after_first("create-rule", "conditions", arguments)?;
    let mut rule = Rule::new(
        keywords
            .take("name")
            .map_or(Ok("anonymous".into()), |name| name.to::<Symbol>())?,
    );
    let mut parts = parts.items();
    for condition in parts.next().into_iter().flat_map(Value::items) {
        rule = rule.when(Condition::from_data(condition.clone()));
    }
    for (slot, function) in ["action", "since"].into_iter().zip(parts) {
        rule = rule.slot(slot, function.clone());
    }
    keywords
        .into_pairs()
        .try_fold(rule, |rule, (name, value)| match name.as_str() {
            "in" => Ok(rule.group(value.to::<Symbol>()?)),
            "at" => Ok(rule.priority(value.to()?)),
            "once" => Ok(rule.slot("once", value.is_true().into())),
            _ => Err(Error::unknown(Entity::Option, format!(":{name}"))),
        })
}

/// The result for each match of `(matching conditions result)`.
fn query(env: &mut Env, conditions: Vec<Value>, result: o3_kernel::Pair) -> Result<Vec<Value>> {
    let matches =
        RuleSystem::current(env)?.query(env, conditions.into_iter().map(Condition::from_data))?;
    let evaluate = |found: &Instantiation| {
        let arguments = result
            .tail()
            .items()
            .map(|variable| found.get(&variable.to_string()));
        env.call(result.head(), &arguments.collect::<Result<Vec<_>>>()?)
    };
    matches.iter().map(evaluate).collect()
}
