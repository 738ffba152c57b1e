//! The real numbers that a table is made of. A symmetry makes several coefficients share one.

use super::printed::{Part, Printed};
use crate::{Complex, DoubleDouble, Float, Real};

/// A number with fewer decimals than this, and than half of the table's longest, is exact.
const SHORT: i32 = 8;
/// A table with no more decimals than these may have been computed in `f64`.
const FROM_FLOATS: i32 = 20;

/// Where the real or the imaginary part of a coefficient comes from.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Origin {
    /// A number that cannot change.
    Fixed(DoubleDouble),
    /// The unknown of this index, times this sign.
    Unknown(usize, f64),
}

/// The origins of both parts of each coefficient.
#[derive(Clone, Debug)]
pub struct Unknowns {
    /// For each coefficient, the origins of its real and its imaginary part.
    pub origins: Vec<[Origin; 2]>,
    /// How many unknowns there are.
    pub count: usize,
}

impl Unknowns {
    /// The unknowns of a printed table, their values, and how far each may be off. Numbers that are the
    /// same but for their sign share an unknown, which keeps any symmetry.
    pub(super) fn of(table: &[Printed]) -> (Self, Vec<DoubleDouble>, Vec<f64>) {
        let parts = Vec::from_iter(table.iter().flat_map(|number| number.0));
        let longest = parts.iter().map(|part| part.places).max().unwrap_or(0);
        let largest = parts
            .iter()
            .map(|part| part.value.abs().hi())
            .fold(0.0, f64::max);
        let doubt = |part: &Part| {
            let round_off = if part.places <= FROM_FLOATS {
                f64::EPSILON
            } else {
                DoubleDouble::epsilon().hi()
            };
            0.1f64.powi(part.places).max(2.0 * round_off * largest)
        };
        let is_exact =
            |part: &Part| part.places < (longest / 2).clamp(4, SHORT) || part.value == 0.into();
        let mut origins = Vec::from_iter(parts.iter().map(|part| Origin::Fixed(part.value)));
        let mut open = Vec::from_iter((0..parts.len()).filter(|&index| !is_exact(&parts[index])));
        open.sort_by(|&a, &b| {
            parts[a]
                .value
                .abs()
                .partial_cmp(&parts[b].value.abs())
                .expect("they are finite")
        });
        let (mut values, mut doubts) = (Vec::<DoubleDouble>::new(), Vec::<f64>::new());
        for index in open {
            let (size, doubt) = (parts[index].value.abs(), doubt(&parts[index]));
            let last = values.last().zip(doubts.last());
            if last.is_none_or(|(&last, other)| (size - last).hi() > 1.5 * doubt.max(*other)) {
                values.push(size);
                doubts.push(doubt);
            }
            origins[index] = Origin::Unknown(values.len() - 1, parts[index].value.hi().signum());
        }
        (
            Self {
                origins: origins.as_chunks().0.to_vec(),
                count: values.len(),
            },
            values,
            doubts,
        )
    }

    /// The coefficients for these values of the unknowns.
    pub fn coefficients<R: Real>(&self, values: &[R]) -> Vec<Complex<R>> {
        let part = |origin| match origin {
            Origin::Fixed(value) => R::from_double_double(value),
            Origin::Unknown(index, sign) => values[index] * R::from_f64(sign),
        };
        Vec::from_iter(
            self.origins
                .iter()
                .map(|&[re, im]| Complex::new(part(re), part(im))),
        )
    }

    /// The derivatives of a holomorphic function's real and imaginary part by the unknowns, from those by each coefficient.
    pub fn slopes(&self, by_coefficient: impl Iterator<Item = Complex<f64>>) -> [Vec<f64>; 2] {
        let [mut re, mut im] = [vec![0.0; self.count], vec![0.0; self.count]];
        for (origins, slope) in self.origins.iter().zip(by_coefficient) {
            for (origin, slope) in origins.iter().zip([slope, slope * Complex::i()]) {
                if let Origin::Unknown(index, sign) = *origin {
                    re[index] += sign * slope.re;
                    im[index] += sign * slope.im;
                }
            }
        }
        [re, im]
    }
}
