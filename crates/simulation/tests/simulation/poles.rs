//! Poles at an end, limits there, and norms with a weight.

use crate::walls::assert_exact;
use crate::{monitor, refusal, solved};

/// The radial function of hydrogen, times the radius.
const HYDROGEN: &str = r#"
    domain.x = { range = [0, 70], points = 64, boundary = "walls" }
    parameters.l = 0
    definitions.V = "l*(l + 1)/(2*x^2) - 1/x"
    fields.u = { initial = "x^(l + 1)*exp(-0.8*x)", equation = "lap(u)/2 - V*u", walls.x = ["u = 0", "u = 0"], norm = 1 }
    monitors.energy = "integral(dx(u)^2/2 + V*u^2)"
    time = { end = 400, tolerance = 1e-10 }
"#;

const TRAP: &str = r#"
    domain.x = { range = [0, 8], points = 48, boundary = "walls" }
    definitions.H = "-dx(x^2*dx(u))/x^2/2 + x^2*u/2"
    fields.u = { initial = "exp(-x^2)", equation = "-H", walls.x = ["dx(u) = 0", "u = 0"], norm = { value = 1, weight = "4*pi*x^2" } }
    monitors = { energy = "integral(4*pi*x^2*u*H)", centre = "at(u, 0)", local = "at(H/u, 0)", most = "maximum(H)" }
    time = { end = 14, tolerance = 1e-11 }
"#;

#[test]
fn hydrogen_has_its_levels() {
    for (l, energy) in [(0, -0.5), (1, -0.125)] {
        let run = solved(HYDROGEN, &[&format!("parameters.l={l}")]);
        assert!(
            (monitor(&run, "energy") - energy).abs() < 1e-9 && run.findings().is_empty(),
            "{l}: {}",
            monitor(&run, "energy")
        );
    }
}

#[test]
fn a_field_may_vanish_at_the_centre_of_a_disc() {
    let text = r#"
        domain.x = { range = [0, 1], points = 32, boundary = "walls" }
        definitions.exact = "x^2*exp(-x^2/(4*(t + 0.1)))/(t + 0.1)^3/100"
        fields.u = { initial = "exact", equation = "dx(x*dx(u))/x - 4*u/x^2", walls.x = ["u = 0", "u = exact"] }
        time = { end = 0.2, tolerance = 1e-12 }
    "#;
    assert_exact(text, &[]);
    assert_exact(
        text,
        &[
            "fields.u.equation=lap(u) + dx(u)/x - 4*u/x^2",
            "time.method=radau",
        ],
    );
}

/// The overtone is that of a ball, times the radius. Its first zero is the first root of tan x = x.
#[test]
fn a_wave_with_a_double_pole_takes_few_steps() {
    let text = r#"
        domain.x = { range = [0, 4.493409457909064], points = 64, boundary = "walls" }
        definitions.shape = "where(x == 0, 0, sin(x)/x - cos(x))"
        time = { end = 5, tolerance = 1e-9 }
        monitors.error = "maximum(abs(u - shape*cos(t)))"
        fields.u = { initial = "shape", initial_rate = 0, equation = "dt(dt(u)) = lap(u) - 2*u/x^2", walls.x = ["u = 0", "u = 0"] }
    "#;
    let run = solved(text, &[]);
    assert!(
        monitor(&run, "error") < 1e-8 && run.counts().steps < 200,
        "{} {:?}",
        monitor(&run, "error"),
        run.counts()
    );
}

#[test]
fn a_norm_takes_a_weight_and_a_monitor_takes_a_limit() {
    let (run, centre) = (solved(TRAP, &[]), std::f64::consts::PI.powf(-0.75));
    for (name, exact) in [
        ("energy", 1.5),
        ("centre", centre),
        ("local", 1.5),
        ("most", 1.5 * centre),
    ] {
        assert!(
            (monitor(&run, name) - exact).abs() < 1e-7,
            "{name}: {}",
            monitor(&run, name)
        );
    }
    for name in ["integral(u/x)", "at(u/x, 0)", "maximum(u/x^2)"] {
        assert!(
            !monitor(
                &solved(TRAP, &[&format!("monitors.none={name}"), "time.end=0.1"]),
                "none"
            )
            .is_finite(),
            "{name}"
        );
    }
}

/// The lower state of the matrix [[0, −2], [−2, 3]] is (2, 1)/√5.
#[test]
fn fields_share_a_norm() {
    let text = r#"
        domain.x = { range = [-8, 8], points = 48 }
        fields.u = { initial = "exp(-x^2)", equation = "lap(u)/2 - x^2*u/2 + 2*v", norm = { value = 5, with = "v" } }
        fields.v = { initial = 0, equation = "lap(v)/2 - x^2*v/2 + 2*u - 3*v" }
        monitors = { first = "integral(u^2)", second = "integral(v^2)" }
        time = { end = 12, tolerance = 1e-10 }
    "#;
    let run = solved(text, &[]);
    assert!(
        (monitor(&run, "first") - 4.0).abs() < 1e-8 && (monitor(&run, "second") - 1.0).abs() < 1e-8
    );
    for (change, words) in [
        ("fields.v.norm=1", "already has a norm"),
        ("fields.u.norm.with=['w']", "no field `w`"),
        ("fields.u.norm.weight=x", "not negative"),
        ("fields.u.norm.weight=1 + t", "at all times"),
        ("fields.u.norm={ weight = 1 }", "value"),
    ] {
        assert!(
            refusal(text, &[change]).contains(words),
            "{}",
            refusal(text, &[change])
        );
    }
}
