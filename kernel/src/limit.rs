//! Limits on work, for a host that runs programs which it does not trust to end.

use std::fmt;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use crate::{Env, ErrorKind, Result};

/// The interrupt and the memory are looked at after this much work of one sort.
const STRIDE: u64 = 1024;

type Gauge = Arc<dyn Fn() -> usize + Send + Sync>;

/// Limits, and the work that had been done when they were set.
type InForce = (Limits, [u64; 2]);

/// What [`Env::limited`] lets some work use. By default nothing is limited.
#[derive(Clone, Default)]
#[must_use]
pub struct Limits {
    work: [Option<u64>; 2],
    depth: Option<usize>,
    objects: Option<usize>,
    memory: Option<(usize, Gauge)>,
    interrupt: Option<Interrupt>,
}

/// Stops [limited](Env::limited) work from another thread. Its clones are one flag.
#[derive(Clone, Debug, Default)]
pub struct Interrupt(Arc<AtomicBool>);

/// What has stopped some work.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
#[allow(missing_docs, reason = "they are the methods of `Limits`")]
pub enum Limit {
    Steps(u64),
    MatchWork(u64),
    Depth(usize),
    Objects(usize),
    Memory(usize),
    Interrupt,
}

/// A sort of work that is counted.
#[derive(Clone, Copy)]
#[doc(hidden)]
pub enum Work {
    /// A call, or a turn of a loop.
    Step,
    /// A partial match, or an attempt at one.
    Match,
}

/// The limits in force, and what is left of them. A rollback leaves it alone.
#[derive(Clone)]
pub(crate) struct Meter {
    /// For each sort of work, how much may be done before the limits are looked at again.
    fuel: [u64; 2],
    /// How much has been done, or is in `fuel`.
    granted: [u64; 2],
    depth: usize,
    objects: usize,
    /// Whether memory is limited.
    weighs: bool,
    /// Those further out come first.
    limits: Option<Arc<[InForce]>>,
    /// Once a limit is reached, all further work fails, so that catching the error does not help.
    reached: Option<Limit>,
}

impl Meter {
    pub(crate) const IDLE: Self = Self {
        fuel: [0; 2],
        granted: [0; 2],
        depth: usize::MAX,
        objects: usize::MAX,
        weighs: false,
        limits: None,
        reached: None,
    };

    fn done(&self) -> [u64; 2] {
        [0, 1].map(|sort| self.granted[sort] - self.fuel[sort])
    }

    fn limits(&self) -> impl Iterator<Item = &InForce> {
        self.limits.iter().flat_map(|all| all.iter())
    }

    #[cold]
    fn stop(&mut self, limit: Limit) -> Result<()> {
        (self.granted, self.fuel) = (self.done(), [0; 2]);
        Err(ErrorKind::Limit(*self.reached.get_or_insert(limit)).into())
    }

    /// Looks at the interrupt and the memory.
    fn look_around(&mut self) -> Result<()> {
        let reached = |(limits, _): &(Limits, _)| match (&limits.interrupt, &limits.memory) {
            (Some(interrupt), _) if interrupt.is_raised() => Some(Limit::Interrupt),
            (_, Some((bytes, gauge))) if gauge() > *bytes => Some(Limit::Memory(*bytes)),
            _ => None,
        };
        let reached = self.reached.or_else(|| self.limits().find_map(reached));
        reached.map_or(Ok(()), |limit| self.stop(limit))
    }

    #[cold]
    fn overdraw(&mut self, work: Work, mut units: u64) -> Result<()> {
        while units > self.fuel[work as usize] {
            units -= std::mem::take(&mut self.fuel[work as usize]) + 1;
            self.refuel(work)?;
        }
        self.fuel[work as usize] -= units;
        Ok(())
    }

