//! The recurrences by which Taylor series are multiplied, inverted, raised and composed.
//!
//! A series is a slice of words that holds its terms in turn. Each function gives the term of one
//! degree k ≥ 1, from the operands' terms up to k and the result's own below k.

use super::{Cx, Lanes, Pack, Token};

/// One term of several series at once: a pack of real or complex numbers, or a block of such packs.
pub trait Term: Copy {
    /// The pack of real numbers of which a term is made.
    type Pack: Pack;
    /// How many `f64` a term takes.
    const WORDS: usize;
    /// Whether a term has so many parts that one running sum keeps the processor busy.
    const HIDES_LATENCY: bool;

    /// Zero.
    fn zero(token: Token<Self::Pack>) -> Self;
    /// Reads a term from the start of some words.
    fn fetch(token: Token<Self::Pack>, from: &[f64]) -> Self;
    /// Writes a term to the start of some words, as [`Term::fetch`] reads it.
    fn put(self, to: &mut [f64]);
    /// The sum.
    fn plus(self, other: Self) -> Self;
    /// The product.
    fn times(self, other: Self) -> Self;
    /// `self · factor + term`.
    fn times_plus(self, factor: Self, term: Self) -> Self;
    /// The product with real numbers.
    fn weighted(self, weight: Self::Pack) -> Self;
}

/// Implements [`Term`] for a type that has the arithmetic of a pack.
macro_rules! term {
    ($type:ty, $words:expr, |$token:ident| $zero:expr, $weighted:expr) => {
        impl<P: Pack> Term for $type {
            type Pack = P;
            const WORDS: usize = $words;
            const HIDES_LATENCY: bool = false;

            #[cfg_attr(not(unoptimised), inline(always))]
            fn zero($token: Token<P>) -> Self {
                $zero
            }
            #[cfg_attr(not(unoptimised), inline(always))]
            fn fetch(token: Token<P>, from: &[f64]) -> Self {
                Self::load(token, from)
            }
            #[cfg_attr(not(unoptimised), inline(always))]
            fn put(self, to: &mut [f64]) {
                self.store(to);
            }
            #[cfg_attr(not(unoptimised), inline(always))]
            fn plus(self, other: Self) -> Self {
                self + other
            }
            #[cfg_attr(not(unoptimised), inline(always))]
            fn times(self, other: Self) -> Self {
                self * other
            }
            #[cfg_attr(not(unoptimised), inline(always))]
            fn times_plus(self, factor: Self, term: Self) -> Self {
                self.mul_add(factor, term)
            }
            #[cfg_attr(not(unoptimised), inline(always))]
            fn weighted(self, weight: P) -> Self {
                $weighted(self, weight)
            }
        }
    };
}

term!(P, P::WORDS * P::LEN, |token| number(token, 0), P::mul);
term!(
    Cx<P>,
    Self::SIZE,
    |token| Cx {
        re: number(token, 0),
        im: number(token, 0)
    },
    Cx::times_real
);

/// A whole number in every lane.
#[cfg_attr(not(unoptimised), inline(always))]
pub fn number<P: Pack>(token: Token<P>, value: usize) -> P {
    P::from_lanes(P::Lanes::fill(token, f64::from(value as i32)))
}

/// The term of this `degree` in a `series`.
#[cfg_attr(not(unoptimised), inline(always))]
pub fn term<T: Term>(token: Token<T::Pack>, series: &[f64], degree: usize) -> T {
    T::fetch(token, &series[degree * T::WORDS..][..T::WORDS])
}

