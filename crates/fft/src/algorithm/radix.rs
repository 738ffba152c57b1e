//! The butterflies of a length whose factors are 2, 3 and 5, in any arithmetic.

use std::ops::{Add, Sub};

use pseudosym_num::Real;
use pseudosym_num::simd::{Cx, Lanes, Pack};

use crate::algorithm::roots::unit_roots;

/// The radices of a length, in rising order. None is above `widest`, which is 5 or 8.
pub(crate) fn radices(mut len: usize, widest: usize) -> Option<Vec<usize>> {
    // Two passes of four take less time than one of eight and one of two.
    let eights = match len.trailing_zeros() {
        _ if widest < 8 => 0,
        twos @ 4.. if twos % 3 == 1 => twos / 3 - 1,
        twos => twos / 3,
    };
    let mut radices = vec![8; eights as usize];
    len >>= 3 * eights;
    for radix in [4, 2, 3, 5] {
        while len.is_multiple_of(radix) {
            len /= radix;
            radices.push(radix);
        }
    }
    radices.sort_unstable();
    (len == 1).then_some(radices)
}

/// Whether it has [`radices`]. Allocates nothing.
pub(crate) fn is_smooth(len: usize) -> bool {
    let without = |mut rest: usize, prime| {
        while rest > 1 && rest.is_multiple_of(prime) {
            rest /= prime;
        }
        rest
    };
    [2, 3, 5].into_iter().fold(len, without) == 1
}

/// The cosine and the sine of the shares of a turn that butterflies need.
pub(crate) struct Angles<R> {
    third: [R; 2],
    fifth: [R; 2],
    two_fifths: [R; 2],
}

impl<R: Real> Angles<R> {
    pub(crate) fn new() -> Self {
        let roots = unit_roots::<R>(&[5, 3, 6], 15);
        let [third, fifth, two_fifths] = [0, 1, 2].map(|at| [roots[at].re, -roots[at].im]);
        Self {
            third,
            fifth,
            two_fifths,
        }
    }
}

/// A vector of complex numbers, with what a butterfly does to it.
pub(crate) trait Leg<R>: Copy + Add<Output = Self> + Sub<Output = Self> {
    /// `self − i·other` and `self + i·other`.
    fn turned(self, other: Self) -> (Self, Self);
    fn times(self, factor: R) -> Self;
    /// `self + other·factor`.
    fn plus_times(self, other: Self, factor: R) -> Self;
}

impl<P: Pack> Leg<P::Real> for Cx<P> {
    #[inline(always)]
    fn turned(self, other: Self) -> (Self, Self) {
        let (re, im) = (self.re + other.im, self.im - other.re);
        let first = Self { re, im };
        let (re, im) = (self.re - other.im, self.im + other.re);
        (first, Self { re, im })
    }

    #[inline(always)]
    fn times(self, factor: P::Real) -> Self {
        self.times_real(P::splat(self.re.rounded().token(), factor))
    }

    #[inline(always)]
    fn plus_times(self, other: Self, factor: P::Real) -> Self {
        let factor = P::splat(self.re.rounded().token(), factor);
        Self {
            re: other.re.mul_add(factor, self.re),
            im: other.im.mul_add(factor, self.im),
        }
    }
}

/// The forward transform of the legs, in their natural order.
#[inline(always)]
pub(crate) fn butterfly<R: Real, T: Leg<R>, const RADIX: usize>(
    legs: &mut [T; RADIX],
    angles: &Angles<R>,
) {
    let legs = &mut legs[..];
    let (a, b, c, d, e) = (
        legs[0],
        legs[1 % RADIX],
        legs[2 % RADIX],
        legs[3 % RADIX],
        legs[4 % RADIX],
    );
    if const { RADIX == 2 } {
        (legs[0], legs[1]) = (a + b, a - b);
    } else if const { RADIX == 3 } {
        let (sum, [cos, sin]) = (b + c, angles.third);
        legs[0] = a + sum;
        (legs[1], legs[2]) = a.plus_times(sum, cos).turned((b - c).times(sin));
    } else if const { RADIX == 4 } {
        four(legs);
    } else if const { RADIX == 5 } {
        let (sums, gaps) = ([b + e, c + d], [b - e, c - d]);
        let (near, far) = (angles.fifth, angles.two_fifths);
        legs[0] = a + sums[0] + sums[1];
        (legs[1], legs[4]) = (a.plus_times(sums[0], near[0]).plus_times(sums[1], far[0]))
            .turned(gaps[0].times(near[1]).plus_times(gaps[1], far[1]));
        (legs[2], legs[3]) = (a.plus_times(sums[0], far[0]).plus_times(sums[1], near[0]))
            .turned(gaps[0].times(far[1]).plus_times(gaps[1], -near[1]));
    } else if const { RADIX == 8 } {
        let mut even = [a, c, e, legs[6 % RADIX]];
        let mut odd = [b, d, legs[5 % RADIX], legs[7 % RADIX]];
        four(&mut even);
        four(&mut odd);
        let (first, third) = (odd[1].turned(odd[1]).0, odd[3].turned(odd[3]).1);
        let half = R::FRAC_1_SQRT_2();
        (legs[0], legs[4]) = (even[0] + odd[0], even[0] - odd[0]);
        (legs[1], legs[5]) = (
            even[1].plus_times(first, half),
            even[1].plus_times(first, -half),
        );
        (legs[2], legs[6]) = even[2].turned(odd[2]);
        (legs[3], legs[7]) = (
            even[3].plus_times(third, -half),
            even[3].plus_times(third, half),
        );
    }
}

/// The forward transform of the first four legs.
#[inline(always)]
fn four<R, T: Leg<R>>(legs: &mut [T]) {
    let (a, b, c, d) = (legs[0], legs[1], legs[2], legs[3]);
    let (even, odd) = (a + c, b + d);
    (legs[0], legs[2]) = (even + odd, even - odd);
    (legs[1], legs[3]) = (a - c).turned(b - d);
}
