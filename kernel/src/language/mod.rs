//! Language objects: named tables of kernel operations, made and changed at run time.

mod backing;
mod builder;
mod image;
mod protocol;

use triomphe::Arc;

pub use builder::LanguageObject;
pub(crate) use protocol::Protocol;

use crate::options::Customs;
use crate::slots::SlotList;
use crate::store::Arena;
use crate::{Entity, Env, ErrorKind, Hook, LanguageId, ObjectId, Options, Result, Symbol, Value};

#[derive(Clone)]
pub(crate) struct Languages {
    pub(crate) all: Arena<Language>,
    names: im::OrdMap<Symbol, LanguageId>,
}

#[derive(Clone)]
pub(crate) struct Language {
    /// What the language object says itself.
    given: Arc<LanguageObject>,
    /// That, with all that it derives worked in.
    protocol: Arc<Protocol>,
}

impl Languages {
    pub(crate) fn new() -> Self {
        let given = LanguageObject::new("standard").storage(SlotList::default());
        let protocol = Protocol::standard(&given);
        let names = im::OrdMap::unit(given.name().clone(), LanguageId::STANDARD);
        let mut all = Arena::default();
        all.insert(Language {
            given: Arc::new(given),
            protocol: Arc::new(protocol),
        });
        Self { all, names }
    }

    #[inline]
    pub(crate) fn at(&self, index: u32) -> LanguageId {
        (self.all.at(index)).map_or(LanguageId::STANDARD, |(key, _)| LanguageId(key))
    }

    /// What the language object at `index` customises.
    #[inline]
    pub(crate) fn customs_at(&self, index: u32) -> Customs {
        self.protocol_at(index)
            .map_or(Customs::NONE, |protocol| protocol.customs)
    }

    #[inline]
    pub(crate) fn protocol_at(&self, index: u32) -> Option<&Arc<Protocol>> {
        Some(&self.all.at(index)?.1.protocol)
    }

    #[inline]
    fn get(&self, language: LanguageId) -> Result<&Language> {
        (self.all.get(language.0)).ok_or_else(|| ErrorKind::StaleLanguage(language).into())
    }

    /// Shows `visit` every value that a language object holds.
    pub(crate) fn each_value<'a>(&'a self, visit: &mut impl FnMut(&'a Value)) {
        for (_, Language { given, .. }) in self.all.iter() {
            let hooks = given
                .replacements
                .iter()
                .chain(&given.wrappers)
                .map(|(_, hook)| hook);
            hooks
                .chain(given.apply_op.iter().flatten())
                .filter_map(Hook::function)
                .for_each(&mut *visit);
            given
                .options
                .iter()
                .flat_map(|(_, options)| options.held_values())
                .for_each(&mut *visit);
            given
                .storage
                .iter()
                .for_each(|blank| blank.each(|_, values| values.iter().for_each(&mut *visit)));
        }
    }

    /// The language objects that derive from `language`, itself included, each after its parents.
    fn with_heirs(&self, language: LanguageId) -> Vec<LanguageId> {
        let mut heirs: Vec<_> = (self.all.iter())
            .filter(|(_, held)| held.protocol.lineage.contains(&language))
            .map(|(key, held)| (held.protocol.lineage.len(), LanguageId(key)))
            .collect();
        heirs.sort_unstable();
        heirs.into_iter().map(|(_, heir)| heir).collect()
    }
}

impl Env {
    /// Creates a language object. Its name must be new.
    pub fn define_language(&mut self, language: impl Into<LanguageObject>) -> Result<LanguageId> {
        let given: LanguageObject = language.into();
        let name = given.name().clone();
        self.check_language_name(&name)?;
        let placeholder = self.languages.get(LanguageId::STANDARD)?.clone();
        let id = LanguageId(self.languages.all.insert(placeholder));
        self.note_definition(&given);
        if let Err(error) = self.install(id, Arc::new(given)) {
            self.languages.all.remove(id.0);
            return Err(error);
        }
        self.languages.names.insert(name, id);
        Ok(id)
    }

