//! One run of the forward-chaining engine: select, fire, and again.
//!
//! The state is [held](o3_kernel::Env::hold) from the first turn on, so a turn looks at the log only if the last
//! action has left something there. What the engine needs of a firing stays in one [`Running`] for the whole run, so
//! that nothing is allocated or moved for it.

use std::sync::Arc;

use o3_kernel::plumbing::Work;
use o3_kernel::{Env, Error, Result, Value};
use o3_worlds::{Belief, Worlds};

use super::access::{Access, Need};
use super::engine::Stop;
use super::ledger::{Budget, Ledger};
use super::listener::Announcement;
use super::profile::Stopwatch;
use super::state::State;
use super::wiring::{Engine, Resolver, Wiring};
use crate::agenda::actions::{Actor, Frame};
use crate::compile::kinds::Kinds;
use crate::compile::network::Compiled;
use crate::error::RuleError;
use crate::event::Event;
use crate::handle::RuleSystem;
use crate::history::Maker;
use crate::items::TokenId;
use crate::rule::{Definition, blame};

/// Why the engine stops firing by itself.
#[derive(Clone, Copy)]
pub(super) enum Pause {
    Stop(Stop),
    /// The conflict resolver in the slot is to choose.
    Resolve,
    /// Another engine has appeared in the slot.
    HandOver,
    /// `run` is to be sent to the system.
    Send,
}

/// A run that is under way.
pub(super) struct Running {
    system: RuleSystem,
    /// How many actions of the same system it runs inside of, and of all systems.
    frame: usize,
    height: usize,
    allowed: u64,
    pub(super) fired: u64,
    /// Whether it gives way to another engine that appears in the slot.
    yields: bool,
    /// Whether it is yet to be seen if the system has a `run` of its own.
    may_send: bool,
    has_resolved: bool,
    /// The rules of the last firings before the budget is spent.
    last_rules: Vec<o3_kernel::Symbol>,
    firing: Firing,
}

/// The instantiation that fires, or that has just fired.
#[derive(Default)]
struct Firing {
    rule: Option<Arc<Compiled>>,
    token: Option<TokenId>,
    is_logical: bool,
    arguments: Vec<Value>,
    /// What its results are justified by, if anything has been assumed.
    grounds: Option<Arc<[Belief]>>,
    announcement: Option<Box<Announcement>>,
    halts: bool,
}

impl Running {
    pub(super) fn new(env: &mut Env, system: RuleSystem, budget: Budget, yields: bool) -> Self {
        Self {
            system,
            frame: Ledger::depth(env, system),
            height: Ledger::height(env),
            allowed: budget.left(env),
            fired: 0,
            yields,
            may_send: yields && !system.is_in_own_run(env),
            has_resolved: false,
            last_rules: Vec::new(),
            firing: Firing {
                arguments: env.take_spare(),
                ..Firing::default()
            },
        }
    }

    pub(super) fn end(self, env: &mut Env, stop: Stop) {
        if stop == Stop::BudgetSpent {
            Ledger::note_last_rules(env, self.last_rules);
        }
        env.keep_spare(self.firing.arguments);
    }

    /// What is left of its budget.
    pub(super) fn rest(&self) -> Budget {
        Budget::firings(self.allowed - self.fired)
    }

    /// Fires rules for as long as that is all there is to do.
    pub(super) fn fire_all(&mut self, env: &mut Env) -> Result<Pause> {
        let paused = self.cycle(env);
        Ledger::close(env, self.height);
        self.firing.rule = None;
        if paused.is_err() {
            // The frame of the last action is still there, but what comes next is none of its doing.
            _ = env.with_state(self.system.id(), |_, state: &mut State| {
                Ok(state.memory.actions.acting.take())
            });
        }
        let expanded = self.system.expand_backlog(env);
        paused.and_then(|pause| expanded.map(|()| pause))
    }

    fn cycle(&mut self, env: &mut Env) -> Result<Pause> {
        let (system, mut region, mut left) = (self.system, env.region(), self.rest().left(env));
        let mut stopwatch = Stopwatch::of(env);
        loop {
            let turn = system.access(
                env,
                Access::act(Need::Agenda).of_facts(),
                |env, state, wiring| self.turn(env, state, wiring, left > 0),
            );
            if let Some(stopwatch) = &mut stopwatch {
                let next = self
                    .firing
                    .rule
                    .as_ref()
                    .filter(|_| matches!(turn, Ok(None)));
                stopwatch.lap(env, next.map(|rule| &rule.definition.name));
            }
            if let Some(pause) = turn? {
                return Ok(pause);
            }
            let imposed = self.fire(env, left <= Budget::WINDOW)?;
            self.fired += 1;
            left = imposed.min(self.allowed - self.fired);
            region.reclaim(env, || []);
        }
    }

