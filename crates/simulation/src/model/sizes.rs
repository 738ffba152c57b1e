//! The sizes of fields, and of their differences.

use pseudosym_num::{Complex, Real};

use super::Model;
use super::step_limiter::RoundOff;

impl<R: Real> Model<R> {
    /// The values of each field of a state.
    pub fn fields<'a>(
        &self,
        state: &'a [Complex<R>],
    ) -> impl Iterator<Item = &'a [Complex<R>]> + use<'a, R> {
        state.chunks(self.grid().own_points())
    }

    /// The largest modulus in each field of a state.
    pub fn peaks(&self, state: &[Complex<R>]) -> Vec<f64> {
        Vec::from_iter(
            self.fields(state)
                .map(|field| self.grid().largest(field.iter().copied())),
        )
    }

    /// For each field of these sizes, the size below which it may be only round-off.
    pub(crate) fn noise(&self, sizes: &[f64]) -> Vec<f64> {
        let (span, mut noise) = (self.settings.time.span, vec![0.0; sizes.len()]);
        let mut round_off = self.round_off.lock();
        let round_off = round_off.get_or_insert_with(|| {
            // Only the end counts, so a long log costs nothing here.
            let last = self.equations().restricted([span.as_f64(); 2]);
            RoundOff::new(last.as_ref().unwrap_or(self.equations()), self.grid(), span)
        });
        round_off.estimate(span.as_f64(), 0.0, sizes, &mut noise);
        noise
    }

    /// The peak of each field of a state, and the size below which it may be only round-off.
    pub(crate) fn sizes(&self, state: &[Complex<R>]) -> Vec<[f64; 2]> {
        let peaks = self.peaks(state);
        let noise = self.noise(&peaks);
        peaks.into_iter().zip(noise).map(Into::into).collect()
    }

    /// The largest difference between two states in each field.
    pub(crate) fn differences(&self, a: &[Complex<R>], b: &[Complex<R>]) -> Vec<f64> {
        let fields = self.fields(a).zip(self.fields(b));
        Vec::from_iter(
            fields.map(|(a, b)| self.grid().largest(a.iter().zip(b).map(|(a, b)| a - b))),
        )
    }

    /// The largest difference between two states as a share of its field's scale, and that field.
    pub(crate) fn gap(&self, a: &[Complex<R>], b: &[Complex<R>], scales: &[f64]) -> (f64, usize) {
        let differences = self.differences(a, b).into_iter().zip(scales);
        let gaps = differences.map(|(difference, scale)| difference / scale);
        gaps.zip(0..).fold(
            (0.0, 0),
            |worst, next| if next.0 > worst.0 { next } else { worst },
        )
    }
}
