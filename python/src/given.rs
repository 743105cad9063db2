//! Values on their way from Python.
//!
//! They are first read into a [`Given`], which needs the GIL and not the environment. That is then typed for its
//! slot, which needs the environment and not the GIL.

use o3::data::Intake;
use o3::prelude::*;
use o3::{Foreign, Result};
use pyo3::intern;
use pyo3::prelude::*;
use pyo3::types::{PyBool, PyDict, PyFloat, PyInt, PyList, PyString, PyTuple};
use smallvec::SmallVec;

use crate::classes::Classes;
use crate::engine::Engine;
use crate::error::Misuse;
use crate::place::Place;
use crate::value::{Allowance, Held, Opaque};

#[derive(Clone)]
pub(crate) enum Given {
    /// `None`
    Nothing,
    /// A `str`. Its slot decides whether it is a string or a symbol.
    Text(Symbol),
    /// Its slot may want the other type of number.
    Number(Value),
    Exact(Value),
    List(Box<[Given]>),
    /// A description, which stands for the fact that fits it.
    Fact(Box<Draft>),
}

pub(crate) type GivenSlots = SmallVec<[(Symbol, Given); 4]>;
pub(crate) type TypedSlots = SmallVec<[(Symbol, Values); 8]>;

/// A kind by its name, and some slots.
#[derive(Clone)]
pub(crate) struct Draft {
    pub(crate) kind: Symbol,
    pub(crate) slots: GivenSlots,
}

pub(crate) fn name(text: &Bound<'_, PyAny>) -> PyResult<Symbol> {
    let Ok(text) = text.cast::<PyString>() else {
        return name(text.str()?.as_any());
    };
    text.to_str()
        .map(Symbol::new)
        .map_err(|_| Misuse::NotText.raise(text.py()))
}

struct Reader<'a, 'py> {
    place: &'a Place<'py>,
    allowance: &'a mut Allowance,
}

impl<'py> Place<'py> {
    pub(crate) fn given(&self, object: &Bound<'py, PyAny>) -> PyResult<Given> {
        Reader {
            place: self,
            allowance: &mut Allowance::new(),
        }
        .value(object)
    }

    pub(crate) fn given_slots(&self, slots: &Bound<'py, PyDict>) -> PyResult<GivenSlots> {
        Reader {
            place: self,
            allowance: &mut Allowance::new(),
        }
        .slots(slots)
    }

    /// From an `o3.Description`.
    pub(crate) fn draft(&self, description: &Bound<'py, PyAny>) -> PyResult<Draft> {
        Reader {
            place: self,
            allowance: &mut Allowance::new(),
        }
        .draft(description)
    }
}

impl<'py> Reader<'_, 'py> {
    fn inside<T>(
        &mut self,
        parts: usize,
        read: impl FnOnce(&mut Reader<'_, 'py>) -> PyResult<T>,
    ) -> PyResult<T> {
        let place = self.place;
        (self.allowance).descend(
            parts,
            |spent| spent.raise(place.py()),
            |allowance| read(&mut Reader { place, allowance }),
        )
    }

    fn value(&mut self, object: &Bound<'py, PyAny>) -> PyResult<Given> {
        let py = object.py();
        Ok(if object.is_exact_instance_of::<PyString>() {
            Given::Text(name(object)?)
        } else if object.is_exact_instance_of::<PyInt>() {
            let too_large = |_| Misuse::TooLarge.raise(py);
            Given::Number(Value::Int(object.extract().map_err(too_large)?))
        } else if let Ok(number) = object.cast_exact::<PyFloat>() {
            Given::Number(number.value().into())
        } else if let Ok(truth) = object.cast_exact::<PyBool>() {
            Given::Exact(truth.is_true().into())
        } else if object.is_none() {
            Given::Nothing
        } else if object.is_exact_instance_of::<PyTuple>()
            || object.is_exact_instance_of::<PyList>()
        {
            Given::List(self.inside(object.len()?, |reader| {
                object
                    .try_iter()?
                    .map(|item| reader.value(&item?))
                    .collect()
            })?)
        } else {
            self.inside(1, |reader| reader.other(object))?
        })
    }

    fn other(&mut self, object: &Bound<'py, PyAny>) -> PyResult<Given> {
        let (py, classes) = (object.py(), Classes::get(object.py())?);
        let is = |class: &Py<pyo3::types::PyType>| object.get_type().is_subclass(class.bind(py));
        Ok(if is(&classes.symbol)? {
            Given::Exact(Value::Symbol(name(object)?))
        } else if let Ok(held) = object.cast::<Held>() {
            Given::Exact(held.get().0.clone())
        } else if is(&classes.exact)? {
            self.value(&object.getattr(intern!(py, "value"))?)?.exact()
        } else if is(&classes.fact)? || is(&classes.world)? || is(&classes.procedure)? {
            let owner = object
                .getattr(intern!(py, "_at"))?
                .get_item(0)?
                .cast_into::<Engine>()?;
            if !Place::of(&owner).engine.is(&self.place.engine) {
                return Err(Misuse::Foreign.raise(py));
            }
            self.value(&object.getattr(intern!(py, "_id"))?)?
        } else if is(&classes.description)? {
            Given::Fact(self.draft(object)?.into())
        } else if is(&classes.opaque)? {
            Given::Exact(
                Foreign::new(Opaque(object.getattr(intern!(py, "value"))?.unbind())).into(),
            )
        } else {
            self.value(
                &classes
                    .simplify
                    .bind(py)
                    .call1((&self.place.engine, object))?,
            )?
        })
    }

    fn slots(&mut self, slots: &Bound<'py, PyDict>) -> PyResult<GivenSlots> {
        // Reading a value may run Python code, which may change the dictionary.
        let items = SmallVec::<[_; 8]>::from_iter(slots.iter());
        items
            .iter()
            .map(|(slot, value)| Ok((name(slot)?, self.value(value)?)))
            .collect()
    }

    fn draft(&mut self, description: &Bound<'py, PyAny>) -> PyResult<Draft> {
        let py = description.py();
        Ok(Draft {
            kind: name(&description.getattr(intern!(py, "kind"))?)?,
            slots: self.slots(description.getattr(intern!(py, "_slots"))?.cast()?)?,
        })
    }
}

