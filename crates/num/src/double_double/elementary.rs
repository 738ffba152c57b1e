//! The elementary functions of a double-double, for finite arguments with finite results.
//!
//! The exponential and the sine reduce their argument and sum Taylor's series. Each inverse function
//! corrects the `f64` result, and the hyperbolic functions follow from those.

use std::f64::consts::{FRAC_2_PI, FRAC_PI_2, LN_2, LOG2_E};
use std::sync::LazyLock;

use num_traits::Float;

use super::DoubleDouble as Dd;

/// ln 2 as the sum of three words, which keeps the reduction of an argument exact to 32 digits.
pub(crate) const LN_2_WORDS: [f64; 3] =
    [LN_2, 2.319_046_813_846_299_6e-17, 5.707_708_438_416_212e-34];
/// π/2 as the sum of three words, which keeps the reduction of an argument exact to 32 digits.
pub(crate) const HALF_PI_WORDS: [f64; 3] = [
    FRAC_PI_2,
    6.123_233_995_736_766e-17,
    -1.497_384_904_859_169_8e-33,
];
/// Beyond this size, x² + 1 is x², and the square may overflow.
const LARGE: f64 = 1e100;

const ONE: Dd = Dd { hi: 1.0, lo: 0.0 };

/// 1/n! from n = 0 on. The last term is below round-off for arguments up to π/4.
pub(crate) static INVERSE_FACTORIALS: LazyLock<[Dd; 29]> =
    LazyLock::new(|| std::array::from_fn(|n| ONE / (1..=n as i32).map(Dd::from).product()));

/// The sum of xᵏ/(first + stride·k)! over k, for at most this many `terms`.
fn series(x: Dd, [first, stride, terms]: [usize; 3]) -> Dd {
    let coefficients = INVERSE_FACTORIALS[first..].iter().step_by(stride);
    (coefficients.take(terms).rev()).fold(Dd::default(), |sum, &term| sum * x + term)
}

/// x − count·unit.
fn reduce(x: Dd, count: f64, unit: [f64; 3]) -> Dd {
    let products = unit.map(|word| Dd::two_product(count, word));
    (products.iter()).fold(x, |rest, part| rest.plus_word(-part.hi).plus_word(-part.lo))
}

/// x·2ⁿ, by two factors since 2ⁿ itself may be out of range.
fn scaled(x: Dd, n: i32) -> Dd {
    let [a, b] = [n / 2, n - n / 2].map(|n| 2f64.powi(n));
    let [hi, lo] = [x.hi, x.lo].map(|word| word * a * b);
    Dd { hi, lo }
}

/// The n and the m for which eˣ = 2ⁿ(1 + m) and |m| < ½.
fn exp_parts(x: Dd) -> (i32, Dd) {
    let count = (x.hi * LOG2_E).round();
    let rest = reduce(x, count, LN_2_WORDS);
    (count as i32, rest * series(rest, [1, 1, 24]))
}

pub(super) fn exp(x: Dd) -> Dd {
    let (n, excess) = exp_parts(x.max((-1000).into()));
    scaled(ONE + excess, n)
}

pub(super) fn exp2(x: Dd) -> Dd {
    let (whole, [hi, lo, _]) = (x.hi.round().max(-1500.0), LN_2_WORDS);
    scaled(exp(x.plus_word(-whole) * Dd { hi, lo }), whole as i32)
}

pub(super) fn exp_m1(x: Dd) -> Dd {
    match exp_parts(x.max((-1000).into())) {
        (n @ -50..=50, excess) => scaled(excess, n).plus_word(2f64.powi(n) - 1.0),
        (n, excess) => scaled(ONE + excess, n) - ONE,
    }
}

/// ln(1 + x) for |x| < ½, as y + ln(1 + d) with y from `f64` and d = (1 + x)/eʸ − 1.
fn small_ln_1p(x: Dd) -> Dd {
    let rough = x.hi.ln_1p();
    let excess = exp_m1(rough.into());
    let d = (x - excess) / (ONE + excess);
    d.plus_word(-0.5 * d.hi * d.hi).plus_word(rough)
}

