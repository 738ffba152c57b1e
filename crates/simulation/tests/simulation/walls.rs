//! Equations between walls, against exact solutions.

use pseudosym_simulation::{Check, FindingKind, Simulation};

use crate::{distance, problem, simulation, solved};

/// A box of one, two or three walled axes, in which `exact` solves the equation `rhs(u)` plus a source.
pub(crate) fn manufactured(axes: usize, rhs: &str) -> String {
    let all = [("x", "0, 1"), ("y", "-0.5, 1"), ("z", "1, 2")];
    let domain: String = all[..axes]
        .iter()
        .map(|(name, range)| {
            format!("domain.{name} = {{ range = [{range}], points = 32, boundary = \"walls\" }}\n")
        })
        .collect();
    let phase = ["2*x", "2*x - y^2", "2*x - y + z"][axes - 1];
    format!(
        r#"{domain}
        definitions.exact = "cos({phase} + 3*t)*exp(x/2) + x*t"
        definitions.rate = "-3*sin({phase} + 3*t)*exp(x/2) + x"
        fields.u = {{ initial = "exact", equation = "{} + rate - ({})" }}
        time = {{ end = 1, tolerance = 1e-12 }}"#,
        rhs.replace('#', "u"),
        rhs.replace('#', "exact")
    )
}

const KINDS: [&str; 3] = ["#", "D(#)", "D(#) + 2*#"];

/// Conditions of these kinds, which `exact` meets. Robin's loses heat at either end.
fn walls(axis: &str, kinds: [&str; 2]) -> String {
    let condition = |kind: &str| {
        format!(
            "\"{} = {}\"",
            kind.replace('#', "u"),
            kind.replace('#', "exact")
        )
        .replace('D', &format!("d{axis}"))
    };
    format!(
        "fields.u.walls.{axis} = [{}, {}]",
        condition(&kinds[0].replace('+', "-")),
        condition(kinds[1])
    )
}

/// The largest difference at the end between each field and the formula that it starts from.
pub(crate) fn error(text: &str, changes: &[&str]) -> f64 {
    let run = solved(text, changes);
    assert_eq!(run.findings(), [], "{text}\n{changes:?}");
    error_of(&run, text, changes)
}

/// That difference for a `run` of this problem, which may have findings.
pub(crate) fn error_of(run: &Simulation, text: &str, changes: &[&str]) -> f64 {
    let later = [
        format!("time.start = {}", run.end()),
        format!("time.end = {}", run.end() + 1.0),
    ];
    distance(
        run,
        &simulation(text, &[changes, &[&later[0], &later[1]]].concat()),
    )
}

#[track_caller]
pub(crate) fn assert_exact(text: &str, changes: &[&str]) {
    let error = error(text, changes);
    assert!(error < 1e-10, "off by {error:e}\n{text}\n{changes:?}");
}

fn pairings() -> impl Iterator<Item = [&'static str; 2]> {
    KINDS
        .into_iter()
        .flat_map(|lower| KINDS.map(|upper| [lower, upper]))
}

#[test]
fn every_pairing_of_driven_ends_is_exact_on_a_line() {
    for kinds in pairings() {
        assert_exact(
            &manufactured(1, "lap(#) - #*dx(#) + 1 - #^3"),
            &[&walls("x", kinds)],
        );
    }
}

#[test]
fn every_pairing_of_driven_ends_is_exact_in_a_plane() {
    let all: Vec<_> = pairings().collect();
    for (index, &kinds) in all.iter().enumerate() {
        assert_exact(
            &manufactured(2, "lap(#) - #*dy(#) + dx(dy(#))/4 - #^3"),
            &[&walls("x", kinds), &walls("y", all[(4 * index + 2) % 9])],
        );
    }
}

