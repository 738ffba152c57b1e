//! Which terms go where, and which are refused.

use pseudosym_equation::ErrorKind::{self, *};
use pseudosym_pde::{Axis, Boundary, Grid};

use crate::{equations, grid};

#[test]
fn terms_go_to_their_part() {
    for (text, linear, reaction) in [
        (
            "(1+i)*lap(u) + u - (1+2*i)*abs2(u)*u",
            "(1 + i)*lap(u) + u",
            "-(1 + 2*i)*abs2(u)*u",
        ),
        ("lap(u) + 2*u*(1 - u)", "lap(u)", "2*u - 2*u^2"),
        (
            "lap(u)/4 + u*(1 - abs(u)^2)",
            "0.25*lap(u) + u",
            "-u*abs2(u)",
        ),
        (
            "0.3*u - (u + 2*lap(u) + lap(lap(u))) - u^3",
            "-lap(lap(u)) - 2*lap(u) - 0.7*u",
            "-u^3",
        ),
        ("lap(u) - 1000*(u - 1)", "lap(u)", "-1000*u + 1000"),
        ("lap(u + lap(u))", "lap(lap(u)) + lap(u)", "0"),
        (
            "dx(dx(u)) + 2*dy(dy(u)) - dx(3*u)",
            "dx(dx(u)) + 2*dy(dy(u)) - 3*dx(u)",
            "0",
        ),
        ("dx(dy(u)) - dy(dx(u))", "0", "0"),
        ("-u*v^2 + 0.04*(1 - u)", "-0.04*u", "-u*v^2 + 0.04"),
        ("sin(x)*u + cos(t)", "0", "sin(x)*u + cos(t)"),
        ("(u - 300)^3", "0", "(u - 300)^3"),
        ("abs(u)^4*u", "0", "abs2(u)^2*u"),
        ("abs(x)*(y < 1)*v", "0", "abs(x)*(y < 1)*v"),
    ] {
        let split = equations::<f64>(grid(2), &[text, "0"]).unwrap();
        assert_eq!(split.linear_part("u").unwrap(), linear, "{text}");
        assert_eq!(split.reaction("u").unwrap(), reaction, "{text}");
        assert_eq!(split.reaction("w"), None);
    }
}

#[test]
fn other_terms_are_refused_with_their_place() {
    let cases: [(&str, ErrorKind, &str, &str); 15] = [
        ("lap(v) - v*dx(v)", Unsplittable, "v*dx(v)", "nonlinear"),
        (
            "v + lap(v^3)",
            Unsplittable,
            "lap(v^3)",
            "constant multiple",
        ),
        ("lap(v) + lap(u)", Unsplittable, "lap(u)", "cross-diffusion"),
        ("x*lap(v)", Unsplittable, "x*lap(v)", "varies"),
        (
            "lap(conj(v))",
            Unsplittable,
            "lap(conj(v))",
            "constant multiple",
        ),
        (
            "dx(sin(x))",
            Unsplittable,
            "dx(sin(x))",
            "write that derivative out",
        ),
        ("lap(v) - abs(v)*v", NotAnalytic, "abs(v)", "abs2(u)"),
        ("abs(v)^3", NotAnalytic, "abs(v)", "abs2(u)"),
        ("v*(t < 1)", NotAnalytic, "(t < 1)", "tanh"),
        ("max(v, 0)", NotAnalytic, "max(v, 0)", "tanh"),
        ("where(u, 1, 0)", NotAnalytic, "where(u, 1, 0)", "tanh"),
        ("v_xx", Name, "v_xx", "dx(dx(v))"),
        ("laplacian(v)", Name, "laplacian(v)", "`lap`"),
        ("dy(v)", Name, "dy(v)", "add that axis"),
        ("lap(v)/0", Value, "lap(v)/0", "division"),
    ];
    for (text, kind, fault, words) in cases {
        let error = equations::<f64>(grid(1), &["0", text]).unwrap_err();
        assert_eq!(
            (error.kind(), &text[error.span()], error.field()),
            (kind, fault, Some("v"))
        );
        assert!(error.to_string().contains(words), "{text}: {error}");
    }
}

#[test]
fn odd_derivatives_need_a_periodic_axis() {
    let walls = || Grid::new([Axis::new(0.0, 1.0, 8, Boundary::Neumann).unwrap()]).unwrap();
    assert!(equations(walls(), &["dx(dx(u))"]).is_ok());
    assert_eq!(
        equations(walls(), &["lap(u) + dx(u)"]).unwrap_err().span(),
        9..14
    );
}

#[test]
fn the_order_is_limited_and_nested_functions_share_their_parts() {
    let nested =
        |function: &str, depth| format!("{}u{}", function.repeat(depth), ")".repeat(depth));
    let error = equations::<f64>(grid(3), &[&nested("lap(", 9)]).unwrap_err();
    assert_eq!(error.kind(), Limit);
    // Written out as trees, these would have 2²⁰⁰ leaves.
    for function in ["asin(", "abs2(", "re(u*"] {
        let text = nested(function, if function.ends_with('*') { 100 } else { 200 });
        let split = equations::<f64>(grid(1), &[&text]).unwrap();
        assert!(split.system(&[0.01.into(); 4]).is_ok(), "{function}");
    }
}
