//! Counting work and memory against the limits in force.
//!
//! Work is handed out a stride at a time, so that counting it is one subtraction. The interrupt and the
//! host's gauge are looked at between strides, at each call through Rust, and whenever built-ins have
//! [reserved](Env::reserve) some more memory.

use std::fmt;
use std::sync::Arc;

use super::{Gauge, Interrupt, Limit, Limits};
use crate::{Env, ErrorKind, Result, Value};

/// The interrupt and the memory are looked at after this much work of one sort,
const STRIDE: u64 = 1024;

/// and after this many bytes have been reserved.
const BYTE_STRIDE: usize = 256 << 10;

/// A sort of work that is counted.
#[derive(Clone, Copy)]
#[doc(hidden)]
pub enum Work {
    /// A call, or a turn of a loop.
    Step,
    /// A partial match, or an attempt at one.
    Match,
}

/// The tightest of some nested limits of one sort.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Bound {
    /// The count at which it is reached.
    end: u64,
    /// The limit as the host gave it, for the message.
    given: u64,
}

impl Bound {
    const NONE: Self = Self {
        end: u64::MAX,
        given: u64::MAX,
    };

    fn tightened(self, start: u64, given: Option<u64>) -> Self {
        given.map_or(self, |given| {
            self.min(Self {
                end: start.saturating_add(given),
                given,
            })
        })
    }
}

/// What one call of [`Env::limited`] wants looked at.
#[derive(Clone)]
struct Watch {
    interrupt: Option<Interrupt>,
    memory: Option<(usize, Gauge)>,
}

/// The limits in force, and what is left of them. A rollback leaves it alone.
#[derive(Clone)]
pub(crate) struct Meter {
    /// For each sort of work, how much may be done before the limits are looked at again.
    fuel: [u64; 2],
    /// How much has been done, or is in `fuel`.
    granted: [u64; 2],
    work: [Bound; 2],
    depth: Bound,
    objects: usize,
    /// Those further out come first.
    watches: Option<Arc<[Watch]>>,
    /// The interrupt of `watches`. If they have several, it is one that always asks for a look.
    alarm: Option<Interrupt>,
    /// Whether memory is limited.
    weighs: bool,
    /// The bytes that have been reserved since the last look.
    reserved: usize,
    /// Once a limit is reached, all further work fails, so that catching the error does not help.
    pub(super) reached: Option<Limit>,
}

impl Meter {
    pub(crate) const IDLE: Self = Self {
        fuel: [0; 2],
        granted: [0; 2],
        work: [Bound::NONE; 2],
        depth: Bound::NONE,
        objects: usize::MAX,
        watches: None,
        alarm: None,
        weighs: false,
        reserved: 0,
        reached: None,
    };

    /// The meter for work within `limits` as well, which starts `depth` calls deep.
    pub(super) fn within(&self, limits: Limits, depth: usize) -> Self {
        let Limits {
            work,
            interrupt,
            memory,
            ..
        } = limits;
        let done = self.done();
        Self {
            fuel: [0; 2],
            granted: done,
            work: [0, 1].map(|sort| self.work[sort].tightened(done[sort], work[sort])),
            depth: (self.depth).tightened(depth as u64, limits.depth.map(|depth| depth as u64)),
            objects: self.objects.min(limits.objects.unwrap_or(usize::MAX)),
            alarm: match (&self.alarm, &interrupt) {
                (Some(_), Some(_)) => Some(Interrupt::always_nudged()),
                (outer, inner) => outer.as_ref().or(inner.as_ref()).cloned(),
            },
            weighs: self.weighs || memory.is_some(),
            watches: match interrupt.is_some() || memory.is_some() {
                true => Some(
                    self.watches()
                        .cloned()
                        .chain([Watch { interrupt, memory }])
                        .collect(),
                ),
                false => self.watches.clone(),
            },
            reserved: self.reserved,
            reached: self.reached,
        }
    }

    /// Goes back to the limits of `outer`, and keeps the count of work.
    pub(super) fn restore(&mut self, outer: Self) {
        *self = Self {
            fuel: [0; 2],
            granted: self.done(),
            ..outer
        };
    }

    fn done(&self) -> [u64; 2] {
        [0, 1].map(|sort| self.granted[sort] - self.fuel[sort])
    }

