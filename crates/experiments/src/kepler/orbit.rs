//! The exact solution of the paper's Kepler problem.

use pseudosym_core::{DoubleDouble, Float};

use crate::problem::eccentricity;

/// The state at time `t`, from Kepler's equation E − e sin E = t.
pub(crate) fn exact_state(t: f64) -> [DoubleDouble; 4] {
    let e: DoubleDouble = eccentricity();
    let (t, one) = (DoubleDouble::from(t), DoubleDouble::from(1.0));
    // The iteration contracts by e or better, so this many reach the last digit.
    let anomaly = (0..160).fold(t, |anomaly, _| t + e * anomaly.sin());
    let (sin, cos) = anomaly.sin_cos();
    let (minor, radius) = ((one - e * e).sqrt(), one - e * cos);
    [cos - e, minor * sin, -sin / radius, minor * cos / radius]
}

#[cfg(test)]
mod tests {
    use pseudosym_core::Complex;

    use super::*;
    use crate::problem::{Problem, distance};

    #[test]
    fn the_exact_orbit_is_the_limit_of_the_methods() {
        let method = "complex4-r3".parse().unwrap();
        let state = Problem::Kepler
            .final_state::<DoubleDouble>(&method, 2, 400)
            .unwrap();
        assert!(distance(&state.to_vec(), &exact_state(2.0).map(Complex::from)) < 1e-24);
    }
}
