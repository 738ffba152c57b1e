//! Work that is shared among threads where that pays.

use std::ops::Range;

use pseudosym_num::parallel::{Divisible, share, share_among};

use crate::{Grid, Real};

/// How many of the `available` threads transform this grid.
pub(crate) fn for_transforms<R: Real>(grid: &Grid<R>, available: usize) -> usize {
    let words = size_of::<R>() / size_of::<f64>();
    if grid.own_points() >= (1 << 15) / words.pow(3) {
        available
    } else {
        1
    }
}

/// Threads take values in multiples of this, so that vectors fall alike however many there are.
const UNIT: usize = 512;

/// Values, and the index of the first.
struct Piece<'a, T>(usize, &'a mut [T]);

impl<T> Divisible for Piece<'_, T> {
    fn units(&self) -> usize {
        self.1.len().div_ceil(UNIT)
    }

    fn divided(self, units: usize) -> (Self, Self) {
        let (front, back) = self.1.split_at_mut(units * UNIT);
        (Self(self.0, front), Self(self.0 + units * UNIT, back))
    }
}

/// Calls `fill` with each piece of `values` and its place, on several threads if that pays.
pub(crate) fn in_pieces<T: Send>(
    values: &mut [T],
    is_parallel: bool,
    fill: impl Fn(Range<usize>, &mut [T]) + Sync,
) {
    if !is_parallel || values.len() < 1 << 14 {
        return fill(0..values.len(), values);
    }
    let threads = rayon::current_num_threads();
    share_among(Piece(0, values), threads, |Piece(first, values)| {
        fill(first..first + values.len(), values)
    });
}

type Fill<'a, T, E> = &'a (dyn Fn(usize, &mut [T]) -> Result<(), E> + Sync);

/// Calls `fill` with each piece of `values` and the index of its first, on several threads unless they are few. Of several errors, that of the earliest piece stands.
pub(crate) fn try_in_pieces<T: Send, E: Send>(
    values: &mut [T],
    fill: Fill<'_, T, E>,
) -> Result<(), E> {
    let threads = if values.len() < 8 * UNIT {
        1
    } else {
        rayon::current_num_threads()
    };
    let mut outcomes = Vec::from_iter((0..threads).map(|_| Ok(())));
    share(
        Piece(0, values),
        &mut outcomes,
        &|Piece(first, values), outcome| *outcome = fill(first, values),
    );
    outcomes.into_iter().collect()
}
