//! Radau IIA as an [`Integrator`].

use std::io::{self, Read, Write};
use std::iter::repeat_n;
use std::ops::Range;

use pseudosym_core::archive::{Sink, Source};
use pseudosym_core::{Error, Estimate, FlowError, Integrator, Tolerance, TrialStep};
use pseudosym_num::{Real, Scalar};

use crate::collocation::MAX_STAGES;
use crate::consistent::make_consistent;
use crate::failure::Failure;
use crate::gmres::CYCLE;
use crate::history::History;
use crate::linearised::Linearised;
use crate::newton::{Newton, Step, dot};
use crate::unknowns::{self, value_of};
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
/// While the Jacobian is kept, a step that would change by a factor in this range stays, and so do its factors.
const SMALL_CHANGE: Range<f64> = 0.9..1.4;
/// Where steps vanish, a solution that has grown by this factor since the longest one is unbounded.
const UNBOUNDED: f64 = 1e4;

/// The number of stages that [`Radau`] takes for a relative `tolerance`.
///
/// **Unstable.**
pub fn stages_for(tolerance: f64) -> usize {
    ((-STAGES_PER_DIGIT * tolerance.log10()) as usize | 1).clamp(3, MAX_STAGES)
}

/// The bytes that [`Radau`] holds beside its system, with this many `unknowns` and `stages`.
///
/// **Unstable.**
pub fn memory<R>(unknowns: usize, stages: usize, is_matrix_free: bool) -> f64 {
    let (unknowns, modes) = (unknowns as f64, stages.div_ceil(2) as f64);
    let solver = if is_matrix_free {
        2.0 * (CYCLE + 2) as f64
    } else {
        2.0 * modes * unknowns
    };
    // Beside the stages and their history, a few vectors have the working precision, and a few are rough.
    unknowns * (((2 * stages + 4) * size_of::<R>()) as f64 + 8.0 * (2.0 * modes + 7.0 + solver))
}

/// Radau IIA for a [`System`]. See the [crate page](crate) for an example.
///
/// A relative tolerance holds for each value by its own size in the step, or by that of its [field](System::field_len).
/// It bounds the error of the collocation polynomial, which gives the state within a step, so the ends of the steps are
/// usually far more accurate.
#[derive(Debug)]
pub struct Radau<R, S> {
    system: S,
    /// Whether the stages were given, or have followed from the first tolerances.
    is_settled: bool,
    newton: Newton<R>,
    linearised: Linearised,
    /// Whether the Jacobian in use is the one at the history's anchor.
    is_linearised: bool,
    /// The absolute and the relative tolerance of each value. Empty for fixed steps.
    tolerances: Vec<[f64; 2]>,
    history: History<R>,
    /// The step last tried, until it stands.
    tried: Option<Tried<R>>,
    failure: Option<Failure>,
    /// The longest step so far, and the size of the solution then.
    calm: [f64; 2],
}

#[derive(Clone, Copy, Debug)]
struct Tried<R> {
    length: R,
    excess: f64,
    keeps_jacobian: bool,
}

impl<R: Real, S: System<R>> Radau<R, S> {
    /// Radau IIA for a `system`. The number of stages follows from the tolerance or, with fixed
    /// steps, from the precision.
    pub fn new(mut system: S) -> Self {
        let stages = stages_for(R::epsilon().as_f64().sqrt());
        Self {
            is_settled: false,
            newton: Newton::new(&system, stages),
            linearised: Linearised::new(&mut system),
            is_linearised: false,
            tolerances: Vec::new(),
            history: History::new(system.dimension(), stages),
            tried: None,
            failure: None,
            calm: [0.0; 2],
            system,
        }
    }

    /// Keeps to this many stages, for the order 2·`stages` − 1.
    ///
    /// # Errors
    /// If that is even, or above [`MAX_STAGES`].
    pub fn with_stages(mut self, stages: usize) -> Result<Self, SystemError> {
        if stages % 2 != 1 || stages > MAX_STAGES {
            return Err(SystemError::Stages(stages));
        }
        self.settle(stages);
        Ok(self)
    }

    fn settle(&mut self, stages: usize) {
        if stages != self.stages() {
            (self.newton, self.history) = (
                Newton::new(&self.system, stages),
                History::new(self.system.dimension(), stages),
            );
        }
        self.is_settled = true;
    }

    fn stages(&self) -> usize {
        self.newton.collocation.nodes.len()
    }

    /// Starts a step from this state. One that no step has led to may have yet to meet the algebraic equations.
    fn set_out<V: Scalar<Real = R>>(&mut self, t: R, state: &[V]) -> Result<(), Failure> {
        unknowns::read(&self.system, state, &mut self.newton.start);
        if self.history.is_empty() && !self.system.algebraic().is_empty() {
            self.is_linearised = false;
            make_consistent(
                &mut self.system,
                &mut self.linearised,
                t,
                &mut self.newton.start,
            )?;
        }
        Ok(())
    }

