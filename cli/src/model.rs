//! Loading the files of a command line into an environment, and running them.

use std::path::PathBuf;

use o3::clips::ClipsError;
use o3::prelude::*;
use o3::rules::{Budget, Stop};
use o3::script::ScriptError;

use crate::host::Terminal;
use crate::output::Output;
use crate::source::{File, Reader};

#[derive(clap::Args)]
pub(crate) struct Inputs {
    /// Scripts (.o3), CLIPS programs (.clp) and CLIPS facts (.fct)
    #[arg(required = true, value_name = "FILE")]
    files: Vec<PathBuf>,
    #[command(flatten)]
    pub(crate) reader: Reader,
    /// Stop with an error after this many firings in all [default: 10000000 for each run]
    #[arg(long, value_name = "N")]
    max_firings: Option<u64>,
    /// Let CLIPS programs run shell commands with `system`
    #[arg(long)]
    allow_shell: bool,
}

pub(crate) struct Model {
    /// The process ends sooner without taking a large environment apart.
    pub(crate) env: &'static mut Env,
    files: Vec<File>,
    pub(crate) has_clips: bool,
    /// Whether anything has been loaded that a CLIPS program's own `(run)` cannot have seen to.
    needs_run: bool,
    /// An error that has cut a reset short. CLIPS still runs the rules on the facts so far.
    fault: Option<o3::Error>,
}

impl Model {
    /// All files are read first, so that a slip in the last does not come after the first has had its effect.
    pub(crate) fn read(arguments: &Inputs, output: &Output) -> o3::Result<Self> {
        let reader = arguments.reader;
        let files = arguments
            .files
            .iter()
            .map(|path| reader.file(path))
            .collect::<o3::Result<Vec<_>>>()?;
        let (env, sink) = (Box::leak(Box::new(Env::new())), output.clone());
        env.print_to(move |text| sink.write(text));
        env.include_from(move |from, path| reader.included(from, path));
        env.clips().set_host(Terminal {
            output: output.clone(),
            reader,
            folders: arguments
                .files
                .iter()
                .filter_map(|path| Some(path.parent()?.into()))
                .collect(),
            allows_shell: arguments.allow_shell,
        });
        if let Some(firings) = arguments.max_firings {
            Budget::firings(firings).impose(env);
        }
        Ok(Self {
            env,
            files,
            has_clips: false,
            needs_run: false,
            fault: None,
        })
    }

    /// Loads and runs the files for a command that has results of its own. What they print goes aside.
    pub(crate) fn base(
        arguments: &Inputs,
        output: &Output,
        keeps_history: bool,
    ) -> o3::Result<&'static mut Env> {
        let (mut model, output) = (Self::read(arguments, output)?, output.clone());
        model.env.print_to(move |text| {
            output.aside(text);
            Ok(())
        });
        RuleSystem::keep_history(model.env, keeps_history);
        unless_exit(model.load().and_then(|()| model.run()))?;
        RuleSystem::main(model.env)?.catch_up(model.env)?;
        Ok(model.env)
    }

    /// A script finds the CLIPS files before it reset, and with their facts.
    pub(crate) fn load(&mut self) -> o3::Result<()> {
        let mut facts = Vec::new();
        for file in std::mem::take(&mut self.files) {
            self.has_clips |= !matches!(file, File::Script(_));
            match file {
                File::Clips(source) => self.env.clips().load_source(&source)?,
                File::Facts { name, text } => facts.push((name, text)),
                File::Script(script) => {
                    self.prepare(&mut facts)?;
                    script.run(self.env)?;
                    self.needs_run = true;
                }
            }
        }
        self.prepare(&mut facts)
    }

    fn prepare(&mut self, facts: &mut Vec<(String, String)>) -> o3::Result<()> {
        let mut clips = self.env.clips();
        if self.has_clips && !clips.has_run() {
            match clips.prepare() {
                Err(error) if !crate::is_ending(&error) => _ = self.fault.get_or_insert(error),
                prepared => prepared?,
            }
        }
        self.needs_run |= !facts.is_empty();
        facts
            .drain(..)
            .try_for_each(|(name, text)| clips.load_facts(&name, &text))
    }

    /// Runs the rules, unless the files have done so themselves.
    pub(crate) fn run(&mut self) -> o3::Result<()> {
        if self.has_clips {
            let mut clips = self.env.clips();
            let ran = if self.needs_run || !clips.has_run() {
                clips.run()
            } else {
                Ok(())
            };
            return self.fault.take().map_or(ran, Err);
        }
        run_rules(self.env)
    }
}

/// Runs the rules of a model that is loaded.
pub(crate) fn run_rules(env: &mut Env) -> o3::Result<()> {
    if env.clips().is_in_use() {
        return unless_exit(env.clips().run());
    }
    match RuleSystem::main(env)?.run(env)?.stop {
        Stop::BudgetSpent => Err(ScriptError::BudgetSpent.into()),
        _ => Ok(()),
    }
}

/// Where there is a question to answer, `(exit)` ends only the run.
fn unless_exit(result: o3::Result<()>) -> o3::Result<()> {
    match &result {
        Err(error) if matches!(error.downcast_ref(), Some(ClipsError::Exit(_))) => Ok(()),
        _ => result,
    }
}

/// A fact as its own language writes it.
pub(crate) fn written(env: &mut Env, fact: ObjectId) -> o3::Result<String> {
    if env.clips().owns(fact) {
        return o3::rules::written(env, &env.contents(fact)?);
    }
    let description = env.object(fact).describe()?;
    Ok(format!("{:?}", env.show(&description)))
}
