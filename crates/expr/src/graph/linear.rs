//! An expression as linear operators that act on what is not linear.

use std::collections::BTreeMap;
use std::iter::repeat_n;

use num_traits::{One, Zero};
use pseudosym_num::{Complex, ComplexFloat, Real};
use rustc_hash::FxHashMap;

use super::growth::take_growth;
use super::polynomial::{Monomial, Reach, expand, sum_of};
use crate::node::{Expr, Kind, Node};
use crate::operation::Operation::{self, *};
use crate::operator::{
    Factor, Operator, Orders, filtered, laplacian, multiplier, of_factor, of_multiplier, order,
    terms,
};

/// An operator, and what it acts on: a field, the number 1, or anything else.
pub type LinearTerm<R> = (Operator<R>, Expr<R>);

/// An operator on each of some fields, and the rest.
type Split<R> = (BTreeMap<usize, Operator<R>>, Expr<R>);

/// Finds the linear terms of expressions on one grid. Its errors are the operators past
/// [`Linearity::MAX_ORDER`].
#[derive(Debug)]
pub struct Linearity<R> {
    /// Whether each axis lies between mirrors.
    mirrored: Vec<bool>,
    /// The axes whose derivatives have no symbol, and so count as not linear.
    walled: Vec<bool>,
    known: FxHashMap<usize, (Expr<R>, Vec<LinearTerm<R>>)>,
}

fn is_same<R: Real>(a: &Expr<R>, b: &Expr<R>) -> bool {
    a.address() == b.address()
        || (matches!(a.kind, Kind::Field(_) | Kind::Constant(_)) && a.kind == b.kind)
}

impl<R: Real> Linearity<R> {
    /// The most factors in a term of an operator.
    pub const MAX_ORDER: u32 = 16;

    /// For a grid with these axes: whether each lies between mirrors.
    pub fn new(mirrored: Vec<bool>) -> Self {
        Self {
            mirrored,
            walled: Vec::new(),
            known: FxHashMap::default(),
        }
    }

    /// The same, where derivatives along the `walled` axes count as not linear.
    pub fn between_walls(self, walled: Vec<bool>) -> Self {
        Self { walled, ..self }
    }

    /// Whether a term keeps cosines and sines as they are.
    fn is_even(&self, orders: &Orders) -> bool {
        (0..self.mirrored.len())
            .all(|axis| !self.mirrored[axis] || order(orders, axis).is_multiple_of(2))
    }

    /// The operator of a node that is one.
    fn operator(&self, expr: &Expr<R>) -> Option<Operator<R>> {
        match &expr.kind {
            Kind::Multiplier(multiplier) => Some(of_multiplier(multiplier)),
            Kind::Apply(Lap | InvLap) if self.walled.contains(&true) => None,
            Kind::Apply(Lap) => Some(laplacian(self.mirrored.len())),
            Kind::Apply(InvLap) => Some(of_factor(Factor::InverseLaplacian)),
            Kind::Apply(operation) => operation
                .axis()
                .filter(|&axis| self.walled.get(axis) != Some(&true))
                .map(Operator::derivative),
            _ => None,
        }
    }

    /// The terms that add up to `expr`, each with another operand.
    pub fn terms(&mut self, expr: &Expr<R>) -> Result<Vec<LinearTerm<R>>, Expr<R>> {
        if let Some((_, known)) = self.known.get(&expr.address()) {
            return Ok(known.clone());
        }
        let mut found: Vec<LinearTerm<R>> = Vec::new();
        for Monomial {
            coefficient,
            factors,
            ..
        } in expand(expr, Reach::Sums)
        {
            let factor = factors
                .into_iter()
                .next()
                .unwrap_or_else(|| R::one().into());
            for (operator, operand) in self.of_factor(factor)? {
                match found.iter_mut().find(|term| is_same(&term.1, &operand)) {
                    Some(like) => like.0 = &like.0 + operator * coefficient,
                    None => found.push((operator * coefficient, operand)),
                }
            }
        }
        found.retain(|term| !terms(&term.0).is_empty());
        self.known
            .insert(expr.address(), (expr.clone(), found.clone()));
        Ok(found)
    }

    fn of_factor(&mut self, factor: Expr<R>) -> Result<Vec<LinearTerm<R>>, Expr<R>> {
        let Some(outer) = self.operator(&factor) else {
            return Ok(vec![(Operator::identity(), factor)]);
        };
        let mut inner = self.terms(&factor.operands[0])?;
        // Between mirrors, an inverse or a multiplier works in the basis of the fields. It
        // commutes only with what stays in that basis.
        let commutes = |(operator, operand): &LinearTerm<R>| {
            let is_field = matches!(operand.kind, Kind::Field(_));
            terms(operator)
                .keys()
                .all(|orders| orders.is_empty() || (is_field && self.is_even(orders)))
        };
        let is_derivative = factor.parts().is_some_and(|parts| parts.0.is_derivative());
        if !is_derivative && self.mirrored.contains(&true) && !inner.iter().all(commutes) {
            inner = vec![(Operator::identity(), factor.operands[0].clone())];
        }
        for (operator, _) in &mut inner {
            *operator = &outer * &*operator;
            if terms(operator)
                .keys()
                .any(|orders| orders.values().sum::<u32>() > Self::MAX_ORDER)
            {
                return Err(factor);
            }
        }
        Ok(inner)
    }

