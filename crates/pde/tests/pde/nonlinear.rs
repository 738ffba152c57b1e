//! Nonlinear equations with exact solutions, and the orders with which they are approached.

use pseudosym_pde::{Boundary, DoubleDouble, Float, FloatConst, Operator, ReactionKind};

use super::*;

type R = DoubleDouble;

fn int(n: i64) -> R {
    R::from_int(n)
}

#[track_caller]
fn assert_order(
    system: &Semilinear<R>,
    exact: impl Fn(R) -> State<R>,
    method: &str,
    steps: i64,
    order: f64,
) {
    let error = |steps| {
        distance(
            &solve(system, method, &exact(int(0)), int(1), steps).unwrap(),
            &exact(int(1)),
        )
    };
    let (coarse, fine) = (error(steps), error(2 * steps));
    let observed = (coarse / fine).log2();
    assert!(
        (order - 0.3..order + 1.0).contains(&observed),
        "{method}: order {observed}, from {coarse:e} to {fine:e}"
    );
}

#[test]
fn a_numerical_reaction_keeps_orders_six_and_eight() {
    // Nagumo's equation uₜ = uₓₓ + u(1 − u)(u − ¼) has a front of speed √2/4.
    let grid =
        Grid::new([Axis::new(int(-100), int(100), 1024, Boundary::Neumann).unwrap()]).unwrap();
    let u = Expr::<R>::field(0);
    let field = Field::real(
        grid.laplacian(),
        &u * (-&u + int(1)) * (&u - R::ratio(1, 4)),
    );
    let system = Semilinear::new(grid, [field]).unwrap();
    assert_eq!(system.reaction_kind(0), Some(ReactionKind::Numerical));
    let front =
        |t: R| system.state(|_, x| (int(1) + (x[0] / R::SQRT_2() - t / int(4)).exp()).recip());
    for (method, order) in [
        ("bccm6", 6.0),
        ("strang-r2", 6.0),
        ("bccm8", 8.0),
        ("sc8", 8.0),
    ] {
        assert_order(&system, front, method, 32, order);
    }
}

#[test]
fn time_dependent_forcing_keeps_the_order() {
    // The forcing makes cos(x)·cos(3t) a solution of uₜ = uₓₓ − u³ + f(x, t).
    for (boundary, shape) in [
        (Boundary::Neumann, R::cos as fn(R) -> R),
        (Boundary::Dirichlet, R::sin),
    ] {
        let grid = Grid::new([Axis::new(int(0), R::PI(), 16, boundary).unwrap()]).unwrap();
        let (profile, angle) = (grid.table(|x| shape(x[0])), Expr::time() * int(3));
        let solution = &profile * angle.cos();
        let forcing = -profile * angle.sin() * int(3) + &solution + solution.powi(3);
        let field = Field::real(grid.laplacian(), forcing - Expr::field(0).powi(3));
        let system = Semilinear::new(grid, [field]).unwrap();
        let exact = |t: R| system.state(|_, x| shape(x[0]) * (t * int(3)).cos());
        for (method, order) in [
            ("strang", 2.0),
            ("strang-r1", 4.0),
            ("bccm6", 6.0),
            ("bccm8", 8.0),
        ] {
            assert_order(&system, exact, method, 128, order);
        }
    }
}

#[test]
fn coupled_fields_keep_the_order() {
    // A λ–ω system: the wave (u, v) = r·(cos θ, sin θ) has θ = x + 2r²t and r² = 1 − D = ¾.
    let grid = Grid::new([Axis::periodic(int(0), R::TAU(), 8).unwrap()]).unwrap();
    let [u, v] = [0, 1].map(Expr::<R>::field);
    let (r2, linear) = (&u * &u + &v * &v, grid.laplacian() * R::ratio(1, 4));
    let gain = -&r2 + int(1);
    let rates = [
        &gain * &u - &r2 * &v * int(2),
        &gain * &v + &r2 * &u * int(2),
    ];
    let system =
        Semilinear::new(grid, rates.map(|rate| Field::real(linear.clone(), rate))).unwrap();
    let exact = |t: R| {
        system.state(|field, x| {
            R::ratio(3, 4).sqrt()
                * (x[0] + t * R::ratio(3, 2) - R::FRAC_PI_2() * int(field as i64)).cos()
        })
    };
    assert_order(&system, exact, "bccm6", 16, 6.0);
    assert_order(&system, exact, "complex4-r2", 16, 8.0);
}

