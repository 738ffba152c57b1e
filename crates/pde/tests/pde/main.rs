//! The crate as its users see it.

mod adaptive;
mod linear;
mod new_user;
mod nonlinear;
mod refusals;
mod threads;

use ndarray::Array1;
use pseudosym_pde::{
    Axis, Complex, Error, Expr, Field, Grid, Method, Real, Semilinear, Solver, Steps,
};

type State<R> = Array1<Complex<R>>;

fn solve<R: Real>(
    system: &Semilinear<R>,
    method: &str,
    start: &State<R>,
    end: R,
    steps: i64,
) -> Result<State<R>, Error> {
    let step = Steps::fixed(end / R::from_int(steps));
    let mut solver = Solver::new(system, &Method::named(method)?, step, start)?;
    solver.advance_to(end)?;
    Ok(solver.state().to_owned())
}

/// The largest difference. A NaN is the largest of all.
fn distance<R: Real>(found: &State<R>, expected: &State<R>) -> f64 {
    assert_eq!(found.len(), expected.len());
    let differences = found
        .iter()
        .zip(expected)
        .map(|(a, b)| (a - b).norm().as_f64());
    differences.max_by(f64::total_cmp).unwrap()
}

/// The paper's Ginzburg–Landau problem, with this many points along each axis.
fn ginzburg_landau<R: Real>(shape: &[usize]) -> (Semilinear<R>, State<R>) {
    let int = R::from_int;
    let axes = shape
        .iter()
        .map(|&points| Axis::periodic(int(-100), int(100), points).unwrap());
    let (grid, u) = (Grid::new(axes).unwrap(), Expr::field(0));
    let field = Field::complex(
        grid.laplacian() * Complex::new(int(1), int(1)) + int(1),
        u.abs2() * u * Complex::new(int(-1), int(-2)),
    );
    let system = Semilinear::new(grid, [field]).unwrap();
    let pulse = |x: R| R::ratio(4, 5) * x.cosh().powi(-2);
    let start = system.state(|_, x| {
        x.iter()
            .map(|&x| pulse(x - int(10)) + pulse(x + int(10)))
            .sum::<R>()
    });
    (system, start)
}
