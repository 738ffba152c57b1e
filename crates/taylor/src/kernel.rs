//! The vector code: the terms of all series, the step that they allow, and their sums.

use pseudosym_num::simd::series::{self, Term, term};
use pseudosym_num::simd::{Cx, Function, Lanes, Level, MAX_WIDTH, Pack, Token};
use pseudosym_num::{Complex, Real, kernel};

use crate::layout::{Layout, real};
use crate::schedule::{Bound, Instruction, Offset, Schedule, Terms};

/// Numbers lose digits not far below this.
const UNDERFLOW: f64 = 1e-250;
/// A row's offset counts once it is this many times its range.
const OFFSET: f64 = 16.0;
/// The binary logarithm of the share of a radius of convergence that a step may take.
const WITHIN_RADIUS: f64 = -0.5;
/// In a step, each term may change an argument by this much, or by this share of it.
const ARGUMENT_CHANGE: [f64; 2] = [4.0, 0.25];
/// Each may change a root by this share of it.
const ROOT_CHANGE: f64 = 1.0 / 3.0;

/// The packs that each group of rows has in [`Memory::ledger`], in this order. The first two are numbers like the
/// row's own, and the others have one word to a lane.
#[derive(Clone, Copy)]
pub(crate) enum Entry {
    /// The value at the start of the run.
    Origin,
    /// The latest sum of the series.
    Sum,
    /// The furthest that the value has been from its origin.
    Range,
    Absolute,
    Relative,
    /// The least share of its size that a relative tolerance goes by.
    Floor,
}

pub(crate) const ENTRIES: usize = Entry::Floor as usize + 1;

/// One number for each lane.
pub(crate) type PerLane<T> = [T; MAX_WIDTH];

pub(crate) struct Memory<'a> {
    pub series: &'a mut [f64],
    pub ledger: &'a mut [f64],
}

/// A real or a complex pack.
trait Value<P: Pack>: Term<Pack = P> {
    /// The number whose leading word is the first, in every lane.
    fn spread(token: Token<P>, from: &[f64]) -> Self;
    fn normal(self) -> Self;
    fn modulus(self) -> P::Lanes;
}

impl<P: Pack> Value<P> for P {
    #[inline(always)]
    fn spread(token: Token<P>, from: &[f64]) -> P {
        P::splat(token, real(from, P::LEN))
    }

    #[inline(always)]
    fn normal(self) -> P {
        self.normalized()
    }

    #[inline(always)]
    fn modulus(self) -> P::Lanes {
        self.rounded().magnitude()
    }
}

impl<P: Pack> Value<P> for Cx<P> {
    #[inline(always)]
    fn spread(token: Token<P>, from: &[f64]) -> Self {
        Self {
            re: P::spread(token, from),
            im: P::spread(token, &from[Self::SIZE / 2..]),
        }
    }

    #[inline(always)]
    fn normal(self) -> Self {
        self.normalized()
    }

    #[inline(always)]
    fn modulus(self) -> P::Lanes {
        self.size()
    }
}

