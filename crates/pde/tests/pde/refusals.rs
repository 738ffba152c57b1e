//! Problems and runs that must end in an error, and not in a wrong number.

use std::f64::consts::TAU;

use pseudosym_pde::{Boundary, Condition, Evolution, FlowError, Operator, ProblemError};

use super::*;

fn on_unit_interval(field: impl FnOnce(Operator<f64>, Expr<f64>) -> Field<f64>) -> Semilinear<f64> {
    let grid = Grid::new([Axis::periodic(0.0, 1.0, 64).unwrap()]).unwrap();
    let field = field(grid.laplacian(), Expr::field(0));
    Semilinear::new(grid, [field]).unwrap()
}

#[test]
fn an_unstable_method_is_refused_in_favour_of_one_that_works() {
    let (coarse, start) = ginzburg_landau::<f64>(&[4096]);
    solve(&coarse, "strang-r3", &start, 0.1, 1).unwrap();

    let (fine, start) = ginzburg_landau::<f64>(&[32768]);
    for method in ["strang-r2", "strang-r3", "complex4-r4", "yoshida6"] {
        let Err(Error::Unstable {
            alternative: Some(other),
            ..
        }) = solve(&fine, method, &start, 0.1, 1)
        else {
            panic!("{method} is unstable");
        };
        solve(&fine, &other, &start, 0.1, 1).unwrap();
    }
    for method in ["strang-r1", "complex4-r3"] {
        solve(&fine, method, &start, 0.1, 1).unwrap();
    }
}

#[test]
fn complex_weights_are_refused_on_schrodingers_equation() {
    let system = on_unit_interval(|lap, _| Field::complex(lap * Complex::i(), 0.0));
    let start = system.state(|_, x| (TAU * x[0]).sin());
    assert!(matches!(
        solve(&system, "bccm6", &start, 1.0, 10),
        Err(Error::Unstable { .. })
    ));
}

#[test]
fn diffusion_cannot_run_backwards() {
    for sign in [1.0, -1.0] {
        let system = on_unit_interval(|lap, _| Field::real(lap * sign, 0.0));
        let start = system.state(|_, x| (TAU * x[0]).sin());
        assert!(matches!(
            solve(&system, "strang", &start, -sign, 100),
            Err(Error::IllPosed { .. })
        ));
    }
}

#[track_caller]
fn blow_up_time(outcome: Result<State<f64>, Error>) -> f64 {
    match outcome {
        Err(Error::Flow {
            time,
            cause: FlowError::BlowUp { .. },
            ..
        }) => time,
        other => panic!(
            "expected a blow-up, but got {:?}",
            other.map(|state| state[0])
        ),
    }
}

#[test]
fn the_papers_fisher_problem_blows_up_with_any_method() {
    let closed = on_unit_interval(|lap, u| Field::real(lap, &u * (1.0 - &u)));
    let moved = on_unit_interval(|lap, u| Field::real(lap + 1.0, -(&u * &u)));
    let numerical = on_unit_interval(|lap, u| Field::real(lap, &u * (1.0 - &u) + 1e-30));
    let start = closed.state(|_, x| (TAU * x[0]).sin());
    for system in [&closed, &moved, &numerical] {
        for method in [
            "strang",
            "strang-r1",
            "strang-r2",
            "complex4",
            "bccm6",
            "sc8",
        ] {
            let time = blow_up_time(solve(system, method, &start, 10.0, 1000));
            assert!((4.9..5.2).contains(&time), "{method}: {time}");
            // Steps too long to follow the sine still must not jump a pole, here at ln 101.
            for steps in [2, 5, 20, 100] {
                let flat = closed.state(|_, _| -0.01);
                blow_up_time(solve(system, method, &flat, 10.0, steps));
            }
        }
        let mut solver = Solver::new(
            system,
            &system.default_method(0.1),
            Steps::adaptive(1e-8, 1e-8),
            &start,
        )
        .unwrap();
        assert!(
            solver
                .advance_to(10.0)
                .unwrap_err()
                .to_string()
                .contains("blows up")
        );
        assert!((5.0..5.06).contains(&solver.time()), "{}", solver.time());
    }
    let continued = solve(
        &closed.continue_through_blow_up(),
        "strang-r2",
        &start,
        10.0,
        1000,
    )
    .unwrap();
    assert!((continued[0].re - 1.00717).abs() < 1e-5);
}

#[test]
fn a_cubic_pole_is_not_walked_around() {
    let system = on_unit_interval(|lap, u| Field::real(lap, u.powi(3)));
    let time = blow_up_time(solve(&system, "bccm6", &system.state(|_, _| 1.0), 1.0, 37));
    assert!((0.45..0.5).contains(&time), "{time}");
}

