//! Planning and the time loop, on a system whose flows cost next to nothing.

use std::hint::black_box;

use criterion::Criterion;
use pseudosym_core::{Method, Solver, Steps};
use pseudosym_splitting::Oscillator;

fn solving(criterion: &mut Criterion) {
    let oscillator = Oscillator::<f64>::default();
    for name in ["strang", "kahan-li8", "strang-r2", "complex4-r4"] {
        let method = Method::named(name).unwrap();
        let plan =
            |steps| Solver::new(&oscillator, black_box(&method), steps, &[2.5, 0.0]).unwrap();
        let mut group = criterion.benchmark_group(name);
        group.bench_function("plan", |b| b.iter(|| plan(Steps::fixed(0.1))));
        for (label, steps) in [
            ("fixed", Steps::fixed(0.1)),
            ("adaptive", Steps::adaptive(1e-8, 1e-8)),
        ] {
            let mut solver = plan(steps);
            group.bench_function(format!("{label} steps over 10"), |b| {
                b.iter(|| solver.advance_to(solver.time() + 10.0).unwrap());
            });
        }
    }
}

fn main() {
    let mut criterion = Criterion::default().configure_from_args();
    solving(&mut criterion);
    criterion.final_summary();
}
