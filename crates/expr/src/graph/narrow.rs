//! An expression in 16 digits.

use std::any::Any;

use pseudosym_num::{Complex, Real};

use super::tape::fold_all;
use crate::node::{Expr, Kind, Multiplier, Node, Wall};
use crate::table::Table;

fn rounded<R: Real>(z: &Complex<R>) -> Complex<f64> {
    Complex::new(z.re.as_f64(), z.im.as_f64())
}

/// The expressions with each number in them rounded to `f64`. Tables must be whole, and not the slabs of ranks.
pub fn narrowed<R: Real>(roots: &[Expr<R>]) -> Vec<Expr<f64>> {
    let same = roots
        .iter()
        .map(|root| (root as &dyn Any).downcast_ref().cloned());
    same.collect::<Option<_>>().unwrap_or_else(|| {
        fold_all(roots, |expr, operands: &[&Expr<f64>]| {
            Node::make(
                kind(&expr.kind),
                operands.iter().copied().cloned().collect(),
                expr.span.clone(),
            )
        })
    })
}

fn kind<R: Real>(kind: &Kind<R>) -> Kind<f64> {
    let wall = |wall: &Wall<R>| Wall {
        axis: wall.axis,
        end: wall.end,
        value: rounded(&wall.value),
        slope: rounded(&wall.slope),
    };
    match *kind {
        Kind::Constant(ref value) => Kind::Constant(rounded(value)),
        Kind::Symbol(ref name) => Kind::Symbol(name.clone()),
        Kind::Coordinate(axis) => Kind::Coordinate(axis),
        Kind::Noise(seed) => Kind::Noise(seed),
        Kind::Table(ref table) => Kind::Table(Table::new(table.iter().map(rounded).collect())),
        Kind::Time => Kind::Time,
        Kind::Field(field) => Kind::Field(field),
        Kind::Apply(operation) => Kind::Apply(operation),
        Kind::Wavenumber(axis) => Kind::Wavenumber(axis),
        Kind::Multiplier(Multiplier {
            ref symbol,
            ref key,
            keeps_real,
            is_conjugate,
        }) => Kind::Multiplier(Multiplier {
            symbol: narrowed(std::slice::from_ref(symbol)).remove(0),
            key: key.clone(),
            keeps_real,
            is_conjugate,
        }),
        Kind::Poisson(ref walls) => Kind::Poisson(walls.iter().map(wall).collect()),
        Kind::At(ref position) => Kind::At(position.iter().map(|x| x.as_f64()).collect()),
        Kind::Along(axis, place) => Kind::Along(axis, place.map(R::as_f64)),
        Kind::TooDeep => Kind::TooDeep,
    }
}
