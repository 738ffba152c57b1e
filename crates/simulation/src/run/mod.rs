//! A run from a problem to a folder of results.

mod writer;

use std::path::Path;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;

use parking_lot::Mutex;
use writer::Writer;

use pseudosym_problem::Datum;
use pseudosym_store::{self as store, Folder, Plan, Results, expand_home};

use crate::machine::threads;
use crate::reporter::{Reporter, Watchdog};
use crate::{Error, Event, Problem, Simulation, Summary};

/// A run of a problem, which streams its results to a folder. Its memory does not grow with the
/// number of steps or snapshots.
#[derive(Debug)]
#[must_use]
pub struct Run<'a> {
    problem: &'a Problem,
    resume: bool,
    overwrite: bool,
    verify: bool,
    threads: usize,
    reporter: Reporter<'a>,
}

impl<'a> Run<'a> {
    /// A run from the start, on all cores, that replaces no earlier results.
    pub fn new(problem: &'a Problem) -> Self {
        Self {
            problem,
            resume: false,
            overwrite: false,
            verify: false,
            threads: 0,
            reporter: Reporter::new(),
        }
    }

    /// Goes on from the folder's checkpoint, and ends bit for bit as an unbroken run would. The
    /// problem must be the same, but may end later; the earlier end has then cut one adaptive step
    /// short. This takes precedence over [`Self::overwrite`].
    pub fn resume(self, resume: bool) -> Self {
        Self { resume, ..self }
    }

    /// Replaces the results of an earlier run in the folder. A file that no run has made is never touched.
    pub fn overwrite(self, overwrite: bool) -> Self {
        Self { overwrite, ..self }
    }

    /// After the run, estimates its errors as [`Simulation::verify`] does, for [`Summary::accuracy`].
    pub fn verify(self, verify: bool) -> Self {
        Self { verify, ..self }
    }

    /// Uses this many threads, or all cores for 0. The results do not depend on it.
    pub fn threads(self, threads: usize) -> Self {
        Self { threads, ..self }
    }

    /// Once `flag` is raised, finishes the step or abandons a long one, writes a checkpoint, and stops with
    /// [`Error::Interrupted`] as the [root cause](Error::root_cause).
    pub fn stop_on(mut self, flag: Arc<AtomicBool>) -> Self {
        self.reporter.stop = flag;
        self
    }

    /// Shows progress and warnings to `observer`.
    pub fn observe(mut self, observer: impl FnMut(Event<'_>) + Send + 'a) -> Self {
        self.reporter.observer = Box::new(observer);
        self
    }

    /// Runs the problem to its end. The folder is created if need be.
    ///
    /// # Errors
    /// [`Error::Stopped`] if the run began, and its results so far are kept. With any other error
    /// no step was taken.
    pub fn write_to(self, folder: impl AsRef<Path>) -> Result<Summary, Error> {
        self.write(&expand_home(folder.as_ref()))
    }

    fn write(mut self, path: &Path) -> Result<Summary, Error> {
        let comm = &self.problem.comm;
        threads::install(comm, self.threads, || {
            let reporter = Mutex::new(std::mem::replace(&mut self.reporter, Reporter::new()));
            let begin = || {
                Simulation::watched(self.problem, &|fraction, status| {
                    let mut reporter = reporter.lock();
                    reporter.progress(fraction, || status.into());
                    !reporter.is_stopped()
                })
            };
            let (simulation, results) = if self.resume {
                store::require_begun(path)?;
                self.resumed(store::lock(path, comm)?, &begin)?
            } else {
                // A refused problem leaves no folder behind.
                let simulation = begin()?;
                self.afresh(simulation, store::lock(path, comm)?)?
            };
            Watchdog::during(
                reporter.into_inner(),
                &simulation.abort_flag(),
                |reporter| {
                    Writer::new(self.problem, &simulation, results, reporter)
                        .complete(simulation, self.verify)
                },
            )
        })
    }

    fn afresh(
        &self,
        simulation: Simulation,
        folder: Folder,
    ) -> Result<(Simulation, Results), Error> {
        let plan = Plan::fresh(folder, simulation.results().clone());
        let bytes = admit(&simulation, &plan)?;
        Ok((
            simulation,
            plan.begin(self.overwrite && !self.resume, bytes)?,
        ))
    }

    fn resumed(
        &self,
        folder: Folder,
        begin: &dyn Fn() -> Result<Simulation, Error>,
    ) -> Result<(Simulation, Results), Error> {
        let Some(file) = store::find_checkpoint(&folder)? else {
            return self.afresh(begin()?, folder);
        };
        let (simulation, written) = Simulation::resume(self.problem, file)?;
        let present = (simulation.precise_time(), simulation.state());
        let plan = Plan::resumed(folder, simulation.results().clone(), written, present)?;
        let bytes = admit(&simulation, &plan)?;
        let results = plan.resume(simulation.is_finished(), bytes)?;
        Ok((simulation, results))
    }
}

/// Checks that the run would spare the files of its own data, and returns the space that it still needs.
fn admit(simulation: &Simulation, plan: &Plan) -> Result<f64, Error> {
    let layout = simulation.results();
    let mut data = simulation.data().into_iter();
    let doomed =
        data.find(|datum| matches!(&datum.value, Datum::File(file, _) if plan.threatens(file) || plan.threatens(&file.join("run.json"))));
    let refusal = doomed.map(|datum| {
        let remedy = "rename it, or choose another folder with --out";
        datum
            .error("the results would replace this file", remedy)
            .into()
    });
    Error::settle(&layout.comm, refusal.map_or(Ok(()), Err))?;
    let [snapshots, records] = simulation.outputs();
    let to_come = [snapshots.saturating_sub(plan.snapshots()), records];
    Ok(layout.disk_bytes(to_come, simulation.checkpoint_copies()))
}
