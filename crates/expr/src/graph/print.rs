//! Expressions as text that the parser reads back, with constants to 15 digits.

use std::fmt;

use pseudosym_num::{Complex, Real};

use super::tape::fold;
use crate::node::{Expr, Kind};
use crate::operation::Operation::{self, *};

/// The names of the axes.
pub const AXES: [&str; 3] = ["x", "y", "z"];
/// Shared parts could make a text exponentially long.
const MAX_BYTES: usize = 1 << 16;

/// How tightly a piece of text holds together.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Binding {
    Comparison,
    Sum,
    Product,
    Power,
    Atom,
}

#[derive(Clone)]
struct Text(String, Binding);

impl Text {
    fn at_least(self, binding: Binding) -> String {
        if self.1 >= binding {
            self.0
        } else {
            format!("({})", self.0)
        }
    }
}

/// An expression as a formula, given the names of the `fields`.
pub fn print<R: Real>(expr: &Expr<R>, fields: &[&str]) -> String {
    text(expr, fields).0
}

/// In brackets, unless it holds together as it is.
pub fn print_operand<R: Real>(expr: &Expr<R>) -> String {
    text(expr, &[]).at_least(Binding::Atom)
}

fn text<R: Real>(expr: &Expr<R>, fields: &[&str]) -> Text {
    let atom = |name: &str| Text(name.to_owned(), Binding::Atom);
    let text = |expr: &Expr<R>, operands: &[&Text]| match expr.kind {
        _ if let Some(name) = &expr.name => atom(name),
        Kind::Constant(value) => constant(value),
        Kind::Symbol(ref name) => atom(name),
        Kind::Wavenumber(axis) => atom(&format!("k{}", AXES[axis])),
        Kind::Multiplier(ref multiplier) => atom(&format!(
            "multiplier({}, {})",
            multiplier.symbol, operands[0].0
        )),
        Kind::Poisson(_) => atom(&format!("inv_lap({})", operands[0].0)),
        Kind::At(ref position) => {
            let position = Vec::from_iter(position.iter().map(|&x| number(x)));
            atom(&format!("at({}, {})", operands[0].0, position.join(", ")))
        }
        Kind::Along(axis, None) => atom(&format!("mean({}, {})", operands[0].0, AXES[axis])),
        Kind::Along(axis, Some(place)) => atom(&format!(
            "at({}, {} = {})",
            operands[0].0,
            AXES[axis],
            number(place)
        )),
        Kind::Coordinate(axis) => atom(AXES[axis]),
        Kind::Noise(seed) => atom(&format!("noise({seed})")),
        Kind::Table(_) => atom("table"),
        Kind::Time => atom("t"),
        Kind::Field(field) => atom(fields.get(field).unwrap_or(&&*format!("u{field}"))),
        Kind::Apply(operation) if operands.iter().all(|text| text.0.len() < MAX_BYTES) => {
            operation_text(operation, operands.iter().copied().cloned().collect())
        }
        _ => atom("…"),
    };
    fold(expr, text)
}

/// As a formula, with the fields called `u0`, `u1` and so on.
impl<R: Real> fmt::Display for Expr<R> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(&print(self, &[]))
    }
}

fn operation_text(operation: Operation, operands: Vec<Text>) -> Text {
    let name = operation.name();
    let mut operands = operands.into_iter();
    let mut next = |binding| {
        operands
            .next()
            .map(|text| text.at_least(binding))
            .unwrap_or_default()
    };
    let (binding, left, right) = match operation {
        Neg => return Text(format!("-{}", next(Binding::Product)), Binding::Product),
        Add | Sub => (Binding::Sum, Binding::Sum, Binding::Product),
        Mul | Div => (Binding::Product, Binding::Product, Binding::Power),
        Pow => (Binding::Power, Binding::Atom, Binding::Power),
        Less | LessEqual | Greater | GreaterEqual | Equal | NotEqual => {
            (Binding::Comparison, Binding::Sum, Binding::Sum)
        }
        _ => {
            let arguments: Vec<_> = operands.map(|text| text.0).collect();
            let call = match operation {
                Special(special) => {
                    special.call(&Vec::from_iter(arguments.iter().map(String::as_str)))
                }
                _ => format!("{name}({})", arguments.join(", ")),
            };
            return Text(call, Binding::Atom);
        }
    };
    let space = if binding <= Binding::Sum { " " } else { "" };
    Text(
        format!("{}{space}{name}{space}{}", next(left), next(right)),
        binding,
    )
}

fn constant<R: Real>(value: Complex<R>) -> Text {
    let imaginary = |size: R| match number(size).as_str() {
        "1" => Text("i".into(), Binding::Atom),
        "-1" => Text("-i".into(), Binding::Product),
        digits => Text(format!("{digits}*i"), Binding::Product),
    };
    if value.im.is_zero() {
        let binding = if value.re < R::zero() {
            Binding::Product
        } else {
            Binding::Atom
        };
        Text(number(value.re), binding)
    } else if value.re.is_zero() {
        imaginary(value.im)
    } else {
        let sign = if value.im < R::zero() { '-' } else { '+' };
        Text(
            format!(
                "{} {sign} {}",
                number(value.re),
                imaginary(value.im.abs()).0
            ),
            Binding::Sum,
        )
    }
}

/// A number to 15 digits, which hides the round-off of sums such as 0.1 + 0.2.
pub fn number<R: Real>(value: R) -> String {
    let value = value.to_f64().unwrap_or(f64::NAN);
    let rounded: f64 = format!("{value:.14e}").parse().unwrap_or(value);
    if rounded == 0.0 {
        "0".into()
    } else if (1e-5..1e15).contains(&rounded.abs()) {
        rounded.to_string()
    } else {
        format!("{rounded:e}")
    }
}
