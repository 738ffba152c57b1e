//! Transforms of two, four or eight vectors, held in registers.
//!
//! The forward ones leave their frequencies in bit-reversed order, where the inverses expect them.

use pseudosym_num::FloatConst;
use pseudosym_num::simd::{Cx, Lanes, MAX_WIDTH, Pack, Token};

/// The first `radix` of these are a butterfly's legs.
pub(crate) type Legs<P> = [Cx<P>; MAX_WIDTH];

/// Whether a butterfly of eight legs fits in the registers, with vectors of this `width` and numbers of this many `words`.
pub(crate) const fn holds_eight(width: usize, words: usize) -> bool {
    width == 8 && words == 1
}

/// A loop over a constant range of legs that is sure to be unrolled, so that they stay in registers.
/// The compiler never sees the turns outside the range.
macro_rules! for_legs {
    ($leg:ident in $range:expr => $body:expr) => {
        for_legs!(@ $leg, $range, $body, 0 1 2 3 4 5 6 7)
    };
    (@ $leg:ident, $range:expr, $body:expr, $($index:literal)*) => {{$(
        if const { $range.start < $index + 1 && $range.end > $index } {
            let $leg = std::convert::identity::<usize>($index);
            $body;
        }
    )*}};
}
pub(crate) use for_legs;

/// The butterfly of two legs, with a twiddle of `EIGHTHS` of a turn.
#[inline(always)]
fn pair<P: Pack, const INVERSE: bool, const EIGHTHS: usize>(
    legs: &mut Legs<P>,
    first: usize,
    second: usize,
) {
    let (a, b) = (legs[first], legs[second]);
    let cx = |re, im| Cx { re, im };
    // Even an unused constant would cost a call in double-double.
    let h = if EIGHTHS % 2 == 1 {
        P::splat(a.re.rounded().token(), P::Real::FRAC_1_SQRT_2())
    } else {
        a.re
    };
    (legs[first], legs[second]) = if EIGHTHS == 0 {
        (a + b, a - b)
    } else if EIGHTHS == 2 && INVERSE {
        (cx(a.re - b.im, a.im + b.re), cx(a.re + b.im, a.im - b.re))
    } else if EIGHTHS == 2 {
        (a + b, cx(a.im - b.im, b.re - a.re))
    } else if INVERSE {
        let (sum, difference) = (b.re + b.im, b.re - b.im);
        let b = if EIGHTHS == 1 {
            cx(difference * h, sum * h)
        } else {
            cx(sum * -h, difference * h)
        };
        (a + b, a - b)
    } else {
        let d = a - b;
        let (sum, difference) = (d.re + d.im, d.im - d.re);
        let d = if EIGHTHS == 1 {
            cx(sum * h, difference * h)
        } else {
            cx(difference * h, sum * -h)
        };
        (a + b, d)
    };
}

/// The pairs that lie `GAP` legs apart.
#[inline(always)]
fn pairs<P: Pack, const INVERSE: bool, const GAP: usize>(legs: &mut Legs<P>, radix: usize) {
    if GAP == 4 && radix == 8 {
        pair::<P, INVERSE, 0>(legs, 0, 4);
        pair::<P, INVERSE, 1>(legs, 1, 5);
        pair::<P, INVERSE, 2>(legs, 2, 6);
        pair::<P, INVERSE, 3>(legs, 3, 7);
    } else if GAP == 2 && radix >= 4 {
        pair::<P, INVERSE, 0>(legs, 0, 2);
        pair::<P, INVERSE, 2>(legs, 1, 3);
        if radix == 8 {
            pair::<P, INVERSE, 0>(legs, 4, 6);
            pair::<P, INVERSE, 2>(legs, 5, 7);
        }
    } else if GAP == 1 && radix >= 2 {
        pair::<P, INVERSE, 0>(legs, 0, 1);
        if radix >= 4 {
            pair::<P, INVERSE, 0>(legs, 2, 3);
        }
        if radix == 8 {
            pair::<P, INVERSE, 0>(legs, 4, 5);
            pair::<P, INVERSE, 0>(legs, 6, 7);
        }
    }
}

