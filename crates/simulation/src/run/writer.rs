//! The observer that writes a simulation's snapshots, monitors, checkpoints and pictures to a folder.

use std::ops::ControlFlow;
use std::time::{Duration, Instant};

use pseudosym_store::{Accuracy, Ending, Horizon, Results};

use crate::reporter::Watchdog;
use crate::{DoubleDouble, Error, Observer, Problem, Simulation, Status, Summary};
use pseudosym_store::short;

/// The least time between checkpoints.
const CHECKPOINT_INTERVAL: Duration = Duration::from_secs(1);
/// The time between checkpoints is also at least this many times that of writing one.
const CHECKPOINT_THRIFT: u32 = 30;

pub(super) struct Writer<'a, 'r> {
    problem: &'a Problem,
    horizon: Horizon,
    is_ordinary: bool,
    /// The time of the latest event that has been written.
    last_event: Option<DoubleDouble>,
    results: Results,
    reporter: &'a Watchdog<'r>,
    /// The findings as they were last shown.
    shown: Vec<String>,
    /// Those of the pictures.
    warnings: Vec<String>,
    last_record: f64,
    has_checkpoint: bool,
    next_checkpoint: Instant,
    /// Why this observer stopped the run.
    failure: Option<Error>,
}

impl Observer for Writer<'_, '_> {
    /// Progress needs no pause, which would cost an exponential method a transform.
    fn is_due(&self, time: f64) -> bool {
        let (mut reporter, [start, end]) = (self.reporter.get(), self.horizon.times);
        reporter.progress((time - start) / (end - start), || {
            format!("t = {}", short(time))
        });
        reporter.is_stopped()
            || Instant::now() >= self.next_checkpoint
            || !self.is_ordinary && self.results.wants_row(time, self.horizon)
    }

    fn observe(&mut self, simulation: &Simulation) -> ControlFlow<()> {
        self.failure = self
            .record(simulation)
            .and_then(|()| self.pause(simulation))
            .err();
        self.failure
            .as_ref()
            .map_or(ControlFlow::Continue(()), |_| ControlFlow::Break(()))
    }
}

impl<'a, 'r> Writer<'a, 'r> {
    pub(super) fn new(
        problem: &'a Problem,
        simulation: &Simulation,
        results: Results,
        reporter: &'a Watchdog<'r>,
    ) -> Self {
        Self {
            problem,
            horizon: simulation.horizon(),
            is_ordinary: simulation.layout().is_ordinary(),
            last_event: None,
            has_checkpoint: results.has_begun(),
            results,
            reporter,
            shown: Vec::new(),
            warnings: Vec::new(),
            last_record: simulation.time(),
            next_checkpoint: Instant::now() + CHECKPOINT_INTERVAL,
            failure: None,
        }
    }

    /// Runs to the end or the first error, and keeps all that it can in either case.
    pub(super) fn complete(
        mut self,
        mut simulation: Simulation,
        verify: bool,
    ) -> Result<Summary, Error> {
        let cause = match self.follow(&mut simulation) {
            Ok(summary) if !verify => return Ok(summary),
            Ok(_) => {
                self.reporter.get().announce(1.0, "verifying");
                let record =
                    |accuracy| self.record_run(&simulation, Status::Finished, None, Some(accuracy));
                return (simulation.verify().and_then(record))
                    .map_err(|cause| self.stopped(&simulation, cause));
            }
            Err(cause) => cause,
        };
        // The first failure is the one to report. After a failed write the last checkpoint
        // stands, since a new one could count on a snapshot that is missing.
        let status = match cause {
            Error::Inaccurate { .. } => self
                .wrap_up(&simulation, Ending::Finished)
                .map(|()| Status::Failed),
            _ if cause.is_failed_step() => self
                .wrap_up(&simulation, Ending::Failed)
                .map(|()| Status::Failed),
            Error::Interrupted => self
                .wrap_up(&simulation, Ending::Interrupted)
                .map(|()| Status::Interrupted),
            _ => Ok(Status::Failed),
        };
        if self.has_checkpoint {
            let _ = self.record_run(
                &simulation,
                status.unwrap_or(Status::Failed),
                Some(&cause),
                None,
            );
        }
        Err(self.stopped(&simulation, cause))
    }

    fn stopped(&self, simulation: &Simulation, cause: Error) -> Error {
        Error::Stopped {
            cause: Box::new(cause),
            time: simulation.time(),
            folder: self.results.path().to_owned(),
        }
    }

    fn follow(&mut self, simulation: &mut Simulation) -> Result<Summary, Error> {
        self.warn(simulation);
        simulation.sample(self.horizon);
        if !self.results.has_begun() {
            self.record(simulation)?;
        }
        // The record comes last, so that a folder which has one can be resumed.
        self.checkpoint(simulation)?;
        self.record_run(simulation, Status::Running, None, None)?;
        let outcome = simulation.finish(self);
        if outcome.is_err() && simulation.is_at_record() && simulation.time() != self.last_record {
            // A guard was interrupted after the step had landed.
            self.record(simulation)?;
        } else if outcome.is_err() {
            self.record_within(simulation)?;
        }
        self.failure.take().map_or(outcome, Err)?;
        self.wrap_up(simulation, Ending::Finished)?;
        self.record_run(simulation, Status::Finished, None, None)
    }

