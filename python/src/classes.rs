//! The classes and functions of the Python side that Rust makes or calls.

use pyo3::prelude::*;
use pyo3::sync::PyOnceLock;
use pyo3::types::PyType;

pub(crate) struct Classes {
    pub(crate) symbol: Py<PyType>,
    pub(crate) exact: Py<PyType>,
    pub(crate) opaque: Py<PyType>,
    pub(crate) description: Py<PyType>,
    pub(crate) fact: Py<PyType>,
    pub(crate) world: Py<PyType>,
    pub(crate) procedure: Py<PyType>,
    /// Turns any other value into one of the types that Rust knows.
    pub(crate) simplify: Py<PyAny>,
    pub(crate) make_error: Py<PyAny>,
}

impl Classes {
    pub(crate) fn get(py: Python<'_>) -> PyResult<&'static Self> {
        static CLASSES: PyOnceLock<Classes> = PyOnceLock::new();
        CLASSES.get_or_try_init(py, || {
            let item = |module, name| py.import(module)?.getattr(name);
            let class = |module, name| PyResult::Ok(item(module, name)?.cast_into()?.unbind());
            Ok(Self {
                symbol: class("o3._values", "Symbol")?,
                exact: class("o3._values", "Exact")?,
                opaque: class("o3._values", "Opaque")?,
                description: class("o3._description", "Description")?,
                fact: class("o3._fact", "Fact")?,
                world: class("o3._world", "World")?,
                procedure: class("o3._fact", "Procedure")?,
                simplify: item("o3._kinds", "simplify")?.unbind(),
                make_error: item("o3._errors", "make")?.unbind(),
            })
        })
    }
}
