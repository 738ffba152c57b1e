//! The maximum of a formula in the fields, between the points too.
//!
//! 1. Find the peaks among the points, and how high each could rise between them.
//! 2. From the most promising, climb by parabolas: along each axis, and then along the way just made.

use std::collections::HashSet;

use pseudosym_expr::Expr;
use pseudosym_expr::graph::{Kind, Operation, Tape, Values, rewrite};
use pseudosym_num::{Complex, Real};
use pseudosym_pde::sampling::{Points, tabulate};
use pseudosym_pde::{Grid, Probe};

/// The most peaks that are climbed, and the most rounds of parabolas for each.
const PEAKS: usize = 3;
const ROUNDS: usize = 24;
/// The peaks that a rank puts forward. One at the edge of its slab may prove to be none.
const CANDIDATES: usize = 16;

/// A formula at any position. Only fields, arrays and the results of operators are interpolated,
/// since a function of them may have a corner.
#[derive(Debug)]
pub(super) struct Interpolant<R> {
    formula: Expr<R>,
    /// The interpolated parts, by their addresses.
    parts: Vec<(usize, Probe<R>)>,
    fields: usize,
}

impl<R: Real> Interpolant<R> {
    /// The interpolant of a `formula` in these `fields`. Any later field is the result of a
    /// reduction. `None` if an operator acts on such a result.
    pub(super) fn new(grid: &Grid<R>, fields: &[Values], formula: &Expr<R>) -> Option<Self> {
        let is_result =
            |expr: &Expr<R>| matches!(expr.kind, Kind::Field(field) if field >= fields.len());
        let (points, mut pending, mut seen, mut parts) = (
            Points::of(grid).with_poles_at_walls(),
            vec![formula],
            HashSet::new(),
            Vec::new(),
        );
        // Near a pole at a wall, a quotient of interpolants is noise. Such a formula is interpolated whole.
        let is_pole = |expr: &Expr<R>| matches!(expr.parts(), Some((Operation::Div, [_, divisor])) if !divisor.uses.evolves() && points.table(divisor).is_ok_and(|table| table.facts.has_zero));
        let is_whole = !grid.is_diagonal() && Tape::new(formula).find(is_pole).is_some();
        while let Some(expr) = pending.pop() {
            match expr.kind {
                _ if !seen.insert(expr.address()) || is_result(expr) => {}
                Kind::Constant(_) | Kind::Time | Kind::Coordinate(_) => {}
                Kind::Apply(operation) if !(operation.is_nonlocal() || is_whole) => {
                    pending.extend(&expr.operands)
                }
                _ if Tape::new(expr).find(is_result).is_some() => return None,
                _ => {
                    let part = tabulate(expr, &mut |part| points.table(part)).ok()?;
                    parts.push((expr.address(), Probe::new(grid, fields, &part).ok()?));
                }
            }
        }
        Some(Self {
            formula: formula.clone(),
            parts,
            fields: fields.len(),
        })
    }

    pub(super) fn memory(&self) -> f64 {
        self.parts.iter().map(|part| part.1.memory()).sum()
    }

    /// The formula as a function of the position, for a state and the `result` of each reduction.
    pub(super) fn bind(
        &mut self,
        time: R,
        state: &[Complex<R>],
        result: impl Fn(usize) -> Complex<R>,
    ) -> Option<impl Fn(&[R]) -> R> {
        self.parts
            .iter_mut()
            .try_for_each(|part| part.1.evaluate(time, state))
            .ok()?;
        let Self {
            formula,
            parts,
            fields,
        } = &*self;
        Some(move |position: &[R]| {
            let value = rewrite(formula, |expr| {
                match (
                    parts.iter().find(|part| part.0 == expr.address()),
                    &expr.kind,
                ) {
                    (Some((_, probe)), _) => Some(probe.at(position).into()),
                    (_, Kind::Coordinate(axis)) => Some(position[*axis].into()),
                    (_, Kind::Time) => Some(time.into()),
                    (_, &Kind::Field(field)) if field >= *fields => Some(result(field).into()),
                    _ => None,
                }
            });
            value
                .value()
                .filter(|value| value.im.is_zero())
                .map_or(R::nan(), |value| value.re)
        })
    }
}

