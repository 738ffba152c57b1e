//! Bounds on the value of an operation, from bounds on its operands.
//!
//! Rounding is not directed, so a bound can be short by round-off.

use std::f64::consts::{FRAC_2_SQRT_PI, FRAC_PI_2, PI, TAU};

use crate::operation::Operation::{self, *};
use crate::operation::Special::{Erf, Erfc, Log1p};
use crate::value::{self, as_integer};

/// The least and the greatest value.
pub type Interval = [f64; 2];
/// Those of the real and of the imaginary part.
pub(super) type Bounds = [Interval; 2];

pub(super) const ENTIRE: Interval = [f64::NEG_INFINITY, f64::INFINITY];
pub(super) const ZERO: Interval = [0.0; 2];

fn hull<const N: usize>(values: [f64; N]) -> Interval {
    if values.iter().any(|value| value.is_nan()) {
        return ENTIRE;
    }
    values
        .iter()
        .fold([ENTIRE[1], ENTIRE[0]], |[low, high], &value| {
            [low.min(value), high.max(value)]
        })
}

fn corners(a: Interval, b: Interval, f: impl Fn(f64, f64) -> f64) -> Interval {
    hull([f(a[0], b[0]), f(a[0], b[1]), f(a[1], b[0]), f(a[1], b[1])])
}

pub(super) fn sum(a: Interval, b: Interval) -> Interval {
    hull([a[0] + b[0], a[1] + b[1]])
}

fn negative(a: Interval) -> Interval {
    [-a[1], -a[0]]
}

pub(super) fn product(a: Interval, b: Interval) -> Interval {
    corners(a, b, |a, b| if a == 0.0 || b == 0.0 { 0.0 } else { a * b })
}

/// The largest modulus.
pub(super) fn largest(a: Interval) -> f64 {
    a[0].abs().max(a[1].abs())
}

fn has_zero(a: Interval) -> bool {
    a[0] <= 0.0 && 0.0 <= a[1]
}

fn reciprocal(a: Interval) -> Interval {
    if has_zero(a) {
        ENTIRE
    } else {
        [a[1].recip(), a[0].recip()]
    }
}

/// For a function that turns at zero, or nowhere.
fn turning(a: Interval, f: impl Fn(f64) -> f64) -> Interval {
    hull([a[0], 0f64.max(a[0]).min(a[1]), a[1]].map(f))
}

/// For a sine wave that has a crest at `crest`.
fn wave(a: Interval, crest: f64, f: impl Fn(f64) -> f64) -> Interval {
    let passes = |phase: f64| ((a[1] - phase) / TAU).floor() >= ((a[0] - phase) / TAU).ceil();
    let [low, high] = hull(a.map(f));
    [
        if passes(crest + PI) { -1.0 } else { low },
        if passes(crest) { 1.0 } else { high },
    ]
}

fn real(operation: Operation, [a, b, c]: [Interval; 3]) -> Interval {
    let of = |operation| real(operation, [a, b, c]);
    let both = |a, b| value::real(operation, a, b).unwrap_or(f64::NAN);
    let one = |a| both(a, 0.0);
    let within = |low: f64, high: f64| a.map(|end| end.clamp(low, high));
    match operation {
        Mul => product(a, b),
        Div => product(a, reciprocal(b)),
        Pow => match as_integer(b[0].into()).filter(|_| b[0] == b[1]) {
            Some(power @ 0..) => turning(a, |a| a.powi(power)),
            Some(power) => reciprocal(turning(a, |a| a.powi(-power))),
            None => corners(within(0.0, f64::INFINITY), b, both),
        },
        Sin => wave(a, FRAC_PI_2, one),
        Cos => wave(a, 0.0, one),
        Tan if has_zero(of(Cos)) => ENTIRE,
        Cot => product(of(Cos), reciprocal(of(Sin))),
        Sec => reciprocal(of(Cos)),
        Csc => reciprocal(of(Sin)),
        Csch => reciprocal(of(Sinh)),
        Coth => reciprocal(of(Tanh)),
        Log | Log10 | Log2 | Sqrt => hull(within(0.0, f64::INFINITY).map(one)),
        Asin | Acos | Atanh => hull(within(-1.0, 1.0).map(one)),
        Acosh => hull(within(1.0, f64::INFINITY).map(one)),
        Hypot => corners(of(Abs), turning(b, f64::abs), both),
        Atan2 if has_zero(a) && b[0] <= 0.0 => [-PI, PI],
        Add | Sub | Min | Max | Atan2 => corners(a, b, both),
        Mod => match product(a, reciprocal(b)).map(f64::floor) {
            [low, high] if low == high => sum(a, product(b, [-low; 2])),
            _ => hull([0.0, b[0], b[1]]),
        },
        Less | LessEqual | Greater | GreaterEqual | Equal | NotEqual => {
            turning(sum(a, negative(b)), one)
        }
        Where if a == ZERO => c,
        Where if has_zero(a) => hull([b[0], b[1], c[0], c[1]]),
        Where => b,
        Special(special) => (b[0] == b[1] || !special.has_order())
            .then(|| special.bounds(a, b[0]))
            .flatten()
            .unwrap_or(ENTIRE),
        _ => turning(a, one),
    }
}