/// Σ wⱼ·aⱼ·bₖ₋ⱼ for 0 < j < k, where wⱼ is 1, or α·j + β for `weights` of [α, β]. It goes from the middle
/// outwards, so that the terms which were found last are needed last.
#[cfg_attr(not(unoptimised), inline(always))]
fn inner<T: Term>(
    token: Token<T::Pack>,
    [a, b]: [&[f64]; 2],
    k: usize,
    weights: Option<[T::Pack; 2]>,
) -> T {
    let (a, b) = (&a[..k * T::WORDS], &b[..k * T::WORDS]);
    let (mut first, mut second) = (T::zero(token), T::zero(token));
    macro_rules! add {
        ($sum:ident, $j:expr) => {{
            let mut left: T = term(token, a, $j);
            if let Some([slope, offset]) = weights {
                left = left.weighted(slope.mul_add(number(token, $j), offset));
            }
            $sum = left.times_plus(term(token, b, k - $j), $sum);
        }};
    }
    if k.is_multiple_of(2) {
        add!(first, k / 2);
    }
    for j in (1..k.div_ceil(2)).rev() {
        add!(first, j);
        if T::HIDES_LATENCY {
            add!(first, k - j);
        } else {
            add!(second, k - j);
        }
    }
    if T::HIDES_LATENCY {
        first
    } else {
        first.plus(second)
    }
}

/// The term of degree k of a·b, which is Σ aⱼ·bₖ₋ⱼ, given the `newest` terms aₖ and bₖ.
#[cfg_attr(not(unoptimised), inline(always))]
pub fn product<T: Term>(token: Token<T::Pack>, [a, b]: [&[f64]; 2], newest: [T; 2], k: usize) -> T {
    let sum = newest[0].times_plus(term(token, b, 0), inner(token, [a, b], k, None));
    newest[1].times_plus(term(token, a, 0), sum)
}

/// The term of degree k of a², at half the cost of a product, given the `newest` term aₖ.
#[cfg_attr(not(unoptimised), inline(always))]
pub fn square<T: Term>(token: Token<T::Pack>, a: &[f64], newest: T, k: usize) -> T {
    let (a, mut half) = (&a[..k * T::WORDS], T::zero(token));
    for j in (1..k.div_ceil(2)).rev() {
        half = term::<T>(token, a, j).times_plus(term(token, a, k - j), half);
    }
    let (first, mut sum): (T, _) = (term(token, a, 0), half.plus(half));
    if k.is_multiple_of(2) {
        let middle: T = term(token, a, k / 2);
        sum = middle.times_plus(middle, sum);
    }
    newest.times_plus(first.plus(first), sum)
}

/// The term of degree k of y = 1/a, given the `newest` term aₖ.
#[cfg_attr(not(unoptimised), inline(always))]
pub fn reciprocal<T: Term>(token: Token<T::Pack>, [a, y]: [&[f64]; 2], newest: T, k: usize) -> T {
    let value: T = term(token, y, 0);
    let sum = newest.times_plus(value, inner(token, [a, y], k, None));
    sum.times(value.weighted(-number::<T::Pack>(token, 1)))
}

/// k·a₀ times the term of degree k of y = aᵉ, given the `newest` term aₖ. It follows from a·y′ = e·a′·y.
#[cfg_attr(not(unoptimised), inline(always))]
pub fn power<T: Term>(
    token: Token<T::Pack>,
    [a, y]: [&[f64]; 2],
    newest: T,
    exponent: T::Pack,
    k: usize,
) -> T {
    let degree: T::Pack = number(token, k);
    let sum = inner(
        token,
        [a, y],
        k,
        Some([exponent + number(token, 1), -degree]),
    );
    newest.times_plus(term::<T>(token, y, 0).weighted(exponent * degree), sum)
}

/// k times the term of degree k of f(a), given the `newest` term aₖ and the series of the `slope` f′(a).
#[cfg_attr(not(unoptimised), inline(always))]
pub fn composition<T: Term>(
    token: Token<T::Pack>,
    [a, slope]: [&[f64]; 2],
    newest: T,
    k: usize,
) -> T {
    let sum = inner(
        token,
        [a, slope],
        k,
        Some([number(token, 1), number(token, 0)]),
    );
    newest.times_plus(term::<T>(token, slope, 0).weighted(number(token, k)), sum)
}
