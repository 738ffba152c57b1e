//! What a run gives beside its fields, and what it takes beside formulas of the coordinates.

use std::f64::consts::PI;
use std::io::Cursor;
use std::ops::ControlFlow;

use pseudosym_simulation::Simulation;

use crate::{distance, monitor, problem, refusal, simulation, solved};

const PLANE: &str = r#"
    domain.x = { range = [0, "2*pi"], points = 16 }
    domain.y = { range = [0, 1], points = 12, boundary = "walls" }
    fields.u = { initial = "(2 + cos(3*x))*y^2", equation = "-u" }
    time = { end = 1, tolerance = 1e-12 }
"#;

const BURGERS: &str = r#"
    domain.x = { range = [0, "2*pi"], points = 96 }
    parameters.nu = 0.2
    definitions.exact = "0.4*exp(-t/5)*sin(x)/(1.5 + exp(-t/5)*cos(x))"
    fields.u = { initial = "exact", equation = "nu*lap(u) - u*dx(u)" }
    time = { end = 2, tolerance = 1e-10 }
"#;

#[track_caller]
fn assert_values(run: &Simulation, name: &str, exact: impl IntoIterator<Item = f64>) {
    let (found, exact) = (run.field(name).unwrap(), Vec::from_iter(exact));
    assert_eq!(found.len(), exact.len(), "{name}");
    for (found, exact) in found.iter().zip(exact) {
        assert!(
            (found - exact).norm() < 1e-10,
            "{name}: {found} for {exact}"
        );
    }
}

#[test]
fn formulas_profiles_and_spectra_are_read_as_fields_are() {
    let run = solved(
        PLANE,
        &[
            "output.save = { slope = 'dy(u)', profile = 'mean(u, x)', column = 'integral(u, y)', flux = 'at(dy(u), x, 1)' }",
            "output.spectra.power = { of = 'u', along = 'x' }",
        ],
    );
    let ([x, y], decay) = (
        <[_; 2]>::try_from(run.coordinates()).unwrap(),
        (-1f64).exp(),
    );
    let wave = x.mapv(|x| decay * (2.0 + (3.0 * x).cos()));
    assert_values(
        &run,
        "slope",
        wave.iter()
            .flat_map(|wave| y.iter().map(move |y| 2.0 * wave * y)),
    );
    assert_values(&run, "profile", y.mapv(|y| 2.0 * decay * y * y));
    assert_values(&run, "column", &wave / 3.0);
    assert_values(&run, "flux", &wave * 2.0);
    let power =
        |k: f64| decay * decay / 5.0 * [4.0, 0.0, 0.0, 0.5].get(k.round() as usize).unwrap_or(&0.0);
    assert_values(&run, "power", run.wavenumbers("power").unwrap().mapv(power));
}

#[test]
fn a_mean_along_one_axis_can_drive_an_equation() {
    let run = solved(
        PLANE,
        &[
            "fields.u.equation = 'mean(u, x) - u'",
            "monitors.top = 'at(u, 0, 1)'",
        ],
    );
    assert!((monitor(&run, "top") - 2.0 - (-1f64).exp()).abs() < 1e-10);
}

#[test]
fn a_mean_over_time_starts_after_the_transient() {
    let changes = [
        "monitors.top = 'time_mean(at(u, 0, 1))'",
        "output = { after = 0.5, save.usual = 'time_mean(u)' }",
    ];
    let exact = 6.0 * ((-0.5f64).exp() - (-1f64).exp());
    for method in ["adams", "radau"] {
        let run = solved(
            PLANE,
            &[&changes[..], &[&format!("time.method = '{method}'")]].concat(),
        );
        for found in [
            monitor(&run, "top"),
            run.field("usual").unwrap()[[0, 11]].re,
        ] {
            assert!(
                (found - exact).abs() < 1e-10,
                "{method}: {found} for {exact}"
            );
        }
    }
}

