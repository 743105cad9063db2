//! Limits on work, for a host that runs programs which it does not trust to end.

mod meter;

use std::fmt;
use std::sync::Arc;
use std::sync::atomic::{AtomicU8, Ordering};

pub(crate) use meter::Meter;
pub use meter::Work;

use crate::{Env, ErrorKind, Result};

type Gauge = Arc<dyn Fn() -> usize + Send + Sync>;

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
pub struct Interrupt(Arc<AtomicU8>);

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
    /// measures. It is asked every thousand steps or so, and where a large string or list is made.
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
    const RAISED: u8 = 1;
    const NUDGED: u8 = 2;

    /// Stops the work that listens to it, now and until it is cleared.
    pub fn raise(&self) {
        self.0.fetch_or(Self::RAISED, Ordering::Relaxed);
    }

    /// Lets work run again.
    pub fn clear(&self) {
        self.0.fetch_and(!Self::RAISED, Ordering::Relaxed);
    }

    /// Whether it has been raised and not cleared.
    pub fn is_raised(&self) -> bool {
        self.0.load(Ordering::Relaxed) & Self::RAISED != 0
    }

    /// Has the work that listens to it look at its limits after the call that it is in. It does not allocate,
    /// so an allocator may call it.
    #[doc(hidden)]
    pub fn nudge(&self) {
        self.0.fetch_or(Self::NUDGED, Ordering::Relaxed);
    }

    fn always_nudged() -> Self {
        Self(Arc::new(Self::NUDGED.into()))
    }

    #[inline]
    fn wants_attention(&self) -> bool {
        self.0.load(Ordering::Relaxed) != 0
    }

    /// Takes a nudge back, and answers whether it is raised.
    fn attend(&self) -> bool {
        self.wants_attention()
            && self.0.fetch_and(!Self::NUDGED, Ordering::Relaxed) & Self::RAISED != 0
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
        let (before, inner) = (self.fork(), self.meter.within(limits, self.depth));
        let outer = std::mem::replace(&mut self.meter, inner);
        let mut reached = None;
        let result = self.finally(work, |env| {
            reached = env.meter.reached;
            env.meter.restore(outer);
            if reached.is_some() {
                env.roll_back(before);
            }
        });
        let Some(limit) = reached else {
            self.settle();
            return result;
        };
        Err(result
            .err()
            .filter(crate::Error::is_fatal)
            .unwrap_or_else(|| ErrorKind::Limit(limit).into()))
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
