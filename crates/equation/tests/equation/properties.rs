//! Seeded properties of the parser and the split.

use proptest::prelude::*;
use proptest::sample::select;
use proptest::test_runner::RngSeed;
use pseudosym_equation::{Formula, Scope};

use crate::{constant, equations, grid};

/// Text with the fewest brackets that the rules of precedence allow, how tightly it holds
/// together, and its value as computed without the parser.
#[derive(Clone, Debug)]
struct Sample(String, u8, f64);

impl Sample {
    fn at_least(&self, level: u8) -> String {
        if self.1 >= level {
            self.0.clone()
        } else {
            format!("({})", self.0)
        }
    }
}

fn arithmetic() -> impl Strategy<Value = Sample> {
    let number = (1..40)
        .prop_map(|n| f64::from(n) / 8.0)
        .prop_map(|x| Sample(x.to_string(), 4, x));
    number.prop_recursive(6, 40, 2, |inner| {
        (0..8, inner.clone(), inner).prop_map(|(choice, a, b)| {
            let infix = |symbol, level, right, value| {
                Sample(
                    format!("{}{symbol}{}", a.at_least(level), b.at_least(right)),
                    level,
                    value,
                )
            };
            match choice {
                0 => infix(" + ", 0, 1, a.2 + b.2),
                1 => infix("-", 0, 1, a.2 - b.2),
                2 => infix("*", 1, 2, a.2 * b.2),
                3 if b.2 != 0.0 => infix(" / ", 1, 2, a.2 / b.2),
                4 => Sample(format!("{}^2", a.at_least(4)), 3, a.2 * a.2),
                5 if b.2.abs() < 4.0 => Sample(format!("2**{}", b.at_least(2)), 3, 2f64.powf(b.2)),
                6 => Sample(format!("cos({})", a.0), 4, a.2.cos()),
                _ => Sample(format!("−{}", a.at_least(2)), 2, -a.2),
            }
        })
    })
}

fn pointwise() -> impl Strategy<Value = String> {
    let leaf = select(&["u", "u", "v", "x", "2", "0.5", "i"][..]).prop_map(String::from);
    leaf.prop_recursive(4, 24, 2, |inner| {
        let forms = [
            "(A + B)", "(A - B)", "A*B", "(-A)", "(A)^2", "A/4", "conj(A)", "abs(A)^2",
        ];
        (select(forms.to_vec()), inner.clone(), inner)
            .prop_map(|(form, a, b)| form.replace('A', &a).replace('B', &b))
    })
}

#[rustfmt::skip]
const PIECES: &[&str] = &[
    "u", "x", "t", "i", "2", "0", "1e308", ".", "e", "(", "(", ")", ")", "+", "-", "−", "*", "/", "^", ",",
    "<", "=", " ", "lap(", "dx(", "abs(", "sqrt(", "noise(", "where(", "é", "²",
];

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 1000,
        rng_seed: RngSeed::Fixed(4),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    #[test]
    fn precedence_matches_the_tree(Sample(text, _, value) in arithmetic()) {
        let found = constant::<f64>(&text).unwrap();
        prop_assert!((found - value).norm() <= 1e-12 * value.abs(), "{found} for {value}");
        let plain = text.parse::<Formula>().unwrap().to_string();
        prop_assert_eq!(constant::<f64>(&plain).unwrap(), found);
    }

    #[test]
    fn the_parts_add_up_to_the_equation(text in pointwise()) {
        let split = equations::<f64>(grid(1), &[&text, "0"]).unwrap();
        let sum = format!("{} + ({})", split.linear_part("u").unwrap(), split.reaction("u").unwrap());
        let mut scope = Scope::<f64>::new();
        scope.define("u", constant::<f64>("0.7 - 0.4*i").unwrap()).unwrap();
        scope.define("v", -1.3).unwrap();
        let value = |text: &str| scope.sample(&text.parse().unwrap(), &grid(1)).unwrap()[1];
        prop_assert!((value(&sum) - value(&text)).norm() <= 1e-11 * (1.0 + value(&text).norm()), "{sum}");
    }

    #[test]
    fn any_text_splits_or_has_a_fault_inside_it(pieces in prop::collection::vec(select(PIECES), 0..12)) {
        let text = pieces.concat();
        match equations::<f64>(grid(1), &[&text]) {
            Ok(split) => prop_assert!(split.reaction("u").unwrap().parse::<Formula>().is_ok()),
            Err(error) => prop_assert!(text.get(error.span()).is_some() && !error.remedy().is_empty()),
        }
    }
}
