//! The events of a typed ODE.

use std::f64::consts::PI;
use std::ops::ControlFlow;

use pseudosym_simulation::{Occurrence, Simulation};

use crate::{distance, simulation, solved};

const SPRING: &str = r#"
    fields.x = { initial = 1, initial_rate = 0, equation = "dt(dt(x)) = -x" }
    time = { end = 10, tolerance = 1e-12 }
"#;

/// It lands at t = 1, 2, 2.5, 2.75, …
const BALL: &str = r#"
    fields.h = { initial = 1, initial_rate = 0, equation = "dt(dt(h)) = -2" }
    events.bounce = { zero = "h", set = { "dt(h)" = "-dt(h)/2" }, stop = 4 }
    time = { end = 5, tolerance = 1e-12 }
"#;

fn occurrences(text: &str, changes: &[&str]) -> (Simulation, Vec<Occurrence>) {
    let (mut run, mut all) = (simulation(text, changes), Vec::new());
    let mut keep = |run: &Simulation| {
        all.extend(run.occurrences());
        ControlFlow::Continue(())
    };
    run.finish(&mut keep).unwrap();
    (run, all)
}

fn assert_times(found: &[Occurrence], exact: &[f64], allowed: f64) {
    let times = Vec::from_iter(found.iter().map(|one| one.time.hi()));
    let is_right = times
        .iter()
        .zip(exact)
        .all(|(a, b)| (a - b).abs() < allowed);
    assert!(is_right && times.len() == exact.len(), "{times:?}");
}

#[test]
fn each_family_finds_the_zeros_in_their_direction_and_recording_changes_nothing() {
    for steps in [
        "time.method=taylor",
        "time.method=adams",
        "time.method=radau",
        "time.step=0.1",
    ] {
        for (direction, quarters) in [
            ("either", &[1.0, 3.0, 5.0][..]),
            ("rising", &[3.0]),
            ("falling", &[1.0, 5.0]),
        ] {
            let event = format!("events.zero={{ zero = 'x', direction = '{direction}' }}");
            let (run, found) = occurrences(SPRING, &[steps, &event]);
            assert_times(
                &found,
                &Vec::from_iter(quarters.iter().map(|n| n * PI / 2.0)),
                1e-10,
            );
            assert_eq!(distance(&run, &solved(SPRING, &[steps])), 0.0, "{steps}");
        }
    }
}

#[test]
fn close_zeros_within_one_step_are_all_found() {
    let gap = 0.999_999f64.acos();
    let (_, found) = occurrences(SPRING, &["events.graze.zero='x = -0.999999'"]);
    assert_times(
        &found,
        &[PI - gap, PI + gap, 3.0 * PI - gap, 3.0 * PI + gap],
        1e-9,
    );
    for rate in (3..200).map(f64::from) {
        let (_, found) = occurrences(SPRING, &[&format!("events.fast.zero='cos({rate}*t)'")]);
        let zeros = (0..).map(|n| (f64::from(n) + 0.5) * PI / rate);
        assert_times(
            &found,
            &Vec::from_iter(zeros.take_while(|&t| t < 10.0)),
            1e-12,
        );
    }
    let (_, found) = occurrences(SPRING, &["events.jump.zero='(x > 0) - 0.5'"]);
    assert_times(&found, &[0.5 * PI, 1.5 * PI, 2.5 * PI], 1e-10);
}

#[test]
fn a_bounce_changes_the_state_and_a_count_ends_the_run() {
    for changes in [
        &[][..],
        &["time.step=0.07"],
        &["time.method=adams"],
        &["time.precision=dd"],
    ] {
        let (run, found) = occurrences(BALL, changes);
        assert_times(&found, &[1.0, 2.0, 2.5, 2.75], 1e-10);
        assert!((found[1].fields[1].re.hi() + 1.0).abs() < 1e-10);
        assert!(run.is_finished() && run.time() == found[3].time.hi());
    }
}

#[test]
fn bounces_that_accumulate_are_named() {
    let mut run = simulation(BALL, &["events.bounce.stop=false"]);
    let message = run.advance_to(5.0).unwrap_err().to_string();
    assert!(
        message.contains("t = 3") && message.contains("`bounce` comes ever faster"),
        "{message}"
    );
}
