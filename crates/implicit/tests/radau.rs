//! Radau IIA against exact solutions and published values.

mod problems;

use pseudosym_expr::graph::{Node, Operation};
use pseudosym_implicit::{Expr, Formulas, Radau, Solver, Steps, System, SystemError};
use pseudosym_num::{Complex, DoubleDouble, Float, Real};

fn solver<R: Real>(system: Formulas<R>, tolerance: f64, start: &[R]) -> Solver<'static, R> {
    Solver::with_integrator(
        Radau::new(system),
        Steps::adaptive(0.0, tolerance),
        R::zero(),
        start.to_vec(),
    )
    .unwrap()
}

/// u = 2 + cos t, to which u² is drawn at this rate.
fn drawn<R: Real>(rate: f64) -> Formulas<R> {
    let (u, t) = (Expr::<R>::field(0), Expr::<R>::time());
    Formulas::real(&[
        ((t.cos() + R::from_int(2)).powi(2) - u.powi(2)) * R::from_f64(rate) - t.sin(),
    ])
    .unwrap()
}

#[test]
fn the_standard_problems_meet_their_published_values() {
    for problem in problems::all() {
        for tolerance in [1e-3, 1e-6, 1e-9, 1e-11] {
            let mut solver = solver(
                Formulas::real(&problem.rates).unwrap(),
                tolerance,
                &problem.start,
            );
            solver.advance_to(problem.end).unwrap();
            let errors = solver
                .state()
                .into_iter()
                .zip(&problem.reference)
                .map(|(found, exact)| (found / exact - 1.0).abs());
            let (error, counts) = (errors.fold(0.0, f64::max), solver.counts());
            println!("{} {tolerance:e} {error:e} {counts:?}", problem.name);
            assert!(
                error < tolerance && counts.steps < 1500,
                "{}, {tolerance:e}: {error:e}, {counts:?}",
                problem.name
            );
        }
    }
}

#[test]
fn fixed_steps_show_the_order() {
    for (stages, step) in [(1, 0.02), (3, 0.1), (5, 0.1), (7, 0.25)] {
        let [coarse, fine] = [step, step / 2.0].map(|step| {
            let method = Radau::new(drawn::<DoubleDouble>(0.25))
                .with_stages(stages)
                .unwrap();
            let (steps, end) = (
                Steps::fixed(DoubleDouble::from_f64(step)),
                DoubleDouble::from(2),
            );
            let mut solver = Solver::with_integrator(
                method,
                steps,
                DoubleDouble::from(0),
                vec![DoubleDouble::from(3)],
            )
            .unwrap();
            solver.advance_to(end).unwrap();
            (solver.state()[0] - end.cos() - end).hi()
        });
        assert_eq!(
            (coarse / fine).log2().round(),
            (2 * stages - 1) as f64,
            "{coarse:e}, {fine:e}"
        );
    }
}

fn follows_at_any_stiffness<R: Real>(tolerance: f64) {
    for rate in [1.0, 1e3, 1e8, 1e20] {
        let mut solver = solver(drawn::<R>(rate), tolerance, &[R::from_int(3)]).with_dense_output();
        let end = R::from_int(20);
        while solver.time() < end {
            solver
                .advance_observed(end, |_| std::ops::ControlFlow::Break(()))
                .unwrap();
            for tenths in 1..10 {
                let t = solver.step_start()
                    + (solver.time() - solver.step_start()) * R::ratio(tenths, 10);
                let error = (solver.state_at(t).unwrap()[0] - t.cos() - R::from_int(2)).as_f64();
                assert!(error.abs() < 10.0 * tolerance, "{rate:e}, {t}: {error:e}");
            }
        }
        assert!(
            solver.counts().steps < 400,
            "{rate:e}: {:?}",
            solver.counts()
        );
    }
}

#[test]
fn the_state_within_a_step_meets_the_tolerance_however_stiff() {
    follows_at_any_stiffness::<f64>(1e-10);
    follows_at_any_stiffness::<DoubleDouble>(1e-27);
}

/// u = 1 − e⁻ᵏᵗ and w = (1 − e⁻²ᵏᵗ)/2, with k = 10¹².
#[test]
fn a_transient_from_zero_is_resolved() {
    let rest = -Expr::<f64>::field(0) + 1.0;
    let mut solver = solver(
        Formulas::real(&[&rest * 1e12, rest.powi(2) * 1e12]).unwrap(),
        1e-10,
        &[0.0; 2],
    );
    solver.advance_to(1.0).unwrap();
    assert!((solver.state()[1] - 0.5).abs() < 1e-10);
}

#[test]
fn an_algebraic_equation_holds_from_any_start_unless_it_has_no_solution() {
    // u′ = −v and v³ = u⁶, so u = 1/(1 + t).
    let [u, v] = [0, 1].map(Expr::<f64>::field);
    let system = Formulas::real(&[-&v, v.powi(3) - u.powi(6)])
        .unwrap()
        .with_algebraic(&[1])
        .unwrap()
        .named(&["u", "v"]);
    for start in [1.0, 40.0] {
        let mut run = solver(system.clone(), 1e-11, &[1.0, start]);
        run.advance_to(9.0).unwrap();
        assert!((run.state()[0] - 0.1).abs() < 1e-12 && (run.state()[1] - 0.01).abs() < 1e-13);
    }
    let rootless = Formulas::real(&[v.clone(), v.powi(2) + 1.0])
        .unwrap()
        .with_algebraic(&[1])
        .unwrap()
        .named(&["u", "v"]);
    let outcome = Solver::with_integrator(
        Radau::new(rootless),
        Steps::adaptive(0.0, 1e-9),
        0.0,
        vec![1.0, 0.3],
    );
    let message = outcome.unwrap_err().to_string();
    assert!(
        message.contains("the equation of `v` cannot be met"),
        "{message}"
    );
}

