//! The plan that gives the values of some expressions on the grid.

use pseudosym_expr::graph::{Kind, Roots, Routine, Tape};

use super::super::mirror::{self, Mirrors};
use super::super::tasks::{Nonlinearity, Row, Task};
use super::{Op, Planner, Value};
use crate::boundary::Unknown;
use crate::spectral::places::Places;
use crate::{Expr, Grid, ProblemError, Real};

/// An expression to evaluate, with the field that a fault in it is laid to.
#[derive(Clone, Debug)]
pub(crate) struct Root<R> {
    pub expr: Expr<R>,
    pub field: usize,
    pub roots: Roots,
}

/// What the values of an expression are like.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Outcome {
    pub is_real: bool,
    mirrors: Mirrors,
}

impl Outcome {
    /// Whether they are a series of sines along an axis between mirrors.
    pub(crate) fn is_odd(self, axis: usize) -> bool {
        self.mirrors[axis].is_odd
    }
}

/// A plan without rates, whose tasks leave the values of each expression in turn.
#[derive(Clone, Debug)]
pub(crate) struct Reading<R> {
    pub plan: std::sync::Arc<Nonlinearity<R>>,
    /// The row that must be given the values of each field that is read. The rows before those are the inputs'.
    pub fields: Vec<(usize, usize)>,
    pub outcomes: Vec<Outcome>,
}

impl<R: Real> Reading<R> {
    /// The first of the `unknowns` are this many `fields`. The caller gives the values of the nodes that are `inputs`.
    pub(crate) fn new(
        grid: &Grid<R>,
        places: Places,
        unknowns: Vec<Unknown<R>>,
        fields: usize,
        all: &[Root<R>],
        inputs: &[(Expr<R>, Outcome)],
    ) -> Result<Self, ProblemError> {
        let mut planner = Planner::new(grid, grid.clone(), places, unknowns, false);
        planner.needs_mirrors = true;
        for (row, (node, outcome)) in inputs.iter().enumerate() {
            planner.give(node, row, *outcome);
        }
        // The values of the fields are at hand, and need no transform.
        let mut given = Vec::<(usize, usize)>::new();
        for (node, _) in Tape::of_all(all.iter().map(|root| &root.expr)).0.0 {
            let field = match node.kind {
                Kind::Field(field) if field < fields => field,
                _ => continue,
            };
            let row = given
                .iter()
                .find(|known| known.1 == field)
                .map(|known| known.0)
                .unwrap_or_else(|| {
                    given.push((planner.plan.rows.len(), field));
                    planner.plan.rows.len()
                });
            planner.give(
                &node,
                row,
                Outcome {
                    is_real: planner.is_real(field)?,
                    mirrors: mirror::of_fields(grid),
                },
            );
        }
        let mut outcomes = Vec::new();
        for Root { expr, field, roots } in all {
            planner.field = *field;
            let Value { parts, mirrors } = planner.value(expr, *roots)?;
            let is_real = parts[1].is_empty();
            let routine = Routine::new(&mut planner.program, &parts, is_real);
            planner.plan.tasks.push(Task::Values { routine });
            outcomes.push(Outcome { is_real, mirrors });
        }
        Ok(Self {
            plan: planner.plan.into(),
            fields: given,
            outcomes,
        })
    }
}

impl<R: Real> Planner<R> {
    /// Lets a node be read from a row that no task fills. That is added if it is the next.
    fn give(&mut self, node: &Expr<R>, row: usize, Outcome { is_real, mirrors }: Outcome) {
        if row == self.plan.rows.len() {
            self.plan.rows.push(Row::Synthesised { is_real });
        }
        let value = Value {
            parts: self.read(Op::Row, row, is_real),
            mirrors,
        };
        for roots in [Roots::Real, Roots::Unwatched] {
            self.values
                .insert((node.address(), roots), (node.clone(), value.clone()));
        }
    }
}
