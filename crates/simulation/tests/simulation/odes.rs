//! Typed ODEs, Hamiltonians, and equations of higher order in time.

use std::fs;
use std::path::Path;

use pseudosym_simulation::{Check, DoubleDouble, Error, Simulation};

use crate::{distance, monitor, problem, refusal, simulation, solved};

const TODA: &str = r#"
    hamiltonian = "(p1^2 + p2^2 + p3^2)/2 + exp(q1 - q2) + exp(q2 - q3) + exp(q3 - q1) - 3"
    fields.q1 = { initial = 0, momentum = "p1" }
    fields.q2 = { initial = 0, momentum = "p2" }
    fields.q3 = { initial = 0, momentum = "p3" }
    fields.p1.initial = -1
    fields.p2.initial = 0.25
    fields.p3.initial = 0.75
    time = { end = 2, tolerance = 1e-13 }
"#;

const KEPLER: &str = r#"
    hamiltonian = "(p1^2 + p2^2)/2 - 1/sqrt(q1^2 + q2^2)"
    fields.q1 = { initial = 1, momentum = "p1" }
    fields.q2 = { initial = 0, momentum = "p2" }
    fields.p1.initial = 0
    fields.p2.initial = 1
    time = { end = 2, tolerance = 1e-12 }
"#;

const DAMPED: &str = r#"
    fields.u = { initial = 1, initial_rate = -0.1, equation = "dt(dt(u)) + 0.2*dt(u) + 1.01*u = 0" }
    monitors.error = "abs(u - exp(-t/10)*cos(t)) + abs(dt(u) + exp(-t/10)*(cos(t)/10 + sin(t)))"
    time = { end = 5, tolerance = 1e-12 }
"#;

fn value(run: &Simulation, name: &str) -> f64 {
    run.field(name).unwrap()[[]].re
}

fn checked(text: &str, changes: &[&str]) -> String {
    Check::new(&problem(text, changes)).unwrap().to_string()
}

/// The references are heyoka's, in 200 bits.
#[test]
fn the_problems_of_the_race_meet_their_references() {
    for (folder, count) in [("ode", 7), ("ode/more", 5)] {
        let folder = Path::new(env!("CARGO_MANIFEST_DIR"))
            .join("../../benches/problems")
            .join(folder);
        let read = |name: &str| fs::read_to_string(folder.join(name)).unwrap();
        let references: serde_json::Map<_, _> =
            serde_json::from_str(&read("reference.json")).unwrap();
        assert_eq!(references.len(), count);
        for (name, exact) in references {
            for (changes, allowed) in [
                (&["time.tolerance=1e-12"][..], 1e-9),
                (&["time.tolerance=1e-27", "time.precision=dd"], 1e-24),
            ] {
                let run = solved(&read(&format!("{name}.toml")), changes);
                assert_eq!((run.method(), run.findings()), ("taylor", &[][..]));
                for (field, _) in run.fields() {
                    let exact: DoubleDouble = exact[field].as_str().unwrap().parse().unwrap();
                    let error = (run.precise_field(field).unwrap()[[]].re - exact).hi();
                    assert!(error.abs() <= allowed, "{name}, {field}: {error:e}");
                }
            }
        }
    }
}

fn toda(method: &str, step: f64, more: &[&str]) -> Simulation {
    let own = [format!("time.method={method}"), format!("time.step={step}")];
    simulation(
        TODA,
        &[&[&*own[0], &own[1], "time.referee=false"], more].concat(),
    )
}

#[test]
fn the_recursion_raises_the_order_on_a_typed_toda_lattice() {
    let exact = solved(TODA, &[]);
    for (method, order) in [("strang", 2.0), ("strang-r1", 4.0), ("strang-r2", 6.0)] {
        let [coarse, fine] = [0.1, 0.05].map(|step| {
            let mut run = toda(method, step, &[]);
            run.advance_to(2.0).unwrap();
            distance(&run, &exact)
        });
        let found = (coarse / fine).log2();
        assert!((found - order).abs() < 0.1, "{method}: {found}");
    }
}

/// The change of the energy's mean from one half of a run to the next. A smooth window takes out its oscillation.
fn drift(method: &str, step: f64) -> f64 {
    let (mut run, half) = (toda(method, step, &["time.end=1000"]), 2000);
    let first = monitor(&run, "energy");
    let mut mean = |before: u32| {
        let terms = (1..=half).map(|index| {
            run.advance_to(f64::from(before + index) / 4.0).unwrap();
            let weight = (std::f64::consts::PI * f64::from(index) / f64::from(half))
                .sin()
                .powi(8);
            weight * (monitor(&run, "energy") - first)
        });
        terms.sum::<f64>() / f64::from(half) * 128.0 / 35.0
    };
    -mean(0) + mean(half)
}

