//! What a look has done in a subworld, kept so that it can be undone.
//!
//! To answer a question in a subworld, a rule system catches up there, and that may delete and create
//! conclusions. If a superworld then changes, the subworld must go on as if nobody had looked. So a look
//! works *tentatively*. Its work is undone when a superworld has moved. It is kept as soon as rules act in the
//! subworld, or a write there may depend on it.

use std::collections::HashSet;

use smallvec::SmallVec;
use triomphe::Arc;

use super::{Details, Objects, Stored, Version};
use crate::image::{Reader as ImageReader, Writer};
use crate::log::{Log, Tick};
use crate::plumbing::reader::Reader;
use crate::store::{Map, Stack};
use crate::{Contents, Env, ObjectId, Result, Value, WorldId};

/// The origin of an object that a look has deleted from its own world. No world sees it, and its id is
/// not given out again.
pub(super) const LIMBO: u32 = u32::MAX;

/// A world as it was before the looks since it last did anything else.
#[derive(Clone)]
pub(crate) struct Tentative {
    /// When the first of them began.
    since: Tick,
    pub(crate) readers: SmallVec<[Reader; 1]>,
    log: Log,
    touched: Stack<ObjectId>,
    successors: Map<ObjectId, ObjectId>,
    /// The objects that they have changed, oldest change first.
    priors: im::Vector<(ObjectId, Prior)>,
    changed: Map<ObjectId, ()>,
    has_created: bool,
}

impl Tentative {
    fn extend(&mut self, priors: Vec<(ObjectId, Prior)>) {
        for (object, prior) in priors {
            self.changed.insert(object, ());
            self.has_created |= matches!(prior, Prior::Nothing);
            self.priors.push_back((object, prior));
        }
    }

    /// Whether an object that has just been written is one that the looks have changed, or may refer to one that
    /// they have created.
    pub(crate) fn is_needed_by(&self, env: &Env, object: ObjectId) -> bool {
        let may_refer = |value: &Value| match value {
            Value::Object(other) => self.changed.get(other).is_some(),
            other => matches!(other, Value::Pair(_)),
        };
        let refers = |contents: Contents| {
            contents
                .slots()
                .any(|(_, values)| values.iter().any(may_refer))
        };
        self.changed.get(&object).is_some()
            || self.has_created && env.contents(object).is_ok_and(refers)
    }
}

/// What a world had of an object.
#[derive(Clone)]
enum Prior {
    Nothing,
    Own(Contents, Option<Arc<Details>>, Vec<(ObjectId, Tick)>),
    Inherited(Option<Arc<Version>>),
}

impl Env {
    /// Runs a look in the current world, which is not the root.
    #[doc(hidden)]
    pub fn tentatively<T>(&mut self, look: impl FnOnce(&mut Self) -> Result<T>) -> Result<T> {
        let (here, since) = (self.world, self.clock.now);
        self.watch_lineage();
        self.put_away();
        let world = self.worlds.checked_mut(here)?;
        if world.written_by_look.is_some() {
            return look(self);
        }
        world.written_by_look = Some(Vec::new());
        if world.tentative.is_none() {
            world.tentative = Some(Box::new(Tentative {
                since,
                readers: world.readers.clone(),
                log: world.log.clone(),
                touched: world.touched.clone(),
                successors: world.successors.clone(),
                priors: im::Vector::new(),
                changed: Map::default(),
                has_created: false,
            }));
        }
        let before = Objects::clone(&self.objects);
        self.finally(look, |env| env.note_priors(here, before))
    }

    fn note_priors(&mut self, here: WorldId, before: Objects) {
        let written = self
            .worlds
            .get_mut(here)
            .and_then(|world| world.written_by_look.take());
        let mut written = written.unwrap_or_default();
        written.sort_unstable();
        written.dedup();
        let prior = |object: ObjectId| match before.stored.get(object.0) {
            None => Prior::Nothing,
            Some(stored) if stored.origin == here.0.index => Prior::Own(
                Contents {
                    language: self.languages.at(stored.language),
                    slots: stored.slots.clone(),
                },
                before.details.get(object.index()).cloned(),
                (before.memberships.get(object.index()))
                    .map_or(Vec::new(), |all| all.iter().collect()),
            ),
            Some(_) => {
                let versions = before.versions.get(object.index());
                Prior::Inherited(versions.and_then(|all| all.by_world.get(&here)).cloned())
            }
        };
        let priors = Vec::from_iter(written.into_iter().map(|object| (object, prior(object))));
        if let Some(tentative) = self.worlds.get_mut(here).and_then(|w| w.tentative.as_mut()) {
            tentative.extend(priors);
        }
        drop(before);
        self.objects.settle();
    }

    /// Whether a look is at work in the current world.
    #[inline]
    pub(crate) fn is_tentative(&self) -> bool {
        (self.worlds.get(self.world)).is_some_and(|world| world.written_by_look.is_some())
    }

    /// Lets what looks have done in `world` stand.
    #[cold]
    pub(crate) fn keep_tentative(&mut self, world: WorldId) {
        let tentative = self
            .worlds
            .get_mut(world)
            .and_then(|world| world.tentative.take());
        for (object, _) in tentative.into_iter().flat_map(|tentative| tentative.priors) {
            if self.is_in_limbo(object) {
                self.erase_from(world, object);
            }
        }
    }

