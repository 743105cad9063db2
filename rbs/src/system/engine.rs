//! The forward-chaining engine: select, fire, and again.

use std::sync::Arc;

use o3_kernel::plumbing::Work;
use o3_kernel::{Env, ObjectId, Procedure, Result, Symbol, Value};
use o3_worlds::{Belief, Worlds};

use super::access::Need;
use super::ledger::{Budget, Ledger};
use super::method::{Method, add_object};
use super::state::State;
use super::wiring::{Engine, Part, Resolver, Wiring};
use crate::compile::kinds::Kinds;
use crate::error::RuleError;
use crate::event::Event;
use crate::handle::RuleSystem;
use crate::instantiation::Instantiation;
use crate::items::TokenId;
use crate::rete::firing::Firing;
use crate::rule::blame;

/// What a run did.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Run {
    /// How many rules fired.
    pub fired: u64,
    /// Why it stopped.
    pub stop: Stop,
}

/// Why a run stopped.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Stop {
    /// Nothing is left to fire.
    Quiescent,
    /// An action called [`RuleSystem::halt`], or a resolver or engine of your own chose to fire no more.
    Halted,
    /// The budget is spent and more could fire. Another run carries on from here.
    BudgetSpent,
}

impl From<Run> for Value {
    /// A list such as `(quiescent 13)`.
    fn from(run: Run) -> Self {
        let stop = Self::symbol(match run.stop {
            Stop::Quiescent => "quiescent",
            Stop::Halted => "halted",
            Stop::BudgetSpent => "budget-spent",
        });
        Self::list([stop, (run.fired as usize).into()])
    }
}

/// What the engine is to do next.
enum Turn {
    Stop(Stop),
    Fire(Selected),
    Resolve(Resolver, ObjectId),
    HandOver(Engine),
    /// Send `run` to the system.
    Send,
}

/// What the forward engine knows when it asks for its next turn.
#[derive(Default)]
struct RunState {
    /// How many actions of the same system it runs inside of.
    frame: usize,
    last: Option<Fired>,
    may_fire: bool,
    /// Whether it gives way to another engine that appears in the slot.
    yields: bool,
    /// Whether it is yet to be seen if the system has a `run` of its own.
    may_send: bool,
    has_resolved: bool,
}

struct Selected {
    firing: Firing,
    token: TokenId,
    /// What its results are justified by, if anything has been assumed.
    grounds: Option<Arc<[Belief]>>,
    announcement: Option<Box<(Procedure, Instantiation)>>,
    /// What has led up to it, and then the firing itself, while someone watches.
    events: Vec<Event>,
}

/// A firing whose action has returned.
struct Fired {
    rule: Symbol,
    halts: bool,
}

impl RuleSystem {
    /// Fires rules in the current world until none is left, one halts, or the default [`Budget`] is spent.
    ///
    /// If an action fails, all that it did is undone, and the error names the rule and its bindings. That
    /// instantiation counts as fired, so another run goes on with the others.
    pub fn run(self, env: &mut Env) -> Result<Run> {
        self.run_within(env, Budget::default())
    }

    /// Like [`run`](Self::run), with a budget of its own.
    pub fn run_within(self, env: &mut Env, budget: Budget) -> Result<Run> {
        env.guarded(|env| self.cycle(env, budget, true))
    }

    /// Fires at most one rule, whatever engine is in the slot. An engine of your own is a loop of these.
    pub fn step(self, env: &mut Env) -> Result<Run> {
        self.chain_forward(env, Budget::firings(1))
    }

    pub(crate) fn chain_forward(self, env: &mut Env, budget: Budget) -> Result<Run> {
        env.guarded(|env| self.cycle(env, budget, false))
    }

    fn cycle(self, env: &mut Env, budget: Budget, yields: bool) -> Result<Run> {
        let (allowed, height) = (budget.left(env), Ledger::height(env));
        let mut run_state = RunState {
            frame: Ledger::depth(env, self),
            yields,
            may_send: yields && !self.is_in_own_run(env),
            ..RunState::default()
        };
        let (mut fired, mut region, mut last_rules) = (0, env.region(), Vec::new());
        self.as_current(env, |env| {
            loop {
                let left = Budget::firings(allowed - fired).left(env);
                run_state.may_fire = left > 0;
                let turn = self.act(env, Need::Agenda, |env, state, wiring| {
                    state.next_turn(env, self, wiring, &mut run_state)
                });
                Ledger::close(env, height);
                match turn? {
                    Turn::Stop(stop) => {
                        if stop == Stop::BudgetSpent {
                            Ledger::note_last_rules(env, last_rules);
                        }
                        return Ok(Run { fired, stop });
                    }
                    Turn::Fire(selected) => {
                        let name = &selected.firing.rule.definition.name;
                        env.spend(Work::Step)
                            .map_err(|error| blame(error, name, Vec::new()))?;
                        if left <= Budget::WINDOW {
                            last_rules.push(name.clone());
                        }
                        run_state.last = Some(self.fire(env, run_state.frame, selected)?);
                        fired += 1;
                        region.reclaim(env, || []);
                    }
                    Turn::Resolve(resolver, execution_set) => {
                        self.resolve(env, &resolver, execution_set)?
                    }
                    Turn::Send => return self.send_run(env, budget),
                    Turn::HandOver(engine) => {
                        let rest =
                            self.hand_over(env, &engine, Budget::firings(allowed - fired))?;
                        return Ok(Run {
                            fired: fired + rest.fired,
                            ..rest
                        });
                    }
                }
            }
        })
    }

