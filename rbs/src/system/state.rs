//! The state of a rule system in one world, and how it catches up with the change log.

use std::collections::{HashSet, VecDeque};
use std::sync::Arc;

use o3_kernel::plumbing::{Change, News};
use o3_kernel::store::Map;
use o3_kernel::{Env, ObjectId, Result, Value};

use super::access::{Access, Need};
use super::ledger::Ledger;
use super::library::Library;
use super::method::add_object;
use super::wiring::Wiring;
use crate::compile::build::Growth;
use crate::compile::kinds::Kinds;
use crate::compile::network::Network;
use crate::handle::RuleSystem;
use crate::items::{Standing, TokenId};
use crate::rete::Rete;
use crate::rete::memory::Memory;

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
    /// When it last changed in a way that the states in subworlds must take over.
    pub(crate) revision: u64,
    /// The batched rules that have been added since anything else has happened, oldest first.
    pub(crate) new_rules: Vec<ObjectId>,
}

impl RuleSystem {
    /// The collection that marks the facts of a standing.
    #[inline]
    pub(crate) fn marker(self, library: &Library, standing: Standing) -> ObjectId {
        match standing {
            Standing::Concluded => self.id(),
            _ => library.stated,
        }
    }

    /// Puts a new object into the fact base `facts`, and asks no method.
    pub(crate) fn enter(
        self,
        env: &mut Env,
        facts: ObjectId,
        fact: ObjectId,
        standing: Standing,
    ) -> Result<()> {
        let marker = self.marker(&Library::of(env)?, standing);
        env.add_member(facts, fact)?;
        env.add_member(marker, fact).map(drop)
    }

    /// Puts a new object into the fact base, by the `add-object` of that.
    pub(crate) fn admit(self, env: &mut Env, fact: ObjectId, standing: Standing) -> Result<()> {
        let (_, wiring) = self.at_rest(env)?;
        let (facts, marker) = (wiring.facts[0], self.marker(&wiring.library, standing));
        if !wiring.must_send_facts(env)? {
            return self.enter(env, facts, fact, standing);
        }
        // The method may look at the facts, which must then know what this one is and rests on.
        env.add_member(marker, fact)?;
        let note = |env: &mut Env, conclusion| {
            Ledger::action_mut(env, self)
                .and_then(|action| std::mem::replace(&mut action.admitting, conclusion))
        };
        let outer = note(env, (standing == Standing::Concluded).then_some(fact));
        env.finally(
            |env| add_object(env, facts, fact),
            |env| _ = note(env, outer),
        )
    }