kernel! {
    /// From the rows' constant terms, computes the series in (t − t₀)/scale. Gives the binary logarithm of the
    /// longest step in each lane, in units of the scale. It is NaN where some term is not finite.
    pub(crate) fn expand(schedule: &Schedule<R>, memory: Memory<'_>, scales: &PerLane<f64>) -> PerLane<f64> = expand_either;
}

kernel! {
    /// Sums the rows' series up to a degree, at these multiples of the scale.
    pub(crate) fn sum(schedule: &Schedule<R>, memory: Memory<'_>, shares: &PerLane<R>, degree: usize) = sum_either;
}

#[inline(always)]
fn expand_either<R: Real, P: Pack<Real = R>>(
    token: Token<P>,
    schedule: &Schedule<R>,
    memory: Memory<'_>,
    scales: &PerLane<f64>,
) -> PerLane<f64> {
    let (scale, mut reach) = (
        P::from_lanes(P::Lanes::read(token, scales)),
        [0.0; MAX_WIDTH],
    );
    if schedule.layout.is_complex {
        recur::<P, Cx<P>>(token, schedule, memory.series, scale);
        longest_step::<P, Cx<P>>(token, schedule, memory).write(&mut reach);
    } else {
        recur::<P, P>(token, schedule, memory.series, scale);
        longest_step::<P, P>(token, schedule, memory).write(&mut reach);
    }
    reach
}

/// One term of a linear combination. `row` starts at the terms of its degree.
#[inline(always)]
fn combination<P: Pack, T: Value<P>>(
    token: Token<P>,
    sources: &[Offset],
    factors: &[f64],
    terms: Terms,
    row: &[f64],
) -> T {
    let [start, middle, end] = [
        terms.start as usize,
        terms.middle as usize,
        terms.end as usize,
    ];
    let (mut first, mut second) = (T::zero(token), T::zero(token));
    // Two sums take turns, so that one need not wait for the other.
    macro_rules! add {
        ($range:expr, $read:path) => {
            let own =
                factors[$range.start * T::WORDS..$range.end * T::WORDS].chunks_exact(T::WORDS);
            for (&source, factor) in sources[$range].iter().zip(own) {
                let value: T = $read(token, &row[source as usize..source as usize + T::WORDS]);
                (first, second) = (second, value.times_plus(T::fetch(token, factor), first));
            }
        };
    }
    add!(start..middle, T::fetch);
    add!(middle..end, T::spread);
    first.plus(second)
}

#[inline(always)]
fn recur<P: Pack, T: Value<P>>(
    token: Token<P>,
    schedule: &Schedule<P::Real>,
    series: &mut [f64],
    scale: P,
) {
    terms_of_degree::<P, T, true>(token, schedule, series, scale, 0);
    for k in 1..schedule.order {
        terms_of_degree::<P, T, false>(token, schedule, series, scale, k);
    }
}

/// Computes the term of degree k of each node, and the next of each row. The constant terms have code of their
/// own, since their calls would cost the others their registers.
#[inline(always)]
fn terms_of_degree<P: Pack, T: Value<P>, const CONSTANT: bool>(
    token: Token<P>,
    schedule: &Schedule<P::Real>,
    series: &mut [f64],
    scale: P,
    k: usize,
) {
    let (sources, factors, stride) = (
        &schedule.sources[..],
        &schedule.factors[..],
        schedule.stride,
    );
    let (row, list) = (k * T::WORDS, usize::from(!CONSTANT));
    let reciprocal = P::splat(token, schedule.reciprocals[k]);
    macro_rules! of {
        ($group:expr) => {
            &series[$group as usize..]
        };
    }
    macro_rules! newest {
        ($group:expr) => {
            T::fetch(token, &series[$group as usize + row..])
        };
    }
    for instruction in &schedule.instructions[list] {
        let (to, value) = match *instruction {
            Instruction::Combine { to, terms } => (
                to,
                combination(token, sources, factors, terms, &series[row..]),
            ),
            Instruction::Scale { to, a, b } => (to, T::fetch(token, of!(a)).times(newest!(b))),
            Instruction::Square { to, a } if CONSTANT => (to, newest!(a).times(newest!(a))),
            Instruction::Square { to, a } => (to, series::square(token, of!(a), newest!(a), k)),
            Instruction::Product { to, a, b } if CONSTANT => (to, newest!(a).times(newest!(b))),
            Instruction::Product { to, a, b } => (
                to,
                series::product(token, [of!(a), of!(b)], [newest!(a), newest!(b)], k),
            ),
            Instruction::Power { to, a, lanes } if CONSTANT => {
                powers(schedule, series, [to as usize, a as usize], lanes as usize);
                continue;
            }
            Instruction::Power { to, a, .. } => {
                let constants = of!(to as usize + stride);
                let (exponent, inverse) =
                    (P::load(token, constants), term::<T>(token, constants, 1));
                let sum: T = series::power(token, [of!(a), of!(to)], newest!(a), exponent, k);
                (to, sum.times(inverse.weighted(reciprocal)))
            }
            Instruction::Function {
                to,
                a,
                functions: index,
                ..
            } if CONSTANT => {
                functions(schedule, series, [to as usize, a as usize], index as usize);
                continue;
            }
            Instruction::Function { to, a, slope, .. } => (
                to,
                series::composition(token, [of!(a), of!(slope)], newest!(a), k)
                    .weighted(reciprocal),
            ),
        };
        value.normal().put(&mut series[to as usize + row..]);
    }
    let factor = scale * P::splat(token, schedule.reciprocals[k + 1]);
    for (group, &terms) in schedule.rates[list].iter().enumerate() {
        let rate: T = combination(token, sources, factors, terms, &series[row..]);
        rate.weighted(factor)
            .normal()
            .put(&mut series[group * stride + row + T::WORDS..]);
    }
}

/// The constant terms of a group of powers, and the reciprocals of their bases.
#[inline(never)]
fn powers<R: Real>(schedule: &Schedule<R>, series: &mut [f64], [to, a]: [usize; 2], lanes: usize) {
    #[inline(always)]
    fn each<S: pseudosym_num::Scalar>(
        layout: Layout,
        series: &mut [f64],
        [to, a, constants]: [usize; 3],
    ) {
        let base = S::from_complex(layout.read(&series[a..]));
        let (exponent, inverse) = (
            real::<S::Real>(&series[constants..], layout.lanes),
            base.recip(),
        );
        let halves = (2.0 * exponent.as_f64()) as i32;
        let power = if exponent == Real::from_f64(f64::from(halves) / 2.0) {
            // The exponent is a whole number, rounded down, and perhaps a half.
            let (factor, mut count) = (
                if halves < 0 { inverse } else { base },
                (halves >> 1).unsigned_abs(),
            );
            let (mut power, mut square) = (
                if halves & 1 == 1 {
                    base.sqrt()
                } else {
                    S::one()
                },
                factor,
            );
            while count > 0 {
                power = if count & 1 == 1 {
                    power * square
                } else {
                    power
                };
                (square, count) = (square * square, count >> 1);
            }
            power
        } else {
            base.powf(exponent)
        };
        layout.write(&mut series[to..], power.to_complex());
        layout.write(
            &mut series[constants + layout.len::<S::Real>()..],
            inverse.to_complex(),
        );
    }
    schedule.level.with_fma::<R, _>(
        #[inline(always)]
        || {
            for lane in 0..lanes {
                let places = [to + lane, a + lane, to + schedule.stride + lane];
                match schedule.layout.is_complex {
                    true => each::<Complex<R>>(schedule.layout, series, places),
                    false => each::<R>(schedule.layout, series, places),
                }
            }
        },
    );
}

/// The constant terms of a group of functions.
#[inline(never)]
fn functions<R: Real>(
    schedule: &Schedule<R>,
    series: &mut [f64],
    [to, a]: [usize; 2],
    index: usize,
) {
    let layout = schedule.layout;
    for (lane, function) in schedule.functions[index].iter().enumerate() {
        let z: Complex<R> = layout.read(&series[a + lane..]);
        let value = match function {
            _ if layout.is_complex => function.at(z),
            Function::Exp => z.re.exp().into(),
            Function::Ln => z.re.ln().into(),
            Function::Sin => z.re.sin().into(),
            Function::Cos => z.re.cos().into(),
            Function::Tanh => z.re.tanh().into(),
            _ => Some(function.at(z))
                .filter(|value| value.im.is_zero())
                .unwrap_or(R::nan().into()),
        };
        layout.write(&mut series[to + lane..], value);
    }
}

#[inline(always)]
fn smaller<L: Lanes>(a: L, b: L) -> L {
    a.if_less(b, a, b)
}

/// Σ |yⱼ|·2⁻ʲ over the first half of the terms but the constant one: about how far the series moves in a step.
#[inline(always)]
fn motion<P: Pack, T: Value<P>>(token: Token<P>, series: &[f64], order: usize) -> P::Lanes {
    let (mut sum, half) = (P::Lanes::fill(token, 0.0), P::Lanes::fill(token, 0.5));
    for term in series[T::WORDS..][..(order / 2).max(1) * T::WORDS].rchunks_exact(T::WORDS) {
        sum = sum.fused(half, T::fetch(token, term).modulus());
    }
    sum * half
}

/// The binary logarithm of the multiple of the scale at which the term of this degree reaches 2^`height`.
#[inline(always)]
fn reach<P: Pack, T: Value<P>>(
    token: Token<P>,
    schedule: &Schedule<P::Real>,
    series: &[f64],
    degree: usize,
    height: P::Lanes,
) -> P::Lanes {
    let size = term::<T>(token, series, degree).modulus();
    (height - size.rough_log2()) * height.constant(schedule.reciprocals[degree].as_f64())
}

/// The binary logarithm of the radius of convergence, over the scale, of a series of size
/// 2^`height`. The last two terms count, since every other term may vanish by symmetry.
#[inline(always)]
fn radius<P: Pack, T: Value<P>>(
    token: Token<P>,
    schedule: &Schedule<P::Real>,
    series: &[f64],
    height: P::Lanes,
) -> P::Lanes {
    let order = schedule.order;
    smaller(
        reach::<P, T>(token, schedule, series, order, height),
        reach::<P, T>(token, schedule, series, (order - 1).max(1), height),
    )
}

#[inline(always)]
fn longest_step<P: Pack, T: Value<P>>(
    token: Token<P>,
    schedule: &Schedule<P::Real>,
    memory: Memory<'_>,
) -> P::Lanes {
    let (order, zero) = (schedule.order, P::Lanes::fill(token, 0.0));
    let (unlimited, tiny) = (zero.constant(f64::MAX), zero.constant(UNDERFLOW));
    let (mut longest, mut total) = (unlimited, zero);
    let rows = memory
        .series
        .chunks_exact(schedule.stride)
        .zip(memory.ledger.chunks_exact_mut(ENTRIES * T::WORDS));
    for (series, ledger) in rows {
        macro_rules! entry {
            ($entry:ident) => {
                P::Lanes::read(token, &ledger[Entry::$entry as usize * T::WORDS..])
            };
        }
        let (value, motion) = (
            term::<T>(token, series, 0),
            motion::<P, T>(token, series, order),
        );
        let from_origin = term::<T>(token, ledger, Entry::Origin as usize)
            .weighted(-series::number::<P>(token, 1))
            .plus(value);
        let (size, range) = (
            value.modulus() + motion,
            entry!(Range).larger(from_origin.modulus()),
        );
        let measure = smaller(
            size,
            ((range + motion) * zero.constant(OFFSET)).larger(size * entry!(Floor)),
        );
        let allowed = measure.fused(entry!(Relative), entry!(Absolute) + tiny);
        let height = size.larger(allowed).rough_log2();
        let own = radius::<P, T>(token, schedule, series, height)
            + (allowed.rough_log2() - height) * zero.constant(schedule.reciprocals[order].as_f64());
        // A row that starts from zero as a high power of the time has no size to be relative to.
        longest = smaller(longest, size.if_less(tiny, unlimited, own));
        total = total + size + term::<T>(token, series, order).modulus();
        range.write(&mut ledger[Entry::Range as usize * T::WORDS..]);
    }
    for watch in &schedule.watches {
        let series = &memory.series[watch.series as usize..];
        let (size, mut own) = (term::<T>(token, series, 0).modulus(), unlimited);
        if watch.bound == Bound::Radius {
            let size = size + motion::<P, T>(token, series, order);
            let within = radius::<P, T>(token, schedule, series, size.rough_log2())
                + zero.constant(WITHIN_RADIUS);
            own = size.if_less(tiny, unlimited, within);
        } else {
            let [least, share] = if watch.bound == Bound::Sign {
                [UNDERFLOW, ROOT_CHANGE]
            } else {
                ARGUMENT_CHANGE
            };
            let height = (size * zero.constant(share))
                .larger(zero.constant(least))
                .rough_log2();
            for degree in 1..order {
                own = smaller(own, reach::<P, T>(token, schedule, series, degree, height));
            }
        }
        longest = smaller(own + P::Lanes::read(token, &watch.exemption), longest);
    }
    total.fused(zero, longest)
}

#[inline(always)]
fn sum_either<R: Real, P: Pack<Real = R>>(
    token: Token<P>,
    schedule: &Schedule<R>,
    memory: Memory<'_>,
    shares: &PerLane<R>,
    degree: usize,
) {
    let share = if P::WORDS == 1 {
        P::load(token, bytemuck::cast_slice(shares))
    } else {
        let (words, len) = (bytemuck::cast_slice::<R, f64>(shares), P::LEN);
        let (high, low) = P::Lanes::read(token, words).unzip(P::Lanes::read(token, &words[len..]));
        P::from_lanes(high).plus_words(high.constant(0.0), low)
    };
    if schedule.layout.is_complex {
        horner::<P, Cx<P>>(token, schedule.stride, memory, share, degree);
    } else {
        horner::<P, P>(token, schedule.stride, memory, share, degree);
    }
}

/// Sums a series by Horner's rule. The even and the odd terms are summed side by side, and the
/// constant one comes last.
#[inline(always)]
fn horner<P: Pack, T: Value<P>>(
    token: Token<P>,
    stride: usize,
    memory: Memory<'_>,
    share: P,
    degree: usize,
) {
    let square = share * share;
    for (series, ledger) in memory
        .series
        .chunks_exact(stride)
        .zip(memory.ledger.chunks_exact_mut(ENTRIES * T::WORDS))
    {
        let (mut odd, mut even) = (T::zero(token), T::zero(token));
        for term in series[T::WORDS..][..degree * T::WORDS].rchunks_exact(T::WORDS) {
            (odd, even) = (even.weighted(square).plus(T::fetch(token, term)), odd);
        }
        let change = odd.weighted(share).plus(even.weighted(square));
        change
            .plus(T::fetch(token, series))
            .normal()
            .put(&mut ledger[Entry::Sum as usize * T::WORDS..]);
    }
}

/// The instruction level for a graph of this many rows and nodes in a level, at most. Wide vectors that stay
/// half empty are slower than narrow ones.
pub(crate) fn level_for(width: usize) -> Level {
    let best = Level::best();
    let suffices =
        |level: &Level| level.width() > 1 && (width..=best.width()).contains(&level.width());
    Level::available().find(suffices).unwrap_or(best)
}