#[inline(always)]
pub(crate) fn transform<P: Pack, const INVERSE: bool>(legs: &mut Legs<P>, radix: usize) {
    if INVERSE {
        pairs::<P, true, 1>(legs, radix);
        pairs::<P, true, 2>(legs, radix);
        pairs::<P, true, 4>(legs, radix);
    } else {
        pairs::<P, false, 4>(legs, radix);
        pairs::<P, false, 2>(legs, radix);
        pairs::<P, false, 1>(legs, radix);
    }
}

/// The transform followed by a twiddle on each leg but the first, or the inverse of that.
#[inline(always)]
pub(crate) fn twiddled<P: Pack, const INVERSE: bool>(
    token: Token<P>,
    legs: &mut Legs<P>,
    radix: usize,
    twiddles: &[f64],
) {
    if !INVERSE {
        transform::<P, false>(legs, radix);
    }
    for_legs!(leg in (1..MAX_WIDTH) => if leg < radix {
        let w = Cx::<P>::load(token, &twiddles[(leg - 1) * Cx::<P>::SIZE..]);
        legs[leg] = legs[leg] * if INVERSE { w.conj() } else { w };
    });
    if INVERSE {
        transform::<P, true>(legs, radix);
    }
}

/// Transposes as many legs as a vector has lanes.
#[inline(always)]
pub(crate) fn transpose<P: Pack>(legs: &mut Legs<P>) {
    if const { P::LEN == 4 } {
        exchange::<P, false>(legs, 0, 1);
        exchange::<P, false>(legs, 2, 3);
        exchange::<P, true>(legs, 0, 2);
        exchange::<P, true>(legs, 1, 3);
    } else {
        for_legs!(_round in (0..P::LEN.ilog2()) => shuffle(legs));
    }
}

/// Lets two legs of four lanes exchange `HALVES`, or else every other lane.
#[inline(always)]
fn exchange<P: Pack, const HALVES: bool>(legs: &mut Legs<P>, first: usize, second: usize) {
    let (a, b) = (legs[first], legs[second]);
    for_legs!(side in (0..2) => {
        legs[if side == 0 { first } else { second }] = Cx {
            re: exchanged::<P, HALVES>(a.re, b.re, side == 1),
            im: exchanged::<P, HALVES>(a.im, b.im, side == 1),
        };
    });
}

#[inline(always)]
fn exchanged<P: Pack, const HALVES: bool>(a: P, b: P, is_second: bool) -> P {
    a.wordwise(
        b,
        #[inline(always)]
        |a, b| {
            let both = if HALVES { a.halves(b) } else { a.alternate(b) };
            if is_second { both.1 } else { both.0 }
        },
    )
}

#[inline(always)]
fn shuffle<P: Pack>(legs: &mut Legs<P>) {
    let before = *legs;
    for_legs!(leg in (0..P::LEN) => {
        let (a, b) = (before[leg / 2], before[leg / 2 + P::LEN / 2]);
        legs[leg] = Cx {
            re: zip_half(a.re, b.re, leg % 2 == 1),
            im: zip_half(a.im, b.im, leg % 2 == 1),
        };
    });
}

#[inline(always)]
fn zip_half<P: Pack>(a: P, b: P, upper: bool) -> P {
    a.wordwise(
        b,
        #[inline(always)]
        |a, b| if upper { a.zip(b).1 } else { a.zip(b).0 },
    )
}

/// An index below `count`, with its bits reversed.
#[inline(always)]
pub(crate) fn reversed(index: usize, count: usize) -> usize {
    index
        .reverse_bits()
        .checked_shr(usize::BITS - count.ilog2())
        .unwrap_or(0)
}
