//! The language in which equations are typed. It knows no grid.
//!
//! ```text
//! text ─ parse ─▶ Formula ─ resolve ─▶ graph with symbols ─ bind ─▶ graph with numbers
//! ```
//!
//! A [`Formula`] is parsed text, and a [`Scope`] holds the parameters and definitions that it may name.
//!
//! ```
//! use pseudosym_language::Scope;
//!
//! let mut scope = Scope::<f64>::new();
//! scope.define("a", 3.0)?;
//! assert_eq!(scope.constant(&"sqrt(a^2 + 16)".parse()?)?, 5.0.into());
//! # Ok::<(), pseudosym_language::Error>(())
//! ```
//!
//! The manual's page `problem-files.md` gives the language in full. `pseudosym-equation` makes
//! systems of it.
//!
//! # Unstable
//!
//! The other items may change in any release. A [`Resolver`] checks the names in a formula, and leaves
//! each parameter as a symbol. A [`Binder`] gives the symbols their values, and asks a [`Domain`] for
//! whatever depends on the points.

mod bind;
mod error;
pub mod law;
mod names;
pub mod norm;
mod resolve;
mod scope;
mod text;

pub use bind::{Binder, Conditions, Domain, Reducer, Reduction, Walls, first_reduction};
pub use error::{Error, ErrorKind, needs_reals, require_finite_constants, require_no_wavenumber};
pub use resolve::{Resolver, Symbols};
pub use scope::{Norm, Scope};
pub use text::condition::Condition;
pub use text::formula::Formula;
pub use text::lexer::{canonical_name, is_same_name};
