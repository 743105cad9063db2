//! What rule systems do when worlds are committed or merged.
//!
//! A world is brought [in step](crate::heritage) with its superworld before it is committed. Its state then
//! has all that the superworld's has, and simply takes that one's place.

use o3_kernel::plumbing::{Change, Frozen};
use o3_kernel::{Env, Result, WorldId};
use o3_worlds::{Commit, Residents};

use super::heritage::Changes;
use super::state::State;
use crate::handle::RuleSystem;
use crate::history::rehoming::Rehoming;

pub(crate) const RESIDENTS: Residents = Residents {
    catch_up,
    prepare,
    hand_over,
};

/// The rule systems that have been used in any of `worlds`, oldest first.
fn systems_in(env: &Env, worlds: &[WorldId]) -> Vec<RuleSystem> {
    let readers = worlds
        .iter()
        .flat_map(|&world| env.readers_in(world).map(move |id| (world, id)));
    let has_state = |&(world, id): &(WorldId, _)| {
        let frozen = env.frozen_state(world, id).ok().flatten();
        frozen.is_some_and(|(_, frozen)| frozen.get::<State>().is_some())
    };
    let mut ids = Vec::from_iter(readers.filter(has_state).map(|(_, id)| id));
    ids.sort_unstable();
    ids.dedup();
    ids.into_iter().map(RuleSystem::from).collect()
}

fn catch_up(env: &mut Env) -> Result<()> {
    let systems = systems_in(env, &env.ancestry(env.current_world())?);
    (systems.into_iter()).try_for_each(|system| system.catch_up_quietly(env))
}

fn prepare(env: &mut Env, commit: &Commit, is_settled: bool) -> Result<()> {
    // What the world has not read stays unread, as it would have in the target.
    env.undo_looks();
    let changes = if is_settled {
        Changes::Settlements(commit.target)
    } else {
        Changes::Steps
    };
    for system in systems_in(env, &commit.folded) {
        system.catch_up_ancestors(env)?;
        env.note_act();
        system.keep_in_step(env, changes)?;
    }
    Ok(())
}

fn hand_over(env: &mut Env, commit: &Commit) -> Result<()> {
    let (world, mut rehoming) = (commit.folded[0], Rehoming::new(commit));
    // The options that the world was created with are not committed.
    let has_other_views = env.within(world, |env| Ok(env.may_see_otherwise(commit.target)))?;
    for id in systems_in(env, &[world]).into_iter().map(RuleSystem::id) {
        let (state, inherited, unread) = env.within(world, |env| {
            let inherited = env.heritage(id).and_then(<[_]>::last);
            Ok((
                env.reader_state::<State>(id).cloned(),
                inherited.cloned(),
                Vec::from_iter(env.own_unread(id)),
            ))
        })?;
        // A target that had done nothing has no state of its own yet.
        let own = env.reader_state::<State>(id);
        let old = own.or_else(|| inherited.as_ref()?.get());
        let is_new = |state: &State| old.is_none_or(|old| old.revision != state.revision);
        let Some(mut state) = state.filter(|state| is_new(state) && env.exists(id)) else {
            continue;
        };
        (state.memory).take_place_of(old.map(|old| &*old.memory), &mut rehoming);
        state.memory.owner = Some((id, commit.target));
        let heritage = own.is_none().then(|| Vec::from_iter(inherited));
        let unseen = has_other_views.then(|| state.memory.objects_of_interest());
        let unseen = unseen
            .into_iter()
            .flatten()
            .chain(unread.into_iter().rev())
            .map(Change::local)
            .collect();
        env.note_act();
        state.revision = env.new_revision();
        env.set_reader(id, Frozen::new(state), heritage, unseen);
    }
    Ok(())
}
