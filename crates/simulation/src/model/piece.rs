//! The equations from one switch in time to the next, and the systems that families build of them.

use std::any::Any;
use std::sync::Arc;

use parking_lot::Mutex;
use pseudosym_equation::Equations;
use pseudosym_expr::graph::Pulses;
use pseudosym_num::Real;
use pseudosym_pde::discretise::Discretisation;
use pseudosym_pde::{Evolution, Transform};
use pseudosym_problem::Settings;

use super::Model;
use super::step_limiter::{RoundOff, StepLimiter, forcings};
use super::stretch::Stretch;
use super::windows::Windows;
use crate::Error;

/// Equations in which each switch in time is held where it stands, so that they are smooth.
#[derive(Debug)]
pub struct Piece<R> {
    /// The run's clock where that of these equations reads zero. A steep start after a late switch
    /// needs steps that the run's own could not count.
    pub origin: R,
    /// The run's clock at the next switch, or at the end.
    pub until: R,
    /// The run's clock just after the switch.
    pub(crate) inside: R,
    /// The equations.
    pub equations: Equations<R>,
    /// The same on the grid, split into L and N. An ODE is split only for a method that needs it.
    pub split: Option<Arc<Discretisation<R>>>,
    systems: Mutex<Vec<Arc<dyn Any + Send + Sync>>>,
}

impl<R: Real> Piece<R> {
    pub(super) fn new(
        equations: Equations<R>,
        split: Option<Discretisation<R>>,
        [origin, inside]: [R; 2],
        until: R,
    ) -> Self {
        Self {
            origin,
            until,
            inside,
            equations,
            split: split.map(Arc::new),
            systems: Mutex::default(),
        }
    }

    /// The system of type `T`. It is built when it is first needed, and then shared.
    ///
    /// # Errors
    /// Those of `build`.
    pub fn system<T: Any + Send + Sync, E>(
        &self,
        build: impl FnOnce() -> Result<T, E>,
    ) -> Result<Arc<T>, E> {
        let known = (self.systems.lock().iter()).find_map(|system| system.clone().downcast().ok());
        known.map(Ok).unwrap_or_else(|| {
            let system = Arc::new(build()?);
            self.systems.lock().push(system.clone());
            Ok(system)
        })
    }

    /// L and N.
    ///
    /// # Errors
    /// A term that cannot be sampled.
    pub fn discretisation(&self) -> Result<Arc<Discretisation<R>>, pseudosym_language::Error> {
        self.split
            .clone()
            .map_or_else(|| self.system(|| self.equations.discretise_declared()), Ok)
    }

    /// The [form](Discretisation::form) of its split.
    pub(crate) fn form(&self) -> [bool; 2] {
        self.split
            .as_ref()
            .map(|split| split.form())
            .unwrap_or_default()
    }

    /// L in the modes, and the plan that evaluates N.
    ///
    /// # Errors
    /// A term that cannot be evaluated on this grid.
    pub fn evolution(&self) -> Result<Arc<Evolution<R>>, pseudosym_language::Error> {
        self.system(|| self.equations.evolution_of(self.discretisation()?))
    }

    /// What guides adaptive steps through it. `transform` leads from the solver's state to the values, if those differ.
    pub(crate) fn step_limiter(
        &self,
        model: &Model<R>,
        transform: impl FnOnce() -> Option<Transform<R>>,
    ) -> StepLimiter<R> {
        let (equations, grid) = (&self.equations, self.equations.grid());
        let [from, until] = [self.inside, self.until].map(|clock| clock - self.origin);
        let origin = model.settings.time.start.abs() + self.origin;
        StepLimiter {
            pulses: Pulses::new(
                &forcings(equations, grid),
                grid.region([from, until].map(Real::as_f64)),
            ),
            windows: Windows::new(model, equations, transform),
            round_off: RoundOff::new(equations, grid, until).with_clock(equations, origin.as_f64()),
        }
    }
}

/// The horizon of the split for a piece of this `length`. Fixed steps have none, since they are what the user has asked for.
pub(super) fn horizon<R: Real>(settings: &Settings<R>, length: R) -> Option<f64> {
    (!settings.time.is_fixed() && !settings.axes.is_empty()).then(|| length.as_f64())
}

impl<R: Real> Model<R> {
    /// The round-off of the time, in a precision of this `epsilon`.
    pub(crate) fn blur(&self, epsilon: f64) -> f64 {
        let time = &self.settings.time;
        4.0 * epsilon * (time.start.abs() + time.span).as_f64()
    }

    /// The piece that starts at this reading of the clock.
    pub(crate) fn piece(&self, from: R) -> Result<Arc<Piece<R>>, Error> {
        if from.is_zero() || Arc::ptr_eq(&self.first, &self.whole) {
            return Ok(self.first.clone());
        }
        self.cut(from)
    }

    /// Cuts a piece out of the whole, and checks that it can be solved.
    pub(super) fn cut(&self, from: R) -> Result<Arc<Piece<R>>, Error> {
        let mut piece = self.whole.clone();
        let (span, resolution) = (self.settings.time.span, 4.0 * self.blur(f64::EPSILON));
        let inside = from + R::from_f64(resolution);
        let stretch = Stretch::at(&mut self.stretches.lock(), inside.as_f64());
        let end = span.min(R::from_f64(stretch.times[1]));
        if !(stretch.switches.is_empty() && stretch.times[0] == 0.0 && end == span) {
            let until = stretch
                .switches
                .next(inside, end, resolution)
                .unwrap_or(end);
            let equations = stretch
                .equations
                .frozen(inside, from)
                .map_err(self.locate())?
                .lasting(horizon(&self.settings, until - from));
            let split = self
                .whole
                .split
                .as_ref()
                .map(|_| equations.discretise_declared());
            let split = split.transpose().map_err(self.locate())?;
            piece = Piece::new(equations, split, [from, inside], until).into();
        }
        let span = (piece.until - from).as_f64();
        if let Some(split) = &piece.split {
            self.equations()
                .require_well_posed(split, span)
                .map_err(self.locate())?;
        }
        Ok(piece)
    }
}
