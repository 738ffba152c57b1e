//! Data that have a value at every point of the box.

use pseudosym_num::{Complex, Real};
use pseudosym_pde::Grid;

use super::lattice::Lattice;
use super::stored::Snapshot;

/// A table with coordinates of its own, or the snapshot of another run.
#[derive(Debug)]
pub struct Profile<R>(pub(super) Source<R>);

#[derive(Debug)]
pub(super) enum Source<R> {
    Table(Lattice<R>),
    Run(Snapshot<R>),
}

impl<R: Real> Profile<R> {
    /// This rank's slab of the profile's values on a grid.
    pub fn values(&self, grid: &Grid<R>) -> Vec<Complex<R>> {
        let mut positions =
            Vec::from_iter(grid.axes().iter().map(|axis| axis.coordinates().to_vec()));
        positions[0] = positions[0][grid.planes()].to_vec();
        match &self.0 {
            Source::Table(table) => table.at(grid, &positions),
            Source::Run(snapshot) => snapshot.at(grid, &positions),
        }
    }

    /// The places along an `axis` at which the profile may jump, and those at which it has a corner.
    pub fn breaks(&self, axis: usize) -> [Vec<R>; 2] {
        match &self.0 {
            Source::Table(table) => table.breaks(axis),
            Source::Run(snapshot) => [snapshot.grid.axes()[axis].joints(), Vec::new()],
        }
    }
}
