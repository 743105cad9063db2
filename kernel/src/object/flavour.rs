//! The link from an object to its language object, and changing it while the object lives.

use super::{Layer, Stored};
use crate::dispatch::Muted;
use crate::language::Protocol;
use crate::{
    Call, Env, LanguageId, ObjectId, Request, Result, Storage, Symbol, Value, Values, WorldId,
};

/// The values of a slot in one world, and the base that they have there, as a flavour answers them.
struct Decoded {
    world: WorldId,
    name: Symbol,
    values: Values,
    base: Option<Values>,
}

impl Env {
    /// The language object of `object` in the current world.
    #[inline(always)]
    pub fn language_of(&self, object: ObjectId) -> Result<LanguageId> {
        let stored = self.stored(object)?;
        Ok(match self.has_no_versions(object, stored) {
            true => self.languages.at(stored.language),
            false => self.inherited_language(object, stored),
        })
    }

    #[inline(never)]
    fn inherited_language(&self, object: ObjectId, stored: &Stored) -> LanguageId {
        let changed = self.layers(object, stored).map_while(|layer| match layer {
            Layer::Version(version) => Some(version.language),
            Layer::Origin => None,
        });
        (changed.flatten().next()).unwrap_or_else(|| self.languages.at(stored.language))
    }

    /// Gives a live object another language object in the current world. It keeps its identity and
    /// its values, and the new flavour is told by an `objectassert` without slots. If the flavour
    /// refuses the object, nothing changes.
    pub fn change_language(&mut self, object: ObjectId, language: LanguageId) -> Result<()> {
        self.transaction(|env| {
            let protocol = env.put_to_use(language)?.clone();
            let is_encoded = protocol.encodes_values || env.protocol_of(object)?.encodes_values;
            let decoded = match is_encoded {
                true => env.decoded_slots(object)?,
                false => Vec::new(),
            };
            if !env.is_native(env.stored(object)?) {
                env.remember_base(object)?;
                let refilled = refill(&protocol, &env.contents(object)?.slots)?;
                for name in refilled.names() {
                    if env.stored_slot(object, &name)?.is_none() {
                        env.change_inherited(object, &name, refilled.get(&name).cloned())?;
                    }
                }
            }
            env.set_language(object, language)?;
            for slot in &decoded {
                env.within(slot.world, |env| env.encode(object, slot))?;
            }
            env.give_birth(Call::new(object, Request::ObjectAssert(&[])))
        })
    }

    /// Gives an object a language object, and leaves what is stored as it is.
    #[doc(hidden)]
    pub fn set_language(&mut self, object: ObjectId, language: LanguageId) -> Result<()> {
        let seen = self.language_of(object)?;
        if !self.is_native(self.stored(object)?) {
            self.remember_base(object)?;
            let version = self.version_mut(object);
            if version.language.replace(language).is_none() {
                version.base_language = Some(seen);
            }
        } else if language != seen {
            self.restore_at_origin(object, language)?;
        }
        self.log_change(object);
        Ok(())
    }

    /// Whether what is stored for objects of `language` may not be their values themselves.
    #[doc(hidden)]
    pub fn encodes_values(&self, language: LanguageId) -> bool {
        self.protocol(language)
            .is_ok_and(|protocol| protocol.encodes_values)
    }

    /// The slots of an object in the current world, and those that its subworlds have written under the same
    /// flavour, which a change of that must reach too.
    fn decoded_slots(&mut self, object: ObjectId) -> Result<Vec<Decoded>> {
        let (here, language) = (self.world, self.language_of(object)?);
        let own = self.own_slots(object)?.into_iter();
        let own = own.map(|(name, values)| Decoded {
            world: here,
            name,
            values,
            base: None,
        });
        let mut all = Vec::from_iter(own);
        for world in self
            .with_descendants(here)
            .into_iter()
            .filter(|&world| world != here)
        {
            let Some(version) = self.version_in(world, object).cloned() else {
                continue;
            };
            self.within(world, |env| {
                let mut between = env.lineage(world).take_while(|&above| above != here);
                let has_own_flavour = between.any(|world| {
                    env.version_in(world, object)
                        .is_some_and(|v| v.language.is_some())
                });
                if has_own_flavour || !env.exists(object) {
                    return Ok(());
                }
                for (name, slot) in version.slots_in_order() {
                    if let Some(values) = env.own_values(object, name)? {
                        let base = slot
                            .base
                            .as_ref()
                            .map(|base| env.decode((object, name), language, base));
                        all.push(Decoded {
                            world,
                            name: name.clone(),
                            values,
                            base: base.transpose()?,
                        });
                    }
                }
                Ok(())
            })?;
        }
        Ok(all)
    }

