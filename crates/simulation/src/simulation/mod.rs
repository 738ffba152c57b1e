//! A problem being solved in memory.

mod chosen;
mod comparison;
pub(crate) mod digits;
mod editing;
mod outputs;
mod resume;
mod solving;
pub(crate) mod verify;

use std::borrow::Cow;
use std::fmt;
use std::io::{self, Read, Seek, Write};
use std::ops::ControlFlow;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;

use ndarray::{Array1, ArrayView, ArrayViewD, CowArray, Dimension, IxDyn};
use pseudosym_core::Counts;
use pseudosym_language::is_same_name;
use pseudosym_num::{Complex, DoubleDouble, Real, Scalar};

use resume::Header;
use solving::Solving;
use verify::verify;

use crate::model::widened;
use crate::setup::{Either, prepare};
use crate::{Accuracy, Error, Finding, Problem, Setting};
use pseudosym_problem::suggest;
use pseudosym_problem::{Datum, Given, Samples};
use pseudosym_store::Written;
use pseudosym_store::checkpoint::Checkpoint;
use pseudosym_store::{Horizon, Layout, Precision};

/// A problem being solved, with every check that the command makes. It owns all that it needs, and
/// works on rayon's current threads. See the [crate page](crate) for an example.
///
/// After an error it holds the last good state. A step allocates nothing, unless its size is new
/// or a guard looks at its result.
pub struct Simulation(Box<Precise>);

type Precise = Either<Solving<f64>, Solving<DoubleDouble>>;

/// Evaluates the same code in whichever precision the simulation has.
macro_rules! precise {
    ($precise:expr, $run:ident => $body:expr) => {
        match $precise {
            Precise::F64($run) => $body,
            Precise::DoubleDouble($run) => $body,
        }
    };
}

use precise;

/// One occurrence of an event.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Occurrence {
    /// Its place among [`Simulation::events`].
    pub event: usize,
    /// When it occurred.
    pub time: DoubleDouble,
    /// The value of each field then, before any change that the event makes.
    pub fields: Vec<Complex<DoubleDouble>>,
    /// The same for the monitors.
    pub monitors: Vec<Complex<DoubleDouble>>,
}

/// Watches a [`Simulation`]. A closure that takes the simulation is one.
pub trait Observer {
    /// Whether it wants to see the step that has reached `time`. It sees every output and every
    /// record of the monitors anyway.
    fn is_due(&self, time: f64) -> bool {
        let _ = time;
        true
    }

    /// Looks at the simulation between two steps, and may stop it.
    fn observe(&mut self, simulation: &Simulation) -> ControlFlow<()>;
}

impl<F: FnMut(&Simulation) -> ControlFlow<()>> Observer for F {
    fn observe(&mut self, simulation: &Simulation) -> ControlFlow<()> {
        self(simulation)
    }
}

impl Simulation {
    /// Checks the problem, and samples its initial data. If it asks for digits, or leaves its points or its steps open, trial
    /// runs find the settings first. They take a few times as long as the run will.
    ///
    /// # Errors
    /// A fault in the problem, a method that is unstable for it, or too little memory.
    pub fn new(problem: &Problem) -> Result<Self, Error> {
        Self::watched(problem, &|_, _| true)
    }

    /// As [`Simulation::new`]. During any trial runs, `watch` gets the share of one that is done and a few words, and returns whether to go on.
    ///
    /// **Unstable.**
    pub fn watched(
        problem: &Problem,
        watch: &(dyn Fn(f64, &str) -> bool + Sync),
    ) -> Result<Self, Error> {
        if problem.document.has_goal() {
            return Ok(Self(digits::search(problem, watch)?.into()));
        }
        Ok(Self(Box::new(match prepare(problem)? {
            Either::F64(setup) => Precise::F64(Solving::new(problem, setup)?),
            Either::DoubleDouble(setup) => Precise::DoubleDouble(Solving::new(problem, setup)?),
        })))
    }

