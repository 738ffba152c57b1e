//! Named constants, and the values of formulas that do not evolve.

use ndarray::Array1;
use pseudosym_expr::Expr;
use pseudosym_num::Complex;
use pseudosym_num::Real;

use crate::bind::{Binder, Domain};
use crate::error::require_finite_constants;
use crate::error::{Error, ErrorKind};
use crate::names::{Definition, Names};
use crate::resolve::{Resolver, Symbols};
use crate::text::condition::Condition;
use crate::text::formula::Formula;
use crate::text::lexer::{canonical_name, is_name};

/// Holds the integral of a weight, times the sum of the squared moduli of some fields, at a value.
///
/// **Unstable.**
#[derive(Clone, Debug)]
pub struct Norm<R> {
    /// The indices of the fields.
    pub fields: Vec<usize>,
    /// The value at which the integral is held.
    pub value: R,
    /// The weight, as a formula in the coordinates. `None` for the weight 1.
    pub weight: Option<Formula>,
}

/// The parameters and definitions that formulas may use, beside `pi`, `i` and `e`.
///
/// ```
/// use pseudosym_language::Scope;
///
/// let mut scope = Scope::<f64>::new();
/// scope.define("a", 3.0)?;
/// assert_eq!(scope.constant(&"-a^2 + 2^-1".parse()?)?, (-8.5).into());
/// # Ok::<(), pseudosym_language::Error>(())
/// ```
#[derive(Clone, Debug, Default)]
pub struct Scope<R> {
    names: Names<R>,
    norms: Vec<Norm<R>>,
    is_ordinary: bool,
}

impl<R: Real> Scope<R> {
    /// A scope without parameters.
    pub fn new() -> Self {
        Self::default()
    }

    /// A scope without parameters for an ODE, in which `x` is a free name.
    ///
    /// **Unstable.**
    pub fn ordinary() -> Self {
        Self {
            is_ordinary: true,
            ..Self::default()
        }
    }

    fn claim(&mut self, name: &str) -> Result<(), Error> {
        self.check_name(name)?;
        self.names
            .spellings
            .insert(canonical_name(name), name.into());
        Ok(())
    }

    /// Frees the name of a parameter.
    ///
    /// **Unstable.**
    pub fn forget(&mut self, name: &str) {
        self.names.spellings.remove(&canonical_name(name));
        self.names.parameters.remove(name);
    }

    /// Adds a parameter. It hides `e`, an axis or a wavenumber of the same name.
    ///
    /// # Errors
    /// As [`Self::check_name`].
    pub fn define(&mut self, name: &str, value: impl Into<Complex<R>>) -> Result<(), Error> {
        self.claim(name)?;
        self.names.parameters.insert(name.to_owned(), value.into());
        Ok(())
    }

    /// Names a formula, which may use the fields and other definitions. It is checked when it is
    /// used, and when equations are made.
    ///
    /// # Errors
    /// As [`Self::check_name`].
    pub fn define_formula(&mut self, name: &str, formula: Formula) -> Result<(), Error> {
        self.claim(name)?;
        self.names
            .definitions
            .insert(name.to_owned(), Definition::Formula(formula));
        Ok(())
    }

    /// Names an array, with a value for each point of the grid in C order.
    ///
    /// # Errors
    /// As [`Self::check_name`].
    pub fn define_array(
        &mut self,
        name: &str,
        values: impl IntoIterator<Item: Into<Complex<R>>>,
    ) -> Result<(), Error> {
        self.claim(name)?;
        self.names.definitions.insert(
            name.to_owned(),
            Definition::Array(values.into_iter().map(Into::into).collect()),
        );
        Ok(())
    }

    /// Names a function of the time since the start.
    ///
    /// **Unstable.**
    ///
    /// # Errors
    /// As [`Self::check_name`].
    pub fn define_signal(&mut self, name: &str, signal: Expr<R>) -> Result<(), Error> {
        self.claim(name)?;
        self.names
            .definitions
            .insert(name.to_owned(), Definition::Signal(signal));
        Ok(())
    }

    /// Sets the conditions of a field, or of a definition that is an `inv_lap`, at the lower and the
    /// upper end of an axis with walls. Each end has an `Option` or a list. They are checked when they are used.
    pub fn define_walls(
        &mut self,
        owner: &str,
        axis: usize,
        ends: [impl IntoIterator<Item = Condition>; 2],
    ) {
        self.names
            .conditions
            .insert((owner.to_owned(), axis), ends.map(Vec::from_iter));
    }

