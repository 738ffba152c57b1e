//! What a simulation gives beside its fields: saved formulas, profiles and spectra, and the states for its pictures.

use std::borrow::Cow;

use bytemuck::cast_slice;
use ndarray::Array1;
use pseudosym_language::is_same_name;
use pseudosym_num::{Complex, DoubleDouble, Real};
use pseudosym_problem::suggest;
use pseudosym_store::{Horizon, Label, Layout};

use super::solving::Solving;
use super::{Precise, Simulation, precise};
use crate::Error;
use crate::model::widened;

/// A line keeps the states for its picture if it has no more points than this, since one step may hold them all.
const SAMPLED: usize = 4096;

impl<R: Real> Solving<R> {
    /// The words of the fields and the saved formulas on the given grid, from a `state` on the integration's.
    fn results_of(&self, clock: R, state: &[Complex<R>]) -> Vec<f64> {
        let model = &self.integration.recipe.model;
        let fields = if self.is_walled() {
            model.carried(state, &self.model)
        } else {
            state.to_vec()
        };
        let saved = model.arrays(
            &self.model,
            false,
            (clock, state, &self.integration.means()),
        );
        [fields]
            .iter()
            .chain(&saved)
            .flat_map(|own| cast_slice(own))
            .copied()
            .collect()
    }
}

impl Simulation {
    /// The name of each saved formula and each spectrum, with whether it is complex. [`Simulation::field`] gives its values.
    pub fn arrays(&self) -> impl Iterator<Item = (&str, bool)> {
        let (results, fields) = (self.results(), self.layout().fields.len());
        results.fields[fields..]
            .iter()
            .chain(results.reduced.iter().map(|own| &own.field))
            .map(|own| (&*own.name, own.is_complex))
    }

    /// The wavenumbers of a spectrum, to 16 digits.
    ///
    /// # Errors
    /// If there is no such spectrum.
    pub fn wavenumbers(&self, spectrum: &str) -> Result<Array1<f64>, Error> {
        let spectra = || {
            self.results()
                .reduced
                .iter()
                .filter(|own| own.wavenumbers.is_some())
        };
        let found = spectra().find(|own| is_same_name(&own.field.name, spectrum));
        let refusal = || {
            Error::request(
                format!("there is no spectrum `{spectrum}`"),
                "name one of `output.spectra`",
            )
        };
        Ok(self
            .results()
            .of(found.ok_or_else(refusal)?)
            .coordinates(0)
            .into())
    }

    /// The layout of a snapshot.
    ///
    /// **Unstable.**
    pub fn results(&self) -> &Layout {
        precise!(&*self.0, run => run.model.results())
    }

    /// The label of each axis and of the time by its name, and that of each spectrum's wavenumbers by the spectrum's.
    ///
    /// **Unstable.**
    pub fn labels(&self) -> Vec<(&str, &Label)> {
        precise!(&*self.0, run => run.model.labels().collect())
    }

    /// The words of the fields, and then of the formulas that are saved on the whole grid.
    ///
    /// **Unstable.**
    pub fn snapshot(&self) -> Cow<'_, [f64]> {
        if self.results().fields.len() == self.layout().fields.len() {
            return self.state().into();
        }
        precise!(&*self.0, run => run.results_of(run.integration.clock(), run.integration.state()).into())
    }

    /// The words of each profile and each spectrum.
    ///
    /// **Unstable.**
    pub fn reduced(&self) -> Vec<Vec<f64>> {
        precise!(&*self.0, run => {
            let own = &run.integration;
            let arrays = own.recipe.model.arrays(&run.model, true, (own.clock(), own.state(), &own.means()));
            arrays.iter().map(|array| cast_slice(array).to_vec()).collect()
        })
    }

    /// The words of a field or an array, and a layout that has its shape.
    ///
    /// **Unstable.**
    pub fn words_of(&self, name: &str) -> Result<(Cow<'_, Layout>, Cow<'_, [f64]>), Error> {
        let (results, names) = (self.results(), || {
            self.fields().chain(self.arrays()).map(|own| own.0)
        });
        let index = names().position(|own| is_same_name(own, name));
        let index = index.ok_or_else(|| {
            Error::request(
                format!("there is no field `{name}`"),
                suggest(name, &Vec::from_iter(names())),
            )
        })?;
        let len = self.state().len() / self.layout().fields.len();
        Ok(match index.checked_sub(results.fields.len()) {
            Some(own) => (
                Cow::Owned(results.of(&results.reduced[own])),
                self.reduced().swap_remove(own).into(),
            ),
            None if index < self.layout().fields.len() => (
                Cow::Borrowed(results),
                self.state()[index * len..][..len].into(),
            ),
            None => (
                Cow::Borrowed(results),
                self.snapshot()[index * len..][..len].to_vec().into(),
            ),
        })
    }

    /// From now on, keeps the states that its pictures need for [`Simulation::samples`]: for an ODE, or on a line if that changes no step and needs no change of basis.
    pub(crate) fn sample(&mut self, horizon: Horizon) {
        let (axes, points) = (self.layout().axes.len(), self.layout().points());
        precise!(&mut *self.0, run => if axes == 0 || axes == 1 && points <= SAMPLED && !run.is_walled() && run.integration.passes_outputs() {
            run.integration.sample(horizon);
        })
    }

    /// Shows the time and the snapshot of each sample in the latest step, and for an ODE its monitors.
    pub(crate) fn samples(&self, mut take: impl FnMut(f64, &[f64], &[Complex<DoubleDouble>])) {
        precise!(&*self.0, run => for (clock, state) in &run.integration.within.samples {
            let monitors = run.model.is_ordinary().then(|| widened(&run.model.measure_with(*clock, state, &run.integration.means())));
            take(run.model.settings.time.at(*clock).as_f64(), &run.results_of(*clock, state), &monitors.unwrap_or_default());
        })
    }
}