    /// Goes on from what [`Simulation::save`] wrote, or from the `checkpoint.bin` of a run, bit for
    /// bit. The problem must be the same, but may end later.
    ///
    /// # Errors
    /// As [`Simulation::new`], or a checkpoint that is damaged or of another problem.
    pub fn restore(problem: &Problem, checkpoint: impl Read + Seek) -> Result<Self, Error> {
        Ok(Self::resume(problem, checkpoint)?.0)
    }

    /// The simulation in a checkpoint, and what that knows of its folder.
    pub(crate) fn resume(
        problem: &Problem,
        file: impl Read + Seek,
    ) -> Result<(Self, Written), Error> {
        let (header, mut checkpoint): (Header, _) = Checkpoint::open(file, &problem.comm)?;
        let problem = &header.applied(problem)?;
        let run = match problem.precision()?.unwrap_or(header.precision()) {
            Precision::F64 => Precise::F64(Solving::restore(problem, header, &mut checkpoint)?),
            Precision::DoubleDouble => {
                Precise::DoubleDouble(Solving::restore(problem, header, &mut checkpoint)?)
            }
        };
        Ok((Self(run.into()), checkpoint.close()))
    }

    /// Estimates the errors at the present time. It repeats the run with finer steps, with disturbed
    /// round-off and on a finer grid, which on a line takes about ten times as long as the run did.
    ///
    /// # Errors
    /// Too little memory, or a run whose fields or parameters have been changed. A repeat whose steps fail is no
    /// error: its estimate is 1.
    pub fn verify(&self) -> Result<Accuracy, Error> {
        if precise!(&*self.0, run => run.is_edited) {
            let message = "a run whose fields were replaced, or whose parameters were changed, cannot be repeated";
            return Err(Error::request(
                message,
                "give the new fields as initial data",
            ));
        }
        precise!(&*self.0, run => {
            let dissent = run.guards.iter().find_map(|guard| guard.dissent(run.integration.clock()));
            verify(&run.integration, run.is_event(), run.has_switched, dissent)
        })
    }

    /// The errors at the end, as the search for its digits has found them. `None` before the end, and after a change.
    pub fn accuracy(&self) -> Option<&Accuracy> {
        precise!(&*self.0, run => run.chosen.as_ref()?.accuracy.as_ref().filter(|_| run.is_finished()))
    }

    /// The points, the tolerance and the precision that were left open, as a section that can be pasted at the end of the problem's file.
    pub fn chosen(&self) -> Option<String> {
        precise!(&*self.0, run => run.chosen.as_ref()?.section())
    }

    /// The problem with what was chosen for it.
    pub(crate) fn problem(&self) -> &Problem {
        precise!(&*self.0, run => &run.problem)
    }

    /// Gives a parameter another value, or a formula, from the present time on. The parameters that use it follow.
    ///
    /// # Errors
    /// No such parameter, one on which the grid or the times depend, or a fault that the new value causes. Nothing is then changed.
    pub fn set_parameter(&mut self, name: &str, value: impl Into<Setting>) -> Result<(), Error> {
        let value = value.into();
        precise!(&mut *self.0, run => run.set_parameter(name, value))
    }

    /// The name and the present value of each parameter, to 16 digits.
    pub fn parameters(&self) -> Vec<(String, Complex<f64>)> {
        precise!(&*self.0, run => run.model.settings.scope.parameters().map(|(name, z)| (name.into(), Complex::new(z.re.as_f64(), z.im.as_f64()))).collect())
    }

    /// While this flag is raised, steps and [`Simulation::verify`] soon end in [`Error::Interrupted`].
    /// Once it is lowered, the run can go on as though nothing had happened.
    pub fn abort_flag(&self) -> Arc<AtomicBool> {
        precise!(&*self.0, run => run.integration.recipe.model.abort.clone())
    }

    /// Writes a checkpoint.
    ///
    /// # Errors
    /// Those of the writer.
    pub fn save(&self, mut to: impl Write) -> io::Result<()> {
        self.save_with(&mut to, &Written::default())
    }