#[test]
fn a_complex_field_keeps_the_order_under_complex_weights() {
    // A plane wave of Ginzburg–Landau's equation with k = ½ has |u|² = ¾ and frequency −7/4.
    let grid = Grid::new([Axis::periodic(int(0), R::TAU() * int(2), 6).unwrap()]).unwrap();
    let u = Expr::<R>::field(0);
    let field = Field::complex(
        grid.laplacian() * Complex::new(int(1), int(1)) + int(1),
        u.abs2() * u * Complex::new(int(-1), int(-2)),
    );
    let system = Semilinear::new(grid, [field]).unwrap();
    let exact = |t: R| {
        system.state(|_, x| {
            Complex::from_polar(R::ratio(3, 4).sqrt(), x[0] / int(2) - t * R::ratio(7, 4))
        })
    };
    for (method, order) in [("strang", 2.0), ("strang-r2", 6.0), ("complex4-r2", 8.0)] {
        assert_order(&system, exact, method, 32, order);
    }
}

#[test]
fn the_soliton_travels_unchanged() {
    let grid = Grid::new([Axis::periodic(-40.0, 40.0, 768).unwrap()]).unwrap();
    let (u, i) = (Expr::field(0), Complex::i());
    let field = Field::complex(grid.laplacian() * (i / 2.0), u.abs2() * u * i);
    let system = Semilinear::new(grid, [field]).unwrap();
    let soliton = |t: f64| {
        system.state(|_, x| {
            Complex::from_polar((x[0] - 2.0 * t).cosh().recip(), 2.0 * x[0] - 1.5 * t)
        })
    };
    let method = system.default_method(0.025);
    for end in [2.0, -2.0] {
        let found = solve(&system, method.name(), &soliton(0.0), end, 80).unwrap();
        let error = distance(&found, &soliton(end));
        assert!(error < 1e-10, "{}: {error:e}", method.name());
    }
}

#[test]
fn a_field_may_have_no_linear_part() {
    // v is the integral over time of the decaying mode u.
    let grid = Grid::new([Axis::periodic(int(0), R::TAU(), 4).unwrap()]).unwrap();
    let fields = [
        Field::real(grid.laplacian(), int(0)),
        Field::real(Operator::zero(), Expr::field(0)),
    ];
    let system = Semilinear::new(grid, fields).unwrap();
    let exact = |t: R| system.state(|field, x| x[0].sin() * (-t).exp() * int(1 - 2 * field as i64));
    assert_order(&system, exact, "bccm6", 8, 6.0);
}

#[test]
fn the_default_method_suits_the_diffusion_and_the_precision() {
    fn default<R: Real>(re: i64, im: i64) -> String {
        let grid = Grid::new([Axis::periodic(R::zero(), R::one(), 64).unwrap()]).unwrap();
        let operator = grid.laplacian() * Complex::new(R::from_int(re), R::from_int(im));
        let system = Semilinear::new(grid, [Field::complex(operator, R::zero())]).unwrap();
        system.default_method(0.1).name().into()
    }
    assert_eq!(default::<f64>(1, 1), "bccm6");
    assert_eq!(default::<R>(1, 1), "bccm8");
    assert_eq!(default::<f64>(1, 10), "bccm6-real-a");
    assert_eq!(default::<f64>(0, 1), "blanes-moan6");
}
