//! Loading and calling scripts and CLIPS programs.

use std::path::PathBuf;

use o3::Result;
use o3::clips::{ClipsError, Source, Strays};
use o3::data::{Encoding, Intake};
use o3::prelude::*;
use o3::script::Script;
use pyo3::prelude::*;
use pyo3::types::PyDict;

use crate::error::Misuse;
use crate::given::Given;
use crate::place::Place;

pub(crate) fn encoding_named(name: Option<&str>) -> Result<Option<Encoding>> {
    name.map(|name| Encoding::named(name).ok_or_else(|| Misuse::NoEncoding(name.into()).into()))
        .transpose()
}

#[pyfunction]
fn read_text(place: Place<'_>, path: PathBuf, encoding: Option<&str>) -> PyResult<String> {
    let wire = place.wire()?;
    place.unwatched(|_| {
        let failed = |cause| o3::Error::message(format!("{}: {cause}", path.display()));
        wire.decode(&path, encoding_named(encoding)?)
            .map_err(failed)
    })
}

/// `(exit)` ends a program, and not Python.
pub(crate) fn unless_exit<T>(result: Result<T>, otherwise: impl FnOnce() -> T) -> Result<T> {
    match &result {
        Err(error) if matches!(error.downcast_ref(), Some(ClipsError::Exit(0))) => Ok(otherwise()),
        _ => result,
    }
}

/// Runs what may define anything, or make any fact. What was known of how text is spelt may no longer hold.
fn defining<T: Send>(
    place: &Place<'_>,
    work: impl FnOnce(&mut Env) -> Result<T> + Send,
) -> PyResult<T> {
    place.work(|env| env.finally(work, Intake::forget))
}

/// Like [`defining`], for what seldom does so.
fn evaluating<'py>(
    place: &Place<'py>,
    work: impl FnOnce(&mut Env) -> Result<Value> + Send,
) -> PyResult<Bound<'py, PyAny>> {
    place.to_python(&place.work(|env| env.finally(work, Intake::doubt))?)
}

#[pyfunction]
fn load_script<'py>(place: Place<'py>, name: &str, text: &str) -> PyResult<Bound<'py, PyAny>> {
    place.to_python(&defining(&place, |env| env.load(name, text))?)
}

#[pyfunction]
fn eval_script<'py>(place: Place<'py>, text: &str) -> PyResult<Bound<'py, PyAny>> {
    evaluating(&place, |env| env.eval(text))
}

/// Runs one form of the script language that is given as data.
#[pyfunction]
fn eval_form<'py>(
    place: Place<'py>,
    form: &Bound<'py, PyAny>,
    at: (String, u32),
    defines: bool,
) -> PyResult<Bound<'py, PyAny>> {
    let (form, at) = (place.given(form)?, o3::Location::new(at.0.into(), at.1, 1));
    let run = |env: &mut Env| {
        let script = Script::of_data(&form.value(env)?, &at)?;
        env.transaction(|env| env.guarded(|env| script.run(env)))
    };
    place.to_python(&if defines {
        defining(&place, run)?
    } else {
        place.work(run)?
    })
}

/// Answers whether the text had no fault.
#[pyfunction]
fn load_clips(
    place: Place<'_>,
    name: &str,
    text: &str,
    is_batch: bool,
    keep_going: bool,
) -> PyResult<bool> {
    defining(&place, |env| {
        let source = Source::read_past_faults(
            name,
            text,
            if is_batch {
                Strays::Answers
            } else {
                Strays::Faults
            },
        );
        env.clips().spare_facts()?;
        let loaded = match keep_going {
            true => env.clips().load_past_faults(&source),
            false => env
                .clips()
                .load_source(&source.without_faults()?)
                .map(|()| true),
        };
        unless_exit(loaded, || true)
    })
}

#[pyfunction]
fn prepare_clips(place: Place<'_>) -> PyResult<()> {
    defining(&place, |env| env.clips().prepare())
}

#[pyfunction]
fn load_facts(place: Place<'_>, name: &str, text: &str) -> PyResult<()> {
    defining(&place, |env| env.clips().load_facts(name, text))
}

#[pyfunction]
fn eval_clips<'py>(
    place: Place<'py>,
    text: &str,
    variables: &Bound<'py, PyDict>,
) -> PyResult<Bound<'py, PyAny>> {
    let (names, values): (Vec<_>, Vec<_>) = place.given_slots(variables)?.into_iter().unzip();
    evaluating(&place, |env| {
        if names.is_empty() {
            return env.clips().eval(text);
        }
        let values = Given::values(&values, env)?;
        env.clips().eval_with(text, &names, &values)
    })
}

fn arguments<'py>(place: &Place<'py>, all: &[Bound<'py, PyAny>]) -> PyResult<Vec<Given>> {
    all.iter().map(|one| place.given(one)).collect()
}

#[pyfunction]
fn call_clips<'py>(
    place: Place<'py>,
    function: &str,
    all: Vec<Bound<'py, PyAny>>,
) -> PyResult<Bound<'py, PyAny>> {
    let all = arguments(&place, &all)?;
    evaluating(&place, |env| {
        let all = Given::values(&all, env)?;
        env.clips().call(function, &all)
    })
}

/// Calls a procedure, or the global one that a symbol names.
#[pyfunction]
fn call<'py>(
    place: Place<'py>,
    function: &Bound<'py, PyAny>,
    all: Vec<Bound<'py, PyAny>>,
) -> PyResult<Bound<'py, PyAny>> {
    let (function, all) = (place.given(function)?, arguments(&place, &all)?);
    evaluating(&place, |env| {
        let (function, all) = (function.value(env)?, Given::values(&all, env)?);
        env.call(&function, &all)
    })
}

#[pyfunction]
fn define<'py>(place: Place<'py>, name: &str, value: &Bound<'py, PyAny>) -> PyResult<()> {
    let value = place.given(value)?;
    place.look(|env| value.value(env).map(|value| env.define(name, value)))
}

#[pyfunction]
fn variable<'py>(place: Place<'py>, name: &str) -> PyResult<Bound<'py, PyAny>> {
    place.to_python(&place.look(|env| Ok(env.global(name).cloned().unwrap_or_default()))?)
}

pub(crate) fn export(module: &Bound<'_, PyModule>) -> PyResult<()> {
    crate::export!(
        module,
        read_text,
        load_script,
        eval_script,
        eval_form,
        load_clips,
        prepare_clips,
        load_facts,
        eval_clips,
        call_clips,
        call,
        define,
        variable
    )
}
