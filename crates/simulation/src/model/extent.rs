//! How much each field varies, which is what its errors are measured against.
//!
//! An offset, such as 293 K, must not hide an error. Nor may a field that passes through zero magnify one.

use pseudosym_expr::graph::Interval;
use pseudosym_num::extremes::maxima;
use pseudosym_num::{Complex, Real};
use pseudosym_pde::Grid;
use serde::{Deserialize, Serialize};

use super::Model;

/// The size of a field is remembered, and fades by a factor of e in this share of the run.
const MEMORY: f64 = 1.0 / 16.0;
/// A field's offset counts once it is this many times its range.
const OFFSET: f64 = 16.0;
/// A range below this many units of round-off is none.
const NOISE: f64 = 1e4;

/// The values that the fields have taken, at the looks so far.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(crate) struct Extent {
    clock: f64,
    fields: Vec<Values>,
}

#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
struct Values {
    /// The ranges of the real and the imaginary part, over space and time.
    hull: [Interval; 2],
    /// The wider of their ranges over space, at the latest look.
    spread: f64,
    /// The largest modulus, as it is remembered.
    size: f64,
}

fn union(a: Interval, b: Interval) -> Interval {
    [a[0].min(b[0]), a[1].max(b[1])]
}

fn width(parts: [Interval; 2]) -> f64 {
    (parts[0][1] - parts[0][0]).max(parts[1][1] - parts[1][0])
}

/// The ranges over the whole grid of the `pair` of numbers that each of this rank's `values` gives.
pub(crate) fn ranges<R: Real, T>(
    grid: &Grid<R>,
    values: &[T],
    pair: impl Fn(&T) -> [f64; 2],
) -> [Interval; 2] {
    let own = maxima(values, |value| {
        let [a, b] = pair(value);
        [-a, -b, a, b]
    });
    let all = maxima(&grid.comm().concatenate(&[own]), |own| *own).map(|most| most.max(f64::MIN));
    [[-all[0], all[2]], [-all[1], all[3]]]
}

impl Extent {
    /// Takes in the state at this `clock`.
    pub(crate) fn add<R: Real>(&mut self, model: &Model<R>, clock: R, state: &[Complex<R>]) {
        let age = (clock.as_f64() - std::mem::replace(&mut self.clock, clock.as_f64())).abs();
        let fading = (-age / (MEMORY * model.settings.time.span.as_f64())).exp();
        for (index, field) in model.fields(state).enumerate() {
            let hull = ranges(model.grid(), field, |z| [z.re.as_f64(), z.im.as_f64()]);
            let size = hull
                .as_flattened()
                .iter()
                .fold(0f64, |size, end| size.max(end.abs()));
            let now = Values {
                hull,
                spread: width(hull),
                size,
            };
            match self.fields.get_mut(index) {
                None => self.fields.push(now),
                Some(known) => {
                    let hull = [0, 1].map(|part| union(hull[part], known.hull[part]));
                    *known = Values {
                        hull,
                        size: size.max(fading * known.size),
                        ..now
                    };
                }
            }
        }
    }

    /// For each field, the share of its size that a relative tolerance should go by. It is 1 unless
    /// an offset dwarfs the range, and then falls to the share of the range.
    pub(crate) fn shares(&self) -> impl Iterator<Item = f64> {
        let shares = self
            .fields
            .iter()
            .map(|field| width(field.hull) / field.size);
        shares.map(|share| share.max((OFFSET * share).powi(2)).min(1.0))
    }

    /// The recent size of each field.
    pub(crate) fn sizes(&self) -> impl Iterator<Item = f64> {
        self.fields.iter().map(|field| field.size)
    }

    /// The largest size of each field so far.
    pub(crate) fn peaks(&self) -> impl Iterator<Item = f64> {
        let peak = |field: &Values| {
            field
                .hull
                .as_flattened()
                .iter()
                .fold(0f64, |peak, end| peak.max(end.abs()))
        };
        self.fields.iter().map(peak)
    }

    /// The size against which an error in each field is measured, where one of this `share` matters.
    /// That is the lesser of its size and its range, unless it has none, or is lost in round-off.
    pub(crate) fn scales<R: Real>(&self, model: &Model<R>, share: f64) -> Vec<f64> {
        let (epsilon, absolute) = (
            R::epsilon().as_f64(),
            model.settings.time.absolute_tolerance.as_f64(),
        );
        let noise = model.noise(&Vec::from_iter(self.fields.iter().map(|field| field.size)));
        let scale = |((field, noise), peak): ((&Values, f64), f64)| {
            let range = match width(field.hull) {
                range if range <= NOISE * epsilon * field.size => field.size,
                range => field
                    .spread
                    .max(range / 2.0)
                    .max(epsilon.sqrt() * field.size),
            };
            range
                .min(field.size)
                .max(noise.max(absolute).max(100.0 * epsilon * peak) / share)
        };
        self.fields
            .iter()
            .zip(noise)
            .zip(self.peaks())
            .map(scale)
            .collect()
    }
}

impl<R: Real> Model<R> {
    /// The size against which an error in each field is measured, as one state shows it.
    pub(crate) fn scales(&self, clock: R, state: &[Complex<R>]) -> Vec<f64> {
        let mut extent = Extent::default();
        extent.add(self, clock, state);
        extent.scales(self, 1e-3)
    }
}
