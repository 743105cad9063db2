//! Running a rule system, by the engine and the conflict resolver in its slots.

use o3_kernel::{Env, Result, Value};

use super::ledger::{Budget, Ledger};
use super::method::{Method, add_object};
use super::run::{Pause, Running};
use super::wiring::{Engine, Part, Resolver};
use crate::handle::RuleSystem;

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
        let mut running = Running::new(env, self, budget, yields);
        self.as_current(env, |env| {
            let stop = loop {
                match running.fire_all(env)? {
                    Pause::Stop(stop) => break stop,
                    Pause::Resolve => self.resolve(env)?,
                    Pause::Send => return self.send_run(env, budget),
                    Pause::HandOver => {
                        let rest = self.hand_over(env, running.rest())?;
                        return Ok(Run {
                            fired: running.fired + rest.fired,
                            ..rest
                        });
                    }
                }
            };
            let fired = running.fired;
            running.end(env, stop);
            Ok(Run { fired, stop })
        })
    }

    /// Inside a method of the system, a run is the standard one. That is how a replaced `run` calls it.
    pub(super) fn is_in_own_run(self, env: &Env) -> bool {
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

    fn resolve(self, env: &mut Env) -> Result<()> {
        let (_, wiring) = self.at_rest(env)?;
        let (resolver, execution_set) = (wiring.resolver.clone(), wiring.execution_set);
        let waiting = self.instantiations(env)?;
        let chosen = match resolver {
            Some(Resolver::Own(part)) => part.call(env, &[waiting.into()])?,
            Some(Resolver::System(other)) => {
                return Part::Method(other, "run").call(env, &[]).map(drop);
            }
            None => return Ok(()),
        };
        let chosen = match chosen {
            Value::Object(only) => vec![only],
            other => other.to::<Option<Vec<_>>>()?.unwrap_or_default(),
        };
        chosen
            .into_iter()
            .try_for_each(|one| add_object(env, execution_set, one))
    }

    fn hand_over(self, env: &mut Env, budget: Budget) -> Result<Run> {
        let Engine::Own(engine) = self.at_rest(env)?.1.engine.clone() else {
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
}
