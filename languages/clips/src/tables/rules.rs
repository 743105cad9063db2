//! The rules that have been defined.
//!
//! Other constructs belong to the environment, but a rule is an object and belongs to a world. So this keeps
//! every rule that any world has, and a world sees those whose objects are in force there.

use std::sync::Arc;

use o3_kernel::image::{Portable, Reader, Writer};
use o3_kernel::store::Map;
use o3_kernel::{Env, ObjectId, Result, Symbol, Text, Value, WorldId};
use o3_rbs::eager::DEFAULTS;

use super::program::Program;
use super::registry::{Directory, MAIN, Modules, Name, Sort};
use super::route::Edge;
use crate::error::misuse;

type Entry = (Name, Arc<DefinedRule>, Option<Text>);

#[derive(Clone, Default)]
pub(crate) struct Rules {
    by_age: im::OrdMap<u64, Entry>,
    ages: Map<Name, Vec<u64>>,
    /// The ages of those that may go without a word, when a world is dropped or committed.
    unsettled: Vec<u64>,
    /// More of those, which a world has, and so are safe while it is the current one.
    held: im::OrdSet<u64>,
    holder: Option<WorldId>,
}

impl Rules {
    pub(crate) fn insert(&mut self, entry: Entry) {
        let age = self.by_age.get_max().map_or(0, |(age, _)| age + 1);
        self.ages
            .get_or_insert_with(entry.0.clone(), Vec::new)
            .push(age);
        self.by_age.insert(age, entry);
        self.unsettled.push(age);
    }

    /// The text and the module of each, in whichever world it is.
    pub(crate) fn sources(&self) -> impl Iterator<Item = (Option<Text>, Symbol)> {
        self.by_age
            .values()
            .map(|(name, _, source)| (source.clone(), name.module.clone()))
    }

    pub(crate) fn is_empty(&self) -> bool {
        self.by_age.is_empty()
    }

    /// Notes that a rule of this name has been deleted, and forgets the rules that no world has any more.
    pub(crate) fn tidy(env: &mut Env, name: &Name) {
        let (world, rules) = (env.current_world(), &mut Program::edit(env).rules);
        if rules.holder.replace(world) != Some(world) {
            rules.unsettled.extend(std::mem::take(&mut rules.held));
        }
        let rules = &Program::of(env).rules;
        let mut ages = [
            &rules.unsettled[..],
            rules.ages.get(name).map_or(&[], |ages| ages),
        ]
        .concat();
        ages.sort_unstable();
        ages.dedup();

        let object = |age: &u64| rules.by_age[age].1.object;
        let (mut kept, gone): (Vec<_>, Vec<_>) = ages
            .into_iter()
            .partition(|age| env.exists_anywhere(object(age)));
        kept.retain(|age| !env.is_as_in_root(object(age)) || env.has_versions(object(age)));

        let (held, kept): (Vec<_>, _) = kept
            .into_iter()
            .partition(|age| env.exists(object(age)) && !env.has_versions(object(age)));

        let Program { rules, routes, .. } = Program::edit(env);
        rules.unsettled = kept;
        rules.held.extend(held);
        for age in gone {
            let Some((name, rule, _)) = rules.by_age.remove(&age) else {
                continue;
            };
            rules.held.remove(&age);
            routes.release(&rule.route);
            let mut others = rules.ages.remove(&name).unwrap_or_default();
            others.retain(|other| *other != age);
            if !others.is_empty() {
                rules.ages.insert(name, others);
            }
        }
    }
}

/// The rules that are in force in the current world.
pub(crate) struct InForce<'a>(pub(crate) &'a Env);

impl InForce<'_> {
    fn holds(&self, (_, rule, _): &Entry) -> bool {
        let name = self.0.object_name(rule.object);
        name.is_some_and(|name| self.0.nearest_named(name) == Some(rule.object))
    }

    fn entry(&self, name: &Name) -> Option<&Entry> {
        let rules = &Program::of(self.0).rules;
        let mut entries = rules.ages.get(name)?.iter().map(|age| &rules.by_age[age]);
        entries.find(|entry| self.holds(entry))
    }

    pub(crate) fn object(&self, name: &Name) -> Option<ObjectId> {
        self.entry(name).map(|(_, rule, _)| rule.object)
    }
}

impl Directory for InForce<'_> {
    fn names(&self) -> Vec<Name> {
        let entries = Program::of(self.0).rules.by_age.values();
        entries
            .filter(|entry| self.holds(entry))
            .map(|(name, ..)| name.clone())
            .collect()
    }

    fn has(&self, name: &Name) -> bool {
        self.entry(name).is_some()
    }

    fn resolve(&self, modules: &Modules, from: &Symbol, written: &str) -> Option<Name> {
        modules.resolve(Sort::Rule, from, written, |name| self.entry(name).is_some())
    }

    fn source(&self, name: &Name) -> Option<Text> {
        self.entry(name)?.2.clone()
    }
}

impl Portable for Rules {
    fn write(&self, writer: &mut Writer) {
        writer.put(&Sort::Rule);
        writer.each(self.by_age.values(), Writer::put);
    }

    fn read(reader: &mut Reader<'_>) -> Result<Self> {
        let (_, entries): (Sort, Vec<_>) = reader.get()?;
        let mut rules = Self::default();
        entries.into_iter().for_each(|entry| rules.insert(entry));
        Ok(rules)
    }
}

pub(crate) struct DefinedRule {
    pub(crate) object: ObjectId,
    pub(crate) route: Vec<Edge>,
}

o3_kernel::portable! { struct DefinedRule { object, route } }

/// `MAIN` is the group that scripts' rules are in unless they say otherwise.
pub(crate) fn group_of_module(module: &Symbol) -> Symbol {
    swapped(module)
}

pub(crate) fn module_of_group(group: &Symbol) -> Symbol {
    swapped(group)
}

pub(crate) fn swapped(name: &Symbol) -> Symbol {
    match name.as_str() {
        MAIN => DEFAULTS.0.into(),
        other if other == DEFAULTS.0 => MAIN.into(),
        _ => name.clone(),
    }
}

/// The priority for a salience.
pub(crate) fn priority(salience: &Value) -> Result<i64> {
    match salience {
        Value::Int(salience @ -10_000..=10_000) => Ok(DEFAULTS.1 - salience),
        _ => Err(misuse("a salience must be an integer from -10000 to 10000")),
    }
}
