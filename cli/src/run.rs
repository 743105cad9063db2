//! `o3 run`

use std::path::PathBuf;
use std::time::Instant;

use o3::prelude::*;
use o3::rules::eager::Shortcuts;
use o3::rules::{Budget, Cost, Profile, RuleError};

use crate::data::Binding;
use crate::model::{Inputs, Model, listen, stop_listening, written};
use crate::output::{Output, escaped};
use crate::source::is_same_file;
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
    /// Print to standard error how often each rule has fired, and how long that has taken
    #[arg(long)]
    profile: bool,
    /// When the matcher takes its shortcuts, for the tests that show them to change nothing
    #[arg(long, hide = true, value_parser = shortcuts)]
    shortcuts: Option<Shortcuts>,
    /// Write the final facts of KIND to a .csv, .tsv, .json or .jsonl file
    #[arg(long, value_name = "KIND=FILE", value_parser = Binding::parse_export)]
    export: Vec<Binding>,
    /// If the run ends well, write the facts that it has made, changed and deleted to the tables of --database
    #[arg(long, requires = "databases")]
    write_back: bool,
    /// Write the whole environment to an image (.o3i) at the end, even if --max-firings is what ends it
    #[arg(long, value_name = "IMAGE", value_parser = image_path)]
    save: Option<PathBuf>,
    #[command(flatten)]
    pub(crate) model: Inputs,
}

/// No program is ever overwritten by a slip, and what is saved can be run.
pub(crate) fn image_path(path: &str) -> Result<PathBuf, &'static str> {
    let path = PathBuf::from(path);
    let is_image = path
        .extension()
        .is_some_and(|extension| extension.eq_ignore_ascii_case("o3i"));
    is_image
        .then_some(path)
        .ok_or("the name of an image ends in .o3i")
}

pub(crate) fn run(env: &mut Env, arguments: &Arguments, output: &Output) -> o3::Result<()> {
    for (position, first) in arguments.export.iter().enumerate() {
        if arguments.export[position..]
            .iter()
            .any(|other| other.kind != first.kind && is_same_file(&first.path, &other.path))
        {
            return Err(o3::Error::message(format!(
                "two kinds are exported to {}, and one would replace the other",
                first.path.display()
            )));
        }
    }
    if !arguments.export.is_empty() || arguments.save.is_some() || arguments.write_back {
        output.outlive_reader();
    }
    let start = Instant::now();
    let mut model = Model::read(env, &arguments.model, output)?;
    let (fired_before, mut listener) = (Budget::spent(model.env), None);
    if arguments.trace {
        let output = output.clone();
        listener = Some(listen(model.env, move |env, rule, facts, reason| {
            let parts = [format!("fire {} {rule}", Budget::spent(env))]
                .into_iter()
                .chain(facts);
            let line = Vec::from_iter(parts.chain(reason.map(|reason| format!("since {reason}"))))
                .join(" ");
            output.flush().map(|()| note(format_args!("{line}")))
        })?);
    }
    if let Some(shortcuts) = arguments.shortcuts {
        RuleSystem::main(model.env)?.set_shortcuts(model.env, shortcuts)?;
    }
    if arguments.profile {
        Profile::keep(model.env, true);
    }
    let loaded = model.load();
    let loading = start.elapsed();
    let is_loaded = loaded.as_ref().map_or_else(
        |error| is_ending(error) || Budget::spent(model.env) > fired_before,
        |()| true,
    );
    let mut finished = loaded.and_then(|()| model.run());
    let running = start.elapsed() - loading;
    // A CLIPS run that an error or `exit` has ended has final facts too.
    let is_limited = finished.as_ref().is_err_and(o3::Error::is_limit);
    if arguments.facts && (finished.is_ok() || model.has_clips && is_loaded && !is_limited) {
        finished = print_facts(&mut model, output).and(finished);
    }
    let mut exported = Ok(());
    if finished.as_ref().err().is_none_or(crate::is_exit) {
        // One that fails does not keep the others, or the image, from being written.
        for table in &arguments.export {
            model.tables.warn_of_loss(table);
            exported = exported.and(table.export(model.env));
        }
    }
    let is_success =
        |error: &o3::Error| matches!(error.downcast_ref(), Some(o3::clips::ClipsError::Exit(0)));
    if arguments.write_back
        && !model.has_passed_faults
        && finished.as_ref().err().is_none_or(is_success)
    {
        exported = exported
            .and(output.flush())
            .and(model.tables.databases.write_back(model.env));
    }

    let is_paused = |error: &o3::Error| {
        crate::is_exit(error) || matches!(error.downcast_ref(), Some(RuleError::Runaway(_)))
    };
    if let Some(path) = arguments
        .save
        .as_ref()
        .filter(|_| finished.as_ref().err().is_none_or(is_paused))
    {
        listener
            .into_iter()
            .try_for_each(|earlier| stop_listening(model.env, earlier))?;
        crate::source::save(model.env, path)?;
    }
    if arguments.stats {
        output.flush()?;
        note(format_args!(
            "fired {}",
            Budget::spent(model.env) - fired_before
        ));
        if arguments.shortcuts.is_some() {
            note(format_args!(
                "lazily {}",
                RuleSystem::main(model.env)?.lazy_firings(model.env)
            ));
        }
        note(format_args!("load {loading:.1?}, final run {running:.1?}"));
    }
    if arguments.profile {
        output.flush()?;
        print_profile(model.env);
    }
    exported.and(finished)?;
    match model.has_passed_faults {
        true => Err(o3::Error::message(
            "the run has gone on past the faults above",
        )),
        false => Ok(()),
    }
}

fn print_profile(env: &Env) {
    let costs = Profile::costs(env);
    let total: f64 = costs.iter().map(|(_, cost)| cost.time.as_secs_f64()).sum();
    note(format_args!(
        "{:>10} {:>6} {:>10} {:>10}  rule",
        "ms", "share", "firings", "µs each"
    ));
    for (rule, Cost { firings, time }) in costs {
        let seconds = time.as_secs_f64();
        let (ms, share, each) = (
            seconds * 1e3,
            100.0 * seconds / total.max(1e-9),
            seconds * 1e6 / firings.max(1) as f64,
        );
        note(format_args!(
            "{ms:10.2} {share:5.1}% {firings:10} {each:10.2}  {rule}"
        ));
    }
}

fn print_facts(Model { env, has_clips, .. }: &mut Model<'_>, output: &Output) -> o3::Result<()> {
    if *has_clips {
        let sink = output.clone();
        env.print_to(move |text| sink.write(&escaped(text)));
        env.clips().print_facts()?;
    }
    for fact in RuleSystem::main(env)?.all_facts(env)? {
        if !env.clips().owns(fact) {
            output.line(&written(env, fact)?)?;
        }
    }
    Ok(())
}

fn shortcuts(word: &str) -> Result<Shortcuts, &'static str> {
    match word {
        "adaptive" => Ok(Shortcuts::Adaptive),
        "always" => Ok(Shortcuts::Always),
        "never" => Ok(Shortcuts::Never),
        _ => Err("expected adaptive, always or never"),
    }
}
