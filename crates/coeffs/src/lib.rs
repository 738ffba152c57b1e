//! Coefficients of splitting and composition methods, in the working precision.
//!
//! - [`gamma`], [`triple_jump`] and [`complex_triple_jump`] are the step fractions that raise
//!   the order of a method.
//! - A [`Table`] is a whole method: a published one, a member of a family, or your own. Every
//!   table is checked against its order conditions when it is built.
//! - [`Table::from_digits`] finds the order of a table that has only a few digits, and polishes it to 32.
//! - [`Orders`] does the arithmetic of order, pseudo-symmetry and pseudo-symplecticity.
//! - [`largest_argument`] and [`recursion_argument`] say how far steps leave the real axis.
//!
//! Nothing here takes a step; `pseudosym-core` does. Coefficients are listed in the order in
//! which they act, and arguments are in radians. "The paper" is Casas, Chartier,
//! Escorihuela-Tomàs and Zhang, *Compositions of pseudo-symmetric integrators with complex
//! coefficients for the numerical integration of differential equations*.
//!
//! ```
//! use pseudosym_coeffs::{Degree, DoubleDouble, Orders, Table, gamma};
//!
//! // Steps of γτ and γ̄τ raise order 2 to 3, and projection on the real axis to 4.
//! let g = gamma::<DoubleDouble>(2)?;
//! assert_eq!(format!("{:.30}", g.im), "0.288675134594812882254574390251");
//! let raised = Orders::symmetric(2).after_projected_double_jump();
//! assert_eq!((raised.order(), raised.pseudo_symmetry()), (4, Degree::UpTo(7)));
//!
//! let table = Table::<f64>::named("bccm6")?;
//! assert!(table.coefficients().iter().all(|weight| weight.re > 0.0));
//! # Ok::<(), pseudosym_coeffs::Error>(())
//! ```
//!
//! # A table as text
//!
//! A table in double-double also parses from text, with each number as a [`Printed`] one. The keys are
//! `name`, `source`, `form`, `order` and `half`, which is the symmetry that gives the second half. The
//! word `rest` stands for the weight that brings a sum to 1.
//!
//! ```
//! use pseudosym_coeffs::{DoubleDouble, Table};
//!
//! let table: Table<DoubleDouble> = "
//!     half = symmetric
//!     a1 = 0.6756035959798288D0   b1 = 1.3512071919596576D0
//!     a2 = rest                   b2 = rest"
//!     .parse()?;
//! assert_eq!((table.coefficients().len(), table.orders().order()), (7, 4));
//! # Ok::<(), pseudosym_coeffs::Error>(())
//! ```
//!
//! # References
//!
#![doc = include_str!("references.md")]

mod argument;
mod error;
mod jump;
mod least_squares;
mod orders;
mod probe;
mod symmetry;
mod table;
pub mod words;

pub use argument::{has_positive_real_parts, largest_argument, recursion_argument};
pub use error::{Error, Slip};
pub use jump::{complex_triple_jump, gamma, gamma_branch, gamma_branches, triple_jump};
pub use orders::{Degree, Orders};
pub use pseudosym_num::{Complex, DoubleDouble, Float, FloatConst, ParseRealError, Real, Scalar};
pub use symmetry::Symmetry;
pub use table::{Family, Form, Printed, Table, TableBuilder};

/// **Unstable.** What the other crates of pseudosym share with this one. It may change in any release.
pub mod unstable {
    pub use crate::least_squares::damped_step;
    pub use crate::probe::Probe;
    pub use crate::table::nesting::recognise;
    pub use crate::table::recognition::Recognised;
    pub use crate::table::unknowns::{Origin, Unknowns};
}

/// The highest order that a coefficient or a table may be asked for.
pub const MAX_ORDER: u32 = 1000;
