//! A rule system at work: its objects, its state in each world, and the engine.
//!
//! Every use goes through `access`, which first lets the `state` catch up with the kernel's log. `engine` and
//! `run` fire rules, `write` changes facts and `facts` lists them, and `heritage` and `commit` follow the worlds.

pub(crate) mod access;
pub(crate) mod assumption;
pub(crate) mod commit;
pub(crate) mod conclude;
pub(crate) mod conflict_set;

pub(crate) mod engine;
pub(crate) mod facts;
pub(crate) mod goals;
pub(crate) mod heritage;
pub(crate) mod invariants;
pub(crate) mod ledger;
pub(crate) mod library;
mod listener;
pub(crate) mod method;
pub(crate) mod profile;
pub(crate) mod provenance;
pub(crate) mod rule_base;
mod run;
pub(crate) mod state;
pub(crate) mod wiring;
pub(crate) mod write;

use std::sync::Arc;

use o3_interface::Objects;
use o3_kernel::store::Map;
use o3_kernel::{Env, NewObject, ObjectId, Options, Result, Symbol, Value};

use self::access::Need;
use self::library::Library;
use crate::agenda::backlog::Shortcuts;
use crate::agenda::strategy::Strategy;
use crate::compile::build::Growth;
use crate::compile::plan::keys_of_query;
use crate::handle::RuleSystem;
use crate::instantiation::{Found, Instantiation};
use crate::rete::memory::Memory;
use crate::rule::condition::Condition;
use crate::rule::{Definition, Rule};

impl RuleSystem {
    /// Creates a rule system with a new rule base and a new fact base.
    pub fn new(env: &mut Env) -> Result<Self> {
        let library = Library::of(env)?;
        let rules = library.new_collection(env, &[])?;
        let facts = library.new_collection(env, &[])?;
        Self::over(env, rules, facts)
    }

    /// Creates a rule system over collections that others may share.
    pub fn over(env: &mut Env, rules: ObjectId, facts: ObjectId) -> Result<Self> {
        let system = NewObject::new().slot("ISA", Library::of(env)?.system);
        let system = Self(env.assert_object(system.slot("rbase", rules).slot("fbase", facts))?);
        system.complete(env).map(|()| system)
    }

    /// The object that the rule system is.
    pub fn id(self) -> ObjectId {
        self.0
    }

    /// The collection of its rules.
    pub fn rule_base(self, env: &mut Env) -> Result<ObjectId> {
        env.object(self.0).get("rbase")
    }

    /// The collection of its facts. Any object that is [added](Env::add_member) to it is matched.
    pub fn fact_base(self, env: &mut Env) -> Result<ObjectId> {
        env.object(self.0).get("fbase")
    }

    /// Creates a rule and adds it to the rule base, in place of any rule that was added so under the
    /// same name. Deleting the object takes it out again.
    pub fn add_rule(self, env: &mut Env, rule: Rule) -> Result<ObjectId> {
        self.add_rule_if(env, rule, rule_base::check)
    }

    /// Adds a rule that holds no Rust function, without a check. [`check_late`](Self::check_late) must follow.
    #[doc(hidden)]
    pub fn add_unchecked(self, env: &mut Env, rule: Rule) -> Result<ObjectId> {
        self.add_rule_if(env, rule, |_, _| Ok(()))
    }

    /// Checks a rule unless it has been matched, which shows it to be sound. So most rules are planned only once.
    #[doc(hidden)]
    pub fn check_late(self, env: &mut Env, rule: ObjectId) -> Result<()> {
        let is_matched = self.access(env, self::access::Access::QUIET, |_, state, _| {
            Ok(state.network.rule_of(rule).is_some())
        });
        match is_matched {
            Ok(true) => Ok(()),
            _ => rule_base::check(env, rule),
        }
    }

    fn add_rule_if(
        self,
        env: &mut Env,
        rule: Rule,
        check: fn(&mut Env, ObjectId) -> Result<()>,
    ) -> Result<ObjectId> {
        let rules = self.rule_base(env)?;
        self.before_new_rule(env)?;
        let object =
            NewObject::named(qualified(rules, rule.name())).with(Options::new().delete(true));
        env.transaction(|env| {
            let rule = rule.create_as(env, object)?;
            check(env, rule)?;
            method::add_object(env, rules, rule).map(|()| rule)
        })
    }

    /// The rule that was [added](Self::add_rule) under `name`.
    pub fn rule(self, env: &mut Env, name: impl Into<Symbol>) -> Result<Option<ObjectId>> {
        let rules = self.rule_base(env)?;
        env.find_object(qualified(rules, &name.into()))
    }

    /// The rules, oldest first. Unlike a listing of the rule base, it does not look at every fact.
    #[doc(hidden)]
    pub fn rule_objects(self, env: &mut Env) -> Result<Vec<ObjectId>> {
        self.access(env, self::access::Access::QUIET, |_, state, _| {
            Ok(state
                .network
                .definitions()
                .iter()
                .map(|rule| rule.object)
                .collect())
        })
    }

