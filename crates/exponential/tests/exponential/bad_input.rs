//! Bad input gives typed errors.

use pseudosym_core::{Complex, DoubleDouble, FlowError, Solver, Steps};
use pseudosym_exponential::{Error, Exponential, Linear, Method};

use crate::problems::{METHODS, solver, tolerance};

fn nothing(_: f64, _: &[f64], rate: &mut [f64]) -> Result<(), FlowError> {
    rate.fill(0.0);
    Ok(())
}

#[test]
fn names_and_orders_are_checked() {
    for name in Method::names() {
        assert_eq!(Method::named(&name).unwrap().name(), name);
    }
    let Err(Error::UnknownMethod { nearest, .. }) = Method::named("ETD-RK4") else {
        panic!("the name is not known");
    };
    assert_eq!(nearest[0], "etdrk4");
    assert!(
        ["adams1", "adams21", "adams06", ""]
            .iter()
            .all(|name| Method::named(name).is_err())
    );
    let adams = Method::named("adams").unwrap();
    assert_eq!(
        (adams.order::<f64>(), adams.order::<DoubleDouble>()),
        (12, 20)
    );
    assert_eq!(adams.with_max_order(5).unwrap().order::<f64>(), 5);
    for (method, order) in [
        (adams, 1),
        (adams, 21),
        (Method::named("adams6").unwrap(), 5),
    ] {
        assert!(matches!(
            method.with_max_order(order),
            Err(Error::Order { .. })
        ));
    }
}

#[test]
fn the_linear_part_is_checked() {
    let first = || Linear::new().field(&[1.0]).unwrap();
    let mut matrices = [0.0; 8];
    matrices[6] = f64::NAN;
    assert!(matches!(
        first().coupled(2, &matrices),
        Err(Error::NotFinite {
            field: 2,
            mode: 1,
            ..
        })
    ));
    assert!(matches!(
        first().coupled(2, &[0.0; 6]),
        Err(Error::Matrices { .. })
    ));
    for fields in [0, 33, usize::MAX] {
        assert!(matches!(
            first().coupled(fields, &[0.0]),
            Err(Error::GroupSize { .. })
        ));
    }
    let (adams, complex) = (
        Method::named("adams").unwrap(),
        Linear::diagonal(&[Complex::I]).unwrap(),
    );
    assert_eq!(
        Exponential::new(adams, complex, nothing).err(),
        Some(Error::ComplexSymbol)
    );
    let integrator = Exponential::new(adams, first(), nothing).unwrap();
    let outcome = Solver::with_integrator(integrator, tolerance(1e-6), 0.0, vec![0.0; 2]);
    assert_eq!(outcome.err(), Some(pseudosym_core::Error::shape(1, 2)));
}

#[test]
fn empty_fields_are_allowed() {
    for name in METHODS {
        for steps in [Steps::fixed(0.25), tolerance(1e-9)] {
            let linear = Linear::diagonal::<f64>(&[])
                .unwrap()
                .field::<f64>(&[])
                .unwrap();
            let linear = linear
                .coupled::<f64>(2, &[])
                .unwrap()
                .field(&[-1.0])
                .unwrap();
            let mut solver = solver(name, steps, linear, vec![1.0], |_, _, out| out.fill(0.0));
            solver.advance_to(1.0).unwrap();
            assert!((solver.state()[0] - (-1f64).exp()).abs() < 1e-14);
        }
    }
}
