//! Brings a rank its [slices](super) from the columns of all ranks, a few at a time, and takes the
//! results back.

use std::ops::Range;

use pseudosym_num::simd::Aligned;

use super::super::tasks::{MOST_SPECTRA, Nonlinearity, Task};
use super::{Across, Spectra};
use crate::transpose::{self, Transpose};
use crate::{Complex, Real};

#[derive(Debug)]
pub(super) struct Exchange<R> {
    /// For the spectra of complex and of real values.
    transposes: [Transpose<R>; 2],
    /// For each spectrum, the slices at hand.
    held: [Aligned<Complex<R>>; MOST_SPECTRA],
    threads: usize,
}

impl<R: Real> Exchange<R> {
    pub(super) fn new(plan: &Nonlinearity<R>, threads: usize) -> Self {
        Self {
            transposes: [false, true].map(|is_real| Transpose::of_spectrum(&plan.fine, is_real)),
            held: std::array::from_fn(|_| Aligned::zeroed(0)),
            threads,
        }
    }

    /// Has `work` done on each run of this rank's slices, which are counted from its first.
    pub(super) fn run(
        &mut self,
        plan: &Nonlinearity<R>,
        across: &[Across<R>],
        columns: Spectra<'_, R>,
        mut work: impl FnMut(Range<usize>, Spectra<'_, R>),
    ) {
        let (grid, all) = (&plan.fine, self.transposes[0].rounds());
        // Ranks may differ in their threads, but must exchange in one order.
        let at_once = plan.rounds_at_once(grid.team().largest(self.threads as f64) as usize);
        let slice_at = |round: usize| (round * transpose::batch(grid)).min(grid.planes().len());
        let tasks = || plan.tasks.iter().zip(across);
        for first in (0..all).step_by(at_once) {
            let rounds = first..all.min(first + at_once);
            let slices = slice_at(rounds.start)..slice_at(rounds.end);
            let mut lens = [0; MOST_SPECTRA];
            for (task, across) in tasks() {
                let (held, len) = (&mut self.held[across.home], slices.len() * across.modes);
                if held.len() < len {
                    *held = Aligned::zeroed(len);
                }
                lens[across.home] = len;
                if let Task::Synthesis { .. } = task {
                    let transpose = &mut self.transposes[usize::from(across.is_real)];
                    transpose.collect_in(rounds.clone(), columns[across.home], &mut held[..len]);
                }
            }
            let mut spectra = Spectra::default();
            for ((spectrum, held), len) in spectra.iter_mut().zip(&mut self.held).zip(lens) {
                *spectrum = &mut held[..len];
            }
            work(slices, spectra);
            for (task, across) in tasks() {
                if let Task::Analysis { .. } = task {
                    let held = &self.held[across.home][..lens[across.home]];
                    let transpose = &mut self.transposes[usize::from(across.is_real)];
                    transpose.deal_in(rounds.clone(), held, columns[across.home]);
                }
            }
        }
    }
}
