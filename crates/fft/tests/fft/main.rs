//! The transforms, as a user calls them.

mod definition;
mod misuse;
mod resources;
mod transforms;

use pseudosym_fft::{Basis, Complex, DoubleDouble, Filter, Plan, Real, Scalar, Scratch};
