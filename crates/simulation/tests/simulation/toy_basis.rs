//! A basis that is added from outside: Lobatto's points ξ, moved to x = (ξ + ξ²)/2.

use pseudosym_pde::basis::{Lobatto, Nodal, Patches};
use pseudosym_pde::ndarray::{Array1, Axis};
use pseudosym_pde::{DoubleDouble as Dd, Float, Real};
use pseudosym_simulation::{Problem, Simulation};

#[derive(Debug)]
struct Stretched;

/// dx/dξ at each point.
fn slopes(count: usize) -> Array1<Dd> {
    Array1::from(Lobatto.points(count)).mapv(|xi| xi + 0.5.into())
}

impl Nodal for Stretched {
    fn word(&self) -> &'static str {
        "stretched"
    }

    fn points(&self, count: usize) -> Vec<Dd> {
        Vec::from_iter(
            Lobatto
                .points(count)
                .iter()
                .map(|&xi| (xi + xi * xi) * 0.5.into()),
        )
    }

    fn quadrature(&self, count: usize) -> Vec<Dd> {
        (Array1::from(Lobatto.quadrature(count)) * slopes(count)).to_vec()
    }

    fn derivative(&self, count: usize) -> Patches {
        (Lobatto.derivative(count).to_dense() / slopes(count).insert_axis(Axis(1))).into()
    }

    fn interpolation(&self, count: usize, to: &[Dd]) -> Patches {
        let xi = |&x: &Dd| (x + x + Dd::ratio(1, 4)).sqrt() - 0.5.into();
        Lobatto.interpolation(count, &Vec::from_iter(to.iter().map(xi)))
    }

    fn coefficients(&self, count: usize) -> Patches {
        Lobatto.coefficients(count)
    }

    fn finest_mode(&self, count: usize) -> Vec<Dd> {
        Lobatto.finest_mode(count)
    }
}

#[test]
fn a_problem_can_name_it_and_is_solved_and_verified_to_full_accuracy() {
    // u = x + e^(−t)·sin(x) solves it.
    let text = r#"
        domain.x = { range = [0, 2], points = 28, boundary = "stretched" }
        domain.y = { range = [0, 1], points = 4 }
        time = { end = 1, tolerance = 1e-12 }
        monitors = { total = "integral(u)", inside = "at(u, 0.7, 0.5)" }
        [fields.u]
        initial = "x + sin(x)"
        equation = "lap(u) + dx(u) - 1 - exp(-t)*cos(x)"
        walls.x = ["u = 0", "dx(u) = 1 + exp(-t)*cos(2)"]"#;
    let problem = text.parse::<Problem>().unwrap().with_basis(&Stretched);
    let mut run = Simulation::new(&problem).unwrap();
    run.advance_to(1.0).unwrap();
    let (x, exact) = (&run.coordinates()[0], |x: f64| x + x.sin() / 1f64.exp());
    assert!(x[13] + x[14] < 1.6, "the points crowd to the left");
    for (x, u) in x.iter().zip(run.field("u").unwrap().outer_iter()) {
        assert!((u[0].re - exact(*x)).abs() < 1e-11, "{x}");
    }
    let expected = [2.0 + (1.0 - 2f64.cos()) / 1f64.exp(), exact(0.7)];
    for (found, expected) in run.measure().iter().zip(expected) {
        assert!((found.re.hi() - expected).abs() < 1e-11);
    }
    assert!(run.findings().is_empty() && run.verify().unwrap().digits() >= 10);
}
