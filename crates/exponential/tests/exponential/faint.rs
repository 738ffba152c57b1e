//! Modes far below the tolerance, which `adams` steps at a lower order.

use std::ops::ControlFlow;

use pseudosym_core::{Bookmark, Complex, DoubleDouble, FlowError, Real, Solver, Steps, Tolerance};
use pseudosym_exponential::{Exponential, Linear, Method};

const MODES: usize = 300;
const VISCOSITY: f64 = 0.01;

/// Advection in N against diffusion in L, with wavenumber `wave(j)` at place j. The finest mode is
/// driven by sin⁸ of the time, so it starts from nothing, dominates, and dies away.
#[derive(Clone, Copy)]
struct Advection {
    wave: fn(usize) -> usize,
    forcing: f64,
    /// Whether it is the first of two fields that L holds together. Their modes do not fade.
    is_coupled: bool,
    tolerance: f64,
}

const PLAIN: Advection = Advection {
    wave: |place| place,
    forcing: 0.0,
    is_coupled: false,
    tolerance: 1e-6,
};
const DRIVEN: Advection = Advection {
    forcing: 900.0,
    ..PLAIN
};

impl Advection {
    fn wavenumber(self, place: usize) -> f64 {
        (self.wave)(place % MODES) as f64
    }

    fn start<R: Real>(self) -> Vec<Complex<R>> {
        let value = |place| R::from_f64((-self.wavenumber(place)).exp() + 1e-30).into();
        (0..MODES << usize::from(self.is_coupled))
            .map(value)
            .collect()
    }

    fn solver<R: Real>(
        self,
        place: Bookmark<R>,
        state: Vec<Complex<R>>,
    ) -> Solver<'static, Complex<R>> {
        let symbol =
            (0..MODES).map(|place| R::from_f64(-VISCOSITY * self.wavenumber(place).powi(2)));
        let linear = match self.is_coupled {
            true => Linear::new().coupled(
                2,
                &Vec::from_iter(symbol.flat_map(|l| [l, R::zero(), R::zero(), l])),
            ),
            false => Linear::new().field(&Vec::from_iter(symbol)),
        };
        let rate = move |t: R, u: &[Complex<R>], out: &mut [Complex<R>]| -> Result<(), FlowError> {
            for (place, (out, u)) in out.iter_mut().zip(u).enumerate() {
                *out = match self.wavenumber(place) {
                    299.0 => (t.sin().powi(8) * R::from_f64(self.forcing)).into(),
                    k => u * Complex::new(R::zero(), R::from_f64(k)),
                };
            }
            Ok(())
        };
        let integrator = Exponential::new(Method::named("adams").unwrap(), linear.unwrap(), rate);
        let tolerances =
            vec![Tolerance::new(0.0, self.tolerance).shared_by(MODES); state.len() / MODES];
        let steps = Steps::adaptive(0.0, self.tolerance);
        let solver = Solver::with_integrator(integrator.unwrap(), steps, place, state);
        solver.unwrap().with_tolerances(tolerances).unwrap()
    }

    fn solved(self, end: f64) -> Solver<'static, Complex<f64>> {
        let mut solver = self.solver(0.0.into(), self.start());
        solver.advance_to(end).unwrap();
        solver
    }

    fn exact(self, place: usize, t: f64) -> Complex<f64> {
        let (k, start) = (self.wavenumber(place), self.start::<f64>()[place]);
        let decay = VISCOSITY * k * k;
        if k < 299.0 {
            return start * (Complex::new(-decay, k) * t).exp();
        }
        // The Fourier series of sin⁸. What the start adds has long decayed.
        let series = (0..)
            .zip([35.0, -56.0, 28.0, -8.0, 1.0])
            .map(|(m, weight)| {
                let rate = Complex::new(0.0, 2.0 * f64::from(m));
                weight / 128.0 * ((rate * t).exp() / (rate + decay)).re
            });
        (self.forcing * series.sum::<f64>()).into()
    }

    fn error(self, solver: &Solver<'_, Complex<f64>>) -> f64 {
        let state = solver.state();
        let errors =
            (0..MODES).map(|place| (state[place] - self.exact(place, solver.time())).norm());
        errors.max_by(f64::total_cmp).unwrap()
    }
}

#[test]
fn they_do_not_hold_the_step_under_advection() {
    let [faded, whole] = [false, true].map(|is_coupled| {
        let problem = Advection {
            is_coupled,
            ..PLAIN
        };
        let solver = problem.solved(5.0);
        assert!(problem.error(&solver) < 3.0 * problem.tolerance);
        solver.counts().flows
    });
    assert!(2 * faded < whole, "{faded} evaluations against {whole}");
}

#[test]
fn one_that_wakes_is_followed_to_the_tolerance() {
    for tolerance in [1e-4, 1e-8, 1e-12] {
        let problem = Advection {
            tolerance,
            ..DRIVEN
        };
        for end in [0.3, 1.5, 3.1, 4.5] {
            let error = problem.error(&problem.solved(end));
            assert!(error < 3.0 * tolerance, "{tolerance:e} at {end}: {error:e}");
        }
    }
}

#[test]
fn their_places_do_not_matter() {
    let shuffled = Advection {
        wave: |place| place * 77 % MODES,
        ..DRIVEN
    };
    let [ordered, other] = [DRIVEN, shuffled].map(|problem| problem.solved(0.7));
    assert_eq!(ordered.counts(), other.counts());
    for (place, value) in other.state().iter().enumerate() {
        assert!((value - ordered.state()[(shuffled.wave)(place)]).norm() < 1e-14);
    }
}

#[test]
fn a_run_resumes_while_they_fade_and_wake() {
    fn check<R: Real>() {
        let fresh = || DRIVEN.solver::<R>(R::zero().into(), DRIVEN.start());
        let (mut whole, mut broken, end) = (fresh(), fresh(), R::from_f64(3.5));
        whole.advance_to(end).unwrap();
        let pause = |_: &Solver<'_, _>| ControlFlow::Break(());
        while broken.advance_observed(end, pause).unwrap().is_some() {
            let mut history = Vec::new();
            broken.integrator().save(&mut history).unwrap();
            broken = DRIVEN.solver(broken.bookmark(), broken.state().to_vec());
            broken.restore(&mut &history[..]).unwrap();
        }
        assert_eq!(
            (broken.state(), broken.counts()),
            (whole.state(), whole.counts())
        );
    }
    check::<f64>();
    check::<DoubleDouble>();
}
