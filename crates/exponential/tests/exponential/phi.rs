//! The φ functions against values from mpmath.

use pseudosym_core::{Complex, DoubleDouble, Real};
use pseudosym_exponential::phi;

fn check<R: Real>() {
    let mut checked = 0;
    for line in include_str!("phi.csv").lines().skip(1) {
        let columns: Vec<&str> = line.split(',').collect();
        let [x, y] = [0, 1].map(|at| R::from_f64(columns[at].parse().unwrap()));
        let [re, im] = [3, 4].map(|at| R::from_decimal(columns[at]).unwrap());
        let (k, exact) = (columns[2].parse::<usize>().unwrap(), Complex::new(re, im));
        // The last index decides where the series starts.
        for len in [k + 1, 22] {
            let mut values = vec![Complex::default(); len];
            phi(Complex::new(x, y), &mut values);
            let error = ((values[k] - exact).norm() / exact.norm() / R::epsilon()).as_f64();
            assert!(
                error < 10.0,
                "{line} of {len} in {}: {error} units",
                R::NAME
            );
            checked += 1;
        }
    }
    assert!(checked > 500);
}

#[test]
fn phi_is_good_to_round_off() {
    check::<f64>();
    check::<DoubleDouble>();
}
