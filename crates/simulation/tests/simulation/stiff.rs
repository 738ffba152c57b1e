//! Stiff ODEs, with no method named.

use std::io::Cursor;

use pseudosym_simulation::{Simulation, Sweep};

use crate::{distance, monitor, problem, refusal, simulation, solved};

/// The monitor is 1 by Hairer and Wanner's value.
const ROBERTSON: &str = r#"
    fields.a = { initial = 1, equation = "-0.04*a + 1e4*b*c" }
    fields.b = { initial = 0, equation = "0.04*a - 1e4*b*c - 3e7*b^2" }
    fields.c = { initial = 0, equation = "3e7*b^2" }
    monitors.ratio = "a/2.083340149701255e-8"
    time = { end = 1e11, tolerance = 1e-9 }
"#;

/// u = 2 + cos t, whatever k is.
const DRAWN: &str = r#"
    parameters.k = 1e9
    fields.u = { initial = 3, equation = "k*((2 + cos(t))^2 - u^2) - sin(t)" }
    monitors.error = "abs(u - 2 - cos(t))"
    time = { end = 10, tolerance = 1e-10 }
"#;

#[test]
fn a_stiff_run_changes_its_family_and_is_verified() {
    for changes in [
        &[][..],
        &["fields.c.equation='3e7*b*abs(b)'"],
        &["time.precision=dd"],
        &["time.method=radau"],
    ] {
        let run = solved(ROBERTSON, changes);
        assert_eq!(
            (run.method(), run.shortened_from(), run.findings()),
            ("radau", None, &[][..])
        );
        let (error, digits) = (monitor(&run, "ratio") - 1.0, run.verify().unwrap().digits());
        assert!(
            error.abs() < 1e-9 && digits >= 8,
            "{changes:?}: {error:e}, {digits}"
        );
        assert!(run.counts().steps < 50_000, "{:?}", run.counts());
    }
}

#[test]
fn stiffness_may_come_late_and_a_long_run_without_it_stays_explicit() {
    let late = solved(
        DRAWN,
        &["fields.u.equation='exp(4*t - 10)*((2 + cos(t))^2 - u^2) - sin(t)'"],
    );
    let long = solved(DRAWN, &["parameters.k=0.1", "time.end=30000"]);
    assert_eq!([late.method(), long.method()], ["radau", "taylor"]);
    assert!(monitor(&late, "error") < 1e-10 && monitor(&long, "error") < 1e-10);
    let precise = solved(DRAWN, &["time.precision=dd", "time.tolerance=1e-27"]);
    assert!(monitor(&precise, "error") < 1e-27);
}

/// An explicit method hovers at the edge of its stability here, although from a fresh start it would come to rest.
#[test]
fn a_stiff_field_that_has_settled_after_a_switch_is_handed_over() {
    let text = r#"
        fields.a = { initial = 0, equation = "1e9*((t > 1) - a)" }
        fields.b = { initial = 0, equation = "a" }
        monitors.error = "b - 9 + 1e-9"
        time = { end = 10, tolerance = 1e-9 }
    "#;
    assert!(monitor(&solved(text, &[]), "error").abs() < 1e-11);
}

#[test]
fn a_pulse_and_an_event_are_found_among_long_steps() {
    let pulse = "fields.w={ initial = 1, equation = 'exp(-((t - 1)/1e-3)^2)' }";
    for rate in ["parameters.k=1e9", "parameters.k=1e14"] {
        let run = solved(
            DRAWN,
            &[rate, pulse, "events.half={ zero = 'u = 2', stop = 3 }"],
        );
        let pi = std::f64::consts::PI;
        assert!((run.time() - 2.5 * pi).abs() < 1e-9, "{}", run.time());
        assert!((run.field("w").unwrap()[[]].re - 1.0 - 1e-3 * pi.sqrt()).abs() < 1e-10);
    }
}

#[test]
fn a_checkpoint_before_or_after_the_change_gives_the_same_bits() {
    for steps in [100, 20_000] {
        let (mut first, mut bytes) = (simulation(ROBERTSON, &[]), Vec::new());
        while first.counts().steps < steps && first.time() < 1e6 {
            first.step().unwrap();
        }
        assert_eq!(first.method() == "radau", steps > 100);
        first.save(&mut bytes).unwrap();
        let mut second = Simulation::restore(&problem(ROBERTSON, &[]), Cursor::new(bytes)).unwrap();
        second.advance_to(1e11).unwrap();
        assert_eq!(distance(&second, &solved(ROBERTSON, &[])), 0.0);
    }
}

#[test]
fn a_stiff_member_of_a_sweep_leaves_its_lane() {
    let all = Sweep::new(&problem(DRAWN, &["sweep.k=[1, 1e9, 2]"]))
        .run()
        .unwrap();
    assert_eq!(all.in_lanes(), 2);
    assert!(
        all.members()
            .iter()
            .all(|member| member.monitors[1].re.hi() < 1e-10)
    );
}

#[test]
fn a_named_order_holds_and_a_wrong_one_is_refused() {
    let [coarse, fine] = ["time.step=0.2", "time.step=0.1"].map(|step| {
        monitor(
            &solved(DRAWN, &["parameters.k=0.1", "time.method=radau5", step]),
            "error",
        )
    });
    assert_eq!((coarse / fine).log2().round(), 5.0);
    assert!(refusal(DRAWN, &["time.method=radau6"]).contains("has the order 6"));
}
