//! The handle through which slots, values, options and methods are used.

use std::borrow::Borrow;

use o3_kernel::plumbing::Slip;
use o3_kernel::{
    Answer, Call, Context, Env, FromValue, ObjectId, Options, Request, Result, Symbol, Value,
    Values, setting,
};

use crate::SlotName;

/// An object in the current world, and the options for the calls made through this handle.
///
/// ```
/// # use o3_interface::Objects;
/// # use o3_kernel::{Env, Inherit, NewObject, Options};
/// let mut env = Env::new();
/// let vehicle = env.assert_object(NewObject::new().slot("wheels", 4))?;
/// let van = env.assert_object(NewObject::new().slot("ISA", vehicle))?;
///
/// env.object(van).set("limit", 110)?;
/// assert_eq!(env.object(van).get::<i64>("limit")?, 110);
/// assert_eq!(env.object(van).get::<i64>("wheels")?, 4);
///
/// let own = Options::new().inherit(Inherit::Nothing);
/// assert_eq!(env.object(van).with(&own).values("wheels")?, None);
/// # Ok::<(), o3_kernel::Error>(())
/// ```
pub struct Object<'a> {
    env: &'a mut Env,
    id: ObjectId,
    options: &'a Options,
}

impl<'a> Object<'a> {
    #[inline(always)]
    pub(crate) fn new(env: &'a mut Env, id: ObjectId) -> Self {
        let options = const { &Options::new() };
        Self { env, id, options }
    }

    /// Gives `options`, demons among them, with every call through this handle.
    #[must_use]
    #[inline(always)]
    pub fn with(self, options: &'a Options) -> Self {
        Self { options, ..self }
    }

    /// The object's id.
    pub fn id(&self) -> ObjectId {
        self.id
    }

    /// The values of a slot, its own or inherited, or `None` if there is no such slot.
    #[inline(always)]
    pub fn values(&mut self, slot: impl SlotName) -> Result<Option<Values>> {
        self.apply(Request::SlotQuery(slot.symbol().borrow()))
    }

    /// The one value of a slot, converted. No value, or several, is an error.
    #[inline(always)]
    pub fn get<T: FromValue>(&mut self, slot: impl SlotName) -> Result<T> {
        let slot = slot.symbol();
        let at_hand = self.env.peek(self.id, slot.borrow(), self.options);
        match at_hand.and_then(Values::single).map(Value::to) {
            Some(Ok(value)) => Ok(value),
            _ => self.get_by_dispatch(slot.borrow()),
        }
    }

    #[inline(never)]
    fn get_by_dispatch<T: FromValue>(&mut self, slot: &Symbol) -> Result<T> {
        let only = |values: Option<&Values>| {
            Values::only(values, slot).map_err(|error| (error, values.is_none()))
        };
        self.env
            .query_slot(self.id, slot, self.options, only)?
            .or_else(|(error, is_missing)| {
                if is_missing {
                    self.env.check_slot(self.env.language_of(self.id)?, slot)?;
                }
                Err(error)
            })
    }

    /// The one value of a slot, converted, or `None` if it has none. Several are an error.
    pub fn find<T: FromValue>(&mut self, slot: impl SlotName) -> Result<Option<T>> {
        let slot = slot.symbol();
        let slot: &Symbol = slot.borrow();
        let mut all = self.all(slot)?;
        match all.len() {
            0 | 1 => Ok(all.pop()),
            _ => self.get(slot).map(Some),
        }
    }

    /// All values of a slot, converted. A missing slot has none.
    pub fn all<T: FromValue>(&mut self, slot: impl SlotName) -> Result<Vec<T>> {
        let slot = slot.symbol();
        let slot: &Symbol = slot.borrow();
        let values = self.values(slot)?.unwrap_or_default();
        let converted: Result<_> = values.iter().map(Value::to).collect();
        converted.map_err(|error| error.within(Context::Slot(slot.clone())))
    }

    /// Makes `value` the only value of a slot. A `Vec` is one list and `None` is false; [`set_all`](Self::set_all) takes
    /// the elements of either.
    #[inline]
    pub fn set(&mut self, slot: impl SlotName, value: impl Into<Value>) -> Result<()> {
        let (slot, (value, slip)) = (slot.symbol(), Slip::convert(value));
        if let Some(slip) = slip {
            slip.warn(self.env, self.env.language_of(self.id)?, slot.borrow())?;
        }
        self.env
            .poke(self.id, slot.borrow(), Values::one(value), self.options)
    }

    /// Replaces the values of a slot.
    pub fn set_all<T: Into<Value>>(
        &mut self,
        slot: impl SlotName,
        values: impl IntoIterator<Item = T>,
    ) -> Result<()> {
        self.env.poke(
            self.id,
            slot.symbol().borrow(),
            values.into_iter().collect(),
            self.options,
        )
    }

    /// Adds a value at the end of a slot's own values.
    pub fn add(&mut self, slot: impl SlotName, value: impl Into<Value>) -> Result<()> {
        self.apply(Request::ValueAssert(slot.symbol().borrow(), &value.into()))
            .map(drop)
    }

    /// The first value of a slot that matches `value`: equals it, unless the
    /// [key](setting::VALUE_KEY) and [test](setting::VALUE_TEST) options say otherwise.
    pub fn seek(&mut self, slot: impl SlotName, value: impl Into<Value>) -> Result<Option<Value>> {
        let found = self.apply(Request::ValueQuery(slot.symbol().borrow(), &value.into()))?;
        Ok(first(found))
    }

