//! What can go wrong in setting up an exponential integrator.

/// A method or a linear part that cannot be built.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
#[allow(missing_docs, reason = "each message explains its fields")]
pub enum Error {
    /// A name that no method has.
    #[error("no exponential method is called `{name}`; the nearest names are {}", .nearest.join(", "))]
    #[non_exhaustive]
    UnknownMethod { name: String, nearest: Vec<String> },

    /// An order that a method does not have.
    #[error("`{method}` cannot be held to order {order}; its orders are {lowest} to {highest}")]
    #[non_exhaustive]
    Order {
        method: String,
        order: u32,
        lowest: u32,
        highest: u32,
    },

    /// An infinity or a NaN in L.
    #[error("the symbol of field {field} is not finite at mode {mode} (both from 0)")]
    #[non_exhaustive]
    NotFinite { field: usize, mode: usize },

    /// A group of no fields, or of too many.
    #[error("a coupled group must have 1 to {most} fields, but has {fields}")]
    #[non_exhaustive]
    GroupSize { fields: usize, most: usize },

    /// Entries that do not make whole matrices.
    #[error("{entries} entries are not a whole number of {fields} by {fields} matrices")]
    #[non_exhaustive]
    Matrices { entries: usize, fields: usize },

    /// A complex L for a real state.
    #[error("the linear part is complex, so the state must be complex too")]
    ComplexSymbol,
}
