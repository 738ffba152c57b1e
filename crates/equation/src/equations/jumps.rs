//! How the jumps of coefficients, sources and initial data enter along an axis of waves.
//!
//! The projection on the modes is exact, but has ripples of 9% of the jump. Those do no harm where a derivative holds the
//! finest modes down, and no root, divisor, switch or diffusivity could be thrown by them.

use std::ops::Range;
use std::slice;

use pseudosym_expr::graph::Operation::*;
use pseudosym_expr::graph::{
    Features, Kind, Node, Reach, Tape, as_integer, at_time, expand, factors, has_edges,
    local_terms, print_operand,
};
use pseudosym_num::{Complex, ComplexFloat, Real};
use pseudosym_pde::sampling::{Entry, with_jumps};
use pseudosym_pde::{Boundary, Expr};

use super::Equations;

/// The finest mode must decay or turn by this much in the whole run.
const SMOOTHED: f64 = 10.0;
/// Any more parts of a rate are left to their samples.
const PARTS: usize = 512;

/// What multiplies a part of a rate.
#[derive(Clone, Copy)]
struct Cofactor {
    /// A bound on the factors that are given formulas.
    size: f64,
    has_field: bool,
}

/// Whether an operation has a modest value for any operands.
fn is_entire<R: Real>(expr: &Expr<R>) -> bool {
    match expr.parts() {
        Some((Div, [_, divisor])) => divisor.value().is_some(),
        Some((Pow, [_, power])) => power
            .value()
            .and_then(as_integer)
            .is_some_and(|power| power >= 0),
        Some((operation, _)) => matches!(
            operation,
            Neg | Add | Sub | Mul | Conj | Abs2 | Re | Im | Sin | Cos | Tanh
        ),
        None => true,
    }
}

impl<R: Real> Equations<R> {
    /// Along each axis, how fast the derivatives in a field's equation, or of that field, move the finest mode. It is zero where
    /// ripples could do harm.
    fn smoothing(&self, field: usize, span: f64) -> [f64; 3] {
        let is_fragile = |expr: &Expr<R>| {
            let is_harmless = match expr.parts() {
                Some((Div, [_, divisor])) => !divisor.uses.field,
                Some((Where, operands)) => !operands[0].uses.field,
                _ => false,
            };
            expr.uses.field && !(is_harmless || is_entire(expr) || expr.kind.is_nonlocal())
        };
        let (rates, mut speeds) = (Vec::from_iter(self.rates().cloned()), [0.0; 3]);
        if Tape::of_all(&rates).0.find(is_fragile).is_some() {
            return speeds;
        }
        for (own, terms) in local_terms(&rates, self.grid.axes().len())
            .into_iter()
            .enumerate()
        {
            for (term, (axis, along)) in terms.iter().flat_map(|term| {
                self.grid
                    .axes()
                    .iter()
                    .enumerate()
                    .map(move |axis| (term, axis))
            }) {
                match (
                    term.order_along(axis),
                    at_time(&term.coefficient, R::zero()).value(),
                ) {
                    (Some(2..), _) if term.coefficient.uses.field => return [0.0; 3],
                    (Some(order @ 1..), Some(factor)) if own == field || term.field == field => {
                        let finest = std::f64::consts::PI * along.points() as f64
                            / (along.end() - along.start()).as_f64();
                        speeds[axis] = (factor.l1_norm().as_f64() * finest.powi(order as i32))
                            .max(speeds[axis]);
                    }
                    _ => {}
                }
            }
        }
        speeds.map(|speed| if speed * span > SMOOTHED { speed } else { 0.0 })
    }

    /// The values of a formula that multiplies a `cofactor`.
    fn entered(
        &self,
        formula: &Expr<R>,
        speeds: [f64; 3],
        cofactor: Cofactor,
    ) -> Option<Vec<Complex<R>>> {
        with_jumps(&self.grid, formula, |axis, size| {
            let is_odd =
                !cofactor.has_field && self.grid.axes()[axis].boundary() == Boundary::Dirichlet;
            // The ripples of a steep barrier are wells, and those of a strong absorber amplify.
            match speeds[axis]
                > if cofactor.has_field {
                    size * cofactor.size
                } else {
                    0.0
                } {
                true => Entry::Modes { is_odd },
                false => Entry::Cells,
            }
        })
    }

