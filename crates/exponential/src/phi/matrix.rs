//! The exponential and ψ₁, ψ₂, … of small matrices, by scaling and squaring.
//!
//! The doubling formula is that of B. Skaflestad and W. M. Wright, "The scaling and modified
//! squaring method for matrix functions related to the exponential", Applied Numerical Mathematics
//! 59 (2009) 783–799.

use pseudosym_num::simd::{Pack, Token};
use pseudosym_num::{Complex, Real, kernel};

use super::last_term;
use crate::tile::{Layout, Plane, Shape, TILE, load_entry, mix, store, weigh, zero};

/// The matrices of working space that come before ψ₁. The first ends as the exponential.
pub(crate) const WORKING: usize = 4;
/// The highest index of ψ.
const MAX_TOP: usize = 32;

/// Fills `space` for the arguments `step · matrices`, whose norms are at most `norm`.
/// `shape.modes` is at most a tile.
pub(crate) fn tabulate<R: Real>(
    layout: Layout,
    shape: Shape,
    (matrices, step, norm): (&[Complex<R>], R, f64),
    reciprocals: &[R],
    space: &mut [Plane<R>],
) {
    let (level, size, modes) = (layout.level, shape.matrix(), shape.modes);
    let top = space.len() / size - WORKING;
    let doublings = (2.0 * norm).log2().ceil().clamp(0.0, 1000.0) as i32;
    let scale = 0.5f64.powi(doublings);
    let (exp, rest) = space.split_at_mut(size);
    let (excess, rest) = rest.split_at_mut(size);

    // `exp` holds the scaled argument at first. `rest` is the identity, a product, and the ψ.
    let (entries, factor) = (shape.fields.pow(2), step * R::from_f64(scale));
    exp.fill([R::zero(); TILE]);
    rest[..size].fill([R::zero(); TILE]);
    for (mode, matrix) in matrices.chunks_exact(entries).enumerate() {
        for (planes, value) in exp.chunks_exact_mut(shape.entry()).zip(matrix) {
            for (plane, part) in planes.iter_mut().zip([value.re, value.im]) {
                layout.set(plane, mode, part * factor);
            }
        }
        for at in diagonal(shape) {
            layout.set(&mut rest[at], mode, R::one());
        }
    }
    rest.copy_within(..size, (top + 1) * size);
    // The reserve is for a nilpotent matrix, whose series must not stop before its last term.
    let last = last_term(norm * scale, top, reciprocals).max(top + 2);
    for j in (2..=last).rev() {
        let (known, psi) = rest.split_at_mut(2 * size);
        let from = &psi[(j.min(top) - 1) * size..];
        multiply(level, shape, exp, from, &mut known[size..]);
        let to = &mut psi[((j - 1).min(top) - 1) * size..][..size];
        mix(
            level,
            to,
            R::zero(),
            &[R::one(), reciprocals[j]],
            known,
            modes,
        );
    }
    multiply(level, shape, exp, &rest[2 * size..], excess);
    exp.copy_from_slice(excess);
    mix(level, exp, R::one(), &[R::one()], rest, modes);

    let rest = &mut rest[size..];
    for _ in 0..doublings {
        for k in (1..=top).rev() {
            let (lower, psi) = rest.split_at_mut(k * size);
            multiply(level, shape, exp, psi, lower);
            let (mut factors, mut binomial) = ([R::zero(); MAX_TOP], 1.0 / (1u64 << k) as f64);
            for (j, factor) in factors[..k].iter_mut().enumerate() {
                *factor = R::from_f64(binomial);
                binomial = binomial * (k - j) as f64 / (j + 1) as f64;
            }
            let psi = &mut psi[..size];
            mix(level, psi, factors[0], &factors[..k], lower, modes);
        }
        multiply(level, shape, excess, excess, rest);
        mix(level, excess, R::from_f64(2.0), &[R::one()], rest, modes);
        multiply(level, shape, exp, exp, rest);
        reconcile(layout, shape, &rest[..size], exp, excess);
    }
}

/// The planes of the real parts of the diagonal.
fn diagonal(shape: Shape) -> impl Iterator<Item = usize> {
    (0..shape.matrix()).step_by((shape.fields + 1) * shape.entry())
}

/// Near 1, a diagonal entry of the exponential keeps its digits only as its `excess` over 1, and
/// near 0 only as itself. So a slow mode survives the many squarings that a fast one needs.
fn reconcile<R: Real>(
    layout: Layout,
    shape: Shape,
    square: &[Plane<R>],
    exp: &mut [Plane<R>],
    excess: &mut [Plane<R>],
) {
    let mut diagonal = diagonal(shape).peekable();
    for (at, ((exp, excess), square)) in exp.iter_mut().zip(excess).zip(square).enumerate() {
        *exp = *square;
        if diagonal.next_if_eq(&at).is_none() {
            *excess = *square;
            continue;
        }
        for mode in 0..shape.modes {
            let small = layout.get(excess, mode);
            if small.as_f64().abs() < 0.5 {
                layout.set(exp, mode, small + R::one());
            } else {
                layout.set(excess, mode, layout.get(square, mode) - R::one());
            }
        }
    }
}

kernel! {
    /// The product of the first matrices in `left` and `right`.
    fn multiply(shape: Shape, left: &[Plane<R>], right: &[Plane<R>], product: &mut [Plane<R>]) = multiply_in_packs;
}

#[inline(always)]
fn multiply_in_packs<R: Real, P: Pack<Real = R>>(
    token: Token<P>,
    shape: Shape,
    left: &[Plane<R>],
    right: &[Plane<R>],
    product: &mut [Plane<R>],
) {
    let (order, entry, complex) = (shape.fields, shape.entry(), shape.complex);
    for i in 0..order {
        for j in 0..order {
            let to = &mut product[(i * order + j) * entry..][..entry];
            for pack in 0..shape.modes.min(TILE).div_ceil(P::LEN) {
                let (mode, mut sum) = (pack * P::LEN, zero::<P>(token));
                for k in 0..order {
                    let a = load_entry(token, complex, &left[(i * order + k) * entry..], mode);
                    let b = load_entry(token, complex, &right[(k * order + j) * entry..], mode);
                    sum = weigh(complex, a, b, sum);
                }
                store(sum.re.normalized(), &mut to[0], mode);
                if complex {
                    store(sum.im.normalized(), &mut to[1], mode);
                }
            }
        }
    }
}
