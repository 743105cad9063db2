//! Making, listing and comparing facts.

use std::collections::HashMap;
use std::sync::Arc;

use o3_kernel::store::HASHER;
use o3_kernel::{
    Contents, Env, ErrorKind, LanguageId, NewObject, ObjectId, Read, Result, Symbol, Value, WorldId,
};

use o3_worlds::Worlds;

use crate::RuleSystem;
use crate::assumption::beliefs_in;
use crate::ledger::Ledger;
use crate::rete::{Memory, Standing, has_key};
use crate::state::{Need, State};
use crate::wiring::Wiring;

/// The facts that one world has and another has not, compared by their contents.
/// A fact that was changed is in both lists, as it was and as it is.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct FactDiff {
    /// The facts that only the second world has, oldest first.
    pub added: Vec<Contents>,
    /// The facts that only the first world has, oldest first.
    pub removed: Vec<Contents>,
}

/// A fact that is equal to one being made.
type Twin = (ObjectId, Standing);

impl RuleSystem {
    /// Creates a fact, unless the fact base has an equal one, which is then the answer.
    ///
    /// In the action of a rule with logical conditions the fact is a conclusion: it stays as long as
    /// those hold, or those of another firing that made it. Made anywhere else, it stays for good.
    pub fn make(self, env: &mut Env, fact: NewObject) -> Result<ObjectId> {
        let is_logical = Ledger::action(env, self).is_some_and(|action| action.is_logical);
        let (fact, is_new) = self.make_as(env, fact, is_logical)?;
        if !is_new {
            made_again(env, fact)?;
        }
        Ok(fact)
    }

    /// Answers the fact, and whether it is new.
    pub(crate) fn make_as(
        self,
        env: &mut Env,
        fact: NewObject,
        is_logical: bool,
    ) -> Result<(ObjectId, bool)> {
        let draft = env.draft(&fact)?;
        let hash = draft.fingerprint();
        let (wiring, twin) = self.find_twin(env, &draft, hash, None)?;
        let standing = if is_logical {
            Standing::Concluded
        } else {
            Standing::Stated
        };

        let object = match twin {
            Some((twin, Standing::Concluded)) if is_logical => twin,
            Some((twin, Standing::Concluded)) if is_private(env, twin)? => {
                env.remove_member(self.id(), twin)?;
                env.add_member(wiring.library.stated, twin)?;
                return Ok((twin, false));
            }
            // Other worlds may drop a conclusion at any time, so a new object takes its place here.
            Some((_, Standing::Concluded)) | None => self.enter(env, &wiring, fact, standing)?,
            Some((twin, _)) => return Ok((twin, false)),
        };
        if Ledger::action(env, self).is_some()
            && let Some(action) = Ledger::action_mut(env, self)
        {
            action.made.insert(hash, object);
            action.claims.extend(is_logical.then_some(object));
        }
        Ok((object, twin.is_none()))
    }

    /// The fact that is equal to `fact`, if the fact base has one.
    pub fn find(self, env: &mut Env, fact: &NewObject) -> Result<Option<ObjectId>> {
        let draft = env.draft(fact)?;
        let alike = self.listed(env, Some(draft.language()), |memory| {
            memory
                .objects_alike(draft.language(), draft.fingerprint())
                .collect()
        })?;
        Ok(alike
            .into_iter()
            .find(|&fact| env.contents(fact).is_ok_and(|held| held == draft)))
    }

    pub(crate) fn find_twin(
        self,
        env: &mut Env,
        draft: &Contents,
        hash: u64,
        other_than: Option<ObjectId>,
    ) -> Result<(Arc<Wiring>, Option<Twin>)> {
        if Ledger::action(env, self).is_none() {
            self.catch_up(env)?;
        }
        let state = env.reader_state::<State>(self.id());
        let Some((state, wiring)) = state.and_then(|state| Some((state, state.wiring()?))) else {
            return Err(ErrorKind::Busy(self.id()).into());
        };
        let made = Ledger::action(env, self).and_then(|action| action.made.get(&hash).copied());
        let twin = (made
            .into_iter()
            .chain(state.memory.objects_alike(draft.language(), hash)))
        .filter(|&object| Some(object) != other_than)
        .filter(|&object| {
            env.exists(object) && env.contents(object).is_ok_and(|held| held == *draft)
        })
        .find_map(|object| Some((object, self.standing_of(env, wiring, object)?)));
        Ok((wiring.clone(), twin))
    }

    /// The facts of one kind, in the order in which they came.
    ///
    /// A condition may call this and the other methods that only look at facts. It is then matched again
    /// whenever a fact of that kind comes, changes or goes.
    pub fn facts(self, env: &mut Env, kind: LanguageId) -> Result<Vec<ObjectId>> {
        self.listed(env, Some(kind), |memory| memory.objects_of_kind(Some(kind)))
    }