    /// Changes a language object, at once for all objects and language objects that use it. If the
    /// storage changes they move into the new one, and if one does not fit, nothing changes.
    ///
    /// This looks at every object of the environment.
    pub fn redefine_language(
        &mut self,
        id: LanguageId,
        language: impl Into<LanguageObject>,
    ) -> Result<()> {
        let mut given: LanguageObject = language.into();
        let old = self.languages.get(id)?.given.clone();
        self.note_definition(&given);
        if given.name() != old.name() {
            self.check_language_name(given.name())?;
        }
        if id == LanguageId::STANDARD && given.storage.is_none() {
            given.storage.clone_from(&old.storage);
        }
        self.transaction(|env| {
            env.languages.names.remove(old.name());
            env.languages.names.insert(given.name().clone(), id);
            let given = Arc::new(given);
            for heir in env.languages.with_heirs(id) {
                let before = env.languages.get(heir)?.clone();
                env.install(
                    heir,
                    if heir == id {
                        given.clone()
                    } else {
                        before.given
                    },
                )?;
                let moved = !env.put_to_use(heir)?.blank.is(&before.protocol.blank);
                for (world, object) in env.users_of(heir) {
                    env.log_in(world, object, false);
                    env.within(world, |env| {
                        match moved && env.origin(object).ok() == Some(world) {
                            true => env.restore_at_origin(object, heir),
                            false => Ok(()),
                        }
                    })?;
                }
            }
            Ok(())
        })
    }

    /// Deletes a language object that no object, world or other language object uses.
    pub fn delete_language(&mut self, id: LanguageId) -> Result<()> {
        let name = self.languages.get(id)?.given.name().clone();
        if self.languages.with_heirs(id).len() > 1
            || self
                .worlds
                .all
                .iter()
                .any(|(_, world)| world.language == id)
            || !self.users_of(id).is_empty()
        {
            let entity = Entity::Language;
            return Err(ErrorKind::InUse { entity, name }.into());
        }
        self.languages.all.remove(id.0);
        self.languages.names.remove(&name);
        self.spare.protocol = None;
        Ok(())
    }

    /// The language object called `name`. The standard one is called `standard`.
    pub fn find_language(&self, name: impl Into<Symbol>) -> Option<LanguageId> {
        self.languages.names.get(&name.into()).copied()
    }

    /// What a language object says itself, without what it derives. To change it, pass a changed
    /// clone to [`redefine_language`](Self::redefine_language).
    pub fn language(&self, id: LanguageId) -> Result<&LanguageObject> {
        Ok(&self.languages.get(id)?.given)
    }

    /// The name of a language object.
    pub fn language_name(&self, id: LanguageId) -> Option<&Symbol> {
        Some(self.language(id).ok()?.name())
    }

    /// The names of all language objects, in order.
    #[doc(hidden)]
    pub fn language_names(&self) -> Vec<Symbol> {
        self.languages.names.keys().cloned().collect()
    }

    /// How many language objects have ever been defined.
    #[doc(hidden)]
    pub fn languages_defined(&self) -> u32 {
        self.languages.all.next_serial()
    }

    /// Whether `language` is `ancestor` or derives from it.
    pub fn derives_from(&self, language: LanguageId, ancestor: LanguageId) -> bool {
        self.protocol(language)
            .is_ok_and(|protocol| protocol.lineage.contains(&ancestor))
    }

    /// Fails if objects of `language` can have no slot of this name.
    pub fn check_slot(&self, language: LanguageId, slot: &Symbol) -> Result<()> {
        self.protocol(language)?.check_slot(slot)
    }

    /// The settings that a language object declares for a slot, with those that it derives.
    pub fn declared_options(&self, language: LanguageId, slot: &Symbol) -> Result<Options> {
        Ok((self.protocol(language)?.slot_settings.get(slot).cloned()).unwrap_or_default())
    }

    #[inline]
    pub(crate) fn protocol(&self, language: LanguageId) -> Result<&Arc<Protocol>> {
        Ok(&self.languages.get(language)?.protocol)
    }

    #[inline]
    pub(crate) fn protocol_of(&self, object: ObjectId) -> Result<&Arc<Protocol>> {
        self.protocol(self.language_of(object)?)
    }

    fn check_language_name(&self, name: &Symbol) -> Result<()> {
        let (entity, name) = (Entity::Language, name.clone());
        match self.find_language(&name) {
            Some(_) => Err(ErrorKind::NameTaken { entity, name }.into()),
            None => Ok(()),
        }
    }

    /// Tells the fast path that something now has `language`. Merely defining one slows nothing down.
    #[inline]
    pub(crate) fn put_to_use(&mut self, language: LanguageId) -> Result<&Arc<Protocol>> {
        let protocol = &self.languages.get(language)?.protocol;
        self.customs.add(protocol.customs);
        Ok(protocol)
    }

    /// The one place where a table is worked out.
    fn install(&mut self, id: LanguageId, given: Arc<LanguageObject>) -> Result<()> {
        let protocol = Arc::new(Protocol::derive(&self.languages, id, &given)?);
        if let Some(held) = self.languages.all.get_mut(id.0) {
            *held = Language { given, protocol };
        }
        self.spare.protocol = None;
        Ok(())
    }
}