    /// Takes the Jacobian at the start of the step, unless an earlier one still serves or this is it.
    fn linearise(&mut self, t: R, may_keep: bool) {
        let (
            History {
                anchor,
                anchored: [time, _],
                ..
            },
            start,
        ) = (&mut self.history, &self.newton.start);
        if !may_keep && (*time != t || anchor != start) {
            anchor.copy_from_slice(start);
            (*time, self.is_linearised) = (t, false);
        }
        if !std::mem::replace(&mut self.is_linearised, true) {
            self.linearised.update(&mut self.system, *time, anchor);
        }
    }

    /// Guesses the stages from the polynomial of the latest step, unless that would magnify its errors too much.
    fn predict(&mut self, length: R) {
        let (ratio, count, newton) = (
            length / self.history.latest[1],
            self.stages(),
            &mut self.newton,
        );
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
                    .zip(self.history.stages.chunks_exact(count))
                {
                    own[index] = dot(&weights, earlier) - earlier[count - 1];
                }
            }
        }
    }

    /// Sets the errors that this step is allowed.
    fn allow<V: Scalar<Real = R>>(&mut self, trial: &TrialStep<'_, V>) {
        let (length, newton) = (trial.step.as_f64().abs(), &mut self.newton);
        newton.sizes.measure(|unknown| {
            trial.state[value_of(&self.system, unknown)]
                .l1_norm()
                .as_f64()
        });
        let largest = newton.sizes.of_runs.iter().copied().fold(0.0, f64::max);
        for (unknown, _, size) in newton.sizes.each() {
            let value = value_of(&self.system, unknown);
            let [absolute, relative] = self.tolerances[value];
            // The solver's floor is the round-off that an explicit step would gather. A stiff unknown forgets most of it.
            let floor = trial.allowed(value, 0.0)
                * (self.linearised.memory(unknown, length) / length).min(1.0);
            // A value that starts from zero as a high power of the time has no size to be relative to.
            let at_rest = if size == 0.0 {
                R::epsilon().as_f64().powi(2) * largest
            } else {
                0.0
            };
            newton.tolerances[unknown] = [
                absolute + (floor - absolute - relative * size).max(at_rest),
                relative,
            ];
        }
    }

    /// The length of the step after this one, whose iteration has taken this share of what it may.
    fn proposal(&self, tried: Tried<R>, planned: f64, effort: f64) -> f64 {
        let (power, length) = (self.stages() as f64 + 1.0, tried.length.as_f64().abs());
        let root = |ratio: f64| ratio.powf(power.recip());
        let (mut factor, [earlier, latest]) = (
            SAFETY / root(tried.excess),
            self.history.latest.map(R::as_f64),
        );
        // Steps that have had to shrink are expected to go on so, as in Gustafsson's controller.
        if latest != 0.0 && tried.excess <= 1.0 && !tried.keeps_jacobian {
            factor *= (length / latest.abs() * root(earlier.max(TELLING) / tried.excess)).min(1.0);
        }
        let most = if effort > LABOURED { 1.0 } else { CHANGE[1] };
        // A step that its target has cut short does not hold back the next.
        let next = (length * factor).clamp(CHANGE[0] * length, (most * length).max(planned));
        if tried.keeps_jacobian && SMALL_CHANGE.contains(&(next / planned)) {
            planned
        } else {
            next
        }
    }

    fn size(&self) -> f64 {
        self.newton
            .sizes
            .of_runs
            .iter()
            .copied()
            .fold(0.0, f64::max)
    }

    fn read_history(&mut self, read: impl FnMut(&mut [u64]) -> io::Result<()>) -> io::Result<()> {
        (self.tried, self.is_linearised) = (None, false);
        self.history.words_mut().into_iter().try_for_each(read)
    }
}

impl<R: Real, V: Scalar<Real = R>, S: System<R>> Integrator<V> for Radau<R, S> {
    fn order(&self) -> u32 {
        2 * self.stages() as u32 - 1
    }

    fn start(&mut self, t: R, state: &[V], _: Option<R>) -> Result<(), Error> {
        let complex = self.system.complex_values();
        let mut is_complex = vec![false; self.system.dimension() - complex.len()];
        if state.len() != is_complex.len() {
            return Err(Error::shape(is_complex.len(), state.len()));
        }
        complex.iter().for_each(|&value| is_complex[value] = true);
        let fits = |(value, is_complex): (&V, bool)| {
            if is_complex {
                V::IS_COMPLEX
            } else {
                value.im().is_zero()
            }
        };
        if let Some(value) = state.iter().zip(is_complex).position(|own| !fits(own)) {
            return Err(Error::invalid_parameter(
                "the index of a value",
                "that of one that is real or complex as the system has it",
                value as f64,
            ));
        }
        (
            self.history.latest,
            self.history.anchored,
            self.tried,
            self.is_linearised,
        ) = Default::default();
        self.set_out(t, state)
            .map_err(|failure| Error::flow(t.as_f64(), failure.explain(&self.system)))
    }

    fn constrain(&mut self, t: R, state: &mut [V]) -> Result<(), FlowError> {
        self.set_out(t, state)
            .map_err(|failure| failure.explain(&self.system))?;
        unknowns::write(&self.system, |unknown| self.newton.start[unknown], state);
        Ok(())
    }

