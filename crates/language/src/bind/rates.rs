//! From the law of each field to its rate.
//!
//! 1. While the laws are bound, a field beyond the real ones stands for each rate that is not yet known.
//! 2. Each equation in turn is solved for its own, which then leaves the later equations.
//! 3. From the last to the first, the rates that are now known enter the earlier ones.

use std::collections::{BTreeMap, BTreeSet};

use pseudosym_expr::Expr;
use pseudosym_expr::graph::Operation::*;
use pseudosym_expr::graph::{
    Kind, MAX_DEPTH, Node, Tape, complex_part, fields_in, fold, gradient, tangents,
};
use pseudosym_num::{Complex, Real};

use super::Binder;
use crate::error::{Error, ErrorKind, require_finite_constants};
use crate::law::{HAMILTONIAN, Law};

/// An expression as `factor`·X + `rest`. A derivative of X makes the factor a function of the wavenumbers.
#[derive(Clone)]
struct Linear<R> {
    factor: Expr<R>,
    rest: Expr<R>,
}

/// `root` with a rate for each of some fields. What has none of them stays shared.
fn substituted<R: Real>(root: &Expr<R>, rate: impl Fn(usize) -> Option<Expr<R>>) -> Expr<R> {
    fold(root, |expr, operands: &[&Expr<R>]| match expr.kind {
        Kind::Field(field) if let Some(rate) = rate(field) => rate,
        _ if operands
            .iter()
            .zip(&expr.operands)
            .all(|(a, b)| a.address() == b.address()) =>
        {
            expr.clone()
        }
        _ => expr.with_operands(operands.iter().copied().cloned().collect()),
    })
}

/// `expr` with these operands, less the terms that are 0 and the factors that are 1.
fn simplified<R: Real>(expr: &Expr<R>, operands: Vec<Expr<R>>) -> Expr<R> {
    let is = |index: usize, value: i64| {
        operands.get(index).and_then(|operand| operand.value()) == Some(R::from_int(value).into())
    };
    match expr.kind {
        Kind::Apply(Add | Sub) if is(1, 0) => operands[0].clone(),
        Kind::Apply(Mul) if is(1, 1) => operands[0].clone(),
        Kind::Apply(Add) if is(0, 0) => operands[1].clone(),
        Kind::Apply(Mul) if is(0, 1) || is(1, 0) => operands[1].clone(),
        Kind::Apply(Sub) if is(0, 0) => Node::apply(Neg, [operands[1].clone()]),
        Kind::Apply(Where) => expr.with_operands(operands),
        _ if is(0, 0) => operands[0].clone(),
        _ => expr.with_operands(operands),
    }
}

