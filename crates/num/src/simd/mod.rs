//! Vectors of numbers, for kernels that are written once and run at every instruction level.
//!
//! [`Lanes`] is a machine vector of `f64`. A [`Pack`] is a vector of a working precision: the
//! lanes themselves, or a [`Wide`] pair of them. [`Cx`] is a complex pack. A kernel is a
//! function generic over the pack, declared with [`kernel!`](crate::kernel).
//!
//! Everything that a kernel calls must be `#[inline(always)]`, closures included: code that is
//! not inlined is compiled without the vector instructions. The arithmetic here is inlined only
//! if it is optimised; `build.rs` says why.
//!
//! **Unstable.** The pseudosym crates share this module, and it may change in any release.

mod aligned;
mod complex;
mod dispatch;
mod elementary;
mod function;
pub mod inverse;
mod lanes;
mod pack;
mod prefetch;
pub mod series;

pub use aligned::Aligned;
pub use complex::{Cx, position};
pub use dispatch::{Kernel, Level, Packed};
pub use function::{Function, apply};
pub use lanes::{Lanes, MAX_WIDTH};
pub use pack::{Pack, Token, Wide};
pub use prefetch::{prefetch, prefetch_near};
