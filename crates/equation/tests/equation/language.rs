//! Notation, values and syntax errors.

use pseudosym_equation::{ErrorKind, Scope};
use pseudosym_num::{Complex, ComplexFloat, DoubleDouble, Real};
use pseudosym_pde::{Axis, Grid};

use crate::{constant, grid};

#[test]
fn notation_is_that_of_mathematics() {
    for (text, value) in [
        ("-3^2", -9.0),
        ("-3**2", -9.0),
        ("(-3)^2", 9.0),
        ("2^3^2", 512.0),
        ("2^-1*4", 2.0),
        ("2^-2^2", 0.0625),
        ("8/4/2", 1.0),
        ("8-4-2", 2.0),
        ("2*-3 - -1", -5.0),
        ("1e-3*1E+3 + .5 + 5.", 6.5),
        ("−2 × 3 + 25e−1", -3.5),
        ("1 + 1 < 3", 1.0),
        ("(2 <= 2) + (2 != 2) + (3 > 4)", 1.0),
        ("i^2", -1.0),
        ("im(sqrt(-4))", 2.0),
        ("abs(3 + 4*i) + abs2(1 + i)", 7.0),
        ("mod(-1, 3) + heaviside(0) + sign(-7)", 1.5),
        ("where(0, 1/0, 3)", 3.0),
        ("sech(1000)", 0.0),
    ] {
        assert_eq!(constant::<f64>(text).unwrap(), value.into(), "{text}");
        let wide = constant::<DoubleDouble>(text).unwrap() - DoubleDouble::from(value);
        assert!(wide.l1_norm().hi() < 1e-30, "{text}");
    }
}

#[test]
fn decimals_and_functions_keep_32_digits() {
    for zero in [
        "0.1*10 - 1",
        "pi - 3.14159265358979323846264338327950288",
        "e - 2.71828182845904523536028747135266250",
        "exp(i*pi) + 1",
        "sech(0.3)^2 + tanh(0.3)^2 - 1",
        "sin(asin(0.3)) + cos(acos(0.3)) - 0.6",
        "sinh(asinh(0.3)) + cosh(acosh(1.3)) + tanh(atanh(0.3)) - 1.9",
        "log10(0.001) + log2(8)",
        "8^(1/3) - 2",
        "sqrt(2*i) - 1 - i",
        "atan2(1, 1) - pi/4",
    ] {
        assert!(
            constant::<DoubleDouble>(zero).unwrap().l1_norm().hi() < 1e-30,
            "{zero}"
        );
    }
}

#[test]
fn errors_point_at_the_fault_and_give_a_remedy() {
    use ErrorKind::*;
    for (text, kind, fault, remedy) in [
        ("2 pi", Syntax, "pi", "`*`"),
        ("(1 + 2", Syntax, "(", "`)`"),
        ("1 + 2)", Syntax, ")", "remove"),
        ("1 +", Syntax, "+", "operand"),
        ("1 + * 2", Syntax, "*", "a number"),
        ("0,5", Syntax, ",", "point"),
        ("pi²", Syntax, "²", "`^`"),
        ("0 < 1 < 2", Syntax, "<", "(a < x)*(x < b)"),
        ("sin(1, 2)", Syntax, "sin(1, 2)", "sin(a)"),
        ("1 + sqr(2)", Name, "sqr(2)", "`sqrt`"),
        ("2*Pi", Name, "Pi", "`pi`"),
        ("x", Name, "x", "constant"),
        ("1 + 1/0", Value, "1 + 1/0", "division"),
        ("1e999", Value, "1e999", "rescale"),
        ("i < 1", Value, "i < 1", "re("),
    ] {
        let error = constant::<f64>(text).unwrap_err();
        assert_eq!((error.kind(), &text[error.span()]), (kind, fault), "{text}");
        assert!(error.remedy().contains(remedy), "{text}: {error}");
    }
}

#[test]
fn limits_are_kept() {
    let nested = |depth| format!("{}1{}", "(".repeat(depth), ")".repeat(depth));
    assert_eq!(constant::<f64>(&nested(250)).unwrap(), 1.0.into());
    assert_eq!(
        constant::<f64>(&("1+".repeat(9999) + "1")).unwrap(),
        1e4.into()
    );
    for text in [
        nested(300),
        "-".repeat(300) + "1",
        "1*".repeat(300) + "1",
        "1".repeat(200_001),
    ] {
        assert_eq!(constant::<f64>(&text).unwrap_err().kind(), ErrorKind::Limit);
    }
}

fn sample<R: Real>(text: &str, grid: &Grid<R>) -> Vec<Complex<R>> {
    Scope::new()
        .sample(&text.parse().unwrap(), grid)
        .unwrap()
        .to_vec()
}

#[test]
fn samples_are_in_c_order() {
    let values = sample::<f64>("100*x + 10*y + z + t", &grid(3));
    assert_eq!(
        [values[1].re, values[4].re, values[16].re, values[63].re],
        [1.0, 10.0, 100.0, 333.0]
    );
}

#[test]
fn a_singular_sample_names_the_place() {
    let text = "1 + 1/(x - 2)";
    let error = Scope::<f64>::new()
        .sample(&text.parse().unwrap(), &grid(1))
        .unwrap_err();
    assert_eq!(&text[error.span()], "1/(x - 2)");
    assert!(error.message().ends_with("x = 2"), "{error}");
}

#[test]
fn noise_is_uniform_seeded_and_the_same_in_both_precisions() {
    let line = Grid::new([Axis::periodic(0.0, 1.0, 20_000).unwrap()]).unwrap();
    let (first, second) = (sample("noise(1)", &line), sample("noise(2)", &line));
    let mean = |of: &dyn Fn(usize) -> f64| (1..20_000).map(of).sum::<f64>() / 2e4;
    assert!(
        first
            .iter()
            .all(|value| value.re.abs() <= 1.0 && value.im == 0.0)
    );
    assert!(mean(&|j| first[j].re).abs() < 0.015);
    assert!((mean(&|j| first[j].re.powi(2)) - 1.0 / 3.0).abs() < 0.01);
    assert!(mean(&|j| first[j].re * second[j].re).abs() < 0.01);
    assert!(mean(&|j| first[j].re * first[j - 1].re).abs() < 0.01);
    let wide = sample::<DoubleDouble>("noise(1)", &grid(1));
    assert!(
        wide.iter()
            .zip(&first)
            .all(|(wide, narrow)| wide.re == narrow.re.into())
    );
}
