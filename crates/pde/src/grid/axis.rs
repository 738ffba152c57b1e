//! One axis: an interval, its points, and the basis along it.

use ndarray::Array1;
use pseudosym_num::in_precision;

use crate::basis::{BASES, Basis, Boundary, Interval, Lines, Nodal, Piecewise};
use crate::{DoubleDouble, ProblemError, Real};

/// No piece is thinner than this share of the largest coordinate, whose round-off would blur it.
///
/// **Unstable.**
pub const THINNEST: f64 = 1e-11;

/// Points on an interval.
///
/// With h = (end − start)/points, a periodic axis has xⱼ = start + j·h. A Neumann or Dirichlet axis
/// is cell-centred: xⱼ = start + (j + ½)·h. One with walls has the Legendre–Gauss–Lobatto points,
/// which include both ends.
#[derive(Clone, Copy, Debug)]
pub struct Axis<R> {
    interval: Interval<R>,
    basis: &'static dyn Basis,
}

impl<R: PartialEq> PartialEq for Axis<R> {
    fn eq(&self, other: &Self) -> bool {
        self.interval == other.interval
            && (self.basis.name(), self.basis.nodes()) == (other.basis.name(), other.basis.nodes())
    }
}

impl<R: Real> Axis<R> {
    /// An axis of any number of points, up to 2³⁰. Powers of two are the fastest. Between walls
    /// it has from 3 to 2048.
    ///
    /// # Errors
    /// If the interval or the number of points is out of range.
    pub fn new(start: R, end: R, points: usize, boundary: Boundary) -> Result<Self, ProblemError> {
        let basis = BASES.into_iter().find(|basis| basis.boundary() == boundary);
        Self::with_basis(
            start,
            end,
            points,
            basis.expect("each boundary has a basis"),
        )
    }

    /// As [`Axis::new`], for any basis.
    ///
    /// **Unstable.**
    pub fn with_basis(
        start: R,
        end: R,
        points: usize,
        basis: &'static dyn Basis,
    ) -> Result<Self, ProblemError> {
        if !((end - start).is_finite() && start < end) {
            let [start, end] = [start, end].map(R::as_f64);
            return Err(ProblemError::Interval { start, end });
        }
        if !basis.sizes().contains(&points) {
            let ((least, limit), boundary) = (basis.sizes().into_inner(), basis.name());
            return Err(ProblemError::Points {
                points,
                least,
                limit,
                boundary,
            });
        }
        let interval = Interval { start, end, points };
        Ok(Self { interval, basis })
    }

    /// A periodic axis.
    ///
    /// # Errors
    /// As [`Axis::new`].
    pub fn periodic(start: R, end: R, points: usize) -> Result<Self, ProblemError> {
        Self::new(start, end, points, Boundary::Periodic)
    }

    /// An axis between walls that is cut into pieces at these `joints`, where its fields may have a corner or a jump.
    /// The pieces share the `points`, and each joint has two of them. A line of many pieces may have over 2048
    /// points, and then suits only a [`Semidiscrete`](crate::Semidiscrete).
    ///
    /// # Errors
    /// As [`Axis::new`], for at least three points in each piece; or joints that do not rise within the interval.
    pub fn piecewise(start: R, end: R, points: usize, joints: &[R]) -> Result<Self, ProblemError> {
        let least = R::from_f64(THINNEST) * start.abs().max(end.abs());
        let (ends, is_piece) = ([&[start], joints, &[end]].concat(), |pair: &[R]| {
            pair[1] - pair[0] > least
        });
        match ends.windows(2).find(|pair| !is_piece(pair)) {
            _ if joints.is_empty() => Self::new(start, end, points, Boundary::Walls),
            Some(pair) => Err(ProblemError::Interval {
                start: pair[0].as_f64(),
                end: pair[1].as_f64(),
            }),
            None => Self::with_basis(
                start,
                end,
                points,
                Piecewise::new([start, end], joints).as_basis(),
            ),
        }
    }

    /// The places at which it is cut into pieces.
    pub fn joints(&self) -> Vec<R> {
        let shares = self.nodes().map_or(&[][..], Nodal::joints);
        shares
            .iter()
            .map(|&share| self.start() + self.length() * R::from_double_double(share))
            .collect()
    }

    pub(crate) fn with_points(&self, points: usize) -> Result<Self, ProblemError> {
        Self::with_basis(self.start(), self.end(), points, self.basis)
    }

    /// The lower end of the interval.
    pub fn start(&self) -> R {
        self.interval.start
    }

    /// The upper end of the interval.
    pub fn end(&self) -> R {
        self.interval.end
    }

    /// The number of points.
    pub fn points(&self) -> usize {
        self.interval.points
    }

    /// The condition at the ends.
    pub fn boundary(&self) -> Boundary {
        self.basis.boundary()
    }

    /// The functions along it.
    ///
    /// **Unstable.**
    pub fn basis(&self) -> &'static dyn Basis {
        self.basis
    }

    /// The position of each point.
    pub fn coordinates(&self) -> Array1<R> {
        self.lines().coordinates(self.interval)
    }

    /// The share of the way at which each point lies.
    pub(crate) fn shares(&self) -> Vec<DoubleDouble> {
        let unit = Interval {
            start: 0.into(),
            end: 1.into(),
            points: self.points(),
        };
        Lines::<DoubleDouble>::coordinates(self.basis, unit).to_vec()
    }

    /// The basis in the working precision.
    pub(crate) fn lines(&self) -> &'static dyn Lines<R> {
        in_precision(
            self.basis as &dyn Lines<f64>,
            self.basis as &dyn Lines<DoubleDouble>,
        )
    }

    pub(crate) fn nodes(&self) -> Option<&'static dyn Nodal> {
        self.basis.nodes()
    }

    pub(crate) fn transform(&self, flipped: bool) -> pseudosym_fft::Basis {
        self.basis.transform(flipped)
    }

    pub(crate) fn weights(&self) -> Vec<R> {
        self.lines().weights(self.interval)
    }

    pub(crate) fn wavenumber_unit(&self) -> R {
        self.lines().wavenumber_unit(self.interval)
    }

    /// The weight of each point in the value at `position`.
    pub(crate) fn interpolation(&self, position: R, is_odd: bool) -> Vec<R> {
        let share = (position - self.start()) / self.length();
        self.lines().cardinals(self.points(), share, is_odd)
    }

    pub(crate) fn length(&self) -> R {
        self.end() - self.start()
    }

    pub(crate) fn is_periodic(&self) -> bool {
        self.transform(false) == pseudosym_fft::Basis::Fourier
    }

    /// Whether a derivative swaps its cosines and sines.
    pub(crate) fn is_mirrored(&self) -> bool {
        self.transform(false) != self.transform(true)
    }

    /// The first and the last of the modes that are not negative.
    pub(crate) fn mode_range(&self) -> [i64; 2] {
        match (self.transform(false), self.points() as i64) {
            (pseudosym_fft::Basis::Fourier, points) => [0, points / 2],
            (pseudosym_fft::Basis::Sine, points) => [1, points],
            (_, points) => [0, points - 1],
        }
    }

    /// Whether a mode is the finest of a period, which is its own opposite.
    pub(crate) fn has_no_sign(&self, mode: i64) -> bool {
        mode.unsigned_abs() << u8::from(self.is_periodic()) == self.points() as u64
    }
}
