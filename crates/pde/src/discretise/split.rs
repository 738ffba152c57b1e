//! The terms of a rate that are linear in its own field, with constant coefficients.

use pseudosym_expr::graph::{Linearity, Values, terms};
use pseudosym_language::{Error, ErrorKind, require_finite_constants};
use pseudosym_num::ComplexFloat;

use super::field::Field;
use crate::{Expr, Grid, Operator, Real};

/// The rate of one field, and the same as `linear`·u + `reaction`.
#[derive(Clone, Debug)]
pub struct Split<R> {
    /// The whole, as it was written.
    pub rate: Expr<R>,
    /// The field's own even derivatives with constant coefficients, any others along periodic axes,
    /// and its constant growth unless the reaction is logistic.
    pub linear: Operator<R>,
    /// The rest.
    pub reaction: Expr<R>,
}

impl<R: Real> Split<R> {
    /// Splits the `rate` of the field `own`.
    ///
    /// # Errors
    /// A derivative of too high an order, or a coefficient that is not finite.
    pub fn new(grid: &Grid<R>, rate: Expr<R>, own: usize) -> Result<Self, Error> {
        if grid.dimensions() == 0 {
            // The methods for an ODE take its rates whole.
            return Ok(Self {
                linear: Operator::default(),
                reaction: rate.clone(),
                rate,
            });
        }
        let bounded = grid.axes().iter().map(|axis| !axis.is_periodic());
        let mut linearity = Linearity::new(bounded.collect());
        require_finite_constants(&rate)?;
        let (mut linear, reaction) = linearity
            .split(&rate, own, |field| field == own, true)
            .map_err(|expr| {
                let message = format!(
                    "this derivative is beyond the limit of order {}",
                    Linearity::<R>::MAX_ORDER
                );
                Error::at(ErrorKind::Limit, &expr, message, "lower its order")
            })?;
        let linear = linear.remove(&own).unwrap_or_default();
        if !terms(&linear).values().all(|value| value.is_finite())
            || require_finite_constants(&reaction).is_err()
        {
            let remedy = "look for an overflow or a division by zero";
            return Err(Error::at(
                ErrorKind::Value,
                &rate,
                "a coefficient is not finite",
                remedy,
            ));
        }
        Ok(Self {
            rate,
            linear,
            reaction,
        })
    }

    /// What is to be tabulated on this grid. Where a derivative is a matrix, the tables decide what L
    /// can hold, so that is the whole rate.
    pub fn unsolved(&self, grid: &Grid<R>) -> &Expr<R> {
        if grid.is_diagonal() {
            &self.reaction
        } else {
            &self.rate
        }
    }

    /// The field that has these `values`, given [that part](Self::unsolved) with its tables.
    pub fn field(&self, grid: &Grid<R>, values: Values, tabulated: Expr<R>) -> Field<R> {
        let linear = grid.is_diagonal().then(|| self.linear.clone());
        Field {
            values,
            ..Field::real(linear.unwrap_or_default(), tabulated)
        }
    }
}
