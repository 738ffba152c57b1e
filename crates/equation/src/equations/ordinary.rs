//! Equations without a domain, in which each field is one number.

use pseudosym_expr::graph::{Evaluator, Values, frozen};
use pseudosym_language::{Conditions, Error, Formula, Scope, require_finite_constants};
use pseudosym_num::{Complex, ComplexFloat, Real};
use pseudosym_pde::Expr;
use pseudosym_pde::sampling::Points;

use super::Equations;

impl<R: Real> Equations<R> {
    /// Declares each field of an ODE real or complex, as its `initial` value and its equation show.
    ///
    /// **Unstable.**
    ///
    /// # Errors
    /// A rate that is singular there, or is complex for a field that is declared real.
    pub fn settle(&mut self, initial: &[Complex<R>]) -> Result<(), Error> {
        let (rates, fields) = (
            Vec::from_iter(self.rates().cloned()),
            Vec::from_iter(initial.chunks(1)),
        );
        let mut first = initial.to_vec();
        let is_complex = initial.iter().any(|value| !value.im.is_zero());
        Evaluator::new(&rates, is_complex).evaluate(Complex::default(), initial, &mut first);
        for ((field, rate), first) in self.fields.iter().zip(&rates).zip(first) {
            if !first.is_finite() || !first.im.is_zero() {
                let regular =
                    || Points::of(&self.grid).require_regular(&frozen(rate, R::zero()), &fields);
                (require_finite_constants(rate).and_then(|()| regular()))
                    .map_err(|error| error.in_field(&field.name))?;
            }
        }
        let values =
            self.infer_values(&rates, &vec![Conditions::default(); rates.len()], &fields)?;
        (0..rates.len()).for_each(|field| self.declare(field, values[field] == Values::Complex));
        Ok(())
    }

    /// A formula in the fields and their time derivatives.
    ///
    /// **Unstable.**
    ///
    /// # Errors
    /// A name that is unknown, or a constant that is not finite.
    pub fn expression(&self, scope: &Scope<R>, formula: &Formula) -> Result<Expr<R>, Error> {
        let mut resolver = scope.resolver(self.grid.dimensions(), &self.names());
        let (graph, symbols) = (resolver.resolve(formula)?, resolver.finish());
        let expr = scope
            .binder(&symbols, &self.grid)
            .with_rates(self.rates().cloned())
            .bind(&graph)?;
        require_finite_constants(&expr).map(|()| expr)
    }
}
