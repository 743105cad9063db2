//! `o3 run`

use std::time::Instant;

use o3::prelude::*;
use o3::rules::Budget;

use crate::data::{Table, export};
use crate::model::{Inputs, Model, listen, written};
use crate::output::Output;
use crate::{is_ending, note};

#[derive(clap::Args)]
pub(crate) struct Arguments {
    /// Print the final facts
    #[arg(long)]
    facts: bool,
    /// Print each firing to standard error
    #[arg(long)]
    trace: bool,
    /// Print the number of firings and the time taken to standard error
    #[arg(long)]
    stats: bool,
    /// Write the final facts of KIND to a .csv, .tsv, .json or .jsonl file
    #[arg(long, value_name = "KIND=FILE", value_parser = Table::parse)]
    export: Vec<Table>,
    #[command(flatten)]
    pub(crate) model: Inputs,
}

pub(crate) fn run(env: &mut Env, arguments: &Arguments, output: &Output) -> o3::Result<()> {
    let start = Instant::now();
    let mut model = Model::read(env, &arguments.model, output)?;
    if arguments.trace {
        let output = output.clone();
        listen(model.env, move |env, rule, facts, reason| {
            let parts = [format!("fire {} {rule}", Budget::spent(env))]
                .into_iter()
                .chain(facts);
            let line = Vec::from_iter(parts.chain(reason.map(|reason| format!("since {reason}"))))
                .join(" ");
            output.flush().map(|()| note(format_args!("{line}")))
        })?;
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
    let is_limited = finished.as_ref().is_err_and(o3::Error::is_limit);
    if arguments.facts && (finished.is_ok() || model.has_clips && is_loaded && !is_limited) {
        finished = print_facts(&mut model, output).and(finished);
    }
    if finished.as_ref().err().is_none_or(crate::is_exit) {
        finished = arguments
            .export
            .iter()
            .try_for_each(|table| export(model.env, table))
            .and(finished);
    }
    if arguments.stats {
        output.flush()?;
        note(format_args!("fired {}", Budget::spent(model.env)));
        note(format_args!("load {loading:.1?}, final run {running:.1?}"));
    }
    finished
}

fn print_facts(Model { env, has_clips, .. }: &mut Model<'_>, output: &Output) -> o3::Result<()> {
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
