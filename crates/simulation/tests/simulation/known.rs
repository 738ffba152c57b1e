//! Twenty problems whose initial data are the exact solution, at whatever time they start. The benchmark `digits` shares them.

use pseudosym_simulation::{Complex, DoubleDouble, Problem, Simulation};

macro_rules! problems {
    ($($name:literal),*) => {
        [$(($name, include_str!(concat!("fixtures/exact/", $name, ".toml")))),*]
    };
}

/// The name and the text of each.
pub(crate) const PROBLEMS: [(&str, &str); 20] = problems!(
    "advection",
    "burgers",
    "soliton",
    "korteweg-de-vries",
    "oscillator",
    "vortices",
    "neumann",
    "dirichlet",
    "fisher",
    "half-space",
    "disc",
    "layers",
    "porous-medium",
    "channel",
    "box",
    "logistic",
    "kepler",
    "separatrix",
    "airy",
    "stiff"
);

fn largest(values: impl IntoIterator<Item = Complex<DoubleDouble>>) -> f64 {
    values
        .into_iter()
        .fold(0.0, |most, z| z.re.hi().hypot(z.im.hi()).max(most))
}

/// The largest relative error of a field, at the end of a `run` of this problem.
pub(crate) fn error(run: &Simulation, text: &str) -> f64 {
    let time = format!(
        "time = {{ start = {}, end = {}, tolerance = 1e-6, precision = 'dd' }}",
        run.end(),
        run.end() + 0.01
    );
    let axes = run.coordinates();
    let points = ["x", "y", "z"]
        .iter()
        .zip(&axes)
        .map(|(name, axis)| format!("domain.{name}.points = {}", axis.len()));
    let later = points
        .chain([time])
        .fold(text.parse().unwrap(), |problem: Problem, key| {
            problem.set(&key).unwrap()
        });
    let exact = Simulation::new(&later).unwrap();
    let share = |(name, _)| {
        let [found, exact] = [run, &exact].map(|own| own.precise_field(name).unwrap());
        largest(&found - &exact) / largest(exact)
    };
    run.fields().map(share).fold(0.0, f64::max)
}
