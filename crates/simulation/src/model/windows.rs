//! Keeps an adaptive step from passing over a window in a field, such as a reaction that runs only
//! between two temperatures. N is the same on both sides, so no estimate of the error would show it.

use pseudosym_equation::Equations;
use pseudosym_expr::Expr;
use pseudosym_expr::graph::{Features, Interval, TIME, Values};
use pseudosym_num::{Complex, Real};
use pseudosym_pde::sampling::{Points, tabulate};
use pseudosym_pde::{Grid, Probe, Transform};

use super::extent::ranges;
use super::{Model, State};

/// The units of round-off by which a state is disturbed.
const DISTURBANCE: i64 = 32;
/// The bounds for one step take about as long as N does at this many points.
const BOUNDS: f64 = 1500.0;

/// Bounds N over the values that the arguments of its functions pass in a step.
pub(crate) struct Windows<R> {
    features: Features,
    grid: Grid<R>,
    arguments: Vec<Argument<R>>,
    /// The way to the values and room for those, if the solver's state is the modes.
    transform: Option<(Transform<R>, State<R>)>,
    fields: Vec<Values>,
    /// N, and what evaluates it once that has been needed.
    reactions: Vec<(Expr<R>, Option<Probe<R>>)>,
    /// The time at the end of the latest step, if it was admitted.
    reached: Option<R>,
}

/// A field, or a real quantity such as its slope or its modulus.
struct Argument<R> {
    probe: Probe<R>,
    /// At the two ends of the latest step.
    values: [Vec<f64>; 2],
}

fn probe<R: Real>(grid: &Grid<R>, fields: &[Values], expr: &Expr<R>) -> Option<Probe<R>> {
    let points = Points::of(grid);
    Probe::new(
        grid,
        fields,
        &tabulate(expr, &mut |part| points.table(part)).ok()?,
    )
    .ok()
}

/// The bytes that the windows of one adaptive run hold.
pub(super) fn memory<R: Real>(model: &Model<R>) -> f64 {
    if model.is_ordinary() {
        return 0.0;
    }
    let values = (2 * size_of::<f64>() * model.grid().own_points()) as f64;
    Windows::new(model, model.equations(), || None).map_or(0.0, |windows| {
        let own = |argument: &Argument<R>| argument.probe.memory() + values;
        // Beside its own copy, a look at the noise holds three, and about as much to evaluate N.
        7.0 * model.state_bytes() + windows.arguments.iter().map(own).sum::<f64>()
    })
}

/// About what the look at one step of a PDE costs, in evaluations of its rates.
pub(crate) fn cost<R: Real>(model: &Model<R>) -> f64 {
    match !model.is_ordinary() && Windows::new(model, model.equations(), || None).is_some() {
        true => 1.0 + BOUNDS / model.grid().points() as f64,
        false => 0.0,
    }
}

impl<R: Real> Windows<R> {
    /// `None` if N is a polynomial in the fields and their derivatives.
    pub(super) fn new(
        model: &Model<R>,
        equations: &Equations<R>,
        transform: impl FnOnce() -> Option<Transform<R>>,
    ) -> Option<Self> {
        let kind = |field: &pseudosym_store::Field| {
            if field.is_complex {
                Values::Complex
            } else {
                Values::Real
            }
        };
        let (grid, fields) = (
            model.grid(),
            Vec::from_iter(model.layout.fields.iter().map(kind)),
        );
        let reactions = Vec::from_iter(equations.reactions().cloned());
        let (features, arguments) = Features::of_fields(&reactions, &fields);
        if features.is_empty() {
            return None;
        }
        // N holds each argument, so none can fail here.
        let argument = |expr| {
            Some(Argument {
                probe: probe(grid, &fields, expr)?,
                values: Default::default(),
            })
        };
        let len = fields.len() * grid.own_points();
        Some(Self {
            features,
            grid: grid.clone(),
            arguments: arguments.iter().map(argument).collect::<Option<_>>()?,
            transform: transform().map(|transform| (transform, vec![Complex::default(); len])),
            fields,
            reactions: reactions
                .into_iter()
                .map(|reaction| (reaction, None))
                .collect(),
            reached: None,
        })
    }

