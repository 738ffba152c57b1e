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
        let u = Cx::gather_unordered(token, values);
        if as_increment {
            u.mul_add(factor, u)
        } else {
            u * factor
        }
        .scatter_unordered(values);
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
        let sum =
            Cx::<P>::gather_unordered(token, values) + Cx::gather_unordered(token, partners).conj();
        sum.halved().scatter_unordered(means);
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
    // A last pack that overlaps the one before it is quicker than a padded one. It reads its sums before they change.
    let (factor, last) = (
        Cx::<P>::splat(token, factor),
        sums.len().saturating_sub(P::LEN),
    );
    let end = last..sums.len();
    let last_sum = sum::<P>(
        token,
        is_first,
        factor,
        &sums[last..],
        &values[end.clone()],
        symbol.map(|symbol| &symbol[end]),
    );
    let packs = sums
        .chunks_exact_mut(P::LEN)
        .zip(values.chunks_exact(P::LEN));
    if let Some(symbol) = symbol {
        for ((sums, values), symbol) in packs.zip(symbol.chunks_exact(P::LEN)) {
            sum::<P>(token, is_first, factor, sums, values, Some(symbol)).scatter_unordered(sums);
        }
    } else {
        for (sums, values) in packs {
            sum::<P>(token, is_first, factor, sums, values, None).scatter_unordered(sums);
        }
    }
    last_sum.scatter_unordered(&mut sums[last..]);
}

#[inline(always)]
fn sum<P: Pack>(
    token: Token<P>,
    is_first: bool,
    factor: Cx<P>,
    sums: &[Complex<P::Real>],
    values: &[Complex<P::Real>],
    symbol: Option<&[Complex<P::Real>]>,
) -> Cx<P> {
    let mut term = Cx::gather_unordered(token, values) * factor;
    if let Some(symbol) = symbol {
        term = term * Cx::gather_unordered(token, symbol);
    }
    if !is_first {
        term = term + Cx::gather_unordered(token, sums);
    }
    term
}

kernel! {
    /// Multiplies each value by its own factor.
    pub(crate) fn multiply(values: &mut [Complex<R>], symbol: &[Complex<R>]) = multiply_in_packs;
}

#[inline(always)]
fn multiply_in_packs<R: Real, P: Pack<Real = R>>(
    token: Token<P>,
    values: &mut [Complex<R>],
    symbol: &[Complex<R>],
) {
    let whole = values.len() / P::LEN * P::LEN;
    for (values, symbol) in values
        .chunks_exact_mut(P::LEN)
        .zip(symbol.chunks_exact(P::LEN))
    {
        (Cx::<P>::gather_unordered(token, values) * Cx::gather_unordered(token, symbol))
            .scatter_unordered(values);
    }
    if whole < values.len() {
        let (values, symbol) = (&mut values[whole..], &symbol[whole..]);
        let symbol = Cx::gather_unordered(token, &symbol[..values.len()]);
        (Cx::<P>::gather_unordered(token, values) * symbol).scatter_unordered(values);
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
        let mut products = values.clone();
        multiply(level, &mut products, &means);
        for (j, u) in values.iter().enumerate() {
            let mean = (u + scaled[j].conj()) * R::from_f64(0.5);
            for miss in [
                scaled[j] - u * factor,
                grown[j] - u - u * factor,
                means[j] - mean,
                products[j] - u * mean,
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
