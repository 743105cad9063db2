//! One batch of a sweep: scenarios side by side, each in a fork and a world of its own.

use std::sync::Arc;
use std::sync::mpsc::{RecvTimeoutError, channel};
use std::time::Duration;

use o3::Result;
use o3::prelude::*;
use o3_worlds::Venue;
use pyo3::prelude::*;
use pyo3::types::PyDict;
use rayon::{ThreadBuilder, ThreadPool};

use crate::bounds::POLL_MILLISECONDS;
use crate::detached::{Detached, difference};
use crate::engine::Engine;
use crate::error::raise;
use crate::given::{Draft, GivenSlots};
use crate::host::Wire;
use crate::loan::Visitor;
use crate::place::Place;
use crate::rules::run_rules;
use crate::slots::change;

/// Has the sweeps of `env` run on `threads` threads, or one for each core, with the GIL released. That goes for those
/// that scripts start too. The threads are new, since a pool that was kept would have none after an `os.fork`.
pub(crate) fn set_venue(env: &mut Env, wire: &Arc<Wire>, threads: Option<usize>) {
    let wire = wire.clone();
    let stage = move |sweep: &mut (dyn FnMut() + Send)| {
        // A sweep inside a scenario shares the threads of that.
        if rayon::current_thread_index().is_some() {
            return sweep();
        }
        let builder = rayon::ThreadPoolBuilder::new()
            .num_threads(threads.unwrap_or(0))
            .stack_size(16 << 20);
        // Otherwise Python would set the thread up anew for each callback.
        let known_to_python =
            |thread: ThreadBuilder| Python::attach(|py| py.detach(|| thread.run()));
        if builder
            .build_scoped(known_to_python, |pool| wait_for(pool, &wire, sweep))
            .is_err()
        {
            sweep();
        }
    };
    *env.extension_mut() = Venue(Some(Arc::new(move |sweep| {
        Python::attach(|py| py.detach(|| stage(sweep)))
    })));
}

/// Only this thread may be Python's main one, so it does nothing but listen for signals.
fn wait_for(pool: &ThreadPool, wire: &Wire, work: &mut (dyn FnMut() + Send)) {
    let (finished, end) = channel::<()>();
    pool.in_place_scope(|scope| {
        scope.spawn(move |_| {
            let _until_the_end = finished;
            work();
        });
        while end.recv_timeout(Duration::from_millis(POLL_MILLISECONDS))
            == Err(RecvTimeoutError::Timeout)
        {
            wire.attend_to_signals();
        }
    });
}

/// From an `o3.Scenario` whose facts are all descriptions.
#[derive(FromPyObject)]
struct Written<'py> {
    assume: Vec<Bound<'py, PyAny>>,
    retract: Vec<Bound<'py, PyAny>>,
    change: Vec<(Bound<'py, PyAny>, Bound<'py, PyDict>)>,
    setup: Option<Bound<'py, PyAny>>,
}

/// Its facts are first `Draft`s, and then the objects that the base has for those.
struct Scenario<F> {
    assume: Vec<Draft>,
    retract: Vec<F>,
    change: Vec<(F, GivenSlots)>,
    setup: Option<Visitor>,
}

impl Scenario<Draft> {
    fn read<'py>(place: &Place<'py>, written: &Bound<'py, PyAny>, definer: u64) -> PyResult<Self> {
        let Written {
            assume,
            retract,
            change,
            setup,
        } = written.extract()?;
        let drafts = |all: Vec<_>| {
            all.iter()
                .map(|one| place.draft(one))
                .collect::<PyResult<Vec<_>>>()
        };
        let change = change
            .iter()
            .map(|(fact, slots)| Ok((place.draft(fact)?, place.given_slots(slots)?)));
        Ok(Self {
            assume: drafts(assume)?,
            retract: drafts(retract)?,
            change: change.collect::<PyResult<_>>()?,
            setup: setup.map(|setup| Visitor::new(setup, definer)),
        })
    }

    /// This is done in the base, so that an index is built once and not in each scenario.
    fn find(self, base: &mut Env) -> Result<Scenario<Vec<ObjectId>>> {
        let change = self
            .change
            .into_iter()
            .map(|(fact, slots)| Ok((fact.needed(base)?, slots)));
        Ok(Scenario {
            change: change.collect::<Result<_>>()?,
            retract: self
                .retract
                .iter()
                .map(|fact| fact.needed(base))
                .collect::<Result<_>>()?,
            assume: self.assume,
            setup: self.setup,
        })
    }
}

