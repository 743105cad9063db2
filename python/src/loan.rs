//! Lending a running environment to a Python callback, which may call back in.
//!
//! A callback knows its environment as the `o3.Env` that it was given to. It may be running in a fork of that, in a
//! scenario of a sweep, or in a rehearsal. So for as long as it runs, and on its own thread, calls of either engine
//! reach the environment that has called it. That is moved here, and a spare one stands in its place meanwhile.

use std::cell::RefCell;

use o3::prelude::*;
use pyo3::prelude::*;

use crate::engine::Engine;
use crate::host::Wire;
use crate::place::Place;

struct Frame {
    running: Py<Engine>,
    /// The serial of the engine that the callback was given to.
    definer: u64,
    /// The world that was current when the callback began.
    world: WorldId,
    /// Empty while a call has it.
    env: Option<Box<Env>>,
}

thread_local! {
    static FRAMES: RefCell<Vec<Frame>> = const { RefCell::new(Vec::new()) };
    #[expect(clippy::vec_box, reason = "the boxes go into frames, and an environment is large")]
    static SPARES: RefCell<Vec<Box<Env>>> = const { RefCell::new(Vec::new()) };
}

/// An environment that is on loan.
#[derive(Clone, Copy)]
pub(crate) struct Lent(usize);

impl Lent {
    /// The innermost loan that calls of `engine` reach, and the engine that is running there.
    pub(crate) fn of<'py>(engine: &Bound<'py, Engine>) -> Option<(Self, Bound<'py, Engine>)> {
        let serial = engine.get().serial;
        FRAMES.with_borrow(|frames| {
            let is_meant =
                |frame: &Frame| frame.definer == serial || frame.running.get().serial == serial;
            let position = frames.iter().rposition(is_meant)?;
            Some((
                Self(position),
                frames[position].running.bind(engine.py()).clone(),
            ))
        })
    }

    pub(crate) fn take(self) -> Option<Box<Env>> {
        FRAMES.with_borrow_mut(|frames| frames[self.0].env.take())
    }

    pub(crate) fn put_back(self, env: Box<Env>) {
        FRAMES.with_borrow_mut(|frames| frames[self.0].env = Some(env));
    }

    pub(crate) fn first_world(self) -> WorldId {
        FRAMES.with_borrow(|frames| frames[self.0].world)
    }
}

/// Moves the environment back when it is dropped.
struct Loan<'e>(&'e mut Env);

impl<'e> Loan<'e> {
    fn new(env: &'e mut Env, running: Py<Engine>, definer: u64) -> Self {
        let (mut moved, world) = (
            SPARES.with_borrow_mut(Vec::pop).unwrap_or_default(),
            env.current_world(),
        );
        std::mem::swap(env, &mut moved);
        let frame = Frame {
            running,
            definer,
            world,
            env: Some(moved),
        };
        FRAMES.with_borrow_mut(|frames| frames.push(frame));
        Self(env)
    }
}

impl Drop for Loan<'_> {
    fn drop(&mut self) {
        let Some(Frame {
            env: Some(mut moved),
            world,
            ..
        }) = FRAMES.with_borrow_mut(Vec::pop)
        else {
            return;
        };
        std::mem::swap(self.0, &mut moved);
        SPARES.with_borrow_mut(|spares| spares.push(moved));
        // A callback ends in the world in which it began, even if a generator of its own is still in another.
        while self.0.current_world() != world && self.0.pop_world().is_some() {}
    }
}

/// Runs a callback with `env` on loan. `find` is given the running engine, and answers the callable and its definer.
pub(crate) fn lend<T>(
    env: &mut Env,
    find: impl for<'py> FnOnce(&Bound<'py, Engine>) -> PyResult<(Bound<'py, PyAny>, u64)>,
    call: impl for<'py> FnOnce(&Place<'py>, &Bound<'py, PyAny>) -> PyResult<T>,
) -> o3::Result<T> {
    let wire = Wire::of(env)?;
    let attached = |py: Python<'_>| {
        let attempt = || {
            let running = wire.engine(py)?;
            let (callable, definer) = find(&running)?;
            let _loan = Loan::new(env, running.clone().unbind(), definer);
            call(&Place::of(&running), &callable)
        };
        attempt().map_err(|exception| wire.carry(py, exception))
    };
    // Python counts on a large stack, and a deep program may have left little of it.
    stacker::maybe_grow(1 << 20, 16 << 20, || Python::attach(attached))
}

/// A callable that is needed for one call only, and so has no name.
pub(crate) struct Visitor(Py<PyAny>, u64);

impl Visitor {
    pub(crate) fn new(callable: Bound<'_, PyAny>, definer: u64) -> Self {
        Self(callable.unbind(), definer)
    }

    pub(crate) fn visit<T>(
        &self,
        env: &mut Env,
        call: impl for<'py> FnOnce(&Place<'py>, &Bound<'py, PyAny>) -> PyResult<T>,
    ) -> o3::Result<T> {
        lend(
            env,
            |running| Ok((self.0.bind(running.py()).clone(), self.1)),
            call,
        )
    }
}
