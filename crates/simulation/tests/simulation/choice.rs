//! The method of a problem that names none, and what holds in either family.

use std::io::Cursor;

use pseudosym_simulation::{Check, Simulation};

use crate::exact::BURGERS;
use crate::{COUPLED, distance, problem, simulation, solved};

#[test]
fn the_family_suits_the_equation() {
    #[rustfmt::skip]
    let cases = [
        ("lap(u) + u - u^3", "time.tolerance=1e-8", "adams", "not stiff"),
        ("lap(u) + u - u^3", "time.step=0.1", "bccm6", "pointwise"),
        ("lap(u) - u*dx(u)", "time.tolerance=1e-8", "adams", "not pointwise"),
        ("lap(u) - u*dx(u)", "time.step=0.1", "krogstad4", "not pointwise"),
        ("lap(u) - abs(u)", "time.tolerance=1e-8", "adams", "not analytic"),
    ];
    for (rate, steps, method, reason) in cases {
        let check = Check::new(&problem(
            BURGERS,
            &[&format!("fields.u.equation={rate}"), steps],
        ))
        .unwrap();
        assert!(
            check.method() == method && check.to_string().contains(reason),
            "{check}"
        );
    }
}

#[test]
fn each_subexpression_is_transformed_once() {
    let plane = r#"domain.y={ range = [0, 1], points = 8 }"#;
    #[rustfmt::skip]
    let cases = [
        ("lap(u) - dx(u^2)/2", "1 to the grid and 1 back"),
        ("lap(u) - u*dx(u) + dx(u)^2 + u^3", "2 to the grid and 1 back"),
        ("lap(u) + dx(u^2) + dy(u^2) + lap(u^2)/9", "1 to the grid and 1 back"),
        ("lap(u) + dy(inv_lap(u))*dx(u) - dx(inv_lap(u))*dy(u)", "4 to the grid and 1 back"),
        ("lap(u) + u*(dx(u) + dy(u) + inv_lap(u))", "2 to the grid and 1 back"),
    ];
    for (rate, transforms) in cases {
        let check = Check::new(&problem(
            BURGERS,
            &[plane, &format!("fields.u.equation={rate}")],
        ))
        .unwrap();
        assert!(check.to_string().contains(transforms), "{check}");
    }
}

#[test]
fn a_rest_that_turns_stiff_goes_over_to_another_family() {
    let changes = [
        "fields.u.initial=0.5 + 0.4*sin(x)",
        "fields.u.equation=lap(u) + 1e9*(u - u^2)",
        "time.tolerance=1e-6",
    ];
    let run = solved(BURGERS, &changes);
    assert_eq!(run.method(), "radau");
    assert!(
        run.field("u")
            .unwrap()
            .iter()
            .all(|u| (u - 1.0).norm() < 1e-6)
    );
}

#[test]
fn snapshots_do_not_spoil_the_history() {
    let [plain, watched] =
        ["1", "0.07"].map(|every| solved(BURGERS, &[&format!("output.every={every}")]));
    let [least, work] = [&plain, &watched].map(|run| run.counts().flows);
    assert!(10 * work < 13 * least, "{work} beside {least}");
    assert!(distance(&plain, &watched) < 1e-11);
}

#[test]
fn neither_a_checkpoint_nor_threads_change_a_bit() {
    let plane = [
        r#"domain.y={ range = [0, 1], points = 128, boundary = "neumann" }"#,
        "domain.x.points=128",
        "time.end=0.25",
    ];
    let advection = "fields.v.equation=lap(v) + abs2(u) - v*dx(v) + mean(v)";
    let pool = |threads| {
        rayon::ThreadPoolBuilder::new()
            .num_threads(threads)
            .build()
            .unwrap()
    };
    for changes in [
        &["time.tolerance=1e-9"][..],
        &["time.tolerance=1e-20", "time.precision=dd"],
        &[
            "time.tolerance=1e-6",
            "time.method=etdrk4",
            "domain.dealias=true",
        ],
        &["time.method=adams6"],
        &[&plane[..], &["time.tolerance=1e-5"]].concat(),
    ] {
        let changes = [changes, &[advection]].concat();
        let whole = pool(1).install(|| solved(COUPLED, &changes));
        pool(3).install(move || {
            let (mut first, mut saved) = (simulation(COUPLED, &changes), Vec::new());
            (0..9).for_each(|_| first.step().unwrap());
            first.save(&mut saved).unwrap();
            let mut second =
                Simulation::restore(&problem(COUPLED, &changes), Cursor::new(saved)).unwrap();
            second.advance_to(second.end()).unwrap();
            assert_eq!(
                (distance(&whole, &second), whole.counts()),
                (0.0, second.counts()),
                "{changes:?}"
            );
        });
    }
}
