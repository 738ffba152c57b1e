//! Gives the symbols of a graph their values, and makes the rewritings that depend on those.

mod conditions;
mod rates;
mod reductions;

use std::collections::BTreeMap;
use std::sync::Arc;

pub use conditions::{Conditions, Walls};
use pseudosym_expr::Expr;
use pseudosym_expr::graph::{
    Kind, MAX_DEPTH, Monomial, Multiplier, Node, Operation, Reach, Span, Table, as_integer,
    differentiate, expand, print, sum_of, try_fold, without_overflow,
};
use pseudosym_num::{Complex, Real};
pub use reductions::{Reducer, Reduction, first_reduction};

use crate::error::{Error, ErrorKind, needs_reals, require_no_wavenumber};
use crate::names::{Definition, Names};
use crate::resolve::Symbols;

/// Bounds the recursion through definitions.
const MAX_CHAIN: usize = 100;

/// What a formula's value depends on beside the scope: the region, and the points in it.
pub trait Domain<R> {
    /// The lower and the upper end of each axis.
    fn ranges(&self) -> Vec<[R; 2]>;

    /// Whether a field takes conditions at the ends of this axis.
    fn takes_conditions(&self, axis: usize) -> bool;

    /// The array of this `name` as a table, unless it does not fit the points.
    fn array(&self, name: &str, values: Arc<[Complex<R>]>) -> Result<Table<R>, Error>;

    /// The multiplier that has this `symbol`, unless it does not suit the modes.
    fn multiplier(&self, symbol: &Expr<R>) -> Result<Multiplier<R>, Error>;

    /// The random field that has this `seed` and this `spectrum`, a formula in the wavenumbers.
    fn random(&self, seed: u64, spectrum: &Expr<R>) -> Result<Table<R>, Error>;

    /// The value at each point, at t = 0, of an expression without fields.
    fn values(&self, expr: &Expr<R>) -> Result<Vec<Complex<R>>, Error>;
}

/// Binds the graphs of one [`Resolver`](crate::Resolver) to the values in a scope, and to a domain.
pub struct Binder<'a, R> {
    names: &'a Names<R>,
    symbols: &'a Symbols<R>,
    /// The region and its points. `None` for a constant.
    domain: Option<&'a dyn Domain<R>>,
    ranges: Vec<[R; 2]>,
    /// The definitions met so far, with `None` for those that are still being bound.
    bound: BTreeMap<String, Option<Expr<R>>>,
    /// How many definitions are still being bound.
    open: usize,
    reductions: Vec<Reduction<R>>,
    /// What `dt` makes of each field.
    rates: Vec<Expr<R>>,
    has_differentiated: bool,
}

impl<R> std::fmt::Debug for Binder<'_, R> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Binder").finish_non_exhaustive()
    }
}

fn seed<R: Real>(given: &Expr<R>, call: &Span, example: &str) -> Result<u64, Error> {
    given
        .value()
        .and_then(|seed| u64::try_from(as_integer(seed)?).ok())
        .ok_or_else(|| {
            let message = "the seed must be a whole number from 0 to 2147483647";
            Error::new(
                ErrorKind::Value,
                call,
                message,
                format!("write, say, `{example}`"),
            )
        })
}

impl<'a, R: Real> Binder<'a, R> {
    pub(crate) fn new(
        names: &'a Names<R>,
        symbols: &'a Symbols<R>,
        domain: Option<&'a dyn Domain<R>>,
    ) -> Self {
        let ranges = domain.map_or(Vec::new(), Domain::ranges);
        Self {
            names,
            symbols,
            domain,
            ranges,
            bound: BTreeMap::new(),
            open: 0,
            reductions: Vec::new(),
            rates: Vec::new(),
            has_differentiated: false,
        }
    }

    /// The graph with numbers for its symbols, and with each operation on constants carried out.
    ///
    /// # Errors
    /// A cycle of definitions, or a value that does not suit its place.
    pub fn bind(&mut self, graph: &Expr<R>) -> Result<Expr<R>, Error> {
        let expr = self.graph(graph)?;
        require_no_wavenumber(&expr)?;
        Ok(expr)
    }

