//! What a snapshot holds beside the fields: saved formulas, profiles and spectra.

use std::ops::Range;

use pseudosym_equation::{Extent, Monitors};
use pseudosym_num::{Complex, Real};
use pseudosym_store::{Field, Layout, Reduced};

use super::{Model, State};
use crate::Error;

impl<R: Real> Model<R> {
    /// The layout of the results. A formula that is saved on the whole grid is one more field.
    pub(crate) fn results(&self) -> &Layout {
        self.results.as_ref().unwrap_or(&self.layout)
    }

    pub(super) fn layout_with(&self, monitors: &Monitors<R>) -> Layout {
        let mut layout = self.layout.clone();
        for (array, (extent, is_complex)) in self.settings.arrays.iter().zip(monitors.arrays()) {
            let field = Field::new(&array.name, is_complex);
            match extent {
                Extent::Grid => layout.fields.push(field),
                Extent::Profile(axes) => layout.reduced.push(Reduced {
                    field,
                    axes: axes.clone(),
                    wavenumbers: None,
                }),
                Extent::Spectrum(shells) => {
                    let words = shells
                        .as_ref()
                        .map(|shells| bytemuck::cast_slice(&shells.wavenumbers()).to_vec());
                    let label = array
                        .spectrum
                        .as_ref()
                        .map(|spectrum| spectrum.label.clone());
                    layout.reduced.push(Reduced {
                        field,
                        axes: Vec::new(),
                        wavenumbers: words.zip(label),
                    });
                }
            }
        }
        layout
    }

    /// Refuses a spectrum that has no wavenumbers. Only where walls stand in for mirrors is that no fault.
    pub(crate) fn require_wavenumbers(&self) -> Result<(), Error> {
        let lacking = self
            .results()
            .reduced
            .iter()
            .find(|own| own.axes.is_empty() && own.wavenumbers.is_none());
        match lacking.and_then(|own| {
            self.settings
                .arrays
                .iter()
                .find(|array| array.name == own.field.name)
        }) {
            Some(array) => Err(array.formulas[0]
                .1
                .error(
                    "a spectrum needs waves, but between walls there are none",
                    "take it along an axis that is periodic or has mirrors",
                )
                .into()),
            None => Ok(()),
        }
    }

    /// The place of each mean over time in their list, and whether it has a value at each point.
    pub(crate) fn means(&self) -> Vec<(Range<usize>, bool)> {
        self.monitors()
            .map(|monitors| monitors.means())
            .unwrap_or_default()
    }

    /// The saved formulas that fill the grid, or else the reduced arrays, as the problem that was `given` has them.
    pub(crate) fn arrays(
        &self,
        given: &Self,
        are_reduced: bool,
        (clock, state, means): (R, &[Complex<R>], &[Complex<R>]),
    ) -> Vec<State<R>> {
        let kinds = given.monitors().map_or(Vec::new(), |all| {
            all.arrays()
                .map(|own| !matches!(own.0, Extent::Grid))
                .collect()
        });
        let array = |index: usize| {
            let mut terms = self.monitors()?.terms(index, clock, state, means);
            if self.grid() != given.grid() {
                terms
                    .iter_mut()
                    .for_each(|term| *term = self.carried(term, given));
            }
            Some(given.monitors()?.condensed(index, terms))
        };
        (0..kinds.len())
            .filter(|&index| kinds[index] == are_reduced)
            .filter_map(array)
            .collect()
    }
}
