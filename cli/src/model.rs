//! Loading the files of a command line into an environment, and running them.

use std::path::PathBuf;

use o3::prelude::*;
use o3::rules::{Budget, Library, Stop};

use crate::data::{self, Data};
use crate::host::{ReadOnly, Terminal};
use crate::limits;
use crate::output::Output;
use crate::source::{File, Reader};

#[derive(clap::Args)]
pub(crate) struct Inputs {
    /// Scripts (.o3), CLIPS programs (.clp) and CLIPS facts (.fct). The first may be an image (.o3i)
    #[arg(required = true, value_name = "FILE")]
    pub(crate) files: Vec<PathBuf>,
    #[command(flatten)]
    pub(crate) data: data::Arguments,
    #[command(flatten)]
    pub(crate) reader: Reader,
    /// Let CLIPS programs run shell commands with `system`
    #[arg(long)]
    allow_shell: bool,
    #[command(flatten)]
    pub(crate) limits: limits::Arguments,
}

impl Inputs {
    /// Gives programs the terminal and the files. Unless they are really to run, they may only read files.
    pub(crate) fn lend(&self, env: &mut Env, output: &Output, is_real: bool) {
        let (reader, sink) = (self.reader, output.clone());
        env.print_to(move |text| sink.write(text));
        env.include_from(move |from, path| reader.included(from, path));
        let folders = self
            .files
            .iter()
            .filter_map(|path| Some(path.parent()?.into()))
            .collect();
        let terminal = Terminal {
            output: output.clone(),
            reader,
            folders,
            allows_shell: self.allow_shell,
        };
        match is_real {
            true => env.clips().set_host(terminal),
            false => env.clips().set_host(ReadOnly(terminal)),
        }
        if let Some(firings) = self.limits.max_firings {
            Budget::firings(firings).impose(env);
        }
    }
}

pub(crate) struct Model<'a> {
    pub(crate) env: &'a mut Env,
    files: Vec<File>,
    data: Vec<Data>,
    pub(crate) has_clips: bool,
    is_resumed: bool,
    /// Whether anything has been loaded that a CLIPS program's own `(run)` cannot have seen to.
    needs_run: bool,
    /// An error that has cut a reset short. CLIPS still runs the rules on the facts so far.
    fault: Option<o3::Error>,
}

impl<'a> Model<'a> {
    /// All files are read first, so that a slip in the last does not come after the first has had its effect.
    pub(crate) fn read(env: &'a mut Env, inputs: &Inputs, output: &Output) -> o3::Result<Self> {
        let mut files: Vec<_> = inputs
            .files
            .iter()
            .map(|path| inputs.reader.file(path))
            .collect::<o3::Result<_>>()?;
        inputs.lend(env, output, true);
        let mut is_resumed = false;
        for (position, file) in files.iter_mut().enumerate().rev() {
            if let File::Image { name, bytes } = file {
                crate::source::resume(env, position, name, &std::mem::take(bytes))?;
                is_resumed = true;
            }
        }
        Ok(Self {
            has_clips: env.clips().is_in_use(),
            env,
            files,
            data: inputs.data.read(inputs.reader)?,
            is_resumed,
            needs_run: is_resumed,
            fault: None,
        })
    }

    /// Loads and runs the files for a command that has results of its own. What they print goes aside.
    pub(crate) fn run_aside(mut self, output: &Output, keeps_history: bool) -> o3::Result<()> {
        let output = output.clone();
        self.env.print_to(move |text| {
            output.aside(text);
            Ok(())
        });
        if keeps_history {
            RuleSystem::keep_history(self.env, true);
        }
        unless_exit(self.load().and_then(|()| self.run()))?;
        RuleSystem::main(self.env)?.catch_up(self.env)
    }

