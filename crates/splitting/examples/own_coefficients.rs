//! One's own coefficients: checked when built, and then a method like any other.

use pseudosym_splitting::{Diagnostics, Error, Form, Kepler, Method, Symmetry, Table};

pub(crate) fn main() -> Result<(), Error> {
    let (xi, lambda, chi) = (0.1786178958448091, -0.2123418310626054, -0.0662645826698185);
    let (kick, middle) = (0.5 - lambda, 1.0 - 2.0 * (xi + chi));
    let weights = [xi, kick, chi, lambda, middle, lambda, chi, kick, xi];
    let claiming = |order| {
        Table::builder(Form::Aba, weights, order)
            .name("pefrl")
            .source("after Omelyan, Mryglod and Folk (2002)")
            .symmetry(Symmetry::Palindromic)
            .build()
    };
    println!("{}", claiming(6).expect_err("the order is 4"));

    let method = Method::from_table(&claiming(4)?)?;
    let kepler = Kepler::default();
    let start = kepler.pericentre(0.3)?;
    for method in [method.clone(), method.recursive(1)?] {
        let observed = Diagnostics::new(&kepler, &method, &start)?.observed_order(0.1, 20)?;
        println!("{method}: order {}, observed {observed:.2}", method.order());
        assert!((observed - f64::from(method.order())).abs() < 0.3);
    }
    Ok(())
}
