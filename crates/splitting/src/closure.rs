//! Users' closures, which are written for complex numbers, in either arithmetic.

use bytemuck::cast_slice_mut;
use ndarray::{ArrayView1, ArrayViewMut1};

use crate::{Complex, Float, FlowError, Real, Scalar};

/// A closure that writes f(t, x) into its last argument.
pub(crate) trait FieldFn<S>:
    Fn(S, ArrayView1<'_, S>, ArrayViewMut1<'_, S>) + Send + Sync
{
}

impl<S, F: Fn(S, ArrayView1<'_, S>, ArrayViewMut1<'_, S>) + Send + Sync> FieldFn<S> for F {}

/// Evaluates a field. Values that it does not write are zero.
#[inline]
pub(crate) fn evaluate<S: Scalar>(field: &dyn FieldFn<S>, t: S, x: &[S], rate: &mut [S]) {
    rate.fill(S::zero());
    field(t, x.into(), rate.into());
}

/// Runs `work` on `values` as complex numbers. Real ones pass through `buffer`, and must come
/// back real: otherwise a root or a logarithm has met a negative argument.
#[inline]
pub(crate) fn in_complex<W: Scalar>(
    values: &mut [W],
    buffer: &mut [Complex<W::Real>],
    work: impl FnOnce(&mut [Complex<W::Real>]) -> Result<(), FlowError>,
) -> Result<(), FlowError> {
    if W::IS_COMPLEX {
        return work(cast_slice_mut(values));
    }
    for (z, value) in buffer.iter_mut().zip(&*values) {
        *z = value.to_complex();
    }
    work(buffer)?;
    let (mut real, mut imaginary) = (0f64, 0f64);
    for (z, value) in buffer.iter().zip(values) {
        *value = W::from_complex(*z);
        real = real.max(z.re.as_f64().abs());
        imaginary = imaginary.max(z.im.as_f64().abs());
    }
    if imaginary > W::Real::epsilon().as_f64().sqrt() * real {
        return Err(FlowError::BranchCut);
    }
    Ok(())
}
