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
/// back real.
#[inline]
pub(crate) fn in_complex<W: Scalar>(
    values: &mut [W],
    buffer: &mut [Complex<W::Real>],
    work: impl FnOnce(&mut [Complex<W::Real>]) -> Result<(), FlowError>,
) -> Result<(), FlowError> {
    if W::IS_COMPLEX {
        return work(cast_slice_mut(values));
    }
    widen(values, buffer);
    work(buffer)?;
    for (z, value) in buffer.iter().zip(values) {
        *value = W::from_complex(*z);
    }
    check_real::<W>(buffer)
}

#[inline]
pub(crate) fn widen<V: Scalar>(values: &[V], buffer: &mut [Complex<V::Real>]) {
    for (z, value) in buffer.iter_mut().zip(values) {
        *z = value.to_complex();
    }
}

/// Checks that a result from real numbers fits in `V`. If a real `V` cannot hold it, a root or a
/// logarithm has met a negative argument.
#[inline]
pub(crate) fn check_real<V: Scalar>(result: &[Complex<V::Real>]) -> Result<(), FlowError> {
    let allowed = V::Real::epsilon().as_f64().powf(0.75);
    // A value that passes through zero may keep the round-off of the others.
    let largest = |part: fn(&Complex<V::Real>) -> V::Real| {
        (result.iter().map(|z| part(z).as_f64().abs())).fold(0.0, f64::max)
    };
    if !V::IS_COMPLEX && largest(|z| z.im) > allowed * largest(|z| z.re) {
        return Err(FlowError::BranchCut);
    }
    Ok(())
}
