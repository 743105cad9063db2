//! The `o3` program. Results go to standard output and all else to standard error. It exits with 0 for
//! success, 1 for a fault in the input or a spent budget, 2 for wrong usage and 130 after Ctrl-C, unless a
//! CLIPS program gives `exit` a status of its own.

mod allocator;
mod base;
mod check;
mod data;
mod database;
mod diagnostic;
mod fact;
mod host;
mod input;
mod limits;
mod model;
mod output;
mod progress;
mod repl;
mod report;
mod rounded;
mod run;
mod scenario;
mod source;
mod whatif;
mod why;

use std::io::{self, Write};
use std::process::ExitCode;

use annotate_snippets::Level;
use clap::{Parser, Subcommand};
use o3::clips::ClipsError;
use o3::script::ScriptError;
use o3::{Env, ErrorKind, Limit};

use crate::diagnostic::Reporter;
use crate::limits::IfUnnoticed;
use crate::model::Inputs;
use crate::output::Output;

/// Objects, rules and what-ifs.
#[derive(Parser)]
#[command(name = "o3", version)]
struct Arguments {
    #[command(subcommand)]
    command: Command,
}

#[derive(Subcommand)]
enum Command {
    /// Load programs in order, and then run their rules
    Run(run::Arguments),
    /// Run the programs, then try changes in worlds of their own and print what differs
    Whatif(whatif::Arguments),
    /// Run the programs, and print the derivation of a fact
    Why(why::OfFact),
    /// Run the programs, and print the first condition of a rule that fails and what blocks it
    WhyNot(why::OfRule),
    /// Report all errors of programs, and rules that can never match, without running them
    Check(Inputs),
    /// Load programs, and then read more at a prompt
    Repl(repl::Arguments),
    /// Run the programs, and write a page of their worlds, facts, firings and rule network
    Report(report::Arguments),
}

impl Command {
    fn inputs(&self) -> &Inputs {
        match self {
            Self::Run(run::Arguments { model, .. })
            | Self::Whatif(whatif::Arguments { model, .. })
            | Self::Repl(repl::Arguments { model, .. })
            | Self::Report(report::Arguments { model, .. })
            | Self::Check(model) => model,
            Self::Why(why::OfFact { setting, .. }) | Self::WhyNot(why::OfRule { setting, .. }) => {
                &setting.model
            }
        }
    }

    fn run(&self, env: &mut Env, output: &Output) -> o3::Result<()> {
        if let Self::Repl(arguments) = self {
            return repl::run(env, arguments, output);
        }
        limits::on_ctrl_c(IfUnnoticed::EndProgram);
        env.limited(self.inputs().limits.start(), |env| match self {
            Self::Run(arguments) => run::run(env, arguments, output),
            Self::Whatif(arguments) => whatif::run(env, arguments, output),
            Self::Why(arguments) => why::why(env, arguments, output),
            Self::WhyNot(arguments) => why::why_not(env, arguments, output),
            Self::Check(inputs) => check::run(env, inputs, output),
            Self::Report(arguments) => report::run(env, arguments, output),
            Self::Repl(_) => Ok(()),
        })
    }
}

fn main() -> ExitCode {
    let (command, output) = (Arguments::parse().command, Output::new());
    // The process ends sooner without taking a large environment apart.
    let env = Box::leak(Box::new(Env::new()));
    let ended = match (command.run(env, &output), output.flush()) {
        // Output that is lost counts for more than the status that a program has asked for.
        (Err(exit), Err(lost)) if is_exit(&exit) && !is_closed_pipe(&lost) => Err(lost),
        (ran, flushed) => ran.and(flushed),
    };
    match ended {
        Err(ref error) if let Some(ClipsError::Exit(status)) = error.downcast_ref() => {
            ExitCode::from(*status as u8)
        }
        Err(error) if !is_closed_pipe(&error) => {
            Reporter::new(&command.inputs().reader).report(Level::Error, &error, env);
            if is_interrupt(&error) || limits::INTERRUPT.is_raised() {
                limits::INTERRUPTED.into()
            } else {
                ExitCode::FAILURE
            }
        }
        _ => ExitCode::SUCCESS,
    }
}

fn is_interrupt(error: &o3::Error) -> bool {
    matches!(error.kind(), ErrorKind::Limit(Limit::Interrupt))
}

/// Whether an error only says that the program is over.
fn is_ending(error: &o3::Error) -> bool {
    is_exit(error) || is_closed_pipe(error)
}

fn is_exit(error: &o3::Error) -> bool {
    matches!(error.downcast_ref(), Some(ClipsError::Exit(_)))
}

/// Whoever reads the output has seen enough.
fn is_closed_pipe(error: &o3::Error) -> bool {
    matches!(error.downcast_ref(), Some(ScriptError::Output(cause)) if cause.kind() == io::ErrorKind::BrokenPipe)
}

/// Writes a line to standard error. If that fails, there is nowhere left to say so.
fn note(line: std::fmt::Arguments<'_>) {
    _ = writeln!(io::stderr(), "{}", output::escaped(&line.to_string()));
}
