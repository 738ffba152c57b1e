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
fn terms_that_no_splitting_takes_are_refused_with_their_place() {
    let cases: [(&str, ErrorKind, &str, &str); 9] = [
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
        let system =
            equations::<f64>(grid(1), &["0", text]).and_then(|all| all.system(&[1.0.into(); 8]));
        let error = system.unwrap_err();
        assert_eq!(
            (error.kind(), &text[error.span()], error.field()),
            (kind, fault, Some("v"))
        );
        assert!(error.to_string().contains(words), "{text}: {error}");
    }
}

#[test]
fn an_odd_derivative_between_walls_is_no_part_of_the_linear_part() {
    let walls = Grid::new([Axis::new(0.0, 1.0, 8, Boundary::Neumann).unwrap()]).unwrap();
    let split = equations(walls, &["dx(dx(u)) + dx(u)"]).unwrap();
    assert_eq!(
        [
            split.linear_part("u").unwrap(),
            split.reaction("u").unwrap()
        ],
        ["lap(u)", "dx(u)"]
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
