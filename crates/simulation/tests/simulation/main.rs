//! A simulation in memory, as its users meet it.

mod bad_equations;
mod choice;
mod comm;
mod conditions;
mod digits;
mod events;
mod exact;
mod faults;
mod functions;
mod in_memory;
mod jumps;
mod known;
mod layers;
mod monitors;
mod norm;
mod odes;
mod off_grid;
mod orders;
mod outputs;
mod own_methods;
mod paced;
mod planted;
mod poles;
mod random_equations;
mod random_runs;
mod random_tables;
mod ranks;
mod standard_problems;
mod stiff;
mod stiff_pdes;
mod sweeps;
mod text_files;
mod time;
mod toy_basis;
mod toy_family;
mod toy_guard;
mod traps;
mod until;
mod verification;
mod walls;

use pseudosym_simulation::{Problem, Simulation};

/// Two fields, one of them complex, with forcing.
const COUPLED: &str = r#"
    domain.x = { range = [0, "2*pi"], points = 24 }
    fields.v = { initial = "1 + cos(x)/10", equation = "lap(v) + abs2(u) - v^2 + sin(t)/10" }
    fields.u = { initial = "exp(i*x)/2", equation = "(1 + i/10)*lap(u) + u*v" }
    time = { end = 1, step = 0.05 }
    output.every = 0.25
"#;

fn problem(text: &str, changes: &[&str]) -> Problem {
    let set = |problem: Problem, change: &&str| problem.set(change).unwrap();
    changes.iter().fold(text.parse().unwrap(), set)
}

fn simulation(text: &str, changes: &[&str]) -> Simulation {
    Simulation::new(&problem(text, changes)).unwrap_or_else(|error| panic!("{error}"))
}

fn solved(text: &str, changes: &[&str]) -> Simulation {
    let mut simulation = simulation(text, changes);
    let outcome = simulation.advance_to(simulation.end());
    outcome.unwrap_or_else(|error| panic!("{error}\n{text}\n{changes:?}"));
    simulation
}

/// The largest difference between two runs, in any field.
fn distance(a: &Simulation, b: &Simulation) -> f64 {
    let differences = a
        .fields()
        .flat_map(|(name, _)| &a.precise_field(name).unwrap() - &b.precise_field(name).unwrap());
    differences
        .map(|z| z.re.hi().hypot(z.im.hi()))
        .max_by(f64::total_cmp)
        .unwrap()
}

/// The present value of a monitor, to 16 digits.
fn monitor(simulation: &Simulation, name: &str) -> f64 {
    let index = simulation.monitors().position(|monitor| monitor.0 == name);
    simulation.measure()[index.unwrap()].re.hi()
}

/// The message, with its pointer, by which a problem is refused.
fn refusal(text: &str, changes: &[&str]) -> String {
    Simulation::new(&problem(text, changes))
        .unwrap_err()
        .to_string()
}
