//! Instances: making, changing and deleting them.

use std::sync::Arc;

use o3_interface::Objects;
use o3_kernel::{
    Answer, Call, Env, NewObject, Next, ObjectId, Request, Result, Symbol, Value, Values,
};

use super::facet::{cleared, sharers};
use super::host::warn;
use super::message::send;
use super::print::{self, show};
use super::router::{Routers, out};
use super::watch;
use crate::error::{ClipsError, is_final, misuse, slot_error, unknown, unknown_slot};
use crate::reading::literal::Quoting;
use crate::reading::value::{bracketed, fields, instance_name, lexeme, of_object, of_slot};
use crate::tables::class::{Class, ClassSlot};
use crate::tables::constraint::Initial;
use crate::tables::program::{Program, rules};
use crate::tables::session::{Clearance, Making, Session};
use crate::tables::watching::Item;

#[derive(Clone)]
pub(crate) struct Instance {
    pub(crate) object: ObjectId,
    pub(crate) class: Arc<Class>,
}

/// The name of the object for an instance name or symbol. A module before it makes no difference.
fn object_name(name: &Value) -> Option<Symbol> {
    if let Value::Symbol(symbol) = name
        && let [b'[', inside @ .., _, b']'] = symbol.as_str().as_bytes()
        && !inside.contains(&b':')
    {
        return Some(symbol.clone());
    }
    let text = lexeme(name)?;
    match text.contains(':').then(|| text.rsplit_once("::")).flatten() {
        None if instance_name(name).is_some() => name.to().ok(),
        None => bracketed(text).to().ok(),
        Some((_, local)) => bracketed(local).to().ok(),
    }
}

impl Instance {
    /// The instance that has this address or name.
    pub(crate) fn find(env: &mut Env, value: &Value) -> Result<Option<Self>> {
        let object = match value {
            Value::Object(object) => Some(*object),
            _ => object_name(value).map_or(Ok(None), |name| env.find_object(name))?,
        };
        Ok(object.and_then(|object| {
            Some(Self {
                object,
                class: Program::class_of(env, object)?.clone(),
            })
        }))
    }

    pub(crate) fn of(env: &mut Env, value: &Value) -> Result<Self> {
        match Self::find(env, value)? {
            Some(instance) => Ok(instance),
            None if matches!(value, Value::Object(object) if !env.exists(*object)) => {
                Err(ClipsError::Gone(show(env, value, Quoting::Quoted)?).into())
            }
            None => Err(unknown("instance", show(env, value, Quoting::Quoted)?)),
        }
    }

    /// All instances, oldest first.
    pub(crate) fn all(env: &mut Env) -> Result<Vec<Self>> {
        let objects = rules(env)?.0.all_facts(env)?.into_iter();
        Ok(objects
            .filter_map(|object| {
                Some(Self {
                    object,
                    class: Program::class_of(env, object)?.clone(),
                })
            })
            .collect())
    }

    pub(crate) fn name(&self, env: &Env) -> Value {
        Session::instance_name(env, self.object).unwrap_or_else(|| bracketed("unnamed"))
    }

    /// Makes an instance with blank slots, in place of any of its name, unless the rule that is firing has
    /// lost its support.
    pub(crate) fn create(
        env: &mut Env,
        class: Arc<Class>,
        name: &Value,
        sends: bool,
    ) -> Result<Option<Self>> {
        let kind = class
            .kind
            .ok_or_else(|| misuse(format!("the class `{}` is abstract", class.name.local)))?;
        let name =
            object_name(name).ok_or_else(|| misuse("the name of an instance must be a symbol"))?;
        if let Some(old) = Self::find(env, &Value::symbol(&name))? {
            if old.class.name != class.name {
                return Err(misuse(format!(
                    "the name {name} is in use by an instance of `{}`",
                    old.class.name.local
                )));
            }
            env.object(old.object).delete()?;
        }
        let mut new = NewObject::named(&name).language(kind).slot("name", name);
        for slot in class.slots.iter().filter(|slot| slot.is_shared) {
            if let Some(&other) = sharers(env, slot)?.first() {
                let values = env.object(other).values(&slot.declared.name)?;
                new = new.slot_values(&slot.declared.name, values.unwrap_or_default());
            }
        }
        let Some(object) = rules(env)?.assert_deferred(env, new)? else {
            return Ok(None);
        };
        let instance = Self { object, class };
        instance.trace(env, "==>")?;
        instance.open(env, true);
        if sends {
            send(env, &object.into(), &"create".into(), &[])?;
            instance
                .making(env)
                .into_iter()
                .for_each(|making| making.overridden.clear());
        }
        settle(env).map(|()| Some(instance))
    }

    pub(crate) fn open(&self, env: &mut Env, is_new: bool) {
        let making = Making {
            instance: self.object,
            is_new,
            overridden: Vec::new(),
            has_defaults: false,
        };
        Session::edit(env).making.push(making);
    }

