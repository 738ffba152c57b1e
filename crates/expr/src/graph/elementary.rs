//! Every analytic function in terms of the few that have kernels.

use pseudosym_num::simd::Function;
use pseudosym_num::{Complex, Real};

use crate::node::{Expr, Node};
use crate::operation::Operation::{self, *};
use crate::value::as_integer;

/// The kernel of an operation, if it has one.
pub(super) fn function(operation: Operation) -> Option<Function> {
    Some(match operation {
        Exp => Function::Exp,
        Expm1 => Function::ExpM1,
        Log => Function::Ln,
        Sqrt => Function::Sqrt,
        Sin => Function::Sin,
        Cos => Function::Cos,
        Tan => Function::Tan,
        Sinh => Function::Sinh,
        Cosh => Function::Cosh,
        Tanh => Function::Tanh,
        Atan => Function::Atan,
        Sech => Function::Sech,
        Asin => Function::Asin,
        Acos => Function::Acos,
        Asinh => Function::Asinh,
        Acosh => Function::Acosh,
        Atanh => Function::Atanh,
        Expit => Function::Expit,
        _ => return None,
    })
}

/// The operation written out in elementary ones, unless it is one.
pub(super) fn elementary<R: Real>(operation: Operation, operands: &[Expr<R>]) -> Option<Expr<R>> {
    let (a, one) = (operands.first()?, || Expr::<R>::constant(R::one()));
    Some(match operation {
        Pow if operands[1].value().and_then(as_integer).is_none() => (a.ln() * &operands[1]).exp(),
        Hypot => (a.powi(2) + operands[1].powi(2)).sqrt(),
        // The condition is 0 or 1.
        Where => a * &operands[1] + (one() - a) * &operands[2],
        Im => Node::apply(Re, [a * -Complex::<R>::i()]),
        Log10 => a.ln() / R::LN_10(),
        Log2 => a.ln() / R::LN_2(),
        Sec => one() / a.cos(),
        Csc => one() / a.sin(),
        Cot => one() / a.tan(),
        Csch => Node::apply(Sech, [a.clone()]) / a.tanh(),
        Coth => one() / a.tanh(),
        _ => return None,
    })
}