    fn domain(&self) -> &'a dyn Domain<R> {
        self.domain
            .expect("a constant has been refused whatever needs a domain")
    }

    fn graph(&mut self, root: &Expr<R>) -> Result<Expr<R>, Error> {
        try_fold(root, |expr, operands| {
            let (span, start) = (&expr.span, self.names.start);
            let bound = match &expr.kind {
                Kind::Symbol(name) if &**name == "dt" && !operands.is_empty() => {
                    self.in_time(&operands[0], expr)?
                }
                Kind::Symbol(name) if &**name == "random" && !operands.is_empty() => {
                    let seed = seed(&operands[0], span, "random(1, exp(-k^2))")?;
                    Node::leaf(Kind::Table(self.domain().random(seed, &operands[1])?))
                }
                Kind::Symbol(name) if !operands.is_empty() => self.reduce(name, &operands, expr)?,
                Kind::Symbol(name) => match self.names.parameters.get(&**name) {
                    Some(&value) => value.into(),
                    None => return self.named(name, span),
                },
                Kind::Time if !start.is_zero() => {
                    (Expr::time() + start).edited(|node| node.name = Some("t".into()))
                }
                &Kind::Apply(operation) => self.apply(operation, operands, span)?,
                _ => return Ok(expr.clone()),
            };
            if bound.kind == Kind::TooDeep {
                let message = format!(
                    "with its definitions, this nests deeper than the limit of {MAX_DEPTH}"
                );
                return Err(Error::new(
                    ErrorKind::Limit,
                    span,
                    message,
                    "nest fewer operations",
                ));
            }
            Ok(bound.edited(|node| {
                (node.span, node.definition) = (span.clone(), expr.definition.clone())
            }))
        })
    }

    /// The definition of this name, which the resolver must have met.
    ///
    /// # Errors
    /// As [`Binder::bind`].
    pub fn definition(&mut self, name: &str) -> Result<Expr<R>, Error> {
        self.named(name, &(0..0))
    }

    /// The definition of this name, which is used at `span`.
    fn named(&mut self, name: &str, span: &Span) -> Result<Expr<R>, Error> {
        match self.bound.get(name) {
            Some(Some(known)) => return Ok(known.clone()),
            Some(None) => {
                let message = format!("`{name}` is defined in terms of itself");
                return Err(Error::new(
                    ErrorKind::Name,
                    span,
                    message,
                    "break the cycle of definitions",
                ));
            }
            None if self.open >= MAX_CHAIN => {
                let message = format!("definitions use one another more than {MAX_CHAIN} deep");
                return Err(Error::new(
                    ErrorKind::Limit,
                    span,
                    message,
                    "merge some of them",
                ));
            }
            None => self.bound.insert(name.into(), None),
        };
        self.open += 1;
        let expr = match &self.names.definitions[name] {
            Definition::Formula(_) => self.graph(&self.symbols.definitions[name]),
            Definition::Signal(expr) => Ok(expr.clone()),
            Definition::Array(values) => (self.domain().array(name, values.clone()))
                .map(|table| Node::leaf(Kind::Table(table))),
        };
        let expr = expr.and_then(|expr| self.with_walls(name, expr));
        self.open -= 1;
        let expr = expr
            .map_err(|error| error.in_definition(Some(name)))?
            .edited(|node| {
                node.definition.get_or_insert(name.into());
                node.name = Some(name.into());
            });
        self.bound.insert(name.into(), Some(expr.clone()));
        Ok(expr)
    }

    fn apply(
        &self,
        operation: Operation,
        operands: Vec<Expr<R>>,
        span: &Span,
    ) -> Result<Expr<R>, Error> {
        let make = |kind, operands| Node::make(kind, operands, span.clone());
        if operation.is_nonlocal() || operation == Operation::Noise {
            require_no_wavenumber(&operands[operands.len() - 1])?;
            return match operation {
                Operation::Multiplier => Ok(make(
                    Kind::Multiplier(self.domain().multiplier(&operands[0])?),
                    operands[1..].to_vec(),
                )),
                Operation::Noise => Ok(make(
                    Kind::Noise(seed(&operands[0], span, "noise(1)")?),
                    Vec::new(),
                )),
                _ if operation.is_derivative() => {
                    Ok(self.derivative(operation, &operands[0], span))
                }
                _ => Ok(make(Kind::Apply(operation), operands)),
            };
        }
        if let (Operation::Special(special), [_, order]) = (operation, &operands[..])
            && !order
                .value()
                .is_some_and(|order| order.im.is_zero() && special.takes(order.re.as_f64()))
        {
            let remedy = "give a real constant from -1000 to 1000, or for `polygamma` a whole number from 0 to 64";
            return Err(Error::at(
                ErrorKind::Value,
                order,
                format!("`{}` cannot have this order", operation.name()),
                remedy,
            ));
        }
        // Unlike `abs(a)^(2*n)`, `abs2(a)^n` can be continued to complex time.
        if let (Operation::Pow, [base, exponent]) = (operation, &operands[..])
            && let Some((Operation::Abs, inner)) = base.parts()
            && let Some(power) = exponent
                .value()
                .and_then(as_integer)
                .filter(|power| power % 2 == 0)
        {
            let square = make(Kind::Apply(Operation::Abs2), inner.to_vec());
            return Ok(match power / 2 {
                1 => square,
                half => make(
                    Kind::Apply(operation),
                    vec![square, R::from_int(half.into()).into()],
                ),
            });
        }
        if let (Operation::Where, [test, first, second]) = (operation, &operands[..])
            && let Some(test) = test
                .value()
                .filter(|test| test.im.is_zero() && !test.re.is_nan())
        {
            return Ok(if test.re.is_zero() { second } else { first }.clone());
        }
        if let Some(expr) = without_overflow(operation, &operands) {
            return Ok(expr);
        }
        let expr = make(Kind::Apply(operation), operands);
        let is_unfolded =
            !expr.operands.is_empty() && expr.operands.iter().all(|a| a.value().is_some());
        if is_unfolded {
            return Err(needs_reals(&expr));
        }
        Ok(expr)
    }

    /// The terms that are given formulas are differentiated exactly, since they need not be
    /// periodic. The grid does the rest.
    fn derivative(&self, operation: Operation, operand: &Expr<R>, span: &Span) -> Expr<R> {
        let on_grid = |operand: &Expr<R>| {
            Node::make(Kind::Apply(operation), vec![operand.clone()], span.clone())
        };
        let exact = |given: &Expr<R>| {
            let twice = |axis| differentiate(&differentiate(given, axis)?, axis);
            let derivative = match operation.axis() {
                Some(axis) => differentiate(given, axis)?,
                None => (1..self.ranges.len())
                    .try_fold(twice(0)?, |sum, axis| Some(sum + twice(axis)?))?,
            };
            let fields = Vec::from_iter(self.symbols.fields.iter().map(String::as_str));
            let name = print(&on_grid(given), &fields).into();
            Some(derivative.edited(|node| (node.name, node.span) = (Some(name), span.clone())))
        };
        if !operand.uses.field
            && let Some(derivative) = exact(operand)
        {
            return derivative;
        }
        let (mut given, mut rest) = (Vec::new(), Vec::new());
        for addend in expand(operand, Reach::Sums) {
            match addend
                .factors
                .first()
                .filter(|factor| !factor.uses.field)
                .and_then(exact)
            {
                Some(derivative) => given.push(Monomial {
                    factors: vec![derivative],
                    ..addend
                }),
                None => rest.push(addend),
            }
        }
        if given.is_empty() {
            on_grid(operand)
        } else {
            on_grid(&sum_of(&rest, 0)) + sum_of(&given, 0)
        }
    }
}
