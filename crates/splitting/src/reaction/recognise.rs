//! Finds the reactions whose flow has a closed form.

use pseudosym_expr::Expr;
use pseudosym_expr::graph::{Monomial, Reach, Values, expand, sum_of};
use pseudosym_num::{Complex, Real};

/// The shape of a rate that depends on its own field alone.
#[derive(Debug)]
pub(super) enum Shape<R> {
    /// `slope · u` and a source.
    Linear { slope: Expr<R> },
    /// `a·u + b·u²`.
    Logistic { a: Complex<R>, b: Complex<R> },
    /// `b·|u|²·u`.
    Cubic { b: Complex<R> },
}

pub(super) fn recognise<R: Real>(rate: &Expr<R>, field: usize, values: Values) -> Option<Shape<R>> {
    let is_real = values == Values::Real;
    let monomials = expand(rate, Reach::Everything { field, is_real });
    if monomials
        .iter()
        .flat_map(|m| &m.factors)
        .any(|factor| factor.uses.field)
    {
        return None;
    }
    let only = |powers: &[[u32; 2]]| monomials.iter().all(|m| powers.contains(&m.powers));
    let coefficient = |powers| {
        let like = monomials.iter().filter(|m| m.powers == powers);
        sum_of(
            &like
                .map(|m| Monomial {
                    powers: [0; 2],
                    ..m.clone()
                })
                .collect::<Vec<_>>(),
            field,
        )
    };
    let cube = if is_real { [3, 0] } else { [2, 1] };
    if only(&[[0, 0], [1, 0]]) {
        Some(Shape::Linear {
            slope: coefficient([1, 0]),
        })
    } else if only(&[[1, 0], [2, 0]]) {
        Some(Shape::Logistic {
            a: coefficient([1, 0]).value()?,
            b: coefficient([2, 0]).value()?,
        })
    } else {
        only(&[cube]).then_some(Shape::Cubic {
            b: coefficient(cube).value()?,
        })
    }
}