    /// Writes a slot anew, through the flavour that the object has now.
    fn encode(
        &mut self,
        object: ObjectId,
        Decoded {
            name, values, base, ..
        }: &Decoded,
    ) -> Result<()> {
        let write = |env: &mut Self, values| {
            env.store_slot(object, name, Values::new())?;
            env.apply_quietly(Call::new(object, Request::SlotUpdate(name, values)))?;
            env.stored_values(object, name)
        };
        let base = base
            .as_ref()
            .map(|base| self.rehearse(Muted::DEMONS, |env| write(env, base)));
        write(self, values)?;
        if let Some(Ok(base)) = base
            && let Some(slot) = self.version_mut(object).slots.get_mut(name)
        {
            slot.base = base;
        }
        Ok(())
    }

    /// The slots that an object has itself, as its flavour answers them. No demon wakes.
    pub fn own_slots(&mut self, object: ObjectId) -> Result<Vec<(Symbol, Values)>> {
        let names = self
            .apply_quietly(Call::new(object, Request::ObjectQuery))?
            .unwrap_or_default();
        let slot = |name: &Value| {
            let name = name.to()?;
            let values = self.own_values(object, &name)?.unwrap_or_default();
            Ok((name, values))
        };
        names.iter().map(slot).collect()
    }

    /// Moves an object's slots into the storage of `language`.
    pub(crate) fn restore_at_origin(
        &mut self,
        object: ObjectId,
        language: LanguageId,
    ) -> Result<()> {
        let protocol = self.protocol(language)?.clone();
        let Some(old) = self.objects.stored.get(object.0) else {
            return Ok(());
        };
        let mut slots = refill(&protocol, &old.slots)?;
        if let Some(prototype) = self.prototype(object) {
            for name in protocol.blank.names() {
                if old.slots.get(&name).is_none() && self.stored_slot(prototype, &name)?.is_some() {
                    slots.put(&name, Values::new());
                }
            }
        }
        if let Some(stored) = self.objects.stored.get_mut(object.0) {
            stored.slots = slots;
            stored.language = language.0.index;
        }
        Ok(())
    }

    /// Every object that has `language`, with the world that gave it that.
    pub(crate) fn users_of(&self, language: LanguageId) -> Vec<(WorldId, ObjectId)> {
        let mut users = Vec::new();
        for (key, stored) in self.objects.stored.iter() {
            if stored.language == language.0.index {
                users.push((self.world_at(stored.origin), ObjectId(key)));
            }
            let versions = self.objects.versions.get(key.index);
            for (world, version) in versions
                .into_iter()
                .flat_map(|all| all.by_world.unordered())
            {
                if version.language == Some(language) {
                    users.push((*world, ObjectId(key)));
                }
            }
        }
        users.sort_unstable();
        users
    }
}

/// The blank of `protocol`, filled from `old`. A value that has no place is an error, not a loss.
fn refill(protocol: &Protocol, old: &Storage) -> Result<Storage> {
    let mut slots = protocol.blank.clone();
    let mut homeless = None;
    old.each(|name, values| {
        if !slots.put(name, values.clone()) && !values.is_empty() {
            homeless.get_or_insert(name);
        }
    });
    homeless.map_or(Ok(slots), |name| Err(protocol.unknown_slot(name)))
}
