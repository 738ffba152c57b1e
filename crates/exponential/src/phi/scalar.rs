//! ψ₁, ψ₂, … of numbers, by recurrence in whichever direction is stable.

use pseudosym_num::simd::{Cx, Lanes, Pack, Token};
use pseudosym_num::{Complex, Real, kernel};

use super::last_term;
use crate::tile::{Plane, load_entry, store, weigh, zero};

kernel! {
    /// Fills `psi` from ψ₁ on, given at most a tile of `z` and of the `excess` eᶻ − 1.
    pub(crate) fn recur(z: &[Complex<R>], excess: &[Complex<R>], reciprocals: &[R], complex: bool, psi: &mut [Plane<R>]) = recur_in_packs;
}

/// ψⱼ = j(ψⱼ₋₁ − 1)/z damps errors while j ≤ |z|, and its inverse does from there on.
#[inline(always)]
fn recur_in_packs<R: Real, P: Pack<Real = R>>(
    token: Token<P>,
    z: &[Complex<R>],
    excess: &[Complex<R>],
    reciprocals: &[R],
    complex: bool,
    psi: &mut [Plane<R>],
) {
    let entry = 1 + usize::from(complex);
    let top = psi.len() / entry;
    let (zero, one) = (zero::<P>(token), Cx::<P>::splat(token, R::one().into()));
    for mode in (0..z.len()).step_by(P::LEN) {
        let z = Cx::<P>::gather(token, &z[mode..]);
        let (x, y) = (z.re.rounded(), z.im.rounded());
        let (size, bound) = (x.fused(x, y * y).root(), x.constant(top as f64));

        // The scale keeps the square of a huge z in range.
        let scale = P::from_lanes(x.constant(1.0) / z.size());
        let scaled = z.times_real(scale);
        let inverse = (scaled.conj()).times_real(scale.divide(scaled.norm_sqr()));
        let mut excess = Cx::<P>::gather(token, &excess[mode..]);
        for (j, planes) in psi.chunks_exact_mut(entry).enumerate() {
            let factor = inverse.times_real(one.re.exact((j + 1) as f64));
            let value = weigh(complex, factor, excess, zero).normalized();
            put(value, planes, mode);
            excess = value - one;
        }

        let nearest = size.if_less(bound, size, x.constant(-1.0)).largest();
        if nearest < 0.0 {
            continue;
        }
        let mut value = one;
        for j in (1..=last_term(nearest, top, reciprocals)).rev() {
            if j <= top {
                let (planes, j) = (&mut psi[(j - 1) * entry..][..entry], x.constant(j as f64));
                let upward = load_entry::<P>(token, complex, planes, mode);
                let stable = Cx {
                    re: P::choose(size, j, value.re, upward.re),
                    im: P::choose(size, j, value.im, upward.im),
                };
                put(stable, planes, mode);
            }
            let factor = z.times_real(P::splat(token, reciprocals[j]));
            value = weigh(complex, factor, value, one);
        }
    }
}

#[inline(always)]
fn put<P: Pack>(value: Cx<P>, planes: &mut [Plane<P::Real>], mode: usize) {
    store(value.re.normalized(), &mut planes[0], mode);
    if let Some(plane) = planes.get_mut(1) {
        store(value.im.normalized(), plane, mode);
    }
}
