//! N from modes to modes, as an exponential integrator takes it.

use pseudosym_exponential::Nonlinear;
use pseudosym_expr::graph::{self, Values};

use crate::modal::lifts::Lifts;
use crate::nonlinear::Evaluator;
use crate::spectral::places::Places;
use crate::{Communicator, Complex, FlowError, Real};

#[derive(Debug)]
pub(super) struct Rate<R> {
    pub evaluator: Evaluator<R>,
    pub lifts: Lifts<R>,
    pub places: Places,
    pub opposites: Vec<[usize; 2]>,
    pub is_autonomous: bool,
    pub pace: Option<graph::Evaluator<R>>,
    pub comm: Communicator,
}

impl<R: Real> Nonlinear<Complex<R>> for Rate<R> {
    fn evaluate(
        &mut self,
        t: R,
        state: &[Complex<R>],
        rate: &mut [Complex<R>],
    ) -> Result<(), FlowError> {
        self.evaluator
            .evaluate(t.into(), self.lifts.extend(t, state)?, rate)?;
        self.lifts.force(rate);
        Ok(())
    }

    /// N cannot see what makes a real field complex, so nothing else would check its growth.
    fn project(&mut self, state: &mut [Complex<R>]) {
        for (_, place) in self.places.iter().filter(|place| place.0 == Values::Real) {
            let modes = &mut state[place.clone()];
            for &[i, j] in &self.opposites {
                let mean = (modes[i] + modes[j].conj()) * R::from_f64(0.5);
                (modes[j], modes[i]) = (mean.conj(), mean);
            }
        }
    }

    fn pace(&mut self, t: R) -> Option<R> {
        let mut value = [R::zero()];
        self.pace.as_mut()?.evaluate(t, &[], &mut value);
        Some(value[0])
    }

    fn is_parallel(&self) -> bool {
        self.evaluator.is_parallel()
    }

    fn is_autonomous(&self) -> bool {
        self.is_autonomous
    }

    fn remembered(&self) -> &[f64] {
        self.evaluator.first_sizes()
    }

    fn remember(&mut self, sizes: &[f64]) {
        self.evaluator.set_first_sizes(sizes);
    }

    fn comm(&self) -> &Communicator {
        &self.comm
    }
}
