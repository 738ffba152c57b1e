//! The implicit family on a plane: as the grid grows, and against an exponential method.

use pseudosym_simulation::{Problem, Simulation};

use crate::timing::{compare, seconds};

/// Heat conduction with a conductivity that varies fivefold, on `points`² between walls or on a torus.
fn conduction(points: usize, has_walls: bool) -> Problem {
    let (boundary, walls) = match has_walls {
        true => (
            "walls",
            r#", walls.x = ["dx(u) = 0", "u = 0"], walls.y = ["dy(u) = 0", "dy(u) = -t*u^4"]"#,
        ),
        false => ("periodic", ""),
    };
    let axis = format!("{{ range = [0, '2*pi'], points = {points}, boundary = '{boundary}' }}");
    let text = format!(
        "domain = {{ x = {axis}, y = {axis} }}
        fields.u = {{ initial = 'sin(x/2)^4*(1.5 + cos(y)/2)', equation = 'dx((1 + u^2)*dx(u)) + dy((1 + u^2)*dy(u))'{walls} }}
        time = {{ end = 1, tolerance = 1e-6 }}"
    );
    text.parse().unwrap()
}

/// From the problem to the answer, on one thread.
fn whole(problem: &Problem) -> f64 {
    let pool = rayon::ThreadPoolBuilder::new()
        .num_threads(1)
        .build()
        .unwrap();
    pool.install(|| seconds(|| Simulation::new(problem).unwrap().advance_to(1.0).unwrap()))
}

pub(crate) fn report() {
    for (label, has_walls) in [("on a torus", false), ("between walls", true)] {
        let [fine, coarse] = [256, 128].map(|points| conduction(points, has_walls));
        compare(
            &format!("nonlinear diffusion {label}: 256² / 128²"),
            || whole(&fine),
            || whole(&coarse),
        );
    }
    for points in [32, 128] {
        let [adams, radau] = ["adams", "radau"].map(|method| {
            conduction(points, false)
                .with("time.method", method)
                .unwrap()
        });
        compare(
            &format!("nonlinear diffusion on a torus of {points}²: adams / radau"),
            || whole(&adams),
            || whole(&radau),
        );
    }
    let mild = pseudosym_benches::allen_cahn(&[128, 128], "periodic")
        .with("time.end", 1)
        .unwrap();
    let radau = mild.clone().with("time.method", "radau").unwrap();
    compare(
        "Allen–Cahn on 128²: radau / adams",
        || whole(&radau),
        || whole(&mild),
    );
}