#[test]
fn a_pole_in_time_is_not_walked_around() {
    let (t, u) = (Expr::<f64>::time, Expr::field(0));
    let poles = Expr::table((0..64).map(|point| if point == 50 { 2.0 } else { 20.0 }));
    for (rate, pole) in [
        (1e-9 / (1.0 - t()), 1.0),
        (t().tan() * &u, TAU / 4.0),
        (u.sin() / (t() * 0.5).cos(), TAU / 2.0),
        (1.0 / (poles - t()), 2.0),
    ] {
        let system = on_unit_interval(|lap, _| Field::real(lap, rate));
        let time = blow_up_time(solve(
            &system,
            "bccm6",
            &system.state(|_, _| 0.5),
            10.0,
            200,
        ));
        assert!((pole - 0.11..pole).contains(&time), "{time} for {pole}");
    }
    let smooth = on_unit_interval(|lap, _| Field::real(lap, t().sqrt() / (1.0 + t())));
    let end = solve(&smooth, "bccm6", &smooth.state(|_, _| 0.0), 1.0, 200).unwrap();
    assert!((end[0].re - (2.0 - TAU / 4.0)).abs() < 1e-5);
}

#[test]
fn a_pole_at_the_time_zero_excuses_no_negative_radicand_at_a_wall() {
    let grid = Grid::new([Axis::new(0.0, 1.0, 12, Boundary::Walls).unwrap()]).unwrap();
    let data = Condition::value((1.0 / Expr::<f64>::time() - 1.0).sqrt());
    let field = Field::real(grid.laplacian(), 0.0).walls(0, data, Condition::value(0.0));
    let mut transform = Evolution::new(grid, [field]).unwrap().transform();
    let mut state = vec![Complex::ZERO; 12];
    let modes = transform.to_modes(&state).unwrap();
    transform.to_values(0.2, &modes, &mut state).unwrap();
    assert!((state[0].re - 2.0).abs() < 1e-14);
    assert!(transform.to_values(2.0, &modes, &mut state).is_err());
}

#[test]
fn a_state_must_fit_its_fields() {
    let system = on_unit_interval(|lap, _| Field::real(lap, 0.0));
    let refusal = |start: State<f64>| solve(&system, "strang", &start, 1.0, 1).unwrap_err();
    assert!(matches!(
        refusal(system.state(|_, _| Complex::i())),
        Error::InvalidState { .. }
    ));
    assert!(matches!(
        refusal(system.state(|_, _| f64::NAN)),
        Error::InvalidState { .. }
    ));
    assert!(matches!(refusal(State::zeros(3)), Error::Shape { .. }));
    assert!(matches!(
        system.field(&State::zeros(3), 0),
        Err(ProblemError::Shape { .. })
    ));
    assert!(matches!(
        system.field(&State::zeros(64), 1),
        Err(ProblemError::UnknownField { .. })
    ));
}

#[test]
fn faulty_grids_and_operators_are_refused() {
    use ProblemError::*;
    assert!(matches!(Axis::periodic(1.0, 1.0, 8), Err(Interval { .. })));
    assert!(matches!(
        Axis::periodic(0.0, f64::NAN, 8),
        Err(Interval { .. })
    ));
    assert!(matches!(Axis::periodic(0.0, 1.0, 0), Err(Points { .. })));
    let wall = Axis::new(0.0, 1.0, 8, Boundary::Dirichlet).unwrap();
    assert!(matches!(Grid::new([wall; 4]), Err(Dimensions { .. })));
    assert!(matches!(
        Grid::new([Axis::periodic(0.0, 1.0, 1 << 30).unwrap(); 3]),
        Err(TooLarge)
    ));

    let grid = Grid::new([wall]).unwrap();
    let refusal =
        |operator| Semilinear::new(grid.clone(), [Field::real(operator, 0.0)]).unwrap_err();
    assert!(matches!(
        refusal(Operator::derivative(0)),
        OddDerivative { .. }
    ));
    assert!(matches!(
        refusal(Operator::derivative(1)),
        UnknownAxis { .. }
    ));
    assert!(matches!(
        refusal(grid.laplacian() * Complex::i()),
        ComplexOperator { .. }
    ));
    assert!(matches!(
        refusal(grid.laplacian() * f64::INFINITY),
        NotFinite { .. }
    ));
    assert!(matches!(Semilinear::new(grid.clone(), []), Err(NoFields)));
}
