//! What in an expression is linear, and whether it is real.

use num_traits::Zero;
use pseudosym_num::{Complex, Real};

use super::polynomial::{Monomial, Reach, expand, sum_of};
use super::tape::fold;
use crate::node::{Expr, Kind};
use crate::operator::{Operator, terms};

/// The highest order of a derivative.
const MAX_ORDER: u32 = 16;

/// What a field holds at real times.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Values {
    Real,
    Complex,
}

/// Whether whatever is complex in `expr` enters only through `abs2`, `re`, `im` and their like.
pub fn is_real<R: Real>(expr: &Expr<R>, fields: &[Values]) -> bool {
    fold(expr, |expr, operands| match &expr.kind {
        Kind::Constant(value) => value.im.is_zero(),
        Kind::Table(values) => values.iter().all(|value| value.im.is_zero()),
        Kind::Field(field) => fields[*field] == Values::Real,
        Kind::Apply(operation) if operation.is_always_real() => true,
        _ => operands.iter().all(|&&is_real| is_real),
    })
}

/// An operator, and what it acts on: a field, the number 1, or something that is not linear.
pub type LinearTerm<R> = (Operator<R>, Expr<R>);

/// `expr` as a sum of operators applied to expressions, on a grid of this many axes.
///
/// # Errors
/// A derivative past the limit on the order, with that limit.
pub fn linear_terms<R: Real>(
    expr: &Expr<R>,
    axes: usize,
) -> Result<Vec<LinearTerm<R>>, (Expr<R>, u32)> {
    let mut found = Vec::new();
    for Monomial {
        coefficient,
        factors,
        ..
    } in expand(expr, Reach::Sums)
    {
        let factor = factors
            .into_iter()
            .next()
            .unwrap_or_else(|| R::one().into());
        let Some((derivative, [operand])) = factor.parts().filter(|parts| parts.0.is_derivative())
        else {
            found.push((coefficient.into(), factor));
            continue;
        };
        let second = |axis| Operator::derivative(axis) * Operator::derivative(axis);
        let laplacian = || {
            (0..axes)
                .map(second)
                .fold(Operator::zero(), |sum, term| sum + term)
        };
        let outer = derivative
            .axis()
            .map_or_else(laplacian, Operator::derivative)
            * coefficient;
        for (inner, operand) in linear_terms(operand, axes)? {
            let operator = &outer * inner;
            if terms(&operator)
                .keys()
                .any(|orders| orders.values().sum::<u32>() > MAX_ORDER)
            {
                return Err((factor, MAX_ORDER));
            }
            found.push((operator, operand));
        }
    }
    Ok(found)
}

impl<R: Real> Expr<R> {
    /// Takes the growth term a·u out of the rate of `field`, and gives a and the rest.
    ///
    /// Logistic terms stay whole, since their flow is known in closed form. So does relaxation to
    /// a constant, whose balance a splitting would upset.
    pub fn split_growth(&self, field: usize) -> (Complex<R>, Self) {
        let addends = expand(self, Reach::Sums);
        let multiplied_out = |addend| {
            expand(
                &sum_of(std::slice::from_ref(addend), field),
                Reach::Products { field },
            )
        };
        let expansions: Vec<_> = addends.iter().map(multiplied_out).collect();
        let all = || expansions.iter().flatten();
        let total = |power| {
            all()
                .filter(|m| m.is_pure(power))
                .map(|m| m.coefficient)
                .sum()
        };
        let growth: Complex<R> = total(1);
        for other in [2, 0] {
            let stays = !total(other).is_zero() && (other == 2 || growth.re < R::zero());
            if stays && all().all(|m| m.is_pure(1) || m.is_pure(other)) {
                let whole = [1, other].map(|power| Monomial::pure(total(power), power));
                return (Complex::zero(), sum_of(&whole, field));
            }
        }
        let mut rest = Vec::new();
        for (addend, expansion) in addends.iter().zip(&expansions) {
            if expansion.iter().any(|m| m.is_pure(1)) {
                rest.extend(expansion.iter().filter(|m| !m.is_pure(1)).cloned());
            } else {
                rest.push(addend.clone());
            }
        }
        (growth, sum_of(&rest, field))
    }
}
