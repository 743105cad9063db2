//! How objects are kept, beneath the protocol: nothing in here wakes a demon except creation.
//!
//! An object is stored once, with the world it was made in, its *origin*. A world that changes an
//! object it inherited keeps a [`Version`]: a clone that holds only what was changed there. So an
//! object read in its own world costs the same at any depth, and dropping a world costs what it did.

mod contents;
mod create;
mod flavour;
mod fold;
mod image;
mod membership;
mod options;
mod read;
mod review;
mod roster;
mod successor;
mod tentative;
mod versions;
mod view;
mod whole;
mod write;

use smallvec::SmallVec;
use triomphe::Arc;

pub use contents::Contents;
pub use create::NewObject;
pub use fold::Base;
pub use membership::Collections;
pub(crate) use membership::Memberships;
use tentative::LIMBO;
pub(crate) use tentative::Tentative;
use versions::{FEW, Version, Versions};

use crate::language::Protocol;
use crate::lineage::Lineage;
use crate::options::Customs;
use crate::store::{Arena, Map, Table};
use crate::{Env, ErrorKind, ObjectId, Options, Result, Storage, Symbol, Value, Values, WorldId};

/// What few objects have lies in sparse tables beside the arena, so that the rest stay small.
#[derive(Clone, Default)]
pub(crate) struct Objects {
    pub(crate) stored: Arena<Stored>,
    details: Table<Arc<Details>>,
    versions: Table<Versions>,
    memberships: Table<Memberships>,
    rosters: Table<roster::Roster>,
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
    /// The options of the object, under `None`, and of its slots.
    options: Map<Option<Symbol>, Options>,
    reads_log: bool,
}

/// One of the places where a world may find something about an object.
enum Layer<'a> {
    Origin,
    Version(&'a Version),
}

enum Layers<'a> {
    /// Versions by depth, and whether the origin is still to come after them.
    Listed(SmallVec<[(usize, &'a Version); FEW]>, bool),
    Walked(&'a Versions, Lineage<'a>, u32),
}

impl<'a> Iterator for Layers<'a> {
    type Item = Layer<'a>;

    #[inline]
    fn next(&mut self) -> Option<Layer<'a>> {
        match self {
            Self::Listed(versions, has_origin) => match versions.pop() {
                Some((_, version)) => Some(Layer::Version(version)),
                None => std::mem::take(has_origin).then_some(Layer::Origin),
            },
            Self::Walked(versions, lineage, origin) => {
                lineage.find_map(|world| match world.0.index == *origin {
                    true => Some(Layer::Origin),
                    false => Some(Layer::Version(versions.by_world.get(&world)?)),
                })
            }
        }
    }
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
                .flat_map(|versions| versions.by_world.unordered())
                .map(|(_, version)| version)
        };
        let changed = versions().flat_map(|version| version.slots.unordered());
        changed
            .filter_map(|(_, slot)| slot.values.as_deref())
            .flatten()
            .for_each(&mut *visit);
        let details = self.details.get(index);
        let own = details
            .into_iter()
            .flat_map(|details| details.options.unordered());
        let changed = versions().flat_map(|version| version.options.unordered());
        own.map(|(_, options)| options)
            .chain(changed.map(|(_, changed)| &changed.set))
            .flat_map(Options::held_values)
            .for_each(visit);
        details?.prototype
    }

    /// The collections that an object is in, in any world.
    pub(crate) fn collections_of(&self, index: u32) -> impl Iterator<Item = ObjectId> {
        let versions = self
            .versions
            .get(index)
            .into_iter()
            .flat_map(|versions| versions.by_world.unordered());
        let joined = versions
            .flat_map(|(_, version)| &version.memberships)
            .filter_map(|(c, tick)| tick.map(|_| *c));
        self.memberships
            .get(index)
            .into_iter()
            .flat_map(Memberships::iter)
            .map(|(collection, _)| collection)
            .chain(joined)
    }

    /// Brings back an object that has been erased, under its old id.
    pub(crate) fn put_back(
        &mut self,
        object: ObjectId,
        stored: Stored,
        memberships: Option<Memberships>,
    ) {
        self.stored.put_back(object.0, stored);
        *self.memberships.entry(object.index()) = memberships;
    }

    /// Writes a cell of an object that is stored as a row, and answers what that held.
    #[inline]
    pub(crate) fn replace_cell(
        &mut self,
        object: ObjectId,
        position: usize,
        values: Values,
    ) -> Option<Values> {
        let row = self.stored.get_mut(object.0)?.slots.row_mut()?;
        row.edit(|cells| Some(std::mem::replace(cells.get_mut(position)?, values)))
    }

    pub(crate) fn settle(&mut self) {
        self.stored.settle();
        self.details.settle();
        self.versions.settle();
        self.memberships.settle();
        self.rosters.settle();
    }
}

