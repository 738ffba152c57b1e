//! The paper's nonlinear problems, set up and solved in either precision.

use std::fmt;
use std::ops::ControlFlow;
use std::time::{Duration, Instant};

use ndarray::{Array1, ArrayView1};
use pseudosym_core::{Complex, Float, Method, Real, Scalar, Solver, Steps, System};
use pseudosym_pde::{Axis, Expr, Field, Grid, Operator, Semilinear};
use pseudosym_splitting::Kepler;

use crate::Error;
use crate::runs::Progress;

/// A nonlinear problem of the paper, with its parameters and initial state.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Problem {
    /// Kepler's problem with eccentricity 0.6, from the pericentre. The state is q₁, q₂, p₁, p₂.
    Kepler,
    /// uₜ = uₓₓ + u(1 − u) from sin 2πx, on 64 points of the periodic \[0, 1\]. The solution blows
    /// up near t = 5.06, and is continued through its pole as in the paper.
    Fisher,
    /// uₜ = (1 + i)uₓₓ + u − (1 + 2i)|u|²u from two pulses, on 512 points of the periodic
    /// \[−100, 100\].
    GinzburgLandau,
}

/// The end of a run.
pub(crate) struct Solution<R> {
    pub(crate) state: Vec<Complex<R>>,
    pub(crate) flows: u64,
    /// Spent in the time loop.
    pub(crate) time: Duration,
}

impl Problem {
    /// The state after `steps` equal steps from 0 to `t_end`, computed on the calling thread.
    /// The values of a real problem have no imaginary part.
    ///
    /// # Errors
    /// If `t_end` or `steps` is 0, or the method is unstable or fails at this step size.
    pub fn final_state<R: Real>(
        self,
        method: &Method,
        t_end: u32,
        steps: u32,
    ) -> Result<Array1<Complex<R>>, Error> {
        let span = Span { t_end, steps };
        Ok(self.solve(method, span, &mut |_| ())?.state.into())
    }

    pub(crate) fn solve<R: Real>(
        self,
        method: &Method,
        span: Span,
        progress: Progress,
    ) -> Result<Solution<R>, Error> {
        let (system, start) = match self {
            Self::Kepler => {
                let (system, start) = kepler()?;
                return span.march(&system, method, &start, progress, |_, _| ());
            }
            Self::Fisher => {
                fisher().map(|(system, start)| (system.continue_through_blow_up(), start))?
            }
            Self::GinzburgLandau => ginzburg_landau()?,
        };
        span.march(&system, method, &start, progress, |_, _| ())
    }

    /// In file names and tables.
    pub(crate) fn name(self) -> &'static str {
        match self {
            Self::Kepler => "kepler",
            Self::Fisher => "fisher",
            Self::GinzburgLandau => "cgl",
        }
    }

    /// A rough time for a run, to put runs in order and to weigh their progress.
    pub(crate) fn nanoseconds<R: Real>(self, method: &Method, steps: u32) -> f64 {
        let [short, long] = match self {
            Self::Kepler => [60.0, 1e3],
            Self::Fisher => [600.0, 3e3],
            Self::GinzburgLandau => [8e3, 50e3],
        };
        let basic_step = if size_of::<R>() > size_of::<f64>() {
            long
        } else {
            short
        };
        basic_step * method.work() as f64 * f64::from(steps)
    }
}

impl fmt::Display for Problem {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Kepler => "Kepler",
            Self::Fisher => "Fisher",
            Self::GinzburgLandau => "Ginzburg–Landau",
        })
    }
}

/// Equal steps from 0 to a whole time, so that both are exact in any precision.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Span {
    pub(crate) t_end: u32,
    pub(crate) steps: u32,
}

impl Span {
    pub(crate) fn step<R: Real>(self) -> R {
        R::ratio(self.t_end.into(), self.steps.into())
    }

    /// The same time in steps that are 2^`times` shorter.
    pub(crate) fn halved(self, times: u32) -> Self {
        Self {
            steps: self.steps << times,
            ..self
        }
    }

    /// Runs on the calling thread, and shows `observe` the count of steps and the state after each.
    pub(crate) fn march<S: System>(
        self,
        system: &S,
        method: &Method,
        start: &[S::Value],
        progress: Progress,
        mut observe: impl FnMut(u32, ArrayView1<'_, S::Value>),
    ) -> Result<Solution<S::Real>, Error> {
        let builder = Solver::builder(system, method, Steps::fixed(self.step()));
        let mut solver = builder.single_threaded().build(start)?;
        let (mut taken, share) = (0, 1.0 / f64::from(self.steps));
        let started = Instant::now();
        solver.advance_observed(Real::from_int(self.t_end.into()), |solver| {
            taken += 1;
            observe(taken, solver.state());
            progress(f64::from(taken) * share);
            ControlFlow::<()>::Continue(())
        })?;
        Ok(Solution {
            time: started.elapsed(),
            flows: solver.counts().flows,
            state: solver
                .state()
                .iter()
                .map(|value| value.to_complex())
                .collect(),
        })
    }
}

impl fmt::Display for Span {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} steps to t = {}", self.steps, self.t_end)
    }
}

pub(crate) fn eccentricity<R: Real>() -> R {
    R::ratio(3, 5)
}

pub(crate) fn kepler<R: Real>() -> Result<(Kepler<R>, [R; 4]), Error> {
    let system = Kepler::default();
    Ok((system, system.pericentre(eccentricity())?))
}

type Equation<R> = (Semilinear<R>, Vec<Complex<R>>);

/// As a user would pose it: a run stops at the blow-up.
pub(crate) fn fisher<R: Real>() -> Result<Equation<R>, Error> {
    let grid = Grid::new([Axis::periodic(R::zero(), R::one(), 64)?])?;
    let start = grid.sample(|x| Complex::from((R::TAU() * x[0]).sin()));
    let u = Expr::field(0);
    let field = Field::real(grid.laplacian(), u.clone() - u.powi(2));
    Ok((Semilinear::new(grid, [field])?, start.into_iter().collect()))
}

pub(crate) fn ginzburg_landau<R: Real>() -> Result<Equation<R>, Error> {
    let whole = R::from_int;
    let grid = Grid::new([Axis::periodic(whole(-100), whole(100), 512)?])?;
    let pulse = |x: R| R::ratio(4, 5) / Float::powi(x.cosh(), 2);
    let start = grid.sample(|x| Complex::from(pulse(x[0] - whole(10)) + pulse(x[0] + whole(10))));
    let (c1, c3) = (whole(1), whole(-2));
    let (alpha, beta) = (Complex::new(R::one(), c1), Complex::new(R::one(), -c3));
    let u = Expr::field(0);
    let linear = grid.laplacian() * alpha + Operator::identity();
    let field = Field::complex(linear, u.abs2() * u * -beta);
    Ok((Semilinear::new(grid, [field])?, start.into_iter().collect()))
}

/// The largest |a − b| over two states of any precisions.
pub(crate) fn distance<A: Real, B: Real>(a: &[Complex<A>], b: &[Complex<B>]) -> f64 {
    let gap = |a: A, b: B| (a.to_double_double() - b.to_double_double()).hi();
    let gaps = a
        .iter()
        .zip(b)
        .map(|(a, b)| gap(a.re, b.re).hypot(gap(a.im, b.im)));
    gaps.fold(0.0, f64::max)
}