struct Played {
    fired: u64,
    changes: [Vec<Detached>; 2],
    value: Option<Py<PyAny>>,
}

impl Scenario<Vec<ObjectId>> {
    fn play(&self, env: &mut Env, base: WorldId, measure: Option<&Visitor>) -> Result<Played> {
        let ask = |env: &mut Env, visitor: &Visitor| {
            visitor.visit(env, |place, callable| {
                Ok(callable.call1((&place.engine,))?.unbind())
            })
        };
        let rules = RuleSystem::current(env)?;
        for (facts, slots) in &self.change {
            facts
                .iter()
                .try_for_each(|&fact| change(env, fact, slots))?;
        }
        self.retract
            .iter()
            .flatten()
            .try_for_each(|&fact| rules.delete(env, fact))?;
        self.assume
            .iter()
            .try_for_each(|fact| fact.make(env).map(drop))?;
        self.setup
            .iter()
            .try_for_each(|setup| ask(env, setup).map(drop))?;
        let (fired, _) = run_rules(env, None)?;
        Ok(match measure {
            Some(measure) => Played {
                fired,
                changes: Default::default(),
                value: Some(ask(env, measure)?),
            },
            None => Played {
                fired,
                changes: difference(env, base, env.current_world())?,
                value: None,
            },
        })
    }
}

type Objects<'py> = Vec<Bound<'py, PyAny>>;

/// How many rules have fired, what is added and removed, the measured value, the output, the warnings and the error.
type Outcome<'py> = (
    u64,
    Objects<'py>,
    Objects<'py>,
    Option<Py<PyAny>>,
    String,
    String,
    Option<Py<PyAny>>,
);

/// `definer` is the serial of the engine that `measure` and the scenarios' callables may refer to.
#[pyfunction]
fn sweep<'py>(
    engine: &Bound<'py, Engine>,
    threads: Option<usize>,
    scenarios: Objects<'py>,
    measure: Option<Bound<'py, PyAny>>,
    definer: u64,
) -> PyResult<Vec<Outcome<'py>>> {
    let (py, place) = (engine.py(), Place::at_rest(engine, "swept")?);
    let (wire, bounds, measure) = (
        place.wire()?,
        place.bounds(),
        measure.map(|one| Visitor::new(one, definer)),
    );
    let read = |written| {
        Scenario::read(&place, written, definer).map_err(|failure| wire.carry(py, failure))
    };
    let scenarios = Vec::from_iter(scenarios.iter().map(read));
    let outcomes = place.unwatched(|base| {
        let scenarios = Vec::from_iter(scenarios.into_iter().map(|scenario| scenario?.find(base)));
        set_venue(base, wire, threads);
        let base = &*base;
        let play = |env: &mut Env, scenario: &Result<Scenario<_>>| {
            let scenario = scenario.as_ref().map_err(Clone::clone)?;
            env.check_interrupt()?;
            bounds.enforce(env, wire, |env| {
                scenario.play(env, base.current_world(), measure.as_ref())
            })
        };
        Ok(base.sweep(&scenarios, play))
    })?;
    let outcomes = outcomes.into_iter().map(
        |o3::Outcome {
             result,
             output,
             warnings,
             ..
         }| {
            Ok(match result {
                Ok(Played {
                    fired,
                    changes: [added, removed],
                    value,
                }) => (
                    fired,
                    Detached::list(&added, &place)?,
                    Detached::list(&removed, &place)?,
                    value,
                    output,
                    warnings,
                    None,
                ),
                Err(error) => (
                    0,
                    Vec::new(),
                    Vec::new(),
                    None,
                    output,
                    warnings,
                    Some(raise(&place, &error).into_value(py).into_any()),
                ),
            })
        },
    );
    outcomes.collect()
}

pub(crate) fn export(module: &Bound<'_, PyModule>) -> PyResult<()> {
    crate::export!(module, sweep)
}
