//! One step of a method in power series, on a generic problem: q′ = g(p) and p′ = f(q).
//!
//! Each force is the exponential of a generic linear form, so a term of the series is right only if all
//! order conditions of its degree hold. Unlike words, this is exact for a mean inside a composition.
//! With g(p) = g(0) + p it is q″ = f(q), on which fewer conditions count.

use pseudosym_num::ComplexFloat;

use crate::{Complex, Real};

const DIMENSIONS: usize = 3;

/// A vector whose components are power series in the step.
type Vector<R> = [Vec<Complex<R>>; DIMENSIONS];

/// Numbers from ¼ to 2¼ with no algebraic relation that a method could exploit.
pub(crate) fn generic<R: Real>(index: usize) -> R {
    let n = (index + 2) as f64;
    R::from_f64(0.25 + 2.0 * (n * n * n.sqrt() * std::f64::consts::E).fract())
}

/// The state of the generic problem, which starts at zero.
#[derive(Clone, Debug)]
pub struct Probe<R> {
    state: [Vector<R>; 2],
    couplings: [[[R; DIMENSIONS]; DIMENSIONS]; 2],
    is_nystrom: bool,
    /// The largest terms of each degree that have been added up, which sets their round-off.
    sizes: Vec<f64>,
}

impl<R: Real> Probe<R> {
    /// The initial state, with series up to this `degree`. Each `seed` gives another problem.
    pub fn new(degree: u32, is_nystrom: bool, seed: usize) -> Self {
        use std::array::from_fn;
        let len = degree as usize + 1;
        let coupling = |part: usize, i: usize, j: usize| {
            generic(((2 * seed + part) * DIMENSIONS + i) * DIMENSIONS + j)
        };
        Self {
            state: from_fn(|_| from_fn(|_| vec![Complex::default(); len])),
            couplings: from_fn(|part| from_fn(|i| from_fn(|j| coupling(part, i, j)))),
            is_nystrom,
            sizes: vec![0.0; len],
        }
    }

    /// The rate of q for part 0, or that of p for part 1, to one degree less than the state.
    fn rate(&self, part: usize) -> Vector<R> {
        let (argument, len) = (&self.state[1 - part], self.sizes.len() - 1);
        std::array::from_fn(|i| {
            let coupling = &self.couplings[part][i];
            if part == 0 && self.is_nystrom {
                return [&[coupling[0].into()], &argument[i][1..len]].concat();
            }
            // y = exp(x) has y′ = x′y.
            let exponent = |k: usize| {
                argument
                    .iter()
                    .zip(coupling)
                    .map(|(x, &c)| x[k] * c)
                    .sum::<Complex<R>>()
            };
            let slopes = Vec::from_iter((1..len).map(|k| exponent(k) * R::from_int(k as i64)));
            let mut series = vec![Complex::from(R::one())];
            for k in 1..len {
                let terms = slopes.iter().zip(series.iter().rev()).map(|(&a, &b)| a * b);
                series.push(terms.sum::<Complex<R>>() / R::from_int(k as i64));
            }
            series
        })
    }

    /// Follows one part for this share of the step. Part 0 is the drift.
    pub fn flow(&mut self, part: usize, weight: Complex<R>) {
        let rates = self.rate(part);
        for (series, rate) in self.state[part].iter_mut().zip(rates) {
            for ((term, rate), size) in series[1..].iter_mut().zip(rate).zip(&mut self.sizes[1..]) {
                let change = weight * rate;
                *size = size.max((term.l1_norm() + change.l1_norm()).as_f64());
                *term += change;
            }
        }
    }

    /// Replaces this state by a·`self` + b·`other`.
    pub fn add(&mut self, other: &Self, [a, b]: [Complex<R>; 2]) {
        let terms = self.state.as_flattened_mut().iter_mut().flatten();
        for (own, other) in terms.zip(other.state.as_flattened().iter().flatten()) {
            *own = *own * a + other * b;
        }
        for (own, other) in self.sizes.iter_mut().zip(&other.sizes) {
            *own = *own * a.norm().as_f64() + other * b.norm().as_f64();
        }
    }

    /// For each degree from 1 on, the error in each component, relative to the terms of that degree.
    pub fn errors(&self) -> Vec<Vec<Complex<R>>> {
        let errors = self.absolute_errors().into_iter().zip(self.sizes());
        errors
            .map(|(errors, size)| {
                errors
                    .iter()
                    .map(|error| error / R::from_f64(size))
                    .collect()
            })
            .collect()
    }

    /// The size of the terms of each degree from 1 on.
    pub(crate) fn sizes(&self) -> impl Iterator<Item = f64> {
        // A method of few flows has no terms of a high degree.
        self.sizes[1..].iter().map(|size| size.max(1e-3))
    }

    pub(crate) fn absolute_errors(&self) -> Vec<Vec<Complex<R>>> {
        let mut exact = self.clone();
        // Each pass of Picard's iteration gains a degree, whatever the later terms are.
        for k in 1..self.sizes.len() {
            let rates = [exact.rate(0), exact.rate(1)];
            for (series, rate) in exact
                .state
                .as_flattened_mut()
                .iter_mut()
                .zip(rates.as_flattened())
            {
                series[k] = rate[k - 1] / R::from_int(k as i64);
            }
        }
        let pairs = || {
            self.state
                .as_flattened()
                .iter()
                .zip(exact.state.as_flattened())
        };
        Vec::from_iter(
            (1..self.sizes.len()).map(|k| pairs().map(|(own, exact)| own[k] - exact[k]).collect()),
        )
    }
}
