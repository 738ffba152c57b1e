//! Taylor's method against exact solutions, on each instruction level and in both precisions.

use std::ops::ControlFlow;

use pseudosym_expr::graph::{Node, Operation};
use pseudosym_num::simd::Level;
use pseudosym_num::{Complex, DoubleDouble, Real};
use pseudosym_taylor::{Batch, Error, Expr, FlowError, Ode, OdeError, Solver, Steps, Taylor};

fn solver(rates: &[Expr<f64>], start: &[f64]) -> Solver<'static, f64> {
    let method = Taylor::new(&Ode::real(rates).unwrap());
    Solver::with_integrator(method, Steps::adaptive(0.0, 1e-12), 0.0, start.to_vec()).unwrap()
}

fn lorenz() -> [Expr<f64>; 3] {
    let [x, y, z] = [0, 1, 2].map(Expr::<f64>::field);
    [
        (&y - &x) * 10.0,
        &x * (-&z + 28.0) - &y,
        &x * &y - z * (8.0 / 3.0),
    ]
}

/// Every rule occurs, and there are more rows than lanes.
fn meets_exact_solutions<R: Real>(tolerance: f64) {
    let (u, t) = (Expr::<R>::field, Expr::<R>::time());
    let (one, two, end) = (R::one(), R::from_int(2), R::from_int(3));
    let cases = [
        (-u(0).powi(2), one, one / (one + end)),
        ((-u(1)).exp(), R::zero(), (one + end).ln()),
        (u(2).powi(-1), one, (one + two * end).sqrt()),
        (u(3).sqrt(), one, (one + end / two).powi(2)),
        (u(4).cos(), R::zero(), end.sinh().atan()),
        (-u(5) * u(5).ln(), two, ((-end).exp() * two.ln()).exp()),
        (t.cos() * u(6), one, end.sin().exp()),
        (t.tanh(), R::zero(), end.cosh().ln()),
        (
            u(0) * u(3).sqrt(),
            R::zero(),
            (end + (one + end).ln()) / two,
        ),
        (-u(9) * u(10), one, (-two * end).exp()),
        (R::zero().into(), two, two),
    ];
    let ode = Ode::real(&cases.each_ref().map(|case| case.0.clone())).unwrap();
    for level in Level::available() {
        let (method, steps) = (Taylor::new(&ode).on(level), Steps::adaptive(0.0, tolerance));
        let start = Vec::from_iter(cases.iter().map(|case| case.1));
        let mut solver = Solver::with_integrator(method, steps, R::zero(), start).unwrap();
        solver.advance_to(end).unwrap();
        for (&found, (rate, _, exact)) in solver.state().iter().zip(&cases) {
            let error = (found / *exact - one).as_f64().abs();
            assert!(error < tolerance, "{level:?}, {rate}: {error:e}");
        }
    }
}

#[test]
fn each_recurrence_is_right() {
    meets_exact_solutions::<f64>(1e-13);
    meets_exact_solutions::<DoubleDouble>(1e-28);
}

#[test]
fn a_complex_field_may_hold_its_conjugate() {
    let (u, start) = (Expr::<f64>::field(0), Complex::new(1.0, 1.0));
    let ode = Ode::complex(&[u.abs2() * &u * Complex::i()]).unwrap();
    for level in Level::available() {
        let (method, steps) = (Taylor::new(&ode).on(level), Steps::adaptive(0.0, 1e-13));
        let mut solver = Solver::with_integrator(method, steps, 0.0, vec![start]).unwrap();
        solver.advance_to(5.0).unwrap();
        assert!((solver.state()[0] - start * Complex::new(0.0, 10.0).exp()).l1_norm() < 1e-13);
    }
}

