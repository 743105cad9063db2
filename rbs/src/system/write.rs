//! The one write path: asserting, revising and retracting a fact, in any language.
//!
//! Each write has the same two steps.
//!
//! 1. **Store.** It goes through the protocol. While nothing customises the fact or the fact base, that comes to
//!    storing its contents whole, and the protocol is skipped.
//! 2. **Tell the matcher.** The change is logged, and the matcher reads the log when the system is next used: at once
//!    for an eager language, and else when the action is over. If it is to hear at once and has read all else, it is
//!    handed the change, which is then logged only for other readers.

use o3_interface::Objects;
use o3_kernel::{
    Call, Contents, Env, Error, ErrorKind, NewObject, ObjectId, Request, Result, WorldId,
};
use o3_worlds::Worlds;
use smallvec::SmallVec;

use super::access::Access;
use super::assumption::beliefs_in;
use super::ledger::Ledger;
use super::method::add_object;
use super::state::State;
use super::wiring::Wiring;
use crate::agenda::actions::Actor;
use crate::compile::kinds::Kinds;
use crate::handle::RuleSystem;
use crate::items::Standing;

/// How a language writes.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Manner {
    /// Each write is matched at once.
    Eager,
    /// The writes of an action are matched together, when it is over.
    Batched,
    /// As `Batched`, and the fact rests on no firing.
    Assumed,
}

/// A fact with the same view as one that is being made. Made facts are a set.
type Twin = (ObjectId, Standing);

/// What has come of storing a fact.
enum Stored {
    /// With the hash of its view.
    New(ObjectId, u64),
    Twin(Twin),
}

impl RuleSystem {
    /// Makes the fact `draft`, or answers its twin. `described` has what a new object has besides its contents.
    /// There is no answer if an eager action has lost its support, and can make nothing.
    #[inline]
    pub(crate) fn assert(
        self,
        env: &mut Env,
        draft: Contents,
        described: Option<NewObject>,
        manner: Manner,
    ) -> Result<Option<ObjectId>> {
        let draft = env.redirected_contents(&draft).unwrap_or(draft);
        let actor = self.ready_to_write(env, manner)?;
        let (state, wiring) = self.at_rest(env)?;
        let standing = match manner {
            Manner::Eager => state.memory.actions.standing_for(actor),
            _ if actor.is_some_and(|actor| actor.is_logical) => Some(Standing::Concluded),
            _ => Some(Standing::Stated),
        };
        let is_plain = described.as_ref().is_none_or(NewObject::is_bare)
            && env.is_plain_draft(&draft)
            && !wiring.must_send_facts(env)?;
        let stored = match standing {
            Some(standing) if is_plain => {
                let (hash, collections) =
                    (draft.fingerprint(), wiring.collections(standing).clone());
                match self.twin(env, (&draft, hash), None)? {
                    Some(twin) => Stored::Twin(twin),
                    None if self.hears_at_once(env, manner) => {
                        let fact = env.store_whole(Some(self.id()), draft.clone(), collections)?;
                        return self
                            .hand_over_fact(env, actor, fact, (draft, hash), standing)
                            .map(Some);
                    }
                    None => Stored::New(env.store_whole(None, draft, collections)?, hash),
                }
            }
            _ => match self.store_by_protocol(
                env,
                described.unwrap_or_else(|| NewObject::from(&draft)),
                &draft,
                standing,
            )? {
                Some(stored) => stored,
                None => return Ok(None),
            },
        };
        let fact = match stored {
            Stored::Twin(twin) => self.assert_again(env, actor, twin, standing, manner)?,
            Stored::New(fact, hash) => {
                Ledger::note_made(env, self, actor, fact, Some(hash));
                fact
            }
        };
        self.finish_write(env, manner).map(|()| Some(fact))
    }

    /// Makes a [given](Standing::Given) fact, as a row of a database is. It needs no search for a twin, and nothing is
    /// matched until the system is next used. That must have been used in this world before.
    #[doc(hidden)]
    pub fn give(self, env: &mut Env, draft: Contents) -> Result<ObjectId> {
        let (_, wiring) = self.at_rest(env)?;
        let facts = wiring.facts[0];
        if env.is_plain_draft(&draft) && !wiring.must_send_facts(env)? {
            return env.store_whole(None, draft, wiring.collections(Standing::Given).clone());
        }
        env.transaction(|env| {
            let fact = env.assert_object(NewObject::from(&draft))?;
            add_object(env, facts, fact).map(|()| fact)
        })
    }

