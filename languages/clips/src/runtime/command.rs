//! `reset`, `run` and `clear`.

use o3_interface::Objects;
use o3_kernel::{Context, Env, Error, ObjectId, Result, Symbol};
use o3_rbs::eager::Kinds;
use o3_rbs::{Budget, Stop};

use super::class::delete_flavours;
use super::host::warn;
use super::instance::{Instance, recover};
use super::undefine::undefine_rule;
use super::watch;
use crate::error::is_final;
use crate::tables::program::{Global, Program, rules};
use crate::tables::registry::{MAIN, Name, Sort};
use crate::tables::rules::module_of_group;
use crate::tables::session::{Progress, Session};
use crate::tables::template::Template;
use crate::tables::watching::Item;

/// The facts that `(facts)` could list, oldest first. Those that scripts have made are among them.
pub(crate) fn all_facts(env: &mut Env) -> Result<Vec<ObjectId>> {
    let mut facts = rules(env)?.0.all_facts(env)?;
    let template = |fact| Program::template_of(env, env.language_of(fact).ok()?);
    facts.retain(|&fact| template(fact).is_some_and(|template| !template.is_hidden));
    Ok(facts)
}

fn empty(env: &mut Env) -> Result<()> {
    for Instance { object, .. } in Instance::all(env)? {
        if env.exists(object) {
            env.object(object).delete()?;
        }
    }
    for instance in Instance::all(env)? {
        instance.quash(env)?;
    }
    all_facts(env)?
        .into_iter()
        .try_for_each(|fact| watch::fact(env, "<==", fact, None))
}

/// Inside a reset it does nothing.
pub(crate) fn reset(env: &mut Env) -> Result<()> {
    if std::mem::replace(&mut Session::edit(env).is_resetting, true) {
        return Ok(());
    }
    let done = start_again(env);
    Session::edit(env).is_resetting = false;
    done
}

fn start_again(env: &mut Env) -> Result<()> {
    empty(env)?;
    let program = Program::of(env).clone();
    let session = Session::edit(env);
    (session.progress.has_reset, session.bindings) = (true, Default::default());
    let globals = if session.keeps_globals {
        Vec::new()
    } else {
        program.globals.by_module(&program.modules)
    };
    let reset = |env: &mut Env, makes_facts: bool| {
        let mut due = globals
            .iter()
            .filter(|(_, global)| global.makes_facts == makes_facts);
        due.try_for_each(|(name, _)| Global::reset(env, name).map(drop))
    };
    // The tests that rules begin with may read globals, and the restart runs those.
    reset(env, false)?;
    let system = rules(env)?;
    system.restart(env)?;
    reset(env, true)?;
    if Session::get(env, |session| session.progress.needs_initial_fact) {
        let kind = Template::for_relation(env, Template::INITIAL_FACT)?.kind;
        system.assert(env, env.draft_of(kind, &[])?)?;
    }
    let instances = program
        .instances
        .by_module(&program.modules)
        .into_iter()
        .map(|(name, _)| (Sort::Instances, name));
    let facts = program
        .facts
        .by_module(&program.modules)
        .into_iter()
        .map(|(name, _)| (Sort::Facts, name));
    Session::edit(env).progress.unasserted = instances.chain(facts).collect();
    assert_waiting(env)?;
    Session::enter(env, &MAIN.into());
    Ok(())
}

fn assert_waiting(env: &mut Env) -> Result<()> {
    let waiting: im::Vector<(Sort, Name)> =
        std::mem::take(&mut Session::edit(env).progress.unasserted);
    for (sort, name) in waiting {
        let Program {
            facts, instances, ..
        } = Program::of(env);
        let code = if sort == Sort::Facts {
            facts.get(&name)
        } else {
            instances.get(&name)
        };
        code.cloned()
            .map_or(Ok(()), |code| code.call(env, &[]).map(drop))?;
    }
    Ok(())
}

/// Resets if nothing has. Otherwise only the deffacts and definstances that have come since are asserted,
/// so that what commands have done is kept.
pub(crate) fn reset_if_due(env: &mut Env) -> Result<()> {
    if Session::get(env, |session| session.progress.has_reset) {
        return assert_waiting(env);
    }
    let module = Session::module(env);
    reset(env)?;
    if Session::get(env, |session| session.loading) > 0 {
        Session::enter(env, &module);
    }
    Ok(())
}

