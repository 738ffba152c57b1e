//! The classical Runge–Kutta method, as a user would add it.

use pseudosym_core::{FlowError, Integrator};

pub(crate) struct RungeKutta<const N: usize> {
    pub rate: fn(f64, [f64; N]) -> [f64; N],
    pub evaluations: u64,
}

impl<const N: usize> Integrator<f64> for RungeKutta<N> {
    fn order(&self) -> u32 {
        4
    }

    fn step(&mut self, t: f64, h: f64, x: &mut [f64]) -> Result<(), FlowError> {
        let (mut slope, mut next) = ([0.0; N], std::array::from_fn::<_, N, _>(|i| x[i]));
        for (node, weight) in [(0.0, 1.0), (0.5, 2.0), (0.5, 2.0), (1.0, 1.0)] {
            slope = (self.rate)(
                t + node * h,
                std::array::from_fn(|i| x[i] + node * h * slope[i]),
            );
            next = std::array::from_fn(|i| next[i] + weight * h * slope[i] / 6.0);
        }
        self.evaluations += 4;
        if !next.iter().all(|value| value.is_finite()) {
            return Err(FlowError::NotFinite);
        }
        x.copy_from_slice(&next);
        Ok(())
    }

    fn work(&self) -> u64 {
        self.evaluations
    }
}
