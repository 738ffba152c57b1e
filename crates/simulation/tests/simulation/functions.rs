//! Every function over its whole range, beside high-precision values.

use pseudosym_num::Real;
use pseudosym_simulation::equation::Scope;
use pseudosym_simulation::{Complex, DoubleDouble, Simulation};

use crate::problem;

/// The function, its argument and its value.
fn cases() -> impl Iterator<Item = (&'static str, &'static str, Complex<DoubleDouble>)> {
    include_str!("fixtures/functions.csv")
        .lines()
        .skip(1)
        .map(|line| {
            let cells: Vec<_> = line.split(',').collect();
            (
                cells[0],
                cells[1],
                Complex::new(cells[2].parse().unwrap(), cells[3].parse().unwrap()),
            )
        })
}

/// In units of round-off.
fn error<R: Real>(found: Complex<DoubleDouble>, exact: Complex<DoubleDouble>) -> f64 {
    let size = |z: Complex<DoubleDouble>| z.re.hi().hypot(z.im.hi());
    size(found - exact) / size(exact).max(1e-260) / R::epsilon().as_f64()
}

fn wrong_constants<R: Real>() -> Vec<String> {
    let check = |(function, argument, exact): (&str, &str, _)| {
        let formula = format!("{function}({argument})").parse().unwrap();
        let value = Scope::<R>::new().constant(&formula);
        let error = value.map(|z| {
            error::<R>(
                Complex::new(z.re.to_double_double(), z.im.to_double_double()),
                exact,
            )
        });
        // In 32 digits, the reduction of an argument in the thousands costs three of them.
        let allowed = if argument.contains("00") && R::NAME != f64::NAME {
            4000.0
        } else {
            16.0
        };
        (!error.as_ref().is_ok_and(|&error| error < allowed))
            .then(|| format!("{formula} in {}: {error:?}", R::NAME))
    };
    cases().filter_map(check).collect()
}

#[test]
fn constants_are_right_to_round_off() {
    let wrong = [wrong_constants::<f64>(), wrong_constants::<DoubleDouble>()].concat();
    assert!(wrong.is_empty(), "{}", wrong.join("\n"));
}

/// u′ = f(v) with a constant v gives f(v) at t = 1, through each family's own kernels.
#[test]
fn so_are_the_functions_of_a_field() {
    let mut wrong = Vec::new();
    for (function, argument, exact) in cases() {
        for (method, precision) in [
            ("strang", "f64"),
            ("etdrk4", "f64"),
            ("strang", "dd"),
            ("etdrk4", "dd"),
        ] {
            let formula = if function == "expit" {
                "1/(1 + exp(-v))".into()
            } else {
                format!("{function}(v)")
            };
            let text = format!(
                r#"domain.x = {{ range = [0, 1], points = 1 }}
                fields = {{ u = {{ initial = 0, equation = "{formula}" }}, v = {{ initial = "{argument}", equation = "0" }} }}
                time = {{ end = 1, step = 1, method = "{method}", precision = "{precision}", referee = false }}"#
            );
            let mut run = Simulation::new(&problem(&text, &[])).unwrap();
            let error = run.step().map(|()| {
                let found = run.precise_field("u").unwrap()[[0]];
                if precision == "dd" {
                    error::<DoubleDouble>(found, exact)
                } else {
                    error::<f64>(found, exact)
                }
            });
            // A splitting needs a neighbourhood of the argument, and the derivative in it.
            let is_refused = method == "strang"
                && error.as_ref().is_err_and(|error| {
                    let is_huge = argument.contains("2^600")
                        || (argument.contains("2000*i") && ["sec", "csc"].contains(&function));
                    is_huge || (argument.contains('i') && error.to_string().contains("branch cut"))
                });
            if !(is_refused || error.as_ref().is_ok_and(|&error| error < 4000.0)) {
                wrong.push(format!(
                    "{function}({argument}) by {method} in {precision}: {error:?}"
                ));
            }
        }
    }
    assert!(wrong.is_empty(), "{}", wrong.join("\n"));
}

/// Each row has a function of x, an argument, and mpmath's value and derivative there.
#[test]
fn special_functions_and_their_derivatives_are_right_in_both_precisions() {
    let mut wrong = Vec::new();
    for line in include_str!("fixtures/special.csv").lines().skip(1) {
        let cells = Vec::from_iter(line.split(';'));
        let (formula, argument) = (cells[0], cells[1]);
        let number =
            |at: usize| Complex::new(cells[at].parse().unwrap(), cells[at + 1].parse().unwrap());
        for precision in ["f64", "dd"] {
            // Hamilton's equations take the derivative of the formula.
            let is_real = !argument.contains('i');
            let rates = if is_real {
                format!(
                    "hamiltonian = '{formula}'\nfields.x = {{ initial = '{argument}', momentum = 'p' }}\nfields.p.initial = 0"
                )
            } else {
                format!("fields.x = {{ initial = '{argument}', equation = '0' }}")
            };
            let text = format!(
                "{rates}\nmonitors.value = '{formula}'\ntime = {{ end = 1, tolerance = 1e-10, precision = '{precision}' }}"
            );
            let errors = Simulation::new(&problem(&text, &[])).and_then(|mut run| {
                run.advance_to(1.0)?;
                let error = if precision == "dd" {
                    error::<DoubleDouble>
                } else {
                    error::<f64>
                };
                let value = run
                    .monitors()
                    .zip(run.measure())
                    .find(|own| own.0.0 == "value")
                    .unwrap()
                    .1;
                let slope = if is_real {
                    error(-run.precise_field("p")?[[]], number(4))
                } else {
                    0.0
                };
                Ok([error(value, number(2)), slope])
            });
            if !errors
                .as_ref()
                .is_ok_and(|errors| errors.iter().all(|&error| error < 200.0))
            {
                wrong.push(format!(
                    "{formula} at {argument} in {precision}: {errors:?}"
                ));
            }
        }
    }
    assert!(wrong.is_empty(), "{}", wrong.join("\n"));
}
