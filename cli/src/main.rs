//! The `o3` program. Results go to standard output and all else to standard error. It exits with 0 for
//! success, 1 for a fault in the input or a spent budget, and 2 for wrong usage, unless a CLIPS
//! program gives `exit` a status of its own.

mod fact;
mod host;
mod model;
mod output;
mod run;
mod scenario;
mod source;
mod whatif;
mod why;

use std::io::{self, Write};
use std::process::ExitCode;

use clap::{Parser, Subcommand};
use o3::clips::ClipsError;
use o3::script::ScriptError;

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
}

fn main() -> ExitCode {
    let (command, output) = (Arguments::parse().command, Output::new());
    let result = match &command {
        Command::Run(arguments) => run::run(arguments, &output),
        Command::Whatif(arguments) => whatif::run(arguments, &output),
        Command::Why(arguments) => why::why(arguments, &output),
        Command::WhyNot(arguments) => why::why_not(arguments, &output),
    };
    match result.and(output.flush()) {
        Err(ref error) if let Some(ClipsError::Exit(status)) = error.downcast_ref() => {
            ExitCode::from(*status as u8)
        }
        Err(error) if !is_closed_pipe(&error) => {
            note(format_args!("error: {error}"));
            ExitCode::FAILURE
        }
        _ => ExitCode::SUCCESS,
    }
}

/// Whether an error only says that the program is over.
fn is_ending(error: &o3::Error) -> bool {
    matches!(error.downcast_ref(), Some(ClipsError::Exit(_))) || is_closed_pipe(error)
}

/// Whoever reads the output has seen enough.
fn is_closed_pipe(error: &o3::Error) -> bool {
    matches!(error.downcast_ref(), Some(ScriptError::Output(cause)) if cause.kind() == io::ErrorKind::BrokenPipe)
}

/// Writes a line to standard error. If that fails, there is nowhere left to say so.
fn note(line: std::fmt::Arguments<'_>) {
    _ = writeln!(io::stderr(), "{line}");
}
