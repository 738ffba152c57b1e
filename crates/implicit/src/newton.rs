//! One step: the simplified Newton iteration for its stages, and the estimate of its error.

use pseudosym_num::{Complex, Real};

use crate::System;
use crate::collocation::{Collocation, Point};
use crate::linearised::Linearised;

/// The iteration may leave this share of the error that a step is allowed.
const SHARE: f64 = 0.01;
/// So many units of round-off are noise.
const NOISE: f64 = 16.0;
/// Numbers lose digits not far below this.
const UNDERFLOW: f64 = 1e-250;
/// Before this iteration a correction may grow, as it reaches an unknown that was at rest.
const PATIENCE: usize = 3;

/// Why a step has no stages, with the unknown that is most at fault.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Failure {
    Singular(usize),
    NotFinite(usize),
    Diverges(usize),
}

/// The start and the length of a step.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Step<R> {
    pub time: R,
    pub length: R,
}

#[derive(Debug)]
pub(crate) struct Newton<R> {
    pub collocation: Collocation<R>,
    pub linearised: Linearised,
    /// The unknowns at the start of the step.
    pub start: Vec<R>,
    /// For each unknown in turn, its change up to each node.
    pub stages: Vec<R>,
    /// The absolute and the relative error that each unknown is allowed.
    pub tolerances: Vec<[f64; 2]>,
    pub evaluations: u64,
    /// For each unknown, the one whose size counts with its own: the other part of a complex value.
    partners: Vec<usize>,
    point: Vec<R>,
    rate: Vec<R>,
    /// The unknowns of each mode in turn.
    corrections: Vec<Complex<f64>>,
    changes: Vec<f64>,
}

pub(crate) fn dot<R: Real>(weights: &[R], values: &[R]) -> R {
    weights
        .iter()
        .zip(values)
        .fold(R::zero(), |sum, (&weight, &value)| sum + weight * value)
}

/// The largest of some ratios, with its place. NaN is the largest of all.
fn worst(ratios: impl Iterator<Item = f64>) -> (usize, f64) {
    let larger = |most: (usize, f64), own: (usize, f64)| {
        if own.1 > most.1 || own.1.is_nan() {
            own
        } else {
            most
        }
    };
    ratios.enumerate().fold((0, 0.0), larger)
}

impl<R: Real> Newton<R> {
    pub(crate) fn new(system: &impl System<R>, stages: usize) -> Self {
        let (len, modes, complex) = (
            system.dimension(),
            stages.div_ceil(2),
            system.complex_values(),
        );
        let mut partners = Vec::from_iter(0..len);
        (complex.iter().zip(len - complex.len()..))
            .for_each(|(&real, imaginary)| partners.swap(real, imaginary));
        Self {
            collocation: Collocation::new(stages),
            linearised: Linearised::new(system, modes),
            start: vec![R::zero(); len],
            stages: vec![R::zero(); len * stages],
            tolerances: vec![[0.0; 2]; len],
            evaluations: 0,
            partners,
            point: vec![R::zero(); len],
            rate: vec![R::zero(); len],
            corrections: vec![Complex::default(); len * modes],
            changes: vec![0.0; len],
        }
    }

    /// An unknown at the end of the step.
    pub(crate) fn end(&self, unknown: usize) -> R {
        self.start[unknown] + self.stages[(unknown + 1) * self.collocation.nodes.len() - 1]
    }

    /// The error that an unknown is allowed in a step of this `length`, and its noise.
    fn bounds(&self, unknown: usize, length: f64) -> [f64; 2] {
        let size = |own: usize| {
            self.start[own]
                .as_f64()
                .abs()
                .max(self.end(own).as_f64().abs())
        };
        let (size, [absolute, relative]) = (
            size(unknown).max(size(self.partners[unknown])),
            self.tolerances[unknown],
        );
        let noise =
            NOISE * R::epsilon().as_f64() * (size + self.linearised.sensitivity(unknown, length));
        [absolute + relative * size, noise + UNDERFLOW]
    }

    /// Leaves in `rate` what the polynomial fails the equations by, at a point of the collocation.
    fn defect(
        &mut self,
        system: &mut impl System<R>,
        step: Step<R>,
        at: impl Fn(&Collocation<R>) -> &Point<R>,
    ) {
        let (at, inverse) = (at(&self.collocation), step.length.recip());
        let rows = || self.stages.chunks_exact(at.value.len());
        for ((point, &start), stages) in self.point.iter_mut().zip(&self.start).zip(rows()) {
            *point = start + dot(&at.value, stages);
        }
        system.rate(
            step.time + step.length * at.time,
            &self.point,
            &mut self.rate,
        );
        for ((rate, stages), &is_algebraic) in self
            .rate
            .iter_mut()
            .zip(rows())
            .zip(&self.linearised.is_algebraic)
        {
            if !is_algebraic {
                *rate -= dot(&at.slope, stages) * inverse;
            }
        }
        self.evaluations += 1;
    }

