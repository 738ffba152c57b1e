//! Why a grid or an equation cannot be built.

use std::ops::Range;

use pseudosym_expr::{Expr, ReactionError};
use pseudosym_language::{self as language, ErrorKind};

/// A grid or an equation that is not well formed. Fields and axes count from 0.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
#[allow(missing_docs, reason = "each message explains its fields")]
pub enum ProblemError {
    /// An interval that is empty, reversed or not finite.
    #[error(
        "an axis must run from a finite start to a larger finite end, but runs from {start:?} to {end:?}"
    )]
    #[non_exhaustive]
    Interval { start: f64, end: f64 },

    /// An axis with too few points for its basis, or too many.
    #[error(
        "an axis whose boundary is `{boundary}` must have from {least} to {limit} points, but has {points}"
    )]
    #[non_exhaustive]
    Points {
        points: usize,
        least: usize,
        limit: usize,
        boundary: &'static str,
    },

    /// A grid with no axis, or more than three.
    #[error("a grid must have 1, 2 or 3 axes, but has {axes}")]
    #[non_exhaustive]
    Dimensions { axes: usize },

    /// A state that no memory could hold.
    #[error("the grid has more points than memory can address")]
    TooLarge,

    /// An equation with no unknown.
    #[error("an equation needs at least one field")]
    NoFields,

    /// A field that is not there.
    #[error("there is no field {index} (from 0): the equation has {fields}")]
    #[non_exhaustive]
    UnknownField { index: usize, fields: usize },

    /// An axis that is not there.
    #[error("there is no axis {axis} (from 0): the grid has {axes}")]
    #[non_exhaustive]
    UnknownAxis { axis: usize, axes: usize },

    /// A derivative that would turn cosines into sines.
    #[error(
        "field {field} has a derivative of odd order along axis {axis} (both from 0), which needs a periodic boundary"
    )]
    #[non_exhaustive]
    OddDerivative { field: usize, axis: usize },

    /// A real field whose linear part is not real.
    #[error(
        "field {field} (from 0) is real, but its linear part has a complex coefficient; make the field complex"
    )]
    #[non_exhaustive]
    ComplexOperator { field: usize },

    /// A linear part that overflows, or holds a NaN.
    #[error("the linear part of field {field} (from 0) is not finite on this grid")]
    #[non_exhaustive]
    NotFinite { field: usize },

    /// A term that cannot be evaluated.
    #[error("in the equation of field {field} (from 0), {cause}; {remedy}")]
    #[non_exhaustive]
    Term {
        field: usize,
        cause: &'static str,
        remedy: &'static str,
        /// If it was read from text, its bytes in the field's equation or else in a `definition`.
        span: Range<usize>,
        definition: Option<String>,
    },

    /// Conditions that do not suit a field's equation. `end` is 0 for the lower and 1 for the upper,
    /// if one of them is at fault.
    #[error("along axis {axis} of field {field} (both from 0), {fault}")]
    #[non_exhaustive]
    Wall {
        field: usize,
        axis: usize,
        end: Option<usize>,
        fault: WallFault,
    },

    /// Walls in a system for a splitting method.
    #[error("a splitting method loses its order between walls; use an exponential method")]
    SplitWalls,

    /// Conditions, or derivatives between walls, that L cannot hold.
    #[error(
        "field {field} (from 0) needs an implicit method, for its conditions or its derivatives along axis {axis}"
    )]
    #[non_exhaustive]
    NeedsImplicit { field: usize, axis: usize },

    /// A grid that an implicit method does not take.
    #[error("an implicit method {reason}")]
    #[non_exhaustive]
    NotImplicit { reason: &'static str },

    /// A system that cannot do without projection.
    #[error(
        "projection can be switched off only where all fields are complex, and no equation has `conj`, `abs2`, `re` or `im`"
    )]
    NeedsProjection,

    /// A state of the wrong length.
    #[error("the equation has {expected} values, but the state has {found}")]
    #[non_exhaustive]
    Shape { expected: usize, found: usize },

    /// A view that skips or reverses values.
    #[error("the state must lie contiguously in memory")]
    Strided,

    /// A reaction that does not fit the fields or the grid.
    #[error(transparent)]
    Reaction(#[from] ReactionError),
}

/// What is wrong with the conditions of a field along an axis.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
#[allow(missing_docs, reason = "each has its message")]
pub enum WallFault {
    #[error("a condition is missing")]
    Missing,
    #[error("there are more conditions than the derivatives can hold")]
    Surplus,
    #[error("the field flows out at this end, so it takes no condition there")]
    Outflow,
    #[error("the centre of a disc or a ball takes no condition but a zero slope")]
    Centre,
    #[error("the conditions are singular: they do not fix the field at the walls")]
    Singular,
    #[error("its derivatives take {needed} condition{}, and it has {given}", if *.needed == 1 { "" } else { "s" })]
    #[non_exhaustive]
    Count { needed: u32, given: u32 },
    #[error("a condition repeats or contradicts the others, or leaves the field open")]
    Dependent,
    #[error("the axis has no walls")]
    NoWalls,
    #[error(
        "the data of a linear condition depend on a field, or a condition is complex for a real field"
    )]
    Data,
}

impl ProblemError {
    pub(crate) fn term<R>(
        field: usize,
        expr: &Expr<R>,
        cause: &'static str,
        remedy: &'static str,
    ) -> Self {
        let definition = expr.definition.as_deref().map(String::from);
        Self::Term {
            field,
            cause,
            remedy,
            span: expr.span.clone(),
            definition,
        }
    }

    pub(crate) fn order<R>(field: usize, expr: &Expr<R>) -> Self {
        Self::term(
            field,
            expr,
            "this derivative is beyond the limit of order 16",
            "lower its order",
        )
    }
}

/// A refusal, at its place in the text if it has one.
impl From<ProblemError> for language::Error {
    fn from(error: ProblemError) -> Self {
        let placeless = |kind, message: &str, remedy| Self::new(kind, &(0..0), message, remedy);
        match error {
            ProblemError::Term {
                cause,
                remedy,
                span,
                definition,
                ..
            } => Self::new(ErrorKind::Unsplittable, &span, cause, remedy)
                .in_definition(definition.as_deref()),
            ProblemError::NotFinite { .. } => placeless(
                ErrorKind::System,
                "the linear part is not finite on this grid",
                "rescale the problem",
            ),
            ProblemError::SplitWalls => placeless(
                ErrorKind::Walls,
                "a splitting method loses its order between walls",
                "use the exponential method `adams`",
            ),
            ProblemError::NotImplicit { .. } => placeless(
                ErrorKind::System,
                &error.to_string(),
                "run it without mpirun and without `dealias`, or keep to what `adams` takes",
            ),
            other => placeless(
                ErrorKind::System,
                &other.to_string(),
                "change the equations",
            ),
        }
    }
}
