//! The bases of waves, on evenly spaced points.

use std::ops::{Range, RangeInclusive};

use ndarray::{Array1, Array2, ArrayD, ArrayView1, Axis, Zip};
use pseudosym_fft::{self as fft, Plan};
use pseudosym_num::extremes::maxima;

use super::interface::{Basis, Boundary, Interval, Lines, Nodal, Tail};
use crate::{Complex, DoubleDouble, Real};

/// Waves of period 1 or 2, in a coordinate s that goes from 0 to 1 along the axis.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Trigonometric {
    /// e^(2πi·m·s) at s = j/n, for a periodic axis.
    Fourier,
    /// cos(π·m·s) at s = (j + ½)/n, whose slope vanishes at both ends.
    Cosine,
    /// sin(π·m·s) at the same points, which vanishes at both ends.
    Sine,
}

impl Trigonometric {
    fn is_mirrored(self) -> bool {
        self != Self::Fourier
    }

    /// The points in one period. Between mirrors, a field is followed by its mirror image.
    fn period(self, points: usize) -> usize {
        points << usize::from(self.is_mirrored())
    }

    /// The places in the spectrum of a line of `points`, in order, each run with whether it belongs to the finest sixth.
    /// The first place holds the constant, or else the finest sine.
    fn runs(self, points: usize, flipped: bool) -> [(Range<usize>, bool); 4] {
        let finest = (5 * self.period(points)).div_ceil(12).min(points);
        let negative = if self.is_mirrored() {
            points
        } else {
            (points + 1 - finest).max(finest)
        };
        let is_sine = self.transform(flipped) == fft::Basis::Sine;
        [
            (0..1, is_sine),
            (1..finest, false),
            (finest..negative, true),
            (negative..points, false),
        ]
    }
}

impl Basis for Trigonometric {
    fn name(&self) -> &'static str {
        ["periodic", "neumann", "dirichlet"][*self as usize]
    }

    fn boundary(&self) -> Boundary {
        [Boundary::Periodic, Boundary::Neumann, Boundary::Dirichlet][*self as usize]
    }

    fn sizes(&self) -> RangeInclusive<usize> {
        1..=1 << 30
    }

    fn fast_size(&self, least: usize, is_f64: bool) -> usize {
        let odd_parts: &[usize] = if is_f64 { &[1, 3, 5, 9, 15] } else { &[1] };
        let size = |odd: &usize| odd * least.div_ceil(*odd).next_power_of_two().max(2);
        odd_parts.iter().map(size).min().unwrap_or(least)
    }

    fn nesting_factor(&self) -> Option<usize> {
        Some(2 + usize::from(self.is_mirrored()))
    }

    fn transform(&self, flipped: bool) -> fft::Basis {
        match (self, flipped) {
            (Self::Fourier, _) => fft::Basis::Fourier,
            (Self::Cosine, false) | (Self::Sine, true) => fft::Basis::Cosine,
            _ => fft::Basis::Sine,
        }
    }

    fn nodes(&self) -> Option<&(dyn Nodal + 'static)> {
        None
    }
}

/// The trigonometric polynomial that is 1 at one point of a `period` and 0 at the others, at a
/// `distance` from that point. Both are counted in spacings.
fn cardinal<R: Real>(distance: R, period: usize) -> R {
    let length = R::from_int(period as i64);
    let distance = distance - length * (distance / length).round();
    if distance.is_zero() {
        return R::one();
    }
    let (whole, angle) = (distance.round(), R::PI() * distance / length);
    let sign = R::from_int(if whole.as_f64() % 2.0 == 0.0 { 1 } else { -1 });
    let below = if period.is_multiple_of(2) {
        angle.tan()
    } else {
        angle.sin()
    };
    sign * (R::PI() * (distance - whole)).sin() / (length * below)
}