    /// Makes the equations see some fields as scaled to a `norm`. The fields of their systems then keep their own size,
    /// and the caller must scale them to read them.
    ///
    /// **Unstable.**
    pub fn define_norm(&mut self, norm: Norm<R>) {
        self.norms.push(norm);
    }

    /// Makes `t` stand for `start` plus the time of the systems, which so begins at zero. Short
    /// steps then keep their digits, however late the start.
    ///
    /// **Unstable.**
    pub fn start_at(&mut self, start: R) {
        self.names.start = start;
    }

    /// Checks that a new parameter or field could be called `name`.
    ///
    /// # Errors
    /// If it is not a name, or is `x`, `t`, `i`, `pi`, a parameter or a definition.
    pub fn check_name(&self, name: &str) -> Result<(), Error> {
        let known = self.names.spelling(name);
        let (fault, remedy) = match name {
            "x" if !self.is_ordinary => ("is already the name of an axis", "choose another name"),
            "t" => ("is already the time", "choose another name"),
            "i" => ("is already the imaginary unit", "choose another name"),
            "pi" | "π" => (
                "is already known, in full precision",
                "remove this definition",
            ),
            _ if known.is_some_and(|known| self.names.parameters.contains_key(known)) => {
                ("is already a parameter", "choose another name")
            }
            _ if known.is_some() => ("is already a definition", "choose another name"),
            _ if is_name(name) => return Ok(()),
            _ => (
                "is not a name",
                "use letters, digits and `_`, and start with a letter",
            ),
        };
        Err(Error::new(
            ErrorKind::Name,
            &(0..0),
            format!("`{name}` {fault}"),
            remedy,
        ))
    }

    /// The names and values of the parameters, in alphabetical order.
    pub fn parameters(&self) -> impl Iterator<Item = (&str, Complex<R>)> {
        self.names
            .parameters
            .iter()
            .map(|(name, value)| (name.as_str(), *value))
    }

    /// The names of the definitions, in alphabetical order.
    ///
    /// **Unstable.**
    pub fn definitions(&self) -> impl Iterator<Item = &str> {
        self.names.definitions.keys().map(String::as_str)
    }

    pub(crate) fn norms(&self) -> &[Norm<R>] {
        &self.norms
    }

    /// A resolver for formulas in these `fields`, and in the coordinates along this many `axes`.
    ///
    /// **Unstable.**
    pub fn resolver(&self, axes: usize, fields: &[&str]) -> Resolver<'_, R> {
        Resolver::new(&self.names, Some(axes), fields)
    }

    /// A binder for the graphs of a resolver, from a scope that has the same names.
    ///
    /// **Unstable.**
    pub fn binder<'a>(
        &'a self,
        symbols: &'a Symbols<R>,
        domain: &'a dyn Domain<R>,
    ) -> Binder<'a, R> {
        Binder::new(&self.names, symbols, Some(domain))
    }

    /// Resolves and binds a formula without fields. With no `domain` it must be a constant.
    ///
    /// **Unstable.**
    pub fn expression(
        &self,
        formula: &Formula,
        domain: Option<&dyn Domain<R>>,
    ) -> Result<Expr<R>, Error> {
        let mut resolver =
            Resolver::new(&self.names, domain.map(|domain| domain.ranges().len()), &[]);
        let graph = resolver.resolve(formula)?;
        Binder::new(&self.names, &resolver.finish(), domain).bind(&graph)
    }

    /// The value of a formula of the parameters alone.
    ///
    /// # Errors
    /// If it uses another name, or its value is not finite.
    pub fn constant(&self, formula: &Formula) -> Result<Complex<R>, Error> {
        let expr = self.expression(formula, None)?;
        require_finite_constants(&expr)?;
        // With no axes, time or fields to name, the whole formula has been folded.
        Ok(expr.value().unwrap_or_default())
    }

    /// The values at the start of a formula of the parameters and coordinates, at each point of the
    /// grid in C order. A real formula gives imaginary parts that are exactly zero.
    ///
    /// # Errors
    /// If it uses another name, or is not finite at some point, or if the values do not
    /// fit in memory.
    pub fn sample(
        &self,
        formula: &Formula,
        grid: &impl Domain<R>,
    ) -> Result<Array1<Complex<R>>, Error> {
        Ok(grid.values(&self.expression(formula, Some(grid))?)?.into())
    }
}
