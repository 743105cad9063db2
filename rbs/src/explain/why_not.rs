//! Why a rule has not fired. Its conditions are asked as queries, one more each time, until one fails.

use std::collections::HashMap;

use o3_kernel::{Env, ObjectId, Result, Symbol, Value};

use super::notation::written;
use super::outline::{Part, outline};
use super::subject::Subject;
use crate::error::RuleError;
use crate::handle::RuleSystem;
use crate::history::Proviso;
use crate::instantiation::Instantiation;
use crate::rule::Definition;
use crate::system::access::Need;

/// How many attempts, and blockers of each, are printed.
const SHOWN: usize = 5;

/// How a rule stands in one world.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct WhyNot {
    /// The rule's name.
    pub rule: Symbol,
    /// How often it is known to have fired. Without [history](RuleSystem::keep_history), only the firings
    /// that still match are known.
    pub fired: u64,
    /// How many of its matches wait to fire.
    pub waiting: usize,
    /// Its group, if another has the turn.
    pub idle_group: Option<Symbol>,
    /// If it has no match, how far each of its alternatives gets.
    pub failures: Vec<Failure>,
}

/// The first condition that fails.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Failure {
    /// Its place among the conditions, from 1.
    pub position: usize,
    /// The condition as it is written.
    pub condition: String,
    /// The ways in which the conditions before it hold.
    pub attempts: Vec<Attempt>,
}

/// A match of the conditions before one that fails.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Attempt {
    /// The facts so far.
    pub facts: Vec<ObjectId>,
    /// The condition that they do not get past.
    pub wanted: Proviso,
    /// If that is a negation, the facts that block it.
    pub blockers: Vec<ObjectId>,
}

impl RuleSystem {
    /// Why a rule has not fired in the current world, or that it has.
    pub fn why_not(self, env: &mut Env, rule: ObjectId) -> Result<WhyNot> {
        self.why_not_for(env, rule, None::<Subject>)
    }

    /// Like [`why_not`](Self::why_not), for the matches that agree with all `subjects`: "why not for this applicant?"
    /// Of the firings, only those that still match are counted.
    pub fn why_not_for(
        self,
        env: &mut Env,
        rule: ObjectId,
        subjects: impl IntoIterator<Item: Into<Subject>>,
    ) -> Result<WhyNot> {
        let subjects = Vec::from_iter(subjects.into_iter().map(Into::into));
        let agrees = |env: &Env, found: &Instantiation| {
            subjects
                .iter()
                .all(|subject: &Subject| subject.admits(env, found))
        };
        let (name, group, [matches, waiting], fired) =
            self.look_ahead(env, |env, state, wiring| {
                let id = state.network.rule_of(rule).ok_or(RuleError::NoRule(rule))?;
                let compiled = &state.network.rules[id];
                (subjects.iter()).try_for_each(|subject| subject.check(env, compiled))?;
                let Definition { name, group, .. } = compiled.definition.clone();
                let is_idle =
                    *state.memory.agenda.focused_group().unwrap_or(&wiring.group) != group;
                let mut matches = state.rete(env).matches_of(rule);
                let (memory, network) = (&state.memory, &state.network);
                matches.retain(|&token| {
                    subjects.is_empty() || agrees(env, &memory.instantiation(network, token))
                });
                let waiting = matches
                    .iter()
                    .filter(|&&token| memory.beta.tokens[token].is_passing());
                let fired = memory.actions.firings.get(&rule).copied().unwrap_or(0);
                Ok((
                    name,
                    is_idle.then_some(group),
                    [matches.len(), waiting.count()],
                    fired,
                ))
            })?;
        let mut failures = match matches {
            0 => self.failures(env, rule, &agrees)?,
            _ => Vec::new(),
        };
        for Attempt { wanted, .. } in failures
            .iter_mut()
            .flat_map(|failure| &mut failure.attempts)
        {
            for subject in &subjects {
                if let Subject::Variable(name, value) = subject {
                    wanted.add(name, value);
                }
            }
        }
        let recorded = if subjects.is_empty() { fired } else { 0 };
        Ok(WhyNot {
            rule: name,
            fired: recorded.max((matches - waiting) as u64),
            waiting,
            idle_group: group,
            failures,
        })
    }

    /// How far each alternative of a rule gets by the matches that it may use.
    pub(super) fn failures(
        self,
        env: &mut Env,
        rule: ObjectId,
        may_use: &dyn Fn(&Env, &Instantiation) -> bool,
    ) -> Result<Vec<Failure>> {
        let Some(rule) = self.look(env, Need::Facts, |_, state, _| {
            Ok(state.network.definition_of(rule).cloned())
        })?
        else {
            return Ok(Vec::new());
        };
        let alternatives = outline(env, &rule)?;
        let failures = alternatives
            .iter()
            .map(|parts| self.failure(env, &rule, parts, may_use));
        failures.filter_map(Result::transpose).collect()
    }

