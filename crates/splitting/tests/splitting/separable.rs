//! Hamiltonians from a force.

use pseudosym_splitting::ndarray::{ArrayView1, ArrayViewMut1};
use pseudosym_splitting::{
    DoubleDouble as Dd, Error, FlowError, Force, Method, Oscillator, Real, Scalar, Separable, Steps,
};

use crate::{check_no_allocation, distance, solve};

/// With the masses 1 and 3, a solution is q = (1/(1 + t), 1 + t).
struct Coupled;

impl<R: Real> Force<R> for Coupled {
    fn force<S: Scalar<Real = R>>(&self, t: S, q: ArrayView1<S>, mut force: ArrayViewMut1<S>) {
        force[0] = q[0] * q[0] * R::from_int(2) / q[1];
        force[1] = q[0] * q[1] * q[1] - t - R::one();
    }
}

#[test]
fn nystrom_methods_reach_their_order_with_masses_and_time() -> Result<(), Error> {
    let from_closure = Separable::from_fn(2, |t, q, force| Coupled.force(t, q, force));
    for system in [Separable::new(2, Coupled), from_closure] {
        let system = system.masses([1, 3].map(Dd::from))?;
        let (start, exact) = (
            [1, 1, -1, 3].map(Dd::from),
            [0.5, 2.0, -0.25, 3.0].map(Dd::from),
        );
        for (name, order) in [
            ("blanes-moan-rkn6", 6.0),
            ("bce-rkn8", 8.0),
            ("blanes-moan-rkn6-r1", 8.0),
            ("strang-r2", 6.0),
        ] {
            let [long, short] = [64, 128].map(|steps| {
                let state = solve(
                    &system,
                    name,
                    Steps::fixed(Dd::ratio(1, steps)),
                    &start,
                    1.into(),
                );
                distance(&state.unwrap(), &exact)
            });
            let found = (long / short).log2();
            assert!((found - order).abs() < 0.3, "{name}: {found}");
        }
    }
    Ok(())
}

#[test]
fn the_oscillator_has_its_frequency() -> Result<(), Error> {
    let oscillator = Oscillator::new(3.0)?;
    let state = solve(
        &oscillator,
        "bce-rkn8",
        Steps::fixed(-0.05),
        &[1.0, 0.0],
        -2.0,
    )?;
    assert!(distance(&state, &[6f64.cos(), 3.0 * 6f64.sin()]) < 1e-12);
    assert!((oscillator.energy(&state)? - 4.5).abs() < 1e-12);
    assert!(Oscillator::new(0.0).is_err() && oscillator.energy(&[1.0]).is_err());
    Ok(())
}

#[test]
fn a_force_that_leaves_its_domain_is_stopped() {
    // The body passes q = 0 at t = 0.82.
    let system = Separable::<f64>::from_fn(1, |_, q, mut force| force[0] = -0.75 * q[0].sqrt());
    for name in ["strang", "strang-r1", "bccm6"] {
        let error = solve(&system, name, Steps::fixed(0.02), &[1.0, -1.0], 2.0).expect_err(name);
        assert!(
            matches!(error, Error::Flow { time, cause: FlowError::BranchCut, .. } if (0.7..0.9).contains(&time)),
            "{name}: {error}"
        );
    }
}

#[test]
fn wrong_masses_and_sizes_are_refused() {
    for masses in [&[1.0][..], &[1.0, 0.0], &[1.0, f64::NAN], &[1.0; 3]] {
        let outcome = Separable::new(2, Coupled).masses(masses.iter().copied());
        assert!(matches!(outcome, Err(Error::InvalidParameter { .. })));
    }
    let vast = Separable::<f64>::new(usize::MAX, Coupled);
    assert!(pseudosym_splitting::Stepper::new(&vast, &Method::strang()).is_err());
}

#[test]
fn steps_allocate_nothing() {
    check_no_allocation(&Separable::new(2, Coupled), &[1.0, 1.0, -1.0, 1.0]);
    check_no_allocation(
        &Separable::from_fn(1, |_, q, mut force| force[0] = -q[0]),
        &[1.0, 0.0],
    );
}
