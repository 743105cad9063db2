//! Making, listing and comparing facts.

use std::collections::HashMap;

use o3_kernel::plumbing::Read;
use o3_kernel::store::HASHER;
use o3_kernel::{Contents, Env, LanguageId, NewObject, ObjectId, Result, Symbol, Value, WorldId};

use super::access::{Access, Need};
use super::write::Manner;
use crate::compile::kinds::Kinds;
use crate::compile::plan::Key;
use crate::handle::RuleSystem;

use crate::rete::index::has_key;
use crate::rete::memory::Memory;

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

impl RuleSystem {
    /// Creates a fact, unless the fact base has an equal one, which is then the answer.
    ///
    /// In the action of a rule with logical conditions the fact is a conclusion: it stays as long as
    /// those hold, or those of another firing that made it. Made anywhere else, it stays for good.
    ///
    /// A fact of a CLIPS template is made as it is given. If CLIPS would refuse it, or would work out a default for it,
    /// there is a [warning](Env::on_warning).
    pub fn make(self, env: &mut Env, mut fact: NewObject) -> Result<ObjectId> {
        fact.warn_of_slips(env)?;
        Kinds::vet(env, &fact)?;
        self.make_unchecked(env, fact)
    }

    /// Like [`make`](Self::make), without warnings.
    #[doc(hidden)]
    pub fn make_unchecked(self, env: &mut Env, fact: NewObject) -> Result<ObjectId> {
        self.make_as(env, fact, Manner::Batched)
    }

    pub(crate) fn make_as(
        self,
        env: &mut Env,
        mut fact: NewObject,
        manner: Manner,
    ) -> Result<ObjectId> {
        env.redirect_draft(&mut fact);
        let made = self.assert(env, env.draft(&fact)?, Some(fact), manner)?;
        Ok(made.expect("only an eager action can be unable to make a fact"))
    }

    /// Like [`make`](Self::make), for a fact that is no more than its contents.
    #[doc(hidden)]
    pub fn make_whole(self, env: &mut Env, fact: Contents) -> Result<Option<ObjectId>> {
        self.assert(env, fact, None, Manner::Batched)
    }

    /// Deletes a fact or any other object, unless it is gone.
    #[doc(hidden)]
    pub fn delete(self, env: &mut Env, fact: ObjectId) -> Result<()> {
        self.retract(env, fact, Manner::Batched)
    }

    /// The fact that is equal to `fact`, if the fact base has one. Facts are compared by their
    /// [views](Env::view).
    pub fn find(self, env: &mut Env, fact: &NewObject) -> Result<Option<ObjectId>> {
        let mut fact = fact.clone();
        env.redirect_draft(&mut fact);
        let draft = env.draft(&fact)?;
        match self.find_view(env, &draft)? {
            None if !env.is_plain_draft(&draft) => {
                let view = env.preview(&fact)?;
                self.find_view(env, &view)
            }
            found => Ok(found),
        }
    }

    fn find_view(self, env: &mut Env, view: &Contents) -> Result<Option<ObjectId>> {
        let alike = self.listed(env, Some(view.language()), |memory| {
            let alike = memory
                .working
                .objects_alike(view.language(), view.fingerprint());
            alike
                .filter(|&fact| memory.working.contents_of(fact) == Some(view))
                .collect()
        })?;
        Ok(alike.first().copied())
    }

    /// The facts of one kind, in the order in which they came.
    ///
    /// A condition may call this and the other methods that only look at facts. It is then matched again
    /// whenever a fact of that kind comes, changes or goes.
    pub fn facts(self, env: &mut Env, kind: LanguageId) -> Result<Vec<ObjectId>> {
        self.listed(env, Some(kind), |memory| {
            memory.working.objects_of_kind(Some(kind))
        })
    }

    /// All facts, in the order in which they came.
    pub fn all_facts(self, env: &mut Env) -> Result<Vec<ObjectId>> {
        self.listed(env, None, |memory| memory.working.objects_of_kind(None))
    }

    /// The number of facts of one kind.
    pub fn count(self, env: &mut Env, kind: LanguageId) -> Result<usize> {
        self.consult(env, Some(kind), |memory| memory.working.count(kind))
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
            self.ensure_index(env, kind, key)?;
        }
        let candidates = self.listed(env, Some(kind), |memory| {
            memory.candidate_objects(kind, key)
        })?;
        let found = candidates
            .into_iter()
            .map(|fact| Ok(has_key(env, fact, key)?.then_some(fact)));
        found.filter_map(Result::transpose).collect()
    }

    /// Builds the index on the slots of `key`, unless there is one. The world above gets it too, so that its other
    /// subworlds inherit it.
    pub(crate) fn ensure_index(self, env: &mut Env, kind: LanguageId, key: &Key) -> Result<()> {
        let access = Access::look(Need::Facts).of_facts();
        if self.access(env, access, |_, state, _| {
            Ok(state.memory.alpha.index(kind, key).is_some())
        })? {
            return Ok(());
        }
        let keys = [(kind, key.into())];
        if let Ok((Some(above), _)) = self.current_heritage(env) {
            env.within(above, |env| self.build_indexes(env, &keys))?;
        }
        self.build_indexes(env, &keys)
    }

    /// Builds indexes in the current world alone.
    pub(crate) fn build_indexes(
        self,
        env: &mut Env,
        keys: &[(LanguageId, Box<Key>)],
    ) -> Result<()> {
        if keys.is_empty() {
            return Ok(());
        }
        self.access(env, Access::QUIET, |env, state, _| {
            for (kind, key) in keys {
                state
                    .network
                    .ensure_index(env, &mut state.memory, *kind, key);
            }
            Ok(())
        })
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
            None => self.access(
                env,
                Access::look(Need::Agenda).of_facts(),
                |env, state, _| {
                    env.note_opaque();
                    Ok(look(&state.memory))
                },
            ),
        }
    }

    /// How the facts of the world `to` differ from those of `from`. No rule fires, and the cost follows
    /// what the worlds between the two have changed.
    pub fn diff(self, env: &mut Env, from: WorldId, to: WorldId) -> Result<FactDiff> {
        let mut memory_in = |world| {
            env.within(world, |env| {
                self.look(env, Need::Agenda, |_, state, _| Ok(state.memory.clone()))
            })
        };
        let (before, after) = (memory_in(from)?, memory_in(to)?);
        let mut objects = before.working.objects_apart(&after.working);
        objects.sort_unstable();
        objects.dedup();
        let facts_in = |memory: &Memory| {
            Vec::from_iter(
                objects
                    .iter()
                    .filter_map(|&fact| memory.working.contents_of(fact).cloned()),
            )
        };
        let (before, after) = (facts_in(&before), facts_in(&after));
        Ok(FactDiff {
            added: without(&after, &before),
            removed: without(&before, &after),
        })
    }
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