    pub(crate) fn making<'a>(&self, env: &'a mut Env) -> Option<&'a mut Making> {
        Session::edit(env)
            .making
            .iter_mut()
            .rfind(|making| making.instance == self.object)
    }

    pub(crate) fn slot(&self, name: &Symbol) -> Result<&Arc<ClassSlot>> {
        self.class
            .slot(name)
            .ok_or_else(|| unknown_slot(&self.class.name.local, name))
    }

    /// Gives a slot a value, by its message or directly. If the instance is being initialised, the value
    /// stands in place of the slot's default.
    pub(crate) fn set(
        &self,
        env: &mut Env,
        name: &Symbol,
        values: &[Value],
        sends: bool,
    ) -> Result<()> {
        let slot = self.slot(name)?;
        match sends {
            true => drop(send(env, &self.object.into(), &slot.setter, values)?),
            false => self.write(env, slot, fields(values).collect())?,
        }
        self.note_override(env, name);
        Ok(())
    }

    fn note_override(&self, env: &mut Env, slot: &Symbol) {
        if Session::get(env, |session| !session.making.is_empty()) {
            self.making(env)
                .into_iter()
                .for_each(|making| making.overridden.push(slot.clone()));
        }
    }

    /// Ends an initialisation, after sending `init` if it `sends`. Answers the name, or false if the handlers
    /// did not let the slots be initialised.
    pub(crate) fn close(&self, env: &mut Env, sends: bool) -> Result<Value> {
        if sends {
            send(env, &self.object.into(), &"init".into(), &[])?;
        }
        let making = Session::edit(env)
            .making
            .pop_if(|making| making.instance == self.object);
        match making.filter(|making| sends && !making.has_defaults) {
            Some(Making { is_new: true, .. }) => self.quash(env).map(|()| false.into()),
            Some(_) => Ok(false.into()),
            None => Ok(self.name(env)),
        }
    }

    /// `init-slots`
    pub(crate) fn give_defaults(&self, env: &mut Env) -> Result<()> {
        let making = self
            .making(env)
            .ok_or_else(|| misuse("init-slots is for an instance that is being initialised"))?;
        making.has_defaults = true;
        let overridden = std::mem::take(&mut making.overridden);
        for slot in self
            .class
            .slots
            .iter()
            .filter(|slot| !overridden.contains(&slot.declared.name))
        {
            let is_static = !matches!(slot.declared.initial, Initial::Dynamic(_));
            if !(slot.is_shared && is_static && sharers(env, slot)?.len() > 1) {
                let missing = || {
                    slot_error(
                        &self.class.name.local,
                        &slot.declared.name,
                        "must be given a value",
                    )
                };
                let values = slot.declared.default(env)?.ok_or_else(missing)?;
                self.write(env, slot, values)?;
            }
        }
        Ok(())
    }

    pub(crate) fn get(&self, env: &mut Env, name: &Symbol) -> Result<Value> {
        let is_multi = self.slot(name)?.declared.is_multi;
        of_object(env, self.object, name, is_multi)
    }

    /// Writes a slot as a handler does. Without any value, a single slot gets its default.
    pub(crate) fn put(&self, env: &mut Env, name: &Symbol, given: &[Value]) -> Result<Value> {
        let slot = self.slot(name)?;
        self.check_access(env, slot)?;
        let values = match given.is_empty() && !slot.declared.is_multi {
            true => slot.declared.default(env)?.unwrap_or_default(),
            false
                if let [list] = given
                    && list.is_long_array() =>
            {
                Values::of_list(list)
            }
            false => fields(given).collect(),
        };
        let value = of_slot(&values, slot.declared.is_multi);
        self.write(env, slot, values).map(|()| value)
    }

    fn write(&self, env: &mut Env, slot: &Arc<ClassSlot>, values: Values) -> Result<()> {
        let (declared, owner) = (&slot.declared, &self.class.name.local);
        if !declared.is_multi && values.len() != 1
            || Session::get(env, |session| session.checks_constraints)
        {
            declared.check(env, owner, &values)?;
        }
        if watch::is_on(env, Item::Slots, owner) {
            let (name, storage) = (
                self.name(env),
                if slot.is_shared { "shared" } else { "local" },
            );
            let (name, value) = (
                lexeme(&name).unwrap_or_default(),
                show(env, &of_slot(&values, declared.is_multi), Quoting::Quoted)?,
            );
            out(
                env,
                format!(
                    "::= {storage} slot {} in instance {name} <- {value}\n",
                    declared.name
                ),
            )?;
        }
        self.note_override(env, &declared.name);

        let system = rules(env)?;
        let is_matched = self.class.is_reactive
            && (slot.is_shared
                || self
                    .class
                    .kind
                    .is_some_and(|kind| system.has_patterns_for(env, kind)));
        if slot.is_reactive && is_matched {
            match slot.is_shared {
                true => (sharers(env, slot)?.into_iter())
                    .try_for_each(|one| system.defer(env, one, &declared.name))?,
                false => system.defer(env, self.object, &declared.name)?,
            }
        }
        let write = |env: &mut Env| {
            env.apply(Call::new(
                self.object,
                Request::SlotUpdate(&declared.name, &values),
            ))
        };
        match slot.is_guarded() {
            true => cleared(env, self.object, Clearance::Allowed, write)?,
            false => write(env)?,
        };
        if is_matched { settle(env) } else { Ok(()) }
    }

    /// Deletes the instance without a message.
    pub(crate) fn quash(&self, env: &mut Env) -> Result<()> {
        if !env.exists(self.object) {
            return Ok(());
        }
        self.trace(env, "<==")?;
        Session::remember_name(env, self.object);
        Session::edit(env).deleting.push(self.object);
        let deleted = env.object(self.object).delete();
        Session::edit(env).deleting.pop();
        deleted.and_then(|()| rules(env)?.0.catch_up(env))
    }

    fn trace(&self, env: &mut Env, arrow: &str) -> Result<()> {
        match watch::is_on(env, Item::Instances, &self.class.name.local) {
            true => out(env, format!("{arrow} instance {}\n", self.heading(env))),
            false => Ok(()),
        }
    }

    pub(crate) fn heading(&self, env: &Env) -> String {
        let class = &self.class.name;
        let class = if class.module == Session::module(env) {
            class.local.clone()
        } else {
            class.full()
        };
        format!("{} of {class}", self.name(env))
    }

    /// The heading and the slots, each after `gap`.
    pub(crate) fn describe(&self, env: &mut Env, gap: &str, quoting: Quoting) -> Result<String> {
        let mut text = self.heading(env);
        for slot in &self.class.slots {
            let values = env
                .object(self.object)
                .values(&slot.declared.name)?
                .unwrap_or_default();
            text = text + gap + &print::slot(env, &slot.declared.name, &values, quoting)?;
        }
        Ok(text)
    }
}

