//! The Jacobians of random equations and conditions, against differences in 32 digits.

use proptest::prelude::*;
use proptest::sample::select;
use proptest::test_runner::RngSeed;
use pseudosym_equation::{Condition, Equations, Formula, Scope};
use pseudosym_num::{Complex, DoubleDouble};
use pseudosym_pde::implicit::System;
use pseudosym_pde::{Axis, Boundary, Grid};

/// Each keeps real operands real.
#[rustfmt::skip]
const FORMS: &[&str] = &[
    "(A + B)", "(A - 2*B)", "A*B", "A*B", "A/(2 + abs2(B))", "sin(A/9)", "conj(A)", "abs(A + 0.1)", "im(A)", "sqrt(1 + abs2(A))",
    "max(re(A), im(B) + 0.01)", "cos(t + x*y)*A", "mean(A)", "integral(x*A)", "at(A, 0.3, 0.4)",
];

/// A formula of these `leaves`, to which the `forms` of a grid may be applied too.
fn formula(
    leaves: &'static [&str],
    forms: &[&'static str],
) -> impl Strategy<Value = String> + use<> {
    let forms = [FORMS, forms].concat();
    select(leaves)
        .prop_map(String::from)
        .prop_recursive(3, 10, 2, move |inner| {
            (select(forms.clone()), inner.clone(), inner)
                .prop_map(|(form, a, b)| form.replace('A', &a).replace('B', &b))
        })
}

/// The largest error in the Jacobian of `u` and `v`, as a share of the largest entry in its row.
fn error(
    boundaries: [Boundary; 2],
    rates: [String; 2],
    conditions: &[String],
    is_complex: bool,
) -> f64 {
    let number = DoubleDouble::from;
    let axis = |(boundary, points)| Axis::new(number(0.0), number(1.0), points, boundary).unwrap();
    let (grid, mut scope) = (
        Grid::new(boundaries.into_iter().zip([5, 4]).map(axis)).unwrap(),
        Scope::new(),
    );
    for (field, ends) in ["u", "v"].into_iter().zip(conditions.as_chunks::<2>().0) {
        scope.define_walls(
            field,
            0,
            ends.each_ref()
                .map(|text| Some(text.parse::<Condition>().unwrap())),
        );
    }
    let value = |index: usize| 1.0 + (index as f64).powi(2).sin() / 2.0;
    let start = Vec::from_iter(
        (0..40)
            .map(|j| Complex::new(value(j), f64::from(is_complex) * value(j + 40)))
            .map(|z| Complex::new(number(z.re), number(z.im))),
    );
    let rates = rates.map(|text| text.parse::<Formula>().unwrap());
    let equations = Equations::new(&scope, grid, ["u", "v"].into_iter().zip(&rates)).unwrap();
    let mut system = equations.semidiscrete(&start).unwrap().system();

    let (len, time, step) = (system.dimension(), number(0.7), 1e-11);
    let (state, mut jacobian) = (
        Vec::from_iter((0..len).map(|j| number(value(j)))),
        vec![0.0; len * len],
    );
    system.jacobian(time, &state, &mut jacobian);
    let sizes = Vec::from_iter(
        jacobian
            .chunks(len)
            .map(|row| row.iter().fold(1.0, |most, entry| entry.abs().max(most))),
    );
    let mut errors = Vec::new();
    for column in 0..len {
        let [above, below] = [step, -step].map(|step| {
            let (mut moved, mut rate) = (state.clone(), state.clone());
            moved[column] += number(step);
            system.rate(time, &moved, &mut rate);
            rate
        });
        let slope = |row: usize| (above[row] - below[row]).hi() / (2.0 * step);
        errors.extend(
            (0..len).map(|row| (slope(row) - jacobian[row * len + column]).abs() / sizes[row]),
        );
    }
    errors.into_iter().max_by(f64::total_cmp).unwrap()
}

const OPERATORS: &[&str] = &[
    "dx(A)/4",
    "dy(A)/4",
    "lap(A)/30",
    "inv_lap(A)",
    "multiplier(-abs(kx)^1.5/9, A)",
];
const SLOPES: &[&str] = &[
    "u",
    "v",
    "u",
    "v",
    "x",
    "dx(u)/9",
    "dy(v)/9",
    "dx(dy(u))/30",
];

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 48,
        rng_seed: RngSeed::Fixed(7),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    #[test]
    fn on_a_torus(first in formula(&["u", "v"], OPERATORS), second in formula(&["u", "v"], OPERATORS), is_complex: bool) {
        let error = error([Boundary::Periodic; 2], [first, second], &[], is_complex);
        prop_assert!(error < 1e-12, "{error:e}");
    }

    #[test]
    fn between_mirrors(first in formula(SLOPES, &[]), second in formula(SLOPES, &[]), is_complex: bool) {
        let error = error([Boundary::Neumann, Boundary::Dirichlet], [format!("lap(u^3) + {first}"), second], &[], is_complex);
        prop_assert!(error < 1e-12, "{error:e}");
    }

    #[test]
    fn between_walls(terms in prop::array::uniform4(formula(SLOPES, &[])), is_complex: bool) {
        let [first, second, lower, upper] = terms;
        let rates = [format!("dx((1 + abs2(v))*dx(u)) + {first}"), format!("lap(v) + {second}")];
        let conditions = [format!("dx(u) = {lower}"), "u^3 = v".into(), "v = cos(t)".into(), format!("dx(v) + {upper} = 0")];
        let error = error([Boundary::Walls, Boundary::Periodic], rates, &conditions, is_complex);
        prop_assert!(error < 1e-12, "{error:e}");
    }
}
