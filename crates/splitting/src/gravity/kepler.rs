//! One body around a fixed centre.

use ndarray::AsArray;

use super::{check_clearance, over_cube, times};
use crate::{
    Context, Error, FlowError, Flows, Planner, Real, Scalar, Stepper, Structure, System, check,
};

/// The Kepler problem in the plane, H = |p|²/2 − μ/|q|, with the state `[q₁, q₂, p₁, p₂]`.
///
/// Part 0 is the drift and part 1 the kick. The default has μ = 1.
///
/// A step in which the body could reach the centre fails with [`FlowError::Collision`]. One that
/// turns the complex |q|² by a right angle fails with [`FlowError::BranchCut`].
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Kepler<R> {
    mu: R,
}

impl<R: Real> Kepler<R> {
    /// The problem with the gravitational parameter μ = GM.
    ///
    /// # Errors
    /// If it is not positive and finite.
    pub fn new(mu: R) -> Result<Self, Error> {
        let mu = check::positive("the gravitational parameter", mu)?;
        Ok(Self { mu })
    }

    /// The state at the pericentre of the ellipse of this eccentricity and semi-major axis 1. Its
    /// period is 2π/√μ.
    ///
    /// # Errors
    /// If the eccentricity is not in [0, 1).
    pub fn pericentre(&self, eccentricity: R) -> Result<[R; 4], Error> {
        let (zero, one) = (R::zero(), R::one());
        if !(zero..one).contains(&eccentricity) {
            let (name, expected) = ("the eccentricity", "at least 0 and below 1");
            let value = eccentricity.as_f64();
            return Err(Error::invalid_parameter(name, expected, value));
        }
        let distance = one - eccentricity;
        let speed = (self.mu * (one + eccentricity) / distance).sqrt();
        Ok([distance, zero, zero, speed])
    }

    /// The energy H.
    ///
    /// # Errors
    /// If the state does not have four values.
    pub fn energy<'s>(&self, state: impl AsArray<'s, R>) -> Result<R, Error> {
        let x = check::sized(4, state)?;
        let distance = (x[0] * x[0] + x[1] * x[1]).sqrt();
        Ok((x[2] * x[2] + x[3] * x[3]) * R::from_f64(0.5) - self.mu / distance)
    }
}

impl<R: Real> Default for Kepler<R> {
    fn default() -> Self {
        Self { mu: R::one() }
    }
}

impl<R: Real> System for Kepler<R> {
    type Real = R;
    type Value = R;

    fn structure(&self) -> Structure {
        Structure::split(4, 2).nystrom()
    }

    fn plan(&self, planner: Planner) -> Stepper<'_, R> {
        planner.real_or_complex(self)
    }
}

impl<R: Real, W: Scalar<Real = R>> Flows<W> for Kepler<R> {
    /// Whether this is the kick, and the factor of p or of q/r³.
    type Prepared = (bool, W);
    type Scratch = ();

    fn prepare(&self, part: usize, dt: W, _: &Context) -> (bool, W) {
        (part == 1, if part == 1 { dt * self.mu } else { dt })
    }

    fn scratch(&self, _: &Context) {}

    #[inline(always)]
    fn advance(
        &self,
        &(kick, factor): &(bool, W),
        _: W,
        working: &mut [W],
        (): &mut (),
    ) -> Result<(), FlowError> {
        let [q1, q2, p1, p2] = working else {
            unreachable!("the stepper has checked the shape")
        };
        if kick {
            let pull = over_cube(factor, times(*q1, *q1) + times(*q2, *q2))?;
            *p1 -= times(pull, *q1);
            *p2 -= times(pull, *q2);
        } else {
            *q1 += times(factor, *p1);
            *q2 += times(factor, *p2);
        }
        Ok(())
    }

    #[inline]
    fn look_ahead(&self, _: R, step: R, state: &[R], (): &mut ()) -> Result<(), FlowError> {
        let [q1, q2, p1, p2] = [0, 1, 2, 3].map(|index| state[index].as_f64());
        let (square, radial) = (q1 * q1 + q2 * q2, q1 * p1 + q2 * p2);
        check_clearance(self.mu.as_f64(), square, radial, step.as_f64())
    }
}
