//! The nodes of an expression in an order of evaluation, and their values at one point.

use std::collections::BTreeSet;
use std::convert::Infallible;

use pseudosym_num::{Complex, Real};
use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use crate::node::{Expr, Kind};
use crate::value;

/// One thing for each operand of a node. Few nodes have more than three.
pub type PerOperand<T> = SmallVec<[T; 3]>;

/// A tape starts with room for this many nodes, which most formulas do not outgrow.
const USUAL: usize = 24;

/// Each node once, after its operands, with their places on the tape. The root is the last.
#[derive(Debug)]
pub struct Tape<R>(pub Vec<(Expr<R>, PerOperand<usize>)>);

/// The place at which an expression is evaluated, at t = 0.
#[derive(Debug)]
pub struct Point<'a, R> {
    /// Among the points that this process holds, which start at `first` in the whole grid.
    pub index: usize,
    /// The place in the whole grid of the first point that this process holds.
    pub first: usize,
    /// The coordinates or, for a symbol, the wavenumbers.
    pub position: [R; 3],
    /// The values of each field at the points that this process holds.
    pub fields: &'a [&'a [Complex<R>]],
}

impl<R> Point<'_, R> {
    /// The place with these coordinates, for an expression without fields or tables.
    pub fn at(position: [R; 3]) -> Self {
        Self {
            index: 0,
            first: 0,
            position,
            fields: &[],
        }
    }
}

impl<R: Real> Tape<R> {
    /// The tape of an expression.
    pub fn new(root: &Expr<R>) -> Self {
        let (mut tape, mut places) = Self::empty();
        tape.record(root, &mut places);
        tape
    }

    /// A tape with no nodes, and the map from the address of each node to its place.
    fn empty() -> (Self, FxHashMap<usize, usize>) {
        (
            Self(Vec::with_capacity(USUAL)),
            FxHashMap::with_capacity_and_hasher(USUAL, Default::default()),
        )
    }

    /// One tape for several expressions, on which a part that they share lies once, and the place of each root.
    pub fn of_all<'a>(roots: impl IntoIterator<Item = &'a Expr<R>>) -> (Self, Vec<usize>) {
        let (mut tape, mut places) = Self::empty();
        let roots = roots.into_iter().map(|root| tape.record(root, &mut places));
        let roots = roots.collect();
        (tape, roots)
    }

    fn record(&mut self, expr: &Expr<R>, places: &mut FxHashMap<usize, usize>) -> usize {
        if let Some(&place) = places.get(&expr.address()) {
            return place;
        }
        let mut operands = PerOperand::new();
        for operand in &expr.operands {
            operands.push(self.record(operand, places));
        }
        places.insert(expr.address(), self.0.len());
        self.0.push((expr.clone(), operands));
        self.0.len() - 1
    }

    /// The first node, innermost first, that passes the test.
    pub fn find(&self, test: impl Fn(&Expr<R>) -> bool) -> Option<&Expr<R>> {
        self.0.iter().map(|entry| &entry.0).find(|expr| test(expr))
    }

    /// Fills in the value of each node, which need not be finite.
    ///
    /// # Errors
    /// The node that needs real operands and gets others, or that is not pointwise.
    pub fn evaluate(
        &self,
        point: &Point<'_, R>,
        values: &mut Vec<Complex<R>>,
    ) -> Result<(), &Expr<R>> {
        self.evaluate_at(R::zero(), point, values)
    }

    /// The value of a function of the time alone.
    pub(super) fn at_time(&self, time: R) -> Option<Complex<R>> {
        let (point, mut values) = (Point::at([R::zero(); 3]), Vec::new());
        self.evaluate_at(time, &point, &mut values).ok()?;
        values.pop()
    }

    fn evaluate_at(
        &self,
        time: R,
        point: &Point<'_, R>,
        values: &mut Vec<Complex<R>>,
    ) -> Result<(), &Expr<R>> {
        values.clear();
        for (expr, places) in &self.0 {
            values.push(match &expr.kind {
                Kind::Apply(operation) => {
                    let operands = [0, 1, 2].map(|n| {
                        places
                            .get(n)
                            .map_or_else(Complex::default, |&at| values[at])
                    });
                    value::apply(*operation, &operands).ok_or(expr)?
                }
                kind => leaf(kind, time, point).ok_or(expr)?,
            });
        }
        Ok(())
    }
}

/// The value at a point of a node without operands, unless it has none there.
pub(super) fn leaf<R: Real>(kind: &Kind<R>, time: R, point: &Point<'_, R>) -> Option<Complex<R>> {
    Some(match kind {
        Kind::Constant(value) => *value,
        Kind::Coordinate(axis) | Kind::Wavenumber(axis) => point.position[*axis].into(),
        Kind::Noise(seed) => R::from_f64(value::noise(*seed, point.first + point.index)).into(),
        Kind::Table(table) => table[point.index],
        Kind::Time => time.into(),
        Kind::Field(field) => point.fields[*field][point.index],
        Kind::Apply(_)
        | Kind::Symbol(_)
        | Kind::Multiplier(_)
        | Kind::Poisson(_)
        | Kind::At(_)
        | Kind::Along(..)
        | Kind::TooDeep => return None,
    })
}

