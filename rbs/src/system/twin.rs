//! Made facts are a set: creating a fact unless the fact base has its *twin*, one with the same view.

use std::sync::Arc;

use o3_kernel::{Contents, Env, Error, ErrorKind, NewObject, ObjectId, Result};
use smallvec::SmallVec;

use super::ledger::Ledger;
use super::state::State;
use super::wiring::Wiring;
use crate::compile::kinds::Kinds;
use crate::handle::RuleSystem;
use crate::items::Standing;

/// What has come of making a fact.
pub(crate) enum Placed {
    New(ObjectId),
    Twin(ObjectId, Standing),
}

impl RuleSystem {
    /// Catches up, unless an action is running: that notes in the [`Ledger`] what it makes.
    pub(crate) fn ready_to_make(self, env: &mut Env) -> Result<Arc<Wiring>> {
        match Ledger::action(env, self) {
            None => self.catch_up(env)?,
            Some(_) if env.reads_so_far().is_some() => self.account_for_reads(env)?,
            Some(_) => {}
        }
        let wiring = env.reader_state::<State>(self.id()).and_then(State::wiring);
        wiring
            .cloned()
            .ok_or_else(|| ErrorKind::Busy(self.id()).into())
    }

    /// Creates a fact, which comes with its [draft](Env::draft), unless it has a twin.
    pub(crate) fn place(
        self,
        env: &mut Env,
        wiring: &Wiring,
        (fact, draft): (NewObject, Contents),
        standing: Standing,
    ) -> Result<Placed> {
        let (object, hash) =
            if fact.is_bare() && env.is_plain_draft(&draft) && !wiring.must_send_facts(env)? {
                let hash = draft.fingerprint();
                if let Some((twin, was)) = self.twin_with(env, wiring, (&draft, hash), None)? {
                    return Ok(Placed::Twin(twin, was));
                }
                (
                    env.store_whole(None, draft, self.collections(wiring, standing))?,
                    hash,
                )
            } else {
                // No demon may wake for a fact that is not made after all.
                if env.is_creation_watched(draft.language())
                    && let Some((twin, was)) = self.twin_of(env, wiring, &fact, None)?
                {
                    return Ok(Placed::Twin(twin, was));
                }
                // Only the object itself can tell its view. If that has a twin, or the fact base refuses it, its
                // making is undone.
                let mut twin = None;
                let made = env.transaction(|env| {
                    let object = env.assert_object(fact.clone())?;
                    let view = env.untracked(|env| env.view(object))?;
                    let hash = view.fingerprint();
                    twin = self.twin_with(env, wiring, (&view, hash), None)?;
                    twin.map_or(Ok(()), |_| Err(Error::message("the fact has a twin")))?;
                    self.admit(env, wiring, object, standing)
                        .map(|()| (object, hash))
                });
                // The twin may be what has the name that it was refused.
                if made
                    .as_ref()
                    .is_err_and(|error| matches!(error.kind(), ErrorKind::NameTaken { .. }))
                {
                    twin = self.twin_of(env, wiring, &fact, None)?;
                }
                match twin {
                    Some((twin, was)) => return Ok(Placed::Twin(twin, was)),
                    None => made?,
                }
            };
        if let Some(action) = Ledger::action_mut(env, self) {
            action.made.insert(hash, object);
        }
        Ok(Placed::New(object))
    }

    /// The twin that `fact` would have if it were made.
    pub(crate) fn twin_of(
        self,
        env: &mut Env,
        wiring: &Wiring,
        fact: &NewObject,
        other_than: Option<ObjectId>,
    ) -> Result<Option<(ObjectId, Standing)>> {
        let view = env.preview(fact)?;
        self.twin_with(env, wiring, (&view, view.fingerprint()), other_than)
    }

    fn twin_with(
        self,
        env: &mut Env,
        wiring: &Wiring,
        (view, hash): (&Contents, u64),
        other_than: Option<ObjectId>,
    ) -> Result<Option<(ObjectId, Standing)>> {
        let state = env.reader_state::<State>(self.id());
        let known = state
            .into_iter()
            .flat_map(|state| state.memory.working.objects_alike(view.language(), hash));
        let made = Ledger::action(env, self).and_then(|action| action.made.get(&hash).copied());
        for object in made.into_iter().chain(known).collect::<SmallVec<[_; 2]>>() {
            if Some(object) != other_than
                && !Kinds::may_repeat(env, view.language())
                && env.exists(object)
                && env.untracked(|env| env.view(object))? == *view
                && let Some(standing) = self.standing_of(env, wiring, object)
            {
                return Ok(Some((object, standing)));
            }
        }
        Ok(None)
    }
}
