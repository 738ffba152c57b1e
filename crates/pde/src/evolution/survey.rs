//! What a few evaluations of N tell about a state.

use std::ops::Range;

use parking_lot::Mutex;

use ndarray::AsArray;
use pseudosym_exponential::Nonlinear;
use pseudosym_expr::graph::Values;
use pseudosym_num::extremes::maxima;

use super::{Evolution, Rate};
use crate::spectral::padding::Padding;
use crate::{Complex, ProblemError, Real, Transform};

/// |re| + |im|, to 16 digits.
fn size<R: Real>(z: &Complex<R>) -> f64 {
    z.re.as_f64().abs() + z.im.as_f64().abs()
}

/// What N is like near one state. See [`Evolution::survey`].
///
/// **Unstable.**
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Survey {
    /// The largest size of N, over that of its field.
    pub rate: f64,
    /// The largest change in N, over that of its field, when the fields are shifted a little.
    pub stiffness: f64,
    /// Whether the argument of a root or a logarithm comes near zero.
    pub has_root_near_zero: bool,
}

/// On up to this many points, the memory of an evaluation takes longer to get than to use.
const KEPT: usize = 1 << 12;

/// The same equations on a finer grid, for [`Evolution::aliasing`].
///
/// **Unstable.**
#[derive(Debug)]
pub struct Finer<R> {
    evolution: Evolution<R>,
    /// N on the coarse grid and on this one, from the last look.
    rates: [Mutex<Option<Rate<R>>>; 2],
}

impl<R: Real> Finer<R> {
    /// Keeps the `evolution` on the finer grid.
    pub fn new(evolution: Evolution<R>) -> Self {
        let rates = Default::default();
        Self { evolution, rates }
    }
}

impl<R: Real> Evolution<R> {
    /// N of some modes, by a rate that may be `kept`.
    fn evaluate(
        &self,
        kept: &Mutex<Option<Rate<R>>>,
        t: R,
        modes: &[Complex<R>],
    ) -> Option<Vec<Complex<R>>> {
        let kept = || kept.lock();
        let (known, mut rates) = (kept().take(), vec![Complex::default(); modes.len()]);
        let mut rate = known.unwrap_or_else(|| {
            // Only the run knows how large a radicand once was, so here any negative one counts as zero.
            let mut rate = self.bare_rate();
            rate.remember(&vec![f64::INFINITY; rate.remembered().len()]);
            rate
        });
        rate.evaluate(t, modes, &mut rates).ok()?;
        *kept() = (self.grid.points() <= KEPT).then_some(rate);
        Some(rates)
    }

    /// The largest size of each field of a state.
    fn sizes(&self, state: &[Complex<R>]) -> Vec<f64> {
        let fields = state.chunks(self.grid.own_points());
        fields
            .map(|field| {
                self.grid
                    .comm()
                    .largest(maxima(field, |z| [size(z)])[0].max(0.0))
            })
            .collect()
    }

