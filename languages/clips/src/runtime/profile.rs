//! Where the time of a program's functions, methods and handlers goes. The rule system times the rules.

use std::collections::BTreeMap;
use std::time::{Duration, Instant};

use o3_kernel::{Env, Result, Symbol, Value};

use super::trace::Called;
use crate::tables::program::rules;

/// The parts of a profile, in the order in which they are printed.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Section {
    Functions,
    Methods,
    Handlers,
    Rules,
}

#[derive(Clone, Copy, Default)]
pub(crate) struct Timing {
    pub(crate) entries: u64,
    /// Without what it has called, and with that.
    pub(crate) own: Duration,
    pub(crate) whole: Duration,
    /// How many of its calls are under way. Only the outermost counts towards `whole`.
    open: usize,
}

/// It is not in images.
#[derive(Clone, Default)]
pub(crate) struct Timings {
    since: Option<Instant>,
    elapsed: Duration,
    /// For a rule, `whole` is the time of what its action has called.
    all: BTreeMap<(Section, Symbol), Timing>,
    /// How long the calls from the innermost one that is under way have taken, if there is one.
    inner: Option<Duration>,
    /// The percentage under which a line is left out.
    pub(crate) threshold: f64,
}

impl Timings {
    pub(crate) fn is_on(env: &Env) -> bool {
        env.extension::<Self>()
            .is_some_and(|timings| timings.since.is_some())
    }

    pub(crate) fn keep(env: &mut Env, is_on: bool) {
        let timings = env.extension_mut::<Self>();
        (timings.elapsed, timings.since) = (timings.elapsed(), is_on.then(Instant::now));
        o3_rbs::Profile::keep(env, is_on);
    }

    pub(crate) fn clear(env: &mut Env) {
        let timings = env.extension_mut::<Self>();
        (timings.elapsed, timings.since) = (Duration::ZERO, timings.since.map(|_| Instant::now()));
        timings.all.clear();
        o3_rbs::Profile::clear(env);
    }

    pub(crate) fn elapsed(&self) -> Duration {
        self.elapsed + self.since.map(|since| since.elapsed()).unwrap_or_default()
    }

    pub(crate) fn time(
        env: &mut Env,
        called: Called<'_>,
        work: impl FnOnce(&mut Env) -> Result<Value>,
    ) -> Result<Value> {
        let key = match called {
            _ if !Self::is_on(env) => return work(env),
            Called::Function(name) => (Section::Functions, name.clone()),
            Called::Method(name, method) => (
                Section::Methods,
                format!("{} #{}", name.local, method.outline()).into(),
            ),
            Called::Handler(handler) => (Section::Handlers, handler.key()),
            Called::Generic(_) | Called::Message(_) => return work(env),
        };
        let rule = rules(env)?.firing(env).cloned();
        let timings = env.extension_mut::<Self>();
        timings.all.entry(key.clone()).or_default().open += 1;
        let (outer, start) = (timings.inner.replace(Duration::ZERO), Instant::now());
        env.finally(work, |env| {
            let (time, timings) = (start.elapsed(), env.extension_mut::<Self>());
            let inner = std::mem::replace(&mut timings.inner, outer.map(|outer| outer + time));
            let timing = timings.all.entry(key).or_default();
            (timing.entries, timing.open) = (timing.entries + 1, timing.open.saturating_sub(1));
            timing.own += time.saturating_sub(inner.unwrap_or_default());
            if timing.open == 0 {
                timing.whole += time;
            }
            if let (Some(rule), None) = (rule, outer) {
                timings.all.entry((Section::Rules, rule)).or_default().whole += time;
            }
        })
    }

    /// All that has been timed, by section, and in each the dearest first.
    pub(crate) fn all(env: &mut Env) -> Vec<(Section, Symbol, Timing)> {
        let mut all = env.extension_mut::<Self>().all.clone();
        for (rule, cost) in o3_rbs::Profile::costs(env) {
            let timing = all.entry((Section::Rules, rule)).or_default();
            (timing.entries, timing.own, timing.whole) = (
                cost.firings,
                cost.time.saturating_sub(timing.whole),
                cost.time,
            );
        }
        let all = all.into_iter().filter(|(_, timing)| timing.entries > 0);
        let mut all = Vec::from_iter(all.map(|((section, name), timing)| (section, name, timing)));
        all.sort_by_key(|(section, _, timing)| (*section, std::cmp::Reverse(timing.whole)));
        all
    }
}
