//! The forward-chaining engine: select, fire, and again.

use o3_kernel::store::Map;
use o3_kernel::{Env, ObjectId, Procedure, Result, Symbol, Value, WorldId};

use crate::rete::{Firing, TokenId};
use crate::rule::blame;
use crate::state::{Need, State};
use crate::wiring::Wiring;
use crate::{Instantiation, RuleError, RuleSystem};

/// How much work a run may do.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Budget {
    firings: Option<u64>,
}

impl Budget {
    /// What a run may fire unless it is told otherwise.
    pub const DEFAULT_FIRINGS: u64 = 10_000_000;

    /// At most this many firings.
    pub fn firings(firings: u64) -> Self {
        Self {
            firings: Some(firings),
        }
    }

    /// Makes this the budget of all runs in `env` from now on, taken together. A run without a budget
    /// of its own then has no other limit.
    pub fn impose(self, env: &mut Env) {
        let ledger = env.extension_mut::<Ledger>();
        ledger.limit = self
            .firings
            .map(|firings| ledger.fired.saturating_add(firings));
    }

    /// How many rules have fired in `env`, in all its rule systems and worlds.
    pub fn spent(env: &Env) -> u64 {
        env.extension::<Ledger>().map_or(0, |ledger| ledger.fired)
    }
}

/// What is left of the budget that was [imposed](Budget::impose), or else
/// [`DEFAULT_FIRINGS`](Budget::DEFAULT_FIRINGS).
impl Default for Budget {
    fn default() -> Self {
        Self { firings: None }
    }
}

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
    /// An action called [`RuleSystem::halt`].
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

/// The firings of an environment: how many there have been, and those that are under way.
///
/// An action leaves the match state alone and notes here what it makes. So undoing a firing is a
/// rollback of objects only, and the large state is never copied for it.
#[derive(Clone, Default)]
pub(crate) struct Ledger {
    fired: u64,
    limit: Option<u64>,
    actions: Vec<Action>,
    main: Option<RuleSystem>,
    current: Option<RuleSystem>,
}

#[derive(Clone)]
pub(crate) struct Action {
    system: RuleSystem,
    world: WorldId,
    frame: usize,
    pub(crate) is_logical: bool,
    /// The facts that it has created, by the hash of their contents.
    pub(crate) made: Map<u64, ObjectId>,
    /// The conclusions that it has drawn and the match state has yet to hear of.
    pub(crate) claims: Vec<ObjectId>,
    halts: bool,
    /// It has returned, and waits only for its claims to be taken.
    is_over: bool,
}

impl Ledger {
    /// The innermost action of `system` that is running in the current world.
    #[inline]
    pub(crate) fn action(env: &Env, system: RuleSystem) -> Option<&Action> {
        let mut actions = env.extension::<Self>()?.actions.iter();
        actions.rfind(|action| action.is_of(system, env.current_world()) && !action.is_over)
    }

    /// How many actions of `system` are running in the current world, one inside another.
    fn depth(env: &Env, system: RuleSystem) -> usize {
        let actions = env
            .extension::<Self>()
            .into_iter()
            .flat_map(|ledger| &ledger.actions);
        actions
            .filter(|action| action.is_of(system, env.current_world()))
            .count()
    }

    pub(crate) fn action_mut(env: &mut Env, system: RuleSystem) -> Option<&mut Action> {
        let world = env.current_world();
        let mut actions = env.extension_mut::<Self>().actions.iter_mut();
        actions.rfind(|action| action.is_of(system, world) && !action.is_over)
    }

    /// Takes the open claims of the current world, each with its frame. A state that has just been
    /// inherited gets those of the world that it came from instead, and they stay open there.
    #[inline]
    pub(crate) fn claims(
        env: &mut Env,
        system: RuleSystem,
        inherited_from: Option<WorldId>,
    ) -> Vec<(usize, ObjectId)> {
        let world = inherited_from.unwrap_or(env.current_world());
        let is_open = |action: &Action| action.is_of(system, world) && !action.claims.is_empty();
        let mut claims = Vec::new();
        if env
            .extension::<Self>()
            .is_some_and(|ledger| ledger.actions.iter().any(is_open))
        {
            for action in env
                .extension_mut::<Self>()
                .actions
                .iter_mut()
                .filter(|a| is_open(a))
            {
                claims.extend(action.claims.iter().map(|&claim| (action.frame, claim)));
                if inherited_from.is_none() {
                    action.claims.clear();
                }
            }
        }
        claims
    }
}

impl Action {
    fn is_of(&self, system: RuleSystem, world: WorldId) -> bool {
        self.system == system && self.world == world
    }
}

/// What the engine is to do next.
enum Turn {
    Stop(Stop),
    Fire(Selected),
}

struct Selected {
    firing: Firing,
    token: TokenId,
    announcement: Option<(Procedure, Instantiation)>,
}

/// A firing whose action has returned.
struct Fired {
    rule: Symbol,
    halts: bool,
}

impl RuleSystem {
    /// The rule system that programs use unless they name another. It is made on first use.
    pub fn main(env: &mut Env) -> Result<Self> {
        if let Some(main) = env.extension::<Ledger>().and_then(|ledger| ledger.main) {
            return Ok(main);
        }
        let main = env.within(WorldId::ROOT, Self::new)?;
        env.extension_mut::<Ledger>().main = Some(main);
        Ok(main)
    }

