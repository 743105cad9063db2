//! `o3 repl`: a prompt for both languages. Undoing is going back to a fork.

mod brackets;
mod editor;

use std::collections::VecDeque;

use annotate_snippets::Level;

use o3::data::{Comparisons, Speller};
use o3::prelude::*;
use o3::rules::Budget;

use self::brackets::Language;
use crate::diagnostic::Reporter;
use crate::fact::Given;
use crate::limits::{self, INTERRUPT, IfUnnoticed};
use crate::model::{self, Inputs, Model, written};
use crate::output::{Output, escaped};
use crate::report::world_name;
use crate::{is_ending, note, whatif, why};

/// How many inputs can be undone.
const UNDO_LIMIT: usize = 200;

const COMMANDS: [(&str, &str, &str); 16] = [
    (":step", "[N]", "fire one rule, or N, and show each"),
    (":agenda", "", "list what waits to fire, in order"),
    (":facts", "", "list the facts"),
    (
        ":save",
        "IMAGE",
        "write the whole environment to a .o3i file",
    ),
    (":why", "FACT", "explain a fact"),
    (":why-not", "RULE", "explain why a rule has not fired"),
    (
        ":world",
        "NAME",
        "enter a world, which is opened under this one if it is new",
    ),
    (":up", "", "enter the superworld"),
    (
        ":diff",
        "",
        "show how this world's facts differ from the superworld's",
    ),
    (
        ":commit",
        "",
        "make this world's changes the superworld's, and enter that",
    ),
    (
        ":drop",
        "",
        "throw this world away, and enter the superworld",
    ),
    (":undo", "", "take the last input back"),
    (":clips", "", "read CLIPS from now on"),
    (":script", "", "read the script language from now on"),
    (":help", "", "show this"),
    (":quit", "", "end, as Ctrl-D does"),
];

#[derive(clap::Args)]
#[command(mut_arg("files", |files| files.required(false)))]
pub(crate) struct Arguments {
    /// Start in CLIPS [default: the language of the last file]
    #[arg(long)]
    clips: bool,
    #[command(flatten)]
    pub(crate) model: Inputs,
}

struct Prompt<'a> {
    output: &'a Output,
    is_clips: bool,
    /// The forms of the files.
    program: Vec<Value>,
}

pub(crate) fn run(env: &mut Env, arguments: &Arguments, output: &Output) -> o3::Result<()> {
    let (inputs, mut editor) = (&arguments.model, editor::Editor::new()?);
    // After the editor, which would otherwise take Ctrl-C for itself.
    limits::on_ctrl_c(IfUnnoticed::Wait);
    let limits = inputs.limits.start();
    let program = env.limited(limits.clone(), |env| {
        let mut model = Model::read(env, inputs, output)?;
        RuleSystem::keep_history(model.env, true);
        model.load().map(|()| model.program)
    })?;
    let is_script = inputs.files.last().is_none_or(|path| {
        let has = |extension| {
            path.extension()
                .is_some_and(|end| end.eq_ignore_ascii_case(extension))
        };
        has("o3") || has("o3i") && !env.clips().is_in_use()
    });
    let mut prompt = Prompt {
        output,
        is_clips: arguments.clips || !is_script,
        program,
    };
    if !prompt.is_clips {
        env.eval("")?;
    }
    if editor.is_terminal() {
        note(format_args!(
            "O3 {}. :help lists the commands.",
            env!("CARGO_PKG_VERSION")
        ));
    }
    let (mut earlier, mut has_failed) = (VecDeque::new(), false);
    loop {
        output.end_line()?;
        let names = if editor.is_terminal() {
            prompt.names(env)
        } else {
            Vec::new()
        };
        let language = if prompt.is_clips {
            Language::Clips
        } else {
            Language::Script
        };
        let input = editor.read(language, &escaped(&prompt.text(env)), &names)?;
        INTERRUPT.clear();
        let input = match input {
            Some(input) if input.trim().is_empty() => continue,
            Some(input) if input.trim() != ":quit" => input,
            _ => break,
        };
        let before = env.fork();
        let done = match input.trim() {
            ":undo" => earlier
                .pop_back()
                .map(|last| *env = last)
                .map(|()| false)
                .ok_or(o3::Error::message("there is nothing to undo")),
            input => env.limited(limits.clone(), |env| prompt.obey(env, input)),
        };
        INTERRUPT.clear();
        match done {
            Ok(has_changed) => earlier.extend(has_changed.then_some(before)),
            Err(error) if is_ending(&error) => return Err(error),
            Err(error) => {
                output.end_line()?;
                Reporter::new(&inputs.reader).report(Level::Error, &error, env);
                (*env, has_failed) = (before, true);
            }
        }
        earlier.drain(..earlier.len().saturating_sub(UNDO_LIMIT));
    }
    match has_failed && !editor.is_terminal() {
        true => Err(o3::Error::message("some of the input failed")),
        false => Ok(()),
    }
}

