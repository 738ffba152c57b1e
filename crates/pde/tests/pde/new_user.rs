//! A first program, with `pseudosym-pde` as its only dependency.

use pseudosym_pde::{Axis, Complex, Expr, Field, Grid, Semilinear, Solver, Steps, output_times};

/// Kohn's theorem: in a harmonic trap, a condensate's centre of mass swings as cos t, however
/// strongly its atoms interact.
#[test]
fn a_condensate_swings_in_its_trap() -> Result<(), Box<dyn std::error::Error>> {
    let axis = Axis::periodic(-12.0, 12.0, 256)?;
    let grid = Grid::new([axis])?;
    let (psi, i) = (Expr::field(0), Complex::i());
    let potential = grid.table(|x| x[0] * x[0] / 2.0) + 3.0 * psi.abs2();
    let field = Field::complex(i / 2.0 * grid.laplacian(), -i * potential * psi);
    let system = Semilinear::new(grid, [field])?;

    let start = system.state(|_, x| f64::exp(-(x[0] - 1.0).powi(2) / 2.0));
    let mut solver = Solver::new(
        &system,
        &system.default_method(0.01),
        Steps::fixed(0.01),
        &start,
    )?;
    for t in output_times(0.0, 3.0, 1.0)? {
        solver.advance_to(t)?;
        let density = solver.state().map(Complex::norm_sqr);
        let centre = (&density * axis.coordinates()).sum() / density.sum();
        assert!((centre - t.cos()).abs() < 1e-10, "{centre} at t = {t}");
    }
    Ok(())
}
