//! Creating objects, and finding them by name.

use smallvec::SmallVec;

use super::Stored;
use crate::warning::Slip;
use crate::{
    Call, Entity, Env, ErrorKind, LanguageId, ObjectId, Options, Request, Result, Symbol, Value,
    Values, setting,
};

/// A description of an object to create.
///
/// ```
/// # use o3_kernel::{Env, NewObject};
/// let mut env = Env::new();
/// let parcel = NewObject::named("parcel").slot("weight", 30).values("sizes", [4, 7]);
/// let parcel = env.assert_object(parcel)?;
/// assert_eq!(env.find_object("parcel")?, Some(parcel));
/// # Ok::<(), o3_kernel::Error>(())
/// ```
#[derive(Clone, Default)]
#[must_use]
pub struct NewObject {
    name: Option<Symbol>,
    language: Option<LanguageId>,
    prototype: Option<ObjectId>,
    pub(super) slots: SmallVec<[(Symbol, Values); 4]>,
    options: Vec<(Option<Symbol>, Options)>,
    call_options: Options,
    /// What the slots were given that may be a mistake.
    slips: Vec<(Symbol, Slip)>,
}

impl NewObject {
    /// An object without a name, of the standard flavour.
    pub fn new() -> Self {
        Self::default()
    }

    /// An object that can be found by `name`.
    pub fn named(name: impl Into<Symbol>) -> Self {
        Self {
            name: Some(name.into()),
            ..Self::default()
        }
    }

    /// An object without a name, of the given language object.
    pub fn of(language: LanguageId) -> Self {
        Self::new().language(language)
    }

    /// Sets the language object. Without one it is the prototype's, or else the standard one.
    pub fn language(mut self, language: LanguageId) -> Self {
        self.language = Some(language);
        self
    }

    /// Makes the object a clone: it has the slots and options of `prototype`, as they are at each
    /// read, except those that it changes or deletes itself.
    pub fn prototype(mut self, prototype: ObjectId) -> Self {
        self.prototype = Some(prototype);
        self
    }

    /// Gives a slot one value. A `Vec` is one list and `None` is false; [`values`](Self::values) takes the elements of either.
    pub fn slot(mut self, name: impl Into<Symbol>, value: impl Into<Value>) -> Self {
        let (name, (value, slip)) = (name.into(), Slip::convert(value));
        if let Some(slip) = slip {
            self.slips.push((name.clone(), slip));
        }
        self.slot_values(name, Values::one(value))
    }

    /// Gives a slot any number of values.
    pub fn values<T: Into<Value>>(
        self,
        name: impl Into<Symbol>,
        values: impl IntoIterator<Item = T>,
    ) -> Self {
        self.slot_values(name, values.into_iter().collect())
    }

    /// Gives a slot values that are already collected.
    pub fn slot_values(mut self, name: impl Into<Symbol>, values: Values) -> Self {
        self.slots.push((name.into(), values));
        self
    }

    /// Gives the object standing options, demons among them.
    pub fn options(mut self, options: Options) -> Self {
        self.options.push((None, options));
        self
    }

    /// Gives one slot standing options.
    pub fn slot_options(mut self, slot: impl Into<Symbol>, options: Options) -> Self {
        self.options.push((Some(slot.into()), options));
        self
    }

    /// Gives options for the creation alone. With [`delete`](Options::delete), an object of the same
    /// name is deleted first; without, it is an error.
    pub fn with(mut self, options: Options) -> Self {
        self.call_options = options;
        self
    }

    /// Whether it is no more than a language object and slots.
    #[doc(hidden)]
    #[inline]
    pub fn is_bare(&self) -> bool {
        self.name.is_none()
            && self.prototype.is_none()
            && self.options.is_empty()
            && self.call_options.is_empty()
    }

    /// The slots that it has been given.
    #[doc(hidden)]
    pub fn given(&self) -> &[(Symbol, Values)] {
        &self.slots
    }

    /// Warns of what its slots were given, once.
    #[doc(hidden)]
    #[inline]
    pub fn warn_of_slips(&mut self, env: &mut Env) -> Result<()> {
        for (slot, slip) in std::mem::take(&mut self.slips) {
            slip.warn(env, self.language_in(env)?, &slot)?;
        }
        Ok(())
    }

    pub(super) fn unnamed(self) -> Self {
        Self { name: None, ..self }
    }

