//! Results do not depend on the number of threads.

use pseudosym_pde::{Boundary, DoubleDouble};

use super::*;

fn check<R: Real>((system, start): (Semilinear<R>, State<R>), method: &str) {
    let run = |threads| {
        let pool = rayon::ThreadPoolBuilder::new()
            .num_threads(threads)
            .build()
            .unwrap();
        pool.install(|| solve(&system, method, &start, R::ratio(1, 50), 2).unwrap())
    };
    let (method_value, steps) = (
        Method::named(method).unwrap(),
        Steps::fixed(R::ratio(1, 100)),
    );
    let builder = Solver::builder(&system, &method_value, steps).single_threaded();
    let mut solver = builder.build(&start).unwrap();
    solver.advance_to(R::ratio(1, 50)).unwrap();
    let alone = solver.state();
    for threads in [1, 2, 3] {
        assert!(run(threads) == alone, "{method} on {threads} threads");
    }
}

#[test]
fn branches_rows_and_lines_give_the_same_bits() {
    check(ginzburg_landau::<DoubleDouble>(&[512]), "strang-r2");
    check(ginzburg_landau::<DoubleDouble>(&[3001]), "complex4-t2");
    check(ginzburg_landau::<f64>(&[550, 128]), "strang-r2");
    check(ginzburg_landau::<f64>(&[3, 70, 65]), "bccm6");
}

#[test]
fn a_numerical_reaction_gives_the_same_bits() {
    let grid = Grid::new(
        [131, 127].map(|points| Axis::new(0.0, 30.0, points, Boundary::Neumann).unwrap()),
    )
    .unwrap();
    let reaction = (Expr::field(0) * grid.table(|x| x[0])).sin();
    let field = Field::real(-(grid.laplacian() * grid.laplacian()), reaction);
    let system = Semilinear::new(grid, [field]).unwrap();
    let start = system.state(|_, x| f64::cos(x[0] * x[1] / 40.0));
    check((system, start), "bccm4");
}

/// Declared complex, the same fields are held and transformed as complex.
#[test]
fn fields_held_as_real_match_those_held_as_complex() {
    let wall = Axis::new(0.0, 9.0, 75, Boundary::Neumann).unwrap();
    for axes in [
        vec![wall],
        vec![Axis::periodic(0.0, 9.0, 71).unwrap(), wall],
    ] {
        let system = |make: fn(_, _) -> _| {
            let (grid, [a, u, v]) = (Grid::new(axes.clone()).unwrap(), [0, 1, 2].map(Expr::field));
            let lap = grid.laplacian();
            let fields = [
                Field::complex(&lap * Complex::i(), &a * &v * Complex::i()),
                make(-(&lap * &lap), a.abs2() - u.powi(3)),
                make(0.5.into(), &u * &v),
                make(lap, -Expr::field(3).powi(3)),
            ];
            Semilinear::new(grid, fields).unwrap()
        };
        let (real, complex) = (system(Field::real), system(Field::complex));
        let start = real.state(|field, x| (field as f64 + x.iter().sum::<f64>()).sin());
        let [found, expected] =
            [&real, &complex].map(|system| solve(system, "strang", &start, 0.1, 3).unwrap());
        assert!(distance(&found, &expected) < 1e-14 && distance(&found, &start) > 0.1);
        let memory = |system: &Semilinear<f64>| system.memory(&Method::strang(), 1).unwrap();
        assert!(memory(&real) < memory(&complex));
        check((real, start), "strang");
    }
}
