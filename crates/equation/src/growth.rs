//! Takes a field's linear growth term out of its pointwise terms.

use num_complex::Complex;
use num_traits::{One, Zero};
use pseudosym_num::Real;

use crate::arithmetic::as_integer;
use crate::linear::{Addend, addends};
use crate::operation::Operation::{self, *};
use crate::term::{Form, Term};

/// A product that would expand to more monomials or factors than this stays as written.
const MAX_EXPANSION: usize = 32;

/// `coefficient * u^power * factors`, where u is the field of the equation.
#[derive(Clone)]
struct Monomial<'a, R> {
    coefficient: Complex<R>,
    power: u32,
    factors: Vec<&'a Term<R>>,
}

impl<'a, R: Real> Monomial<'a, R> {
    fn opaque((coefficient, term): Addend<'a, R>) -> Self {
        Self {
            coefficient,
            power: 0,
            factors: vec![term],
        }
    }

    /// Whether this is a constant times `u^power`.
    fn is_pure(&self, power: u32) -> bool {
        self.power == power && self.factors.is_empty()
    }

    fn times(&self, other: &Self) -> Self {
        Self {
            coefficient: self.coefficient * other.coefficient,
            power: self.power + other.power,
            factors: [&self.factors[..], &other.factors].concat(),
        }
    }
}

/// The growth rate of field `own`, and the reaction that remains.
///
/// Logistic terms stay whole, since their flow is known in closed form. So does relaxation to a
/// constant, whose balance a split would upset.
pub(crate) fn separate<R: Real>(
    pointwise: &[Addend<'_, R>],
    own: usize,
) -> (Complex<R>, Option<Term<R>>) {
    let expansions: Vec<_> = pointwise
        .iter()
        .map(|&addend| expand(addend, own))
        .collect();
    let all = || expansions.iter().flatten();
    let total = |power| -> Complex<R> {
        all()
            .filter(|m| m.is_pure(power))
            .map(|m| m.coefficient)
            .sum()
    };
    let growth = total(1);
    for other in [2, 0] {
        let stays = !total(other).is_zero() && (other == 2 || growth.re < R::zero());
        if stays && all().all(|m| m.is_pure(1) || m.is_pure(other)) {
            let whole = [1, other].map(|power| Monomial {
                coefficient: total(power),
                power,
                factors: Vec::new(),
            });
            return (Complex::zero(), assemble(&whole, own));
        }
    }
    let mut rest = Vec::new();
    for (&addend, expansion) in pointwise.iter().zip(&expansions) {
        if expansion.iter().any(|m| m.is_pure(1)) {
            rest.extend(expansion.iter().filter(|m| !m.is_pure(1)).cloned());
        } else {
            rest.push(Monomial::opaque(addend));
        }
    }
    (growth, assemble(&rest, own))
}

/// Multiplies out products. Powers of sums, and products of sums that both have a constant term,
/// stay as written: `(u - 300)^3` would lose digits, and its linear term is no growth rate.
fn expand<'a, R: Real>((coefficient, term): Addend<'a, R>, own: usize) -> Vec<Monomial<'a, R>> {
    let is_own = |term: &Term<R>| matches!(term.form, Form::Field(field) if field == own);
    let pure = |coefficient, power| {
        vec![Monomial {
            coefficient,
            power,
            factors: Vec::new(),
        }]
    };
    let expand_sum = |term| -> Vec<_> {
        addends(term)
            .into_iter()
            .flat_map(|addend| expand(addend, own))
            .collect()
    };
    let mut monomials = match term.parts().filter(|_| term.uses.field) {
        None if is_own(term) => pure(coefficient, 1),
        None if let Some(value) = term.constant() => pure(coefficient * value, 0),
        Some((Pow, [base, exponent]))
            if is_own(base)
                && let Some(power @ 1..=64) = exponent.constant().and_then(as_integer) =>
        {
            pure(coefficient, power.unsigned_abs())
        }
        Some((Mul, [a, b])) if let Some(mut terms) = product(&expand_sum(a), &expand_sum(b)) => {
            terms.iter_mut().for_each(|m| m.coefficient *= coefficient);
            terms
        }
        _ => vec![Monomial::opaque((coefficient, term))],
    };
    monomials.retain(|m| !m.coefficient.is_zero());
    monomials
}

fn product<'a, R: Real>(
    a: &[Monomial<'a, R>],
    b: &[Monomial<'a, R>],
) -> Option<Vec<Monomial<'a, R>>> {
    let is_shifted = |sum: &[Monomial<'_, R>]| sum.len() > 1 && sum.iter().any(|m| m.is_pure(0));
    if a.len() * b.len() > MAX_EXPANSION || (is_shifted(a) && is_shifted(b)) {
        return None;
    }
    let terms: Vec<_> = a
        .iter()
        .flat_map(|p| b.iter().map(|q| p.times(q)))
        .collect();
    terms
        .iter()
        .all(|m| m.factors.len() <= MAX_EXPANSION)
        .then_some(terms)
}

fn constant<R: Real>(value: Complex<R>) -> Term<R> {
    Term::new(Form::Constant(value), &(0..0))
}

pub(crate) fn combine<R: Real>(operation: Operation, operands: Vec<Term<R>>) -> Term<R> {
    Term::new(Form::Apply(operation, operands), &(0..0))
}

fn assemble<R: Real>(monomials: &[Monomial<'_, R>], own: usize) -> Option<Term<R>> {
    let products = monomials.iter().filter_map(|monomial| {
        let u = Term::new(Form::Field(own), &(0..0));
        let power = match monomial.power {
            0 => None,
            1 => Some(u),
            n => Some(combine(
                Pow,
                vec![u, constant(R::from_f64(n.into()).into())],
            )),
        };
        let factors = power
            .into_iter()
            .chain(monomial.factors.iter().copied().cloned());
        Some((monomial.coefficient, factors.collect())).filter(|(c, _)| !c.is_zero())
    });
    sum_of_products(products.collect())
}

/// Σ coefficient × factors, written as one would by hand: `-u^3 - 2*v`.
pub(crate) fn sum_of_products<R: Real>(
    mut products: Vec<(Complex<R>, Vec<Term<R>>)>,
) -> Option<Term<R>> {
    // Halving a long sum keeps the tree, and so every recursion over it, shallow.
    if products.len() > MAX_EXPANSION {
        let tail = products.split_off(products.len() / 2);
        return Some(combine(
            Add,
            vec![sum_of_products(products)?, sum_of_products(tail)?],
        ));
    }
    products
        .into_iter()
        .fold(None, |sum, (mut coefficient, mut factors)| {
            if let [only] = &factors[..]
                && let Some(value) = only.constant()
            {
                coefficient *= value;
                factors.clear();
            }
            let leading = if coefficient.re.is_zero() {
                coefficient.im
            } else {
                coefficient.re
            };
            let is_negative = leading < R::zero();
            let size = if is_negative {
                -coefficient
            } else {
                coefficient
            };
            if !size.is_one() || factors.is_empty() {
                factors.insert(0, constant(size));
            }
            let product = factors
                .into_iter()
                .reduce(|a, b| combine(Mul, vec![a, b]))?;
            Some(match sum {
                Some(sum) => combine(if is_negative { Sub } else { Add }, vec![sum, product]),
                None if is_negative => combine(Neg, vec![product]),
                None => product,
            })
        })
}
