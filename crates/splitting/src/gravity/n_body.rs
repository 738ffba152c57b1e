//! Any number of bodies in space.

use ndarray::AsArray;

use super::{check_clearance, over_cube};
use crate::{
    Context, Error, FlowError, Flows, Planner, Real, Scalar, Stepper, Structure, System, Tuning,
    check,
};

/// Point masses under their own gravity, H = Σ |pᵢ|²/2mᵢ − Σ G·mᵢ·mⱼ/|qᵢ − qⱼ|.
///
/// The state holds x, y and z of each body in turn, and then the **momenta** in the same order:
/// see [`NBody::state`]. Part 0 is the drift and part 1 the kick, which visits every pair. Close
/// encounters fail as in [`Kepler`](crate::Kepler).
///
/// ```
/// use pseudosym_splitting::{Method, NBody, Solver, Steps};
///
/// let binary = NBody::new(1.0, [2.0, 2.0])?;
/// let start = binary.state([
///     ([0.5, 0.0, 0.0], [0.0, 1.0, 0.0]),
///     ([-0.5, 0.0, 0.0], [0.0, -1.0, 0.0]),
/// ])?;
/// let mut solver = Solver::new(&binary, &Method::named("bce-rkn8")?, Steps::fixed(0.1), &start)?;
/// solver.advance_to(std::f64::consts::PI)?; // one period
/// assert!((solver.state()[0] - 0.5).abs() < 1e-12);
/// # Ok::<(), pseudosym_splitting::Error>(())
/// ```
#[derive(Clone, Debug, PartialEq)]
pub struct NBody<R> {
    gravity: R,
    masses: Vec<R>,
    inverse_masses: Vec<R>,
}

fn difference<S: Scalar>(a: [S; 3], b: [S; 3]) -> [S; 3] {
    [a[0] - b[0], a[1] - b[1], a[2] - b[2]]
}

fn dot<S: Scalar>(a: [S; 3], b: [S; 3]) -> S {
    a[0] * b[0] + a[1] * b[1] + a[2] * b[2]
}

impl<R: Real> NBody<R> {
    /// Bodies of these masses, with the gravitational constant G.
    ///
    /// # Errors
    /// If G or a mass is not positive and finite.
    pub fn new(gravity: R, masses: impl IntoIterator<Item = R>) -> Result<Self, Error> {
        let masses = check::masses(masses)?;
        Ok(Self {
            gravity: check::positive("the gravitational constant", gravity)?,
            inverse_masses: masses.iter().map(|mass| mass.recip()).collect(),
            masses,
        })
    }

    /// The state in which each body has this position and **velocity**.
    ///
    /// # Errors
    /// If there is not one pair for each mass.
    pub fn state(
        &self,
        bodies: impl IntoIterator<Item = ([R; 3], [R; 3])>,
    ) -> Result<Vec<R>, Error> {
        let (positions, velocities): (Vec<_>, Vec<_>) =
            bodies.into_iter().take(self.masses.len() + 1).unzip();
        if positions.len() != self.masses.len() {
            return Err(Error::shape(6 * self.masses.len(), 6 * positions.len()));
        }
        let momenta = (velocities.iter().zip(&self.masses)).map(|(v, &mass)| v.map(|v| v * mass));
        Ok(positions.into_iter().chain(momenta).flatten().collect())
    }

    /// The energy H.
    ///
    /// # Errors
    /// If the state does not have six values a body.
    pub fn energy<'s>(&self, state: impl AsArray<'s, R>) -> Result<R, Error> {
        let state = check::sized(6 * self.masses.len(), state)?.to_vec();
        let (q, p) = state.as_chunks().0.split_at(self.masses.len());
        let kinetic = (p.iter().zip(&self.masses)).map(|(&p, &mass)| dot(p, p) / (mass + mass));
        let potential = self.pairs().map(|(i, j)| {
            let apart = difference(q[i], q[j]);
            self.masses[i] * self.masses[j] / dot(apart, apart).sqrt()
        });
        Ok(kinetic.sum::<R>() - self.gravity * potential.sum())
    }

    fn pairs(&self) -> impl Iterator<Item = (usize, usize)> + use<R> {
        (0..self.masses.len()).flat_map(|i| (0..i).map(move |j| (i, j)))
    }
}

impl<R: Real> System for NBody<R> {
    type Real = R;
    type Value = R;

    fn structure(&self) -> Structure {
        Structure::split(6 * self.masses.len(), 2).nystrom()
    }

    fn plan(&self, planner: Planner) -> Stepper<'_, R> {
        planner.real_or_complex(self)
    }

    fn tuning(&self) -> Tuning {
        let words = size_of::<R>() / size_of::<f64>();
        let pairs = (self.masses.len() as f64).powi(2).max(1.0);
        Tuning {
            flow_nanoseconds: Some((4 * words.pow(5)) as f64 * pairs),
            ..Tuning::default()
        }
    }
}

impl<R: Real, W: Scalar<Real = R>> Flows<W> for NBody<R> {
    type Prepared = (usize, W);
    type Scratch = ();

    fn prepare(&self, part: usize, dt: W, _: &Context) -> (usize, W) {
        (part, if part == 1 { dt * self.gravity } else { dt })
    }

    fn scratch(&self, _: &Context) {}

    fn advance(
        &self,
        &(part, factor): &(usize, W),
        _: W,
        working: &mut [W],
        (): &mut (),
    ) -> Result<(), FlowError> {
        let (q, p) = working
            .as_chunks_mut::<3>()
            .0
            .split_at_mut(self.masses.len());
        if part == 0 {
            for ((q, p), &inverse) in q.iter_mut().zip(&*p).zip(&self.inverse_masses) {
                let factor = factor * inverse;
                (0..3).for_each(|axis| q[axis] += factor * p[axis]);
            }
            return Ok(());
        }
        for (i, &mass) in self.masses.iter().enumerate() {
            let (factor, mut total) = (factor * mass, [W::zero(); 3]);
            for ((&other, p), &mass) in q[..i].iter().zip(&mut *p).zip(&self.masses) {
                let apart = difference(q[i], other);
                let pull = over_cube(factor * mass, dot(apart, apart))?;
                for axis in 0..3 {
                    let impulse = pull * apart[axis];
                    p[axis] += impulse;
                    total[axis] += impulse;
                }
            }
            p[i] = difference(p[i], total);
        }
        Ok(())
    }

    fn look_ahead(&self, _: R, step: R, state: &[R], (): &mut ()) -> Result<(), FlowError> {
        let (q, p) = state.as_chunks::<3>().0.split_at(self.masses.len());
        let velocity = |i: usize| p[i].map(|p| p.as_f64() * self.inverse_masses[i].as_f64());
        self.pairs().try_for_each(|(i, j)| {
            let apart = difference(q[i], q[j]).map(R::as_f64);
            let radial = dot(apart, difference(velocity(i), velocity(j)));
            let mu = self.gravity.as_f64() * (self.masses[i].as_f64() + self.masses[j].as_f64());
            check_clearance(mu, dot(apart, apart), radial, step.as_f64())
        })
    }
}
