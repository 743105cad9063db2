//! The limits of a command, and Ctrl-C.

use std::time::Duration;

use o3::{Interrupt, Limits};

use crate::note;

/// The status of a program that Ctrl-C has ended.
pub(crate) const INTERRUPTED: u8 = 130;

#[derive(clap::Args)]
#[group(skip)]
#[command(next_help_heading = "Limits")]
pub(crate) struct Arguments {
    /// Stop with an error after this many firings in all [default: 10000000 for each run]
    #[arg(long, value_name = "N")]
    pub(crate) max_firings: Option<u64>,
    /// Stop after this many calls and turns of loops
    #[arg(long, value_name = "N")]
    max_steps: Option<u64>,
    /// Stop after this many partial matches and attempts at one
    #[arg(long, value_name = "N")]
    max_match_work: Option<u64>,
    /// Stop when calls are nested this deep
    #[arg(long, value_name = "N")]
    max_depth: Option<usize>,
    /// Stop when there are this many objects
    #[arg(long, value_name = "N")]
    max_objects: Option<usize>,
    /// Stop when the process holds this many megabytes
    #[arg(long, value_name = "MB")]
    max_memory: Option<usize>,
}

impl Arguments {
    pub(crate) fn limits(&self, interrupt: &Interrupt) -> Limits {
        let resident = || memory_stats::memory_stats().map_or(0, |usage| usage.physical_mem);
        let limits = Limits::new().interrupt(interrupt);
        let limits = self.max_steps.into_iter().fold(limits, Limits::steps);
        let limits = self
            .max_match_work
            .into_iter()
            .fold(limits, Limits::match_work);
        let limits = self.max_depth.into_iter().fold(limits, Limits::depth);
        let limits = self.max_objects.into_iter().fold(limits, Limits::objects);
        self.max_memory
            .into_iter()
            .fold(limits, |limits, megabytes| {
                limits.memory(megabytes.saturating_mul(1 << 20), resident)
            })
    }
}

/// Lets Ctrl-C raise an interrupt. A program that does not notice, as while it waits for input, is ended.
pub(crate) fn on_ctrl_c() -> Interrupt {
    let interrupt = Interrupt::default();
    let flag = interrupt.clone();
    _ = ctrlc::set_handler(move || {
        flag.raise();
        std::thread::sleep(Duration::from_secs(2));
        if flag.is_raised() {
            note(format_args!("error: the work was interrupted"));
            std::process::exit(INTERRUPTED.into());
        }
    });
    interrupt
}