    /// Sees to the end of the last firing, and selects the next unless the engine is to pause.
    #[inline]
    fn turn(
        &mut self,
        env: &mut Env,
        state: &mut State,
        wiring: &Wiring,
        may_fire: bool,
    ) -> Result<Option<Pause>> {
        let frames = &mut state.memory.actions.frames;
        let is_defeated = frames
            .get(self.frame)
            .is_some_and(Frame::has_lost_its_support);
        frames.truncate(self.frame);
        if is_defeated && let Some(last) = &self.firing.rule {
            return Err(RuleError::DefeatsOwnSupport(last.definition.name.clone()).into());
        } else if self.firing.halts {
            return Ok(Some(Pause::Stop(Stop::Halted)));
        } else if std::mem::take(&mut self.may_send) && wiring.must_send_run(env, self.system)? {
            return Ok(Some(Pause::Send));
        } else if self.yields && !matches!(wiring.engine, Engine::Forward) {
            return Ok(Some(Pause::HandOver));
        }
        if !state.memory.backlog.is_empty()
            && let Some(token) = state.next_lazily(env, wiring, may_fire)
        {
            return self.firing.select(env, state, wiring, token).map(|()| None);
        }
        let (token, is_chosen) = loop {
            let chosen = state.next_chosen();
            let Some(token) =
                chosen.or_else(|| state.memory.next_in_focus(&state.network, &wiring.group))
            else {
                return Ok(Some(Pause::Stop(Stop::Quiescent)));
            };
            if !state.is_spent(token) {
                break (token, chosen.is_some());
            }
            state.memory.deactivate(&state.network, token);
        };
        if !may_fire {
            return Ok(Some(Pause::Stop(Stop::BudgetSpent)));
        } else if state.memory.events.is_some() && self.fired > 0 && state.breaks_at(env, token) {
            return Ok(Some(Pause::Stop(Stop::Halted)));
        }
        match (
            &wiring.resolver,
            is_chosen,
            std::mem::take(&mut self.has_resolved),
        ) {
            (Some(_), false, false) => {
                self.has_resolved = true;
                Ok(Some(Pause::Resolve))
            }
            (Some(Resolver::Own(_)), false, true) => Ok(Some(Pause::Stop(Stop::Halted))),
            _ => self.firing.select(env, state, wiring, token).map(|()| None),
        }
    }

    /// Answers what is left of the imposed budget.
    #[inline]
    fn fire(&mut self, env: &mut Env, is_among_last: bool) -> Result<u64> {
        let (firing, system) = (&mut self.firing, self.system);
        let rule = &firing
            .rule
            .as_ref()
            .expect("a turn has selected one")
            .definition;
        (env.spend(Work::Step)).map_err(|error| blame(error, &rule.name, Vec::new()))?;
        if is_among_last {
            self.last_rules.push(rule.name.clone());
        }
        let actor = Actor {
            frame: self.frame,
            is_logical: firing.is_logical,
        };
        Ledger::open(env, self.height, system, actor, &rule.name);
        let done = match rule.is_eager && firing.grounds.is_none() {
            true => firing.act(env, rule),
            false => firing.act_with_care(env, system, rule),
        };
        let imposed;
        (firing.halts, imposed) = Ledger::finish(env, self.height);
        if let Err(error) = done {
            return Err(firing.blame(env, system, rule, error));
        }
        if let Some(announcement) = firing.announcement.take() {
            announcement.end(env, rule, firing.halts)?;
        }
        Value::clear_all(&mut firing.arguments);
        Ok(imposed)
    }
}

