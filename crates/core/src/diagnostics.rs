//! Measurements of a method on a problem: order, symmetry and symplecticity.

use ndarray::AsArray;

use crate::checks::{check_shape, check_step, check_time};
use crate::{Error, Float, Method, Real, Scalar, Stepper, System};

/// How many times the difference quotients of a Jacobian may halve their interval.
const MOST_HALVINGS: usize = 40;

/// Measures what a method does on a system, from one state.
///
/// Every size is the largest absolute value among the state's values. A defect of degree q falls
/// as τ^(q+1), so halving the step divides it by 2^(q+1). High orders reach round-off in `f64`
/// before they show: measure them in [`DoubleDouble`](crate::DoubleDouble).
///
/// ```
/// # use pseudosym_core::{ndarray::ArrayViewMut1, *};
/// # struct Pendulum;
/// # impl Split for Pendulum {
/// #     type Real = f64;
/// #     fn structure(&self) -> Structure { Structure::split(2, 2) }
/// #     fn flow<S: Scalar>(&self, part: usize, _: S, dt: S, mut x: ArrayViewMut1<S>) -> Result<(), FlowError> {
/// #         let (q, p) = (x[0], x[1]);
/// #         if part == 0 { x[0] += dt * p } else { x[1] -= dt * q.sin() }
/// #         Ok(())
/// #     }
/// # }
/// let mut diagnostics = Diagnostics::new(&Pendulum, &Method::named("strang-r1")?, &[0.5, 1.0])?;
/// assert_eq!(diagnostics.observed_order(0.1, 10)?.round(), 4.0);
/// let ratio = diagnostics.symmetry_defect(0.2)? / diagnostics.symmetry_defect(0.1)?;
/// assert_eq!(ratio.log2().round(), 8.0); // pseudo-symmetry 7
/// # Ok::<(), Error>(())
/// ```
#[derive(Debug)]
pub struct Diagnostics<'a, V: Scalar> {
    stepper: Stepper<'a, V>,
    state: Vec<V>,
    time: V::Real,
}

impl<'a, V: Scalar> Diagnostics<'a, V> {
    /// Measurements from `state` at t = 0.
    ///
    /// # Errors
    /// A state that is not valid, or a method that cannot run this system.
    pub fn new<'s>(
        system: &'a impl System<Real = V::Real, Value = V>,
        method: &Method,
        state: impl AsArray<'s, V>,
    ) -> Result<Self, Error> {
        let (state, time) = (state.into().to_vec(), V::Real::from_int(0));
        check_shape(system.structure().dimension(), &state)?;
        let mut stepper = Stepper::new(system, method)?;
        stepper.start(time, &state, None)?;
        Ok(Self {
            stepper,
            state,
            time,
        })
    }

    /// Starts the clock at `time`, and not at 0.
    #[must_use]
    pub fn start_time(self, time: V::Real) -> Self {
        Self { time, ..self }
    }

    /// The gap between `steps` steps of `step`, and twice as many of half the size.
    ///
    /// # Errors
    /// No steps at all, or a step that is not valid or fails.
    pub fn successive_error(&mut self, step: V::Real, steps: u32) -> Result<f64, Error> {
        Ok(distance(
            &self.refined(step, steps, 1)?,
            &self.refined(step, steps, 2)?,
        ))
    }

    /// The order of convergence: log₂ of the ratio of the
    /// [successive errors](Self::successive_error) at `step` and at half of it. It needs no exact
    /// solution.
    ///
    /// # Errors
    /// [`Error::Unmeasurable`] if round-off would decide the result, or a step that fails.
    pub fn observed_order(&mut self, step: V::Real, steps: u32) -> Result<f64, Error> {
        let coarse = self.refined(step, steps, 1)?;
        let middle = self.refined(step, steps, 2)?;
        let fine = self.refined(step, steps, 4)?;
        let gaps = [distance(&coarse, &middle), distance(&middle, &fine)];
        let path = 4.0 * f64::from(steps) * self.stepper.properties().critical_path() as f64;
        let noise = 4.0 * path.sqrt() * V::Real::epsilon().as_f64() * largest(&fine);
        if gaps[0].min(gaps[1]) <= noise {
            return Err(Error::Unmeasurable {
                reason: "the errors are lost in round-off; take longer steps, or work in double-double",
            });
        }
        Ok((gaps[0] / gaps[1]).log2())
    }

    /// The distance between the state and the result of a step of `step` followed by a step back.
    ///
    /// # Errors
    /// A step that is not valid, or that fails in either direction.
    pub fn symmetry_defect(&mut self, step: V::Real) -> Result<f64, Error> {
        let mut state = self.refined(step, 1, 1)?;
        self.stepper.step(self.time + step, -step, &mut state)?;
        Ok(distance(&state, &self.state))
    }

    /// The state after `steps` steps, each divided into `pieces`.
    fn refined(&mut self, step: V::Real, steps: u32, pieces: i64) -> Result<Vec<V>, Error> {
        if steps == 0 {
            let reason = "an error needs at least one step";
            return Err(Error::Unmeasurable { reason });
        }
        let step = step / V::Real::from_int(pieces);
        let mut state = self.state.clone();
        for taken in 0..i64::from(steps) * pieces {
            let t = self.time + step * V::Real::from_int(taken);
            self.stepper.step(t, step, &mut state)?;
        }
        Ok(state)
    }
}

