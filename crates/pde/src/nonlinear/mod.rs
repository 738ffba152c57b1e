//! The evaluation of N, from the modes of the fields to the modes of their rates.
//!
//! Each distinct sum of derivatives is transformed to the grid once, and the pointwise terms under
//! one operator are added there before they are transformed back.

mod evaluator;
mod mirror;
mod padding;
mod planner;
mod slices;
mod stages;
mod sums;
mod tasks;
#[cfg(test)]
mod tests;

use pseudosym_expr::graph::{Values, complex_part};

pub(crate) use evaluator::Evaluator;
pub(crate) use padding::{Padding, interpolate, interpolation_between_walls};
pub(crate) use planner::Reading;
pub(crate) use tasks::Nonlinearity;

use crate::{Field, ProblemError, Real};

/// Refuses a complex term in the reaction of a real field.
pub(crate) fn check_real<R: Real>(fields: &[Field<R>]) -> Result<(), ProblemError> {
    let values: Vec<_> = fields.iter().map(|field| field.values).collect();
    let real = fields
        .iter()
        .enumerate()
        .filter(|(_, field)| field.values == Values::Real);
    for (index, field) in real {
        if let Some(part) = complex_part(&field.reaction, &values) {
            return Err(ProblemError::term(
                index,
                &part,
                "this is complex, but the field is real",
                "make the field complex, or take the real part",
            ));
        }
    }
    Ok(())
}
