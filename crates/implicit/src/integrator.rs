//! Radau IIA as an [`Integrator`].

use std::io::{self, Read, Write};
use std::iter::repeat_n;

use bytemuck::{cast_slice, cast_slice_mut};
use pseudosym_core::archive::{Sink, Source};
use pseudosym_core::{Error, Estimate, FlowError, Integrator, Tolerance, TrialStep};
use pseudosym_num::{Complex, Real, Scalar};

use crate::collocation::MAX_STAGES;
use crate::newton::{Failure, Newton, Step, dot};
use crate::{System, SystemError};

const STAGES_PER_DIGIT: f64 = 0.7;
/// An adaptive step may iterate this many times more than it has stages, and a fixed one this many times.
const ITERATIONS: [usize; 2] = [7, 100];
/// Fixed steps are solved as if for a tolerance of this many units of round-off.
const FIXED_TOLERANCE: f64 = 1e3;
/// The next step is this share of the one that would just meet the tolerance, within these factors of the last.
const SAFETY: f64 = 0.85;
const CHANGE: [f64; 2] = [0.2, 4.0];
/// An excess below this tells nothing of a trend.
const TELLING: f64 = 0.01;
/// A step grows no further once its iteration takes this share of what is allowed.
const LABOURED: f64 = 0.7;

/// The stages that [`Radau`] takes for a relative `tolerance`.
pub fn stages_for(tolerance: f64) -> usize {
    ((-STAGES_PER_DIGIT * tolerance.log10()) as usize | 1).clamp(3, MAX_STAGES)
}

/// Radau IIA for a [`System`]. See the [crate page](crate) for an example.
///
/// A relative tolerance holds for each value by its own size in the step. It bounds the error of the collocation
/// polynomial, which gives the state within a step, so the ends of the steps are usually far more accurate.
#[derive(Debug)]
pub struct Radau<R, S> {
    system: S,
    stages: usize,
    /// Whether the stages were given, or have followed from the first tolerances.
    is_settled: bool,
    /// It is made at the first step, when the stages are known.
    newton: Option<Newton<R>>,
    /// For each value. Empty for fixed steps.
    tolerances: Vec<[f64; 2]>,
    /// The stages of the latest step that stands, then its excess, and its length, which is zero if there is none.
    history: Vec<R>,
    /// The excess and the length of the step last tried, if the Jacobian is still that of its start.
    tried: Option<[R; 2]>,
    /// The unknown with the worst error in that step, or why it has failed.
    culprit: Result<usize, Failure>,
}

impl<R: Real, S: System<R>> Radau<R, S> {
    /// The method whose stages follow from the tolerance or, with fixed steps, from the precision.
    pub fn new(system: S) -> Self {
        Self {
            system,
            stages: stages_for(R::epsilon().as_f64().sqrt()),
            is_settled: false,
            newton: None,
            tolerances: Vec::new(),
            history: Vec::new(),
            tried: None,
            culprit: Ok(0),
        }
    }

    /// Keeps to this many stages, for the order 2·`stages` − 1.
    ///
    /// # Errors
    /// If that is even, or above [`MAX_STAGES`].
    pub fn with_stages(self, stages: usize) -> Result<Self, SystemError> {
        let method = Self {
            stages,
            is_settled: true,
            ..Self::new(self.system)
        };
        (stages % 2 == 1 && stages <= MAX_STAGES)
            .then_some(method)
            .ok_or(SystemError::Stages(stages))
    }

    fn values(&self) -> usize {
        self.system.dimension() - self.system.complex_values().len()
    }

    /// The value of the state of which an unknown is a part.
    fn value_of(&self, unknown: usize) -> usize {
        unknown
            .checked_sub(self.values())
            .map_or(unknown, |index| self.system.complex_values()[index])
    }

    fn blank_history(&self) -> Vec<R> {
        vec![R::zero(); self.system.dimension() * self.stages + 2]
    }

    /// The history, in a number of words that depends on the system and the stages alone.
    fn words(&self) -> Vec<u64> {
        cast_slice(&if self.history.is_empty() {
            self.blank_history()
        } else {
            self.history.clone()
        })
        .to_vec()
    }

    /// Sets out from this state, unless the step last tried did.
    fn linearise<V: Scalar<Real = R>>(&mut self, t: R, state: &[V]) {
        if self.history.is_empty() {
            self.history = self.blank_history();
        }
        let newton = (self.newton).get_or_insert_with(|| Newton::new(&self.system, self.stages));
        if self.tried.is_none() {
            let imaginary = self
                .system
                .complex_values()
                .iter()
                .map(|&value| state[value].im());
            let parts = state.iter().map(|value| value.re()).chain(imaginary);
            newton
                .start
                .iter_mut()
                .zip(parts)
                .for_each(|(start, part)| *start = part);
            newton.linearised.update(&mut self.system, t, &newton.start);
        }
    }

