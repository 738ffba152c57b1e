//! Pointwise terms as expressions that can be advanced in complex time.

use num_complex::Complex;
use pseudosym_num::Real;
use pseudosym_pde::Expr;

use crate::arithmetic::{as_integer, stays_real};
use crate::error::{Error, ErrorKind};
use crate::operation::Operation::{self, *};
use crate::term::{Form, Point, Term};

/// The most operations in one reaction, with each function written out in elementary ones.
const MAX_OPERATIONS: usize = 20_000;

/// Checks that a pointwise term has a continuation to complex time, of moderate size.
pub(crate) fn check<R: Real>(term: &Term<R>) -> Result<(), Error> {
    operations(term).map(drop)
}

fn operations<R: Real>(term: &Term<R>) -> Result<usize, Error> {
    let Some((operation, operands)) = term.parts().filter(|_| term.uses.evolves()) else {
        return Ok(1);
    };
    let copies = match operation {
        Asin | Acos | Asinh | Atanh | Abs2 | Re | Im => 2,
        Acosh => 3,
        Where if !operands[0].uses.evolves() => 1,
        _ if operation.is_analytic() => 1,
        _ => return Err(not_analytic(operation, term)),
    };
    let count = 1 + copies * operands.iter().map(operations).sum::<Result<usize, _>>()?;
    if count > MAX_OPERATIONS {
        let message = format!("this term expands beyond the limit of {MAX_OPERATIONS} operations");
        return Err(Error::new(
            ErrorKind::Limit,
            &term.span,
            message,
            "nest fewer functions",
        ));
    }
    Ok(count)
}

fn not_analytic<R>(operation: Operation, term: &Term<R>) -> Error {
    let of = if term.uses.field {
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
        _ if term.uses.field => "use a smooth switch, such as `(1 + tanh(20*u))/2` for `u > 0`",
        _ => {
            "use a smooth switch, such as `(1 + tanh(20*(t - 1)))/2` for `t > 1`, or make a run \
             of each piece"
        }
    };
    let name = operation.name();
    let message =
        format!("cannot continue this term to complex time: `{name}` of {of} is not analytic");
    Error::new(ErrorKind::NotAnalytic, &term.span, message, remedy)
}

/// How many parts of a term vary in space alone, and so become tables.
pub(crate) fn tables<R: Real>(term: &Term<R>) -> usize {
    match term.parts() {
        _ if !term.uses.evolves() => usize::from(term.constant().is_none()),
        Some((Where, [_, a, b])) => 2 + tables(a) + tables(b),
        _ => term.operands().iter().map(tables).sum(),
    }
}

/// What makes a value complex.
#[derive(Clone, Debug, Default)]
pub(crate) struct Complexity {
    /// A complex constant or table does.
    pub(crate) always: bool,
    /// Any of these fields does, if it is complex.
    pub(crate) fields: Vec<usize>,
}

/// A term as an expression, with what makes it complex.
pub(crate) type Lowered<R> = (Expr<R>, Complexity);