    /// Shows each new finding. One whose size has grown since is shown again only at the end, when one
    /// that makes the result an error is left to that.
    fn warn(&mut self, simulation: &Simulation) {
        for (index, finding) in simulation.findings().iter().enumerate() {
            let is_new = self
                .shown
                .get(index)
                .is_none_or(|shown| simulation.is_finished() && *shown != finding.message);
            if is_new && !(finding.is_fatal && simulation.is_refused()) {
                self.reporter.get().warn(&finding.message);
            }
            self.shown
                .resize(self.shown.len().max(index + 1), String::new());
            if is_new {
                self.shown[index].clone_from(&finding.message);
            }
        }
    }

    /// Writes what the latest step has found before its end, unless that has been written.
    fn record_within(&mut self, simulation: &Simulation) -> Result<(), Error> {
        let written = self.last_event;
        for found in simulation
            .occurrences()
            .into_iter()
            .filter(|found| Some(found.time) > written)
        {
            self.results.add_event(
                found.event,
                found.time,
                &[found.fields, found.monitors].concat(),
            )?;
            self.last_event = Some(found.time);
        }
        simulation.samples(|time, state, monitors| {
            self.results.add_row(time, state, monitors, self.horizon)
        });
        Ok(())
    }

    fn record(&mut self, simulation: &Simulation) -> Result<(), Error> {
        self.record_within(simulation)?;
        let time = simulation.precise_time();
        if simulation.is_at_output() {
            self.results
                .add_snapshot(time, &simulation.snapshot(), &simulation.reduced())?;
        }
        if simulation.is_at_record() {
            self.last_record = time.hi();
            if !simulation.layout().monitors.is_empty() {
                self.results.add_record(time, &simulation.measure())?;
            }
        }
        if self.results.wants_row(time.hi(), self.horizon) {
            let monitors = if self.is_ordinary {
                simulation.measure()
            } else {
                Vec::new()
            };
            self.results
                .add_row(time.hi(), &simulation.snapshot(), &monitors, self.horizon);
        }
        Ok(())
    }

    fn pause(&mut self, simulation: &Simulation) -> Result<(), Error> {
        self.warn(simulation);
        let (comm, is_stopped) = (&self.problem.comm, self.reporter.get().is_stopped());
        if simulation.is_finished() {
            Ok(())
        } else if comm.any(is_stopped) {
            Err(Error::Interrupted)
        } else if comm.any(Instant::now() >= self.next_checkpoint) {
            self.checkpoint(simulation)
        } else {
            Ok(())
        }
    }

    fn checkpoint(&mut self, simulation: &Simulation) -> Result<(), Error> {
        let started = Instant::now();
        (self.results).checkpoint(|file, written| simulation.save_with(file, written))?;
        self.has_checkpoint = true;
        self.next_checkpoint =
            Instant::now() + CHECKPOINT_INTERVAL.max(CHECKPOINT_THRIFT * started.elapsed());
        Ok(())
    }

    /// Writes the checkpoint, the table and the pictures.
    fn wrap_up(&mut self, simulation: &Simulation, ending: Ending) -> Result<(), Error> {
        self.warn(simulation);
        self.checkpoint(simulation)?;
        let may_go_on = || {
            let mut reporter = self.reporter.get();
            reporter.progress(1.0, || "drawing the movies".into());
            !reporter.is_stopped()
        };
        let times = [self.horizon.times[0], simulation.time()];
        for warning in (self.results).conclude(ending, times, &simulation.snapshot(), &may_go_on)? {
            self.reporter.get().warn(&warning);
            self.warnings.push(warning);
        }
        Ok(())
    }

    /// Writes `run.json`.
    fn record_run(
        &self,
        simulation: &Simulation,
        status: Status,
        cause: Option<&Error>,
        accuracy: Option<Accuracy>,
    ) -> Result<Summary, Error> {
        let (counts, document) = (simulation.counts(), &self.problem.document);
        Ok(self.results.write_record(|record| {
            record.program = concat!("pseudosym ", env!("CARGO_PKG_VERSION")).into();
            (record.status, record.error) = (status, cause.map(Error::to_string));
            (record.time, record.until) = (simulation.time(), simulation.until().map(String::from));
            (record.steps, record.rejections, record.flows) =
                (counts.steps, counts.rejections, counts.flows);
            (record.seconds, record.threads) = (simulation.seconds(), rayon::current_num_threads());
            (record.method, record.settings) = (simulation.method().into(), simulation.settings());
            let findings = simulation.findings().iter().map(ToString::to_string);
            record.warnings = findings.chain(self.warnings.clone()).collect();
            (record.shortened_from, record.accuracy) = (
                simulation.shortened_from(),
                accuracy.or(simulation.accuracy().cloned()),
            );
            record.chosen = simulation.chosen();
            (record.problem, record.overrides) =
                (document.text().into(), document.overrides().to_vec());
        })?)
    }
}