    pub(crate) fn save_with(&self, to: &mut dyn Write, written: &Written) -> io::Result<()> {
        precise!(&*self.0, run => run.save(to, written))
    }

    /// Takes one step, unless the run is at its end.
    ///
    /// # Errors
    /// A blow-up, or a step that fails.
    pub fn step(&mut self) -> Result<(), Error> {
        self.finish(&mut |_: &Self| ControlFlow::Break(()))
    }

    /// Steps until the time is exactly `time`, pausing at each output time on the way, or until
    /// `time.until` holds.
    ///
    /// # Errors
    /// A time in the past or beyond the end, a blow-up, or a step that fails.
    pub fn advance_to(&mut self, time: impl Into<DoubleDouble>) -> Result<(), Error> {
        let time = time.into();
        while self.advance(time, &|_| false)? {}
        Ok(())
    }

    /// Steps to the end, or until the observer breaks. A break changes no later step.
    ///
    /// # Errors
    /// A blow-up, a step that fails, or a result that is off by a tenth or more.
    pub fn finish(&mut self, observer: &mut dyn Observer) -> Result<(), Error> {
        let end = precise!(&*self.0, run => run.model.settings.time.end.to_double_double());
        self.advance_observed(end, observer)
    }

    /// As [`Simulation::advance_to`], with an observer as for [`Simulation::finish`].
    ///
    /// # Errors
    /// As [`Simulation::advance_to`].
    pub fn advance_observed(
        &mut self,
        time: impl Into<DoubleDouble>,
        observer: &mut dyn Observer,
    ) -> Result<(), Error> {
        let target = time.into();
        while self.advance(target, &|time| observer.is_due(time))?
            && (observer.observe(self).is_continue() || self.is_finished())
        {}
        Ok(())
    }

    fn advance(
        &mut self,
        target: DoubleDouble,
        is_due: &dyn Fn(f64) -> bool,
    ) -> Result<bool, Error> {
        precise!(&mut *self.0, run => run.advance(target, is_due))
    }

    /// The time reached, to 16 digits.
    pub fn time(&self) -> f64 {
        self.precise_time().hi()
    }

    /// The time reached, in every digit.
    pub fn precise_time(&self) -> DoubleDouble {
        precise!(&*self.0, run => run.time().to_double_double())
    }

    /// The problem's end.
    pub fn end(&self) -> f64 {
        precise!(&*self.0, run => run.model.settings.time.end.as_f64())
    }

    /// The text of `time.until` or the `zero` of an event, if that has ended the run. Replacing a field lets it go on.
    pub fn until(&self) -> Option<&str> {
        precise!(&*self.0, run => {
            let until = run.model.settings.until.as_ref();
            let event = run.integration.within.stop.map(|event| &*run.model.settings.ordinary.events[event].condition);
            event.or(until.map(Given::text)).filter(|_| run.is_halted)
        })
    }

    /// Whether the run has reached its end, or `time.until` has ended it.
    pub fn is_finished(&self) -> bool {
        precise!(&*self.0, run => run.is_finished())
    }

    /// Whether it has finished with a result that is an error.
    pub(crate) fn is_refused(&self) -> bool {
        precise!(&*self.0, run => run.verdict().is_err())
    }

    /// Whether a snapshot is due: at an output time, at the end, and at the start unless there is a transient.
    pub fn is_at_output(&self) -> bool {
        precise!(&*self.0, run => run.due.is_output)
    }

    /// Whether the monitors are due: at an output, or at a time of their own.
    pub fn is_at_record(&self) -> bool {
        precise!(&*self.0, run => run.due.is_record)
    }

    /// The name of each monitor, with whether it is complex.
    pub fn monitors(&self) -> impl Iterator<Item = (&str, bool)> {
        let monitors = self.layout().monitors.iter();
        monitors.map(|monitor| (&*monitor.name, monitor.is_complex))
    }

