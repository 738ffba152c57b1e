//! Linear differential operators with constant coefficients.

use std::collections::BTreeMap;

use crate::{Axis, Complex, Real};

/// The order of the derivative along each axis that has one.
pub(crate) type Orders = BTreeMap<usize, u32>;

/// A polynomial in the partial derivatives, with constant coefficients.
///
/// Operators add, subtract and compose (`*`), by value or by reference. A real or complex number
/// stands for that multiple of the identity; a real one that is not an `f64` goes on the right.
///
/// ```
/// use pseudosym_pde::{Axis, Grid};
///
/// let grid = Grid::new([Axis::periodic(0.0, 50.0, 128)?; 2])?;
/// let shifted = grid.laplacian() + 1.0;
/// let swift_hohenberg = 0.3 - &shifted * &shifted;
/// # Ok::<(), pseudosym_pde::ProblemError>(())
/// ```
///
/// On an even number of points the finest mode has no sign, and its odd derivatives are zero.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Operator<R> {
    pub(crate) terms: BTreeMap<Orders, Complex<R>>,
}

impl<R: Real> Operator<R> {
    fn from_terms(all: impl IntoIterator<Item = (Orders, Complex<R>)>) -> Self {
        let mut terms = BTreeMap::<_, Complex<R>>::new();
        for (orders, coefficient) in all {
            *terms.entry(orders).or_default() += coefficient;
        }
        terms.retain(|_, coefficient| *coefficient != Complex::default());
        Self { terms }
    }

    /// The operator that gives zero, for a field with no linear part.
    pub fn zero() -> Self {
        Self::default()
    }

    /// The operator that gives the field itself.
    pub fn identity() -> Self {
        R::one().into()
    }

    /// The first derivative along an axis, counted from 0.
    pub fn derivative(axis: usize) -> Self {
        Self::from_terms([([(axis, 1)].into(), R::one().into())])
    }

    fn plus(self, other: Self) -> Self {
        Self::from_terms(self.terms.into_iter().chain(other.terms))
    }

    fn minus(self, other: Self) -> Self {
        self.plus(-other)
    }

    fn times(self, other: Self) -> Self {
        let product = |(left, a): (&Orders, &Complex<R>), (right, b): (&Orders, &Complex<R>)| {
            let mut orders = left.clone();
            for (&axis, &order) in right {
                let sum = orders.entry(axis).or_default();
                *sum = sum.saturating_add(order);
            }
            (orders, a * b)
        };
        Self::from_terms(
            self.terms
                .iter()
                .flat_map(|left| other.terms.iter().map(move |right| product(left, right))),
        )
    }

    /// The operator of the conjugate equation.
    pub(crate) fn conj(&self) -> Self {
        Self::from_terms(
            self.terms
                .iter()
                .map(|(orders, c)| (orders.clone(), c.conj())),
        )
    }

    /// The terms whose orders pass a test.
    pub(crate) fn filtered(&self, keep: impl Fn(&Orders) -> bool) -> Self {
        Self::from_terms(
            self.terms
                .clone()
                .into_iter()
                .filter(|(orders, _)| keep(orders)),
        )
    }

    /// The eigenvalue for every combination of the axes' signed `modes`, in row-major order.
    pub(crate) fn symbol(&self, axes: &[Axis<R>], modes: &[Vec<i64>]) -> Vec<Complex<R>> {
        let mut symbol = vec![Complex::default(); modes.iter().map(Vec::len).product()];
        for (orders, &coefficient) in &self.terms {
            let mut term = vec![coefficient];
            for (index, (axis, modes)) in axes.iter().zip(modes).enumerate() {
                let order = orders.get(&index).copied().unwrap_or(0);
                let (lowest, turn) = (axis.lowest_wavenumber(), Complex::<R>::i().powu(order % 4));
                let factor = |&mode: &i64| {
                    let has_no_sign = 2 * mode.unsigned_abs() == axis.period() as u64;
                    let k = if has_no_sign && order % 2 == 1 {
                        R::zero()
                    } else {
                        lowest * R::from_int(mode)
                    };
                    k.powi(order.try_into().unwrap_or(i32::MAX))
                };
                let factors: Vec<R> = modes.iter().map(factor).collect();
                term = term
                    .iter()
                    .map(|outer| outer * turn)
                    .flat_map(|outer| factors.iter().map(move |&factor| outer * factor))
                    .collect();
            }
            symbol
                .iter_mut()
                .zip(term)
                .for_each(|(sum, term)| *sum += term);
        }
        symbol
    }
}

impl<R: Real> From<Complex<R>> for Operator<R> {
    fn from(factor: Complex<R>) -> Self {
        Self::from_terms([(Orders::new(), factor)])
    }
}

impl<R: Real> From<R> for Operator<R> {
    fn from(factor: R) -> Self {
        Complex::from(factor).into()
    }
}

impl<R: Real> From<&Operator<R>> for Operator<R> {
    fn from(operator: &Self) -> Self {
        operator.clone()
    }
}

pseudosym_splitting::arithmetic!(Operator: Add add plus, Sub sub minus, Mul mul times);
