//! Axes, and their product.

mod axis;

pub use axis::{Axis, THINNEST};
use ndarray::{ArrayD, Dimension};
use pseudosym_expr::Expr;
use pseudosym_expr::graph::{Linearity, degree, laplacian};
use pseudosym_fft::Plan;

use crate::basis::{DENSEST, Nodal};
use crate::{Communicator, Operator, ProblemError, Real};

/// The product of one, two or three axes. Arrays on it are row-major: the last axis is fastest.
#[derive(Clone, Debug, PartialEq)]
pub struct Grid<R> {
    axes: Vec<Axis<R>>,
    is_dealiased: bool,
    is_averaging: bool,
    is_point: bool,
    is_banded: bool,
    comm: Communicator,
}

/// Leaves room for mirror images, partners and 32 bytes a value in an `isize`.
pub(crate) const MAX_VALUES: usize = usize::MAX >> 10;

impl<R: Real> Grid<R> {
    /// The grid of these axes: x, y and z.
    ///
    /// # Errors
    /// If there is no axis or more than three, or the points could not be addressed.
    pub fn new(axes: impl IntoIterator<Item = Axis<R>>) -> Result<Self, ProblemError> {
        // An endless iterator is refused too.
        let axes: Vec<_> = axes.into_iter().take(100).collect();
        if !(1..=3).contains(&axes.len()) {
            return Err(ProblemError::Dimensions { axes: axes.len() });
        }
        if axes
            .iter()
            .fold(1usize, |points, axis| points.saturating_mul(axis.points()))
            > MAX_VALUES
        {
            return Err(ProblemError::TooLarge);
        }
        let longest = axes
            .iter()
            .filter(|axis| axis.nodes().is_some())
            .map(Axis::points)
            .max()
            .unwrap_or(0);
        if longest > DENSEST && axes.len() > 1 {
            return Err(ProblemError::Points {
                points: longest,
                least: 3,
                limit: DENSEST,
                boundary: "walls",
            });
        }
        Ok(Self {
            axes,
            is_banded: longest > DENSEST,
            is_dealiased: false,
            is_averaging: false,
            is_point: false,
            comm: Communicator::default(),
        })
    }

    /// The grid of an ODE, on which each field is one number. It has no [dimensions](Self::dimensions); its one
    /// axis, of one point, only gives arrays their shape.
    ///
    /// **Unstable.**
    pub fn point() -> Self {
        let grid = Axis::periodic(R::zero(), R::one(), 1).and_then(|axis| Self::new([axis]));
        Self {
            is_point: true,
            ..grid.expect("one point is a grid")
        }
    }

    /// The number of coordinates.
    ///
    /// **Unstable.**
    pub fn dimensions(&self) -> usize {
        if self.is_point { 0 } else { self.axes.len() }
    }

    /// The same grid, divided among ranks that are no more than its [slabs](Self::slabs). Each
    /// array on it is then this rank's slab, and each use of one needs all ranks.
    ///
    /// **Unstable.**
    #[must_use]
    pub fn shared_by(self, comm: Communicator) -> Self {
        Self { comm, ..self }
    }

    /// The ranks among which it is divided.
    ///
    /// **Unstable.**
    pub fn comm(&self) -> &Communicator {
        &self.comm
    }

    /// The same grid, on which products are formed with enough more points that polynomial terms
    /// have no aliasing. The finest mode of each axis then follows the linear part alone.
    #[must_use]
    pub fn dealiased(self) -> Self {
        Self {
            is_dealiased: true,
            ..self
        }
    }

    /// The same grid, on which a formula that varies within a cell is sampled by its mean there.
    ///
    /// **Unstable.**
    #[must_use]
    pub fn averaging(self) -> Self {
        Self {
            is_averaging: true,
            ..self
        }
    }

    /// The same line of many small pieces, for an implicit method alone. That needs no eigenvectors, and factors a band, so its
    /// cost is in proportion to the points. A line of over 2048 points is always so.
    ///
    /// **Unstable.**
    #[must_use]
    pub fn banded(self) -> Self {
        Self {
            is_banded: self.axes.len() == 1 && !self.is_diagonal(),
            ..self
        }
    }

    /// Whether it is [banded](Self::banded).
    ///
    /// **Unstable.**
    pub fn is_banded(&self) -> bool {
        self.is_banded
    }

    pub(crate) fn is_averaging(&self) -> bool {
        self.is_averaging
    }

    /// Whether it is [dealiased](Self::dealiased).
    ///
    /// **Unstable.**
    pub fn is_dealiased(&self) -> bool {
        self.is_dealiased
    }

