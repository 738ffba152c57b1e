//! What the guards add to the time of each example, and whether any example warns.

use std::time::Instant;

use pseudosym_simulation::{Example, Problem, Simulation};

const ROUNDS: usize = 3;

fn main() {
    let mut all = Vec::new();
    for example in Example::all() {
        let problem: Problem = example.text().parse().unwrap();
        // All that is not a step counts against the guards, the set-up too.
        let round = |_| {
            let started = Instant::now();
            let mut simulation = Simulation::new(&problem).unwrap();
            simulation.advance_to(simulation.end()).unwrap();
            assert_eq!(simulation.findings(), [], "{}", example.name());
            [
                started.elapsed().as_secs_f64() - simulation.seconds(),
                simulation.seconds(),
            ]
        };
        let rounds = rayon::scope(|_| (0..ROUNDS).map(round).collect::<Vec<_>>());
        let [guards, steps] = [0, 1].map(|part| {
            rounds
                .iter()
                .map(|round| round[part])
                .fold(f64::INFINITY, f64::min)
        });
        println!(
            "{:22} {guards:.4} s / {steps:.4} s = {:.1}%",
            example.name(),
            100.0 * guards / steps
        );
        all.push([guards, steps]);
    }
    let shares = || all.iter().map(|[guards, steps]| 100.0 * guards / steps);
    let [guards, steps] = [0, 1].map(|part| all.iter().map(|both| both[part]).sum::<f64>());
    let (mean, worst) = (
        shares().sum::<f64>() / all.len() as f64,
        shares().fold(0.0, f64::max),
    );
    println!(
        "in all {:.1}%, mean {mean:.1}%, worst {worst:.1}%",
        100.0 * guards / steps
    );
}