#[test]
fn its_energy_is_kept_by_strang_and_drifts_as_the_seventh_power_under_the_recursion() {
    // Strang's oscillates by about τ², and its mean stays within a hundred-thousandth of that.
    assert!(drift("strang", 0.125).abs() < 1e-5 * 0.125 * 0.125);
    for method in ["strang-r1", "strang-r2"] {
        let [coarse, fine] = [0.125, 0.0625].map(|step| drift(method, step));
        let power = (coarse / fine).log2();
        assert!((power - 7.0).abs() < 0.2, "{method}: {coarse:e}, {fine:e}");
    }
}

#[test]
fn fixed_steps_on_a_hamiltonian_are_symplectic() {
    let joined = r#"
        hamiltonian = "(q^2 + 1)*(p^2 + 1)/2"
        fields = { q = { initial = -1, momentum = "p" }, p = { initial = 0 } }
        time = { end = 2, tolerance = 1e-12 }
    "#;
    for (text, method, part) in [
        (KEPLER, "bce-rkn8", "the kick"),
        (joined, "kahan-li8", "implicit midpoint"),
    ] {
        let run = solved(text, &["time.step=0.05"]);
        assert_eq!(run.method(), method);
        assert!(distance(&run, &solved(text, &[])) < 1e-10);
        assert!(checked(text, &["time.step=0.05"]).contains(part));
    }
    let report = checked(KEPLER, &[]);
    assert!(
        report.contains("dt(p1) = -1/sqrt(q1^2 + q2^2)^3*q1"),
        "{report}"
    );
}

