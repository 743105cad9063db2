//! The worlds of an environment in an image, with their logs and the states of the readers of those.

use std::any::Any;

use super::{Reader, Writer};
use crate::reader::{self, State};
use crate::world::World;
use crate::{Change, Env, Result, WorldId, portable};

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
            writer.blame(|| self.show(&WorldId(key).into()).to_string());
        });
        writer.put(&(self.world, self.left_worlds.clone(), self.clock.now));
    }

    /// Writes the readers of the log whose states are of type `S`, those of older worlds first. `write` is
    /// also given the reader's state in the nearest superworld that has one.
    #[doc(hidden)]
    pub fn write_readers<'a, S: Any>(
        &'a self,
        writer: &mut Writer,
        mut write: impl FnMut(&mut Writer, &'a S, Option<&'a S>),
    ) {
        let typed = |state: &'a State| state.get::<S>();
        let mut worlds = Vec::from_iter(self.worlds.all.iter());
        worlds.sort_unstable_by_key(|(key, _)| *key);
        let readers = worlds.into_iter().flat_map(|(key, world)| {
            world
                .readers
                .iter()
                .map(move |reader| (WorldId(key), reader))
        });
        let readers = readers
            .filter_map(|(world, reader)| Some((world, reader, typed(reader.state.as_ref()?)?)));
        writer.each(readers, |writer, (world, reader, state)| {
            writer.put(&(world, reader.owner, reader.cursor));
            writer.put(&reader.missed);
            let elder = self
                .lineage(world)
                .skip(1)
                .find_map(|above| self.state_of(above, reader.owner));
            write(writer, state, elder.and_then(typed));
            writer.each(reader.rivals.iter().filter_map(typed), |writer, rival| {
                write(writer, rival, Some(state))
            });
        });
    }

    fn state_of(&self, world: WorldId, owner: crate::ObjectId) -> Option<&State> {
        self.reader(world, owner)?.state.as_ref()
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

    /// Reads what [`Env::write_readers`] has written.
    pub fn read_readers<S: Any + Send + Sync>(
        &mut self,
        mut read: impl FnMut(&mut Self) -> Result<S>,
    ) -> Result<()> {
        self.each(|this| {
            let ((world, owner, cursor), missed) = (this.get()?, this.get()?);
            let mut state = |this: &mut Self| read(this).map(State::new);
            let reader = reader::Reader {
                owner,
                cursor,
                missed,
                state: Some(state(this)?),
                rivals: this.list(state)?,
            };
            let is_new = this.env.reader(world, owner).is_none() && cursor <= this.env.clock.now;
            let held = this
                .env
                .worlds
                .get_mut(world)
                .filter(|_| is_new)
                .map(|world| world.readers.push(reader));
            this.need(held, "a reader of the log of a world")?;
            this.env.note_reads_log(owner);
            Ok(())
        })
    }
}
