//! Runs that are told their digits, and choose the rest.

use std::io::Cursor;

use pseudosym_simulation::{Error, FindingKind, Simulation};

use crate::faults::kinds;
use crate::known::{PROBLEMS, error};
use crate::{distance, monitor, problem, refusal, simulation, solved};

const BURGERS: &str = include_str!("fixtures/exact/burgers.toml");
const LORENZ: &str = r#"
    fields.a = { initial = 1, equation = "10*(b - a)" }
    fields.b = { initial = 1, equation = "a*(28 - c) - b" }
    fields.c = { initial = 1, equation = "a*b - 8/3*c" }
    time.end = 200
"#;

fn assert_each_has(digits: i32) {
    let mut wrong = Vec::new();
    for (name, text) in PROBLEMS {
        let outcome = Simulation::new(&problem(text, &[&format!("digits = {digits}")]))
            .and_then(|mut run| run.advance_to(run.end()).map(|()| run));
        let found = outcome.map(|run| {
            (
                error(&run, text),
                run.accuracy().map(|own| own.digits() as i32),
                run.findings().to_vec(),
                run.chosen(),
            )
        });
        if !matches!(&found, Ok((error, claimed, findings, _)) if *error <= 0.1f64.powi(digits) && *claimed >= Some(digits) && findings.is_empty())
        {
            wrong.push(format!("{name}: {found:?}"));
        }
    }
    assert!(wrong.is_empty(), "{}", wrong.join("\n"));
}

#[test]
fn twenty_problems_have_4_digits() {
    assert_each_has(4);
}

#[test]
fn twenty_problems_have_9_digits() {
    assert_each_has(9);
}

#[test]
fn twenty_problems_have_13_digits() {
    assert_each_has(13);
}

#[test]
fn twenty_problems_have_22_digits() {
    assert_each_has(22);
}

#[test]
fn spectra_are_read_in_every_digit_so_that_22_take_few_points() {
    for text in [BURGERS, include_str!("fixtures/exact/fisher.toml")] {
        let points = simulation(text, &["digits = 22"]).coordinates()[0].len();
        assert!(points <= 192, "{points}\n{text}");
    }
}

#[test]
fn a_source_between_the_first_points_is_found() {
    let text = r#"
        domain.x.range = [0, "2*pi"]
        fields.u = { initial = "abs(sin(x))^3", equation = "lap(u) + exp(-((x - 1)/0.01)^2)" }
        monitors.heat = "integral(u)"
        time.end = 1"#;
    let exact = 8.0 / 3.0 + 0.01 * std::f64::consts::PI.sqrt();
    assert!((monitor(&solved(text, &[]), "heat") / exact - 1.0).abs() < 1e-6);
}

#[test]
fn an_equation_is_not_ill_posed_for_lack_of_points() {
    let text = r#"
        domain.x.range = [0, "32*pi"]
        fields.u = { initial = "cos(x/16)*(1 + sin(x/16))", equation = "-u*dx(u) - lap(u) - lap(lap(u))" }
        time.end = 600"#;
    assert_eq!(kinds(&solved(text, &[])), [FindingKind::TooFewDigits]);
    let message = refusal(text, &["fields.u.equation = '-lap(u)'"]);
    assert!(message.contains("ill-posed"), "{message}");
}

#[test]
fn the_default_is_six_and_what_is_given_is_kept_to() {
    assert!(error(&solved(BURGERS, &[]), BURGERS) < 1e-6);
    let run = solved(
        BURGERS,
        &[
            "digits = 8",
            "domain.x.points = 90",
            "time.precision = 'dd'",
        ],
    );
    assert_eq!((run.coordinates()[0].len(), run.axes().1), (90, 2));
    assert!(error(&run, BURGERS) < 1e-8);
    assert!(!run.chosen().unwrap().contains("points"));
}

#[test]
fn what_was_chosen_gives_the_same_run_when_pasted_or_restored() {
    let mut run = simulation(BURGERS, &["digits = 9"]);
    run.step().unwrap();
    let mut checkpoint = Vec::new();
    run.save(&mut checkpoint).unwrap();
    let mut restored =
        Simulation::restore(&problem(BURGERS, &["digits = 9"]), Cursor::new(checkpoint)).unwrap();
    for own in [&mut run, &mut restored] {
        own.advance_to(2.0).unwrap();
    }
    let pasted = solved(
        &format!("digits = 9\n{BURGERS}{}", run.chosen().unwrap()),
        &[],
    );
    assert_eq!(
        [distance(&run, &restored), distance(&run, &pasted)],
        [0.0; 2]
    );
    assert_eq!(restored.chosen(), run.chosen());
}

/// The error with which a run ends, after it has kept its result.
fn shortfall(text: &str, changes: &[&str]) -> String {
    let mut run = simulation(text, changes);
    let error = run.advance_to(run.end()).unwrap_err();
    assert!(
        matches!(error, Error::Inaccurate { .. }) && run.is_finished(),
        "{error}"
    );
    error.to_string()
}

#[test]
fn chaos_is_a_note_unless_digits_were_asked_for() {
    assert_eq!(kinds(&solved(LORENZ, &[])), [FindingKind::TooFewDigits]);
    let message = shortfall(LORENZ, &["digits = 6"]);
    assert!(
        message.contains("hold until t = ") && message.contains("chaos"),
        "{message}"
    );
    // Over a shorter time, more precision makes up for it.
    let run = solved(LORENZ, &["digits = 6", "time.end = 40"]);
    let reference = solved(
        LORENZ,
        &["time = { end = 40, tolerance = 1e-30, precision = 'dd' }"],
    );
    assert!(distance(&run, &reference) < 1e-5);
}

#[test]
fn other_limits_are_named() {
    let corner = r#"
        domain.x.range = [0, "2*pi"]
        fields.u = { initial = "abs(sin(x))", equation = "-dx(u)" }
        time.end = 1"#;
    for (text, change, cause) in [
        (corner, "time.end = 1", "a corner"),
        (BURGERS, "domain.x.points = 24", "the points that are given"),
        (BURGERS, "time.tolerance = 1e-5", "the steps that are given"),
    ] {
        let message = shortfall(text, &["digits = 12", change]);
        assert!(
            message.contains("of its 12 digits") && message.contains(cause),
            "{message}"
        );
    }
}

#[test]
fn what_cannot_be_asked_is_refused() {
    for (change, cause) in [
        ("digits = 40", "from 1 to 28"),
        ("digits = 2.5", "whole number"),
        (
            "fields.u.initial = 'noise(1)'",
            "another field on each grid",
        ),
    ] {
        let message = refusal(BURGERS, &[change]);
        assert!(message.contains(cause), "{message}");
    }
}