    /// The rule system that is running or has been [entered](Self::as_current), or else the main one.
    #[inline]
    pub fn current(env: &mut Env) -> Result<Self> {
        (env.extension::<Ledger>().and_then(|ledger| ledger.current))
            .map_or_else(|| Self::main(env), Ok)
    }

    /// Runs `work` with this as the [current](Self::current) rule system.
    pub fn as_current<T>(
        self,
        env: &mut Env,
        work: impl FnOnce(&mut Env) -> Result<T>,
    ) -> Result<T> {
        let outer = env.extension_mut::<Ledger>().current.replace(self);
        let result = work(env);
        env.extension_mut::<Ledger>().current = outer;
        result
    }

    /// Fires rules in the current world until none is left, one halts, or the default [`Budget`] is spent.
    ///
    /// If an action fails, all that it did is undone, and the error names the rule and its bindings. That
    /// instantiation counts as fired, so another run goes on with the others.
    pub fn run(self, env: &mut Env) -> Result<Run> {
        self.run_within(env, Budget::default())
    }

    /// Like [`run`](Self::run), with a budget of its own.
    pub fn run_within(self, env: &mut Env, budget: Budget) -> Result<Run> {
        self.as_current(env, |env| self.chain_forward(env, budget))
    }

    fn chain_forward(self, env: &mut Env, budget: Budget) -> Result<Run> {
        let ledger = env.extension_mut::<Ledger>();
        let default = ledger.limit.map_or(Budget::DEFAULT_FIRINGS, |_| u64::MAX);
        let (allowed, height) = (budget.firings.unwrap_or(default), ledger.actions.len());
        let frame = Ledger::depth(env, self);
        let mut fired = 0;
        let mut last = None;
        loop {
            let may_fire = fired < allowed
                && env
                    .extension::<Ledger>()
                    .is_none_or(|l| l.limit.is_none_or(|limit| l.fired < limit));
            let turn = self.caught_up(env, Need::Agenda, |_, state, wiring| {
                state.next_turn(wiring, frame, last.as_ref(), may_fire)
            });
            env.extension_mut::<Ledger>().actions.truncate(height);
            match turn? {
                Turn::Stop(stop) => return Ok(Run { fired, stop }),
                Turn::Fire(selected) => last = Some(self.fire(env, frame, selected)?),
            }
            fired += 1;
        }
    }

    /// From an action: stops the run when this firing is over.
    pub fn halt(self, env: &mut Env) {
        if let Some(action) = Ledger::action_mut(env, self) {
            action.halts = true;
        }
    }

    fn fire(self, env: &mut Env, frame: usize, selected: Selected) -> Result<Fired> {
        let Selected {
            firing,
            token,
            announcement,
        } = selected;
        let (rule, world) = (&firing.rule.definition, env.current_world());
        let ledger = env.extension_mut::<Ledger>();
        let height = ledger.actions.len();
        ledger.fired += 1;
        ledger.actions.push(Action {
            system: self,
            world,
            frame,
            is_logical: firing.is_logical,
            made: Map::default(),
            claims: Vec::new(),
            halts: false,
            is_over: false,
        });
        let done = env.transaction(|env| {
            if let Some((listener, instantiation)) = &announcement {
                announce(env, listener, &firing, instantiation)?;
            }
            rule.action
                .iter()
                .try_for_each(|action| action.procedure.call(env, &firing.arguments).map(drop))
        });
        let actions = &mut env.extension_mut::<Ledger>().actions;
        let halts = actions.get_mut(height).is_some_and(|action| {
            action.is_over = true;
            action.halts
        });
        if let Err(error) = done {
            actions.truncate(height);
            // The rollback has brought the token back, whatever the action did to it.
            let state = env.reader_state::<State>(self.id());
            let bindings = state.map(|state| {
                state
                    .memory
                    .instantiation(&state.network, token)
                    .bindings()
                    .to_vec()
            });
            return Err(blame(error, &rule.name, bindings.unwrap_or_default()));
        }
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
    fn next_turn(
        &mut self,
        wiring: &Wiring,
        frame: usize,
        last: Option<&Fired>,
        may_fire: bool,
    ) -> Result<Turn> {
        let closed = self.memory.frames.get(frame).copied();
        self.memory.frames.truncate(frame);
        if let Some(last) = last {
            if closed.is_some_and(|frame| frame.has_lost_its_support()) {
                return Err(RuleError::DefeatsOwnSupport(last.rule.clone()).into());
            } else if last.halts {
                return Ok(Turn::Stop(Stop::Halted));
            }
        }
        while let Some(token) = self.memory.next_in(&wiring.group) {
            let firing = self.memory.firing(&self.network, token);
            if self.is_spent(&firing) {
                self.memory.deactivate(&self.network, token);
            } else if may_fire {
                return Ok(Turn::Fire(self.select(wiring, token, firing)));
            } else {
                return Ok(Turn::Stop(Stop::BudgetSpent));
            }
        }
        Ok(Turn::Stop(Stop::Quiescent))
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

    fn select(&mut self, wiring: &Wiring, token: TokenId, firing: Firing) -> Selected {
        let rule = &firing.rule.definition;
        if rule.once {
            self.spent
                .insert((rule.object, firing.arguments.to_vec()), ());
        }
        self.memory.begin_firing(&self.network, token);
        let announcement = (wiring.listener.clone())
            .map(|listener| (listener, self.memory.instantiation(&self.network, token)));
        Selected {
            firing,
            token,
            announcement,
        }
    }
}
