//! The state that meets the algebraic equations, and has the same M·x as a given one.
//!
//! That state is the end of an implicit Euler step of no length, which Newton's method finds with a new Jacobian each time.

use pseudosym_num::{Complex, Real};

use crate::System;
use crate::failure::Failure;
use crate::gmres::Goal;
use crate::linearised::Linearised;
use crate::unknowns::Sizes;

/// The shift σ in σM − J that stands for a step of no length. It dwarfs any Jacobian.
const SHIFT: f64 = 1e60;
/// The most iterations. From far away, each one towards the root of a power gains only a constant factor.
const ITERATIONS: usize = 200;
/// A correction is halved at most this often, while the equations have no value where it leads.
const HALVINGS: usize = 60;

pub(crate) fn make_consistent<R: Real>(
    system: &mut impl System<R>,
    linearised: &mut Linearised,
    t: R,
    x: &mut [R],
) -> Result<(), Failure> {
    let (given, mut sizes, epsilon) = (x.to_vec(), Sizes::new(system), R::epsilon().as_f64());
    let (mut rate, mut change) = (given.clone(), vec![Complex::<f64>::ZERO; x.len()]);
    let (mut before, mut culprit) = (f64::INFINITY, system.algebraic()[0]);
    for iteration in 0..ITERATIONS {
        for halving in 0.. {
            system.rate(t, x, &mut rate);
            let Some(&row) = system
                .algebraic()
                .iter()
                .find(|&&row| !rate[row].is_finite())
            else {
                break;
            };
            if iteration == 0 || halving == HALVINGS {
                return Err(Failure::NotFinite(row));
            }
            for (x, change) in x.iter_mut().zip(&mut change) {
                *change /= 2.0;
                *x -= R::from_f64(change.re);
            }
        }
        let mut moved = Vec::from_iter(given.iter().zip(&*x).map(|(&given, &x)| given - x));
        system.mass(&mut moved);
        change
            .iter_mut()
            .zip(moved)
            .for_each(|(change, moved)| *change = (SHIFT * moved.as_f64()).into());
        system
            .algebraic()
            .iter()
            .for_each(|&row| change[row] = rate[row].as_f64().into());
        if change.iter().all(|change| *change == Complex::ZERO) {
            return Ok(());
        }

        linearised.update(system, t, x);
        linearised
            .factor([SHIFT.into()].into_iter())
            .map_err(|_| Failure::Inconsistent(culprit))?;
        let goal = Goal {
            units: &sizes.of_runs,
            gain: 1e-6,
            enough: 0.0,
        };
        let is_solved = linearised.solve(system, 0, &mut change, goal);
        x.iter_mut()
            .zip(&change)
            .for_each(|(x, change)| *x += R::from_f64(change.re));
        sizes.measure(|unknown| x[unknown].as_f64().abs().max(given[unknown].as_f64().abs()));
        let share = |&row: &usize| {
            change[row].re.abs() / sizes.of_runs[row / sizes.run_len].max(f64::MIN_POSITIVE)
        };
        let worst = system
            .algebraic()
            .iter()
            .max_by(|a, b| share(a).total_cmp(&share(b)));
        culprit = *worst.expect("there is an algebraic equation");
        let latest = share(&culprit);
        if !is_solved || !x.iter().all(|x| x.is_finite()) {
            break;
        } else if latest <= 16.0 * epsilon || latest < epsilon.sqrt() && latest > 0.9 * before {
            return Ok(());
        }
        before = latest;
    }
    Err(Failure::Inconsistent(culprit))
}
