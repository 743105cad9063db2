//! Making and finding facts.

use o3::Result;
use o3::data::Intake;
use o3::prelude::*;
use pyo3::prelude::*;
use pyo3::types::{PyDict, PyList, PyTuple};

use crate::error::{Misuse, in_row};
use crate::given::{Draft, Given, GivenSlots, name, typed_for_new};
use crate::place::Place;
use crate::slots::IMPLIED;

impl Draft {
    /// Answers nothing if it is the conclusion of a firing that has lost its support.
    pub(crate) fn make(&self, env: &mut Env) -> Result<Option<ObjectId>> {
        let intake = Intake::of(env, self.kind.as_str())?;
        let mut slots = typed_for_new(env, &intake, &self.slots)?;
        intake.make(env, &mut slots)
    }

    pub(crate) fn contents(&self, env: &mut Env) -> Result<o3::Contents> {
        let intake = Intake::of(env, self.kind.as_str())?;
        let mut slots = typed_for_new(env, &intake, &self.slots)?;
        intake.draft(env, &mut slots)
    }

    fn sought(&self, env: &mut Env, intake: &Intake) -> Result<Vec<(Symbol, Values)>> {
        let sought = |(written, given): &(Symbol, Given)| {
            let slot = intake.slot(written)?;
            given
                .sought(env, intake, &slot)
                .map(|values| (slot, values))
        };
        self.slots.iter().map(sought).collect()
    }

    /// The facts that have these slots, whatever their others are.
    fn matching(&self, env: &mut Env) -> Result<Vec<ObjectId>> {
        let intake = Intake::of(env, self.kind.as_str())?;
        let slots = self.sought(env, &intake)?;
        intake.find(env, &slots)
    }

    /// Like [`matching`](Self::matching), but there is at least one.
    pub(crate) fn needed(&self, env: &mut Env) -> Result<Vec<ObjectId>> {
        let found = self.matching(env)?;
        if !found.is_empty() {
            return Ok(found);
        }
        let intake = Intake::of(env, self.kind.as_str())?;
        let slots = self.sought(env, &intake)?.into_iter();
        let slots = slots.map(|(slot, values)| Value::cons(Value::Symbol(slot), values.to_list()));
        Err(
            Misuse::NoFact(Value::cons(Value::symbol(&self.kind), Value::list(slots)).brief())
                .into(),
        )
    }
}

#[pyfunction]
fn insert<'py>(
    place: Place<'py>,
    kind: &str,
    slots: &Bound<'py, PyDict>,
) -> PyResult<Option<Bound<'py, PyAny>>> {
    let draft = Draft {
        kind: kind.into(),
        slots: place.given_slots(slots)?,
    };
    place
        .look(|env| draft.make(env))?
        .map(|made| place.fact(made))
        .transpose()
}

/// Makes all or none.
fn insert_all(place: &Place<'_>, kind: &str, rows: Vec<GivenSlots>) -> PyResult<usize> {
    let (count, mut at_work) = (rows.len(), None);
    let made = place.work(|env| {
        env.transaction(|env| {
            let intake = Intake::of(env, kind)?;
            for (number, row) in rows.into_iter().enumerate() {
                at_work = Some(number);
                env.reserve(size_of_val(&row))?;
                let mut slots = typed_for_new(env, &intake, &row)?;
                intake.make(env, &mut slots)?;
            }
            at_work = None;
            RuleSystem::current(env)?.catch_up(env)
        })
    });
    made.map(|()| count).map_err(|failure| {
        at_work
            .into_iter()
            .fold(failure, |failure, row| in_row(place.py(), failure, row))
    })
}

/// A row is a dictionary of slots, or a tuple of the fields of an ordered fact.
#[pyfunction]
fn insert_rows<'py>(place: Place<'py>, kind: &str, rows: &Bound<'py, PyAny>) -> PyResult<usize> {
    let py = place.py();
    let read = |row: Bound<'py, PyAny>| match row.cast::<PyDict>() {
        Ok(slots) => place.given_slots(slots),
        Err(_) if row.is_instance_of::<PyTuple>() => {
            Ok([(IMPLIED.into(), place.given(&row)?)].into_iter().collect())
        }
        Err(_) => Err(Misuse::NotARow(row.get_type().to_string()).raise(py)),
    };
    let rows = rows.try_iter()?.enumerate().map(|(number, row)| {
        py.check_signals()?;
        read(row?).map_err(|failure| in_row(py, failure, number))
    });
    insert_all(&place, kind, rows.collect::<PyResult<_>>()?)
}

