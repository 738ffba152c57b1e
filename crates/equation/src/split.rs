//! Splits one equation into a linear part and a reaction, or says why that cannot be done.

use pseudosym_expr::graph::Operation::{self, *};
use pseudosym_expr::graph::{
    AXES, Kind, Monomial, Reach, Span, Tape, expand, linear_terms, sum_of, terms,
};
use pseudosym_expr::{Expr, Operator};
use pseudosym_num::{ComplexFloat, Real};
use pseudosym_pde::Boundary;

use crate::error::{Error, ErrorKind};
use crate::sample::require_finite_constants;

pub(crate) fn split<R: Real>(
    rate: &Expr<R>,
    own: usize,
    fields: &[&str],
    boundaries: &[Boundary],
) -> Result<(Operator<R>, Expr<R>), Error> {
    require_finite_constants(rate)?;
    let has_derivative = |addend: &Monomial<R>| addend.factors.iter().any(|a| a.uses.derivative);
    let (derivatives, pointwise): (Vec<_>, Vec<_>) = expand(rate, Reach::Sums)
        .into_iter()
        .partition(has_derivative);
    let (growth, reaction) = sum_of(&pointwise, own).split_growth(own);
    let mut linear = Operator::from(growth);
    for Monomial {
        coefficient,
        factors,
        ..
    } in derivatives
    {
        let parts = linear_terms(&factors[0], boundaries.len()).map_err(|(expr, limit)| {
            let message = format!("this derivative is beyond the limit of order {limit}");
            Error::new(ErrorKind::Limit, &expr.span, message, "lower its order")
        })?;
        for (operator, operand) in parts.into_iter().filter(|part| part.1.value().is_none()) {
            if operand.kind != Kind::Field(own) {
                return Err(unsplittable(&factors[0].span, &operand, own, fields));
            }
            linear = linear + operator * coefficient;
        }
        require_even(&linear, boundaries, &factors[0].span)?;
    }
    if !terms(&linear).values().all(|value| value.is_finite())
        || require_finite_constants(&reaction).is_err()
    {
        let remedy = "look for an overflow or a division by zero";
        return Err(Error::new(
            ErrorKind::Value,
            &rate.span,
            "a coefficient is not finite",
            remedy,
        ));
    }
    let is_analytic = |expr: &Expr<R>| match expr.parts().filter(|_| expr.uses.evolves()) {
        Some((Where, [condition, ..])) => !condition.uses.evolves(),
        parts => parts.is_none_or(|parts| parts.0.is_analytic()),
    };
    match Tape::new(&reaction).find(|expr| !is_analytic(expr)) {
        Some(expr) if let Kind::Apply(operation) = expr.kind => Err(not_analytic(operation, expr)),
        _ => Ok((linear, reaction)),
    }
}

/// The error for a term that holds a derivative, and acts on something other than the field.
fn unsplittable<R: Real>(span: &Span, operand: &Expr<R>, own: usize, fields: &[&str]) -> Error {
    let is_coefficient = |factor: &Expr<R>| !factor.uses.field && !factor.uses.derivative;
    let u = fields[own];
    let mut remedy = format!(
        "derivatives must be constant multiples of the field's own, such as `2*lap({u})` or \
         `dx({u})`; change variables to reach that form, or use a solver that does not split"
    );
    let cause = match (&operand.kind, operand.uses.derivative) {
        (Kind::Apply(Mul | Div), true) if operand.operands.iter().any(is_coefficient) => {
            "the coefficient of a derivative varies in space or time"
        }
        (Kind::Apply(Conj | Re | Im), true) => "it takes a derivative of the conjugate field",
        (_, true) => "it is nonlinear in a derivative",
        (Kind::Field(_), _) => "it takes a derivative of another field (cross-diffusion)",
        _ if operand.uses.field => {
            "it takes a derivative of something that is not a constant multiple of the field"
        }
        _ => {
            remedy = "write that derivative out, as a function of x, y, z and t".into();
            "it takes a derivative of a given function"
        }
    };
    Error::new(
        ErrorKind::Unsplittable,
        span,
        format!("cannot split this term: {cause}"),
        remedy,
    )
}

/// Refuses odd derivatives between walls, where they would turn sines into cosines.
fn require_even<R>(
    operator: &Operator<R>,
    boundaries: &[Boundary],
    span: &Span,
) -> Result<(), Error> {
    let mut orders = terms(operator).keys().flatten();
    let odd =
        orders.find(|&(&axis, order)| order % 2 == 1 && boundaries[axis] != Boundary::Periodic);
    odd.map_or(Ok(()), |(&axis, _)| {
        let axis = AXES[axis];
        Err(Error::new(
            ErrorKind::Unsplittable,
            span,
            format!(
                "cannot split this term: it is an odd derivative along {axis}, which is not \
                 periodic"
            ),
            format!("make {axis} periodic, on a range wide enough that its ends do not matter"),
        ))
    })
}

fn not_analytic<R>(operation: Operation, expr: &Expr<R>) -> Error {
    let of = if expr.uses.field {
        "a field"
    } else {
        "the time"
    };
    let remedy = match operation {
        Abs => {
            "write `abs2(u)` or `abs(u)^2` for the square, or round off the corner with \
             `sqrt(abs2(u) + 1e-4)`"
        }
        Hypot => "write `sqrt(a^2 + b^2)`, where that stays away from zero",
        Arg | Atan2 => "write `atan(b/a)`, where a stays away from zero",
        _ if expr.uses.field => "use a smooth switch, such as `(1 + tanh(20*u))/2` for `u > 0`",
        _ => {
            "use a smooth switch, such as `(1 + tanh(20*(t - 1)))/2` for `t > 1`, or make a run \
             of each piece"
        }
    };
    let name = operation.name();
    let message =
        format!("cannot continue this term to complex time: `{name}` of {of} is not analytic");
    Error::new(ErrorKind::NotAnalytic, &expr.span, message, remedy)
}
