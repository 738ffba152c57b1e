//! The families of methods, and the choice among them.

mod admission;
mod catalogue;
mod choice;
pub(crate) mod exponential;
pub(crate) mod implicit;
mod interface;
mod parts;
pub(crate) mod splitting;
pub(crate) mod taylor;

pub(crate) use admission::admit;
pub use catalogue::method_table;
pub use choice::read_method;
pub(crate) use choice::{choose, named, own};
pub use interface::{Bid, Family, Merit, Method, Offer, Report, Request, Solver};
use std::sync::Arc;

use pseudosym_num::Real;

use crate::model::Model;

/// Every family, in the order in which `pseudosym methods` lists them.
pub(crate) fn families<R: Real>() -> [&'static dyn Family<R>; 4] {
    [
        &splitting::Splitting,
        &taylor::TaylorFamily,
        &implicit::Implicit,
        &exponential::Exponential,
    ]
}

/// A method for the few digits that a guard needs.
pub(crate) fn reference<R: Real>(model: &Model<R>) -> Arc<dyn Method<R>> {
    taylor::usual(model).unwrap_or_else(|| exponential::reference(model))
}

/// The method that suits adaptive steps as a rule.
pub(crate) fn adaptive<R: Real>(model: &Model<R>) -> Arc<dyn Method<R>> {
    taylor::usual(model).unwrap_or_else(|| exponential::usual(model, false))
}
