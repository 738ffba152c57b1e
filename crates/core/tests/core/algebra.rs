//! Random expressions of methods do what their parts say, and keep what they claim.

use proptest::prelude::*;
use pseudosym_core::coeffs::{complex_triple_jump, gamma, triple_jump};
use pseudosym_core::{
    Complex, Degree, Diagnostics, DoubleDouble as Dd, Error, Method, Real, Scalar, Stepper, System,
};

use crate::quadratic::{Quadratic, distance};
use crate::seeded;

type Z = Complex<Dd>;

fn fractions() -> impl Strategy<Value = Vec<Z>> {
    let fraction =
        (1..8i64, -2..3i64).prop_map(|(a, b)| Z::new(Dd::ratio(a, 16), Dd::ratio(b, 16)));
    (prop::collection::vec(fraction, 1..3), any::<bool>()).prop_map(|(mut fractions, mirror)| {
        let back: Vec<Z> = fractions.iter().rev().copied().filter(|_| mirror).collect();
        let rest = Z::from(Dd::from(1)) - fractions.iter().chain(&back).sum::<Z>();
        fractions.push(rest);
        [fractions, back].concat()
    })
}

fn apply(
    operation: u8,
    method: &Method,
    other: &Method,
    fractions: Vec<Z>,
) -> Result<Method, Error> {
    let order = method.order();
    match operation {
        0 => method.adjoint(),
        1 => Ok(method.conjugate()),
        2 => method.mean(other),
        3 => method.mean_with_adjoint(),
        4 => method.projected(),
        5 => method.recursive(1),
        6 => method.flat(2),
        7 => method.compose(gamma::<Dd>(order).map(|g| [g, g.conj()])?),
        8 => method.compose(triple_jump::<Dd>(order)?),
        9 => method.compose(complex_triple_jump::<Dd>(order)?),
        _ => method.compose(fractions),
    }
}

fn methods() -> impl Strategy<Value = Method> {
    let names = [
        "lie",
        "strang",
        "complex4",
        "double-jump3",
        "sc4",
        "sc6",
        "blanes-moan-rkn6",
    ];
    let leaves = prop::sample::select(names.map(|name| Method::named(name).unwrap()).to_vec());
    leaves.prop_recursive(3, 8, 2, |inner| {
        (0..11u8, inner.clone(), inner, fractions()).prop_map(|(operation, a, b, fractions)| {
            let affordable = |method: &Method| method.work() <= 300;
            apply(operation, &a, &b, fractions)
                .ok()
                .filter(affordable)
                .unwrap_or(a)
        })
    })
}

/// Checks that a defect of one step falls as τ^(degree + 1), down to round-off.
fn check_degree(
    what: &str,
    degree: Degree,
    noise: f64,
    mut defect: impl FnMut(f64) -> f64,
) -> Result<(), TestCaseError> {
    let steps = (4..24).map(|rung| 0.5f64.sqrt().powi(rung));
    let defects: Vec<f64> = steps
        .map(&mut defect)
        .take_while(|&size| size > noise)
        .collect();
    match (degree, &defects[..]) {
        (Degree::Exact, _) => prop_assert!(defects.is_empty(), "{what}: {defects:?}"),
        (Degree::UpTo(degree), [.., long, short]) => {
            prop_assert!(
                2.0 * (long / short).log2() > f64::from(degree) + 0.7,
                "{what} {degree}: {defects:?}"
            );
        }
        _ => {}
    }
    Ok(())
}

fn check_claims<V: Scalar<Real = Dd>>(
    problem: &Quadratic<V>,
    method: &Method,
) -> Result<(), TestCaseError> {
    let orders = method.properties(&problem.structure())?.orders();
    check_degree("order", Degree::UpTo(orders.order()), 2e-29, |step| {
        distance(&problem.run(method, step, 1).unwrap(), &problem.exact(step))
    })?;
    let mut diagnostics = Diagnostics::new(problem, method, &problem.start())?;
    check_degree("pseudo-symmetry", orders.pseudo_symmetry(), 2e-29, |step| {
        diagnostics.symmetry_defect(step.into()).unwrap()
    })
}

