//! The state of a rule system in one world, and how it catches up with the change log.

use std::sync::Arc;

use o3_interface::Objects;
use o3_kernel::store::Map;
use o3_kernel::{Change, Env, NewObject, News, ObjectId, Result, Value, WorldId};

use crate::RuleSystem;
use crate::engine::Ledger;
use crate::rete::{Growth, Memory, Network, Rete, Standing};
use crate::rule::Definition;
use crate::wiring::Wiring;

#[derive(Clone, Default)]
pub(crate) struct State {
    /// The world that it was last used in. Another means that it has just been inherited.
    world: Option<WorldId>,
    /// `None` until everything has been looked at once, and after the slots could not be read.
    wiring: Option<Arc<Wiring>>,
    pub(crate) network: Arc<Network>,
    pub(crate) memory: Memory,
    /// The rules that fire only once for the same arguments, with those that they have had.
    pub(crate) spent: Map<(ObjectId, Vec<Value>), ()>,
}

/// How much must be up to date.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Need {
    Facts,
    /// The facts, and the results of aggregates too.
    Agenda,
}

impl RuleSystem {
    /// Catches up, deletes what has lost its support, and then shows the state to `look`.
    pub(crate) fn caught_up<T>(
        self,
        env: &mut Env,
        need: Need,
        mut look: impl FnMut(&mut Env, &mut State, &Wiring) -> Result<T>,
    ) -> Result<T> {
        let mut fault = Ok(());
        loop {
            let outcome = env.read_log(self.id(), |env, state: &mut State, news| {
                let wiring = state.absorb(env, self, news)?;
                state.settle(env, self, &wiring, need);
                if !state.memory.doomed.is_empty() {
                    return Ok(Err(std::mem::take(&mut state.memory.doomed)));
                }
                state.memory.take_fault().and(fault.clone())?;
                look(env, state, &wiring).map(Ok)
            });
            match outcome? {
                Ok(seen) => return Ok(seen),
                // Demons may use the rule system, so this waits until its state is put back.
                Err(doomed) => {
                    for object in doomed {
                        if env.exists(object) {
                            fault = fault.and(env.object(object).delete());
                        }
                    }
                }
            }
        }
    }

    /// Creates a fact in the fact base.
    pub(crate) fn enter(
        self,
        env: &mut Env,
        wiring: &Wiring,
        fact: NewObject,
        standing: Standing,
    ) -> Result<ObjectId> {
        let fact = env.assert_object(fact)?;
        let marker = match standing {
            Standing::Concluded => self.id(),
            _ => wiring.library.stated,
        };
        env.add_member(wiring.facts[0], fact)?;
        env.add_member(marker, fact)?;
        Ok(fact)
    }

    /// The conclusions of a rule system are its own members.
    #[inline]
    pub(crate) fn standing_of(
        self,
        env: &Env,
        wiring: &Wiring,
        object: ObjectId,
    ) -> Option<Standing> {
        let is_in = |collection: &ObjectId| env.is_member(*collection, object);
        wiring.facts.iter().any(is_in).then(|| match () {
            () if is_in(&wiring.library.stated) => Standing::Stated,
            () if is_in(&self.id()) => Standing::Concluded,
            () => Standing::Given,
        })
    }
}

impl State {
    pub(crate) fn wiring(&self) -> Option<&Arc<Wiring>> {
        self.wiring.as_ref()
    }

    pub(crate) fn rete<'a>(&'a mut self, env: &'a mut Env) -> Rete<'a> {
        Rete::new(env, &self.network, &mut self.memory)
    }

    fn absorb(&mut self, env: &mut Env, system: RuleSystem, news: News) -> Result<Arc<Wiring>> {
        let mut changes = match news {
            News::Everything => Vec::new(),
            News::Changes(changes) => changes,
        };
        let wiring = match &self.wiring {
            Some(wiring) if !changes.iter().any(|c| wiring.is_affected_by(env, c)) => {
                wiring.clone()
            }
            _ => self.rewire(env, system, &mut changes)?,
        };
        let mut growth = Growth::default();
        for change in changes {
            self.follow_rule(env, &wiring, &mut growth, change.object);
            let standing = system.standing_of(env, &wiring, change.object);
            if standing.is_some() || self.memory.has_interest_in(change.object) {
                let mut rete = self.rete(env);
                rete.prime(&mut growth);
                rete.notice(change, standing);
            }
        }
        self.rete(env).prime(&mut growth);

        let inherited_from = self
            .world
            .replace(env.current_world())
            .filter(|&w| w != env.current_world());
        for (frame, conclusion) in Ledger::claims(env, system, inherited_from) {
            self.memory.claim(frame, conclusion);
        }
        if inherited_from.is_some() {
            self.memory.frames.clear();
        }
        Ok(wiring)
    }

    /// Reads the system's slots. If its collections are others now, all their members are news.
    fn rewire(
        &mut self,
        env: &mut Env,
        system: RuleSystem,
        changes: &mut Vec<Change>,
    ) -> Result<Arc<Wiring>> {
        let old = self.wiring.take();
        let new = Arc::new(Wiring::read(env, system.id())?);
        let mut all = Vec::new();
        if old.as_ref().is_none_or(|old| old.rules != new.rules) {
            all.extend(self.network.rule_objects());
            all.extend(env.members(&new.rules));
        }
        if old.as_ref().is_none_or(|old| old.facts != new.facts) {
            all.extend(self.memory.objects_of_kind(None));
            all.extend(env.members(&new.facts));
        }
        // Those that are news anyway keep their place, and what is known about who changed them.
        let known: std::collections::HashSet<_> = changes
            .iter()
            .map(|change| change.object)
            .filter(|_| !all.is_empty())
            .collect();
        let others = all.into_iter().filter(|object| !known.contains(object));
        changes.splice(0..0, others.map(Change::local));
        self.memory.set_strategy(&self.network, new.strategy);
        self.wiring = Some(new.clone());
        Ok(new)
    }

    #[inline]
    fn follow_rule(
        &mut self,
        env: &mut Env,
        wiring: &Wiring,
        growth: &mut Growth,
        object: ObjectId,
    ) {
        let is_rule = env.exists(object)
            && env
                .language_of(object)
                .is_ok_and(|kind| kind == wiring.library.rule)
            && wiring
                .rules
                .iter()
                .any(|&rules| env.is_member(rules, object));
        if is_rule || self.network.rule_of(object).is_some() {
            let definition = is_rule.then(|| Definition::read(env, object)).transpose();
            let definition = definition.unwrap_or_else(|error| {
                self.memory.note_fault(error);
                None
            });
            let network = Arc::make_mut(&mut self.network);
            let followed = network.follow_rule(env, &mut self.memory, growth, (object, definition));
            followed.unwrap_or_else(|error| self.memory.note_fault(error));
        }
    }

    /// Draws the consequences of what has been absorbed, as far as that goes without deleting objects.
    fn settle(&mut self, env: &mut Env, system: RuleSystem, wiring: &Wiring, need: Need) {
        loop {
            let mut rete = self.rete(env);
            rete.review_support();
            if rete.is_waiting_for_deletions() {
                return;
            }
            rete.revive_ghosts(|env, fact| system.enter(env, wiring, fact, Standing::Concluded));
            if need == Need::Agenda {
                rete.settle_aggregates();
            }
            if !rete.has_doubts() {
                return;
            }
        }
    }
}
