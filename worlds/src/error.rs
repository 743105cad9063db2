//! What can go wrong with worlds, beyond what can go wrong in the kernel.

use o3_kernel::Error;

use crate::Clash;

/// A fault in the use of worlds. It travels as an [`Error`]; see [`Error::downcast_ref`].
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
#[allow(missing_docs, reason = "the message of each variant explains it")]
pub enum WorldError {
    #[error("the worlds clash{}", listed(.0))]
    Clashes(Vec<Clash>),
    #[error("the root world has no superworld to commit to")]
    CommitOfRoot,
    #[error(
        "a merge cannot keep an object that one of its worlds has deleted; commit them instead"
    )]
    MergeKeepsDeleted,
    #[error(
        "labels have grown past the budget of {limit} sets of assumptions; nothing has been recorded"
    )]
    TooManyLabels { limit: usize },
    #[error("there are more than {limit} candidates for a diagnosis")]
    TooManyDiagnoses { limit: usize },
    #[error("the search has opened {limit} worlds, which is its budget")]
    SearchTooLong { limit: usize },
}

fn listed(clashes: &[Clash]) -> String {
    const SHOWN: usize = 10;
    let lines: String = clashes
        .iter()
        .take(SHOWN)
        .map(|clash| format!("\n  {clash}"))
        .collect();
    match clashes.len().checked_sub(SHOWN) {
        Some(more @ 1..) => format!("{lines}\n  and {more} more"),
        _ => lines,
    }
}

impl From<WorldError> for Error {
    fn from(error: WorldError) -> Self {
        Self::other(error)
    }
}
