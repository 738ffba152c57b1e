//! Targets must not spoil the history.

use pseudosym_core::{DoubleDouble, Real, Solver, output_times};
use pseudosym_exponential::{Exponential, Linear, Method};

use crate::problems::{METHODS, error_at, forced, tolerance};

fn cost<R: Real>(name: &str, allowed: f64, targets: impl IntoIterator<Item = f64>) -> u64 {
    let mut solver = forced::<R>(name, tolerance(allowed), 1.0);
    for target in targets {
        let error = error_at(&mut solver, target);
        assert!(error < 30.0 * allowed, "{name} at {target}: {error}");
    }
    solver.counts().flows
}

#[test]
fn many_outputs_cost_few_more_evaluations() {
    for name in METHODS {
        let each = u64::from(Method::named(name).unwrap().evaluations());
        let none = cost::<f64>(name, 1e-10, [90.0]);
        let many = cost::<f64>(name, 1e-10, output_times(0.0, 90.0, 0.45).unwrap());
        // The steps between two outputs are rounded up to a whole number, and then held until
        // they can grow by a fifth.
        assert!(
            many < none + (200 * each).max(none / 5),
            "{name}: {many} against {none}"
        );
    }
}

#[test]
fn outputs_closer_than_the_step_cost_one_step_each() {
    for name in METHODS {
        let flows = cost::<f64>(name, 1e-6, output_times(0.0, 1.2, 0.003).unwrap());
        let each = u64::from(Method::named(name).unwrap().evaluations());
        assert!(flows < each * 420, "{name}: {flows}");
    }
}

#[test]
fn a_tiny_advance_costs_about_one_step() {
    for name in METHODS {
        let plain = cost::<f64>(name, 1e-11, (1..=10).map(f64::from));
        for gap in [2e-15, 1e-9, 1e-4] {
            let targets = (1..=10)
                .map(f64::from)
                .flat_map(|t| [t, t + gap, t + 2.0 * gap]);
            let flows = cost::<f64>(name, 1e-11, targets);
            assert!(
                flows < plain + plain / 20 + 80,
                "{name}, {gap}: {flows} against {plain}"
            );
        }
    }
    let plain = cost::<DoubleDouble>("adams", 1e-25, [1.0, 2.0]);
    assert!(cost::<DoubleDouble>("adams", 1e-25, [1.0, 1.0 + 1e-9, 2.0]) < plain + 40);
}

#[test]
fn irregular_targets_keep_the_accuracy() {
    for name in METHODS {
        let targets = (1..300).scan(0.0, |time, index| {
            *time += 0.3 * f64::from(index * index).sin().powi(6);
            Some(*time)
        });
        cost::<f64>(name, 1e-10, targets);
    }
}

#[test]
fn a_late_clock_does_not_drift() {
    let rate = |_, _: &[f64], out: &mut [f64]| {
        out[0] = 1.0;
        Ok(())
    };
    let linear = Linear::diagonal(&[0.0]).unwrap();
    let integrator = Exponential::new(Method::named("adams").unwrap(), linear, rate).unwrap();
    let mut solver = Solver::with_integrator(integrator, tolerance(1e-9), 1e9, vec![0.0]).unwrap();
    for time in output_times(1e9, 1e9 + 10.0, 0.001).unwrap() {
        solver.advance_to(time).unwrap();
    }
    // The clock counts in steps of 1.2e-7.
    assert!(
        (solver.state()[0] - 10.0).abs() < 3e-6,
        "{}",
        solver.state()[0]
    );
}
