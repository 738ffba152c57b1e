//! The time loop of a run, with its snapshots and checkpoints.

use std::ops::ControlFlow;
use std::time::{Duration, Instant};

use num_complex::Complex;
use pseudosym_core::{Solver, output_times};
use pseudosym_num::Real;

use super::Run;
use crate::model::{Model, state_of};
use crate::output::checkpoint::{self, Header};
use crate::output::folder::Folder;
use crate::output::pictures::{self, History};
use crate::output::snapshots::Snapshots;
use crate::output::summary::{self, Record};
use crate::output::{self, csv};
use crate::units::short;
use crate::{Error, Status, Summary};

/// The least time between checkpoints.
const CHECKPOINT_INTERVAL: Duration = Duration::from_secs(1);
/// The time between checkpoints is also at least this many times that of writing one.
const CHECKPOINT_THRIFT: u32 = 30;
/// How many times in a run the spectrum is looked at.
const RESOLUTION_CHECKS: f64 = 8.0;

/// What a run has gathered beside its state.
#[derive(Default)]
pub(super) struct Ledger {
    pub(super) history: History,
    pub(super) snapshots: u64,
    pub(super) seconds: f64,
    pub(super) warnings: Vec<String>,
}

pub(super) struct Session<'a, 'r, R: Real> {
    run: Run<'r>,
    model: &'a Model<'a, R>,
    solver: Solver<'a, Complex<R>>,
    folder: Folder,
    ledger: Ledger,
    snapshots: Snapshots,
    next_checkpoint: Instant,
    /// The last of the `RESOLUTION_CHECKS` parts of the run at whose end the spectrum was seen.
    parts_checked: u64,
    /// When the solution blows up, if that is known beforehand.
    blow_up: Option<f64>,
}

impl<'a, 'r, R: Real> Session<'a, 'r, R> {
    pub(super) fn new(
        run: Run<'r>,
        model: &'a Model<'a, R>,
        solver: Solver<'a, Complex<R>>,
        folder: Folder,
        ledger: Ledger,
        blow_up: Option<f64>,
    ) -> Result<Self, Error> {
        // First of all, so that a folder with any result in it can be resumed.
        write_checkpoint(&folder, model, &solver, &ledger)?;
        let snapshots = Snapshots::open(folder.path(), &model.layout, ledger.snapshots)?;
        let next_checkpoint = Instant::now() + CHECKPOINT_INTERVAL;
        let parts_checked = part(solver.time(), model.settings.end);
        Ok(Self {
            run,
            model,
            solver,
            folder,
            ledger,
            snapshots,
            next_checkpoint,
            parts_checked,
            blow_up,
        })
    }

    pub(super) fn remove(&self, names: &[&str]) -> Result<(), Error> {
        names.iter().try_for_each(|name| self.folder.remove(name))
    }

    /// Runs to the end or the first error, and keeps all that it can in either case.
    pub(super) fn complete(mut self) -> Result<Summary, Error> {
        for warning in &self.ledger.warnings {
            self.run.monitor.warn(warning);
        }
        let cause = match self
            .advance()
            .and_then(|()| self.wrap_up(Some(csv::FINAL), None))
        {
            Ok(summary) => return Ok(summary),
            Err(cause) => cause,
        };
        // The first failure is the one to report. After a failed write the last checkpoint
        // stands, since a new one could count on a snapshot that is missing.
        let kept = match cause {
            Error::BlowUp { .. } | Error::Solver(_) => {
                self.check_resolution();
                self.wrap_up(Some(csv::LAST), Some(&cause)).is_ok()
            }
            Error::Interrupted => self.wrap_up(None, Some(&cause)).is_ok(),
            _ => false,
        };
        if !kept {
            let _ = self
                .summary(Status::Failed, Some(&cause))
                .write(&self.folder);
        }
        let (time, folder) = (self.solver.time().as_f64(), self.folder.path().to_owned());
        Err(Error::Stopped {
            cause: Box::new(cause),
            time,
            folder,
        })
    }

    fn advance(&mut self) -> Result<(), Error> {
        self.summary(Status::Running, None).write(&self.folder)?;
        if self.ledger.snapshots == 0 {
            self.snapshot()?;
            self.record_history();
        }
        let (start, end) = (self.solver.time(), self.model.settings.end);
        // An earlier end stands for the output time that it misses only by round-off.
        let passed = start * (R::one() + R::from_f64(4.0 * f64::EPSILON));
        let targets = output_times(R::zero(), end, self.model.settings.interval())?;
        for target in targets.filter(|&target| target > passed || (target == end && start < end)) {
            while self.solver.time() != target {
                self.step_towards(target)?;
                if self.solver.time() == target {
                    self.snapshot()?;
                }
                self.between_steps()?;
            }
        }
        Ok(())
    }

