//! What can refuse a problem, or stop a run.

use std::path::PathBuf;

use pseudosym_core::{Communicator, FlowError};
use pseudosym_problem::FileFault;
use pseudosym_store::{bytes, short};

/// Why a problem was refused, or a run stopped. Each message names the cause and a remedy.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
#[allow(missing_docs, reason = "each message explains its fields")]
pub enum Error {
    /// A fault at a place in the problem file, or in an override.
    #[error("{0}")]
    Problem(Box<FileFault>),

    /// A request that cannot be met, and has no one place in the problem file.
    #[error("{message}; {remedy}")]
    #[non_exhaustive]
    Request { message: String, remedy: String },

    /// A solution that reaches infinity.
    #[error(
        "the solution blows up at about t = {}, as computed; end the run sooner or, if it should \
         stay bounded, use `precision = \"dd\"` in case round-off grew from an unstable state; a \
         PDE may also need more points",
        short(*.time)
    )]
    #[non_exhaustive]
    BlowUp { time: f64 },

    /// A divisor of an ODE that falls to zero, as the distance of two bodies may.
    #[error(
        "there is a collision at about t = {}: `{distance}` falls to zero, and the equations divide by it; end the run \
         sooner, as with an event, or add a small constant to it",
        short(*.time)
    )]
    #[non_exhaustive]
    Collision { time: f64, distance: String },

    /// A fixed step that fails where shorter ones would not.
    #[error(
        "the step {} is too long, and fails after t = {}; try `time.step = {suggestion:.0e}`, or \
         `time.tolerance`",
        short(*.step), short(*.time)
    )]
    #[non_exhaustive]
    StepTooLong {
        time: f64,
        step: f64,
        suggestion: f64,
    },

    /// A run that cannot go on although its solution may well be bounded.
    #[error("the run cannot go on after t = {}: {cause}", short(*.time))]
    #[non_exhaustive]
    Unresolved { time: f64, cause: String },

    /// A run that has reached its end, and is off by a tenth or more, or lacks the digits that were asked for.
    #[error("{cause}\nTo take it as it is, set `time.accept_inaccurate = true`")]
    #[non_exhaustive]
    Inaccurate { cause: String },

    /// A method that is unknown or unstable, or a step that failed for another reason.
    #[error(transparent)]
    Solver(pseudosym_core::Error),

    /// A grid too large for the machine. `available` is `None` for a limit on this process.
    #[error(
        "the grid needs at least {} of memory, {}; use fewer points, f64 precision, a method \
         without branches such as `bccm6`, or more machines under MPI",
        bytes(*.needed),
        match .available {
            Some(free) => format!("but {} is available", bytes(*free)),
            None => "more than this process may have".into(),
        }
    )]
    #[non_exhaustive]
    Memory { needed: u64, available: Option<u64> },

    /// A file that could not be read or written, or a checkpoint that does not fit.
    #[error(transparent)]
    Store(pseudosym_store::Error),

    /// The stop flag was raised.
    #[error("interrupted")]
    Interrupted,

    /// A run that began and did not reach its end. `folder` holds what it computed up to `time`.
    #[error("{cause}\nThe results up to t = {} are in {}{}", short(*.time), .folder.display(), match .cause.is_failed_step() {
        true => "",
        false => "; add --resume to go on",
    })]
    #[non_exhaustive]
    Stopped {
        cause: Box<Error>,
        time: f64,
        folder: PathBuf,
    },
}

impl From<pseudosym_core::Error> for Error {
    fn from(error: pseudosym_core::Error) -> Self {
        match error {
            pseudosym_core::Error::Flow {
                time,
                cause: FlowError::BlowUp { within, .. },
                ..
            } => Self::BlowUp {
                time: time + within,
            },
            pseudosym_core::Error::Flow {
                cause: FlowError::Interrupted,
                ..
            } => Self::Interrupted,
            other => Self::Solver(other),
        }
    }
}

impl From<pseudosym_store::Error> for Error {
    fn from(error: pseudosym_store::Error) -> Self {
        match error {
            pseudosym_store::Error::Interrupted => Self::Interrupted,
            pseudosym_store::Error::Request { message, remedy } => {
                Self::Request { message, remedy }
            }
            other => Self::Store(other),
        }
    }
}

impl From<pseudosym_problem::Error> for Error {
    fn from(error: pseudosym_problem::Error) -> Self {
        match error {
            pseudosym_problem::Error::Fault(fault) => Self::Problem(fault),
            pseudosym_problem::Error::Other(error) => error.into(),
        }
    }
}

impl Error {
    /// What stopped the run if this is [`Error::Stopped`], and otherwise the error itself.
    pub fn root_cause(&self) -> &Self {
        match self {
            Self::Stopped { cause, .. } => cause,
            other => other,
        }
    }

    /// The same error, where the clock that it was read from started at `origin`.
    pub(crate) fn delayed(mut self, origin: f64) -> Self {
        use pseudosym_core::Error::{Flow, StepUnderflow, ToleranceBelowRoundOff};
        if let Self::BlowUp { time }
        | Self::Collision { time, .. }
        | Self::StepTooLong { time, .. }
        | Self::Unresolved { time, .. }
        | Self::Solver(
            Flow { time, .. } | StepUnderflow { time, .. } | ToleranceBelowRoundOff { time, .. },
        ) = &mut self
        {
            *time += origin;
        }
        self
    }

    /// Whether the steps themselves cannot go on. After a switch in time, the equation can be at fault.
    pub(crate) fn is_failed_step(&self) -> bool {
        matches!(
            self,
            Self::BlowUp { .. }
                | Self::Collision { .. }
                | Self::StepTooLong { .. }
                | Self::Unresolved { .. }
                | Self::Inaccurate { .. }
                | Self::Solver(_)
                | Self::Problem(_)
        )
    }

    /// Gives every rank the first error that any has met, which must be no failed step.
    pub(crate) fn settle<T>(comm: &Communicator, outcome: Result<T, Self>) -> Result<T, Self> {
        let elsewhere =
            |texts: &[&str]| Self::Store(pseudosym_store::Error::Elsewhere(texts.concat()));
        comm.settle(outcome, |error| vec![error.to_string()], elsewhere)
    }

    /// A request that cannot be met.
    ///
    /// **Unstable.**
    pub fn request(message: impl Into<String>, remedy: impl Into<String>) -> Self {
        Self::Request {
            message: message.into(),
            remedy: remedy.into(),
        }
    }
}
