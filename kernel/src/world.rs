//! Worlds as the store keeps them: creating, entering and deleting them.

use smallvec::{SmallVec, smallvec};
use triomphe::Arc;

use crate::lineage::Line;
use crate::log::{Log, Tick};
use crate::object::Tentative;
use crate::options::Customs;
use crate::plumbing::reader::Reader;
use crate::store::{Arena, Map, Stack};
use crate::{
    Call, Entity, Env, ErrorKind, LanguageId, ObjectId, Options, Request, Result, Symbol, WorldId,
    setting,
};

#[derive(Clone)]
pub(crate) struct Worlds {
    pub(crate) all: Arena<Arc<World>>,
    names: im::OrdMap<Symbol, WorldId>,
    /// What the options of any world customise. If nothing, no lineage is walked in search of them.
    pub(crate) customs: Customs,
    /// Whether any object has ever had a successor. If not, none is looked for.
    pub(crate) has_successors: bool,
}

#[derive(Clone)]
pub(crate) struct World {
    pub(crate) name: Option<Symbol>,
    pub(crate) language: LanguageId,
    pub(crate) options: Options,
    /// Those of its options that were set while it was current. They are among what it has done, and a commit
    /// takes them along.
    pub(crate) options_set_within: Options,
    pub(crate) superworlds: SmallVec<[WorldId; 1]>,
    /// All ancestors, nearest first. Kept only with several superworlds; one is simply followed.
    pub(crate) ancestors: Vec<WorldId>,
    pub(crate) line: Option<Line>,
    pub(crate) subworlds: im::OrdSet<WorldId>,
    pub(crate) names: Map<Symbol, ObjectId>,
    /// The objects made or cloned here, with some that have gone since. The root keeps no such list,
    /// because it is never dropped and never differs from itself.
    pub(crate) touched: Stack<ObjectId>,
    touched_limit: usize,
    pub(crate) log: Log,
    pub(crate) readers: SmallVec<[Reader; 1]>,
    /// When it last did anything that a reader here or in a subworld must take in.
    pub(crate) moved_at: Tick,
    /// The objects that have become one with another here, each with that other.
    pub(crate) successors: Map<ObjectId, ObjectId>,
    pub(crate) tentative: Option<Box<Tentative>>,
    /// While a look is at work here, the objects that it has changed.
    pub(crate) written_by_look: Option<Vec<ObjectId>>,
}

/// A description of a world to create.
#[derive(Clone, Default)]
#[must_use]
pub struct NewWorld {
    name: Option<Symbol>,
    superworlds: SmallVec<[WorldId; 1]>,
    language: Option<LanguageId>,
    options: Options,
    call_options: Options,
}

impl NewWorld {
    /// A world without a name, directly under the root.
    pub fn new() -> Self {
        Self::default()
    }

    /// A world that can be found by `name`, directly under the root.
    pub fn named(name: impl Into<Symbol>) -> Self {
        Self {
            name: Some(name.into()),
            ..Self::default()
        }
    }

    /// Adds a superworld. Of those equally near, the first given wins.
    pub fn under(mut self, superworld: WorldId) -> Self {
        if !self.superworlds.contains(&superworld) {
            self.superworlds.push(superworld);
        }
        self
    }

    /// Sets the language object. Without one it is that of the first superworld.
    pub fn language(mut self, language: LanguageId) -> Self {
        self.language = Some(language);
        self
    }

    /// Gives the world standing options, which hold for all objects in it and in its subworlds.
    pub fn options(mut self, options: Options) -> Self {
        self.options = options;
        self
    }

    /// Gives options for the creation alone. With [`delete`](Options::delete), a world of the same
    /// name is deleted first; without, it is an error.
    pub fn with(mut self, options: Options) -> Self {
        self.call_options = options;
        self
    }
}

