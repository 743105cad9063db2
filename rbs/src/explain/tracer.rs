//! Tracing a fact back: why it holds, and why one world has it and another has not.

use std::collections::{HashMap, HashSet};
use std::sync::Arc;

use o3_interface::Objects;
use o3_kernel::{Contents, Env, NewObject, ObjectId, Result, WorldId};
use o3_worlds::Worlds;

use super::derivation::{Cause, Contrast, Derivation, Step};
use crate::handle::RuleSystem;
use crate::history::{Maker, Premise, Record};
use crate::system::access::Need;

impl RuleSystem {
    /// Why a fact holds in the current world, down to given facts and assumptions.
    ///
    /// ```
    /// # use o3_kernel::{Env, NewObject};
    /// # use o3_rbs::{Pattern, Rule, RuleSystem};
    /// let mut env = Env::new();
    /// let rules = RuleSystem::new(&mut env)?;
    /// let wet = move |env: &mut Env| rules.make(env, NewObject::new().slot("grass", "wet"));
    /// let rain = Rule::new("rain").logical(Pattern::any().slot("sky", "grey"));
    /// rules.add_rule(&mut env, rain.then([], wet).since([], || "it rains"))?;
    /// rules.make(&mut env, NewObject::new().slot("sky", "grey"))?;
    /// rules.run(&mut env)?;
    ///
    /// let grass = rules.all_facts(&mut env)?[1];
    /// assert_eq!(
    ///     rules.why(&mut env, grass)?.show(&mut env)?,
    ///     "(standard (grass \"wet\")) by rain, since it rains\n  (standard (sky \"grey\")) is given\n"
    /// );
    /// # Ok::<(), o3_kernel::Error>(())
    /// ```
    pub fn why(self, env: &mut Env, fact: ObjectId) -> Result<Derivation> {
        Ok(self.why_all(env, &[fact])?.0)
    }

    /// One derivation for many facts, and the position of each in it.
    #[doc(hidden)]
    pub fn why_all(self, env: &mut Env, facts: &[ObjectId]) -> Result<(Derivation, Vec<usize>)> {
        let mut tracer = Tracer::new(self);
        let positions = facts
            .iter()
            .map(|&fact| tracer.trace(env, fact, None))
            .collect::<Result<_>>()?;
        Ok((tracer.derivation, positions))
    }

    /// Why one of two worlds has a fact with these contents and the other has not, if that is so.
    pub fn why_differs(
        self,
        env: &mut Env,
        fact: &Contents,
        worlds: [WorldId; 2],
    ) -> Result<Option<Contrast>> {
        let [first, second] = worlds.map(|world| self.find_in(env, world, fact));
        let (object, [world, other]) = match (first?, second?) {
            (Some(object), None) => (object, worlds),
            (None, Some(object)) => (object, [worlds[1], worlds[0]]),
            _ => return Ok(None),
        };
        let mut tracer = Tracer::new(self);
        env.within(world, |env| tracer.trace(env, object, Some(other)))?;
        env.within(other, |env| tracer.add_blockers(env, world))?;
        Ok(Some(Contrast {
            world,
            derivation: tracer.derivation,
        }))
    }

    fn find_in(self, env: &mut Env, world: WorldId, fact: &Contents) -> Result<Option<ObjectId>> {
        env.within(world, |env| self.find(env, &NewObject::from(fact)))
    }
}

/// Builds a derivation, without recursion.
struct Tracer {
    system: RuleSystem,
    derivation: Derivation,
    positions: HashMap<(ObjectId, Contents, Option<*const Record>), usize>,
    /// The records behind the steps, which must outlive their use as keys.
    records: Vec<Arc<Record>>,
    /// The steps that a rule has made, and that rule.
    firings: Vec<(usize, ObjectId)>,
}

impl Tracer {
    fn new(system: RuleSystem) -> Self {
        let (derivation, positions, records, firings) = Default::default();
        Self {
            system,
            derivation,
            positions,
            records,
            firings,
        }
    }

