//! Linear differential operators with constant coefficients.

use std::collections::BTreeMap;

use pseudosym_num::{Complex, Real};

use crate::arithmetic::arithmetic;

/// The order of the derivative along each axis that has one.
pub type Orders = BTreeMap<usize, u32>;

/// A polynomial in the partial derivatives, with constant coefficients.
///
/// Operators add, subtract and compose (`*`), by value or by reference. A real or complex number
/// stands for that multiple of the identity; a real one that is not an `f64` goes on the right.
///
/// ```
/// use pseudosym_expr::Operator;
///
/// let dx = Operator::<f64>::derivative(0);
/// let shifted = &dx * &dx + 1.0;
/// let swift_hohenberg = 0.3 - &shifted * &shifted;
/// ```
///
/// On an even number of points the finest mode has no sign, and its odd derivatives are zero.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Operator<R> {
    terms: BTreeMap<Orders, Complex<R>>,
}

/// The sum of these terms.
pub fn from_terms<R: Real>(all: impl IntoIterator<Item = (Orders, Complex<R>)>) -> Operator<R> {
    let mut terms = BTreeMap::<_, Complex<R>>::new();
    for (orders, coefficient) in all {
        *terms.entry(orders).or_default() += coefficient;
    }
    terms.retain(|_, coefficient| *coefficient != Complex::default());
    Operator { terms }
}

impl<R: Real> Operator<R> {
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
        from_terms([([(axis, 1)].into(), R::one().into())])
    }

    fn plus(self, other: Self) -> Self {
        from_terms(self.terms.into_iter().chain(other.terms))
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
        from_terms(
            self.terms
                .iter()
                .flat_map(|left| other.terms.iter().map(move |right| product(left, right))),
        )
    }
}

/// The coefficient of each derivative. None is zero.
pub fn terms<R>(operator: &Operator<R>) -> &BTreeMap<Orders, Complex<R>> {
    &operator.terms
}

/// The operator of the conjugate equation.
pub fn conjugate<R: Real>(operator: &Operator<R>) -> Operator<R> {
    from_terms(
        operator
            .terms
            .iter()
            .map(|(orders, c)| (orders.clone(), c.conj())),
    )
}

impl<R: Real> From<Complex<R>> for Operator<R> {
    fn from(factor: Complex<R>) -> Self {
        from_terms([(Orders::new(), factor)])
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

arithmetic!(Operator:
    Add add Operator::plus,
    Sub sub |a: Operator<_>, b: Operator<_>| a.plus(-b),
    Mul mul Operator::times
);
