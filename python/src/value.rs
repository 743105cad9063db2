//! Values on their way to Python.

use std::fmt;

use o3::prelude::*;
use o3::{ForeignValue, FromValue};
use pyo3::IntoPyObjectExt;
use pyo3::prelude::*;
use pyo3::types::{PyString, PyTuple};

use crate::classes::Classes;
use crate::error::Misuse;
use crate::place::Place;

/// A value that Python only hands back: an id, a procedure, or something of another language.
#[pyclass(frozen, eq, hash, module = "o3._native")]
#[derive(PartialEq, Hash)]
pub(crate) struct Held(pub(crate) Value);

#[pymethods]
impl Held {
    fn __repr__(&self) -> String {
        self.0.brief()
    }
}

impl Held {
    fn id<T: FromValue>(&self, py: Python<'_>) -> PyResult<T> {
        self.0.to().map_err(|_| Misuse::Foreign.raise(py))
    }

    pub(crate) fn world(&self, py: Python<'_>) -> PyResult<WorldId> {
        self.id(py)
    }

    pub(crate) fn object(&self, py: Python<'_>) -> PyResult<ObjectId> {
        self.id(py)
    }
}

/// A Python object inside a value.
pub(crate) struct Opaque(pub(crate) Py<PyAny>);

impl ForeignValue for Opaque {
    fn describe(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("python object")
    }
}

/// Bounds one conversion. Lists may share parts, and so be far larger unfolded than they are.
pub(crate) struct Allowance {
    parts: usize,
    depth: usize,
}

impl Allowance {
    pub(crate) fn new() -> Self {
        Self {
            parts: 20_000_000,
            depth: 200,
        }
    }

    /// Converts something that has `parts` directly inside it.
    pub(crate) fn descend<T, E>(
        &mut self,
        parts: usize,
        spent: impl FnOnce(Misuse) -> E,
        convert: impl FnOnce(&mut Self) -> Result<T, E>,
    ) -> Result<T, E> {
        if self.depth == 0 || self.parts < parts {
            return Err(spent(Misuse::TooDeep));
        }
        (self.depth, self.parts) = (self.depth - 1, self.parts - parts);
        let converted = o3_kernel::plumbing::with_stack(|| convert(self));
        self.depth += 1;
        converted
    }
}

/// The elements of a list. What follows a dot is the last.
pub(crate) fn elements(mut list: &Value) -> Vec<&Value> {
    if list.is_list() {
        return list.items().collect();
    }
    let mut all = Vec::new();
    while let Value::Pair(pair) = list {
        all.push(pair.head());
        list = pair.tail();
    }
    all.push(list);
    all
}

pub(crate) fn symbol<'py>(py: Python<'py>, name: &Symbol) -> PyResult<Bound<'py, PyAny>> {
    Classes::get(py)?.symbol.bind(py).call1((name.as_str(),))
}

impl<'py> Place<'py> {
    /// An `o3.Fact` that looks into the same world as this place.
    pub(crate) fn fact(&self, object: ObjectId) -> PyResult<Bound<'py, PyAny>> {
        let (class, world) = (
            &Classes::get(self.py())?.fact,
            self.world.map(|world| Held(world.into())),
        );
        class
            .bind(self.py())
            .call1(((&self.engine, world), Held(object.into())))
    }

    pub(crate) fn facts(&self, objects: &[ObjectId]) -> PyResult<Vec<Bound<'py, PyAny>>> {
        let (py, world) = (self.py(), self.world.map(|world| Held(world.into())));
        let (class, at) = (
            Classes::get(py)?.fact.bind(py),
            (&self.engine, world).into_pyobject(py)?,
        );
        objects
            .iter()
            .map(|&object| class.call1((&at, Held(object.into()))))
            .collect()
    }

    pub(crate) fn to_python(&self, value: &Value) -> PyResult<Bound<'py, PyAny>> {
        self.convert(value, &mut Allowance::new())
    }

    fn convert(&self, value: &Value, allowance: &mut Allowance) -> PyResult<Bound<'py, PyAny>> {
        let py = self.py();
        let wrapped = |class: &Py<_>| {
            Py::<pyo3::types::PyType>::bind(class, py).call1((&self.engine, Held(value.clone())))
        };
        match value {
            Value::Void => Ok(py.None().into_bound(py)),
            Value::Bool(truth) => truth.into_bound_py_any(py),
            Value::Int(number) => number.into_bound_py_any(py),
            Value::Float(number) => number.into_bound_py_any(py),
            Value::Text(text) => Ok(PyString::new(py, text).into_any()),
            Value::Symbol(name) => symbol(py, name),
            Value::Empty | Value::Pair(_) => {
                let items = elements(value);
                allowance.descend(
                    items.len(),
                    |spent| spent.raise(py),
                    |allowance| {
                        let items = items.iter().map(|item| self.convert(item, allowance));
                        Ok(PyTuple::new(py, items.collect::<PyResult<Vec<_>>>()?)?.into_any())
                    },
                )
            }
            Value::Object(object) => self.fact(*object),
            Value::World(_) => wrapped(&Classes::get(py)?.world),
            Value::Procedure(_) => wrapped(&Classes::get(py)?.procedure),
            Value::Foreign(foreign) if let Some(Opaque(object)) = foreign.downcast_ref() => {
                Ok(object.bind(py).clone())
            }
            other => Held(other.clone()).into_bound_py_any(py),
        }
    }
}
