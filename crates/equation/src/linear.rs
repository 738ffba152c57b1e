//! Separates the derivative terms of an equation from its pointwise terms.

use std::collections::BTreeMap;
use std::iter::repeat_n;

use num_complex::Complex;
use num_traits::{One, Zero};
use pseudosym_num::{ComplexFloat, Real};
use pseudosym_pde::Boundary;

use crate::arithmetic::divide;
use crate::error::{Error, ErrorKind, Span};
use crate::growth::{combine, sum_of_products};
use crate::operation::Operation::{self, *};
use crate::term::{AXES, Form, Term};

const MAX_ORDER: u32 = 16;

/// A polynomial in ∂x, ∂y and ∂z: the coefficient of each triple of orders.
pub(crate) type Symbol<R> = BTreeMap<[u32; 3], Complex<R>>;

/// A term of a sum, with the constant factor that reaches it.
pub(crate) type Addend<'a, R> = (Complex<R>, &'a Term<R>);

/// Flattens sums, and distributes constant factors over them. A part that does not evolve stays
/// whole, so that it makes one table.
pub(crate) fn addends<R: Real>(term: &Term<R>) -> Vec<Addend<'_, R>> {
    let mut found = Vec::new();
    let mut pending = vec![(Complex::<R>::one(), term)];
    while let Some((factor, term)) = pending.pop() {
        match term.parts().filter(|_| term.uses.evolves()) {
            Some((Add, [a, b])) => pending.extend([(factor, b), (factor, a)]),
            Some((Sub, [a, b])) => pending.extend([(-factor, b), (factor, a)]),
            Some((Neg, [a])) => pending.push((-factor, a)),
            Some((Mul, [a, b])) if let Some(c) = a.constant() => pending.push((factor * c, b)),
            Some((Mul, [a, b])) if let Some(c) = b.constant() => pending.push((factor * c, a)),
            Some((Div, [a, b])) if let Some(c) = b.constant() => {
                pending.push((divide(factor, c), a));
            }
            _ => found.push((factor, term)),
        }
    }
    found
}

/// Reads the derivative terms in the equation of one field.
pub(crate) struct Derivatives<'a> {
    pub(crate) own: usize,
    pub(crate) fields: &'a [&'a str],
    pub(crate) dimensions: usize,
}

impl Derivatives<'_> {
    /// Adds `factor * term` to `symbol`. The term is an addend that holds a derivative.
    pub(crate) fn add<R: Real>(
        &self,
        symbol: &mut Symbol<R>,
        (factor, term): Addend<'_, R>,
    ) -> Result<(), Error> {
        let Some((derivative, [operand])) = term.parts().filter(|(op, _)| op.is_derivative())
        else {
            return Err(self.buried_derivative(term));
        };
        let mut inner = Symbol::new();
        for (scale, addend) in addends(operand) {
            match addend.form {
                Form::Constant(_) => {}
                Form::Field(field) if field == self.own => accumulate(&mut inner, [0; 3], scale),
                _ if addend.uses.derivative => self.add(&mut inner, (scale, addend))?,
                _ => return Err(self.bad_operand(term, addend)),
            }
        }
        for (orders, coefficient) in inner {
            for (axis, order) in self.steps(derivative) {
                let mut raised = orders;
                raised[axis] += order;
                if raised.iter().sum::<u32>() > MAX_ORDER {
                    let message =
                        format!("this derivative is beyond the limit of order {MAX_ORDER}");
                    return Err(Error::new(
                        ErrorKind::Limit,
                        &term.span,
                        message,
                        "lower its order",
                    ));
                }
                accumulate(symbol, raised, factor * coefficient);
            }
        }
        Ok(())
    }

    /// The axis and order of each term of a derivative.
    fn steps(&self, derivative: Operation) -> Vec<(usize, u32)> {
        match derivative.axis() {
            Some(axis) => vec![(axis, 1)],
            None => (0..self.dimensions).map(|axis| (axis, 2)).collect(),
        }
    }

    /// A derivative inside a product or a function.
    fn buried_derivative<R: Real>(&self, term: &Term<R>) -> Error {
        let is_coefficient = |factor: &Term<R>| !factor.uses.field && !factor.uses.derivative;
        let cause = match term.parts() {
            Some((Mul | Div, factors)) if factors.iter().any(is_coefficient) => {
                "the coefficient of a derivative varies in space or time"
            }
            Some((Conj | Re | Im, _)) => "it takes a derivative of the conjugate field",
            _ => "it is nonlinear in a derivative",
        };
        self.unsplittable(term, cause)
    }

    fn bad_operand<R: Real>(&self, derivative: &Term<R>, operand: &Term<R>) -> Error {
        let cause = match operand.form {
            Form::Field(other) => format!(
                "it takes a derivative of `{}` in the equation of `{}` (cross-diffusion)",
                self.fields[other], self.fields[self.own]
            ),
            _ if operand.uses.field => {
                "it takes a derivative of something that is not a constant multiple of the field"
                    .into()
            }
            _ => {
                let message = "cannot split this term: it takes a derivative of a given function";
                let remedy = "write that derivative out, as a function of x, y, z and t";
                return Error::new(ErrorKind::Unsplittable, &derivative.span, message, remedy);
            }
        };
        self.unsplittable(derivative, &cause)
    }

    fn unsplittable<R>(&self, term: &Term<R>, cause: &str) -> Error {
        let u = self.fields[self.own];
        Error::new(
            ErrorKind::Unsplittable,
            &term.span,
            format!("cannot split this term: {cause}"),
            format!(
                "derivatives must be constant multiples of the field's own, such as `2*lap({u})` \
                 or `dx({u})`; change variables to reach that form, or use a solver that does not \
                 split"
            ),
        )
    }
}

