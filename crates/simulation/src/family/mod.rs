//! The families of methods, and the choice among them.

mod admission;
mod catalogue;
mod choice;
pub(crate) mod exponential;
pub(crate) mod implicit;
mod interface;
mod parts;
mod reference;
pub(crate) mod splitting;
pub(crate) mod taylor;

pub(crate) use admission::admit;
pub use catalogue::method_table;
pub use choice::read_method;
pub(crate) use choice::{choose, named, own};
pub use interface::{Bid, Family, Merit, Method, Offer, Report, Request, Solver};
use pseudosym_num::Real;
pub(crate) use reference::Reference;

/// Every family, in the order in which `pseudosym methods` lists them.
pub(crate) fn families<R: Real>() -> [&'static dyn Family<R>; 4] {
    [
        &splitting::Splitting,
        &taylor::TaylorFamily,
        &implicit::Implicit,
        &exponential::Exponential,
    ]
}
