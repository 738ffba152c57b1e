//! The values of an expression over a grid.

use std::collections::HashSet;
use std::ops::Range;

use pseudosym_expr::graph::{
    AXES, Kind, Lines, Operation, Point, Table, Tape, as_integer, is_uniform, number, stays_real,
};
use pseudosym_language::{Error, ErrorKind, needs_reals};
use pseudosym_num::ComplexFloat;

use crate::spectral::threads::try_in_pieces;
use crate::{Axis, Communicator, Complex, Expr, Grid, Real};

/// The stretch of a line that is sampled at a time has at most `LONGEST` points, and about `HELD` values over all nodes.
const LONGEST: usize = 512;
const HELD: usize = 1 << 16;

/// The points of a grid that this rank holds, in C order.
#[derive(Clone, Debug)]
pub struct Points<R> {
    grid: Grid<R>,
    slab: Range<usize>,
    axes: Vec<Vec<R>>,
    /// The axis and the position of each wall, and whether a coefficient may have a pole there.
    walls: Vec<(usize, R)>,
    allows_poles: bool,
}

impl<R: Real> Points<R> {
    /// The points of a grid.
    pub fn of(grid: &Grid<R>) -> Self {
        Self {
            grid: grid.clone(),
            slab: grid.slab(),
            axes: grid.axes()[..grid.dimensions()]
                .iter()
                .map(|axis| axis.coordinates().to_vec())
                .collect(),
            walls: (grid.nodal_axes())
                .flat_map(|(axis, _)| {
                    [Axis::start, Axis::end].map(|end| (axis, end(&grid.axes()[axis])))
                })
                .collect(),
            allows_poles: false,
        }
    }

    /// A coefficient may then be infinite at a wall. Only the equations can tell if that does harm.
    #[must_use]
    pub fn with_poles_at_walls(self) -> Self {
        Self {
            allows_poles: true,
            ..self
        }
    }

    fn len(&self) -> usize {
        self.slab.len()
    }