/// Whether an operation is constant between its jumps.
#[rustfmt::skip]
/// Whether an operation whose value is not constant over these operands jumps there.
pub(super) fn is_jump(operation: Operation, [a, b, _]: [Interval; 3]) -> bool {
    match operation {
        Mod => matches!(product(a, reciprocal(b)).map(f64::floor), [low, high] if low != high),
        Where => has_zero(a) && a != ZERO,
        Atan2 => has_zero(a) && b[0] <= 0.0,
        Arg => true,
        _ => operation.is_step(),
    }
}

/// The derivatives by each real operand, given the bounds `y` of the value. At a jump they are infinite.
pub(super) fn partials(
    operation: Operation,
    [a, b, c]: [Interval; 3],
    y: Interval,
) -> [Interval; 3] {
    const RISING: Interval = [0.0, f64::INFINITY];
    let (of, one, part) = (
        |operation, a| real(operation, [a, ZERO, ZERO]),
        [1.0; 2],
        [0.0, 1.0],
    );
    let by_first = match operation {
        _ if y[0] == y[1] => ZERO,
        _ if largest(y).is_infinite() && !matches!(operation, Exp | Mul | Add | Sub | Neg) => {
            return [ENTIRE; 3];
        }
        Add => return [one, one, ZERO],
        Sub => return [one, negative(one), ZERO],
        Mul => return [b, a, ZERO],
        Div => return [reciprocal(b), negative(product(y, reciprocal(b))), ZERO],
        Pow if b[0] == b[1] => product(b, real(Pow, [a, [b[0] - 1.0; 2], ZERO])),
        Pow => {
            return [
                product(product(b, y), reciprocal(a)),
                product(y, of(Log, a)),
                ZERO,
            ];
        }
        Min | Max => return [part, part, ZERO],
        Less | LessEqual => return [negative(RISING), RISING, ZERO],
        Greater | GreaterEqual => return [RISING, negative(RISING), ZERO],
        Where if a == ZERO => return [ZERO, ZERO, one],
        Where if !has_zero(a) => return [ZERO, one, ZERO],
        Where if a[0] == 0.0 => return [product(sum(b, negative(c)), RISING), part, part],
        Mod if !is_jump(Mod, [a, b, c]) => return [one, ENTIRE, ZERO],
        Neg => negative(one),
        Conj | Re => one,
        Exp => y,
        Expm1 => of(Exp, a),
        Special(special @ (Erf | Erfc)) => product(
            of(Exp, negative(of(Abs2, a))),
            [if special == Erf {
                FRAC_2_SQRT_PI
            } else {
                -FRAC_2_SQRT_PI
            }; 2],
        ),
        Special(Log1p) => reciprocal(sum(one, a)),
        Log => reciprocal(a),
        Sqrt if y[0] > 0.0 => reciprocal(sum(y, y)),
        Sin => of(Cos, a),
        Cos => negative(of(Sin, a)),
        Sinh => of(Cosh, a),
        Cosh => of(Sinh, a),
        Tanh => of(Abs2, of(Sech, a)),
        Sech => negative(product(y, of(Tanh, a))),
        Expit => product([0.25; 2], of(Abs2, of(Sech, product([0.5; 2], a)))),
        Atan => reciprocal(sum(one, of(Abs2, a))),
        Abs => of(Sign, a),
        Abs2 => sum(a, a),
        Sqrt | Log10 | Log2 | Tan | Asin | Asinh | Acosh | Atanh | Sign | Floor | Ceil
        | Heaviside => RISING,
        Acos => negative(RISING),
        _ => return [ENTIRE; 3],
    };
    [by_first, ZERO, ZERO]
}