/// The largest of this rank's `values` and the others', or of the function `between` the points.
/// `None` if a value is NaN.
pub(super) fn maximum<R: Real>(
    grid: &Grid<R>,
    values: &[R],
    between: Option<impl Fn(&[R]) -> R>,
) -> Option<R> {
    let (comm, shape) = (grid.comm(), grid.shape());
    if comm.any(values.iter().any(|value| value.is_nan())) {
        return None;
    }
    let own = values.iter().copied().fold(R::neg_infinity(), R::max);
    let mut record = comm.concatenate(&[own]).into_iter().fold(own, R::max);
    let Some(between) = between else {
        return Some(record);
    };

    // Step 1.
    let slab = grid.slab();
    let best = |places: &mut dyn Iterator<Item = usize>,
                value: &dyn Fn(usize) -> Option<R>,
                least,
                most| {
        let scored = |place| {
            let (height, rise) = (value(place)?, rise(&shape, place, value)?);
            (height + rise > least)
                .then(|| ((height + rise * R::ratio(1, 4) - record).as_f64(), place))
        };
        let mut peaks = Vec::from_iter(places.filter_map(scored));
        peaks.sort_by(|a, b| b.0.total_cmp(&a.0));
        Vec::from_iter(peaks.iter().take(most).map(|peak| peak.1))
    };
    let own = |place: usize| slab.contains(&place).then(|| values[place - slab.start]);
    let mut candidates = comm.concatenate(&best(
        &mut slab.clone(),
        &own,
        R::neg_infinity(),
        CANDIDATES,
    ));
    candidates.sort_unstable();
    let around = |&place: &usize| neighbours(&shape, place).flatten().flatten().chain([place]);
    let mut places = Vec::from_iter(candidates.iter().flat_map(around));
    places.sort_unstable();
    let picked = grid.pick(&places, |index| values[index].into());
    let shared = |place: usize| Some(picked[places.binary_search(&place).ok()?].re);
    let axes = Vec::from_iter(grid.axes().iter().map(|axis| axis.coordinates()));
    for place in best(&mut candidates.into_iter(), &shared, record, PEAKS) {
        let (mut rest, mut start, mut spacings) = (place, Vec::new(), Vec::new());
        for points in axes.iter().rev() {
            let (index, last) = (rest % points.len(), points.len() - 1);
            start.insert(0, points[index]);
            spacings.insert(
                0,
                (points[(index + 1).min(last)] - points[index.saturating_sub(1)]) * R::ratio(1, 2),
            );
            rest /= points.len();
        }
        record = record.max(climb(grid, &between, start, &spacings));
    }
    Some(record)
}

/// The places on both sides of one, along each axis.
fn neighbours(shape: &[usize], place: usize) -> impl Iterator<Item = [Option<usize>; 2]> {
    shape.iter().rev().scan(1, move |stride, &len| {
        let (along, step) = (place / *stride % len, *stride);
        *stride *= len;
        Some([
            (along > 0).then(|| place - step),
            (along + 1 < len).then(|| place + step),
        ])
    })
}

/// The most by which a peak at this place can rise between the points. `None` if it is no peak.
fn rise<R: Real>(shape: &[usize], place: usize, value: &dyn Fn(usize) -> Option<R>) -> Option<R> {
    let height = value(place)?;
    // A parabola rises above a peak by at most an eighth of the drop to a neighbour, which leaves a margin.
    neighbours(shape, place).try_fold(R::zero(), |rise, sides| {
        let sides = sides.map(|side| value(side?));
        let drop = sides.iter().flatten().try_fold(R::zero(), |drop, &side| {
            (side <= height).then(|| drop.max(height - side))
        })?;
        Some(rise + drop * R::ratio(1, if sides.contains(&None) { 1 } else { 2 }))
    })
}

/// Climbs to the top of a peak, as step 2 of the search. Gives the largest value that it has met.
fn climb<R: Real>(
    grid: &Grid<R>,
    function: &impl Fn(&[R]) -> R,
    mut position: Vec<R>,
    spacings: &[R],
) -> R {
    let (mut height, mut reach) = (function(&position), R::ratio(1, 2));
    // The best of the points on a line, among its two neighbours within the box and the top of their parabola.
    let search = |position: &mut Vec<R>, height: &mut R, direction: &[R]| {
        let (mut low, mut high) = (-R::from_int(4), R::from_int(4));
        for ((axis, &x), &step) in grid
            .axes()
            .iter()
            .zip(&*position)
            .zip(direction)
            .filter(|entry| !entry.1.is_zero())
        {
            let [a, b] = [axis.start(), axis.end()].map(|end| (end - x) / step);
            (low, high) = (low.max(a.min(b)), high.min(a.max(b)));
        }
        let point = |s: R| {
            Vec::from_iter(
                position
                    .iter()
                    .zip(direction)
                    .map(|(&x, &step)| x + s * step),
            )
        };
        let tried = |s: R| (s, function(&point(s)));
        let (one, half) = (R::one(), R::ratio(1, 2));
        let [(a, fa), (b, fb)] = match () {
            () if low > -half => [high.min(one) * half, high.min(one)],
            () if high < half => [low.max(-one), low.max(-one) * half],
            () => [low.max(-one), high.min(one)],
        }
        .map(tried);
        let (first, second) = ((fa - *height) / a, (fb - *height) / b);
        let curvature = (second - first) / (b - a);
        let top = match curvature < R::zero() {
            true => (a - first / curvature) * half,
            false if first + second > R::zero() => high,
            false => low,
        };
        let all = [(a, fa), (b, fb), tried(top.max(low).min(high))];
        let (s, best) = all.into_iter().fold((R::zero(), *height), |best, next| {
            if next.1 > best.1 { next } else { best }
        });
        (*position, *height) = (point(s), best);
        s.abs()
    };
    for _ in 0..ROUNDS {
        let (start, mut moved) = (position.clone(), R::zero());
        for axis in (0..spacings.len()).filter(|&axis| !spacings[axis].is_zero()) {
            let mut direction = vec![R::zero(); spacings.len()];
            direction[axis] = reach * spacings[axis];
            moved = moved.max(search(&mut position, &mut height, &direction));
        }
        if spacings.len() > 1 && position != start {
            let way = Vec::from_iter(position.iter().zip(&start).map(|(&to, &from)| to - from));
            search(&mut position, &mut height, &way);
        }
        // The top of a parabola is off by about the square of its reach, and its height by the square of that.
        reach *= moved.max(reach * R::ratio(1, 16)).min(R::one());
        if reach * reach < R::epsilon() * R::from_int(1000) {
            break;
        }
    }
    height
}