    /// Inside a method of the system, a run is the standard one. That is how a replaced `run` calls it.
    fn is_in_own_run(self, env: &Env) -> bool {
        env.receiver() == Some(self.id())
            || env
                .extension::<Ledger>()
                .is_some_and(|ledger| ledger.in_own_run == Some(self))
    }

    #[cold]
    fn send_run(self, env: &mut Env, budget: Budget) -> Result<Run> {
        let outer = env.extension_mut::<Ledger>().in_own_run.replace(self);
        env.finally(
            |env| {
                self.run_by(env, budget, |env| {
                    match Method::Run.send(env, self.id(), &[])? {
                        true => Ok(()),
                        false => self.run(env).map(drop),
                    }
                })
            },
            |env| env.extension_mut::<Ledger>().in_own_run = outer,
        )
    }

    fn resolve(self, env: &mut Env, resolver: &Resolver, execution_set: ObjectId) -> Result<()> {
        let waiting = self.instantiations(env)?;
        let chosen = match resolver {
            Resolver::Own(part) => part.call(env, &[waiting.into()])?,
            Resolver::System(other) => return Part::Method(*other, "run").call(env, &[]).map(drop),
        };
        let chosen = match chosen {
            Value::Object(only) => vec![only],
            other => other.to::<Option<Vec<_>>>()?.unwrap_or_default(),
        };
        chosen
            .into_iter()
            .try_for_each(|one| add_object(env, execution_set, one))
    }

    fn hand_over(self, env: &mut Env, engine: &Engine, budget: Budget) -> Result<Run> {
        let Engine::Own(engine) = engine else {
            return self.chain_backward(env, budget);
        };
        self.run_by(env, budget, |env| {
            engine.call(env, &[self.id().into()]).map(drop)
        })
    }

    /// Lets user code do the firing, and works out how far that got.
    fn run_by(
        self,
        env: &mut Env,
        budget: Budget,
        engine: impl FnOnce(&mut Env) -> Result<()>,
    ) -> Result<Run> {
        let (before, allowed) = (Budget::spent(env), budget.left(env));
        budget.around(env, engine)?;
        let fired = Budget::spent(env).saturating_sub(before);
        let stop =
            match self.look_ahead(env, |_, state, wiring| Ok(state.waiting(wiring).is_empty()))? {
                true => Stop::Quiescent,
                false if fired >= allowed => Stop::BudgetSpent,
                false => Stop::Halted,
            };
        Ok(Run { fired, stop })
    }

    #[inline(always)]
    fn fire(self, env: &mut Env, frame: usize, selected: Selected) -> Result<Fired> {
        let Selected {
            firing,
            token,
            grounds,
            announcement,
            events,
        } = selected;
        let told = Kinds::tell(env, &events);
        let (rule, height) = (
            &firing.rule.definition,
            Ledger::open(env, self, frame, &firing),
        );
        let act = |env: &mut Env| {
            told?;
            if let Some((listener, instantiation)) = announcement.as_deref() {
                announce(env, listener, &firing, instantiation)?;
            }
            rule.action
                .iter()
                .try_for_each(|action| action.procedure.call(env, &firing.arguments).map(drop))
        };
        // An action that leaves another world current must not take the run there.
        let act = |env: &mut Env| env.within(env.current_world(), act);
        let act = |env: &mut Env| match grounds {
            Some(grounds) => env
                .atms()
                .because(grounds, |env| self.act_on_grounds(env, act)),
            None => act(env),
        };
        let done = if rule.is_eager {
            act(env)
        } else {
            env.transaction(act)
        };
        let halts = Ledger::finish(env, self);
        if let Err(error) = done {
            Ledger::close(env, height);
            // A rollback has brought the token back, whatever the action did to it.
            let state = env
                .reader_state::<State>(self.id())
                .filter(|_| !rule.is_eager);
            let variables = rule
                .action
                .iter()
                .flat_map(|action| action.variables.iter().cloned());
            let bindings = match state {
                Some(state) => state
                    .memory
                    .instantiation(&state.network, token)
                    .bindings()
                    .to_vec(),
                None => variables.zip(firing.arguments).collect(),
            };
            return Err(blame(error, &rule.name, bindings));
        }
        if !events.is_empty() {
            let ending = [
                Event::Fired(rule.name.clone()),
                Event::Halted(rule.name.clone()),
            ];
            Kinds::tell(env, &ending[..=usize::from(halts)])?;
        }
        env.keep_spare(firing.arguments);
        Ok(Fired {
            rule: rule.name.clone(),
            halts,
        })
    }
}

