//! PDEs whose rest N is stiff, with no method named.

use std::io::Cursor;

use pseudosym_simulation::Simulation;

use crate::walls::{assert_exact, error};
use crate::{distance, monitor, problem, refusal, simulation, solved};

/// Barenblatt's parabola solves the porous-medium equation, and is positive throughout this box.
const POROUS: &str = r#"
    domain.x = { range = [0, 1], points = 48, boundary = "walls" }
    definitions.exact = "(1 + t)^(-1/3) - x^2/(6*(1 + t))"
    fields.u = { initial = "exact", equation = "dx(u*dx(u))", walls.x = ["dx(u) = 0", "u = exact"] }
    time = { end = 20, tolerance = 1e-11 }
"#;

/// u = 2 + cos(x − t) is drawn by a reaction whose rate is `k`.
const DRAWN: &str = r#"
    domain.x = { range = [0, "2*pi"], points = 16 }
    definitions = { exact = "2 + cos(x - t)", k = "1e8" }
    fields.u = { initial = "exact", equation = "lap(u - exact)/100 + dt(exact) + k*(exact^2 - u*abs(u))" }
    time = { end = 10, tolerance = 1e-11 }
"#;

#[test]
fn nonlinear_diffusion_and_a_fast_reaction_go_to_the_implicit_family_and_are_verified() {
    for text in [POROUS, DRAWN] {
        assert_exact(text, &[]);
        let run = solved(text, &[]);
        assert!(
            run.method() == "radau" && run.counts().steps < 20_000,
            "{} {:?}",
            run.method(),
            run.counts()
        );
        assert!(run.verify().unwrap().digits() >= 9);
    }
}

#[test]
fn a_run_comes_back_once_its_stiffness_has_passed() {
    let changes = [
        "domain.x.points=128",
        "definitions.k=1e7*exp(-9*t)",
        "time.end=300",
    ];
    let (mut run, mut methods) = (simulation(DRAWN, &changes), Vec::<String>::new());
    for time in 0..=300 {
        run.advance_to(f64::from(time)).unwrap();
        methods.push(run.method().into());
    }
    methods.dedup();
    assert_eq!(methods, ["adams", "radau", "adams"]);
    assert!((run.field("u").unwrap()[[0]].re - 2.0 - 300f64.cos()).abs() < 1e-8);
    assert!(run.verify().unwrap().digits() >= 7);
}

#[test]
fn a_krylov_method_serves_on_every_kind_of_axis_and_for_complex_fields() {
    for (boundary, wave) in [
        ("periodic", "sin"),
        ("neumann", "cos"),
        ("dirichlet", "sin"),
    ] {
        for factor in ["1", "(1 + i)"] {
            let rate = |u: &str| format!("{factor}*(lap({u} + {u}^3) - {u}*mean({u}^2))");
            let text = format!(
                r#"domain.x = {{ range = [0, "2*pi"], points = 24, boundary = "{boundary}" }}
                domain.y = {{ range = [0, "2*pi"], points = 20 }}
                definitions.exact = "{factor}*{wave}(x)*(1 + cos(y - t))/4"
                fields.u = {{ initial = "exact", equation = "{} + dt(exact) - {}" }}
                time = {{ end = 1, tolerance = 1e-11, method = "radau" }}"#,
                rate("u"),
                rate("exact")
            );
            assert_exact(&text, &[]);
        }
    }
}

#[test]
fn a_checkpoint_gives_the_same_bits_with_factors_and_without() {
    let plane = [
        "domain.y={ range = [0, 1], points = 10 }",
        "fields.u.equation=dx(u*dx(u)) + dy(u*dy(u)) + sin(2*pi*y)",
        "time.tolerance=1e-6",
    ];
    for changes in [&[][..], &plane] {
        let changes = [changes, &["output.every=10"]].concat();
        let (mut first, mut bytes) = (simulation(POROUS, &changes), Vec::new());
        first.advance_to(10.0).unwrap();
        assert_eq!(first.method(), "radau");
        first.save(&mut bytes).unwrap();
        let mut second =
            Simulation::restore(&problem(POROUS, &changes), Cursor::new(bytes)).unwrap();
        second.advance_to(20.0).unwrap();
        assert_eq!(distance(&second, &solved(POROUS, &changes)), 0.0);
    }
}

#[test]
fn a_named_order_holds_on_a_grid() {
    let gentle = [
        "definitions.k=0.1",
        "time={ end = 2, method = 'radau5', referee = false }",
    ];
    let [coarse, fine] =
        ["time.step=0.2", "time.step=0.1"].map(|step| error(DRAWN, &[gentle[0], gentle[1], step]));
    assert_eq!((coarse / fine).log2().round(), 5.0);
}

#[test]
fn a_diffusivity_that_turns_negative_is_named() {
    let changes = ["fields.u.equation=dx((1 - t + x)*dx(u))", "time.end=3"];
    let message = simulation(POROUS, &changes)
        .advance_to(3.0)
        .unwrap_err()
        .to_string();
    assert!(
        ["diffusivity", "`u`", "negative", "x = 0"]
            .iter()
            .all(|words| message.contains(words)),
        "{message}"
    );
}

#[test]
fn the_implicit_family_does_not_dealias() {
    assert!(
        refusal(DRAWN, &["time.method=radau", "domain.dealias=true"]).contains("does not dealias")
    );
}

/// The exchange levels the fields at once, and their mean then diffuses.
#[test]
fn a_stiff_exchange_among_many_fields_of_a_pde_stays_in_its_linear_part() {
    let field = |own: usize| {
        let next = (own + 1) % 9;
        format!(
            "fields.u{own} = {{ initial = '{own}*cos(x)', equation = 'lap(u{own}) + 1e4*(u{next} - u{own})' }}\n"
        )
    };
    let text = String::from_iter((0..9).map(field))
        + "domain.x = { range = [0, '2*pi'], points = 16 }\ntime = { end = 1, tolerance = 1e-8 }";
    let run = solved(&text, &[]);
    assert!((run.field("u0").unwrap()[[0]].re - 4.0 * (-1f64).exp()).abs() < 1e-8);
    assert!(run.counts().steps < 100, "{:?}", run.counts());
}

/// The coupling turns the fields into each other, as the powers of a ninth root of unity.
#[test]
fn a_weak_coupling_among_many_fields_is_solved_outside_the_linear_part() {
    let field = |own: usize| {
        format!(
            "fields.u{own} = {{ initial = 'cos(x + 2*pi*{own}/9)', equation = 'lap(u{own}) + u{} - u{}' }}\n",
            (own + 1) % 9,
            (own + 8) % 9
        )
    };
    let text = String::from_iter((0..9).map(field))
        + "domain.x = { range = [0, '2*pi'], points = 16 }\nmonitors.u = 'at(u0, 0)'\ntime = { end = 1, tolerance = 1e-10 }";
    let exact = (-1f64).exp() * (2.0 * (std::f64::consts::TAU / 9.0).sin()).cos();
    assert!((monitor(&solved(&text, &[]), "u") - exact).abs() < 1e-9);
    let report = pseudosym_simulation::Check::new(&problem(&text, &[]))
        .unwrap()
        .to_string();
    assert!(
        report
            .lines()
            .filter(|line| line.contains("lap(u0)"))
            .all(|line| !line.contains("u1")),
        "{report}"
    );
}