    /// Undoes what looks have done in the current world, if a superworld has moved since.
    #[doc(hidden)]
    pub fn undo_outdated_looks(&mut self) {
        let since =
            (self.worlds.get(self.world)).and_then(|world| Some(world.tentative.as_ref()?.since));
        if since.is_some_and(|since| since < self.last_move_above(self.world)) {
            self.undo_looks();
        }
    }

    /// Undoes what looks have done in the current world since it last did anything else.
    #[doc(hidden)]
    pub fn undo_looks(&mut self) {
        self.put_away();
        let here = self.world;
        let world = self
            .worlds
            .get_mut(here)
            .filter(|world| world.written_by_look.is_none());
        let Some((before, world)) = world.and_then(|world| Some((world.tentative.take()?, world)))
        else {
            return;
        };

        // The writes that have come between the looks stay.
        let is_other = |object: &ObjectId| before.changed.get(object).is_none();
        let mut listed = HashSet::<_>::from_iter(before.touched.iter().copied());
        let touched = std::mem::replace(&mut world.touched, before.touched);
        for &object in touched
            .iter()
            .filter(|&object| is_other(object) && listed.insert(*object))
        {
            world.touched.push(object);
        }
        world.log.rewind(before.log, before.since, is_other);
        (world.readers, world.successors) = (before.readers, before.successors);
        for (object, prior) in before.priors.into_iter().rev() {
            self.restore(object, prior);
            self.objects.enlist_everywhere(object);
        }
        self.note_move(here);
    }

    fn restore(&mut self, object: ObjectId, prior: Prior) {
        let (here, index) = (self.world, object.index());
        let Some(stored) = self.objects.stored.get_mut(object.0) else {
            return;
        };
        match prior {
            Prior::Nothing => self.erase_from(here, object),
            Prior::Own(Contents { language, slots }, details, memberships) => {
                *stored = Stored {
                    origin: here.0.index,
                    language: language.0.index,
                    slots,
                };
                *self.objects.details.entry(index) = details;
                *self.objects.memberships.entry(index) = super::Memberships::of(memberships);
            }
            Prior::Inherited(version) => {
                self.forget_in(here, object);
                if let Some(version) = version {
                    let versions = self.objects.versions.entry(index).get_or_insert_default();
                    versions.insert(here, version);
                }
            }
        }
    }

    pub(super) fn is_in_limbo(&self, object: ObjectId) -> bool {
        (self.objects.stored.get(object.0)).is_some_and(|stored| stored.origin == LIMBO)
    }

    fn erase_from(&mut self, origin: WorldId, object: ObjectId) {
        if let Some(stored) = self.objects.stored.get_mut(object.0) {
            stored.origin = origin.0.index;
        }
        self.erase(object);
    }

    /// Writes what can be undone in each world, except the readers, which go with the others.
    pub(crate) fn write_tentatives(&self, writer: &mut Writer) {
        let worlds = self.worlds.all.iter();
        let tentatives = worlds.filter_map(|(key, world)| Some((key, world.tentative.as_ref()?)));
        writer.each(tentatives, |writer, (key, tentative)| {
            writer.put(&(WorldId(key), tentative.since, tentative.log.clone()));
            writer.each(tentative.touched.iter(), Writer::put);
            writer.put(&tentative.successors);
            writer.each(&tentative.priors, |writer, (object, prior)| {
                writer.put(&(*object, self.is_in_limbo(*object)));
                match prior {
                    Prior::Nothing => writer.tag(0),
                    Prior::Own(contents, details, memberships) => {
                        writer.tag(1);
                        writer.put(contents);
                        writer.put(&details.as_deref().cloned());
                        writer.put(memberships);
                    }
                    Prior::Inherited(None) => writer.tag(2),
                    Prior::Inherited(Some(version)) => {
                        writer.tag(3);
                        writer.put(&**version);
                    }
                }
            });
        });
    }
}

impl ImageReader<'_> {
    pub(crate) fn read_tentatives(&mut self) -> Result<()> {
        self.each(|reader| {
            let (world, since, log): (WorldId, _, _) = reader.get()?;
            let mut tentative = Tentative {
                since,
                readers: SmallVec::new(),
                log,
                touched: reader.list(ImageReader::get)?.into_iter().collect(),
                successors: reader.get()?,
                priors: im::Vector::new(),
                changed: Map::default(),
                has_created: false,
            };
            tentative.extend(reader.list(Self::prior)?);
            let held = reader
                .env
                .worlds
                .get_mut(world)
                .filter(|_| world != WorldId::ROOT);
            let held = held.map(|world| world.tentative = Some(Box::new(tentative)));
            reader.need(held, "a subworld that exists")
        })
    }

    fn prior(&mut self) -> Result<(ObjectId, Prior)> {
        let (object, is_in_limbo): (ObjectId, bool) = self.get()?;
        if is_in_limbo && let Some(stored) = self.env.objects.stored.get_mut(object.0) {
            stored.origin = LIMBO;
        }
        let prior = match self.tag()? {
            0 => Prior::Nothing,
            1 => {
                let (contents, details): (Contents, Option<Details>) = self.get()?;
                self.use_language(contents.language)?;
                details
                    .iter()
                    .try_for_each(|details| self.use_details(object.0, details))?;
                Prior::Own(contents, details.map(Arc::new), self.get()?)
            }
            2 => Prior::Inherited(None),
            3 => Prior::Inherited(Some(Arc::new(self.get()?))),
            _ => return Err(self.malformed("what a world had of an object")),
        };
        Ok((object, prior))
    }
}
