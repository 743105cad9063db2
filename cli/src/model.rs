//! Loading the files of a command line into an environment, and running them.

use std::collections::VecDeque;
use std::path::PathBuf;

use o3::Context;
use o3::clips::ClipsError;
use o3::prelude::*;
use o3::rules::{Budget, Library, Stop};

use crate::base::Base;
use crate::data::{self, Tables};
use crate::host::{ReadOnly, Terminal};
use crate::limits;
use crate::output::Output;
use crate::progress;
use crate::source::{File, Reader};

#[derive(clap::Args)]
pub(crate) struct Inputs {
    /// Scripts (.o3), CLIPS programs (.clp, .bat, .pont), and CLIPS facts and instances (.fct, .ins, .pins). The first may be an image (.o3i)
    #[arg(required = true, value_name = "FILE")]
    pub(crate) files: Vec<PathBuf>,
    #[command(flatten)]
    pub(crate) reader: Reader,
    /// Let CLIPS programs run shell commands with `system`
    #[arg(long)]
    allow_shell: bool,
    /// Report each faulty construct or command of a CLIPS file and go on, as CLIPS does
    #[arg(long)]
    keep_going: bool,
    #[command(flatten)]
    pub(crate) data: data::Arguments,
    #[command(flatten)]
    pub(crate) limits: limits::Arguments,
}

