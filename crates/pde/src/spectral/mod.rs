//! What a grid does with the values and the modes of one field.

pub(crate) mod kernels;
pub(crate) mod padding;
pub(crate) mod places;
pub(crate) mod quadrature;
pub(crate) mod resample;
pub(crate) mod shells;
pub(crate) mod symbol;
pub(crate) mod tail;
pub(crate) mod threads;
pub(crate) mod transforms;