    /// Takes all values that match `value` out of a slot, and answers them.
    pub fn remove(&mut self, slot: impl SlotName, value: impl Into<Value>) -> Result<Values> {
        let removed = self.apply(Request::ValueDestroy(slot.symbol().borrow(), &value.into()))?;
        Ok(removed.unwrap_or_default())
    }

    /// The names of the object's slots, without those that it only inherits.
    pub fn slots(&mut self) -> Result<Vec<Symbol>> {
        let names = self.apply(Request::ObjectQuery)?.unwrap_or_default();
        names.iter().map(Value::to).collect()
    }

    /// Adds a slot without values, unless the object has it.
    pub fn add_slot(&mut self, slot: impl SlotName) -> Result<()> {
        self.apply(Request::SlotAssert(slot.symbol().borrow()))
            .map(drop)
    }

    /// Deletes a slot and answers its values. With the [key](setting::SLOT_KEY) or
    /// [test](setting::SLOT_TEST) option, it deletes every slot whose name matches `slot`.
    pub fn remove_slot(&mut self, slot: impl SlotName) -> Result<Option<Values>> {
        let slot = slot.symbol();
        let slot: &Symbol = slot.borrow();
        let [key, test] = [&setting::SLOT_KEY, &setting::SLOT_TEST]
            .map(|function| self.env.setting(self.id, None, function, self.options));
        let (key, test) = (key?.filter(Value::is_true), test?.filter(Value::is_true));
        if key.is_none() && test.is_none() {
            return self.apply(Request::SlotDestroy(slot));
        }
        let (id, options, sought) = (self.id, self.options, Value::symbol(slot));
        self.env.transaction(|env| {
            let mut removed: Option<Values> = None;
            for name in Object::new(env, id).slots()? {
                if env.matches_by(key.as_ref(), test.as_ref(), &sought, &Value::symbol(&name))?
                    && let Some(values) = Object::new(env, id)
                        .with(options)
                        .apply(Request::SlotDestroy(&name))?
                {
                    removed = Some(removed.unwrap_or_default().iter().chain(&*values).collect());
                }
            }
            Ok(removed)
        })
    }

    /// Runs the methods among a slot's values, and answers their results as the
    /// [control](Options::control) combines them, or `None` if there is no such slot.
    pub fn send(&mut self, slot: impl SlotName, arguments: &[Value]) -> Result<Option<Value>> {
        self.apply(Request::SendMessage(slot.symbol().borrow(), arguments))
            .map(first)
    }

    /// Runs the one method of a slot that matches `method`, if there is one. With the
    /// [replace](setting::REPLACE) option, its result takes its place in the slot.
    pub fn send_one(
        &mut self,
        slot: impl SlotName,
        method: impl Into<Value>,
        arguments: &[Value],
    ) -> Result<Option<Value>> {
        let slot = slot.symbol();
        let slot: &Symbol = slot.borrow();
        let Some(method) = self.seek(slot, method)? else {
            return Ok(None);
        };
        let result = self.env.run_method(self.id, &method, arguments)?;
        if self
            .env
            .setting(self.id, Some(slot), &setting::REPLACE, self.options)?
            == Some(true)
        {
            let query = Call::new(self.id, Request::SlotQuery(slot));
            let mut values = self.env.apply_quietly(query)?.unwrap_or_default().to_vec();
            if let Some(place) = values.iter_mut().find(|value| **value == method) {
                *place = result.clone();
            }
            self.set_all(slot, values)?;
        }
        Ok(Some(result))
    }

    /// The value in force of the option called `name`, for the object or one of its slots.
    pub fn option(
        &mut self,
        slot: Option<&Symbol>,
        name: impl Into<Symbol>,
    ) -> Result<Option<Value>> {
        self.apply(Request::OptionsQuery(&name.into(), slot))
            .map(first)
    }

    /// The object as a list such as `(service (name db) (needs disk net))`: its language object's name, and
    /// its own slots as its language object answers them. Before and after demons do not wake.
    pub fn describe(&mut self) -> Result<Value> {
        let view = self.env.own_view(self.id)?;
        Ok(self.env.describe(&view))
    }

    /// The object as any serde type: the reverse of [`to_object`](crate::to_object). The fields of a struct
    /// may be inherited.
    pub fn read<T: serde::de::DeserializeOwned>(&mut self) -> Result<T> {
        crate::from_object::read(self)
    }

    /// Whether a slot is meant for several values.
    pub(crate) fn is_multiple(&mut self, slot: &Symbol) -> Result<bool> {
        Ok(self
            .env
            .setting(self.id, Some(slot), &setting::MULTIPLE, self.options)?
            == Some(true))
    }

    /// Deletes the object from the current world and its subworlds.
    #[inline]
    pub fn delete(mut self) -> Result<()> {
        self.apply(Request::ObjectDestroy).map(drop)
    }

    #[inline(always)]
    fn apply(&mut self, request: Request<'_>) -> Result<Answer> {
        self.env
            .apply(Call::new(self.id, request).with_options(self.options))
    }
}

fn first(answer: Answer) -> Option<Value> {
    answer?.first().cloned()
}
