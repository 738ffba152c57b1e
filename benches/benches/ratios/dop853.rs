//! The paper's Ginzburg–Landau problem as ODEs for its Fourier modes, solved by DOP853.

use std::cell::RefCell;
use std::f64::consts::PI;
use std::sync::Arc;

use bytemuck::{cast_slice, cast_slice_mut};
use ode_solvers::dop_shared::OutputType;
use ode_solvers::{DVector, Dop853, System};
use pseudosym_pde::Complex;
use rustfft::{Fft, FftPlanner};

use crate::timing::seconds;

type C = Complex<f64>;

/// The modes are scaled so that the inverse transform gives the field.
pub(crate) struct Modes {
    symbol: Vec<C>,
    forward: Arc<dyn Fft<f64>>,
    inverse: Arc<dyn Fft<f64>>,
    scratch: RefCell<Vec<C>>,
}

impl Modes {
    pub(crate) fn new(points: usize) -> Self {
        let mut planner = FftPlanner::new();
        let forward = planner.plan_fft_forward(points);
        let wavenumber = |mode: usize| mode.min(points - mode) as f64 * PI / 100.0;
        Self {
            symbol: (0..points)
                .map(|mode| 1.0 - C::new(1.0, 1.0) * wavenumber(mode).powi(2))
                .collect(),
            scratch: vec![C::default(); forward.get_inplace_scratch_len()].into(),
            inverse: planner.plan_fft_inverse(points),
            forward,
        }
    }

    /// The field at `end`, and the seconds that the time loop took.
    pub(crate) fn solve(&self, start: &[C], end: f64, tolerance: f64) -> (Vec<C>, f64) {
        let mut modes: Vec<_> = start.iter().map(|u| u / start.len() as f64).collect();
        self.forward.process(&mut modes);
        let modes = DVector::from_column_slice(cast_slice(&modes));
        // The crate's defaults, without dense output and without giving up on stiffness.
        let (safety, beta, shrink, grow) = (0.9, 0.0, 0.333, 6.0);
        let mut solver = Dop853::from_param(
            self,
            0.0,
            end,
            end,
            modes,
            tolerance,
            tolerance,
            safety,
            beta,
            shrink,
            grow,
            end,
            0.0,
            u32::MAX,
            u32::MAX,
            OutputType::Sparse,
        );
        let seconds = seconds(|| {
            solver.integrate().unwrap();
        });
        let mut field = cast_slice(solver.y_out().last().unwrap().as_slice()).to_vec();
        self.inverse.process(&mut field);
        (field, seconds)
    }
}

impl System<f64, DVector<f64>> for &Modes {
    fn system(&self, _: f64, modes: &DVector<f64>, rates: &mut DVector<f64>) {
        let (modes, rates): (&[C], &mut [C]) = (
            cast_slice(modes.as_slice()),
            cast_slice_mut(rates.as_mut_slice()),
        );
        let (scratch, factor) = (
            &mut self.scratch.borrow_mut(),
            C::new(-1.0, -2.0) / modes.len() as f64,
        );
        rates.copy_from_slice(modes);
        self.inverse.process_with_scratch(rates, scratch);
        for u in &mut *rates {
            *u *= factor * u.norm_sqr();
        }
        self.forward.process_with_scratch(rates, scratch);
        for ((rate, mode), symbol) in rates.iter_mut().zip(modes).zip(&self.symbol) {
            *rate += symbol * mode;
        }
    }
}
