//! Keeping the state in a subworld in step with the states in its superworlds.
//!
//! A subworld starts with a clone of its superworld's state. When that has moved on, the subworld takes a
//! new clone, matches its own objects again, and [reconciles](crate::rete::Rete::reconcile) the result with
//! the state that it had. A merged world does the same with the states of its other superworlds.

use std::collections::HashSet;

use o3_kernel::plumbing::{Change, Frozen};
use o3_kernel::{Env, ErrorKind, NewObject, ObjectId, Procedure, Result, Value, WorldId};

use super::access::Access;
use super::ledger::Ledger;
use super::state::State;
use super::wiring::Wiring;
use crate::handle::RuleSystem;
use crate::items::Standing;
use crate::rete::reconcile::sides::{Sides, ThreeWay};
use crate::rete::reconcile::{FactBase, Replay};

/// What the changes are that a world has made since it was last caught up.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Changes {
    /// Steps of its own, which come after all that its superworlds have done.
    Steps,
    /// Choices between its own steps and those of this world, into which it is being committed.
    Settlements(WorldId),
}

impl RuleSystem {
    /// Catches up in the worlds above, as a look there would.
    pub(crate) fn catch_up_ancestors(self, env: &mut Env) -> Result<()> {
        for world in Ledger::other_worlds_at_work(env, self) {
            env.within(world, |env| self.expand_backlog(env))?;
        }
        for world in env.ancestors_behind(self.id()) {
            env.within(world, |env| self.catch_up_quietly(env))?;
        }
        Ok(())
    }

    /// Catches up for the sake of another world, or of a look at one object. What is wrong here is told when this world
    /// is next used.
    #[doc(hidden)]
    pub fn catch_up_quietly(self, env: &mut Env) -> Result<()> {
        if !env.exists(self.id()) {
            return Ok(());
        }
        match self.prepare(env, Access::QUIET) {
            Err(error) if error.is_fatal() => Err(error),
            _ => Ok(()),
        }
    }

    /// Makes the state in the current world one that comes from the present states of its superworlds.
    pub(crate) fn keep_in_step(self, env: &mut Env, changes: Changes) -> Result<()> {
        let id = self.id();
        let own = env.reader_state::<State>(id);
        // In the middle of an action, what a superworld does is only matched. The rest waits for its end.
        let is_at_work = own.map_or(env.heritage(id).is_some(), |own| {
            Ledger::depth(env, self) > 0 || own.memory.has_deferred()
        });
        if is_at_work || !env.exists(id) {
            return Ok(());
        }
        let (above, now) = match self.current_heritage(env) {
            Err(error) if own.is_some() && matches!(error.kind(), ErrorKind::Busy(_)) => {
                return Ok(());
            }
            heritage => heritage?,
        };
        let before = env.heritage(id).unwrap_or_default();
        let revision = |frozen: &Frozen| frozen.get::<State>().map(|state| state.revision);
        let is_current = now.iter().map(revision).eq(before.iter().map(revision));
        match (own, above, &now[..]) {
            (Some(_), ..) if is_current && changes == Changes::Steps => {}
            (_, None, _) => {}
            (None, Some(above), [only]) => {
                let changes = objects_to_match(env, above, only)?
                    .into_iter()
                    .map(Change::local);
                env.set_reader(id, only.clone(), Some(now.clone()), changes.collect());
            }
            (own, Some(above), _) => {
                // An index is built above once, and not here at every rebase.
                let (own, before) = (own.cloned(), before.to_vec());
                if let Some(own) = &own {
                    env.within(above, |env| {
                        self.build_indexes(env, &own.memory.alpha.indexed())
                    })?;
                }
                self.rebase(env, own, &before, changes)?;
            }
        }
        env.note_in_step(id);
        Ok(())
    }

    /// The states that one in the current world should come from, and the world that keeps the first.
    pub(crate) fn current_heritage(self, env: &Env) -> Result<(Option<WorldId>, Vec<Frozen>)> {
        let (mut first, mut heritage) = (None, Vec::new());
        let superworlds = env.nearest_superworlds(env.current_world());
        let mut passed = HashSet::new();
        for &world in &superworlds {
            let Some((keeper, state)) = env.frozen_state(world, self.id())? else {
                continue;
            };
            heritage.push(state);
            let ancestry = if superworlds.len() > 1 {
                env.ancestry(world)?
            } else {
                Vec::new()
            };
            if first.is_some() {
                let common = ancestry.iter().find(|world| passed.contains(*world));
                let base = env.frozen_state(common.copied().unwrap_or(WorldId::ROOT), self.id())?;
                heritage.push(base.map_or_else(|| Frozen::new(State::default()), |(_, base)| base));
            }
            first.get_or_insert(keeper);
            passed.extend(ancestry);
        }
        Ok((first, heritage))
    }