    /// Adds a fact of the current world and what it rests on, short of what `other` has too.
    fn trace(&mut self, env: &mut Env, fact: ObjectId, other: Option<WorldId>) -> Result<usize> {
        let fact = env.follow(fact);
        let top = (self.system).look(env, Need::Agenda, |env, state, _| {
            state.rete(env).premise(fact)
        })?;
        let mut pending = Vec::new();
        let top = self.position(top, &mut pending);
        let above_other = HashSet::<_>::from_iter(
            other
                .map(|other| env.ancestry(other))
                .transpose()?
                .into_iter()
                .flatten(),
        );
        while let Some((position, mut premise)) = pending.pop() {
            premise.object = env.follow(premise.object);
            let stands = self.system.look(env, Need::Facts, |env, state, _| {
                let then = env.redirected_contents(&premise.contents);
                Ok(state.memory.working.contents_of(premise.object)
                    == Some(then.as_ref().unwrap_or(&premise.contents)))
            })?;
            let is_shared = match (other, &premise.maker) {
                (None, _) => false,
                (Some(other), _) if stands => self
                    .system
                    .find_in(env, other, &premise.contents)?
                    .is_some(),
                (_, Maker::Recorded(record)) => above_other.contains(&record.world),
                _ => above_other.contains(&premise.world),
            };
            if is_shared {
                continue;
            }
            let cause = match self.maker(env, &premise, stands)? {
                Maker::Recorded(record) => {
                    let premises = record
                        .premises
                        .iter()
                        .map(|premise| self.position(premise.clone(), &mut pending));
                    self.derivation.steps[position].premises = premises.collect();
                    self.firings.push((position, record.rule));
                    Cause::Rule {
                        name: record.name.clone(),
                        reason: record.reason.clone(),
                        provisos: record.provisos.clone(),
                    }
                }
                Maker::Rule(rule) if env.exists(rule) => {
                    Cause::Unrecorded(env.object(rule).get("name")?)
                }
                Maker::Rule(_) => Cause::Unrecorded("a rule that is gone".into()),
                Maker::Outside
                    if premise.world != WorldId::ROOT
                        || env.atms().is_assumed(&premise.contents.into())? =>
                {
                    Cause::Assumed
                }
                Maker::Outside => Cause::Given,
            };
            self.derivation.steps[position].cause = cause;
        }
        Ok(top)
    }

    /// A conclusion is explained by what supports it now.
    fn maker(&self, env: &mut Env, premise: &Premise, stands: bool) -> Result<Maker> {
        let (system, object) = (self.system, premise.object);
        let supported = system.look(env, Need::Facts, |env, state, _| {
            let found = state
                .memory
                .support_of(&state.network, object)
                .filter(|_| stands);
            found
                .map(|found| state.rete(env).record(&found))
                .transpose()
        })?;
        Ok(supported.map_or_else(
            || premise.maker.clone(),
            |record| Maker::Recorded(Arc::new(record)),
        ))
    }

    fn position(&mut self, premise: Premise, pending: &mut Vec<(usize, Premise)>) -> usize {
        let record = premise.maker.record();
        let key = (
            premise.object,
            premise.contents.clone(),
            record.map(Arc::as_ptr),
        );
        *self.positions.entry(key).or_insert_with(|| {
            self.records.extend(record.cloned());
            let (steps, fact) = (&mut self.derivation.steps, premise.contents.clone());
            steps.push(Step {
                fact,
                cause: Cause::Shared,
                premises: Vec::new(),
                blockers: Vec::new(),
            });
            pending.push((steps.len() - 1, premise.clone()));
            steps.len() - 1
        })
    }

    /// In the world that lacks the fact, finds what blocks each rule that has all its premises there.
    fn add_blockers(&mut self, env: &mut Env, other: WorldId) -> Result<()> {
        for (position, rule) in std::mem::take(&mut self.firings) {
            let steps = &self.derivation.steps;
            if !self.derivation.parts_ways_at(position) || !env.exists(rule) {
                continue;
            }
            let mut premises = Vec::new();
            for &premise in &steps[position].premises {
                premises.extend(
                    self.system
                        .find(env, &NewObject::from(&steps[premise].fact))?,
                );
            }
            let failures = self.system.failures(env, rule, &|_, found| {
                found.facts().iter().all(|fact| premises.contains(fact))
            })?;
            for blocker in failures
                .iter()
                .flat_map(|failure| &failure.attempts)
                .flat_map(|attempt| &attempt.blockers)
            {
                let blocker = self.trace(env, *blocker, Some(other))?;
                self.derivation.steps[position].blockers.push(blocker);
            }
        }
        Ok(())
    }
}