#[test]
fn a_complex_field_may_hold_its_conjugate() {
    let u = Expr::<f64>::field(0);
    let system = Formulas::complex(&[&u * Complex::i() + (-u.abs2() + 1.0) * &u * 1e4]).unwrap();
    let start = vec![Complex::new(2.0, 0.0)];
    let mut solver =
        Solver::with_integrator(Radau::new(system), Steps::adaptive(0.0, 1e-10), 0.0, start)
            .unwrap();
    solver.advance_to(3.0).unwrap();
    assert!((solver.state()[0] - Complex::new(0.0, 3.0).exp()).l1_norm() < 1e-10);
}

#[test]
fn a_step_allocates_nothing_and_a_saved_history_gives_the_same_bits() {
    let mut first = solver(drawn::<f64>(1e3), 1e-9, &[3.0]);
    first.advance_to(1.0).unwrap();
    let (mut history, method) = (Vec::new(), Radau::new(drawn::<f64>(1e3)));
    first.integrator().save(&mut history).unwrap();
    let mut second = Solver::with_integrator(
        method,
        Steps::adaptive(0.0, 1e-9),
        first.bookmark(),
        first.state().to_vec(),
    )
    .unwrap();
    second.restore(&mut &history[..]).unwrap();
    assert_eq!(
        allocation_counter::measure(|| first.advance_to(5.0).unwrap()).count_total,
        0
    );
    second.advance_to(5.0).unwrap();
    assert_eq!(
        (first.state(), first.counts()),
        (second.state(), second.counts())
    );
}

#[test]
fn the_jacobians_of_random_formulas_agree_with_differences() {
    use Operation::*;
    fn random(rng: &mut fastrand::Rng, depth: u32) -> Expr<DoubleDouble> {
        if depth == 0 {
            return Expr::field(rng.usize(..3)) * DoubleDouble::from_f64(0.5 + rng.f64());
        }
        let (a, b) = (random(rng, depth - 1), random(rng, depth - 1));
        let positive = b.abs2() + DoubleDouble::from(1);
        match rng.usize(..6) {
            0 => Node::apply(rng.choice([Add, Sub, Mul]).unwrap(), [a, b]),
            1 => Node::apply(rng.choice([Sin, Conj, Abs, Re]).unwrap(), [a]) + b,
            2 => Node::apply(
                rng.choice([Min, Max, Hypot, Atan2]).unwrap(),
                [a.re(), b.re() + DoubleDouble::ratio(1, 7)],
            ),
            3 => Node::apply(rng.choice([Sqrt, Log, Atan, Tanh]).unwrap(), [positive]) * a,
            4 => positive.pow(a.re().cos()),
            _ => a / positive,
        }
    }
    let (mut rng, nudge) = (fastrand::Rng::with_seed(7), DoubleDouble::from_f64(1e-12));
    for trial in 0..200 {
        let rates = [(); 3].map(|()| random(&mut rng, 3));
        let mut system = if trial % 2 == 0 {
            Formulas::real(&rates)
        } else {
            Formulas::complex(&rates)
        }
        .unwrap();
        let len = system.dimension();
        let (x, mut jacobian) = (
            Vec::from_iter((0..len).map(|_| DoubleDouble::from_f64(rng.f64() - 0.5))),
            vec![0.0; len * len],
        );
        system.jacobian(nudge, &x, &mut jacobian);
        for column in 0..len {
            let [above, below] = [nudge, -nudge].map(|nudge| {
                let (mut x, mut rate) = (x.clone(), x.clone());
                x[column] += nudge;
                system.rate(nudge, &x, &mut rate);
                rate
            });
            for row in 0..len {
                let slope = ((above[row] - below[row]) / (nudge + nudge)).hi();
                assert!(
                    (jacobian[row * len + column] - slope).abs() < 1e-12 * (1.0 + slope.abs()),
                    "{}",
                    rates[row % 3]
                );
            }
        }
    }
}

#[test]
fn faults_are_named() {
    let u = Expr::<f64>::field(0);
    assert_eq!(
        Formulas::real(&[Expr::<f64>::field(1)]).unwrap_err(),
        SystemError::NoSuchField(1)
    );
    assert_eq!(
        Formulas::real(&[&u * Complex::i()]).unwrap_err(),
        SystemError::ComplexRate(0)
    );
    assert_eq!(
        Radau::new(drawn::<f64>(1.0)).with_stages(4).unwrap_err(),
        SystemError::Stages(4)
    );
    let mut solver = solver(
        Formulas::real(&[-u.sqrt() - 1.0])
            .unwrap()
            .named(&["depth"]),
        1e-9,
        &[1.0],
    );
    let message = solver.advance_to(1.0).unwrap_err().to_string();
    assert!(
        message.contains("`depth`") && (solver.time() - 2.0 + 4f64.ln()).abs() < 1e-8,
        "{message}"
    );
}
