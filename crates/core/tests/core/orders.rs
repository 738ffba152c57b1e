//! Every named method's order, measured through the stepper in 32 digits.

use std::sync::LazyLock;

use pseudosym_core::{Complex, DoubleDouble as Dd, Error, Method, Scalar, System};

use crate::quadratic::{Quadratic, distance};

/// Errors below this may be round-off.
const FLOOR: f64 = 3e-28;

pub(crate) static CATALOGUE: LazyLock<Vec<Method>> =
    LazyLock::new(|| Method::names().map(|name| name.parse().unwrap()).collect());

/// The order shown by the shortest steps whose error is clear of round-off.
fn measured<V: Scalar>(
    problem: &Quadratic<V>,
    method: &Method,
    end: f64,
    exact: &[Complex<Dd>],
) -> f64 {
    let mut errors = Vec::new();
    for steps in (0..8).map(|halvings| 1 << halvings) {
        // The longest steps of a real triple jump overflow.
        let outcome = problem.run(method, end, steps);
        let error = outcome.map_or(f64::INFINITY, |state| distance(&state, exact));
        if error < FLOOR {
            break;
        }
        errors.push(error);
        if error < FLOOR * 2f64.powi(method.order() as i32) {
            break;
        }
    }
    let [.., long, short] = errors[..] else {
        panic!("{method}: {errors:?}")
    };
    (long / short).log2()
}

fn check<V: Scalar>(problem: &Quadratic<V>, end: f64) {
    let exact = problem.exact(end);
    let mut faults = Vec::new();
    // The order conditions vouch for the rest, whose errors reach round-off before they settle.
    for method in CATALOGUE.iter().filter(|method| method.order() <= 11) {
        let claimed = match method.properties(&problem.structure()) {
            Ok(properties) => properties.order(),
            Err(Error::Unsuitable { .. }) if problem.structure().basic_order().is_some() => {
                continue;
            }
            Err(error) => panic!("{error}"),
        };
        let found = measured(problem, method, end, &exact);
        // The top level of the recursion has so small a leading term that the next one rules.
        let is_top_level = ["strang-r3", "strang-t3", "complex4-r4"].contains(&method.name());
        let allowed = -0.3..if is_top_level { 1.3 } else { 0.3 };
        if !allowed.contains(&(found - f64::from(claimed))) {
            faults.push(format!("{method} claims {claimed} and shows {found:.2}"));
        }
    }
    assert!(faults.is_empty(), "{faults:#?}");
}

#[test]
fn on_two_parts_that_do_not_commute() {
    check(&Quadratic::<Dd>::two_parts(), 1.0);
}

#[test]
fn on_parts_that_depend_on_time() {
    check(&Quadratic::<Dd>::two_parts().time_dependent(), 1.0);
}

#[test]
fn on_three_parts_that_depend_on_time() {
    check(&Quadratic::<Dd>::three_parts().time_dependent(), 1.0);
}

#[test]
fn on_a_time_dependent_force_backwards() {
    check(&Quadratic::<Dd>::nystrom().time_dependent(), -1.0);
}

#[test]
fn on_a_complex_valued_problem() {
    check(&Quadratic::<Complex<Dd>>::two_parts(), 1.0);
}

#[test]
fn on_a_basic_integrator() {
    let problem = Quadratic::<Dd>::two_parts().time_dependent();
    check(&problem.with_own_integrator(), 1.0);
}

#[test]
fn the_highest_orders_run_as_their_tables_say() -> Result<(), Error> {
    let problem = Quadratic::<Dd>::two_parts().time_dependent();
    for method in CATALOGUE.iter().filter(|method| method.order() > 11) {
        let [long, short] = [0.25, 0.125].map(|step| {
            problem
                .run(method, step, 1)
                .map(|state| distance(&state, &problem.exact(step)))
        });
        let (long, short) = (long?, short?);
        let expected = long / 2f64.powf(f64::from(method.order()) + 0.7);
        assert!(short < expected.max(FLOOR), "{method}: {long:e}, {short:e}");
    }
    Ok(())
}
