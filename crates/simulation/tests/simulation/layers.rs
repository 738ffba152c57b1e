//! Axes that the jumps of their formulas cut into pieces.

use std::io::Cursor;

use fastrand::Rng;
use pseudosym_simulation::{Check, Simulation, Sweep};

use crate::walls::{assert_exact, error, error_of};
use crate::{distance, monitor, problem, refusal, simulation, solved};

/// Two terms of the series for two layers. One has its value at the joint, and the other its flux.
const LAYERS: &str = r#"
    domain.x = { range = [0, 1], points = 48, boundary = "walls" }
    definitions.k = "where(x < 1/3, 1, 4)"
    definitions.first = "where(x < 1/3, sin(1.5*pi*x), sin(0.75*pi*(1 - x)))*exp(-2.25*pi^2*t)"
    definitions.second = "where(x < 1/3, sin(3*pi*x), -sin(1.5*pi*(1 - x))/2)*exp(-9*pi^2*t)"
    fields.u = { initial = "first + second", equation = "dx(k*dx(u))", walls.x = ["u = 0", "u = 0"] }
    time = { end = 0.02, tolerance = 1e-12 }
"#;

#[test]
fn two_layers_converge_spectrally_to_their_series() {
    let errors = [12, 20, 28, 36, 72].map(|points| {
        let changes = [
            &format!("domain.x.points={points}"),
            "time.precision=dd",
            "time.tolerance=1e-28",
        ];
        error_of(&solved(LAYERS, &changes), LAYERS, &changes)
    });
    assert!(
        errors.windows(2).all(|pair| pair[1] < 3e-3 * pair[0]) && errors[4] < 1e-25,
        "{errors:?}"
    );
    for change in [
        "time.method=radau",
        "time.method=krogstad4",
        "domain.dealias=true",
        "domain.x.breaks=[0.1, '1/3']",
    ] {
        assert_exact(LAYERS, &[change, "domain.x.points=64"]);
    }
    assert!(
        error(
            LAYERS,
            &[
                "time.method=radau",
                "time.precision=dd",
                "time.tolerance=1e-25",
                "domain.x.points=72"
            ]
        ) < 1e-25
    );
}

#[test]
fn a_layered_plate_and_a_layered_box_converge() {
    let plate = [
        "domain.y={ range = [0, 'pi'], points = 20, boundary = 'walls' }",
        "definitions.exact=(first + second)*cos(y)",
        "fields.u={ initial = 'exact', equation = 'dx(k*dx(u)) + dy(k*dy(u)) + k*exact', walls = { x = ['u = 0', 'u = 0'], y = ['dy(u) = 0', 'dy(u) = 0'] } }",
    ];
    let errors = [
        "domain.x.points=12",
        "domain.x.points=20",
        "domain.x.points=40",
    ]
    .map(|points| {
        let changes = [&plate[..], &[points]].concat();
        error_of(&solved(LAYERS, &changes), LAYERS, &changes)
    });
    assert!(
        errors[1] < 3e-3 * errors[0] && errors[2] < 1e-10,
        "{errors:?}"
    );
    let text = LAYERS
        .replace("(x <", "(z <")
        .replace("*x)", "*z)")
        .replace("- x)", "- z)")
        .replace("dx(", "dz(")
        .replace(".x =", ".z =");
    let others = [
        "domain.x={ range = [0, 1], points = 4 }",
        "domain.y={ range = [0, 1], points = 3, boundary = 'neumann' }",
    ];
    assert_exact(&text, &others);
}

#[test]
fn random_stacks_carry_their_exact_steady_flux() {
    for seed in 0..40 {
        let rng = &mut Rng::with_seed(seed);
        let layers = Vec::from_iter(
            (0..rng.usize(2..8))
                .map(|_| [10f64.powf(-4.0 * rng.f64()), 10f64.powf(4.0 * rng.f64())]),
        );
        let (mut end, mut resistance, mut terms) = (0.0, 0.0, Vec::new());
        for [thickness, conductivity] in layers.into_iter().chain([[1e-4, 1e4], [0.5, 1.0]]) {
            terms.push(format!(
                "where(x < {:e}, {conductivity:e}, ",
                end + thickness
            ));
            (end, resistance) = (end + thickness, resistance + thickness / conductivity);
        }
        let text = format!(
            r#"domain.x = {{ range = [0, {end:e}], points = 96, boundary = "walls" }}
            definitions.k = "{}1{}"
            fields.u = {{ initial = 0, equation = "dx(k*dx(u))", walls.x = ["u = 0", "u = 1"] }}
            monitors = {{ flux = "at(k*dx(u), {end:e})", all = "mean(k*dx(u))" }}
            time = {{ end = 200, tolerance = 1e-10 }}"#,
            terms.concat(),
            ")".repeat(terms.len())
        );
        let run = solved(&text, &[]);
        let errors = ["flux", "all"].map(|name| (monitor(&run, name) * resistance - 1.0).abs());
        assert!(
            errors.iter().all(|&error| error < 1e-9) && run.findings().is_empty(),
            "{errors:?} {:?}\n{text}",
            run.findings()
        );
    }
}

#[test]
fn a_thin_heater_and_a_block_have_their_strength() {
    let text = r#"
        domain.x = { range = [-1, 1], points = 40, boundary = "walls" }
        fields.u = { initial = "abs(x - 0.5) < 0.1", equation = "lap(u) + 1e5*(abs(x) < 1e-5)", walls.x = ["dx(u) = 0", "dx(u) = 0"] }
        monitors = { mass = "integral(u)", rise = "at(u, 0) - at(u, -1)" }
        time = { end = 12, tolerance = 1e-10 }
    "#;
    let run = solved(text, &[]);
    assert!(
        (monitor(&run, "mass") - 24.2).abs() < 1e-8
            && (monitor(&run, "rise") - 0.5 + 5e-6).abs() < 1e-8
    );
    assert_eq!(run.findings(), []);
    assert!(run.verify().unwrap().digits() >= 8);
}

