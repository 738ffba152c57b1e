//! Formulas that are saved beside the fields: on the grid, as profiles, or as spectra.

use pseudosym_expr::Expr;
use pseudosym_expr::graph::{Kind, Tape, is_real};
use pseudosym_language::{Error, ErrorKind, Formula};
use pseudosym_num::{Complex, Real};
use pseudosym_pde::{Probe, Shells};

use super::{Moment, Monitors, undefined};

/// An array that a problem asks for.
///
/// **Unstable.**
#[derive(Clone, Debug)]
pub struct Request<'a> {
    /// The formulas, each with the name that an error gives it. Only a spectrum has several, and is
    /// the sum of their spectra.
    pub formulas: Vec<(&'a str, &'a Formula)>,
    /// `None` for a saved formula, `Some(None)` for a spectrum by shells, and `Some(Some(axis))`
    /// for a spectrum along an axis.
    pub spectrum: Option<Option<usize>>,
}

/// Where the values of an array lie.
///
/// **Unstable.**
#[derive(Clone, Debug)]
pub enum Extent<R> {
    /// At the points of the grid.
    Grid,
    /// At the points along these axes of the grid.
    Profile(Vec<usize>),
    /// At the wavenumbers of these shells. `None` if the grid has no wavenumbers.
    Spectrum(Option<Shells<R>>),
}

#[derive(Debug)]
pub(super) struct Array<R> {
    terms: Vec<(Expr<R>, Probe<R>)>,
    extent: Extent<R>,
    is_complex: bool,
}

impl<R: Real> Array<R> {
    pub(super) fn memory(&self, points: usize) -> f64 {
        self.terms
            .iter()
            .map(|term| term.1.memory() + (3 * points * size_of::<Complex<R>>()) as f64)
            .sum()
    }
}

impl<R: Real> Monitors<R> {
    /// Checks the bound `formulas` of a request, and plans them.
    pub(super) fn add_array(
        &mut self,
        request: &Request<'_>,
        formulas: &[Expr<R>],
    ) -> Result<(), Error> {
        let mut terms = Vec::new();
        for (formula, (key, _)) in formulas.iter().zip(&request.formulas) {
            let planned = self
                .planned(formula)
                .and_then(|term| self.plan(self.reductions_in(formula)).map(|()| term));
            terms.push(planned.map_err(|error| error.in_definition(Some(key)))?);
        }
        let is_complex = formulas
            .iter()
            .any(|formula| !is_real(formula, &self.values));
        let varying = self.varying_axes(&formulas[0]);
        let axes =
            Vec::from_iter((0..self.grid.dimensions()).filter(|axis| varying >> axis & 1 == 1));
        let extent = match request.spectrum {
            Some(along) => Extent::Spectrum(Shells::new(&self.grid, along, is_complex)),
            None if axes.is_empty() => {
                let error = Error::new(
                    ErrorKind::Value,
                    &(0..0),
                    "this is one number, and does not vary in space",
                    "make it a monitor",
                );
                return Err(error.in_definition(Some(request.formulas[0].0)));
            }
            None if axes.len() < self.grid.dimensions() && self.has_profile(&formulas[0]) => {
                Extent::Profile(axes)
            }
            None => Extent::Grid,
        };
        self.arrays.push(Array {
            terms,
            extent,
            is_complex: is_complex && request.spectrum.is_none(),
        });
        Ok(())
    }

    fn has_profile(&self, formula: &Expr<R>) -> bool {
        Tape::new(formula)
            .find(|expr| matches!(expr.kind, Kind::Along(..)))
            .is_some()
            || self
                .reductions_in(formula)
                .into_iter()
                .any(|index| self.has_profile(&self.reductions[index].operand))
    }

    /// Where each array lies, and whether it is complex.
    pub fn arrays(&self) -> impl Iterator<Item = (&Extent<R>, bool)> {
        self.arrays
            .iter()
            .map(|array| (&array.extent, array.is_complex))
    }

    /// The values on the grid of each formula of an array. `means` is as for [`Monitors::evaluate_with`].
    pub fn terms(
        &mut self,
        array: usize,
        time: R,
        state: &[Complex<R>],
        means: &[Complex<R>],
    ) -> Vec<Vec<Complex<R>>> {
        let (mut moment, mut terms) = (
            self.moment(time, state, means),
            std::mem::take(&mut self.arrays[array].terms),
        );
        let values = terms
            .iter_mut()
            .map(|(formula, probe)| self.on_grid(formula, probe, &mut moment))
            .collect();
        self.arrays[array].terms = terms;
        values
    }

    /// The values of a formula that has this `probe`, which are NaN if it is not defined.
    pub(super) fn on_grid(
        &mut self,
        formula: &Expr<R>,
        probe: &mut Probe<R>,
        moment: &mut Moment<'_, R>,
    ) -> Vec<Complex<R>> {
        let mut replanned = self
            .reduced(formula, moment)
            .map(|reduced| self.probe(&reduced));
        let values = match &mut replanned {
            Some(own) => own.as_mut().ok().and_then(|own| {
                own.values(moment.time, moment.state)
                    .ok()
                    .map(Vec::from_iter)
            }),
            None => probe
                .values(moment.time, moment.state)
                .ok()
                .map(Vec::from_iter),
        };
        values.unwrap_or_else(|| vec![undefined(); self.grid.own_points()])
    }

    /// The values of an array, from those of its [terms](Monitors::terms) on the grid. Every rank
    /// gets the whole of a profile or a spectrum.
    pub fn condensed(&self, array: usize, mut values: Vec<Vec<Complex<R>>>) -> Vec<Complex<R>> {
        let (Array { terms, extent, .. }, shape) = (&self.arrays[array], self.grid.shape());
        match extent {
            Extent::Grid => values.swap_remove(0),
            Extent::Profile(axes) => {
                let spread = |places: Vec<usize>, &axis: &usize| {
                    let (len, stride) = (shape[axis], shape[axis + 1..].iter().product::<usize>());
                    places
                        .into_iter()
                        .flat_map(|first| (0..len).map(move |index| first + index * stride))
                        .collect()
                };
                self.grid
                    .pick(&axes.iter().fold(vec![0], spread), |index| values[0][index])
            }
            Extent::Spectrum(shells) => {
                let each = shells.iter().flat_map(|shells| {
                    values
                        .iter()
                        .zip(terms)
                        .map(|(values, term)| shells.density(values, |axis| term.1.is_odd(axis)))
                });
                let total =
                    each.reduce(|sum, own| sum.into_iter().zip(own).map(|(a, b)| a + b).collect());
                total.into_iter().flatten().map(Complex::from).collect()
            }
        }
    }
}
