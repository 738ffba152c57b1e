//! One step of `bccm6` on grids of each dimension.

use criterion::Criterion;
use pseudosym_benches::Problem;
use pseudosym_pde::{DoubleDouble, Real};

fn steps<R: Real>(criterion: &mut Criterion) {
    let shapes: [&[usize]; 5] = [&[512], &[500], &[16384], &[128, 128], &[32, 32, 32]];
    let problems = shapes.map(|shape| {
        (
            format!("Ginzburg–Landau {shape:?}"),
            Problem::ginzburg_landau(shape),
        )
    });
    let gray_scott = ("Gray–Scott [128, 128]".into(), Problem::gray_scott(128));
    let (step, mut group) = (R::ratio(1, 16), criterion.benchmark_group(R::NAME));
    group.sample_size(20);
    for (name, problem) in problems.into_iter().chain([gray_scott]) {
        let mut solver = problem.solver("bccm6", step);
        group.bench_function(name, |b| {
            b.iter(|| solver.advance_to(solver.time() + step).unwrap())
        });
    }
}

fn main() {
    let mut criterion = Criterion::default().configure_from_args();
    steps::<f64>(&mut criterion);
    steps::<DoubleDouble>(&mut criterion);
    criterion.final_summary();
}