    /// Makes a fact a conclusion, or a stated fact.
    pub(crate) fn set_standing(
        self,
        env: &mut Env,
        fact: ObjectId,
        standing: Standing,
    ) -> Result<()> {
        let library = Library::of(env)?;
        let left = match standing {
            Standing::Concluded => library.stated,
            _ => self.id(),
        };
        env.remove_member(left, fact)?;
        env.add_member(self.marker(&library, standing), fact)
            .map(drop)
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
    /// Whether a change of `object` is sure to mean nothing here, as that of a global does.
    #[inline]
    pub(crate) fn ignores(env: &Env, state: &Self, object: ObjectId) -> bool {
        env.is_in_no_collection(object)
            && !state.network.is_listed()
            && state.memory.working.fact_of(object).is_none()
            && !state.memory.is_read(env, object)
            && state.memory.agenda.token_shown_as(object).is_none()
            && state.network.rule_of(object).is_none()
            && state
                .wiring
                .as_ref()
                .is_some_and(|wiring| !wiring.is_affected_by(env, object))
    }

    /// Whether there is nothing to catch up with, given that the log has nothing.
    #[inline(always)]
    pub(crate) fn is_up_to_date(&self, env: &Env, system: RuleSystem) -> bool {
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

    pub(crate) fn wiring(&self) -> Option<&Arc<Wiring>> {
        self.wiring.as_ref()
    }

    #[inline]
    pub(crate) fn rete<'a>(&'a mut self, env: &'a mut Env) -> Rete<'a> {
        Rete::new(env, &self.network, &mut self.memory)
    }

    /// Makes the state the current world's and reads the system's slots if need be. Answers what is to be followed.
    pub(crate) fn take_news(
        &mut self,
        env: &mut Env,
        system: RuleSystem,
        news: News,
    ) -> Result<(Arc<Wiring>, Vec<Change>)> {
        let owner = (system.id(), env.current_world());
        if self
            .memory
            .owner
            .replace(owner)
            .is_some_and(|last| last != owner)
        {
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
        Ok((wiring, changes))
    }

    pub(crate) fn absorb(
        &mut self,
        env: &mut Env,
        system: RuleSystem,
        news: News,
    ) -> Result<Arc<Wiring>> {
        if let News::Changes(changes) = &news
            && !changes
                .iter()
                .all(|change| Self::ignores(env, self, change.object))
        {
            self.revision = env.new_revision();
        }
        let was_stale = self.wiring.as_ref().is_some_and(|old| old.is_stale());
        let (wiring, changes) = self.take_news(env, system, news)?;
        // A wiring from an image does not know what it was read from, so it has ignored too much.
        if was_stale
            && changes
                .iter()
                .any(|change| wiring.is_affected_by(env, change.object))
        {
            self.revision = env.new_revision();
        }
        if Kinds::is_watched(env) != self.memory.events.is_some() {
            self.rete(env).expand();
            self.memory.events = Kinds::is_watched(env).then(Vec::new);
        }
        let claims = Ledger::claims(env, system);
        self.memory.actions.expected = claims.last().copied();
        let is_firing = !self.memory.actions.frames.is_empty();
        let actor = is_firing
            .then(|| Ledger::depth(env, system).checked_sub(1))
            .flatten();
        self.follow(env, system, &wiring, changes, actor);
        self.memory.actions.expected = None;
        for (frame, conclusion) in claims {
            self.memory.claim(frame, conclusion);
        }
        Ok(wiring)
    }

    /// `actor` is the frame of the firing that the current world's own changes come from.
    pub(crate) fn follow(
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
            let (object, plain) = (change.object, wiring.plain_fact(env, change.object));
            let standing = match &plain {
                Some((_, standing)) => Some(*standing),
                None => {
                    self.follow_rule(env, wiring, &mut growth, object);
                    self.follow_instantiation(env, wiring, change);
                    system.standing_of(env, wiring, object)
                }
            };
            let is_fact = standing.is_some() || self.memory.working.fact_of(object).is_some();
            if is_fact || self.memory.is_read(env, object) {
                self.new_rules.clear();
                self.memory.actions.acting = actor.filter(|_| change.is_local);
                let mut rete = self.rete(env);
                rete.prime(&mut growth);
                match plain {
                    Some((contents, standing)) => {
                        let hash = contents.fingerprint();
                        rete.notice_plain(object, contents, hash, standing)
                    }
                    None => rete.notice(object, standing),
                }
            }
        }
        self.rete(env).prime(&mut growth);
    }

    /// Matches everything anew, and keeps what has fired and what rests on it.
    #[cold]
    pub(crate) fn change_matcher(&mut self, env: &mut Env, system: RuleSystem, wiring: &Wiring) {
        let history = self.rete(env).history();
        let rules = self
            .network
            .definitions()
            .into_iter()
            .map(|rule| rule.object);
        let everything = rules
            .chain(self.memory.working.objects_of_kind(None))
            .map(Change::local)
            .collect();
        self.memory.unshow_all();
        self.network = Arc::new(Network::new(wiring.matcher.is_some()));
        // A subworld may yet take over activations from above with their numbers, so those are not given out again.
        let activations = self.memory.agenda.activations;
        self.memory.forget_matches();
        self.memory.agenda.activations = activations;
        self.new_rules.clear();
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
        let mut tokens = self.memory.agenda.all_in(
            &self.network,
            &self.memory.beta.tokens,
            self.memory.agenda.focused_group().unwrap_or(&wiring.group),
        );
        tokens.retain(|&token| !self.is_spent(token));
        tokens
    }

    /// Reads the system's slots. If its collections are others now, all their members are news.
    fn rewire(
        &mut self,
        env: &mut Env,
        system: RuleSystem,
        changes: &mut Vec<Change>,
    ) -> Result<Arc<Wiring>> {
        self.rete(env).expand();
        let old = self.wiring.take();
        let new = Arc::new(Wiring::read(env, system)?);
        let mut all = Vec::new();
        if old.as_ref().is_none_or(|old| old.rules != new.rules) {
            all.extend(self.network.definitions().iter().map(|rule| rule.object));
            all.extend(env.members(&new.rules));
        }
        if old.as_ref().is_none_or(|old| old.facts != new.facts) {
            all.extend(self.memory.working.objects_of_kind(None));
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

    /// Draws the consequences of what has been absorbed. Answers false if objects must be deleted first,
    /// or if there is more to absorb.
    pub(crate) fn settle(
        &mut self,
        env: &mut Env,
        system: RuleSystem,
        wiring: &Wiring,
        access: Access,
    ) -> bool {
        if access.need >= Need::Showing
            && self.network.is_listed()
            && let Some(matcher) = &wiring.matcher
            && std::mem::take(&mut self.is_unlisted)
        {
            self.rete(env).relist(matcher);
            self.revision = env.new_revision();
        }
        loop {
            self.rete(env).review_support();
            if !self.memory.doomed.is_empty() {
                match self.delete_doomed(env, system, wiring) {
                    true => continue,
                    false => return false,
                }
            }
            let mut rete = self.rete(env);
            // All that a look does comes first, so that the order is the same with one and without.
            rete.settle_supporting_aggregates();
            if access.is_act && access.need >= Need::Showing && rete.is_supported() {
                rete.settle_aggregates();
            }
            if rete.is_supported() {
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
