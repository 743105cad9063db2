//! Changing a fact and matching that in one go.
//!
//! A change usually goes through the protocol, into the log, and from there to the matcher. While no demon
//! or watcher could tell the difference, the store and the matcher are both told at once, by the
//! functions that end those two ways. Each function here answers `None` if it must be the long way.

use o3_kernel::{Contents, Env, ObjectId, Result};

use super::access::Need;
use super::ledger::Ledger;
use super::state::State;
use super::wiring::Wiring;
use crate::compile::kinds::Kinds;
use crate::handle::RuleSystem;
use crate::items::Standing;

/// What has become of a fact that was to be revised.
pub(crate) enum Revision {
    Done,
    /// It has only been taken out of its matches.
    Withdrawn,
}

/// The frame of the action that is running, and whether its rule has logical conditions.
type Actor = Option<(usize, bool)>;

impl RuleSystem {
    /// Works on the state if shortcuts are allowed, and then catches up with what that has left to do.
    #[inline(always)]
    pub(crate) fn directly<T>(
        self,
        env: &mut Env,
        mut work: impl FnMut(&mut Env, &mut State, &Wiring, Actor) -> Result<Option<T>>,
    ) -> Result<Option<(T, Result<()>)>> {
        let actor = Ledger::action(env, self).map(|action| (action.frame, action.is_logical));
        let done = self.act(env, Need::Facts, |env, state, wiring| {
            if !state.allows_shortcuts() || o3_worlds::Worlds::atms(env).is_in_use() {
                return Ok(None);
            }
            state.memory.actions.acting = actor.map(|(frame, _)| frame);
            Ok(work(env, state, wiring, actor)?.map(|done| (done, state.memory.is_calm())))
        })?;
        Ok(done.map(|(done, is_calm)| (done, if is_calm { Ok(()) } else { self.catch_up(env) })))
    }
}

impl State {
    #[inline(always)]
    fn allows_shortcuts(&self) -> bool {
        self.memory.events.is_none() && !self.network.is_listed()
    }

    /// Whether an object is a fact and nothing more, to the kernel and to the rule system.
    #[inline(always)]
    fn is_mere_fact(&self, env: &Env, wiring: &Wiring, object: ObjectId) -> bool {
        self.memory.working.is_whole_fact(object)
            && env.is_plain(object)
            && !wiring.is_affected_by(env, object)
    }

    /// Makes a fact, or answers an equal one.
    #[inline]
    pub(crate) fn assert(
        &mut self,
        env: &mut Env,
        system: RuleSystem,
        wiring: &Wiring,
        draft: &Contents,
        actor: Actor,
    ) -> Result<Option<ObjectId>> {
        let (hash, standing) = (draft.fingerprint(), self.memory.actions.standing_for(actor));
        let is_set = Kinds::is_set(env, draft.language());
        let (Some(standing), Some(true) | None) = (standing, is_set) else {
            return Ok(None);
        };
        if !env.is_plain_draft(draft) || wiring.must_send_facts(env)? {
            return Ok(None);
        }
        let claimant = actor
            .filter(|(_, is_logical)| *is_logical)
            .map(|(frame, _)| frame);
        let object = match (self.memory.working.twin(draft, hash, None), standing) {
            (Some((twin, Standing::Concluded)), Standing::Concluded) => twin,
            (Some((_, Standing::Concluded)), _) => return Ok(None),
            (Some((twin, _)), _) => return Ok(Some(twin)),

            (None, _) => {
                let object = env.store_whole(
                    Some(system.id()),
                    draft.clone(),
                    system.collections(wiring, standing),
                )?;
                self.memory.actions.expected = claimant.map(|frame| (frame, object));
                self.rete(env)
                    .add_made(object, draft.clone(), hash, standing, is_set.is_some());
                self.memory.actions.expected = None;
                object
            }
        };
        claimant
            .into_iter()
            .for_each(|frame| self.memory.claim(frame, object));
        Ok(Some(object))
    }

    #[inline]
    pub(crate) fn retract(
        &mut self,
        env: &mut Env,
        system: RuleSystem,
        wiring: &Wiring,
        fact: ObjectId,
    ) -> Result<Option<()>> {
        if !self.is_mere_fact(env, wiring, fact) {
            return Ok(None);
        }
        env.delete_whole(system.id(), fact)?;
        self.rete(env).notice(fact, None);
        Ok(Some(()))
    }

    /// Gives a stated fact other contents, from outside any logical rule.
    #[inline]
    pub(crate) fn revise(
        &mut self,
        env: &mut Env,
        system: RuleSystem,
        wiring: &Wiring,
        fact: ObjectId,
        draft: &Contents,
        actor: Actor,
    ) -> Option<Revision> {
        let hash = draft.fingerprint();
        let is_simple = !actor.is_some_and(|(_, is_logical)| is_logical)
            && self.is_mere_fact(env, wiring, fact)
            && env.is_plain_draft(draft)
            && self.memory.working.standing_of(fact) == Some(Standing::Stated)
            && self.memory.working.twin(draft, hash, Some(fact)).is_none();
        is_simple.then_some(())?;
        self.rete(env).withdraw_fact(fact);
        if !self.memory.is_calm() || !env.replace_whole(system.id(), fact, draft) {
            return Some(Revision::Withdrawn);
        }
        self.rete(env).renew(fact, draft.clone(), hash);
        Some(Revision::Done)
    }

    /// Deletes the doomed objects, if they are mere facts.
    #[inline]
    pub(crate) fn delete_doomed(
        &mut self,
        env: &mut Env,
        system: RuleSystem,
        wiring: &Wiring,
    ) -> Option<()> {
        let is_simple =
            |&object: &ObjectId| env.exists(object) && self.is_mere_fact(env, wiring, object);
        (self.allows_shortcuts() && self.memory.doomed.iter().all(is_simple)).then_some(())?;
        self.revision = env.new_revision();
        let mut doomed = std::mem::take(&mut self.memory.doomed);
        doomed.retain(|&object| env.delete_whole(system.id(), object).is_ok());
        doomed
            .drain(..)
            .for_each(|object| self.rete(env).notice(object, None));
        doomed.append(&mut self.memory.doomed);
        self.memory.doomed = doomed;
        Some(())
    }
}