    /// The grid on which these reactions are evaluated. Their tables may be on either.
    ///
    /// **Unstable.**
    ///
    /// # Errors
    /// If it would be too large.
    pub fn for_products<'a>(
        &self,
        reactions: impl IntoIterator<Item = &'a Expr<R>>,
    ) -> Result<Self, ProblemError> {
        let degree = reactions.into_iter().map(degree).max().unwrap_or(0) as usize;
        let finer = |axis: &Axis<R>| {
            if !self.is_dealiased || degree < 2 || axis.points() == 1 {
                return Ok(*axis);
            }
            let least = axis
                .points()
                .saturating_mul(degree.saturating_add(1))
                .div_ceil(2)
                .min(1 << 31);
            axis.with_points(
                axis.basis()
                    .fast_size(least, size_of::<R>() == size_of::<f64>()),
            )
        };
        Self::new(
            self.axes
                .iter()
                .map(finer)
                .collect::<Result<Vec<_>, _>>()
                .map_err(|_| ProblemError::TooLarge)?,
        )
        .map(|grid| Self {
            is_averaging: self.is_averaging,
            ..grid.shared_by(self.comm.clone())
        })
    }

    /// The same kind of grid, with other axes.
    pub(crate) fn with_axes(&self, axes: Vec<Axis<R>>) -> Result<Self, ProblemError> {
        let plain = Self::new(axes)?;
        Ok(Self {
            is_banded: self.is_banded || plain.is_banded,
            is_dealiased: self.is_dealiased,
            is_averaging: self.is_averaging,
            is_point: self.is_point,
            comm: self.comm.clone(),
            ..plain
        })
    }

    /// The axes.
    pub fn axes(&self) -> &[Axis<R>] {
        &self.axes
    }

    /// The number of points along each axis.
    pub fn shape(&self) -> Vec<usize> {
        self.axes.iter().map(Axis::points).collect()
    }

    /// About how many bytes the tables of its transforms hold. All their users share them.
    ///
    /// **Unstable.**
    pub fn table_memory(&self) -> f64 {
        Plan::<R>::memory(&self.shape(), &self.bases(0), 0) as f64
    }

    /// Bit i of `flipped` swaps cosines and sines along axis i.
    pub(crate) fn bases(&self, flipped: u8) -> Vec<pseudosym_fft::Basis> {
        let basis = |(index, axis): (usize, &Axis<R>)| axis.transform(flipped >> index & 1 == 1);
        self.axes.iter().enumerate().map(basis).collect()
    }

    /// The axis along which the spectrum of real or complex values is halved.
    pub(crate) fn halved_axis(&self, is_real: bool) -> Option<usize> {
        self.axes
            .iter()
            .rposition(|axis| is_real && axis.is_periodic())
    }

    /// The shape of the whole spectrum of real or complex values.
    pub(crate) fn spectrum_shape(&self, is_real: bool) -> Vec<usize> {
        let halved = self.halved_axis(is_real);
        let len = |(index, axis): (usize, &Axis<R>)| {
            if Some(index) == halved {
                axis.points() / 2 + 1
            } else {
                axis.points()
            }
        };
        self.axes.iter().enumerate().map(len).collect()
    }

    /// What Fourier's transforms there and back multiply by.
    pub(crate) fn gain(&self) -> R {
        let transformed = self.axes.iter().filter(|axis| axis.nodes().is_none());
        R::from_int(transformed.map(|axis| axis.points() as i64).product())
    }

    /// The axes along which derivatives are matrices, and fields take conditions.
    pub(crate) fn nodal_axes(&self) -> impl Iterator<Item = (usize, &'static dyn Nodal)> {
        let axes = self.axes.iter().enumerate();
        axes.filter_map(|(index, axis)| Some((index, axis.nodes()?)))
    }

    /// Whether every derivative is diagonal in the modes, so that Fourier's transforms alone solve L.
    ///
    /// **Unstable.**
    pub fn is_diagonal(&self) -> bool {
        self.nodal_axes().next().is_none()
    }

    /// What finds the terms that are diagonal along the axes without walls.
    pub(crate) fn linearity(&self) -> Linearity<R> {
        Linearity::new(self.mirrored()).between_walls(
            self.axes
                .iter()
                .map(|axis| axis.nodes().is_some())
                .collect(),
        )
    }

    pub(crate) fn mirrored(&self) -> Vec<bool> {
        self.axes.iter().map(Axis::is_mirrored).collect()
    }

    /// The number of points in all.
    pub fn points(&self) -> usize {
        self.axes.iter().map(Axis::points).product()
    }

    /// The value of a function at each point, given the point's coordinates.
    pub fn sample<T>(&self, mut function: impl FnMut(&[R]) -> T) -> ArrayD<T> {
        let coordinates: Vec<_> = self.axes.iter().map(Axis::coordinates).collect();
        let mut x = vec![R::zero(); coordinates.len()];
        ArrayD::from_shape_fn(self.shape(), |index| {
            for ((x, coordinates), &j) in x.iter_mut().zip(&coordinates).zip(index.slice()) {
                *x = coordinates[j];
            }
            function(&x)
        })
    }

    /// A function of position, for use in a reaction.
    pub fn table<T: Into<crate::Complex<R>>>(&self, function: impl FnMut(&[R]) -> T) -> Expr<R> {
        Expr::table(self.sample(function))
    }

    /// The sum of the second derivatives along every axis.
    pub fn laplacian(&self) -> Operator<R> {
        laplacian(self.axes.len())
    }
}
