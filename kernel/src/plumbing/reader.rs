//! Readers of the change log, and the state that each keeps per world.
//!
//! A reader is any object, a rule system for one. In a world where it has no state it is told to look at
//! everything. `heritage.rs` lets it start from its state in a superworld instead.

use std::any::Any;
use std::collections::HashMap;

use smallvec::SmallVec;

use crate::log::Tick;
use crate::plumbing::Frozen;
use crate::store::HASHER;
use crate::unchecked::Held;
use crate::world::World;
use crate::{Env, ErrorKind, ObjectId, Result, WorldId};

/// Up to this many changes, repeats are found by looking and not by hashing.
const FEW: usize = 16;

pub(crate) type State = Held;

#[derive(Clone)]
pub(crate) struct Reader {
    pub(crate) owner: ObjectId,
    pub(crate) cursor: Tick,
    /// `None` while the reader is at work, or its state is [at hand](crate::plumbing::hold).
    pub(crate) state: Option<State>,
    /// The states in other worlds that this one was made from.
    pub(crate) heritage: Vec<Frozen>,
    /// When those were last found to be current.
    pub(crate) in_step_at: Option<Tick>,
    /// Changes that it has yet to see, and that no log here has.
    pub(crate) missed: Vec<Change>,
}

/// What a reader has not seen yet.
#[derive(Debug, PartialEq, Eq)]
#[doc(hidden)]
pub enum News {
    /// It has seen nothing so far, and must look at whatever concerns it.
    Everything,
    /// There is none.
    Nothing,
    /// These objects may have come, changed or gone. Each is here once, in the order of last change.
    Changes(Vec<Change>),
}

/// An object that may have changed.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
#[doc(hidden)]
pub struct Change {
    /// The object.
    pub object: ObjectId,
    /// Whether the current world changed it itself, and not only a superworld.
    pub is_local: bool,
}

impl Change {
    /// A change of `object` that the current world has inherited, or knew of already.
    pub fn inherited(object: ObjectId) -> Self {
        Self {
            object,
            is_local: false,
        }
    }

    /// A change that the current world has made to `object`.
    pub fn local(object: ObjectId) -> Self {
        Self {
            object,
            is_local: true,
        }
    }
}

impl World {
    #[inline]
    pub(crate) fn reader(&self, owner: ObjectId) -> Option<&Reader> {
        self.readers.iter().find(|reader| reader.owner == owner)
    }

    /// Whether only one reader follows its log, now and if looks are undone.
    #[inline]
    pub(crate) fn has_one_reader(&self) -> bool {
        self.readers.len() == 1 && !self.is_read_below() && self.tentative.is_none()
    }

    #[inline]
    fn is_read_below(&self) -> bool {
        self.log.is_read_below && !self.subworlds.is_empty()
    }

    /// Its readers, and those that it has again if its looks are undone.
    pub(crate) fn all_readers(&self) -> impl Iterator<Item = &Reader> {
        let before = self
            .tentative
            .iter()
            .flat_map(|tentative| &tentative.readers);
        self.readers.iter().chain(before)
    }
}

impl Env {
    /// Runs `work` with the state of `reader` in the current world and the changes since its last call
    /// there. Those changes count as seen from then on, whatever `work` answers.
    ///
    /// The state forks with the environment and goes with its world. It is cloned on the first call
    /// in a subworld or fork, so it should be made of [`store`](crate::store) containers. `work` may
    /// use the environment freely, but calling this again for the same reader is an error.
    ///
    /// ```
    /// # use o3_kernel::{Env, NewObject, plumbing::News};
    /// let mut env = Env::new();
    /// let auditor = env.assert_object(NewObject::new())?;
    /// let read = |env: &mut Env| env.read_log(auditor, |_, _: &mut (), news| Ok(news));
    /// assert_eq!(read(&mut env)?, News::Everything);
    ///
    /// let pump = env.assert_object(NewObject::new())?;
    /// assert!(matches!(read(&mut env)?, News::Changes(changes) if changes[0].object == pump));
    /// assert_eq!(read(&mut env)?, News::Nothing);
    /// # Ok::<(), o3_kernel::Error>(())
    /// ```
    #[inline]
    #[doc(hidden)]
    pub fn read_log<S: Any + Clone + Default + Send + Sync, T>(
        &mut self,
        reader: ObjectId,
        work: impl FnOnce(&mut Self, &mut S, News) -> Result<T>,
    ) -> Result<T> {
        self.release();
        let (held, news) = match self.state_and_news(reader)? {
            (Some(state), news) if state.get::<S>().is_some() => (state, news),
            _ => (Held::new(S::default()), News::Everything),
        };
        self.lend_state(reader, held, |env, state| work(env, state, news))
    }

    /// Succeeds if the reader `ignores` all its news. The log is then emptied, unless it has other readers.
    #[inline(never)]
    pub(crate) fn skip_news<S: Any>(
        &mut self,
        owner: ObjectId,
        ignores: impl Fn(&Self, &S, ObjectId) -> bool,
    ) -> Option<()> {
        let world = self.worlds.get(self.world)?;
        let reader = world.reader(owner)?;
        let state = self.reader_state(owner)?;
        (self.clock.all_happened_in(self.world, reader.cursor)).then_some(())?;
        for entry in world.log.after(reader.cursor) {
            ignores(self, state, entry.object).then_some(())?;
        }
        let world = self.worlds.get_mut(self.world)?;
        if world.has_one_reader() {
            world.log.clear();
        }
        let mut readers = world.readers.iter_mut();
        readers.find(|reader| reader.owner == owner)?.cursor = self.clock.now;
        Some(())
    }

