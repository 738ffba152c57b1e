//! Arithmetic on Taylor series, for a block of grid points at a time.

use std::ops::Range;

use pseudosym_num::simd::series::{self, Term};
use pseudosym_num::simd::{Cx, Function, Lanes, Level, MAX_WIDTH, Pack, Token, apply};
use pseudosym_num::{Complex, Real};

use super::recurrence::Recurrence;
use pseudosym_expr::graph::{Op, Slot, Varies};

/// Vectors in a block. They hide each other's latency, and share the cost of interpreting.
const VECTORS: usize = 4;
/// Every level's block divides this many points.
pub(super) const MAX_BLOCK: usize = VECTORS * MAX_WIDTH;

pub(super) type Block<P> = [Cx<P>; VECTORS];

/// The highest degree of a series. Past it, two half steps are cheaper.
pub(super) const fn max_degree(words: usize) -> usize {
    10 + 16 * words
}

/// How many `f64` the series of `instructions` instructions take.
pub(super) fn storage_len<R: Real>(level: Level, instructions: usize) -> usize {
    let words = size_of::<R>() / size_of::<f64>();
    instructions * (max_degree(words) + 1) * VECTORS * 2 * words * level.width()
}

/// The series of every instruction of a recurrence.
pub(super) struct Series<'a, P: Pack> {
    pub token: Token<P>,
    pub level: Level,
    pub recurrence: &'a Recurrence<P::Real>,
    pub storage: &'a mut [f64],
}

/// `[body; VECTORS]` with `index` counting, in a form that is sure to be inlined.
macro_rules! each {
    ($index:ident => $body:expr) => {{
        let $index = 0;
        let mut block = [$body; 4];
        #[allow(clippy::needless_range_loop, reason = "the body indexes other blocks")]
        for $index in 1..block.len() {
            block[$index] = $body;
        }
        block
    }};
}
pub(super) use each;

/// A block, as the recurrences take it.
#[derive(Clone, Copy)]
struct Terms<P>(Block<P>);

impl<P: Pack> Term for Terms<P> {
    type Pack = P;
    const WORDS: usize = VECTORS * Cx::<P>::SIZE;
    const HIDES_LATENCY: bool = true;

    #[inline(always)]
    fn zero(token: Token<P>) -> Self {
        Self([Term::zero(token); VECTORS])
    }

    #[inline(always)]
    fn fetch(token: Token<P>, from: &[f64]) -> Self {
        Self(each!(v => Cx::load(token, &from[v * Cx::<P>::SIZE..])))
    }

    #[inline(always)]
    fn put(self, to: &mut [f64]) {
        for (v, vector) in self.0.into_iter().enumerate() {
            vector.store(&mut to[v * Cx::<P>::SIZE..]);
        }
    }

    #[inline(always)]
    fn plus(self, other: Self) -> Self {
        Self(each!(v => self.0[v] + other.0[v]))
    }

    #[inline(always)]
    fn times(self, other: Self) -> Self {
        Self(each!(v => self.0[v] * other.0[v]))
    }

    #[inline(always)]
    fn times_plus(self, factor: Self, term: Self) -> Self {
        Self(each!(v => self.0[v].mul_add(factor.0[v], term.0[v])))
    }

    #[inline(always)]
    fn weighted(self, weight: P) -> Self {
        Self(each!(v => self.0[v].times_real(weight)))
    }
}