impl Env {
    /// Whether the current world has `object`.
    #[inline(always)]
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

    /// An object that has no options or prototype of its own, and that this world has not changed.
    #[inline(always)]
    fn simple(&self, object: ObjectId) -> Option<&Stored> {
        let stored = self.objects.stored.get(object.0)?;
        let is_bare = |details: &Details| details.options.is_empty() && details.prototype.is_none();
        (self.details(object).is_none_or(is_bare) && self.has_no_versions(object, stored))
            .then_some(stored)
    }

    /// The protocol of a [simple](Self::simple) object of the current world.
    #[inline(always)]
    pub(crate) fn simple_protocol(&self, object: ObjectId) -> Option<&Arc<Protocol>> {
        let stored = self
            .simple(object)
            .filter(|stored| self.is_native(stored) || self.inherits(object, stored))?;
        self.languages.protocol_at(stored.language)
    }

    /// What may be customised for an object, as far as a quick look tells. It is everything for one that
    /// is not [simple](Self::simple).
    #[inline]
    pub(crate) fn customs_of(&self, object: ObjectId) -> Customs {
        let Some(stored) = self.simple(object) else {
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

    /// Whether it is plain that the current world sees the object as its origin does.
    #[inline(always)]
    fn has_no_versions(&self, object: ObjectId, stored: &Stored) -> bool {
        self.is_native(stored) || self.objects.versions.get(object.index()).is_none()
    }

    /// A deletion in any superworld counts, however far: deleting is not a slot that a nearer world
    /// could have an opinion on.
    fn inherits(&self, object: ObjectId, stored: &Stored) -> bool {
        let is_deleted =
            |layer| matches!(layer, Layer::Version(version) if version.deleted.is_some());
        (stored.origin == WorldId::ROOT.0.index
            || stored.origin != LIMBO && self.descends_from(stored.origin))
            && self
                .objects
                .versions
                .get(object.index())
                .is_none_or(|versions| {
                    !self
                        .layers_of(versions, versions.authors(None), stored)
                        .any(is_deleted)
                })
    }

    /// Where the current world finds things about an object, nearest first.
    #[inline]
    fn layers<'a>(&'a self, object: ObjectId, stored: &Stored) -> Layers<'a> {
        self.layers_for(object, stored, None)
    }

