//! Everything that can go wrong, by what the user should do about it.

use std::path::Path;

/// Why something could not be done. The message names the cause and what would mend it.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The spec, or a file that it reads, is at fault.
    #[error("{0}")]
    Spec(String),
    /// The request does not fit the spec or the results folder.
    #[error("{0}")]
    Usage(String),
    /// The work could not be finished.
    #[error("{0}")]
    Failed(String),
    /// A signal stopped the work, and what was finished is stored.
    #[error("{0}")]
    Interrupted(String),
}

impl Error {
    /// Turns a failure to do something to a file into our error. It is meant for `map_err`.
    pub(crate) fn file<E: std::fmt::Display>(action: &str, path: &Path) -> impl FnOnce(E) -> Self {
        move |cause| Self::Failed(format!("cannot {action} {}: {cause}", path.display()))
    }
}
