//! Expressions linearised about a state: exactly, or as differential operators with frozen coefficients.

use std::collections::BTreeMap;

use pseudosym_num::{Complex, Real};

use super::polynomial::{Monomial, sum_of};
use super::tangent::tangents;
use super::tape::fold_all;
use crate::node::{Expr, Kind, Node};
use crate::operation::Operation::*;
use crate::operator::{
    Factor, Operator, Orders, conjugate, from_terms, laplacian, of_factor, of_multiplier, order,
    terms,
};

/// While a tangent is taken apart, the change of a field is the field whose index is greater by this.
const CHANGE: usize = 1 << 30;

/// A sum of things that are linear in the change of the fields, each with its coefficient.
type Form<K, R> = BTreeMap<K, Expr<R>>;

fn changes<R: Real>(roots: &[Expr<R>]) -> Vec<Expr<R>> {
    tangents(roots, |kind| match kind {
        Kind::Field(field) => Some(Expr::field(CHANGE + field)),
        _ => None,
    })
}

/// The form of a sum, a product, a quotient or a choice, from those of its operands. `None` for any other node.
fn combined<K: Ord + Clone, R: Real>(
    expr: &Expr<R>,
    operands: &[&Form<K, R>],
) -> Option<Form<K, R>> {
    let operation = expr
        .parts()
        .map(|parts| parts.0)
        .filter(|operation| matches!(operation, Neg | Add | Sub | Mul | Div | Where))?;
    let coefficient = |key: &K| {
        let own = |(index, form): (usize, &&Form<K, R>)| match (form.get(key), operation) {
            (Some(coefficient), _) => coefficient.clone(),
            (None, Mul | Div) => expr.operands[index].clone(),
            (None, Where) if index == 0 => expr.operands[0].clone(),
            (None, _) => R::zero().into(),
        };
        let all = Vec::from_iter(operands.iter().enumerate().map(own));
        let is = |expr: &Expr<R>, value: R| expr.value() == Some(value.into());
        match (operation, &all[..]) {
            (Add, [only, other] | [other, only]) | (Sub, [only, other]) if is(other, R::zero()) => {
                only.clone()
            }
            (Mul, [only, other] | [other, only]) if is(other, R::one()) => only.clone(),
            _ => Node::apply(operation, all),
        }
    };
    let keys = operands.iter().flat_map(|form| form.keys());
    Some(keys.map(|key| (key.clone(), coefficient(key))).collect())
}

/// The derivative of each root along a change of the fields, in which each field stands for its change. Each
/// coefficient that is not a constant, a function of the fields themselves, is replaced by what `stand_in` makes of it.
pub fn linearised<R: Real>(
    roots: &[Expr<R>],
    mut stand_in: impl FnMut(&Expr<R>) -> Expr<R>,
) -> Vec<Expr<R>> {
    // The keys of the forms are places in this list, which holds changes and the results of operators.
    let (mut atoms, mut of_fields) = (Vec::<Expr<R>>::new(), BTreeMap::new());
    let mut written = |form: &Form<usize, R>, atoms: &[Expr<R>]| {
        let term = |(&atom, coefficient): (&usize, &Expr<R>)| match coefficient.value() {
            Some(value) => Monomial {
                factors: vec![atoms[atom].clone()],
                ..Monomial::pure(value, 0)
            },
            None => Monomial {
                factors: vec![stand_in(coefficient) * &atoms[atom]],
                ..Monomial::pure(R::one().into(), 0)
            },
        };
        sum_of(&Vec::from_iter(form.iter().map(term)), 0)
    };
    let forms = fold_all(&changes(roots), |expr, operands: &[&Form<usize, R>]| {
        let atom = match expr.kind {
            Kind::Field(field @ CHANGE..) => *of_fields.entry(field).or_insert_with(|| {
                atoms.push(Expr::field(field - CHANGE));
                atoms.len() - 1
            }),
            _ if operands.iter().all(|form| form.is_empty()) => return Form::new(),
            _ if let Some(form) = combined(expr, operands) => return form,
            _ => {
                let operands = operands.iter().map(|form| written(form, &atoms)).collect();
                atoms.push(Node::make(expr.kind.clone(), operands, 0..0));
                atoms.len() - 1
            }
        };
        Form::from([(atom, R::one().into())])
    });
    forms.iter().map(|form| written(form, &atoms)).collect()
}

/// `coefficient`·`operator` on the change of one field, or on the conjugate of that.
#[derive(Clone, Debug)]
pub struct LocalTerm<R> {
    /// The index of the field.
    pub field: usize,
    /// Whether the operator acts on the conjugate.
    pub is_conjugate: bool,
    /// A single product of derivatives and multipliers.
    pub operator: Operator<R>,
    /// A bit for each axis along which an odd derivative is taken before a coefficient that varies. That loses the
    /// finest mode of a period.
    pub odd_axes: u8,
    /// A function of the fields, the position and the time.
    pub coefficient: Expr<R>,
}

