//! What can go wrong in a CLIPS program, beyond what can go wrong in the kernel.

use std::io;

use o3_kernel::{Error, Symbol};

/// A fault in a CLIPS program. It travels as an [`Error`], which has its location; see
/// [`Error::downcast_ref`].
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
#[allow(missing_docs, reason = "the message of each variant explains it")]
pub enum ClipsError {
    /// The text cannot be read, or a form is not written as it must be.
    #[error("syntax error: {0}")]
    Syntax(String),
    #[error("the program has more than {limit} {what}")]
    TooLarge { what: &'static str, limit: usize },
    #[error("`{0}` is not supported")]
    Unsupported(Symbol),
    #[error("there is no {what} `{name}`")]
    Unknown { what: &'static str, name: Symbol },
    #[error("`{owner}` has no slot `{slot}`")]
    UnknownSlot { owner: Symbol, slot: Symbol },
    #[error("the variable ?{0} has no value")]
    Unbound(Symbol),
    #[error("the {what} `{name}` cannot be changed while it is in use")]
    InUse { what: &'static str, name: Symbol },
    #[error("`{function}` takes {expected}, but was given {found}")]
    Arity {
        function: Symbol,
        expected: String,
        found: usize,
    },
    #[error("`{function}` expected {expected} as argument {position}, found {found}")]
    Argument {
        function: &'static str,
        position: usize,
        expected: &'static str,
        found: String,
    },
    #[error("`{function}` is not defined for these arguments: {reason}")]
    Domain {
        function: &'static str,
        reason: &'static str,
    },
    #[error("the slot `{slot}` of `{owner}` {problem}")]
    Slot {
        owner: Symbol,
        slot: Symbol,
        problem: String,
    },
    #[error("{0} no longer exists")]
    Gone(String),
    #[error("no {what} of `{name}` applies to {arguments}")]
    Inapplicable {
        what: &'static str,
        name: Symbol,
        arguments: String,
    },
    /// Something is asked for where it makes no sense.
    #[error("{0}")]
    Misuse(String),
    #[error("{action}: {cause}")]
    Host { action: String, cause: io::Error },
    /// The program has called `exit`. No `try` catches this.
    #[error("the program has ended with the status {0}")]
    Exit(i32),
}

impl From<ClipsError> for Error {
    #[cold]
    fn from(error: ClipsError) -> Self {
        Self::other(error)
    }
}

pub(crate) fn unknown(what: &'static str, name: impl Into<Symbol>) -> Error {
    let name = name.into();
    ClipsError::Unknown { what, name }.into()
}

pub(crate) fn misuse(message: impl Into<String>) -> Error {
    ClipsError::Misuse(message.into()).into()
}

pub(crate) fn slot_error(owner: &Symbol, slot: &Symbol, problem: impl Into<String>) -> Error {
    let (owner, slot, problem) = (owner.clone(), slot.clone(), problem.into());
    ClipsError::Slot {
        owner,
        slot,
        problem,
    }
    .into()
}

pub(crate) fn unknown_slot(owner: &Symbol, slot: &Symbol) -> Error {
    let (owner, slot) = (owner.clone(), slot.clone());
    ClipsError::UnknownSlot { owner, slot }.into()
}

pub(crate) fn in_use(what: &'static str, name: &Symbol) -> Error {
    let name = name.clone();
    ClipsError::InUse { what, name }.into()
}

/// Whether an error ends the program, whatever the program does to catch it.
pub(crate) fn is_final(error: &Error) -> bool {
    matches!(error.downcast_ref(), Some(ClipsError::Exit(_)))
        || error.is_fatal()
        || matches!(
            error.downcast_ref(),
            Some(o3_script::ScriptError::Output(_))
        )
        || matches!(error.downcast_ref(), Some(o3_rbs::RuleError::Runaway(_)))
}

/// How many arguments a function takes.
#[derive(Clone, Copy, PartialEq)]
pub(crate) struct Arity {
    pub(crate) min: usize,
    pub(crate) max: usize,
}

impl Arity {
    pub(crate) fn accepts(self, count: usize) -> bool {
        (self.min..=self.max).contains(&count)
    }

    #[inline]
    pub(crate) fn check(self, function: &str, found: usize) -> o3_kernel::Result<()> {
        if self.accepts(found) {
            Ok(())
        } else {
            self.refuse(function, found)
        }
    }

    #[cold]
    fn refuse(self, function: &str, found: usize) -> o3_kernel::Result<()> {
        let (bound, count) = match self {
            Self { min, max } if min == max => ("", min),
            Self { min, .. } if found < min => ("at least ", min),
            Self { max, .. } => ("at most ", max),
        };
        let expected = format!(
            "{bound}{count} argument{}",
            if count == 1 { "" } else { "s" }
        );
        Err(ClipsError::Arity {
            function: function.into(),
            expected,
            found,
        }
        .into())
    }
}