    /// The language object that it would have.
    #[doc(hidden)]
    pub fn language_in(&self, env: &Env) -> Result<LanguageId> {
        let inherited = self.prototype.map(|p| env.language_of(p)).transpose()?;
        Ok(self.language.or(inherited).unwrap_or(LanguageId::STANDARD))
    }
}

impl Env {
    /// Creates an object in the current world, through the protocol of its language object.
    /// If that fails, no object is left and none has been replaced.
    pub fn assert_object(&mut self, mut new: NewObject) -> Result<ObjectId> {
        new.warn_of_slips(self)?;
        let namesake = (new.name.as_ref()).and_then(|name| Some((name, self.nearest_named(name)?)));
        let Some((name, old)) = namesake else {
            return self.guarded(|env| env.assert_fresh(&new));
        };
        if self.setting(self.world, None, &setting::DELETE, &new.call_options)? != Some(true) {
            return Err(taken(name));
        }
        self.transaction(|env| {
            env.apply(Call::new(old, Request::ObjectDestroy).with_options(&new.call_options))?;
            match env.exists(old) {
                true => Err(taken(name)),
                false => env.assert_fresh(&new),
            }
        })
    }

    /// The object that `name` stands for in the current world, by the world's protocol.
    pub fn find_object(&mut self, name: impl Into<Symbol>) -> Result<Option<ObjectId>> {
        let answer = self.apply(Call::new(self.world, Request::InheritObject(&name.into())))?;
        let found = answer.as_ref().and_then(Values::single);
        found.map(Value::to).transpose()
    }

    /// The object of this name from the nearest world that has one.
    #[doc(hidden)]
    pub fn nearest_named(&self, name: &Symbol) -> Option<ObjectId> {
        self.namesakes(name).next()
    }

    /// The objects of this name that the current world has. There are several if a superworld has taken a
    /// name that this world had taken already.
    #[doc(hidden)]
    pub fn namesakes(&self, name: &Symbol) -> impl Iterator<Item = ObjectId> {
        (self.lineage(self.world))
            .filter_map(|world| self.worlds.get(world)?.names.get(name).copied())
            .filter(|&object| self.exists(object))
    }

    fn assert_fresh(&mut self, new: &NewObject) -> Result<ObjectId> {
        self.check_room_for_object()?;
        let object = self.allocate(new)?;
        let call = Call::new(object, Request::ObjectAssert(&new.slots));
        let born = (new.options.iter())
            .try_for_each(|(slot, options)| self.add_options(object, slot.as_ref(), options))
            .and_then(|()| self.give_birth(call.with_options(&new.call_options)));
        if born.is_err() && self.exists(object) {
            self.unstore_object(object)?;
        }
        born.map(|()| object)
    }

    /// Applies an assert operation, and fails if no demon or flavour let the standard one run.
    #[inline]
    pub(crate) fn give_birth(&mut self, call: Call<'_>) -> Result<()> {
        let operation = call.operation();
        if !self.may_be_customised(call) {
            return self.apply(call).map(drop);
        }
        self.unborn.push(call.node());
        let result = self.apply(call);
        let declined = self.unborn.contains(&call.node());
        self.unborn.retain(|node| *node != call.node());
        result?;
        match declined {
            true => Err(ErrorKind::Declined(operation).into()),
            false => Ok(()),
        }
    }

    fn allocate(&mut self, new: &NewObject) -> Result<ObjectId> {
        let language = new.language_in(self)?;
        let mut slots = self.put_to_use(language)?.blank.clone();
        if let Some(prototype) = new.prototype {
            // A default would hide what the prototype has.
            for name in slots.names() {
                if self.stored_slot(prototype, &name)?.is_some() {
                    slots.put(&name, Values::new());
                }
            }
        }
        let object = ObjectId(self.objects.stored.insert(Stored {
            origin: self.world.0.index,
            language: language.0.index,
            slots,
        }));
        if new.name.is_some() || new.prototype.is_some() {
            let details = self.details_mut(object);
            details.name.clone_from(&new.name);
            details.prototype = new.prototype;
        }
        if let (Some(name), Some(world)) = (&new.name, self.worlds.get_mut(self.world)) {
            world.names.insert(name.clone(), object);
        }
        self.note_touched(object);
        self.log_creation(object);
        Ok(object)
    }
}

pub(super) fn taken(name: &Symbol) -> crate::Error {
    let (entity, name) = (Entity::Object, name.clone());
    ErrorKind::NameTaken { entity, name }.into()
}
