//! How objects are kept, beneath the protocol: nothing in here wakes a demon except creation.
//!
//! An object is stored once, with the world it was made in, its *origin*. A world that changes an
//! object it inherited keeps a [`Version`]: a clone that holds only what was changed there. So an
//! object read in its own world costs the same at any depth, and dropping a world costs what it did.

mod contents;
mod create;
mod flavour;
mod membership;
mod read;
mod write;

use smallvec::SmallVec;
use triomphe::Arc;

pub use contents::Contents;
pub use create::NewObject;

use crate::log::Tick;
use crate::options::Customs;
use crate::store::{Arena, Map, Table};
use crate::{
    Env, ErrorKind, LanguageId, ObjectId, Options, Result, Storage, Symbol, Value, Values, WorldId,
};

/// What few objects have lies in sparse tables beside the arena, so that the rest stay small.
#[derive(Clone, Default)]
pub(crate) struct Objects {
    pub(crate) stored: Arena<Stored>,
    details: Table<Arc<Details>>,
    versions: Table<Map<WorldId, Arc<Version>>>,
    memberships: Table<SmallVec<[(ObjectId, Tick); 2]>>,
}

/// An object as its origin has it. The two indexes stay valid: a world takes its objects with it, and
/// a language object in use cannot be deleted.
#[derive(Clone)]
pub(crate) struct Stored {
    origin: u32,
    language: u32,
    slots: Storage,
}

#[derive(Clone, Default)]
struct Details {
    name: Option<Symbol>,
    prototype: Option<ObjectId>,
    /// Slots that were emptied or deleted here, and so no longer come from the prototype.
    masked: Map<Symbol, ()>,
    options: OptionsBySlot,
    reads_log: bool,
}

/// The options of an object, under `None`, and of its slots.
type OptionsBySlot = Map<Option<Symbol>, Options>;

/// What one world has changed in an object that it inherited.
#[derive(Clone, Default)]
struct Version {
    deleted: bool,
    language: Option<LanguageId>,
    slots: Map<Symbol, ChangedSlot>,
    options: OptionsBySlot,
    /// When the object joined each collection here, or `None` if it left.
    memberships: Vec<(ObjectId, Option<Tick>)>,
}

#[derive(Clone)]
struct ChangedSlot {
    /// Its place among the changed slots, which orders those that the origin does not have.
    rank: usize,
    /// `None` if the slot was deleted.
    values: Option<Values>,
}

/// One of the places where a world may find something about an object.
enum Layer<'a> {
    Origin,
    Version(&'a Version),
}

impl Objects {
    /// Shows `visit` every value that an object holds in any world, and answers its prototype.
    pub(crate) fn each_value<'a>(
        &'a self,
        index: u32,
        visit: &mut impl FnMut(&'a Value),
    ) -> Option<ObjectId> {
        self.stored
            .at(index)?
            .1
            .slots
            .each(|_, values| values.iter().for_each(&mut *visit));
        let versions = || {
            self.versions
                .get(index)
                .into_iter()
                .flat_map(Map::unordered)
                .map(|(_, version)| version)
        };
        let changed = versions().flat_map(|version| version.slots.unordered());
        changed
            .filter_map(|(_, slot)| slot.values.as_deref())
            .flatten()
            .for_each(&mut *visit);
        let details = self.details.get(index);
        let options = details
            .map(|details| &details.options)
            .into_iter()
            .chain(versions().map(|version| &version.options));
        options
            .flat_map(Map::unordered)
            .flat_map(|(_, options)| options.held_values())
            .for_each(visit);
        details?.prototype
    }

    /// The collections that an object is in, in any world.
    pub(crate) fn collections_of(&self, index: u32) -> impl Iterator<Item = ObjectId> {
        let versions = self
            .versions
            .get(index)
            .into_iter()
            .flat_map(Map::unordered);
        let joined = versions
            .flat_map(|(_, version)| &version.memberships)
            .filter_map(|(c, tick)| tick.map(|_| *c));
        self.memberships
            .get(index)
            .into_iter()
            .flatten()
            .map(|(collection, _)| *collection)
            .chain(joined)
    }

    pub(crate) fn settle(&mut self) {
        self.stored.settle();
        self.details.settle();
        self.versions.settle();
        self.memberships.settle();
    }
}

impl Env {
    /// Whether the current world has `object`.
    #[inline]
    pub fn exists(&self, object: ObjectId) -> bool {
        self.seen(object).is_some()
    }

    /// The number of objects in all worlds together.
    pub fn object_count(&self) -> usize {
        self.objects.stored.len()
    }

    /// The objects of the current world, oldest first.
    pub fn objects(&self) -> Vec<ObjectId> {
        let all = self.objects.stored.iter().map(|(key, _)| ObjectId(key));
        let mut seen: Vec<_> = all.filter(|&object| self.exists(object)).collect();
        seen.sort_unstable();
        seen
    }