    /// All facts, in the order in which they came.
    pub fn all_facts(self, env: &mut Env) -> Result<Vec<ObjectId>> {
        self.listed(env, None, |memory| memory.objects_of_kind(None))
    }

    /// The number of facts of one kind.
    pub fn count(self, env: &mut Env, kind: LanguageId) -> Result<usize> {
        self.consult(env, Some(kind), |memory| memory.count(kind))
    }

    /// The facts of one kind whose slots have these values. The first call for some slots builds an index,
    /// which is kept up to date from then on, so later calls take constant time.
    pub fn look_up(
        self,
        env: &mut Env,
        kind: LanguageId,
        key: &[(Symbol, Value)],
    ) -> Result<Vec<ObjectId>> {
        key.iter()
            .try_for_each(|(slot, _)| env.check_slot(kind, slot))?;
        if Memory::lent_by(env, self.id()).is_none() {
            self.caught_up(env, Need::Facts, |env, state, _| {
                state
                    .network
                    .ensure_index(env, &mut state.memory, kind, key);
                Ok(())
            })?;
        }
        let candidates = self.listed(env, Some(kind), |memory| {
            memory.candidate_objects(kind, key)
        })?;
        let found = candidates
            .into_iter()
            .map(|fact| Ok(has_key(env, fact, key)?.then_some(fact)));
        found.filter_map(Result::transpose).collect()
    }

    fn listed(
        self,
        env: &mut Env,
        kind: Option<LanguageId>,
        list: impl Fn(&Memory) -> Vec<ObjectId>,
    ) -> Result<Vec<ObjectId>> {
        let mut facts = self.consult(env, kind, list)?;
        facts.retain(|&fact| env.exists(fact));
        Ok(facts)
    }

    /// Looks at what the memory knows of the facts of `kind`, from inside a condition or outside.
    pub(crate) fn consult<T>(
        self,
        env: &mut Env,
        kind: Option<LanguageId>,
        look: impl Fn(&Memory) -> T,
    ) -> Result<T> {
        match Memory::lent_by(env, self.id()).map(&look) {
            Some(seen) => {
                env.note(Read::Instances(kind));
                Ok(seen)
            }
            None => self.caught_up(env, Need::Agenda, |_, state, _| Ok(look(&state.memory))),
        }
    }

    /// How the facts of the world `to` differ from those of `from`. No rule fires, and the cost follows
    /// what the worlds between the two have changed.
    pub fn diff(self, env: &mut Env, from: WorldId, to: WorldId) -> Result<FactDiff> {
        for world in [from, to] {
            env.within(world, |env| {
                self.caught_up(env, Need::Agenda, |_, _, _| Ok(()))
            })?;
        }
        let mut objects = env.objects_apart(from, to)?;
        objects.sort_unstable();
        objects.dedup();
        let mut facts_in = |world| {
            env.within(world, |env| {
                self.caught_up(env, Need::Facts, |env, state, _| {
                    let facts = objects
                        .iter()
                        .filter(|&&object| state.memory.fact_of(object).is_some());
                    facts
                        .map(|&fact| env.contents(fact))
                        .collect::<Result<Vec<_>>>()
                })
            })
        };
        let (before, after) = (facts_in(from)?, facts_in(to)?);
        Ok(FactDiff {
            added: without(&after, &before),
            removed: without(&before, &after),
        })
    }
}

/// A fact that is there already gains a justification, and the matcher never hears of it.
#[inline]
pub(crate) fn made_again(env: &mut Env, fact: ObjectId) -> Result<()> {
    if !env.atms().has_grounds() {
        return Ok(());
    }
    beliefs_in(env, fact)?
        .into_iter()
        .try_for_each(|belief| env.atms().conclude(belief))
}

/// Whether no other world has this object.
fn is_private(env: &Env, object: ObjectId) -> Result<bool> {
    let world = env.current_world();
    Ok(env.origin(object)? == world && !env.has_subworlds(world))
}

/// `all` with one equal fact left out for each of `others`.
fn without(all: &[Contents], others: &[Contents]) -> Vec<Contents> {
    let mut left = HashMap::with_hasher(HASHER);
    others
        .iter()
        .for_each(|other| *left.entry(other).or_insert(0_usize) += 1);
    let is_unmatched = |fact: &&Contents| {
        left.get_mut(*fact)
            .filter(|count| **count > 0)
            .map(|count| *count -= 1)
            .is_none()
    };
    all.iter().filter(is_unmatched).cloned().collect()
}