impl<R: Real> Diagnostics<'_, R> {
    /// The largest entry of MᵀJM − J, where M is the Jacobian of one step. The state must hold
    /// the positions, and then their momenta.
    ///
    /// M comes from extrapolated central differences, at about 15 steps for each value of the
    /// state. Its noise is about 1e-13 in `f64` and 1e-28 in double-double.
    ///
    /// # Errors
    /// [`Error::Unmeasurable`] for a state of odd length, or a step that is not valid or fails.
    pub fn symplecticity_defect(&mut self, step: R) -> Result<f64, Error> {
        check_step(step)?;
        check_time(self.time)?;
        let len = self.state.len();
        if len % 2 == 1 {
            return Err(Error::Unmeasurable {
                reason: "a state of odd length is not made of positions and momenta",
            });
        }
        let half = len / 2;
        let end = self.refined(step, 1, 1)?;
        let columns = (0..len)
            .map(|index| {
                let block = index / half * half..(index / half + 1) * half;
                let scale = largest(&self.state[block.clone()]).max(largest(&end[block]));
                self.derivative(step, index, if scale > 0.0 { scale } else { 1.0 })
            })
            .collect::<Result<Vec<_>, _>>()?;
        let mut defect = 0f64;
        for (i, a) in columns.iter().enumerate() {
            for (j, b) in columns.iter().enumerate().skip(i + 1) {
                let area: R = (0..half)
                    .map(|k| a[k] * b[k + half] - a[k + half] * b[k])
                    .sum();
                let expected = R::from_int((j == i + half).into());
                defect = defect.max((area - expected).abs().as_f64());
            }
        }
        Ok(defect)
    }

    /// A column of the Jacobian, by Richardson's extrapolation of ever narrower differences.
    fn derivative(&mut self, step: R, index: usize, scale: f64) -> Result<Vec<R>, Error> {
        // A power of two, so that shifting the state is exact in most cases.
        let mut shift = (scale.log2().floor() - 3.0).exp2();
        let mut row: Vec<Vec<R>> = Vec::new();
        let mut best = Err(Error::Unmeasurable {
            reason: "no step succeeds from the states around this one",
        });
        let mut least_error = f64::INFINITY;
        for _ in 0..MOST_HALVINGS {
            shift /= 2.0;
            // A wide difference may reach a collision that the state itself is clear of.
            let Ok([above, below]) = self.neighbours(step, index, shift) else {
                row.clear();
                continue;
            };
            let noise = R::epsilon().as_f64() * largest(&above) / shift;
            if least_error <= noise {
                break;
            }
            let width = R::from_f64(2.0 * shift);
            let mut entry: Vec<R> = (above.iter().zip(&below))
                .map(|(&a, &b)| (a - b) / width)
                .collect();
            let mut power = R::one();
            for wider in &mut row {
                power *= R::from_int(4);
                let better: Vec<R> = (entry.iter().zip(&*wider))
                    .map(|(&a, &b)| a + (a - b) / (power - R::one()))
                    .collect();
                let error = distance(&better, wider).max(noise);
                if error < least_error {
                    (least_error, best) = (error, Ok(better.clone()));
                }
                *wider = std::mem::replace(&mut entry, better);
            }
            row.push(entry);
        }
        best
    }

    /// The results of a step from either side of the state.
    fn neighbours(&mut self, step: R, index: usize, shift: f64) -> Result<[Vec<R>; 2], Error> {
        let mut states = [self.state.clone(), self.state.clone()];
        for (state, shift) in states.iter_mut().zip([shift, -shift]) {
            state[index] += R::from_f64(shift);
            self.stepper.step(self.time, step, state)?;
        }
        Ok(states)
    }
}

/// The slope of some `values` against increasing `times`, such as the drift of the energy in a long run.
///
/// It is a least-squares fit whose weights fade smoothly towards both ends, so that an oscillation far
/// larger than the drift averages out.
///
/// # Errors
/// Fewer than three values, not as many times, or times that do not increase.
pub fn drift(times: &[f64], values: &[f64]) -> Result<f64, Error> {
    if times.len() != values.len() || times.len() < 3 || !times.is_sorted_by(|a, b| a < b) {
        return Err(Error::Unmeasurable {
            reason: "a drift needs three or more values, each with a later time than the last",
        });
    }
    let (last, mut sums) = (times.len() - 1, [0.0; 5]);
    let (middle, half) = (
        times[0].midpoint(times[last]),
        (times[last] - times[0]) * (0.5 + 1.0 / last as f64),
    );
    for (index, (time, value)) in times.iter().zip(values).enumerate() {
        let (x, y) = (time - middle, value - values[0]);
        let interval = times[(index + 1).min(last)] - times[index.saturating_sub(1)];
        let weight = interval * (1.0 - (x / half).powi(2)).powi(4);
        sums.iter_mut()
            .zip([1.0, x, y, x * x, x * y])
            .for_each(|(sum, term)| *sum += weight * term);
    }
    let [all, x, y, xx, xy] = sums;
    Ok((all * xy - x * y) / (all * xx - x * x))
}

fn largest<V: Scalar>(values: &[V]) -> f64 {
    let sizes = values.iter().map(|value| value.abs().as_f64());
    sizes.fold(0.0, f64::max)
}

fn distance<V: Scalar>(a: &[V], b: &[V]) -> f64 {
    let gaps = a.iter().zip(b).map(|(&a, &b)| (a - b).abs().as_f64());
    gaps.fold(0.0, f64::max)
}
