//! Knowing when a result that was worked out from slots must be worked out again.
//!
//! A result keeps the slots that it has read, each with what that answered. It is good wherever they all answer the
//! same. So it needs no word of any write, and the same test serves after a commit, a rollback or in another world.

use std::collections::HashSet;

use crate::dispatch::Muted;
use crate::log::Tick;
use crate::plumbing::tracking::{Reads, Session};
use crate::store::HASHER;
use crate::{Answer, Call, Env, ObjectId, Request, Result, Symbol, Values, WorldId};

/// What some work has read, and what it found there. See [`Env::depending`].
#[derive(Clone)]
pub struct Dependencies {
    /// In the order in which they were first read.
    inputs: std::sync::Arc<[(Input, Answer)]>,
    /// When and where they last held.
    checked: (Tick, WorldId, Session),
}

#[derive(Clone, PartialEq, Eq, Hash)]
pub(crate) enum Input {
    Slot(ObjectId, Symbol),
    Name(Symbol),
}

/// What the work that is under way has read so far.
#[derive(Clone)]
pub(crate) struct Trace {
    world: WorldId,
    inputs: Vec<Input>,
    /// Whether it has also looked at something that is no input, and so cannot be asked again.
    is_opaque: bool,
}

impl Env {
    /// Runs `work`, and also answers the slots that it has read and the names that it has looked up.
    ///
    /// There are no dependencies, and the result must not be kept, if `work` has listed slots or facts or has looked
    /// into another world. Variables and options are not followed. Calls may nest, and each gets only its own reads.
    ///
    /// ```
    /// # use o3_kernel::*;
    /// let mut env = Env::new();
    /// let pump = env.assert_object(NewObject::new().slot("speed", 10))?;
    /// let (_, read) = env.depending(|env| env.own_values(pump, &"speed".into()))?;
    /// let mut read = read.expect("it has only read a slot");
    ///
    /// env.update_slots(pump, &[("colour".into(), Values::one("red"))])?;
    /// assert!(read.hold(&mut env)?);
    /// env.update_slots(pump, &[("speed".into(), Values::one(20))])?;
    /// assert!(!read.hold(&mut env)?);
    /// # Ok::<(), Error>(())
    /// ```
    pub fn depending<T>(
        &mut self,
        work: impl FnOnce(&mut Self) -> Result<T>,
    ) -> Result<(T, Option<Dependencies>)> {
        let (done, inputs) = self.tracing(work);
        let done = done?;
        let dependencies = inputs.map(|inputs| Dependencies::of(self, inputs));
        Ok((done, dependencies.transpose()?.flatten()))
    }

    /// Tells the reads of a matcher from those around them. A formula that counts facts may have the matcher ask for its
    /// own slot, and that is no cycle.
    pub fn session(&self) -> Session {
        self.session
    }

    /// Says that the work of any [`depending`](Self::depending) under way has seen more than slots and names.
    #[doc(hidden)]
    #[inline]
    pub fn note_opaque(&mut self) {
        if let Some(trace) = &mut self.trace {
            trace.is_opaque = true;
        }
    }

    pub(crate) fn note_input(&mut self, input: impl FnOnce() -> Input) {
        if let Some(trace) = &mut self.trace {
            trace.is_opaque |= trace.world != self.world;
            trace.inputs.push(input());
        }
    }

    /// What `work` has read, unless it is opaque or has failed. Either makes the work further out opaque too.
    fn tracing<T>(
        &mut self,
        work: impl FnOnce(&mut Self) -> Result<T>,
    ) -> (Result<T>, Option<Vec<Input>>) {
        let outer = self.trace.replace(Box::new(Trace {
            world: self.world,
            inputs: Vec::new(),
            is_opaque: false,
        }));
        // Reads are noted only while they are tracked.
        let is_tracked = self.reads.is_some();
        self.reads.get_or_insert_with(Reads::default);
        let mut trace = None;
        let done = self.finally(work, |env| {
            trace = std::mem::replace(&mut env.trace, outer);
            env.reads.take_if(|_| !is_tracked);
        });
        let trace = trace.filter(|trace| done.is_ok() && !trace.is_opaque);
        if trace.is_none() {
            self.note_opaque();
        }
        (done, trace.map(|trace| trace.inputs))
    }

    /// Runs `work` on the inputs of a result. Any failure but a fatal one only means that this is out of date.
    fn asking_again<T>(&mut self, work: impl FnOnce(&mut Self) -> Result<T>) -> Result<Option<T>> {
        match self.tracing(|env| env.muting(Muted::LOOKING, work)) {
            (Err(error), _) if error.is_fatal() => Err(error),
            (done, inputs) => Ok(inputs.and(done.ok())),
        }
    }

    fn moment(&self) -> (Tick, WorldId, Session) {
        (self.clock.now, self.world, self.session)
    }
}

impl Input {
    fn ask(&self, env: &mut Env) -> Result<Answer> {
        match self {
            Self::Slot(object, slot) => env.apply(Call::new(*object, Request::SlotQuery(slot))),
            Self::Name(name) => Ok(env.find_object(name)?.map(Values::one)),
        }
    }
}

impl Dependencies {
    fn of(env: &mut Env, mut inputs: Vec<Input>) -> Result<Option<Self>> {
        let mut seen = HashSet::with_hasher(HASHER);
        inputs.retain(|input| seen.insert(input.clone()));
        let inputs = env.asking_again(|env| {
            let answered = |input: Input| input.ask(env).map(|answer| (input, answer));
            inputs.into_iter().map(answered).collect()
        })?;
        let checked = env.moment();
        Ok(inputs.map(|inputs| Self { inputs, checked }))
    }

    /// Whether all of them answer in the current world what they did. No before or after demon wakes. While nothing
    /// has been written since the last time, this takes constant time.
    pub fn hold(&mut self, env: &mut Env) -> Result<bool> {
        let (tick, world, session) = env.moment();
        // A matcher must hear of all that a result depends on, so each of its sessions reads that once.
        if (tick, world) == (self.checked.0, self.checked.1)
            && (session == Session::NONE || session == self.checked.2)
        {
            return Ok(true);
        }
        let are_same = env.asking_again(|env| {
            for (input, answer) in self.inputs.iter() {
                if input.ask(env)? != *answer {
                    return Ok(false);
                }
            }
            Ok(true)
        })?;
        if are_same == Some(true) {
            self.checked = env.moment();
        }
        Ok(are_same == Some(true))
    }
}
