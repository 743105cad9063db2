//! Keeping the network in step with the objects in the rule base.

use std::sync::Arc;

use o3_interface::Objects;
use o3_kernel::{Env, NewObject, ObjectId, Result, Symbol, Value};

use super::library::Library;
use super::qualified;
use super::state::State;
use super::wiring::Wiring;
use crate::compile::build::Growth;
use crate::rule::comparison::Comparing;
use crate::rule::{Definition, Rule};

impl State {
    /// Takes in whatever has happened to an object that is a rule, or was one.
    #[inline]
    pub(crate) fn follow_rule(
        &mut self,
        env: &mut Env,
        wiring: &Wiring,
        growth: &mut Growth,
        object: ObjectId,
    ) {
        if is_in_rule_base(env, wiring, object) || self.network.rule_of(object).is_some() {
            self.follow_with_namesakes(env, wiring, growth, object);
        }
    }

    /// A world and its superworld may each have added a rule of one name. Only the nearer one is in force.
    #[inline(never)]
    fn follow_with_namesakes(
        &mut self,
        env: &mut Env,
        wiring: &Wiring,
        growth: &mut Growth,
        object: ObjectId,
    ) {
        let names: Vec<Symbol> = match self
            .network
            .definition_of(object)
            .filter(|_| !env.exists(object))
        {
            Some(gone) => wiring
                .rules
                .iter()
                .map(|&rules| qualified(rules, &gone.name).into())
                .collect(),
            None => env.object_name(object).cloned().into_iter().collect(),
        };
        let others = names.iter().flat_map(|name| env.namesakes(name));
        // One that this world has added is in its log, and has its turn there.
        let is_inherited = |other| {
            env.origin(other)
                .is_ok_and(|origin| origin != env.current_world())
        };
        let others = Vec::from_iter(others.filter(|&other| other != object && is_inherited(other)));
        for object in [object].into_iter().chain(others) {
            let is_hidden = (env.object_name(object))
                .is_some_and(|name| env.nearest_named(name) != Some(object));
            let is_in_force = is_in_rule_base(env, wiring, object) && !is_hidden;
            let definition = is_in_force
                .then(|| Definition::read(env, object))
                .transpose();
            let definition = definition.unwrap_or_else(|error| {
                self.memory.note_fault(error);
                None
            });
            if let Some(rule) = definition
                .as_ref()
                .filter(|_| self.network.rule_of(object).is_none())
            {
                self.regroup_new_rules(env, growth);
                match rule.is_eager {
                    true => self.new_rules.clear(),
                    false => self.new_rules.push(object),
                }
            }
            self.define(env, growth, object, definition);
        }
    }

    /// Rules that are added one after another are primed together, which puts the oldest on top. If a look has
    /// had some primed already, they are added again. None of them has fired yet.
    fn regroup_new_rules(&mut self, env: &mut Env, growth: &mut Growth) {
        if !growth.is_empty() {
            return;
        }
        let primed = self
            .new_rules
            .iter()
            .filter_map(|&rule| self.network.definition_of(rule));
        let (primed, objects) = (
            Vec::from_iter(primed.cloned()),
            std::mem::take(&mut self.new_rules),
        );
        for rule in primed.iter().rev() {
            self.define(env, growth, rule.object, None);
        }
        for rule in primed {
            self.define(env, growth, rule.object, Some(rule));
        }
        self.new_rules = objects;
    }

    fn define(
        &mut self,
        env: &mut Env,
        growth: &mut Growth,
        object: ObjectId,
        definition: Option<Definition>,
    ) {
        let old = self.network.definition_of(object);
        if old == definition.as_ref() {
            return;
        } else if old.is_some() {
            self.new_rules.clear();
        }
        let network = Arc::make_mut(&mut self.network);
        let followed = network.follow_rule(env, &mut self.memory, growth, (object, definition));
        followed.unwrap_or_else(|error| self.memory.note_fault(error));
    }
}

#[inline]
fn is_in_rule_base(env: &Env, wiring: &Wiring, object: ObjectId) -> bool {
    env.exists(object)
        && env
            .language_of(object)
            .is_ok_and(|kind| kind == wiring.library.rule)
        && wiring
            .rules
            .iter()
            .any(|&rules| env.is_member(rules, object))
}

impl Rule {
    /// Checks the rule and creates it as an object, which any number of rule bases can then hold.
    pub fn create(self, env: &mut Env) -> Result<ObjectId> {
        let rule = self.create_as(env, NewObject::new())?;
        match check(env, rule) {
            Ok(()) => Ok(rule),
            Err(error) => env.object(rule).delete().and(Err(error)),
        }
    }

    /// Creates the object, which is yet to be [checked](check).
    pub(crate) fn create_as(self, env: &mut Env, object: NewObject) -> Result<ObjectId> {
        let logical = (!self.logical.is_empty())
            .then(|| crate::rule::condition::headed("logical", self.logical));
        let rule = (object.language(Library::of(env)?.rule))
            .slot("name", self.name)
            .slot(
                "conditions",
                Value::list(logical.into_iter().chain(self.conditions)),
            );
        let rule = (self.slots.into_iter()).fold(rule, |rule, (name, data)| rule.slot(name, data));
        let rule = env.assert_object(rule)?;
        env.extension_mut::<super::ledger::Ledger>().has_made_rules = true;
        Ok(rule)
    }
}

/// Fails if a new rule could not be matched, and registers its Rust functions if it could.
pub(super) fn check(env: &mut Env, rule: ObjectId) -> Result<()> {
    let rule = Definition::read(env, rule)?;
    crate::compile::plan::check(env, &rule)?;
    rule.register(env)
}

impl Definition {
    /// Checks the rule's Rust functions, and names them for images after the rule and their places in it.
    fn register(&self, env: &mut Env) -> Result<()> {
        let functions = [("action", &self.action), ("since", &self.since)];
        let mut named = Vec::from_iter(functions.into_iter().filter_map(|(place, function)| {
            Some((place.to_owned(), &function.as_ref()?.procedure))
        }));
        let conditions = self.conditions.unpack();
        let (mut pending, mut count) = (vec![&conditions], 0);
        while let Some(data) = pending.pop() {
            match data {
                Value::Pair(pair) if *pair.head() != Value::symbol("quote") => {
                    pending.extend([pair.tail(), pair.head()])
                }
                Value::Procedure(procedure) if procedure.is_rust() => {
                    count += 1;
                    named.push((format!("function {count}"), procedure));
                }
                Value::Procedure(procedure) if procedure.code::<Comparing>().is_some() => {
                    pending.extend(procedure.captured())
                }
                _ => {}
            }
        }
        named.retain(|(_, procedure)| procedure.is_rust());
        if !named.is_empty() {
            self.lint(env)?;
        }
        for (place, procedure) in named {
            env.register_for(
                self.object,
                &format!("rule {}: {place}", self.name),
                procedure.clone(),
            );
        }
        Ok(())
    }
}
