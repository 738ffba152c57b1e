//! A newcomer's program: a hand-written loop that takes only its coefficients from this crate.

use pseudosym_coeffs::{Complex, Error, Form, Table, gamma, largest_argument};

/// x(1) for x′ = x − x² from ¼, by Strang steps of these fractions and a projection.
fn logistic(fractions: &[Complex<f64>], steps: u32) -> f64 {
    let strang = |x: Complex<f64>, fraction: &Complex<f64>| {
        let dt = fraction / f64::from(steps);
        let grown = x * (dt / 2.0).exp();
        grown / (1.0 + dt * grown) * (dt / 2.0).exp()
    };
    (0..steps).fold(0.25, |x, _| fractions.iter().fold(x.into(), strang).re)
}

#[test]
fn coefficients_raise_the_order_of_ones_own_loop() -> Result<(), Error> {
    let g = gamma::<f64>(2)?;
    let own = Table::builder(Form::Composition, [g, g.conj()], 4).build()?;
    for table in [own, Table::named("bccm6")?] {
        let fractions = table.coefficients();
        assert!(largest_argument(fractions.iter().copied()).to_degrees() < 90.0);
        let exact = 1.0 / (1.0 + 3.0 * (-1f64).exp());
        let [long, short] = [1, 2].map(|steps| (logistic(fractions, steps) - exact).abs());
        let observed = (long / short).log2();
        assert!(
            (observed - f64::from(table.orders().order())).abs() < 0.3,
            "{observed}"
        );
    }
    Ok(())
}
