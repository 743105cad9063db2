//! The change log: which objects each world has changed, and when.
//!
//! An entry names an object and no more. A reader looks at the object as it is now, so entries can be
//! merged, a change that a nearer world hides does no harm, and every flavour is logged alike. Each
//! world has its own log, which goes when the world goes; one clock orders them all.

use std::collections::{HashMap, HashSet};
use std::num::NonZeroU64;

use crate::Result;
use crate::image::{Portable, Reader, Writer};
use crate::store::{HASHER, Stack};
use crate::world::World;
use crate::{Env, ObjectId, WorldId};

/// A moment on the environment's clock.
pub(crate) type Tick = u64;

/// A log is tidied no more often than once in this many entries.
const TIDY_INTERVAL: usize = 64;

#[derive(Clone)]
pub(crate) struct Clock {
    pub(crate) now: Tick,
    /// Nothing has been logged after this.
    pub(crate) logged: Tick,
    /// No world that has subworlds has moved after this.
    pub(crate) moved_above: Tick,
    /// Everything after `since` happened in `world`, so a reader there need not look at other logs.
    world: WorldId,
    since: Tick,
}

impl Clock {
    pub(crate) fn at(now: Tick) -> Self {
        Self {
            now,
            logged: now,
            moved_above: now,
            world: WorldId::ROOT,
            since: now,
        }
    }

    #[inline]
    pub(crate) fn tick(&mut self, world: WorldId) -> Tick {
        if world != self.world {
            (self.world, self.since) = (world, self.now);
        }
        self.now += 1;
        self.now
    }

    pub(crate) fn all_happened_in(&self, world: WorldId, after: Tick) -> bool {
        self.world == world && self.since <= after
    }
}

#[derive(Clone, Default)]
pub(crate) struct Log {
    /// Whether a reader here or in a subworld has ever wanted it. Until then nothing is written.
    pub(crate) watched: bool,
    /// Whether a subworld may have a reader. One that has none starts from the state here, and needs no log.
    pub(crate) is_read_below: bool,
    entries: Stack<Entry>,
    /// How many entries may be written or read before the next tidying, which they pay for.
    credit: usize,
}

#[derive(Clone, Copy)]
pub(crate) struct Entry {
    pub(crate) tick: Tick,
    pub(crate) object: ObjectId,
    /// When the object was created, if that is among the changes that this entry stands for.
    created: Option<NonZeroU64>,
}

impl Portable for Log {
    fn write(&self, writer: &mut Writer) {
        writer.put(&self.watched);
        writer.each(self.entries.iter(), |writer, entry| {
            writer.put(&(
                entry.tick,
                entry.object,
                entry.created.map_or(0, NonZeroU64::get),
            ))
        });
    }

    fn read(reader: &mut Reader<'_>) -> Result<Self> {
        let (watched, entries): (_, Vec<_>) = reader.get()?;
        let entries = entries.into_iter().map(|(tick, object, created)| Entry {
            tick,
            object,
            created: NonZeroU64::new(created),
        });
        Ok(Self {
            watched,
            is_read_below: watched,
            entries: entries.collect(),
            credit: TIDY_INTERVAL,
        })
    }
}

impl Log {
    /// The entries after `tick`, newest first.
    #[inline]
    pub(crate) fn after(&self, tick: Tick) -> impl Iterator<Item = &Entry> {
        (self.entries.iter().rev()).take_while(move |entry| entry.tick > tick)
    }

    /// Goes back to `earlier`, which it was at the moment `since`, and keeps the later entries that it should `keep`.
    pub(crate) fn rewind(&mut self, earlier: Self, since: Tick, keep: impl Fn(&ObjectId) -> bool) {
        let later = Vec::from_iter(
            self.after(since)
                .filter(|entry| keep(&entry.object))
                .copied(),
        );
        *self = earlier;
        later
            .into_iter()
            .rev()
            .for_each(|entry| self.entries.push(entry));
    }

    /// Answers false if the credit is spent.
    #[inline]
    fn charge(&mut self, entries: usize) -> bool {
        let left = self.credit.checked_sub(entries);
        left.map(|left| self.credit = left).is_some()
    }

