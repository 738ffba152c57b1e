//! An integral as a sum of terms, each with its given weights apart from the fields.

use pseudosym_expr::Expr;
use pseudosym_expr::graph::{
    Kind, Operation, Reach, Tape, Values, expand, factors, is_real, only_axis,
};
use pseudosym_num::{Complex, Real};
use pseudosym_pde::{Grid, WeightedIntegral};

/// Each term with its constant factor.
#[derive(Debug)]
pub(super) struct Terms<R>(Vec<(Complex<R>, WeightedIntegral<R>)>);

impl<R: Real> Terms<R> {
    /// The terms of an `integral` or a mean in these `fields`. `None` if the sum over the points
    /// will do, or is all that there is.
    pub(super) fn new(grid: &Grid<R>, fields: &[Values], integral: &Expr<R>) -> Option<Self> {
        let (operation, [integrand]) = integral.parts()? else {
            return None;
        };
        let is_result =
            |expr: &Expr<R>| matches!(expr.kind, Kind::Field(field) if field >= fields.len());
        let (mut terms, mut is_needed) = (Vec::new(), false);
        for monomial in expand(integrand, Reach::Sums) {
            let mut rest = Expr::from(R::one());
            let mut weights = vec![None::<Expr<R>>; grid.axes().len()];
            for factor in monomial.factors.iter().flat_map(factors) {
                match only_axis(&factor)
                    .filter(|_| is_real(&factor, &[]))
                    .map(|axis| &mut weights[axis])
                {
                    Some(weight) => {
                        *weight = Some(weight.take().map_or(factor.clone(), |known| known * factor))
                    }
                    None => rest = rest * factor,
                }
            }
            for (axis, weight) in weights.iter_mut().enumerate() {
                let resolved =
                    weight.take_if(|weight| !WeightedIntegral::is_needed(grid, axis, weight));
                rest = resolved
                    .into_iter()
                    .fold(rest, |rest, weight| rest * weight);
                is_needed |= weight.is_some();
            }
            terms.push((monomial.coefficient, weights, rest));
        }
        if !is_needed || Tape::new(integrand).find(is_result).is_some() {
            return None;
        }
        let lengths = grid.axes().iter().map(|axis| axis.end() - axis.start());
        let volume = lengths
            .filter(|_| operation == Operation::Mean)
            .fold(R::one(), |volume, length| volume * length);
        let plan = |(factor, weights, rest): (Complex<R>, Vec<_>, _)| {
            Some((
                factor / volume,
                WeightedIntegral::new(grid, fields, &weights, &rest).ok()?,
            ))
        };
        terms.into_iter().map(plan).collect::<Option<_>>().map(Self)
    }

    pub(super) fn memory(&self, fields: usize) -> f64 {
        self.0.iter().map(|term| term.1.memory(fields)).sum()
    }

    pub(super) fn value(&mut self, time: R, state: &[Complex<R>]) -> Option<Complex<R>> {
        self.0
            .iter_mut()
            .map(|(factor, term)| Some(*factor * term.value(time, state)?))
            .sum()
    }
}
