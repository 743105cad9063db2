//! Rules under assumptions: facts that are assumed, the justifications that firings record, contradictions,
//! and searches that they prune.

use std::sync::Arc;

use o3_kernel::plumbing::Read;
use o3_kernel::{Contents, Env, NewObject, ObjectId, Result, Symbol, WorldId};
use o3_worlds::{Belief, Search, Solution, Verdict, Worlds};

use super::engine::Stop;
use super::ledger::{Budget, Ledger};
use super::library::Library;
use super::provenance::Match;
use super::state::State;
use crate::error::RuleError;
use crate::handle::RuleSystem;
use crate::history::Premise;
use crate::lattice::Substitution;
use crate::rule::branch::{Basic, branches};
use crate::rule::form;
use crate::rule::form::{PatternForm, Reading, TermForm};

impl RuleSystem {
    /// Makes a fact, for good, and makes it an assumption of the [ATMS](o3_worlds::Atms). From the first
    /// assumption on, each firing records that what it makes follows from what it has matched.
    pub fn assume(self, env: &mut Env, fact: NewObject) -> Result<ObjectId> {
        let fact = self.make_as(env, fact, super::write::Manner::Assumed)?;
        for belief in beliefs_in(env, fact)? {
            env.atms().assume_while(&belief, fact.into())?;
        }
        Ok(fact)
    }

    /// From an action: says that what the rule has matched cannot be so. It makes the fact
    /// `(contradiction-found (rule NAME))`, which can be explained as any other, and the assumptions behind
    /// it become a nogood. In a [search](Self::search) it also ends the run.
    pub fn contradict(self, env: &mut Env) -> Result<ObjectId> {
        let rule = Ledger::action(env, self)
            .ok_or(RuleError::ContradictionOutsideAction)?
            .rule
            .clone();
        let fact = NewObject::of(Library::of(env)?.contradiction).slot("rule", rule);
        let fact = self.make(env, fact)?;
        if env.atms().is_in_use() {
            let belief = Belief::Fact(env.view(fact)?);
            env.atms().contradict(&[belief])?;
        }
        if env.extension_mut::<Ledger>().searches > 0 {
            self.halt(env);
        }
        Ok(fact)
    }

    /// Whether the current world has no contradiction and holds no nogood. No rule fires to find out.
    pub fn is_consistent(self, env: &mut Env) -> Result<bool> {
        let kind = Library::of(env)?.contradiction;
        Ok(self.count(env, kind)? == 0 && env.atms().is_consistent()?)
    }

    /// Like [`Search::run`], with the rules run in each world before it is judged. A world that is not
    /// [consistent](Self::is_consistent), before or after, is a dead end.
    pub fn search<C: Clone, T>(
        self,
        env: &mut Env,
        search: Search<'_>,
        take: impl FnMut(&mut Env, &C) -> Result<()>,
        mut judge: impl FnMut(&mut Env) -> Result<Verdict<C, T>>,
    ) -> Result<Vec<Solution<C, T>>> {
        self.catch_up(env)?;
        env.extension_mut::<Ledger>().searches += 1;
        let judge = |env: &mut Env| {
            if self.is_consistent(env)? && self.run(env)?.stop == Stop::BudgetSpent {
                return Err(Budget::runaway(env));
            }
            if self.is_consistent(env)? {
                judge(env)
            } else {
                Ok(Verdict::DeadEnd)
            }
        };
        env.finally(
            |env| search.run(env, take, judge),
            |env| env.extension_mut::<Ledger>().searches -= 1,
        )
    }
}

/// A fact as a whole, or on the flavour value-nodes each of its values.
pub(crate) fn beliefs_in(env: &mut Env, fact: ObjectId) -> Result<Vec<Belief>> {
    let contents = env.view(fact)?;
    beliefs_of(env, fact, contents)
}

/// Like [`beliefs_in`], for a fact whose view is at hand.
pub(crate) fn beliefs_of(env: &mut Env, fact: ObjectId, contents: Contents) -> Result<Vec<Belief>> {
    if !o3_flavours::has_value_nodes(env, fact)? {
        return Ok(vec![contents.into()]);
    }
    let values = contents.slots().flat_map(|(slot, values)| {
        values
            .iter()
            .map(|value| Belief::Value(fact, slot.clone(), value.clone()))
    });
    Ok(values.collect())
}

