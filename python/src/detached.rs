//! Facts as data that outlives their world. Python has them as `o3.Description`s.

use o3::prelude::*;
use o3::{Contents, Result};
use pyo3::prelude::*;
use pyo3::types::{PyDict, PyTuple};

use crate::classes::Classes;
use crate::place::Place;
use crate::slots::{IMPLIED, listed};
use crate::value::{Allowance, elements};

/// References are followed this far, since they may go round in a circle.
const REFERENCES: usize = 3;

pub(crate) struct Detached {
    kind: Symbol,
    slots: Vec<(Symbol, Part)>,
}

enum Part {
    Atom(Value),
    List(Vec<Part>),
    /// A reference, as what it refers to.
    Fact(Detached),
}

impl Detached {
    /// Its references are looked up in the current world.
    pub(crate) fn of(env: &mut Env, fact: &Contents) -> Result<Self> {
        Self::within(env, fact, REFERENCES, &mut Allowance::new())
    }

    pub(crate) fn all(env: &mut Env, facts: &[Contents]) -> Result<Vec<Self>> {
        facts.iter().map(|fact| Self::of(env, fact)).collect()
    }

    pub(crate) fn ordered(kind: &str, fields: Vec<Value>) -> Self {
        Self {
            kind: kind.into(),
            slots: vec![(IMPLIED.into(), Part::Atom(fields.into()))],
        }
    }

    fn within(
        env: &mut Env,
        fact: &Contents,
        references: usize,
        allowance: &mut Allowance,
    ) -> Result<Self> {
        let slots = listed(env, fact)?.into_iter();
        let slots =
            slots.map(|(slot, value)| Ok((slot, Part::of(env, value, references, allowance)?)));
        Ok(Self {
            slots: slots.collect::<Result<_>>()?,
            kind: env.language(fact.language())?.name().clone(),
        })
    }

    pub(crate) fn to_python<'py>(&self, place: &Place<'py>) -> PyResult<Bound<'py, PyAny>> {
        let (py, slots) = (place.py(), PyDict::new(place.py()));
        for (slot, part) in &self.slots {
            slots.set_item(slot.as_str(), part.to_python(place)?)?;
        }
        Classes::get(py)?
            .description
            .bind(py)
            .call1((self.kind.as_str(), slots))
    }

    pub(crate) fn list<'py>(all: &[Self], place: &Place<'py>) -> PyResult<Vec<Bound<'py, PyAny>>> {
        all.iter().map(|one| one.to_python(place)).collect()
    }
}

impl Part {
    fn of(
        env: &mut Env,
        value: Value,
        references: usize,
        allowance: &mut Allowance,
    ) -> Result<Self> {
        Ok(match value {
            Value::Pair(_) => {
                let items = elements(&value);
                Self::List(
                    allowance.descend(items.len(), o3::Error::from, |allowance| {
                        items
                            .iter()
                            .map(|&item| Self::of(env, item.clone(), references, allowance))
                            .collect()
                    })?,
                )
            }
            Value::Object(object) if references > 0 && env.exists(object) => {
                let fact = env.view(object)?;
                Self::Fact(Detached::within(env, &fact, references - 1, allowance)?)
            }
            // These mean nothing outside their environment.
            Value::Object(_) | Value::World(_) | Value::Language(_) | Value::Procedure(_) => {
                Self::Atom(Value::symbol(env.show(&value).to_string()))
            }
            atom => Self::Atom(atom),
        })
    }

    fn to_python<'py>(&self, place: &Place<'py>) -> PyResult<Bound<'py, PyAny>> {
        match self {
            Self::Atom(value) => place.to_python(value),
            Self::List(items) => {
                let items = items.iter().map(|item| item.to_python(place));
                Ok(PyTuple::new(place.py(), items.collect::<PyResult<Vec<_>>>()?)?.into_any())
            }
            Self::Fact(fact) => fact.to_python(place),
        }
    }
}

/// The facts that the world `to` has added to those of `from`, and those that it has removed.
pub(crate) fn difference(env: &mut Env, from: WorldId, to: WorldId) -> Result<[Vec<Detached>; 2]> {
    let diff = RuleSystem::current(env)?.diff(env, from, to)?;
    let mut detach = |world, facts: &[Contents]| match facts {
        [] => Ok(Vec::new()),
        _ => env.within(world, |env| Detached::all(env, facts)),
    };
    Ok([detach(to, &diff.added)?, detach(from, &diff.removed)?])
}
