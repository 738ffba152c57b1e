//! How the time changes with the threads and with the grid.

use pseudosym_benches::Problem;
use pseudosym_pde::{DoubleDouble, Real};
use rayon::ThreadPoolBuilder;

use crate::timing::{compare, run, run_alone};

fn speed_up<R: Real>(method: &str, shape: &[usize], steps: i64) {
    let (problem, end) = (Problem::<R>::ginzburg_landau(shape), R::ratio(steps, 20));
    let pool = ThreadPoolBuilder::new().num_threads(2).build().unwrap();
    compare(
        &format!("{method} on {shape:?} in {}: one thread / two", R::NAME),
        || run_alone(&problem, method, steps, end),
        || pool.install(|| run(&problem, method, steps, end)),
    );
}

pub(crate) fn report_threads() {
    for points in [32, 128, 512, 2048] {
        speed_up::<DoubleDouble>("strang-r2", &[points], 200);
        speed_up::<f64>("strang-r2", &[points], 200);
    }
    for points in [512, 4096, 16384, 1 << 18] {
        speed_up::<f64>("bccm6", &[points], 4 + (1 << 17) / points as i64);
    }
    for points in [32, 64, 128, 512] {
        speed_up::<f64>("bccm6", &[points; 2], 4 + 4096 / points as i64);
    }
    speed_up::<f64>("bccm6", &[64; 3], 4);
}

pub(crate) fn report_sizes() {
    for exponent in (8..=22).step_by(2) {
        let problem = Problem::<f64>::ginzburg_landau(&[1 << exponent]);
        let mut solver = problem.solver("bccm6", 0.05);
        solver.advance_to(0.05).unwrap();
        let mut step =
            || crate::timing::seconds(|| solver.advance_to(solver.time() + 0.05).unwrap());
        let fastest = (0..3 + (1 << 17 >> exponent))
            .map(|_| step())
            .fold(f64::INFINITY, f64::min);
        let share = fastest / f64::from(exponent << exponent);
        println!(
            "  2^{exponent:<2} points: a step of bccm6 takes {:.1} ns × N log₂ N",
            1e9 * share
        );
    }
}