    #[cold]
    fn refuel(&mut self, work: Work) -> Result<()> {
        self.look_around()?;
        let sort = work as usize;
        let budgets = self.limits().filter_map(|(limits, start)| {
            Some((limits.work[sort]?, self.granted[sort] - start[sort]))
        });
        let grant = match (
            budgets.map(|(budget, done)| (budget - done, budget)).min(),
            work,
        ) {
            (Some((0, budget)), Work::Step) => return self.stop(Limit::Steps(budget)),
            (Some((0, budget)), Work::Match) => return self.stop(Limit::MatchWork(budget)),
            (left, _) => left.map_or(STRIDE, |(left, _)| left.min(STRIDE)),
        };
        (self.granted[sort], self.fuel[sort]) = (self.granted[sort] + grant, grant - 1);
        Ok(())
    }
}

impl Limits {
    /// No limits so far.
    pub fn new() -> Self {
        Self::default()
    }

    /// At most this many calls and turns of loops, in scripts and CLIPS programs.
    pub fn steps(mut self, steps: u64) -> Self {
        self.work[Work::Step as usize] = Some(steps);
        self
    }

    /// At most this many partial matches and attempts to join one.
    pub fn match_work(mut self, work: u64) -> Self {
        self.work[Work::Match as usize] = Some(work);
        self
    }

    /// At most this many calls inside one another: of a program's own procedures, and through Rust.
    pub fn depth(self, depth: usize) -> Self {
        Self {
            depth: Some(depth),
            ..self
        }
    }

    /// At most this many objects at once, in all worlds, those that there are already included.
    pub fn objects(self, objects: usize) -> Self {
        Self {
            objects: Some(objects),
            ..self
        }
    }

    /// Stops once `gauge` answers more than `bytes`. The library cannot see the allocator, so the host
    /// measures. It is asked every thousand steps or so, and after a large string or list is made.
    pub fn memory(self, bytes: usize, gauge: impl Fn() -> usize + Send + Sync + 'static) -> Self {
        Self {
            memory: Some((bytes, Arc::new(gauge))),
            ..self
        }
    }

    /// Stops soon after `interrupt` is raised.
    pub fn interrupt(self, interrupt: &Interrupt) -> Self {
        Self {
            interrupt: Some(interrupt.clone()),
            ..self
        }
    }
}

impl Interrupt {
    /// Stops the work that listens to it, now and until it is cleared.
    pub fn raise(&self) {
        self.0.store(true, Ordering::Relaxed);
    }

    /// Lets work run again.
    pub fn clear(&self) {
        self.0.store(false, Ordering::Relaxed);
    }

    /// Whether it has been raised and not cleared.
    pub fn is_raised(&self) -> bool {
        self.0.load(Ordering::Relaxed)
    }
}

impl Env {
    /// Runs `work` within `limits`, and any that are in force already. If one is reached, no program can
    /// carry on by catching the error, and the environment is put back as it was before. After any other
    /// error it stays as `work` has left it.
    ///
    /// ```
    /// # use o3_kernel::{Env, ErrorKind, Limit, Limits, NewObject};
    /// let mut env = Env::new();
    /// let flood = |env: &mut Env| (0..).try_for_each(|_| env.assert_object(NewObject::new()).map(drop));
    /// let error = env.limited(Limits::new().objects(1000), flood).unwrap_err();
    /// assert!(matches!(error.kind(), ErrorKind::Limit(Limit::Objects(1000))));
    /// assert_eq!(env.object_count(), 0);
    /// ```
    pub fn limited<T>(
        &mut self,
        limits: Limits,
        work: impl FnOnce(&mut Self) -> Result<T>,
    ) -> Result<T> {
        let (before, outer) = (self.fork(), self.meter.clone());
        self.meter = Meter {
            fuel: [0; 2],
            granted: outer.done(),
            depth: outer.depth.min(
                limits
                    .depth
                    .map_or(usize::MAX, |depth| depth.saturating_add(self.depth)),
            ),
            weighs: outer.weighs || limits.memory.is_some(),
            objects: outer.objects.min(limits.objects.unwrap_or(usize::MAX)),
            limits: Some(
                outer
                    .limits()
                    .cloned()
                    .chain([(limits, outer.done())])
                    .collect(),
            ),
            reached: outer.reached,
        };
        let mut reached = None;
        let result = self.finally(work, |env| {
            reached = env.meter.reached;
            env.meter = Meter {
                fuel: [0; 2],
                granted: env.meter.done(),
                ..outer
            };
            if reached.is_some() {
                env.roll_back(before);
            }
        });
        let Some(limit) = reached else {
            return result;
        };
        Err(result
            .err()
            .filter(crate::Error::is_fatal)
            .unwrap_or_else(|| ErrorKind::Limit(limit).into()))
    }

