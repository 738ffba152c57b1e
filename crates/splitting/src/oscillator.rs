//! The harmonic oscillator.

use ndarray::{ArrayViewMut1, AsArray};

use crate::{Error, FlowError, Real, Scalar, Split, Structure, check};

/// The harmonic oscillator H = (p² + ω²q²)/2, with the state `[q, p]`.
///
/// Part 0 is the drift and part 1 the kick. The default has ω = 1.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Oscillator<R> {
    stiffness: R,
}

impl<R: Real> Oscillator<R> {
    /// The oscillator of this angular frequency ω.
    ///
    /// # Errors
    /// If it is not positive and finite.
    pub fn new(frequency: R) -> Result<Self, Error> {
        let stiffness = check::positive("the frequency", frequency)? * frequency;
        Ok(Self { stiffness })
    }

    /// The energy H.
    ///
    /// # Errors
    /// If the state does not have two values.
    pub fn energy<'s>(&self, state: impl AsArray<'s, R>) -> Result<R, Error> {
        let x = check::sized(2, state)?;
        Ok((x[1] * x[1] + self.stiffness * x[0] * x[0]) * R::from_f64(0.5))
    }
}

impl<R: Real> Default for Oscillator<R> {
    fn default() -> Self {
        Self {
            stiffness: R::one(),
        }
    }
}

impl<R: Real> Split for Oscillator<R> {
    type Real = R;

    fn structure(&self) -> Structure {
        Structure::split(2, 2).nystrom()
    }

    #[inline]
    fn flow<S: Scalar<Real = R>>(
        &self,
        part: usize,
        _: S,
        dt: S,
        mut x: ArrayViewMut1<'_, S>,
    ) -> Result<(), FlowError> {
        let (q, p) = (x[0], x[1]);
        if part == 0 {
            x[0] += dt * p;
        } else {
            x[1] -= dt * self.stiffness * q;
        }
        Ok(())
    }
}
