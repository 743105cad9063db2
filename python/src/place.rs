//! Getting at the environment of an engine, in one of its worlds.
//!
//! A call takes the environment out of its engine, and puts it back at the end. Whoever comes meanwhile gets an
//! error and does not wait, since the call that has it may be waiting for them.

use std::sync::Arc;

use o3::prelude::*;
use pyo3::prelude::*;

use crate::bounds::Bounds;
use crate::engine::{Engine, lock};
use crate::error::{Misuse, raise};
use crate::host::Wire;
use crate::loan::Lent;
use crate::value::Held;

pub(crate) struct Place<'py> {
    /// The one that is running, which in a callback may not be the one that was called.
    pub(crate) engine: Bound<'py, Engine>,
    /// `None` for the current one.
    pub(crate) world: Option<WorldId>,
    pub(crate) lent: Option<Lent>,
}

impl<'py> Place<'py> {
    pub(crate) fn of(engine: &Bound<'py, Engine>) -> Self {
        let (lent, running) = Lent::of(engine).unzip();
        Self {
            engine: running.unwrap_or_else(|| engine.clone()),
            world: None,
            lent,
        }
    }

    /// For what cannot be `done` to an environment in the middle of a call.
    pub(crate) fn at_rest(engine: &Bound<'py, Engine>, done: &'static str) -> PyResult<Self> {
        Some(Self::of(engine))
            .filter(|place| place.lent.is_none())
            .ok_or_else(|| Misuse::InCallback(done).raise(engine.py()))
    }

    pub(crate) fn py(&self) -> Python<'py> {
        self.engine.py()
    }

    pub(crate) fn wire(&self) -> PyResult<&Arc<Wire>> {
        (self.engine.get().wire.get()).ok_or_else(|| Misuse::NotStarted.raise(self.py()))
    }

    pub(crate) fn bounds(&self) -> Bounds {
        *lock(&self.engine.get().bounds)
    }

    /// For work that takes next to no time. It keeps the GIL, and Ctrl-C waits for its end.
    pub(crate) fn look<T>(&self, work: impl FnOnce(&mut Env) -> o3::Result<T>) -> PyResult<T> {
        let (bounds, world, wire) = (self.bounds(), self.world, self.wire()?);
        self.with_env(|env| match bounds.is_set() && self.lent.is_none() {
            true => bounds.enforce(env, wire, |env| in_world(env, world, work)),
            false => in_world(env, world, work),
        })
    }

    /// For work that may take long. It releases the GIL, and Ctrl-C undoes it.
    pub(crate) fn work<T: Send>(
        &self,
        work: impl FnOnce(&mut Env) -> o3::Result<T> + Send,
    ) -> PyResult<T> {
        let (bounds, world, wire, is_outermost) =
            (self.bounds(), self.world, self.wire()?, self.lent.is_none());
        self.unwatched(|env| match is_outermost {
            true => bounds.enforce(env, wire, |env| in_world(env, world, work)),
            false => in_world(env, world, work),
        })
    }

    /// Releases the GIL, and neither enters the world nor sets any limit.
    pub(crate) fn unwatched<T: Send>(
        &self,
        work: impl FnOnce(&mut Env) -> o3::Result<T> + Send,
    ) -> PyResult<T> {
        self.with_env(|env| self.py().detach(|| work(env)))
    }

    /// Keeps the GIL, and neither enters the world nor sets any limit.
    pub(crate) fn with_env<T>(&self, work: impl FnOnce(&mut Env) -> o3::Result<T>) -> PyResult<T> {
        let (py, home, wire) = (self.py(), &self.engine.get().env, self.wire()?);
        let taken = self.lent.map_or_else(|| lock(home).take(), Lent::take);
        let mut env = taken.ok_or_else(|| Misuse::Busy.raise(py))?;
        // No panic gets past this, so the environment always comes back.
        let result = env.isolated(work);
        let stop = wire.stopped(py, self.lent.is_none());
        match self.lent {
            Some(lent) => lent.put_back(env),
            None => *lock(home) = Some(env),
        }
        match stop {
            Some(exception) => Err(exception),
            None => result.map_err(|error| raise(self, &error)),
        }
    }
}

fn in_world<T>(
    env: &mut Env,
    world: Option<WorldId>,
    work: impl FnOnce(&mut Env) -> o3::Result<T>,
) -> o3::Result<T> {
    match world.filter(|&world| world != env.current_world()) {
        Some(world) => env.within(world, work),
        None => work(env),
    }
}

/// From a pair of an engine, and a world or `None`.
impl<'py> FromPyObject<'_, 'py> for Place<'py> {
    type Error = PyErr;

    fn extract(pair: Borrowed<'_, 'py, PyAny>) -> PyResult<Self> {
        let (engine, world): (Bound<'py, Engine>, Option<Bound<'py, Held>>) = pair.extract()?;
        let world = world
            .map(|world| world.get().world(pair.py()))
            .transpose()?;
        Ok(Self {
            world,
            ..Self::of(&engine)
        })
    }
}