    /// Like [`layers`](Self::layers), but those that say nothing about `slot` may be left out.
    #[inline]
    fn layers_for<'a>(
        &'a self,
        object: ObjectId,
        stored: &Stored,
        slot: Option<&Symbol>,
    ) -> Layers<'a> {
        match self
            .objects
            .versions
            .get(object.index())
            .filter(|_| !self.is_native(stored))
        {
            None => Layers::Listed(SmallVec::new(), true),
            Some(versions) => self.layers_of(
                versions,
                slot.and_then(|slot| versions.authors(Some(slot))),
                stored,
            ),
        }
    }

    /// The versions of `authors`, or of all worlds, that the current world sees, and the origin.
    #[inline]
    fn layers_of<'a>(
        &'a self,
        versions: &'a Versions,
        authors: Option<&[WorldId]>,
        stored: &Stored,
    ) -> Layers<'a> {
        let line = self
            .line()
            .filter(|_| authors.is_some() || versions.by_world.len() <= FEW);
        let Some(line) = line else {
            return Layers::Walked(versions, self.lineage(self.world), stored.origin);
        };
        let mut seen = SmallVec::<[(usize, &Version); FEW]>::new();
        let mut consider = |world, version: &'a Version| {
            seen.extend(self.depth_on(line, world).map(|depth| (depth, version)))
        };
        match authors {
            Some(authors) => authors
                .iter()
                .filter_map(|world| Some((world, versions.by_world.get(world)?)))
                .for_each(|(world, version)| consider(*world, version)),
            None => versions
                .by_world
                .unordered()
                .for_each(|(world, version)| consider(*world, version)),
        }
        seen.sort_unstable_by_key(|(depth, _)| *depth);
        Layers::Listed(seen, true)
    }

    #[inline(always)]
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

    fn version_in(&self, world: WorldId, object: ObjectId) -> Option<&Version> {
        self.objects.stored.get(object.0)?;
        Some(
            self.objects
                .versions
                .get(object.index())?
                .by_world
                .get(&world)?,
        )
    }

    /// Whether the current world has an object just as the root has it, as far as what is stored goes.
    #[doc(hidden)]
    pub fn is_as_in_root(&self, object: ObjectId) -> bool {
        self.seen(object).is_some_and(|stored| {
            stored.origin == WorldId::ROOT.0.index
                && self
                    .layers(object, stored)
                    .all(|layer| matches!(layer, Layer::Origin))
        })
    }

    /// Whether any world has changed or deleted an object that it inherits.
    #[doc(hidden)]
    pub fn has_versions(&self, object: ObjectId) -> bool {
        self.objects.stored.get(object.0).is_some()
            && self.objects.versions.get(object.index()).is_some()
    }

    /// Whether any world has changed a slot or an option of an object that it inherits, and still has the object.
    #[doc(hidden)]
    pub fn is_changed_below(&self, object: ObjectId) -> bool {
        let versions = self
            .objects
            .versions
            .get(object.index())
            .filter(|_| self.exists_anywhere(object));
        let mut versions = versions
            .into_iter()
            .flat_map(|all| all.by_world.unordered());
        versions.any(|(_, version)| {
            version.deleted.is_none() && !(version.slots.is_empty() && version.options.is_empty())
        })
    }

    /// Whether any world has `object`.
    #[doc(hidden)]
    pub fn exists_anywhere(&self, object: ObjectId) -> bool {
        self.objects.stored.get(object.0).is_some()
    }

    /// The current world's clone of an inherited object, made if this is its first change here.
    fn version_mut(&mut self, object: ObjectId) -> &mut Version {
        let world = self.world;
        self.versions_mut(object).of(world)
    }

    /// The versions of an object that the current world is about to change.
    fn versions_mut(&mut self, object: ObjectId) -> &mut Versions {
        let versions = self.objects.versions.get(object.index());
        if versions.is_none_or(|versions| versions.by_world.get(&self.world).is_none()) {
            self.note_touched(object);
        }
        self.objects
            .versions
            .entry(object.index())
            .get_or_insert_default()
    }

    /// Changes a slot of an inherited object in the current world.
    fn change_inherited(
        &mut self,
        object: ObjectId,
        slot: &Symbol,
        values: Option<Values>,
    ) -> Result<()> {
        if self.may_validate(object) {
            self.remember_base(object)?;
        }
        let (world, base) = (self.world, self.stored_slot(object, slot)?.cloned());
        self.versions_mut(object).change(world, slot, base, values);
        Ok(())
    }

    pub(crate) fn reads_log(&self, object: ObjectId) -> bool {
        self.details(object)
            .is_some_and(|details| details.reads_log)
    }

    pub(crate) fn note_reads_log(&mut self, object: ObjectId) {
        self.details_mut(object).reads_log = true;
    }
}

#[cold]
fn stale(object: ObjectId) -> crate::Error {
    ErrorKind::StaleObject(object).into()
}