impl<R: Real> Lines<R> for Trigonometric {
    fn coordinates(&self, Interval { start, end, points }: Interval<R>) -> Array1<R> {
        let (shift, halves) = (
            i64::from(self.is_mirrored()),
            R::from_int(2 * points as i64),
        );
        let at = |j| start + (end - start) * R::from_int(2 * j as i64 + shift) / halves;
        Array1::from_shape_fn(points, at)
    }

    fn weights(&self, Interval { start, end, points }: Interval<R>) -> Vec<R> {
        vec![(end - start) / R::from_int(points as i64); points]
    }

    fn cardinals(&self, points: usize, share: R, is_odd: bool) -> Vec<R> {
        let (spacings, period) = (share * R::from_int(points as i64), self.period(points));
        let weight = |index: usize| {
            if !self.is_mirrored() {
                return cardinal(spacings - R::from_int(index as i64), period);
            }
            let centre = R::ratio(2 * index as i64 + 1, 2);
            let [own, image] = [-centre, centre].map(|at| cardinal(spacings + at, period));
            if is_odd { own - image } else { own + image }
        };
        (0..points).map(weight).collect()
    }

    fn intervals(&self, points: usize) -> Vec<R> {
        (0..=points as i64)
            .map(|end| R::ratio(end, points as i64))
            .collect()
    }

    /// The masses at one share of all intervals are evenly spaced, so a turn of their modes moves them to the points.
    fn gather(&self, points: usize, shares: &[R], masses: &Array2<R>, is_odd: bool) -> Vec<R> {
        let (period, offset) = (self.period(points), R::ratio(self.is_mirrored().into(), 2));
        let (plan, length) = (
            Plan::<R>::new(&[period], &[fft::Basis::Fourier]),
            R::from_int(period as i64),
        );
        let (modes, mut scratch) = (plan.modes(0, false), plan.scratch(1));
        let [mut line, mut spectrum, mut sum] =
            [(); 3].map(|()| vec![Complex::<R>::default(); period]);
        for (&share, masses) in shares.iter().zip(masses.columns()) {
            line.iter_mut()
                .zip(masses)
                .for_each(|(to, &mass)| *to = mass.into());
            plan.forward(&line, &mut spectrum, &mut scratch);
            for ((sum, amplitude), &mode) in sum.iter_mut().zip(&spectrum).zip(&modes) {
                let (sin, cos) =
                    (R::TAU() * R::from_int(mode) * (offset - share) / length).sin_cos();
                *sum += amplitude * Complex::new(cos, sin);
            }
        }
        plan.inverse(&mut sum, &mut line, &mut scratch);
        let sign = R::from_int(if is_odd { -1 } else { 1 } * i64::from(self.is_mirrored()));
        (0..points)
            .map(|j| (line[j].re + sign * line[period - 1 - j].re) / length)
            .collect()
    }

    fn wavenumber_unit(&self, Interval { start, end, points }: Interval<R>) -> R {
        let [halves, period] = [2 * points, self.period(points)].map(|n| R::from_int(n as i64));
        R::PI() * halves / period / (end - start)
    }