/// The beliefs that a firing goes by. One that the ATMS cannot account for is a premise if the root world
/// has it, and else an assumption of the current world, so that no label claims too much.
pub(crate) fn grounds(env: &mut Env, found: &Match, premises: &[Premise]) -> Result<Arc<[Belief]>> {
    let mut grounds = Vec::new();
    for premise in premises {
        let fact = Belief::Fact(premise.contents.clone());
        let is_by_value = o3_flavours::has_value_nodes(env, premise.object)?;
        if !is_by_value {
            let is_derived = premise.maker.rule().is_some() && env.atms().knows(&fact);
            if !is_derived && !env.atms().holds(&fact)? {
                account_for(env, &fact, premise.object, premise.world == WorldId::ROOT)?;
            }
            grounds.push(fact);
            continue;
        }
        for (slot, value) in values_matched(env, found, premise)? {
            let in_root = env.within(WorldId::ROOT, |env| {
                Ok(env.untracked(|env| env.view(premise.object).ok()))
            })?;
            let is_in_root = in_root.is_some_and(|view| {
                view.values(&slot)
                    .is_some_and(|values| values.contains(&value))
            });
            let belief = Belief::Value(premise.object, slot, value);
            if !env.atms().knows(&belief) {
                account_for(env, &belief, premise.object, is_in_root)?;
            }
            grounds.push(belief);
        }
    }
    let rule = &found.rule.definition;
    if env.exists(rule.object)
        && env.origin(rule.object)? != WorldId::ROOT
        && !env.has_versions(rule.object)
    {
        env.atms()
            .suppose_while(&rule.object.into(), rule.object.into())?;
        grounds.push(rule.object.into());
    }
    let is_rewritten = !env.is_as_in_root(rule.object) && !grounds.contains(&rule.object.into());
    if found.is_defeasible || is_rewritten {
        let facts = premises.iter().map(|premise| premise.contents.clone());
        grounds.push(suppose_unblocked(env, &rule.name, facts.collect())?);
    }
    Ok(grounds.into())
}

/// The assumption that all else which a firing depends on is as the current world has it.
fn suppose_unblocked(env: &mut Env, rule: &Symbol, facts: Vec<Contents>) -> Result<Belief> {
    let (belief, world) = (Belief::Unblocked(rule.clone(), facts), env.current_world());
    env.atms()
        .assume_while(&belief, world.into())
        .map(|()| belief)
}

impl RuleSystem {
    /// Runs an action whose results are justified, and finds out what it reads.
    pub(crate) fn act_on_grounds(
        self,
        env: &mut Env,
        act: impl FnOnce(&mut Env) -> Result<()>,
    ) -> Result<()> {
        match env.current_world() {
            WorldId::ROOT => act(env),
            _ => {
                env.tracking(|env| act(env).and_then(|()| self.account_for_reads(env)))
                    .0
            }
        }
    }

    /// If the running action has read an object that the root world does not have just so, what it makes from
    /// now on follows from that too.
    pub(crate) fn account_for_reads(self, env: &mut Env) -> Result<()> {
        let action = Ledger::action(env, self).filter(|action| action.local_ground.is_none());
        let state = env.reader_state::<State>(self.id());
        let record = action
            .zip(state)
            .and_then(|(action, state)| state.memory.actions.record_of_frame(action.actor.frame));
        let (Some(record), Some(reads), Some(action)) = (record, env.reads_so_far(), action) else {
            return Ok(());
        };
        let is_accounted_for = |object: ObjectId| {
            env.is_as_in_root(object)
                || record
                    .premises
                    .iter()
                    .any(|premise| premise.object == object)
                || action.has_made(object)
        };
        if reads
            .iter()
            .any(|read| matches!(read, Read::Object(object) if !is_accounted_for(*object)))
        {
            let facts = record
                .premises
                .iter()
                .map(|premise| premise.contents.clone())
                .collect();
            let belief = suppose_unblocked(env, &record.name.clone(), facts)?;
            env.atms().add_ground(belief.clone());
            if let Some(action) = Ledger::action_mut(env, self) {
                action.local_ground = Some(belief);
            }
        }
        Ok(())
    }
}

fn account_for(env: &mut Env, belief: &Belief, holder: ObjectId, is_in_root: bool) -> Result<()> {
    match is_in_root {
        true => env.atms().justify(belief.clone(), &[]),
        false => env.atms().suppose_while(belief, holder.into()),
    }
}

/// The values of a fact that a match depends on: those that its patterns pick out, or else all.
fn values_matched(
    env: &Env,
    found: &Match,
    fact: &Premise,
) -> Result<Vec<(Symbol, o3_kernel::Value)>> {
    let forms = form::read(env, &found.rule.definition.conditions.unpack())?;
    let branches = branches(&forms)?;
    let patterns = branches
        .get(found.branch)
        .into_iter()
        .flatten()
        .filter_map(Basic::pattern);
    let patterns: Vec<&PatternForm> = patterns
        .zip(&found.facts)
        .filter(|(_, object)| **object == fact.object)
        .map(|(pattern, _)| pattern)
        .collect();
    let known = found
        .bindings
        .iter()
        .try_fold(Substitution::default(), |known, (name, value)| {
            known.with(name, value)
        });
    let known = known.unwrap_or_default();
    let picks = |slot: &Symbol, value| {
        patterns.is_empty()
            || patterns
                .iter()
                .flat_map(|pattern| &pattern.fields)
                .any(|field| {
                    let is_picked = |term: &TermForm, value| {
                        term.instantiate(&known)
                            .is_none_or(|picked| picked == value)
                    };
                    is_picked(&field.slot, slot.clone().into())
                        && (field.reading != Reading::Each
                            || is_picked(&field.term, Clone::clone(value)))
                })
    };
    let all = fact
        .contents
        .slots()
        .flat_map(|(slot, values)| values.iter().map(move |value| (slot, value)));
    Ok(all
        .filter(|(slot, value)| picks(slot, *value))
        .map(|(slot, value)| (slot.clone(), value.clone()))
        .collect())
}