    /// Deletes a fact, or any other object, unless it is gone.
    #[inline]
    pub(crate) fn retract(self, env: &mut Env, fact: ObjectId, manner: Manner) -> Result<()> {
        self.finish_write(env, manner)?;
        if !env.exists(fact) {
            return Ok(());
        } else if self.hears_at_once(env, manner)
            && self
                .at_rest(env)
                .is_ok_and(|(state, wiring)| state.is_mere_fact(env, wiring, fact))
        {
            let actor = Ledger::actor(env, self);
            self.access(env, Access::WRITE, |env, state, _| {
                state.memory.actions.acting = actor.map(|actor| actor.frame);
                env.delete_whole(Some(self.id()), fact)?;
                state.rete(env).notice(fact, None);
                Ok(())
            })?;
        } else if env.is_plain(fact) {
            env.delete_whole(None, fact)?;
        } else {
            env.object(fact).delete()?;
        }
        self.finish_write(env, manner)
    }

    /// Changes a fact from `old` to `new` as if it were deleted and made again, but it keeps its identity and its
    /// number. `announce` is called if it is about to be matched again. The answer is as for [`assert`](Self::assert).
    pub(crate) fn revise(
        self,
        env: &mut Env,
        fact: ObjectId,
        change: (&Contents, Contents),
        announce: impl FnOnce(&mut Env) -> Result<()>,
    ) -> Result<Option<ObjectId>> {
        self.edit_facts(env, |env, state, _| state.rete(env).withdraw_fact(fact))?;
        let mut is_matched = false;
        let revised = self.rewrite(env, fact, change, &mut is_matched);
        let revised = revised.and_then(|answer| match answer == Some(fact) && !is_matched {
            true => announce(env).map(|()| answer),
            false => Ok(answer),
        });
        match is_matched {
            true => revised,
            // Even a fact whose change a demon has refused must be matched again.
            false => self
                .edit_facts(env, |env, state, _| state.rete(env).restore_fact(fact))
                .and(revised),
        }
    }

    /// Gives a fact that has been withdrawn its new contents, or deletes it if those have a twin.
    #[inline]
    fn rewrite(
        self,
        env: &mut Env,
        fact: ObjectId,
        (old, new): (&Contents, Contents),
        is_matched: &mut bool,
    ) -> Result<Option<ObjectId>> {
        let actor = self.ready_to_write(env, Manner::Eager)?;
        let (state, wiring) = self.at_rest(env)?;
        let standing = state.memory.actions.standing_for(actor);
        let kept = (state.memory.working.standing_of(fact))
            .filter(|_| !actor.is_some_and(|actor| actor.is_logical));
        // A given fact stays one of its own, whatever it becomes equal to.
        let is_given = kept == Some(Standing::Given);
        let is_plain = state.is_mere_fact(env, wiring, fact) && env.is_plain_draft(&new);
        // A plain fact is its own view, and the changes need to be listed only if they go through the protocol.
        let changes_to = |new: &Contents| {
            let changed = new
                .slots()
                .filter(|(slot, values)| old.values(*slot) != Some(values));
            Vec::from_iter(changed.map(|(slot, values)| (slot.clone(), values.clone())))
        };
        let (view, changes) = match is_plain {
            true => (new, None),
            false => {
                let (own, changes) = (NewObject::from(&env.own_view(fact)?), changes_to(&new));
                let draft = (changes.iter()).fold(own, |draft, (slot, values)| {
                    draft.slot_values(slot, values.clone())
                });
                (env.preview(&draft)?, Some(changes))
            }
        };
        let hash = view.fingerprint();
        let twin = match is_given {
            true => None,
            false => self.twin(env, (&view, hash), Some(fact))?,
        };
        let (None, Some(standing)) = (twin, standing) else {
            env.object(fact).delete()?;
            return twin
                .map(|twin| self.assert_again(env, actor, twin, standing, Manner::Eager))
                .transpose();
        };
        let may_hand_over =
            is_plain && kept == Some(Standing::Stated) && self.hears_at_once(env, Manner::Eager);
        if may_hand_over && env.replace_whole(Some(self.id()), fact, &view) {
            *is_matched = true;
            return self
                .hand_over_fact(env, actor, fact, (view, hash), standing)
                .map(Some);
        }
        for (slot, values) in &changes.unwrap_or_else(|| changes_to(&view)) {
            env.apply(Call::new(fact, Request::SlotUpdate(slot, values)))?;
        }
        if !is_given {
            self.set_standing(env, fact, standing)?;
        }
        Ledger::note_made(env, self, actor, fact, None);
        Ok(Some(fact))
    }