impl<R: Real> LocalTerm<R> {
    /// The power of each factor of the operator.
    pub fn orders(&self) -> &Orders {
        terms(&self.operator)
            .keys()
            .next()
            .expect("it has one term")
    }

    /// The order of the operator, if that is a derivative along this axis alone, or the identity.
    pub fn order_along(&self, axis: usize) -> Option<u32> {
        (self
            .orders()
            .keys()
            .all(|factor| *factor == Factor::Derivative(axis)))
        .then(|| order(self.orders(), axis))
    }
}

/// A [`LocalTerm`] without its coefficient.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
struct Key {
    field: usize,
    is_conjugate: bool,
    orders: Orders,
    odd_axes: u8,
}

fn gathered<R: Real>(all: impl Iterator<Item = (Key, Expr<R>)>) -> Form<Key, R> {
    let mut form = Form::new();
    for (key, coefficient) in all {
        let sum = form
            .remove(&key)
            .map_or(coefficient.clone(), |known| known + coefficient);
        form.insert(key, sum);
    }
    form
}

/// The linearisation of each root on this many `axes`, as if its coefficients did not vary nearby. That keeps the highest
/// derivatives exact. Integrals, values at points and inverse Laplacians between walls are left out.
pub fn local_terms<R: Real>(roots: &[Expr<R>], axes: usize) -> Vec<Vec<LocalTerm<R>>> {
    // It only collects the multipliers that the keys name.
    let mut known = Operator::zero();
    let single = |known: &Operator<R>, key: &Key| {
        from_terms(&[known], [(key.orders.clone(), R::one().into())])
    };
    let forms = fold_all(&changes(roots), |expr, operands: &[&Form<Key, R>]| {
        let each = || operands.iter().flat_map(|form| form.iter());
        let operator = match expr.kind {
            Kind::Field(field @ CHANGE..) => {
                let key = Key {
                    field: field - CHANGE,
                    is_conjugate: false,
                    orders: Orders::new(),
                    odd_axes: 0,
                };
                return Form::from([(key, R::one().into())]);
            }
            _ if each().next().is_none() => return Form::new(),
            _ if let Some(form) = combined(expr, operands) => return form,
            Kind::Apply(operation @ (Conj | Re | Im)) => {
                let half = R::ratio(1, 2);
                let [own, other] = match operation {
                    Conj => [R::zero().into(), R::one().into()],
                    Re => [half.into(); 2],
                    _ => [-half, half].map(|part| Complex::new(R::zero(), part)),
                };
                let mirrored = each().map(|(key, coefficient)| {
                    let orders = terms(&conjugate(&single(&known, key)))
                        .keys()
                        .next()
                        .cloned()
                        .unwrap_or_default();
                    (
                        Key {
                            is_conjugate: !key.is_conjugate,
                            orders,
                            ..*key
                        },
                        coefficient.conj() * other,
                    )
                });
                let kept = each()
                    .filter(|_| operation != Conj)
                    .map(|(key, coefficient)| (key.clone(), coefficient * own));
                return gathered(kept.chain(mirrored));
            }
            Kind::Apply(Lap) => laplacian(axes),
            Kind::Apply(InvLap) => of_factor(Factor::InverseLaplacian),
            Kind::Apply(operation) if let Some(axis) = operation.axis() => {
                Operator::derivative(axis)
            }
            Kind::Multiplier(ref multiplier) => of_multiplier(multiplier),
            _ => return Form::new(),
        };
        known = from_terms(&[&known, &operator], []);
        gathered(each().flat_map(|(key, coefficient)| {
            let is_lost =
                |&axis: &usize| coefficient.value().is_none() && order(&key.orders, axis) % 2 == 1;
            let odd_axes = (0..axes)
                .filter(is_lost)
                .fold(key.odd_axes, |bits, axis| bits | 1 << axis);
            let products =
                Vec::from_iter(terms(&(&operator * single(&known, key))).keys().cloned());
            products.into_iter().map(move |orders| {
                (
                    Key {
                        orders,
                        odd_axes,
                        ..*key
                    },
                    coefficient.clone(),
                )
            })
        }))
    });
    let term = |(key, coefficient): (Key, Expr<R>)| {
        (coefficient.value() != Some(Complex::default())).then(|| LocalTerm {
            field: key.field,
            is_conjugate: key.is_conjugate,
            operator: single(&known, &key),
            odd_axes: key.odd_axes,
            coefficient,
        })
    };
    forms
        .into_iter()
        .map(|form| form.into_iter().filter_map(term).collect())
        .collect()
}