    /// A script finds the CLIPS files before it reset, and with their facts. It finds the data of a kind as
    /// soon as it has defined that.
    pub(crate) fn load(&mut self) -> o3::Result<()> {
        let mut facts = Vec::new();
        for file in std::mem::take(&mut self.files) {
            self.has_clips |= matches!(file, File::Clips(_) | File::Facts { .. });
            match file {
                File::Image { .. } => {}
                File::Clips(source) => self.env.clips().load_source(&source)?,
                File::Facts { name, text } => facts.push((name, text)),
                File::Script(script) => {
                    self.prepare(&mut facts)?;
                    script.run_pausing(self.env, |env| load_ready(env, &mut self.data))?;
                    self.needs_run = true;
                }
            }
        }
        self.prepare(&mut facts)?;
        self.data.drain(..).try_for_each(|data| data.load(self.env))
    }

    fn prepare(&mut self, facts: &mut Vec<(String, String)>) -> o3::Result<()> {
        let mut clips = self.env.clips();
        if self.has_clips && (self.is_resumed || !clips.has_run()) {
            match clips.prepare() {
                Err(error) if !crate::is_ending(&error) => _ = self.fault.get_or_insert(error),
                prepared => prepared?,
            }
        }
        self.needs_run |= !facts.is_empty() || !self.data.is_empty();
        facts
            .drain(..)
            .try_for_each(|(name, text)| clips.load_facts(&name, &text))?;
        load_ready(self.env, &mut self.data)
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

fn load_ready(env: &mut Env, data: &mut Vec<Data>) -> o3::Result<()> {
    let ready = Vec::from_iter(data.extract_if(.., |data| data.is_ready(env)));
    ready.iter().try_for_each(|data| data.load(env))
}

/// Has `hear` told of each firing: the rule, its facts as text, and its reason. Answers the listener so far.
pub(crate) fn listen(
    env: &mut Env,
    hear: impl Fn(&mut Env, Symbol, Vec<String>, Option<String>) -> o3::Result<()>
    + Send
    + Sync
    + 'static,
) -> o3::Result<Option<Value>> {
    let listener = move |env: &mut Env, rule: ObjectId, facts: Vec<ObjectId>, reason: Value| {
        let (name, facts) = (
            env.object(rule).get("name")?,
            facts
                .into_iter()
                .map(|fact| written(env, fact))
                .collect::<o3::Result<_>>()?,
        );
        hear(
            env,
            name,
            facts,
            reason.is_true().then(|| reason.to_string()),
        )
    };
    let systems = Library::of(env)?.system;
    let earlier = env.object(systems).find("listener")?;
    env.object(systems)
        .set("listener", Procedure::new("listener", listener))
        .map(|()| earlier)
}

/// Puts back the listener that [`listen`] has answered.
pub(crate) fn stop_listening(env: &mut Env, earlier: Option<Value>) -> o3::Result<()> {
    let systems = Library::of(env)?.system;
    env.object(systems).set("listener", earlier)
}

/// A rule and its facts, on one line.
pub(crate) fn firing(env: &mut Env, rule: &Symbol, facts: &[ObjectId]) -> o3::Result<String> {
    facts.iter().try_fold(rule.to_string(), |line, &fact| {
        Ok(format!("{line} {}", written(env, fact)?))
    })
}

/// Runs the rules of a model that is loaded.
pub(crate) fn run_rules(env: &mut Env) -> o3::Result<()> {
    if env.clips().is_in_use() {
        return unless_exit(env.clips().run());
    }
    match RuleSystem::main(env)?.run(env)?.stop {
        Stop::BudgetSpent => Err(Budget::runaway(env)),
        _ => Ok(()),
    }
}

/// Where there is a question to answer, `(exit)` ends only the run.
fn unless_exit(result: o3::Result<()>) -> o3::Result<()> {
    match &result {
        Err(error) if crate::is_exit(error) => Ok(()),
        _ => result,
    }
}

/// A fact as its own language writes it.
pub(crate) fn written(env: &mut Env, fact: ObjectId) -> o3::Result<String> {
    if env.clips().owns(fact) {
        return env
            .view(fact)
            .and_then(|view| o3::rules::written(env, &view));
    }
    let description = env.object(fact).describe()?;
    Ok(format!("{:?}", env.show(&description)))
}