impl Inputs {
    /// Gives programs the terminal and the files. Unless they are really to run, they may only read files.
    pub(crate) fn lend(&self, env: &mut Env, output: &Output, is_real: bool) {
        let (reader, sink) = (self.reader.clone(), output.clone());
        env.print_to(move |text| sink.print(text));
        env.include_from(move |from, path| reader.included(from, path));
        let folders = self
            .files
            .iter()
            .filter_map(|path| Some(path.parent()?.into()))
            .collect();
        let terminal = Terminal {
            output: output.clone(),
            reader: self.reader.clone(),
            folders,
            allows_shell: self.allow_shell,
            faults: 0.into(),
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
    files: VecDeque<File>,
    /// The names and texts of the files of facts that wait for a reset.
    facts: VecDeque<(String, String)>,
    pub(crate) tables: Tables,
    /// The forms of the files, by which text from outside is typed.
    pub(crate) program: Vec<Value>,
    pub(crate) has_clips: bool,
    /// Whether anything has been loaded that a CLIPS program's own `(run)` cannot have seen to.
    needs_run: bool,
    keeps_going: bool,
    /// Whether a fault has been reported and passed over.
    pub(crate) has_passed_faults: bool,
    /// An error that has cut a reset short. CLIPS still runs the rules on the facts so far.
    fault: Option<o3::Error>,
    /// A program's `(exit)`, which has been put off until the rules have seen the data.
    exit: Option<o3::Error>,
}

impl<'a> Model<'a> {
    /// All files are read first, so that a slip in the last does not come after the first has had its effect.
    pub(crate) fn read(env: &'a mut Env, inputs: &Inputs, output: &Output) -> o3::Result<Self> {
        let mut files: VecDeque<_> = inputs
            .files
            .iter()
            .map(|path| match inputs.reader.file(path)? {
                File::Clips(source) if !inputs.keep_going => {
                    source.without_faults().map(File::Clips)
                }
                file => Ok(file),
            })
            .collect::<o3::Result<_>>()?;
        inputs.lend(env, output, true);
        for (position, file) in files.iter_mut().enumerate().rev() {
            match file {
                File::Image { name, bytes } => {
                    crate::source::resume(env, position, name, &std::mem::take(bytes))?;
                    // The run that was saved is over, and says nothing of the files that follow.
                    env.clips().forget_run();
                }
                File::Clips(source) if source.may_write_files() => output.outlive_reader(),
                _ => {}
            }
        }
        let has = |is_wanted: fn(&File) -> bool| files.iter().any(is_wanted);
        if has(|file| matches!(file, File::Script(_)))
            && (has(|file| matches!(file, File::Clips(_))) || env.clips().is_in_use())
        {
            env.clips().keep_abstract_flavours()?;
        }
        // What CLIPS has loaded can be asked of it later, so its forms are kept only for tables, which come sooner.
        let is_kept = |file: &&File| matches!(file, File::Script(_)) || !inputs.data.is_empty();
        Ok(Self {
            has_clips: env.clips().is_in_use(),
            env,
            program: files
                .iter()
                .filter(is_kept)
                .flat_map(File::to_data)
                .collect(),
            files,
            facts: VecDeque::new(),
            tables: inputs.data.read(&inputs.reader)?,
            needs_run: false,
            keeps_going: inputs.keep_going,
            has_passed_faults: false,
            fault: None,
            exit: None,
        })
    }

    /// Loads and runs the files for a command that has results of its own. What they print goes aside.
    pub(crate) fn run_aside(
        self,
        output: &Output,
        keeps_history: bool,
        focus: &[String],
    ) -> o3::Result<Base> {
        let (mut model, output) = (self, output.clone());
        model.env.print_to(move |text| {
            output.aside(text);
            Ok(())
        });
        if keeps_history {
            RuleSystem::keep_history(model.env, true);
        }
        unless_exit(model.load().and_then(|()| model.run()))?;
        let base = Base::new(model.env, &model.program, focus)?;
        RuleSystem::main(model.env)?
            .catch_up(model.env)
            .map(|()| base)
    }

    /// A script finds the CLIPS files before it reset, and with their facts. It finds the data of a kind as
    /// soon as it has defined that.
    pub(crate) fn load(&mut self) -> o3::Result<()> {
        match self.load_files() {
            Err(exit) if crate::is_exit(&exit) => self.put_off(exit)?,
            loaded => loaded?,
        }
        self.prepare()?;
        while self.tables.load_next(self.env, &self.program)? {}
        self.tables.databases.report_unused(self.env);
        self.tables.report_near_misses(self.env, &self.program)
    }

    fn load_files(&mut self) -> o3::Result<()> {
        while let Some(file) = self.files.pop_front() {
            self.has_clips |= matches!(file, File::Clips(_) | File::Facts { .. });
            match file {
                File::Image { .. } => {}
                File::Clips(source) if self.keeps_going => {
                    self.has_passed_faults |= !self.env.clips().load_past_faults(&source)?
                }
                File::Clips(source) => self.env.clips().load_source(&source)?,
                File::Facts { name, text } => self.facts.push_back((name, text)),
                File::Script(script) => {
                    self.prepare()?;
                    script
                        .run_pausing(self.env, |env| self.tables.load_ready(env, &self.program))?;
                    self.needs_run = true;
                }
            }
        }
        Ok(())
    }

    /// The `(exit)` that ends a batch waits for the data. Any other leaves data unused, which is an error.
    fn put_off(&mut self, exit: o3::Error) -> o3::Result<()> {
        for file in self.files.drain(..) {
            if let File::Facts { name, text } = file {
                self.facts.push_back((name, text));
            }
        }
        let table = self.tables.unread().map(|path| path.display().to_string());
        let Some(unused) = self.facts.front().map(|(name, _)| name.clone()).or(table) else {
            return Err(exit);
        };
        let is_in_rule = exit
            .context()
            .iter()
            .any(|context| matches!(context, Context::Rule { .. }));
        if is_in_rule || !matches!(exit.downcast_ref(), Some(ClipsError::Exit(0))) {
            let error = o3::Error::message(format!(
                "the program exits before {unused} is loaded; data comes after a program's own (run)"
            ));
            return Err(exit
                .location()
                .cloned()
                .into_iter()
                .fold(error, o3::Error::at));
        }
        self.exit = Some(exit);
        Ok(())
    }

    fn prepare(&mut self) -> o3::Result<()> {
        let mut clips = self.env.clips();
        if self.has_clips && !clips.has_run() {
            match clips.prepare() {
                Err(error) if !crate::is_ending(&error) => _ = self.fault.get_or_insert(error),
                prepared => prepared?,
            }
        }
        self.needs_run |= !self.facts.is_empty() || self.tables.unread().is_some();
        while let Some((name, text)) = self.facts.pop_front() {
            progress::during(format!("loading {name}"), |_| {
                clips.load_facts(&name, &text)
            })?;
        }
        self.tables.load_ready(self.env, &self.program)
    }

    /// Runs the rules, unless the files have done so themselves.
    pub(crate) fn run(&mut self) -> o3::Result<()> {
        let ran = match self.has_clips {
            true if self.needs_run || !self.env.clips().has_run() => self.env.clips().run(),
            true => Ok(()),
            false => run_rules(self.env),
        };
        self.fault.take().map_or(ran, Err)?;
        // The rules may have copied values to where others are spelt differently.
        self.tables.report_near_misses(self.env, &self.program)?;
        self.exit.take().map_or(Ok(()), Err)
    }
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
    env.object(systems).set("listener", Value::from(earlier))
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
    env.render(|env, text| write!(text, "{:?}", env.show(&description)))
}
