//! From text to a system and its initial state.

use std::hint::black_box;

use criterion::Criterion;
use pseudosym_benches::Problem;
use pseudosym_equation::Formula;
use pseudosym_pde::DoubleDouble;

fn reading(criterion: &mut Criterion) {
    let text = "(1+i*c1)*lap(u) + u - (1-i*c3)*abs2(u)*u";
    criterion.bench_function("parse", |b| {
        b.iter(|| black_box(text).parse::<Formula>().unwrap())
    });
    criterion.bench_function("split and sample 128² in f64", |b| {
        b.iter(|| Problem::<f64>::gray_scott(black_box(128)))
    });
    criterion.bench_function("split and sample 512 in dd", |b| {
        b.iter(|| Problem::<DoubleDouble>::ginzburg_landau(black_box(&[512])))
    });
}

fn main() {
    let mut criterion = Criterion::default().configure_from_args();
    reading(&mut criterion);
    criterion.final_summary();
}
