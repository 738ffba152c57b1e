//! A study of the error against the step and against the time spent.

mod table;

use std::path::Path;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;

use pseudosym_core::output_times;
use pseudosym_num::Real;
pub use table::{Convergence, Trial};

use pseudosym_problem::Control;
use pseudosym_store::{Folder, expand_home};

use crate::family::{self, Method, splitting};
use crate::guards::grid::symptom::{Tails, aliasing};
use crate::guards::reference_run;
use crate::integration::{Integration, Recipe, StepControl};
use crate::machine::{memory, threads};
use crate::model::{Model, State};
use crate::reporter::Reporter;
use crate::setup::{Either, Setup, prepare};
use crate::simulation::verify::MORE_WORK;
use crate::{Error, Event, Problem, Simulation};

const LEDGER: &str = ".pseudosym.converge";
const LEVELS: std::ops::RangeInclusive<usize> = 2..=20;
/// Errors below this many units of round-off in the largest value give no order.
const FLOOR: f64 = 500.0;
/// A run shorter than this many seconds is timed as the best of `TIMINGS`.
const SHORT_RUN: f64 = 0.05;
const TIMINGS: usize = 3;

/// A study of convergence: runs of each method to the problem's end, with the step halved each time.
///
/// The error of a run is its largest difference from the next one, so it measures the error in
/// time on this grid. The first step is four times the problem's, or four times the mean of its
/// adaptive steps.
///
/// ```
/// use pseudosym_simulation::{Converge, Problem};
/// # let folder = tempfile::tempdir()?;
///
/// let problem: Problem = r#"
///     domain.x = { range = [0, "2*pi"], points = 32 }
///     fields.u = { initial = "sin(x)", equation = "lap(u)/4 + u - u^3" }
///     time = { end = 1, step = 0.02 }
/// "#
/// .parse()?;
/// let study = Converge::new(&problem).methods(["complex4"]).levels(3).write_to(&folder)?;
/// assert!((study.trials()[2].order().unwrap() - 4.0).abs() < 0.1);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Debug)]
#[must_use]
pub struct Converge<'a> {
    problem: &'a Problem,
    methods: Vec<String>,
    levels: usize,
    overwrite: bool,
    threads: usize,
    reporter: Reporter<'a>,
}

impl<'a> Converge<'a> {
    /// A study of the problem's own method at five steps, on all cores.
    pub fn new(problem: &'a Problem) -> Self {
        Self {
            problem,
            methods: Vec::new(),
            levels: 5,
            overwrite: false,
            threads: 0,
            reporter: Reporter::new(),
        }
    }

    /// Compares the methods of these names, files or [keys](pseudosym_core::Method::key). With none, it is the problem's own.
    pub fn methods(self, names: impl IntoIterator<Item = impl Into<String>>) -> Self {
        Self {
            methods: names.into_iter().map(Into::into).collect(),
            ..self
        }
    }

    /// Measures the error at this many steps, from 2 to 20. Each doubles the cost.
    pub fn levels(self, levels: usize) -> Self {
        Self { levels, ..self }
    }

    /// Replaces an earlier study in the folder.
    pub fn overwrite(self, overwrite: bool) -> Self {
        Self { overwrite, ..self }
    }

    /// Uses this many threads, or all cores for 0.
    pub fn threads(self, threads: usize) -> Self {
        Self { threads, ..self }
    }

    /// Once `flag` is raised, writes the trials so far and stops with [`Error::Interrupted`].
    pub fn stop_on(mut self, flag: Arc<AtomicBool>) -> Self {
        self.reporter.stop = flag;
        self
    }