    /// The present value of each monitor, in every digit. One that is not defined is NaN.
    pub fn measure(&self) -> Vec<Complex<DoubleDouble>> {
        precise!(&*self.0, run => widened(&run.integration.measure()))
    }

    /// The name of each event of an ODE.
    pub fn events(&self) -> impl Iterator<Item = &str> {
        self.layout()
            .orbit
            .events
            .iter()
            .map(|event| &*event.0.name)
    }

    /// The events that have occurred in the latest step, in order. An [`Observer`] sees each step that has any.
    pub fn occurrences(&self) -> Vec<Occurrence> {
        precise!(&*self.0, run => Vec::from_iter(run.integration.within.occurrences.iter().map(|found| Occurrence {
            event: found.event,
            time: run.model.settings.time.at(found.clock).to_double_double(),
            fields: widened(&found.state),
            monitors: widened(&run.model.measure_with(found.clock, &found.state, &run.integration.means())),
        })))
    }

    /// The name of the method. If the problem names none, it can change during a run.
    pub fn method(&self) -> &str {
        precise!(&*self.0, run => &run.method)
    }

    /// The time from which the steps have been adaptive, because `time.step` would have spoiled the
    /// answer. That happens only if the problem names no method.
    pub fn shortened_from(&self) -> Option<f64> {
        precise!(&*self.0, run => run.shortened.map(|clock| run.model.settings.time.start.as_f64() + clock))
    }

    /// The work so far.
    pub fn counts(&self) -> Counts {
        precise!(&*self.0, run => run.integration.counts())
    }

    /// The wall time of the steps so far.
    pub fn seconds(&self) -> f64 {
        precise!(&*self.0, run => run.seconds)
    }

    /// What is doubtful about the run so far. The list only grows, and a finding that gives the size
    /// of an error is kept up to date with the worst.
    pub fn findings(&self) -> &[Finding] {
        precise!(&*self.0, run => &run.findings)
    }

    /// The points along each axis, to 16 digits.
    pub fn coordinates(&self) -> Vec<Array1<f64>> {
        let layout = self.layout();
        (0..layout.axes.len())
            .map(|axis| layout.coordinates(axis).into())
            .collect()
    }

    /// The name of each field, with whether it is complex.
    pub fn fields(&self) -> impl Iterator<Item = (&str, bool)> {
        self.layout()
            .fields
            .iter()
            .map(|field| (&*field.name, field.is_complex))
    }

