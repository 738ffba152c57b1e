//! The time loop lands on its targets, stops when told, and resumes bit for bit.

use std::ops::ControlFlow;

use proptest::prelude::*;
use pseudosym_core::ndarray::ArrayViewMut1;
use pseudosym_core::{
    Bookmark, DoubleDouble as Dd, Error, FlowError, Method, Real, Scalar, Solver, Split, Steps,
    Structure, output_times,
};

use crate::quadratic::Quadratic;
use crate::seeded;

/// x′ = 1 and y′ = t, which Strang's method solves exactly with any steps.
struct Clock;

impl Split for Clock {
    type Real = f64;

    fn structure(&self) -> Structure {
        Structure::split(2, 2)
    }

    fn flow<S: Scalar>(
        &self,
        part: usize,
        t: S,
        dt: S,
        mut x: ArrayViewMut1<S>,
    ) -> Result<(), FlowError> {
        x[part] += if part == 0 { dt } else { dt * t };
        Ok(())
    }
}

/// The time before the first step, and after each.
fn times<V: Scalar>(solver: &mut Solver<V>, target: V::Real) -> Result<Vec<V::Real>, Error> {
    let mut times = vec![solver.time()];
    solver.advance_observed(target, |solver| {
        times.push(solver.time());
        ControlFlow::<()>::Continue(())
    })?;
    Ok(times)
}

#[test]
fn a_tenth_divides_one_in_ten_steps() -> Result<(), Error> {
    fn counts<R: Real>(step: R) -> Result<[u64; 3], Error> {
        let problem = Quadratic::<R>::two_parts();
        let mut solver = Solver::new(
            &problem,
            &Method::yoshida6(),
            Steps::fixed(step),
            &problem.start(),
        )?;
        solver.advance_to(R::one())?;
        assert_eq!(solver.time(), R::one());
        let counts = solver.counts();
        Ok([counts.steps, counts.rejections, counts.flows])
    }
    assert_eq!(counts(0.1)?, [10, 0, 150]);
    assert_eq!(counts(Dd::ratio(1, 10))?, [10, 0, 150]);
    assert_eq!(counts(Dd::from(0.1))?, [10, 0, 150]);
    assert_eq!(counts(Dd::from(1.0 / 3.0))?, [3, 0, 45]);
    assert_eq!(counts(7.0)?, [1, 0, 15]);
    Ok(())
}

fn direction() -> impl Strategy<Value = f64> {
    prop_oneof![Just(1.0), Just(-1.0)]
}

proptest! {
    #![proptest_config(seeded(2000))]

    #[test]
    fn decimal_steps_that_fit_are_taken_as_given(
        start in -100_000..100_000i32, step in 1..500i32, each in 1..8i32, outputs in 1..30i32, sign in direction(),
    ) {
        let decimal = |thousandths: i32| sign * f64::from(thousandths) / 1000.0;
        let end = decimal(start + step * each * outputs);
        let builder = Solver::builder(&Clock, &Method::strang(), Steps::fixed(decimal(step)));
        let mut solver = builder.start_time(decimal(start)).build(&[0.0, 0.0])?;
        let targets = output_times(decimal(start), end, decimal(step * each))?;
        prop_assert_eq!(targets.len(), outputs as usize);
        for target in targets {
            solver.advance_to(target)?;
            prop_assert_eq!(solver.time(), target);
        }
        prop_assert_eq!((solver.time(), solver.counts().steps), (end, (each * outputs) as u64));
    }

    #[test]
    fn any_way_is_covered_with_no_sliver(
        start in -50.0..50.0f64, span in 0.01..20.0f64, step in 0.01..3.0f64, sign in direction(), adaptive: bool,
    ) {
        let steps = if adaptive { Steps::adaptive(1e-6, 1e-6).max_step(step) } else { Steps::fixed(sign * step) };
        let end: f64 = start + sign * span;
        let mut solver = Solver::builder(&Clock, &Method::strang(), steps).start_time(start).build(&[0.0, 0.0])?;
        let times = times(&mut solver, end)?;
        let lengths: Vec<f64> = times.windows(2).map(|pair| sign * (pair[1] - pair[0])).collect();
        prop_assert_eq!(times.last(), Some(&end));
        prop_assert!(lengths.iter().all(|&length| length > 0.0 && length <= step + 1e-13));
        prop_assert!(lengths.windows(2).all(|pair| pair[1] > 0.49 * pair[0]), "{lengths:?}");
        prop_assert!(adaptive || lengths.len() == (span / step).ceil() as usize);
        prop_assert!((solver.state()[0] - (end - start)).abs() < 1e-11);
        prop_assert!((solver.state()[1] - (end * end - start * start) / 2.0).abs() < 1e-9);
    }

    #[test]
    fn outputs_end_exactly_at_the_end(start in -50.0..50.0f64, span in 0.01..20.0f64, every in 0.05..30.0f64) {
        let times: Vec<f64> = output_times(start, start + span, every)?.collect();
        prop_assert_eq!(times.last(), Some(&(start + span)));
        prop_assert_eq!(times.len(), (span / every).ceil() as usize);
        prop_assert!(times.is_sorted_by(|a, b| a < b));
    }
}

proptest! {
    #![proptest_config(seeded(48))]

    #[test]
    fn a_stopped_run_resumes_bit_for_bit(stop in 1..8u64, adaptive: bool, name in "strang-r2|yoshida6") {
        let (problem, method) = (Quadratic::<f64>::two_parts().time_dependent(), Method::named(&name)?);
        let steps = if adaptive { Steps::adaptive(1e-10, 1e-10) } else { Steps::fixed(0.13) };
        let mut unbroken = Solver::new(&problem, &method, steps, &problem.start())?;
        unbroken.advance_to(2.0)?;

        let mut stopped = Solver::new(&problem, &method, steps, &problem.start())?;
        let when = stopped.advance_observed(2.0, |solver| {
            if solver.counts().steps == stop { ControlFlow::Break(solver.time()) } else { ControlFlow::Continue(()) }
        })?;
        prop_assert_eq!(when, Some(stopped.time()));
        let bookmark = Bookmark::from_bytes(&stopped.bookmark().to_bytes())?;
        let resumed = Solver::builder(&problem, &method, steps).resume(bookmark).build(stopped.state())?;
        for mut solver in [stopped, resumed] {
            solver.advance_to(2.0)?;
            prop_assert_eq!((solver.state(), solver.counts()), (unbroken.state(), unbroken.counts()));
        }
    }
}
