//! Gives the words of a formula their meaning, as nodes of the graph.

use std::collections::BTreeMap;

use num_complex::Complex;
use pseudosym_expr::Expr;
use pseudosym_expr::graph::{AXES, Kind, Node, Operation, Span, as_integer};
use pseudosym_num::Real;
use pseudosym_pde::spelling::nearest;

use crate::error::{Error, ErrorKind};
use crate::formula::Formula;
use crate::parser::Word;
use crate::sample::needs_reals;

/// The names that one formula may use.
pub(crate) struct Resolver<'a, R> {
    pub(crate) parameters: &'a BTreeMap<String, Complex<R>>,
    /// Zero for a constant.
    pub(crate) dimensions: usize,
    /// Empty unless the formula is an equation.
    pub(crate) fields: &'a [&'a str],
}

impl<R: Real> Resolver<'_, R> {
    pub(crate) fn resolve(&self, formula: &Formula) -> Result<Expr<R>, Error> {
        let mut stack = Vec::new();
        for (word, span) in &formula.postfix {
            let leaf = |kind| Node::make(kind, Vec::new(), span.clone());
            let expr = match word {
                Word::Number(digits) => leaf(Kind::Constant(decimal(digits, span)?)),
                Word::Name(name) => leaf(
                    self.name(name)
                        .ok_or_else(|| self.unknown_name(name, span))?,
                ),
                Word::Apply(name, count) => {
                    let operation = Operation::named(name, *count)
                        .ok_or_else(|| self.unknown_function(name, span))?;
                    self.apply(operation, stack.split_off(stack.len() - count), span)?
                }
            };
            stack.push(expr);
        }
        Ok(stack.pop().expect("a formula is not empty"))
    }

    fn axes(&self) -> &[&'static str] {
        &AXES[..self.dimensions]
    }

    fn name(&self, name: &str) -> Option<Kind<R>> {
        if let Some(field) = self.fields.iter().position(|&field| field == name) {
            return Some(Kind::Field(field));
        }
        if let Some(&value) = self.parameters.get(name) {
            return Some(Kind::Constant(value));
        }
        match name {
            "i" => Some(Kind::Constant(Complex::i())),
            "pi" | "π" => Some(Kind::Constant(R::PI().into())),
            "e" => Some(Kind::Constant(R::E().into())),
            "t" if self.dimensions > 0 => Some(Kind::Time),
            _ => self
                .axes()
                .iter()
                .position(|&axis| axis == name)
                .map(Kind::Coordinate),
        }
    }

    fn apply(
        &self,
        operation: Operation,
        operands: Vec<Expr<R>>,
        span: &Span,
    ) -> Result<Expr<R>, Error> {
        let misplaced =
            |message: String, remedy| Error::new(ErrorKind::Name, span, message, remedy);
        let name = operation.name();
        if operation.is_derivative() {
            if self.fields.is_empty() {
                let message = format!("`{name}` can be used only in an equation");
                return Err(misplaced(message, "write the derivative out"));
            }
            if let Some(axis) = operation.axis().filter(|&axis| axis >= self.dimensions) {
                let message = format!("`{name}` needs an axis {}, but there is none", AXES[axis]);
                return Err(misplaced(message, "add that axis to the domain"));
            }
        }
        let make = |kind, operands| Node::make(kind, operands, span.clone());
        if operation == Operation::Noise {
            if self.dimensions == 0 {
                let message = "`noise` varies over the grid, but a constant is needed here";
                return Err(misplaced(message.into(), "use it in initial data"));
            }
            let seed = operands[0]
                .value()
                .and_then(|seed| u64::try_from(as_integer(seed)?).ok());
            return seed
                .map(|seed| make(Kind::Noise(seed), Vec::new()))
                .ok_or_else(|| {
                    let message = "the seed must be a whole number from 0 to 2147483647";
                    Error::new(ErrorKind::Value, span, message, "write, say, `noise(1)`")
                });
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
        let expr = make(Kind::Apply(operation), operands);
        let is_unfolded =
            !expr.operands.is_empty() && expr.operands.iter().all(|a| a.value().is_some());
        if is_unfolded && !operation.is_derivative() {
            return Err(needs_reals(&expr));
        }
        Ok(expr)
    }

    fn variables(&self) -> Vec<&str> {
        let mut names = self.fields.to_vec();
        names.extend(self.parameters.keys().map(String::as_str));
        names.extend(self.axes());
        names.extend((self.dimensions > 0).then_some("t"));
        names.extend(["pi", "i", "e"]);
        names
    }

    fn unknown_name(&self, name: &str, span: &Span) -> Error {
        let known = self.variables();
        let remedy = if Operation::arity(name).is_some() {
            format!("`{name}` is a function: write `{name}(…)`")
        } else if self.dimensions == 0 && (name == "t" || AXES.contains(&name)) {
            "a constant is needed here, so it cannot depend on x, y, z or t".into()
        } else if AXES.contains(&name) {
            format!("add an axis {name} to the domain")
        } else if let Some(derivative) = self.subscript_derivative(name) {
            format!("write `{derivative}`")
        } else if let Some(near) = nearest(name, known.iter().copied()) {
            format!("did you mean `{near}`?")
        } else if name == "j" {
            "the imaginary unit is `i`".into()
        } else {
            let more = if known.len() > 20 { ", …" } else { "" };
            let listed = known[..known.len().min(20)].join(", ");
            format!("define it as a parameter; the names that can be used here are {listed}{more}")
        };
        Error::new(
            ErrorKind::Name,
            span,
            format!("unknown name `{name}`"),
            remedy,
        )
    }

    /// `dx(dx(u))` for `u_xx` or `uxx`.
    fn subscript_derivative(&self, name: &str) -> Option<String> {
        self.fields.iter().find_map(|field| {
            nested_derivative(name.strip_prefix(field)?.trim_start_matches('_'), field)
        })
    }

    fn unknown_function(&self, name: &str, call: &Span) -> Error {
        if let Some(arity) = Operation::arity(name) {
            let plural = if arity == 1 { "" } else { "s" };
            let message = format!("`{name}` takes {arity} argument{plural}");
            let remedy = format!("write `{name}({})`", ["a", "b", "c"][..arity].join(", "));
            return Error::new(ErrorKind::Syntax, call, message, remedy);
        }
        let lower = name.to_lowercase();
        let remedy = if self.name(name).is_some() {
            format!("for a product, write `{name}*(…)`")
        } else if lower.starts_with("lap") || ["Δ", "del2", "nabla2"].contains(&name) {
            "did you mean `lap`?".into()
        } else if lower.starts_with("rand") {
            "did you mean `noise(seed)`?".into()
        } else if let Some(nested) = lower
            .strip_prefix('d')
            .and_then(|a| nested_derivative(a, "…"))
        {
            format!("write `{nested}`")
        } else if let Some(near) = nearest(name, Operation::names()) {
            format!("did you mean `{near}`?")
        } else {
            let functions = Operation::names().filter(|name| crate::lexer::is_name(name));
            format!(
                "the functions are {}",
                functions.collect::<Vec<_>>().join(", ")
            )
        };
        Error::new(
            ErrorKind::Name,
            call,
            format!("unknown function `{name}`"),
            remedy,
        )
    }
}

fn nested_derivative(axes: &str, inner: &str) -> Option<String> {
    let is_derivative = (1..=8).contains(&axes.len()) && axes.chars().all(|c| "xyz".contains(c));
    is_derivative.then(|| {
        axes.chars()
            .fold(inner.to_owned(), |of, axis| format!("d{axis}({of})"))
    })
}

fn decimal<R: Real>(digits: &str, span: &Span) -> Result<Complex<R>, Error> {
    let value = R::from_decimal(digits)
        .ok()
        .filter(|value| value.is_finite());
    value.map(Complex::from).ok_or_else(|| {
        let remedy = "numbers reach from about 1e-308 to 1e308; rescale the problem";
        Error::new(
            ErrorKind::Value,
            span,
            "this number is out of range",
            remedy,
        )
    })
}
