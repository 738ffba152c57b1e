//! Asks the cache for a later tile. The processor does not foresee a pass that takes a few planes of
//! each tile, a pack at a time.

use pseudosym_num::Complex;
use pseudosym_num::simd::{Pack, prefetch};

use crate::tile::{Plane, TILE};

/// How many tiles ahead.
const TILES: usize = 2;

/// How many numbers further on the later tile has the same place.
#[derive(Clone, Copy)]
pub(crate) struct Ahead {
    table: usize,
    history: usize,
}

impl Ahead {
    /// For tiles with so many planes in the table and in the history.
    pub(crate) fn new(table: usize, history: usize) -> Self {
        let [table, history] = [table, history].map(|planes| TILES * planes * TILE);
        Self { table, history }
    }

    #[inline(always)]
    pub(crate) fn table<P: Pack>(self, row: &[Plane<P::Real>], mode: usize) {
        planes::<P>(row, self.table + mode);
    }

    #[inline(always)]
    pub(crate) fn history<P: Pack>(self, row: &[Plane<P::Real>], mode: usize) {
        planes::<P>(row, self.history + mode);
    }

    #[inline(always)]
    pub(crate) fn vector<P: Pack>(self, modes: &[Complex<P::Real>], mode: usize) {
        prefetch(modes.as_ptr().wrapping_add(TILES * TILE + mode), P::LEN);
    }
}

#[inline(always)]
fn planes<P: Pack>(row: &[Plane<P::Real>], offset: usize) {
    for plane in row {
        prefetch(plane.as_ptr().wrapping_add(offset), P::LEN);
    }
}
