//! What can be wrong between a struct and its kind.

use crate::{Error, Symbol, Value};

/// A fault with typed facts. It travels as an [`Error`]; see [`Error::downcast_ref`].
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
#[allow(missing_docs, reason = "the message of each variant explains it")]
pub enum TypedError {
    #[error("the field `{field}` does not fit the slot of `{kind}`, which takes {takes}")]
    #[non_exhaustive]
    Mismatch {
        kind: Symbol,
        field: &'static str,
        takes: String,
    },
    #[error("`{0}` is a CLIPS class, and a struct stands only for a kind or a template")]
    Class(Symbol),
    #[error("there is another `{kind}` with the key {}", .key.brief())]
    #[non_exhaustive]
    KeyTaken { kind: Symbol, key: Value },
    #[error("the field `{0}` is a key, and cannot change; remove the fact and insert another")]
    KeyChanged(&'static str),
    #[error("the integer {0} is too large for a value")]
    TooLarge(u64),
    #[error("{} is not valid", .0.brief())]
    Invalid(Value),
}

impl From<TypedError> for Error {
    fn from(error: TypedError) -> Self {
        Self::other(error)
    }
}
