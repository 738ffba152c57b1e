//! The symmetries that a table can have.

use std::fmt;

/// How a [`Table`](crate::Table) reads backwards.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Symmetry {
    /// The table reads the same backwards, so the method is symmetric in time.
    Palindromic,
    /// The table reads backwards as its complex conjugate.
    Conjugate,
    /// The table is neither palindromic nor conjugate.
    Asymmetric,
}

impl fmt::Display for Symmetry {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Palindromic => "palindromic",
            Self::Conjugate => "symmetric-conjugate",
            Self::Asymmetric => "asymmetric",
        })
    }
}
