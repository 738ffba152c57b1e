//! What each fast path gains over the general route, on a run of the kind that it serves.

use pseudosym_num::fast_path::FastPath;
use pseudosym_simulation::{Problem, Simulation};

const ROUNDS: usize = 7;
const PAPER: &str = "time.method=complex4-r3 time.step=0.002 time.end=0.1 time.referee=false";

/// The seconds of the steps, on one thread.
fn seconds(problem: &Problem) -> f64 {
    let mut simulation = Simulation::new(problem).unwrap();
    simulation.advance_to(simulation.end()).unwrap();
    simulation.seconds()
}

fn main() {
    (rayon::ThreadPoolBuilder::new()
        .num_threads(1)
        .use_current_thread())
    .build_global()
    .unwrap();
    for (path, name, settings) in [
        (
            FastPath::Increment,
            "ginzburg-landau",
            format!("{PAPER} time.precision=dd"),
        ),
        (FastPath::FourStep, "burgers", String::new()),
        (FastPath::FourStep, "schroedinger", String::new()),
        (FastPath::Columns, "allen-cahn", String::new()),
        (FastPath::Columns, "vorticity", String::new()),
        (FastPath::SingleField, "korteweg-de-vries", String::new()),
        (FastPath::SingleField, "vorticity", String::new()),
    ] {
        let file = Problem::read(format!(
            "{}/problems/{name}.toml",
            env!("CARGO_MANIFEST_DIR")
        ))
        .unwrap();
        let problem = settings
            .split_whitespace()
            .try_fold(file, Problem::set)
            .unwrap();
        let mut ratios =
            [(); ROUNDS].map(|()| path.closed(|| seconds(&problem)) / seconds(&problem));
        ratios.sort_by(f64::total_cmp);
        println!(
            "{path:?} on {name}: the general route takes {:.2} times as long",
            ratios[ROUNDS / 2]
        );
    }
}