    /// Steps until there is something else to do. Only this counts towards `seconds`.
    fn step_towards(&mut self, target: R) -> Result<(), Error> {
        let (monitor, model, history) = (&self.run.monitor, self.model, &self.ledger.history);
        let (end, parts_checked) = (model.settings.end, self.parts_checked);
        let longest = model.settings.longest_step();
        let pole_within_step = |now: R| {
            self.blow_up
                .filter(|&pole| pole <= target.min(now + longest).as_f64())
        };
        if let Some(time) = pole_within_step(self.solver.time()) {
            return Err(Error::BlowUp { time });
        }
        let started = Instant::now();
        let outcome = self.solver.advance_observed(target, |solver| {
            let is_due = monitor.is_due()
                || pole_within_step(solver.time()).is_some()
                || history.wants(&model.layout, solver.time().as_f64(), end.as_f64())
                || part(solver.time(), end) > parts_checked;
            if is_due {
                ControlFlow::Break(())
            } else {
                ControlFlow::Continue(())
            }
        });
        self.ledger.seconds += started.elapsed().as_secs_f64();
        outcome
            .map(drop)
            .map_err(|error| match (error.into(), self.blow_up) {
                (Error::BlowUp { .. }, Some(time)) => Error::BlowUp { time },
                (error, _) => error,
            })
    }

    fn between_steps(&mut self) -> Result<(), Error> {
        let (time, end) = (self.solver.time(), self.model.settings.end);
        self.record_history();
        if part(time, end) > self.parts_checked || time == end {
            self.parts_checked = part(time, end);
            self.check_resolution();
        }
        self.run
            .monitor
            .progress((time / end).as_f64(), || format!("t = {}", short(time)));
        if time == end {
            Ok(())
        } else if self.run.monitor.is_stopped() {
            Err(Error::Interrupted)
        } else if Instant::now() >= self.next_checkpoint {
            self.checkpoint()
        } else {
            Ok(())
        }
    }

    fn snapshot(&mut self) -> Result<(), Error> {
        self.snapshots.append(
            &self.model.layout,
            self.solver.time(),
            state_of(&self.solver),
        )?;
        self.ledger.snapshots = self.snapshots.count();
        Ok(())
    }

    fn record_history(&mut self) {
        let (layout, time) = (&self.model.layout, self.solver.time().as_f64());
        if self
            .ledger
            .history
            .wants(layout, time, self.model.settings.end.as_f64())
        {
            self.ledger
                .history
                .record(layout, time, state_of(&self.solver));
        }
    }

    /// Warns of each field at most once.
    fn check_resolution(&mut self) {
        let (state, time) = (state_of(&self.solver), self.solver.time());
        for field in 0..self.model.layout.fields.len() {
            let opening = self.model.under_resolved(field);
            if !self
                .ledger
                .warnings
                .iter()
                .any(|warning| warning.starts_with(&opening))
                && let Some(warning) = self.model.resolution_warning(state, field, time)
            {
                self.run.monitor.warn(&warning);
                self.ledger.warnings.push(warning);
            }
        }
    }

    fn checkpoint(&mut self) -> Result<(), Error> {
        let started = Instant::now();
        self.snapshots.sync()?;
        write_checkpoint(&self.folder, self.model, &self.solver, &self.ledger)?;
        self.next_checkpoint =
            Instant::now() + CHECKPOINT_INTERVAL.max(CHECKPOINT_THRIFT * started.elapsed());
        Ok(())
    }

    /// Writes the checkpoint, the table of this name, the pictures and the record.
    fn wrap_up(&mut self, table: Option<&str>, cause: Option<&Error>) -> Result<Summary, Error> {
        self.checkpoint()?;
        let (layout, time, state) = (
            &self.model.layout,
            self.solver.time(),
            state_of(&self.solver),
        );
        if let Some(name) = table {
            self.folder
                .write_with(name, |file| csv::write(file, layout, state))?;
        }
        for warning in pictures::draw(&self.folder, layout, &self.ledger.history, time, state)? {
            self.run.monitor.warn(&warning);
            self.ledger.warnings.push(warning);
        }
        let status = match cause {
            None => Status::Finished,
            Some(Error::Interrupted) => Status::Interrupted,
            Some(_) => Status::Failed,
        };
        let summary = self.summary(status, cause);
        summary.write(&self.folder)?;
        Ok(summary)
    }

    fn summary(&self, status: Status, cause: Option<&Error>) -> Summary {
        let (counts, method) = (self.solver.counts(), self.model.method.name());
        Summary(Record {
            version: summary::VERSION,
            program: concat!("pseudosym ", env!("CARGO_PKG_VERSION")).into(),
            status,
            error: cause.map(Error::to_string),
            time: self.solver.time().as_f64(),
            steps: counts.steps,
            rejections: counts.rejections,
            flows: counts.flows,
            seconds: self.ledger.seconds,
            method: method.into(),
            precision: R::NAME.into(),
            threads: rayon::current_num_threads(),
            snapshots: self.ledger.snapshots,
            warnings: self.ledger.warnings.clone(),
            settings: self.model.to_json(|number| number.as_f64().into()),
            problem: self.run.problem.text().into(),
            overrides: self.run.problem.overrides().to_vec(),
            files: output::file_names(&self.model.layout),
        })
    }
}

fn part<R: Real>(time: R, end: R) -> u64 {
    (time.as_f64() / end.as_f64() * RESOLUTION_CHECKS) as u64
}

fn write_checkpoint<R: Real>(
    folder: &Folder,
    model: &Model<'_, R>,
    solver: &Solver<'_, Complex<R>>,
    ledger: &Ledger,
) -> Result<(), Error> {
    let header = Header {
        problem: model.identity(),
        end: output::words(model.settings.end),
        bookmark: solver.bookmark().to_bytes(),
        snapshots: ledger.snapshots,
        seconds: ledger.seconds,
        warnings: ledger.warnings.clone(),
    };
    checkpoint::write(folder, &header, &ledger.history, state_of(solver))
}