    /// Shows progress and warnings to `observer`.
    pub fn observe(mut self, observer: impl FnMut(Event<'_>) + Send + 'a) -> Self {
        self.reporter.observer = Box::new(observer);
        self
    }

    /// Runs the study, and writes its table and plots.
    ///
    /// # Errors
    /// As a [`Run`](crate::Run). A step that is too long for a method is only noted in its trial,
    /// unless even the shortest fails. The trials made so far are then written all the same.
    pub fn write_to(self, folder: impl AsRef<Path>) -> Result<Convergence, Error> {
        self.write(Some(&expand_home(folder.as_ref())))
    }

    /// Runs the study, and writes nothing.
    ///
    /// # Errors
    /// As [`Converge::write_to`].
    pub fn run(self) -> Result<Convergence, Error> {
        self.write(None)
    }

    fn write(self, folder: Option<&Path>) -> Result<Convergence, Error> {
        if !LEVELS.contains(&self.levels) {
            let message = format!("a study cannot have {} levels", self.levels);
            return Err(Error::request(message, "choose from 2 to 20"));
        }
        threads::install(&self.problem.comm, self.threads, || {
            let searched = self
                .problem
                .document
                .has_goal()
                .then(|| Simulation::new(self.problem))
                .transpose()?;
            match prepare(searched.as_ref().map_or(self.problem, Simulation::problem))? {
                Either::F64(setup) => self.study(folder, setup),
                Either::DoubleDouble(setup) => self.study(folder, setup),
            }
        })
    }

    fn study<R: Real>(self, path: Option<&Path>, setup: Setup<R>) -> Result<Convergence, Error> {
        let families = self.problem.seams().families;
        let methods = self
            .methods
            .iter()
            .map(|name| family::named(&families, name, &setup.model.settings.folder));
        let mut methods = methods.collect::<Result<Vec<_>, _>>()?;
        // Methods are compared on one grid, which all of them must take.
        let setup = if methods
            .iter()
            .all(|method| method.memory(&setup.model, true).is_ok())
        {
            setup
        } else {
            setup.into_given()?
        };
        if methods.is_empty() {
            methods.push(setup.method_for(self.problem, true)?.0);
        }
        let Setup {
            model,
            initial,
            named,
            ..
        } = setup;
        let state_bytes = model.settings.state_bytes();
        for method in &methods {
            // The initial state and the last run's stay beside the integration.
            memory::require(
                model.comm(),
                model.memory()
                    + method.memory(&model, model.settings.time.is_fixed())?
                    + 2.0 * state_bytes,
                state_bytes,
            )?;
        }
        let table = Convergence::default();
        let mut study = Study {
            model: &model,
            initial,
            reporter: self.reporter,
            table,
            done: 0.0,
            total: f64::INFINITY,
        };
        reference_run::require_bounded(&model, &study.initial)
            .map_err(|error| error.delayed(model.settings.time.start.as_f64()))?;
        let first = study.own_steps(named)?.div_ceil(4);
        let ladder: Vec<u64> = (0..=self.levels).map(|level| first << level).collect();
        for method in &methods {
            method.check_stability(&model, study.step(ladder[self.levels - 1]).as_f64())?;
        }
        let work: u64 = methods.iter().map(|method| method.work()).sum();
        (study.done, study.total) = (0.0, work as f64 * ladder.iter().sum::<u64>() as f64);

        let claim = |path| {
            let folder = Folder::lock(path, model.comm(), LEDGER, || table::inferred_files(path))?;
            folder
                .on_root(|| folder.claim(&table::FILES.map(String::from), self.overwrite, 0.0))?;
            Ok::<_, Error>(folder)
        };
        let folder = path.map(claim).transpose()?;
        let outcome = methods
            .iter()
            .try_for_each(|method| study.climb(method, &ladder));
        let Some(folder) = folder else {
            return outcome.map(|()| study.table);
        };
        let written = folder.on_root(|| study.table.write(&folder));
        (folder.omissions()).for_each(|omission| study.reporter.warn(&omission));
        outcome
            .and(written.map_err(Error::from))
            .map(|()| study.table)
    }
}

struct Study<'a, 'm, R: Real> {
    model: &'a Arc<Model<R>>,
    initial: State<R>,
    reporter: Reporter<'m>,
    table: Convergence,
    /// Basic steps taken, and to take in all.
    done: f64,
    total: f64,
}

impl<R: Real> Study<'_, '_, R> {
    fn step(&self, steps: u64) -> R {
        self.model.settings.time.span / R::from_f64(steps as f64)
    }

    /// How many steps the problem takes as it stands.
    fn own_steps(&mut self, named: Option<Arc<dyn Method<R>>>) -> Result<u64, Error> {
        let model = self.model;
        Ok(match model.settings.time.control {
            Control::Step(step) => {
                output_times(R::zero(), model.settings.time.span, step)?.len() as u64
            }
            Control::Tolerance(_) => {
                // The steps of a multistep method would be far too short for the others.
                let method = named.or_else(|| splitting::pointwise(model));
                let method = method.unwrap_or_else(|| family::Reference::Usual.precise(model));
                self.solve(&method, StepControl::of(&model.settings.time))?
                    .0
                    .counts()
                    .steps
            }
        })
    }

