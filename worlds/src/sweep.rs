//! Sweeps: many scenarios on one base, side by side.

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
    // A thread that waits for a sweep takes on scenarios of others, however deep its stack is already.
    scenarios
        .par_iter()
        .map(|scenario| o3_kernel::plumbing::with_stack(|| one(scenario)))
        .collect()
}
