//! A solver of any family, with its state as values on the grid. It starts afresh at each switch
//! in time.

mod events;
mod means;
mod saving;
mod within;

use std::ops::ControlFlow;
use std::sync::Arc;
use std::sync::atomic::Ordering;
use std::time::Instant;

use bytemuck::cast_slice_mut;
use pseudosym_core::archive::Source;
use pseudosym_core::{Bookmark, Counts, Steps, Tolerance};
use pseudosym_num::{Complex, Real};
use pseudosym_pde::Transform;
use pseudosym_problem::{Control, Timing};

use crate::Error;
use crate::family::{Method, Reference, Solver};
use crate::model::extent::Extent;
use crate::model::{Model, State};
use events::Search;
pub(crate) use saving::{Place, damaged, from_words, read_state, words, write_state};
use within::Within;

const FITS: &str = "the state is that of this problem";

/// The tolerance of the steps that replace a fixed one.
const SHORTENED: f64 = 1e-8;
/// An offset tightens a tolerance by no more than this factor, and not below this many units of round-off.
const TIGHTENING: (f64, f64) = (1e-8, 1e3);

// What a rank wants after a step. The largest prevails.
const GO_ON: f64 = 0.0;
const PAUSE: f64 = 1.0;
const ABORT: f64 = 2.0;

/// How the steps are chosen.
#[derive(Clone, Copy, Debug)]
pub(crate) enum StepControl<R> {
    /// Each step that would be taken is divided into about this many `parts`.
    Fixed { step: R, parts: f64 },
    Adaptive {
        relative: f64,
        absolute: f64,
        max_step: f64,
    },
}

impl<R: Real> StepControl<R> {
    /// As the problem asks.
    pub(crate) fn of(time: &Timing<R>) -> Self {
        match time.control {
            Control::Step(_) => Self::Fixed {
                step: time.longest_step(),
                parts: 1.0,
            },
            Control::Tolerance(tolerance) => Self::within(tolerance.as_f64(), time),
        }
    }

    /// For a problem whose fixed step would spoil the answer, and is now only the longest.
    pub(crate) fn shortened(time: &Timing<R>) -> Self {
        Self::within(
            SHORTENED,
            &Timing {
                max_step: Some(time.longest_step()),
                ..time.clone()
            },
        )
    }

    pub(crate) fn within(relative: f64, time: &Timing<R>) -> Self {
        // A tolerance below round-off can only be meant as an absolute one, for small fields.
        let is_absolute = relative < 4.0 * R::epsilon().as_f64();
        Self::Adaptive {
            relative,
            absolute: time.absolute_tolerance.as_f64().max(if is_absolute {
                relative
            } else {
                0.0
            }),
            max_step: time.max_step.map_or(f64::INFINITY, Real::as_f64),
        }
    }
}

/// What a solver is made from, beside its place and state.
#[derive(Clone, Debug)]
pub(crate) struct Recipe<R: Real> {
    pub(crate) model: Arc<Model<R>>,
    pub(crate) method: Arc<dyn Method<R>>,
    pub(crate) control: StepControl<R>,
}

/// A solver at work, with its state as values on the grid.
#[derive(Debug)]
pub struct Integration<R: Real> {
    pub(crate) recipe: Recipe<R>,
    solver: Solver<R>,
    /// The clock, and its reading where the solver's own reads zero.
    clock: R,
    origin: R,
    /// Whether the solver has stepped past the clock, so that the values are those of its interpolant.
    is_within_step: bool,
    /// Whether its steps and its method allow that.
    may_pass: bool,
    /// The clock at the two ends of the present piece.
    pub(crate) piece: [R; 2],
    /// The way back to the values, if the solver's own state is the modes.
    transform: Option<Transform<R>>,
    /// The values, if the solver's own state is the modes, or has yet to be scaled to a norm.
    values: Option<State<R>>,
    /// The values so far, while an offset in some field tightens its tolerance.
    extent: Option<Extent>,
    pub(crate) within: Within<R>,
    /// Whether it, or one that it has taken over from, has had an implicit method.
    was_implicit: bool,
    /// That of the present piece.
    form: [bool; 2],
}

impl<R: Real> Recipe<R> {
    pub(crate) fn start(&self, clock: R, state: State<R>) -> Result<Integration<R>, Error> {
        self.build(clock, Bookmark::from, state, None)?
            .surveyed(Some(Extent::default()))
    }

