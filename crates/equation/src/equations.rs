//! The equations of all fields, split, and the system that they make.

use std::borrow::Cow;
use std::cmp::Reverse;

use ndarray::AsArray;
use num_complex::Complex;
use pseudosym_expr::graph::{
    AXES, Kind, Linearity, Reach, Tape, Values, applied, complex_part, conjugate, expand, print,
    sum_of, terms,
};
use pseudosym_num::Real;
use pseudosym_pde::{Boundary, Evolution, Expr, Field, Grid, Operator, ProblemError, Semilinear};

use crate::error::{Error, ErrorKind};
use crate::formula::Formula;
use crate::sample::{Points, refusal, tabulate, with_cut};
use crate::scope::Scope;
use crate::split::{require_analytic, split};

/// The time derivative of each field, split into a linear part and a reaction.
///
/// The field's own derivatives with constant coefficients, and its constant growth term, are the
/// linear part. The rest is the reaction. A reaction that is exactly `a*u + b*u^2` keeps its growth
/// term, since its flow is known in closed form. An [`Evolution`] moves more into its linear part.
///
/// See the [crate page](crate) for an example.
#[derive(Clone, Debug)]
pub struct Equations<R> {
    grid: Grid<R>,
    fields: Vec<Equation<R>>,
}

#[derive(Clone, Debug)]
struct Equation<R> {
    name: String,
    rate: Expr<R>,
    linear: Operator<R>,
    reaction: Expr<R>,
    /// Unless they are to be inferred.
    values: Option<Values>,
}

