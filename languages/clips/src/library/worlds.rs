//! Worlds and explanations, which CLIPS does not have. A program or its host may define these names for itself.

use o3_kernel::{Env, NewWorld, Procedure, Result, WorldId};
use o3_rbs::Subject;
use o3_worlds::Worlds;

use super::facts::fact_or_instance;
use super::{Arguments, Library};
use crate::error::{misuse, unknown};
use crate::runtime::router::out;
use crate::tables::program::rules;
use crate::tables::session::Session;

pub(super) fn define(library: &mut Library) {
    library.add("%what-if", 1..=1, |env, a| {
        let (actions, module) = (a[0].to::<Procedure>()?, Session::module(env));
        let value = env.what_if(|env| actions.call(env, &[]));
        Session::enter(env, &module);
        value
    });
    library.gives_way = true;
    library.optional(|library| {
        worlds(library);
        library.scoped(explanations);
    });
    library.gives_way = false;
}

fn worlds(library: &mut Library) {
    library.add("what-if", .., |_, _| {
        Err::<(), _>(misuse("`what-if` cannot be called by name"))
    });
    library.add("current-world", 0..=0, |env, _| {
        Ok(env.world_name(env.current_world()).cloned())
    });
    library.add("open-world", 1..=1, |env, a| {
        let name = a.symbol(0)?;
        env.assert_world(NewWorld::named(&name).under(env.current_world()))
            .map(|_| name)
    });
    library.add("enter-world", 1..=1, |env, a| {
        env.switch_world(world(env, a)?)
    });
    library.add("diff-world", 0..=1, |env, a| {
        let world = world(env, a)?;
        let above = superworld(env, world)?;
        let diff = rules(env)?.0.diff(env, above, world)?;
        for (sign, facts) in [('-', &diff.removed), ('+', &diff.added)] {
            for fact in facts {
                let line = format!("{sign} {}\n", o3_rbs::written(env, fact)?);
                out(env, line)?;
            }
        }
        Ok(diff.removed.len() + diff.added.len())
    });
    library.add("commit-world", 0..=1, |env, a| {
        leave(env, a).and_then(|world| env.commit(world))
    });
    library.add("drop-world", 0..=1, |env, a| {
        leave(env, a).and_then(|world| env.drop_world(world))
    });
}

fn explanations(library: &mut Library) {
    library.add("why", 1..=1, |env, a| {
        let fact = fact_or_instance(env, a)?;
        let text = rules(env)?.0.why(env, fact)?.show(env)?;
        out(env, text)
    });
    library.add("why-not", 1.., |env, a| {
        let (_, rule) = super::matches::rule(env, a)?;
        let subject = |index| {
            fact_or_instance(env, Arguments::new("why-not", &a[index..])).map(Subject::Fact)
        };
        let subjects = (1..a.len()).map(subject).collect::<Result<Vec<_>>>()?;
        let text = rules(env)?.0.why_not_for(env, rule, subjects)?.show(env)?;
        out(env, text)
    });
}

/// The world that is named, or else the current one.
fn world(env: &Env, a: Arguments<'_>) -> Result<WorldId> {
    match a.optional(0, Arguments::symbol)? {
        Some(name) => env.find_world(&name).ok_or_else(|| unknown("world", name)),
        None => Ok(env.current_world()),
    }
}

fn superworld(env: &mut Env, world: WorldId) -> Result<WorldId> {
    env.superworlds(world)?
        .first()
        .copied()
        .ok_or_else(|| misuse("the root world has no superworld"))
}

/// Answers the world that is meant, after going up from it if it is the current one.
fn leave(env: &mut Env, a: Arguments<'_>) -> Result<WorldId> {
    let world = world(env, a)?;
    let above = superworld(env, world)?;
    if world == env.current_world() {
        env.switch_world(above)?;
    }
    Ok(world)
}
