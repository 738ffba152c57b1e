//! What a basis must tell.

use std::fmt::Debug;
use std::ops::RangeInclusive;

use ndarray::{Array1, Array2, ArrayD, ArrayView1};

use pseudosym_linalg::Patches;

use crate::{Complex, DoubleDouble, Real};

/// The condition at both ends of an axis.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Boundary {
    /// The ends are joined.
    #[default]
    Periodic,
    /// The derivative is zero.
    Neumann,
    /// The value is zero.
    Dirichlet,
    /// Each field has its own [conditions](crate::Field::walls).
    Walls,
}

/// The ends of an axis, and its number of points.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Interval<R> {
    /// The lower end.
    pub start: R,
    /// The upper end.
    pub end: R,
    /// The number of points.
    pub points: usize,
}

/// The squared amplitudes of the largest modes of some lines.
#[derive(Clone, Copy, Debug, Default)]
pub struct Tail {
    /// Among all modes.
    pub largest: f64,
    /// Among all but the constant one.
    pub varying: f64,
    /// Among the finest sixth.
    pub finest: f64,
}

impl Tail {
    pub(super) fn add<R: Real>(&mut self, mode: Complex<R>, is_constant: bool, is_finest: bool) {
        self.add_square(
            Complex::new(mode.re.as_f64(), mode.im.as_f64()).norm_sqr(),
            is_constant,
            is_finest,
        );
    }

    pub(super) fn add_square(&mut self, square: f64, is_constant: bool, is_finest: bool) {
        self.largest = self.largest.max(square);
        if !is_constant {
            self.varying = self.varying.max(square);
        }
        if is_finest {
            self.finest = self.finest.max(square);
        }
    }
}

/// The functions along one axis, in both precisions.
pub trait Basis: Debug + Sync + Lines<f64> + Lines<DoubleDouble> {
    /// The word by which `boundary` names it in a problem file.
    fn name(&self) -> &'static str;

    /// What holds at the ends.
    fn boundary(&self) -> Boundary;

    /// How many points an axis may have.
    fn sizes(&self) -> RangeInclusive<usize>;

    /// The fewest points from `least` on that are quick to transform, in `f64` or else in double-double.
    fn fast_size(&self, least: usize, is_f64: bool) -> usize;

    /// The least factor above 1 for the number of points that keeps the old points among the new.
    fn nesting_factor(&self) -> Option<usize>;

    /// The fast transform of the fields. With `flipped`, that of their first derivatives: sines for
    /// cosines, and the reverse.
    fn transform(&self, flipped: bool) -> pseudosym_fft::Basis;

    /// The matrices that stand for derivatives, unless the transform makes those diagonal.
    fn nodes(&self) -> Option<&(dyn Nodal + 'static)>;
}

/// What a [`Basis`] computes in the working precision.
pub trait Lines<R> {
    /// The position of each point.
    fn coordinates(&self, interval: Interval<R>) -> Array1<R>;

    /// The weight of each point in an integral. Between mirrors the integrand must be even.
    fn weights(&self, interval: Interval<R>) -> Vec<R>;

    /// The weight of each point in the value at this `share` of the way. Only mirrors care whether
    /// the function `is_odd`.
    fn cardinals(&self, points: usize, share: R, is_odd: bool) -> Vec<R>;

    /// The ends of intervals that cover the axis, each about as long as the spacing there, as shares of the way.
    fn intervals(&self, points: usize) -> Vec<R>;

    /// For each point, the sum of `masses` times its [cardinal function](Lines::cardinals). They have a row for
    /// each interval, and lie at the same `shares` of each.
    fn gather(&self, points: usize, shares: &[R], masses: &Array2<R>, is_odd: bool) -> Vec<R>;

    /// The wavenumber of mode m is m times this. Where modes are no waves, it need only give the
    /// size of the finest, by which an ill-posed equation is told.
    fn wavenumber_unit(&self, interval: Interval<R>) -> R;

    /// The values of the interpolant of each line along `axis`, at these `shares` of the way. Waves
    /// are resampled only at the points of their own basis.
    fn resample(
        &self,
        field: &ArrayD<Complex<R>>,
        axis: usize,
        shares: &[DoubleDouble],
    ) -> ArrayD<Complex<R>>;

    /// Takes the modes of `lines` into a `tail`. `flipped` is as for [`Basis::transform`].
    fn add_tail(&self, lines: &[ArrayView1<'_, Complex<R>>], flipped: bool, tail: &mut Tail);
}

/// A rule of collocation on the unit interval, in 32 digits, for any `count` of points from 3 on. Each is a [`Basis`].
///
/// It must sum by parts: with the weights w and the derivative D, Σ wⱼ(uⱼ·(Dv)ⱼ + vⱼ·(Du)ⱼ) is the
/// difference of u·v between the ends. That makes diffusion symmetric.
pub trait Nodal: Debug + Sync {
    /// As [`Basis::name`]. No two rules may share one, unless they differ in their joints.
    fn word(&self) -> &'static str;

    /// The places at which its functions may jump. Each is two of its points.
    fn joints(&self) -> &[DoubleDouble] {
        &[]
    }

    /// The points, from 0 to 1.
    fn points(&self, count: usize) -> Vec<DoubleDouble>;

    /// The weights of the points, which add up to 1.
    fn quadrature(&self, count: usize) -> Vec<DoubleDouble>;

    /// The matrix that takes values to the derivative of their interpolant.
    fn derivative(&self, count: usize) -> Patches;

    /// The matrix that takes values to those of their interpolant at other points.
    fn interpolation(&self, count: usize, to: &[DoubleDouble]) -> Patches;

    /// The matrix that takes values to the amplitudes of ever finer modes, with a patch for each piece.
    fn coefficients(&self, count: usize) -> Patches;

    /// The values of the finest of those modes.
    fn finest_mode(&self, count: usize) -> Vec<DoubleDouble>;

    /// Whether the points are their own mirror image, which halves the cost of each matrix.
    fn is_symmetric(&self, count: usize) -> bool {
        let points = self.points(count);
        let mut pairs = points.iter().zip(points.iter().rev());
        pairs.all(|(&a, &b)| (a + b - 1.into()).hi().abs() < 1e-30)
    }
}

impl PartialEq for dyn Nodal {
    fn eq(&self, other: &Self) -> bool {
        (self.word(), self.joints()) == (other.word(), other.joints())
    }
}

impl dyn Nodal {
    /// The matrix that takes the values at `from` points of the rule to those at `to` points.
    pub(crate) fn resampling(&self, from: usize, to: usize) -> Patches {
        self.interpolation(from, &self.points(to))
    }

    /// The weights by which the points next to an `end` give the limit there, from the nearest on. They are at `most`
    /// so many, and lie on this side of any joint.
    pub(crate) fn extrapolation(&self, count: usize, end: usize, most: usize) -> Vec<DoubleDouble> {
        let mut points = self.points(count);
        if end == 1 {
            points.reverse();
        }
        let within = points
            .windows(2)
            .take_while(|pair| pair[0] != pair[1])
            .count();
        let near = &points[1..=most.min(within).min(count - 2)];
        let weight = |&own: &DoubleDouble| {
            let others = near.iter().filter(|&&other| other != own);
            others.fold(DoubleDouble::from(1.0), |weight, &other| {
                weight * (other - points[0]) / (other - own)
            })
        };
        near.iter().map(weight).collect()
    }
}
