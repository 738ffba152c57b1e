//! Why a method cannot be made.

/// Formulas that are no ODE, or a number of stages that no method has.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum SystemError {
    /// A term that needs a grid.
    #[error("`{0}` is not a function of the time and the fields alone")]
    NotOrdinary(String),
    /// The index of a field that has no equation.
    #[error("there is no field {0}")]
    NoSuchField(usize),
    /// The index of a real field whose rate can be complex.
    #[error("the field {0} is real, but its rate can be complex")]
    ComplexRate(usize),
    /// An even number of stages, or more than [`MAX_STAGES`](crate::MAX_STAGES).
    #[error("a Radau method has an odd number of stages up to {limit}, and not {0}", limit = crate::MAX_STAGES)]
    Stages(usize),
}
