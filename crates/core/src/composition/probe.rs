//! A test of a user's flows for the two faults that would otherwise pass in silence.

use crate::{Complex, Context, Error, Float, FloatConst, Flows, Real, Scalar};

/// The radii of the circles on which a flow is sampled, relative to the size of its arguments.
const RADII: [f64; 3] = [1e-3, 2e-4, 4e-5];
/// The circles' centre is this far from the state, which often lies on a kink or an axis.
const OFFSET: f64 = 1e-2;

/// One part's flow, near a state.
pub(super) struct Probe<'a, S: Flows<W>, W: Scalar<Real = S::Real>> {
    pub system: &'a S,
    pub context: &'a Context,
    pub scratch: &'a mut S::Scratch,
    pub part: usize,
    pub t: S::Real,
    pub dt: S::Real,
    pub state: &'a [W],
}

fn size<W: Scalar>(value: W) -> f64 {
    value.l1_norm().as_f64()
}

impl<S: Flows<W>, W: Scalar<Real = S::Real>> Probe<'_, S, W> {
    /// Checks that the flow is holomorphic, and real on a real problem. A flow that cannot be
    /// evaluated passes, because the step itself will report it.
    pub(super) fn check(&mut self, real_problem: bool) -> Result<(), Error> {
        let part = self.part;
        if real_problem && self.leaves_the_real_axis() == Some(true) {
            return Err(Error::NotReal { part });
        }
        if !self.context.real_weights && self.depends_on_the_conjugate() == Some(true) {
            return Err(Error::NotHolomorphic { part });
        }
        Ok(())
    }

    /// The flow's result, with its time, its span and every value moved in proportion to `z`.
    fn sample(&mut self, z: W) -> Option<Vec<W>> {
        let largest = self.state.iter().copied().map(size).fold(0.0, f64::max);
        let unit = W::from_real(Real::from_f64(if largest > 0.0 { largest } else { 1.0 }));
        let moved = |(index, &value): (usize, &W)| {
            // Unequal shares, so that differences of values move too.
            let share = 0.5 + (f64::SQRT_2() * (index + 1) as f64).fract();
            let direction = if value.is_zero() { unit } else { -value };
            value + z * direction * S::Real::from_f64(share)
        };
        let mut values: Vec<W> = self.state.iter().enumerate().map(moved).collect();
        let shift = z * self.dt;
        let flow = self
            .system
            .prepare(self.part, shift + self.dt, self.context);
        let outcome = (self.system).advance(&flow, shift + self.t, &mut values, self.scratch);
        outcome.ok().map(|()| values)
    }

    fn leaves_the_real_axis(&mut self) -> Option<bool> {
        let values = self.sample(W::default())?;
        let largest = values.iter().copied().map(size).fold(0.0, f64::max);
        let allowed = S::Real::epsilon().as_f64().sqrt() * largest;
        Some(values.iter().any(|z| z.im().as_f64().abs() > allowed))
    }

    /// Estimates ∂/∂z̄ on each circle. For a holomorphic flow the estimates fall with the radius,
    /// and round-off or a jump makes them rise. Only a true derivative stays the same.
    fn depends_on_the_conjugate(&mut self) -> Option<bool> {
        let mut slopes = vec![[W::default(); RADII.len()]; self.state.len()];
        let mut sizes = vec![0f64; self.state.len()];
        for (circle, radius) in RADII.into_iter().enumerate() {
            for (re, im) in [(1, 0), (0, 1), (-1, 0), (0, -1)] {
                let turn = W::from_complex(Complex::new(Real::from_int(re), Real::from_int(im)));
                let radius = S::Real::from_f64(radius);
                let values = self.sample(turn * radius + S::Real::from_f64(OFFSET))?;
                for ((slope, largest), value) in slopes.iter_mut().zip(&mut sizes).zip(values) {
                    slope[circle] += value * turn / radius;
                    *largest = largest.max(size(value));
                }
            }
        }
        let noise = 1000.0 * S::Real::epsilon().as_f64() / RADII[2];
        Some(slopes.iter().zip(sizes).any(|(&[a, b, c], value)| {
            size(c) > noise * value && size(a - c).max(size(b - c)) < 0.05 * size(c)
        }))
    }
}
