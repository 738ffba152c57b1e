//! Why an experiment could not be finished.

use std::io;
use std::path::PathBuf;

/// Why an experiment could not be finished. A claim that fails is a result, not an error.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// A name that no experiment has.
    #[error("no experiment is called `{name}`; choose from {}", crate::Experiment::ALL.map(crate::Experiment::name).join(", "))]
    #[non_exhaustive]
    UnknownExperiment {
        /// The name asked for.
        name: String,
    },
    /// A method could not be built, or a run stopped.
    #[error(transparent)]
    Solver(#[from] pseudosym_core::Error),
    /// An equation could not be set up.
    #[error(transparent)]
    Equation(#[from] pseudosym_pde::ProblemError),
    /// An exponential method could not be built.
    #[error(transparent)]
    Exponential(#[from] pseudosym_pde::exponential::Error),
    /// A figure could not be drawn.
    #[error(transparent)]
    Plot(#[from] pseudosym_plot::Error),
    /// One of the many runs of an experiment failed.
    #[error("{name}: {cause}")]
    #[non_exhaustive]
    Run {
        /// The problem, method and steps.
        name: String,
        /// What went wrong.
        cause: Box<Error>,
    },
    /// A file or folder could not be read or written.
    #[error("cannot use {}: {cause}", path.display())]
    #[non_exhaustive]
    File {
        /// The file or folder.
        path: PathBuf,
        /// The operating system's reason.
        cause: io::Error,
    },
}

impl Error {
    pub(crate) fn file(path: impl Into<PathBuf>) -> impl FnOnce(io::Error) -> Self {
        let path = path.into();
        |cause| Self::File { path, cause }
    }
}
