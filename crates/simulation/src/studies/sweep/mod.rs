//! One problem, solved for many values of its parameters or its initial data.

mod files;
mod lanes;
mod outcome;

use std::ops::ControlFlow;
use std::path::Path;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering};
use std::time::Instant;

pub use outcome::{Member, Swept};
use parking_lot::Mutex;
use pseudosym_num::{Complex, DoubleDouble, Real};
use pseudosym_problem::Members;
use pseudosym_store::{Field, Folder, Layout, expand_home, name_files};
use rayon::prelude::*;

use crate::machine::{memory, threads};
use crate::model::Model;
use crate::reporter::Reporter;
use crate::setup::{Either, prepare};
use crate::{Error, Event, Observer, Problem, Simulation};

const LEDGER: &str = ".pseudosym.sweep";
/// The members that one thread takes at a time.
const CHUNK: usize = 64;

/// The runs of a problem that has a section `[sweep]`. They share the threads, and those of an ODE that Taylor's
/// method takes share the lanes of a vector too. A member that fails does not stop the others.
///
/// ```
/// use pseudosym_simulation::{Problem, Sweep};
///
/// let problem: Problem = r#"
///     parameters.k = 1
///     fields.u = { initial = 1, equation = "-k*u" }
///     time = { end = 1, tolerance = 1e-10 }
/// "#
/// .parse()?;
/// let swept = Sweep::new(&problem.with("sweep.k", vec![1, 2, 3])?).run()?;
/// let last = swept.members()[2].fields.last().unwrap().re;
/// assert!((last.hi() - (-3f64).exp()).abs() < 1e-12);
/// # Ok::<(), pseudosym_simulation::Error>(())
/// ```
#[derive(Debug)]
#[must_use]
pub struct Sweep<'a> {
    problem: &'a Problem,
    overwrite: bool,
    threads: usize,
    reporter: Reporter<'a>,
}

/// Keeps the outputs and the events of one member.
struct Keeper<'a> {
    member: Member,
    /// That of the first member.
    layout: &'a Layout,
    stop: &'a AtomicBool,
}

impl Keeper<'_> {
    fn keep(&mut self, simulation: &Simulation, is_last: bool) {
        let (member, time) = (&mut self.member, simulation.precise_time());
        let known = member.occurrences.last().map(|last| last.time);
        member.occurrences.extend(
            simulation
                .occurrences()
                .into_iter()
                .filter(|found| Some(found.time) > known),
        );
        if (is_last || simulation.is_at_output()) && member.times.last() != Some(&time) {
            member.times.push(time);
            member.fields.extend(
                simulation
                    .layout()
                    .values_in(&simulation.state_on(self.layout)),
            );
            member.monitors.extend(simulation.measure());
        }
    }
}

impl Observer for Keeper<'_> {
    fn is_due(&self, _: f64) -> bool {
        self.stop.load(Ordering::Relaxed)
    }

    fn observe(&mut self, simulation: &Simulation) -> ControlFlow<()> {
        self.keep(simulation, false);
        if self.is_due(0.0) {
            ControlFlow::Break(())
        } else {
            ControlFlow::Continue(())
        }
    }
}

/// Runs one member as a problem of its own.
fn alone(
    problem: &Problem,
    plan: &Members,
    index: usize,
    (layout, stop): (&Layout, &AtomicBool),
) -> Member {
    let mut keeper = Keeper {
        member: Member::default(),
        layout,
        stop,
    };
    let mut solve = || {
        let mut simulation = Simulation::watched(&problem.member(plan, index)?, &|_, _| {
            !stop.load(Ordering::Relaxed)
        })?;
        if simulation.layout().shape() != layout.shape() && !problem.document.has_goal() {
            return Err(Error::request(
                "its grid has other points than the first member's",
                "vary no number of points in a sweep",
            ));
        }
        keeper.keep(&simulation, false);
        let outcome = simulation.finish(&mut keeper);
        keeper.keep(&simulation, true);
        keeper.member.steps = simulation.counts().steps;
        keeper.member.warnings = simulation
            .findings()
            .iter()
            .map(ToString::to_string)
            .collect();
        outcome
    };
    let error = solve().err().map(|error| error.to_string());
    Member {
        error,
        ..keeper.member
    }
}

impl<'a> Sweep<'a> {
    /// A sweep on all cores, that replaces no earlier results.
    pub fn new(problem: &'a Problem) -> Self {
        Self {
            problem,
            overwrite: false,
            threads: 0,
            reporter: Reporter::new(),
        }
    }

    /// Replaces an earlier sweep in the folder.
    pub fn overwrite(self, overwrite: bool) -> Self {
        Self { overwrite, ..self }
    }

    /// Uses this many threads, or all cores for 0. The results do not depend on it.
    pub fn threads(self, threads: usize) -> Self {
        Self { threads, ..self }
    }

    /// Once `flag` is raised, stops with [`Error::Interrupted`].
    pub fn stop_on(mut self, flag: Arc<AtomicBool>) -> Self {
        self.reporter.stop = flag;
        self
    }