    /// Goes on from this `clock` and `state`, with the counts of another `run`.
    pub(crate) fn take_over(
        &self,
        run: &Integration<R>,
        clock: R,
        state: State<R>,
    ) -> Result<Integration<R>, Error> {
        let is_fixed = matches!(run.recipe.control, StepControl::Fixed { .. });
        let extent = if is_fixed {
            Some(Extent::default())
        } else {
            run.extent.clone()
        };
        let mut successor = self.build(
            clock,
            |time| run.solver.bookmark().restarted(time),
            state,
            None,
        )?;
        successor.was_implicit |= run.was_implicit;
        successor.within.heeds_stops = run.within.heeds_stops;
        successor.follow_after(&run.within);
        successor.within.recall(run.within.memory().as_ref());
        successor.within.stop.take_if(|_| clock != run.clock);
        if let Some((horizon, _)) = run.within.rows {
            successor.sample(horizon);
        }
        successor.surveyed(extent)
    }

    /// Whether the steps are adaptive, and need what the text of the equations and the extent of the fields tell.
    fn is_advised(&self) -> bool {
        matches!(self.control, StepControl::Adaptive { .. }) && !self.method.chooses_steps()
    }

    /// `place` gets the solver's own time at `from`.
    fn build(
        &self,
        from: R,
        place: impl FnOnce(R) -> Bookmark<R>,
        state: State<R>,
        saved: Option<&mut dyn Source>,
    ) -> Result<Integration<R>, Error> {
        let (model, piece) = (&*self.model, self.model.piece(from)?);
        let (origin, until) = (piece.origin, piece.until);
        let (start, span) = (place(from - origin), model.settings.time.span);
        let clock = if start.time() == span - origin {
            span
        } else {
            origin + start.time()
        };
        let steps = match self.control {
            StepControl::Fixed { step, parts: 1.0 } => Steps::fixed(step),
            StepControl::Fixed { step, parts } => {
                Steps::fixed(step.min(until - from).max(step * R::epsilon()) / R::from_f64(parts))
            }
            StepControl::Adaptive {
                relative,
                absolute,
                max_step,
            } => Steps::adaptive(absolute, relative).max_step(max_step),
        };
        let search = model
            .events
            .clone()
            .map(|events| Search::new(events, self.method.is_implicit(), clock, &state));
        let mut transform = self.method.transform(model, &piece)?;
        let (mut own, values) = match &mut transform {
            Some(transform) => (transform.to_modes(&state).expect(FITS), Some(state)),
            None if model.has_norms() => (state.clone(), Some(state)),
            None => (state, None),
        };
        let mut in_order;
        let mut saved = match (saved, &transform) {
            (Some(saved), Some(transform)) => {
                in_order = transform.in_order(saved);
                in_order.vector(cast_slice_mut(&mut own)).map_err(damaged)?;
                Some(&mut in_order as &mut dyn Source)
            }
            (Some(saved), None) if values.is_some() => {
                read_state(model, saved, &mut own)?;
                Some(saved as &mut dyn Source)
            }
            (saved, _) => saved.map(|saved| saved as &mut dyn Source),
        };
        let mut solver = self.method.solver(model, &piece, steps, start, own)?;
        if let Some(saved) = saved.take() {
            solver.unarchive(saved).map_err(damaged)?;
        }
        if self.is_advised() {
            let mut limiter =
                piece.step_limiter(model, || self.method.transform(model, &piece).ok()?);
            for (component, (field, _)) in components(model, transform.as_ref())
                .into_iter()
                .enumerate()
            {
                limiter.round_off.components[field] = component;
            }
            solver = solver.advised_by(limiter);
        }
        if model.has_condition() || search.is_some() {
            solver = solver.with_dense_output();
        }
        Ok(Integration {
            recipe: self.clone(),
            solver,
            clock,
            origin,
            is_within_step: false,
            may_pass: self.is_advised() && self.method.interpolates(),
            piece: [from, until],
            transform,
            values,
            extent: None,
            was_implicit: self.method.is_implicit(),
            form: piece.form(),
            within: Within {
                search,
                ..Within::default()
            },
        })
    }
}

/// Each field with its length, in the order in which they lie in a solver's state.
fn components<R: Real>(model: &Model<R>, transform: Option<&Transform<R>>) -> Vec<(usize, usize)> {
    let values = || {
        Vec::from_iter(
            (0..model.layout.fields.len()).map(|field| (field, model.grid().own_points())),
        )
    };
    transform.map_or_else(values, Transform::components)
}