    fn set_tolerances(&mut self, tolerances: &[Tolerance]) {
        let each = |tolerance: &Tolerance| repeat_n(tolerance.errors(), tolerance.values());
        self.tolerances = tolerances.iter().flat_map(each).collect();
        let stages = |&[absolute, relative]: &[f64; 2]| {
            stages_for(if relative > 0.0 { relative } else { absolute })
        };
        if !self.is_settled {
            self.settle(
                self.tolerances
                    .iter()
                    .map(stages)
                    .max()
                    .unwrap_or(self.stages()),
            );
        }
    }

    fn step(&mut self, time: R, length: R, state: &mut [V]) -> Result<(), FlowError> {
        let outcome = self.set_out(time, state).and_then(|()| {
            self.linearise(time, false);
            self.newton
                .tolerances
                .fill([0.0, FIXED_TOLERANCE * R::epsilon().as_f64()]);
            self.newton.stages.fill(R::zero());
            self.newton.solve(
                &mut self.system,
                &mut self.linearised,
                Step { time, length },
                ITERATIONS[1],
            )
        });
        outcome.map_err(|failure| failure.explain(&self.system))?;
        unknowns::write(&self.system, |unknown| self.newton.end(unknown), state);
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
        if !is_retry {
            unknowns::read(&self.system, trial.state, &mut self.newton.start);
        }
        self.linearise(trial.time, !is_retry && !self.history.anchored[1].is_zero());
        let mut tried = Tried {
            length: trial.step,
            excess: 0.0,
            keeps_jacobian: false,
        };
        self.tried = Some(tried);
        self.allow(trial);
        self.predict(trial.step);
        let most = ITERATIONS[0] + self.stages();
        let outcome = self
            .newton
            .solve(&mut self.system, &mut self.linearised, step, most);
        self.failure = outcome.err();
        let iterations = outcome.map_err(|_| FlowError::NoConvergence)?;
        tried.excess = self
            .newton
            .excess(&mut self.system, &mut self.linearised, step);
        tried.keeps_jacobian = iterations <= self.linearised.iterations_to_keep();
        self.tried = Some(tried);
        unknowns::write(&self.system, |unknown| self.newton.end(unknown), trial.next);
        let effort = if is_retry {
            1.0
        } else {
            iterations as f64 / most as f64
        };
        Ok(
            Estimate::new(tried.excess, self.stages() as u32 + 1).proposing(self.proposal(
                tried,
                trial.planned,
                effort,
            )),
        )
    }

    fn accept(&mut self) {
        let Some(tried) = self.tried.take() else {
            return;
        };
        self.history.stages.copy_from_slice(&self.newton.stages);
        self.history.latest = [R::from_f64(tried.excess), tried.length];
        self.history.anchored[1] = R::from_int(tried.keeps_jacobian.into());
        if tried.length.as_f64().abs() >= self.calm[0] {
            self.calm = [tried.length.as_f64().abs(), self.size()];
        }
    }

    fn diagnose(&self, collapsed: bool) -> Result<(), FlowError> {
        if !collapsed {
            return Ok(());
        }
        let size = self
            .newton
            .start
            .iter()
            .fold(0.0, |most, x| x.as_f64().abs().max(most));
        if !self.history.is_empty() && size > UNBOUNDED * self.calm[1] {
            return Err(FlowError::BlowUp {
                within: self.history.latest[1].as_f64(),
            });
        }
        self.failure
            .map_or(Ok(()), |failure| Err(failure.explain(&self.system)))
    }

    /// A fixed step has no history, since its polynomial would have only about half its order.
    fn interpolate(&mut self, _: R, offset: R, state: &mut [V]) -> bool {
        if self.history.is_empty() {
            return false;
        }
        let (weights, count) = (
            self.newton
                .collocation
                .weights(offset / self.history.latest[1]),
            self.stages(),
        );
        let within = |unknown: usize| {
            self.newton.start[unknown]
                + dot(&weights, &self.history.stages[unknown * count..][..count])
        };
        unknowns::write(&self.system, within, state);
        true
    }

    fn work(&self) -> u64 {
        self.newton.evaluations + self.linearised.work()
    }

    fn save(&self, to: &mut dyn Write) -> io::Result<()> {
        self.history
            .words()
            .into_iter()
            .flatten()
            .try_for_each(|word| to.write_all(&word.to_le_bytes()))
    }

    fn restore(&mut self, from: &mut dyn Read) -> io::Result<()> {
        self.read_history(|words| {
            from.read_exact(bytemuck::cast_slice_mut(words))?;
            words
                .iter_mut()
                .for_each(|word| *word = u64::from_le(*word));
            Ok(())
        })
    }

    fn archive(&self, to: &mut dyn Sink) -> io::Result<()> {
        self.history
            .words()
            .into_iter()
            .try_for_each(|words| to.common(words))
    }

    fn unarchive(&mut self, from: &mut dyn Source) -> io::Result<()> {
        self.read_history(|words| from.common(words))
    }
}
