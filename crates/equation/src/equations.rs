//! The equations of all fields, split, and the system that they make.

use std::borrow::Cow;

use ndarray::AsArray;
use num_complex::Complex;
use pseudosym_expr::graph::{AXES, Values, conjugate, is_real, print, print_operator};
use pseudosym_num::Real;
use pseudosym_pde::{Expr, Field, Grid, Operator, Semilinear};

use crate::error::{Error, ErrorKind};
use crate::formula::Formula;
use crate::sample::{Points, tabulate};
use crate::scope::Scope;
use crate::split::split;

/// The time derivative of each field, split into a linear part and a reaction.
///
/// Derivatives with constant coefficients, and the field's own constant growth term, are the
/// linear part. All that is pointwise is the reaction. A reaction that is exactly `a*u + b*u^2`
/// keeps its growth term, since its flow is known in closed form.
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
    linear: Operator<R>,
    reaction: Expr<R>,
}

impl<R: Real> Equations<R> {
    /// Splits the equations, each given as the name of a field and its time derivative. Nothing of
    /// the grid's size is allocated.
    ///
    /// # Errors
    /// A name that is unknown or taken, or a term that cannot be split or continued to complex
    /// time. [`Error::field`] says in which equation.
    pub fn new<'a>(
        scope: &Scope<R>,
        grid: Grid<R>,
        equations: impl IntoIterator<Item = (&'a str, &'a Formula)>,
    ) -> Result<Self, Error> {
        let (names, formulas): (Vec<_>, Vec<_>) = equations.into_iter().unzip();
        let boundaries: Vec<_> = grid.axes().iter().map(|axis| axis.boundary()).collect();
        let resolver = scope.resolver(boundaries.len(), &names);
        let equation = |own: usize| {
            let name = names[own];
            scope.check_name(name)?;
            if names[..own].contains(&name) || AXES[..boundaries.len()].contains(&name) {
                let message = format!("`{name}` is already the name of a field or an axis");
                return Err(Error::new(
                    ErrorKind::Name,
                    &(0..0),
                    message,
                    "choose another name",
                ));
            }
            let (linear, reaction) =
                split(&resolver.resolve(formulas[own])?, own, &names, &boundaries)?;
            Ok(Equation {
                name: name.to_owned(),
                linear,
                reaction,
            })
        };
        let fields = (0..names.len())
            .map(|own| equation(own).map_err(|error: Error| error.in_field(names[own])));
        Ok(Self {
            fields: fields.collect::<Result<_, _>>()?,
            grid,
        })
    }

    fn equation(&self, field: &str) -> Option<&Equation<R>> {
        self.fields.iter().find(|equation| equation.name == field)
    }

    /// The linear part of a field's equation as a formula, with constants to 15 digits.
    pub fn linear_part(&self, field: &str) -> Option<String> {
        Some(print_operator(
            &self.equation(field)?.linear,
            field,
            self.grid.axes().len(),
        ))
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

    /// The system that starts from `initial`: field after field, each in C order.
    ///
    /// A field is real if its initial data and coefficients are, and no complex field enters its
    /// equation except through `abs2`, `re` or `im`. Each part of a reaction that varies in space
    /// alone is sampled once, into a table.
    ///
    /// # Errors
    /// If `initial` has the wrong length, or a reaction is singular there.
    pub fn system<'a>(
        &self,
        initial: impl AsArray<'a, Complex<R>>,
    ) -> Result<Semilinear<R>, Error> {
        let initial = initial.into();
        let initial = initial
            .as_slice()
            .map_or_else(|| Cow::Owned(initial.to_vec()), Cow::Borrowed);
        let expected = self.grid.points().saturating_mul(self.fields.len());
        if initial.len() != expected {
            return Err(Error::new(
                ErrorKind::System,
                &(0..0),
                format!(
                    "the initial data has {} values, not {expected}",
                    initial.len()
                ),
                "give a value for each field at each point",
            ));
        }
        let points = Points::of(&self.grid);
        let fields: Vec<_> = initial.chunks(self.grid.points()).collect();
        let tabulated = |field: &Equation<R>| {
            let reaction = tabulate(&field.reaction, |expr| points.sample(expr));
            let regular = reaction.and_then(|reaction| {
                points
                    .require_regular(&reaction, &fields)
                    .map(|()| reaction)
            });
            regular.map_err(|error| error.in_field(&field.name))
        };
        let reactions = self
            .fields
            .iter()
            .map(tabulated)
            .collect::<Result<Vec<_>, _>>()?;

        let mut values = vec![Values::Real; fields.len()];
        let is_complex = |own: usize, values: &[Values]| {
            let linear = &self.fields[own].linear;
            *linear != conjugate(linear)
                || !is_real(&reactions[own], values)
                || fields[own].iter().any(|value| !value.im.is_zero())
        };
        while let Some(next) =
            (0..fields.len()).find(|&own| values[own] == Values::Real && is_complex(own, &values))
        {
            values[next] = Values::Complex;
        }
        let parts = self.fields.iter().zip(reactions).zip(values);
        let fields = parts.map(|((equation, reaction), values)| match values {
            Values::Real => Field::real(&equation.linear, reaction),
            Values::Complex => Field::complex(&equation.linear, reaction),
        });
        Semilinear::new(self.grid.clone(), fields).map_err(|error| {
            Error::new(
                ErrorKind::System,
                &(0..0),
                error.to_string(),
                "change the equations",
            )
        })
    }
}
