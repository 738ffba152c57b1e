//! A formula with its names resolved and its constants folded, and its value at a point.

use num_complex::Complex;
use pseudosym_num::Real;

use crate::arithmetic;
use crate::error::{Error, ErrorKind, Span};
use crate::operation::Operation;

pub(crate) const AXES: [&str; 3] = ["x", "y", "z"];

#[derive(Clone, Debug)]
pub(crate) struct Term<R> {
    pub(crate) form: Form<R>,
    pub(crate) span: Span,
    pub(crate) uses: Uses,
}

#[derive(Clone, Debug)]
pub(crate) enum Form<R> {
    Constant(Complex<R>),
    Coordinate(usize),
    Noise(u64),
    Time,
    Field(usize),
    Apply(Operation, Vec<Term<R>>),
}

/// What a term depends on.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Uses {
    pub(crate) time: bool,
    pub(crate) field: bool,
    pub(crate) derivative: bool,
}

impl Uses {
    /// Whether the term changes during a run.
    pub(crate) fn evolves(self) -> bool {
        self.time || self.field || self.derivative
    }
}

/// The place at which a term is evaluated, at t = 0.
pub(crate) struct Point<'a, R> {
    pub(crate) index: usize,
    pub(crate) position: [R; 3],
    pub(crate) fields: &'a [&'a [Complex<R>]],
}

impl<R: Real> Term<R> {
    pub(crate) fn new(form: Form<R>, span: &Span) -> Self {
        let mut uses = Uses {
            time: matches!(form, Form::Time),
            field: matches!(form, Form::Field(_)),
            derivative: false,
        };
        if let Form::Apply(operation, operands) = &form {
            uses.time = operands.iter().any(|term| term.uses.time);
            uses.field = operands.iter().any(|term| term.uses.field);
            uses.derivative =
                operation.is_derivative() || operands.iter().any(|term| term.uses.derivative);
        }
        Self {
            form,
            span: span.clone(),
            uses,
        }
    }

    /// The operation with its operands, unless this is a leaf.
    pub(crate) fn parts(&self) -> Option<(Operation, &[Self])> {
        match &self.form {
            Form::Apply(operation, operands) => Some((*operation, operands)),
            _ => None,
        }
    }

    pub(crate) fn operands(&self) -> &[Self] {
        self.parts().map_or(&[], |(_, operands)| operands)
    }

    pub(crate) fn constant(&self) -> Option<Complex<R>> {
        match self.form {
            Form::Constant(value) => Some(value),
            _ => None,
        }
    }

    /// The first subterm, outermost first, that passes the test.
    pub(crate) fn find(&self, test: &impl Fn(&Self) -> bool) -> Option<&Self> {
        if test(self) {
            return Some(self);
        }
        self.operands()
            .iter()
            .find_map(|operand| operand.find(test))
    }

    /// The value of a term without derivatives. It need not be finite.
    pub(crate) fn value(&self, point: &Point<'_, R>) -> Result<Complex<R>, Error> {
        Ok(match &self.form {
            Form::Constant(value) => *value,
            Form::Coordinate(axis) => point.position[*axis].into(),
            Form::Noise(seed) => R::from_f64(arithmetic::noise(*seed, point.index)).into(),
            Form::Time => R::zero().into(),
            Form::Field(field) => point.fields[*field][point.index],
            Form::Apply(operation, operands) => {
                let mut values = [R::zero().into(); 3];
                for (value, operand) in values.iter_mut().zip(operands) {
                    *value = operand.value(point)?;
                }
                apply(*operation, &values, &self.span)?
            }
        })
    }
}

pub(crate) fn apply<R: Real>(
    operation: Operation,
    operands: &[Complex<R>],
    span: &Span,
) -> Result<Complex<R>, Error> {
    arithmetic::apply(operation, operands).ok_or_else(|| {
        Error::new(
            ErrorKind::Value,
            span,
            format!(
                "`{}` needs real numbers, but gets a complex one",
                operation.name()
            ),
            "take `re(…)` or `abs(…)` first",
        )
    })
}
