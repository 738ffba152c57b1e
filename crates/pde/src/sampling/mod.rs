//! From an expression in the coordinates to its values on a grid.
//!
//! **Unstable.** The pseudosym crates share this module, and it may change in any release.

mod breaks;
mod cells;
mod jumps;
mod multiplier;
mod points;
mod random;
pub(crate) mod weighted;

use std::collections::HashMap;
use std::sync::Arc;

pub use breaks::breaks;
pub use jumps::{Entry, with_jumps};
pub use points::{Points, with_cut};
use pseudosym_expr::graph::{Kind, Multiplier, Node, Operation, Table, print_operand, try_fold};
use pseudosym_language::{Domain, Error, ErrorKind};
use pseudosym_num::ComplexFloat;

use crate::{Complex, Expr, Grid, Probe, Real};

impl<R: Real> Domain<R> for Grid<R> {
    fn ranges(&self) -> Vec<[R; 2]> {
        Vec::from_iter(
            self.axes()[..self.dimensions()]
                .iter()
                .map(|axis| [axis.start(), axis.end()]),
        )
    }

    fn takes_conditions(&self, axis: usize) -> bool {
        self.nodal_axes().any(|(nodal, _)| nodal == axis)
    }

    fn array(&self, name: &str, values: Arc<[Complex<R>]>) -> Result<Table<R>, Error> {
        let (count, points) = (values.len(), self.own_points());
        if count != points {
            let message = format!("`{name}` has {count} values, but the grid has {points} points");
            return Err(Error::new(
                ErrorKind::System,
                &(0..0),
                message,
                "give a value at each point",
            ));
        }
        Ok(self.slab_table(values))
    }

    fn multiplier(&self, symbol: &Expr<R>) -> Result<Multiplier<R>, Error> {
        multiplier::check(symbol, self)
    }

    fn random(&self, seed: u64, spectrum: &Expr<R>) -> Result<Table<R>, Error> {
        random::field(self, seed, spectrum)
    }

    fn values(&self, expr: &Expr<R>) -> Result<Vec<Complex<R>>, Error> {
        let points = Points::of(self);
        if !expr.uses.nonlocal {
            return points.sample(expr);
        }
        let mut probe = Probe::new(self, &[], &tabulate(expr, &mut |part| points.table(part))?)?;
        let values = probe.values(R::zero(), &[]).map(Vec::from_iter).ok();
        let is_finite =
            |values: &Vec<Complex<R>>| self.comm().all(values.iter().all(|z| z.is_finite()));
        values.filter(is_finite).ok_or_else(|| {
            let remedy =
                "look for an overflow, a division by zero or the root of a negative number";
            Error::at(
                ErrorKind::Value,
                expr,
                "this is not finite everywhere",
                remedy,
            )
        })
    }
}

/// `root` with the arrays and the noise of one grid carried to another, unless they do not fit.
pub fn resampled<R: Real>(root: &Expr<R>, from: &Grid<R>, to: &Grid<R>) -> Result<Expr<R>, Error> {
    try_fold(root, |expr, operands| match expr.kind {
        Kind::Table(_) | Kind::Noise(_) if from.points() != to.points() => {
            let values = from.resample(&from.values(expr)?, to)?;
            Ok(expr.edited(|node| node.kind = Kind::Table(to.slab_table(values))))
        }
        _ => Ok(expr.with_operands(operands)),
    })
}

/// What makes the table of a formula that varies in space alone.
pub type Sampler<'a, R> = &'a mut dyn FnMut(&Expr<R>) -> Result<Table<R>, Error>;

/// `root` with a table from `sample` for each part that varies in space alone.
pub fn tabulate<R: Real>(root: &Expr<R>, sample: Sampler<'_, R>) -> Result<Expr<R>, Error> {
    // Each part is kept alive beside its table, so that its address stays its own.
    let mut tables = HashMap::<usize, [Expr<R>; 2]>::new();
    let mut table = |expr: Expr<R>| {
        if expr.uses.evolves() || matches!(expr.kind, Kind::Constant(_) | Kind::Table(_)) {
            return Ok(expr);
        } else if let Some([_, table]) = tables.get(&expr.address()) {
            return Ok(table.clone());
        }
        let table = Node::leaf(Kind::Table(sample(&expr)?)).edited(|node| {
            (node.span, node.definition) = (expr.span.clone(), expr.definition.clone());
            node.name = Some(print_operand(&expr).into());
        });
        tables.insert(expr.address(), [expr, table.clone()]);
        Ok::<_, Error>(table)
    };
    let whole = try_fold(root, |expr, mut operands| {
        if !expr.uses.evolves() {
            return Ok(expr.clone());
        }
        if expr.kind == Kind::Apply(Operation::Where) && !operands[0].uses.evolves() {
            let (test, span) = (
                vec![operands[0].clone(), R::zero().into()],
                operands[0].span.clone(),
            );
            operands[0] = Node::make(Kind::Apply(Operation::NotEqual), test, span);
        }
        let operands: Result<_, _> = operands.into_iter().map(&mut table).collect();
        operands.map(|operands| expr.with_operands(operands))
    });
    table(whole?)
}
