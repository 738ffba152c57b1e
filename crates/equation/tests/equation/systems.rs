//! Runs of the systems that equations make.

use pseudosym_equation::{ErrorKind, Scope};
use pseudosym_num::{Complex, ComplexFloat, DoubleDouble, Real};
use pseudosym_pde::{Method, ReactionKind, Solver, Steps};

use crate::{equations, grid};

fn sample<R: Real>(texts: &[&str]) -> Vec<Complex<R>> {
    let field = |text: &&str| {
        Scope::new()
            .sample(&text.parse().unwrap(), &grid(1))
            .unwrap()
    };
    texts.iter().flat_map(field).collect()
}

/// The largest error of a run to `end`, in 8 steps of order 8.
fn error<R: Real>(texts: &[&str], initial: &[&str], end: R, exact: &[&str]) -> f64 {
    let initial = sample(initial);
    let system = equations(grid(1), texts).unwrap().system(&initial).unwrap();
    let (method, steps) = (
        Method::named("bccm8").unwrap(),
        Steps::fixed(end / R::from_int(8)),
    );
    let mut solver = Solver::new(&system, &method, steps, &initial).unwrap();
    solver.advance_to(end).unwrap();
    let gaps = sample::<R>(exact)
        .into_iter()
        .zip(solver.state())
        .map(|(a, b)| (a - b).l1_norm());
    gaps.fold(R::zero(), R::max).as_f64()
}

#[test]
fn each_function_of_a_field_agrees_with_its_value_on_constants() {
    let functions = "exp log log10 log2 sqrt sin cos tan sec csc cot sinh cosh tanh sech csch coth \
                     asin acos atan asinh acosh atanh conj abs2 re im";
    let calls = functions.split(' ').map(|name| format!("{name}(v)"));
    let others = [
        "2^v",
        "v^1.5",
        "v^-2",
        "v^v",
        "1/v",
        "abs(v)^4",
        "where(x < 2, v, -v^2)",
    ];
    for call in calls.chain(others.map(String::from)) {
        let real = if call == "acosh(v)" {
            "(1.3 + x/8)"
        } else {
            "(0.3 + x/8)"
        };
        for v in [real, "(0.3 + x/8 - 0.2*i)"] {
            // With v constant, u(1) is the function's value.
            let exact = call.replace('v', v);
            let error = error(
                &[&call, "0"],
                &["0", v],
                DoubleDouble::from(1.0),
                &[&exact, v],
            );
            assert!(error < 1e-28, "{exact}: {error:e}");
        }
    }
}

#[test]
fn a_field_is_complex_if_anything_that_feeds_it_is() {
    for (texts, initial, exact) in [
        (["i*u", "0"], ["1", "0"], ["exp(i/2)", "0"]),
        (["v", "i"], ["0", "0"], ["i/8", "i/2"]),
        (["v", "0"], ["0", "i"], ["i/2", "i"]),
        (
            ["sqrt(x - 2)*u", "0"],
            ["1", "0"],
            ["exp(sqrt(x - 2)/2)", "0"],
        ),
        (["im(v)", "i*v"], ["0", "1"], ["1 - cos(1/2)", "exp(i/2)"]),
        (
            ["conj(exp(i*t))", "0"],
            ["0", "0"],
            ["i*(exp(-i/2) - 1)", "0"],
        ),
        (
            ["conj(u)", "0"],
            ["1 + i", "0"],
            ["exp(1/2) + i*exp(-1/2)", "0"],
        ),
    ] {
        let error = error(&texts, &initial, 0.5, &exact);
        assert!(error < 1e-13, "{texts:?}: {error:e}");
    }
}

#[test]
fn closed_forms_are_recognised_however_they_are_written() {
    for (text, kind) in [
        ("lap(u) - u", ReactionKind::None),
        ("lap(u) + cos(x)*u + t", ReactionKind::Linear),
        ("lap(u) + 3*u*(1 - u/2)", ReactionKind::Logistic),
        ("lap(u) + (u - u*u*u)/0.1", ReactionKind::Cubic),
        ("lap(u) + u*(1 - u)*(1 + u)", ReactionKind::Cubic),
        ("i*lap(u) + u*(1 - (1 + i)*abs(u)^2)", ReactionKind::Cubic),
        ("i*(lap(u) + u^2*conj(u))", ReactionKind::Cubic),
        ("lap(u) + sin(u)", ReactionKind::Numerical),
    ] {
        let system = equations::<f64>(grid(1), &[text])
            .unwrap()
            .system(&sample(&["1"]))
            .unwrap();
        assert_eq!(system.reaction_kind(0), Some(kind), "{text}");
    }
}

#[test]
fn a_singular_start_is_refused() {
    for (text, fault) in [
        ("1 + sqrt(u)", "sqrt(u)"),
        ("u^2 + 1/u", "1/u"),
        ("u*(1/x)", "(1/x)"),
    ] {
        let split = equations::<f64>(grid(1), &[text]).unwrap();
        let error = split.system(&sample(&["x - 1"])).unwrap_err();
        assert_eq!(
            (error.kind(), &text[error.span()], error.field()),
            (ErrorKind::Value, fault, Some("u"))
        );
    }
    let split = equations::<f64>(grid(1), &["u"]).unwrap();
    assert_eq!(split.system(&[]).unwrap_err().kind(), ErrorKind::System);
}
