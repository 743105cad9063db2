//! Match states from images of format 1.
//!
//! Those states have no heritage and hold what is stored for each fact, not its view. One that a commit had
//! just left is followed by the states of the other worlds, which it had yet to take in.

use std::collections::BTreeSet;

use o3_kernel::plumbing::{Frozen, News};
use o3_kernel::{Env, ObjectId, Result, WorldId};

use super::memory::Trail;
use crate::handle::RuleSystem;
use crate::rete::reconcile::Replay;
use crate::rete::reconcile::sides::Sides;
use crate::system::state::State;

/// A state as format 1 has it.
#[derive(Clone, Default)]
pub(crate) struct OldState {
    pub(crate) state: State,
    pub(crate) trail: Trail,
}

impl OldState {
    /// The number of the last activation that the two have in common.
    fn parting(&self, other: &Self) -> u32 {
        let memory = &other.state.memory;
        let home = memory
            .owner
            .map(|(_, world)| (world, memory.agenda.activations));
        let mut theirs = home.into_iter().chain(other.trail.iter().rev().copied());
        let common = theirs.find_map(|(world, number)| {
            let (_, ours) = self.trail.iter().rfind(|(passed, _)| *passed == world)?;
            Some(number.min(*ours))
        });
        common.unwrap_or(0)
    }
}

/// Turns all old states into present ones, those of older worlds first.
pub(crate) fn migrate(env: &mut Env) -> Result<()> {
    let mut worlds = BTreeSet::from([WorldId::ROOT]);
    while let Some(world) = worlds.pop_first() {
        worlds.extend(env.subworlds(world)?);
        for reader in Vec::from_iter(env.readers_in(world)) {
            env.within(world, |env| migrate_reader(env, reader))?;
        }
    }
    Ok(())
}

fn migrate_reader(env: &mut Env, id: ObjectId) -> Result<()> {
    let Some(mut old) = env
        .reader_state::<OldState>(id)
        .filter(|_| env.exists(id))
        .cloned()
    else {
        return Ok(());
    };
    let others = env.heritage(id).unwrap_or_default().iter();
    let others = Vec::from_iter(others.filter_map(Frozen::get::<OldState>).cloned());
    let world = env.current_world();
    if let Some((_, home)) = old
        .state
        .memory
        .owner
        .replace((id, world))
        .filter(|(_, home)| *home != world)
    {
        old.trail.push((home, old.state.memory.agenda.activations));
    }
    let news = env.read_log(id, |env, _: &mut OldState, news| {
        old.state.rete(env).adopt_views().map(|()| news)
    })?;
    let missed = match news {
        News::Changes(changes) => changes,
        News::Everything | News::Nothing => Vec::new(),
    };

    // The states above count as the ones that it was made from. If it has yet to see what they have done,
    // they get a revision that no state has, so that it is reconciled with them when it is next used.
    let system = RuleSystem::from(id);
    let mut heritage = system.current_heritage(env)?.1;
    if let Some(first) = heritage
        .first_mut()
        .filter(|_| missed.iter().any(|change| !change.is_local))
    {
        let state = first.get::<State>().cloned().unwrap_or_default();
        *first = Frozen::new(State {
            revision: env.new_revision(),
            ..state
        });
    }
    env.set_reader(id, Frozen::new(old.state.clone()), Some(heritage), missed);

    let Some(parted_at) = others.iter().map(|other| old.parting(other)).min() else {
        return Ok(());
    };
    let blank = State::default();
    let others = others.iter().flat_map(|other| [&other.state, &blank]);
    let sides = Sides {
        now: [&old.state].into_iter().chain(others).collect(),
        before: Vec::new(),
        own: None,
    };
    system.reconcile(
        env,
        &sides,
        Replay {
            parted_at: Some(parted_at),
            ..Replay::default()
        },
    )
}