    /// An equal share of the steps and match work that are left, for each of some forks.
    #[doc(hidden)]
    pub fn share_of_limits(&self, forks: usize) -> Limits {
        let share = |sort: usize| {
            let left = self.meter.limits().filter_map(|(limits, start)| {
                Some(limits.work[sort]? - (self.meter.done()[sort] - start[sort]))
            });
            left.min().map(|left| left / forks.max(1) as u64)
        };
        Limits {
            work: [0, 1].map(share),
            ..Limits::new()
        }
    }

    /// The steps and the match work so far.
    #[doc(hidden)]
    pub fn work_done(&self) -> [u64; 2] {
        self.meter.done()
    }

    /// Counts work that forks have done within their [shares](Self::share_of_limits).
    #[doc(hidden)]
    pub fn charge(&mut self, work: [u64; 2]) {
        let done = self.meter.done();
        (self.meter.granted, self.meter.fuel) =
            ([0, 1].map(|sort| done[sort] + work[sort]), [0; 2]);
    }

    /// Counts one unit of work.
    #[doc(hidden)]
    #[inline(always)]
    pub fn spend(&mut self, work: Work) -> Result<()> {
        let fuel = &mut self.meter.fuel[work as usize];
        match fuel.checked_sub(1) {
            Some(left) => *fuel = left,
            None => self.meter.refuel(work)?,
        }
        Ok(())
    }

    /// Counts some units of work.
    #[doc(hidden)]
    #[inline(always)]
    pub fn spend_many(&mut self, work: Work, units: u64) -> Result<()> {
        let fuel = &mut self.meter.fuel[work as usize];
        match fuel.checked_sub(units) {
            Some(left) => *fuel = left,
            None => self.meter.overdraw(work, units)?,
        }
        Ok(())
    }

    /// Checks the depth of calls, `frames` of which are on a stack of the caller's own.
    #[doc(hidden)]
    #[inline(always)]
    pub fn check_depth(&mut self, frames: usize) -> Result<()> {
        match self.depth + frames < self.meter.depth {
            true => Ok(()),
            false => self.meter.stop(Limit::Depth(
                self.meter
                    .limits()
                    .filter_map(|(limits, _)| limits.depth)
                    .min()
                    .unwrap_or(0),
            )),
        }
    }

    /// Looks at the memory if it is limited and a value that has just been made is large.
    #[doc(hidden)]
    #[inline(always)]
    pub fn weigh(&mut self, value: &crate::Value) -> Result<()> {
        let is_large = || match value {
            crate::Value::Text(text) => text.len() > 1 << 16,
            other => other.items().nth(STRIDE as usize).is_some(),
        };
        match self.meter.weighs && is_large() {
            true => self.meter.look_around(),
            false => Ok(()),
        }
    }

    #[inline]
    pub(crate) fn check_room_for_object(&mut self) -> Result<()> {
        match self.object_count() < self.meter.objects {
            true => Ok(()),
            false => self.meter.stop(Limit::Objects(self.meter.objects)),
        }
    }
}

impl fmt::Display for Limit {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Steps(steps) => write!(f, "the budget of {steps} steps is spent"),
            Self::MatchWork(work) => write!(f, "the budget of {work} units of match work is spent"),
            Self::Depth(depth) => write!(f, "calls are nested deeper than the limit of {depth}"),
            Self::Objects(objects) => {
                write!(f, "there would be more objects than the limit of {objects}")
            }
            Self::Memory(bytes) => {
                write!(f, "more memory is in use than the limit of {bytes} bytes")
            }
            Self::Interrupt => f.write_str("the work was interrupted"),
        }
    }
}
