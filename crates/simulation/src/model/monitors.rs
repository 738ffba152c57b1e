//! The monitors of a problem, and the condition on them that ends its run.

use parking_lot::MutexGuard;
use pseudosym_equation::{Monitors, Request};
use pseudosym_num::{Complex, Real};
use pseudosym_problem::Until;
use pseudosym_store::Field;

use super::Model;
use crate::Error;

impl<R: Real> Model<R> {
    pub(super) fn plan_monitors(&mut self) -> Result<(), Error> {
        let settings = &self.settings;
        let condition = settings
            .until
            .as_ref()
            .and_then(|until| match &until.value {
                Until::Condition(formula) => Some((formula, &until.origin)),
                Until::Steady(_) => None,
            });
        let first = settings
            .monitors
            .iter()
            .chain(settings.arrays.iter().flat_map(|array| &array.formulas))
            .next()
            .map(|entry| &entry.1.origin);
        let Some(origin) = condition.map(|condition| condition.1).or(first) else {
            return Ok(());
        };
        let named: Vec<_> = settings
            .monitors
            .iter()
            .map(|(name, given)| (&**name, &given.value))
            .collect();
        let condition = condition.map(|condition| condition.0);
        let requests = Vec::from_iter(settings.arrays.iter().map(|array| {
            Request {
                formulas: array
                    .formulas
                    .iter()
                    .map(|(key, given)| (&**key, &given.value))
                    .collect(),
                spectrum: array.spectrum.as_ref().map(|spectrum| spectrum.along),
            }
        }));
        let saved = Vec::from_iter(
            requests
                .iter()
                .filter(|request| request.spectrum.is_none())
                .map(|request| request.formulas[0]),
        );
        let monitors = Monitors::new(
            &settings.scope,
            self.equations(),
            [&named, &saved],
            condition,
            &requests,
        )
        .map_err(|error| settings.locate(&error, origin))?;
        let column = |((name, _), is_complex): (&(&str, _), _)| Field::new(name, is_complex);
        self.layout.monitors = named
            .iter()
            .zip(monitors.are_complex())
            .map(column)
            .collect();
        self.results = (!requests.is_empty()).then(|| self.layout_with(&monitors));
        self.monitors = Some(monitors.into());
        Ok(())
    }

    /// The value of each monitor, in which a mean over time is the present value.
    pub(crate) fn measure(&self, clock: R, state: &[Complex<R>]) -> Vec<Complex<R>> {
        self.measure_with(clock, state, &[])
    }

    /// The value of each monitor, given these `means` over time.
    pub(crate) fn measure_with(
        &self,
        clock: R,
        state: &[Complex<R>],
        means: &[Complex<R>],
    ) -> Vec<Complex<R>> {
        self.monitors()
            .map(|mut all| all.evaluate_with(clock, state, means))
            .unwrap_or_default()
    }

    /// A smooth and positive function of a point's place in the grid, with no symmetry.
    pub(crate) fn ripple(&self, place: usize) -> f64 {
        (2.0 + (1.0 + std::f64::consts::TAU * place as f64 / self.layout.points() as f64).sin())
            / 3.0
    }

    /// How far each monitor would move from its value if each field moved by its scale. That is the
    /// size of a monitor that vanishes, as a momentum may.
    pub(crate) fn responses(
        &self,
        clock: R,
        state: &[Complex<R>],
        values: &[Complex<R>],
        scales: &[f64],
    ) -> Vec<f64> {
        const SHARE: f64 = 1e-5;
        if values.is_empty() {
            return Vec::new();
        }
        let mut moved = state.to_vec();
        for ((values, field), scale) in moved
            .chunks_mut(self.grid().own_points())
            .zip(&self.layout.fields)
            .zip(scales)
        {
            let direction = Complex::new(R::one(), R::ratio(field.is_complex.into(), 2));
            for (place, value) in self.grid().slab().zip(values) {
                *value += direction * R::from_f64(SHARE * scale * self.ripple(place));
            }
        }
        let changes = self
            .measure(clock, &moved)
            .into_iter()
            .zip(values)
            .map(|(moved, value)| moved - value);
        changes
            .map(|z| (z.re.as_f64().hypot(z.im.as_f64()) / SHARE).max(0.0))
            .collect()
    }

    pub(crate) fn monitors(&self) -> Option<MutexGuard<'_, Monitors<R>>> {
        Some(self.monitors.as_ref()?.lock())
    }
}
