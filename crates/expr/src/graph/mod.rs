//! The graph's nodes, and the passes over them.

mod elementary;
mod polynomial;
mod print;
mod program;
mod split;
mod tape;

pub use polynomial::{Monomial, Reach, expand, sum_of};
pub use print::{AXES, number, print, print_operator};
pub use program::{Combination, Instruction, ONE, Op, Program, Slot, Varies, single};
pub use split::{LinearTerm, Values, is_real, linear_terms};
pub use tape::{Point, Tape, fold};

pub use crate::node::{Kind, MAX_DEPTH, Node, Span, Uses};
pub use crate::operation::Operation;
pub use crate::operator::{Orders, conjugate, from_terms, terms};
pub use crate::value::{as_integer, stays_real};