/// The `objectdestroy` of every class. It sends `delete`, whose last handler comes back here.
pub(crate) fn destroy(env: &mut Env, call: Call<'_>, next: Next<'_>) -> Result<Answer> {
    let object = call.object()?;
    if Session::get(env, |session| session.deleting.contains(&object))
        || Program::class_of(env, object).is_none()
    {
        return next.call(env, call);
    }
    send(env, &object.into(), &"delete".into(), &[])?;
    Ok((!env.exists(object)).then(|| Values::one(object)))
}

fn settle(env: &mut Env) -> Result<()> {
    match Session::get(env, |session| session.delays) {
        0 => rules(env)?.release(env),
        _ => Ok(()),
    }
}

pub(crate) fn delay(env: &mut Env) {
    Session::edit(env).delays += 1;
}

pub(crate) fn resume(env: &mut Env) -> Result<()> {
    let delays = &mut Session::edit(env).delays;
    *delays = delays.saturating_sub(1);
    settle(env)
}

/// Runs `work`. If it fails, the instances that it left half made are deleted, its delays are ended, and
/// the files of its `with-open-file`s are closed.
pub(crate) fn recover<T>(env: &mut Env, work: impl FnOnce(&mut Env) -> Result<T>) -> Result<T> {
    env.guarded(|env| finish_or_undo(env, work))
}

fn finish_or_undo<T>(env: &mut Env, work: impl FnOnce(&mut Env) -> Result<T>) -> Result<T> {
    let (delays, making, opened) = Session::get(env, |session| {
        (session.delays, session.making.len(), session.opened.len())
    });
    work(env).inspect_err(|_| {
        let session = Session::edit(env);
        let was_delayed = std::mem::replace(&mut session.delays, delays) > delays;
        let unfinished = session.making.split_off(making.min(session.making.len()));
        for name in session.opened.split_off(opened.min(session.opened.len())) {
            env.extension_mut::<Routers>().open.remove(&name);
        }
        // The first error is the one to report.
        for Making { instance, .. } in unfinished.into_iter().filter(|making| making.is_new) {
            _ = Instance::of(env, &instance.into()).and_then(|instance| instance.quash(env));
        }
        if was_delayed {
            _ = settle(env);
        }
    })
}

/// Runs `work`, whose failure is only worth a warning, as it is in CLIPS.
pub(crate) fn carry_on<T>(
    env: &mut Env,
    work: impl FnOnce(&mut Env) -> Result<T>,
) -> Result<Option<T>> {
    match recover(env, work) {
        Err(error) if !is_final(&error) => {
            warn(env, error);
            Ok(None)
        }
        outcome => outcome.map(Some),
    }
}