impl<R: Real> Equations<R> {
    /// Splits the equations, each given as the name of a field and its time derivative. Nothing of
    /// the grid's size is allocated.
    ///
    /// # Errors
    /// A name that is unknown or taken, a cycle of definitions, or a constant or a symbol that is
    /// not finite. [`Error::field`] says in which equation.
    pub fn new<'a>(
        scope: &Scope<R>,
        grid: Grid<R>,
        equations: impl IntoIterator<Item = (&'a str, &'a Formula)>,
    ) -> Result<Self, Error> {
        let (names, formulas): (Vec<_>, Vec<_>) = equations.into_iter().unzip();
        let mirrored = grid
            .axes()
            .iter()
            .map(|axis| axis.boundary() != Boundary::Periodic);
        let (mut resolver, mut linearity) = (
            scope.resolver(Some(&grid), &names),
            Linearity::new(mirrored.collect()),
        );
        let mut equation = |own: usize| {
            let name = names[own];
            scope.check_name(name)?;
            if names[..own].contains(&name) || AXES[..grid.axes().len()].contains(&name) {
                let message = format!("`{name}` is already the name of a field or an axis");
                return Err(Error::new(
                    ErrorKind::Name,
                    &(0..0),
                    message,
                    "choose another name",
                ));
            }
            let rate = resolver.resolve(formulas[own])?;
            let (linear, reaction) = split(&rate, own, &mut linearity)?;
            Ok(Equation {
                name: name.to_owned(),
                rate,
                linear,
                reaction,
                values: None,
            })
        };
        let fields = (0..names.len())
            .map(|own| equation(own).map_err(|error: Error| error.in_field(names[own])));
        let fields = fields.collect::<Result<_, _>>()?;
        resolver.check_definitions()?;
        Ok(Self { fields, grid })
    }

    /// Makes a field complex whatever its equation, or holds it to be real. Returns whether there
    /// is such a field.
    pub fn declare(&mut self, field: &str, is_complex: bool) -> bool {
        let equation = self
            .fields
            .iter_mut()
            .find(|equation| equation.name == field);
        equation
            .map(|equation| {
                equation.values = Some(if is_complex {
                    Values::Complex
                } else {
                    Values::Real
                })
            })
            .is_some()
    }

    fn equation(&self, field: &str) -> Option<&Equation<R>> {
        self.fields.iter().find(|equation| equation.name == field)
    }

    /// The linear part of a field's equation as a formula, with constants to 15 digits.
    pub fn linear_part(&self, field: &str) -> Option<String> {
        let terms = applied(
            &self.equation(field)?.linear,
            &Expr::field(0),
            self.grid.axes().len(),
        );
        Some(print(&sum_of(&terms, 0), &[field]))
    }

    /// The reaction of a field's equation as a formula, with constants to 15 digits.
    pub fn reaction(&self, field: &str) -> Option<String> {
        let names: Vec<_> = self
            .fields
            .iter()
            .map(|field| field.name.as_str())
            .collect();
        Some(print(&self.equation(field)?.reaction, &names))
    }

    /// Whether every reaction is pointwise, and formed on the grid itself.
    pub fn is_pointwise(&self) -> bool {
        !self.grid.is_dealiased()
            && self
                .fields
                .iter()
                .all(|field| !field.reaction.uses.nonlocal)
    }

    /// Whether a reaction takes a root or a logarithm of something that changes.
    pub fn has_roots(&self) -> bool {
        self.fields.iter().any(|field| {
            Tape::new(&field.reaction)
                .find(|expr| with_cut(expr).is_some())
                .is_some()
        })
    }

    /// How many parts of the equations vary in space alone. Each takes the memory of a field.
    pub fn tables(&self) -> usize {
        let mut count = 0;
        for field in &self.fields {
            let _ = tabulate(&field.reaction, |_| {
                count += 1;
                Ok(Vec::new())
            });
        }
        count
    }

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
        self.require_analytic()?;
        self.systems(initial)?.0
    }

    /// The system for a splitting method, or why there is none, and that for an exponential method.
    /// The two share their tables.
    ///
    /// # Errors
    /// As [`Equations::system`], but for a reaction that is not analytic.
    #[allow(clippy::type_complexity, reason = "a name would say no more")]
    pub fn systems<'a>(
        &self,
        initial: impl AsArray<'a, Complex<R>>,
    ) -> Result<(Result<Semilinear<R>, Error>, Evolution<R>), Error> {
        let initial = initial.into();
        let fields = self.sample(
            &initial
                .as_slice()
                .map_or_else(|| Cow::Owned(initial.to_vec()), Cow::Borrowed),
        )?;
        let evolution = Evolution::new(self.grid.clone(), fields.clone())
            .map_err(|error| self.locate(error))?;
        let system = self.require_analytic().and_then(|()| {
            Semilinear::new(self.grid.clone(), fields).map_err(|error| self.locate(error))
        });
        Ok((system, evolution))
    }

    /// Checks that these equations' `evolution` can be solved for the time `span`.
    ///
    /// # Errors
    /// If its linear part is ill-posed. The error points at the highest derivative.
    pub fn require_well_posed(&self, evolution: &Evolution<R>, span: f64) -> Result<(), Error> {
        let doomed = (0..self.fields.len()).filter_map(|index| {
            Some((
                &self.fields[index],
                evolution
                    .longest_span(index)
                    .filter(|&longest| longest < span)?,
            ))
        });
        let addends = doomed.flat_map(|(field, longest)| {
            let factors = expand(&field.rate, Reach::Sums)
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

    fn require_analytic(&self) -> Result<(), Error> {
        self.fields.iter().try_for_each(|field| {
            require_analytic(&field.reaction).map_err(|error| error.in_field(&field.name))
        })
    }

    fn locate(&self, error: ProblemError) -> Error {
        let field = match error {
            ProblemError::Term { field, .. } | ProblemError::NotFinite { field, .. } => {
                self.fields.get(field)
            }
            _ => None,
        };
        match field {
            Some(field) => refusal(error).in_field(&field.name),
            None => refusal(error),
        }
    }

    /// The fields with their tables, and with what each holds.
    fn sample(&self, initial: &[Complex<R>]) -> Result<Vec<Field<R>>, Error> {
        let expected = self.grid.points().saturating_mul(self.fields.len());
        if initial.len() != expected {
            let message = format!(
                "the initial data has {} values, not {expected}",
                initial.len()
            );
            return Err(Error::new(
                ErrorKind::System,
                &(0..0),
                message,
                "give a value for each field at each point",
            ));
        }
        let fine = self
            .grid
            .for_products(self.fields.iter().map(|field| &field.reaction))
            .map_err(|error| self.locate(error))?;
        let (points, fine) = (Points::of(&self.grid), Points::of(&fine));
        let fields: Vec<_> = initial.chunks(self.grid.points()).collect();
        // Arrays and noise are known on the grid itself alone.
        let sample = |expr: &Expr<R>| match Tape::new(expr)
            .find(|expr| matches!(expr.kind, Kind::Table(_) | Kind::Noise(_)))
        {
            Some(_) => points.sample(expr),
            None => fine.sample(expr),
        };
        let tabulated = |field: &Equation<R>| {
            let reaction = tabulate(&field.reaction, sample)?;
            points
                .require_regular(&field.reaction, &fields)
                .map(|()| reaction)
        };
        let reactions = self
            .fields
            .iter()
            .map(|field| tabulated(field).map_err(|error| error.in_field(&field.name)));
        let reactions = reactions.collect::<Result<Vec<_>, _>>()?;

        let mut values: Vec<_> = self
            .fields
            .iter()
            .map(|field| field.values.unwrap_or(Values::Real))
            .collect();
        let has_complex_data = |own: usize| fields[own].iter().any(|value| !value.im.is_zero());
        let is_complex = |own: usize, values: &[Values]| {
            let linear = &self.fields[own].linear;
            *linear != conjugate(linear)
                || complex_part(&reactions[own], values).is_some()
                || has_complex_data(own)
        };
        while let Some(next) =
            (0..fields.len()).find(|&own| values[own] == Values::Real && is_complex(own, &values))
        {
            let Equation {
                name,
                rate,
                values: declared,
                ..
            } = &self.fields[next];
            if declared.is_some() {
                let remedy = "take the real part, or do not declare the field real";
                let part =
                    complex_part(rate, &values).or_else(|| complex_part(&reactions[next], &values));
                return Err(match part {
                    Some(part) => Error::at(
                        ErrorKind::Value,
                        &part,
                        format!("this is complex, but `{name}` is declared real"),
                        remedy,
                    ),
                    None => Error::new(
                        ErrorKind::Value,
                        &(0..0),
                        format!("`{name}` is declared real, but its initial data are complex"),
                        remedy,
                    ),
                }
                .in_field(name));
            }
            values[next] = Values::Complex;
        }
        let parts = self.fields.iter().zip(reactions).zip(values);
        let fields = parts.map(|((equation, reaction), values)| match values {
            Values::Real => Field::real(&equation.linear, reaction),
            Values::Complex => Field::complex(&equation.linear, reaction),
        });
        Ok(fields.collect())
    }
}
