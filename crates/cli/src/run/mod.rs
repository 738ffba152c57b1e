//! A run from a problem to a folder of results.

mod session;
mod start;

use std::path::Path;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;

use pseudosym_num::DoubleDouble;

use crate::monitor::Monitor;
use crate::problem::Precision;
use crate::{Error, Event, Problem, Summary, threads};

/// A run of a problem, which streams its results to a folder. See the [crate page](crate) for an
/// example.
///
/// Its memory does not grow with the number of steps or snapshots.
#[derive(Debug)]
#[must_use]
pub struct Run<'a> {
    problem: &'a Problem,
    resume: bool,
    overwrite: bool,
    threads: usize,
    monitor: Monitor<'a>,
}

impl<'a> Run<'a> {
    /// A run from t = 0, on all cores, that replaces no earlier results.
    pub fn new(problem: &'a Problem) -> Self {
        Self {
            problem,
            resume: false,
            overwrite: false,
            threads: 0,
            monitor: Monitor::new(),
        }
    }

    /// Goes on from the folder's checkpoint, and ends bit for bit as an unbroken run would. The
    /// problem must be the same, but may end later. This takes precedence over [`Self::overwrite`].
    pub fn resume(self, resume: bool) -> Self {
        Self { resume, ..self }
    }

    /// Replaces the results of an earlier run in the folder. Other files there are left alone.
    pub fn overwrite(self, overwrite: bool) -> Self {
        Self { overwrite, ..self }
    }

    /// Uses this many threads, or all cores for 0. The results do not depend on it.
    pub fn threads(self, threads: usize) -> Self {
        Self { threads, ..self }
    }

    /// Once `flag` is raised, finishes the step, writes a checkpoint, and stops with
    /// [`Error::Interrupted`] as the [root cause](Error::root_cause).
    pub fn stop_on(mut self, flag: Arc<AtomicBool>) -> Self {
        self.monitor.stop = flag;
        self
    }

    /// Shows progress and warnings to `observer`.
    pub fn observe(mut self, observer: impl FnMut(Event<'_>) + Send + 'a) -> Self {
        self.monitor.observer = Box::new(observer);
        self
    }

    /// Runs the problem to its end. The folder is created if need be.
    ///
    /// # Errors
    /// [`Error::Stopped`] if the run began, and its results so far are kept. With any other error
    /// no step was taken.
    pub fn write_to(self, folder: impl AsRef<Path>) -> Result<Summary, Error> {
        let folder = folder.as_ref();
        threads::install(self.threads, || {
            match (self.problem.precision()?, self.resume) {
                (Precision::F64, false) => start::afresh::<f64>(self, folder),
                (Precision::F64, true) => start::resumed::<f64>(self, folder),
                (Precision::DoubleDouble, false) => start::afresh::<DoubleDouble>(self, folder),
                (Precision::DoubleDouble, true) => start::resumed::<DoubleDouble>(self, folder),
            }
        })
    }
}
