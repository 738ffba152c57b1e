//! The differences between two runs of one problem, and what those are relative to.

use pseudosym_num::{Complex, Real};
use pseudosym_store::Estimate;

use crate::Accuracy;
use crate::integration::Integration;
use crate::model::extent::Extent;
use crate::model::{Model, State};

/// A quantity within this many times its error of zero counts as zero, and has no digits of its own.
const ZERO: f64 = 30.0;

/// Where a run or a repeat stands.
pub(super) struct Outcome<R> {
    pub clock: R,
    /// On the grid of the run that is judged.
    pub state: State<R>,
    pub monitors: Vec<Complex<R>>,
    pub work: u64,
    pub extent: Extent,
}

pub(super) fn modulus<R: Real>(z: Complex<R>) -> f64 {
    z.re.as_f64().hypot(z.im.as_f64())
}

/// The absolute difference in each field, then in each monitor, and then in the time. If a repeat
/// has failed, no digit is sure.
pub(super) fn errors<R: Real>(
    model: &Model<R>,
    a: Option<&Outcome<R>>,
    b: Option<&Outcome<R>>,
) -> Vec<f64> {
    let Some((a, b)) = a.zip(b) else {
        return vec![f64::INFINITY; model.layout.fields.len() + model.layout.monitors.len() + 1];
    };
    // A monitor that is not defined has no error, and one that is defined in one run alone has no digits.
    let monitor =
        |(&a, &b): (&Complex<R>, &Complex<R>)| match [a, b].map(|z| modulus(z).is_finite()) {
            [true, true] => modulus(a - b),
            [false, false] => 0.0,
            _ => f64::INFINITY,
        };
    let monitors = a.monitors.iter().zip(&b.monitors).map(monitor);
    model
        .differences(&a.state, &b.state)
        .into_iter()
        .chain(monitors)
        .chain([(a.clock - b.clock).abs().as_f64()])
        .collect()
}

impl<R: Real> Outcome<R> {
    /// Where a `run` stands, on the grid of the `model` that is judged.
    pub(super) fn of(run: &Integration<R>, model: &Model<R>, extent: Extent) -> Self {
        Self {
            clock: run.clock(),
            state: run.recipe.model.carried(run.state(), model),
            monitors: run.measure(),
            work: run.counts().flows,
            extent,
        }
    }

    /// What each of the [`errors`] is relative to, given their `totals`.
    pub(super) fn scales(&self, model: &Model<R>, extent: &Extent, totals: &[f64]) -> Vec<f64> {
        let epsilon = R::epsilon().as_f64();
        let mut peaks = Vec::from_iter(extent.peaks());
        peaks.resize(model.layout.fields.len(), 0.0);
        let field = |((&[size, noise], peak), total): ((&[f64; 2], f64), &f64)| match size {
            _ if size <= noise => noise / epsilon,
            _ if size < ZERO * total && *total < peak / (ZERO * ZERO) => peak,
            _ => size,
        };
        let fields = Vec::from_iter(
            model
                .sizes(&self.state)
                .iter()
                .zip(peaks)
                .zip(totals)
                .map(field),
        );
        let responses = model.responses(self.clock, &self.state, &self.monitors, &fields);
        let monitor = |((&value, response), total): ((&Complex<R>, f64), &f64)| match modulus(value)
        {
            size if size > ZERO * total && size > ZERO * ZERO * epsilon * response => size,
            size => size.max(response),
        };
        let monitors = Vec::from_iter(
            self.monitors
                .iter()
                .zip(responses)
                .zip(&totals[fields.len()..])
                .map(monitor),
        );
        [fields, monitors, vec![self.clock.as_f64()]].concat()
    }

    /// The report, from the errors of the steps, of the grid and of round-off.
    pub(super) fn accuracy(
        &self,
        model: &Model<R>,
        causes: [Vec<f64>; 3],
        extent: &Extent,
        is_fixed: bool,
    ) -> Accuracy {
        let epsilon = R::epsilon().as_f64();
        let totals = Vec::from_iter(
            (0..causes[0].len())
                .map(|index| causes.iter().map(|errors| errors[index]).sum::<f64>()),
        );
        let scales = self.scales(model, extent, &totals);
        let fields = model.layout.fields.len();
        let estimate = |errors: &Vec<f64>| {
            let shares = Vec::from_iter(errors.iter().zip(&scales).map(|(error, scale)| {
                if error.is_finite() {
                    error / scale
                } else {
                    1.0
                }
            }));
            let largest =
                |shares: &[f64]| shares.iter().copied().fold(epsilon, f64::max).min(f64::MAX);
            Estimate {
                fields: largest(&shares[..fields]),
                all: largest(&shares),
            }
        };
        let monitor = |((monitor, total), scale): ((&pseudosym_store::Field, &f64), &f64)| {
            (
                monitor.name.clone(),
                total.max(epsilon * scale).min(f64::MAX),
            )
        };
        let monitors = model
            .layout
            .monitors
            .iter()
            .zip(&totals[fields..])
            .zip(&scales[fields..])
            .map(monitor);
        let mut estimates = causes.each_ref().map(estimate);
        if model.is_ordinary() {
            estimates[1] = Estimate::default();
        }
        Accuracy::new(
            estimates,
            monitors.collect(),
            is_fixed,
            model.layout.precision,
        )
    }
}
