//! Errors of user code that runs during matching.
//!
//! The match counts as failed and the work goes on, since stopping halfway would leave the memory wrong for
//! good. The first error waits until the rule system is next used.

use o3_kernel::image::{Portable, Reader, Writer};
use o3_kernel::{Error, Result, Symbol, WorldId};

use super::memory::Memory;
use crate::rule::blame;

/// How many errors a subworld remembers having reported.
const REMEMBERED: usize = 32;

#[derive(Clone, Default)]
pub(crate) struct Faults {
    pending: Option<Error>,
    /// A subworld matches its own facts again whenever a superworld has moved. An error that it has reported
    /// is not reported a second time for that.
    reported: Vec<String>,
    is_replaying: bool,
}

impl Faults {
    #[inline]
    pub(crate) fn is_pending(&self) -> bool {
        self.pending.is_some()
    }

    fn note(&mut self, error: Error) {
        let is_known = self.is_replaying && self.reported.contains(&error.to_string());
        // A limit leaves the memory wrong, so no other error may hide it.
        let is_first =
            (self.pending.as_ref()).is_none_or(|first| error.is_fatal() && !first.is_fatal());
        if is_first && !is_known {
            self.pending = Some(error);
        }
    }

    pub(crate) fn begin_replay<'a>(&mut self, sides: impl Iterator<Item = &'a Self> + Clone) {
        *self = Self {
            is_replaying: true,
            ..Self::default()
        };
        for text in sides.clone().flat_map(|side| &side.reported) {
            if self.reported.len() < REMEMBERED && !self.reported.contains(text) {
                self.reported.push(text.clone());
            }
        }
        (sides.filter_map(|side| side.pending.clone())).for_each(|error| self.note(error));
    }

    pub(crate) fn end_replay(&mut self) {
        self.is_replaying = false;
    }
}

impl Portable for Faults {
    fn write(&self, writer: &mut Writer) {
        writer.put(&self.pending.as_ref().map(Error::to_string));
        writer.put(&self.reported);
    }

    fn read(reader: &mut Reader<'_>) -> Result<Self> {
        let (pending, reported): (Option<String>, _) = reader.get()?;
        Ok(Self {
            pending: pending.map(Error::message),
            reported,
            is_replaying: false,
        })
    }
}

impl Memory {
    #[cold]
    pub(crate) fn note_fault(&mut self, error: Error) {
        self.faults.note(error);
    }

    #[cold]
    pub(crate) fn note_limit(&mut self, error: Error, rule: &Symbol) {
        if !self.has_fatal_fault() {
            self.faults.note(blame(error, rule, Vec::new()));
        }
    }

    /// Whether a limit has been reached, or the host's code has panicked.
    pub(crate) fn has_fatal_fault(&self) -> bool {
        self.faults.pending.as_ref().is_some_and(Error::is_fatal)
    }

    /// The first error since the last call.
    pub(crate) fn take_fault(&mut self) -> Result<()> {
        let Some(error) = self.faults.pending.take() else {
            return Ok(());
        };
        if self.owner.is_some_and(|(_, world)| world != WorldId::ROOT) && !error.is_fatal() {
            self.faults.reported.insert(0, error.to_string());
            self.faults.reported.truncate(REMEMBERED);
        }
        Err(error)
    }
}
