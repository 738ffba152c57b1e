//! The time to an error of 10⁻⁹ on Ginzburg–Landau, against DOP853.

use pseudosym_benches::Problem;
use pseudosym_pde::{Complex, DoubleDouble, Real};

use crate::dop853::Modes;
use crate::timing::{compare, run_alone};

const TARGET: f64 = 1e-9;

fn final_state<R: Real>(problem: &Problem<R>, method: &str, steps: i64) -> Vec<Complex<f64>> {
    let mut solver = problem.solver(method, R::ratio(10, steps));
    solver.advance_to(R::from_int(10)).unwrap();
    solver
        .state()
        .iter()
        .map(|u| Complex::new(u.re.as_f64(), u.im.as_f64()))
        .collect()
}

pub(crate) fn report() {
    for points in [512, 2048] {
        let exact = final_state(
            &Problem::<DoubleDouble>::ginzburg_landau(&[points]),
            "bccm6",
            2000,
        );
        let is_accurate = |field: &[Complex<f64>]| {
            field
                .iter()
                .zip(&exact)
                .all(|(u, exact)| (u - exact).norm() <= TARGET)
        };
        let (problem, modes) = (Problem::ginzburg_landau(&[points]), Modes::new(points));
        let dop853 = |tolerance| modes.solve(problem.start.as_slice().unwrap(), 10.0, tolerance);
        // Each side gets its cheapest setting that meets the target.
        let mut tolerances = (24..64).map(|quarters| 10f64.powf(-f64::from(quarters) / 4.0));
        let tolerance = tolerances
            .find(|&tolerance| is_accurate(&dop853(tolerance).0))
            .unwrap();
        let method = problem.system.default_method(0.05);
        let method = method.name();
        let mut counts = (60..1000).step_by(5);
        let steps = counts
            .find(|&steps| is_accurate(&final_state(&problem, method, steps)))
            .unwrap();
        compare(
            &format!("N = {points}: DOP853 at {tolerance:.1e} / {method}, {steps} steps"),
            || dop853(tolerance).1,
            || run_alone(&problem, method, steps, 10.0),
        );
    }
}