/// Tells the listener of a firing: the rule, its facts, and its reason or false.
fn announce(
    env: &mut Env,
    listener: &Procedure,
    firing: &Firing,
    instantiation: &Instantiation,
) -> Result<()> {
    let reason = match &firing.rule.definition.since {
        Some(since) => {
            let arguments = since
                .variables
                .iter()
                .map(|name| instantiation.get(name.as_str()));
            since
                .procedure
                .call(env, &arguments.collect::<Result<Vec<_>>>()?)?
        }
        None => false.into(),
    };
    let facts = Value::list(instantiation.facts().iter().copied());
    listener
        .call(env, &[instantiation.rule().into(), facts, reason])
        .map(drop)
}

impl State {
    #[inline(always)]
    fn next_turn(
        &mut self,
        env: &mut Env,
        system: RuleSystem,
        wiring: &Wiring,
        run_state: &mut RunState,
    ) -> Result<Turn> {
        let is_defeated = self
            .memory
            .actions
            .frames
            .get(run_state.frame)
            .is_some_and(|frame| frame.has_lost_its_support());
        self.memory.actions.frames.truncate(run_state.frame);
        if let Some(last) = run_state.last.take() {
            if is_defeated {
                return Err(RuleError::DefeatsOwnSupport(last.rule).into());
            } else if last.halts {
                return Ok(Turn::Stop(Stop::Halted));
            }
        }
        if std::mem::take(&mut run_state.may_send) && wiring.must_send_run(env, system)? {
            return Ok(Turn::Send);
        }
        if run_state.yields && !matches!(wiring.engine, Engine::Forward) {
            return Ok(Turn::HandOver(wiring.engine.clone()));
        }
        loop {
            let chosen = self.next_chosen();
            let Some(token) = chosen.or_else(|| self.memory.next_in_focus(&wiring.group)) else {
                return Ok(Turn::Stop(Stop::Quiescent));
            };
            let firing = self.memory.firing(&self.network, token, env.take_spare());
            if self.is_spent(&firing) {
                self.memory.deactivate(&self.network, token);
                continue;
            }
            return Ok(
                match (
                    &wiring.resolver,
                    chosen,
                    std::mem::take(&mut run_state.has_resolved),
                ) {
                    _ if !run_state.may_fire => Turn::Stop(Stop::BudgetSpent),
                    (Some(resolver), None, false) => {
                        run_state.has_resolved = true;
                        Turn::Resolve(resolver.clone(), wiring.execution_set)
                    }
                    (Some(Resolver::Own(_)), None, true) => Turn::Stop(Stop::Halted),
                    _ => Turn::Fire(self.select(env, wiring, token, firing)?),
                },
            );
        }
    }

    /// Whether the rule fires once for the same arguments, and has had these.
    pub(crate) fn is_spent(&self, firing: &Firing) -> bool {
        let rule = &firing.rule.definition;
        rule.once
            && self
                .spent
                .get(&(rule.object, firing.arguments.to_vec()))
                .is_some()
    }

    #[inline(always)]
    fn select(
        &mut self,
        env: &mut Env,
        wiring: &Wiring,
        token: TokenId,
        firing: Firing,
    ) -> Result<Selected> {
        let rule = &firing.rule.definition;
        let maker = self.maker_for(env, rule.object, token)?;
        let grounds = maker.grounds().cloned();
        if rule.once {
            self.spent
                .insert((rule.object, firing.arguments.to_vec()), ());
        }
        self.memory.begin_firing(&firing, token, maker);
        let announcement = (wiring.listener.clone())
            .map(|listener| Box::new((listener, self.memory.instantiation(&self.network, token))));
        self.memory
            .tell(|memory| Event::Firing(memory.activation(&self.network, token)));
        Ok(Selected {
            firing,
            token,
            grounds,
            announcement,
            events: self
                .memory
                .events
                .as_mut()
                .map(std::mem::take)
                .unwrap_or_default(),
        })
    }
}