    fn at<'a>(&self, index: usize, fields: &'a [&'a [Complex<R>]]) -> Point<'a, R> {
        let mut position = [R::zero(); 3];
        let mut rest = self.slab.start + index;
        for (coordinate, axis) in position.iter_mut().zip(&self.axes).rev() {
            *coordinate = axis[rest % axis.len()];
            rest /= axis.len();
        }
        Point {
            index,
            first: self.slab.start,
            position,
            fields,
        }
    }

    /// `x = 1, y = 2`.
    fn describe(&self, point: &Point<'_, R>) -> String {
        let named = AXES.iter().zip(point.position).take(self.axes.len());
        let named = named.map(|(name, at)| format!("{name} = {}", number(at)));
        named.collect::<Vec<_>>().join(", ")
    }

    /// The values at t = 0 of an expression without fields.
    pub(super) fn sample(&self, expr: &Expr<R>) -> Result<Vec<Complex<R>>, Error> {
        let (tape, mut values) = (Tape::new(expr), Vec::new());
        values.try_reserve_exact(self.len()).map_err(|_| {
            Error::new(
                ErrorKind::Limit,
                &(0..0),
                "the grid does not fit in memory",
                "use fewer points",
            )
        })?;
        values.resize(self.len(), Complex::default());
        let outcome = try_in_pieces(&mut values, &|first, values| {
            self.fill(&tape, first, values)
        });
        settle(self.grid.comm(), outcome)?;
        if self.grid.is_averaging() {
            self.grid.average(expr, &mut values);
        }
        Ok(values)
    }

    /// Fills in the `values` from the point of this `index` on, a stretch of a line at a time.
    fn fill(
        &self,
        tape: &Tape<R>,
        mut index: usize,
        mut values: &mut [Complex<R>],
    ) -> Result<(), Error> {
        let mut lines = Lines::new(tape, self.axes.len().saturating_sub(1));
        let longest = (HELD / tape.0.len()).clamp(1, LONGEST);
        while !values.is_empty() {
            let line = self.axes.last().map_or(&[][..], |line| {
                &line[(self.slab.start + index) % line.len()..]
            });
            let len = line.len().min(values.len()).clamp(1, longest);
            let stretch = values
                .split_off_mut(..len)
                .expect("it is no longer than the rest");
            let is_whole = line
                .get(..len)
                .and_then(|line| lines.evaluate(&self.at(index, &[]), line, stretch))
                .is_some();
            // Only all the nodes at a point tell what is at fault there.
            for (index, value) in (index..)
                .zip(stretch)
                .filter(|point| !(is_whole && point.1.is_finite()))
            {
                *value = self.value(tape, &self.at(index, &[]), &mut Vec::new())?;
            }
            index += len;
        }
        Ok(())
    }

    /// The values at t = 0 of a pointwise expression without fields, unless one is not finite.
    pub fn table(&self, expr: &Expr<R>) -> Result<Table<R>, Error> {
        Ok(self.grid.slab_table(self.sample(expr)?))
    }

    /// The value at a point, which must be finite. Functions of a field must be off their cuts.
    fn value(
        &self,
        tape: &Tape<R>,
        point: &Point<'_, R>,
        values: &mut Vec<Complex<R>>,
    ) -> Result<Complex<R>, Error> {
        tape.evaluate(point, values).map_err(needs_reals)?;
        let fault = |expr: &Expr<R>, what: &str, remedy| {
            let place = match (is_uniform(expr), expr.uses.time) {
                _ if self.axes.is_empty() => "the start of the run".into(),
                (true, true) => "the start of the run".into(),
                (false, true) => format!("the start of the run, where {}", self.describe(point)),
                _ => self.describe(point),
            };
            let remedy = if expr.uses.time && !expr.uses.field {
                "start where it is defined, with `time.start`"
            } else {
                remedy
            };
            let message = format!("this {what} at {place}");
            Err(Error::at(ErrorKind::Value, expr, message, remedy))
        };
        for (expr, places) in tape.0.iter().filter(|_| !point.fields.is_empty()) {
            if let Some(operation) = with_cut(expr)
                && let Complex { re, im } = values[places[0]]
                && im.is_zero()
                && re.is_finite()
                && !stays_real(operation, re)
            {
                let remedy = "change the initial data, so that the argument is in the function's real domain";
                return fault(
                    expr,
                    "starts on its branch cut, where it is not real,",
                    remedy,
                );
            }
        }
        let mut at = values.len() - 1;
        if values[at].is_finite() {
            return Ok(values[at]);
        }
        while let Some(&operand) = tape.0[at].1.iter().find(|&&at| !values[at].is_finite()) {
            at = operand;
        }
        let culprit = &tape.0[at].0;
        let is_coefficient = !culprit.uses.evolves()
            || matches!(culprit.parts(), Some((Operation::Div, [_, divisor])) if !divisor.uses.evolves());
        if self.allows_poles
            && is_coefficient
            && self
                .walls
                .iter()
                .any(|&(axis, at)| point.position[axis] == at)
        {
            return Ok(R::infinity().into());
        }
        let remedy = if culprit.uses.evolves() {
            "change the equation or the initial data, so that the run starts away from the singularity"
        } else {
            "avoid the overflow or singularity, say with `where(x == 0, 1, sin(x)/x)`"
        };
        fault(culprit, "is not finite", remedy)
    }

    /// Checks that a reaction is finite, and off its branch cuts, at the start of a run.
    pub fn require_regular(&self, expr: &Expr<R>, fields: &[&[Complex<R>]]) -> Result<(), Error> {
        use Operation::*;
        let has_pole = |expr: &Expr<R>| match expr.parts().filter(|_| expr.uses.evolves()) {
            Some((Pow, [_, power])) => power.value().is_none_or(|power| power.re < R::zero()),
            Some((Div, [_, divisor])) => divisor.value().is_none(),
            parts => matches!(parts, Some((Csc | Cot | Csch | Coth, _))),
        };
        // A pointwise part is checked whole, unless `where` may leave it idle.
        let (mut pending, mut seen) = (vec![expr], HashSet::new());
        while let Some(expr) = pending.pop() {
            let tape = Tape::new(expr);
            let is_singular = tape
                .find(|expr| has_pole(expr) || with_cut(expr).is_some())
                .is_some();
            let is_choice =
                |expr: &Expr<R>| expr.kind == Kind::Apply(Where) && expr.operands[0].uses.evolves();
            if !is_singular || !seen.insert(expr.address()) || is_choice(expr) {
                continue;
            } else if expr.uses.nonlocal || tape.find(is_choice).is_some() {
                pending.extend(&expr.operands);
                continue;
            }
            let check = |first: usize, points: &mut [()]| {
                let mut nodes = Vec::new();
                (first..first + points.len()).try_for_each(|index| {
                    self.value(&tape, &self.at(index, fields), &mut nodes)
                        .map(drop)
                })
            };
            settle(
                self.grid.comm(),
                try_in_pieces(&mut vec![(); self.len()], &check),
            )?;
        }
        Ok(())
    }
}

/// The operation of an evolving node, if some real operands would give it a complex value.
pub fn with_cut<R: Real>(expr: &Expr<R>) -> Option<Operation> {
    match expr.parts().filter(|_| expr.uses.evolves())? {
        (Operation::Pow, [_, power]) if power.value().and_then(as_integer).is_some() => None,
        (operation, _) => Some(operation).filter(|operation| operation.has_branch_cut()),
    }
}

/// Gives every rank the first fault in a value that any has found in its slab.
fn settle<T>(comm: &Communicator, outcome: Result<T, Error>) -> Result<T, Error> {
    let encode = |error: &Error| {
        let [start, end] = [error.span().start, error.span().end].map(|at| at.to_string());
        let texts = [start, end, error.message().into(), error.remedy().into()];
        texts
            .into_iter()
            .chain(error.definition().map(String::from))
            .collect()
    };
    comm.settle(outcome, encode, |texts| {
        let [start, end] = [0, 1].map(|index| texts[index].parse().unwrap_or(0));
        Error::new(ErrorKind::Value, &(start..end), texts[2], texts[3])
            .in_definition(texts.get(4).copied())
    })
}