impl World {
    pub(crate) fn new(name: Option<Symbol>, language: LanguageId) -> Self {
        Self {
            name,
            language,
            options: Options::new(),
            superworlds: SmallVec::new(),
            ancestors: Vec::new(),
            line: None,
            subworlds: im::OrdSet::new(),
            names: Map::default(),
            touched: Stack::default(),
            touched_limit: 0,
            log: Log::default(),
            readers: SmallVec::new(),
            options_set_within: Options::new(),
            moved_at: 0,
            successors: Map::default(),
            tentative: None,
            written_by_look: None,
        }
    }
}

impl Worlds {
    pub(crate) fn new() -> Self {
        let name = Symbol::new("root");
        let mut all = Arena::default();
        all.insert(Arc::new(World {
            line: Some(Line::default().extended(WorldId::ROOT.0.index)),
            ..World::new(Some(name.clone()), LanguageId::STANDARD)
        }));
        Self {
            all,
            names: im::OrdMap::unit(name, WorldId::ROOT),
            customs: Customs::NONE,
            has_successors: false,
        }
    }

    #[inline]
    pub(crate) fn get(&self, world: WorldId) -> Option<&World> {
        self.all.get(world.0).map(|held| &**held)
    }

    #[inline]
    pub(crate) fn get_mut(&mut self, world: WorldId) -> Option<&mut World> {
        #[cold]
        #[inline(never)]
        fn copy(held: &mut Arc<World>) {
            Arc::make_mut(held);
        }
        let held = self.all.get_mut(world.0)?;
        if !held.is_unique() {
            copy(held);
        }
        Arc::get_mut(held)
    }

    #[inline]
    pub(crate) fn checked(&self, world: WorldId) -> Result<&World> {
        (self.get(world)).ok_or_else(|| ErrorKind::StaleWorld(world).into())
    }

    pub(crate) fn checked_mut(&mut self, world: WorldId) -> Result<&mut World> {
        (self.get_mut(world)).ok_or_else(|| ErrorKind::StaleWorld(world).into())
    }
}

impl Env {
    /// The world that operations act on.
    #[inline]
    pub fn current_world(&self) -> WorldId {
        self.world
    }

    /// Runs `work` with `world` as the current world.
    #[inline(always)]
    pub fn within<T>(
        &mut self,
        world: WorldId,
        work: impl FnOnce(&mut Self) -> Result<T>,
    ) -> Result<T> {
        let (outer, height) = (self.world, self.left_worlds.len());
        if world != outer {
            self.worlds.checked(world)?;
        }
        self.left_worlds.push(outer);
        self.world = world;
        self.finally(work, |env| {
            env.left_worlds.truncate(height);
            // `work` may have popped the outer world and deleted it.
            if env.world != outer {
                env.world = env.worlds.get(outer).map_or(WorldId::ROOT, |_| outer);
            }
        })
    }

    /// Makes `world` current until [`pop_world`](Self::pop_world).
    #[inline]
    pub fn push_world(&mut self, world: WorldId) -> Result<()> {
        self.worlds.checked(world)?;
        self.left_worlds
            .push(std::mem::replace(&mut self.world, world));
        Ok(())
    }

    /// Makes `world` current in place of the one that is. Unless that is the root, it does not wait to be so again.
    #[doc(hidden)]
    pub fn switch_world(&mut self, world: WorldId) -> Result<()> {
        if self.left_worlds.is_empty() {
            return self.push_world(world);
        }
        self.worlds.checked(world)?;
        self.world = world;
        Ok(())
    }

    /// Returns to the world that was current before the last push, and answers the one that is left.
    pub fn pop_world(&mut self) -> Option<WorldId> {
        Some(std::mem::replace(&mut self.world, self.left_worlds.pop()?))
    }

    /// The world called `name`. The root is called `root`.
    pub fn find_world(&self, name: impl Into<Symbol>) -> Option<WorldId> {
        self.worlds.names.get(&name.into()).copied()
    }

    /// The name that a world was created with.
    pub fn world_name(&self, world: WorldId) -> Option<&Symbol> {
        self.worlds.get(world)?.name.as_ref()
    }

    /// The language object of a world.
    pub fn world_language(&self, world: WorldId) -> Result<LanguageId> {
        Ok(self.worlds.checked(world)?.language)
    }

