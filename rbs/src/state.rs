//! The state of a rule system in one world, and how it catches up with the change log.

use std::collections::{HashSet, VecDeque};
use std::sync::Arc;

use o3_interface::Objects;
use o3_kernel::store::Map;
use o3_kernel::{Change, Env, NewObject, News, ObjectId, Result, Value};

use crate::RuleSystem;
use crate::eager::{Event, Kinds};
use crate::ledger::Ledger;
use crate::rete::{Growth, Memory, Network, Rete, Standing, TokenId};
use crate::rule::Definition;
use crate::wiring::Wiring;

#[derive(Clone, Default)]
pub(crate) struct State {
    /// `None` until everything has been looked at once, and after the slots could not be read.
    pub(crate) wiring: Option<Arc<Wiring>>,
    pub(crate) network: Arc<Network>,
    pub(crate) memory: Box<Memory>,
    /// The rules that fire only once for the same arguments, with those that they have had.
    pub(crate) spent: Map<(ObjectId, Vec<Value>), ()>,
    /// The instantiations that have been put into the execution set.
    pub(crate) chosen: VecDeque<ObjectId>,
    /// Whether anything has changed since a matcher other than Rete was last asked.
    pub(crate) is_unlisted: bool,
}

/// How much must be up to date. Each includes those before it.
#[derive(Clone, Copy, PartialEq, PartialOrd)]
pub(crate) enum Need {
    Facts,
    /// The results of aggregates, and the matches of a matcher other than Rete.
    Showing,
    /// The conflict sets of other systems that are among the facts. Showing one does not ask for this in
    /// turn, since two systems may watch each other.
    Agenda,
}

/// Some work runs demons or other rule systems, which may use this one. It waits until the state is put back.
enum Chore {
    Show(Vec<RuleSystem>),
    Delete(Vec<ObjectId>),
    Tell(Vec<Event>),
}

/// How far one catching up has got.
struct Errand {
    need: Need,
    must_look_around: bool,
    fault: Result<()>,
}

impl RuleSystem {
    /// Catches up, deletes what has lost its support, and then shows the state to `look`.
    #[inline(always)]
    pub(crate) fn caught_up<T>(
        self,
        env: &mut Env,
        need: Need,
        mut look: impl FnMut(&mut Env, &mut State, &Wiring) -> Result<T>,
    ) -> Result<T> {
        let mut errand = Errand {
            need,
            must_look_around: need == Need::Agenda,
            fault: Ok(()),
        };
        loop {
            let mut chore = None;
            let seen = env.read_log(self.id(), State::ignores, |env, state, news| {
                if !matches!((&news, &errand.fault), (News::Nothing, Ok(())))
                    || !state.is_up_to_date(env, self)
                {
                    chore = state.catch_up(env, self, news, &mut errand)?;
                }
                let Some(wiring) = state.wiring.take_if(|_| chore.is_none()) else {
                    return Ok(None);
                };
                let seen = look(env, state, &wiring);
                state.wiring = Some(wiring);
                state.memory.come_to_rest();
                seen.map(Some)
            });
            match (seen?, chore) {
                (Some(seen), _) => return Ok(seen),
                (None, chore) => chore.map_or(Ok(()), |chore| errand.run(env, chore))?,
            }
        }
    }

