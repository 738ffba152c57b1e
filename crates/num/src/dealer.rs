//! Deals work out to threads so that they finish together, and each walks forwards through memory.

use std::sync::{Mutex, PoisonError};

use rayon::prelude::*;

/// Work that consists of like units.
pub trait Divisible: Sized {
    /// How many it has.
    fn units(&self) -> usize;
    /// The first `units`, and the rest. Neither is empty.
    fn divided(self, units: usize) -> (Self, Self);
}

/// Does all of the `work` in pieces, on a thread for each of the `workers`. One alone never calls rayon.
#[inline]
pub fn share<T: Divisible + Send, W: Send>(
    work: T,
    workers: &mut [W],
    run: impl Fn(T, &mut W) + Sync,
) {
    if workers.len() == 1 || work.units() <= 1 {
        return run(work, &mut workers[0]);
    }
    let dealer = Dealer::new(work, workers.len());
    (workers.par_iter_mut().enumerate())
        .for_each(|(thread, worker)| dealer.pieces(thread).for_each(|piece| run(piece, worker)));
}

/// As [`share`], among this many `threads` that need no memory of their own.
#[inline]
pub fn share_among<T: Divisible + Send>(work: T, threads: usize, run: impl Fn(T) + Sync) {
    share(work, &mut vec![(); threads], |piece, ()| run(piece));
}

/// Even threads take ever smaller pieces from the front of the first half, and odd ones from that of
/// the second. A thread whose half is done takes from the back of the other.
struct Dealer<T> {
    halves: [Half<T>; 2],
    threads: usize,
}

/// Each has cache lines of its own.
#[repr(align(128))]
struct Half<T>(Mutex<Option<T>>);

impl<T: Divisible> Dealer<T> {
    fn new(work: T, threads: usize) -> Self {
        let halves = match work.units() / 2 {
            0 => [Some(work), None],
            half => <[T; 2]>::from(work.divided(half)).map(Some),
        };
        let halves = halves.map(|half| Half(Mutex::new(half)));
        Self { halves, threads }
    }

    /// The pieces that fall to the thread of this number.
    fn pieces(&self, thread: usize) -> impl Iterator<Item = T> {
        let own = thread % 2;
        std::iter::from_fn(move || self.take(own, true).or_else(|| self.take(1 - own, false)))
    }

    fn take(&self, half: usize, from_front: bool) -> Option<T> {
        let mut rest = (self.halves[half].0.lock()).unwrap_or_else(PoisonError::into_inner);
        let work = rest.take()?;
        let left = work.units();
        if left <= 1 {
            return Some(work);
        }
        let count = (left / (self.threads + 1)).max(1);
        let (front, back) = work.divided(if from_front { count } else { left - count });
        let (piece, other) = if from_front {
            (front, back)
        } else {
            (back, front)
        };
        *rest = Some(other);
        Some(piece)
    }
}

#[cfg(test)]
mod tests {
    use std::ops::Range;

    use super::*;

    impl Divisible for Range<usize> {
        fn units(&self) -> usize {
            self.len()
        }
        fn divided(self, units: usize) -> (Self, Self) {
            assert!((1..self.len()).contains(&units));
            (self.start..self.start + units, self.start + units..self.end)
        }
    }

    #[test]
    fn every_unit_is_dealt_once_whichever_threads_ask() {
        for (units, threads) in
            (0..40).flat_map(|units| (1..5).map(move |threads| (units, threads)))
        {
            for turns in [&[0][..], &[1], &[0, 1], &[1, 1, 0], &[0, 1, 2, 3]] {
                let dealer = Dealer::new(0..units, threads);
                let pieces = turns
                    .iter()
                    .cycle()
                    .map_while(|&thread| dealer.pieces(thread).next());
                let mut dealt = Vec::from_iter(pieces.flatten());
                dealt.sort_unstable();
                assert_eq!(dealt, Vec::from_iter(0..units));
            }
        }
    }
}
