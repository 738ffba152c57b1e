//! A pendulum from its force alone: a hundred swings, with the energy kept to round-off.

use pseudosym_splitting::{Error, Method, Separable, Solver, Steps, output_times};

pub(crate) fn main() -> Result<(), Error> {
    let pendulum = Separable::<f64>::from_fn(1, |_t, q, mut force| force[0] = -q[0].sin());
    let energy = |q: f64, p: f64| p * p / 2.0 - q.cos();

    let method = Method::named("bce-rkn8")?;
    let mut solver = Solver::new(&pendulum, &method, Steps::fixed(0.125), &[2.0, 0.0])?;
    println!("{:>5} {:>10} {:>13}", "t", "angle", "energy error");
    for t in output_times(0.0, 850.0, 85.0)? {
        solver.advance_to(t)?;
        let (q, p) = (solver.state()[0], solver.state()[1]);
        let error = energy(q, p) - energy(2.0, 0.0);
        println!("{t:5} {q:10.6} {error:13.1e}");
        assert!(error.abs() < 1e-12);
    }
    Ok(())
}