/// Whether the extent of the fields is taken after this many steps. It grows the fastest at first.
fn is_surveyed(steps: u64) -> bool {
    steps.is_multiple_of(if steps < 64 { 4 } else { 16 })
}

fn own_state<R: Real>(solver: &Solver<R>) -> &[Complex<R>] {
    solver
        .state()
        .to_slice()
        .expect("a solver's state is contiguous")
}

impl<R: Real> Integration<R> {
    /// The time since the start of the run.
    pub fn clock(&self) -> R {
        self.clock
    }

    /// The work so far.
    pub fn counts(&self) -> Counts {
        self.solver.counts()
    }

    /// The first kind of method that may be able to repeat it.
    pub(crate) fn reference(&self) -> Reference {
        if self.was_implicit {
            Reference::Implicit
        } else {
            Reference::Usual
        }
    }

    /// The values of the fields, field after field.
    pub fn state(&self) -> &[Complex<R>] {
        self.values
            .as_deref()
            .unwrap_or_else(|| own_state(&self.solver))
    }

    /// The clock at the start of the latest step, if the problem has a condition that ends it.
    pub(crate) fn step_start(&self) -> R {
        self.clock.min(self.origin + self.solver.step_start())
    }

    /// From now on, keeps what [`Integration::state_at`] needs.
    pub(crate) fn keep_dense_output(&mut self) {
        self.solver.keep_dense_output();
    }

    /// The values at a `clock` within that step.
    pub(crate) fn state_at(&mut self, clock: R) -> Result<State<R>, Error> {
        let time = (clock - self.origin)
            .max(self.solver.step_start())
            .min(self.solver.time());
        let mut values = self.solver.state_at(time)?.to_vec();
        if let Some((transform, present)) = self.transform.as_mut().zip(self.values.as_ref()) {
            let modes = std::mem::replace(&mut values, present.clone());
            transform.to_values(time, &modes, &mut values).expect(FITS);
        }
        self.recipe.model.normalise(&mut values);
        Ok(values)
    }

    /// Goes on from an earlier `extent`, if that still counts.
    fn surveyed(mut self, extent: Option<Extent>) -> Result<Self, Error> {
        self.extent = extent.filter(|_| self.recipe.is_advised());
        self.survey().map(|()| self)
    }

    /// Takes in the present state, and holds each field's error to the tolerance times its range
    /// where an offset dwarfs that.
    fn survey(&mut self) -> Result<(), Error> {
        if let Some(mut extent) = self.extent.take() {
            extent.add(&self.recipe.model, self.clock, self.state());
            self.extent = Some(extent).filter(|extent| extent.shares().any(|share| share < 1.0));
        }
        self.set_tolerances()
    }

    fn set_tolerances(&mut self) -> Result<(), Error> {
        let StepControl::Adaptive {
            relative, absolute, ..
        } = self.recipe.control
        else {
            return Ok(());
        };
        if self.recipe.method.chooses_steps() {
            return Ok(());
        }
        let shares = Vec::from_iter(self.extent.iter().flat_map(Extent::shares));
        let tightest =
            (relative * TIGHTENING.0).max(relative.min(TIGHTENING.1 * R::epsilon().as_f64()));
        let tolerance = |(field, len): (usize, usize)| {
            Tolerance::new(
                absolute,
                (relative * shares.get(field).unwrap_or(&1.0)).max(tightest),
            )
            .shared_by(len)
        };
        let components = components(&self.recipe.model, self.transform.as_ref());
        Ok(self
            .solver
            .set_tolerances(components.into_iter().map(tolerance).collect())?)
    }

    /// Goes on to the next piece if this one is over, and gives where the way to `target` leaves it.
    fn aim(&mut self, target: R) -> Result<R, Error> {
        self.settle()?;
        let blur = R::from_f64(self.recipe.model.blur(R::epsilon().as_f64()));
        if self.clock() >= self.piece[1] - blur
            && self.piece[1] < self.recipe.model.settings.time.span
        {
            self.restart(self.clock, self.state().to_vec())?;
        }
        Ok(if self.piece[1] >= target - blur {
            target
        } else {
            self.piece[1]
        })
    }

