//! `o3 whatif`

use std::path::PathBuf;

use indicatif::{ProgressBar, ProgressStyle};
use o3::prelude::*;
use o3::rules::{FactDiff, written};
use serde_json::json;

use crate::model::{Inputs, Model};
use crate::output::{Output, escaped};
use crate::scenario::{self, Changes, Scenario};
use crate::{fact, note};

#[derive(clap::Args)]
#[command(group = clap::ArgGroup::new("hypothesis").required(true).multiple(true))]
pub(crate) struct Arguments {
    #[command(flatten)]
    changes: Changes,
    /// Try each line of this file, on all cores: `[name:] (fact to assume) -(fact to retract) ...`
    #[arg(long, value_name = "FILE", group = "hypothesis")]
    scenarios: Option<PathBuf>,
    /// Answer in JSON
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    pub(crate) model: Inputs,
}

/// What differs, as it is to be printed. It is written out in the scenario, which may have made kinds.
enum Report {
    Lines(String),
    Json {
        added: Vec<serde_json::Value>,
        removed: Vec<serde_json::Value>,
    },
}

pub(crate) fn run(env: &mut Env, arguments: &Arguments, output: &Output) -> o3::Result<()> {
    let scenarios = scenario::gather(
        arguments.scenarios.as_deref(),
        &arguments.changes,
        &arguments.model.reader,
    )?;
    let base = Model::read(env, &arguments.model, output)?.run_aside(
        output,
        false,
        &arguments.changes.focus,
    )?;
    let (root, bar) = (env.current_world(), progress_bar(scenarios.len()));
    let outcomes = env.sweep(&scenarios, |env, Scenario { changes, .. }| {
        let notes = base.play(env, changes);
        bar.inc(1);
        let notes = String::from_iter(notes?.iter().map(|one| format!("note: {}\n", escaped(one))));
        let diff = RuleSystem::main(env)?.diff(env, root, env.current_world())?;
        Ok((report(env, &diff, arguments.json)?, notes))
    });
    bar.finish_and_clear();
    let mut errors = outcomes
        .iter()
        .filter_map(|outcome| outcome.result.as_ref().err());
    if let Some(interrupt) = errors.find(|error| crate::is_interrupt(error)) {
        return Err(interrupt.clone());
    }

    let (mut failed, mut answers) = (0, Vec::new());
    for (Scenario { name, .. }, mut outcome) in scenarios.iter().zip(outcomes) {
        outcome
            .warnings
            .extend(outcome.result.iter().map(|(_, notes)| &**notes));
        failed += usize::from(outcome.result.is_err());
        if arguments.json {
            let error = outcome.result.as_ref().err().map(ToString::to_string);
            let (added, removed) = match outcome.result {
                Ok((Report::Json { added, removed }, _)) => (Some(added), Some(removed)),
                _ => (None, None),
            };
            let (output, warnings) = (outcome.output, outcome.warnings);
            answers.push(json!({
                "name": name, "added": added, "removed": removed,
                "output": output, "warnings": warnings, "error": error,
            }));
            continue;
        } else if arguments.scenarios.is_some() {
            output.line(&format!("{name}:"))?;
        }
        output.aside(&(outcome.output + &outcome.warnings));
        match outcome.result {
            Ok((Report::Lines(lines), _)) => output.text(&lines)?,
            Ok(_) => {}
            Err(error) if arguments.scenarios.is_none() => return Err(error),
            Err(error) => output
                .flush()
                .map(|()| note(format_args!("error in `{name}`: {error}")))?,
        }
    }
    if arguments.json {
        output.json(&json!({"scenarios": answers}))?;
    }
    match failed {
        0 => Ok(()),
        _ => Err(o3::Error::message(format!(
            "{failed} of {} scenarios failed",
            scenarios.len()
        ))),
    }
}

/// It draws only on a terminal.
fn progress_bar(scenarios: usize) -> ProgressBar {
    let style = ProgressStyle::with_template("{bar:40} {pos}/{len} scenarios, {eta} left");
    match style {
        Ok(style) if scenarios > 1 => ProgressBar::new(scenarios as u64).with_style(style),
        _ => ProgressBar::hidden(),
    }
}

fn report(env: &mut Env, diff: &FactDiff, is_json: bool) -> o3::Result<Report> {
    if is_json {
        let [added, removed] = [&diff.added, &diff.removed].map(|facts| {
            facts
                .iter()
                .map(|one| fact::to_json(env, one))
                .collect::<o3::Result<_>>()
        });
        return Ok(Report::Json {
            added: added?,
            removed: removed?,
        });
    }
    lines(env, diff).map(Report::Lines)
}

/// `- FACT` and `+ FACT`
pub(crate) fn lines(env: &mut Env, diff: &FactDiff) -> o3::Result<String> {
    let signed = diff
        .removed
        .iter()
        .map(|fact| ('-', fact))
        .chain(diff.added.iter().map(|fact| ('+', fact)));
    let lines = signed.map(|(sign, fact)| Ok(format!("{sign} {}\n", written(env, fact)?)));
    lines.collect()
}