    fn watches(&self) -> impl Iterator<Item = &Watch> {
        self.watches.iter().flat_map(|all| all.iter())
    }

    #[cold]
    fn stop(&mut self, limit: Limit) -> Result<()> {
        (self.granted, self.fuel) = (self.done(), [0; 2]);
        Err(ErrorKind::Limit(*self.reached.get_or_insert(limit)).into())
    }

    /// The limit that stands in the way of allocating `wanted` bytes more.
    fn obstacle(&self, wanted: usize) -> Option<Limit> {
        let reached = |watch: &Watch| match (&watch.interrupt, &watch.memory) {
            (Some(interrupt), _) if interrupt.attend() => Some(Limit::Interrupt),
            (_, Some((bytes, gauge))) if gauge().saturating_add(wanted) > *bytes => {
                Some(Limit::Memory(*bytes))
            }
            _ => None,
        };
        self.reached.or_else(|| self.watches().find_map(reached))
    }

    #[cold]
    fn look_around(&mut self, wanted: usize) -> Result<()> {
        self.reserved = 0;
        self.obstacle(wanted)
            .map_or(Ok(()), |limit| self.stop(limit))
    }

    /// Counts `bytes`, of which `wanted` are yet to be allocated.
    #[inline]
    fn count_bytes(&mut self, bytes: usize, wanted: usize) -> Result<()> {
        self.reserved = self.reserved.saturating_add(bytes);
        if self.reserved < BYTE_STRIDE {
            Ok(())
        } else {
            self.look_around(wanted)
        }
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

    /// Hands out the next stride, less the unit that is being done.
    #[cold]
    fn refuel(&mut self, work: Work) -> Result<()> {
        self.look_around(0)?;
        let sort = work as usize;
        let Bound { end, given } = self.work[sort];
        match (end.saturating_sub(self.granted[sort]).min(STRIDE), work) {
            (0, Work::Step) => self.stop(Limit::Steps(given)),
            (0, Work::Match) => self.stop(Limit::MatchWork(given)),
            (grant, _) => {
                self.granted[sort] += grant;
                self.fuel[sort] = grant - 1;
                Ok(())
            }
        }
    }
}

/// A text that refuses to outgrow the limits.
struct MeteredText<'a> {
    text: String,
    meter: &'a Meter,
    next_look: usize,
    obstacle: Option<Limit>,
}

impl fmt::Write for MeteredText<'_> {
    fn write_str(&mut self, piece: &str) -> fmt::Result {
        let length = self.text.len() + piece.len();
        if length >= self.next_look {
            self.next_look = length + BYTE_STRIDE;
            self.obstacle = self.meter.obstacle(piece.len());
            self.obstacle.map_or(Ok(()), |_| Err(fmt::Error))?;
        }
        self.text.write_str(piece)
    }
}

#[doc(hidden)]
impl Env {
    /// An equal share of the steps and match work that are left, for each of some forks.
    pub fn share_of_limits(&self, forks: usize) -> Limits {
        let share = |sort: usize| {
            let bound = Some(self.meter.work[sort]).filter(|bound| *bound != Bound::NONE)?;
            Some(bound.end.saturating_sub(self.meter.done()[sort]) / forks.max(1) as u64)
        };
        Limits {
            work: [0, 1].map(share),
            ..Limits::new()
        }
    }

    /// The steps and the match work so far.
    pub fn work_done(&self) -> [u64; 2] {
        self.meter.done()
    }

    /// Counts work that forks have done within their [shares](Self::share_of_limits).
    pub fn charge(&mut self, work: [u64; 2]) {
        let done = self.meter.done();
        self.meter.granted = [0, 1].map(|sort| done[sort] + work[sort]);
        self.meter.fuel = [0; 2];
    }

    /// Stops here too, if `error` of a fork is a limit that all forks have in common.
    pub fn share_fate(&mut self, error: &crate::Error) -> Result<()> {
        match error.kind() {
            ErrorKind::Limit(limit @ (Limit::Memory(_) | Limit::Interrupt)) => {
                self.meter.stop(*limit).map_err(|_| error.clone())
            }
            _ => Ok(()),
        }
    }

