//! One step of u′ = p(t)·(Lu + N), in the time τ = ∫p dt that a scheme sees. The two times agree at the start of the step.

use pseudosym_num::Real;

/// The trapezium rule is extrapolated from up to 2 to this power panels, before a stretch is halved.
const LEVELS: usize = 8;
const HALVINGS: u32 = 12;
/// Enough even if each only halves a bracket.
const ITERATIONS: usize = 100;

pub(crate) type Pace<'a, R> = &'a mut dyn FnMut(R) -> R;

/// ∫p dt over a `length` from a `start`, to round-off, by Romberg's method.
pub(crate) fn integral<R: Real>(pace: Pace<'_, R>, start: R, length: R) -> R {
    romberg(pace, start, length, HALVINGS)
}

fn romberg<R: Real>(pace: Pace<'_, R>, start: R, length: R, halvings: u32) -> R {
    let (half, mut row) = (R::ratio(1, 2), [R::zero(); LEVELS + 1]);
    row[0] = (pace(start) + pace(start + length)) * half;
    for level in 1..=LEVELS {
        let (panels, best) = (1i64 << level, row[level - 1]);
        let middles = (1..panels)
            .step_by(2)
            .map(|index| pace(start + length * R::ratio(index, panels)));
        let mut finer = row[0] * half + middles.sum::<R>() / R::from_int(panels);
        for (column, coarser) in (1..).zip(&mut row[..level]) {
            let gap = finer - std::mem::replace(coarser, finer);
            finer += gap / R::from_int(4i64.pow(column) - 1);
        }
        row[level] = finer;
        // Few panels can agree by chance. The round-off of the time shows in the pace too.
        let noise = R::from_int(16)
            * R::epsilon()
            * (R::one() + (start / length).abs() * R::ratio(1, 16)).min(R::from_f64(1e4));
        if !finer.is_finite() || level > 2 && (finer - best).abs() <= noise * finer {
            return finer * length;
        }
    }
    match halvings {
        0 => row[LEVELS] * length,
        _ => [start, start + length * half]
            .map(|from| romberg(pace, from, length * half, halvings - 1))
            .into_iter()
            .sum(),
    }
}

/// A step, with its length in each time.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Paced<R> {
    pub start: R,
    pub length: R,
    pub inner: R,
}

impl<R: Real> Paced<R> {
    pub(crate) fn new(pace: Pace<'_, R>, start: R, length: R) -> Self {
        Self {
            start,
            length,
            inner: integral(pace, start, length),
        }
    }

    /// The time t within the step at which τ is `inner`.
    pub(crate) fn time(&self, pace: Pace<'_, R>, inner: R) -> R {
        if inner == self.start {
            return inner;
        } else if inner == self.start + self.inner {
            return self.start + self.length;
        }
        self.start + length_of(pace, self.start, inner - self.start, self.length)
    }

    /// About the length of a step from `offset` on that is as long as `inner` in τ.
    pub(crate) fn proposal(&self, pace: Pace<'_, R>, offset: R, inner: f64) -> f64 {
        let (start, inner) = (
            self.start + offset,
            R::from_f64(inner) * self.length.signum(),
        );
        let first = inner / pace(start);
        let closer = (0..2).fold(first, |length, _| {
            inner / pace(start + length * R::ratio(1, 2))
        });
        // Beyond the end of a run the pace may have any value.
        let ratio = (closer / first).as_f64();
        first.as_f64().abs()
            * if (0.5..2.0).contains(&ratio) {
                ratio
            } else {
                1.0
            }
    }
}

/// The length from `start` over which τ grows by `inner`. It lies between 0 and `most`, which guards Newton's method.
fn length_of<R: Real>(pace: Pace<'_, R>, start: R, inner: R, most: R) -> R {
    let (mut bracket, mut length) = ([R::zero(), most], most * R::ratio(1, 2));
    for _ in 0..ITERATIONS {
        let excess = integral(pace, start, length) - inner;
        bracket[usize::from(excess * most > R::zero())] = length;
        let step = excess / pace(start + length);
        length -= step;
        if step.abs() <= R::epsilon().sqrt() * R::ratio(1, 16) * most.abs() {
            break;
        } else if (length - bracket[0]) * (length - bracket[1]) > R::zero() {
            length = (bracket[0] + bracket[1]) * R::ratio(1, 2);
        }
    }
    length
}
