//! Every analytic function in terms of the few that have kernels.

use pseudosym_num::simd::Function;
use pseudosym_num::{Complex, Real};

use crate::node::{Expr, Node};
use crate::operation::Operation::{self, *};
use crate::value::as_integer;

/// The kernel of an operation, if it has one.
pub(super) fn function(operation: Operation) -> Option<Function> {
    use Function as F;
    let operations = [Exp, Log, Sqrt, Sin, Cos, Tan, Sinh, Cosh, Tanh, Atan];
    let functions = [
        F::Exp,
        F::Ln,
        F::Sqrt,
        F::Sin,
        F::Cos,
        F::Tan,
        F::Sinh,
        F::Cosh,
        F::Tanh,
        F::Atan,
    ];
    Some(functions[operations.iter().position(|&other| other == operation)?])
}

/// The operation written out in elementary ones, unless it is one.
pub(super) fn elementary<R: Real>(operation: Operation, operands: &[Expr<R>]) -> Option<Expr<R>> {
    let (a, one) = (operands.first()?, || Expr::<R>::constant(R::one()));
    let asin = || (a / (one() + (one() - a.powi(2)).sqrt())).atan() * R::from_int(2);
    Some(match operation {
        Pow if operands[1].value().and_then(as_integer).is_none() => (a.ln() * &operands[1]).exp(),
        // The condition is 0 or 1.
        Where => a * &operands[1] + (one() - a) * &operands[2],
        Im => Node::apply(Re, [a * -Complex::<R>::i()]),
        Log10 => a.ln() / R::LN_10(),
        Log2 => a.ln() / R::LN_2(),
        Sec => one() / a.cos(),
        Csc => one() / a.sin(),
        Cot => one() / a.tan(),
        Sech => one() / a.cosh(),
        Csch => one() / a.sinh(),
        Coth => one() / a.tanh(),
        Asin => asin(),
        Acos => -asin() + R::FRAC_PI_2(),
        Asinh => (a + (a.powi(2) + one()).sqrt()).ln(),
        Acosh => (a + (a + one()).sqrt() * (a - one()).sqrt()).ln(),
        Atanh => ((one() + a) / (one() - a)).ln() * R::ratio(1, 2),
        _ => return None,
    })
}
