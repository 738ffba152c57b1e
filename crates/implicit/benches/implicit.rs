//! Whole runs of four stiff problems.

#[path = "../tests/problems/mod.rs"]
mod problems;

use criterion::Criterion;
use pseudosym_implicit::{Formulas, Radau, Solver, Steps};

fn main() {
    let mut criterion = Criterion::default().sample_size(10).configure_from_args();
    for problem in problems::all() {
        let system = Formulas::real(&problem.rates).unwrap();
        criterion.bench_function(problem.name, |bencher| {
            bencher.iter(|| {
                let (method, steps) = (Radau::new(system.clone()), Steps::adaptive(0.0, 1e-9));
                let mut solver =
                    Solver::with_integrator(method, steps, 0.0, problem.start.clone()).unwrap();
                solver.advance_to(problem.end).unwrap();
                assert!((solver.state()[0] / problem.reference[0] - 1.0).abs() < 1e-9);
            })
        });
    }
    criterion.final_summary();
}
