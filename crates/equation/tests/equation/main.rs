//! The language, the split, and the systems that come of them.

mod jacobians;
mod language;
mod properties;
mod split;
mod systems;

use pseudosym_equation::{Equations, Error, Formula, Scope};
use pseudosym_num::{Complex, Real};
use pseudosym_pde::{Axis, Grid};

fn constant<R: Real>(text: &str) -> Result<Complex<R>, Error> {
    Scope::new().constant(&text.parse()?)
}

/// Four periodic points from 0 to 4 on each axis.
fn grid<R: Real>(dimensions: usize) -> Grid<R> {
    Grid::new(vec![
        Axis::periodic(R::zero(), R::from_int(4), 4).unwrap();
        dimensions
    ])
    .unwrap()
}

/// The equations of `u` and, if there are two, of `v`.
fn equations<R: Real>(grid: Grid<R>, texts: &[&str]) -> Result<Equations<R>, Error> {
    let formulas = texts
        .iter()
        .map(|text| text.parse())
        .collect::<Result<Vec<Formula>, _>>()?;
    Equations::new(&Scope::new(), grid, ["u", "v"].into_iter().zip(&formulas))
}
