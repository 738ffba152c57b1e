//! Gives the names of a syntax tree their meaning, and folds its constants.

use num_complex::Complex;
use pseudosym_num::Real;

use crate::arithmetic::as_integer;
use crate::error::{Error, ErrorKind, Span, nearest};
use crate::formula::{Node, Syntax};
use crate::operation::Operation;
use crate::scope::Scope;
use crate::term::{self, AXES, Form, Term};

/// The names that one formula may use.
pub(crate) struct Resolver<'a, R> {
    pub(crate) scope: &'a Scope<R>,
    /// Zero for a constant.
    pub(crate) dimensions: usize,
    /// Empty unless the formula is an equation.
    pub(crate) fields: &'a [&'a str],
}

impl<R: Real> Resolver<'_, R> {
    pub(crate) fn resolve(&self, node: &Node) -> Result<Term<R>, Error> {
        let span = &node.span;
        let form = match &node.syntax {
            Syntax::Number(digits) => Form::Constant(decimal(digits, span)?),
            Syntax::Name(name) => self
                .name(name)
                .ok_or_else(|| self.unknown_name(name, span))?,
            Syntax::Apply(name) => {
                let operation = Operation::named(name, node.operands.len())
                    .ok_or_else(|| self.unknown_function(name, span))?;
                let mut operands = Vec::with_capacity(node.operands.len());
                for operand in &node.operands {
                    operands.push(self.resolve(operand)?);
                }
                self.apply(operation, operands, span)?
            }
        };
        Ok(Term::new(form, span))
    }

    fn axes(&self) -> &[&'static str] {
        &AXES[..self.dimensions]
    }

    fn name(&self, name: &str) -> Option<Form<R>> {
        if let Some(field) = self.fields.iter().position(|&field| field == name) {
            return Some(Form::Field(field));
        }
        if let Some(value) = self.scope.get(name) {
            return Some(Form::Constant(value));
        }
        match name {
            "i" => Some(Form::Constant(Complex::i())),
            "pi" | "π" => Some(Form::Constant(R::PI().into())),
            "e" => Some(Form::Constant(R::E().into())),
            "t" if self.dimensions > 0 => Some(Form::Time),
            _ => self
                .axes()
                .iter()
                .position(|&axis| axis == name)
                .map(Form::Coordinate),
        }
    }

    fn apply(
        &self,
        operation: Operation,
        operands: Vec<Term<R>>,
        span: &Span,
    ) -> Result<Form<R>, Error> {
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
            return Ok(Form::Apply(operation, operands));
        }
        let constants: Option<Vec<_>> = operands.iter().map(Term::constant).collect();
        match (operation, constants) {
            (Operation::Noise, _) if self.dimensions == 0 => Err(misplaced(
                "`noise` varies over the grid, but a constant is needed here".into(),
                "use it in initial data",
            )),
            (Operation::Noise, seed) => {
                let seed = seed.and_then(|seed| u64::try_from(as_integer(seed[0])?).ok());
                seed.map(Form::Noise).ok_or_else(|| {
                    let message = "the seed must be a whole number from 0 to 2147483647";
                    Error::new(ErrorKind::Value, span, message, "write, say, `noise(1)`")
                })
            }
            (_, Some(values)) => Ok(Form::Constant(term::apply(operation, &values, span)?)),
            (Operation::Pow, None) if let Some(power) = even_power_of_abs(&operands) => Ok(power),
            (_, None) => Ok(Form::Apply(operation, operands)),
        }
    }

    fn variables(&self) -> Vec<&str> {
        let mut names = self.fields.to_vec();
        names.extend(self.scope.parameters().map(|(name, _)| name));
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

/// `abs2(a)^n` for `abs(a)^(2*n)`: that form can be continued to complex time.
fn even_power_of_abs<R: Real>(operands: &[Term<R>]) -> Option<Form<R>> {
    let [base, exponent] = operands else {
        return None;
    };
    let (Operation::Abs, inner) = base.parts()? else {
        return None;
    };
    let half = as_integer(exponent.constant()?).filter(|power| power % 2 == 0)? / 2;
    let square = Form::Apply(Operation::Abs2, inner.to_vec());
    if half == 1 {
        return Some(square);
    }
    let half = Term::new(
        Form::Constant(R::from_int(half.into()).into()),
        &exponent.span,
    );
    Some(Form::Apply(
        Operation::Pow,
        vec![Term::new(square, &base.span), half],
    ))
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
