//! What worlds have changed in the objects that they inherit.

use smallvec::SmallVec;
use triomphe::Arc;

use super::Contents;
use super::review::Snapshot;
use crate::log::Tick;
use crate::store::Map;
use crate::{LanguageId, ObjectId, Options, Symbol, Values, WorldId};

/// Up to this many worlds are each asked whether they are ancestors. For more, the lineage is walked.
pub(super) const FEW: usize = 6;

/// What one world has changed in an object that it inherited.
#[derive(Clone, Default)]
pub(super) struct Version {
    /// If it is deleted here, what it was at that time.
    pub(super) deleted: Option<Contents>,
    pub(super) language: Option<LanguageId>,
    /// The language object that the world saw before it gave the object another. Format 1 does not have it.
    pub(super) base_language: Option<LanguageId>,
    pub(super) slots: Map<Symbol, ChangedSlot>,
    /// The options of the object, under `None`, and of its slots.
    pub(super) options: Map<Option<Symbol>, ChangedOptions>,
    pub(super) seen: Seen,
    /// When the object joined each collection here, or `None` if it left.
    pub(super) memberships: Vec<(ObjectId, Option<Tick>)>,
}

#[derive(Clone)]
pub(super) struct ChangedSlot {
    /// Its place among the changed slots, which orders those that the origin does not have.
    pub(super) rank: usize,
    /// `None` if the slot was deleted.
    pub(super) values: Option<Values>,
    /// What the world saw before it first changed the slot.
    pub(super) base: Option<Values>,
}

/// The options that a world has set on an object or slot.
#[derive(Clone, Default)]
pub(super) struct ChangedOptions {
    pub(super) set: Options,
    /// What the world saw for each of those before it first set it.
    pub(super) base: Options,
    /// Whether the superworlds' other options are gone too, as they are when the slot is deleted.
    pub(super) hides_others: bool,
}

impl ChangedOptions {
    pub(super) fn in_place_of_all(set: Options) -> Self {
        Self {
            set,
            base: Options::new(),
            hides_others: true,
        }
    }

    /// `seen` is what the world sees now.
    pub(super) fn add(&mut self, options: &Options, seen: &Options) {
        let (old, new) = (self.set.names(), options.names());
        let first_set =
            seen.only(|name| new.binary_search(name).is_ok() && old.binary_search(name).is_err());
        self.base = std::mem::take(&mut self.base).overridden_by(&first_set);
        self.set = std::mem::take(&mut self.set).overridden_by(options);
    }

    /// The options that result, if the superworlds have `others`.
    pub(super) fn over(&self, others: Options) -> Options {
        match self.hides_others {
            true => self.set.clone(),
            false => others.overridden_by(&self.set),
        }
    }
}

/// What a world saw of an object before it changed it, for its flavour to [review](super::review) a merge.
#[derive(Clone, Default)]
pub(super) enum Seen {
    /// Nothing need be kept: the world has only written slots, which no flavour checked.
    #[default]
    Plain,
    Whole(Arc<Snapshot>),
    /// It comes from an image of format 1.
    Unknown,
}

/// The versions of one object.
#[derive(Clone, Default)]
pub(super) struct Versions {
    pub(super) by_world: Map<WorldId, Arc<Version>>,
    /// Once there are many versions: who has changed each slot, and under `None` who has deleted the
    /// object. So an object that every world changes can still be read quickly in its other slots.
    authors: Option<Arc<Map<Option<Symbol>, Authors>>>,
}

#[derive(Clone)]
enum Authors {
    Few(SmallVec<[WorldId; 2]>),
    Many(usize),
}

impl Versions {
    /// The worlds that have changed `slot`, or without one those that have deleted the object, if they are
    /// known to be few.
    #[inline]
    pub(super) fn authors(&self, slot: Option<&Symbol>) -> Option<&[WorldId]> {
        match self.authors.as_ref()?.get(&slot.cloned()) {
            None => Some(&[]),
            Some(Authors::Few(worlds)) => Some(worlds),
            Some(Authors::Many(_)) => None,
        }
    }

    pub(super) fn of(&mut self, world: WorldId) -> &mut Version {
        if self.authors.is_none() && self.by_world.len() >= FEW {
            self.authors = Some(Arc::default());
            for (world, version) in Vec::from_iter(self.by_world.unordered().cloned()) {
                version
                    .subjects()
                    .for_each(|subject| self.note(subject, world));
            }
        }
        Arc::make_mut(self.by_world.get_or_insert_with(world, Arc::default))
    }

    /// Gives a world that has no version this one.
    pub(super) fn insert(&mut self, world: WorldId, version: Arc<Version>) {
        self.of(world);
        (version.subjects()).for_each(|subject| self.note(subject, world));
        self.by_world.insert(world, version);
    }

    /// `base` is what the world sees now.
    pub(super) fn change(
        &mut self,
        world: WorldId,
        slot: &Symbol,
        base: Option<Values>,
        values: Option<Values>,
    ) {
        let slots = &mut self.of(world).slots;
        let rank = slots.len();
        slots
            .get_or_insert_with(slot.clone(), || ChangedSlot {
                rank,
                values: None,
                base,
            })
            .values = values;
        if slots.len() > rank {
            self.note(Some(slot.clone()), world);
        }
    }

    pub(super) fn delete(&mut self, world: WorldId, contents: Contents) {
        self.forget(world);
        self.of(world).deleted = Some(contents);
        self.note(None, world);
    }

    pub(super) fn forget(&mut self, world: WorldId) {
        let Some((version, authors)) = self.by_world.remove(&world).zip(self.authors.as_mut())
        else {
            return;
        };
        let authors = Arc::make_mut(authors);
        for subject in version.subjects() {
            match authors.get_mut(&subject) {
                Some(Authors::Few(worlds)) if worlds.len() > 1 => {
                    worlds.retain(|held| *held != world)
                }
                Some(Authors::Many(count @ 2..)) => *count -= 1,
                _ => drop(authors.remove(&subject)),
            }
        }
    }

    #[inline]
    fn note(&mut self, subject: Option<Symbol>, world: WorldId) {
        if let Some(authors) = &mut self.authors {
            match Arc::make_mut(authors)
                .get_or_insert_with(subject, || Authors::Few(SmallVec::new()))
            {
                Authors::Few(worlds) if worlds.len() < FEW => worlds.push(world),
                Authors::Many(count) => *count += 1,
                few => *few = Authors::Many(FEW + 1),
            }
        }
    }
}

impl Version {
    /// The changed slots, in the order of their first change.
    pub(super) fn slots_in_order(&self) -> Vec<&(Symbol, ChangedSlot)> {
        let mut slots = Vec::from_iter(self.slots.unordered());
        slots.sort_by_key(|(_, slot)| slot.rank);
        slots
    }
    fn subjects(&self) -> impl Iterator<Item = Option<Symbol>> {
        let slots = self.slots.unordered().map(|(name, _)| Some(name.clone()));
        slots.chain(self.deleted.as_ref().map(|_| None))
    }
}
