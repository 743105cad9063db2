//! Python callables as procedures. A procedure holds only a name, and finds its callable in the running engine.

use o3::data::Intake;
use o3::prelude::*;
use o3::store::Map;
use o3::{Hook, Result};
use pyo3::prelude::*;
use pyo3::types::PyTuple;

use crate::engine::Engine;
use crate::error::Misuse;
use crate::loan::lend;
use crate::place::Place;
use crate::value::Held;

/// The name, in images, of the hook that validates objects.
const CHECK: &str = "python check";

/// The callable is given the running engine, and then the arguments.
fn call(env: &mut Env, name: &Symbol, arguments: &[Value]) -> Result<Value> {
    let answer = lend(
        env,
        |engine| {
            let entry = engine
                .get()
                .callbacks
                .bind(engine.py())
                .get_item(name.as_str())?;
            entry
                .ok_or_else(|| Misuse::NoCallback(name.to_string()).raise(engine.py()))?
                .extract()
        },
        |place, callable| {
            let mut all = vec![place.engine.clone().into_any()];
            for argument in arguments {
                all.push(place.to_python(argument)?);
            }
            place.given(&callable.call1(PyTuple::new(place.py(), all)?)?)
        },
    )?;
    answer.value(env)
}

/// A name keeps its procedure when it gets another callable, since compiled code may hold that.
#[derive(Clone, Default)]
struct Procedures(Map<Symbol, Procedure>);

/// The procedure that calls the callback `name`. Images find it again by that name.
#[pyfunction]
fn procedure(engine: &Bound<'_, Engine>, name: &str, title: &str) -> PyResult<Held> {
    let key = Symbol::new(name);
    Place::of(engine).with_env(|env| {
        let new = || Procedure::variadic(title, move |env, arguments| call(env, &key, arguments));
        let procedure = env
            .extension_mut::<Procedures>()
            .0
            .get_or_insert_with(name.into(), new)
            .clone();
        env.register(name, procedure.clone());
        Ok(Held(procedure.into()))
    })
}

#[derive(Clone, Default)]
struct Check(Option<Hook>);

/// The nearest kind of an object that a Python class is bound to.
fn bound_kind(env: &Env, object: ObjectId) -> Result<Symbol> {
    let mut pending = vec![env.language_of(object)?];
    while let Some(language) = pending.pop().map(|kind| env.language(kind)).transpose()? {
        if env
            .global(format!("python class {}", language.name()))
            .is_some()
        {
            return Ok(language.name().clone());
        }
        pending.extend(language.parents().iter().rev());
    }
    Err(Misuse::NoCallback(CHECK.into()).into())
}

/// Each environment has one hook for all kinds. It calls the callback `python KIND: check` with the object.
fn register_check(env: &mut Env) {
    let hook = Hook::validating(|env, object| {
        let name = format!("python {}: check", bound_kind(env, object)?);
        call(env, &name.into(), &[object.into()]).map(drop)
    });
    env.register(CHECK, hook.clone());
    *env.extension_mut() = Check(Some(hook));
}

/// Gives a new environment what Python's kinds and rules need of Rust.
pub(crate) fn install(env: &mut Env) {
    register_check(env);
    env.define_function("python alike", |value: Value| {
        Value::list(Intake::alike(&value))
    });
    env.define_function("python equal?", |a: Value, b: Value| is_alike(&a, &b));
}

/// Whether Python would take two values for equal. Lists are compared by their elements, one level deep.
fn is_alike(a: &Value, b: &Value) -> bool {
    let same = |(a, b): (&Value, &Value)| Intake::alike(a).any(|one| one == *b);
    same((a, b))
        || a.is_list()
            && b.is_list()
            && a.items().count() == b.items().count()
            && a.items().zip(b.items()).all(same)
}

#[pyfunction]
fn validate(place: Place<'_>, kind: &str) -> PyResult<()> {
    place.look(|env| {
        let (kind, hook) = (
            Intake::of(env, kind)?.kind(),
            env.extension_mut::<Check>().0.clone(),
        );
        let language = env
            .language(kind)?
            .clone()
            .validate_with(hook.ok_or(Misuse::NotStarted)?);
        env.redefine_language(kind, language)
    })
}

pub(crate) fn export(module: &Bound<'_, PyModule>) -> PyResult<()> {
    crate::export!(module, procedure, validate)
}
