//! Data with coordinates of their own: tables in space and in time, and the results of other runs.

use std::fmt::Write;

use pseudosym_simulation::{Run, Simulation};
use tempfile::{NamedTempFile, tempdir};

use crate::text_files::from_file;
use crate::{distance, monitor, problem, refusal, simulation, solved};

const ROD: &str = r#"
    domain.x = { range = [0, 2], points = 40, boundary = "walls" }
    fields.u = { initial = "min(2*x, 1 + (0.5 - x)/1.5)", equation = "lap(u)", walls.x = ["u = 0", "u = 0"] }
    time = { end = 1, tolerance = 1e-10 }
"#;

/// u is the integral of the table `g`.
const LOG: &str = r#"
    fields.u = { initial = 0, equation = "g" }
    monitors = { total = "u", now = "g" }
    time = { start = 10, end = 14, tolerance = 1e-12 }
"#;

fn with_file<T>(name: &str, table: &str, keys: &str, then: impl FnOnce(&str) -> T) -> T {
    let file = NamedTempFile::new().unwrap();
    std::fs::write(&file, table).unwrap();
    then(&format!(
        "{name}={{ file = '{}'{keys} }}",
        file.path().display()
    ))
}

#[test]
fn a_table_in_space_is_joined_by_straight_lines_and_cuts_the_axis_at_its_corners() {
    let expected = simulation(ROD, &[]);
    for (table, keys) in [
        ("x,u\n0,0\n0.5,1\n2,0\n", ""),
        ("X (m);value\n2;0\n1,25;0,5\n0,5;1\n0;0\n", ""),
        ("-1 -2\n0.5 1\n3.5 -1\n", ", along = 'x'"),
        (
            "u,depth,v\n0,0,7\n1,0.5,7\n0,2,7\n",
            ", coordinates = 'depth'",
        ),
    ] {
        assert!(
            distance(&from_file(ROD, table, keys).unwrap(), &expected) < 1e-14,
            "{table}"
        );
    }
    assert!(
        distance(
            &simulation(
                ROD,
                &["fields.u.initial={ x = [0, '1/2', 2], values = [0, 1, 0] }"]
            ),
            &expected
        ) < 1e-14
    );
}

#[test]
fn a_dense_profile_makes_no_pieces_and_may_be_smooth() {
    let table = (0..=400).fold("x,u\n".to_owned(), |text, row| {
        text + &format!(
            "{},{}\n",
            f64::from(row) / 200.0,
            (f64::from(row) / 200.0).sin()
        )
    });
    let exact = simulation(ROD, &["fields.u.initial=sin(x)"]);
    let [straight, smooth] = ["", ", smooth = true"]
        .map(|keys| distance(&from_file(ROD, &table, keys).unwrap(), &exact));
    assert!(
        straight < 4e-6 && straight > 1e-6 && smooth < 1e-10,
        "{straight:e} {smooth:e}"
    );
}

#[test]
fn a_table_may_jump_and_may_have_two_coordinates_or_one_of_two() {
    let plane = "domain.y={ range = [0, 1], points = 6 }";
    let step = simulation(ROD, &[plane, "fields.u.initial=where(x < 0.5, 1, 3)"]);
    assert!(
        distance(
            &simulation(
                ROD,
                &[
                    plane,
                    "fields.u.initial={ x = [0, 0.5, 0.5, 2], values = [1, 1, 3, 3] }"
                ]
            ),
            &step
        ) < 1e-15
    );
    // At the six points these waves are min(y, 1 − y), whose own corners would be projected.
    let exact = simulation(
        ROD,
        &[
            plane,
            "fields.u.initial=x*(3/2 - 4/9*cos(2*pi*y) - cos(6*pi*y)/18)",
        ],
    );
    let table = "y,x,u\n0.5,2,4\n0,0,0\n0,2,2\n0.5,0,0\n";
    assert!(
        with_file("fields.u.initial", table, "", |change| distance(
            &simulation(ROD, &[plane, change]),
            &exact
        )) < 1e-14
    );
    let typed = "fields.u.initial={ x = [0, 2], y = [0, 0.5, 1], values = [[0, 0, 0], [2, 4, 2]] }";
    assert!(distance(&simulation(ROD, &[plane, typed]), &exact) < 1e-14);
}

#[test]
fn steps_land_on_the_rows_of_a_log() {
    for (table, keys) in [
        ("t,g\n9,0\n11,2\n11,5\n13,1\n15,1\n", ""),
        ("t,g\ns,K\n9,0\n11,2\n11,5\n13,1\n15,1\n", ""),
        ("Time (s),T\n9,0\n11,2\n11,5\n13,1\n15,1\n", ""),
        ("9 0\n11 2\n11 5\n13 1\n15 1\n", ", along = 't'"),
    ] {
        for method in ["taylor", "adams", "radau"] {
            let run = with_file("definitions.g", table, keys, |change| {
                solved(LOG, &[change, &format!("time.method={method}")])
            });
            assert!(
                (monitor(&run, "total") - 8.5).abs() < 1e-11 && monitor(&run, "now") == 1.0,
                "{table} {method}"
            );
        }
    }
    let parabola =
        "definitions.g={ t = [10, 10.5, 12, 14], values = [0, 0.25, 4, 16], smooth = true }";
    assert!((monitor(&solved(LOG, &[parabola]), "total") - 64.0 / 3.0).abs() < 1e-11);
}