pub(super) fn ln(x: Dd) -> Dd {
    let n = x.hi.log2().round();
    reduce(small_ln_1p(scaled(x, -n as i32) - ONE), -n, LN_2_WORDS)
}

pub(super) fn ln_1p(x: Dd) -> Dd {
    match x.hi.abs() < 0.5 {
        true => small_ln_1p(x),
        false => ln(ONE + x),
    }
}

/// √x, by one step of Newton's method from the root in `f64`.
pub(super) fn sqrt(x: Dd) -> Dd {
    let rough = x.hi.sqrt();
    let residual = x - Dd::two_product(rough, rough);
    Dd::fast_two_sum(rough, residual.hi / (2.0 * rough))
}

pub(super) fn hypot(x: Dd, y: Dd) -> Dd {
    let n = x.hi.abs().max(y.hi.abs()).log2().clamp(-1100.0, 1100.0) as i32;
    let [x, y] = [x, y].map(|side| scaled(side, -n));
    scaled(sqrt(x * x + y * y), n)
}

pub(super) fn sin_cos(mut x: Dd) -> (Dd, Dd) {
    let mut quarters = 0.0;
    // A pass takes 16 digits off a huge angle. Counting down from the largest keeps it in range.
    while x.hi.abs() > 0.79 {
        let count = (x.hi * FRAC_2_PI * (1.0 - f64::EPSILON)).round();
        (x, quarters) = (reduce(x, count, HALF_PI_WORDS), quarters + count % 4.0);
    }
    let square = x * x;
    let sin = x - x * square * series(-square, [3, 2, 13]);
    let cos = ONE - square * series(-square, [2, 2, 14]);
    match quarters as i32 & 3 {
        0 => (sin, cos),
        1 => (cos, -sin),
        2 => (-sin, -cos),
        _ => (-cos, sin),
    }
}

/// With a from `f64`, atan x = a + atan((x·cos a − sin a)/(cos a + x·sin a)), and that last argument is tiny.
pub(super) fn atan(x: Dd) -> Dd {
    let rough = x.hi.atan();
    let (sin, cos) = sin_cos(rough.into());
    ((x * cos - sin) / (cos + x * sin)).plus_word(rough)
}

pub(super) fn cosh(x: Dd) -> Dd {
    let (n, excess) = exp_parts(x.abs());
    scaled(ONE + excess, n - 1) + scaled((ONE + excess).recip(), -n - 1)
}

pub(super) fn sinh(x: Dd) -> Dd {
    if x.hi.abs() > 40.0 {
        return cosh(x) * x.signum();
    }
    let excess = exp_m1(x.abs());
    scaled(excess + excess / (ONE + excess), -1) * x.signum()
}

pub(super) fn tanh(x: Dd) -> Dd {
    let excess = exp_m1(scaled(-x.abs(), 1));
    -excess / excess.plus_word(2.0) * x.signum()
}

pub(super) fn asinh(x: Dd) -> Dd {
    let size = x.abs();
    x.signum()
        * match size.hi > LARGE {
            true => reduce(ln(size), -1.0, LN_2_WORDS),
            false => ln_1p(size + size * size / (ONE + sqrt(ONE + size * size))),
        }
}

pub(super) fn acosh(x: Dd) -> Dd {
    scaled(asinh(scaled(x - ONE, -1).sqrt()), 1)
}

pub(super) fn atanh(x: Dd) -> Dd {
    scaled(ln_1p(x) - ln_1p(-x), -1)
}

pub(super) fn floor(x: Dd) -> Dd {
    match x.hi.floor() {
        whole if whole == x.hi => Dd::fast_two_sum(whole, x.lo.floor()),
        whole => whole.into(),
    }
}