    /// The collection that marks the facts of a standing.
    #[inline]
    pub(crate) fn marker(self, wiring: &Wiring, standing: Standing) -> ObjectId {
        match standing {
            Standing::Concluded => self.id(),
            _ => wiring.library.stated,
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

        env.add_member(wiring.facts[0], fact)?;
        env.add_member(self.marker(wiring, standing), fact)?;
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

impl Errand {
    #[inline(never)]
    fn run(&mut self, env: &mut Env, chore: Chore) -> Result<()> {
        let mut note = |done: Result<()>| self.fault = self.fault.clone().and(done);
        match chore {
            Chore::Show(others) => {
                return others
                    .iter()
                    .try_for_each(|other| other.instantiations(env).map(drop));
            }
            Chore::Tell(events) => note(Kinds::tell(env, &events)),
            Chore::Delete(doomed) => {
                for object in doomed {
                    if env.exists(object) {
                        note(env.object(object).delete());
                    }
                }
            }
        }
        Ok(())
    }
}

impl State {
    /// Whether a change of `object` is sure to mean nothing here, as that of a global does.
    #[inline]
    fn ignores(env: &Env, state: &Self, object: ObjectId) -> bool {
        env.is_in_no_collection(object)
            && !state.network.is_listed()
            && !state.memory.has_interest_in(object)
            && state.memory.token_shown_as(object).is_none()
            && state.network.rule_of(object).is_none()
            && state
                .wiring
                .as_ref()
                .is_some_and(|wiring| !wiring.is_affected_by(env, object))
    }

    /// Whether there is nothing to catch up with, given that the log has nothing.
    #[inline(always)]
    fn is_up_to_date(&self, env: &Env, system: RuleSystem) -> bool {
        let is_simple = |wiring: &Arc<Wiring>| {
            !wiring.is_stale() && wiring.watched.is_empty() && wiring.matcher.is_none()
        };
        self.memory.is_calm()
            && self.memory.is_tallied()
            && self.memory.events.is_none()
            && self.memory.owner == Some((system.id(), env.current_world()))
            && self.wiring.as_ref().is_some_and(is_simple)
            && !self.network.is_listed()
            && !Kinds::is_watched(env)
            && !Ledger::has_claims(env)
    }

    /// Answers what must be done before it can go on, if anything must.
    #[inline(never)]
    fn catch_up(
        &mut self,
        env: &mut Env,
        system: RuleSystem,
        news: News,
        errand: &mut Errand,
    ) -> Result<Option<Chore>> {
        let wiring = self.absorb(env, system, news)?;
        if std::mem::take(&mut errand.must_look_around) && !wiring.watched.is_empty() {
            return Ok(Some(Chore::Show(wiring.watched.clone())));
        }
        let is_settled = self.settle(env, system, &wiring, errand.need);
        if let Some(events) = self
            .memory
            .events
            .as_mut()
            .filter(|events| !events.is_empty())
        {
            return Ok(Some(Chore::Tell(std::mem::take(events))));
        } else if !is_settled {
            return Ok(Some(Chore::Delete(std::mem::take(&mut self.memory.doomed))));
        }
        self.memory
            .take_fault()
            .and(errand.fault.clone())
            .map(|()| None)
    }

    pub(crate) fn wiring(&self) -> Option<&Arc<Wiring>> {
        self.wiring.as_ref()
    }

    #[inline(always)]
    pub(crate) fn rete<'a>(&'a mut self, env: &'a mut Env) -> Rete<'a> {
        Rete::new(env, &self.network, &mut self.memory)
    }

    fn absorb(&mut self, env: &mut Env, system: RuleSystem, news: News) -> Result<Arc<Wiring>> {
        // Another world than the last means that the state has just been inherited.
        let world = env.current_world();
        let last_used_in = self
            .memory
            .owner
            .replace((system.id(), world))
            .map(|(_, world)| world);
        let inherited_from = last_used_in.filter(|&last| last != world);
        if let Some(home) = inherited_from {
            self.memory.leave(home);
            self.memory.start_afresh();
        }
        let mut changes = match news {
            News::Everything | News::Nothing => Vec::new(),
            News::Changes(changes) => changes,
        };
        let wiring = match &self.wiring {
            Some(wiring)
                if !wiring.is_stale()
                    && !changes.iter().any(|c| wiring.is_affected_by(env, c.object)) =>
            {
                wiring.clone()
            }
            _ => self.rewire(env, system, &mut changes)?,
        };
        if Kinds::is_watched(env) != self.memory.events.is_some() {
            self.memory.events = Kinds::is_watched(env).then(Vec::new);
        }
        let claims = Ledger::claims(env, system, inherited_from);
        self.memory.expected = claims.last().copied();
        let is_firing = !self.memory.frames.is_empty();
        let actor = is_firing
            .then(|| Ledger::depth(env, system).checked_sub(1))
            .flatten();
        let rivals = inherited_from.map_or(Vec::new(), |_| env.take_rivals::<Self>(system.id()));
        let changed = Vec::from_iter(
            changes
                .iter()
                .take_while(|_| !rivals.is_empty())
                .map(|change| change.object),
        );
        for (rival, home) in rivals.iter().zip(inherited_from.into_iter().cycle()) {
            self.rete(env).keep_supported(&rival.memory, home, &changed);
        }
        self.follow(env, system, &wiring, changes, actor);
        self.memory.expected = None;
        for (frame, conclusion) in claims {
            self.memory.claim(frame, conclusion);
        }
        if inherited_from.is_some() {
            self.memory.frames.clear();
            self.join(env, &rivals, &changed);
        }
        Ok(wiring)
    }

    /// Takes in what has fired in the worlds that a merge or a commit has joined to this one.
    fn join(&mut self, env: &mut Env, rivals: &[Self], changed: &[ObjectId]) {
        for rival in rivals {
            self.rete(env)
                .learn_from(&rival.network, &rival.memory, changed);
        }
        if !rivals.is_empty() {
            self.memory.return_to(env.current_world());
        }
    }

    /// `actor` is the frame of the firing that the current world's own changes come from.
    fn follow(
        &mut self,
        env: &mut Env,
        system: RuleSystem,
        wiring: &Wiring,
        changes: Vec<Change>,
        actor: Option<usize>,
    ) {
        self.is_unlisted |= !changes.is_empty();
        let mut growth = Growth::default();
        for change in changes {
            self.follow_rule(env, wiring, &mut growth, change.object);
            self.follow_instantiation(env, wiring, change);
            let standing = system.standing_of(env, wiring, change.object);
            if standing.is_some() || self.memory.has_interest_in(change.object) {
                self.memory.acting = actor.filter(|_| change.is_local);
                let mut rete = self.rete(env);
                rete.prime(&mut growth);
                rete.notice(change, standing);
            }
        }
        self.rete(env).prime(&mut growth);
    }

    /// Matches everything anew, and keeps what has fired and what rests on it.
    #[cold]
    fn change_matcher(&mut self, env: &mut Env, system: RuleSystem, wiring: &Wiring) {
        let history = self.rete(env).history();
        let rules = self
            .network
            .definitions()
            .into_iter()
            .map(|rule| rule.object);
        let everything = rules
            .chain(self.memory.objects_of_kind(None))
            .map(Change::local)
            .collect();
        self.memory.unshow_all();
        self.network = Arc::new(Network::new(wiring.matcher.is_some()));
        let mut old = std::mem::take(&mut self.memory);
        old.take_fault()
            .unwrap_or_else(|fault| self.memory.note_fault(fault));
        (self.memory.owner, self.memory.doomed) = (old.owner, old.doomed);
        self.memory.set_strategy(&self.network, wiring.strategy);
        self.follow(env, system, wiring, everything, None);

        let mut rete = self.rete(env);
        rete.settle_aggregates();
        wiring
            .matcher
            .iter()
            .for_each(|matcher| rete.relist(matcher));
        rete.take_over(history);
    }

    /// The instantiations of the current group that will fire, in order.
    pub(crate) fn waiting(&self, wiring: &Wiring) -> Vec<TokenId> {
        let mut tokens = self
            .memory
            .all_in(self.memory.focused_group().unwrap_or(&wiring.group));
        tokens
            .retain(|&token| !self.is_spent(&self.memory.firing(&self.network, token, Vec::new())));
        tokens
    }

    /// Reads the system's slots. If its collections are others now, all their members are news.
    fn rewire(
        &mut self,
        env: &mut Env,
        system: RuleSystem,
        changes: &mut Vec<Change>,
    ) -> Result<Arc<Wiring>> {
        let old = self.wiring.take();
        let new = Arc::new(Wiring::read(env, system)?);
        let mut all = Vec::new();
        if old.as_ref().is_none_or(|old| old.rules != new.rules) {
            all.extend(self.network.definitions().iter().map(|rule| rule.object));
            all.extend(env.members(&new.rules));
        }
        if old.as_ref().is_none_or(|old| old.facts != new.facts) {
            all.extend(self.memory.objects_of_kind(None));
            all.extend(env.members(&new.facts));
        }
        // Those that are news anyway keep their place, and what is known about who changed them.
        let known: HashSet<_> = changes
            .iter()
            .map(|change| change.object)
            .filter(|_| !all.is_empty())
            .collect();
        let others = all.into_iter().filter(|object| !known.contains(object));
        changes.splice(0..0, others.map(Change::local));
        if old.as_ref().is_some_and(|old| old.group != new.group) {
            self.memory.clear_focus();
        }
        if old.is_some_and(|old| old.conflict_set != new.conflict_set) {
            self.memory.unshow_all();
        }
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

    /// Draws the consequences of what has been absorbed. Answers false if objects must be deleted first,
    /// or if there is more to absorb.
    fn settle(&mut self, env: &mut Env, system: RuleSystem, wiring: &Wiring, need: Need) -> bool {
        if need >= Need::Showing
            && self.network.is_listed()
            && let Some(matcher) = &wiring.matcher
            && std::mem::take(&mut self.is_unlisted)
        {
            self.rete(env).relist(matcher);
        }
        loop {
            self.rete(env).review_support();
            if !self.memory.doomed.is_empty() {
                match self.delete_doomed(env, wiring) {
                    Some(()) => continue,
                    None => return false,
                }
            }
            let mut rete = self.rete(env);
            if rete.has_ghosts() {
                rete.revive_ghosts(|env, fact| {
                    system.enter(env, wiring, fact, Standing::Concluded)
                });
                return false;
            } else if need >= Need::Showing {
                rete.settle_aggregates();
            }
            if !rete.has_doubts() && !rete.is_waiting_for_deletions() {
                break;
            }
        }
        let is_wired = wiring.matcher.is_some() == self.network.is_listed();
        if !is_wired {
            self.change_matcher(env, system, wiring);
        }
        is_wired
    }
}
