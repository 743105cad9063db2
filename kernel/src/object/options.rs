//! The standing options of objects and their slots. A world keeps only the options that it has set, so it
//! follows its superworlds in all others, as it does with slots.

use super::Layer;
use super::versions::ChangedOptions;
use crate::store::Map;
use crate::{Env, ObjectId, Options, Result, Symbol};

impl Env {
    /// The options that stand on an object itself, or on one of its slots, in the current world.
    pub fn standing_options(&self, object: ObjectId, slot: Option<&Symbol>) -> Options {
        let layers: smallvec::SmallVec<[_; 2]> = self.own_options(object, slot.cloned()).collect();
        (layers.into_iter().rev()).fold(Options::new(), Options::overridden_by)
    }

    /// The slots that an object has been given options for, whether it has them or not, by name.
    pub fn slots_with_options(&self, object: ObjectId) -> Result<Vec<Symbol>> {
        fn slots<T: Clone>(options: &Map<Option<Symbol>, T>) -> impl Iterator<Item = Symbol> {
            options.unordered().filter_map(|(slot, _)| slot.clone())
        }
        let mut names = Vec::new();
        for layer in self.layers(object, self.stored(object)?) {
            match layer {
                Layer::Origin => names.extend(
                    self.details(object)
                        .into_iter()
                        .flat_map(|d| slots(&d.options)),
                ),
                Layer::Version(version) => names.extend(slots(&version.options)),
            }
        }
        names.sort();
        names.dedup();
        Ok(names)
    }

    /// The options given to an object, or to one of its slots, and then those of each prototype.
    pub(crate) fn stored_options<'a>(
        &'a self,
        object: ObjectId,
        slot: Option<&Symbol>,
    ) -> impl Iterator<Item = &'a Options> + use<'a> {
        let key = slot.cloned();
        (self.with_prototypes(object)).flat_map(move |holder| self.own_options(holder, key.clone()))
    }

    /// The options that each world has given an object or one of its slots, nearest first.
    pub(super) fn own_options(
        &self,
        object: ObjectId,
        slot: Option<Symbol>,
    ) -> impl Iterator<Item = &Options> {
        let mut layers = self.seen(object).map(|stored| self.layers(object, stored));
        std::iter::from_fn(move || {
            let (options, is_last) = layers.as_mut()?.find_map(|layer| match layer {
                Layer::Origin => Some((self.details(object)?.options.get(&slot)?, true)),
                Layer::Version(version) => {
                    let changed = version.options.get(&slot)?;
                    Some((&changed.set, changed.hides_others))
                }
            })?;
            layers.take_if(|_| is_last);
            Some(options)
        })
    }

    /// Adds to the standing options of an object, or of one of its slots, in the current world.
    /// An option that it had already takes the new value.
    pub fn add_options(
        &mut self,
        object: ObjectId,
        slot: Option<&Symbol>,
        options: &Options,
    ) -> Result<()> {
        let is_native = self.is_native(self.stored(object)?);
        if options.is_empty() {
            return Ok(());
        }
        let seen = self.standing_options(object, slot);
        self.customs.add(options.customs());
        if is_native {
            let all = seen.overridden_by(options);
            self.details_mut(object).options.insert(slot.cloned(), all);
        } else {
            self.remember_base(object)?;
            let all = &mut self.version_mut(object).options;
            all.get_or_insert_with(slot.cloned(), ChangedOptions::default)
                .add(options, &seen);
        }
        self.log_change(object);
        Ok(())
    }

    /// Takes back the options of a slot that the current world has set and that `is_void` picks by name.
    #[doc(hidden)]
    pub fn take_back_options(
        &mut self,
        object: ObjectId,
        slot: &Symbol,
        is_void: impl Fn(&Symbol) -> bool,
    ) -> Result<()> {
        let (key, keep) = (Some(slot.clone()), |name: &Symbol| !is_void(name));
        if self.is_native(self.stored(object)?) {
            if let Some(options) = self.details_mut(object).options.get_mut(&key) {
                *options = options.only(keep);
            }
        } else if let Some(changed) = self.version_mut(object).options.get_mut(&key) {
            (changed.set, changed.base) = (changed.set.only(keep), changed.base.only(keep));
        }
        self.log_change(object);
        Ok(())
    }

    /// Takes away all options of an object, or of one of its slots, in the current world.
    pub(super) fn clear_options(&mut self, object: ObjectId, slot: Option<&Symbol>) -> Result<()> {
        let key = slot.cloned();
        if self.own_options(object, key.clone()).next().is_none() {
            return Ok(());
        } else if self.is_native(self.stored(object)?) {
            self.details_mut(object).options.remove(&key);
        } else {
            self.remember_base(object)?;
            let none = ChangedOptions::in_place_of_all(Options::new());
            self.version_mut(object).options.insert(key, none);
        }
        self.log_change(object);
        Ok(())
    }
}
