//! Whether an equation shares the symmetry of its mirrors, without which the order falls.

use pseudosym_expr::graph::Operation::*;
use pseudosym_expr::graph::{Kind, Node, Point, Tape, at_time, differentiate, rewrite, try_fold};
use pseudosym_num::{Complex, ComplexFloat, Real};
use pseudosym_pde::{Boundary, Expr, Grid};

use super::Equations;
use crate::{Formula, Scope};

/// A smaller asymmetry than this share of a function's size does not count.
const ASYMMETRY: f64 = 1e-7;
/// How far from a mirror a function is compared with its image, as a share of the axis.
const DISTANCE: f64 = 0.01;

/// A field of no special shape that has the symmetry of every mirror.
fn trial_field<R: Real>(grid: &Grid<R>, index: usize) -> Expr<R> {
    let size = Expr::from(R::from_f64(0.4 + 0.3 * (0.618 * index as f64).fract()));
    grid.axes()
        .iter()
        .enumerate()
        .fold(size, |product, (axis, along)| {
            let angle = (Node::leaf(Kind::Coordinate(axis)) - along.start())
                * (R::PI() / (along.end() - along.start()));
            let overtone = &angle * R::from_int(2 + index as i64);
            product
                * match along.boundary() {
                    Boundary::Dirichlet => angle.sin() + overtone.sin() * R::ratio(1, 8),
                    _ => angle.cos() * R::ratio(1, 4) + overtone.cos() * R::ratio(1, 8) + R::one(),
                }
        })
}

/// `root` as a formula in the coordinates, for trial fields. What is only known on the grid counts
/// as symmetric. `None` if it has a derivative of something with corners.
fn tried<R: Real>(root: &Expr<R>, grid: &Grid<R>) -> Option<Expr<R>> {
    let tried = try_fold(root, |expr, operands| {
        let twice = |axis| differentiate(&differentiate(&operands[0], axis)?, axis);
        let tried = match expr.kind {
            Kind::Field(field) => Some(trial_field(grid, field)),
            Kind::Time
            | Kind::Table(_)
            | Kind::Noise(_)
            | Kind::At(_)
            | Kind::Apply(Mean | Integral) => Some(R::from_f64(0.37).into()),
            Kind::Along(axis, _) => {
                let place = grid.axes()[axis].start()
                    + (grid.axes()[axis].end() - grid.axes()[axis].start()) * R::from_f64(0.37);
                Some(rewrite(&operands[0], |expr| {
                    (expr.kind == Kind::Coordinate(axis)).then(|| place.into())
                }))
            }
            Kind::Multiplier(_) | Kind::Poisson(_) | Kind::Apply(InvLap) => {
                Some(trial_field(grid, 1))
            }
            Kind::Apply(Lap) => twice(0).and_then(|first| {
                (1..grid.axes().len()).try_fold(first, |sum, axis| Some(sum + twice(axis)?))
            }),
            Kind::Apply(operation) if let Some(axis) = operation.axis() => {
                differentiate(&operands[0], axis)
            }
            _ => Some(expr.with_operands(operands)),
        };
        tried.ok_or(())
    });
    tried.ok()
}

fn is_asymmetric<R: Real>(root: &Expr<R>, grid: &Grid<R>, axis: usize) -> bool {
    let sign = match grid.axes()[axis].boundary() {
        Boundary::Neumann => R::one(),
        Boundary::Dirichlet => -R::one(),
        _ => return false,
    };
    let Some(tape) = tried(root, grid).map(|formula| Tape::new(&formula)) else {
        return false;
    };
    let at = |share: f64| {
        let (mut position, mut values) = ([R::zero(); 3], Vec::new());
        for (index, (x, along)) in position.iter_mut().zip(grid.axes()).enumerate() {
            *x = along.start()
                + (along.end() - along.start())
                    * R::from_f64(if index == axis { share } else { 0.43 });
        }
        tape.evaluate(&Point::at(position), &mut values).ok();
        values.pop().unwrap_or_default()
    };
    let size = |z: Complex<R>| z.l1_norm().as_f64();
    let largest = (0..32)
        .map(|count| size(at((f64::from(count) + 0.5) / 32.0)))
        .fold(0.0, f64::max);
    [0.0, 1.0]
        .into_iter()
        .any(|end| size(at(end + DISTANCE) - at(end - DISTANCE) * sign) > ASYMMETRY * largest)
}

impl<R: Real> Equations<R> {
    /// Whether some equation does not respect the mirrors of an axis.
    ///
    /// **Unstable.**
    pub fn breaks_mirror(&self, axis: usize) -> bool {
        self.grid.axes()[axis].points() > 1
            && self
                .reactions()
                .any(|reaction| is_asymmetric(reaction, &self.grid, axis))
    }

    /// The first axis whose mirrors a field's equation, or else its `initial` formula, does not
    /// respect, with whether that is the equation.
    ///
    /// **Unstable.**
    pub fn broken_mirror(
        &self,
        scope: &Scope<R>,
        field: usize,
        initial: Option<&Formula>,
    ) -> Option<(usize, bool)> {
        let initial = initial.and_then(|formula| scope.expression(formula, Some(&self.grid)).ok());
        let is_given = |expr: &Expr<R>| {
            Tape::new(expr)
                .find(|expr| matches!(expr.kind, Kind::Table(_) | Kind::Noise(_)))
                .is_none()
        };
        let initial = initial
            .filter(is_given)
            .map(|expr| at_time(&expr, R::zero()));
        let broken = |expr: &Expr<R>| {
            (0..self.grid.axes().len()).find(|&axis| is_asymmetric(expr, &self.grid, axis))
        };
        broken(&self.fields[field].split.reaction)
            .map(|axis| (axis, true))
            .or_else(|| Some((broken(&initial?)?, false)))
    }
}