    /// Counts one unit of work.
    #[inline]
    pub fn spend(&mut self, work: Work) -> Result<()> {
        let fuel = &mut self.meter.fuel[work as usize];
        match fuel.checked_sub(1) {
            Some(left) => *fuel = left,
            None => self.meter.refuel(work)?,
        }
        Ok(())
    }

    /// Counts some units of work.
    #[inline]
    pub fn spend_many(&mut self, work: Work, units: u64) -> Result<()> {
        let fuel = &mut self.meter.fuel[work as usize];
        match fuel.checked_sub(units) {
            Some(left) => *fuel = left,
            None => self.meter.overdraw(work, units)?,
        }
        Ok(())
    }

    /// Checks the depth of calls, `frames` of which are on a stack of the caller's own.
    #[inline]
    pub fn check_depth(&mut self, frames: usize) -> Result<()> {
        let Bound { end, given } = self.meter.depth;
        match ((self.depth + frames) as u64) < end {
            true => Ok(()),
            false => self.meter.stop(Limit::Depth(given as usize)),
        }
    }

    /// Tells code that cannot be given the environment whether an interrupt that is in force now has been raised.
    #[doc(hidden)]
    pub fn interrupt_test(&self) -> impl Fn() -> bool + Send + use<> {
        let interrupts = Vec::from_iter(
            self.meter
                .watches
                .iter()
                .flat_map(|all| all.iter())
                .filter_map(|watch| watch.interrupt.clone()),
        );
        move || interrupts.iter().any(Interrupt::is_raised)
    }

    /// Stops if the interrupt has been raised. It is one load, so it can follow anything that may be slow.
    #[inline]
    pub fn check_interrupt(&mut self) -> Result<()> {
        match &self.meter.alarm {
            Some(alarm) if alarm.wants_attention() => self.meter.look_around(0),
            _ => Ok(()),
        }
    }

    /// Says that about `bytes` are going to be allocated, and fails if the limits have no room for them.
    /// Whatever can make a value much larger than its arguments calls this first.
    #[inline]
    pub fn reserve(&mut self, bytes: usize) -> Result<()> {
        self.meter.count_bytes(bytes, bytes)
    }

    /// [Reserves](Self::reserve) room for a list of `length` elements.
    #[inline]
    pub fn reserve_list(&mut self, length: usize) -> Result<()> {
        self.reserve(length.saturating_mul(crate::Pair::BYTES))
    }

    /// Counts the memory of a value that a built-in has just made.
    #[inline]
    pub fn weigh(&mut self, value: &Value) -> Result<()> {
        match self.meter.weighs && !value.is_inert() {
            true => self.meter.count_bytes(new_bytes(value), 0),
            false => Ok(()),
        }
    }

    /// The text that `write` writes, if the limits have room for it. Lists share their parts, so a small
    /// value can have a text of any length.
    pub fn render(
        &mut self,
        write: impl FnOnce(&Self, &mut dyn fmt::Write) -> fmt::Result,
    ) -> Result<String> {
        let mut metered = MeteredText {
            text: String::new(),
            meter: &self.meter,
            next_look: BYTE_STRIDE,
            obstacle: None,
        };
        _ = write(self, &mut metered);
        let MeteredText { text, obstacle, .. } = metered;
        obstacle.map_or(Ok(()), |limit| self.meter.stop(limit))?;
        Ok(text)
    }

    #[inline]
    pub(crate) fn check_room_for_object(&mut self) -> Result<()> {
        match self.object_count() < self.meter.objects {
            true => Ok(()),
            false => self.meter.stop(Limit::Objects(self.meter.objects)),
        }
    }
}

/// About how much of a value is new. Cells that something else holds are not, so the walk along a list costs
/// less than making it did.
fn new_bytes(mut value: &Value) -> usize {
    let mut bytes = 0;
    loop {
        match value {
            Value::Text(text) => return bytes + text.len(),
            Value::Symbol(symbol) => return bytes + symbol.as_str().len(),
            Value::Pair(pair) if pair.holders() == 1 && bytes < BYTE_STRIDE => {
                let (parts, tail) = pair.parts();
                bytes += crate::Pair::BYTES - size_of::<Value>() + size_of_val(parts);
                value = tail.unwrap_or(&Value::Empty);
            }
            _ => return bytes,
        }
    }
}