    /// The first end of a step from `clock` on, on the way to `target`, as far as it is known.
    pub(crate) fn first_stop(&mut self, clock: R, target: R) -> Result<R, Error> {
        let target = self.aim(target)?;
        let (origin, own) = (self.origin, target - self.origin);
        let stop = self.solver.first_stop(clock - origin, own);
        Ok(if stop == own { target } else { origin + stop })
    }

    /// Whether it steps past an output, and interpolates there. Outputs then change no step.
    pub(crate) fn passes_outputs(&self) -> bool {
        self.within.is_followed && self.may_pass
    }

    /// Steps to `target`, or until `is_due` holds for the clock and the solver after a step. Adds the
    /// time of the steps to `seconds`.
    pub(crate) fn advance(
        &mut self,
        target: R,
        seconds: &mut f64,
        is_due: &mut dyn FnMut(R, &Solver<R>) -> bool,
    ) -> Result<(), Error> {
        let model = self.recipe.model.clone();
        while self.clock != target {
            let started = Instant::now();
            let (stop, origin, before) = (self.aim(target)?, self.origin, self.solver.time());
            let clock = |time: R| {
                if time == stop - origin {
                    stop
                } else {
                    stop.min(origin + time)
                }
            };
            let passes = self.passes_outputs() && stop < self.piece[1];
            if passes {
                self.solver.keep_dense_output();
            }
            let (is_tightened, within) = (self.extent.is_some(), &self.within);
            let mut watch = |solver: &Solver<R>| {
                // The clock on the wall and a signal differ from rank to rank.
                let urge = match is_due(clock(solver.time()), solver) {
                    true => PAUSE,
                    false if model.abort.load(Ordering::Relaxed) => ABORT,
                    false => GO_ON,
                };
                match model.comm().largest(urge) {
                    GO_ON
                        if is_tightened && is_surveyed(solver.counts().steps)
                            || solver.time() >= stop - origin
                            || within.is_due(clock(solver.time())) =>
                    {
                        ControlFlow::Break(None)
                    }
                    GO_ON => ControlFlow::Continue(()),
                    PAUSE => ControlFlow::Break(Some(Ok(()))),
                    _ => ControlFlow::Break(Some(Err(Error::Interrupted))),
                }
            };
            // The end of each step is looked at, whatever outputs lie within it.
            let outcome = match self.is_within_step {
                true => Ok(watch(&self.solver).break_value()),
                false => self
                    .solver
                    .advance_observed(if passes { self.piece[1] } else { stop } - origin, watch),
            };
            *seconds += started.elapsed().as_secs_f64();
            let has_moved =
                std::mem::replace(&mut self.is_within_step, self.solver.time() > stop - origin)
                    || self.solver.time() != before;
            self.clock = clock(self.solver.time());
            if self.is_within_step {
                self.values = Some(self.state_at(stop)?);
            } else if let Some(values) = self.values.as_mut().filter(|_| has_moved) {
                let own = own_state(&self.solver);
                match &mut self.transform {
                    Some(transform) => transform
                        .to_values(self.solver.time(), own, values)
                        .expect(FITS),
                    None => values.copy_from_slice(own),
                }
                model.normalise(values);
            }
            let failure = |error| {
                model.explain(
                    Error::from(error).delayed(origin.as_f64()),
                    self.clock,
                    self.state(),
                )
            };
            let outcome = outcome.map_err(failure)?.flatten();
            if is_tightened && is_surveyed(self.counts().steps) && !self.is_within_step {
                self.survey()?;
            }
            let has_news = self.within.is_due(self.clock) && self.look_within()?;
            // The condition that ends a run has yet to be sought in this step.
            if !(model.has_condition() && self.within.heeds_stops) {
                self.settle()?;
            }
            if let Some(outcome) = has_news.then_some(Ok(())).or(outcome) {
                return outcome;
            }
        }
        Ok(())
    }

    pub(crate) fn set_state(&mut self, state: State<R>) -> Result<(), Error> {
        if self.within.search.is_some() || self.is_within_step {
            self.within.stop = None;
            return self.restart(self.clock, state);
        }
        match &mut self.transform {
            Some(transform) => self
                .solver
                .set_state(&transform.to_modes(&state).expect(FITS))?,
            None => self.solver.set_state(&state)?,
        }
        if let Some(values) = &mut self.values {
            *values = state;
        }
        self.extent = self.recipe.is_advised().then(Extent::default);
        self.survey()
    }
}
