//! The order conditions of a splitting, all at once.
//!
//! A method has order p when its product of exponentials agrees with exp(A + B) in every word of
//! up to p letters. Take for A and B matrices whose only entries are generic numbers just above
//! the diagonal. Entry (0, k) of the product is then a generic combination of the words of
//! length k, so it is right only if all of them are. That costs p² a flow, not 2ᵖ.

use crate::probe::{Probe, generic};
use crate::{Complex, Real};

/// By how much the conditions of one order are missed, relative to the size of their terms.
pub(super) struct Residual<R> {
    /// What remains after projection on the real axis.
    pub real: R,
    pub whole: R,
}

impl<R: Real> Residual<R> {
    pub(super) fn new(miss: Complex<R>, size: R) -> Self {
        Self {
            real: miss.re.abs() / size,
            whole: miss.norm() / size,
        }
    }
}

/// The largest residual that passes. It leaves room for coefficients printed one digit short of the
/// precision.
pub(super) fn tolerance<R: Real>() -> R {
    R::epsilon() * R::from_int(64)
}

/// The residuals of orders 1 to `order`.
pub(super) fn residuals<R: Real>(flows: &[(usize, Complex<R>)], order: usize) -> Vec<Residual<R>> {
    let letters: [Vec<R>; 2] =
        [0, 1].map(|part| (0..order).map(|k| generic(2 * k + part)).collect());
    let both: Vec<R> = letters[0]
        .iter()
        .zip(&letters[1])
        .map(|(&a, &b)| a + b)
        .collect();
    let mut start = vec![Complex::from(R::zero()); order + 1];
    start[0] = R::one().into();

    let (mut found, mut exact) = (start.clone(), start);
    // Round-off goes with the largest terms that any one flow adds up. The product over all
    // flows' |weights| bounds those too, but so loosely that it would hide a missed order.
    let mut size = vec![R::zero(); order + 1];
    for &(part, weight) in flows {
        let mut terms = magnitudes(&found);
        times_exponential(&mut terms, &letters[part], weight.norm().into());
        for (size, term) in size.iter_mut().zip(terms) {
            *size = size.max(term.re);
        }
        times_exponential(&mut found, &letters[part], weight);
    }
    times_exponential(&mut exact, &both, R::one().into());
    // Round-off grows with the length of the words and, as a random walk, with the flows.
    let growth =
        |k: usize| R::from_f64((k as f64 + (flows.len() as f64).sqrt()) / 4.0).max(R::one());
    (1..=order)
        .map(|k| Residual::new(found[k] - exact[k], size[k] * growth(k)))
        .collect()
}

/// The residuals of orders 1 to `order` on q″ = f(q), with part 0 as the drift.
pub(super) fn nystrom_residuals<R: Real>(
    flows: &[(usize, Complex<R>)],
    order: usize,
) -> Vec<Residual<R>> {
    let mut probe = Probe::new(order as u32, true, 0);
    flows
        .iter()
        .for_each(|&(part, weight)| probe.flow(part, weight));
    let residual = |(errors, degree): (Vec<Complex<R>>, i64)| {
        let miss = errors
            .iter()
            .enumerate()
            .map(|(index, error)| error * generic::<R>(20 + index));
        Residual::new(miss.sum(), R::from_int(8 * degree))
    };
    probe.errors().into_iter().zip(1..).map(residual).collect()
}

fn magnitudes<R: Real>(values: &[Complex<R>]) -> Vec<Complex<R>> {
    let magnitude = |z: &Complex<R>| (z.re.abs() + z.im.abs()).into();
    values.iter().map(magnitude).collect()
}

/// `row ← row · exp(weight · N)`, where N has `above` just above its diagonal.
fn times_exponential<R: Real>(row: &mut [Complex<R>], above: &[R], weight: Complex<R>) {
    for k in (1..row.len()).rev() {
        let mut sum = row[0];
        for j in 1..=k {
            sum = row[j] + sum * weight * (above[j - 1] / R::from_int((k - j + 1) as i64));
        }
        row[k] = sum;
    }
}
