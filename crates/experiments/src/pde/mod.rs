//! The paper's two partial differential equations.

mod convergence;
pub(crate) mod fisher;
pub(crate) mod ginzburg_landau;