/// At rest k·u is the same everywhere, so u jumps.
#[test]
fn a_field_may_jump_where_its_equation_differentiates_a_product() {
    let changes = [
        "fields.u={ initial = 1, equation = 'lap(k*u)', walls.x = ['dx(u) = 0', 'dx(u) = 0'] }",
        "monitors.q=at(u, 0.1)",
        "time={ end = 5, tolerance = 1e-9 }",
    ];
    assert!((monitor(&solved(LAYERS, &changes), "q") - 2.0).abs() < 1e-8);
}

#[test]
fn a_layered_ball_and_nonlinear_layers_come_to_rest() {
    let ball = [
        "fields.u={ initial = 0, equation = 'dx(k*x^2*dx(u))/x^2 + 6', walls.x = ['dx(u) = 0', 'u = 0'] }",
        "monitors.q=at(u, 0)",
        "time.end=5",
    ];
    assert!((monitor(&solved(LAYERS, &ball), "q") - 1.0 / 3.0).abs() < 1e-10);
    let nonlinear = [
        "fields.u={ initial = '1 + x', equation = 'dx(k*u*dx(u))', walls.x = ['u = 1', 'u = 2'] }",
        "monitors.q=at(u, 1/3)",
        "time={ end = 5, tolerance = 1e-8 }",
    ];
    assert!((monitor(&solved(LAYERS, &nonlinear), "q") - 3f64.sqrt()).abs() < 1e-8);
}

#[test]
fn the_joints_are_shown_and_can_be_added_or_left_out() {
    let joints = |changes: &[&str]| {
        let x = simulation(LAYERS, changes).coordinates().remove(0).to_vec();
        assert!(x.len() == 48 && x.is_sorted_by(|a, b| a < b));
        Vec::from_iter(
            x.windows(2)
                .filter(|pair| pair[1] - pair[0] < 1e-13)
                .map(|pair| (3.0 * pair[0]).round()),
        )
    };
    assert_eq!(
        [
            joints(&[]),
            joints(&["domain.x.breaks=['2/3', 0]"]),
            joints(&["domain.x.breaks=false"])
        ],
        [vec![1.0], vec![1.0, 2.0], vec![]]
    );
    assert!(
        Check::new(&problem(LAYERS, &[]))
            .unwrap()
            .to_string()
            .lines()
            .any(|line| line.starts_with("joints") && line.contains("0.333"))
    );
    assert!(refusal(LAYERS, &["domain.x.breaks=[2]"]).contains("outside the range"));
    assert!(refusal(LAYERS, &["domain.x.breaks=[0.5]", "domain.x.points=5"]).contains('6'));
    assert!(
        refusal(crate::COUPLED, &["domain.x.breaks=[1]"]).contains("only an axis between walls")
    );
}

#[test]
fn an_array_needs_to_be_told_whether_the_axis_is_cut() {
    let plain = ["definitions.k=1", "fields.u.initial=abs(x - 0.5)"];
    for (changes, joint) in [
        (&[][..], "domain.x.breaks=['1/3']"),
        (&plain, "domain.x.breaks=[0.5]"),
    ] {
        let (given, run) = (problem(LAYERS, changes), simulation(LAYERS, changes));
        assert_eq!(given.coordinates().unwrap(), run.coordinates());
        let with_array = given
            .with("fields.u.initial", run.field("u").unwrap().view())
            .unwrap();
        assert!(
            Simulation::new(&with_array)
                .unwrap_err()
                .to_string()
                .contains("breaks = false")
        );
        let told = Simulation::new(&with_array.clone().set(joint).unwrap()).unwrap();
        assert!(
            (&told.coordinates()[0] - &run.coordinates()[0])
                .iter()
                .all(|gap| gap.abs() < 1e-15)
                && distance(&told, &run) == 0.0
        );
        assert_ne!(
            Simulation::new(&with_array.set("domain.x.breaks=false").unwrap())
                .unwrap()
                .coordinates(),
            run.coordinates()
        );
    }
}

#[test]
fn a_layered_run_resumes_bit_for_bit() {
    let changes = ["output.every=0.01", "fields.u.equation=dx(k*dx(u)) - u^3"];
    let (mut first, mut bytes) = (simulation(LAYERS, &changes), Vec::new());
    first.advance_to(0.01).unwrap();
    first.save(&mut bytes).unwrap();
    let mut second = Simulation::restore(&problem(LAYERS, &changes), Cursor::new(bytes)).unwrap();
    second.advance_to(0.02).unwrap();
    assert_eq!(distance(&second, &solved(LAYERS, &changes)), 0.0);
}

#[test]
fn a_sweep_of_a_joint_gives_all_fields_at_the_points_of_its_first_member() {
    let changes = [
        "parameters.a=0.2",
        "definitions.k=where(x < a, 1, 4)",
        "fields.u={ initial = 'x', equation = 'dx(k*dx(u))', walls.x = ['u = 0', 'u = 1'] }",
        "time.end=5",
    ];
    let all = Sweep::new(&problem(
        LAYERS,
        &[&changes[..], &["sweep.a=[0.2, 0.6]"]].concat(),
    ))
    .run()
    .unwrap();
    for (u, x) in all.members()[1].fields[48..]
        .iter()
        .zip(&simulation(LAYERS, &changes).coordinates()[0])
    {
        assert!(
            (u.re.hi() - (x.min(0.6) + (x - 0.6).max(0.0) / 4.0) / 0.7).abs() < 1e-10,
            "{x}"
        );
    }
}
