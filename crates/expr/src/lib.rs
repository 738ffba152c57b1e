//! The one expression graph of pseudosym, from the parser to the kernels.
//!
//! An [`Expr`] is a function of the fields, the position and the time. An [`Operator`] is a linear
//! differential operator with constant coefficients. `pseudosym-pde` makes equations of the two,
//! and `pseudosym-equation` reads both from text.
//!
//! ```
//! use pseudosym_expr::{Expr, Operator};
//!
//! // Allen–Cahn: the growth term moves to the linear part.
//! let u = Expr::<f64>::field(0);
//! let (growth, reaction) = (&u * (1.0 - u.powi(2))).split_growth(0);
//! let dx = Operator::derivative(0);
//! assert_eq!(&dx * &dx + growth, &dx * &dx + 1.0);
//! assert_eq!(reaction.to_string(), "-u0^3");
//! ```

mod arithmetic;
mod error;
mod functions;
pub mod graph;
mod node;
mod operation;
mod operator;
mod special;
mod table;
mod value;

pub use error::ReactionError;
pub use node::Expr;
pub use operator::Operator;