    #[cold]
    fn rebase(
        self,
        env: &mut Env,
        mut own: Option<State>,
        before: &[Frozen],
        changes: Changes,
    ) -> Result<()> {
        // A choice may bring back a match that only the target knows of, if the world is a merge.
        let target = match changes {
            Changes::Settlements(target) => env.frozen_state(target, self.id())?,
            Changes::Steps => None,
        };
        let (above, now, before) = match (target, self.current_heritage(env)?) {
            (Some((keeper, state)), (_, now)) if now.len() > 1 && own.is_some() => {
                (keeper, vec![state.clone()], vec![state])
            }
            (_, (Some(above), now)) => (above, now, before.to_vec()),
            (_, (None, _)) => return Ok(()),
        };
        // If the system's slots are wrong here, that must show while the old state is still in its place.
        let wiring = Wiring::read(env, self)?;
        let mut objects = objects_to_match(env, above, &now[0])?;
        let mut replay = Replay::default();
        if let Some(own) = &mut own {
            let (mut earlier, mut fresh) = (Vec::new(), Vec::new());
            if changes == Changes::Steps {
                replay
                    .fresh
                    .extend(env.own_unread_after_superworlds(self.id()));
                let unread = Vec::from_iter(env.own_unread(self.id()))
                    .into_iter()
                    .rev()
                    .map(Change::local);
                (fresh, earlier) = unread.partition(|change| replay.fresh.contains(&change.object));
            }
            // The reader is at work meanwhile, so that no condition starts another catching up.
            env.read_log(self.id(), |env, _: &mut (), _| {
                own.follow_aside(env, self, &wiring, earlier);
                replay.fresh_after = own.memory.agenda.activations;
                own.follow_aside(env, self, &wiring, fresh);
                Ok(())
            })?;
            objects
                .sort_by_key(|&object| own.memory.working.arrival_of(object).unwrap_or(u64::MAX));
        }
        let changes = objects.into_iter().map(Change::inherited).collect();
        env.set_reader(self.id(), now[0].clone(), Some(now.clone()), changes);
        fn states(frozen: &[Frozen]) -> Vec<&State> {
            frozen.iter().filter_map(Frozen::get).collect()
        }
        let sides = Sides {
            now: states(&now),
            before: states(&before),
            own: own.as_ref(),
        };

        self.reconcile(env, &sides, replay)
    }

    /// Takes in what the state has yet to read, and reconciles it with `sides`.
    pub(crate) fn reconcile(
        self,
        env: &mut Env,
        sides: &Sides<&State>,
        mut replay: Replay,
    ) -> Result<()> {
        env.read_log(self.id(), |env, state: &mut State, news| {
            let memories = sides.map(|side| (&*side.network, &*side.memory));
            let (wiring, changes) = state.take_news(env, self, news)?;
            state.memory.begin_reconciling(&memories);
            state.new_rules.clear();
            for run in changes.chunk_by(|a, b| {
                replay.fresh.contains(&a.object) == replay.fresh.contains(&b.object)
            }) {
                let start = state.memory.moment();
                state.follow(env, self, &wiring, run.to_vec(), None);
                if replay.fresh.contains(&run[0].object) {
                    replay
                        .fresh_moments
                        .push(start + 1..state.memory.moment() + 1);
                }
            }
            if wiring.matcher.is_some() != state.network.is_listed() {
                state.change_matcher(env, self, &wiring);
            }

            replay.objects = changes.iter().map(|change| change.object).collect();
            state
                .rete(env)
                .reconcile(&Wired(self, &wiring), &memories, replay);
            state.reconcile_spent(env, sides);
            state.chosen = sides
                .contributors()
                .flat_map(|side| side.chosen.clone())
                .collect();
            state.new_rules.clear();
            state.revision = env.new_revision();
            Ok(())
        })
    }
}

/// The objects that may look otherwise in the current world than in `above`, whose state is `state`.
fn objects_to_match(env: &Env, above: WorldId, state: &Frozen) -> Result<Vec<ObjectId>> {
    let here = env.current_world();
    let mut objects = Vec::new();
    if let Some(state) = state
        .get::<State>()
        .filter(|_| env.may_see_otherwise(above))
    {
        objects = state.memory.objects_of_interest();
    }
    objects.extend(env.objects_apart(above, here)?);
    if objects.len() > 1 {
        let mut seen = HashSet::new();
        objects.retain(|&object| seen.insert(object));
    }
    Ok(objects)
}

impl State {
    /// Matches some changes in a state that only serves to be reconciled with.
    fn follow_aside(
        &mut self,
        env: &mut Env,
        system: RuleSystem,
        wiring: &Wiring,
        changes: Vec<Change>,
    ) {
        // It still has facts that a superworld has deleted, so its errors mean nothing.
        let faults = self.memory.faults.clone();
        self.memory.events = None;
        self.memory.owner = Some((system.id(), env.current_world()));
        self.follow(env, system, wiring, changes, None);
        // A result that has gone back to the superworld's is a new match here, and must show as one.
        self.rete(env).settle_aggregates();
        self.memory.faults = faults;
    }

    fn reconcile_spent(&mut self, env: &Env, sides: &Sides<&State>) {
        let apart = sides
            .iter()
            .flat_map(|side| side.spent.keys_apart(&self.spent));
        for key in Vec::from_iter(apart.cloned()) {
            if sides.combine(|side| side.spent.get(&key).is_some(), ThreeWay::changed) {
                let follow = |value: &Value| env.redirected(value).unwrap_or_else(|| value.clone());
                self.spent
                    .insert((key.0, key.1.iter().map(follow).collect()), ());
            } else {
                self.spent.remove(&key);
            }
        }
    }
}

/// A rule system with what its slots say.
struct Wired<'a>(RuleSystem, &'a Wiring);

impl FactBase for Wired<'_> {
    fn standing(&self, env: &Env, object: ObjectId) -> Option<Standing> {
        self.0.standing_of(env, self.1, object)
    }

    fn create(&self, env: &mut Env, fact: NewObject, standing: Standing) -> Result<ObjectId> {
        let fact = env.assert_object(fact)?;
        self.0
            .enter(env, self.1.facts[0], fact, standing)
            .map(|()| fact)
    }

    fn state(&self, env: &mut Env, fact: ObjectId) -> Result<()> {
        self.0.set_standing(env, fact, Standing::Stated)
    }

    fn unify(&self, env: &mut Env, fact: ObjectId, successor: ObjectId) -> Result<()> {
        env.unify(fact, successor, &[self.0.id(), self.1.library.stated])
    }

    fn matcher(&self) -> Option<&Procedure> {
        self.1.matcher.as_ref()
    }
}
