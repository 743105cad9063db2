//! Holding a reader's state, so that a run of many small uses need not ask each time what has happened.
//!
//! A reader that has read everything may *hold* its state. The hold lasts until anything else is logged, any log
//! is read, or the reader lets go. While it lasts, a use costs one comparison and the checking out. The state stays in
//! its world meanwhile, since the code between two uses may fork the environment or open a subworld.

use std::any::Any;

use crate::log::Tick;
use crate::unchecked::Held;
use crate::world::World;
use crate::{Env, ErrorKind, ObjectId, Result, WorldId};

/// Who holds its state, in which world, and up to when that has read the log.
#[derive(Clone, Copy)]
pub(crate) struct Hold {
    reader: ObjectId,
    world: WorldId,
    /// The hold has ended unless the clock says the same.
    logged: Tick,
    /// Whether no other reader, here or in a subworld, wants to hear of changes.
    is_alone: bool,
}

impl Hold {
    pub(crate) const NONE: Self = Self {
        reader: ObjectId(WorldId::ROOT.0),
        world: WorldId::ROOT,
        logged: Tick::MAX,
        is_alone: false,
    };
}

#[doc(hidden)]
impl Env {
    /// Lets `reader` hold its state in the current world, if it has read all there is.
    #[inline]
    pub fn hold(&mut self, reader: ObjectId) {
        let (world, logged) = (self.world, self.clock.logged);
        if let Some(held) = self.worlds.get(world)
            && let Some(own) = held.reader(reader)
            && own.cursor >= logged
            && own.missed.is_empty()
        {
            self.hold = Hold {
                reader,
                world,
                logged,
                is_alone: held.has_one_reader(),
            };
        }
    }

    /// Whether `reader` still holds its state in the current world.
    #[inline(always)]
    pub fn is_held(&self, reader: ObjectId) -> bool {
        self.hold.logged == self.clock.logged && self.has_held(reader)
    }

    #[inline(always)]
    fn has_held(&self, reader: ObjectId) -> bool {
        self.hold.reader == reader && self.hold.world == self.world
    }

    /// Goes on with a hold that only changes have ended, if the reader `ignores` all of them.
    #[inline]
    pub fn renew_hold<S: Any>(
        &mut self,
        reader: ObjectId,
        ignores: impl Fn(&Self, &S, ObjectId) -> bool,
    ) -> bool {
        let is_renewed = self.hold.logged != Tick::MAX
            && self.has_held(reader)
            && self.skip_news(reader, ignores).is_some();
        if is_renewed {
            self.hold.logged = self.clock.logged;
        }
        is_renewed
    }

    /// Ends the hold, whoever has it.
    #[inline]
    pub fn release(&mut self) {
        self.hold.logged = Tick::MAX;
    }

    /// Runs `work` with the state of `reader` in the current world, and reads nothing. It fails if the reader is at
    /// work already, or has no state here.
    #[inline(always)]
    pub fn with_state<S: Any + Clone + Send + Sync, T>(
        &mut self,
        reader: ObjectId,
        work: impl FnOnce(&mut Self, &mut S) -> Result<T>,
    ) -> Result<T> {
        let own = self.reader_mut(self.world, reader);
        match own.and_then(|own| own.state.take()) {
            Some(state) => self.lend_state(reader, state, work),
            None => Err(busy(reader)),
        }
    }

    /// Runs `work` with a state that has been checked out, and puts that back.
    #[inline(always)]
    pub(crate) fn lend_state<S: Any + Clone + Send + Sync, T>(
        &mut self,
        reader: ObjectId,
        mut held: Held,
        work: impl FnOnce(&mut Self, &mut S) -> Result<T>,
    ) -> Result<T> {
        // A panic in a procedure or hook gets here as an error. Any other may have left the state half
        // changed, so the reader starts again from nothing.
        let (world, state) = (self.world, std::cell::Cell::new(None));
        self.finally(
            |env| {
                let result = match held.own() {
                    Some(state) => work(env, state),
                    None => Err(busy(reader)),
                };
                state.set(Some(held));
                result
            },
            |env| {
                let state = state.take().unwrap_or_else(|| {
                    env.release();
                    Held::new(())
                });
                if let Some(reader) = env.reader_mut(world, reader) {
                    reader.state = Some(state);
                }
            },
        )
    }

    /// Logs a change. A `reader` that has made the change itself is not told, so without other
    /// readers nothing is written.
    #[inline(always)]
    pub(crate) fn log_past(
        &mut self,
        reader: Option<ObjectId>,
        object: ObjectId,
        is_creation: bool,
    ) {
        match reader {
            Some(reader) if self.hold.is_alone && self.is_held(reader) => {}
            _ => self.log_for_others(reader, object, is_creation),
        }
    }

    #[inline(never)]
    fn log_for_others(&mut self, reader: Option<ObjectId>, object: ObjectId, is_creation: bool) {
        if reader.is_some()
            && self
                .worlds
                .get(self.world)
                .is_some_and(World::has_one_reader)
        {
            return;
        }
        let before = self.clock.logged;
        self.log_in(self.world, object, is_creation);
        // A reader with earlier news to read meets this entry too, which does no harm.
        let now = self.clock.now;
        if let Some(owner) = reader
            && let Some(own) = self.reader_mut(self.world, owner)
            && own.cursor >= before
        {
            own.cursor = now;
            if self.hold.logged == before && self.has_held(owner) {
                self.hold.logged = self.clock.logged;
            }
        }
    }
}

#[cold]
fn busy(reader: ObjectId) -> crate::Error {
    ErrorKind::Busy(reader).into()
}
