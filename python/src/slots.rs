//! Reading, changing and deleting the object behind an `o3.Fact`.

use o3::data::Intake;
use o3::prelude::*;
use o3::{Contents, Result};
use pyo3::prelude::*;
use pyo3::types::{PyDict, PyList, PyString};

use crate::detached::Detached;
use crate::given::typed;
use crate::place::Place;
use crate::value::Held;

/// The one slot of an ordered fact.
pub(crate) const IMPLIED: &str = "implied";

/// The values of a slot as one value: a list if it is multiple or has several, and void if it has none.
pub(crate) fn as_one(intake: &Intake, slot: &Symbol, values: Option<&Values>) -> Value {
    match values.map_or(&[][..], |values| values) {
        all if all.len() > 1 || intake.is_multiple(slot) => Value::list(all),
        [Value::Symbol(only)] if only == "nil" && intake.is_clips() => Value::Void,
        only => only.first().cloned().unwrap_or_default(),
    }
}

pub(crate) fn listed(env: &mut Env, fact: &Contents) -> Result<Vec<(Symbol, Value)>> {
    let intake = Intake::of_kind(env, fact.language())?;
    Ok(fact
        .slots()
        .map(|(slot, values)| (slot.clone(), as_one(&intake, slot, Some(values))))
        .collect())
}

/// The object as it is once the conclusions that have lost their support are gone.
fn current(env: &mut Env, object: ObjectId) -> Result<ObjectId> {
    RuleSystem::current(env)?.catch_up_quietly(env)?;
    Ok(env.follow(object))
}

fn on<T>(
    place: &Place<'_>,
    id: &Held,
    work: impl FnOnce(&mut Env, ObjectId) -> Result<T>,
) -> PyResult<T> {
    let object = id.object(place.py())?;
    place.look(|env| {
        // A callback may be a part of the matching, or of a write that is half done.
        let object = if place.lent.is_some() {
            env.follow(object)
        } else {
            current(env, object)?
        };
        work(env, object)
    })
}

#[pyfunction]
fn exists(place: Place<'_>, id: &Held) -> PyResult<bool> {
    let object = id.object(place.py())?;
    let has_world = Place::of(&place.engine).look(|env| {
        Ok(place
            .world
            .is_none_or(|world| env.world_language(world).is_ok()))
    })?;
    Ok(has_world && place.look(|env| current(env, object).map(|object| env.exists(object)))?)
}

#[pyfunction]
fn kind_of<'py>(place: Place<'py>, id: &Held) -> PyResult<Bound<'py, PyString>> {
    let name = on(&place, id, |env, object| {
        Ok(env.language(env.language_of(object)?)?.name().clone())
    })?;
    Ok(PyString::new(place.py(), name.as_str()))
}

fn read(env: &mut Env, object: ObjectId, written: &Symbol) -> Result<Value> {
    let intake = Intake::of_kind(env, env.language_of(object)?)?;
    let slot = match intake.slot(written) {
        // A slot that is fetched is not among those declared.
        Err(_) if env.check_readable(intake.kind(), written).is_ok() => written.clone(),
        slot => slot?,
    };
    Ok(as_one(
        &intake,
        &slot,
        env.object(object).values(&slot)?.as_ref(),
    ))
}

#[pyfunction]
fn get<'py>(place: Place<'py>, id: &Held, slot: &str) -> PyResult<Bound<'py, PyAny>> {
    place.to_python(&on(&place, id, |env, object| {
        read(env, object, &slot.into())
    })?)
}

#[pyfunction]
fn slot_names<'py>(place: Place<'py>, id: &Held) -> PyResult<Bound<'py, PyList>> {
    let names = on(&place, id, |env, object| env.object(object).slots())?;
    PyList::new(place.py(), names.iter().map(Symbol::as_str))
}

