//! Dense linear algebra in 16 and 32 digits.
//!
//! **Unstable.** The pseudosym crates share this one, and it may change in any release.
//!
//! | Job | Item |
//! |---|---|
//! | The product of a matrix with every line of an array | [`Dense`] |
//! | The eigenvectors of a real or complex symmetric pencil, to 32 digits | [`eigenvectors`] |
//! | The eigenvalues of any matrix, to 16 digits | [`eigenvalues`] |
//! | The solution of a linear system | [`Lu`], [`BandLu`] |
//! | The exponential of a matrix | [`expm1`] |
//!
//! ```
//! use pseudosym_linalg::ndarray::array;
//!
//! let quarter_turn = array![[0.0, -1.0], [1.0, 0.0]] * std::f64::consts::FRAC_PI_2;
//! assert!((pseudosym_linalg::expm1(&quarter_turn)[[1, 0]] - 1.0).abs() < 1e-15);
//! ```

mod band;
mod dense;
mod exponential;
mod lu;
mod patches;
mod pencil;
mod qr;

pub use band::BandLu;
pub use dense::{Dense, Folds, Matrix, Panels, is_real, product, widened};
pub use exponential::expm1;
pub use lu::Lu;
pub use ndarray;
pub use patches::Patches;
pub use pencil::eigenvectors;
pub use qr::eigenvalues;
