//! Tells whether a reaction can be continued to complex time, as a splitting method needs.

use pseudosym_expr::Expr;
use pseudosym_expr::graph::Operation::*;
use pseudosym_expr::graph::{Tape, switch};
use pseudosym_language::{Error, ErrorKind};
use pseudosym_num::Real;

/// The operands in which a node has a corner or a jump that moves.
fn corner<R: Real>(expr: &Expr<R>) -> Option<&[Expr<R>]> {
    let operands = match expr.parts()? {
        (Where, operands) => &operands[..1],
        (operation, operands) if !operation.is_analytic() => operands,
        _ => return None,
    };
    operands
        .iter()
        .any(|operand| operand.uses.evolves())
        .then_some(operands)
}

/// Refuses a reaction that has no continuation to complex time, even `between_switches` if that is set.
pub(crate) fn require_analytic<R: Real>(
    reaction: &Expr<R>,
    between_switches: bool,
) -> Result<(), Error> {
    let tape = Tape::new(reaction);
    if let Some(call) =
        tape.find(|expr| expr.uses.evolves() && matches!(expr.parts(), Some((Special(_), _))))
    {
        let message =
            "a splitting method needs the series of this function, which is not known here";
        return Err(Error::at(
            ErrorKind::NotAnalytic,
            call,
            message,
            "use the exponential method `adams`",
        ));
    }
    let Some((expr, (operation, _))) = tape
        .find(|expr| corner(expr).is_some() && !(between_switches && switch(expr).is_some()))
        .and_then(|expr| Some((expr, expr.parts()?)))
    else {
        return Ok(());
    };
    let smooth = match operation {
        Abs => {
            "write `abs2(u)` or `abs(u)^2` for the square, or round off the corner with `sqrt(abs2(u) + 1e-4)`"
        }
        Hypot => "write `sqrt(a^2 + b^2)`, where that stays away from zero",
        Arg | Atan2 => "write `atan(b/a)`, where a stays away from zero",
        _ => "use a smooth switch, such as `(1 + tanh(20*u))/2` for `u > 0`",
    };
    let message = format!(
        "a splitting method cannot continue this term to complex time: `{}` is not analytic",
        operation.name()
    );
    Err(Error::at(
        ErrorKind::NotAnalytic,
        expr,
        message,
        format!("use the exponential method `adams`, or {smooth}"),
    ))
}