impl<P: Pack> Series<'_, P> {
    pub(super) const POINTS: usize = VECTORS * P::LEN;
    const TERM: usize = VECTORS * Cx::<P>::SIZE;
    const SERIES: usize = (max_degree(P::WORDS) + 1) * Self::TERM;

    #[inline(always)]
    fn read(&self, term: &[f64]) -> Block<P> {
        Terms::fetch(self.token, term).0
    }

    #[inline(always)]
    fn terms(&self, slot: Slot, degrees: Range<usize>) -> &[f64] {
        &self.storage[slot * Self::SERIES + degrees.start * Self::TERM..]
            [..degrees.len() * Self::TERM]
    }

    /// The terms of two series below this degree.
    #[inline(always)]
    fn earlier(&self, [a, b]: [Slot; 2], degree: usize) -> [&[f64]; 2] {
        [self.terms(a, 0..degree), self.terms(b, 0..degree)]
    }

    #[inline(always)]
    pub(super) fn get(&self, slot: Slot, degree: usize) -> Block<P> {
        self.read(self.terms(slot, degree..degree + 1))
    }

    #[inline(always)]
    pub(super) fn set(&mut self, slot: Slot, degree: usize, block: Block<P>) {
        let term = &mut self.storage[slot * Self::SERIES + degree * Self::TERM..][..Self::TERM];
        Terms(block).put(term);
    }

    #[inline(always)]
    pub(super) fn real(&self, value: f64) -> P {
        P::from_lanes(P::Lanes::fill(self.token, value))
    }

    #[inline(always)]
    fn zero(&self) -> Block<P> {
        Terms::zero(self.token).0
    }

    /// Reads the start of `values`. A short block repeats a point, as a zero could be singular.
    #[inline(always)]
    pub(super) fn gather(&self, values: &[Complex<P::Real>]) -> Block<P> {
        let mut padded;
        let mut values = values;
        if values.len() < Self::POINTS {
            padded = [values[0]; MAX_BLOCK];
            padded[..values.len()].copy_from_slice(values);
            values = &padded;
        }
        let values = &values[..Self::POINTS];
        each!(v => Cx::gather(self.token, &values[v * P::LEN..]))
    }

    /// The sum of a series up to `degree`, smallest terms first.
    #[inline(always)]
    pub(super) fn total(&self, slot: Slot, degree: usize) -> Block<P> {
        let mut total = self.zero();
        for term in self
            .terms(slot, 0..degree + 1)
            .chunks_exact(Self::TERM)
            .rev()
        {
            let term = self.read(term);
            total = each!(v => total[v] + term[v]);
        }
        total
    }

    /// One term of a linear combination, times `factor`.
    #[inline(always)]
    pub(super) fn combination(
        &self,
        terms: &[(Slot, Complex<P::Real>)],
        degree: usize,
        factor: Option<Cx<P>>,
    ) -> Block<P> {
        let mut sum = self.zero();
        for &(slot, coefficient) in terms {
            if degree == 0 || self.recurrence.instructions[slot].varies == Varies::WithState {
                let mut coefficient = Cx::splat(self.token, coefficient);
                if let Some(factor) = factor {
                    coefficient = coefficient * factor;
                }
                let term = self.get(slot, degree);
                sum = each!(v => term[v].mul_add(coefficient, sum[v]));
            }
        }
        sum
    }

    #[inline(always)]
    fn function(&self, function: Function, argument: Block<P>) -> Block<P> {
        let mut values = [Complex::default(); MAX_BLOCK];
        for (v, vector) in argument.into_iter().enumerate() {
            vector.scatter(&mut values[v * P::LEN..]);
        }
        apply(self.level, function, &mut values[..Self::POINTS]);
        self.gather(&values)
    }

    /// Computes the term of `degree` of each instruction in turn. `first` is the block's first point,
    /// and `clock` holds the time and the step.
    #[inline(always)]
    pub(super) fn extend(
        &mut self,
        slots: &[Slot],
        degree: usize,
        first: usize,
        clock: [Complex<P::Real>; 2],
    ) {
        for &slot in slots {
            let instruction = &self.recurrence.instructions[slot];
            let term = match instruction.op {
                Op::Row(_) => continue,
                Op::One => {
                    [Cx {
                        re: self.real(1.0),
                        im: self.real(0.0),
                    }; VECTORS]
                }
                Op::Time => [Cx::splat(self.token, clock[0]); VECTORS],
                Op::Step => [Cx::splat(self.token, clock[1]); VECTORS],
                Op::Table(index) => self.gather(&self.recurrence.tables[index][first..]),
                Op::Conj(a) => {
                    let a = self.get(a, degree);
                    each!(v => a[v].conj())
                }
                Op::Sum(ref terms) => self.combination(terms, degree, None),
                Op::Product(a, b)
                    if degree == 0
                        || self.recurrence.instructions[a].varies != Varies::WithState =>
                {
                    let (a, b) = (self.get(a, 0), self.get(b, degree));
                    each!(v => a[v] * b[v])
                }
                Op::Product(a, b) if a == b => {
                    series::square(
                        self.token,
                        self.terms(a, 0..degree),
                        Terms(self.get(a, degree)),
                        degree,
                    )
                    .0
                }
                Op::Product(a, b) => {
                    let newest = [Terms(self.get(a, degree)), Terms(self.get(b, degree))];
                    series::product(self.token, self.earlier([a, b], degree), newest, degree).0
                }
                Op::Reciprocal(a) if degree > 0 => {
                    series::reciprocal(
                        self.token,
                        self.earlier([a, slot], degree),
                        Terms(self.get(a, degree)),
                        degree,
                    )
                    .0
                }
                Op::Reciprocal(a) => {
                    let a = self.get(a, 0);
                    each!(v => reciprocal(a[v]))
                }
                Op::Function(function, a) => match instruction.derivative {
                    Some(derivative) if degree > 0 => {
                        let (earlier, newest) = (
                            self.earlier([a, derivative], degree),
                            Terms(self.get(a, degree)),
                        );
                        let sum = series::composition(self.token, earlier, newest, degree).0;
                        let share = self.real(1.0).divide(self.real(degree as f64));
                        each!(v => sum[v].times_real(share))
                    }
                    _ => self.function(function, self.get(a, 0)),
                },
                Op::Phi(a) => {
                    let z = self.get(a, 0);
                    let excess = self.function(Function::ExpM1, z);
                    each!(v => phi(z[v], excess[v]))
                }
                _ => unreachable!("the other instructions serve routines"),
            };
            self.set(slot, degree, term);
        }
    }
}

/// 1/z, scaled first so that |z|² stays in range.
#[inline(always)]
fn reciprocal<P: Pack>(z: Cx<P>) -> Cx<P> {
    let exponent = -z.size().rough_log2().nearest_integer();
    let scale = exponent.larger(exponent.constant(-1022.0)).power_of_two();
    let z = Cx {
        re: z.re.scaled(scale),
        im: z.im.scaled(scale),
    }
    .normalized();
    z.conj()
        .times_real(P::from_lanes(scale).divide(z.norm_sqr()))
}

/// (eᶻ − 1)/z from its numerator.
#[inline(always)]
fn phi<P: Pack>(z: Cx<P>, excess: Cx<P>) -> Cx<P> {
    let (quotient, size) = (excess * reciprocal(z), z.size());
    let tiny = size.constant(1e-40);
    Cx {
        re: P::choose(size, tiny, z.re.exact(1.0), quotient.re),
        im: P::choose(size, tiny, z.re.exact(0.0), quotient.im),
    }
}
