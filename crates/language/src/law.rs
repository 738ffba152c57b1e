//! The ways in which the change of a field can be given.
//!
//! **Unstable.** The pseudosym crates share this module, and it may change in any release.

use std::fmt;
use std::str::FromStr;

use crate::error::{Error, ErrorKind};
use crate::text::condition::{Condition, has_two_sides};
use crate::text::formula::Formula;
use crate::text::lexer::is_same_name;
use crate::text::parser::Word;

/// The name of the definition that holds the Hamiltonian.
pub const HAMILTONIAN: &str = "hamiltonian";

/// How one field changes in time.
#[derive(Clone, Debug)]
pub enum Law {
    /// A formula for the field's time derivative.
    Rate(Formula),
    /// An equation that is linear in the field's time derivative.
    Equation(Condition),
    /// The field's time derivative is the next field.
    Raised,
    /// The field is a position, whose momentum is the field of this index.
    Position(usize),
    /// The field is a momentum, whose position is the field of this index.
    Momentum(usize),
}

impl Law {
    /// The formulas in the law.
    pub fn formulas(&self) -> &[Formula] {
        match self {
            Self::Rate(rate) => std::slice::from_ref(rate),
            Self::Equation(equation) => &equation.sides,
            _ => &[],
        }
    }

    /// The order of the highest time derivative of `field` that the law holds, or gives.
    ///
    /// # Errors
    /// An equation that has none.
    pub fn order(&self, field: &str) -> Result<usize, Error> {
        let Self::Equation(Condition { sides }) = self else {
            return Ok(1);
        };
        let of_side = |side: &Formula| {
            let mut stack = Vec::<Option<usize>>::new();
            for (word, _) in &side.postfix {
                let order = match word {
                    Word::Number(_) => None,
                    Word::Name(name) => is_same_name(name, field).then_some(0),
                    Word::Apply(name, count) => {
                        let inner = stack.drain(stack.len() - count..).max().flatten();
                        inner.map(|order| order + usize::from(name == "dt"))
                    }
                };
                stack.push(order);
            }
            stack.pop().flatten()
        };
        sides
            .iter()
            .filter_map(of_side)
            .max()
            .filter(|&order| order > 0)
            .ok_or_else(|| {
                let span = sides[0].span().start..sides[1].span().end;
                let remedy = format!(
                    "write, say, `dt({field}) + {field} = 0`, or give the right-hand side alone"
                );
                Error::new(
                    ErrorKind::Syntax,
                    &span,
                    format!("this equation holds no `dt({field})`"),
                    remedy,
                )
            })
    }
}

/// Reads an equation if the text has a lone `=`, and otherwise a rate.
impl FromStr for Law {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self, Error> {
        if has_two_sides(text) {
            text.parse().map(Self::Equation)
        } else {
            text.parse().map(Self::Rate)
        }
    }
}

impl fmt::Display for Law {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Rate(rate) => rate.fmt(f),
            Self::Equation(equation) => equation.fmt(f),
            Self::Raised => f.pad("the next field"),
            Self::Position(momentum) => write!(f, "the position of field {}", momentum + 1),
            Self::Momentum(position) => write!(f, "the momentum of field {}", position + 1),
        }
    }
}