#[test]
fn parts_are_found_or_listed() {
    let text = r#"
        fields.u = { initial = 2, equation = "u*(1.1 - v)" }
        fields.v = { initial = 1, equation = "v*(u - 1)" }
        time = { end = 2, tolerance = 1e-13 }
    "#;
    let listed = r#"time.parts=[{ u = "1.1*u", v = "-v" }, { u = "-u*v", v = "u*v" }]"#;
    let energies = r#"time.parts=["(p1^2 + p2^2)/2", "-1/sqrt(q1^2 + q2^2)"]"#;
    for (text, parts) in [
        (text, &[][..]),
        (text, &[listed]),
        (text, &[r#"time.parts=[["v"], ["u"]]"#]),
        (KEPLER, &[energies]),
    ] {
        let [coarse, fine] = ["time.step=0.05", "time.step=0.025"].map(|step| {
            let run = solved(text, &[&[step, "time.method=strang-r1"], parts].concat());
            distance(&run, &solved(text, &[]))
        });
        assert!(
            ((coarse / fine).log2() - 4.0).abs() < 0.1,
            "{parts:?}: {coarse:e}, {fine:e}"
        );
    }
    assert!(checked(text, &["time.method=strang"]).contains("linear, in closed form"));
    let message = refusal(text, &[&listed.replace("1.1", "1.2")]);
    assert!(
        message.contains("do not add up to the equation of `u`"),
        "{message}"
    );
}

#[test]
fn an_equation_may_be_written_as_people_do() {
    let coupled = r#"
        fields.a = { initial = 1, initial_rate = 0, equation = "2*dt(dt(a)) + cos(t)*dt(dt(b)) = -2*a - b*cos(t)" }
        fields.b = { initial = 0, initial_rate = 1, equation = "dt(exp(t)*dt(b)) - dt(dt(a)) = exp(t)*(a - b) + a" }
        monitors.error = "abs(a - cos(t)) + abs(b - sin(t))"
        time = { end = 2, tolerance = 1e-12 }
    "#;
    let wave = r#"
        domain.x = { range = [0, 1], points = 24, boundary = "walls" }
        fields.u = { initial = "sin(pi*x)", initial_rate = 0, equation = "dt(dt(u)) = lap(u)", walls.x = ["u = 0", "u = 0"] }
        monitors.error = "maximum(abs(u - sin(pi*x)*cos(pi*t)))"
        time = { end = 1.3, tolerance = 1e-12 }
    "#;
    let long_wave = r#"
        domain.x = { range = [-60, 60], points = 512 }
        fields.u = { initial = "1.5*sech(x/sqrt(12))^2", equation = "dt(u) + dx(u) + u*dx(u) - lap(dt(u)) = 0" }
        monitors.error = "maximum(abs(u - 1.5*sech((x - 1.5*t)/sqrt(12))^2))"
        time = { end = 2, tolerance = 1e-12 }
    "#;
    for text in [DAMPED, coupled, wave, long_wave] {
        let error = monitor(&solved(text, &[]), "error");
        assert!(error < 1e-10, "{error:e}\n{text}");
    }
    for method in ["taylor", "adams", "bccm6", "kahan-li8"] {
        let run = solved(DAMPED, &[&format!("time.method={method}")]);
        assert!(monitor(&run, "error") < 1e-9, "{method}");
    }
}

/// The mean decays at the rate 1, and each field's distance from it at the rate 2.
#[test]
fn a_thousand_fields_share_their_mean() {
    let names = Vec::from_iter((0..1001).map(|index| format!("u{index}")));
    let field = |(index, name)| {
        format!("fields.{name} = {{ initial = {index}, equation = 'm - 2*{name}' }}\n")
    };
    let fields = String::from_iter(names.iter().enumerate().map(field));
    let text = format!(
        "definitions.m = '({})/1001'\n{fields}time = {{ end = 1, tolerance = 1e-12 }}",
        names.join("+")
    );
    let exact = 500.0 * ((-1f64).exp() + (-2f64).exp());
    assert!((value(&solved(&text, &[]), "u1000") - exact).abs() < 1e-10);
}

#[test]
fn switches_corners_and_removable_singularities_keep_the_accuracy() {
    for (equation, exact) in [
        ("(t > 1)*(t < 1.001)", 0.001),
        ("exp(-((t - 1)/1e-4)^2)", 1e-4 * std::f64::consts::PI.sqrt()),
        ("1 + abs(x - 1)", (2.0 - 2f64.ln()).exp()),
        ("sin(t - 1)/(t - 1)", 1.892_166_140_734_366),
    ] {
        let text = format!(
            "fields.x = {{ initial = 0, equation = '{equation}' }}\ntime = {{ end = 2, tolerance = 1e-11 }}"
        );
        let error = value(&solved(&text, &[]), "x") / exact - 1.0;
        assert!(error.abs() < 1e-8, "{equation}: {error:e}");
    }
}

/// A fall from rest at the distance 1 takes π/√8.
#[test]
fn a_collision_is_named_with_its_time() {
    for steps in ["time.tolerance=1e-10", "time.step=0.01"] {
        let error = simulation(KEPLER, &["fields.p2.initial=0", steps])
            .advance_to(2.0)
            .unwrap_err();
        let fall = std::f64::consts::PI / 8f64.sqrt();
        assert!(
            matches!(&error, Error::Collision { time, .. } if (time - fall).abs() < 1e-5),
            "{error}"
        );
        assert!(
            error
                .to_string()
                .contains("`sqrt(q1^2 + q2^2)` falls to zero"),
            "{error}"
        );
    }
}

#[test]
fn a_verification_gives_the_error_of_a_long_step() {
    let run = solved(KEPLER, &["time.method=strang", "time.step=0.01"]);
    let (error, digits) = (
        distance(&run, &solved(KEPLER, &[])),
        run.verify().unwrap().digits(),
    );
    assert!(
        (1e-5..1e-4).contains(&error) && (3..=4).contains(&digits),
        "{error:e}, {digits}"
    );
}

#[test]
fn a_fault_is_pointed_at() {
    for (text, change, cause) in [
        (
            KEPLER,
            "fields.q2.momentum='r'",
            "the momentum `r` is not a field",
        ),
        (
            KEPLER,
            "fields.q2.momentum='p1'",
            "`p1` is already the momentum of `q1`",
        ),
        (
            KEPLER,
            "fields.p1.equation='-q1'",
            "the Hamiltonian already gives the equation of `p1`",
        ),
        (KEPLER, "hamiltonian='i*p1*q1'", "a Hamiltonian is real"),
        (
            DAMPED,
            "fields.u.equation='dt(dt(u))^2 = u'",
            "not linear in the highest time derivative",
        ),
        (DAMPED, "fields.u.equation='0*dt(dt(u)) = u'", "drops out"),
        (
            DAMPED,
            "fields.u.equation='dt(dt(u)) = lap(u)'",
            "`lap` needs a domain",
        ),
        (DAMPED, "fields.u.initial='sin(x)'", "unknown name `x`"),
    ] {
        let message = refusal(text, &[change]);
        assert!(
            message.contains(cause) && message.contains('^'),
            "{message}"
        );
    }
}
