//! Joining worlds, sweeping them and searching them.

use o3_kernel::{Arity, Env, Error, ErrorKind, Procedure, Rest, Result, Value};
use o3_rbs::RuleSystem;
use o3_worlds::{Clash, Search, Settlement, Side, Verdict, WorldError, Worlds};

use super::Library;
use super::control::Caught;
use super::keywords::{Keywords, world};
use crate::ScriptError;
use crate::host::print;

pub(super) fn define(library: &mut Library) {
    library.function(
        "commit",
        |env: &mut Env, ours: Value, Rest(settle): Rest<Procedure>| {
            env.commit_with(world(env, &ours)?, settler("commit", 1, settle)?)
        },
    );
    library.function(
        "merge",
        |env: &mut Env, ours: Value, theirs: Value, Rest(settle): Rest<Procedure>| {
            env.merge_with(
                world(env, &ours)?,
                world(env, &theirs)?,
                settler("merge", 2, settle)?,
            )
        },
    );
    library.function("error-clashes", |Caught(error)| {
        match error.downcast_ref() {
            Some(WorldError::Clashes(clashes)) => {
                Value::list(clashes.iter().map(|clash| Value::list(described(clash))))
            }
            _ => Value::Empty,
        }
    });
    library.function("sweep", sweep);
    library.variadic("search", search);
}

/// The scenarios share the host's limits, or sweeps inside sweeps would multiply them.
fn sweep(env: &mut Env, work: Procedure, scenarios: Vec<Value>) -> Result<Vec<Value>> {
    RuleSystem::current(env)?.catch_up(env)?;
    let (share, start) = (env.share_of_limits(scenarios.len()), env.work_done());
    let outcomes = env.sweep(&scenarios, |env, scenario| {
        let result = env.limited(share.clone(), |env| {
            env.isolated(|env| work.call(env, std::slice::from_ref(scenario)))
        });
        Ok((
            result,
            [0, 1].map(|sort| env.work_done()[sort] - start[sort]),
        ))
    });
    let mut results = Vec::new();
    for outcome in outcomes {
        print(env, outcome.output)?;
        let (result, done) = outcome
            .result
            .inspect_err(|error| _ = env.share_fate(error))?;
        env.charge(done);
        result
            .as_ref()
            .err()
            .map_or(Ok(()), |error| env.share_fate(error))?;
        results.push(result.unwrap_or_else(|error| Caught(error).into()));
    }
    Ok(results)
}

/// `(object slot base ours theirs)`
fn described(clash: &Clash) -> [Value; 5] {
    let side = |side: &Side| match side {
        Side::Values(values) => values.to_list(),
        Side::NoSlot => false.into(),
        _ => Value::symbol("deleted"),
    };
    [
        clash.object.into(),
        clash.slot.clone().into(),
        side(&clash.base),
        side(&clash.ours),
        side(&clash.theirs),
    ]
}

fn settler(
    procedure: &str,
    worlds: usize,
    settle: Vec<Procedure>,
) -> Result<impl FnMut(&mut Env, &Clash) -> Result<Settlement> + use<>> {
    if settle.len() > 1 {
        let (procedure, expected) = (procedure.into(), Arity::Exactly(worlds + 1));
        return Err(ErrorKind::Arity {
            procedure,
            expected,
            found: worlds + settle.len(),
        }
        .into());
    }
    Ok(move |env: &mut Env, clash: &Clash| {
        let answer = settle.first().map_or(Ok(false.into()), |settle| {
            settle.call(env, &described(clash))
        })?;
        Ok(match answer {
            Value::Bool(false) => Settlement::Unsettled,
            _ if answer == Value::symbol("ours") => Settlement::Ours,
            _ if answer == Value::symbol("theirs") => Settlement::Theirs,
            _ if answer.is_list() => Settlement::Values(answer.items().collect()),
            _ => {
                return Err(Error::wrong_type(
                    "ours, theirs, a list of values, or false",
                    &answer,
                ));
            }
        })
    })
}

/// `(search :choices thunk :take procedure [:result thunk] [:cost thunk] [:solutions n] [:worlds n])`
fn search(env: &mut Env, arguments: &[Value]) -> Result<Value> {
    let mut keywords = Keywords::of(arguments)?;
    let [choices, take, result, cost] = ["choices", "take", "result", "cost"].map(|name| {
        keywords
            .take(name)
            .map(|value| value.to::<Procedure>())
            .transpose()
    });
    let missing = |what| ScriptError::Missing {
        procedure: "search",
        what,
    };
    let (choices, take, result) = (
        choices?.ok_or(missing(":choices"))?,
        take?.ok_or(missing(":take"))?,
        result?,
    );
    let mut search = match cost? {
        Some(cost) => Search::best_first(move |env| cost.call(env, &[])?.to()),
        None => Search::depth_first(),
    };
    for (name, value) in keywords.into_pairs() {
        search = match name.as_str() {
            "solutions" if value == Value::symbol("all") => search.solutions(usize::MAX),
            "solutions" => search.solutions(value.to()?),
            "worlds" => search.worlds(value.to()?),
            _ => {
                return Err(Error::unknown(
                    o3_kernel::Entity::Option,
                    format!(":{name}"),
                ));
            }
        };
    }
    let take =
        |env: &mut Env, choice: &Value| take.call(env, std::slice::from_ref(choice)).map(drop);
    let judge = |env: &mut Env| {
        Ok(match choices.call(env, &[])? {
            Value::Bool(true) => Verdict::Solved(
                result
                    .as_ref()
                    .map(|result| result.call(env, &[]))
                    .transpose()?,
            ),
            Value::Bool(false) => Verdict::DeadEnd,
            choices => Verdict::Open(choices.to()?),
        })
    };
    let solutions = RuleSystem::current(env)?.search(env, search, take, judge)?;
    Ok(Value::list(solutions.into_iter().map(|solution| {
        solution.value.unwrap_or_else(|| solution.choices.into())
    })))
}