    /// The values of a field's initial `formula`, if that jumps along an axis of waves. Unless it `may_ripple`, what is flat stays so.
    ///
    /// **Unstable.**
    pub fn initial_with_jumps(
        &self,
        field: usize,
        formula: &Expr<R>,
        may_ripple: bool,
    ) -> Option<Vec<Complex<R>>> {
        let span = self.span.filter(|_| has_edges(formula))?;
        self.entered(
            formula,
            self.smoothing(field, if may_ripple { span } else { 0.0 }),
            Cofactor {
                size: 1.0,
                has_field: false,
            },
        )
    }

    /// A field's `rate`, with a table for each source and each coefficient of a pointwise term that jumps along an axis of waves.
    pub(super) fn rate_with_jumps(&self, field: usize, rate: &Expr<R>) -> Expr<R> {
        let has_waves = self
            .grid
            .axes()
            .iter()
            .any(|axis| axis.basis().nodes().is_none());
        match self.span.filter(|_| has_waves && has_edges(rate)) {
            Some(span) => self.visited(
                rate,
                self.smoothing(field, span),
                Cofactor {
                    size: 1.0,
                    has_field: false,
                },
                &mut (0..PARTS),
            ),
            None => rate.clone(),
        }
    }

    fn visited(
        &self,
        expr: &Expr<R>,
        speeds: [f64; 3],
        cofactor: Cofactor,
        budget: &mut Range<usize>,
    ) -> Expr<R> {
        if budget.next().is_none() || !has_edges(expr) {
            return expr.clone();
        } else if !expr.uses.evolves() {
            return self
                .entered(expr, speeds, cofactor)
                .map_or(expr.clone(), |values| {
                    Node::leaf(Kind::Table(self.grid.slab_table(values))).edited(|node| {
                        (node.span, node.name) =
                            (expr.span.clone(), Some(print_operand(expr).into()))
                    })
                });
        }
        let is_harmless = |branch: &Expr<R>| {
            Tape::new(branch).find(|expr| !is_entire(expr)).is_none() && !branch.uses.nonlocal
        };
        match expr.parts() {
            Some((Neg | Add | Sub, terms)) => expr.with_operands(
                terms
                    .iter()
                    .map(|term| self.visited(term, speeds, cofactor, budget))
                    .collect(),
            ),
            Some((Where, [test, a, b]))
                if !test.uses.evolves() && is_harmless(a) && is_harmless(b) =>
            {
                let mask = Node::apply(Where, [test.clone(), R::one().into(), R::zero().into()]);
                b + self.visited(&(mask * (a - b)), speeds, cofactor, budget)
            }
            Some((Mul | Div, _)) => {
                let (given, evolving): (Vec<_>, Vec<_>) = factors(expr)
                    .into_iter()
                    .partition(|factor| !factor.uses.evolves());
                let given = given.into_iter().reduce(|a, b| a * b);
                let (rough, smooth): (Vec<_>, Vec<_>) =
                    given.into_iter().chain(evolving).partition(has_edges);
                let region = self.grid.region([0.0; 2]);
                let size = |factor: &Expr<R>| {
                    Features::new(slice::from_ref(factor), &region, &[0, 1, 2])
                        .bound(&region)
                        .unwrap_or(f64::INFINITY)
                };
                match &rough[..] {
                    [only]
                        if !smooth.is_empty()
                            && !smooth
                                .iter()
                                .any(|factor| factor.uses.nonlocal && factor.uses.field) =>
                    {
                        let cofactor = Cofactor {
                            size: cofactor.size
                                * smooth
                                    .iter()
                                    .filter(|factor| !factor.uses.evolves())
                                    .map(size)
                                    .product::<f64>()
                                * smooth.iter().map(constant_part).product::<f64>(),
                            has_field: cofactor.has_field
                                || smooth.iter().any(|factor| factor.uses.field),
                        };
                        smooth.into_iter().fold(
                            self.visited(only, speeds, cofactor, budget),
                            |product, factor| product * factor,
                        )
                    }
                    _ => expr.clone(),
                }
            }
            _ => expr.clone(),
        }
    }
}

/// The largest constant in a factor that evolves, and at least 1.
fn constant_part<R: Real>(factor: &Expr<R>) -> f64 {
    let terms = expand(factor, Reach::Sums);
    terms
        .iter()
        .filter(|_| factor.uses.evolves())
        .map(|term| term.coefficient.l1_norm().as_f64())
        .fold(1.0, f64::max)
}
