//! Terms as text that the parser reads back, with constants rounded to f64.

use num_complex::Complex;
use pseudosym_num::Real;

use crate::operation::Operation::{self, *};
use crate::term::{AXES, Form, Term};

/// How tightly a piece of text holds together.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Level {
    Comparison,
    Sum,
    Product,
    Power,
    Atom,
}

struct Text(String, Level);

impl Text {
    fn at_least(self, level: Level) -> String {
        if self.1 >= level {
            self.0
        } else {
            format!("({})", self.0)
        }
    }
}

pub(crate) fn term<R: Real>(term: &Term<R>, fields: &[&str]) -> String {
    text(term, fields).0
}

fn text<R: Real>(term: &Term<R>, fields: &[&str]) -> Text {
    let atom = |name: &str| Text(name.to_owned(), Level::Atom);
    match &term.form {
        Form::Constant(value) => constant(*value),
        Form::Coordinate(axis) => atom(AXES[*axis]),
        Form::Noise(seed) => atom(&format!("noise({seed})")),
        Form::Time => atom("t"),
        Form::Field(field) => atom(fields[*field]),
        Form::Apply(operation, operands) => applied(
            *operation,
            operands.iter().map(|term| text(term, fields)).collect(),
        ),
    }
}

fn applied(operation: Operation, operands: Vec<Text>) -> Text {
    let name = operation.name();
    let mut operands = operands.into_iter();
    let mut next = |level| {
        operands
            .next()
            .map(|text| text.at_least(level))
            .unwrap_or_default()
    };
    let (level, left, right) = match operation {
        Neg => return Text(format!("-{}", next(Level::Product)), Level::Product),
        Add | Sub => (Level::Sum, Level::Sum, Level::Product),
        Mul | Div => (Level::Product, Level::Product, Level::Power),
        Pow => (Level::Power, Level::Atom, Level::Power),
        Less | LessEqual | Greater | GreaterEqual | Equal | NotEqual => {
            (Level::Comparison, Level::Sum, Level::Sum)
        }
        _ => {
            let arguments: Vec<_> = operands.map(|text| text.0).collect();
            return Text(format!("{name}({})", arguments.join(", ")), Level::Atom);
        }
    };
    let space = if level <= Level::Sum { " " } else { "" };
    Text(
        format!("{}{space}{name}{space}{}", next(left), next(right)),
        level,
    )
}

fn constant<R: Real>(value: Complex<R>) -> Text {
    let imaginary = |size: R| match number(size).as_str() {
        "1" => Text("i".into(), Level::Atom),
        "-1" => Text("-i".into(), Level::Product),
        digits => Text(format!("{digits}*i"), Level::Product),
    };
    if value.im.is_zero() {
        let level = if value.re < R::zero() {
            Level::Product
        } else {
            Level::Atom
        };
        Text(number(value.re), level)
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
            Level::Sum,
        )
    }
}

/// A number to 15 digits, which hides the round-off of sums such as 0.1 + 0.2.
pub(crate) fn number<R: Real>(value: R) -> String {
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
