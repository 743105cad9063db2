//! A model that has run, and playing scenarios on it.

use std::collections::HashSet;

use o3::clips::Shell;
use o3::data::{Comparisons, Speller};
use o3::prelude::*;
use o3::rules::eager::{DEFAULTS, Eager};

use crate::fact::Given;
use crate::model::run_rules;
use crate::rounded::Rounded;
use crate::scenario::Changes;

/// A rule, and the facts of one of its matches.
type Activation = (Symbol, Vec<Option<ObjectId>>);

pub(crate) struct Base {
    speller: Speller,
    rounded: Rounded,
    /// The groups of `--focus`, first first.
    focus: Vec<Symbol>,
    /// The groups that fire only while they have the focus, each with what waits there already.
    groups: Vec<(Symbol, HashSet<Activation>)>,
}

/// The name of a group as the program has it, or the other way round.
fn renamed(env: &mut Env, name: &Symbol) -> Symbol {
    if env.clips().is_in_use() {
        Shell::module_of_group(name)
    } else {
        name.clone()
    }
}

/// The group of a rule, or the current one of a rule system.
fn group_of(env: &mut Env, object: ObjectId) -> o3::Result<Symbol> {
    let group = env.object(object).find("group")?;
    Ok(group.unwrap_or_else(|| DEFAULTS.0.into()))
}

fn waiting(env: &mut Env, group: &Symbol) -> o3::Result<HashSet<Activation>> {
    let agenda = Eager(RuleSystem::main(env)?).agenda(env, group)?;
    Ok(agenda
        .into_iter()
        .map(|one| (one.rule, one.facts))
        .collect())
}

impl Base {
    /// The modules of `focus` are run here too, so that a scenario shows only what it has caused. `program` is
    /// the forms of all files.
    pub(crate) fn new(env: &mut Env, program: &[Value], focus: &[String]) -> o3::Result<Self> {
        let mut names = Vec::new();
        for rule in RuleSystem::main(env)?.rule_objects(env)? {
            names.push(group_of(env, rule)?);
        }
        names.sort();
        names.dedup();
        let focus = Vec::from_iter(focus.iter().map(|name| renamed(env, &name.as_str().into())));
        if let Some(unknown) = focus.iter().find(|group| !names.contains(group)) {
            let known =
                Vec::from_iter(names.iter().map(|name| renamed(env, name).to_string())).join(", ");
            let unknown = renamed(env, unknown);
            return Err(o3::Error::message(format!(
                "--focus names `{unknown}`, which has no rules; those that have are {known}"
            )));
        }
        let mut base = Self {
            speller: Speller::new(Comparisons::of(env, program)?),
            rounded: Rounded::of(env.current_world()),
            focus,
            groups: Vec::new(),
        };
        base.run_focus(env)?;
        let system = RuleSystem::main(env)?.id();
        let current = group_of(env, system)?;
        for group in names.into_iter().filter(|group| *group != current) {
            base.groups.push((group.clone(), waiting(env, &group)?));
        }
        Ok(base)
    }

    pub(crate) fn read(&self, env: &mut Env, text: &str) -> o3::Result<Given> {
        Given::read(env, &self.speller, text)
    }

    /// Makes the changes in the current world, and runs the rules. Answers what the user should know.
    pub(crate) fn play(&self, env: &mut Env, changes: &Changes) -> o3::Result<Vec<String>> {
        let rules = RuleSystem::main(env)?;
        let [going, coming] = [&changes.retract, &changes.assume].map(|texts| {
            texts
                .iter()
                .map(|text| self.read(env, text))
                .collect::<o3::Result<Vec<_>>>()
        });
        let (going, coming) = (going?, coming?);

        // All that is to go is found first, since one retraction may take another's fact along.
        for fact in going
            .iter()
            .map(|fact| fact.find(env))
            .collect::<o3::Result<Vec<_>>>()?
        {
            if env.exists(fact) {
                env.object(fact).delete()?;
                rules.catch_up(env)?;
            }
        }
        coming
            .iter()
            .try_for_each(|fact| fact.assume(env, &self.rounded))?;
        rules.catch_up(env)?;
        run_rules(env)?;
        self.run_focus(env)?;
        let respelt = going.into_iter().chain(coming).flat_map(|fact| fact.notes);
        Ok(respelt.chain(self.left_waiting(env)?).collect())
    }

    fn run_focus(&self, env: &mut Env) -> o3::Result<()> {
        if self.focus.is_empty() {
            return Ok(());
        }
        let rules = Eager(RuleSystem::main(env)?);
        self.focus
            .iter()
            .rev()
            .try_for_each(|group| rules.focus(env, group))?;
        run_rules(env)
    }

    /// A note, if the scenario has activated rules that nothing is going to fire.
    fn left_waiting(&self, env: &mut Env) -> o3::Result<Option<String>> {
        let mut idle = Vec::new();
        for (group, before) in &self.groups {
            if !waiting(env, group)?.is_subset(before)
                && !Eager(RuleSystem::main(env)?)
                    .focus_stack(env)?
                    .contains(group)
            {
                idle.push(renamed(env, group).to_string());
            }
        }
        let given = self
            .focus
            .iter()
            .map(|group| renamed(env, group).to_string());
        let flag = Vec::from_iter(given.chain(idle.iter().cloned())).join(",");
        let has = if idle.len() == 1 { "has" } else { "have" };
        Ok((!idle.is_empty()).then(|| {
            format!(
                "rules wait to fire in {}, which {has} no focus; --focus {flag} runs them",
                idle.join(" and ")
            )
        }))
    }
}
