//! What the slots of a rule system say. They are read again whenever one of them changes.

use o3_interface::Objects;
use o3_kernel::plumbing::{Collections, Read};
use o3_kernel::{
    Contents, Env, Error, FromValue, Inherit, ObjectId, Options, Procedure, Result, Symbol, Value,
};

use super::conflict_set;
use super::library::{Library, with_delegates};
use super::method::Method;
use crate::agenda::strategy::Strategy;
use crate::handle::RuleSystem;
use crate::items::Standing;
use crate::rule::DEFAULT_GROUP;

#[derive(Clone)]
pub(crate) struct Wiring {
    pub(crate) library: Library,
    /// The rule base and the fact base, each followed by the collections that it delegates to.
    pub(crate) rules: Vec<ObjectId>,
    pub(crate) facts: Vec<ObjectId>,
    /// What a new fact joins: the fact base, and the collection that marks each of the [`Wiring::STANDINGS`].
    joined: [Collections; 3],
    /// The other rule systems whose conflict sets are among the facts.
    pub(crate) watched: Vec<RuleSystem>,
    pub(crate) conflict_set: ObjectId,
    pub(crate) execution_set: ObjectId,
    /// `None` for Rete.
    pub(crate) matcher: Option<Procedure>,
    pub(crate) strategy: Strategy,
    pub(crate) resolver: Option<Resolver>,
    pub(crate) engine: Engine,
    pub(crate) group: Symbol,
    pub(crate) listener: Option<Procedure>,
    /// Whether the fact base's `add-object` has been replaced, and the system's `run`.
    has_own_add: bool,
    has_own_run: bool,
    /// What was read to find all this: objects, oldest first, and names.
    objects: Vec<ObjectId>,
    names: Vec<Symbol>,
}

/// A procedure, or an object that has one as a method.
#[derive(Clone)]
pub(crate) enum Part {
    Procedure(Procedure),
    Method(ObjectId, &'static str),
}

#[derive(Clone)]
pub(crate) enum Resolver {
    /// It is given the instantiations, and answers those to fire.
    Own(Part),
    /// It is run, and works on the collections.
    System(ObjectId),
}

#[derive(Clone)]
pub(crate) enum Engine {
    Forward,
    Backward,
    Own(Part),
}

impl Part {
    fn of(value: &Value, method: &'static str) -> Result<Self> {
        match value {
            Value::Object(object) => Ok(Self::Method(*object, method)),
            other => other.to().map(Self::Procedure),
        }
    }

    pub(crate) fn call(&self, env: &mut Env, arguments: &[Value]) -> Result<Value> {
        match self {
            Self::Procedure(procedure) => procedure.call(env, arguments),
            Self::Method(object, method) => {
                let procedure: Procedure = env.object(*object).get(*method)?;
                env.run_method(*object, &procedure.into(), arguments)
            }
        }
    }
}

/// The rule bases and the fact bases, the conflict set, and the group.
type Outline = ([Vec<ObjectId>; 2], ObjectId, Symbol);

impl Wiring {
    const STANDINGS: [Standing; 3] = [Standing::Stated, Standing::Concluded, Standing::Given];

    /// The collections that a new fact joins.
    #[inline]
    pub(crate) fn collections(&self, standing: Standing) -> &Collections {
        &self.joined[match standing {
            Standing::Stated => 0,
            Standing::Concluded => 1,
            Standing::Given => 2,
        }]
    }

    /// The view and the standing of a fact that is plainly just as this wiring has had it stored.
    #[inline]
    pub(crate) fn plain_fact(&self, env: &Env, object: ObjectId) -> Option<(Contents, Standing)> {
        let (contents, position) = env.whole(object, &self.joined)?;
        (contents.language() != self.library.rule).then(|| (contents, Self::STANDINGS[position]))
    }
    /// As much as it takes to tell what has changed when the slots are next read.
    pub(crate) fn outline(&self) -> Outline {
        (
            [self.rules.clone(), self.facts.clone()],
            self.conflict_set,
            self.group.clone(),
        )
    }

    /// A wiring that serves only to be compared with the next.
    pub(crate) fn stale(
        library: Library,
        ([rules, facts], conflict_set, group): Outline,
    ) -> Option<Self> {
        (!facts.is_empty()).then(|| Self {
            joined: [(); 3].map(|()| Collections::of([facts[0], library.stated])),
            has_own_add: false,
            has_own_run: false,
            library,
            rules,
            facts,
            watched: Vec::new(),
            conflict_set,
            execution_set: conflict_set,
            matcher: None,
            strategy: Strategy::default(),
            resolver: None,
            engine: Engine::Forward,
            group,
            listener: None,
            objects: Vec::new(),
            names: Vec::new(),
        })
    }

    #[inline]
    pub(crate) fn is_stale(&self) -> bool {
        self.objects.is_empty()
    }

    pub(crate) fn read(env: &mut Env, system: RuleSystem) -> Result<Self> {
        system.complete(env)?;
        let (wiring, reads) = env.tracking(|env| Self::read_slots(env, system));
        let mut wiring = wiring?;
        wiring
            .joined
            .iter()
            .for_each(|collections| env.expect_whole_members(collections));
        for read in reads.iter() {
            match read {
                Read::Object(object) => wiring.objects.push(*object),
                Read::Name(name) => wiring.names.push(name.clone()),
                _ => {}
            }
        }
        Ok(wiring)
    }

