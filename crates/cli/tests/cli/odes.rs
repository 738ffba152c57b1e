//! The files of an ODE and of a sweep.

use pseudosym_simulation::{Example, Run, Sweep};

use crate::resume::{one_step, resume};
use crate::{assert_same_results, problem, read_table, run};

const SPRING: &str = r#"
    hamiltonian = "(p^2 + x^2)/2"
    fields = { x = { initial = 1, momentum = "p" }, p = { initial = 0 } }
    events.turn = { zero = "p", direction = "rising" }
    time = { end = 10, tolerance = 1e-12 }
    output.every = 0.5
"#;

#[test]
fn an_ode_writes_its_trajectory_its_events_and_its_pictures() {
    let (folder, _) = run(&problem(SPRING, &[]));
    let table = |name| read_table(&folder.path().join(name));
    let (header, rows) = table("final.csv");
    assert_eq!((&*header, rows.len()), ("x,p", 1));
    let (header, rows) = table("trajectory.csv");
    assert_eq!((&*header, rows.len()), ("t,x,p", 21));
    assert!(
        rows.iter()
            .all(|row| (row[1].hi() - row[0].hi().cos()).abs() < 1e-12)
    );
    let (header, rows) = table("event-turn.csv");
    assert_eq!((&*header, rows.len()), ("t,x,p,energy", 2));
    assert!((rows[1][0].hi() - 3.0 * std::f64::consts::PI).abs() < 1e-12);
    for picture in [
        "fields.png",
        "phase.png",
        "energy-error.png",
        "event-turn.png",
    ] {
        assert!(folder.path().join(picture).exists(), "{picture}");
    }
}

#[test]
fn an_interrupted_ode_ends_bit_for_bit_as_an_unbroken_one() {
    let ball = Example::all()
        .iter()
        .find(|example| example.name() == "bouncing-ball")
        .unwrap()
        .text();
    for (text, changes) in [
        (SPRING, &[][..]),
        (SPRING, &["time.precision=dd"]),
        (SPRING, &["time.step=0.5"]),
        (ball, &["output.every=0.3"]),
    ] {
        let (problem, folder) = (problem(text, changes), tempfile::tempdir().unwrap());
        one_step(Run::new(&problem), &folder);
        (0..12).for_each(|_| one_step(Run::new(&problem).resume(true), &folder));
        resume(&problem, &folder).unwrap();
        assert_same_results(run(&problem).0.path(), folder.path());
    }
}

#[test]
fn a_sweep_writes_a_row_for_each_member_and_keeps_earlier_results() {
    let (problem, folder) = (
        problem(SPRING, &["sweep.x=[1, 2, 3]"]),
        tempfile::tempdir().unwrap(),
    );
    Sweep::new(&problem).write_to(&folder).unwrap();
    let lines = |name| {
        std::fs::read_to_string(folder.path().join(name))
            .unwrap()
            .lines()
            .count()
    };
    assert_eq!(
        ["sweep.csv", "sweep-snapshots.csv", "event-turn.csv"].map(lines),
        [4, 64, 7]
    );
    assert!(Sweep::new(&problem).write_to(&folder).is_err());
    Sweep::new(&problem)
        .overwrite(true)
        .write_to(&folder)
        .unwrap();
}
