//! Holding a reader's state, so that a run of many small uses need not look for it, or ask what has happened.
//!
//! The state that was used last lies *at hand*, in the environment and not in its world. A reader that has read
//! everything may also *hold* it. The hold lasts until anything else is logged, any log is read, or the reader lets
//! go. The state is never further away than the environment, since the code between two uses may fork that.

use std::any::Any;
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};

use crate::log::Tick;
use crate::plumbing::reader::Reader;
use crate::unchecked::Held;
use crate::world::World;
use crate::{Env, ErrorKind, ObjectId, Result, WorldId};

/// The state of one reader in one world, whose own place for it is empty meanwhile.
#[derive(Clone, Default)]
pub(crate) struct AtHand {
    of: Option<(WorldId, ObjectId)>,
    /// `None` while the reader is at work.
    state: Option<Held>,
}

impl AtHand {
    pub(crate) fn world(&self) -> Option<WorldId> {
        self.of.map(|(world, _)| world)
    }
}

/// Up to when the state at hand has read the log.
#[derive(Clone, Copy)]
pub(crate) struct Hold {
    /// The hold has ended unless the clock says the same.
    logged: Tick,
    /// Whether no other reader, here or in a subworld, wants to hear of changes.
    is_alone: bool,
}

impl Hold {
    pub(crate) const NONE: Self = Self {
        logged: Tick::MAX,
        is_alone: false,
    };
}

#[doc(hidden)]
impl Env {
    /// Lets `reader`, which has just read the log of the current world, hold its state if that was all there is.
    #[inline]
    pub fn hold(&mut self, reader: ObjectId) {
        let logged = self.clock.logged;
        if self.is_at_hand(reader)
            && let Some(world) = self.worlds.get(self.world)
            && world
                .reader(reader)
                .is_some_and(|own| own.cursor >= logged && own.missed.is_empty())
        {
            let is_alone = world.has_one_reader();
            self.hold = Hold { logged, is_alone };
        }
    }

    /// Whether `reader` still holds its state in the current world.
    #[inline(always)]
    pub fn is_held(&self, reader: ObjectId) -> bool {
        self.hold.logged == self.clock.logged && self.is_at_hand(reader)
    }

    #[inline]
    fn is_at_hand(&self, reader: ObjectId) -> bool {
        self.at_hand.of == Some((self.world, reader))
    }

    /// Goes on with a hold that only changes have ended, if the reader `ignores` all of them.
    #[inline]
    pub fn renew_hold<S: Any>(
        &mut self,
        reader: ObjectId,
        ignores: impl Fn(&Self, &S, ObjectId) -> bool,
    ) -> bool {
        let is_renewed = self.hold.logged != Tick::MAX
            && self.is_at_hand(reader)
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

    /// The state that `reader` left in the current world, without reading anything new.
    #[inline]
    pub fn reader_state<S: Any>(&self, reader: ObjectId) -> Option<&S> {
        match self.is_at_hand(reader) {
            true => self.at_hand.state.as_ref()?.get(),
            false => self.state_in(self.world, reader)?.get(),
        }
    }

    /// The state of `owner` in `world`, unless it has none or is at work.
    #[inline(never)]
    pub(crate) fn state_in(&self, world: WorldId, owner: ObjectId) -> Option<&Held> {
        self.state_of(world, self.reader(world, owner)?)
    }

    /// The state of a reader of `world`, wherever that lies.
    pub(crate) fn state_of<'a>(&'a self, world: WorldId, reader: &'a Reader) -> Option<&'a Held> {
        let at_hand = || {
            self.at_hand
                .state
                .as_ref()
                .filter(|_| self.at_hand.of == Some((world, reader.owner)))
        };
        reader.state.as_ref().or_else(at_hand)
    }

    /// Puts the state at hand back in its world. Whatever copies, replaces or drops a [`Reader`] does this first.
    pub(crate) fn put_away(&mut self) {
        self.release();
        if self.at_hand.of.is_some()
            && let AtHand {
                of: Some((world, owner)),
                state,
            } = std::mem::take(&mut *self.at_hand)
            && let Some(reader) = self.reader_mut(world, owner)
        {
            reader.state = state;
        }
    }

    /// Takes out the state of `reader` in the current world, unless it has none or is at work.
    #[inline]
    pub(crate) fn take_state(&mut self, reader: ObjectId) -> Option<Held> {
        if !self.is_at_hand(reader) {
            self.fetch(reader);
        }
        self.at_hand.state.take()
    }

    #[inline(never)]
    fn fetch(&mut self, owner: ObjectId) {
        self.put_away();
        if let Some(reader) = self.reader_mut(self.world, owner) {
            let state = reader.state.take();
            let of = Some((self.world, owner));
            *self.at_hand = AtHand { of, state };
        }
    }

    /// Runs `work` with the state of `reader` in the current world, and reads nothing. It fails if the reader is at
    /// work already, or has no state here.
    #[inline]
    pub fn with_state<S: Any + Clone + Send + Sync, T>(
        &mut self,
        reader: ObjectId,
        work: impl FnOnce(&mut Self, &mut S) -> Result<T>,
    ) -> Result<T> {
        match self.take_state(reader) {
            Some(state) => self.lend_state(reader, state, work),
            None => Err(busy(reader)),
        }
    }

    /// Runs `work` with a state that has been taken out, and puts that back.
    #[inline]
    pub(crate) fn lend_state<S: Any + Clone + Send + Sync, T>(
        &mut self,
        reader: ObjectId,
        mut held: Held,
        work: impl FnOnce(&mut Self, &mut S) -> Result<T>,
    ) -> Result<T> {
        let world = self.world;
        let result = catch_unwind(AssertUnwindSafe(
            #[inline(always)]
            || match held.own() {
                Some(state) => work(self, state),
                None => Err(busy(reader)),
            },
        ));
        // A panic in a procedure or hook gets here as an error. Any other may have left the state half
        // changed, so the reader starts again from nothing.
        let result = result.unwrap_or_else(|panic| {
            self.put_back(world, reader, Held::new(()));
            resume_unwind(panic)
        });
        match self.at_hand.of == Some((world, reader)) && self.at_hand.state.is_none() {
            true => self.at_hand.state = Some(held),
            false => self.put_back(world, reader, held),
        }
        result
    }

    #[inline(never)]
    fn put_back(&mut self, world: WorldId, owner: ObjectId, state: Held) {
        self.put_away();
        if let Some(reader) = self.reader_mut(world, owner) {
            reader.state = Some(state);
        }
    }

    /// Logs a change. A `reader` that has made the change itself is not told, so without other
    /// readers nothing is written.
    #[inline]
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
            if self.hold.logged == before && self.is_at_hand(owner) {
                self.hold.logged = self.clock.logged;
            }
        }
    }
}

#[cold]
fn busy(reader: ObjectId) -> crate::Error {
    ErrorKind::Busy(reader).into()
}