    /// Corrects the stages once, and leaves the size of each unknown's correction in `changes`.
    fn correct(&mut self, system: &mut impl System<R>, step: Step<R>) -> Result<(), Failure> {
        let (len, count) = (self.start.len().max(1), self.collocation.nodes.len());
        self.corrections.fill(Complex::default());
        for node in 0..count {
            self.defect(system, step, |collocation| &collocation.nodes[node]);
            if let Some(unknown) = self.rate.iter().position(|rate| !rate.is_finite()) {
                return Err(Failure::NotFinite(unknown));
            }
            for (mode, own) in self
                .collocation
                .modes
                .iter()
                .zip(self.corrections.chunks_exact_mut(len))
            {
                (own.iter_mut().zip(&self.rate))
                    .for_each(|(sum, defect)| *sum += mode.left[node] * defect.as_f64());
            }
        }
        (self.corrections.chunks_exact_mut(len).enumerate())
            .for_each(|(mode, own)| self.linearised.solve(mode, own));
        for (unknown, stages) in self.stages.chunks_exact_mut(count).enumerate() {
            let mut largest = 0f64;
            for (node, stage) in stages.iter_mut().enumerate() {
                let terms = self.collocation.modes.iter().enumerate();
                let change: f64 = terms
                    .map(|(k, mode)| (mode.right[node] * self.corrections[k * len + unknown]).re)
                    .sum();
                if !change.is_finite() {
                    return Err(Failure::Diverges(unknown));
                }
                *stage += R::from_f64(change);
                largest = largest.max(change.abs());
            }
            self.changes[unknown] = largest;
        }
        Ok(())
    }

    /// Iterates from the present stages, at `most` so often. Returns the share of that which it took.
    pub(crate) fn solve(
        &mut self,
        system: &mut impl System<R>,
        step: Step<R>,
        most: usize,
    ) -> Result<f64, Failure> {
        let length = step.length.as_f64();
        let shifts = self
            .collocation
            .modes
            .iter()
            .map(|mode| mode.eigenvalue / length);
        self.linearised.factor(shifts).map_err(Failure::Singular)?;
        let (mut before, mut culprit) = (f64::NAN, 0);
        for iteration in 1..=most {
            self.correct(system, step)?;
            let (size, mut is_noise);
            is_noise = true;
            (culprit, size) = worst(self.changes.iter().enumerate().map(|(unknown, change)| {
                let [allowed, noise] = self.bounds(unknown, length.abs());
                is_noise &= *change <= noise;
                change / (SHARE * allowed).max(noise)
            }));
            // A small correction proves nothing until the next is smaller: the Jacobian may be far too stiff.
            // The first also holds the error of the guess, so the second gives too hopeful a rate.
            let rate = size / before;
            let left = if iteration == 2 {
                size
            } else {
                size * rate / (1.0 - rate)
            };
            if is_noise || rate < 0.9 && left <= 1.0 {
                return Ok(iteration as f64 / most as f64);
            } else if iteration > PATIENCE
                && size * rate.powi((most - iteration) as i32) > 1.0 / SHARE
            {
                break;
            }
            before = size;
        }
        Err(Failure::Diverges(culprit))
    }

    /// The unknown with the worst error of the polynomial, and that error over what is allowed.
    ///
    /// The defect between the nodes is filtered through the real mode's system. For a slow unknown that integrates
    /// it over a part of the step, and for a stiff one it gives the distance from where it is held.
    pub(crate) fn excess(&mut self, system: &mut impl System<R>, step: Step<R>) -> (usize, f64) {
        let (len, length) = (self.start.len(), step.length.as_f64().abs());
        // A real system solves the two probes at once, as the parts of complex numbers.
        for probe in 0..2 {
            self.defect(system, step, |collocation| &collocation.probes[probe]);
            for (both, defect) in self.corrections.iter_mut().zip(&self.rate) {
                *both = Complex::new(both.im, defect.as_f64());
            }
        }
        self.linearised.solve(0, &mut self.corrections[..len]);
        // The slope at the start magnifies the noise of the stages.
        let count = self.collocation.nodes.len() as f64;
        worst(
            self.corrections[..len]
                .iter()
                .enumerate()
                .map(|(unknown, error)| {
                    let [allowed, noise] = self.bounds(unknown, length);
                    (error.re.abs() + error.im.abs()) / allowed.max(count * noise)
                }),
        )
    }
}
