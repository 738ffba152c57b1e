//! The order conditions on q″ = f(q): one step in power series, on a generic force.

use super::conditions::{Residual, generic, magnitudes};
use crate::{Complex, Real};

const DIMENSIONS: usize = 3;

/// A vector whose components are power series in the step.
type Series<R> = [Vec<Complex<R>>; DIMENSIONS];

/// The residuals of orders 1 to `order`, with part 0 as the drift.
pub(super) fn residuals<R: Real>(flows: &[(usize, Complex<R>)], order: usize) -> Vec<Residual<R>> {
    let constant = |value: &dyn Fn(usize) -> R| -> Series<R> {
        std::array::from_fn(|i| {
            (0..=order)
                .map(|k| if k == 0 { value(i) } else { R::zero() }.into())
                .collect()
        })
    };
    let start = [constant(&|_| R::zero()), constant(&generic)];
    let term = |state: &[Series<R>; 2], k: usize| -> Complex<R> {
        state
            .iter()
            .flatten()
            .enumerate()
            .map(|(i, series)| series[k] * generic::<R>(20 + i))
            .sum()
    };
    let (mut found, mut exact) = (start.clone(), start);
    let mut size = vec![R::zero(); order + 1];
    for &(part, weight) in flows {
        let mut terms = (found.each_ref()).map(|vector| vector.each_ref().map(|x| magnitudes(x)));
        flow(&mut terms, part, weight.norm().into());
        for (k, size) in size.iter_mut().enumerate() {
            *size = size.max(term(&terms, k).re);
        }
        flow(&mut found, part, weight);
    }
    // Each pass of Picard's iteration gains an order.
    for k in 1..=order {
        let rates = [exact[1].clone(), force(&exact[0])];
        for (series, rate) in exact.iter_mut().flatten().zip(rates.iter().flatten()) {
            series[k] = rate[k - 1] / R::from_int(k as i64);
        }
    }
    let residual = |k| {
        Residual::new(
            term(&found, k) - term(&exact, k),
            size[k] * R::from_int(k as i64),
        )
    };
    (1..=order).map(residual).collect()
}

fn flow<R: Real>([q, p]: &mut [Series<R>; 2], part: usize, weight: Complex<R>) {
    let (moved, rates) = if part == 0 {
        (q, p.clone())
    } else {
        (p, force(q))
    };
    for (series, rate) in moved.iter_mut().zip(&rates) {
        for (term, &rate) in series[1..].iter_mut().zip(rate) {
            *term += weight * rate;
        }
    }
}

/// fᵢ(q) = exp(Σⱼ cᵢⱼ qⱼ), for q that starts at 0.
fn force<R: Real>(q: &Series<R>) -> Series<R> {
    std::array::from_fn(|i| {
        let exponent = |k: usize| -> Complex<R> {
            (0..DIMENSIONS)
                .map(|j| q[j][k] * generic::<R>(DIMENSIONS * (i + 1) + j))
                .sum()
        };
        let slopes: Vec<_> = (1..q[0].len())
            .map(|k| exponent(k) * R::from_int(k as i64))
            .collect();
        let mut series = vec![Complex::from(R::one())];
        for k in 1..q[0].len() {
            let sum: Complex<R> = slopes
                .iter()
                .zip(series.iter().rev())
                .map(|(&a, &b)| a * b)
                .sum();
            series.push(sum / R::from_int(k as i64));
        }
        series
    })
}