    #[inline]
    pub(crate) fn reader_mut(&mut self, world: WorldId, owner: ObjectId) -> Option<&mut Reader> {
        let readers = &mut self.worlds.get_mut(world)?.readers;
        readers.iter_mut().find(|reader| reader.owner == owner)
    }

    fn state_and_news(&mut self, owner: ObjectId) -> Result<(Option<State>, News)> {
        self.check_object(owner)?;
        let now = self.clock.now;
        let state = self.take_state(owner);
        let Some(reader) = self.reader_mut(self.world, owner) else {
            self.enrolled(owner);
            return Ok((None, News::Everything));
        };
        let state = state.ok_or_else(|| ErrorKind::Busy(owner))?;
        let cursor = std::mem::replace(&mut reader.cursor, now);
        let missed = std::mem::take(&mut reader.missed);
        let changes = match cursor >= self.clock.logged {
            true => missed,
            false => self.changes_after(cursor, missed),
        };
        let news = match changes.is_empty() {
            true => News::Nothing,
            false => News::Changes(changes),
        };
        Ok((Some(state), news))
    }

    /// The reader `owner` of the current world, made if there is none, with all that is logged so far behind it.
    pub(crate) fn enrolled(&mut self, owner: ObjectId) -> &mut Reader {
        if !self.reads_log(owner) {
            self.note_reads_log(owner);
        }
        self.put_away();
        self.watch_lineage();
        let cursor = self.clock.now;
        let world = self
            .worlds
            .get_mut(self.world)
            .expect("the current world exists");
        let known = world
            .readers
            .iter()
            .position(|reader| reader.owner == owner);
        let place = known.unwrap_or_else(|| {
            world.readers.push(Reader {
                owner,
                cursor,
                state: None,
                heritage: Vec::new(),
                in_step_at: None,
                missed: Vec::new(),
            });
            world.readers.len() - 1
        });
        world.readers[place].cursor = cursor;
        &mut world.readers[place]
    }

    #[inline]
    pub(crate) fn reader(&self, world: WorldId, owner: ObjectId) -> Option<&Reader> {
        self.worlds.get(world)?.reader(owner)
    }

    pub(crate) fn watch_lineage(&mut self) {
        let mut above = SmallVec::<[WorldId; 4]>::new();
        if let Some(world) = self.worlds.get_mut(self.world) {
            world.log.watched = true;
            above.extend(world.superworlds.iter().copied());
        }
        while let Some(world) = above.pop() {
            if self.worlds.get(world).is_some_and(|w| !w.log.is_read_below)
                && let Some(world) = self.worlds.get_mut(world)
            {
                (world.log.watched, world.log.is_read_below) = (true, true);
                above.extend(world.superworlds.iter().copied());
            }
        }
    }

    /// `unlogged`, and then what the logs of the current lineage hold after `cursor`.
    fn changes_after(&mut self, cursor: Tick, unlogged: Vec<Change>) -> Vec<Change> {
        let here = self.world;
        let mut newest_first = Vec::new();
        let mut read = SmallVec::<[(WorldId, usize); 2]>::new();
        let logged = |world| {
            self.worlds
                .get(world)
                .into_iter()
                .flat_map(|held| held.log.after(cursor))
        };
        if self.clock.all_happened_in(here, cursor) {
            logged(here).for_each(|entry| newest_first.push(Change::local(entry.object)));
            read.push((here, newest_first.len()));
        } else {
            let mut timed = Vec::new();
            for world in self.lineage(here) {
                let (before, is_local) = (timed.len(), world == here);
                timed.extend(logged(world).map(|entry| {
                    (
                        entry.tick,
                        Change {
                            object: entry.object,
                            is_local,
                        },
                    )
                }));
                read.push((world, timed.len() - before));
            }
            timed.sort_unstable_by_key(|(tick, _)| std::cmp::Reverse(*tick));
            newest_first.extend(timed.into_iter().map(|(_, change)| change));
        }
        for &(world, entries) in read.iter().filter(|(_, entries)| *entries > 0) {
            let now = self.clock.now;
            match self.worlds.get_mut(world) {
                Some(held)
                    if !held.is_read_below()
                        && held.all_readers().all(|reader| reader.cursor == now) =>
                {
                    held.log.clear()
                }
                _ => self.charge_log(world, entries),
            }
        }
        newest_first.extend(unlogged.iter().rev());
        last_of_each(newest_first)
    }

    /// Forgets the states of a reader that has been deleted from its origin.
    pub(crate) fn drop_readers(&mut self, owner: ObjectId, origin: WorldId) {
        self.put_away();
        for world in self.with_descendants(origin) {
            if let Some(world) = self.worlds.get_mut(world) {
                world.readers.retain(|reader| reader.owner != owner);
                if let Some(tentative) = &mut world.tentative {
                    tentative.readers.retain(|reader| reader.owner != owner);
                }
            }
        }
    }
}

/// One change for each object, oldest first. It is local if any of them was.
pub(crate) fn last_of_each(mut newest_first: Vec<Change>) -> Vec<Change> {
    if newest_first.len() < 2 {
        return newest_first;
    }
    let mut kept = 0;
    let mut places = HashMap::with_hasher(HASHER);
    for index in 0..newest_first.len() {
        let change = newest_first[index];
        let place = if newest_first.len() <= FEW {
            let mut earlier = newest_first[..kept].iter();
            earlier
                .position(|held| held.object == change.object)
                .unwrap_or(kept)
        } else {
            *places.entry(change.object).or_insert(kept)
        };
        if place == kept {
            newest_first[kept] = change;
            kept += 1;
        }
        newest_first[place].is_local |= change.is_local;
    }
    newest_first.truncate(kept);
    newest_first.reverse();
    newest_first
}
