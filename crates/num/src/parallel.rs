//! Work that is shared among rayon's threads.
//!
//! **Unstable.** The pseudosym crates share this module, and it may change in any release.

/// Work that consists of like units.
pub trait Divisible: Sized {
    /// How many units the work has.
    fn units(&self) -> usize;
    /// Divides the work into its first `units`, and the rest. Neither is empty.
    fn divided(self, units: usize) -> (Self, Self);
}

/// Runs two jobs, at once if a thread is free. Unlike [`rayon::join`], it compiles rayon's machinery only once.
pub fn join(first: impl FnOnce() + Send, second: impl FnOnce() + Send) {
    #[inline(never)]
    fn both(first: &mut (dyn FnMut() + Send), second: &mut (dyn FnMut() + Send)) {
        rayon::join(first, second);
    }
    let (mut first, mut second) = (Some(first), Some(second));
    both(&mut || first.take().map_or((), |job| job()), &mut || {
        second.take().map_or((), |job| job())
    });
}

/// Runs an equal share of the `work` with each of the `workers`. One alone never calls rayon.
pub fn share<T: Divisible + Send, W: Send>(
    work: T,
    workers: &mut [W],
    run: &(impl Fn(T, &mut W) + Sync),
) {
    let (units, all) = (work.units(), workers.len());
    if all == 1 || units <= 1 {
        return run(work, &mut workers[0]);
    }
    let (first, second) = workers.split_at_mut(all / 2);
    let (front, back) = work.divided((units * first.len() / all).max(1));
    join(|| share(front, first, run), || share(back, second, run));
}

/// Runs an equal share of the `work` on each of this many `threads`, which need no memory of their own.
pub fn share_among<T: Divisible + Send>(work: T, threads: usize, run: impl Fn(T) + Sync) {
    share(work, &mut vec![(); threads], &|piece, ()| run(piece));
}

#[cfg(test)]
impl Divisible for std::ops::Range<usize> {
    fn units(&self) -> usize {
        self.len()
    }
    fn divided(self, units: usize) -> (Self, Self) {
        assert!((1..self.len()).contains(&units));
        (self.start..self.start + units, self.start + units..self.end)
    }
}

#[test]
fn every_unit_is_run_once_and_in_the_order_of_the_workers() {
    for (units, threads) in (0..40).flat_map(|units| (1..6).map(move |threads| (units, threads))) {
        let mut workers = vec![Vec::new(); threads];
        share(0..units, &mut workers, &|piece, seen| seen.extend(piece));
        assert_eq!(workers.concat(), Vec::from_iter(0..units));
    }
}