    #[inline]
    pub(crate) fn clear(&mut self) {
        if self.entries.len() > TIDY_INTERVAL / 2 {
            self.entries = Stack::default();
        }
        while self.entries.pop().is_some() {}
        self.credit = TIDY_INTERVAL;
    }
}

impl Env {
    /// The number of entries in the change logs of all worlds.
    #[doc(hidden)]
    pub fn log_length(&self) -> usize {
        (self
            .worlds
            .all
            .iter()
            .map(|(_, world)| world.log.entries.len()))
        .sum()
    }

    #[inline]
    pub(crate) fn log_change(&mut self, object: ObjectId) {
        self.log_in(self.world, object, false);
    }

    #[inline]
    pub(crate) fn log_creation(&mut self, object: ObjectId) {
        self.log_in(self.world, object, true);
    }

    #[inline]
    pub(crate) fn log_in(&mut self, world: WorldId, object: ObjectId, is_creation: bool) {
        let tick = self.clock.tick(world);
        self.clock.logged = tick;
        let Some(held) = self.worlds.get(world).filter(|held| held.log.watched) else {
            return;
        };
        if !held.subworlds.is_empty() {
            self.clock.moved_above = tick;
        }
        if held.written_by_look.is_none()
            && held
                .tentative
                .as_ref()
                .is_some_and(|looks| looks.is_needed_by(self, object))
        {
            self.keep_tentative(world);
        }
        let Some(World {
            log,
            moved_at,
            written_by_look,
            ..
        }) = self.worlds.unsaved().get_mut(world)
        else {
            return;
        };
        // An entry stays if its change is undone, since it only says that an object may have changed.
        *moved_at = tick;
        if let Some(written) = written_by_look {
            written.push(object);
        }
        if let Some(last) = log.entries.last_mut().filter(|last| last.object == object) {
            last.tick = tick;
            return;
        }
        log.entries.push(Entry {
            tick,
            object,
            created: NonZeroU64::new(tick).filter(|_| is_creation),
        });
        if !log.charge(1) {
            self.tidy_log(world);
        }
    }

    /// Counts `entries` as written or read, and tidies the log when that has been paid for.
    #[inline]
    pub(crate) fn charge_log(&mut self, world: WorldId, entries: usize) {
        if self
            .worlds
            .get_mut(world)
            .is_some_and(|held| !held.log.charge(entries))
        {
            self.tidy_log(world);
        }
    }

    /// Trims a log behind its slowest reader. Of what remains it keeps the last entry of each object,
    /// and none of an object that came and went unseen, so an idle reader holds little memory.
    #[cold]
    fn tidy_log(&mut self, world: WorldId) {
        let family = self.with_descendants(world);
        let readers = family.iter().filter_map(|&w| self.worlds.get(w));
        let cursors = || {
            readers
                .clone()
                .flat_map(World::all_readers)
                .map(|r| r.cursor)
        };
        let (slowest, fastest) = (cursors().min(), cursors().max());
        let Some(held) = self.worlds.get_mut(world) else {
            return;
        };
        let unread: Vec<Entry> = held
            .log
            .after(slowest.unwrap_or(Tick::MAX))
            .copied()
            .collect();

        let mut done = HashSet::with_hasher(HASHER);
        let mut unseen = HashMap::with_hasher(HASHER);
        for entry in &unread {
            if let Some(created) = entry.created.filter(|tick| Some(tick.get()) > fastest) {
                unseen.insert(entry.object, created);
            }
        }
        let is_live = |object: ObjectId| self.objects.stored.get(object.0).is_some();
        let kept: Vec<Entry> = (unread.into_iter())
            .map(|entry| Entry {
                created: unseen.get(&entry.object).copied(),
                ..entry
            })
            .filter(|entry| entry.created.is_none() || is_live(entry.object))
            .filter(|entry| done.insert(entry.object))
            .collect();
        held.log.credit = TIDY_INTERVAL + family.len() + kept.len() * 3 / 4;
        held.log.entries = kept.into_iter().rev().collect();
    }
}
