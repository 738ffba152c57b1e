//! Conditions at walls that are any equation, against exact solutions.

use pseudosym_simulation::Simulation;

use crate::walls::{assert_exact, error, error_of, manufactured};
use crate::{monitor, problem, solved};

/// In each, `#` stands for the field.
const DIFFUSION: [&str; 2] = [
    "dx((1 + #^2)*dx(#))",
    "dx((1 + #^2)*dx(#)) + dy((1 + #^2)*dy(#))",
];
const RADIATING: [&str; 2] = ["(1 + #^2)*D(#) - #^3", "D(#) + (2 + sin(t*x))*#^3 + #"];

/// Conditions that `exact` meets. An end is a list with `;` between its forms, in which `D` is the derivative.
fn walls(axis: &str, ends: [&str; 2]) -> String {
    let condition = |form: &str| {
        format!(
            "{} = {}",
            form.replace('#', "u"),
            form.replace('#', "exact")
        )
        .replace('D', &format!("d{axis}"))
    };
    format!(
        "fields.u.walls.{axis} = {:?}",
        ends.map(|end| Vec::from_iter(end.split(';').map(condition)))
    )
}

/// The error of nonlinear diffusion between radiating walls.
fn radiating(axes: usize, points: usize, changes: &[&str]) -> f64 {
    let own = ["x", "y"][..axes].iter().flat_map(|axis| {
        [
            walls(axis, RADIATING),
            format!("domain.{axis}.points={points}"),
        ]
    });
    let own = Vec::from_iter(own);
    let text = manufactured(axes, DIFFUSION[axes - 1]);
    let changes = [&Vec::from_iter(own.iter().map(String::as_str)), changes].concat();
    error_of(&solved(&text, &changes), &text, &changes)
}

#[test]
fn nonlinear_diffusion_and_conditions_converge_spectrally() {
    for axes in [1, 2] {
        let errors = [8, 16, 24, 40].map(|points| radiating(axes, points, &["time.end=0.25"]));
        println!("{axes}: {errors:?}");
        assert!(
            errors[..3]
                .windows(2)
                .all(|pair| pair[1] < 1e-2 * pair[0] || pair[1] < 1e-12),
            "{errors:?}"
        );
        assert!(errors[3] < 1e-11, "{errors:?}");
    }
}

#[test]
fn they_converge_to_25_digits_in_double_double() {
    for axes in [1, 2] {
        let error = radiating(
            axes,
            52,
            &["time={ end = 0.02, tolerance = 1e-25, precision = 'dd' }"],
        );
        println!("{axes}: {error:e}");
        assert!(error < 1e-25, "{axes}: {error:e}");
    }
}

/// The solution is a polynomial in space, so all of the error is that of the steps.
#[test]
fn they_have_the_full_order_in_time() {
    for (axes, exact) in [
        (1, "cos(3*t)*x^2 + x*exp(t)"),
        (2, "cos(3*t)*x*y + exp(t)*(x + y)/2"),
    ] {
        let (exact, rate) = (
            format!("definitions.exact={exact}"),
            "definitions.rate=dt(exact)",
        );
        for (method, order, end) in [("radau5", 5.0, 0.002), ("radau9", 9.0, 0.02)] {
            let errors = [32, 64].map(|steps| {
                let time = format!("time={{ end = {end}, step = '{end}/{steps}', method = '{method}', precision = 'dd', referee = false }}");
                radiating(axes, 7, &[&exact, rate, &time])
            });
            println!("{axes} {method}: {errors:?}");
            assert!(
                ((errors[0] / errors[1]).log2() - order).abs() < 0.5,
                "{axes} {method}: {errors:?}"
            );
        }
    }
}

#[test]
fn a_condition_may_hold_higher_derivatives_and_values_from_elsewhere() {
    for ends in [
        ["D(D(#)) + 2*D(#)", "#"],
        ["# - at(#, 0.5)^2/9", "D(#) + integral(x*#)"],
        ["# + integral(#)", "dt(#) + D(#) + #^3"],
    ] {
        assert_exact(
            &manufactured(1, "lap(#) - #*at(#, 0.25)"),
            &[&walls("x", ends)],
        );
    }
    let along = [
        walls("x", ["D(#) - (1 + y^2)*#", "D(#) + dy(#)/9"]),
        walls("y", ["#", "#"]),
    ];
    assert_exact(
        &manufactured(2, "lap(#)"),
        &[&along[0], &along[1], "time.end=0.2"],
    );
}