    /// The name that an object was created with.
    pub fn object_name(&self, object: ObjectId) -> Option<&Symbol> {
        self.objects.stored.get(object.0)?;
        self.details(object)?.name.as_ref()
    }

    /// The world that an object was created in.
    pub fn origin(&self, object: ObjectId) -> Result<WorldId> {
        Ok(self.world_at(self.stored(object)?.origin))
    }

    /// The object that this one was cloned from, if the current world still has it.
    pub fn prototype(&self, object: ObjectId) -> Option<ObjectId> {
        self.seen(object)?;
        (self.details(object)?.prototype).filter(|&prototype| self.exists(prototype))
    }

    /// The objects of the current world that were cloned from `prototype`, oldest first.
    pub fn clones(&self, prototype: ObjectId) -> Vec<ObjectId> {
        let mut clones: Vec<_> = (self.objects.details.iter())
            .filter_map(|(index, _)| Some(ObjectId(self.objects.stored.at(index)?.0)))
            .filter(|&object| self.prototype(object) == Some(prototype))
            .collect();
        clones.sort_unstable();
        clones
    }

    #[inline(always)]
    fn seen(&self, object: ObjectId) -> Option<&Stored> {
        let stored = self.objects.stored.get(object.0)?;
        (self.is_native(stored) || self.inherits(object, stored)).then_some(stored)
    }

    #[inline(always)]
    fn stored(&self, object: ObjectId) -> Result<&Stored> {
        match self.seen(object) {
            Some(stored) => Ok(stored),
            None => Err(stale(object)),
        }
    }

    /// What may be customised for an object, as far as a quick look tells. It is everything for one that has
    /// options or a prototype of its own, or that this world has changed.
    #[inline]
    pub(crate) fn customs_of(&self, object: ObjectId) -> Customs {
        let is_simple = |stored: &&Stored| {
            self.details(object)
                .is_none_or(|d| d.options.is_empty() && d.prototype.is_none())
                && (self.is_native(stored) || self.objects.versions.get(object.index()).is_none())
        };
        let Some(stored) = self.objects.stored.get(object.0).filter(is_simple) else {
            return self.customs;
        };
        let mut customs = self.languages.customs_at(stored.language);
        customs.add(self.worlds.customs);
        customs
    }

    /// Fails unless the current world has `object`.
    pub(crate) fn check_object(&self, object: ObjectId) -> Result<()> {
        self.stored(object).map(drop)
    }

    /// Whether the current world is the object's origin.
    #[inline(always)]
    fn is_native(&self, stored: &Stored) -> bool {
        stored.origin == self.world.0.index
    }

    /// A deletion in any superworld counts, however far: deleting is not a slot that a nearer world
    /// could have an opinion on.
    fn inherits(&self, object: ObjectId, stored: &Stored) -> bool {
        let deleted = |layer| matches!(layer, Layer::Version(version) if version.deleted);
        (stored.origin == WorldId::ROOT.0.index || self.descends_from(stored.origin))
            && !self.layers(object, stored).any(deleted)
    }

    /// Where the current world finds things about an object, nearest first.
    #[inline]
    fn layers<'a>(
        &'a self,
        object: ObjectId,
        stored: &Stored,
    ) -> impl Iterator<Item = Layer<'a>> + use<'a> {
        let origin = stored.origin;
        let versions = (!self.is_native(stored))
            .then(|| self.objects.versions.get(object.index()))
            .flatten();
        let mut lineage = self.lineage(self.world);
        let mut origin_alone = versions.is_none().then_some(Layer::Origin);
        std::iter::from_fn(move || match versions {
            None => origin_alone.take(),
            Some(versions) => lineage.find_map(|world| {
                if world.0.index == origin {
                    Some(Layer::Origin)
                } else {
                    Some(Layer::Version(versions.get(&world)?))
                }
            }),
        })
    }

    #[inline]
    fn details(&self, object: ObjectId) -> Option<&Details> {
        self.objects.details.get(object.index()).map(|held| &**held)
    }

    fn details_mut(&mut self, object: ObjectId) -> &mut Details {
        Arc::make_mut(
            self.objects
                .details
                .entry(object.index())
                .get_or_insert_default(),
        )
    }

    /// The current world's clone of an inherited object, made if this is its first change here.
    fn version_mut(&mut self, object: ObjectId) -> &mut Version {
        let versions = self.objects.versions.get(object.index());
        if versions.is_none_or(|versions| versions.get(&self.world).is_none()) {
            self.note_touched(object);
        }
        let versions = self.objects.versions.entry(object.index());
        Arc::make_mut(
            (versions.get_or_insert_default()).get_or_insert_with(self.world, Arc::default),
        )
    }

    pub(crate) fn note_reads_log(&mut self, object: ObjectId) {
        self.details_mut(object).reads_log = true;
    }
}

#[cold]
fn stale(object: ObjectId) -> crate::Error {
    ErrorKind::StaleObject(object).into()
}