/// Takes the first reset for done if there are facts already, so that [`reset_if_due`] does not delete them.
pub(crate) fn spare_facts(
    env: &mut Env,
    facts: fn(&mut Env) -> Result<Vec<ObjectId>>,
) -> Result<()> {
    if !Session::get(env, |session| session.progress.has_reset) && !facts(env)?.is_empty() {
        Session::edit(env).progress.has_reset = true;
    }
    Ok(())
}

/// Fires at most `limit` rules. Inside an action it does nothing.
pub(crate) fn run(env: &mut Env, limit: Option<u64>) -> Result<Stop> {
    let system = rules(env)?;
    if system.is_firing(env) {
        return Ok(Stop::Halted);
    }
    let (fired, session) = (Budget::spent(env), Session::edit(env));
    (session.progress.has_run, session.watching.fired) = (true, fired);
    let start = watch::is_on(env, Item::Statistics, &MAIN.into()).then(std::time::Instant::now);
    let run = recover(env, |env| {
        system
            .0
            .run_within(env, limit.map_or_else(Budget::default, Budget::firings))
    });
    if run.as_ref().is_err_and(is_final) {
        return run.map(|run| run.stop);
    } else if !run.as_ref().is_ok_and(|run| run.stop == Stop::Quiescent) {
        system.pop_idle(env)?;
    }
    if let Some(rule) = run.as_ref().err().and_then(stopped_by_condition) {
        watch::halted(env, rule)?;
    }
    if let Some(start) = start {
        watch::statistics(env, Budget::spent(env) - fired, start.elapsed())?;
    }
    let focus = system.focus_stack(env)?;
    Session::enter(env, &focus.first().map_or(MAIN.into(), module_of_group));
    match run? {
        run if run.stop == Stop::BudgetSpent && Some(run.fired) != limit => {
            Err(Budget::runaway(env))
        }
        run => Ok(run.stop),
    }
}

/// The rule whose action was cut short, if the error is of a condition that the action had matched.
fn stopped_by_condition(error: &Error) -> Option<&Symbol> {
    let mut rules = error.context().iter().filter_map(|context| match context {
        Context::Rule { name, .. } => Some(name),
        _ => None,
    });
    rules.nth(1)
}

/// While a rule, a message or a reset is under way, only the facts and instances go.
pub(crate) fn clear(env: &mut Env) -> Result<()> {
    let mut watching = std::mem::take(&mut Session::edit(env).watching);
    watch::listen(env);
    if !is_busy(env)? {
        watching.exceptions = Default::default();
    }
    let cleared = clear_unwatched(env);
    Session::edit(env).watching = watching;
    watch::listen(env);
    cleared
}

/// Whether a rule, a message or a reset is under way.
pub(crate) fn is_busy(env: &mut Env) -> Result<bool> {
    Ok(rules(env)?.is_firing(env)
        || Session::get(env, |session| {
            session.is_resetting || !session.sending.is_empty()
        }))
}

fn clear_unwatched(env: &mut Env) -> Result<()> {
    let system = rules(env)?;
    Instance::all(env)?
        .iter()
        .try_for_each(|instance| instance.quash(env))?;
    if is_busy(env)? {
        warn(env, "`clear` leaves the constructs, since some are in use");
        for fact in all_facts(env)? {
            if env.exists(fact) {
                env.object(fact).delete()?;
                system.0.catch_up(env)?;
            }
        }
        return system.renumber(env);
    }
    let old = Program::of(env).clone();
    let names = Program::directory(env, Sort::Rule).names();
    names.iter().try_for_each(|name| undefine_rule(env, name))?;
    let Program { rules, routes, .. } = Program::of(env).clone();
    system.restart(env)?;
    Kinds::breakpoints(env).clear();
    delete_flavours(
        env,
        old.classes.iter().map(|(_, class)| class.clone()).collect(),
    );
    *Program::edit(env) = Program {
        holder_of_globals: old.holder_of_globals,
        is_tracing: old.is_tracing,
        // Other worlds may still have rules.
        routes: if rules.is_empty() {
            Default::default()
        } else {
            routes
        },
        rules,
        ..Program::default()
    };
    // A flavour that another world still uses stays, under its name.
    old.templates
        .iter()
        .for_each(|(_, template)| _ = env.delete_language(template.kind));
    let session = Session::edit(env);
    (session.progress, session.bindings) = (Progress::default(), Default::default());
    Session::enter(env, &MAIN.into());
    Ok(())
}