    /// Adds the `change` of each unknown to a state.
    fn add<V: Scalar<Real = R>>(&self, state: &mut [V], change: impl Fn(usize) -> R) {
        for unknown in 0..self.system.dimension() {
            let unit = if unknown < state.len() {
                R::one().into()
            } else {
                Complex::i()
            };
            state[self.value_of(unknown)] += V::from_complex(unit * change(unknown));
        }
    }

    fn explain(&self, failure: Failure) -> FlowError {
        let name = |unknown| self.system.name(self.value_of(unknown));
        FlowError::Other(match failure {
            Failure::Singular(unknown) => {
                format!("the equations do not determine `{}`", name(unknown))
            }
            Failure::NotFinite(unknown) => format!(
                "the equation of `{}` has no value: it overflows, or the argument of a root or a logarithm is negative",
                name(unknown)
            ),
            Failure::Diverges(unknown) => format!(
                "Newton's iteration does not converge in `{}`: its equation is singular or jumps there, or the step is too long",
                name(unknown)
            ),
        })
    }

    /// Guesses the stages from the polynomial of the latest step, unless that would magnify its errors too much.
    fn predict(&mut self, length: R) {
        let newton = self.newton.as_mut().expect("it has been linearised");
        let (earlier, &[_, latest]) = self.history.split_last_chunk().expect("it has a length");
        let (ratio, count) = (length / latest, self.stages);
        let loosest = self
            .tolerances
            .iter()
            .map(|own| own[1])
            .fold(R::epsilon().as_f64(), f64::max);
        newton.stages.fill(R::zero());
        if ratio > R::zero() && loosest * (2.0 + 4.0 * ratio.as_f64()).powi(count as i32) < 100.0 {
            for (index, node) in newton.collocation.nodes.iter().enumerate() {
                let weights = newton.collocation.weights(R::one() + ratio * node.time);
                for (own, earlier) in newton
                    .stages
                    .chunks_exact_mut(count)
                    .zip(earlier.chunks_exact(count))
                {
                    own[index] = dot(&weights, earlier) - earlier[count - 1];
                }
            }
        }
    }

    /// Sets the errors that this step is allowed.
    fn allow<V: Scalar<Real = R>>(&mut self, trial: &TrialStep<'_, V>) {
        let length = trial.step.as_f64().abs();
        let largest = trial
            .state
            .iter()
            .map(|value| value.l1_norm().as_f64())
            .fold(0.0, f64::max);
        for unknown in 0..self.system.dimension() {
            let value = self.value_of(unknown);
            let ([absolute, relative], newton) = (
                self.tolerances[value],
                self.newton.as_mut().expect("it has been linearised"),
            );
            // The solver's floor is the round-off that an explicit step would gather. A stiff unknown forgets most of it.
            let floor = trial.allowed(value, 0.0)
                * (newton.linearised.memory(unknown, length) / length).min(1.0);
            let beyond = floor - absolute - relative * trial.state[value].l1_norm().as_f64();
            // A value that starts from zero as a high power of the time has no size to be relative to.
            let at_rest = if trial.state[value].is_zero() {
                R::epsilon().as_f64().powi(2) * largest
            } else {
                0.0
            };
            newton.tolerances[unknown] = [absolute + beyond.max(at_rest), relative];
        }
    }

    fn write_end<V: Scalar<Real = R>>(&self, state: &mut [V]) {
        let stages = &self.newton.as_ref().expect("it has been linearised").stages;
        self.add(state, |unknown| stages[(unknown + 1) * self.stages - 1]);
    }
}

impl<R: Real, V: Scalar<Real = R>, S: System<R>> Integrator<V> for Radau<R, S> {
    fn order(&self) -> u32 {
        2 * self.stages as u32 - 1
    }

    fn start(&mut self, _: R, state: &[V], _: Option<R>) -> Result<(), Error> {
        if state.len() != self.values() {
            return Err(Error::shape(self.values(), state.len()));
        }
        let mut is_complex = vec![false; state.len()];
        self.system
            .complex_values()
            .iter()
            .for_each(|&value| is_complex[value] = true);
        let fits = |(value, is_complex): (&V, bool)| {
            if is_complex {
                V::IS_COMPLEX
            } else {
                value.im().is_zero()
            }
        };
        self.history.fill(R::zero());
        self.tried = None;
        match state.iter().zip(is_complex).position(|own| !fits(own)) {
            Some(value) => Err(Error::invalid_parameter(
                "the index of a value",
                "that of one that is real or complex as the system has it",
                value as f64,
            )),
            None => Ok(()),
        }
    }

    fn set_tolerances(&mut self, tolerances: &[Tolerance]) {
        let each = |tolerance: &Tolerance| repeat_n(tolerance.errors(), tolerance.values());
        self.tolerances = tolerances.iter().flat_map(each).collect();
        if !std::mem::replace(&mut self.is_settled, true) {
            let stages = |&[absolute, relative]: &[f64; 2]| {
                stages_for(if relative > 0.0 { relative } else { absolute })
            };
            self.stages = self
                .tolerances
                .iter()
                .map(stages)
                .max()
                .unwrap_or(self.stages);
            (self.newton, self.history) = (None, Vec::new());
        }
    }

