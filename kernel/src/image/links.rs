//! What cannot be written and is found again by name: Rust functions, and storage written in Rust.

use std::any::{Any, TypeId};
use std::collections::HashMap;
use std::sync::Arc;

use super::binding::Made;
use super::{Part, Portable, Reader, Writer};
use crate::{
    Code, Env, Foreign, ForeignValue, Hook, ObjectId, Procedure, Result, Slots, Storage, Symbol,
    Value, Values,
};

#[derive(Clone)]
pub(crate) enum Native {
    Code(Arc<dyn Code>),
    Closure(Hook),
    Storage(Storage),
}

/// How the values of one Rust type are written, and read as a `T`.
pub(super) struct Codec<T> {
    pub(super) name: &'static str,
    pub(super) id: TypeId,
    pub(super) write: fn(&dyn Any, &mut Writer),
    pub(super) read: fn(&mut Reader<'_>) -> Result<T>,
}

/// Makes the blank storage that has these slots.
type Blank = fn(&[(Symbol, Values)]) -> Storage;

/// The names that an environment has for things written in Rust.
#[derive(Default)]
pub struct Links {
    by_name: HashMap<String, Native>,
    by_address: HashMap<usize, String>,
    pub(super) code: Vec<Codec<Arc<dyn Code>>>,
    pub(super) foreign: Vec<Codec<Foreign>>,
    pub(crate) storage: Vec<(&'static str, TypeId, Blank)>,
}

/// What the host has registered, each with the object that it was made for, and what had been made by then.
#[derive(Clone, Default)]
struct Registry(im::OrdMap<Symbol, (Hook, Option<ObjectId>, Made)>);

/// What had been made when each language object was defined.
#[derive(Clone, Default)]
struct Definitions(im::OrdMap<Symbol, Made>);

impl Env {
    /// Names a Rust procedure or hook for images. An image holds only that name, and gets the function
    /// from the environment that resumes it.
    ///
    /// What is given to [`define`](Self::define) or is part of a language object or rule has a name already.
    pub fn register(&mut self, name: impl Into<Symbol>, function: impl Into<Hook>) {
        let made = Made::so_far(self);
        self.extension_mut::<Registry>()
            .0
            .insert(name.into(), (function.into(), None, made));
    }

    /// Whether `value` is the procedure that was [registered](Self::register) as `name`.
    #[doc(hidden)]
    pub fn is_registered_as(&self, name: &Symbol, value: &Value) -> bool {
        let held = self
            .extension::<Registry>()
            .and_then(|registry| registry.0.get(name));
        // An image makes a new procedure of the same code.
        matches!((held.and_then(|(hook, ..)| hook.function()), value), (Some(Value::Procedure(held)), Value::Procedure(other)) if held.has_code_of(other))
    }

    /// Notes when a language object gets its hooks.
    pub(crate) fn note_definition(&mut self, language: &crate::LanguageObject) {
        let mut links = Links::default();
        links.language(language);
        if links.by_name.values().any(Native::may_hold_ids) {
            let made = Made::so_far(self);
            self.extension_mut::<Definitions>()
                .0
                .insert(language.name().clone(), made);
        }
    }

    /// Registers a Rust procedure of `owner`. While another owner has the name, it gets a number too.
    #[doc(hidden)]
    pub fn register_for(&mut self, owner: ObjectId, name: &str, procedure: Procedure) {
        let is_free = |name: &Symbol| {
            let held = self
                .extension::<Registry>()
                .and_then(|registry| registry.0.get(name)?.1);
            held.is_none_or(|other| !self.exists(other))
        };
        let numbered = (2..).map(|number: u64| format!("{name} #{number}").into());
        if let Some(name) = [name.into()].into_iter().chain(numbered).find(is_free) {
            let made = Made::so_far(self);
            self.extension_mut::<Registry>()
                .0
                .insert(name, (procedure.into(), Some(owner), made));
        }
    }
}

impl Links {
    pub(super) fn of(env: &Env, parts: &[&dyn Part]) -> Self {
        let mut links = Self::default();
        links.storage::<crate::SlotList>("list", |slots| crate::SlotList::default().with(slots));
        parts.iter().for_each(|part| part.link(env, &mut links));
        for (name, (hook, ..)) in env
            .extension::<Registry>()
            .into_iter()
            .flat_map(|registry| &registry.0)
        {
            links.hook(name.to_string(), hook);
        }
        env.link_languages(&mut links);
        links
    }

