//! Results against independent values and exact solutions.

use std::path::Path;

use pseudosym_num::{DoubleDouble, Float};
use pseudosym_simulation::{Check, Converge, Example};

use crate::{COUPLED, GINZBURG_LANDAU, problem, read_table, run};

/// The fixture comes from a separate C++ program on FFTW, in binary128.
#[test]
fn ginzburg_landau_agrees_with_binary128() {
    let (_, reference) =
        read_table(&Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/cli/fixtures/binary128.csv"));
    assert_eq!(reference.len(), 20);
    for case in reference.chunks(4) {
        let [c1, c3, points, steps, end, ..] = case[0][..] else {
            panic!("short row")
        };
        let changes = [
            format!("parameters.c1={c1}"),
            format!("parameters.c3={c3}"),
            format!("domain.x.points={points}"),
            format!("time.end={end}"),
            // The reference is of the same grid, however coarse.
            "time.accept_inaccurate=true".into(),
        ];
        let (folder, summary) = run(&problem(
            GINZBURG_LANDAU,
            &changes.each_ref().map(String::as_str),
        ));
        assert_eq!(summary.steps() as f64, steps.hi());
        let (header, found) = read_table(&folder.path().join("final.csv"));
        assert_eq!(header, "x,u_re,u_im");
        for expected in case {
            let row = &found[expected[5].hi() as usize];
            let gap = (row[1] - expected[6]).hypot(row[2] - expected[7]).hi();
            assert!(gap < 1e-24, "{changes:?}: {gap:e}");
        }
    }
}

#[test]
fn each_boundary_and_axis_lands_in_its_column() {
    let text = r#"
        [domain]
        z = { range = [0, "pi"], points = 7, boundary = "dirichlet" }
        x = { range = [0, "2*pi"], points = 6 }
        y = { range = [0, "pi"], points = 9, boundary = "Neumann" }
        [fields.u]
        initial = "sin(x)*cos(2*y)*sin(z)"
        equation = "0.1*lap(u) - dx(u)"
        [time]
        end = 0.3
        step = 0.1
        precision = "dd"
    "#;
    let (folder, summary) = run(&problem(text, &[]));
    assert_eq!((summary.steps(), summary.warnings()), (3, &[][..]));
    let (header, rows) = read_table(&folder.path().join("final.csv"));
    assert_eq!((header.as_str(), rows.len()), ("x,y,z,u", 6 * 9 * 7));
    let [end, decay] = ["0.3", "-0.18"].map(|text| text.parse::<DoubleDouble>().unwrap());
    for row in rows {
        let exact = decay.exp() * (row[0] - end).sin() * (row[1] + row[1]).cos() * row[2].sin();
        assert!((row[3] - exact).abs().hi() < 1e-29, "{row:?}");
    }
}

#[test]
fn the_soliton_example_follows_its_exact_solution() {
    for (steps, bound) in [("time.step=0.02", 1e-10), ("time.tolerance=1e-8", 1e-7)] {
        let changes = ["time.end=1", "domain.x.points=640", steps];
        let (folder, _) = run(&problem(
            Example::named("soliton").unwrap().text(),
            &changes,
        ));
        for row in read_table(&folder.path().join("final.csv")).1 {
            let (x, size) = (row[0].hi(), (row[0].hi() + 9.0).cosh().recip());
            let gap = (row[1].hi() - size * x.cos()).hypot(row[2].hi() - size * x.sin());
            assert!(gap < bound, "{steps}: {gap:e} at {x}");
        }
    }
}

#[test]
fn a_study_observes_orders_6_and_8_on_a_numerical_reaction() {
    let folder = tempfile::tempdir().unwrap();
    let problem = problem(
        COUPLED,
        &[
            "time.precision=dd",
            "time.end=0.1",
            "time.step=0.00625",
            "domain.x.points=16",
        ],
    );
    let study = Converge::new(&problem)
        .methods(["bccm6", "BCCM8"])
        .levels(2)
        .write_to(&folder)
        .unwrap();
    let orders: Vec<_> = study
        .trials()
        .iter()
        .filter_map(|trial| trial.order())
        .collect();
    assert!(matches!(orders[..], [5.7..6.3, 7.7..8.3]), "{study}");
    assert_eq!(
        study
            .trials()
            .iter()
            .map(|trial| trial.steps())
            .collect::<Vec<_>>(),
        [4, 8, 4, 8]
    );
    let table = std::fs::read_to_string(folder.path().join("convergence.csv")).unwrap();
    assert!(
        table.starts_with("method,step,steps,error,order,seconds,note\nbccm6,0.025,4,"),
        "{table}"
    );
    assert!(folder.path().join("error-seconds.png").exists());
}

#[test]
fn a_coarse_grid_gets_one_warning() {
    let warnings = |points| {
        run(&problem(GINZBURG_LANDAU, &["time.precision=f64", points]))
            .1
            .warnings()
            .to_vec()
    };
    assert!(
        matches!(&warnings("domain.x.points=128")[..], [only] if only.contains("under-resolved"))
    );
    assert!(warnings("domain.x.points=1024").is_empty());

    // Here the initial data is resolved, and the fronts that form are not.
    let text = r#"
        domain.x = { range = [0, "2*pi"], points = 32 }
        fields.u = { initial = "sin(x + 0.1)", equation = "1e-4*lap(u) + u - u^3" }
        time = { end = 8, step = 0.5 }
    "#;
    assert!(
        Check::new(&problem(text, &[]))
            .unwrap()
            .warnings()
            .is_empty()
    );
    assert_eq!(run(&problem(text, &[])).1.warnings().len(), 1);
}

#[test]
fn every_example_passes_its_checks_and_runs_to_its_end_with_no_warning() {
    assert_eq!(Example::all().len(), 27);
    for example in Example::all() {
        let check = Check::new(&problem(example.text(), &[])).unwrap();
        assert!(check.warnings().is_empty(), "{}: {check}", example.name());
        let mut run = pseudosym_simulation::Simulation::new(&problem(example.text(), &[])).unwrap();
        run.advance_to(run.end()).unwrap();
        assert_eq!(run.findings(), [], "{}", example.name());
    }
}