#[test]
fn fixed_steps_show_the_order() {
    let ode = Ode::real(&[-Expr::<f64>::field(0).powi(2)]).unwrap();
    for order in 1..=6 {
        let [coarse, fine] = [0.04, 0.02].map(|step| {
            let method = Taylor::new(&ode).with_order(order).unwrap();
            let mut solver =
                Solver::with_integrator(method, Steps::fixed(step), 0.0, vec![1.0]).unwrap();
            solver.advance_to(1.0).unwrap();
            solver.state()[0] - 0.5
        });
        assert_eq!((coarse / fine).log2().round(), f64::from(order));
    }
}

#[test]
fn outputs_change_no_step_and_a_step_allocates_nothing() {
    let [mut plain, mut paused] = [(); 2].map(|()| solver(&lorenz(), &[1.0; 3]));
    plain.advance_to(1.0).unwrap();
    let allocations = allocation_counter::measure(|| plain.advance_to(10.0).unwrap());
    assert_eq!(allocations.count_total, 0);
    (100..=1000).for_each(|index| paused.advance_to(f64::from(index) / 100.0).unwrap());
    assert_eq!(plain.state(), paused.state());
    assert_eq!(plain.counts().steps, paused.counts().steps);
}

#[test]
fn it_runs_back_to_its_start() {
    let mut solver = solver(&lorenz(), &[1.0; 3]);
    solver.advance_to(0.3).unwrap();
    solver.advance_to(0.0).unwrap();
    assert!(
        solver
            .state()
            .iter()
            .all(|value| (value - 1.0).abs() < 1e-11)
    );
}

#[test]
fn a_narrow_pulse_is_not_stepped_over() {
    let offset = ((Expr::<f64>::time() - 50.0) * 1e3).powi(2);
    let pi = std::f64::consts::PI;
    for (rate, area) in [
        ((-&offset).exp(), pi.sqrt()),
        ((offset + 1.0).powi(-1), 2.0 * 5e4f64.atan()),
    ] {
        let mut solver = solver(&[rate], &[1.0]);
        solver.advance_to(100.0).unwrap();
        assert!((solver.state()[0] - 1.0 - 1e-3 * area).abs() < 1e-12);
    }
}

#[test]
fn a_pole_ends_the_run() {
    let mut solver = solver(&[Expr::field(0).powi(2)], &[1.0]);
    let error = solver.advance_to(2.0).unwrap_err();
    assert!(
        matches!(
            error,
            Error::Flow {
                cause: FlowError::BlowUp { .. },
                ..
            }
        ),
        "{error}"
    );
    assert!((solver.time() - 1.0).abs() < 1e-11);
}

#[test]
fn a_corner_and_an_order_of_zero_are_refused() {
    let u = Expr::<f64>::field(0);
    assert!(matches!(
        Ode::real(&[Node::apply(Operation::Abs, [u.clone()])]),
        Err(OdeError::NotAnalytic(_))
    ));
    let method = Taylor::new(&Ode::real(&[u]).unwrap());
    assert_eq!(method.with_order(0).unwrap_err(), OdeError::Order(0));
}

#[test]
fn a_member_that_blows_up_leaves_the_others_of_its_batch_alone() {
    let ode = Ode::real(&[Expr::<f64>::field(0).powi(2)]).unwrap();
    let starts = Vec::from_iter((0..21).map(|index| f64::from(index * 8 % 21) / 7.0 - 1.05));
    let (times, mut found) = ([0.0, 0.01, 0.02, 1.0], [[f64::NAN; 4]; 21]);
    let keep = |member: usize, index: usize, state: &[f64]| found[member][index] = state[0];
    let steps = Batch::new(&ode, 0.0, 1e-12)
        .solve(&starts, &times, keep, |_, _, _| ControlFlow::Continue(()));
    for ((start, steps), found) in starts.into_iter().zip(steps).zip(found) {
        assert_eq!(steps.is_some(), start < 1.0);
        for (t, found) in times
            .into_iter()
            .zip(found)
            .filter(|(t, _)| start * t < 1.0)
        {
            assert!((found * (1.0 - start * t) / start - 1.0).abs() < 1e-12);
        }
    }
}