impl Given {
    fn exact(self) -> Self {
        match self {
            Self::Text(text) => Self::Exact(text.as_str().into()),
            Self::Number(number) => Self::Exact(number),
            Self::List(items) => Self::List(items.into_iter().map(Self::exact).collect()),
            other => other,
        }
    }

    /// The value where there is no slot to type it. A `str` is then a string.
    pub(crate) fn value(&self, env: &mut Env) -> Result<Value> {
        Ok(match self {
            Self::Nothing => Value::Void,
            Self::Text(text) => text.as_str().into(),
            Self::Number(value) | Self::Exact(value) => value.clone(),
            Self::List(items) => Self::values(items, env)?.into(),
            Self::Fact(draft) => draft.needed(env)?[0].into(),
        })
    }

    pub(crate) fn values(all: &[Self], env: &mut Env) -> Result<Vec<Value>> {
        all.iter().map(|one| one.value(env)).collect()
    }

    /// The value for one `position` of a slot.
    pub(crate) fn element(
        &self,
        env: &mut Env,
        intake: &Intake,
        slot: &Symbol,
        position: usize,
    ) -> Result<Value> {
        match self {
            Self::Text(text) => intake.text(env, slot, position, text.as_str()),
            Self::Number(number) => intake.number(env, slot, position, number),
            Self::Nothing if intake.is_clips() => Ok(Value::symbol("nil")),
            other => other.value(env),
        }
    }

    /// The values of a slot.
    pub(crate) fn typed(&self, env: &mut Env, intake: &Intake, slot: &Symbol) -> Result<Values> {
        self.each(intake, slot, |one, position| {
            one.element(env, intake, slot, position)
        })
    }

    /// Like [`typed`](Self::typed), for a search, which takes either spelling and so need not know the right one.
    pub(crate) fn sought(&self, env: &mut Env, intake: &Intake, slot: &Symbol) -> Result<Values> {
        self.each(intake, slot, |one, position| match one {
            Self::Nothing => one.element(env, intake, slot, position),
            other => other.value(env),
        })
    }

    fn each(
        &self,
        intake: &Intake,
        slot: &Symbol,
        mut convert: impl FnMut(&Self, usize) -> Result<Value>,
    ) -> Result<Values> {
        match self {
            Self::Nothing if intake.is_multiple(slot) || !intake.is_clips() => Ok(Values::new()),
            Self::List(items) if intake.is_multiple(slot) || intake.is_clips() => {
                (items.iter().enumerate())
                    .map(|(position, item)| convert(item, position))
                    .collect()
            }
            one => convert(one, 0).map(Values::one),
        }
    }
}

/// Some slots under the names that their kind has for them, and typed.
pub(crate) fn typed<'a>(
    env: &mut Env,
    intake: &Intake,
    slots: impl IntoIterator<Item = &'a (Symbol, Given)>,
) -> Result<TypedSlots> {
    let mut all = TypedSlots::new();
    for (written, given) in slots {
        let slot = intake.slot(written)?;
        if all.iter().any(|(earlier, _)| *earlier == slot) {
            return Err(Misuse::Twice(slot).into());
        }
        let values = given.typed(env, intake, &slot)?;
        all.push((slot, values));
    }
    Ok(all)
}

/// The slots of a new fact. In CLIPS, where a slot cannot be without a value, `None` leaves it to its default.
pub(crate) fn typed_for_new(
    env: &mut Env,
    intake: &Intake,
    slots: &[(Symbol, Given)],
) -> Result<TypedSlots> {
    let (blank, filled): (SmallVec<[_; 8]>, SmallVec<[_; 8]>) = slots
        .iter()
        .partition(|(_, given)| matches!(given, Given::Nothing) && intake.is_clips());
    blank
        .iter()
        .try_for_each(|(slot, _)| intake.slot(slot).map(drop))?;
    typed(env, intake, filled)
}
