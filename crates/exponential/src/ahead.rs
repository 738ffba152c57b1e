//! The order of the tiles in a pass, and what it asks of the cache for a later one. The processor
//! does not foresee a pass that takes a few planes of each tile, a pack at a time.

use pseudosym_num::Complex;
use pseudosym_num::simd::{Pack, prefetch};

use crate::tile::{Plane, TILE};

/// How many tiles ahead.
const TILES: usize = 2;
/// So many tiles follow each other even in a pass that goes backwards.
const STREAK: usize = 64;

/// A pass that `is_backwards` starts with what the one before has left in the cache, and leaves there
/// what the next starts with.
pub(crate) fn order(tiles: usize, is_backwards: bool) -> impl Iterator<Item = usize> {
    let streaks = tiles.div_ceil(STREAK);
    (0..streaks).flat_map(move |count| {
        let streak = if is_backwards {
            streaks - 1 - count
        } else {
            count
        };
        streak * STREAK..tiles.min((streak + 1) * STREAK)
    })
}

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

#[cfg(test)]
mod tests {
    use super::{STREAK, order};

    #[test]
    fn either_order_takes_each_tile_once() {
        for tiles in [0, 1, STREAK, STREAK + 1, 3 * STREAK - 1] {
            assert!(order(tiles, false).eq(0..tiles));
            let mut backwards = Vec::from_iter(order(tiles, true));
            assert_eq!(backwards.is_sorted(), tiles <= STREAK);
            backwards.sort_unstable();
            assert!(backwards.into_iter().eq(0..tiles));
        }
    }
}