    /// Splits the rate of field `own` into an operator on each field that is `wanted`, and the
    /// rest. Terms that give nothing to the operators stay as written.
    pub fn split(
        &mut self,
        rate: &Expr<R>,
        own: usize,
        wanted: impl Fn(usize) -> bool,
        for_splitting: bool,
    ) -> Result<Split<R>, Expr<R>> {
        let (mut linear, mut rest) = (BTreeMap::<usize, Operator<R>>::new(), Vec::new());
        for addend in expand(rate, Reach::Sums) {
            let factor = match &addend.factors[..] {
                [factor]
                    if factor.uses.nonlocal
                        || matches!(factor.kind, Kind::Field(field) if field != own) =>
                {
                    factor
                }
                _ => {
                    rest.push(addend);
                    continue;
                }
            };
            let (mut taken, mut left) = (Vec::new(), Vec::new());
            for (operator, operand) in self.terms(factor)? {
                let operator = operator * addend.coefficient;
                let (field, weight, remainder) = match operand.kind {
                    Kind::Field(field) => (field, Complex::one(), R::zero().into()),
                    _ => {
                        let (growth, remainder) = take_growth(&operand, own, false);
                        (own, growth, remainder)
                    }
                };
                let even =
                    filtered(&operator, |orders| wanted(field) && self.is_even(orders)) * weight;
                if terms(&even).is_empty() {
                    left.extend(applied(&operator, &operand, self.mirrored.len()));
                    continue;
                }
                let odd = filtered(&operator, |orders| !self.is_even(orders)) * weight;
                left.extend(applied(&odd, &Expr::field(field), self.mirrored.len()));
                left.extend(applied(&operator, &remainder, self.mirrored.len()));
                taken.push((field, even));
            }
            // A derivative of a constant, or derivatives that cancel, leave nothing.
            let is_as_written = taken.is_empty() && left.iter().any(|m| !m.factors.is_empty());
            rest.extend(if is_as_written { vec![addend] } else { left });
            for (field, operator) in taken {
                let sum = linear.entry(field).or_default();
                *sum = &*sum + operator;
            }
        }
        let (growth, rest) = take_growth(&sum_of(&rest, own), own, for_splitting);
        let sum = linear.entry(own).or_default();
        *sum = &*sum + growth;
        Ok((linear, rest))
    }
}

/// The terms of an operator applied to `operand`, highest derivatives first, with `lap` where it
/// fits.
pub fn applied<R: Real>(
    operator: &Operator<R>,
    operand: &Expr<R>,
    axes: usize,
) -> Vec<Monomial<R>> {
    let (mut rest, mut monomials) = (terms(operator).clone(), Vec::new());
    let along = |orders: &Orders| [0, 1, 2].map(|axis| order(orders, axis));
    if let Some(value) = operand.value() {
        let differentiates =
            |orders: &Orders| matches!(orders.keys().next(), Some(Factor::Derivative(_)));
        rest.retain(|orders, _| !value.is_zero() && !differentiates(orders));
    }
    while let Some((highest, &coefficient)) = rest
        .iter()
        .max_by_key(|(orders, _)| (along(orders).iter().sum::<u32>(), along(orders)))
    {
        let mut highest = highest.clone();
        let count = order(&highest, 0) as usize / 2;
        let power =
            repeat_n(laplacian(axes), count).fold(Operator::from(coefficient), |a, b| a * b);
        let is_present = |(orders, wanted): (_, &Complex<R>)| {
            let round_off = R::from_int(8) * R::epsilon() * wanted.l1_norm();
            rest.get(orders)
                .is_some_and(|found| (found - wanted).l1_norm() <= round_off)
        };
        let mut kinds = Vec::new();
        if terms(&power).contains_key(&highest) && terms(&power).iter().all(is_present) {
            rest.retain(|orders, _| !terms(&power).contains_key(orders));
            (kinds, highest) = (vec![Kind::Apply(Lap); count], Orders::new());
        } else {
            rest.remove(&highest);
        }
        for (factor, count) in highest {
            let kind = match factor {
                Factor::Multiplier(key, is_conjugate) => {
                    Kind::Multiplier(multiplier(operator, &key, is_conjugate))
                }
                Factor::InverseLaplacian => Kind::Apply(InvLap),
                Factor::Derivative(axis) => Kind::Apply(Operation::derivative(axis)),
            };
            kinds.extend(repeat_n(kind, count as usize));
        }
        let term = kinds
            .into_iter()
            .fold(operand.clone(), |of, kind| Node::make(kind, vec![of], 0..0));
        monomials.extend(expand(&term, Reach::Sums).into_iter().map(|m| Monomial {
            coefficient: m.coefficient * coefficient,
            ..m
        }));
    }
    monomials
}
