//! `o3 run`

use std::path::PathBuf;
use std::time::Instant;

use o3::prelude::*;
use o3::rules::{Budget, Library, Stop};
use o3::script::{Script, ScriptError};

use crate::output::Output;
use crate::{note, source};

#[derive(clap::Args)]
pub(crate) struct Arguments {
    /// Scripts (.o3)
    #[arg(required = true, value_name = "FILE")]
    files: Vec<PathBuf>,
    /// Print the final facts
    #[arg(long)]
    facts: bool,
    /// Print each firing to standard error
    #[arg(long)]
    trace: bool,
    /// Print the number of firings and the time taken to standard error
    #[arg(long)]
    stats: bool,
    /// Stop with an error after this many firings in all [default: 10000000 for each run]
    #[arg(long, value_name = "N")]
    max_firings: Option<u64>,
}

pub(crate) fn run(arguments: &Arguments, output: &Output) -> o3::Result<()> {
    let start = Instant::now();
    // All are read first, so that a slip in the last does not come after the first has had its effect.
    let read = |path: &PathBuf| Script::read(&path.display().to_string(), &source::program(path)?);
    let scripts = arguments
        .files
        .iter()
        .map(read)
        .collect::<o3::Result<Vec<_>>>()?;
    // The process ends sooner without taking a large environment apart.
    let env = Box::leak(Box::new(environment(arguments, output)?));

    let loaded = scripts
        .iter()
        .try_for_each(|script| script.run(env).map(drop));
    let loading = start.elapsed();
    let finished = loaded.and_then(|()| finish(env, arguments, output));
    if arguments.stats {
        output.flush()?;
        note(format_args!("fired {}", Budget::spent(env)));
        note(format_args!(
            "load {loading:.1?}, final run {:.1?}",
            start.elapsed() - loading
        ));
    }
    finished
}

fn environment(arguments: &Arguments, output: &Output) -> o3::Result<Env> {
    let mut env = Env::new();
    let sink = output.clone();
    env.print_to(move |text| sink.write(text));
    env.include_from(source::included);
    if let Some(firings) = arguments.max_firings {
        Budget::firings(firings).impose(&mut env);
    }
    if arguments.trace {
        let (systems, output) = (Library::of(&mut env)?.system, output.clone());
        let listener = move |env: &mut Env, rule, facts, reason| {
            output
                .flush()
                .and_then(|()| trace(env, rule, facts, reason))
        };
        env.object(systems)
            .set("listener", Procedure::new("trace", listener))?;
    }
    Ok(env)
}

fn finish(env: &mut Env, arguments: &Arguments, output: &Output) -> o3::Result<()> {
    let rules = RuleSystem::main(env)?;
    if rules.run(env)?.stop == Stop::BudgetSpent {
        return Err(ScriptError::BudgetSpent.into());
    }
    if arguments.facts {
        for fact in rules.all_facts(env)? {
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

fn written(env: &mut Env, fact: ObjectId) -> o3::Result<String> {
    let description = env.object(fact).describe()?;
    Ok(format!("{:?}", env.show(&description)))
}
