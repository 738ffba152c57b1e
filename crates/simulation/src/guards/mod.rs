//! What watches a run, for the faults that its steps would pass in silence and for a reason to end it.

pub(crate) mod condition;
mod data;
mod diffusivity;
pub(crate) mod grid;
mod inflow;
mod interface;
pub(crate) mod reference_run;
mod steady;
mod sticking;
mod stiffness;
mod verdict;

pub use interface::{Footprint, Guard, Look, NewGuard, Saved};
use pseudosym_num::Real;

/// Every guard, in the order in which they look. Those that can end a run come first, since the
/// others look closer at its end. The grid is judged only by a state that the step has not spoiled.
pub(crate) fn guards<R: Real>() -> [NewGuard<R>; 9] {
    [
        condition::guard,
        steady::guard,
        inflow::guard,
        sticking::guard,
        stiffness::guard,
        data::guard,
        reference_run::guard,
        diffusivity::guard,
        grid::guard,
    ]
}
