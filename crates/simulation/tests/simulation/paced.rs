//! A linear part whose coefficient varies in time alone.

use crate::walls::{assert_exact, error};
use crate::{distance, solved};

/// A soliton whose clock is the integral of the dispersion `p`.
const FIBRE: &str = r#"
    domain.x = { range = [-32, 32], points = 512 }
    definitions = { p = "exp(-t/4)", clock = "4*(1 - exp(-t/4))" }
    fields.u = { initial = "sech(x)*exp(i*clock/2)", equation = "i*p*lap(u)/2 + i*p*abs2(u)*u" }
    time = { end = 4, tolerance = 1e-11 }
"#;

/// Its finest modes decay 10⁴ times as fast as the solution.
const HEAT: &str = r#"
    domain.x = { range = [0, "2*pi"], points = 256 }
    definitions.exact = "exp(-(2*t + sin(t)))*cos(x) + sin(t)*sin(2*x)"
    fields.u = { initial = "exact", equation = "(2 + cos(t))*(lap(u) - lap(exact)) + dt(exact) + exact^3 - u^3" }
    time = { end = 2, tolerance = 1e-12 }
"#;

#[test]
fn an_exponential_method_takes_it_in_few_steps() {
    for (text, most) in [(FIBRE, 600), (HEAT, 600)] {
        let (run, error) = (solved(text, &[]), error(text, &[]));
        assert!(
            run.method() == "adams" && run.counts().steps < most && error < 1e-9,
            "{} {:?} {error:e}",
            run.method(),
            run.counts()
        );
    }
    assert_exact(HEAT, &["time.method=krogstad4"]);
    assert!(
        error(
            HEAT,
            &[
                "domain.x.points=32",
                "time.precision=dd",
                "time.tolerance=1e-25"
            ]
        ) < 1e-23
    );
}

#[test]
fn it_may_jump_and_may_change_its_sign() {
    let jump = [
        "definitions.p=where(t < 1, 1, 1/t)",
        "definitions.clock=where(t < 1, t, 1 + log(max(t, 1)))",
    ];
    let swing = [
        "definitions.p=cos(t)",
        "definitions.clock=sin(t)",
        "domain.x.points=384",
    ];
    for changes in [&jump[..], &swing] {
        let error = error(FIBRE, changes);
        assert!(error < 1e-7, "{changes:?}: {error:e}");
    }
}

#[test]
fn a_stop_within_a_step_is_at_the_right_time() {
    let stopped = solved(HEAT, &["time.until='at(u, pi/4) > 0.9'"]);
    let time = stopped.time();
    let value = (-2.0 * time - time.sin()).exp() * 0.5f64.sqrt() + time.sin();
    assert!(time > 0.5 && (value - 0.9).abs() < 1e-9, "{time}");
    assert!(distance(&stopped, &solved(HEAT, &[&format!("time.end={time}")])) < 1e-10);
}
