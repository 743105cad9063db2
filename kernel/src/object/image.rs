//! Objects in an image: each as its origin has it, and then what other worlds have changed in it.

use triomphe::Arc;

use super::review::Snapshot;
use super::versions::{ChangedOptions, ChangedSlot, Seen};
use super::{Contents, Details, Stored, Version};
use crate::image::{Portable, Reader, Writer};
use crate::store::Key;
use crate::{
    Env, LanguageId, ObjectId, Result, SlotList, Slots, Storage, Symbol, Values, WorldId, portable,
};

portable! { struct Details { name, prototype, masked, options } without { reads_log } }

portable! { struct Snapshot { contents, options } }
portable! { struct ChangedOptions { set, base, hides_others } }

impl Portable for Version {
    fn write(&self, writer: &mut Writer) {
        writer.put(&self.deleted);
        writer.put(&self.language);
        writer.each(self.slots_in_order(), |writer, (name, slot)| {
            writer.put(&(name.clone(), slot.base.clone(), slot.values.clone()))
        });
        writer.put(&self.options);
        writer.put(&self.memberships);
        writer.put(&self.base_language);
        match &self.seen {
            Seen::Plain => writer.tag(0),
            Seen::Unknown => writer.tag(1),
            Seen::Whole(snapshot) => {
                writer.tag(2);
                writer.put(&**snapshot);
            }
        }
    }

    fn read(reader: &mut Reader<'_>) -> Result<Self> {
        let mut version = Self::default();
        (version.deleted, version.language) = reader.get()?;
        (version.language.into_iter()).try_for_each(|language| reader.use_language(language))?;
        for (name, base, values) in reader.get::<Vec<_>>()? {
            let rank = version.slots.len();
            version
                .slots
                .insert(name, ChangedSlot { rank, values, base });
        }
        if reader.format() == 1 {
            // A world had a copy of all the options of whatever it had set one for.
            for (slot, all) in reader.get::<Vec<_>>()? {
                version
                    .options
                    .insert(slot, ChangedOptions::in_place_of_all(all));
            }
            (version.memberships, version.seen) = (reader.get()?, Seen::Unknown);
        } else {
            (version.options, version.memberships, version.base_language) = reader.get()?;
            version.seen = match reader.tag()? {
                0 => Seen::Plain,
                1 => Seen::Unknown,
                2 => Seen::Whole(Arc::new(reader.get()?)),
                _ => return Err(reader.malformed("what a world saw of an object")),
            };
        }
        (version.options.unordered())
            .for_each(|(_, changed)| reader.env.customs.add(changed.set.customs()));
        Ok(version)
    }
}

impl Portable for Contents {
    fn write(&self, writer: &mut Writer) {
        writer.contents(self.language(), &self.slots);
    }

    fn read(reader: &mut Reader<'_>) -> Result<Self> {
        let language = reader.get()?;
        let read = |reader: &mut Reader<'_>| {
            reader
                .get()
                .map(|slots: Vec<_>| filled(&reader.env, language, &slots))
        };
        let slots = if reader.get()? {
            reader.shared(read)
        } else {
            read(reader)
        }?;
        Ok(Self { language, slots })
    }
}

/// The storage of `language` with just these slots, or a list of them if it has no such.
fn filled(env: &Env, language: LanguageId, slots: &[(Symbol, Values)]) -> Storage {
    let in_blank = env.protocol(language).ok().and_then(|protocol| {
        let mut storage = protocol.blank.clone();
        let names = storage.names();
        match storage.is_fixed() {
            true => (names.len() == slots.len()).then_some(())?,
            false => names.iter().for_each(|name| storage.remove(name)),
        }
        slots
            .iter()
            .all(|(name, values)| storage.put(name, values.clone()))
            .then_some(storage)
    });
    in_blank.unwrap_or_else(|| SlotList::default().with(slots))
}

impl Writer {
    pub(crate) fn slots(&mut self, storage: &Storage) {
        let mut slots = Vec::new();
        storage.each(|name, values| slots.push((name, values)));
        self.each(slots, |writer, (name, values)| {
            writer.put(name);
            writer.put(values);
        });
    }

    fn contents(&mut self, language: LanguageId, storage: &Storage) {
        self.put(&(language, storage.is_shared()));
        match storage.is_shared() {
            true => self.shared_at::<Storage>(storage.address(), |writer| writer.slots(storage)),
            false => self.slots(storage),
        }
    }
}

impl Env {
    pub(crate) fn write_objects(&self, writer: &mut Writer) {
        writer.arena(&self.objects.stored, |writer, key, stored| {
            writer.put(&self.world_at(stored.origin));
            writer.contents(self.languages.at(stored.language), &stored.slots);
            writer.put(&self.details(ObjectId(key)).cloned());
            let memberships = self.objects.memberships.get(key.index).into_iter();
            writer.put(&Vec::from_iter(
                memberships.flat_map(super::Memberships::iter),
            ));
            let versions = self.objects.versions.get(key.index).into_iter();
            let mut versions =
                Vec::from_iter(versions.flat_map(|versions| versions.by_world.unordered()));
            versions.sort_unstable_by_key(|(world, _)| *world);
            writer.each(versions, |writer, (world, version)| {
                writer.put(world);
                writer.put(&**version);
            });
            writer.blame(|| self.show(&ObjectId(key).into()).to_string());
        });
    }
}

impl Reader<'_> {
    pub(crate) fn read_objects(&mut self) -> Result<()> {
        self.env.objects.stored = self.arena(Self::object)?;
        let objects = &mut *self.env.objects;
        for object in Vec::from_iter(objects.stored.iter().map(|(key, _)| crate::ObjectId(key))) {
            objects.enlist_everywhere(object);
        }
        Ok(())
    }

    fn object(&mut self, key: Key) -> Result<Stored> {
        let (origin, Contents { language, slots }) = (self.world()?, self.get()?);
        self.use_language(language)?;
        if let Some(details) = self.get::<Option<Details>>()? {
            self.use_details(key, &details)?;
            *self.env.objects.details.entry(key.index) = Some(Arc::new(details));
        }
        let memberships: Vec<_> = self.get()?;
        if let Some(memberships) = super::Memberships::of(memberships) {
            *self.env.objects.memberships.entry(key.index) = Some(memberships);
        }
        self.each(|reader| reader.version(key))?;
        Ok(Stored {
            origin: origin.0.index,
            language: language.0.index,
            slots,
        })
    }

    pub(super) fn use_details(&mut self, key: Key, details: &Details) -> Result<()> {
        (details.options.unordered())
            .for_each(|(_, options)| self.env.customs.add(options.customs()));
        self.ensure(
            details.prototype.is_none_or(|prototype| prototype.0 < key),
            "a prototype that is older than its clone",
        )
    }

    fn version(&mut self, key: Key) -> Result<()> {
        let (world, version) = (self.world()?, self.get()?);
        let versions = self
            .env
            .objects
            .versions
            .entry(key.index)
            .get_or_insert_default();
        versions.forget(world);
        versions.insert(world, Arc::new(version));
        Ok(())
    }

    fn world(&mut self) -> Result<WorldId> {
        let world = self.get()?;
        self.need(
            self.env.worlds.get(world).map(|_| world),
            "a world that exists",
        )
    }

    pub(super) fn use_language(&mut self, language: LanguageId) -> Result<()> {
        let is_known = self.env.put_to_use(language).is_ok();
        self.ensure(is_known, "the language object of an object")
    }
}
