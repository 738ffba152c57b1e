//! The functions of a monitor that make one number of the whole grid.
//!
//! Each call is set aside, and a field beyond the real ones stands for its result. In an equation, `at` is an operator.

use pseudosym_expr::Expr;
use pseudosym_expr::graph::{AXES, Kind, Node, Operation, Tape, fold, number, rewrite};
use pseudosym_num::{Complex, Real};

use super::Binder;
use crate::error::{Error, ErrorKind, require_no_wavenumber};

/// One number, from the values of an expression over the whole domain.
#[derive(Clone, Debug)]
pub struct Reduction<R> {
    /// How the number is found.
    pub reducer: Reducer<R>,
    /// The expression, which may hold earlier reductions.
    pub operand: Expr<R>,
}

/// The kind of a [`Reduction`].
#[derive(Clone, Debug)]
pub enum Reducer<R> {
    /// The operand is an integral or a mean, and so the same everywhere.
    Uniform,
    /// The largest value.
    Maximum,
    /// The least value.
    Minimum,
    /// The value of the interpolant at this position.
    At(Vec<R>),
}

/// The field that stands for the first reduction. The one before it serves the conditions of a
/// definition.
pub fn first_reduction(fields: usize) -> usize {
    fields + 1
}

impl<R: Real> Binder<'_, R> {
    /// The reductions that have been set aside, in order.
    pub fn into_reductions(self) -> Vec<Reduction<R>> {
        self.reductions
    }

    fn set_aside(&mut self, reducer: Reducer<R>, operand: Expr<R>) -> Expr<R> {
        self.reductions.push(Reduction { reducer, operand });
        Expr::field(first_reduction(self.symbols.fields.len()) + self.reductions.len() - 1)
    }

    pub(super) fn reduce(
        &mut self,
        function: &str,
        operands: &[Expr<R>],
        call: &Expr<R>,
    ) -> Result<Expr<R>, Error> {
        let operand = operands[0].clone();
        require_no_wavenumber(&operand)?;
        let uniform = |operation| {
            Node::make(
                Kind::Apply(operation),
                vec![operand.clone()],
                call.span.clone(),
            )
            .edited(|node| node.definition = call.definition.clone())
        };
        Ok(match function {
            "integral" => self.set_aside(Reducer::Uniform, uniform(Operation::Integral)),
            "mean" => self.set_aside(Reducer::Uniform, uniform(Operation::Mean)),
            "maximum" => self.set_aside(Reducer::Maximum, operand),
            "minimum" => self.set_aside(Reducer::Minimum, operand),
            _ => self.at(&operand, &self.position(&operands[1..])?),
        })
    }

    fn position(&self, coordinates: &[Expr<R>]) -> Result<Vec<R>, Error> {
        let axes = self.ranges.iter().zip(AXES);
        let coordinate = |((&[start, end], name), given): ((&[R; 2], _), &Expr<R>)| {
            let slack = R::from_int(4) * R::epsilon() * start.abs().max(end.abs());
            let message = match given.value().filter(|value| value.im.is_zero()) {
                Some(value) if (start - slack..=end + slack).contains(&value.re) => {
                    return Ok(value.re.max(start).min(end));
                }
                Some(_) => "this point lies outside the box",
                None => "a coordinate must be a real constant",
            };
            let remedy = format!("give {name} from {} to {}", number(start), number(end));
            Err(Error::at(ErrorKind::Value, given, message, remedy))
        };
        axes.zip(coordinates).map(coordinate).collect()
    }

    /// Only fields, arrays and the results of operators are interpolated. A function of them may
    /// have a corner, and a coordinate is not periodic. A quotient that may need its limit at a wall is taken whole.
    fn at(&mut self, root: &Expr<R>, position: &[R]) -> Expr<R> {
        let (fields, domain) = (self.symbols.fields.len(), self.domain());
        let is_on_wall = (domain.ranges().iter().zip(position).enumerate())
            .any(|(axis, (ends, place))| domain.takes_conditions(axis) && ends.contains(place));
        let may_vanish = |divisor: &Expr<R>| {
            let there = rewrite(divisor, |expr| {
                if let Kind::Coordinate(axis) = expr.kind {
                    Some(position[axis].into())
                } else {
                    None
                }
            });
            there
                .value()
                .map_or(position.len() == 1, |value| value == Complex::default())
        };
        let is_open = |expr: &Expr<R>| matches!(expr.parts(), Some((Operation::Div, [_, divisor])) if may_vanish(divisor));
        if is_on_wall && Tape::new(root).find(is_open).is_some() {
            return self.interpolated(root, position);
        }
        fold(root, |expr, operands: &[&Expr<R>]| match expr.kind {
            Kind::Coordinate(axis) => position[axis].into(),
            Kind::Constant(_) | Kind::Time => expr.clone(),
            Kind::Field(field) if field >= fields => expr.clone(),
            Kind::Apply(operation) if !operation.is_nonlocal() => {
                expr.with_operands(operands.iter().copied().cloned().collect())
            }
            _ => self.interpolated(expr, position),
        })
    }

    fn interpolated(&mut self, expr: &Expr<R>, position: &[R]) -> Expr<R> {
        match self.symbols.has_reductions {
            true => self.set_aside(Reducer::At(position.to_vec()), expr.clone()),
            false => expr.at(position),
        }
    }
}