#[pyfunction]
fn view<'py>(place: Place<'py>, id: &Held) -> PyResult<Bound<'py, PyDict>> {
    let slots = on(&place, id, |env, object| {
        env.view(object).and_then(|fact| listed(env, &fact))
    })?;
    let all = PyDict::new(place.py());
    for (slot, value) in &slots {
        all.set_item(slot.as_str(), place.to_python(value)?)?;
    }
    Ok(all)
}

#[pyfunction]
fn describe<'py>(place: Place<'py>, id: &Held) -> PyResult<Bound<'py, PyAny>> {
    on(&place, id, |env, object| {
        env.view(object).and_then(|fact| Detached::of(env, &fact))
    })?
    .to_python(&place)
}

/// The fact as its own language writes it.
#[pyfunction]
fn written(place: Place<'_>, id: &Held) -> PyResult<String> {
    on(&place, id, |env, object| {
        env.view(object)
            .and_then(|fact| o3::rules::written(env, &fact))
    })
}

pub(crate) fn change(
    env: &mut Env,
    object: ObjectId,
    slots: &crate::given::GivenSlots,
) -> Result<()> {
    let intake = Intake::for_typing(env, env.language_of(object)?)?;
    let slots = typed(env, &intake, slots)?;
    intake.update(env, object, &slots)
}

#[pyfunction]
fn update<'py>(place: Place<'py>, id: &Held, slots: &Bound<'py, PyDict>) -> PyResult<()> {
    let slots = place.given_slots(slots)?;
    on(&place, id, |env, object| change(env, object, &slots))
}

#[pyfunction]
fn retract(place: Place<'_>, id: &Held) -> PyResult<()> {
    on(&place, id, |env, object| {
        env.language_of(object)?;
        RuleSystem::current(env)?.delete(env, object)
    })
}

/// For each slot of a kind, the list of what its facts have there. Symbols are plain strings.
#[pyfunction]
fn columns<'py>(place: Place<'py>, kind: &str) -> PyResult<Bound<'py, PyDict>> {
    let (length, columns) = place.work(|env| {
        let intake = Intake::of(env, kind)?;
        let facts = RuleSystem::current(env)?.facts(env, intake.kind())?;
        let mut columns = Vec::from_iter(intake.slots().map(|slot| (slot.clone(), Vec::new())));
        for (row, &fact) in facts.iter().enumerate() {
            for (slot, values) in env.view(fact)?.slots() {
                let position = columns
                    .iter()
                    .position(|(known, _)| known == slot)
                    .unwrap_or(columns.len());
                if position == columns.len() {
                    columns.push((slot.clone(), Vec::new()));
                }
                let column = &mut columns[position].1;
                column.resize(row, Value::Void);
                column.push(as_one(&intake, slot, Some(values)));
            }
        }
        Ok((facts.len(), columns))
    })?;
    let (py, all) = (place.py(), PyDict::new(place.py()));
    for (slot, mut column) in columns {
        column.resize(length, Value::Void);
        let cells = column.iter().map(|cell| match cell {
            Value::Symbol(word) => Ok(PyString::new(py, word.as_str()).into_any()),
            other => place.to_python(other),
        });
        all.set_item(slot.as_str(), cells.collect::<PyResult<Vec<_>>>()?)?;
    }
    Ok(all)
}

/// A number by which [`with_serial`] finds an object again, in a copy of its environment too.
#[pyfunction]
fn serial(py: Python<'_>, id: &Held) -> PyResult<u32> {
    Ok(id.object(py)?.serial())
}

#[pyfunction]
fn with_serial(place: Place<'_>, serial: u32) -> PyResult<Option<Held>> {
    place.look(|env| {
        Ok(env
            .objects()
            .into_iter()
            .find(|object| object.serial() == serial)
            .map(|object| Held(object.into())))
    })
}

pub(crate) fn export(module: &Bound<'_, PyModule>) -> PyResult<()> {
    crate::export!(
        module,
        exists,
        kind_of,
        get,
        slot_names,
        view,
        describe,
        written,
        update,
        retract,
        columns,
        serial,
        with_serial
    )
}