impl<R: Real> Binder<'_, R> {
    /// Lets `dt` take the time derivative of fields that have these `rates`.
    #[must_use]
    pub fn with_rates(self, rates: impl IntoIterator<Item = Expr<R>>) -> Self {
        Self {
            rates: rates.into_iter().collect(),
            ..self
        }
    }

    /// The time derivative of the `operand` of a `call`.
    pub(super) fn in_time(&mut self, operand: &Expr<R>, call: &Expr<R>) -> Result<Expr<R>, Error> {
        let tape = Tape::new(operand);
        let is_unknown =
            |expr: &Expr<R>| matches!(expr.kind, Kind::Field(field) if field >= self.rates.len());
        let jumps = |expr: &Expr<R>| {
            let is_continuous = |operation| matches!(operation, Abs | Min | Max | Hypot);
            expr.parts().is_some_and(|(operation, operands)| {
                let deciding = if operation == Where {
                    &operands[..1]
                } else {
                    operands
                };
                !operation.is_analytic()
                    && !is_continuous(operation)
                    && deciding.iter().any(|a| a.uses.evolves())
            })
        };
        if tape.find(is_unknown).is_some() {
            let remedy =
                "raise the order of that field's own equation, or write the derivative out";
            return Err(Error::at(
                ErrorKind::Value,
                call,
                "this is a higher time derivative than the equations give",
                remedy,
            ));
        } else if let Some(jump) = tape.find(jumps) {
            let remedy = "write the derivative out, or let an event change the state at the jump";
            return Err(Error::at(
                ErrorKind::Value,
                jump,
                "this can jump, and then has no time derivative",
                remedy,
            ));
        }
        self.has_differentiated = true;
        let slope = |kind: &Kind<R>| {
            Some(if let &Kind::Field(field) = kind {
                self.rates[field].clone()
            } else {
                R::one().into()
            })
        };
        Ok(tangents([operand], slope).remove(0))
    }

    /// The rate of each field, from its law and the graphs of that law's [formulas](Law::formulas).
    ///
    /// # Errors
    /// As [`Binder::bind`], or an equation that cannot be solved for its time derivative.
    pub fn rates(&mut self, laws: &[(&Law, Vec<Expr<R>>)]) -> Result<Vec<Expr<R>>, Error> {
        // Step 1.
        let (symbols, first) = (self.symbols, laws.len() + 1);
        let in_field = |own: usize| move |error: Error| error.in_field(&symbols.fields[own]);
        let stand_in = |(own, law): (usize, &(&Law, _))| {
            Expr::field(own + if let Law::Raised = law.0 { 1 } else { first })
        };
        self.rates = laws.iter().enumerate().map(stand_in).collect();
        let is_canonical = laws.iter().any(|law| matches!(law.0, Law::Position(_)));
        let slopes = if is_canonical {
            gradient(&self.hamiltonian()?)
        } else {
            BTreeMap::new()
        };
        let slope = |field| slopes.get(field).cloned().unwrap_or(R::zero().into());
        let mut rates = Vec::new();
        for (own, (law, graphs)) in laws.iter().enumerate() {
            let sides = graphs
                .iter()
                .map(|graph| self.bind(graph))
                .collect::<Result<Vec<_>, _>>();
            let mut sides = sides.map_err(in_field(own))?;
            rates.push(match law {
                Law::Rate(_) => sides.remove(0),
                Law::Equation(_) => Node::make(
                    Kind::Apply(Sub),
                    sides,
                    graphs[0].span.start..graphs[1].span.end,
                ),
                Law::Raised => self.rates[own].clone(),
                Law::Position(momentum) => slope(momentum),
                Law::Momentum(position) => Node::apply(Neg, [slope(position)]),
            });
        }
        if !self.has_differentiated {
            return Ok(rates);
        }

        // Step 2.
        let unknowns = |rate: &Expr<R>| {
            BTreeSet::from_iter(fields_in(rate).range(first..).map(|field| field - first))
        };
        for own in 0..laws.len() {
            while let Some(other) = unknowns(&rates[own])
                .first()
                .copied()
                .filter(|&other| other < own)
            {
                rates[own] = substituted(&rates[own], |field| {
                    (field == first + other).then(|| rates[other].clone())
                });
            }
            let equation = match laws[own].0 {
                Law::Equation(_) => rates[own].clone(),
                _ if unknowns(&rates[own]).contains(&own) => &rates[own] - &self.rates[own],
                _ => continue,
            };
            rates[own] = self.solved(&equation, first + own).map_err(in_field(own))?;
        }

        // Step 3.
        for own in (0..laws.len()).rev() {
            rates[own] = substituted(&rates[own], |field| {
                Some(rates[field.checked_sub(first)?].clone())
            });
            if let Some(deep) = Tape::new(&rates[own]).find(|expr| expr.kind == Kind::TooDeep) {
                let message = format!(
                    "solving for the time derivatives nests deeper than the limit of {MAX_DEPTH}"
                );
                return Err(in_field(own)(Error::at(
                    ErrorKind::Limit,
                    deep,
                    message,
                    "couple fewer of them",
                )));
            }
        }
        Ok(rates)
    }

    fn hamiltonian(&mut self) -> Result<Expr<R>, Error> {
        let energy = self.definition(HAMILTONIAN)?;
        require_finite_constants(&energy)?;
        let stand_in =
            |expr: &Expr<R>| matches!(expr.kind, Kind::Field(field) if field >= self.rates.len());
        let (part, message, remedy) = match (
            complex_part(&energy, &[]),
            Tape::new(&energy).find(stand_in),
        ) {
            (Some(part), _) => (
                part,
                "this is complex, but a Hamiltonian is real",
                "write it in real positions and momenta",
            ),
            (_, Some(_)) => (
                energy,
                "a Hamiltonian holds no time derivative",
                "write it in the positions and their momenta",
            ),
            _ => return Ok(energy),
        };
        Err(Error::at(ErrorKind::Value, &part, message, remedy).in_definition(Some(HAMILTONIAN)))
    }

    /// The value of the field `unknown` for which an `equation` is zero.
    fn solved(&self, equation: &Expr<R>, unknown: usize) -> Result<Expr<R>, Error> {
        let zero = Some(Complex::default());
        let linear = self
            .linear(equation, unknown)?
            .filter(|linear| linear.factor.value() != zero);
        let Linear { factor, rest } = linear.ok_or_else(|| {
            let remedy = "give each field the equation that holds its own highest derivative";
            Error::at(
                ErrorKind::Value,
                equation,
                "the highest time derivative drops out of this equation",
                remedy,
            )
        })?;
        if !factor.uses.wavenumber {
            let rate = match rest.parts() {
                Some((Neg, [opposite])) if rest.name.is_none() => opposite.clone(),
                _ => -rest,
            };
            return Ok(match factor.value() == Some(R::one().into()) {
                true => rate,
                false => Node::make(Kind::Apply(Div), vec![rate, factor], equation.span.clone()),
            });
        }
        let inverse = self.domain().multiplier(&(Expr::from(-R::one()) / factor)).map_err(|error| {
            let message = format!("the operator on the highest time derivative cannot be inverted: {}", error.message());
            let remedy = "it needs constant coefficients and an axis without walls, as in `dt(u) - lap(dt(u))`";
            Error::at(ErrorKind::Unsplittable, equation, message, remedy)
        })?;
        Ok(Node::make(
            Kind::Multiplier(inverse),
            vec![rest],
            equation.span.clone(),
        ))
    }

    /// `root` as a linear function of the field `unknown`. `None` if that does not occur.
    fn linear(&self, root: &Expr<R>, unknown: usize) -> Result<Option<Linear<R>>, Error> {
        let zero = Expr::from(R::zero());
        let wavenumber = |axis| Node::leaf(Kind::Wavenumber(axis)) * Complex::i();
        fold(
            root,
            |expr, operands: &[&Result<Option<Linear<R>>, Error>]| {
                let operands = operands
                    .iter()
                    .copied()
                    .cloned()
                    .collect::<Result<Vec<_>, _>>()?;
                if expr.kind == Kind::Field(unknown) {
                    return Ok(Some(Linear {
                        factor: R::one().into(),
                        rest: zero.clone(),
                    }));
                } else if operands.iter().all(Option::is_none) {
                    return Ok(None);
                }
                // The operands with one part of each that holds the unknown, and the others as they are or as zero.
                let parts = |part: fn(&Linear<R>) -> &Expr<R>, keeps: &dyn Fn(usize) -> bool| {
                    let own = |(index, linear): (usize, &Option<Linear<R>>)| {
                        linear
                            .as_ref()
                            .map_or(
                                if keeps(index) {
                                    &expr.operands[index]
                                } else {
                                    &zero
                                },
                                part,
                            )
                            .clone()
                    };
                    Vec::from_iter(operands.iter().enumerate().map(own))
                };
                let inner = || parts(|linear| &linear.factor, &|_| false).remove(0);
                let factor = match (&expr.kind, &operands[..]) {
                    (Kind::Apply(Neg | Add | Sub), _) => {
                        simplified(expr, parts(|linear| &linear.factor, &|_| false))
                    }
                    (Kind::Apply(Mul | Div), [_, None]) | (Kind::Apply(Mul), [None, _]) => {
                        simplified(expr, parts(|linear| &linear.factor, &|_| true))
                    }
                    (Kind::Apply(Where), [None, ..]) => {
                        simplified(expr, parts(|linear| &linear.factor, &|index| index == 0))
                    }
                    (Kind::Apply(Lap), _) => {
                        let squares = (0..self.ranges.len()).map(|axis| wavenumber(axis).powi(2));
                        squares
                            .reduce(|sum, square| sum + square)
                            .unwrap_or(zero.clone())
                            * inner()
                    }
                    (Kind::Apply(operation), _) if let Some(axis) = operation.axis() => {
                        wavenumber(axis) * inner()
                    }
                    (Kind::Multiplier(multiplier), _) => &multiplier.symbol * inner(),
                    _ => {
                        let remedy = "solve the equation for that derivative, which may only be multiplied and added";
                        return Err(Error::at(
                            ErrorKind::Value,
                            expr,
                            "this is not linear in the highest time derivative",
                            remedy,
                        ));
                    }
                };
                let rest = simplified(expr, parts(|linear| &linear.rest, &|_| true));
                // Neither part is what a definition of this node would name.
                let [factor, rest] = [factor, rest].map(|part| {
                    if part.name == expr.name {
                        part.edited(|node| node.name = None)
                    } else {
                        part
                    }
                });
                Ok(Some(Linear { factor, rest }))
            },
        )
    }
}
