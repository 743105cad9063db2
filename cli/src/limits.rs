//! The limits of a command, and Ctrl-C.

use std::sync::LazyLock;
use std::time::Duration;

use o3::{Interrupt, Limits};

use crate::{allocator, note};

/// The status of a program that Ctrl-C has ended.
pub(crate) const INTERRUPTED: u8 = 130;

/// What Ctrl-C raises.
pub(crate) static INTERRUPT: LazyLock<Interrupt> = LazyLock::new(Interrupt::default);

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
    /// Stop when this many megabytes are in use [default: 3/4 of the machine's, or 2/5 of a ulimit]
    #[arg(long, value_name = "MB")]
    max_memory: Option<usize>,
}

impl Arguments {
    /// The limits of the flags. From now on the allocator watches that of memory.
    pub(crate) fn start(&self) -> Limits {
        let machine = machine_memory();
        // A table that doubles needs room for itself twice over, and the system counts address space before it is used.
        let usual = (machine / 4 * 3).min(address_space() / 5 * 2);
        let limit = self
            .max_memory
            .map_or(usual, |megabytes| megabytes.saturating_mul(1 << 20));
        let ceiling = limit
            .saturating_mul(4)
            .saturating_add(256 << 20)
            .min(machine.max(limit));
        allocator::Watch {
            limit,
            ceiling,
            interrupt: INTERRUPT.clone(),
        }
        .start();
        let limits = Limits::new()
            .interrupt(&INTERRUPT)
            .memory(limit, allocator::in_use);
        let limits = self.max_steps.into_iter().fold(limits, Limits::steps);
        let limits = self
            .max_match_work
            .into_iter()
            .fold(limits, Limits::match_work);
        let limits = self.max_depth.into_iter().fold(limits, Limits::depth);
        self.max_objects.into_iter().fold(limits, Limits::objects)
    }
}

/// The bytes of the machine, or of the container that the program is in.
fn machine_memory() -> usize {
    let mut system = sysinfo::System::new();
    system.refresh_memory_specifics(sysinfo::MemoryRefreshKind::nothing().with_ram());
    let total = Some(system.total_memory()).filter(|total| *total > 0);
    let bytes = total.map(|total| {
        system
            .cgroup_limits()
            .map_or(total, |limits| limits.total_memory.min(total))
    });
    bytes
        .and_then(|bytes| bytes.try_into().ok())
        .unwrap_or(usize::MAX)
}

/// The bytes that `ulimit` allows.
#[cfg(unix)]
fn address_space() -> usize {
    use rustix::process::{Resource, getrlimit};
    let limits = [Resource::As, Resource::Data]
        .into_iter()
        .filter_map(|resource| getrlimit(resource).current);
    limits
        .min()
        .and_then(|bytes| bytes.try_into().ok())
        .unwrap_or(usize::MAX)
}

#[cfg(not(unix))]
fn address_space() -> usize {
    usize::MAX
}

/// What Ctrl-C is to do if the work does not notice it.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum IfUnnoticed {
    EndProgram,
    Wait,
}

/// Lets Ctrl-C raise the interrupt.
pub(crate) fn on_ctrl_c(otherwise: IfUnnoticed) {
    _ = ctrlc::set_handler(move || {
        INTERRUPT.raise();
        if otherwise == IfUnnoticed::EndProgram {
            std::thread::sleep(Duration::from_secs(2));
            note(format_args!("error: the work was interrupted"));
            std::process::exit(INTERRUPTED.into());
        }
    });
}
