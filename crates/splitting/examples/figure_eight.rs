//! Three equal masses that chase each other around a figure eight (Chenciner and Montgomery, 2000).

use pseudosym_splitting::{Error, Method, NBody, Solver, Steps};

/// The period and the state are Simó's, to 8 decimals.
const PERIOD: f64 = 6.32591398;

pub(crate) fn main() -> Result<(), Error> {
    let bodies = NBody::new(1.0, [1.0; 3])?;
    let (x, y, u, v) = (0.97000436, -0.24308753, -0.93240737, -0.86473146);
    let start = bodies.state([
        ([x, y, 0.0], [-u / 2.0, -v / 2.0, 0.0]),
        ([-x, -y, 0.0], [-u / 2.0, -v / 2.0, 0.0]),
        ([0.0; 3], [u, v, 0.0]),
    ])?;

    let steps = Steps::fixed(PERIOD / 200.0);
    let mut solver = Solver::new(&bodies, &Method::bce_rkn8(), steps, &start)?;
    for lap in 1..=5 {
        solver.advance_to(f64::from(lap) * PERIOD)?;
        let state = solver.state();
        let gap = (state[0] - x).hypot(state[1] - y);
        let drift = bodies.energy(state)? - bodies.energy(&start)?;
        println!("lap {lap}: {gap:.1e} from the start, energy off by {drift:.1e}");
        assert!(gap < 1e-6 && drift.abs() < 1e-12);
    }
    Ok(())
}
