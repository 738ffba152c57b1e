//! One's own basic integrator: Kahan's rule for predators and prey, raised from order 2 to 8.

use pseudosym_splitting::ndarray::ArrayViewMut1;
use pseudosym_splitting::{Diagnostics, Error, FlowError, Method, Scalar, Split, Structure};

/// u′ = u − uv and v′ = uv − v.
struct LotkaVolterra;

impl Split for LotkaVolterra {
    type Real = f64;

    fn structure(&self) -> Structure {
        Structure::basic_integrator(2, 2)
    }

    /// Kahan's rule takes one factor of uv from each end of the step. That is symmetric, and
    /// linear in the new values.
    fn flow<S: Scalar<Real = f64>>(
        &self,
        _part: usize,
        _t: S,
        dt: S,
        mut x: ArrayViewMut1<S>,
    ) -> Result<(), FlowError> {
        let (u, v, half) = (x[0], x[1], dt * 0.5);
        let [a, b] = [half * (v - 1.0) + 1.0, half * u];
        let [c, d] = [-half * v, -half * (u - 1.0) + 1.0];
        let [du, dv] = [dt * (u - u * v), dt * (u * v - v)];
        let determinant = a * d - b * c;
        x[0] += (d * du - b * dv) / determinant;
        x[1] += (a * dv - c * du) / determinant;
        Ok(())
    }
}

pub(crate) fn main() -> Result<(), Error> {
    // On this system "strang" is Kahan's rule itself.
    for name in ["strang", "strang-r1", "bccm6", "kahan-li8"] {
        let method = Method::named(name)?;
        let mut diagnostics = Diagnostics::new(&LotkaVolterra, &method, &[3.0, 1.0])?;
        let observed = diagnostics.observed_order(0.25, 16)?;
        println!(
            "{name:>10}: order {}, observed {observed:.2}",
            method.order()
        );
        assert!((observed - f64::from(method.order())).abs() < 0.3);
    }
    Ok(())
}
