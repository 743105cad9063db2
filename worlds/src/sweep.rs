//! Sweeps: many scenarios on one base, side by side.

use std::sync::Arc;

use o3_kernel::{Env, Result};
use rayon::prelude::*;

use crate::{Console, Worlds};

/// What came of one scenario of a [sweep](Worlds::sweep).
#[derive(Debug)]
#[non_exhaustive]
pub struct Outcome<T> {
    /// Its answer, or its error.
    pub result: Result<T>,
    /// What it printed.
    pub output: String,
    /// Its warnings.
    pub warnings: String,
}

type Stage = dyn Fn(&mut (dyn FnMut() + Send)) + Send + Sync;

/// Runs the parallel part of each sweep of an environment. A host that holds a lock which the scenarios need, or that
/// must stay awake while it waits for them, keeps one as an [extension](Env::extension).
#[derive(Clone, Default)]
#[doc(hidden)]
pub struct Venue(pub Option<Arc<Stage>>);

pub(crate) fn run<S: Sync, T: Send>(
    base: &Env,
    scenarios: &[S],
    work: impl Fn(&mut Env, &S) -> Result<T> + Sync,
) -> Vec<Outcome<T>> {
    let one = |scenario| {
        let mut env = base.fork();
        *env.extension_mut() = Console::of_scenario();
        let result = env.isolated(|env| {
            let world = env.open_world()?;
            env.within(world, |env| work(env, scenario))
        });
        let console = env.extension_mut::<Console>();
        Outcome {
            result,
            output: console.take(),
            warnings: console.take_warnings(),
        }
    };
    let mut outcomes = Vec::new();
    // A thread that waits for a sweep takes on scenarios of others, however deep its stack is already.
    let mut all = || {
        outcomes = scenarios
            .par_iter()
            .map(|scenario| o3_kernel::plumbing::with_stack(|| one(scenario)))
            .collect()
    };
    match base.extension::<Venue>().and_then(|venue| venue.0.as_ref()) {
        Some(stage) => stage(&mut all),
        None => all(),
    }
    outcomes
}
