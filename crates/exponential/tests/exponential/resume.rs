//! Pausing, saving and restoring change no bit.

use std::ops::ControlFlow;

use pseudosym_core::{Bookmark, DoubleDouble, FlowError, Real, Solver, Steps};
use pseudosym_exponential::{Exponential, Linear, Method};

use crate::problems::{METHODS, lattice, tolerance};

fn resumed<R: Real>(
    name: &str,
    steps: Steps<R>,
    place: Bookmark<R>,
    state: Vec<R>,
) -> Solver<'static, R> {
    let linear = Linear::new()
        .coupled(2, &[0.0, 1.0, -4.0, 0.0].map(R::from_f64))
        .unwrap();
    let linear = linear
        .field(&[-1.0, -30.0, -1.0, -1.0].map(R::from_f64))
        .unwrap();
    let rate = |t: R, u: &[R], out: &mut [R]| -> Result<(), FlowError> {
        for (at, out) in out.iter_mut().enumerate() {
            *out = (t - R::one()).abs() - u[at] * u[(at + 1) % 6].powi(2);
        }
        Ok(())
    };
    let integrator = Exponential::new(Method::named(name).unwrap(), linear, rate).unwrap();
    Solver::with_integrator(integrator, steps, place, state).unwrap()
}

fn fresh<R: Real>(name: &str, steps: Steps<R>) -> Solver<'static, R> {
    resumed(name, steps, R::zero().into(), vec![R::one(); 6])
}

fn saved<R: Real>(solver: &Solver<'_, R>) -> Vec<u8> {
    let mut bytes = Vec::new();
    solver.integrator().save(&mut bytes).unwrap();
    bytes
}

fn check_resume<R: Real>(name: &str, steps: Steps<R>) {
    let (mut whole, mut broken) = (fresh(name, steps), fresh(name, steps));
    for target in [1e-5, 0.3, 0.6, 0.6 + 1e-9, 0.9, 2.0].map(R::from_f64) {
        whole.advance_to(target).unwrap();
        while broken
            .advance_observed(target, |_| ControlFlow::Break(()))
            .unwrap()
            .is_some()
        {
            let (history, place) = (saved(&broken), broken.bookmark().to_bytes());
            broken = resumed(
                name,
                steps,
                Bookmark::from_bytes(&place).unwrap(),
                broken.state().to_vec(),
            );
            broken.restore(&mut &history[..]).unwrap();
        }
        assert_eq!(
            (broken.state(), broken.counts()),
            (whole.state(), whole.counts()),
            "{name}"
        );
    }
}

#[test]
fn a_run_resumes_after_every_step() {
    for name in METHODS {
        check_resume(name, tolerance::<f64>(1e-8));
        check_resume(name, Steps::fixed(0.03));
    }
    check_resume("adams", tolerance::<DoubleDouble>(1e-18));
    check_resume("adams20", Steps::fixed(DoubleDouble::from(0.02)));
}

#[test]
fn a_history_of_many_tiles_is_restored_whole() {
    let (mut first, mut second) = (
        lattice("adams", tolerance::<f64>(1e-8), 200),
        lattice("adams", tolerance::<f64>(1e-8), 200),
    );
    let mut bytes = Vec::new();
    for solver in [&mut first, &mut second] {
        solver.advance_to(0.5).unwrap();
    }
    first.integrator().save(&mut bytes).unwrap();
    assert!(second.restore(&mut &bytes[..100]).is_err());
    second.restore(&mut &bytes[..]).unwrap();
    for solver in [&mut first, &mut second] {
        solver.advance_to(1.0).unwrap();
    }
    assert_eq!(first.state(), second.state());
}

#[test]
fn damaged_and_foreign_histories_are_refused() {
    for (name, other) in [("adams", "adams12"), ("etdrk4", "krogstad4")] {
        let mut solver = fresh(name, tolerance::<f64>(1e-6));
        solver.advance_to(0.5).unwrap();
        let bytes = saved(&solver);
        assert!(
            fresh(other, tolerance::<f64>(1e-6))
                .restore(&mut &bytes[..])
                .is_err()
        );
        assert!(
            fresh(name, tolerance::<DoubleDouble>(1e-6))
                .restore(&mut &bytes[..])
                .is_err()
        );
        for at in 0..bytes.len() {
            assert!(solver.restore(&mut &bytes[..at]).is_err());
            for flip in [0x01, 0x40, 0xff] {
                let mut damaged = bytes.clone();
                damaged[at] ^= flip;
                assert!(solver.restore(&mut &damaged[..]).is_err());
            }
        }
        // What is left is a run with no history.
        let mut reference = fresh(name, tolerance::<f64>(1e-10));
        reference.advance_to(0.9).unwrap();
        solver.advance_to(0.9).unwrap();
        assert!((solver.state()[0] - reference.state()[0]).abs() < 1e-4);
    }
}

#[test]
fn a_new_state_forgets_the_history() {
    for name in METHODS {
        let steps = Steps::fixed(0.03125);
        let (mut solver, mut new) = (
            fresh(name, steps),
            resumed(name, steps, 0.5.into(), vec![0.5; 6]),
        );
        solver.advance_to(0.5).unwrap();
        solver.set_state(&[0.5; 6]).unwrap();
        for solver in [&mut solver, &mut new] {
            solver.advance_to(1.0).unwrap();
        }
        assert_eq!(solver.state(), new.state(), "{name}");
    }
}
