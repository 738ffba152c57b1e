//! The systems that equations make, for each family of methods.

use std::borrow::Cow;
use std::cmp::Reverse;
use std::sync::Arc;

use ndarray::AsArray;
use pseudosym_expr::graph::{Kind, Linearity, Reach, expand, terms};
use pseudosym_num::Complex;
use pseudosym_num::Real;
use pseudosym_pde::{Evolution, Expr, ProblemError, Semidiscrete, Semilinear};

use pseudosym_language::{Condition, Error, ErrorKind};
use pseudosym_pde::discretise::Discretisation;

use super::Equations;
use super::analytic::require_analytic;

impl<R: Real> Equations<R> {
    /// The system for a splitting method that starts from `initial`: field after field, each in C
    /// order.
    ///
    /// A field is real if its initial data and coefficients are, and no complex field enters its
    /// equation except through `abs2`, `re` or `im`. Each part of a reaction that varies in space
    /// alone is sampled once, into a table.
    ///
    /// # Errors
    /// If `initial` has the wrong length, or a reaction is singular there, cannot be evaluated on
    /// this grid, or has no continuation to complex time.
    pub fn system<'a>(
        &self,
        initial: impl AsArray<'a, Complex<R>>,
    ) -> Result<Semilinear<R>, Error> {
        self.require_analytic(false)?;
        self.semilinear_of(&self.discretise(initial)?)
    }

    /// The system for an exponential method, whose fields are as for [`Equations::system`].
    ///
    /// # Errors
    /// As [`Equations::system`], but for a reaction that is not analytic; or conditions at the walls
    /// that do not suit the equations.
    pub fn evolution<'a>(
        &self,
        initial: impl AsArray<'a, Complex<R>>,
    ) -> Result<Evolution<R>, Error> {
        self.evolution_of(self.discretise(initial)?.into())
    }

    /// The system for an implicit method, whose fields are as for [`Equations::system`].
    ///
    /// # Errors
    /// As [`Equations::evolution`], but any condition will do that fixes its field.
    pub fn semidiscrete<'a>(
        &self,
        initial: impl AsArray<'a, Complex<R>>,
    ) -> Result<Semidiscrete<R>, Error> {
        let initial = initial.into();
        let system = self.semidiscrete_of(&self.discretise(initial)?)?;
        system
            .check_conditions(R::zero(), initial)
            .map_err(|error| self.locate(error))?;
        Ok(system)
    }

    /// The system for an implicit method, from the discretisation of these equations.
    ///
    /// **Unstable.**
    pub fn semidiscrete_of(&self, checked: &Discretisation<R>) -> Result<Semidiscrete<R>, Error> {
        Semidiscrete::of(checked)
            .map(|system| system.named(&self.names()))
            .map_err(|error| self.locate(error))
    }

    /// Samples the coefficients and applies the conditions, for a run that starts from `initial`.
    ///
    /// **Unstable.**
    pub fn discretise<'a>(
        &self,
        initial: impl AsArray<'a, Complex<R>>,
    ) -> Result<Discretisation<R>, Error> {
        let initial = initial.into();
        let initial = initial
            .as_slice()
            .map_or_else(|| Cow::Owned(initial.to_vec()), Cow::Borrowed);
        Discretisation::lasting(
            self.grid.clone(),
            self.sample(Some(&initial))?,
            self.horizon,
        )
        .map_err(|error| self.locate(error))
    }

    /// Samples the coefficients and applies the conditions, for fields that have all been declared
    /// real or complex.
    ///
    /// **Unstable.**
    pub fn discretise_declared(&self) -> Result<Discretisation<R>, Error> {
        Discretisation::lasting(self.grid.clone(), self.sample(None)?, self.horizon)
            .map_err(|error| self.locate(error))
    }

    /// The system for a splitting method, from the discretisation of these equations.
    ///
    /// **Unstable.**
    pub fn semilinear_of(&self, split: &Discretisation<R>) -> Result<Semilinear<R>, Error> {
        self.require_analytic(false)?;
        Semilinear::new(self.grid.clone(), split.fields().to_vec())
            .map_err(|error| self.locate(error))
    }

    /// The system for an exponential method, from the discretisation of these equations.
    ///
    /// **Unstable.**
    pub fn evolution_of(&self, split: Arc<Discretisation<R>>) -> Result<Evolution<R>, Error> {
        Evolution::of(split).map_err(|error| self.locate(error))
    }

    /// Checks that the discretisation of these equations can be solved for the time `span`.
    ///
    /// **Unstable.**
    ///
    /// # Errors
    /// If its linear part is ill-posed. The error points at the highest derivative.
    pub fn require_well_posed(&self, split: &Discretisation<R>, span: f64) -> Result<(), Error> {
        let spans = (0..self.fields.len()).map(|field| split.longest_span(field));
        let doomed = self
            .fields
            .iter()
            .zip(spans)
            .enumerate()
            .filter(|&(_, (_, longest))| longest < span);
        // Of coupled fields, the one to blame is ill-posed by itself, if any is.
        let mut doomed = Vec::from_iter(doomed);
        if doomed.iter().any(|entry| split.is_ill_posed_alone(entry.0)) {
            doomed.retain(|entry| split.is_ill_posed_alone(entry.0));
        }
        let addends = doomed.into_iter().flat_map(|(_, (field, longest))| {
            let factors = expand(&field.split.rate, Reach::Sums)
                .into_iter()
                .flat_map(|addend| addend.factors);
            factors.map(move |factor| (field, longest, factor))
        });
        let order = |expr: &Expr<R>| {
            let all = Linearity::new(vec![false; self.grid.axes().len()])
                .terms(expr)
                .unwrap_or_default();
            let on_fields = all
                .iter()
                .filter(|term| matches!(term.1.kind, Kind::Field(_)));
            on_fields
                .flat_map(|term| {
                    terms(&term.0)
                        .keys()
                        .map(|orders| orders.values().sum::<u32>())
                })
                .max()
        };
        addends
            .min_by_key(|(_, _, factor)| Reverse(order(factor)))
            .map_or(Ok(()), |(field, longest, factor)| {
                let message = format!(
                    "the equation is ill-posed, so every method is unstable: its finest modes grow \
                 fastest, and round-off swamps the solution by t = {longest:.2e}"
                );
                Err(Error::at(
                    ErrorKind::IllPosed,
                    &factor,
                    message,
                    "check the sign of its highest derivative",
                )
                .in_field(&field.name))
            })
    }

    /// Checks that a splitting method can run, if need be only `between_switches` in time.
    ///
    /// **Unstable.**
    pub fn require_analytic(&self, between_switches: bool) -> Result<(), Error> {
        self.fields.iter().try_for_each(|field| {
            require_analytic(&field.split.reaction, between_switches)
                .map_err(|error| error.in_field(&field.name))
        })
    }

    /// Turns a fault of the discretisation into an error that points into the text of the equations.
    ///
    /// **Unstable.**
    pub fn locate(&self, error: ProblemError) -> Error {
        let field = match error {
            ProblemError::Wall {
                field,
                axis,
                end,
                fault,
                ..
            } => return self.wall_fault(field, axis, end, fault),
            ProblemError::NeedsImplicit { .. } if self.grid.is_banded() => {
                let message = "an exponential method takes at most 2048 points between walls";
                return Error::new(
                    ErrorKind::Limit,
                    &(0..0),
                    message,
                    "use the implicit method `radau`, or leave the method to the solver",
                );
            }
            ProblemError::NeedsImplicit { field, axis, .. } => {
                let (name, end) = (
                    &self.fields[field].name,
                    self.fields[field]
                        .constraints
                        .iter()
                        .find(|own| own.axis == axis)
                        .map(|own| own.end),
                );
                let message = format!(
                    "an exponential method cannot hold `{name}` between walls: it takes only second derivatives there, and one condition at each end that is linear in its own field with constant coefficients"
                );
                return Condition::fault(
                    name,
                    axis,
                    end,
                    message,
                    "use the implicit method `radau`, or leave the method to the solver".into(),
                )
                .in_field(name);
            }
            ProblemError::Term { field, .. } | ProblemError::NotFinite { field, .. } => {
                self.fields.get(field)
            }
            _ => None,
        };
        match field {
            Some(field) => Error::from(error).in_field(&field.name),
            None => error.into(),
        }
    }
}