/// One step on a complex-valued problem, where no projection hides a difference.
fn step(method: &Method, t: f64, step: f64, mut state: Vec<Z>) -> Vec<Z> {
    let problem = Quadratic::<Z>::two_parts().time_dependent();
    let mut stepper = Stepper::new(&problem, method).unwrap();
    stepper.step(t.into(), step.into(), &mut state).unwrap();
    state
}

fn start() -> Vec<Z> {
    Quadratic::two_parts().start()
}

proptest! {
    #![proptest_config(seeded(96))]

    #[test]
    fn claims_hold_on_a_real_problem(method in methods()) {
        check_claims(&Quadratic::<Dd>::three_parts().time_dependent(), &method)?;
    }

    #[test]
    fn claims_hold_on_a_complex_valued_problem(method in methods()) {
        check_claims(&Quadratic::<Z>::two_parts(), &method)?;
    }

    #[test]
    fn claims_hold_on_a_hamiltonian_problem(method in methods().prop_filter("cheap", |m| m.work() < 40)) {
        let problem = Quadratic::<Dd>::nystrom();
        check_claims(&problem, &method)?;
        let degree = method.properties(&problem.structure())?.orders().pseudo_symplecticity();
        let mut diagnostics = Diagnostics::new(&problem, &method, &problem.start())?;
        check_degree("pseudo-symplecticity", degree, 1e-26, |step| {
            diagnostics.symplecticity_defect(step.into()).unwrap()
        })?;
    }

    #[test]
    fn the_adjoint_undoes_a_step_back(method in methods()) {
        if let Ok(adjoint) = method.adjoint() {
            let back = step(&method, 0.25, -0.25, start());
            prop_assert!(distance(&step(&adjoint, 0.0, 0.25, back), &start()) < 1e-28);
        }
    }

    #[test]
    fn the_conjugate_steps_the_conjugate_state(method in methods()) {
        let conjugate = |state: Vec<Z>| state.iter().map(Z::conj).collect::<Vec<_>>();
        let found = step(&method.conjugate(), 0.0, 0.25, conjugate(start()));
        prop_assert!(distance(&conjugate(found), &step(&method, 0.0, 0.25, start())) < 1e-28);
    }

    #[test]
    fn a_mean_is_halfway_between(a in methods(), b in methods()) {
        let [first, second, mean] = [&a, &b, &a.mean(&b)?].map(|m| step(m, 0.0, 0.25, start()));
        let expected: Vec<Z> = first.iter().zip(second).map(|(a, b)| (a + b) * Dd::from(0.5)).collect();
        prop_assert!(distance(&mean, &expected) < 1e-28);
    }

    #[test]
    fn a_composition_takes_its_steps_in_turn(method in methods(), share in -8..24i32) {
        prop_assume!(share % 16 != 0);
        let share = f64::from(share) / 16.0;
        let composed = method.compose([share, 1.0 - share].map(Dd::from))?;
        let first = step(&method, 0.0, share / 4.0, start());
        let expected = step(&method, share / 4.0, (1.0 - share) / 4.0, first);
        prop_assert!(distance(&step(&composed, 0.0, 0.25, start()), &expected) < 1e-28);
        prop_assert_eq!(composed.critical_path(), 2 * method.critical_path());
    }

    #[test]
    fn projection_changes_nothing_on_a_real_problem(method in methods()) {
        let problem = Quadratic::<Dd>::two_parts();
        let projected = method.projected()?;
        prop_assert!(distance(&problem.run(&method, 0.5, 2)?, &problem.run(&projected, 0.5, 2)?) < 1e-28);
        prop_assert_eq!((projected.orders(), projected.work()), (method.orders(), method.work()));
    }
}
