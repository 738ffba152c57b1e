//! Values on the grid that a program gives, or a file holds.

use ndarray::{ArrayView, Dimension};
use pseudosym_num::{Complex, ComplexFloat, Real, Scalar};
use pseudosym_pde::{Communicator, Grid};

use crate::fault::Fault;
use pseudosym_store::Precision;
use pseudosym_store::joined_checksum as joined;

/// An array of any type of value, in C order.
#[derive(Debug)]
pub struct Samples {
    shape: Vec<usize>,
    words: Vec<f64>,
    precision: Precision,
    is_complex: bool,
}

impl Samples {
    /// A copy of an array.
    pub fn new<V: Scalar, D: Dimension>(array: ArrayView<'_, V, D>) -> Self {
        let words = array
            .iter()
            .flat_map(|value| bytemuck::cast_slice(std::slice::from_ref(value)));
        Self {
            shape: array.shape().to_vec(),
            words: words.copied().collect(),
            precision: Precision::of::<V::Real>(),
            is_complex: V::IS_COMPLEX,
        }
    }

    /// This rank's slab of the values, unless they do not fit the grid or are not finite.
    pub fn values<R: Real>(&self, grid: &Grid<R>) -> Result<Vec<Complex<R>>, Fault> {
        check_shape(&self.shape, &grid.shape())?;
        let number = |index| R::from_double_double(self.precision.number(&self.words, index));
        let value = |at| match self.is_complex {
            true => Complex::new(number(2 * at), number(2 * at + 1)),
            false => number(at).into(),
        };
        grid.slab().map(|at| check_finite(value(at), at)).collect()
    }
}

pub(crate) fn check_shape(found: &[usize], shape: &[usize]) -> Result<(), Fault> {
    let is_long = |length: &&usize| **length != 1;
    if found
        .iter()
        .filter(is_long)
        .eq(shape.iter().filter(is_long))
    {
        return Ok(());
    }
    Err(Fault::new(
        format!("its shape is {found:?}, but the grid's is {shape:?}"),
        "give one value for each grid point, indexed [x, y, z]; of snapshots, take `u[-1]`",
    ))
}

pub(crate) fn check_finite<R: Real>(value: Complex<R>, index: usize) -> Result<Complex<R>, Fault> {
    let fault = || {
        Fault::new(
            format!("its element {index} is not finite"),
            "replace each NaN and infinity by a number",
        )
    };
    value.is_finite().then_some(value).ok_or_else(fault)
}

/// A checksum of the values, which tells whether they have changed since a checkpoint.
pub(crate) fn checksum<R: Real>(comm: &Communicator, values: &[Complex<R>]) -> u32 {
    let mut checksum = crc32fast::Hasher::new();
    for part in values.iter().flat_map(|value| [value.re, value.im]) {
        checksum.update(&part.as_f64().to_le_bytes());
    }
    joined(comm, checksum, 16 * values.len() as u64).finalize()
}
