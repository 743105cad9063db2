//! What can keep an image from being written or read.

use std::io;
use std::path::PathBuf;

use crate::Error;

/// Why an image cannot be written or read. It travels as an [`Error`]; see [`Error::downcast_ref`].
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
#[allow(missing_docs, reason = "the message of each variant explains it")]
pub enum ImageError {
    #[error("this is not an O3 image")]
    NotAnImage,
    #[error("the image is cut short: it ends after {found} bytes")]
    Cut { found: usize },
    #[error("the image is damaged: its length or checksum does not agree with its contents")]
    Damaged,
    #[error(
        "the image has format {version}, and this release reads formats up to {newest}; it needs a newer O3"
    )]
    Newer { version: u32, newest: u32 },
    #[error("the image is malformed at byte {offset} of its body: expected {expected}")]
    Malformed {
        offset: usize,
        expected: &'static str,
    },
    #[error("the image needs the feature `{0}`, which this build does not have")]
    NeedsFeature(String),
    /// The names that the functions were [registered](crate::Env::register) under.
    #[error("the image needs Rust functions that are not registered here: `{}`", .0.join("`, `"))]
    Missing(Vec<String>),
    /// The first difference that was found.
    #[error("this host's set-up is not the one that the image was saved with: {0}")]
    OtherSetUp(String),
    #[error("cannot save {place}: {reason}")]
    Unsavable { place: String, reason: String },
    #[error("an image cannot be saved or resumed from inside a procedure, demon or rule")]
    Busy,
    #[error("cannot {verb} {}: {cause}", .path.display())]
    File {
        verb: &'static str,
        path: PathBuf,
        cause: io::Error,
    },
}

impl From<ImageError> for Error {
    fn from(error: ImageError) -> Self {
        Self::other(error)
    }
}
