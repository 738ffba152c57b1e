//! The graph's nodes, and the passes over them.
//!
//! **Unstable.** The pseudosym crates share this module, and it may change in any release.

mod calculus;
mod elementary;
mod evaluator;
mod features;
mod growth;
mod interval;
mod linear;
mod linearised;
mod lines;
mod magnitude;
mod narrow;
mod overflow;
mod pace;
mod parts;
mod polynomial;
mod print;
mod products;
mod program;
mod pulses;
mod realness;
mod restriction;
mod routine;
mod separation;
mod signals;
mod switches;
mod tangent;
mod tape;

pub use calculus::{degree, differentiate, differentiate_in_time};
pub use evaluator::Evaluator;
pub use features::Features;
pub use interval::Interval;
pub use linear::{LinearTerm, Linearity, applied};
pub use linearised::{LocalTerm, linearised, local_terms};
pub use lines::Lines;
pub use magnitude::Magnitude;
pub use narrow::narrowed;
pub use overflow::without_overflow;
pub use pace::paced;
pub use parts::{Parts, Roots, scaled_parts, sum_of_parts};
pub use polynomial::{Monomial, Reach, expand, sum_of};
pub use print::{AXES, number, print, print_operand};
pub use program::{Combination, Instruction, ONE, Op, Program, Slot, Varies, single};
pub use pulses::Pulses;
pub use realness::{Values, complex_part, complex_parts, continued, is_real};
pub use restriction::restricted;
pub use routine::{BLOCK, Inputs, Registers, Routine};
pub use separation::{factors, has_edges, only_axis, varying_axes};
pub use signals::TIME;
pub use switches::{Switches, frozen, is_uniform, switch};
pub use tangent::{gradient, tangents};
pub use tape::{
    PerOperand, Point, Tape, at_point, at_time, fields_in, fold, rewrite, shifted, try_fold,
};

pub use crate::node::{Constraint, Kind, MAX_DEPTH, Multiplier, Node, Span, Uses, Wall};
pub use crate::operation::{Operation, Special};
pub use crate::operator::{
    Factor, Orders, conjugate, filtered, from_terms, laplacian, multiplier, order, terms,
};
pub use crate::table::{Facts, Table};
pub use crate::value::{as_integer, noise, stays_real};
