//! Each way to fail has its own name.

use pseudosym_core::{DoubleDouble, Error, FlowError, Real, Solver, Steps};
use pseudosym_exponential::{Exponential, Linear, Method};

use crate::problems::{METHODS, scalar, tolerance};

fn failure<R: Real>(solver: &mut Solver<'_, R>, target: f64) -> (f64, FlowError) {
    match solver.advance_to(R::from_f64(target)) {
        Err(Error::Flow { time, cause, .. }) => (time, cause),
        other => panic!("{other:?} after {:?}", solver.counts()),
    }
}

#[test]
fn a_pole_is_a_blow_up_at_its_time() {
    type Case = (f64, fn(f64, f64) -> f64, f64);
    let cases: [Case; 4] = [
        (0.0, |_, u| u * u, 1.0),
        (-0.5, |_, u| u.powi(3), 2f64.ln()),
        (0.0, |_, u| u.exp(), (-1f64).exp()),
        (0.0, |_, u| -u * u, -1.0),
    ];
    for name in METHODS {
        for (lambda, rate, pole) in cases {
            for allowed in [1e-3, 1e-6, 1e-10] {
                let mut solver = scalar(name, tolerance(allowed), lambda, 1.0, rate);
                let (time, FlowError::BlowUp { within }) = failure(&mut solver, 3.0 * pole) else {
                    panic!(
                        "{name}, {pole}, {allowed}: {:?}",
                        solver.advance_to(3.0 * pole)
                    );
                };
                assert!(
                    (time + within - pole).abs() < 100.0 * allowed,
                    "{name}: {time} + {within}"
                );
            }
        }
    }
    let mut solver = scalar::<DoubleDouble>("adams", tolerance(1e-20), 0.0, 1.0, |_, u| u * u);
    assert!(matches!(
        failure(&mut solver, 2.0),
        (1.0, FlowError::BlowUp { .. })
    ));
}

#[test]
fn a_bounded_singularity_is_no_blow_up() {
    for name in METHODS {
        let mut solver = scalar(name, tolerance(1e-9), 0.0, 0.0, |_, u: f64| {
            (1.0 - u).sqrt().powi(-2)
        });
        let outcome = solver.advance_to(1.0).unwrap_err();
        assert!(
            !matches!(
                outcome,
                Error::Flow {
                    cause: FlowError::BlowUp { .. },
                    ..
                }
            ),
            "{name}"
        );
        assert!((solver.time() - 0.5).abs() < 1e-6);
    }
}

#[test]
fn a_stiff_rate_is_named_promptly() {
    for name in METHODS {
        for (stiffness, start, allowed) in [
            (1e9, 1.0, 1e-4),
            (1e9, 0.0, 1e-10),
            (1e14, 2.0, 1e-7),
            (1e200, 2.0, 1e-7),
        ] {
            let rate = move |t: f64, u: f64| stiffness * (t.cos() - u.powi(3));
            let mut solver = scalar(name, tolerance(allowed), -1.0, start, rate);
            let (_, cause) = failure(&mut solver, 1.0);
            assert!(
                matches!(cause, FlowError::Stiff { .. }),
                "{name}, {stiffness}: {cause}"
            );
            assert!(
                solver.counts().flows < 20_000,
                "{name}: {:?}",
                solver.counts()
            );
        }
    }
}

#[test]
fn stiffness_is_judged_against_the_end_of_the_run() {
    let rate = |t: f64, u: &[f64], out: &mut [f64]| {
        out[0] = 1e6 * (t.cos() - u[0]);
        Ok(())
    };
    let start = |end| {
        let linear = Linear::diagonal(&[0.0]).unwrap();
        let integrator = Exponential::new(Method::named("adams").unwrap(), linear, rate).unwrap();
        Solver::with_integrator(integrator.ending_at(end), tolerance(1e-6), 0.0, vec![1.0]).unwrap()
    };
    start(1.0).advance_to(0.01).unwrap();
    assert!(matches!(
        failure(&mut start(1e3), 0.01).1,
        FlowError::Stiff { .. }
    ));
}

#[test]
fn a_moderately_or_briefly_stiff_rate_runs() {
    for name in METHODS {
        let rate = |t: f64, u: f64| 1e4 * (t.sin() - u) + t.cos();
        let mut solver = scalar(name, tolerance(1e-7), 0.0, 0.0, rate);
        solver.advance_to(1.0).unwrap();
        assert!((solver.state()[0] - 1f64.sin()).abs() < 1e-6, "{name}");
        assert!(
            solver.counts().flows < 40_000,
            "{name}: {:?}",
            solver.counts()
        );

        let mut solver = scalar(name, Steps::adaptive(0.0, 1e-5), 0.0, 1e8, |_, u: f64| {
            -u.powi(3)
        });
        solver.advance_to(0.5).unwrap();
        assert!((solver.state()[0] - 1.0).abs() < 1e-3, "{name}");
    }
}

#[test]
fn an_unstable_fixed_step_is_blamed() {
    for name in METHODS {
        for stiffness in [30.0, 1e3, 1e200] {
            let rate = move |t: f64, u: f64| stiffness * (t.cos() - u);
            let mut solver = scalar(name, Steps::fixed(0.125), 0.0, 1.0, rate);
            assert_eq!(
                failure(&mut solver, 5.0).1,
                FlowError::StepTooLong { step: 0.125 },
                "{name}"
            );
            assert!(solver.state()[0].abs() < 1.1, "{name}");
        }
    }
}

#[test]
fn a_rate_that_is_never_finite_blames_neither_step_nor_stiffness() {
    for name in METHODS {
        for steps in [Steps::fixed(0.1), tolerance(1e-6)] {
            let mut solver = scalar(name, steps, 0.0, -1.0, |_, u: f64| u.sqrt());
            assert_eq!(
                failure(&mut solver, 1.0),
                (0.0, FlowError::NotFinite),
                "{name}"
            );
        }
    }
}

#[test]
fn growth_to_overflow_is_a_blow_up() {
    for name in METHODS {
        let mut solver = scalar(name, tolerance(1e-6), 100.0, 1.0, |_, u: f64| u);
        let (time, cause) = failure(&mut solver, 10.0);
        assert!(matches!(cause, FlowError::BlowUp { .. }), "{name}: {cause}");
        assert!((6.9..7.1).contains(&time), "{name}: {time}");
    }
}

#[test]
fn a_late_stiff_rate_or_a_late_nan_is_no_blow_up() {
    for name in METHODS {
        let rate = |t: f64, u: f64| if t > 0.5 { 1e12 * (t - 0.5 - u) } else { 0.0 };
        let (_, cause) = failure(&mut scalar(name, tolerance(1e-3), 0.0, 0.0, rate), 1.0);
        assert!(matches!(cause, FlowError::Stiff { .. }), "{name}: {cause}");

        let rate = |t: f64, _| (t - 0.5).max(0.0) * (0.75 - t).sqrt();
        let (time, cause) = failure(&mut scalar(name, tolerance(1e-6), 0.0, 0.0, rate), 1.0);
        assert_eq!(cause, FlowError::NotFinite, "{name}");
        assert!((time - 0.75).abs() < 1e-9, "{name}");
    }
}