impl Prompt<'_> {
    fn text(&self, env: &Env) -> String {
        format!(
            "{} {}> ",
            if self.is_clips { "clips" } else { "o3" },
            world_name(env, env.current_world())
        )
    }

    fn names(&self, env: &mut Env) -> Vec<Symbol> {
        let own = if self.is_clips {
            env.clips().names()
        } else {
            env.script_names()
        };
        let rules = why::rules(env)
            .unwrap_or_default()
            .into_iter()
            .map(|(name, _)| name);
        own.into_iter()
            .chain(env.language_names())
            .chain(rules)
            .chain(COMMANDS.map(|(name, ..)| name.into()))
            .collect()
    }

    /// Answers whether there may be something to undo.
    fn obey(&mut self, env: &mut Env, input: &str) -> o3::Result<bool> {
        let (command, rest) = input
            .split_once(char::is_whitespace)
            .map_or((input, ""), |(command, rest)| (command, rest.trim()));
        let (rules, here) = (RuleSystem::main(env)?, env.current_world());
        let above = env
            .superworlds(here)?
            .first()
            .copied()
            .ok_or(o3::Error::message("the root world has no superworld"));
        match command {
            ":clips" | ":script" => self.is_clips = command == ":clips",
            ":help" => COMMANDS.iter().try_for_each(|(name, operand, does)| {
                self.output
                    .line(&format!("{:<15} {does}", format!("{name} {operand}")))
            })?,
            ":facts" => rules
                .all_facts(env)?
                .into_iter()
                .try_for_each(|fact| self.output.line(&written(env, fact)?))?,
            ":agenda" => rules.conflict_set(env)?.iter().try_for_each(|one| {
                self.output
                    .line(&model::firing(env, one.name(), one.facts())?)
            })?,
            ":why" => {
                let speller = Speller::new(Comparisons::of(env, &self.program)?);
                let fact = Given::read(env, &speller, rest)?.find(env)?;
                self.output.text(&rules.why(env, fact)?.show(env)?)?
            }
            ":why-not" => {
                let rule = why::find_rule(env, rest)?;
                self.output.text(&rules.why_not(env, rule)?.show(env)?)?
            }
            ":save" => crate::source::save(
                env,
                &crate::run::image_path(rest).map_err(o3::Error::message)?,
            )?,
            ":diff" => {
                let diff = rules.diff(env, above?, here)?;
                self.output.text(&whatif::lines(env, &diff)?)?
            }
            _ => {
                return self
                    .change(env, (command, rest), input, above)
                    .map(|()| true);
            }
        }
        Ok(false)
    }

    fn change(
        &self,
        env: &mut Env,
        command: (&str, &str),
        input: &str,
        above: o3::Result<WorldId>,
    ) -> o3::Result<()> {
        let here = env.current_world();
        match command {
            (":step", "") => self.step(env, 1),
            (":step", count) => self.step(
                env,
                count
                    .parse()
                    .map_err(|_| o3::Error::message(":step takes a number"))?,
            ),
            (":world", name) if !name.is_empty() => {
                let world = env
                    .find_world(name)
                    .map_or_else(|| env.assert_world(NewWorld::named(name).under(here)), Ok)?;
                enter(env, world)
            }
            (":up", "") => enter(env, above?),
            (":commit", "") => enter(env, above?).and_then(|()| env.commit(here)),
            (":drop", "") => enter(env, above?).and_then(|()| env.drop_world(here)),
            (other, _) if other.starts_with(':') => Err(o3::Error::message(format!(
                "`{input}` is no command; :help lists them"
            ))),
            _ => {
                let value = if self.is_clips {
                    env.clips().eval(input)?
                } else {
                    env.eval(input)?
                };
                let text = if self.is_clips {
                    env.clips().show(&value)?
                } else {
                    env.render(|env, text| write!(text, "{:?}", env.show(&value)))?
                };
                self.output.end_line()?;
                if value == Value::Void {
                    Ok(())
                } else {
                    self.output.line(&text)
                }
            }
        }
    }

    fn step(&self, env: &mut Env, count: u64) -> o3::Result<()> {
        let (rules, output) = (RuleSystem::main(env)?, self.output.clone());
        let usual = model::listen(env, move |_, rule, facts, _| {
            output
                .end_line()
                .and_then(|()| output.line(format!("fire {rule} {}", facts.join(" ")).trim_end()))
        })?;
        let run = rules.run_within(env, Budget::firings(count))?;
        model::stop_listening(env, usual)?;
        if run.fired == 0 {
            self.output.line("nothing waits to fire")
        } else {
            Ok(())
        }
    }
}

/// Makes `world` current, and leaves no other waiting to be so again.
fn enter(env: &mut Env, world: WorldId) -> o3::Result<()> {
    while env.current_world() != WorldId::ROOT && env.pop_world().is_some() {}
    env.push_world(world)
}