/// The expression of a term that has passed [`check`]. `table` makes that of a part that varies in
/// space alone.
pub(crate) fn lower<R: Real>(
    term: &Term<R>,
    table: &impl Fn(&Term<R>) -> Result<Lowered<R>, Error>,
) -> Result<Lowered<R>, Error> {
    let (operation, operands) = match &term.form {
        Form::Constant(value) => {
            let always = !value.im.is_zero();
            return Ok((
                Expr::constant(*value),
                Complexity {
                    always,
                    fields: Vec::new(),
                },
            ));
        }
        Form::Time => return Ok((Expr::time(), Complexity::default())),
        Form::Field(field) => {
            return Ok((
                Expr::field(*field),
                Complexity {
                    always: false,
                    fields: vec![*field],
                },
            ));
        }
        Form::Apply(operation, operands) if term.uses.evolves() => (*operation, operands),
        _ => return table(term),
    };
    let mut complexity = Complexity::default();
    let mut operand = |term: &Term<R>| {
        let (expression, of_operand) = lower(term, table)?;
        if !operation.is_always_real() {
            complexity.always |= of_operand.always;
            complexity.fields.extend(of_operand.fields);
        }
        Ok::<_, Error>(expression)
    };
    let expression = match (operation, &operands[..]) {
        (Add, [a, b]) => operand(a)? + operand(b)?,
        (Sub, [a, b]) => operand(a)? - operand(b)?,
        (Mul, [a, b]) => operand(a)? * operand(b)?,
        (Div, [a, b]) => operand(a)? / operand(b)?,
        (Pow, [a, b]) => match b.constant().and_then(as_integer) {
            Some(exponent) => operand(a)?.powi(exponent),
            None => operand(a)?.pow(operand(b)?),
        },
        (Where, [condition, a, b]) => {
            let zero = Term::new(Form::Constant(Complex::default()), &condition.span);
            let mask = |test| {
                Term::new(
                    Form::Apply(test, vec![condition.clone(), zero.clone()]),
                    &condition.span,
                )
            };
            operand(&mask(NotEqual))? * operand(a)? + operand(&mask(Equal))? * operand(b)?
        }
        (_, [a]) => {
            function(operation, operand(a)?).ok_or_else(|| not_analytic(operation, term))?
        }
        _ => return Err(not_analytic(operation, term)),
    };
    Ok((expression, complexity))
}

fn function<R: Real>(operation: Operation, a: Expr<R>) -> Option<Expr<R>> {
    let one = || Expr::<R>::constant(R::one());
    let asin = |a: Expr<R>| (&a / (one() + (one() - a.powi(2)).sqrt())).atan() * R::from_int(2);
    Some(match operation {
        Neg => -a,
        Exp => a.exp(),
        Log => a.ln(),
        Log10 => a.ln() / R::LN_10(),
        Log2 => a.ln() / R::LN_2(),
        Sqrt => a.sqrt(),
        Sin => a.sin(),
        Cos => a.cos(),
        Tan => a.tan(),
        Sec => one() / a.cos(),
        Csc => one() / a.sin(),
        Cot => one() / a.tan(),
        Sinh => a.sinh(),
        Cosh => a.cosh(),
        Tanh => a.tanh(),
        Sech => one() / a.cosh(),
        Csch => one() / a.sinh(),
        Coth => one() / a.tanh(),
        Asin => asin(a),
        Acos => -asin(a) + R::FRAC_PI_2(),
        Atan => a.atan(),
        Asinh => (&a + (a.powi(2) + one()).sqrt()).ln(),
        Acosh => (&a + (&a + one()).sqrt() * (&a - one()).sqrt()).ln(),
        Atanh => ((one() + &a) / (one() - a)).ln() * R::ratio(1, 2),
        Conj => a.conj(),
        Abs2 => a.abs2(),
        Re => a.re(),
        Im => a.im(),
        _ => return None,
    })
}

/// Whether a term can be infinite or leave the real numbers where its fields are moderate.
pub(crate) fn has_singularities<R: Real>(term: &Term<R>) -> bool {
    let is_singular = |term: &Term<R>| match term.parts() {
        Some((Pow, [_, b])) => b
            .constant()
            .and_then(as_integer)
            .is_none_or(|power| power < 0),
        Some((Div, [_, b])) => b.constant().is_none(),
        Some((operation, _)) => matches!(
            operation,
            Log | Log10 | Log2 | Sqrt | Csc | Cot | Csch | Coth | Asin | Acos | Acosh | Atanh
        ),
        None => false,
    };
    term.find(&|term| term.uses.evolves() && is_singular(term))
        .is_some()
}

/// The first function of a field or the time whose real argument is on its branch cut at `point`.
pub(crate) fn on_branch_cut<'a, R: Real>(
    term: &'a Term<R>,
    point: &Point<'_, R>,
) -> Option<&'a Term<R>> {
    term.find(&|term| match term.parts().filter(|_| term.uses.evolves()) {
        Some((Pow, [_, b])) if b.constant().and_then(as_integer).is_some() => false,
        Some((operation, [a, ..])) if operation.has_branch_cut() => a
            .value(point)
            .is_ok_and(|a| a.im.is_zero() && a.re.is_finite() && !stays_real(operation, a.re)),
        _ => false,
    })
}