#[pyfunction]
fn insert_columns<'py>(
    place: Place<'py>,
    kind: &str,
    columns: Vec<(Bound<'py, PyAny>, Bound<'py, PyList>)>,
    length: usize,
) -> PyResult<usize> {
    let mut rows = vec![GivenSlots::new(); length];
    for (heading, column) in columns {
        let slot = name(&heading)?;
        for (number, (row, cell)) in rows.iter_mut().zip(column).enumerate() {
            let given = place
                .given(&cell)
                .map_err(|failure| in_row(place.py(), failure, number))?;
            row.push((slot.clone(), given));
        }
        place.py().check_signals()?;
    }
    insert_all(&place, kind, rows)
}

#[pyfunction]
fn find<'py>(
    place: Place<'py>,
    kind: &str,
    slots: &Bound<'py, PyDict>,
) -> PyResult<Vec<Bound<'py, PyAny>>> {
    let draft = Draft {
        kind: kind.into(),
        slots: place.given_slots(slots)?,
    };
    place.facts(&place.look(|env| draft.matching(env))?)
}

/// The facts that a handle or a description stands for. There is at least one.
#[pyfunction]
fn resolve<'py>(place: Place<'py>, fact: &Bound<'py, PyAny>) -> PyResult<Vec<Bound<'py, PyAny>>> {
    let given = place.given(fact)?;
    place.facts(&place.look(|env| match &given {
        Given::Fact(draft) => draft.needed(env),
        other => Ok(vec![other.value(env)?.to()?]),
    })?)
}

#[pyfunction]
fn all_facts(place: Place<'_>) -> PyResult<Vec<Bound<'_, PyAny>>> {
    place.facts(&place.look(|env| RuleSystem::current(env)?.all_facts(env))?)
}

#[pyfunction]
fn count(place: Place<'_>, kind: &str) -> PyResult<usize> {
    place.look(|env| {
        let kind = Intake::of(env, kind)?.kind();
        RuleSystem::current(env)?.count(env, kind)
    })
}

/// The name that the kernel has for a kind, template or class, if there is one.
#[pyfunction]
fn language_name(place: Place<'_>, kind: &str) -> PyResult<Option<String>> {
    place.look(|env| {
        let intake = Intake::of(env, kind).ok();
        Ok(intake
            .and_then(|intake| env.language_name(intake.kind()))
            .map(Symbol::to_string))
    })
}

/// A constant for a pattern, spelt as the facts have it.
#[pyfunction]
fn constant<'py>(
    place: Place<'py>,
    kind: &str,
    slot: &str,
    position: usize,
    value: &Bound<'py, PyAny>,
) -> PyResult<Bound<'py, PyAny>> {
    let given = place.given(value)?;
    let constant = place.look(|env| {
        let intake = Intake::of(env, kind)?;
        let slot = intake.slot(&slot.into())?;
        let typed = given.element(env, &intake, &slot, position)?;
        let is_loose =
            matches!(given, Given::Text(_) | Given::Number(_)) && !intake.is_multiple(&slot);
        let holder = match is_loose && RuleSystem::current(env)?.count(env, intake.kind())? > 0 {
            true => intake
                .find(env, &[(slot.clone(), Values::one(typed.clone()))])?
                .first()
                .copied(),
            false => None,
        };
        let held = holder.map(|fact| env.object(fact).get(&slot)).transpose()?;
        Ok(held.unwrap_or(typed))
    })?;
    place.to_python(&constant)
}

/// The slot that a name means in a kind, and whether it is multiple.
#[pyfunction]
fn slot_of(place: Place<'_>, kind: &str, written: &str) -> PyResult<(String, bool)> {
    place.look(|env| {
        let intake = Intake::of(env, kind)?;
        let slot = intake.slot(&written.into())?;
        Ok((slot.to_string(), intake.is_multiple(&slot)))
    })
}

pub(crate) fn export(module: &Bound<'_, PyModule>) -> PyResult<()> {
    crate::export!(
        module,
        insert,
        insert_rows,
        insert_columns,
        find,
        resolve,
        all_facts,
        count,
        language_name,
        slot_of,
        constant
    )
}