fn times([a, b]: Bounds, [c, d]: Bounds) -> Bounds {
    [
        sum(product(a, c), negative(product(b, d))),
        sum(product(a, d), product(b, c)),
    ]
}

/// Of most functions of complex operands nothing is known.
pub(super) fn apply(operation: Operation, operands: [Bounds; 3]) -> Bounds {
    if operands.iter().all(|[_, im]| *im == ZERO) {
        return [real(operation, operands.map(|[re, _]| re)), ZERO];
    }
    let [a @ [re, im], b, _] = operands;
    let of = |operation, part| real(operation, [part, ZERO, ZERO]);
    let square = |[re, im]: Bounds| sum(of(Abs2, re), of(Abs2, im));
    match operation {
        Neg | Add | Sub => {
            [0, 1].map(|part| real(operation, operands.map(|operand| operand[part])))
        }
        Mul => times(a, b),
        Div if b[1] == ZERO => times(a, [reciprocal(b[0]), ZERO]),
        Div => times(
            times(a, [b[0], negative(b[1])]),
            [reciprocal(square(b)), ZERO],
        ),
        Pow if b == [[2.0; 2], ZERO] => [
            sum(of(Abs2, re), negative(of(Abs2, im))),
            product(product(re, im), [2.0; 2]),
        ],
        Exp => times([of(Exp, re), ZERO], [of(Cos, im), of(Sin, im)]),
        Conj => [re, negative(im)],
        Re => [re, ZERO],
        Im => [im, ZERO],
        Abs2 => [square(a), ZERO],
        Abs => [of(Sqrt, square(a)), ZERO],
        _ => [ENTIRE; 2],
    }
}

#[test]
fn bounds_hold_every_sampled_value() {
    let ends = [-7.0, -2.0, -0.9, -0.3, 0.0, 0.2, 0.8, 1.5, 2.0, 5.0];
    let intervals = || {
        ends.iter().flat_map(|&low| {
            ends.iter()
                .filter(move |&&high| high >= low)
                .map(move |&high| [low, high])
        })
    };
    let inside = |[low, high]: Interval| {
        (0..=8).map(move |k| (low + (high - low) * f64::from(k) / 8.0).min(high))
    };
    let named = Operation::names()
        .flat_map(|name| {
            [
                Operation::named(name, 1),
                Operation::named(name, 2),
                crate::operation::Special::named(name)
                    .filter(|_| name.len() > 2)
                    .map(|named| Special(named.0)),
            ]
        })
        .flatten();
    for operation in named.filter(|operation| !operation.is_nonlocal() && *operation != Noise) {
        for (a, b) in intervals().flat_map(|a| {
            intervals()
                .step_by(3)
                .chain([ZERO, [1.0; 2]])
                .map(move |b| (a, b))
        }) {
            let [low, high] = real(operation, [a, b, ZERO]);
            if [low, high] == ENTIRE {
                continue;
            }
            // A negative base has a real power only where the exponent happens to be whole.
            let samples = inside(a).filter(|&x| operation != Pow || x >= 0.0 || b[0] == b[1]);
            for (x, y) in samples.flat_map(|x| inside(b).map(move |y| (x, y))) {
                if let Some(value) = value::real(operation, x, y).filter(|value| value.is_finite())
                {
                    assert!(
                        low - 1e-9 <= value && value <= high + 1e-9,
                        "{operation:?} of {a:?}, {b:?}"
                    );
                }
            }
        }
    }
}