    /// The solver at the end, and the seconds of its steps.
    fn solve(
        &mut self,
        method: &Arc<dyn Method<R>>,
        control: StepControl<R>,
    ) -> Result<(Integration<R>, f64), Error> {
        let recipe = Recipe {
            model: self.model.clone(),
            method: method.clone(),
            control,
        };
        let mut integration = recipe.start(R::zero(), self.initial.clone())?;
        let (end, mut seconds, done) = (self.model.settings.time.span, 0.0, self.done);
        while integration.clock() != end {
            integration.advance(end, &mut seconds, &mut |_, _| self.reporter.is_due())?;
            self.done = done + integration.counts().steps as f64 * method.work() as f64;
            self.reporter
                .progress(self.done / self.total, || method.name());
            if self.model.comm().any(self.reporter.is_stopped()) {
                return Err(Error::Interrupted);
            }
        }
        Ok((integration, seconds))
    }

    /// As `solve`, with less noise in the seconds.
    fn time(
        &mut self,
        method: &Arc<dyn Method<R>>,
        control: StepControl<R>,
    ) -> Result<(Integration<R>, f64), Error> {
        let done = self.done;
        let (integration, mut seconds) = self.solve(method, control)?;
        if self.model.comm().largest(seconds) < SHORT_RUN {
            for _ in 1..TIMINGS {
                self.done = done;
                seconds = seconds.min(self.solve(method, control)?.1);
            }
        }
        Ok((integration, seconds))
    }

    /// Adds the trials of one method.
    fn climb(&mut self, method: &Arc<dyn Method<R>>, ladder: &[u64]) -> Result<(), Error> {
        let (claimed_order, grid) = (method.order(), self.model.grid());
        // Two tables may have one name.
        let names = [method.name()]
            .into_iter()
            .chain((2..).map(|count| format!("{} ({count})", method.name())));
        let is_free = |name: &String| {
            self.table
                .trials()
                .iter()
                .all(|trial| trial.method() != name)
        };
        let name = { names }.find(is_free).unwrap_or_default();
        let mut coarser: Option<(Trial, State<R>, u64)> = None;
        for (level, &steps) in ladder.iter().enumerate() {
            let step = self.step(steps);
            let mut trial = Trial::new(&name, claimed_order, step.as_f64(), steps);
            let (integration, seconds) =
                match self.time(method, StepControl::Fixed { step, parts: 1.0 }) {
                    Ok(solved) => solved,
                    Err(mut cause) if cause.is_failed_step() => {
                        // An adaptive run has found no blow-up.
                        if let Error::BlowUp { time } = cause {
                            cause = Error::StepTooLong {
                                time,
                                step: step.as_f64(),
                                suggestion: step.as_f64() / 10.0,
                            };
                        }
                        let cause = cause.delayed(self.model.settings.time.start.as_f64());
                        coarser = None;
                        self.table.push(trial.failed(&cause));
                        if level + 2 >= ladder.len() {
                            return Err(cause);
                        }
                        continue;
                    }
                    Err(other) => return Err(other),
                };
            trial.seconds = seconds;
            let state = integration.state();
            let work = integration.counts().flows;
            // Switches in time, or the start of a multistep method, can leave a shorter step nothing to change.
            if let Some((trial, ..)) =
                coarser.take_if(|coarser| (work as f64) < MORE_WORK * coarser.2 as f64)
            {
                self.table.push(trial.repeated());
            } else if let Some((trial, before, _)) = coarser.take() {
                let error = grid.largest(before.iter().zip(state).map(|(a, b)| a - b));
                let floor = FLOOR * R::epsilon().as_f64() * grid.largest(state.iter().copied());
                self.table.push_measured(trial, error, floor);
            }
            coarser = Some((trial, state.to_vec(), work));
        }
        if let Some((_, state, _)) =
            coarser.filter(|_| self.table.warnings.is_empty() && !self.model.is_ordinary())
        {
            let (model, end) = (self.model, self.model.settings.time.span);
            let scales = model.scales(end, &state);
            if let Some(symptom) = Tails::of(model, &scales, &state)
                .symptom(model, end)
                .or_else(|| aliasing(model, end, &scales, &state))
            {
                self.reporter.warn(&symptom.explain::<R>());
                self.table.warnings.push(symptom.explain::<R>());
            }
        }
        Ok(())
    }
}
