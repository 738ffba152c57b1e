//! Jumps along an axis of waves, and long lines between walls.

use std::f64::consts::PI;

use crate::walls::error;
use crate::{monitor, solved};

#[test]
fn a_block_has_its_mass_and_its_modes_on_any_grid() {
    let text = r#"
        domain.x = { range = [0, "2*pi"], points = 32 }
        fields.u = { initial = "(x > 1)*(x < 2.3)", equation = "lap(u)" }
        monitors = { mass = "integral(u)", probe = "at(u, 2)" }
        time = { end = 0.5, tolerance = 1e-12 }"#;
    let mode = |k: f64| ((k * 0.3).sin() + k.sin()) / (PI * k) * (-k * k / 2.0).exp();
    let exact = 1.3 / (2.0 * PI) + (1..30).map(|k| mode(k.into())).sum::<f64>();
    for points in [32, 45, 100] {
        let points = format!("domain.x.points = {points}");
        let run = solved(text, &[&points]);
        assert!((monitor(&run, "probe") - exact).abs() < 1e-11, "{points}");
        for run in [
            run,
            solved(text, &[&points, "domain.x.boundary = 'neumann'"]),
        ] {
            assert!((monitor(&run, "mass") - 1.3).abs() < 1e-12, "{points}");
        }
    }
}

/// The reference is the packet's spectrum, weighted with the exact transmission of each wave.
#[test]
fn a_square_barrier_has_its_strength() {
    let text = r#"
        domain.x = { range = [-100, 100], points = 2048 }
        definitions.V = "where(abs(x) < 0.5, 4, 0)"
        fields.p = { initial = "exp(-(x + 30)^2/100 + 2*i*x)/(50*pi)^0.25", equation = "i*lap(p)/2 - i*V*p" }
        monitors.q = "integral(abs2(p)*(x > 0))"
        time = { end = 35, tolerance = 1e-6 }"#;
    let passed = |k: f64| {
        let (decay, weight) = (
            (8.0 - k * k).sqrt(),
            (50.0 / PI).sqrt() * (-50.0 * (k - 2.0).powi(2)).exp(),
        );
        weight / (1.0 + (4.0 * decay.sinh() / (k * decay)).powi(2))
    };
    let exact: f64 = (130..270)
        .map(|k| passed(f64::from(k) / 100.0) / 100.0)
        .sum();
    let found = monitor(&solved(text, &[]), "q");
    assert!((found - exact).abs() < 2e-4, "{found} for {exact}");
}

#[test]
fn a_long_line_is_cut_into_small_pieces() {
    let text = r#"
        domain.x = { range = [-200, 200], points = 4096, boundary = "walls" }
        definitions.exact = "(1 + exp(x/sqrt(6) - 5*t/6))^-2"
        fields.u = { initial = "exact", equation = "lap(u) + u - u^2", walls.x = ["u = exact", "u = exact"] }
        time = { end = 2, tolerance = 1e-11 }"#;
    assert!(error(text, &[]) < 1e-9);
}