    /// Sets the order among instantiations of equal priority, those that are waiting included.
    pub fn set_strategy(self, env: &mut Env, strategy: Strategy) -> Result<()> {
        env.object(self.0).set("conflict-resolver", strategy)
    }

    /// Makes `group` the group of rules that may fire. At first it is `global`.
    pub fn goto(self, env: &mut Env, group: impl Into<Symbol>) -> Result<()> {
        env.object(self.0).set("group", group.into())
    }

    /// Matches what has changed, and deletes the conclusions that have lost their support. Every other
    /// method does this first, so it is needed only before looking at facts by other means.
    #[inline]
    pub fn catch_up(self, env: &mut Env) -> Result<()> {
        self.prepare(env, access::Access::act(Need::Facts))
    }

    /// The instantiations of the current group that have not fired, in the order in which they would.
    pub fn conflict_set(self, env: &mut Env) -> Result<Vec<Instantiation>> {
        self.look_ahead(env, |_, state, wiring| {
            let tokens = state.waiting(wiring).into_iter();
            Ok(tokens
                .map(|token| state.memory.instantiation(&state.network, token))
                .collect())
        })
    }

    /// All matches of `conditions` as things stand.
    ///
    /// It uses the nodes that rules have in common with it, and for a pattern with constants the index of
    /// [`look_up`](Self::look_up). Any other pattern looks at all facts of its kind.
    ///
    /// ```
    /// # use o3_kernel::{Env, NewObject};
    /// # use o3_rbs::{Pattern, RuleSystem, var};
    /// let mut env = Env::new();
    /// let system = RuleSystem::new(&mut env)?;
    /// system.make(&mut env, NewObject::new().slot("sensor", "attic").slot("level", 9))?;
    /// let found = system.query(&mut env, [Pattern::any().slot("level", var("n"))])?;
    /// assert_eq!(found[0].get::<i64>("n")?, 9);
    /// # Ok::<(), o3_kernel::Error>(())
    /// ```
    pub fn query<C: Into<Condition>>(
        self,
        env: &mut Env,
        conditions: impl IntoIterator<Item = C>,
    ) -> Result<Vec<Instantiation>> {
        let query = Definition::of_query(
            self.0,
            Value::list(conditions.into_iter().map(Into::<Condition>::into)),
        );
        self.matches(env, &query)
    }

    pub(crate) fn matches(self, env: &mut Env, query: &Definition) -> Result<Vec<Instantiation>> {
        if Memory::lent_by(env, self.0).is_some() {
            return crate::reference::derived::query_while_matching(env, self, query);
        }
        for (kind, key) in keys_of_query(env, query)? {
            self.ensure_index(env, kind, &key)?;
        }
        self.look(env, Need::Agenda, |env, state, wiring| {
            if let Some(matcher) = &wiring.matcher {
                let facts = state.memory.working.objects_of_kind(None).into();
                let found = matcher.call(env, &[query.conditions.unpack(), facts])?;
                return found
                    .items()
                    .map(|one| Ok(Instantiation::new(query, Found::read(one)?)))
                    .collect();
            }
            let (mut scratch, mut growth) = (state.clone(), Growth::default());
            let network = Arc::make_mut(&mut scratch.network);
            network.follow_rule(
                env,
                &mut scratch.memory,
                &mut growth,
                (self.0, Some(query.clone())),
            )?;
            network.fill_on_demand(&scratch.memory, &mut growth);
            let mut rete = scratch.rete(env);
            rete.prime(&mut growth);
            rete.settle_aggregates();
            let tokens = rete.matches_of(self.0);
            scratch.memory.take_fault()?;
            let instantiation = |token| {
                env.reserve(Instantiation::BYTES)
                    .map(|()| scratch.memory.instantiation(&scratch.network, token))
            };
            tokens.into_iter().map(instantiation).collect()
        })
    }

    /// Forgets what has fired, so that all that still matches is on the agenda again.
    pub fn forget_firings(self, env: &mut Env) -> Result<()> {
        self.act(env, Need::Agenda, |env, state, _| {
            state.spent = Map::default();
            state.rete(env).rearm();
            Ok(())
        })
    }

    /// Says when the matcher is to take its shortcuts in the current world.
    #[doc(hidden)]
    pub fn set_shortcuts(self, env: &mut Env, shortcuts: Shortcuts) -> Result<()> {
        self.edit(env, |_, state, _| state.memory.agenda.shortcuts = shortcuts)
    }

    /// How many matches have fired without having been put on the agenda.
    #[doc(hidden)]
    pub fn lazy_firings(self, env: &Env) -> u64 {
        self.at_rest(env)
            .map_or(0, |(state, _)| state.memory.agenda.lazy_firings)
    }

    /// The number of nodes in the network, and the number of things that its memories hold.
    #[doc(hidden)]
    pub fn size(self, env: &mut Env) -> Result<(usize, usize)> {
        self.look_ahead(env, |_, state, _| {
            Ok((state.network.node_count(), state.memory.size()))
        })
    }
}

/// The name of a rule's object, which leaves other rule bases free to use the rule's own.
pub(crate) fn qualified(rules: ObjectId, rule: &Symbol) -> String {
    format!("{rule}@{}", rules.index())
}
