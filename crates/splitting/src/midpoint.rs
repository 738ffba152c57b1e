//! The implicit midpoint rule, as an example of a problem's own basic integrator.

use std::fmt;

use ndarray::{ArrayView1, ArrayViewMut1};

use crate::closure::{FieldFn, check_real, evaluate, in_complex, widen};
use crate::convergence::{Convergence, size};
use crate::{
    Complex, Context, FlowError, Flows, Planner, Real, Scalar, Stepper, Structure, System,
};

/// Enough for 32 digits when each iteration gains a factor of 0.8.
const MOST_ITERATIONS: usize = 350;

/// Any problem x′ = f(t, x), unsplit, with the implicit midpoint rule as its basic integrator.
///
/// The rule is symmetric, symplectic and of order 2, so every composition raises it as it does
/// Strang's method. `V` and the closure are as for [`Parts::field`](crate::Parts::field).
///
/// Its equation is solved by fixed-point iteration, which does not suit stiff problems: a basic
/// step past about 1.6/‖∂f/∂x‖ fails with [`FlowError::NoConvergence`].
///
/// ```
/// use pseudosym_splitting::{ImplicitMidpoint, Method, Solver, Steps};
///
/// let logistic = ImplicitMidpoint::<f64>::new(1, |_t, x, mut rate| rate[0] = x[0] * (1.0 - x[0]));
/// let method = Method::named("strang-r2")?;
/// let mut solver = Solver::new(&logistic, &method, Steps::fixed(0.1), &[0.5])?;
/// solver.advance_to(2.0)?;
/// assert!((solver.state()[0] - 1.0 / (1.0 + (-2f64).exp())).abs() < 1e-10);
/// # Ok::<(), pseudosym_splitting::Error>(())
/// ```
pub struct ImplicitMidpoint<'a, V: Scalar> {
    dimension: usize,
    field: Box<dyn FieldFn<Complex<V::Real>> + 'a>,
}

impl<'a, R: Real, V: Scalar<Real = R>> ImplicitMidpoint<'a, V> {
    /// The problem of `dimension` values for which `field(t, x, rate)` writes f(t, x) into `rate`.
    pub fn new(
        dimension: usize,
        field: impl Fn(Complex<R>, ArrayView1<'_, Complex<R>>, ArrayViewMut1<'_, Complex<R>>)
        + Send
        + Sync
        + 'a,
    ) -> Self {
        let field = Box::new(field);
        Self { dimension, field }
    }

    fn step(
        &self,
        span: [Complex<R>; 2],
        x: &mut [Complex<R>],
        spare: [&mut [Complex<R>]; 2],
    ) -> Result<(), FlowError> {
        step(
            &mut |t, x, rate| evaluate(&*self.field, t, x, rate),
            span,
            x,
            spare,
        )
    }
}

/// Solves m = x + (dt/2)·f(t + dt/2, m), and adds dt·f to `x`.
pub(crate) fn step<R: Real>(
    field: &mut impl FnMut(Complex<R>, &[Complex<R>], &mut [Complex<R>]),
    [t, dt]: [Complex<R>; 2],
    x: &mut [Complex<R>],
    [middle, rate]: [&mut [Complex<R>]; 2],
) -> Result<(), FlowError> {
    let half = dt * R::from_f64(0.5);
    let mut convergence = Convergence::new(2.0 * R::epsilon().as_f64());
    middle.copy_from_slice(x);
    for _ in 0..MOST_ITERATIONS {
        field(t + half, middle, rate);
        let corrections = (middle.iter_mut().zip(&*x).zip(&*rate)).map(|((middle, &x), f)| {
            let change = half * f;
            let before = std::mem::replace(middle, x + change);
            (size(*middle - before), size(x) + size(change))
        });
        if convergence.is_reached(corrections) {
            x.iter_mut().zip(&*rate).for_each(|(x, f)| *x += dt * f);
            return Ok(());
        }
    }
    Err(FlowError::NoConvergence)
}

impl<R: Real, V: Scalar<Real = R>> System for ImplicitMidpoint<'_, V> {
    type Real = R;
    type Value = V;

    fn structure(&self) -> Structure {
        let real = Structure::basic_integrator(self.dimension, 2);
        if V::IS_COMPLEX {
            real.complex_valued()
        } else {
            real
        }
    }

    fn plan(&self, planner: Planner) -> Stepper<'_, V> {
        planner.real_or_complex(self)
    }

    fn wants_probe(&self) -> bool {
        true
    }
}

impl<R: Real, V: Scalar<Real = R>, W: Scalar<Real = R>> Flows<W> for ImplicitMidpoint<'_, V> {
    type Prepared = W;
    type Scratch = [Vec<Complex<R>>; 3];

    fn prepare(&self, _: usize, dt: W, _: &Context) -> W {
        dt
    }

    fn scratch(&self, _: &Context) -> Self::Scratch {
        std::array::from_fn(|_| vec![Complex::default(); self.dimension])
    }

    fn advance(
        &self,
        &dt: &W,
        t: W,
        working: &mut [W],
        [buffer, middle, rate]: &mut Self::Scratch,
    ) -> Result<(), FlowError> {
        let span = [t, dt].map(W::to_complex);
        in_complex(working, buffer, |x| self.step(span, x, [middle, rate]))
    }

    /// Complex steps would walk around a pole or a branch point, where a real step fails.
    fn look_ahead(
        &self,
        t: R,
        step: R,
        state: &[V],
        [buffer, middle, rate]: &mut Self::Scratch,
    ) -> Result<(), FlowError> {
        if !W::IS_COMPLEX {
            return Ok(());
        }
        widen(state, buffer);
        let half = step * R::from_f64(0.5);
        self.step([t, half].map(Complex::from), buffer, [middle, rate])?;
        self.step([t + half, half].map(Complex::from), buffer, [middle, rate])?;
        check_real::<V>(buffer)
    }
}

impl<V: Scalar> fmt::Debug for ImplicitMidpoint<'_, V> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("ImplicitMidpoint")
            .field("dimension", &self.dimension)
            .finish_non_exhaustive()
    }
}