    /// Shows progress and warnings to `observer`.
    pub fn observe(mut self, observer: impl FnMut(Event<'_>) + Send + 'a) -> Self {
        self.reporter.observer = Box::new(observer);
        self
    }

    /// Runs the members, and writes their tables and pictures.
    ///
    /// # Errors
    /// A fault in the sweep or in its first member, too little memory for the results, or a folder that cannot be written.
    pub fn write_to(self, folder: impl AsRef<Path>) -> Result<Swept, Error> {
        self.write(Some(&expand_home(folder.as_ref())))
    }

    /// Runs the members, and writes nothing.
    ///
    /// # Errors
    /// As [`Sweep::write_to`].
    pub fn run(self) -> Result<Swept, Error> {
        self.write(None)
    }

    fn write(self, path: Option<&Path>) -> Result<Swept, Error> {
        if self.problem.comm.is_shared() {
            return Err(Error::request(
                "a sweep runs on the threads of one process",
                "run it without mpirun",
            ));
        }
        let plan = self.problem.document.members()?;
        threads::install(&self.problem.comm, self.threads, || {
            let mut first = self.problem.member(&plan, 0)?;
            if first.document.has_goal() {
                first = Simulation::new(&first)?.problem().clone();
            }
            match prepare(&first)? {
                Either::F64(first) => self.solve(path, &plan, &first.given),
                Either::DoubleDouble(first) => self.solve(path, &plan, &first.given),
            }
        })
    }

    fn solve<R: Real>(
        self,
        path: Option<&Path>,
        plan: &Members,
        first: &Model<R>,
    ) -> Result<Swept, Error> {
        if let Some(array) = first.settings.arrays.first() {
            return Err(array.formulas[0]
                .1
                .error(
                    "a sweep keeps only the fields and the monitors of its members",
                    "remove `output.save` and `output.spectra`",
                )
                .into());
        }
        let (started, mut layout, count) = (Instant::now(), first.layout.clone(), plan.count());
        let values = first.settings.time.snapshots() as f64
            * (1 + layout.values() + layout.monitors.len()) as f64;
        let each = values * size_of::<Complex<DoubleDouble>>() as f64 + size_of::<Member>() as f64;
        memory::require(first.comm(), 2.0 * count as f64 * each, 0.0).map_err(|_| {
            let message = format!(
                "the results of {count} members need {} of memory",
                pseudosym_store::bytes((count as f64 * each) as u64)
            );
            Error::request(message, "use fewer members, or raise `output.every`")
        })?;
        let claim = |path| {
            let folder = Folder::lock(path, first.comm(), LEDGER, Vec::new)?;
            name_files(&folder, &mut layout);
            folder
                .claim(&files::names(&layout), self.overwrite, 0.0)
                .map(|()| folder)
        };
        let folder = path.map(claim).transpose()?;

        let (stop, reporter, done) = (
            self.reporter.stop.clone(),
            Mutex::new(self.reporter),
            AtomicUsize::new(0),
        );
        let tell = |more: usize| {
            let done = more + done.fetch_add(more, Ordering::Relaxed);
            reporter.lock().progress(done as f64 / count as f64, || {
                format!("{done} of {count} members")
            });
        };
        let mut members = vec![None; count];
        if let Some(solve) =
            lanes::solver(first, plan).filter(|_| !self.problem.document.has_goal())
        {
            members
                .par_chunks_mut(CHUNK)
                .enumerate()
                .filter(|_| !stop.load(Ordering::Relaxed))
                .for_each(|(chunk, members)| {
                    let found = solve(chunk * CHUNK..chunk * CHUNK + members.len(), &stop);
                    tell(found.iter().flatten().count());
                    members
                        .iter_mut()
                        .zip(found)
                        .for_each(|(to, found)| *to = found);
                });
        }
        let in_lanes = done.load(Ordering::Relaxed);
        let rest = members
            .par_iter_mut()
            .enumerate()
            .with_max_len(1)
            .filter(|entry| entry.1.is_none());
        rest.filter(|_| !stop.load(Ordering::Relaxed))
            .for_each(|(index, member)| {
                *member = Some(alone(self.problem, plan, index, (&layout, &stop)));
                tell(1);
            });
        let mut reporter = reporter.into_inner();
        let members = members
            .into_iter()
            .collect::<Option<Vec<Member>>>()
            .filter(|_| !reporter.is_stopped())
            .ok_or(Error::Interrupted)?;

        let mark = |columns: &mut [Field],
                    each: usize,
                    values: fn(&Member) -> &[Complex<DoubleDouble>]| {
            for (index, value) in members
                .iter()
                .flat_map(|member| values(member).iter().enumerate())
            {
                columns[index / each % columns.len()].is_complex |= value.im.hi().abs() > 0.0;
            }
        };
        let points = layout.points();
        mark(&mut layout.fields, points, |member| &member.fields);
        mark(&mut layout.monitors, 1, |member| &member.monitors);
        let swept = Swept {
            plan: plan.clone(),
            layout,
            members,
            in_lanes,
            seconds: started.elapsed().as_secs_f64(),
        };
        let mut warnings = swept.warnings();
        if let Some(folder) = folder {
            warnings.extend(swept.write(&folder)?.into_iter().chain(folder.omissions()));
        }
        warnings.iter().for_each(|warning| reporter.warn(warning));
        Ok(swept)
    }
}
