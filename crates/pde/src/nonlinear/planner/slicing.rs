//! Whether the tasks can go [a slice at a time](super::super::slices), and in which spectra.

use super::super::tasks::{MOST_SPECTRA, Nonlinearity, Slicing, Source, Target, Task};
use crate::Real;

/// Fewer slices would be too large for the cache, and too few for the threads.
const FEWEST_SLICES: usize = 16;

impl<R: Real> Nonlinearity<R> {
    /// Whether a slice has a transform of its own, and no task needs the whole result of another.
    fn can_be_sliced(&self) -> bool {
        let is_local = |task: &Task<R>| match task {
            Task::Synthesis { sum, .. } => {
                (sum.products.iter()).all(|product| matches!(product.source, Source::Field(_)))
            }
            Task::Analysis { routine, .. } => routine.radicands().next().is_none(),
            _ => false,
        };
        let grid = &self.fine;
        grid.halved_axis(true).is_some_and(|axis| axis > 0)
            && grid.axes()[0].points() >= FEWEST_SLICES
            && !(grid.has_walls() || grid.team().is_shared())
            && (1..=MOST_SPECTRA).contains(&self.tasks.len())
            && self.tasks.iter().all(is_local)
    }

    pub(super) fn slice(&mut self) {
        if !self.can_be_sliced() {
            return;
        }
        let (mut targets, mut vacant, mut homes) =
            (Vec::new(), Vec::new(), vec![0; self.tasks.len()]);
        for (task, home) in self.tasks.iter().zip(&mut homes) {
            if let Task::Analysis { space, target, .. } = task {
                *home = targets.len();
                vacant.push((*home, space.is_real));
                targets.push(*target);
            }
        }
        for (task, home) in self.tasks.iter().zip(&mut homes) {
            let Task::Synthesis { sum, .. } = task else {
                continue;
            };
            *home = match vacant.iter().position(|home| home.1 == sum.space.is_real) {
                Some(at) => vacant.remove(at).0,
                None => {
                    targets.push(Target::Spectrum(self.spectra.len()));
                    self.spectra.push(Some(sum.space));
                    targets.len() - 1
                }
            };
        }
        self.slicing = Some(Slicing { targets, homes });
    }
}
