//! Adaptive runs follow their tolerance, with either kind of estimate.

use std::collections::HashSet;
use std::ops::ControlFlow;

use pseudosym_core::{
    Complex, DoubleDouble as Dd, Error, Method, Real, Scalar, Solver, Steps, System,
};

use crate::orders::CATALOGUE;
use crate::quadratic::{Quadratic, distance};

const END: f64 = 3.0;

/// The error at the end, over each tolerance.
fn ratios<V: Scalar>(
    problem: &Quadratic<V>,
    method: &Method,
    exact: &[Complex<Dd>],
    tolerances: &[f64],
) -> Vec<f64> {
    let ratio = |&tolerance: &f64| {
        let steps = Steps::adaptive(tolerance, tolerance);
        let mut solver = Solver::new(problem, method, steps, &problem.start()).unwrap();
        solver.advance_to(Real::from_f64(END)).unwrap();
        distance(&solver.state().to_vec(), exact) / tolerance
    };
    tolerances.iter().map(ratio).collect()
}

fn check_free_estimates<V: Scalar>(problem: &Quadratic<V>) {
    let exact = problem.exact(END);
    let mut faults = Vec::new();
    for method in CATALOGUE.iter() {
        let properties = method.properties(&problem.structure());
        if properties.is_ok_and(|properties| properties.has_free_estimate()) {
            let ratios = ratios(problem, method, &exact, &[1e-4, 1e-7, 1e-10, 1e-12]);
            if ratios.iter().any(|&ratio| ratio > 3.0) {
                faults.push(format!("{method}: {ratios:.1?}"));
            }
        }
    }
    assert!(faults.is_empty(), "{faults:#?}");
}

#[test]
fn every_free_estimate_bounds_the_error() {
    check_free_estimates(&Quadratic::<f64>::two_parts());
    check_free_estimates(&Quadratic::<f64>::three_parts().time_dependent());
    check_free_estimates(&Quadratic::<f64>::nystrom());
    check_free_estimates(&Quadratic::<f64>::two_parts().with_own_integrator());
    check_free_estimates(&Quadratic::<Complex<f64>>::two_parts());
}

#[test]
fn the_estimate_is_free_only_where_it_is_safe() -> Result<(), Error> {
    let real = Quadratic::<f64>::two_parts().structure();
    for (name, on_real, on_complex) in [
        ("strang-r1", true, true),
        ("bccm6", true, false),
        ("sc6", true, true),
        ("sc8", false, false),
        ("sc4", false, false),
        ("strang-r3", false, false),
        ("kahan-li8", false, false),
    ] {
        let method = Method::named(name)?;
        let [a, b] = [real, real.complex_valued()].map(|structure| method.properties(&structure));
        assert_eq!(
            (a?.has_free_estimate(), b?.has_free_estimate()),
            (on_real, on_complex),
            "{name}"
        );
    }
    Ok(())
}

#[test]
fn the_step_changes_seldom_and_flows_are_counted() -> Result<(), Error> {
    let problem = Quadratic::<f64>::nystrom();
    for (name, flows_a_try) in [("strang-r1", 5), ("suzuki4", 33)] {
        let steps = Steps::adaptive(1e-11, 1e-11);
        let mut solver = Solver::new(
            &problem,
            &Method::named(name)?,
            steps,
            &[0.1, 0.1, 0.2, 0.3],
        )?;
        let (mut before, mut sizes, mut changes) = ((0.0, 0.0), HashSet::new(), 0);
        solver.advance_observed(20.0, |solver| {
            let step: f64 = solver.time() - before.0;
            sizes.insert(step.to_bits());
            changes += u64::from(step != before.1);
            before = (solver.time(), step);
            ControlFlow::<()>::Continue(())
        })?;
        let counts = solver.counts();
        assert!(
            sizes.len() > 5 && changes < counts.steps / 10,
            "{name}: {changes}, {counts:?}"
        );
        assert_eq!(
            counts.flows,
            flows_a_try * (counts.steps + counts.rejections)
        );
    }
    Ok(())
}

#[test]
fn one_solver_goes_there_and_back() -> Result<(), Error> {
    let problem = Quadratic::<f64>::two_parts().time_dependent();
    let steps = Steps::adaptive(1e-11, 1e-11);
    let mut solver = Solver::new(&problem, &Method::bccm6(), steps, &problem.start())?;
    solver.advance_to(2.0)?;
    solver.advance_to(-0.5)?;
    assert!(distance(&solver.state().to_vec(), &problem.exact(-0.5)) < 1e-10);
    Ok(())
}