    fn step(&mut self, time: R, length: R, state: &mut [V]) -> Result<(), FlowError> {
        self.tried = None;
        self.linearise(time, state);
        let newton = self.newton.as_mut().expect("it has been linearised");
        newton
            .tolerances
            .fill([0.0, FIXED_TOLERANCE * R::epsilon().as_f64()]);
        newton.stages.fill(R::zero());
        let outcome = newton.solve(&mut self.system, Step { time, length }, ITERATIONS[1]);
        outcome.map_err(|failure| self.explain(failure))?;
        self.write_end(state);
        Ok(())
    }

    fn try_step(&mut self, trial: &mut TrialStep<'_, V>) -> Result<Estimate, FlowError> {
        let (step, is_retry) = (
            Step {
                time: trial.time,
                length: trial.step,
            },
            self.tried.is_some(),
        );
        self.linearise(trial.time, trial.state);
        self.tried = Some([R::zero(), trial.step]);
        self.allow(trial);
        self.predict(trial.step);
        let newton = self.newton.as_mut().expect("it has been linearised");
        let effort = newton
            .solve(&mut self.system, step, ITERATIONS[0] + self.stages)
            .map_err(|failure| {
                self.culprit = Err(failure);
                FlowError::NoConvergence
            })?;
        let (culprit, excess) = newton.excess(&mut self.system, step);
        (self.culprit, self.tried) = (Ok(culprit), Some([R::from_f64(excess), trial.step]));
        trial.next.copy_from_slice(trial.state);
        self.write_end(trial.next);

        let (power, length) = (self.stages as u32 + 1, trial.step.as_f64().abs());
        let root = |ratio: f64| ratio.powf(f64::from(power).recip());
        let mut factor = SAFETY / root(excess);
        // Steps that have had to shrink are expected to go on so, as in Gustafsson's controller.
        if let Some([earlier, latest]) = self.history.last_chunk().map(|both| both.map(R::as_f64))
            && latest != 0.0
            && excess <= 1.0
        {
            factor *= (length / latest.abs() * root(earlier.max(TELLING) / excess)).min(1.0);
        }
        let most = if is_retry || effort > LABOURED {
            1.0
        } else {
            CHANGE[1]
        };
        // A step that its target has cut short does not hold back the next.
        let next = (length * factor).clamp(CHANGE[0] * length, (most * length).max(trial.planned));
        Ok(Estimate::new(excess, power).proposing(next))
    }

    fn accept(&mut self) {
        if let (Some(newton), Some(tried), Some((stages, latest))) = (
            &self.newton,
            self.tried.take(),
            self.history.split_last_chunk_mut(),
        ) {
            stages.copy_from_slice(&newton.stages);
            *latest = tried;
        }
    }

    fn diagnose(&self, collapsed: bool) -> Result<(), FlowError> {
        let is_first = self.history.last().is_some_and(|length| length.is_zero());
        match self.culprit {
            Err(failure) if collapsed => Err(self.explain(failure)),
            Ok(unknown) if collapsed && is_first && self.system.is_algebraic(unknown) => {
                let name = self.system.name(self.value_of(unknown));
                Err(FlowError::Other(format!(
                    "the algebraic equation of `{name}` does not hold at the start"
                )))
            }
            _ => Ok(()),
        }
    }

    /// A fixed step has no history, since its polynomial would have only about half its order.
    fn interpolate(&mut self, _: R, offset: R, state: &mut [V]) -> bool {
        let (Some(newton), Some((stages, &[_, length]))) =
            (&self.newton, self.history.split_last_chunk())
        else {
            return false;
        };
        let is_known = !length.is_zero();
        if is_known {
            let weights = newton.collocation.weights(offset / length);
            self.add(state, |unknown| {
                dot(&weights, &stages[unknown * self.stages..][..self.stages])
            });
        }
        is_known
    }

    fn work(&self) -> u64 {
        self.newton.as_ref().map_or(0, |newton| newton.evaluations)
    }

    fn save(&self, to: &mut dyn Write) -> io::Result<()> {
        self.words()
            .iter()
            .try_for_each(|word| to.write_all(&word.to_le_bytes()))
    }

    fn restore(&mut self, from: &mut dyn Read) -> io::Result<()> {
        (self.history, self.tried) = (self.blank_history(), None);
        cast_slice_mut(&mut self.history)
            .iter_mut()
            .try_for_each(|word: &mut u64| {
                let mut bytes = [0; 8];
                from.read_exact(&mut bytes)
                    .map(|()| *word = u64::from_le_bytes(bytes))
            })
    }

    fn archive(&self, to: &mut dyn Sink) -> io::Result<()> {
        to.common(&self.words())
    }

    fn unarchive(&mut self, from: &mut dyn Source) -> io::Result<()> {
        (self.history, self.tried) = (self.blank_history(), None);
        from.common(cast_slice_mut(&mut self.history))
    }
}
