//! The places at which the formulas of a problem jump or have a corner.

use pseudosym_expr::Expr;
use pseudosym_expr::graph::Tape;
use pseudosym_num::Real;

use pseudosym_pde::sampling::breaks;

use super::Model;

/// The largest parts of some formulas that have no field and no operator in them.
pub(crate) fn given_parts<'a, R: Real>(
    formulas: impl Iterator<Item = &'a Expr<R>>,
) -> Vec<Expr<R>> {
    let (is_given, mut parts) = (
        |expr: &Expr<R>| !(expr.uses.field || expr.uses.nonlocal),
        Vec::new(),
    );
    for formula in formulas {
        let tape = if is_given(formula) {
            Vec::new()
        } else {
            Tape::new(formula).0
        };
        let operands = tape
            .iter()
            .filter(|entry| !is_given(&entry.0))
            .flat_map(|entry| &entry.0.operands);
        parts.extend(
            operands
                .chain([formula])
                .filter(|part| is_given(part) && !part.operands.is_empty())
                .cloned(),
        );
    }
    parts
}

impl<R: Real> Model<R> {
    /// The largest parts of the problem's formulas that have no field and no operator in them.
    pub(crate) fn given_parts(&self) -> Vec<Expr<R>> {
        let monitors = self
            .monitors()
            .map(|monitors| monitors.sampled())
            .unwrap_or_default();
        given_parts(
            self.initial_formulas()
                .iter()
                .chain(self.equations().formulas())
                .chain(&monitors),
        )
    }

    /// The jumps and corners inside an axis that depend on its coordinate alone, in order.
    pub fn breaks(&self, axis: usize) -> Vec<R> {
        breaks(&self.given_parts(), self.grid(), axis)
    }
}
