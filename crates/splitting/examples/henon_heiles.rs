//! Hénon and Heiles's problem: a Poincaré section, and one force for both precisions.

use std::ops::ControlFlow;

use pseudosym_splitting::ndarray::{ArrayView1, ArrayViewMut1};
use pseudosym_splitting::{
    DoubleDouble, Error, Force, Method, Real, Scalar, Separable, Solver, Steps,
};

struct HenonHeiles;

impl<R: Real> Force<R> for HenonHeiles {
    fn force<S: Scalar<Real = R>>(&self, _t: S, q: ArrayView1<S>, mut force: ArrayViewMut1<S>) {
        let (x, y) = (q[0], q[1]);
        force[0] = -x - x * y * R::from_int(2);
        force[1] = -y - x * x + y * y;
    }
}

fn energy<R: Real>(state: ArrayView1<R>) -> R {
    let (x, y) = (state[0], state[1]);
    let squares: R = state.iter().map(|&value| value * value).sum();
    squares * R::ratio(1, 2) + x * x * y - y * y * y * R::ratio(1, 3)
}

/// Prints (y, p_y) at the first five upward crossings of x = 0, and returns the energy error.
fn section<R: Real>(method: &Method, step: R) -> Result<f64, Error> {
    let system = Separable::new(2, HenonHeiles);
    let start = [0, 1, 4, 1].map(|tenths| R::ratio(tenths, 10));
    let mut solver = Solver::new(&system, method, Steps::fixed(step), &start)?;
    let (mut before, mut crossings) = (start.map(R::as_f64), 0);
    solver.advance_observed(R::from_int(1000), |solver| {
        let now = [0, 1, 2, 3].map(|index| solver.state()[index].as_f64());
        if before[0] < 0.0 && now[0] >= 0.0 {
            // Linear interpolation is enough for a picture.
            let share = before[0] / (before[0] - now[0]);
            let [y, py] = [1, 3].map(|index| before[index] + share * (now[index] - before[index]));
            println!("  y = {y:7.4}, p_y = {py:7.4}");
            crossings += 1;
        }
        before = now;
        if crossings < 5 {
            ControlFlow::Continue(())
        } else {
            ControlFlow::Break(())
        }
    })?;
    let error = (energy(solver.state()) - energy(ArrayView1::from(&start))).as_f64();
    println!("{method} in {}: the energy is off by {error:.1e}", R::NAME);
    Ok(error.abs())
}

pub(crate) fn main() -> Result<(), Error> {
    let single = section(&Method::blanes_moan_rkn6(), 0.05)?;
    let double = section(&Method::sofroniou_spaletta10(), DoubleDouble::ratio(1, 100))?;
    assert!(single < 1e-14 && double < 1e-26);
    Ok(())
}
