//! Threads change no bit of a result, and steps allocate nothing.

use std::collections::HashSet;
use std::ops::ControlFlow;
use std::sync::Mutex;

use pseudosym_core::ndarray::ArrayViewMut1;
use pseudosym_core::{Error, FlowError, Method, Scalar, Solver, Split, Stepper, Steps, Structure};

use crate::quadratic::Quadratic;

/// A ring of nonlinear springs, long enough for branches to be worth a thread.
#[derive(Default)]
struct Ring {
    threads: Mutex<HashSet<Option<usize>>>,
}

const MASSES: usize = 1001;

impl Split for Ring {
    type Real = f64;

    fn structure(&self) -> Structure {
        Structure::split(2 * MASSES, 2)
    }

    fn flow<S: Scalar>(
        &self,
        part: usize,
        _: S,
        dt: S,
        mut x: ArrayViewMut1<S>,
    ) -> Result<(), FlowError> {
        self.threads
            .lock()
            .unwrap()
            .insert(rayon::current_thread_index());
        for i in 0..MASSES {
            let (q, p, next) = (x[i], x[MASSES + i], x[(i + 1) % MASSES]);
            if part == 0 {
                x[i] += dt * p;
            } else {
                x[MASSES + i] += dt * (next - q - q * q * q);
            }
        }
        Ok(())
    }
}

#[test]
fn results_are_the_same_on_any_number_of_threads() {
    let start: Vec<f64> = (0..2 * MASSES).map(|i| (i as f64).sin()).collect();
    let mut most_threads = 0;
    for name in ["strang-r2", "strang-t3", "complex4-r2"] {
        let method = Method::named(name).unwrap();
        for steps in [Steps::fixed(0.1), Steps::adaptive(1e-8, 1e-8)] {
            let ring = Ring::default();
            let run = |mut solver: Solver<f64>| {
                solver.advance_to(1.0).unwrap();
                (solver.state().mapv(f64::to_bits), solver.counts())
            };
            let builder = Solver::builder(&ring, &method, steps).single_threaded();
            let expected = run(builder.build(&start).unwrap());
            assert_eq!(*ring.threads.lock().unwrap(), [None].into());
            for threads in [1, 2, 3, 8] {
                let pool = rayon::ThreadPoolBuilder::new()
                    .num_threads(threads)
                    .build()
                    .unwrap();
                let found =
                    pool.install(|| run(Solver::new(&ring, &method, steps, &start).unwrap()));
                assert!(found == expected, "{name} on {threads} threads");
            }
            most_threads = most_threads.max(ring.threads.lock().unwrap().len() - 1);
        }
    }
    assert!(most_threads > 1, "no branch ran on a second thread");
}

#[test]
fn steps_allocate_nothing() -> Result<(), Error> {
    let problem = Quadratic::<f64>::nystrom();
    let mut state = [0.1, 0.1, 0.2, 0.3];
    for name in ["kahan-li8", "strang-r1", "strang-t3", "complex4-r2"] {
        let method = Method::named(name)?;
        for steps in [Steps::fixed(0.1), Steps::adaptive(1e-9, 1e-9)] {
            let mut solver = Solver::new(&problem, &method, steps, &state)?;
            let first = allocation_counter::measure(|| {
                solver.advance_to(1.0).unwrap();
                solver.advance_to(1.05).unwrap();
            });
            let later = allocation_counter::measure(|| {
                solver.advance_to(20.0).unwrap();
                (solver.advance_observed(30.0, |_| ControlFlow::<()>::Continue(()))).unwrap();
            });
            assert!(
                first.count_total > 0 && later.count_total == 0,
                "{name}: {later:?}"
            );
        }
        let mut stepper = Stepper::new(&problem, &method)?;
        stepper.step(0.0, 0.1, &mut state)?;
        let second = allocation_counter::measure(|| stepper.step(0.1, 0.1, &mut state).unwrap());
        assert_eq!(second.count_total, 0, "{name}");
    }
    Ok(())
}