/// The result for the root, where `visit` makes that of each node from those of its operands.
pub fn fold<R: Real, T>(root: &Expr<R>, mut visit: impl FnMut(&Expr<R>, &[&T]) -> T) -> T {
    fold_tape(&Tape::new(root), &mut visit)
        .pop()
        .expect("a tape holds its root")
}

/// As [`fold`], for several roots. A part that they share is visited once.
pub(super) fn fold_all<'a, R: Real, T: Clone>(
    roots: impl IntoIterator<Item = &'a Expr<R>>,
    mut visit: impl FnMut(&Expr<R>, &[&T]) -> T,
) -> Vec<T> {
    let (tape, roots) = Tape::of_all(roots);
    let results = fold_tape(&tape, &mut visit);
    roots
        .into_iter()
        .map(|root| results[root].clone())
        .collect()
}

/// What makes the result for a node from those for its operands. The walks take it by reference, so that they are not compiled again for each pass.
type Visit<'a, R, T> = &'a mut dyn FnMut(&Expr<R>, &[&T]) -> T;

/// The result of `visit` for each node of a tape.
fn fold_tape<R, T>(tape: &Tape<R>, visit: Visit<'_, R, T>) -> Vec<T> {
    let mut results = Vec::with_capacity(tape.0.len());
    for (expr, places) in &tape.0 {
        let result = visit(
            expr,
            &PerOperand::from_iter(places.iter().map(|&place| &results[place])),
        );
        results.push(result);
    }
    results
}

/// The fields that occur in an expression, in ascending order.
pub fn fields_in<R: Real>(root: &Expr<R>) -> BTreeSet<usize> {
    let field = |(expr, _): (Expr<R>, _)| match expr.kind {
        Kind::Field(field) => Some(field),
        _ => None,
    };
    let mut fields = BTreeSet::new();
    fields.extend(Tape::new(root).0.into_iter().filter_map(field));
    fields
}

/// `root` as it is at one point of the grid. It still depends on the time and the fields.
pub fn at_point<R: Real>(root: &Expr<R>, point: &Point<'_, R>) -> Expr<R> {
    fold(root, |expr, operands: &[&Expr<R>]| match &expr.kind {
        Kind::Coordinate(axis) => point.position[*axis].into(),
        Kind::Noise(seed) => R::from_f64(value::noise(*seed, point.first + point.index)).into(),
        Kind::Table(table) => table[point.index].into(),
        _ => expr.with_operands(operands.iter().copied().cloned().collect()),
    })
}

/// `root` for a clock that reads zero at the time `origin`.
pub fn shifted<R: Real>(root: &Expr<R>, origin: R) -> Expr<R> {
    fold(root, |expr, operands: &[&Expr<R>]| match expr.kind {
        _ if !expr.uses.time || origin.is_zero() => expr.clone(),
        Kind::Time => expr + origin,
        _ => expr.with_operands(operands.iter().copied().cloned().collect()),
    })
}

/// `root` as it is at one time.
pub fn at_time<R: Real>(root: &Expr<R>, time: R) -> Expr<R> {
    fold(root, |expr, operands: &[&Expr<R>]| match expr.kind {
        Kind::Time => time.into(),
        _ => expr.with_operands(operands.iter().copied().cloned().collect()),
    })
}

/// Rebuilds `root` from the leaves up. `visit` gets each node once, with its new operands.
///
/// # Errors
/// The first that `visit` gives.
pub fn try_fold<R: Real, E>(
    root: &Expr<R>,
    mut visit: impl FnMut(&Expr<R>, Vec<Expr<R>>) -> Result<Expr<R>, E>,
) -> Result<Expr<R>, E> {
    rebuild(root, &mut visit)
}

/// What makes a node anew from the old one and its new operands.
type Rebuild<'a, R, E> = &'a mut dyn FnMut(&Expr<R>, Vec<Expr<R>>) -> Result<Expr<R>, E>;

fn rebuild<R: Real, E>(root: &Expr<R>, visit: Rebuild<'_, R, E>) -> Result<Expr<R>, E> {
    let tape = Tape::new(root);
    let mut done = Vec::<Expr<R>>::with_capacity(tape.0.len());
    for (expr, places) in tape.0 {
        done.push(visit(
            &expr,
            places.iter().map(|&at| done[at].clone()).collect(),
        )?);
    }
    Ok(done.pop().expect("a tape ends in its root"))
}

/// `root` with each node for which `replace` gives another. That gets the node with its old operands.
pub fn rewrite<R: Real>(
    root: &Expr<R>,
    mut replace: impl FnMut(&Expr<R>) -> Option<Expr<R>>,
) -> Expr<R> {
    let Ok(whole) = try_fold(root, |expr, operands| {
        Ok::<_, Infallible>(replace(expr).unwrap_or_else(|| expr.with_operands(operands)))
    });
    whole
}