    /// Evaluates N at and near a state on the grid.
    ///
    /// **Unstable.**
    ///
    /// # Errors
    /// If the state is not of the right length.
    pub fn survey<'a>(
        &self,
        t: R,
        state: impl AsArray<'a, Complex<R>>,
    ) -> Result<Survey, ProblemError> {
        const SHIFT: f64 = 1e-6;
        let (mut values, points) = (state.into().to_vec(), self.grid.own_points());
        let (mut transform, mut rate) = (self.transform(), self.bare_rate());
        let mut own = self.sizes(&values);
        let largest = own.iter().copied().fold(0.0, f64::max);
        own.iter_mut()
            .filter(|size| **size == 0.0)
            .for_each(|size| *size = if largest > 0.0 { largest } else { 1.0 });
        let mut evaluate = |values: &[Complex<R>]| -> Result<_, ProblemError> {
            let modes = transform.to_modes(values)?;
            let mut rates = modes.clone();
            if rate.evaluate(t, &modes, &mut rates).is_err() {
                rates.fill(Complex::default());
            }
            Ok(rates)
        };
        let before = evaluate(&values)?;
        for (index, (field, size)) in values.chunks_mut(points).zip(&own).enumerate() {
            // Unequal shares, so that differences of fields move too.
            let shift = R::from_f64(SHIFT * size * (1.0 + (0.618 * index as f64).fract()));
            field.iter_mut().for_each(|u| u.re += shift);
        }
        let mut change = evaluate(&values)?;
        change
            .iter_mut()
            .zip(&before)
            .for_each(|(after, before)| *after -= before);
        let [rate_size, change] = [before, change].map(|modes| {
            transform.inverse(&modes, &mut values);
            self.sizes(&values)
                .iter()
                .zip(&own)
                .map(|(size, own)| size / own)
                .fold(0.0, f64::max)
        });
        Ok(Survey {
            rate: rate_size,
            stiffness: change / SHIFT,
            has_root_near_zero: rate.evaluator.has_radicand_near_zero(),
        })
    }

    /// For each field, about the error that aliasing causes within the time `span`, relative to the
    /// field. It compares N with that of the same equations on a `finer` grid, where what is
    /// aliased falls on other modes. `None` if either cannot be evaluated at this state.
    ///
    /// Errors that are all `harmless` may be given as bounds.
    ///
    /// **Unstable.**
    pub fn aliasing(
        &self,
        Finer {
            evolution: finer,
            rates: kept,
        }: &Finer<R>,
        t: R,
        state: &[Complex<R>],
        span: f64,
        harmless: f64,
    ) -> Option<Vec<f64>> {
        let places = self.places.iter().zip(&finer.places);
        let paddings = Vec::from_iter(places.map(|((values, own), (_, fine))| {
            let padding = Padding::new(&self.grid, &finer.grid, 0, *values == Values::Real);
            (padding, own, fine)
        }));
        let mut modes = self.transform().to_modes(state).ok()?;
        let own = self.evaluate(&kept[0], t, &modes)?;
        let mut padded =
            vec![Complex::default(); finer.places.iter().map(|place| place.1.len()).sum()];
        for &(ref padding, own, fine) in &paddings {
            padding.pad(&modes[own.clone()], &mut padded[fine.clone()]);
        }
        let fine = finer.evaluate(&kept[1], t, &padded)?;
        drop(padded);
        for (padding, own, place) in paddings {
            padding.truncate(&fine[place.clone()], &mut modes[own.clone()]);
        }
        drop(fine);
        modes
            .iter_mut()
            .zip(&own)
            .for_each(|(error, own)| *error -= own);

        // A wave is no larger than 1, and a mode stands for two at most. The norm adds √2.
        let fields = self.sizes(state);
        let bound = |((_, place), field): (&(_, Range<usize>), &f64)| {
            let sum: f64 = modes[place.clone()].iter().map(size).sum();
            3.0 * span * self.grid.comm().total(sum).hi() / field
        };
        if self.grid.is_diagonal() {
            let bounds = Vec::from_iter(self.places.iter().zip(&fields).map(bound));
            if bounds.iter().all(|&bound| bound <= harmless) {
                return Some(bounds);
            }
        }

        let (mut transform, mut values) = (self.transform(), state.to_vec());
        let mut sizes = |modes: &[Complex<R>]| -> Vec<f64> {
            transform.inverse(modes, &mut values);
            self.sizes(&values)
        };
        let rates = sizes(&own);
        for (field, (_, place)) in self.places.iter().enumerate() {
            // An error acts until L has damped or turned its mode, or N has changed the field.
            let lasts = span.min(fields[field] / rates[field]);
            let symbol = self.symbol(field, &self.split.linear[field][&field]);
            for (error, rate) in modes[place.clone()].iter_mut().zip(symbol) {
                *error *= R::from_f64(lasts.min(size(&rate).recip()));
            }
        }
        Some(
            sizes(&modes)
                .into_iter()
                .zip(fields)
                .map(|(error, size)| error / size)
                .collect(),
        )
    }

    /// About how many bytes [`Evolution::aliasing`] needs, on a grid of `factor` times the points.
    ///
    /// **Unstable.**
    pub fn aliasing_memory(&self, factor: f64) -> f64 {
        let bytes = |len: usize| len as f64 * size_of::<Complex<R>>() as f64;
        let modes = bytes(self.places.iter().map(|place| place.1.len()).sum());
        let values = bytes(self.places.len() * self.grid.own_points())
            + Transform::memory(&self.grid, &self.places, self.threads());
        2.0 * modes
            + (factor * (2.0 * modes + self.nonlinearity.memory(self.threads())))
                .max(values + modes)
    }
}
