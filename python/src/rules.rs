//! Running rules, and their agenda.

use o3::Result;
use o3::clips::Shell;
use o3::data::Intake;
use o3::prelude::*;
use o3::rules::eager::Eager;
use o3::rules::{Budget, Stop};
use pyo3::prelude::*;

use crate::error::{Misuse, tell};
use crate::host::Wire;
use crate::place::Place;
use crate::programs::unless_exit;
use crate::value::Held;

/// How many rules have fired, and why no more have. Without a limit, spending the usual budget is an error.
pub(crate) fn run_rules(env: &mut Env, limit: Option<u64>) -> Result<(u64, Stop)> {
    let before = Budget::spent(env);
    let stop = match env.clips().is_in_use() {
        true => unless_exit(env.clips().run_within(limit), || Stop::Halted)?,
        false => {
            RuleSystem::current(env)?
                .run_within(env, limit.map_or_else(Budget::default, Budget::firings))?
                .stop
        }
    };
    match (stop, limit) {
        (Stop::BudgetSpent, None) => Err(Budget::runaway(env)),
        _ => Ok((Budget::spent(env) - before, stop)),
    }
}

/// Answers why it has stopped as a position in `o3.Stop`.
#[pyfunction]
fn run(place: Place<'_>, limit: Option<u64>) -> PyResult<(u64, u8)> {
    let mut so_far = 0;
    let ran = place.work(|env| {
        for note in Intake::near_misses(env)? {
            Wire::of(env)?.warn(&note.message)?;
        }
        let before = Budget::spent(env);
        run_rules(env, limit).inspect_err(|_| so_far = Budget::spent(env).saturating_sub(before))
    });
    let (fired, stop) = ran.map_err(|failure| tell(place.py(), failure, "_after", so_far))?;
    Ok((
        fired,
        match stop {
            Stop::Quiescent => 0,
            Stop::BudgetSpent => 2,
            _ => 1,
        },
    ))
}

#[pyfunction]
fn halt(place: Place<'_>) -> PyResult<()> {
    place.look(|env| RuleSystem::current(env).map(|rules| rules.halt(env)))
}

#[pyfunction]
fn keep_history(place: Place<'_>, is_kept: bool) -> PyResult<()> {
    place.look(|env| {
        RuleSystem::keep_history(env, is_kept);
        Ok(())
    })
}

pub(crate) fn rule_named(env: &mut Env, name: &str) -> Result<ObjectId> {
    let rule = RuleSystem::current(env)?.rule(env, name.strip_prefix("MAIN::").unwrap_or(name))?;
    Ok(rule.ok_or_else(|| Misuse::NoRule(name.into()))?)
}

#[pyfunction]
fn remove_rule(place: Place<'_>, name: &str) -> PyResult<()> {
    place.look(|env| {
        let rule = rule_named(env, name)?;
        env.object(rule).delete()?;
        Intake::doubt(env);
        RuleSystem::current(env)?.catch_up(env)
    })
}

/// The group that a group or a module is, or else the one that would fire.
fn group_named(env: &mut Env, name: Option<&str>) -> Result<Symbol> {
    let rules = RuleSystem::current(env)?;
    Ok(match name {
        Some(main @ "MAIN") => Shell::module_of_group(&main.into()),
        Some(name) => name.into(),
        None => match Eager(rules).focus_stack(env)?.first() {
            Some(top) => top.clone(),
            None => env
                .object(rules.id())
                .find("group")?
                .unwrap_or_else(|| o3::rules::eager::DEFAULTS.0.into()),
        },
    })
}

/// A rule, its priority, and the fact of each step.
type Waiting<'py> = (String, i64, Vec<Option<Bound<'py, PyAny>>>);

#[pyfunction]
fn agenda<'py>(place: Place<'py>, group: Option<&str>) -> PyResult<(String, Vec<Waiting<'py>>)> {
    let (group, all) = place.look(|env| {
        let group = group_named(env, group)?;
        Eager(RuleSystem::current(env)?)
            .agenda(env, &group)
            .map(|all| (group, all))
    })?;
    let all = all.into_iter().map(|one| {
        let facts = one
            .facts
            .iter()
            .map(|fact| fact.map(|fact| place.fact(fact)).transpose());
        Ok((
            one.rule.to_string(),
            one.priority,
            facts.collect::<PyResult<_>>()?,
        ))
    });
    Ok((group.to_string(), all.collect::<PyResult<_>>()?))
}

/// Gives an activation another priority, or without one takes it off the agenda.
#[pyfunction]
fn amend(
    place: Place<'_>,
    group: &str,
    rule: &str,
    facts: Vec<Option<Bound<'_, Held>>>,
    priority: Option<i32>,
) -> PyResult<()> {
    let facts = facts.iter().map(|fact| {
        fact.as_ref()
            .map(|id| id.get().object(place.py()))
            .transpose()
    });
    let facts = facts.collect::<PyResult<Vec<_>>>()?;
    place.look(|env| {
        let is_meant = |one: &o3::rules::eager::Activation| one.rule == *rule && one.facts == facts;
        let is_found =
            Eager(RuleSystem::current(env)?).amend(env, &group.into(), &is_meant, priority)?;
        Ok(is_found.then_some(()).ok_or(Misuse::NoActivation)?)
    })
}

pub(crate) fn export(module: &Bound<'_, PyModule>) -> PyResult<()> {
    crate::export!(module, run, halt, keep_history, remove_rule, agenda, amend)
}