    /// How much each field's N changes when the solver's `state` is disturbed in its last digits.
    pub(super) fn noise(&mut self, time: R, state: &[Complex<R>]) -> Option<Vec<f64>> {
        let mut values = state.to_vec();
        if let Some((transform, own)) = &mut self.transform {
            transform.to_values(time, state, own).ok()?;
            values.clone_from(own);
        }
        let points = self.grid.own_points();
        // Each field has its own factor, so that a difference of two is disturbed too.
        let disturbed = [-1, 1].map(|sign| {
            let factor = |index: usize| {
                R::one()
                    + R::epsilon()
                        * R::from_int(sign * DISTURBANCE * (4 + (index / points % 4) as i64) / 4)
            };
            Vec::from_iter(
                values
                    .iter()
                    .enumerate()
                    .map(|(index, value)| value * factor(index)),
            )
        });
        let change = |(reaction, known): &mut (Expr<R>, Option<Probe<R>>)| {
            if known.is_none() {
                *known = probe(&self.grid, &self.fields, reaction);
            }
            let probe = known.as_mut()?;
            let lower = Vec::from_iter(probe.values(time, &disturbed[0]).ok()?);
            let upper = probe.values(time, &disturbed[1]).ok()?;
            Some(self.grid.largest(upper.zip(lower).map(|(a, b)| a - b)))
                .filter(|change| change.is_finite())
        };
        self.reactions.iter_mut().map(change).collect()
    }

    /// Takes the arguments at one `end` of a step from the solver's state.
    fn read<'a>(&'a mut self, end: usize, time: R, mut state: &'a [Complex<R>]) -> Option<()> {
        if let Some((transform, values)) = &mut self.transform {
            transform.to_values(time, state, values).ok()?;
            state = values;
        }
        for Argument { probe, values } in &mut self.arguments {
            values[end].clear();
            values[end].extend(probe.values(time, state).ok()?.map(|z| z.re.as_f64()));
        }
        Some(())
    }

    /// Whether no point can have crossed a window in a `step` from `time` between two of the solver's states.
    pub(super) fn admits(&mut self, time: R, step: R, states: [&[Complex<R>]; 2]) -> bool {
        let (is_known, times) = (self.reached.take() == Some(time), [time, time + step]);
        self.arguments
            .iter_mut()
            .for_each(|argument| argument.values.swap(0, 1));
        let is_read =
            (usize::from(is_known)..2).all(|end| self.read(end, times[end], states[end]).is_some());
        // What has no value is for the next evaluation of N to report.
        if self.grid.comm().any(!is_read) {
            return true;
        }
        let mut region = Vec::<Interval>::from(self.grid.region(times.map(R::as_f64)));
        let mut changes = Vec::new();
        for Argument {
            values: [before, after],
            ..
        } in &mut self.arguments
        {
            let [[low, high], _] = ranges(&self.grid, before, |&value| [value; 2]);
            let [[least, most], _] = ranges(&self.grid, after, |&value| [value; 2]);
            // The values at the start are read anew for each try, so their room can hold the changes.
            before
                .iter_mut()
                .zip(&*after)
                .for_each(|(value, after)| *value = after - *value);
            let [[fall, rise], _] = ranges(&self.grid, before, |&change| [change; 2]);
            region.push([low.min(least), high.max(most)]);
            changes.push(rise.max(-fall));
        }
        let mut moving = (TIME + 1..).zip(changes).filter(|entry| entry.1 > 0.0);
        let hides = moving.any(|(variable, change)| self.features.hides(&region, variable, change));
        self.reached = (!hides).then_some(time + step);
        !hides
    }
}
