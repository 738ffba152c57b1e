//! Why a method cannot be made.

/// Formulas that have no Taylor series, or an order out of range.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum OdeError {
    /// A term that is not an analytic function of the time and the fields.
    #[error(
        "`{0}` has no Taylor series, since it is not an analytic function of the time and the fields"
    )]
    NotAnalytic(String),
    /// A rate that does not fit the fields.
    #[error(transparent)]
    Rate(#[from] pseudosym_expr::ReactionError),
    /// An order below 1, or above [`MAX_ORDER`](crate::MAX_ORDER).
    #[error("the order of a Taylor method runs from 1 to {limit}, but is {0}", limit = crate::MAX_ORDER)]
    Order(u32),
}
