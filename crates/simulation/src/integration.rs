//! A solver of either family, with its state as values on the grid.

use std::io::{self, Read, Write};
use std::ops::ControlFlow;
use std::time::Instant;

use num_complex::Complex;
use pseudosym_core::{Bookmark, Solver, Steps};
use pseudosym_num::Real;
use pseudosym_pde::{Transform, exponential};

use crate::Error;
use crate::checkpoint::{damaged, read_words, write_words};
use crate::method::Method;
use crate::model::{Model, State};

const FITS: &str = "the state is that of this problem";

pub(crate) struct Integration<R: Real> {
    pub(crate) solver: Solver<'static, Complex<R>>,
    /// If the solver's own state is the modes: the way back to the values, and those values.
    spectral: Option<(Transform<R>, State<R>)>,
}

impl<R: Real> Integration<R> {
    pub(crate) fn new(
        model: &Model<R>,
        method: &Method,
        steps: Steps<R>,
        start: Bookmark<R>,
        state: State<R>,
    ) -> Result<Self, Error> {
        Self::restore(model, method, steps, start, state, None)
    }

    /// As `new`, with what [`Integration::save`] wrote if the run is a resumed one.
    pub(crate) fn restore(
        model: &Model<R>,
        method: &Method,
        steps: Steps<R>,
        start: Bookmark<R>,
        state: State<R>,
        mut saved: Option<&mut dyn Read>,
    ) -> Result<Self, Error> {
        let method = match method {
            Method::Splitting(method) => {
                let solver =
                    Solver::owning(model.splitting()?.clone(), method, steps, start, state)?;
                return Ok(Self {
                    solver,
                    spectral: None,
                });
            }
            Method::Exponential(method) => *method,
        };
        let refusal =
            |error: exponential::Error| Error::request(error.to_string(), "rescale the problem");
        let integrator = model.evolution.integrator(method).map_err(refusal)?;
        let mut transform = model.evolution.transform();
        let mut modes = transform.to_modes(&state).expect(FITS);
        if let Some(saved) = &mut saved {
            read_words(saved, bytemuck::cast_slice_mut(&mut modes)).map_err(|_| damaged())?;
        }
        let mut solver = Solver::with_integrator(
            integrator.ending_at(model.settings.end),
            steps,
            start,
            modes,
        )?;
        if let Some(saved) = saved {
            solver.restore(saved).map_err(|_| damaged())?;
        }
        Ok(Self {
            solver,
            spectral: Some((transform, state)),
        })
    }

    pub(crate) fn time(&self) -> R {
        self.solver.time()
    }

    pub(crate) fn state(&self) -> &[Complex<R>] {
        match &self.spectral {
            Some((_, values)) => values,
            None => self
                .solver
                .state()
                .to_slice()
                .expect("a solver's state is contiguous"),
        }
    }

    /// Steps to `target`, or until `is_due` holds after a step. Adds the time of the steps to
    /// `seconds`.
    pub(crate) fn advance(
        &mut self,
        target: R,
        seconds: &mut f64,
        is_due: &mut dyn FnMut(&Solver<'static, Complex<R>>) -> bool,
    ) -> Result<(), Error> {
        let (started, before) = (Instant::now(), self.time());
        let outcome = self
            .solver
            .advance_observed(target, |solver| match is_due(solver) {
                true => ControlFlow::Break(()),
                false => ControlFlow::Continue(()),
            });
        *seconds += started.elapsed().as_secs_f64();
        if let Some((transform, values)) = self
            .spectral
            .as_mut()
            .filter(|_| self.solver.time() != before)
        {
            transform
                .to_values(self.solver.state(), values)
                .expect(FITS);
        }
        Ok(outcome.map(drop)?)
    }

    pub(crate) fn set_state(&mut self, state: State<R>) -> Result<(), Error> {
        match &mut self.spectral {
            Some((transform, values)) => {
                self.solver
                    .set_state(&transform.to_modes(&state).expect(FITS))?;
                *values = state;
            }
            None => self.solver.set_state(&state)?,
        }
        Ok(())
    }

    /// Writes what a resumed run needs beside the values: the modes in every bit, and the history.
    pub(crate) fn save(&self, to: &mut dyn Write) -> io::Result<()> {
        if self.spectral.is_some() {
            write_words(
                to,
                bytemuck::cast_slice(self.solver.state().to_slice().expect(FITS)),
            )?;
        }
        self.solver.integrator().save(to)
    }
}