#[test]
fn a_long_log_drives_a_wall_as_its_formula_does() {
    let mut table = "t,g\n".to_owned();
    (0..=400).for_each(|row| {
        writeln!(
            table,
            "{},{}",
            f64::from(row) / 400.0,
            (f64::from(row) / 100.0).sin()
        )
        .unwrap()
    });
    let wall = "fields.u.walls.x=['u = g', 'u = 0']";
    let run = with_file("definitions.g", &table, ", smooth = true", |change| {
        solved(ROD, &[wall, change])
    });
    assert!(distance(&run, &solved(ROD, &[wall, "definitions.g=sin(4*t)"])) < 1e-9);
}

#[test]
fn a_table_that_falls_short_or_is_out_of_order_is_refused() {
    for (text, name, table, words) in [
        (
            ROD,
            "fields.u.initial",
            "x,u\n0,0\n1.9,1\n",
            "covers x from 0 to 1.9, but the box goes from 0 to 2",
        ),
        (
            ROD,
            "fields.u.initial",
            "x,u\n0,0\n1,1\n0.5,1\n2,0\n",
            "x = 0.5 on line 4 is out of order",
        ),
        (
            ROD,
            "fields.u.initial",
            "x,u\n0,0\n1,1\n1,2\n1,3\n2,0\n",
            "third time",
        ),
        (
            ROD,
            "fields.u.initial",
            "x,u\n0,0\n1,\n2,0\n",
            "line 3 is empty",
        ),
        (ROD, "fields.u.initial", "x,u\n0,n/a\n0,1\n2,0\n", "line 2"),
        (
            ROD,
            "fields.u.initial",
            "x,u\nn/a,0\n1,1\n2,0\n",
            "`n/a` on line 2",
        ),
        (
            LOG,
            "definitions.g",
            "t,g\nn/a,0\n9,1\n15,0\n",
            "`n/a` on line 2",
        ),
        (ROD, "definitions.g", "0 1\n1 2\n2 2\n", "along"),
        (
            LOG,
            "definitions.g",
            "t,g\n10,0\n13,1\n",
            "covers t from 10 to 13, but the run goes from 10 to 14",
        ),
    ] {
        let message = with_file(name, table, "", |change| refusal(text, &[change]));
        assert!(message.contains(words), "{message}");
    }
    assert!(
        refusal(ROD, &["fields.u.initial={ t = [0, 1], values = [0, 1] }"])
            .contains("cannot depend on t")
    );
    assert!(
        refusal(ROD, &["fields.u.initial={ x = [0, 2], values = [0] }"])
            .contains("not a list of 2")
    );
}

#[test]
fn a_run_goes_on_from_the_folder_of_another_between_any_two_bases() {
    let text = r#"
        domain.x = { range = [0, "2*pi"], points = 8 }
        fields.u = { initial = "cos(x)*exp(-t)", equation = "-u" }
        time = { end = 1, step = 0.5, precision = "dd", method = "adams" }
        output.every = 0.5
    "#;
    let axes = [
        "points = 8",
        "points = 13",
        "points = 8, boundary = 'neumann'",
        "points = 44, boundary = 'walls'",
        "points = 80, boundary = 'walls', breaks = ['e']",
    ];
    let domain = |keys: &str| format!("domain.x={{ range = [0, '2*pi'], {keys} }}");
    for from in axes {
        let folder = tempdir().unwrap();
        Run::new(&problem(text, &[&domain(from)]))
            .write_to(&folder)
            .unwrap();
        let start = |keys: &str| {
            format!(
                "fields.u.initial={{ file = '{}'{keys} }}",
                folder.path().display()
            )
        };
        let carried = |to: &str, keys: &str, time: &str| {
            let own = simulation(text, &[&domain(to), &start(keys)]);
            let positions = own.coordinates().remove(0);
            let exact = positions
                .iter()
                .map(|x| x.cos() * (-time.parse::<f64>().unwrap()).exp());
            own.field("u")
                .unwrap()
                .iter()
                .zip(exact)
                .map(|(u, exact)| (u - exact).norm())
                .fold(0.0, f64::max)
        };
        for to in axes {
            assert!(
                carried(to, "", "1") < 1e-14
                    && carried(to, ", snapshot = 1, field = 'u'", "0.5") < 1e-14,
                "{from} to {to}"
            );
        }
        let precise = [
            simulation(text, &[&domain(axes[4]), &start(", snapshot = 0")]),
            simulation(text, &[&domain(axes[4])]),
        ];
        assert!(distance(&precise[0], &precise[1]) < 1e-27, "{from}");
        for (changes, words) in [
            ([start(", snapshot = 3"), domain(from)], "only 3 snapshots"),
            (
                [start(", field = 'v'"), domain(from)],
                "no field `v`, but `u`",
            ),
            (
                [start(""), "domain.x.range=[0, 7]".into()],
                "but the box goes from 0 to 7",
            ),
        ] {
            assert!(
                Simulation::new(&problem(text, &[&changes[0], &changes[1]]))
                    .unwrap_err()
                    .to_string()
                    .contains(words),
                "{words}"
            );
        }
        let again = Run::new(&problem(text, &[&start("")]))
            .overwrite(true)
            .write_to(&folder);
        assert!(again.unwrap_err().to_string().contains("would replace"));
    }
}
