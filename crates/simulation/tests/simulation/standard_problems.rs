//! The nine problems of `benches/problems`, with those in a plane on 64² points.

use ndarray::CowArray;
use pseudosym_simulation::{Complex, Simulation};

use crate::solved;

/// Indices into `u`, and its real part there.
type Probes = [(usize, f64); 2];

/// The evaluations allowed for an error in `u` of 1e-9 of its largest value, and values from an
/// independent program in C++.
#[rustfmt::skip]
const PROBLEMS: [(&str, Option<u64>, Probes); 9] = [
    ("burgers", Some(330), [(685, 0.485019440391), (638, 0.866894336819)]),
    ("kuramoto-sivashinsky", Some(650), [(128, 0.000000000000), (136, -1.479108148891)]),
    ("korteweg-de-vries", Some(2700), [(358, 2.057213462102), (350, 2.964629848382)]),
    ("cahn-hilliard", Some(1350), [(0, 0.000000000000), (38, 0.977210225471)]),
    ("ginzburg-landau", Some(560), [(215, -0.037275673818), (290, 0.837152182990)]),
    ("schroedinger", Some(860), [(503, 0.674566507111), (512, 0.985452538054)]),
    ("allen-cahn", Some(290), [(3136, -0.066579259865), (1576, 0.998680135787)]),
    ("gray-scott", None, [(1746, 0.630601305531), (2, 0.999998631936)]),
    ("vorticity", None, [(3460, -0.639419221927), (1229, 2.180755048518)]),
];

#[test]
fn the_error_follows_the_tolerance_at_a_known_cost() {
    for (name, allowed, probes) in PROBLEMS {
        let path = format!(
            "{}/../../benches/problems/{name}.toml",
            env!("CARGO_MANIFEST_DIR")
        );
        let text = std::fs::read_to_string(path)
            .unwrap()
            .replace("points = 256", "points = 64");
        let run = |digits: f64| {
            solved(
                &text,
                &[&format!("time.tolerance={:e}", 10f64.powf(-digits))],
            )
        };
        let reference = run(13.0);
        for (index, value) in probes {
            let ours = reference.field("u").unwrap().as_slice().unwrap()[index].re;
            assert!((ours - value).abs() < 1e-9, "{name}: {ours} for {value}");
        }
        let runs: Vec<_> = (4..=12).map(|digits| run(digits.into())).collect();
        let exact = reference.field("u").unwrap();
        let largest = |values: &CowArray<'_, Complex<f64>, _>| {
            values.fold(0f64, |most, z| most.max(z.norm()))
        };
        let error = |run: &Simulation| {
            largest(&(&run.field("u").unwrap() - &exact).into()) / largest(&exact)
        };
        let errors: Vec<_> = runs.iter().map(error).collect();
        assert!(
            errors[..8]
                .windows(3)
                .all(|errors| errors[2] < errors[0] / 3.0),
            "{name}: {errors:?}"
        );

        let after = errors.iter().position(|&error| error < 1e-9).unwrap();
        let share = (errors[after - 1] / 1e-9).ln() / (errors[after - 1] / errors[after]).ln();
        let [fewer, more] = [after - 1, after].map(|at| runs[at].counts().flows as f64);
        let needed = fewer * (more / fewer).powf(share);
        println!("{name}: {needed:.0} evaluations");
        assert!(
            allowed.is_none_or(|allowed| needed <= allowed as f64),
            "{name}: {needed}"
        );
    }
}