    fn failure(
        self,
        env: &mut Env,
        rule: &Definition,
        parts: &[Part],
        may_use: &dyn Fn(&Env, &Instantiation) -> bool,
    ) -> Result<Option<Failure>> {
        let ask = |env: &mut Env, before: &[Value], more: &[Value]| {
            let query = Definition::of_query(self.id(), Value::list(before.iter().chain(more)));
            self.matches(
                env,
                &Definition {
                    is_eager: rule.is_eager,
                    ..query
                },
            )
        };
        let (mut conditions, mut so_far) = (Vec::new(), ask(env, &[], &[])?);
        for (part, position) in parts.iter().zip(1..) {
            let mut further = ask(env, &conditions, &part.conditions)?;
            further.retain(|found| may_use(env, found));
            if further.is_empty() {
                let blocking = part
                    .negated()
                    .map(|inner| ask(env, &conditions, &inner))
                    .transpose()?;
                let attempts = attempts(part, &so_far, &blocking.unwrap_or_default());
                return Ok(Some(Failure {
                    position,
                    condition: part.text.clone(),
                    attempts,
                }));
            }
            conditions.extend_from_slice(&part.conditions);
            so_far = further;
        }
        Ok(None)
    }
}

/// `blocking` are matches that go on from those `so_far` with what `part` forbids.
fn attempts(part: &Part, so_far: &[Instantiation], blocking: &[Instantiation]) -> Vec<Attempt> {
    let mut by_start = HashMap::<_, Vec<_>>::new();
    for found in blocking {
        for length in 0..found.facts().len() {
            by_start
                .entry(&found.facts()[..length])
                .or_default()
                .push(found);
        }
    }
    let attempt = |start: &Instantiation| {
        let longer = by_start.get(start.facts()).into_iter().flatten();
        let agreeing = longer.filter(|found| {
            start
                .bindings()
                .iter()
                .all(|one| found.bindings().contains(one))
        });
        let mut blockers: Vec<_> = agreeing
            .flat_map(|found| &found.facts()[start.facts().len()..])
            .copied()
            .collect();
        blockers.sort_unstable();
        blockers.dedup();
        Attempt {
            facts: start.facts().to_vec(),
            wanted: part.under(start.bindings()),
            blockers,
        }
    };
    so_far.iter().map(attempt).collect()
}

impl WhyNot {
    /// The answer as lines of text. The facts that it names must still be in the current world.
    pub fn show(&self, env: &mut Env) -> Result<String> {
        let Self {
            rule,
            fired,
            waiting,
            ..
        } = self;
        let mut text = match fired {
            0 => format!("{rule} has not fired\n"),
            1 => format!("{rule} has fired once\n"),
            _ => format!("{rule} has fired {fired} times\n"),
        };
        if *waiting > 0 {
            let matches = if *waiting == 1 {
                "1 match waits".into()
            } else {
                format!("{waiting} matches wait")
            };
            text += &match &self.idle_group {
                Some(group) => format!("  {matches} for {group} to get its turn\n"),
                None => format!("  {matches} on the agenda\n"),
            };
        }
        for (failure, number) in self.failures.iter().zip(1..) {
            let Failure {
                position,
                condition,
                attempts,
            } = failure;
            let alternative = if self.failures.len() > 1 {
                format!("in alternative {number}, ")
            } else {
                String::new()
            };
            text += &format!(
                "  {alternative}condition {position} {}fails: {condition}\n",
                if *fired > 0 { "now " } else { "" }
            );
            for Attempt {
                facts,
                wanted,
                blockers,
            } in attempts.iter().take(SHOWN)
            {
                if !facts.is_empty() {
                    text += &format!(
                        "    after {}{}\n",
                        listed(env, facts, usize::MAX)?,
                        wanted.values()
                    );
                } else if let Some(values) = wanted.values().strip_prefix(", ") {
                    text += &format!("    {values}\n");
                }
                if !blockers.is_empty() {
                    text += &format!(
                        "    {}blocked by {}\n",
                        if facts.is_empty() { "" } else { "  " },
                        listed(env, blockers, SHOWN)?
                    );
                }
            }
            text.extend(
                (attempts.len() > SHOWN)
                    .then(|| format!("    and after {} more\n", attempts.len() - SHOWN)),
            );
        }
        Ok(text)
    }
}

fn listed(env: &mut Env, facts: &[ObjectId], limit: usize) -> Result<String> {
    let each = facts
        .iter()
        .take(limit)
        .map(|&fact| env.view(fact).and_then(|view| written(env, &view)));
    let mut each = each.collect::<Result<Vec<_>>>()?;
    each.extend((facts.len() > limit).then(|| format!("and {} more", facts.len() - limit)));
    Ok(each.join(" "))
}
