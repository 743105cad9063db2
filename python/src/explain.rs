//! Explanations, and reasoning with assumptions.

use o3::prelude::*;
use o3::rules::{Subject, written};
use o3::{Belief, Result};
use pyo3::prelude::*;
use pyo3::types::PyDict;

use crate::detached::Detached;
use crate::given::Given;
use crate::place::Place;
use crate::rules::rule_named;

type Objects<'py> = Vec<Bound<'py, PyAny>>;

/// A fact, its text, its cause, rule and reason, its premises and its provisos.
type Step<'py> = (
    Bound<'py, PyAny>,
    String,
    &'static str,
    Option<String>,
    Option<String>,
    Vec<usize>,
    Vec<String>,
);

#[pyfunction]
fn why<'py>(place: Place<'py>, fact: &Bound<'py, PyAny>) -> PyResult<(String, Vec<Step<'py>>)> {
    let fact = place.given(fact)?;
    let (text, derivation, facts) = place.work(|env| {
        let fact = fact.value(env)?.to()?;
        let derivation = RuleSystem::current(env)?.why(env, env.follow(fact))?;
        let facts = derivation
            .steps
            .iter()
            .map(|step| Ok((Detached::of(env, &step.fact)?, written(env, &step.fact)?)));
        let facts = facts.collect::<Result<Vec<_>>>()?;
        Ok((derivation.show(env)?, derivation, facts))
    })?;
    let steps = derivation
        .steps
        .into_iter()
        .zip(facts)
        .map(|(step, (fact, text))| {
            let (cause, provisos) = (
                &step.cause,
                step.cause
                    .provisos()
                    .iter()
                    .map(ToString::to_string)
                    .collect(),
            );
            let (rule, reason) = (
                cause.rule().map(Symbol::to_string),
                cause.reason().map(str::to_owned),
            );
            Ok((
                fact.to_python(&place)?,
                text,
                cause.word(),
                rule,
                reason,
                step.premises,
                provisos,
            ))
        });
    Ok((text, steps.collect::<PyResult<_>>()?))
}

/// The position and the text of a condition, and the facts and blockers of each attempt.
type Failure<'py> = (usize, String, Vec<(Objects<'py>, Objects<'py>)>);

/// The text, how often the rule has fired and how many matches wait, and the failures.
#[pyfunction]
fn why_not<'py>(
    place: Place<'py>,
    rule: &str,
    facts: Objects<'py>,
    variables: &Bound<'py, PyDict>,
) -> PyResult<(String, u64, usize, Vec<Failure<'py>>)> {
    let facts = facts
        .iter()
        .map(|fact| place.given(fact))
        .collect::<PyResult<Vec<_>>>()?;
    let variables = place.given_slots(variables)?;
    let (text, answer) = place.work(|env| {
        let mut subjects = Vec::new();
        for fact in Given::values(&facts, env)? {
            subjects.push(Subject::from(fact.to::<ObjectId>()?));
        }
        for (name, value) in &variables {
            subjects.push((name.as_str(), value.value(env)?).into());
        }
        let rule = rule_named(env, rule)?;
        let answer = RuleSystem::current(env)?.why_not_for(env, rule, subjects)?;
        Ok((answer.show(env)?, answer))
    })?;
    let failures = answer.failures.into_iter().map(|failure| {
        let attempts = failure
            .attempts
            .iter()
            .map(|one| Ok((place.facts(&one.facts)?, place.facts(&one.blockers)?)));
        Ok((
            failure.position,
            failure.condition,
            attempts.collect::<PyResult<_>>()?,
        ))
    });
    Ok((
        text,
        answer.fired,
        answer.waiting,
        failures.collect::<PyResult<_>>()?,
    ))
}

#[pyfunction]
fn assume<'py>(place: Place<'py>, description: &Bound<'py, PyAny>) -> PyResult<Bound<'py, PyAny>> {
    let draft = place.draft(description)?;
    place.fact(place.look(|env| {
        let fact = NewObject::from(&draft.contents(env)?);
        RuleSystem::current(env)?.assume(env, fact)
    })?)
}

#[pyfunction]
fn contradict(place: Place<'_>) -> PyResult<()> {
    place.look(|env| RuleSystem::current(env)?.contradict(env).map(drop))
}

#[pyfunction]
fn is_consistent(place: Place<'_>) -> PyResult<bool> {
    place.work(|env| RuleSystem::current(env)?.is_consistent(env))
}

/// A belief that is no fact, such as that nothing blocks a rule, is described by its text.
fn described(env: &mut Env, belief: &Belief) -> Result<Detached> {
    let fact = match belief {
        Belief::Fact(fact) => fact.clone(),
        Belief::Object(object) if env.exists(*object) => env.view(*object)?,
        Belief::Unblocked(rule, facts) => {
            let mut fields = vec![Value::symbol(rule)];
            for fact in facts {
                fields.push(written(env, fact)?.into());
            }
            return Ok(Detached::ordered("unblocked", fields));
        }
        other => {
            return Ok(Detached::ordered(
                "belief",
                vec![format!("{other:?}").into()],
            ));
        }
    };
    Detached::of(env, &fact)
}

fn sets<'py>(
    place: &Place<'py>,
    find: impl FnOnce(&mut Env) -> Result<Vec<Vec<Belief>>> + Send,
) -> PyResult<Vec<Objects<'py>>> {
    let all: Vec<Vec<_>> = place.work(|env| {
        RuleSystem::current(env)?.refresh(env)?;
        find(env)?
            .iter()
            .map(|set| set.iter().map(|belief| described(env, belief)).collect())
            .collect()
    })?;
    all.iter().map(|set| Detached::list(set, place)).collect()
}

#[pyfunction]
fn label<'py>(place: Place<'py>, fact: &Bound<'py, PyAny>) -> PyResult<Vec<Objects<'py>>> {
    let fact = place.given(fact)?;
    sets(&place, |env| {
        // A label is also known of what only another world has had.
        let contents = match &fact {
            Given::Fact(draft) => draft
                .contents(env)
                .and_then(|fact| env.preview(&NewObject::from(&fact)))?,
            handle => handle
                .value(env)?
                .to()
                .and_then(|object| env.view(object))?,
        };
        Ok(env.atms().label(&contents.into()))
    })
}

#[pyfunction]
fn nogoods(place: Place<'_>) -> PyResult<Vec<Objects<'_>>> {
    sets(&place, |env| Ok(env.atms().nogoods()))
}

#[pyfunction]
fn conflicts(place: Place<'_>) -> PyResult<Vec<Objects<'_>>> {
    sets(&place, |env| env.atms().conflicts())
}

#[pyfunction]
fn diagnoses(place: Place<'_>) -> PyResult<Vec<Objects<'_>>> {
    sets(&place, |env| env.atms().diagnoses())
}

pub(crate) fn export(module: &Bound<'_, PyModule>) -> PyResult<()> {
    crate::export!(
        module,
        why,
        why_not,
        assume,
        contradict,
        is_consistent,
        label,
        nogoods,
        conflicts,
        diagnoses
    )
}
