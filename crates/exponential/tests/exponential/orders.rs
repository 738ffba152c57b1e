//! Fixed steps: orders, and the guard against instability.

use pseudosym_core::{DoubleDouble, Steps};
use pseudosym_exponential::Method;

use crate::problems::{METHODS, error_at, forced, scalar, weakly_coupled};

#[test]
fn every_method_shows_its_order_in_both_directions() {
    for name in Method::names().filter(|name| name != "adams") {
        let order = f64::from(Method::named(&name).unwrap().order::<DoubleDouble>());
        // High orders meet round-off soon after their steps are stable.
        let (steps, end) = match order {
            ..13.0 => ([64.0, 128.0], 2.0),
            _ => ([128.0, 192.0], 16.0),
        };
        for end in [end, -1.0]
            .into_iter()
            .take(if order < 9.0 { 2 } else { 1 })
        {
            let errors = steps.map(|steps| {
                let step = Steps::fixed(DoubleDouble::from(end) / DoubleDouble::from(steps));
                if order < 13.0 {
                    return error_at(&mut forced(&name, step, 1.0), end);
                }
                error_at(&mut weakly_coupled(&name, step), end)
            });
            let measured = (errors[0] / errors[1]).ln() / (steps[1] / steps[0]).ln();
            assert!(
                (measured - order).abs() < 0.3,
                "{name} to {end}: {measured}, {errors:?}"
            );
        }
    }
}

#[test]
fn a_stiff_symbol_does_not_limit_the_step() {
    // A stiff value that feeds the others is only as good as its last predictor or stage,
    // so these are the stiff orders.
    for (name, order) in METHODS.into_iter().zip([8, 5, 2, 3]) {
        let error = error_at(&mut forced(name, Steps::fixed(0.05), 1e9), 4.0);
        assert!(error < 0.05f64.powi(order), "{name}: {error}");
    }
}

#[test]
fn the_fixed_step_may_change_between_targets() {
    for (name, bound) in METHODS.into_iter().zip([1e-11, 1e-9, 1e-7, 1e-7]) {
        let mut solver = forced(name, Steps::fixed(0.03), 1.0);
        for target in [
            1e-7,
            0.5,
            0.5 + 1e-12,
            0.51,
            0.55,
            1.0,
            1.001,
            1.002,
            1.003,
            3.0,
        ] {
            let error = error_at(&mut solver, target);
            assert!(error < bound, "{name} at {target}: {error}");
        }
    }
}

#[test]
fn an_unstable_order_backs_off() {
    // Here the step times ∂N/∂u is −0.4, where order 12 would double an error in a few steps.
    for name in ["adams", "adams12", "adams20"] {
        let rate = |t: f64, u: f64| -40.0 * (u - t.sin()) + t.cos() + t.sin();
        let mut solver = scalar(name, Steps::fixed(0.01), -1.0, 0.0, rate);
        for step in 1..=2000 {
            solver.advance_to(f64::from(step) * 0.01).unwrap();
            let error = (solver.state()[0] - solver.time().sin()).abs();
            assert!(error < 1e-11, "{name} after {step} steps: {error}");
        }
    }
}