    /// What `host` had made when it set up the last of the `needed` functions that may hold an id, and the
    /// objects that any of them were made for.
    pub(super) fn set_up_for(host: &Env, needed: &[String]) -> (Option<Made>, Vec<ObjectId>) {
        let registered = |name: &String| host.extension::<Registry>()?.0.get(&Symbol::new(name));
        let functions = || needed.iter().filter_map(registered);
        let holding = functions().filter(|(hook, ..)| hook.may_hold_ids());
        let languages = host
            .extension::<Definitions>()
            .into_iter()
            .flat_map(|all| &all.0);
        let languages = languages.filter(|(language, _)| {
            let start = format!("flavour {language}: ");
            needed.iter().any(|name| name.starts_with(&start))
        });
        let made = holding
            .map(|(.., made)| *made)
            .chain(languages.map(|(_, made)| *made));
        let mut owners = Vec::from_iter(functions().filter_map(|(_, owner, _)| *owner));
        owners.sort_unstable();
        owners.dedup();
        (made.reduce(Made::max), owners)
    }

    /// Names the code of a procedure.
    pub fn procedure(&mut self, name: String, procedure: &Procedure) {
        self.add(name, Native::Code(procedure.any_code().clone()));
    }

    /// Names a hook.
    pub fn hook(&mut self, name: String, hook: &Hook) {
        match hook.function() {
            None => self.add(name, Native::Closure(hook.clone())),
            Some(Value::Procedure(procedure)) => self.procedure(name, procedure),
            Some(_) => {}
        }
    }

    /// Has code of this type written out.
    pub fn code<T: Code + Portable>(&mut self, name: &'static str) {
        self.code.push(Codec {
            name,
            id: TypeId::of::<T>(),
            write: |code, writer| {
                code.downcast_ref()
                    .into_iter()
                    .for_each(|code: &T| writer.shared(code, |writer| writer.put(code)))
            },
            read: |reader| Ok(reader.get::<Arc<T>>()?),
        });
    }

    /// Has foreign values of this type written out.
    pub fn foreign<T: ForeignValue + Portable>(&mut self, name: &'static str) {
        self.foreign.push(Codec {
            name,
            id: TypeId::of::<T>(),
            write: |value, writer| {
                value
                    .downcast_ref::<T>()
                    .into_iter()
                    .for_each(|value| writer.put(value))
            },
            read: |reader| reader.get::<T>().map(Foreign::new),
        });
    }

    /// Has blank storage of this type written as its slots, from which `blank` makes it again.
    pub fn storage<S: 'static>(&mut self, name: &'static str, blank: Blank) {
        self.storage.push((name, TypeId::of::<S>(), blank));
    }

    /// The first name of a thing is the one that is written, and the first thing of a name the one that is read.
    pub(crate) fn add(&mut self, name: String, native: Native) {
        let held = self.by_name.entry(name.clone()).or_insert(native);
        self.by_address.entry(held.address()).or_insert(name);
    }

    pub(super) fn find(&self, name: &str) -> Option<&Native> {
        self.by_name.get(name)
    }
}

impl Native {
    fn may_hold_ids(&self) -> bool {
        match self {
            Self::Code(code) => code.may_hold_ids(),
            Self::Closure(hook) => hook.may_hold_ids(),
            Self::Storage(_) => false,
        }
    }
    fn address(&self) -> usize {
        match self {
            Self::Code(code) => Arc::as_ptr(code).addr(),
            Self::Closure(hook) => hook.address(),
            Self::Storage(storage) => storage.address(),
        }
    }
}

impl Writer {
    /// Writes the number of the name of `native`, which is `what`.
    pub(crate) fn link(&mut self, native: &Native, what: impl FnOnce() -> String) {
        let Some(name) = self.links.by_address.get(&native.address()) else {
            return self.refuse(format!(
                "{} has no name for images; give it one with `Env::register`",
                what()
            ));
        };
        let next = self.used.len();
        let number = *self.used.entry(name.clone()).or_insert(next);
        self.put(&number);
    }
}

impl Reader<'_> {
    pub(crate) fn native(&mut self) -> Result<Native> {
        let number: usize = self.get()?;
        self.need(self.natives.get(number).cloned(), "the number of a link")
    }
}
