//! What can go wrong in a script, beyond what can go wrong in the kernel.

use std::io;

use o3_kernel::{Error, Location, Symbol};

/// A fault in a script. It travels as an [`Error`], which has its location; see [`Error::downcast_ref`].
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
#[allow(missing_docs, reason = "the message of each variant explains it")]
pub enum ScriptError {
    /// The text cannot be read, or a form is not written as it must be.
    #[error("syntax error: {0}")]
    Syntax(String),
    #[error("the program has more than {limit} {what}")]
    TooLarge { what: &'static str, limit: usize },
    #[error("`{0}` is not defined")]
    Undefined(Symbol),
    #[error("the recursion is too deep: its calls hold more than {limit} values")]
    StackOverflow { limit: usize },
    #[error("the result does not fit in an integer")]
    Overflow,
    #[error("division by zero")]
    DivisionByZero,
    #[error("index {index} is out of range for a length of {length}")]
    OutOfRange { index: usize, length: usize },
    #[error("`{procedure}` needs {what}")]
    Missing {
        procedure: &'static str,
        what: &'static str,
    },
    #[error("`{kind}` has no method `{name}`")]
    NoMethod { kind: Symbol, name: Symbol },

    #[error("cannot include `{path}`: {cause}")]
    Include { path: String, cause: io::Error },
    /// Printing failed. No `guard` catches this.
    #[error("cannot write the output: {0}")]
    Output(io::Error),
}

impl From<ScriptError> for Error {
    #[cold]
    fn from(error: ScriptError) -> Self {
        Self::other(error)
    }
}

pub(crate) fn syntax(message: impl Into<String>, at: &Location) -> Error {
    Error::from(ScriptError::Syntax(message.into())).at(at.clone())
}

pub(crate) fn too_large(what: &'static str, limit: usize, at: &Location) -> Error {
    Error::from(ScriptError::TooLarge { what, limit }).at(at.clone())
}
