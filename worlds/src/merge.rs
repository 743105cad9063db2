//! Commits and merges.
//!
//! Both compare two worlds [three-way](crate::three_way), settle what clashes, and write the settlements into
//! a world that sees the changes of both. There the flavours have their say. A commit then folds that world
//! into its superworld.

use std::collections::HashSet;

use o3_kernel::{Env, NewWorld, Result, WorldId};

use crate::clash::Settle;
use crate::diff::apart;
use crate::three_way::{Comparison, Dispute, settle_all};
use crate::{WorldError, Worlds};

/// A commit that is under way.
#[doc(hidden)]
pub struct Commit {
    /// The world that is committed, and then those that go with it, nearest first.
    pub folded: Vec<WorldId>,
    /// The world that they go into.
    pub target: WorldId,
}

/// What a layer above has to do when worlds are joined, because it keeps a state of its own in each.
#[derive(Clone, Copy)]
#[doc(hidden)]
pub struct Residents {
    /// Brings the states in the current world up to date, as a look would.
    pub catch_up: fn(&mut Env) -> Result<()>,
    /// Brings the states of the committed world in step with those above. It is told whether clashes have been
    /// settled since it last did.
    pub prepare: fn(&mut Env, &Commit, bool) -> Result<()>,
    /// Makes the states of the committed world those of the target, once the objects have moved.
    pub hand_over: fn(&mut Env, &Commit) -> Result<()>,
}

impl Residents {
    fn of(env: &Env) -> Self {
        env.extension::<Option<Self>>()
            .copied()
            .flatten()
            .unwrap_or(Self {
                catch_up: |_| Ok(()),
                prepare: |_, _, _| Ok(()),
                hand_over: |_, _| Ok(()),
            })
    }
}

pub(crate) fn commit(env: &mut Env, world: WorldId, settle: Settle<'_>) -> Result<()> {
    let mut lines = Vec::new();
    for above in env.superworlds(world)? {
        lines.push(env.ancestry(above)?);
    }
    let is_on_all = |world: &&WorldId| lines.iter().all(|line| line.contains(world));
    let target = *lines
        .iter()
        .flatten()
        .find(is_on_all)
        .ok_or(WorldError::CommitOfRoot)?;
    let (folded, residents) = (beneath(env, world, target)?, Residents::of(env));
    let commit = Commit { folded, target };
    env.within(world, |env| (residents.prepare)(env, &commit, false))?;

    let (objects, mut disputes) = (apart(env, target, world)?, Vec::new());
    // A merged world may have changed an object that one of its sources has made.
    let inherited = env.within(target, |env| {
        Ok(Vec::from_iter(
            objects.iter().filter(|&&object| env.exists(object)),
        ))
    })?;
    for &object in inherited {
        let (worlds, ours) = ([world, target], env.base(object, &commit.folded));
        Comparison {
            object,
            worlds,
            ours,
            theirs: None,
        }
        .list(env, &mut disputes)?;
    }
    settle_all(env, &mut disputes, settle)?;
    let spared = HashSet::<_>::from_iter(disputes.iter().filter_map(Dispute::spared));
    disputes.retain(|dispute| !dispute.is_ours());
    env.within(world, |env| {
        for &object in objects.iter().filter(|object| spared.contains(object)) {
            env.undelete(object, &commit.folded);
        }
        disputes
            .iter()
            .try_for_each(|dispute| dispute.impose(env))?;
        review(env, &objects, &commit.folded, target)?;
        (residents.prepare)(env, &commit, !disputes.is_empty())?;
        env.atms().prepare_commit(&commit)
    })?;
    env.within(target, |env| {
        env.fold_worlds(&commit.folded)?;
        (residents.hand_over)(env, &commit)
    })?;
    commit
        .folded
        .into_iter()
        .try_for_each(|world| env.drop_world(world))
}

pub(crate) fn merge(env: &mut Env, worlds: [WorldId; 2], settle: Settle<'_>) -> Result<WorldId> {
    let [ours, theirs] = worlds;
    for world in worlds {
        env.within(world, Residents::of(env).catch_up)?;
    }
    let (our_worlds, their_worlds) = (beneath(env, ours, theirs)?, beneath(env, theirs, ours)?);
    let (objects, mut disputes) = (apart(env, ours, theirs)?, Vec::new());
    for &object in &objects {
        let (ours, theirs) = (
            env.base(object, &our_worlds),
            Some(env.base(object, &their_worlds)),
        );
        Comparison {
            object,
            worlds,
            ours,
            theirs,
        }
        .list(env, &mut disputes)?;
    }
    settle_all(env, &mut disputes, settle)?;
    if disputes.iter().any(|dispute| dispute.spared().is_some()) {
        return Err(WorldError::MergeKeepsDeleted.into());
    }
    let merged = env.assert_world(NewWorld::new().under(ours).under(theirs))?;
    env.within(merged, |env| {
        // Even what the new world sees already is written, since a later merge may order its sources otherwise.
        disputes
            .iter()
            .try_for_each(|dispute| dispute.impose(env))?;
        review(env, &objects, &our_worlds, theirs)?;
        (Residents::of(env).catch_up)(env)
    })?;
    Ok(merged)
}

fn review(
    env: &mut Env,
    objects: &[o3_kernel::ObjectId],
    ours: &[WorldId],
    theirs: WorldId,
) -> Result<()> {
    objects
        .iter()
        .try_for_each(|&object| match env.exists(object) {
            true => env.review_merge(object, ours, theirs),
            false => Ok(()),
        })
}

/// `world` and those of its ancestors that `other` does not look at, nearest first.
fn beneath(env: &Env, world: WorldId, other: WorldId) -> Result<Vec<WorldId>> {
    let shared: HashSet<_> = env.ancestry(other)?.into_iter().collect();
    let mut worlds = env.ancestry(world)?;
    worlds.retain(|world| !shared.contains(world));
    Ok(worlds)
}
