//! Takes a field's linear growth term out of its pointwise terms.

use num_traits::Zero;
use pseudosym_num::{Complex, Real};

use super::polynomial::{Monomial, Reach, expand, sum_of};
use crate::node::Expr;

impl<R: Real> Expr<R> {
    /// Takes the growth term a·u out of the rate of `field`, and gives a and the rest.
    ///
    /// Logistic terms stay whole, since their flow is known in closed form. So does relaxation to
    /// a constant, whose balance a splitting would upset.
    pub fn split_growth(&self, field: usize) -> (Complex<R>, Self) {
        take_growth(self, field, true)
    }
}

/// As [`Expr::split_growth`], which makes its two exceptions only `for_splitting`.
pub(super) fn take_growth<R: Real>(
    rate: &Expr<R>,
    field: usize,
    for_splitting: bool,
) -> (Complex<R>, Expr<R>) {
    let addends = expand(rate, Reach::Sums);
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
        if for_splitting && stays && all().all(|m| m.is_pure(1) || m.is_pure(other)) {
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
