//! Arithmetic on Taylor series, for a block of grid points at a time.

use std::ops::Range;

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

impl<P: Pack> Series<'_, P> {
    pub(super) const POINTS: usize = VECTORS * P::LEN;
    const TERM: usize = VECTORS * Cx::<P>::SIZE;
    const SERIES: usize = (max_degree(P::WORDS) + 1) * Self::TERM;

    #[inline(always)]
    fn read(&self, term: &[f64]) -> Block<P> {
        each!(v => Cx::load(self.token, &term[v * Cx::<P>::SIZE..]))
    }

    #[inline(always)]
    fn terms(&self, slot: Slot, degrees: Range<usize>) -> &[f64] {
        &self.storage[slot * Self::SERIES + degrees.start * Self::TERM..]
            [..degrees.len() * Self::TERM]
    }

    #[inline(always)]
    pub(super) fn get(&self, slot: Slot, degree: usize) -> Block<P> {
        self.read(self.terms(slot, degree..degree + 1))
    }

    #[inline(always)]
    pub(super) fn set(&mut self, slot: Slot, degree: usize, block: Block<P>) {
        let term = &mut self.storage[slot * Self::SERIES + degree * Self::TERM..][..Self::TERM];
        for (v, vector) in block.into_iter().enumerate() {
            vector.store(&mut term[v * Cx::<P>::SIZE..]);
        }
    }

    #[inline(always)]
    pub(super) fn real(&self, value: f64) -> P {
        P::from_lanes(P::Lanes::fill(self.token, value))
    }

    #[inline(always)]
    fn zero(&self) -> Block<P> {
        [Cx {
            re: self.real(0.0),
            im: self.real(0.0),
        }; VECTORS]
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

    /// Σ aⱼ·b₍degree − j₎ over `range`, each term times j if `WEIGHTED`.
    #[inline(always)]
    fn convolution<const WEIGHTED: bool>(
        &self,
        a: Slot,
        b: Slot,
        degree: usize,
        range: Range<usize>,
    ) -> Block<P> {
        let rising = self.terms(a, range.clone()).chunks_exact(Self::TERM);
        let falling = self
            .terms(b, degree + 1 - range.end..degree + 1 - range.start)
            .rchunks_exact(Self::TERM);
        let mut sum = self.zero();
        for (j, (a, b)) in range.zip(rising.zip(falling)) {
            for (v, sum) in sum.iter_mut().enumerate() {
                let mut a = Cx::<P>::load(self.token, &a[v * Cx::<P>::SIZE..]);
                if WEIGHTED {
                    a = a.times_real(self.real(j as f64));
                }
                *sum = a.mul_add(Cx::load(self.token, &b[v * Cx::<P>::SIZE..]), *sum);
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
                Op::Product(a, b) if a == b => {
                    let half = self.convolution::<false>(a, a, degree, 0..degree.div_ceil(2));
                    let mut square = each!(v => half[v] + half[v]);
                    if degree.is_multiple_of(2) {
                        let middle = self.get(a, degree / 2);
                        square = each!(v => middle[v].mul_add(middle[v], square[v]));
                    }
                    square
                }
                Op::Product(a, b) => {
                    let moves = self.recurrence.instructions[a].varies == Varies::WithState;
                    self.convolution::<false>(a, b, degree, 0..1 + if moves { degree } else { 0 })
                }
                Op::Reciprocal(a) if degree > 0 => {
                    let (sum, value) = (
                        self.convolution::<false>(a, slot, degree, 1..degree + 1),
                        self.get(slot, 0),
                    );
                    each!(v => -(sum[v] * value[v]))
                }
                Op::Reciprocal(a) => {
                    let a = self.get(a, 0);
                    each!(v => reciprocal(a[v]))
                }
                Op::Function(function, a) => match instruction.derivative {
                    Some(derivative) if degree > 0 => {
                        let sum = self.convolution::<true>(a, derivative, degree, 1..degree + 1);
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
