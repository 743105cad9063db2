//! Where the time of a run goes, rule by rule.

use std::collections::HashMap;
use std::time::{Duration, Instant};

use o3_kernel::{Env, Symbol};

/// What one rule has cost. A firing lasts until the next is selected, so the matching that it causes is a part of it.
#[doc(hidden)]
#[derive(Clone, Copy, Default)]
pub struct Cost {
    /// How often it has fired.
    pub firings: u64,
    /// How long that has taken.
    pub time: Duration,
}

/// The costs of the rules of all systems in an environment. It is not in images.
#[doc(hidden)]
#[derive(Clone, Default)]
pub struct Profile {
    is_on: bool,
    costs: HashMap<Symbol, Cost>,
}

impl Profile {
    /// Starts or stops timing the runs that begin from now on.
    pub fn keep(env: &mut Env, is_on: bool) {
        env.extension_mut::<Self>().is_on = is_on;
    }

    /// Forgets the costs so far.
    pub fn clear(env: &mut Env) {
        env.extension_mut::<Self>().costs.clear();
    }

    /// The rules that have fired, the dearest first.
    pub fn costs(env: &Env) -> Vec<(Symbol, Cost)> {
        let costs = env.extension::<Self>().map(|profile| profile.costs.clone());
        let mut costs = Vec::from_iter(costs.unwrap_or_default());
        costs.sort_by(|(a, ours), (b, theirs)| theirs.time.cmp(&ours.time).then_with(|| a.cmp(b)));
        costs
    }
}

/// The rule that fired last in a run, and when it began.
pub(crate) struct Stopwatch(Option<(Symbol, Instant)>);

impl Stopwatch {
    /// Answers nothing if no profile is kept.
    #[inline]
    pub(crate) fn of(env: &Env) -> Option<Box<Self>> {
        env.extension::<Profile>()?
            .is_on
            .then(|| Box::new(Self(None)))
    }

    /// Ends the last firing, and begins that of `next`.
    #[cold]
    pub(crate) fn lap(&mut self, env: &mut Env, next: Option<&Symbol>) {
        let (now, costs) = (Instant::now(), &mut env.extension_mut::<Profile>().costs);
        if let Some((rule, start)) =
            std::mem::replace(&mut self.0, next.map(|rule| (rule.clone(), now)))
        {
            costs.entry(rule).or_default().time += now - start;
        }
        if let Some(rule) = next {
            costs.entry(rule.clone()).or_default().firings += 1;
        }
    }
}
