//! Passes over arrays of complex numbers.

use pseudosym_num::kernel;
use pseudosym_num::simd::{Cx, Pack, Token};

use crate::{Complex, Real};

kernel! {
    /// Replaces each value u by `u·factor`, or by `u + u·factor` if `as_increment`.
    pub(crate) fn scale(values: &mut [Complex<R>], factor: Complex<R>, as_increment: bool) = scale_in_packs;
}

#[inline(always)]
fn scale_in_packs<R: Real, P: Pack<Real = R>>(
    token: Token<P>,
    values: &mut [Complex<R>],
    factor: Complex<R>,
    as_increment: bool,
) {
    let factor = Cx::<P>::splat(token, factor);
    for values in values.chunks_mut(P::LEN) {
        let u = Cx::gather(token, values);
        if as_increment {
            u.mul_add(factor, u)
        } else {
            u * factor
        }
        .scatter(values);
    }
}

kernel! {
    /// Stores (u + conj v)/2 for each value u and its partner v.
    pub(crate) fn mean_with_conjugate(values: &[Complex<R>], partners: &[Complex<R>], means: &mut [Complex<R>]) = mean_in_packs;
}

#[inline(always)]
fn mean_in_packs<R: Real, P: Pack<Real = R>>(
    token: Token<P>,
    values: &[Complex<R>],
    partners: &[Complex<R>],
    means: &mut [Complex<R>],
) {
    let pairs = values.chunks(P::LEN).zip(partners.chunks(P::LEN));
    for (means, (values, partners)) in means.chunks_mut(P::LEN).zip(pairs) {
        let sum = Cx::<P>::gather(token, values) + Cx::gather(token, partners).conj();
        sum.halved().scatter(means);
    }
}

kernel! {
    /// Adds `factor · symbol · values` to the sums or, for the first term, stores it.
    pub(crate) fn accumulate(sums: &mut [Complex<R>], is_first: bool, factor: Complex<R>, symbol: Option<&[Complex<R>]>, values: &[Complex<R>]) = accumulate_in_packs;
}

#[inline(always)]
fn accumulate_in_packs<R: Real, P: Pack<Real = R>>(
    token: Token<P>,
    sums: &mut [Complex<R>],
    is_first: bool,
    factor: Complex<R>,
    symbol: Option<&[Complex<R>]>,
    values: &[Complex<R>],
) {
    let factor = Cx::<P>::splat(token, factor);
    for (index, (sums, values)) in sums
        .chunks_mut(P::LEN)
        .zip(values.chunks(P::LEN))
        .enumerate()
    {
        let mut term = Cx::gather(token, values) * factor;
        if let Some(symbol) = symbol {
            term = term * Cx::gather(token, &symbol[index * P::LEN..]);
        }
        if is_first {
            term
        } else {
            term + Cx::gather(token, sums)
        }
        .scatter(sums);
    }
}

#[cfg(test)]
mod tests {
    use pseudosym_num::ComplexFloat;
    use pseudosym_num::simd::Level;

    use super::*;

    fn check<R: Real>(level: Level) {
        let value =
            |j: i64| Complex::new(R::ratio(j * j % 101 - 50, 49), R::ratio(j % 89 - 44, 47));
        let (values, factor): (Vec<_>, _) = ((0..37).map(value).collect(), value(40));
        let (mut scaled, mut grown, mut means) = (values.clone(), values.clone(), values.clone());
        scale(level, &mut scaled, factor, false);
        scale(level, &mut grown, factor, true);
        mean_with_conjugate(level, &values, &scaled, &mut means);
        let mut sums = values.clone();
        accumulate(level, &mut sums, true, factor, None, &values);
        accumulate(level, &mut sums, false, -factor, Some(&means), &values);
        for (j, u) in values.iter().enumerate() {
            let mean = (u + scaled[j].conj()) * R::from_f64(0.5);
            for miss in [
                scaled[j] - u * factor,
                grown[j] - u - u * factor,
                means[j] - mean,
                sums[j] - scaled[j] * (-mean + R::one()),
            ] {
                assert!(miss.l1_norm() <= R::epsilon() * R::from_int(8), "{level:?}");
            }
        }
    }

    #[test]
    fn they_match_scalar_arithmetic_at_every_level() {
        Level::available().for_each(check::<f64>);
        Level::available().for_each(check::<crate::DoubleDouble>);
    }
}
