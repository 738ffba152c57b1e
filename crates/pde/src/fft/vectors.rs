//! Passes between arrays of complex numbers and whole vectors, in which real and imaginary parts
//! and leading and trailing words lie apart.

use pseudosym_num::kernel;
use pseudosym_num::simd::{Cx, Level, Pack, Token};

use crate::{Complex, Real};

/// How many `f64` hold `len` numbers as whole vectors.
pub(super) fn words<R: Real>(level: Level, len: usize) -> usize {
    len.next_multiple_of(level.width()) * size_of::<Complex<R>>() / size_of::<f64>()
}

kernel! {
    /// Stores `factor · values` as vectors.
    pub(super) fn pack(values: &[Complex<R>], factor: Complex<R>, vectors: &mut [f64]) = pack_in_packs;
}

#[inline(always)]
fn pack_in_packs<R: Real, P: Pack<Real = R>>(
    token: Token<P>,
    values: &[Complex<R>],
    factor: Complex<R>,
    vectors: &mut [f64],
) {
    let factor = Cx::<P>::splat(token, factor);
    for (values, vector) in values
        .chunks(P::LEN)
        .zip(vectors.chunks_exact_mut(Cx::<P>::SIZE))
    {
        (Cx::gather(token, values) * factor)
            .normalized()
            .store(vector);
    }
}

kernel! {
    /// Multiplies each value by its own factor.
    pub(super) fn multiply(values: &mut [Complex<R>], factors: &[f64]) = multiply_in_packs;
}

#[inline(always)]
fn multiply_in_packs<R: Real, P: Pack<Real = R>>(
    token: Token<P>,
    values: &mut [Complex<R>],
    factors: &[f64],
) {
    let whole = values.len() / P::LEN;
    let (body, tail) = values.split_at_mut(whole * P::LEN);
    for (values, factor) in body
        .chunks_exact_mut(P::LEN)
        .zip(factors.chunks_exact(Cx::<P>::SIZE))
    {
        (Cx::<P>::gather(token, values) * Cx::load(token, factor)).scatter(values);
    }
    if !tail.is_empty() {
        (Cx::<P>::gather(token, tail) * Cx::load(token, &factors[whole * Cx::<P>::SIZE..]))
            .scatter(tail);
    }
}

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
    /// Adds each change to its value.
    pub(crate) fn add(values: &mut [Complex<R>], changes: &[Complex<R>]) = add_in_packs;
}

#[inline(always)]
fn add_in_packs<R: Real, P: Pack<Real = R>>(
    token: Token<P>,
    values: &mut [Complex<R>],
    changes: &[Complex<R>],
) {
    if P::WORDS == 1 {
        // Plain numbers need no shuffling, and the compiler vectorises this.
        values
            .iter_mut()
            .zip(changes)
            .for_each(|(value, change)| *value += change);
        return;
    }
    for (values, changes) in values.chunks_mut(P::LEN).zip(changes.chunks(P::LEN)) {
        (Cx::<P>::gather(token, values) + Cx::gather(token, changes)).scatter(values);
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