    fn read_slots(env: &mut Env, system: RuleSystem) -> Result<Self> {
        let (library, id) = (Library::of(env)?, system.id());
        let [rules, facts, conflict_set, execution_set] =
            ["rbase", "fbase", "cs", "es"].map(|slot| env.object(id).get(slot));
        let facts = with_delegates(env, facts?)?;
        let owners = facts
            .iter()
            .filter_map(|&collection| conflict_set::owner(env, collection));
        let watched = owners.filter(|&owner| owner != system).collect();
        let (strategy, resolver) = resolver(env, id)?;
        Ok(Self {
            joined: Self::STANDINGS.map(|standing| match standing {
                Standing::Given => Collections::of([facts[0]]),
                made => Collections::of([facts[0], system.marker(&library, made)]),
            }),
            has_own_add: Method::AddObject.is_replaced(env, facts[0])?,
            has_own_run: Method::Run.is_replaced(env, id)?,
            library,
            rules: with_delegates(env, rules?)?,
            facts,
            watched,
            conflict_set: conflict_set?,
            execution_set: execution_set?,
            matcher: match part::<Value>(env, id, "matcher")? {
                Some(Value::Object(matcher)) => part(env, matcher, "match")?,
                other => other.map(|matcher| matcher.to()).transpose()?,
            },
            strategy,
            resolver,
            engine: match part::<Value>(env, id, "engine")? {
                Some(Value::Object(engine))
                    if engine == library.forward_chaining
                        && !Method::ForwardChaining.must_be_sent(env, engine)? =>
                {
                    Engine::Forward
                }
                Some(Value::Object(engine))
                    if engine == library.backward_chaining
                        && !Method::BackwardChaining.must_be_sent(env, engine)? =>
                {
                    Engine::Backward
                }
                Some(engine) => Engine::Own(Part::of(&engine, "run")?),
                None => Engine::Forward,
            },
            group: part(env, id, "group")?.unwrap_or_else(|| DEFAULT_GROUP.into()),
            listener: part(env, id, "listener")?,
            objects: Vec::new(),
            names: Vec::new(),
        })
    }

    /// Whether a new fact must go to the fact base as a message.
    #[inline]
    pub(crate) fn must_send_facts(&self, env: &Env) -> Result<bool> {
        Ok(self.has_own_add || Method::AddObject.is_intercepted(env, self.facts[0])?)
    }

    /// Whether a run must go to the system as a message.
    pub(crate) fn must_send_run(&self, env: &Env, system: RuleSystem) -> Result<bool> {
        Ok(self.has_own_run || Method::Run.is_intercepted(env, system.id())?)
    }

    #[inline]
    pub(crate) fn is_affected_by(&self, env: &Env, object: ObjectId) -> bool {
        self.objects.last() >= Some(&object) && self.objects.contains(&object)
            || !self.names.is_empty()
                && env
                    .object_name(object)
                    .is_some_and(|name| self.names.contains(name))
    }
}

impl RuleSystem {
    /// Gives an object that inherits from [`Library::system`] the collections that it lacks. This happens
    /// by itself when it is first used.
    pub fn complete(self, env: &mut Env) -> Result<()> {
        let library = Library::of(env)?;
        // Rules and facts may be inherited, but an agenda is one system's own.
        let (any, own) = (Options::new(), Options::new().inherit(Inherit::Nothing));
        for (slot, options) in [("rbase", &any), ("fbase", &any), ("cs", &own), ("es", &own)] {
            if env
                .object(self.id())
                .with(options)
                .find::<Value>(slot)?
                .is_none()
            {
                let collection = library.new_collection(env, &[])?;
                env.let_go(collection);
                env.object(self.id()).set(slot, collection)?;
            }
        }
        let conflict_set = env.object(self.id()).get("cs")?;
        conflict_set::claim(env, conflict_set, self)
    }
}

/// The value of a slot, where false counts as none.
fn part<T: FromValue>(env: &mut Env, object: ObjectId, slot: &str) -> Result<Option<T>> {
    Ok(env.object(object).find::<Option<T>>(slot)?.flatten())
}

fn resolver(env: &mut Env, system: ObjectId) -> Result<(Strategy, Option<Resolver>)> {
    let own = |resolver| Ok((Strategy::default(), Some(resolver)));
    match part::<Value>(env, system, "conflict-resolver")? {
        None => Ok((Strategy::default(), None)),
        Some(Value::Procedure(procedure)) => own(Resolver::Own(Part::Procedure(procedure))),
        Some(Value::Object(object)) if part::<Value>(env, object, "rbase")?.is_some() => {
            own(Resolver::System(object))
        }
        Some(Value::Object(object)) if part::<Value>(env, object, "resolve")?.is_some() => {
            own(Resolver::Own(Part::Method(object, "resolve")))
        }
        Some(Value::Object(object)) => Ok((env.object(object).get("strategy")?, None)),
        Some(named) => Ok((
            named.to().map_err(|error: Error| {
                error.within(o3_kernel::Context::Slot("conflict-resolver".into()))
            })?,
            None,
        )),
    }
}
