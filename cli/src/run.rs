//! `o3 run`

use std::time::Instant;

use o3::prelude::*;
use o3::rules::{Budget, Library};

use crate::model::{Inputs, Model, written};
use crate::output::Output;
use crate::{is_ending, note};

#[derive(clap::Args)]
pub(crate) struct Arguments {
    #[command(flatten)]
    model: Inputs,
    /// Print the final facts
    #[arg(long)]
    facts: bool,
    /// Print each firing to standard error
    #[arg(long)]
    trace: bool,
    /// Print the number of firings and the time taken to standard error
    #[arg(long)]
    stats: bool,
}

pub(crate) fn run(arguments: &Arguments, output: &Output) -> o3::Result<()> {
    let start = Instant::now();
    let mut model = Model::read(&arguments.model, output)?;
    if arguments.trace {
        let (systems, output) = (Library::of(model.env)?.system, output.clone());
        let listener = move |env: &mut Env, rule, facts, reason| {
            output
                .flush()
                .and_then(|()| trace(env, rule, facts, reason))
        };
        model
            .env
            .object(systems)
            .set("listener", Procedure::new("trace", listener))?;
    }
    let loaded = model.load();
    let loading = start.elapsed();
    let is_loaded = loaded.as_ref().map_or_else(
        |error| is_ending(error) || Budget::spent(model.env) > 0,
        |()| true,
    );
    let mut finished = loaded.and_then(|()| model.run());
    let running = start.elapsed() - loading;
    // A CLIPS run that an error or `exit` has ended has final facts too.
    if arguments.facts && (finished.is_ok() || model.has_clips && is_loaded) {
        finished = print_facts(&mut model, output).and(finished);
    }
    if arguments.stats {
        output.flush()?;
        note(format_args!("fired {}", Budget::spent(model.env)));
        note(format_args!("load {loading:.1?}, final run {running:.1?}"));
    }
    finished
}

fn print_facts(Model { env, has_clips, .. }: &mut Model, output: &Output) -> o3::Result<()> {
    if *has_clips {
        env.clips().print_facts()?;
    }
    for fact in RuleSystem::main(env)?.all_facts(env)? {
        if !env.clips().owns(fact) {
            output.line(&written(env, fact)?)?;
        }
    }
    Ok(())
}

fn trace(
    env: &mut Env,
    rule: ObjectId,
    facts: Vec<ObjectId>,
    reason: Option<String>,
) -> o3::Result<()> {
    let name: Symbol = env.object(rule).get("name")?;
    let mut line = format!("fire {} {name}", Budget::spent(env));
    for fact in facts {
        line = format!("{line} {}", written(env, fact)?);
    }
    note(format_args!(
        "{line}{}",
        reason
            .map(|reason| format!(" since {reason}"))
            .unwrap_or_default()
    ));
    Ok(())
}
