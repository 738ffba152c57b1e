//! The functions of a monitor that make one number of the whole grid.
//!
//! Each call is set aside, and a field beyond the real ones stands for its result. In an equation, `at` is an operator.
//! So is any of them that acts along some of the axes alone.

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
    /// The mean over time, at each point if the operand varies in space.
    OverTime,
}

/// The index of the field that stands for the first reduction, `fields` + 1. The index `fields`
/// serves the conditions of a definition.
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
        let node = |kind, operand| {
            Node::make(kind, vec![operand], call.span.clone())
                .edited(|node| node.definition = call.definition.clone())
        };
        Ok(match function {
            "integral" | "mean" => {
                let (axes, is_mean) = (self.axes(&operands[1..])?, function == "mean");
                if (1..self.ranges.len()).contains(&axes.len()) {
                    let length = |&axis: &usize| {
                        if is_mean {
                            R::one()
                        } else {
                            self.ranges[axis][1] - self.ranges[axis][0]
                        }
                    };
                    let (mean, size) = (
                        axes.iter()
                            .fold(operand, |inner, &axis| node(Kind::Along(axis, None), inner)),
                        axes.iter().map(length),
                    );
                    return Ok(size
                        .filter(|length| !length.is_one())
                        .fold(mean, |mean, length| mean * length));
                }
                let whole = node(
                    Kind::Apply(if is_mean {
                        Operation::Mean
                    } else {
                        Operation::Integral
                    }),
                    operand,
                );
                if self.symbols.has_reductions {
                    self.set_aside(Reducer::Uniform, whole)
                } else {
                    whole
                }
            }
            "maximum" => self.set_aside(Reducer::Maximum, operand),
            "minimum" => self.set_aside(Reducer::Minimum, operand),
            "time_mean" => self.set_aside(Reducer::OverTime, operand),
            _ => self.at(&operand, &self.position(&operands[1..])?),
        })
    }

    /// The axes that some arguments name.
    fn axes(&self, arguments: &[Expr<R>]) -> Result<Vec<usize>, Error> {
        arguments
            .iter()
            .try_fold(Vec::new(), |axes, given| match given.kind {
                Kind::Coordinate(axis) if !axes.contains(&axis) => Ok([axes, vec![axis]].concat()),
                _ => Err(Error::at(
                    ErrorKind::Value,
                    given,
                    "this is not the name of another axis",
                    format!(
                        "name some of {}, each once",
                        AXES[..self.ranges.len()].join(", ")
                    ),
                )),
            })
    }

    /// The place along each axis, unless its coordinate stands there.
    fn position(&self, coordinates: &[Expr<R>]) -> Result<Vec<Option<R>>, Error> {
        let coordinate = |(axis, (&[start, end], given)): (usize, (&[R; 2], &Expr<R>))| {
            let slack = R::from_int(4) * R::epsilon() * start.abs().max(end.abs());
            let message = match given.value().filter(|value| value.im.is_zero()) {
                _ if given.kind == Kind::Coordinate(axis) => return Ok(None),
                Some(value) if (start - slack..=end + slack).contains(&value.re) => {
                    return Ok(Some(value.re.max(start).min(end)));
                }
                Some(_) => "this point lies outside the box",
                None => "a coordinate must be a real constant, or the name of its own axis",
            };
            let remedy = format!(
                "give {} from {} to {}",
                AXES[axis],
                number(start),
                number(end)
            );
            Err(Error::at(ErrorKind::Value, given, message, remedy))
        };
        self.ranges
            .iter()
            .zip(coordinates)
            .enumerate()
            .map(coordinate)
            .collect()
    }

    /// The value of `root` at a `position`. Only fields, arrays and the results of operators are
    /// interpolated, since a function of them may have a corner, and a coordinate is not periodic.
    /// A quotient that may need its limit at a wall is taken whole.
    fn at(&mut self, root: &Expr<R>, position: &[Option<R>]) -> Expr<R> {
        let (fields, domain) = (self.symbols.fields.len(), self.domain());
        let is_on_wall =
            (domain.ranges().iter().zip(position).enumerate()).any(|(axis, (ends, place))| {
                domain.takes_conditions(axis) && place.is_some_and(|place| ends.contains(&place))
            });
        let may_vanish = |divisor: &Expr<R>| {
            let there = rewrite(divisor, |expr| {
                if let Kind::Coordinate(axis) = expr.kind {
                    position[axis].map(Expr::from)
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
            Kind::Coordinate(axis) => position[axis].map_or(expr.clone(), Expr::from),
            Kind::Constant(_) | Kind::Time => expr.clone(),
            Kind::Field(field) if field >= fields && !self.is_mean_over_time(field) => expr.clone(),
            Kind::Apply(operation) if !operation.is_nonlocal() => {
                expr.with_operands(operands.iter().copied().cloned().collect())
            }
            _ => self.interpolated(expr, position),
        })
    }

    fn is_mean_over_time(&self, field: usize) -> bool {
        let index = field.checked_sub(first_reduction(self.symbols.fields.len()));
        index.is_some_and(|index| matches!(self.reductions[index].reducer, Reducer::OverTime))
    }

    fn interpolated(&mut self, expr: &Expr<R>, position: &[Option<R>]) -> Expr<R> {
        match position.iter().copied().collect::<Option<Vec<_>>>() {
            Some(point) if self.symbols.has_reductions => {
                self.set_aside(Reducer::At(point), expr.clone())
            }
            Some(point) => expr.at(&point),
            None => position
                .iter()
                .enumerate()
                .filter(|entry| entry.1.is_some())
                .fold(expr.clone(), |inner, (axis, &place)| {
                    Node::make(Kind::Along(axis, place), vec![inner], expr.span.clone())
                }),
        }
    }
}
