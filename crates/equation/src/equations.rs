//! The equations of all fields, split, and the system that they make.

use std::borrow::Cow;

use ndarray::AsArray;
use num_complex::Complex;
use num_traits::Zero;

use pseudosym_num::{ComplexFloat, Real};
use pseudosym_pde::{Boundary, Expr, Field, Grid, Method, Operator, Semilinear};

use crate::error::{Error, ErrorKind};
use crate::formula::Formula;
use crate::linear::{self, Derivatives, Symbol};
use crate::reaction::{self, Complexity, Lowered};
use crate::resolve::Resolver;
use crate::sample::{Points, require_finite_constants};
use crate::scope::Scope;
use crate::term::Term;
use crate::{growth, print};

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
    symbol: Symbol<R>,
    reaction: Option<Term<R>>,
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
        let split = |(own, formula): (usize, &Formula)| {
            let name = names[own];
            let equation = Equation::new(scope, &boundaries, &names, own, formula);
            equation.map_err(|error| error.in_field(name))
        };
        let fields = formulas
            .into_iter()
            .enumerate()
            .map(split)
            .collect::<Result<_, _>>()?;
        Ok(Self { grid, fields })
    }

    /// The linear part of a field's equation as a formula, with constants to 15 digits.
    pub fn linear_part(&self, field: &str) -> Option<String> {
        let own = self.position(field)?;
        Some(
            self.text(
                linear::to_term(&self.fields[own].symbol, own, self.grid.axes().len()).as_ref(),
            ),
        )
    }

    /// The reaction of a field's equation as a formula, with constants to 15 digits.
    pub fn reaction(&self, field: &str) -> Option<String> {
        Some(self.text(self.fields[self.position(field)?].reaction.as_ref()))
    }

    fn position(&self, field: &str) -> Option<usize> {
        self.fields
            .iter()
            .position(|equation| equation.name == field)
    }

    fn text(&self, term: Option<&Term<R>>) -> String {
        let names: Vec<_> = self
            .fields
            .iter()
            .map(|field| field.name.as_str())
            .collect();
        term.map_or_else(|| "0".into(), |term| print::term(term, &names))
    }

    /// The bytes that a run with `method` needs at least, found without sampling the grid. Complex
    /// initial data can raise it; [`Semilinear::memory`] then has the figure.
    ///
    /// `None` if the equations make no system, or the method cannot run it.
    #[doc(hidden)]
    pub fn least_memory(&self, method: &Method, threads: usize) -> Option<u64> {
        let stand_in = |_: &Term<R>| Ok((Expr::time(), Complexity::default()));
        let system = self
            .assemble(vec![false; self.fields.len()], &stand_in)
            .ok()?;
        let reactions = self.fields.iter().flat_map(|field| &field.reaction);
        let tables: usize = reactions.map(reaction::tables).sum();
        let table_bytes =
            (self.grid.points() as u64).saturating_mul((tables * size_of::<R>()) as u64);
        Some(
            system
                .memory(method, threads)
                .ok()?
                .saturating_add(table_bytes),
        )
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
        let table = |term: &Term<R>| {
            let values = points.sample(term)?;
            let always = is_complex(&values);
            Ok((
                Expr::table(values),
                Complexity {
                    always,
                    fields: Vec::new(),
                },
            ))
        };
        let system = self.assemble(
            fields.iter().map(|field| is_complex(field)).collect(),
            &table,
        )?;
        for Equation { name, reaction, .. } in &self.fields {
            if let Some(term) = reaction
                .as_ref()
                .filter(|term| reaction::has_singularities(term))
            {
                points
                    .require_regular(term, &fields)
                    .map_err(|error| error.in_field(name))?;
            }
        }
        Ok(system)
    }

    fn assemble(
        &self,
        mut complex: Vec<bool>,
        table: &impl Fn(&Term<R>) -> Result<Lowered<R>, Error>,
    ) -> Result<Semilinear<R>, Error> {
        let lowered = self.fields.iter().map(|field| field.lower(table));
        let lowered = lowered.collect::<Result<Vec<_>, _>>()?;
        while let Some(next) = (0..complex.len()).find(|&field| {
            let Complexity { always, fields } = &lowered[field].1;
            !complex[field] && (*always || fields.iter().any(|&other| complex[other]))
        }) {
            complex[next] = true;
        }
        let parts = self.fields.iter().zip(lowered).zip(complex);
        let fields = parts.map(|((equation, (reaction, _)), is_complex)| {
            let make = if is_complex {
                Field::complex
            } else {
                Field::real
            };
            make(equation.operator(), reaction)
        });
        Semilinear::new(self.grid.clone(), fields).map_err(|error| {
            let (text, span) = (error.to_string(), 0..0);
            let (message, remedy) = text
                .split_once("; ")
                .unwrap_or((&text, "change the equations"));
            Error::new(ErrorKind::System, &span, message, remedy)
        })
    }
}

