//! The worlds of an environment in an image, with their logs and the states of the readers of those.

use std::any::Any;

use super::{Reader, Writer};
use crate::plumbing::reader;
use crate::plumbing::{Change, Frozen};
use crate::world::World;
use crate::{Env, Result, WorldId, portable};

portable! { struct Change { object, is_local } }

impl Env {
    pub(super) fn write_worlds(&self, writer: &mut Writer) {
        writer.arena(&self.worlds.all, |writer, key, world| {
            writer.put(&(
                world.name.clone(),
                world.language,
                world.superworlds.to_vec(),
            ));
            writer.put(&world.options);
            writer.put(&world.names);
            writer.each(world.touched.iter(), Writer::put);
            writer.put(&world.log);
            writer.put(&(
                world.moved_at,
                world.options_set_within.clone(),
                world.successors.clone(),
            ));
            writer.blame(|| self.show(&WorldId(key).into()).to_string());
        });
        writer.put(&(self.world, self.left_worlds.clone(), self.clock.now));
    }

    /// Writes the readers of the log whose states are of type `S`, those of older worlds first. `write` is
    /// given each state once, with one that was written before it and is likely to be much the same.
    #[doc(hidden)]
    pub fn write_readers<'a, S: Any>(
        &'a self,
        writer: &mut Writer,
        mut write: impl FnMut(&mut Writer, &'a S, Option<&'a S>),
    ) {
        let mut worlds = Vec::from_iter(self.worlds.all.iter());
        worlds.sort_unstable_by_key(|(key, _)| *key);
        let readers = worlds.into_iter().flat_map(|(key, world)| {
            let readers = world.all_readers().enumerate();
            readers.map(move |(place, reader)| (WorldId(key), place >= world.readers.len(), reader))
        });
        let readers = readers.filter_map(|(world, is_earlier, reader)| {
            Some((
                world,
                is_earlier,
                reader,
                self.state_of(world, reader)
                    .filter(|_| !is_earlier || reader.state.is_some())?
                    .get::<S>()?,
            ))
        });
        let mut put = |writer: &mut Writer, state: &'a S, like| {
            writer.shared(state, |writer| write(writer, state, like))
        };
        writer.each(readers, |writer, (world, is_earlier, reader, state)| {
            writer.put(&(world, reader.owner, reader.cursor));
            writer.put(&reader.missed);
            writer.put(&(is_earlier, reader.in_step_at));
            let mut above = self.lineage(world).skip(1);
            let elder = above.find_map(|above| self.state_in(above, reader.owner)?.get());
            let heritage = || reader.heritage.iter().filter_map(Frozen::get::<S>);
            writer.each(heritage(), |writer, state| put(writer, state, elder));
            put(writer, state, heritage().next().or(elder));
        });
    }
}

impl Reader<'_> {
    pub(super) fn read_worlds(&mut self) -> Result<()> {
        self.env.worlds.all = self.arena(|reader, _| {
            let (name, language, superworlds): (_, _, Vec<_>) = reader.get()?;
            let mut world = World::new(name, language);
            world.superworlds = superworlds.into();
            (world.options, world.names) = reader.get()?;
            world.touched = reader.list(Reader::get)?.into_iter().collect();
            world.log = reader.get()?;
            (world.moved_at, world.options_set_within, world.successors) = match reader.format() {
                1 => {
                    let last = world.log.after(0).next().map_or(0, |entry| entry.tick);
                    (last, Default::default(), Default::default())
                }
                _ => reader.get()?,
            };
            reader.env.worlds.has_successors |= !world.successors.is_empty();
            Ok(world.into())
        })?;
        let mut worlds = Vec::from_iter(
            self.env
                .worlds
                .all
                .iter()
                .map(|(key, world)| (WorldId(key), world.clone())),
        );
        worlds.sort_unstable_by_key(|(id, _)| *id);
        self.ensure(
            worlds.first().is_some_and(|(id, _)| *id == WorldId::ROOT),
            "the root world",
        )?;
        for (id, world) in worlds {
            let is_older = |above: &WorldId| *above < id && self.env.worlds.get(*above).is_some();
            let is_placed = world.superworlds.iter().all(is_older)
                && world.superworlds.is_empty() == (id == WorldId::ROOT);
            self.ensure(is_placed, "superworlds that are older than their subworld")?;
            let is_known = self.env.put_to_use(world.language).is_ok();
            self.ensure(is_known, "the language object of a world")?;
            self.env.place_world(id)?;
        }
        let (current, left, now): (_, Vec<_>, _) = self.get()?;
        self.ensure(
            left.iter()
                .chain([&current])
                .all(|&world| self.env.worlds.get(world).is_some()),
            "a current world that exists",
        )?;
        (self.env.world, self.env.left_worlds) = (current, left);
        self.env.clock = crate::log::Clock::at(now);
        Ok(())
    }

    /// Reads what [`Env::write_readers`] has written. In format 1, a state that a commit or merge had left
    /// was followed by the other worlds' states, which it had yet to take in. Those come as its heritage.
    pub fn read_readers<S: Any + Send + Sync>(
        &mut self,
        mut read: impl FnMut(&mut Self) -> Result<S>,
    ) -> Result<()> {
        self.each(|this| {
            let ((world, owner, cursor), missed) = (this.get()?, this.get()?);
            let (is_earlier, in_step_at) = this.since(2)?;
            let mut frozen = |this: &mut Self| read(this).map(Frozen::new);
            let (state, heritage) = match this.format() {
                1 => (frozen(this)?, this.list(frozen)?),
                _ => {
                    let heritage = this.list(|this| this.shared(&mut frozen))?;
                    (this.shared(frozen)?, heritage)
                }
            };
            let reader = reader::Reader {
                owner,
                cursor,
                missed,
                state: Some(state.0),
                heritage,
                in_step_at,
            };
            let now = this.env.clock.now;
            let readers = this
                .env
                .worlds
                .get_mut(world)
                .and_then(|world| match is_earlier {
                    true => Some(&mut world.tentative.as_mut()?.readers),
                    false => Some(&mut world.readers),
                });
            let held = readers
                .filter(|all| cursor <= now && all.iter().all(|other| other.owner != owner))
                .map(|all| all.push(reader));
            this.need(held, "a reader of the log of a world")?;
            this.env.note_reads_log(owner);
            Ok(())
        })
    }
}