    /// The worlds directly under `world`, oldest first.
    pub fn subworlds(&self, world: WorldId) -> Result<Vec<WorldId>> {
        Ok(self
            .worlds
            .checked(world)?
            .subworlds
            .iter()
            .copied()
            .collect())
    }

    /// Adds to the standing options of a world. An option that it had already takes the new value.
    pub fn add_world_options(&mut self, world: WorldId, options: &Options) -> Result<()> {
        let is_current = world == self.world;
        let held = self.worlds.checked_mut(world)?;
        held.options = held.options.clone().overridden_by(options);
        if is_current {
            held.options_set_within = held.options_set_within.clone().overridden_by(options);
        }
        self.worlds.customs.add(options.customs());
        self.customs.add(options.customs());
        if self.may_change_views(options) {
            for below in self.with_descendants(world) {
                let objects = match below == world {
                    true => self.within(world, |env| Ok(env.objects()))?,
                    false => self
                        .worlds
                        .checked(below)?
                        .touched
                        .iter()
                        .copied()
                        .collect(),
                };
                objects
                    .into_iter()
                    .for_each(|object| self.log_in(below, object, false));
            }
        }
        Ok(())
    }

    /// Whether the options of a world may make any object look otherwise in the current one than in `other`.
    #[doc(hidden)]
    pub fn may_see_otherwise(&self, other: WorldId) -> bool {
        let has_options = |id: &WorldId| {
            (self.worlds.get(*id)).is_some_and(|world| self.may_change_views(&world.options))
        };
        let is_apart = |id| self.lineage(other).all(|above| above != id);
        // What comes after `other` on a line lies above it.
        let end = self.line().map(|_| other);
        self.lineage(self.world)
            .take_while(|&id| Some(id) != end)
            .filter(has_options)
            .any(is_apart)
    }

    fn may_change_views(&self, options: &Options) -> bool {
        let steering = setting::INHERIT.bit
            | setting::INHERIT_THROUGH.bit
            | setting::TO_INHERIT.bit
            | setting::COMBINE_VALUES.bit;
        !options.is_empty()
            && (self.customs.operations & crate::Operation::READS != 0
                || options.customs().settings & steering != 0)
    }

    /// Creates a world, through the protocol of its language object. If that fails, no world is left
    /// and none has been replaced.
    pub fn assert_world(&mut self, new: NewWorld) -> Result<WorldId> {
        let namesake = (new.name.as_ref()).and_then(|name| Some((name, self.find_world(name)?)));
        let Some((name, old)) = namesake else {
            return self.guarded(|env| env.assert_fresh_world(&new));
        };
        let is_below = |world: &&WorldId| self.lineage(**world).any(|above| above == old);
        if let Some(&below) = new.superworlds.iter().find(is_below) {
            let (world, superworld) = (name.clone(), self.world_label(below));
            return Err(ErrorKind::WorldCycle { world, superworld }.into());
        }
        let (entity, name) = (Entity::World, name.clone());
        let taken = ErrorKind::NameTaken { entity, name };
        if self.setting(old, None, &setting::DELETE, &new.call_options)? != Some(true) {
            return Err(taken.into());
        }
        self.transaction(|env| {
            env.apply(Call::new(old, Request::WorldDestroy).with_options(&new.call_options))?;
            match env.worlds.get(old) {
                Some(_) => Err(taken.into()),
                None => env.assert_fresh_world(&new),
            }
        })
    }

    fn assert_fresh_world(&mut self, new: &NewWorld) -> Result<WorldId> {
        let superworlds = match new.superworlds.is_empty() {
            true => smallvec![WorldId::ROOT],
            false => new.superworlds.clone(),
        };
        (superworlds.iter()).try_for_each(|&above| self.worlds.checked(above).map(drop))?;
        let language = new.language.unwrap_or(self.world_language(superworlds[0])?);
        self.put_to_use(language)?;

        let world = WorldId(self.worlds.all.insert(Arc::new(World {
            superworlds,
            options: new.options.clone(),
            ..World::new(new.name.clone(), language)
        })));
        self.place_world(world)?;
        let born =
            self.give_birth(Call::new(world, Request::WorldAssert).with_options(&new.call_options));
        if born.is_err() && self.worlds.get(world).is_some() {
            self.unstore_world(world)?;
        }
        born.map(|()| world)
    }