fn is_complex<R: Real>(values: &[Complex<R>]) -> bool {
    values.iter().any(|value| !value.im.is_zero())
}

impl<R: Real> Equation<R> {
    fn new(
        scope: &Scope<R>,
        boundaries: &[Boundary],
        fields: &[&str],
        own: usize,
        formula: &Formula,
    ) -> Result<Self, Error> {
        let (name, dimensions) = (fields[own], boundaries.len());
        scope.check_name(name)?;
        if fields[..own].contains(&name) || crate::term::AXES[..dimensions].contains(&name) {
            let message = format!("`{name}` is already the name of a field or an axis");
            return Err(Error::new(
                ErrorKind::Name,
                &(0..0),
                message,
                "choose another name",
            ));
        }
        let term = Resolver {
            scope,
            dimensions,
            fields,
        }
        .resolve(&formula.root)?;
        require_finite_constants(&term)?;

        let derivatives = Derivatives {
            own,
            fields,
            dimensions,
        };
        let (mut symbol, mut pointwise) = (Symbol::new(), Vec::new());
        for addend in linear::addends(&term) {
            if addend.1.uses.derivative {
                derivatives.add(&mut symbol, addend)?;
                linear::require_even(&symbol, boundaries, &addend.1.span)?;
            } else {
                reaction::check(addend.1)?;
                pointwise.push(addend);
            }
        }
        let (growth, reaction) = growth::separate(&pointwise, own);
        linear::accumulate(&mut symbol, [0; 3], growth);
        let is_finite = symbol.values().all(|value| value.is_finite())
            && reaction
                .iter()
                .all(|term| require_finite_constants(term).is_ok());
        if !is_finite {
            let (message, remedy) = (
                "a coefficient is not finite",
                "look for an overflow or a division by zero",
            );
            return Err(Error::new(ErrorKind::Value, &term.span, message, remedy));
        }
        reaction.iter().try_for_each(reaction::check)?;
        Ok(Self {
            name: name.to_owned(),
            symbol,
            reaction,
        })
    }

    fn operator(&self) -> Operator<R> {
        self.symbol
            .iter()
            .fold(Operator::zero(), |sum, (orders, &coefficient)| {
                let axes = (0..3).flat_map(|axis| std::iter::repeat_n(axis, orders[axis] as usize));
                let derivative = axes.fold(Operator::identity(), |of, axis| {
                    of * Operator::derivative(axis)
                });
                sum + derivative * coefficient
            })
    }

    /// The reaction, with what makes the whole equation complex.
    fn lower(
        &self,
        table: &impl Fn(&Term<R>) -> Result<Lowered<R>, Error>,
    ) -> Result<Lowered<R>, Error> {
        let (reaction, mut complexity) = match &self.reaction {
            Some(term) => {
                reaction::lower(term, table).map_err(|error| error.in_field(&self.name))?
            }
            None => (Expr::constant(Complex::zero()), Complexity::default()),
        };
        complexity.always |= self.symbol.values().any(|value| !value.im.is_zero());
        Ok((reaction, complexity))
    }
}
