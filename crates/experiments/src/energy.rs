//! The relative error in energy along a long run.

use ndarray::ArrayView1;
use pseudosym_core::{DoubleDouble, Method, System};
use pseudosym_plot::{Axis, LinePlot, Series};

use crate::Error;
use crate::report::{Figure, Folder, Table, row, scientific};
use crate::runs::{Progress, Run, Runner};
use crate::scheme::Scheme;
use crate::span::Span;

/// Each recorded time is this much later than the one before.
const SPACING: f64 = 1.03;

type Energy<S> =
    fn(&S, ArrayView1<'_, DoubleDouble>) -> Result<DoubleDouble, pseudosym_core::Error>;

/// What a long run did to the energy.
pub(crate) struct History {
    /// The least-squares slope of the signed error against time.
    pub(crate) drift: f64,
    /// Times, each with the largest error until then.
    envelope: Vec<(f64, f64)>,
}

impl History {
    /// The numbers that [`History::of`] reads.
    pub(crate) fn record<S: System<Real = DoubleDouble, Value = DoubleDouble>>(
        system: &S,
        energy: Energy<S>,
        start: &[DoubleDouble],
        method: &Method,
        span: Span,
        progress: Progress,
    ) -> Result<Vec<f64>, Error> {
        let initial = energy(system, start.into())?;
        let (step, count) = (span.step::<f64>(), f64::from(span.steps));
        let (mut numbers, mut largest, mut moment, mut due) = (vec![0.0], 0f64, 0.0, 0.0);
        let mut solver = span.solver(system, method, start)?;
        span.march(&mut solver, progress, |taken, state| {
            let error = energy(system, state)
                .map_or(f64::NAN, |now| (now - initial).hi() / initial.hi().abs());
            let index = f64::from(taken);
            moment += error * (index - (count + 1.0) / 2.0);
            largest = largest.max(error.abs());
            if index >= due || taken == span.steps {
                numbers.extend([index * step, largest]);
                due = index * SPACING;
            }
        })?;
        numbers[0] = 12.0 * moment / (count * (count * count - 1.0) * step);
        Ok(numbers)
    }

    pub(crate) fn of(run: &Run, runner: &Runner) -> Result<Self, Error> {
        let numbers = runner.numbers(run)?;
        let envelope = numbers[1..]
            .as_chunks()
            .0
            .iter()
            .map(|&pair| pair.into())
            .collect();
        Ok(Self {
            drift: numbers[0],
            envelope,
        })
    }
}

/// Draws the envelopes of `runs`, which all have the steps of `span`.
pub(crate) fn figure(
    name: &str,
    title: &str,
    span: Span,
    runs: impl Iterator<Item = (Scheme, Run)>,
    runner: &Runner,
    folder: &Folder,
) -> Result<Figure, Error> {
    let step = span.step::<f64>();
    let axes = (
        Axis::log("time t"),
        Axis::log("largest relative energy error until t"),
    );
    let mut plot = LinePlot::new(axes.0, axes.1).title(format!("{title}, τ = {step}"));
    let mut data = Table::new("base,level,step,t,largest_relative_energy_error");
    for (scheme, run) in runs {
        let History { envelope, .. } = History::of(&run, runner)?;
        for &(t, error) in &envelope {
            data.push(row![
                scheme.base.name(),
                scheme.level,
                step,
                scientific(t),
                scientific(error)
            ]);
        }
        plot = plot.series(Series::new(scheme.label(), envelope));
    }
    let caption = format!(
        "The largest relative error in energy so far, until t = {}. The paper gives no step size; \
         here τ = {step}. Strang's splitting is symplectic, so its error stays bounded. That of \
         the other levels is bounded until a slow linear drift overtakes it.",
        span.t_end
    );
    folder.line_plot(name, &plot, &data, caption)
}
