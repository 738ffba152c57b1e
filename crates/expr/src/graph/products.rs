//! Sums of products over a block of real numbers, in as few passes as the registers allow.

use bytemuck::{cast_slice, cast_slice_mut};
use pseudosym_num::Real;
use pseudosym_num::simd::{Cx, Pack, Token};

use super::program::Slot;

/// The length of a block is rounded up to a multiple of this, which two packs divide.
pub(super) const GRAIN: usize = 16;

/// `factor · a · b`, of which a missing operand is 1.
#[derive(Clone, Copy, Debug)]
pub(super) struct Product<R> {
    pub factor: R,
    pub operands: [Option<Slot>; 2],
}

/// Two packs of real numbers, in whatever order is the cheapest to load.
#[inline(always)]
fn load<P: Pack>(token: Token<P>, from: &[P::Real]) -> Cx<P> {
    if P::WORDS == 1 {
        Cx::load(token, cast_slice(from))
    } else {
        Cx::gather_unordered(token, cast_slice(from))
    }
}

#[inline(always)]
fn store<P: Pack>(pair: Cx<P>, to: &mut [P::Real]) {
    if P::WORDS == 1 {
        pair.store(cast_slice_mut(to))
    } else {
        pair.scatter_unordered(cast_slice_mut(to))
    }
}

#[inline(always)]
pub(super) fn reciprocals<P: Pack>(token: Token<P>, of: &[P::Real], out: &mut [P::Real]) {
    let (size, one) = (2 * P::LEN, P::splat(token, Real::from_f64(1.0)));
    for (out, a) in out.chunks_exact_mut(size).zip(of.chunks_exact(size)) {
        let a = load::<P>(token, a);
        let (re, im) = (one.divide(a.re), one.divide(a.im));
        store(Cx { re, im }, out);
    }
}

/// Where the values of operands lie, for one block.
pub(super) trait Operands<R> {
    fn values(&self, slot: Option<Slot>) -> &[R];
}

/// The factor of a product, and its operands a grain at a time.
#[inline(always)]
fn resolved<'a, P: Pack>(
    token: Token<P>,
    product: &Product<P::Real>,
    scale: P::Real,
    operands: &'a impl Operands<P::Real>,
    grains: usize,
) -> (P, [&'a [[P::Real; GRAIN]]; 2]) {
    let a = &operands.values(product.operands[0]).as_chunks().0[..grains];
    let b = &operands.values(product.operands[1]).as_chunks().0[..grains];
    (P::splat(token, product.factor * scale), [a, b])
}

/// Fills `out` with `scale` times the sum.
#[inline(always)]
pub(super) fn sum<P: Pack>(
    token: Token<P>,
    products: &[Product<P::Real>],
    scale: P::Real,
    operands: &impl Operands<P::Real>,
    out: &mut [P::Real],
) {
    let out = out.as_chunks_mut::<GRAIN>().0;
    let (grains, (start, rest)) = (out.len(), products.split_at(products.len().min(2)));
    macro_rules! fill {
        (|$grain:ident, $at:ident| $value:expr) => {
            for $grain in 0..grains {
                for $at in (0..GRAIN / (2 * P::LEN)).map(|pair| pair * 2 * P::LEN) {
                    store($value, &mut out[$grain][$at..][..2 * P::LEN]);
                }
            }
        };
    }
    match start {
        [] => out.as_flattened_mut().fill(Real::from_f64(0.0)),
        [only] => {
            let only = resolved::<P>(token, only, scale, operands, grains);
            fill!(|grain, at| times(token, only, grain, at));
        }
        [first, second, ..] => {
            let first = resolved::<P>(token, first, scale, operands, grains);
            let second = resolved::<P>(token, second, scale, operands, grains);
            fill!(|grain, at| times(token, first, grain, at) + times(token, second, grain, at));
        }
    }
    for product in rest {
        let next = resolved::<P>(token, product, scale, operands, grains);
        fill!(|grain, at| times(token, next, grain, at) + load(token, &out[grain][at..]));
    }
}

#[inline(always)]
fn times<P: Pack>(
    token: Token<P>,
    (factor, [a, b]): (P, [&[[P::Real; GRAIN]]; 2]),
    grain: usize,
    at: usize,
) -> Cx<P> {
    let (a, b) = (
        load::<P>(token, &a[grain][at..]),
        load::<P>(token, &b[grain][at..]),
    );
    let (re, im) = (a.re * b.re, a.im * b.im);
    Cx { re, im }.times_real(factor)
}
