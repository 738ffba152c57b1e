//! Why a reaction cannot be built.

/// A rate that does not fit its fields or its grid.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
#[allow(missing_docs, reason = "each message explains its fields")]
pub enum ReactionError {
    /// A reference to a field that is not there.
    #[error("a reaction refers to field {index} (from 0), but there are {fields} fields")]
    #[non_exhaustive]
    UnknownField { index: usize, fields: usize },

    /// A table made for another grid.
    #[error("a table has {found} values, but the grid has {expected} points")]
    #[non_exhaustive]
    TableLength { expected: usize, found: usize },

    /// An infinity or a NaN among the constants or tables.
    #[error("a constant or a table in a reaction is not finite")]
    NotFinite,

    /// A real field whose rate is not plainly real.
    #[error(
        "field {field} (from 0) is real, but its reaction can be complex; make the field complex, or take the real part"
    )]
    #[non_exhaustive]
    ComplexRate { field: usize },

    /// An expression past the limit of nesting.
    #[error("a reaction is nested more than {limit} operations deep")]
    #[non_exhaustive]
    TooDeep { limit: usize },

    /// A special function, whose Taylor series has no recurrence here.
    #[error(
        "`{function}` cannot be expanded in a series; use an exponential or an implicit method"
    )]
    #[non_exhaustive]
    NoSeries { function: &'static str },
}