    /// A field, indexed `[x, y, z]`, or `[]` for an ODE; or one of the [arrays](Simulation::arrays). A real one has no imaginary part. In `f64` it is lent, and in
    /// double-double it is rounded.
    ///
    /// # Errors
    /// If there is no such field.
    pub fn field(&self, name: &str) -> Result<CowArray<'_, Complex<f64>, IxDyn>, Error> {
        self.field_in(name)
    }

    /// As [`Simulation::field`], in every digit. It is lent in double-double.
    ///
    /// # Errors
    /// If there is no such field.
    pub fn precise_field(
        &self,
        name: &str,
    ) -> Result<CowArray<'_, Complex<DoubleDouble>, IxDyn>, Error> {
        self.field_in(name)
    }

    fn field_in<T: Real>(&self, name: &str) -> Result<CowArray<'_, Complex<T>, IxDyn>, Error> {
        fn shaped<'a, R: Real>(layout: &Layout, words: &'a [f64]) -> ArrayViewD<'a, Complex<R>> {
            let mut shape = layout.shape();
            if let [first, rest @ ..] = &mut shape[..] {
                *first = layout.slab.len() / rest.iter().product::<usize>();
            }
            ArrayViewD::from_shape(shape, bytemuck::cast_slice(words))
                .expect("a field fills the grid")
        }
        let (layout, words) = self.words_of(name)?;
        let convert = |z: Complex<DoubleDouble>| {
            Complex::new(T::from_double_double(z.re), T::from_double_double(z.im))
        };
        Ok(match layout.precision {
            same if same == Precision::of::<T>()
                && let Cow::Borrowed(words) = words =>
            {
                shaped(&layout, words).into()
            }
            Precision::F64 => shaped::<f64>(&layout, &words)
                .mapv(|z| convert(Complex::new(z.re.into(), z.im.into())))
                .into(),
            Precision::DoubleDouble => shaped(&layout, &words).mapv(convert).into(),
        })
    }

    /// Replaces a field by real or complex values, of either precision.
    ///
    /// # Errors
    /// No such field, or values of the wrong shape, not finite, or complex for a real field. Nothing
    /// is then changed.
    pub fn set_field<V: Scalar, D: Dimension>(
        &mut self,
        name: &str,
        values: ArrayView<'_, V, D>,
    ) -> Result<(), Error> {
        self.replace(name, &Samples::new(values))
    }

    fn replace(&mut self, name: &str, samples: &Samples) -> Result<(), Error> {
        let index = self.position(name)?;
        precise!(&mut *self.0, run => run.set_field(index, samples))
    }

    fn position(&self, name: &str) -> Result<usize, Error> {
        self.fields()
            .position(|field| is_same_name(field.0, name))
            .ok_or_else(|| {
                let names: Vec<_> = self.fields().map(|field| field.0).collect();
                Error::request(format!("there is no field `{name}`"), suggest(name, &names))
            })
    }

    pub(crate) fn layout(&self) -> &Layout {
        precise!(&*self.0, run => &run.model.layout)
    }

    /// The words of each real and imaginary part, field after field.
    ///
    /// **Unstable.**
    pub fn state(&self) -> &[f64] {
        precise!(&*self.0, run => bytemuck::cast_slice(run.state()))
    }

    /// The words of the fields at the points of a `layout`, whose axes may have other joints or numbers of points.
    pub(crate) fn state_on(&self, layout: &Layout) -> Cow<'_, [f64]> {
        if layout.axes == self.layout().axes {
            return self.state().into();
        }
        precise!(&*self.0, run => bytemuck::cast_slice(&run.model.on_layout(run.state(), layout)).to_vec().into())
    }

    /// The words of the points along each axis, and how many make a number.
    ///
    /// **Unstable.**
    pub fn axes(&self) -> (&[Vec<f64>], usize) {
        (&self.layout().axes, self.layout().words())
    }

    /// Its start and its end, and whether `time.until` or an event may end it early.
    pub(crate) fn horizon(&self) -> Horizon {
        precise!(&*self.0, run => {
            let (settings, time) = (&run.model.settings, &run.model.settings.time);
            let is_open = settings.until.is_some() || settings.ordinary.events.iter().any(|event| event.stop.is_some());
            Horizon { times: [time.start, time.end].map(Real::as_f64), is_open }
        })
    }

    /// The initial data and the definitions.
    pub(crate) fn data(&self) -> Vec<&Given<Datum>> {
        precise!(&*self.0, run => {
            let settings = &run.model.settings;
            let initial = settings.fields.iter().map(|field| &field.initial);
            initial.chain(settings.definitions.iter().map(|entry| &entry.2)).collect()
        })
    }

    /// How many states a checkpoint may hold, with its integrator's history.
    pub(crate) fn checkpoint_copies(&self) -> f64 {
        precise!(&*self.0, run => run.checkpoint_copies())
    }

    /// How many snapshots there are, and at most how many records of the monitors.
    ///
    /// **Unstable.**
    pub fn outputs(&self) -> [u64; 2] {
        precise!(&*self.0, run => run.model.settings.time.outputs())
    }

    /// The settings to 16 digits.
    pub(crate) fn settings(&self) -> serde_json::Value {
        precise!(&*self.0, run => run.model.to_json(&run.method, run.integration.recipe.method.key(), &|number| number.as_f64().into()))
    }
}

impl fmt::Debug for Simulation {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        (f.debug_struct("Simulation")
            .field("time", &self.time())
            .field("counts", &self.counts()))
        .finish_non_exhaustive()
    }
}
