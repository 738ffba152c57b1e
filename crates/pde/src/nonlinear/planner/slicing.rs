//! Whether the tasks can go [a slice at a time](super::super::slices), and in which spectra.

use pseudosym_fft::FourStep;

use super::super::tasks::{MOST_SPECTRA, Nonlinearity, Slicing, Source, Target, Task};
use crate::Real;

/// Fewer slices on a rank would be too large for the cache, and too few for the threads.
const FEWEST_SLICES: usize = 16;
/// A shorter line stays in the cache as a whole.
const SHORTEST_LINE: usize = 1 << 15;

impl<R: Real> Nonlinearity<R> {
    /// How many slices the grid has that have a transform of their own.
    fn slices(&self) -> Option<usize> {
        let (grid, len) = (&self.fine, self.fine.axes()[0].points());
        match grid.halved_axis(true)? {
            _ if grid.has_walls() => None,
            0 if grid.axes().len() == 1 && len >= SHORTEST_LINE => {
                FourStep::<R>::slices(len, self.transforms_reals()?)
            }
            0 => None,
            _ => (len >= FEWEST_SLICES * grid.team().ranks()).then_some(len),
        }
    }

    /// Whether no task needs the whole result of another.
    fn can_be_sliced(&self) -> bool {
        let is_local = |task: &Task<R>| match task {
            Task::Synthesis { sum, .. } => {
                (sum.products.iter()).all(|product| matches!(product.source, Source::Field(_)))
            }
            Task::Analysis { routine, .. } => routine.radicands().next().is_none(),
            _ => false,
        };
        (1..=MOST_SPECTRA).contains(&self.tasks.len()) && self.tasks.iter().all(is_local)
    }

    pub(super) fn slice(&mut self) {
        let Some(count) = self.slices().filter(|_| self.can_be_sliced()) else {
            return;
        };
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
            let own = sum.as_field().map(Target::Rate);
            let at = (vacant.iter().position(|home| Some(targets[home.0]) == own))
                .or_else(|| vacant.iter().position(|home| home.1 == sum.space.is_real));
            *home = match at {
                Some(at) => vacant.remove(at).0,
                None => {
                    targets.push(Target::Spectrum(self.spectra.len()));
                    self.spectra.push(Some(sum.space));
                    targets.len() - 1
                }
            };
        }
        self.slicing = Some(Slicing {
            targets,
            homes,
            count,
        });
    }
}
