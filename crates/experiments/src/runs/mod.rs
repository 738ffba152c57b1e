//! Long computations: described first, then spread over the cores and kept on disk.

mod cache;
mod schedule;

use std::num::NonZero;
use std::path::Path;

use cache::Cache;
pub(crate) use schedule::Progress;
use schedule::{Job, run_all};

use crate::Error;

type Compute = Box<dyn Fn(Progress) -> Result<Vec<f64>, Error> + Sync>;

/// A computation that yields numbers.
pub(crate) struct Run {
    settings: String,
    nanoseconds: f64,
    compute: Compute,
}

impl Run {
    /// `settings` must name everything that can differ between two runs of one program, since it
    /// is the key to the cache. `nanoseconds` is a rough guess, for scheduling.
    pub(crate) fn new(
        settings: String,
        nanoseconds: f64,
        compute: impl Fn(Progress) -> Result<Vec<f64>, Error> + Sync + 'static,
    ) -> Self {
        Self {
            settings,
            nanoseconds,
            compute: Box::new(compute),
        }
    }
}

/// Carries out runs, each at most once.
#[derive(Debug)]
pub(crate) struct Runner {
    cache: Cache,
    show_progress: bool,
}

impl Runner {
    pub(crate) fn open(cache: &Path, show_progress: bool) -> Result<Self, Error> {
        Ok(Self {
            cache: Cache::open(cache)?,
            show_progress,
        })
    }

    /// Does those of `runs` that are not done yet, on all cores.
    pub(crate) fn finish(&self, title: &str, runs: Vec<Run>) -> Result<(), Error> {
        let wanted = runs.len();
        let jobs: Vec<_> = (runs.into_iter())
            .filter(|run| self.cache.load(&run.settings).is_none())
            .map(|run| Job {
                name: run.settings.clone(),
                cost: run.nanoseconds as u64,
                task: run,
            })
            .collect();
        if self.show_progress && jobs.len() < wanted {
            eprintln!(
                "{title}: {} of {wanted} runs were already finished",
                wanted - jobs.len()
            );
        }
        let workers = std::thread::available_parallelism().map_or(1, NonZero::get);
        run_all(title, jobs, workers, self.show_progress, |run, progress| {
            self.compute(run, progress).map(drop)
        })
    }

    /// The numbers of a run. One that was not finished beforehand is done now.
    pub(crate) fn numbers(&self, run: &Run) -> Result<Vec<f64>, Error> {
        let known = self.cache.load(&run.settings);
        known.map_or_else(|| self.compute(run, &mut |_| ()), Ok)
    }

    fn compute(&self, run: &Run, progress: Progress) -> Result<Vec<f64>, Error> {
        let numbers = (run.compute)(progress).map_err(|cause| Error::Run {
            name: run.settings.clone(),
            cause: Box::new(cause),
        })?;
        self.cache.store(&run.settings, &numbers)?;
        Ok(numbers)
    }
}

#[cfg(test)]
mod tests {
    use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

    use super::*;

    #[test]
    fn a_second_attempt_does_only_what_the_first_left() {
        static COMPUTED: AtomicUsize = AtomicUsize::new(0);
        let run = |value: f64| {
            Run::new(format!("value {value}"), 1.0, move |_| {
                COMPUTED.fetch_add(1, Relaxed);
                Ok(vec![value])
            })
        };
        let folder = tempfile::tempdir().unwrap();
        let open = || Runner::open(folder.path(), false).unwrap();
        open().finish("", vec![run(1.0), run(2.0)]).unwrap();

        let resumed = open();
        resumed
            .finish("", vec![run(1.0), run(2.0), run(3.0)])
            .unwrap();
        assert_eq!(resumed.numbers(&run(2.0)).unwrap(), [2.0]);
        assert_eq!(COMPUTED.load(Relaxed), 3);
    }
}