#[test]
fn a_box_with_six_walls_is_exact() {
    let [x, y, z] = [("x", [0, 1]), ("y", [2, 0]), ("z", [1, 1])]
        .map(|(axis, kinds)| walls(axis, kinds.map(|kind| KINDS[kind])));
    assert_exact(
        &manufactured(3, "lap(#) - #*dz(#)"),
        &[&x, &y, &z, "time.end = 0.25"],
    );
}

#[test]
fn double_double_reaches_25_digits() {
    let (text, changes) = (
        manufactured(1, "lap(#) - #*dx(#) + 1 - #^3"),
        ["time.precision = dd", "time.tolerance = 1e-26"],
    );
    let error = error(
        &text,
        &[&changes[..], &[&walls("x", [KINDS[0], KINDS[2]])]].concat(),
    );
    assert!(error < 1e-25, "{error:e}");
}

#[test]
fn walls_mix_with_the_other_boundaries_in_any_order() {
    for (others, wave) in [
        ("periodic", "exp(sin(2*pi*Y))"),
        ("neumann", "cos(pi*Y)"),
        ("dirichlet", "sin(pi*Y)"),
    ] {
        for ([walled, other], phase) in [
            (["x", "y"], "1"),
            (["y", "x"], "1"),
            (["x", "y"], "exp(i*X)"),
            (["y", "x"], "i"),
        ] {
            let text = format!(
                r#"domain.X = {{ range = [0, 1], points = 21, boundary = "walls" }}
                domain.Y = {{ range = [0, 1], points = 36, boundary = "{others}" }}
                definitions = {{ exact = "{phase}*{wave}*cos(X + t)", rate = "-{phase}*{wave}*sin(X + t)" }}
                fields.u.initial = "exact"
                fields.u.equation = "lap(u) + u*dY(u)*dY(dX(u))/5000 + rate - lap(exact) - exact*dY(exact)*dY(dX(exact))/5000"
                time = {{ end = 0.1, tolerance = 1e-11 }}"#
            );
            for dealias in ["domain.dealias = false", "domain.dealias = true"] {
                assert_exact(
                    &text.replace('X', walled).replace('Y', other),
                    &[&walls(walled, [KINDS[1], KINDS[0]]), dealias],
                );
            }
        }
    }
}