    /// Works out the lineage of a world that is new, and lets its superworlds and the fast path know of it.
    pub(crate) fn place_world(&mut self, id: WorldId) -> Result<()> {
        let World {
            superworlds,
            name,
            options,
            ..
        } = self.worlds.checked(id)?;
        let (superworlds, name, customs) = (superworlds.clone(), name.clone(), options.customs());
        let line = match superworlds[..] {
            [] => Some(Line::default().extended(id.0.index)),
            [only] => self
                .worlds
                .checked(only)?
                .line
                .as_ref()
                .map(|line| line.extended(id.0.index)),
            _ => None,
        };
        let ancestors = self.ancestors_through(&superworlds);
        let world = self.worlds.checked_mut(id)?;
        (world.line, world.ancestors) = (line, ancestors);
        for above in superworlds {
            self.worlds.checked_mut(above)?.subworlds.insert(id);
        }
        self.worlds.names.extend(name.map(|name| (name, id)));
        self.worlds.customs.add(customs);
        self.customs.add(customs);
        Ok(())
    }

    /// Deletes a world and all under it, with everything that they made or changed.
    pub(crate) fn unstore_world(&mut self, world: WorldId) -> Result<()> {
        self.worlds.checked(world)?;
        let doomed = self.with_descendants(world);
        let in_use = (self.left_worlds.iter().copied())
            .chain([self.world, WorldId::ROOT])
            .find(|used| doomed.binary_search(used).is_ok());
        if let Some(used) = in_use {
            let (entity, name) = (Entity::World, self.world_label(used));
            return Err(ErrorKind::InUse { entity, name }.into());
        }
        if self
            .at_hand
            .world()
            .is_some_and(|world| doomed.binary_search(&world).is_ok())
        {
            self.put_away();
        }
        for &id in doomed.iter().rev() {
            if self
                .worlds
                .get(id)
                .is_some_and(|world| world.tentative.is_some())
            {
                self.keep_tentative(id);
            }
            let Some(world) = self.worlds.all.get(id.0).cloned() else {
                continue;
            };
            (world.touched.iter().rev()).for_each(|&object| self.forget_in(id, object));
            self.worlds.all.remove(id.0);
            for &above in &world.superworlds {
                if let Some(above) = self.worlds.get_mut(above) {
                    above.subworlds.remove(&id);
                    above.log.is_read_below &= !above.subworlds.is_empty();
                }
            }
            if let Some(name) = &world.name {
                self.worlds.names.remove(name);
            }
        }
        Ok(())
    }

    /// Notes that the current world has made or cloned `object`.
    #[inline]
    pub(crate) fn note_touched(&mut self, object: ObjectId) {
        if self.world != WorldId::ROOT {
            self.worlds.save_if_armed();
            self.list_as_touched(object);
        }
    }

    /// The list may have objects that are gone, so it need not be undone for one that is new.
    pub(crate) fn list_as_touched(&mut self, object: ObjectId) {
        if let Some(world) = self.worlds.unsaved().get_mut(self.world) {
            if world.touched.len() > world.touched_limit + 64 {
                let is_live = |object: &ObjectId| self.objects.stored.get(object.0).is_some();
                world.touched = world.touched.iter().copied().filter(is_live).collect();
                world.touched_limit = 2 * world.touched.len();
            }
            world.touched.push(object);
        }
    }

    pub(crate) fn world_at(&self, index: u32) -> WorldId {
        (self.worlds.all.at(index)).map_or(WorldId::ROOT, |(key, _)| WorldId(key))
    }

    fn world_label(&self, world: WorldId) -> Symbol {
        (self.world_name(world).cloned()).unwrap_or_else(|| world.to_string().into())
    }
}
