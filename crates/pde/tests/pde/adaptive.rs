//! Adaptive steps, also where a long step would hide its own error.

use std::f64::consts::TAU;
use std::ops::ControlFlow;

use super::*;

/// uₜ = uₓₓ − decay·u + reaction, on one period.
fn heat(
    points: usize,
    decay: f64,
    reaction: impl FnOnce(&Grid<f64>) -> Expr<f64>,
) -> Semilinear<f64> {
    let grid = Grid::new([Axis::periodic(0.0, TAU, points).unwrap()]).unwrap();
    let field = Field::real(grid.laplacian() - decay, reaction(&grid));
    Semilinear::new(grid, [field]).unwrap()
}

#[track_caller]
fn adapt(
    system: &Semilinear<f64>,
    method: &str,
    start: &State<f64>,
    end: f64,
    tolerance: f64,
) -> State<f64> {
    let steps = Steps::adaptive(tolerance, tolerance);
    let mut solver = Solver::new(system, &Method::named(method).unwrap(), steps, start).unwrap();
    let crawls = solver.advance_observed(end, |solver| match solver.counts().steps {
        ..200_000 => ControlFlow::Continue(()),
        _ => ControlFlow::Break(solver.time()),
    });
    assert_eq!(crawls, Ok(None), "{method}");
    solver.state().to_owned()
}

#[test]
fn errors_follow_the_tolerance() {
    let (system, start) = ginzburg_landau::<f64>(&[256]);
    let exact = solve(&system, "bccm8", &start, 3.0, 200).unwrap();
    for tolerance in [1e-5, 1e-8, 1e-11] {
        let error = distance(&adapt(&system, "bccm6", &start, 3.0, tolerance), &exact);
        assert!(
            (1e-3..100.0).contains(&(error / tolerance)),
            "{error:e} for {tolerance:e}"
        );
    }
}

#[test]
fn stiff_decay_does_not_wipe_out_a_source() {
    let switched_on = 500.0 * (1.0 + (Expr::time() - 85.0).tanh());
    let late = heat(64, 0.0, |grid| {
        grid.table(|x| 0.9 * (30.0 * x[0]).cos()) * &switched_on
    });
    let fine = heat(64, 0.0, |grid| grid.table(|x| 900.0 * (30.0 * x[0]).cos()));
    for (system, mode) in [
        (heat(4, 1000.0, |_| 1000.0.into()), 0.0),
        (heat(4, 1000.0, |_| switched_on), 0.0),
        (fine, 30.0),
        (late, 30.0),
    ] {
        let steady = system.state(|_, x| (mode * x[0]).cos());
        for method in ["bccm6", "strang-r1"] {
            let end = adapt(&system, method, &system.state(|_, _| 0.0), 100.0, 1e-3);
            assert!(
                distance(&end, &steady) < 1e-2,
                "{method}, mode {mode}: {}",
                end[0]
            );
        }
    }
}

#[test]
fn steps_do_not_lock_on_to_the_period_of_a_forcing() {
    let (wave, u) = ((Expr::time() * TAU).sin(), Expr::field(0));
    for (reaction, exact) in [(&wave * &u * (1.0 - &u), 0.5), (wave.powi(2), 50.5)] {
        let system = heat(4, 0.0, |_| reaction);
        for method in ["bccm6", "strang-r1", "strang-r2", "sc6", "complex4"] {
            let end = adapt(&system, method, &system.state(|_, _| 0.5), 100.0, 1e-8)[0].re;
            assert!((end - exact).abs() < 1e-5, "{method}: {end} for {exact}");
        }
    }
}

#[test]
fn round_off_at_the_zeros_of_a_large_field_does_not_stall_the_steps() {
    let system = heat(48, 0.0, |_| 0.0.into());
    let wave = |t: f64| system.state(|_, x| 1e18 * (-t).exp() * x[0].sin());
    for method in ["bccm6", "strang", "strang-r2"] {
        let error = distance(&adapt(&system, method, &wave(0.0), 1.0, 1e-8), &wave(1.0));
        assert!(error < 1e18 * 1e-13, "{method}: {error:e}");
    }
}