#[test]
fn a_complex_robin_condition_absorbs_a_wave() {
    let text = r#"
        domain.x = { range = [0, 2], points = 32, boundary = "walls" }
        fields.u = { initial = "exp(3*i*x - 9*i*t)", equation = "i*lap(u)", walls.x = ["u = exp(-9*i*t)", "dx(u) = 3*i*u"] }
        time = { end = 1, tolerance = 1e-12 }"#;
    assert_exact(text, &[]);
    assert_exact(
        text,
        &[r#"fields.u.walls.x = ["dx(u) + 3*i*u = 6*i*exp(-9*i*t)", "dx(u) = 3*i*u"]"#],
    );
}

fn steps(text: &str, changes: &[&str], points: usize) -> u64 {
    solved(
        text,
        &[changes, &[&format!("domain.x.points = {points}")]].concat(),
    )
    .counts()
    .steps
}

#[test]
fn coefficients_that_vary_along_the_axis_are_not_stiff() {
    let varying = [
        "dx((1 + x^2)*dx(#))",
        "(2 + sin(3*x))*lap(#)",
        "lap(exp(x)*#)",
        "dx(x*dx(#))/(1 + x) + lap(#)/2",
        "dx((1 + x)*dx(# + #^3/1000))",
    ];
    for rhs in &varying[..4] {
        let (text, walls) = (manufactured(1, rhs), walls("x", [KINDS[1], KINDS[0]]));
        assert_exact(&text, &[&walls]);
        assert!(steps(&text, &[&walls], 96) < 400, "{rhs}");
    }
    assert_exact(
        &manufactured(1, varying[4]),
        &[
            &walls("x", [KINDS[2], KINDS[0]]),
            "domain.dealias = true",
            "domain.x.points = 20",
            "time.end = 0.2",
        ],
    );
}

#[test]
fn discs_and_spheres_are_exact_and_not_stiff() {
    // A Gaussian that spreads in d dimensions.
    for (dimensions, rhs) in [
        (2, "dx(x*dx(u))/x"),
        (3, "dx(x^2*dx(u))/x^2"),
        (3, "1/x^2*dx(x^2*dx(u))"),
        (2, "lap(u) + dx(u)/x"),
        (3, "dx(dx(u)) + 2/x*dx(u)"),
        (3, "dx(dx(x*u))/x"),
    ] {
        let text = format!(
            r#"domain.x = {{ range = [0, 2], points = 32, boundary = "walls" }}
            definitions.exact = "exp(-x^2/(1 + 4*t))/(1 + 4*t)^({dimensions}/2)"
            fields.u = {{ initial = "exact", equation = "{rhs}", walls.x = ["dx(u) = 0", "dx(u) + u/x = dx(exact) + exact/x"] }}
            time = {{ end = 1, tolerance = 1e-12 }}"#
        );
        assert_exact(&text, &[]);
        assert_exact(
            &text,
            &[
                r#"fields.u.walls.x = ["free", "u = exact"]"#,
                "domain.dealias = true",
                &format!("fields.u.equation = {rhs} + u^2 - exact^2"),
            ],
        );
        assert!(steps(&text, &[], 128) < 400, "{rhs}");
    }
}

#[test]
fn nonlinear_diffusion_in_a_disc_follows_barenblatt() {
    let text = r#"
        domain.x = { range = [0, 1], points = 12, boundary = "walls" }
        definitions.exact = "1/sqrt(1 + t) - x^2/(8*(1 + t))"
        fields.u = { initial = "exact", equation = "dx(x*u*dx(u))/x", walls.x = ["dx(u) = 0", "dx(u) = dx(exact)"] }
        time = { end = 0.2, tolerance = 1e-12 }"#;
    assert_exact(text, &[]);
}

#[test]
fn an_end_without_conduction_is_free() {
    let text = r#"
        domain.x = { range = [-1, 1], points = 16, boundary = "walls" }
        fields.u = { initial = "(3*x^2 - 1)*exp(-6*t) + x*exp(-2*t)", equation = "dx((1 - x^2)*dx(u))" }
        time = { end = 0.5, tolerance = 1e-12 }"#;
    assert_exact(text, &[]);
    let rough = solved(text, &["fields.u.initial = noise(1)", "time.end = 20"]);
    let u = rough.field("u").unwrap();
    assert!(u.iter().all(|value| (value - u[[0]]).norm() < 1e-12));
}

const SOURCE: &str = r#"
    domain.x = { range = [0, "pi"], points = 32, boundary = "walls" }
    fields.u = { initial = "sin(x)", equation = "lap(u)/4 + 1 - u^3", walls.x = ["u = 0", "u = 0"] }
    time = { end = 1, tolerance = 1e-11 }"#;

#[test]
fn a_source_between_zero_walls_converges_without_more_steps_on_more_points() {
    // The middle is a point of every odd grid. The value is that of 65 points in 32 digits.
    let middle = |changes: &[&str]| {
        let u = solved(SOURCE, changes).field("u").unwrap().into_owned();
        u[[u.len() / 2]].re
    };
    let reference = middle(&[
        "domain.x.points = 65",
        "time.precision = dd",
        "time.tolerance = 1e-16",
    ]);
    for points in [41, 129] {
        assert!((middle(&[&format!("domain.x.points = {points}")]) - reference).abs() < 1e-10);
    }
    assert!(steps(SOURCE, &[], 128) < 2 * steps(SOURCE, &[], 32));
}

const COLD_ROD: &str = r#"
    domain.x = { range = [0, 1], points = 32, boundary = "walls" }
    fields.u = { initial = 0, equation = "lap(u)", walls.x = ["u = 1", "dx(u) = 0"] }
    time = { end = 0.1, tolerance = 1e-11 }"#;

/// The largest error in a rod that has been heated for this long, by Fourier's series.
fn error_in_rod(run: &Simulation, heated: f64) -> f64 {
    let exact = |x: f64| {
        let term = |k: f64| 2.0 / k * (k * x).sin() * (-k * k * heated).exp();
        1.0 - (0..200)
            .map(|m| term((f64::from(m) + 0.5) * std::f64::consts::PI))
            .sum::<f64>()
    };
    assert_eq!(run.findings(), []);
    run.coordinates()[0]
        .iter()
        .zip(&run.field("u").unwrap())
        .map(|(&x, u)| (u.re - exact(x)).abs())
        .fold(0.0, f64::max)
}

#[test]
fn a_cold_rod_against_a_hot_wall_follows_fouriers_series() {
    assert!(error_in_rod(&solved(COLD_ROD, &[]), 0.1) < 1e-13);
    assert!(error_in_rod(&solved(COLD_ROD, &["time.step = 0.02"]), 0.1) < 1e-13);
    let late = [
        r#"fields.u.walls.x = ["u = (t > 1/3)", "dx(u) = 0"]"#,
        "time.end = 0.5",
    ];
    assert!(error_in_rod(&solved(COLD_ROD, &late), 0.5 - 1.0 / 3.0) < 1e-13);
}

#[test]
fn a_short_pulse_at_a_wall_is_not_stepped_over() {
    // All the heat that enters stays, and spreads evenly.
    let pulse = [
        r#"fields.u.walls.x = ["dx(u) = -100/sqrt(pi)*exp(-(100*(t - 3))^2)", "dx(u) = 0"]"#,
        "time.end = 8",
    ];
    assert!(
        solved(COLD_ROD, &pulse)
            .field("u")
            .unwrap()
            .iter()
            .all(|u| (u.re - 1.0).abs() < 1e-9)
    );
}

#[test]
fn a_wave_takes_long_steps_with_conditions_on_its_displacement_alone() {
    let text = r#"
        domain.x = { range = [0, 1], points = 96, boundary = "walls" }
        fields.u = { initial = "sin(3*x - 3*t)", equation = "v", walls.x = ["u = -sin(3*t)", "dx(u) = 3*cos(3 - 3*t)"] }
        fields.v = { initial = "-3*cos(3*x - 3*t)", equation = "lap(u)" }
        time = { end = 2, tolerance = 1e-12 }"#;
    assert!(error(text, &[]) < 1e-9);
    assert!(solved(text, &[]).counts().steps < 400);
}

#[test]
fn each_field_has_its_own_conditions_or_none() {
    let text = r#"
        domain.x = { range = [0, "pi"], points = 32, boundary = "walls" }
        fields.u = { initial = "sin(x)*exp(-t)", equation = "lap(u) + w - x*exp(-t)", walls.x = ["u = 0", "u = 0"] }
        fields.v = { initial = "cos(x)*exp(-t)", equation = "2*lap(v) + dx(u)", walls.x = ["dx(v) = 0", "dx(v) = 0"] }
        fields.w = { initial = "x*exp(-t)", equation = "-w + u^2 + v^2 - exp(-2*t)" }
        fields.c = { initial = "sin(x - t)", equation = "-dx(c)", walls.x = ["c = -sin(t)", "free"] }
        time = { end = 1, tolerance = 1e-12 }"#;
    assert_exact(text, &[]);
}

#[test]
fn integrals_and_inverse_laplacians_work_between_walls() {
    let text = r#"
        domain.x = { range = [0, 1], points = 24, boundary = "walls" }
        domain.y = { range = [0, "2*pi"], points = 12 }
        definitions.g = "exp(2*x - t)*cos(y)"
        definitions.psi = { formula = "3*inv_lap(u)", walls.x = ["psi = g", "dx(psi) + psi = 3*g"] }
        definitions.flat = { formula = "inv_lap(cos(pi*x) + 5 + u - g)", walls.x = ["dx(flat) = 0", "dx(flat) = 0"] }
        fields.u.initial = "g"
        fields.u.equation = "lap(u) - 5*dx(psi)/2 + g*(4*integral(u^2)*exp(2*t)/(pi*(exp(4) - 1)) + mean(u)) + pi^2*flat + cos(pi*x)"
        fields.u.walls.x = ["u = g", "u = g"]
        time = { end = 0.2, tolerance = 1e-12 }"#;
    assert_exact(text, &[]);
    assert_exact(text, &["domain.dealias = true"]);
}

#[test]
fn a_checkpoint_resumes_to_the_bit_and_knows_its_conditions() {
    let (text, walls) = (
        manufactured(2, "lap(#) - #^3"),
        [walls("x", [KINDS[0], KINDS[2]]), walls("y", [KINDS[1]; 2])],
    );
    let changes = [
        &*walls[0],
        &walls[1],
        "output.every = 0.5",
        "time.tolerance = 1e-7",
    ];
    let (mut run, mut bytes) = (simulation(&text, &changes), Vec::new());
    run.advance_to(0.5).unwrap();
    run.save(&mut bytes).unwrap();
    let restore = |changes: &[&str]| {
        Simulation::restore(&problem(&text, changes), std::io::Cursor::new(&bytes))
    };
    let mut resumed = restore(&changes).unwrap();
    resumed.advance_to(1.0).unwrap();
    assert_eq!(distance(&resumed, &solved(&text, &changes)), 0.0);
    let other = restore(&[&changes[..], &[r#"fields.u.walls.y = ["u = 0", "u = 0"]"#]].concat());
    assert!(other.unwrap_err().to_string().contains("walls.u.y"));
}

#[test]
fn resolution_and_accuracy_are_judged_on_the_uneven_grid() {
    let layer = [
        "fields.u.equation = lap(u)/200 - dx(u)",
        r#"fields.u.walls.x = ["u = 1", "u = 0"]"#,
        "time.end = 3",
        "time.tolerance = 1e-8",
    ];
    let run = |points: usize| {
        solved(
            COLD_ROD,
            &[&layer[..], &[&format!("domain.x.points = {points}")]].concat(),
        )
    };
    assert_eq!(run(20).findings()[0].kind(), FindingKind::UnderResolved);
    let run = run(48);
    assert_eq!(run.findings(), []);
    let exact = |x: f64| (200.0 * (x - 1.0)).exp_m1() / (-200f64).exp_m1();
    let error = run.coordinates()[0]
        .iter()
        .zip(&run.field("u").unwrap())
        .map(|(&x, u)| (u.re - exact(x)).abs())
        .fold(0.0, f64::max);
    let estimate = run.verify().unwrap().space();
    assert!(
        error > 1e-8 && (0.3..3.0).contains(&(estimate / error)),
        "{estimate:e} for {error:e}"
    );
}

#[test]
fn bad_conditions_are_pointed_at_with_a_right_example() {
    let walls = |list: &str| format!("fields.u.walls.x = {list}");
    let equation = |formula: &str| format!("fields.u.equation = {formula}");
    for (change, cause, pointed, example) in [
        (
            walls(r#"["u = 1"]"#),
            "missing",
            r#"["u = 1"]"#,
            "walls.x = [",
        ),
        (
            walls(r#"["u = 1", "free"]"#),
            "missing",
            r#"["u = 1", "free"]"#,
            "walls.x = [",
        ),
        (
            "fields.u = { initial = 0, equation = 'lap(u)' }".into(),
            "missing",
            "'lap(u)'",
            "walls.x = [",
        ),
        (
            walls(r#"["u = 1", "u = 2", "u = 3"]"#),
            "more conditions",
            r#""u = 3""#,
            "walls.x = [",
        ),
        (
            equation("-u"),
            "more conditions",
            r#"["u = 1", "dx(u) = 0"]"#,
            "walls.x = [",
        ),
        (equation("-dx(u)"), "flows out", r#""dx(u) = 0""#, "free"),
        (
            walls(r#"["u = 1", "u - u = 2"]"#),
            "singular",
            r#""u - u = 2""#,
            "dx(u) + 2*u",
        ),
        (walls(r#"["u = 1", "0"]"#), "equation", "0", "u = 1"),
        (
            walls(r#"["u = log(x)", "u = 0"]"#),
            "not finite",
            "log(x)",
            "logarithm",
        ),
        (walls(r#"["u = hot", "u = 0"]"#), "unknown name", "hot", ""),
        (
            r#"fields.u.walls.y = ["u = 0", "u = 0"]"#.into(),
            "no axis y",
            r#"["u = 0", "u = 0"]"#,
            r#"boundary = "walls""#,
        ),
        (
            equation("-lap(lap(u))"),
            "take 2 conditions",
            r#""u = 1""#,
            "a fourth takes two",
        ),
        (
            equation("lap(lap(lap(u)))"),
            "limit of order 4",
            "lap(lap(lap(u)))",
            "mirror",
        ),
        (
            equation("dx(x*dx(u))/x"),
            "centre",
            r#""u = 1""#,
            "dx(u) = 0",
        ),
        (
            equation("lap(u) + u/x"),
            "not finite",
            "u/x",
            "dx(x*dx(u))/x",
        ),
        (
            equation("lap(u) + inv_lap(u)"),
            "needs conditions",
            "inv_lap(u)",
            "formula = ",
        ),
        (
            equation("lap(u) + multiplier(abs(kx), u)"),
            "no wavenumber",
            "kx",
            "derivatives",
        ),
        (equation("-lap(u)"), "ill-posed", "lap(u)", "sign"),
        (
            "time.method = strang".into(),
            "between walls",
            r#""lap(u)""#,
            "adams",
        ),
    ] {
        let error = Simulation::new(&problem(COLD_ROD, &[&change]))
            .expect_err(&change)
            .to_string();
        let lines: Vec<_> = error.lines().collect();
        let marked: String = lines[2]
            .chars()
            .zip(lines[3].chars())
            .filter(|pair| pair.1 == '^')
            .map(|pair| pair.0)
            .collect();
        assert!(
            lines[0].contains(cause) && marked == pointed && lines[4].contains(example),
            "{error}"
        );
    }
}

#[test]
fn walls_stand_in_or_are_suggested_only_where_a_mirror_lowers_the_order() {
    for (boundary, initial, equation, is_lowered) in [
        ("dirichlet", "sin(x)", "1 - u^3", true),
        ("dirichlet", "sin(x)", "u - u^2", true),
        ("dirichlet", "1", "0", true),
        (
            "dirichlet",
            "sin(x)",
            "u*(1 - u)*(1 + u) - u*dx(u) + sin(t)*sin(x)",
            false,
        ),
        ("neumann", "cos(x)", "x*u", true),
        ("neumann", "cos(x)", "dx(u)", true),
        (
            "neumann",
            "exp(-20*(x - 1.5)^2)",
            "1 - u^2 + dx(u)^2 + (abs(x - 1.5) < 0.5)",
            false,
        ),
    ] {
        let text = format!(
            r#"domain.x = {{ range = [0, "pi"], points = 64, boundary = "{boundary}" }}
            fields.u = {{ initial = "{initial}", equation = "lap(u)/4 + {equation}" }}
            time = {{ end = 1, tolerance = 1e-6 }}"#
        );
        let report = Check::new(&problem(&text, &[])).unwrap().to_string();
        assert_eq!(
            report.contains("is solved between walls") || report.contains(r#"boundary = "walls""#),
            is_lowered,
            "{report}"
        );
    }
}
