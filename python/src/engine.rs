//! The base class of `o3.Env`. It owns the environment, and all Python callbacks of that.
//!
//! The environment itself holds no Python object but a weak reference to its engine, and knows callbacks only by
//! name. So Python's collector sees every reference to a callback, and an image needs only their names.

use std::path::PathBuf;
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Arc, Mutex, MutexGuard, OnceLock, PoisonError};

use o3::data::Intake;
use o3::prelude::*;
use pyo3::prelude::*;
use pyo3::types::{PyBytes, PyDict, PyTuple};
use pyo3::{PyTraverseError, PyVisit};

use crate::bounds::Bounds;
use crate::error::Misuse;
use crate::host::{Permissions, Wire};
use crate::place::Place;

#[pyclass(frozen, subclass, weakref, module = "o3._native")]
pub(crate) struct Engine {
    /// No other engine of this process has had it.
    #[pyo3(get, name = "_serial")]
    pub(crate) serial: u64,
    /// Empty while a call has the environment. The lock itself is never held for longer than a move.
    pub(crate) env: Mutex<Option<Box<Env>>>,
    /// For each name, the callable and the serial of the engine that it was given to.
    #[pyo3(get, name = "_callbacks")]
    pub(crate) callbacks: Py<PyDict>,
    pub(crate) bounds: Mutex<Bounds>,
    pub(crate) wire: OnceLock<Arc<Wire>>,
}

#[pymethods]
impl Engine {
    /// The arguments are for the subclass, which then calls [`start`] or [`start_as_fork`].
    #[new]
    #[pyo3(signature = (*_arguments, **_keywords))]
    fn new(
        py: Python<'_>,
        _arguments: &Bound<'_, PyTuple>,
        _keywords: Option<&Bound<'_, PyDict>>,
    ) -> Self {
        static SERIALS: AtomicU64 = AtomicU64::new(0);
        Self {
            serial: SERIALS.fetch_add(1, Ordering::Relaxed),
            env: Mutex::default(),
            callbacks: PyDict::new(py).unbind(),
            bounds: Mutex::default(),
            wire: OnceLock::new(),
        }
    }

    fn __traverse__(&self, visit: PyVisit<'_>) -> Result<(), PyTraverseError> {
        visit.call(&self.callbacks)
    }
}

/// No lock here guards anything that a panic could leave half done.
pub(crate) fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

fn install(engine: &Bound<'_, Engine>, mut env: Env, permissions: Permissions) -> PyResult<()> {
    let wire = Wire::connect(engine, &mut env, permissions)?;
    (engine.get().wire.set(wire)).map_err(|_| Misuse::StartedTwice.raise(engine.py()))?;
    *lock(&engine.get().env) = Some(Box::new(env));
    Ok(())
}

#[pyfunction]
fn start(engine: &Bound<'_, Engine>, files: bool, shell: bool) -> PyResult<()> {
    let mut env = Env::new();
    crate::callback::install(&mut env);
    Intake::forget(&mut env);
    install(engine, env, Permissions { files, shell })
}

#[pyfunction]
fn start_as_fork(engine: &Bound<'_, Engine>, source: &Bound<'_, Engine>) -> PyResult<()> {
    let (py, place) = (engine.py(), Place::at_rest(source, "copied")?);
    // A fork that was made within limits would keep them for good.
    let env = place.with_env(|env| Ok(env.fork()))?;
    (engine.get().callbacks.bind(py)).update(source.get().callbacks.bind(py).as_mapping())?;
    let bounds = *lock(&source.get().bounds);
    *lock(&engine.get().bounds) = bounds;
    install(engine, env, place.wire()?.permissions)
}

/// The engine that calls of `engine` reach now.
#[pyfunction]
fn running<'py>(engine: &Bound<'py, Engine>) -> Bound<'py, Engine> {
    Place::of(engine).engine
}

/// Whether this is a call from one of its own callbacks.
#[pyfunction]
fn is_lent(engine: &Bound<'_, Engine>) -> bool {
    Place::of(engine).lent.is_some()
}

#[pyfunction]
fn set_limits(engine: &Bound<'_, Engine>, limits: Bounds) {
    *lock(&engine.get().bounds) = limits;
}

#[pyfunction]
fn is_rehearsing(engine: &Bound<'_, Engine>) -> PyResult<bool> {
    Place::of(engine).look(|env| Ok(env.is_rehearsing()))
}

#[pyfunction]
fn to_image<'py>(engine: &Bound<'py, Engine>) -> PyResult<Bound<'py, PyBytes>> {
    let image = Place::at_rest(engine, "saved")?.unwatched(|env| env.to_image())?;
    Ok(PyBytes::new(engine.py(), &image))
}

#[pyfunction]
fn save(engine: &Bound<'_, Engine>, path: PathBuf) -> PyResult<()> {
    Place::at_rest(engine, "saved")?.unwatched(|env| env.save(path))
}

fn resume_by(
    engine: &Bound<'_, Engine>,
    read: impl FnOnce(&mut Env) -> o3::Result<()> + Send,
) -> PyResult<()> {
    Place::at_rest(engine, "replaced")?.unwatched(|env| read(env).map(|()| Intake::forget(env)))
}

#[pyfunction]
fn resume(engine: &Bound<'_, Engine>, image: &[u8]) -> PyResult<()> {
    resume_by(engine, |env| env.resume(image))
}

#[pyfunction]
fn resume_file(engine: &Bound<'_, Engine>, path: PathBuf) -> PyResult<()> {
    resume_by(engine, |env| env.resume_file(path))
}

/// Panics, so that a test can tell that this build turns a panic into an exception.
#[pyfunction]
fn panic(engine: &Bound<'_, Engine>) -> PyResult<()> {
    Place::of(engine).work(|_| panic!("this is a drill"))
}

pub(crate) fn export(module: &Bound<'_, PyModule>) -> PyResult<()> {
    crate::export!(
        module,
        start,
        start_as_fork,
        running,
        is_lent,
        set_limits,
        is_rehearsing,
        to_image,
        save,
        resume,
        resume_file,
        panic
    )
}