pub(crate) fn accumulate<R: Real>(symbol: &mut Symbol<R>, orders: [u32; 3], value: Complex<R>) {
    let sum = symbol.remove(&orders).unwrap_or(Complex::zero()) + value;
    if !sum.is_zero() {
        symbol.insert(orders, sum);
    }
}

/// Refuses odd derivatives between walls, where they would turn sines into cosines.
pub(crate) fn require_even<R>(
    symbol: &Symbol<R>,
    boundaries: &[Boundary],
    span: &Span,
) -> Result<(), Error> {
    let is_odd = |axis: usize| symbol.keys().any(|orders| orders[axis] % 2 == 1);
    let mut walled = (0..boundaries.len()).filter(|&axis| boundaries[axis] != Boundary::Periodic);
    walled.find(|&axis| is_odd(axis)).map_or(Ok(()), |axis| {
        let axis = AXES[axis];
        Err(Error::new(
            ErrorKind::Unsplittable,
            span,
            format!(
                "cannot split this term: it is an odd derivative along {axis}, which is not \
                 periodic"
            ),
            format!("make {axis} periodic, on a range wide enough that its ends do not matter"),
        ))
    })
}

/// The symbol applied to field `own`, highest derivatives first, with `lap` where it fits.
pub(crate) fn to_term<R: Real>(
    symbol: &Symbol<R>,
    own: usize,
    dimensions: usize,
) -> Option<Term<R>> {
    let mut rest = symbol.clone();
    let mut products = Vec::new();
    let field = || Term::new(Form::Field(own), &(0..0));
    let nest = |of, derivative| combine(derivative, vec![of]);
    while let Some((&orders, &coefficient)) = rest
        .iter()
        .max_by_key(|(orders, _)| (orders.iter().sum::<u32>(), **orders))
    {
        let power = orders[0] / 2;
        let laplacian = laplacian_power::<R>(power, dimensions);
        let is_present = |(orders, weight): (&[u32; 3], &Complex<R>)| {
            let wanted = coefficient * weight;
            let round_off = R::from_int(8) * R::epsilon() * wanted.l1_norm();
            rest.get(orders)
                .is_some_and(|found| (found - wanted).l1_norm() <= round_off)
        };
        let term = if orders == [2 * power, 0, 0] && laplacian.iter().all(is_present) {
            rest.retain(|orders, _| !laplacian.contains_key(orders));
            repeat_n(Lap, power as usize).fold(field(), nest)
        } else {
            rest.remove(&orders);
            let along = [Dx, Dy, Dz].into_iter().zip(orders);
            along
                .flat_map(|(derivative, order)| repeat_n(derivative, order as usize))
                .fold(field(), nest)
        };
        products.push((coefficient, vec![term]));
    }
    sum_of_products(products)
}

fn laplacian_power<R: Real>(power: u32, dimensions: usize) -> Symbol<R> {
    (0..power).fold(Symbol::from([([0; 3], Complex::one())]), |symbol, _| {
        let mut raised = Symbol::new();
        for (axis, (orders, &weight)) in
            (0..dimensions).flat_map(|axis| symbol.iter().map(move |entry| (axis, entry)))
        {
            let mut orders = *orders;
            orders[axis] += 2;
            accumulate(&mut raised, orders, weight);
        }
        raised
    })
}
