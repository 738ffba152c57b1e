//! Whole runs of small and of wide systems, alone and in a batch.

use std::hint::black_box;
use std::ops::ControlFlow;

use criterion::Criterion;
use pseudosym_taylor::{Batch, DoubleDouble, Expr, Ode, Real, Solver, Steps, Taylor};

const MEMBERS: usize = 64;

/// A name, the rates, the start and the end.
type Problem<R> = (&'static str, Vec<Expr<R>>, Vec<R>, i64);

fn problems<R: Real>() -> [Problem<R>; 3] {
    let (number, [x, y, z, w]) = (R::from_int, [0, 1, 2, 3].map(Expr::<R>::field));
    let lorenz = vec![
        (&y - &x) * number(10),
        &x * (-&z + number(28)) - &y,
        &x * &y - &z * R::ratio(8, 3),
    ];
    let pull = (x.powi(2) + y.powi(2)).pow(R::ratio(-3, 2));
    let masses = 32;
    let position = |index: usize| {
        if (1..=masses).contains(&index) {
            Expr::field(index - 1)
        } else {
            R::zero().into()
        }
    };
    let tension = |index: usize| {
        let stretch = position(index + 1) - position(index);
        stretch.powi(2) * R::ratio(1, 4) + stretch
    };
    let chain = (masses..2 * masses)
        .map(Expr::field)
        .chain((0..masses).map(|index| tension(index + 1) - tension(index)));
    let bow = (0..2 * masses).map(|index| {
        if index < masses {
            (R::ratio(index as i64 + 1, 33) * R::PI()).sin()
        } else {
            R::zero()
        }
    });
    [
        ("Lorenz", lorenz, vec![R::one(); 3], 20),
        (
            "Kepler",
            vec![z, w, -x * &pull, -y * &pull],
            vec![R::ratio(2, 5), R::zero(), R::zero(), number(2)],
            200,
        ),
        ("chain", chain.collect(), bow.collect(), 1000),
    ]
}

fn solving<R: Real>(criterion: &mut Criterion, tolerance: f64) {
    for (name, rates, start, end) in problems::<R>() {
        let (ode, end) = (Ode::real(&rates).unwrap(), R::from_int(end));
        let mut group = criterion.benchmark_group(format!("taylor {name} {}", R::NAME));
        group.sample_size(10).bench_function("one run", |bencher| {
            bencher.iter(|| {
                let steps = Steps::adaptive(0.0, tolerance);
                let mut solver =
                    Solver::with_integrator(Taylor::new(&ode), steps, R::zero(), start.clone())
                        .unwrap();
                solver.advance_to(end).unwrap();
                solver.state()[0]
            })
        });
        group.bench_function(format!("{MEMBERS} runs in a batch"), |bencher| {
            let report = |_, _, state: &[R]| _ = black_box(state);
            let starts = start.repeat(MEMBERS);
            bencher.iter(|| {
                Batch::new(&ode, 0.0, tolerance).solve(
                    &starts,
                    &[R::zero(), end],
                    report,
                    |_, _, _| ControlFlow::Continue(()),
                )
            })
        });
    }
}

fn main() {
    let mut criterion = Criterion::default().configure_from_args();
    solving::<f64>(&mut criterion, 1e-9);
    solving::<DoubleDouble>(&mut criterion, 1e-24);
    criterion.final_summary();
}
