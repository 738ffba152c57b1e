//! What the guards add to the time of each example, and whether any example warns.

use std::time::Instant;

use pseudosym_simulation::{Example, Problem, Run, Simulation};

const ROUNDS: usize = 2;

/// The seconds of the guards, of the steps, and of the rest of a whole run with its files.
fn round(problem: &Problem) -> [f64; 3] {
    let started = Instant::now();
    let mut simulation = Simulation::new(problem).unwrap();
    simulation.advance_to(simulation.end()).unwrap();
    // All that is not a step counts against the guards, the set-up too.
    let guards = started.elapsed().as_secs_f64() - simulation.seconds();
    assert_eq!(simulation.findings(), []);

    let (folder, started) = (tempfile::tempdir().unwrap(), Instant::now());
    Run::new(problem).write_to(&folder).unwrap();
    [
        guards,
        simulation.seconds(),
        started.elapsed().as_secs_f64() - guards,
    ]
}

fn main() {
    let show = |name: &str, [steps, run]: [f64; 2]| {
        println!("{name:22} {steps:5.1}% of the steps {run:5.1}% of the run")
    };
    let shares = |[guards, steps, run]: [f64; 3]| [steps, run].map(|time| 100.0 * guards / time);
    let mut all = Vec::new();
    for example in Example::all() {
        let problem = example.text().parse().unwrap();
        let rounds = rayon::scope(|_| [(); ROUNDS].map(|()| round(&problem)));
        let best = [0, 1, 2].map(|part| {
            rounds
                .iter()
                .map(|round| round[part])
                .fold(f64::INFINITY, f64::min)
        });
        show(example.name(), shares(best));
        all.push(best);
    }
    let column = |part: usize| all.iter().map(move |&times| shares(times)[part]);
    show(
        "in all",
        shares([0, 1, 2].map(|part| all.iter().map(|times| times[part]).sum())),
    );
    show(
        "mean",
        [0, 1].map(|part| column(part).sum::<f64>() / all.len() as f64),
    );
    show("worst", [0, 1].map(|part| column(part).fold(0.0, f64::max)));
}
