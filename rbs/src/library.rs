//! The objects that all rule systems of an environment share.

use o3_kernel::{
    Env, Error, LanguageId, LanguageObject, NewObject, ObjectId, Procedure, Result, Value, WorldId,
};

use crate::rule::DEFAULT_GROUP;
use crate::{Budget, RuleSystem, Strategy};

/// The prototypes that rule systems and collections inherit from, and the flavour of rules.
#[derive(Clone, Copy)]
#[non_exhaustive]
pub struct Library {
    /// The language object `rule`.
    pub rule: LanguageId,
    /// What a collection inherits from. Its methods are `add-object`, `remove-object` and `objects`.
    pub collection: ObjectId,
    /// What a rule system inherits from. It has the standard parts, and the methods `run` and `step`.
    pub system: ObjectId,
    /// The collection of the facts that were made and need no support.
    pub(crate) stated: ObjectId,
}

impl Library {
    /// The library of `env`, which is made in its root world on first use.
    #[inline]
    pub fn of(env: &mut Env) -> Result<Self> {
        if let Some(Some(library)) = env.extension::<Option<Self>>() {
            return Ok(*library);
        }
        let library = env.transaction(|env| env.within(WorldId::ROOT, Self::create))?;
        *env.extension_mut() = Some(library);
        Ok(library)
    }

    /// A new, empty collection that also shows the members of `parents`.
    pub fn new_collection(&self, env: &mut Env, parents: &[ObjectId]) -> Result<ObjectId> {
        let parents = parents.iter().copied().chain([self.collection]);
        env.assert_object(NewObject::new().values("ISA", parents))
    }

    fn create(env: &mut Env) -> Result<Self> {
        let collection = NewObject::new()
            .slot(
                "add-object",
                Procedure::new("add-object", |env: &mut Env, member| {
                    env.add_member(receiver(env)?, member).map(|_| member)
                }),
            )
            .slot(
                "remove-object",
                Procedure::new("remove-object", |env: &mut Env, member| {
                    env.remove_member(receiver(env)?, member)
                }),
            )
            .slot(
                "objects",
                Procedure::new("objects", |env: &mut Env| {
                    let collections = with_delegates(env, receiver(env)?)?;
                    Ok(env.members(&collections))
                }),
            );
        let run = |budget: Budget| {
            move |env: &mut Env| {
                RuleSystem::from(receiver(env)?)
                    .run_within(env, budget)
                    .map(Value::from)
            }
        };
        let resolver = NewObject::new().slot("strategy", Strategy::Depth);
        let system = NewObject::new()
            .slot("conflict-resolver", env.assert_object(resolver)?)
            .slot("group", Value::symbol(DEFAULT_GROUP))
            .slot("run", Procedure::new("run", run(Budget::default())))
            .slot("step", Procedure::new("step", run(Budget::firings(1))));
        Ok(Self {
            rule: env.define_language(LanguageObject::new("rule"))?,
            collection: env.assert_object(collection)?,
            system: env.assert_object(system)?,
            stated: env.assert_object(NewObject::new())?,
        })
    }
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
