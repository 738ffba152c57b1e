//! What the guards add to the time of each example, and what a verification does.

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

/// The time of a verification over that of the run in memory, for a problem on a line.
fn verification(problem: &Problem) -> Option<f64> {
    let started = Instant::now();
    let mut simulation =
        Some(Simulation::new(problem).unwrap()).filter(|run| run.coordinates().len() == 1)?;
    simulation.advance_to(simulation.end()).unwrap();
    let run = started.elapsed().as_secs_f64();
    simulation.verify().unwrap();
    Some(started.elapsed().as_secs_f64() / run - 1.0)
}

fn main() {
    let show = |name: &str, [steps, run]: [f64; 2]| {
        println!("{name:22} {steps:5.1}% of the steps {run:5.1}% of the run")
    };
    let shares = |[guards, steps, run]: [f64; 3]| [steps, run].map(|time| 100.0 * guards / time);
    let mut all = Vec::new();
    for example in Example::all() {
        let problem = example.text().parse().unwrap();
        // An ODE's steps take less time than its set-up, and the benchmark `odes` times both.
        if Simulation::new(&problem).unwrap().coordinates().is_empty() {
            continue;
        }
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

    let costs = Vec::from_iter(Example::all().iter().filter_map(|example| {
        let cost = rayon::scope(|_| verification(&example.text().parse().unwrap()))?;
        println!(
            "{:22} verifying takes {cost:4.1} times the run",
            example.name()
        );
        Some(cost)
    }));
    let (mean, worst) = (
        costs.iter().sum::<f64>() / costs.len() as f64,
        costs.iter().copied().fold(0.0, f64::max),
    );
    println!("on a line, the mean is {mean:.1} and the worst {worst:.1}");
}