    /// Answers the action that the write comes from, if there is one. Only a batched action does not catch up first,
    /// since that notes in the [`Ledger`] what it makes.
    #[inline(always)]
    pub(crate) fn ready_to_write(self, env: &mut Env, manner: Manner) -> Result<Option<Actor>> {
        let actor = Ledger::actor(env, self);
        if manner == Manner::Eager || actor.is_none() {
            self.catch_up(env)?;
        }
        if actor.is_some() && env.reads_so_far().is_some() {
            self.account_for_reads(env)?;
        }
        Ok(actor.map(|actor| Actor {
            is_logical: actor.is_logical && manner != Manner::Assumed,
            ..actor
        }))
    }

    #[inline]
    fn finish_write(self, env: &mut Env, manner: Manner) -> Result<()> {
        match manner {
            Manner::Eager => self.catch_up(env),
            _ => Ok(()),
        }
    }

    /// Whether the matcher can be handed a change. An action whose reads are tracked needs the ledger to know what
    /// it has made itself.
    #[inline(always)]
    fn hears_at_once(self, env: &Env, manner: Manner) -> bool {
        manner == Manner::Eager && env.is_held(self.id()) && env.reads_so_far().is_none()
    }

    /// Matches a plain fact that has just been stored.
    fn hand_over_fact(
        self,
        env: &mut Env,
        actor: Option<Actor>,
        fact: ObjectId,
        (contents, hash): (Contents, u64),
        standing: Standing,
    ) -> Result<ObjectId> {
        let claim = actor
            .filter(|actor| actor.is_logical)
            .map(|actor| (actor.frame, fact));
        self.access(env, Access::WRITE, |env, state, _| {
            let actions = &mut state.memory.actions;
            (actions.acting, actions.expected) = (actor.map(|actor| actor.frame), claim);
            state.rete(env).notice_plain(fact, contents, hash, standing);
            if let Some((frame, _)) = state.memory.actions.expected.take() {
                state.memory.claim(frame, fact);
            }
            Ok(())
        })?;
        self.catch_up(env).map(|()| fact)
    }

    /// Creates a fact by the operations of its flavour and the `add-object` of the fact base. Without a `standing`
    /// it only looks for a twin.
    #[inline(never)]
    fn store_by_protocol(
        self,
        env: &mut Env,
        fact: NewObject,
        draft: &Contents,
        standing: Option<Standing>,
    ) -> Result<Option<Stored>> {
        let preview_twin = |env: &mut Env| {
            let view = env.preview(&fact)?;
            self.twin(env, (&view, view.fingerprint()), None)
        };
        // No demon may wake for a fact that is not made after all.
        let must_preview = standing.is_none() || env.is_creation_watched(draft.language());
        let mut twin = if must_preview {
            preview_twin(env)?
        } else {
            None
        };
        let (None, Some(standing)) = (twin, standing) else {
            return Ok(twin.map(Stored::Twin));
        };
        // Only the object itself can tell its view. If that has a twin, or the fact base refuses it, its making is
        // undone.
        let made = env.transaction(|env| {
            let object = env.assert_object(fact.clone())?;
            let view = env.untracked(|env| env.view(object))?;
            let hash = view.fingerprint();
            twin = self.twin(env, (&view, hash), None)?;
            twin.map_or(Ok(()), |_| Err(Error::message("the fact has a twin")))?;
            self.admit(env, object, standing)
                .map(|()| Stored::New(object, hash))
        });
        // The twin may be what has the name that it was refused.
        if made
            .as_ref()
            .is_err_and(|error| matches!(error.kind(), ErrorKind::NameTaken { .. }))
        {
            twin = preview_twin(env)?;
        }
        twin.map_or(made, |twin| Ok(Stored::Twin(twin))).map(Some)
    }

