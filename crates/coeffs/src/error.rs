//! What can be wrong with a request for coefficients.

use std::ops::RangeInclusive;

use crate::{Complex, Symmetry};

/// Coefficients that do not exist, or a table that is not what it claims.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
#[allow(missing_docs, reason = "each message explains its fields")]
pub enum Error {
    /// An order outside the range of a formula or a family.
    #[error("order {order} is not available: {what} takes {}orders from {} to {}", if *.even {"even "} else {""}, .allowed.start(), .allowed.end())]
    #[non_exhaustive]
    OrderOutOfRange {
        what: &'static str,
        order: u32,
        allowed: RangeInclusive<u32>,
        even: bool,
    },

    /// A branch of γ that does not exist.
    #[error("γ for order {order} has the branches {} to {}, not {branch}", .allowed.start(), .allowed.end())]
    #[non_exhaustive]
    NoSuchBranch {
        order: u32,
        branch: i32,
        allowed: RangeInclusive<i32>,
    },

    /// A name that no table has.
    #[error("no table is called `{name}`; `Table::names` lists them")]
    #[non_exhaustive]
    UnknownTable { name: String },

    /// A coefficient that is infinite or NaN.
    #[error("coefficient {index} (from 0) is not finite")]
    #[non_exhaustive]
    NotFinite { index: usize },

    /// Weights that do not add up to a whole step.
    #[error(
        "the {what} add up to {sum}, which misses 1 by {miss:.1e}; give them in every digit of the working precision"
    )]
    #[non_exhaustive]
    WrongSum {
        what: &'static str,
        sum: Complex<f64>,
        miss: f64,
    },

    /// A table without the symmetry that it claims.
    #[error(
        "the table is not {claimed}: coefficient {index} (from 0) does not match its mirror image"
    )]
    #[non_exhaustive]
    WrongSymmetry { claimed: Symmetry, index: usize },

    /// A table that fails an order condition.
    #[error("the table claims order {claimed} but has order {found}: the next conditions are missed by {residual:.1e} of their size{}", if *.residual < 1e-7 {", so the coefficients may need more digits"} else {""})]
    #[non_exhaustive]
    WrongOrder {
        claimed: u32,
        found: u32,
        residual: f64,
    },
}

/// Checks an order against a range, whose members must be even if `even` is set.
pub(crate) fn check_order(
    what: &'static str,
    order: u32,
    allowed: RangeInclusive<u32>,
    even: bool,
) -> Result<(), Error> {
    if allowed.contains(&order) && (!even || order.is_multiple_of(2)) {
        Ok(())
    } else {
        Err(Error::OrderOutOfRange {
            what,
            order,
            allowed,
            even,
        })
    }
}