impl Firing {
    /// Takes the instantiation at `token` off the agenda, and notes all that its action needs.
    #[inline(always)]
    fn select(
        &mut self,
        env: &mut Env,
        state: &mut State,
        wiring: &Wiring,
        token: TokenId,
    ) -> Result<()> {
        let record = state.record_firing(env, token)?;
        let (rule, branch) = state
            .network
            .branch_at(state.memory.beta.tokens[token].node);
        state
            .memory
            .list_arguments(branch, token, &mut self.arguments);
        (self.token, self.is_logical) = (Some(token), branch.support.is_some());
        self.rule = Some(rule.clone());
        self.grounds = record.as_ref().and_then(|record| record.grounds.clone());
        if rule.definition.once {
            state
                .spent
                .insert((rule.definition.object, self.arguments.clone()), ());
        }
        let maker = record.map_or(Maker::Rule(rule.definition.object), Maker::Recorded);
        state
            .memory
            .begin_firing(rule, branch.support, token, maker);
        self.announcement = Announcement::of(state, wiring, token);
        Ok(())
    }

    #[inline]
    fn act(&self, env: &mut Env, rule: &Definition) -> Result<()> {
        // An action that leaves another world current must not take the run there.
        env.within(env.current_world(), |env| {
            if let Some(announcement) = &self.announcement {
                announcement.begin(env, rule)?;
            }
            match &rule.action {
                Some(action) => action
                    .procedure
                    .call(env, &self.arguments)
                    .map(Value::discard),
                None => Ok(()),
            }
        })
    }

    /// Acts so that a batched action is undone if it fails, and so that the results are justified.
    #[inline(never)]
    fn act_with_care(&self, env: &mut Env, system: RuleSystem, rule: &Definition) -> Result<()> {
        let on_grounds = |env: &mut Env, grounds| {
            (env.atms()).because(grounds, |env| {
                system.act_on_grounds(env, |env| self.act(env, rule))
            })
        };
        match (self.grounds.clone(), rule.is_eager) {
            (None, _) => env.undoable(|env| self.act(env, rule)),
            (Some(grounds), true) => on_grounds(env, grounds),
            (Some(grounds), false) => env.undoable(|env| on_grounds(env, grounds)),
        }
    }

    /// Adds the rule and its bindings to the error of its action.
    #[cold]
    fn blame(&self, env: &Env, system: RuleSystem, rule: &Definition, error: Error) -> Error {
        // Undoing the action has brought the token back, whatever became of it.
        let state = env
            .reader_state::<State>(system.id())
            .filter(|_| !rule.is_eager);
        let token = (self.token).filter(|&token| {
            state.is_some_and(|state| state.memory.beta.tokens.get(token).is_some())
        });
        let variables = (rule.action.iter()).flat_map(|action| action.variables.iter().cloned());
        let bindings = match state.zip(token) {
            Some((state, token)) => state
                .memory
                .instantiation(&state.network, token)
                .bindings()
                .to_vec(),
            None => variables.zip(self.arguments.iter().cloned()).collect(),
        };
        blame(error, &rule.name, bindings)
    }
}

impl State {
    /// Whether the rule of an instantiation has a breakpoint. If so, that is told.
    #[cold]
    fn breaks_at(&mut self, env: &Env, token: TokenId) -> bool {
        let (rule, _) = self.network.rule_at(self.memory.beta.tokens[token].node);
        let rule = &rule.definition;
        let breaks = (env.extension::<Kinds>())
            .is_some_and(|kinds| kinds.breakpoints.contains(&rule.object));
        if breaks {
            self.memory.tell(|_| Event::Break(rule.name.clone()));
        }
        breaks
    }

    /// The next instantiation, if it is one that has not been put on the agenda. Anyone who could tell the
    /// difference gets the whole agenda.
    #[inline(never)]
    fn next_lazily(&mut self, env: &mut Env, wiring: &Wiring, may_fire: bool) -> Option<TokenId> {
        let is_by_order =
            wiring.resolver.is_none() && self.chosen.is_empty() && self.spent.is_empty();
        if may_fire && is_by_order && !Self::records_firings(env) {
            return self.rete(env).next_of_backlog(&wiring.group);
        }
        self.rete(env).expand();
        None
    }
    /// Whether the rule of an instantiation fires once for the same arguments, and has had these.
    #[inline]
    pub(crate) fn is_spent(&self, token: TokenId) -> bool {
        !self.spent.is_empty() && self.has_had_arguments_of(token)
    }

    fn has_had_arguments_of(&self, token: TokenId) -> bool {
        let (rule, branch) = self.network.branch_at(self.memory.beta.tokens[token].node);
        rule.definition.once && {
            let mut arguments = Vec::new();
            self.memory.list_arguments(branch, token, &mut arguments);
            self.spent
                .get(&(rule.definition.object, arguments))
                .is_some()
        }
    }
}
