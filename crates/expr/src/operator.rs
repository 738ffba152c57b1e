//! Linear differential operators with constant coefficients.

use std::collections::BTreeMap;
use std::sync::Arc;

use pseudosym_num::{Complex, Real};

use crate::arithmetic::arithmetic;
use crate::node::Multiplier;

/// What operators are products of. The order is that in which they act.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Factor {
    /// By its key, and whether it is the conjugate one.
    Multiplier(Arc<str>, bool),
    /// The inverse of the Laplacian.
    InverseLaplacian,
    /// The first derivative along an axis.
    Derivative(usize),
}

/// The power of each factor in a term.
pub type Orders = BTreeMap<Factor, u32>;

/// The order of the derivative along an axis.
pub fn order(orders: &Orders, axis: usize) -> u32 {
    orders.get(&Factor::Derivative(axis)).copied().unwrap_or(0)
}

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
#[derive(Clone, Debug, Default)]
pub struct Operator<R> {
    terms: BTreeMap<Orders, Complex<R>>,
    /// Those that its terms may name.
    multipliers: BTreeMap<Arc<str>, Multiplier<R>>,
}

impl<R: PartialEq> PartialEq for Operator<R> {
    fn eq(&self, other: &Self) -> bool {
        self.terms == other.terms
    }
}

/// The sum of these terms, which may name the multipliers of the `sources`.
pub fn from_terms<R: Real>(
    sources: &[&Operator<R>],
    all: impl IntoIterator<Item = (Orders, Complex<R>)>,
) -> Operator<R> {
    let mut sum = Operator::zero();
    for (orders, coefficient) in all {
        sum.add_term(orders, coefficient);
    }
    sum.finished(sources)
}

/// The terms whose orders pass a test.
pub fn filtered<R: Real>(operator: &Operator<R>, keep: impl Fn(&Orders) -> bool) -> Operator<R> {
    filtered_by(operator, &keep)
}

fn filtered_by<R: Real>(operator: &Operator<R>, keep: &dyn Fn(&Orders) -> bool) -> Operator<R> {
    let mut kept = operator.clone();
    kept.terms.retain(|orders, _| keep(orders));
    kept
}

/// The operator that is one factor.
pub(crate) fn of_factor<R: Real>(factor: Factor) -> Operator<R> {
    from_terms(&[], [([(factor, 1)].into(), R::one().into())])
}

/// The operator that is one multiplier.
pub(crate) fn of_multiplier<R: Real>(multiplier: &Multiplier<R>) -> Operator<R> {
    Operator {
        multipliers: [(multiplier.key.clone(), multiplier.clone())].into(),
        ..of_factor(Factor::Multiplier(
            multiplier.key.clone(),
            multiplier.is_conjugate,
        ))
    }
}

/// The multiplier that a factor of this operator names.
pub fn multiplier<R: Real>(operator: &Operator<R>, key: &str, is_conjugate: bool) -> Multiplier<R> {
    Multiplier {
        is_conjugate,
        ..operator.multipliers[key].clone()
    }
}

/// The sum of the second derivatives along this many axes.
pub fn laplacian<R: Real>(axes: usize) -> Operator<R> {
    from_terms(
        &[],
        (0..axes).map(|axis| ([(Factor::Derivative(axis), 2)].into(), R::one().into())),
    )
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
        of_factor(Factor::Derivative(axis))
    }

    fn add_term(&mut self, orders: Orders, coefficient: Complex<R>) {
        *self.terms.entry(orders).or_default() += coefficient;
    }

    /// Drops the terms that have cancelled, and takes the multipliers of the `sources`.
    fn finished(mut self, sources: &[&Self]) -> Self {
        self.terms
            .retain(|_, coefficient| *coefficient != Complex::default());
        for source in sources {
            self.multipliers.extend(source.multipliers.clone());
        }
        self
    }

    fn plus(mut self, mut other: Self) -> Self {
        for (orders, coefficient) in std::mem::take(&mut other.terms) {
            self.add_term(orders, coefficient);
        }
        self.finished(&[&other])
    }

    fn times(self, other: Self) -> Self {
        let product = |(left, a): (&Orders, &Complex<R>), (right, b): (&Orders, &Complex<R>)| {
            let mut orders = left.clone();
            for (factor, &order) in right {
                let sum = orders.entry(factor.clone()).or_default();
                *sum = sum.saturating_add(order);
            }
            (orders, a * b)
        };
        from_terms(
            &[&self, &other],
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
    let factor = |(factor, &order): (&Factor, &u32)| match factor {
        Factor::Multiplier(key, is_conjugate) => {
            let conjugate = multiplier(operator, key, *is_conjugate).conjugate();
            (
                Factor::Multiplier(conjugate.key, conjugate.is_conjugate),
                order,
            )
        }
        other => (other.clone(), order),
    };
    let terms = operator
        .terms
        .iter()
        .map(|(orders, c)| (orders.iter().map(factor).collect(), c.conj()));
    from_terms(&[operator], terms)
}

impl<R: Real> From<Complex<R>> for Operator<R> {
    fn from(factor: Complex<R>) -> Self {
        from_terms(&[], [(Orders::new(), factor)])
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
