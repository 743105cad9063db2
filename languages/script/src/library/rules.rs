//! Rules and rule systems. The everyday forms are macros over these, in `prelude/rules.o3`.

use o3_kernel::{Entity, Env, Error, ObjectId, Pair, Procedure, Rest, Result, Symbol, Value};
use o3_rbs::eager::{Comparison, Operand, Relation};
use o3_rbs::{Budget, Condition, Instantiation, Rule, RuleSystem, Stop, Strategy};

use super::Library;
use super::keywords::Keywords;

pub(super) fn define(library: &mut Library) {
    library.function("%comparison", |test: Procedure, parts: Vec<Value>| {
        let operand = |side: &Value| match side {
            Value::Pair(position) => position.head().to().map(Operand::Argument),
            number => Ok(Operand::Constant(number.clone())),
        };
        let [relation, is_negated, a, a_shift, b, b_shift] = &parts[..] else {
            return Ok(test);
        };
        let relation = match relation.to::<Option<u32>>()? {
            Some(bits) => Relation::order([1, 2, 4].map(|bit| bits & bit != 0)),
            None => Relation::SAME,
        };
        let relation = if is_negated.is_true() {
            relation.negated()
        } else {
            relation
        };
        let comparison = Comparison::of_sums(
            relation,
            [operand(a)?, operand(b)?],
            [a_shift.to()?, b_shift.to()?],
        );
        Ok::<_, Error>(comparison.map_or(test.clone(), |comparison| {
            comparison.into_procedure(Some(test))
        }))
    });
    library.variadic("%create-rule", |env, arguments| {
        rule(arguments)?
            .create(env)
            .inspect(|&rule| env.let_go(rule))
            .map(Value::from)
    });
    library.variadic("%add-rule", |env, arguments| {
        RuleSystem::current(env)?
            .add_rule(env, rule(arguments)?)
            .map(Value::from)
    });
    library.function("rule?", |env: &mut Env, name: Symbol| {
        RuleSystem::current(env)?.rule(env, name)
    });
    library.function(
        "%query",
        |env: &mut Env, conditions: Vec<Value>, result: Pair| {
            let matches = RuleSystem::current(env)?
                .query(env, conditions.into_iter().map(Condition::from_data))?;
            results(env, &matches, &result)
        },
    );
    library.function(
        "%ask",
        |env: &mut Env, conditions: Vec<Value>, result: Pair| {
            let matches = RuleSystem::current(env)?
                .prove(env, conditions.into_iter().map(Condition::from_data))?;
            results(env, &matches, &result)
        },
    );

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
            true => Err(Budget::runaway(env)),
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
}

/// The objects that rule systems are made of, under the names of the MIN paper.
pub(super) fn define_prototypes(env: &mut Env, library: &mut Library) -> Result<()> {
    let standard = o3_rbs::Library::of(env)?;
    library.value("rbs", standard.system);
    library.value("object-collection", standard.collection);
    library.value("rbs-method", standard.method);
    library.value("rete-matcher", standard.rete_matcher);
    library.value("derived-matcher", standard.derived_matcher);
    library.value("forward-chaining", standard.forward_chaining);
    library.value("backward-chaining", standard.backward_chaining);
    Ok(())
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
            "head" => Ok(rule.slot("head", value)),
            "once" => Ok(rule.slot("once", value.is_true().into())),
            _ => Err(Error::unknown(Entity::Option, format!(":{name}"))),
        })
}

/// For each match, the value of `(procedure ?variable ...)`.
fn results(env: &mut Env, matches: &[Instantiation], result: &Pair) -> Result<Vec<Value>> {
    let evaluate = |found: &Instantiation| {
        let arguments = result
            .tail()
            .items()
            .map(|variable| found.get(&variable.to_string()));
        env.call(result.head(), &arguments.collect::<Result<Vec<_>>>()?)
    };
    matches.iter().map(evaluate).collect()
}
