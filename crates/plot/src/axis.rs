//! An axis as the user describes it, and the same axis fitted to data.

use crate::Error;
use crate::ticks::{self, Tick};

/// Values beyond this are not drawn, so that no difference of two overflows.
const LARGEST: f64 = 1e300;

pub(crate) fn is_drawable(value: f64) -> bool {
    value.abs() <= LARGEST
}

/// An axis of a [`LinePlot`](crate::LinePlot). It fits the data unless given a range.
#[derive(Clone, Debug)]
pub struct Axis {
    label: String,
    logarithmic: bool,
    range: Option<(f64, f64)>,
}

impl Axis {
    /// A linear axis.
    pub fn linear(label: impl Into<String>) -> Self {
        Self {
            label: label.into(),
            logarithmic: false,
            range: None,
        }
    }

    /// A logarithmic axis, anywhere between 1e-300 and 1e300.
    pub fn log(label: impl Into<String>) -> Self {
        Self {
            logarithmic: true,
            ..Self::linear(label)
        }
    }

    /// Fixes the limits. What lies outside them is clipped.
    #[must_use]
    pub fn range(mut self, low: f64, high: f64) -> Self {
        self.range = Some((low, high));
        self
    }

    /// The value itself or its logarithm, if the axis can show it.
    ///
    /// Logarithms are taken here because kuva's own logarithmic axis stops at 1e-10.
    pub(crate) fn coordinate(&self, value: f64) -> Option<f64> {
        if self.logarithmic {
            (1.0 / LARGEST..=LARGEST)
                .contains(&value)
                .then(|| value.log10())
        } else {
            is_drawable(value).then_some(value)
        }
    }

    fn widened(&self, low: f64, high: f64) -> (f64, f64) {
        match self.logarithmic {
            true if high - low < 1e-10 => (low - 0.5, high + 0.5),
            true => (low, high),
            false => widened(low, high),
        }
    }

    /// Fits the axis around `coordinates`, with a `margin` given as a share of their spread.
    pub(crate) fn fit(
        &self,
        coordinates: impl Iterator<Item = f64>,
        margin: f64,
    ) -> Result<Scale, Error> {
        let (low, high) = extent(coordinates).ok_or(Error::NoData)?;
        let (low, high) = match self.range {
            None => {
                let (low, high) = self.widened(low, high);
                (low - margin * (high - low), high + margin * (high - low))
            }
            Some((low, high)) => match (self.coordinate(low), self.coordinate(high)) {
                (Some(low), Some(high)) if low < high => self.widened(low, high),
                _ => {
                    let label = self.label.clone();
                    return Err(Error::Range { label, low, high });
                }
            },
        };
        Ok(Scale::new(&self.label, low, high, self.logarithmic))
    }
}

pub(crate) fn extent(values: impl Iterator<Item = f64>) -> Option<(f64, f64)> {
    values
        .map(|value| (value, value))
        .reduce(|(low, high), (value, _)| (low.min(value), high.max(value)))
}

/// Opens up an interval whose ends differ by no more than round-off.
fn widened(low: f64, high: f64) -> (f64, f64) {
    let size = low.abs().max(high.abs());
    if size < 1.0 / LARGEST {
        (-1.0, 1.0)
    } else if high - low < 1e-12 * size {
        (low - 0.05 * size, high + 0.05 * size)
    } else {
        (low, high)
    }
}

/// An axis with its limits and ticks settled, in the units of [`Axis::coordinate`].
#[derive(Debug)]
pub(crate) struct Scale {
    pub(crate) label: String,
    pub(crate) ticks: Vec<Tick>,
    low: f64,
    high: f64,
}

impl Scale {
    fn new(label: &str, low: f64, high: f64, logarithmic: bool) -> Self {
        let ticks = if logarithmic {
            ticks::logarithmic(low, high)
        } else {
            ticks::linear(low, high)
        };
        Self {
            label: label.to_owned(),
            ticks,
            low,
            high,
        }
    }

    pub(crate) fn linear(label: &str, low: f64, high: f64) -> Self {
        let (low, high) = widened(low, high);
        Self::new(label, low, high, false)
    }

    /// How far along the axis a coordinate lies, from 0 to 1.
    pub(crate) fn share(&self, coordinate: f64) -> f64 {
        (coordinate - self.low) / (self.high - self.low)
    }

    /// The inverse of [`Self::share`].
    pub(crate) fn at_share(&self, share: f64) -> f64 {
        self.low + share * (self.high - self.low)
    }
}
