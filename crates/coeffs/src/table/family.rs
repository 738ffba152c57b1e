//! Methods made by composing Strang's method with itself, level upon level.

use super::{Form, Table};
use crate::error::check_order;
use crate::{Complex, Error, Real, complex_triple_jump, gamma, triple_jump};

/// A family of compositions, with a member for each order.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Family {
    /// Two conjugate steps a level, orders 3 to 6. Past 6 a real part turns negative.
    DoubleJump,
    /// Three real steps a level, one of them backwards. Even orders 4 to 16; order 16 already
    /// takes 2187 basic steps.
    TripleJump,
    /// Three complex steps a level, orders 4 to 8. Past 8 a real part turns negative.
    ComplexTripleJump,
    /// The complex triple jump, conjugated at every second level, which keeps real parts positive
    /// to order 14.
    AlternatingTripleJump,
}

impl Family {
    pub(super) const ALL: &[Self] = &[
        Self::DoubleJump,
        Self::TripleJump,
        Self::ComplexTripleJump,
        Self::AlternatingTripleJump,
    ];

    /// The members' name, before their order.
    pub fn name(self) -> &'static str {
        match self {
            Self::DoubleJump => "double-jump",
            Self::TripleJump => "triple-jump",
            Self::ComplexTripleJump => "complex-triple-jump",
            Self::AlternatingTripleJump => "alternating-triple-jump",
        }
    }

    /// The orders of the members, without projection.
    pub fn orders(self) -> impl Iterator<Item = u32> {
        (2 + self.gain()..=self.highest_order()).step_by(self.gain() as usize)
    }

    /// The member of this order.
    ///
    /// # Errors
    /// If the order is not among [`Family::orders`].
    pub fn table<R: Real>(self, order: u32) -> Result<Table<R>, Error> {
        check_order(
            self.name(),
            order,
            2 + self.gain()..=self.highest_order(),
            self.gain() == 2,
        )?;
        let mut weights = vec![Complex::from(R::one())];
        for reached in (2..order).step_by(self.gain() as usize) {
            let outer = self.fractions::<R>(reached)?;
            weights = outer
                .iter()
                .flat_map(|&outer| weights.iter().map(move |&inner| outer * inner))
                .collect();
        }
        // A double jump of odd order has an imaginary leading error, which projection removes.
        let projected_order = order + order % 2;
        Table::builder(Form::Composition, weights, projected_order)
            .name(format!("{}{order}", self.name()))
            .source(self.source())
            .build()
    }

    /// The step fractions that raise a method of this order.
    fn fractions<R: Real>(self, order: u32) -> Result<Vec<Complex<R>>, Error> {
        Ok(match self {
            Self::DoubleJump => gamma(order).map(|g: Complex<R>| vec![g.conj(), g])?,
            Self::TripleJump => triple_jump::<R>(order)?.map(Complex::from).into(),
            Self::AlternatingTripleJump if order.is_multiple_of(4) => {
                complex_triple_jump::<R>(order)?
                    .map(|weight| weight.conj())
                    .into()
            }
            Self::ComplexTripleJump | Self::AlternatingTripleJump => {
                complex_triple_jump(order)?.into()
            }
        })
    }

    fn gain(self) -> u32 {
        if self == Self::DoubleJump { 1 } else { 2 }
    }

    fn highest_order(self) -> u32 {
        match self {
            Self::DoubleJump => 6,
            Self::TripleJump => 16,
            Self::ComplexTripleJump => 8,
            Self::AlternatingTripleJump => 14,
        }
    }

    fn source(self) -> &'static str {
        match self {
            Self::DoubleJump => "Hansen and Ostermann (2009)",
            Self::TripleJump => "Suzuki (1990); Yoshida (1990)",
            Self::ComplexTripleJump | Self::AlternatingTripleJump => {
                "Castella, Chartier, Descombes and Vilmart (2009)"
            }
        }
    }
}
