//! Why equations have not been solved.

use pseudosym_core::FlowError;

use crate::System;
use crate::unknowns::value_of;

/// Why the equations of a step were not solved, with the unknown that is most at fault.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Failure {
    Singular(usize),
    NotFinite(usize),
    Diverges(usize),
    /// No state near the given one meets the algebraic equations.
    Inconsistent(usize),
}

impl Failure {
    pub(crate) fn explain<R>(self, system: &impl System<R>) -> FlowError {
        let (Self::Singular(unknown)
        | Self::NotFinite(unknown)
        | Self::Diverges(unknown)
        | Self::Inconsistent(unknown)) = self;
        let equation = system.describe(value_of(system, unknown));
        FlowError::Other(match self {
            Self::Singular(_) => format!(
                "{equation} is singular: with the others, it does not determine its unknown"
            ),
            Self::NotFinite(_) => format!(
                "{equation} has no value: it overflows, or the argument of a root or a logarithm is negative"
            ),
            Self::Diverges(_) => format!(
                "Newton's iteration does not converge in {equation}: that is singular or jumps, or the step is too long"
            ),
            Self::Inconsistent(_) => format!(
                "{equation} cannot be met from this state; check that it has a solution, and start nearer to that"
            ),
        })
    }
}