    /// Pads the modes with zeros up to a multiple of `points`, and keeps the values at those alone.
    /// The finest mode has no sign, so it is left out unless the new points are among the old.
    fn resample(
        &self,
        field: &ArrayD<Complex<R>>,
        axis: usize,
        shares: &[DoubleDouble],
    ) -> ArrayD<Complex<R>> {
        let points = shares.len();
        let (own, mut shape) = (field.shape()[axis], field.shape().to_vec());
        // Between mirrors only an odd multiple holds the points.
        let stride = own.div_ceil(points) | usize::from(self.is_mirrored());
        let (first, len) = (
            if self.is_mirrored() { stride / 2 } else { 0 },
            stride * points,
        );
        let [forward, inverse] =
            [own, len].map(|len| Plan::<R>::new(&[len], &[self.transform(false)]));
        let [mut forward_scratch, mut inverse_scratch] =
            [&forward, &inverse].map(|plan| plan.scratch(1));
        let [mut line, mut few, mut many, mut values] =
            [own, own, len, len].map(|len| vec![Complex::<R>::default(); len]);
        let modes = forward.modes(0, false);
        let is_kept = |mode: i64| own == len || 2 * mode.unsigned_abs() != self.period(own) as u64;
        shape[axis] = points;
        let mut result = ArrayD::default(shape);
        Zip::from(field.lanes(Axis(axis)))
            .and(result.lanes_mut(Axis(axis)))
            .for_each(|from, to| {
                line.iter_mut().zip(from).for_each(|(to, from)| *to = *from);
                forward.forward(&line, &mut few, &mut forward_scratch);
                many.fill(Complex::default());
                for (&mode, amplitude) in modes.iter().zip(&few).filter(|pair| is_kept(*pair.0)) {
                    many[mode.rem_euclid(len as i64) as usize] = *amplitude;
                }
                inverse.inverse(&mut many, &mut values, &mut inverse_scratch);
                for (to, value) in to.into_iter().zip(values[first..].iter().step_by(stride)) {
                    *to = value / R::from_int(own as i64);
                }
            });
        result
    }

    fn add_tail(&self, lines: &[ArrayView1<'_, Complex<R>>], flipped: bool, tail: &mut Tail) {
        let Some(len) = lines.first().map(ArrayView1::len) else {
            return;
        };
        let plan = Plan::<R>::new(&[len], &[self.transform(flipped)]);
        let (runs, halved) = (
            self.runs(len, flipped),
            if self.is_mirrored() { 0.5 } else { 1.0 },
        );
        let [mut values, mut modes] = [(); 2].map(|()| vec![Complex::default(); len]);
        let (mut reals, mut scratch) = (vec![R::zero(); len], plan.scratch(1));
        for line in lines {
            let mut is_real = true;
            Zip::from(&mut reals[..]).and(line).for_each(|to, z| {
                *to = z.re;
                is_real &= z.im.is_zero();
            });
            // The modes that the spectrum of a real line leaves out are as large as their opposites.
            let spectrum = &mut modes[..plan.spectrum_len(is_real)];
            if is_real {
                plan.forward(&reals, spectrum, &mut scratch);
            } else {
                Zip::from(&mut values[..])
                    .and(line)
                    .for_each(|to, z| *to = *z);
                plan.forward(&values, spectrum, &mut scratch);
            }
            for (index, (places, is_finest)) in runs.iter().cloned().enumerate() {
                // A wave between mirrors is two Fourier modes, of half its amplitude each.
                let scale = if index == 0 { 1.0 } else { halved } / len as f64;
                let square = |z: &Complex<R>| {
                    [(Complex::new(z.re.as_f64(), z.im.as_f64()) * scale).norm_sqr()]
                };
                tail.add_square(
                    maxima(
                        &spectrum[places.start.min(spectrum.len())..places.end.min(spectrum.len())],
                        square,
                    )[0],
                    index == 0 && !is_finest,
                    is_finest,
                );
            }
        }
    }
}

#[test]
fn the_runs_of_a_spectrum_hold_its_finest_sixth() {
    use Trigonometric::{Cosine, Fourier, Sine};
    for (basis, len) in [Fourier, Cosine, Sine]
        .into_iter()
        .flat_map(|basis| (1..40).map(move |len| (basis, len)))
    {
        let found = basis
            .runs(len, false)
            .into_iter()
            .flat_map(|(places, is_finest)| places.map(move |place| (place, is_finest)));
        let modes = fft::modes(&[len], &[basis.transform(false)], 0, false);
        let expected = modes
            .iter()
            .map(|mode| 12 * mode.unsigned_abs() >= 5 * basis.period(len) as u64);
        assert!(found.eq(expected.enumerate()), "{basis:?} on {len} points");
    }
}
