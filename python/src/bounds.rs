//! The limits of each call, and looking for Ctrl-C while the GIL is released.

use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};
use std::time::Instant;

use o3::{Env, Interrupt, Limits};
use pyo3::prelude::*;

use crate::host::Wire;

/// Python is asked about signals this often. Asking needs the GIL, which another thread may keep for 5 ms.
pub(crate) const POLL_MILLISECONDS: u64 = 100;

/// From an `o3.Limits`.
#[derive(Clone, Copy, Default, PartialEq, FromPyObject)]
pub(crate) struct Bounds {
    steps: Option<u64>,
    match_work: Option<u64>,
    depth: Option<usize>,
    objects: Option<usize>,
    seconds: Option<f64>,
}

#[derive(Debug, thiserror::Error)]
#[error("the limit of {0} seconds is reached")]
pub(crate) struct OutOfTime(f64);

/// Limits that raise `interrupt` or leave it alone as `poll` sees fit. That is called as often as a gauge of memory is.
fn polling(interrupt: &Interrupt, poll: impl Fn() + Send + Sync + 'static) -> Limits {
    Limits::new()
        .interrupt(interrupt)
        .memory(usize::MAX, move || {
            poll();
            0
        })
}

impl Bounds {
    pub(crate) fn is_set(self) -> bool {
        self != Self::default()
    }

    /// Runs `work`, and undoes it if it reaches a limit or a signal's handler raises an exception.
    pub(crate) fn enforce<T>(
        self,
        env: &mut Env,
        wire: &Arc<Wire>,
        work: impl FnOnce(&mut Env) -> o3::Result<T>,
    ) -> o3::Result<T> {
        let (start, due, listener) = (
            Instant::now(),
            AtomicU64::new(POLL_MILLISECONDS),
            wire.clone(),
        );
        let limits = polling(&wire.interrupt, move || {
            let now = start.elapsed().as_millis() as u64;
            if now >= due.load(Ordering::Relaxed) {
                due.store(now + POLL_MILLISECONDS, Ordering::Relaxed);
                listener.attend_to_signals();
            }
        });
        let limits = self.steps.into_iter().fold(limits, Limits::steps);
        let limits = self.match_work.into_iter().fold(limits, Limits::match_work);
        let limits = self.depth.into_iter().fold(limits, Limits::depth);
        let limits = self.objects.into_iter().fold(limits, Limits::objects);
        env.limited(limits, |env| {
            let result = match self.seconds {
                Some(seconds) => in_time(env, start, seconds, work),
                None => work(env),
            };
            env.check_interrupt().and(result)
        })
    }
}

fn in_time<T>(
    env: &mut Env,
    start: Instant,
    seconds: f64,
    work: impl FnOnce(&mut Env) -> o3::Result<T>,
) -> o3::Result<T> {
    let alarm = Interrupt::default();
    let bell = alarm.clone();
    let limits = polling(&alarm, move || {
        if start.elapsed().as_secs_f64() > seconds {
            bell.raise();
        }
    });
    env.limited(limits, work)
        .map_err(|error| match alarm.is_raised() && error.is_limit() {
            true => {
                let late = error
                    .location()
                    .cloned()
                    .into_iter()
                    .fold(o3::Error::other(OutOfTime(seconds)), o3::Error::at);
                error
                    .context()
                    .iter()
                    .cloned()
                    .fold(late, o3::Error::within)
            }
            false => error,
        })
}