#[test]
fn third_and_fourth_derivatives_take_as_many_conditions_as_they_need() {
    for (rate, ends) in [
        ("-lap(lap(#))", ["#; D(#)", "#; D(#)"]),
        (
            "-lap(lap(#)) + lap(#^3)",
            ["#; lap(#)", "D(#); D(lap(#)) - #^3"],
        ),
        ("-dx(lap(#)) - #*dx(#)", ["#", "#; D(#)"]),
    ] {
        let error = error(
            &manufactured(1, rate),
            &[&walls("x", ends), "domain.x.points=24"],
        );
        assert!(error < 1e-9, "{rate} {ends:?}: {error:e}");
    }
}

/// The wall jumps to its value at once, and passes no window on the way.
#[test]
fn data_that_miss_a_condition_cost_no_steps() {
    let text = r#"
        domain.x = { range = [0, 1], points = 32, boundary = "walls" }
        fields.u = { initial = 100, equation = "lap(u) + exp(-(u - 50)^2)", walls.x = ["u = 0", "dx(u) = -u^2/1e9"] }
        time = { end = 1e-9, tolerance = 1e-6, accept_inaccurate = true }
    "#;
    assert_eq!(solved(text, &[]).counts().rejections, 0);
}

/// Under a uniform load its tip comes to rest at an eighth.
#[test]
fn a_cantilever_settles() {
    let text = r#"
        domain.x = { range = [0, 1], points = 24, boundary = "walls" }
        monitors.tip = "at(u, 1)"
        time = { end = 20, tolerance = 1e-8 }
        [fields.u]
        initial = 0
        initial_rate = 0
        equation = "dt(dt(u)) + 4*dt(u) = -lap(lap(u)) + (1 - exp(-t^2))^3"
        walls.x = [["u = 0", "dx(u) = 0"], ["lap(u) = 0", "dx(lap(u)) = 0"]]
    "#;
    assert!((monitor(&solved(text, &[]), "tip") - 0.125).abs() < 1e-9);
}

/// What leaves one rod enters the other, and both end at the mean of their temperatures.
#[test]
fn a_condition_may_hold_another_field() {
    let text = r#"
        domain.x = { range = [0, 1], points = 32, boundary = "walls" }
        fields.u = { initial = "2 + cos(pi*x)", equation = "lap(u)", walls.x = ["dx(u) = 0", "dx(u) = v^4 - u^4"] }
        fields.v = { initial = 1, equation = "lap(v)", walls.x = ["dx(v) = 0", "dx(v) = u^4 - v^4"] }
        monitors = { heat = "integral(u + v)", far = "at(v, 0)" }
        time = { end = 20, tolerance = 1e-10 }
    "#;
    let run = solved(text, &[]);
    assert!(
        (monitor(&run, "heat") - 3.0).abs() < 1e-9 && (monitor(&run, "far") - 1.5).abs() < 1e-9
    );
}

#[test]
fn conditions_that_cannot_hold_name_the_field_and_the_end() {
    let text = r#"
        domain.x = { range = [0, 1], points = 16, boundary = "walls" }
        fields.u = { initial = 1, equation = "lap(u)" }
        time = { end = 1, tolerance = 1e-6 }
    "#;
    let beam = "fields.u.equation=-lap(lap(u))";
    for (changes, words) in [
        (
            &[beam, "fields.u.walls.x=[['u = 0', 'dx(u) = 0'], 'u = 0']"][..],
            &["take 2 conditions", "upper end"][..],
        ),
        (
            &["fields.u.walls.x=[['u = 0', 'dx(u) = 0'], 'u = 0']"],
            &["it has 2", "lower end"],
        ),
        (
            &[
                beam,
                "fields.u.walls.x=[['u = 0', 'dx(u) = 0'], ['u = 0', '2*u = 1']]",
            ],
            &["contradicts", "upper end"],
        ),
        (
            &["fields.u.walls.x=['u = at(u, 1)', 'u = at(u, 0)']"],
            &["repeats", "upper end"],
        ),
        (
            &["fields.u.walls.x=['u = 1', 'exp(u) = -1']"],
            &["cannot be met", "upper end"],
        ),
        (
            &["fields.u.walls.x=['u^2 = 1 - 2*t', 'u = 1']"],
            &["t = 0.49999", "lower end"],
        ),
        (
            &[
                "fields.u.walls.x=['u = 1', 'dx(u) = -u^4']",
                "time.method=adams",
            ],
            &["exponential method", "radau"],
        ),
    ] {
        let outcome =
            Simulation::new(&problem(text, changes)).and_then(|mut run| run.advance_to(1.0));
        let message = outcome.unwrap_err().to_string();
        assert!(
            message.contains("`u`") && words.iter().all(|words| message.contains(words)),
            "{changes:?}: {message}"
        );
    }
}
