//! Equations under which a field keeps the integral of its squared modulus.
//!
//! **Unstable.** The pseudosym crates share this module, and it may change in any release.
//!
//! The rate F becomes F − λu, with λ = Re ∫ūF / ∫|u|². That is the continuous normalised gradient
//! flow of W. Bao and Q. Du, SIAM J. Sci. Comput. 25 (2004) 1674, whose steady states do not depend
//! on the step. Rescaling after each step would shift them in proportion to it.
//!
//! A weight enters both integrals, and fields that share a norm share λ, whose integrals are then sums over them.
//!
//! Each nonlinear term sees the field at its proper size. So the small drift that a method leaves
//! in that size changes nothing else, and is divided out when the field is read.

use pseudosym_expr::Expr;
use pseudosym_expr::graph::Operation::*;
use pseudosym_expr::graph::{Kind, Monomial, Node, Reach, expand, fold, sum_of};
use pseudosym_num::Real;

use crate::{Domain, Error, Norm, Scope};

/// A norm on a domain.
struct Bound<'a, R> {
    fields: &'a [usize],
    weight: Option<Expr<R>>,
    /// The factor that brings the fields to the norm.
    scale: Expr<R>,
}

impl<R: Real> Bound<'_, R> {
    /// The weighted integral of a sum over the fields.
    fn integral(&self, term: impl Fn(usize) -> Expr<R>) -> Expr<R> {
        let sum = self
            .fields
            .iter()
            .copied()
            .map(term)
            .reduce(|a, b| a + b)
            .expect("a norm has a field");
        Node::apply(
            Integral,
            [self.weight.iter().fold(sum, |sum, weight| weight * sum)],
        )
    }

    fn size(&self) -> Expr<R> {
        self.integral(|field| Node::apply(Abs2, [Expr::field(field)]))
    }
}

/// Whether scaling the fields that are its `own` scales `root` alike, and no other scale enters.
fn is_homogeneous<R: Real>(root: &Expr<R>, own: &[usize], scales: &[Option<&Expr<R>>]) -> bool {
    let degree = fold(root, |expr, operands: &[&Option<i32>]| {
        let degrees = operands
            .iter()
            .map(|&&degree| degree)
            .collect::<Option<Vec<_>>>()?;
        match (&expr.kind, &degrees[..]) {
            (Kind::Field(field), _) if own.contains(field) => Some(1),
            (Kind::Field(field), _) => scales[*field].is_none().then_some(0),
            (_, degrees) if degrees.iter().all(|&degree| degree == 0) => Some(0),
            (Kind::Apply(Add | Sub), &[a, b]) if a == b => Some(a),
            (Kind::Apply(Mul), &[1, 0] | &[0, 1]) | (Kind::Apply(Div), &[1, 0]) => Some(1),
            (Kind::Apply(Neg | Conj | Re | Im) | Kind::Multiplier(_), &[a]) => Some(a),
            (Kind::Apply(operation), &[a]) if operation.is_nonlocal() => Some(a),
            _ => None,
        }
    });
    degree == Some(1)
}

/// The `rates` of the fields with these `names`, under the norms of a scope.
///
/// # Errors
/// A weight that is no formula in the coordinates.
pub fn constrained<R: Real>(
    scope: &Scope<R>,
    domain: &dyn Domain<R>,
    names: &[&str],
    rates: &[Expr<R>],
) -> Result<Vec<Expr<R>>, Error> {
    let mut norms = Vec::new();
    for Norm {
        fields,
        value,
        weight,
    } in scope.norms()
    {
        let weight = weight
            .as_ref()
            .map(|weight| scope.expression(weight, Some(domain)))
            .transpose()?;
        let mut norm = Bound {
            fields,
            weight,
            scale: R::one().into(),
        };
        let name = format!("scale_{}", names[fields[0]]);
        norm.scale = Node::apply(Sqrt, [Expr::from(*value) / norm.size()])
            .edited(|node| node.name = Some(name.into()));
        norms.push(norm);
    }
    if norms.is_empty() {
        return Ok(rates.to_vec());
    }
    let norm_of = |field: usize| norms.iter().find(|norm| norm.fields.contains(&field));
    let scales = Vec::from_iter((0..rates.len()).map(|field| Some(&norm_of(field)?.scale)));
    let scaled = |root: &Expr<R>| {
        fold(root, |expr, operands: &[&Expr<R>]| match expr.kind {
            Kind::Field(field) if let Some(scale) = scales[field] => scale * expr,
            _ if !expr.uses.field => expr.clone(),
            _ => expr.with_operands(operands.iter().copied().cloned().collect()),
        })
    };
    let free = |(own, rate): (usize, &Expr<R>)| {
        let Some(norm) = norm_of(own) else {
            return scaled(rate);
        };
        // Linear terms stay as they are, so that L keeps them.
        let addend = |addend: Monomial<R>| {
            let factor = match addend.factors.first() {
                Some(factor) if is_homogeneous(factor, norm.fields, &scales) => return addend,
                Some(factor) => scaled(factor),
                None => R::one().into(),
            };
            Monomial {
                factors: vec![factor / &norm.scale],
                ..addend
            }
        };
        sum_of(
            &Vec::from_iter(expand(rate, Reach::Sums).into_iter().map(addend)),
            own,
        )
    };
    let mut rates = Vec::from_iter(rates.iter().enumerate().map(free));
    for norm in &norms {
        let growth = norm.integral(|field| {
            Node::apply(
                Re,
                [Node::apply(Conj, [Expr::field(field)]) * &rates[field]],
            )
        });
        let multiplier = (growth / norm.size()).edited(|node| node.name = Some("λ".into()));
        norm.fields
            .iter()
            .for_each(|&field| rates[field] = &rates[field] - &multiplier * Expr::field(field));
    }
    Ok(rates)
}
