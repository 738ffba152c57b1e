//! One step: the simplified Newton iteration for its stages, and the estimate of its error.

use pseudosym_num::{Complex, Real};

use crate::System;
use crate::collocation::{Collocation, Point};
use crate::failure::Failure;
use crate::gmres::Goal;
use crate::linearised::Linearised;
use crate::unknowns::Sizes;

/// The iteration may leave this share of the error that a step is allowed.
const SHARE: f64 = 0.01;
/// So many units of round-off are noise.
const NOISE: f64 = 16.0;
/// The derivatives of a field may leave this many times more, which shows in corrections that stop shrinking.
const FIELD_NOISE: f64 = 1e3;
/// Numbers lose digits not far below this.
const UNDERFLOW: f64 = 1e-250;
/// Before this iteration a correction may grow, as it reaches an unknown that was at rest.
const PATIENCE: usize = 3;
/// A Krylov method may leave this share of a correction, and of an estimate of the error.
const INEXACT: [f64; 2] = [0.03, 0.1];

/// The start and the length of a step.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Step<R> {
    pub time: R,
    pub length: R,
}

#[derive(Debug)]
pub(crate) struct Newton<R> {
    pub collocation: Collocation<R>,
    /// The unknowns at the start of the step.
    pub start: Vec<R>,
    /// For each unknown in turn, its change up to each node.
    pub stages: Vec<R>,
    /// The absolute error that each unknown is allowed, and the error relative to its field.
    pub tolerances: Vec<[f64; 2]>,
    pub sizes: Sizes,
    pub evaluations: u64,
    /// For each run of unknowns, the least error that it is allowed, and the noise that the iteration has met in it.
    units: Vec<f64>,
    noise: Vec<f64>,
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
        let (len, sizes) = (system.dimension(), Sizes::new(system));
        Self {
            collocation: Collocation::new(stages),
            start: vec![R::zero(); len],
            stages: vec![R::zero(); len * stages],
            tolerances: vec![[0.0; 2]; len],
            evaluations: 0,
            units: sizes.of_runs.clone(),
            noise: sizes.of_runs.clone(),
            sizes,
            point: vec![R::zero(); len],
            rate: vec![R::zero(); len],
            corrections: vec![Complex::default(); len * stages.div_ceil(2)],
            changes: vec![0.0; len],
        }
    }

    /// An unknown at the end of the step.
    pub(crate) fn end(&self, unknown: usize) -> R {
        self.start[unknown] + self.stages[(unknown + 1) * self.collocation.nodes.len() - 1]
    }

    /// Takes the sizes of the fields at both ends of the step.
    fn measure(&mut self) {
        let (start, stages, count) = (&self.start, &self.stages, self.collocation.nodes.len());
        self.sizes.measure(|own| {
            start[own]
                .as_f64()
                .abs()
                .max((start[own] + stages[(own + 1) * count - 1]).as_f64().abs())
        });
        let first = self.tolerances.iter().step_by(self.sizes.run_len);
        for ((unit, &size), [absolute, relative]) in
            self.units.iter_mut().zip(&self.sizes.of_runs).zip(first)
        {
            *unit = if size > 0.0 {
                absolute + relative * size
            } else {
                0.0
            };
        }
    }

    /// For each unknown, the error that it is allowed in a step of this `length`, and its noise.
    fn bounds(&self, linearised: &Linearised, length: f64) -> impl Iterator<Item = [f64; 2]> {
        self.sizes.each().map(move |(unknown, run, size)| {
            let [absolute, relative] = self.tolerances[unknown];
            let noise =
                NOISE * R::epsilon().as_f64() * (size + linearised.sensitivity(unknown, length));
            [
                absolute + relative * size,
                noise.max(self.noise[run]) + UNDERFLOW,
            ]
        })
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
        let slopes = &mut self.point;
        slopes
            .iter_mut()
            .zip(rows())
            .for_each(|(slope, stages)| *slope = dot(&at.slope, stages) * inverse);
        system.mass(slopes);
        self.rate
            .iter_mut()
            .zip(slopes)
            .for_each(|(rate, slope)| *rate -= *slope);
        self.evaluations += 1;
    }

    /// Corrects the stages once, and leaves the size of each unknown's correction in `changes`.
    fn correct(
        &mut self,
        system: &mut impl System<R>,
        linearised: &mut Linearised,
        step: Step<R>,
    ) -> Result<(), Failure> {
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
        // The modes cancel in the stages, and their errors do not.
        let gain = INEXACT[0] / self.collocation.cancellation;
        let goal = Goal {
            units: &self.units,
            gain,
            enough: SHARE * INEXACT[0],
        };
        for (mode, own) in self.corrections.chunks_exact_mut(len).enumerate() {
            if !linearised.solve(system, mode, own, goal) {
                let shares = self
                    .sizes
                    .each()
                    .map(|(unknown, _, size)| own[unknown].l1_norm() / (size + UNDERFLOW));
                return Err(Failure::Diverges(worst(shares).0));
            }
        }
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

    /// Finds what the round-off of each field makes of the others in a step, as that of a beam's shape does of its velocity.
    fn find_noise(&mut self, system: &mut impl System<R>, linearised: &mut Linearised, shift: f64) {
        self.noise.fill(0.0);
        if self.sizes.run_len == 1 || self.noise.len() == 1 {
            return;
        }
        let response = &mut self.corrections[..self.start.len()];
        for (unknown, _, size) in self.sizes.each() {
            // A chirp has every mode.
            let share = (0.618 * (unknown as f64).powi(2)).fract() - 0.5;
            response[unknown] = (shift * share * size * NOISE * R::epsilon().as_f64()).into();
        }
        system.mass(response);
        if linearised.solve(
            system,
            0,
            response,
            Goal {
                units: &self.units,
                gain: INEXACT[1],
                enough: SHARE * INEXACT[1],
            },
        ) {
            for (noise, run) in self
                .noise
                .iter_mut()
                .zip(response.chunks(self.sizes.run_len))
            {
                *noise = run.iter().fold(0.0, |most, own| own.re.abs().max(most));
            }
        }
    }

    /// Iterates from the present stages, at `most` so often. Returns how often it has.
    pub(crate) fn solve(
        &mut self,
        system: &mut impl System<R>,
        linearised: &mut Linearised,
        step: Step<R>,
        most: usize,
    ) -> Result<usize, Failure> {
        let length = step.length.as_f64();
        let shifts = self
            .collocation
            .modes
            .iter()
            .map(|mode| mode.eigenvalue / length);
        linearised.factor(shifts).map_err(Failure::Singular)?;
        self.measure();
        self.find_noise(
            system,
            linearised,
            self.collocation.modes[0].eigenvalue.re / length,
        );
        let (mut before, mut culprit) = (f64::NAN, 0);
        for iteration in 1..=most {
            self.correct(system, linearised, step)?;
            self.measure();
            let (mut is_noise, mut may_be_noise) = (true, self.sizes.run_len > 1);
            let shares = self
                .changes
                .iter()
                .zip(self.bounds(linearised, length.abs()))
                .map(|(&change, [allowed, noise])| {
                    is_noise &= change <= noise;
                    may_be_noise &= change <= allowed.max(FIELD_NOISE * noise);
                    change / (SHARE * allowed).max(noise)
                });
            let size;
            (culprit, size) = worst(shares);
            // A small correction proves nothing until the next is smaller: the Jacobian may be far too stiff.
            // The first also holds the error of the guess, so the second gives too hopeful a rate.
            let rate = size / before;
            let left = if iteration == 2 {
                size
            } else {
                size * rate / (1.0 - rate)
            };
            if is_noise || rate < 0.9 && left <= 1.0 {
                return Ok(iteration);
            } else if may_be_noise && iteration >= PATIENCE && rate > 1.01 {
                for (noise, changes) in self
                    .noise
                    .iter_mut()
                    .zip(self.changes.chunks(self.sizes.run_len))
                {
                    *noise = changes.iter().copied().fold(*noise, f64::max);
                }
                return Ok(iteration);
            } else if !may_be_noise
                && iteration > PATIENCE
                && size * rate.powi((most - iteration) as i32) > 1.0 / SHARE
            {
                break;
            }
            before = size;
        }
        Err(Failure::Diverges(culprit))
    }

    /// The worst error of the polynomial, over what is allowed.
    ///
    /// The defect between the nodes is filtered through the real mode's system. For a slow unknown that integrates
    /// it over a part of the step, and for a stiff one it gives the distance from where it is held.
    pub(crate) fn excess(
        &mut self,
        system: &mut impl System<R>,
        linearised: &mut Linearised,
        step: Step<R>,
    ) -> f64 {
        // A real system solves the two probes at once, as the parts of complex numbers.
        for probe in 0..2 {
            self.defect(system, step, |collocation| &collocation.probes[probe]);
            for (both, defect) in self.corrections.iter_mut().zip(&self.rate) {
                *both = Complex::new(both.im, defect.as_f64());
            }
        }
        let errors = &mut self.corrections[..self.start.len()];
        let goal = Goal {
            units: &self.units,
            gain: INEXACT[1],
            enough: SHARE * INEXACT[1],
        };
        if !linearised.solve(system, 0, errors, goal) {
            return f64::INFINITY;
        } else if self.sizes.run_len > 1 {
            // A value at a wall may jump with its condition. Its neighbours show what that does.
            system.mass(errors);
        }
        // The slope at the start magnifies the noise of the stages.
        let (count, bounds) = (
            self.collocation.nodes.len() as f64,
            self.bounds(linearised, step.length.as_f64().abs()),
        );
        worst(
            self.corrections
                .iter()
                .zip(bounds)
                .map(|(error, [allowed, noise])| error.l1_norm() / allowed.max(count * noise)),
        )
        .1
    }
}