#[test]
fn listed_times_change_no_step_and_a_checkpoint_between_steps_goes_on_bit_for_bit() {
    let changes = [
        "output = { times = [0.1, 0.7, 0.71, 1.3], after = 0.5 }",
        "monitors.error = 'maximum(abs(u - exact))'",
    ];
    let (mut run, mut seen, mut checkpoint) =
        (simulation(BURGERS, &changes), Vec::new(), Vec::new());
    assert!(!run.is_at_output());
    run.finish(&mut |run: &Simulation| {
        if run.is_at_output() {
            assert!(monitor(run, "error") < 1e-8);
            seen.push(run.time());
        }
        if run.time() == 0.7 {
            run.save(&mut checkpoint).unwrap();
        }
        ControlFlow::Continue(())
    })
    .unwrap();
    assert_eq!(seen, [0.1, 0.5, 0.7, 0.71, 1.3, 2.0]);
    let plain = solved(BURGERS, &[]);
    let mut restored =
        Simulation::restore(&problem(BURGERS, &changes), Cursor::new(checkpoint)).unwrap();
    restored.advance_to(2.0).unwrap();
    assert_eq!(
        [distance(&run, &plain), distance(&run, &restored)],
        [0.0; 2]
    );
}

#[test]
fn a_random_field_has_its_spectrum_and_is_the_same_on_any_grid() {
    let text = r#"
        domain.x = { range = [0, "2*pi"], points = 48 }
        domain.y = { range = [0, "2*pi"], points = 48 }
        fields.u = { initial = "random(7, k^2*exp(-k^2/4))", equation = "-u" }
        monitors = { square = "mean(u^2)", probe = "at(u, 1, 2)" }
        time = { end = 1, step = 0.1 }"#;
    let (coarse, fine) = (
        simulation(text, &[]),
        simulation(text, &["domain.x.points = 96", "domain.y.points = 64"]),
    );
    for name in ["square", "probe"] {
        assert!(
            (monitor(&coarse, name) - monitor(&fine, name)).abs() < 1e-12,
            "{name}"
        );
    }
    // The integral of the spectrum. The modes of a box are a coarse rule for it.
    assert!((monitor(&fine, "square") / (2.0 * PI.sqrt()) - 1.0).abs() < 0.05);
    let other = simulation(text, &["fields.u.initial = 'random(8, k^2*exp(-k^2/4))'"]);
    assert!(distance(&coarse, &other) > 1.0);
}

#[test]
fn initial_data_may_use_other_fields_but_not_in_a_circle() {
    let text = r#"
        definitions.rest = "1/(1 + exp(-v))"
        fields.n = { initial = "rest", equation = "rest - n" }
        fields.v = { initial = 2, equation = "-v" }
        time = { end = 1, step = 0.1 }"#;
    assert_values(&simulation(text, &[]), "n", [1.0 / (1.0 + (-2f64).exp())]);
    let message = refusal(text, &["fields.v.initial = 'n'"]);
    assert!(message.contains("in terms of themselves"), "{message}");
}

#[test]
fn a_parameter_changes_on_the_way() {
    let changes = [
        "fields.u = { initial = 'cos(x)', equation = 'twice*lap(u)/2' }",
        "parameters.twice = '2*nu'",
    ];
    let mut run = simulation(BURGERS, &changes);
    run.advance_to(1.0).unwrap();
    run.set_parameter("nu", 0.5).unwrap();
    assert!(run.set_parameter("mu", 1.0).is_err());
    let mut checkpoint = Vec::new();
    run.save(&mut checkpoint).unwrap();
    let mut restored =
        Simulation::restore(&problem(BURGERS, &changes), Cursor::new(checkpoint)).unwrap();
    for own in [&mut run, &mut restored] {
        own.advance_to(2.0).unwrap();
        assert_values(
            own,
            "u",
            own.coordinates()[0].mapv(|x| (-0.7f64).exp() * x.cos()),
        );
    }
}