    /// A conclusion that is made again gains a support, or no longer needs one. Any fact gains a justification.
    #[inline]
    fn assert_again(
        self,
        env: &mut Env,
        actor: Option<Actor>,
        (twin, was): Twin,
        standing: Option<Standing>,
        manner: Manner,
    ) -> Result<ObjectId> {
        match (was, standing) {
            (Standing::Concluded, Some(Standing::Concluded)) => {
                Ledger::note_made(env, self, actor, twin, None)
            }
            (Standing::Concluded, Some(stated)) if !actor.is_some_and(|actor| actor.is_logical) => {
                self.set_standing(env, twin, stated)?;
                // A superworld may drop the conclusion at any time, so the state must know at once.
                if env.current_world() != WorldId::ROOT {
                    self.ready_to_write(env, manner)?;
                }
            }
            _ => {}
        }
        if manner != Manner::Assumed && env.atms().has_grounds() {
            for belief in beliefs_in(env, twin)? {
                env.atms().conclude(belief)?;
            }
        }
        Ok(twin)
    }

    /// The fact that has `view`.
    #[inline(always)]
    fn twin(
        self,
        env: &mut Env,
        (view, hash): (&Contents, u64),
        other_than: Option<ObjectId>,
    ) -> Result<Option<Twin>> {
        let working = &self.at_rest(env)?.0.memory.working;
        let twin = if env.is_held(self.id()) {
            working.twin(view, hash, other_than)
        } else {
            // The matcher has not seen all changes, so each candidate is looked at as it is now.
            let mut candidates = SmallVec::new();
            Ledger::made_with(env, self, hash)
                .into_iter()
                .for_each(|made| candidates.push(made));
            working
                .objects_alike(view.language(), hash)
                .for_each(|known| candidates.push(known));
            match candidates.is_empty() {
                true => None,
                false => self.twin_among(env, candidates, view, other_than)?,
            }
        };
        Ok(twin.filter(|_| !Kinds::may_repeat(env, view.language())))
    }

    #[inline(never)]
    fn twin_among(
        self,
        env: &mut Env,
        candidates: SmallVec<[ObjectId; 2]>,
        view: &Contents,
        other_than: Option<ObjectId>,
    ) -> Result<Option<Twin>> {
        for object in candidates {
            if Some(object) != other_than
                && env.exists(object)
                && env.untracked(|env| env.view(object))? == *view
                && let Some(standing) = self.standing_of(env, self.at_rest(env)?.1, object)
            {
                return Ok(Some((object, standing)));
            }
        }
        Ok(None)
    }
}

impl State {
    /// Whether an object is a fact and nothing more, to the kernel and to the rule system.
    #[inline(always)]
    fn is_mere_fact(&self, env: &Env, wiring: &Wiring, object: ObjectId) -> bool {
        let is_part = |kind| kind == wiring.library.rule || kind == wiring.library.instantiation;
        self.memory
            .working
            .contents_of(object)
            .is_some_and(|fact| !is_part(fact.language()))
            && env.is_plain(object)
            && !wiring.is_affected_by(env, object)
    }

    /// Deletes the doomed objects while the state is in use, if nobody could tell: they are mere facts, and nobody
    /// is to hear of events in between. Otherwise they are left to be deleted through the protocol.
    pub(crate) fn delete_doomed(
        &mut self,
        env: &mut Env,
        system: RuleSystem,
        wiring: &Wiring,
    ) -> bool {
        let is_mere =
            |&object: &ObjectId| env.exists(object) && self.is_mere_fact(env, wiring, object);
        if self.memory.events.is_some()
            || self.network.is_listed()
            || !self.memory.doomed.iter().all(is_mere)
        {
            return false;
        }
        self.revision = env.new_revision();
        self.new_rules.clear();
        let mut doomed = std::mem::take(&mut self.memory.doomed);
        doomed.retain(|&object| env.delete_whole(Some(system.id()), object).is_ok());
        for object in doomed.drain(..) {
            self.rete(env).notice(object, None);
        }
        doomed.append(&mut self.memory.doomed);
        self.memory.doomed = doomed;
        true
    }
}
