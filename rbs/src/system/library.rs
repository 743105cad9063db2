//! The objects that all rule systems of an environment share.

use o3_kernel::{
    Env, Error, LanguageId, LanguageObject, NewObject, ObjectId, Procedure, Result, Symbol, Value,
    WorldId,
};

use super::conflict_set;
use super::ledger::Budget;
use crate::agenda::strategy::Strategy;
use crate::handle::RuleSystem;
use crate::reference::derived::derived_matcher;
use crate::rule::DEFAULT_GROUP;

/// The prototypes that rule systems and collections inherit from, and their standard parts.
#[derive(Clone, Copy)]
#[non_exhaustive]
pub struct Library {
    /// The language object `rule`.
    pub rule: LanguageId,
    /// The language object `instantiation`.
    pub instantiation: LanguageId,
    /// The kind of the facts that [`RuleSystem::contradict`] makes.
    pub(crate) contradiction: LanguageId,
    /// What a collection inherits from. Its methods are `add-object`, `remove-object` and `objects`.
    pub collection: ObjectId,
    /// What a rule system inherits from. It has the standard parts, and the methods `run` and `step`.
    pub system: ObjectId,
    /// What matchers, resolvers and engines inherit from.
    pub method: ObjectId,
    /// The standard matcher.
    pub rete_matcher: ObjectId,
    /// The matcher that is the lattice formula. See [`derived_matcher`].
    pub derived_matcher: ObjectId,
    /// The standard engine. Its method `run` takes a rule system, whatever engine that has.
    pub forward_chaining: ObjectId,
    /// The engine that proves goals. See [`RuleSystem::prove`].
    pub backward_chaining: ObjectId,
    /// The collection of the facts that were made and need no support.
    pub(crate) stated: ObjectId,
}

impl Library {
    /// The library of `env`, which is made in its root world on first use.
    #[inline]
    pub fn of(env: &mut Env) -> Result<Self> {
        if let Some(library) = Self::made(env) {
            return Ok(library);
        }
        let library = env.transaction(|env| env.within(WorldId::ROOT, Self::create))?;
        Self::install(env, Some(library));
        Ok(library)
    }

    pub(crate) fn install(env: &mut Env, library: Option<Self>) {
        *env.extension_mut() = library;
        *env.extension_mut() = Some(super::commit::RESIDENTS);
    }

    #[inline]
    pub(crate) fn made(env: &Env) -> Option<Self> {
        *env.extension::<Option<Self>>()?
    }

    /// A new, empty collection that also shows the members of `parents`.
    pub fn new_collection(&self, env: &mut Env, parents: &[ObjectId]) -> Result<ObjectId> {
        let parents = parents.iter().copied().chain([self.collection]);
        env.assert_object(NewObject::new().values("ISA", parents))
    }

    /// The members of a collection and of those that it delegates to, in the order in which they joined.
    /// For a conflict set, its instantiations in firing order.
    pub fn objects(env: &mut Env, collection: ObjectId) -> Result<Vec<ObjectId>> {
        env.note_opaque();
        let (collections, mut objects) = (with_delegates(env, collection)?, Vec::new());
        for &collection in &collections {
            if let Some(owner) = conflict_set::confirmed_owner(env, collection)? {
                objects.extend(owner.instantiations(env)?);
            }
        }
        let shown: std::collections::HashSet<_> = objects.iter().copied().collect();
        objects.extend(
            env.members(&collections)
                .into_iter()
                .filter(|member| !shown.contains(member)),
        );
        Ok(objects)
    }

    fn create(env: &mut Env) -> Result<Self> {
        let method = env.assert_object(NewObject::new())?;
        let part = || NewObject::new().slot("ISA", method);
        let forward = |env: &mut Env, system: ObjectId| {
            RuleSystem::from(system).chain_forward(env, Budget::default())
        };
        let backward = |env: &mut Env, system: ObjectId| {
            RuleSystem::from(system).chain_backward(env, Budget::default())
        };
        let run = |env: &mut Env| RuleSystem::from(receiver(env)?).run(env);
        let step = |env: &mut Env| RuleSystem::from(receiver(env)?).step(env);
        let add = |env: &mut Env, member| env.add_member(receiver(env)?, member).map(|_| member);
        let remove = |env: &mut Env, member| env.remove_member(receiver(env)?, member);
        let objects = |env: &mut Env| Self::objects(env, receiver(env)?);
        let [forward, backward, derived, run, step, add, remove, objects] = [
            ("forward-chaining", Procedure::new("run", forward)),
            ("backward-chaining", Procedure::new("run", backward)),
            ("derived-matcher", derived_matcher()),
            ("run", Procedure::new("run", run)),
            ("step", Procedure::new("step", step)),
            ("add-object", Procedure::new("add-object", add)),
            ("remove-object", Procedure::new("remove-object", remove)),
            ("objects", Procedure::new("objects", objects)),
        ]
        .map(|(name, procedure)| {
            env.register(registered_name(name), procedure.clone());
            procedure
        });

        let rete_matcher = env.assert_object(part().slot("match", false))?;
        let forward_chaining = env.assert_object(part().slot("run", forward))?;
        let system = NewObject::new()
            .slot("matcher", rete_matcher)
            .slot(
                "conflict-resolver",
                env.assert_object(part().slot("strategy", Strategy::Depth))?,
            )
            .slot("engine", forward_chaining)
            .slot("group", Value::symbol(DEFAULT_GROUP))
            .slot("run", run)
            .slot("step", step);
        let collection = NewObject::new()
            .slot("add-object", add)
            .slot("remove-object", remove)
            .slot("objects", objects);
        Ok(Self {
            rule: env.define_language(
                LanguageObject::new("rule").storage(crate::rule::packed::RuleSlots::default()),
            )?,
            instantiation: env.define_language(LanguageObject::new("instantiation"))?,
            contradiction: env.define_language(LanguageObject::new("contradiction-found"))?,
            collection: env.assert_object(collection)?,
            system: env.assert_object(system)?,
            method,
            rete_matcher,
            derived_matcher: env.assert_object(part().slot("match", derived))?,
            forward_chaining,
            backward_chaining: env.assert_object(part().slot("run", backward))?,
            stated: env.assert_object(NewObject::new())?,
        })
    }
}

/// What images call a standard method.
pub(crate) fn registered_name(method: &str) -> Symbol {
    format!("rules: {method}").into()
}

fn receiver(env: &Env) -> Result<ObjectId> {
    env.receiver()
        .ok_or_else(|| Error::message("this method must be sent to an object"))
}

/// A collection and those whose members it shows by delegation.
pub(crate) fn with_delegates(env: &mut Env, collection: ObjectId) -> Result<Vec<ObjectId>> {
    let mut all = env.inheritance_list(collection)?;
    all.insert(0, collection);
    Ok(all)
}
