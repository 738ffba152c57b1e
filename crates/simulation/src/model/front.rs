//! Unstable states that fill part of the box at the start. Ahead of the front that invades one, round-off grows as e^(λt).

use ndarray::Array2;
use pseudosym_expr::graph::{Point, Tape, at_point, rewrite};
use pseudosym_num::{Complex, Real};

use super::Model;

/// Neighbours are alike, and a state is at rest, to this share of a field's size.
const FLAT: f64 = 1e-10;
/// The most different states that are tried.
const STATES: usize = 4;
/// The share of a field's size by which it is moved, for a derivative.
const SHIFT: f64 = 1e-6;
/// A point still holds the state if it is within this share of each field's size.
const NEAR: f64 = 1e-2;

/// The fastest growth from such a state.
#[derive(Debug, Default)]
pub(crate) struct Front {
    /// λ, or 0 if there is none.
    pub(crate) rate: f64,
    /// For each state of this rank's slab, the value of each field with its size.
    states: Vec<Vec<(Complex<f64>, f64)>>,
}

fn rounded<R: Real>(z: Complex<R>) -> Complex<f64> {
    Complex::new(z.re.as_f64(), z.im.as_f64())
}

impl Front {
    pub(super) fn new<R: Real>(model: &Model<R>, initial: &[Complex<R>]) -> Self {
        let (grid, fields, mut sizes) = (
            model.grid(),
            Vec::from_iter(model.fields(initial)),
            model.peaks(initial),
        );
        let largest = sizes.iter().copied().fold(0.0, f64::max);
        sizes
            .iter_mut()
            .filter(|size| **size == 0.0)
            .for_each(|size| *size = largest);
        let are_alike = |a: usize, b: usize| {
            fields
                .iter()
                .zip(&sizes)
                .all(|(field, size)| rounded(field[a] - field[b]).l1_norm() <= FLAT * size)
        };
        // A uniform state stays uniform to the last bit.
        let first = Vec::from_iter(
            fields
                .iter()
                .map(|field| grid.pick(&[0], |index| field[index])[0]),
        );
        let is_uniform =
            |(field, first): (&&[Complex<R>], _)| field.iter().all(|value| *value == first);
        if model.comm().all(fields.iter().zip(first).all(is_uniform)) {
            return Self::default();
        }
        let shape = grid.own_shape();
        let axes = Vec::from_iter(
            (0..shape.len())
                .filter(|&axis| grid.axes()[axis].points() > 1)
                .map(|axis| (shape[axis + 1..].iter().product::<usize>(), shape[axis])),
        );
        // All corners of a cell must be alike, since a product of sines vanishes along its edges.
        let is_flat = |&index: &usize| {
            let offset = |corner: usize| {
                axes.iter()
                    .enumerate()
                    .map(|(bit, axis)| (corner >> bit & 1) * axis.0)
                    .sum::<usize>()
            };
            let is_alike = |corner: usize| corner < fields[0].len() && are_alike(index, corner);
            (1..1 << axes.len()).all(|corner| is_alike(index + offset(corner)))
                && (axes.iter()).all(|&(stride, len)| index / stride % len + 1 < len)
        };
        let (mut front, mut tried) = (Self::default(), Vec::new());
        for index in (0..grid.own_points()).filter(is_flat) {
            if tried.len() == STATES {
                break;
            } else if tried.iter().any(|&known| {
                fields.iter().zip(&sizes).all(|(field, size)| {
                    rounded(field[known] - field[index]).l1_norm() <= SHIFT * size
                })
            }) {
                continue;
            }
            tried.push(index);
            let values = Vec::from_iter(fields.iter().map(|field| field[index]));
            if let Some(rate) = growth(model, index, &values, &sizes).filter(|&rate| rate > 0.0) {
                front.rate = front.rate.max(rate);
                front
                    .states
                    .push(values.into_iter().map(rounded).zip(sizes.clone()).collect());
            }
        }
        front.rate = model.comm().largest(front.rate);
        front
    }

    /// Whether some point has yet to be invaded.
    pub(crate) fn is_ahead<R: Real>(&self, model: &Model<R>, state: &[Complex<R>]) -> bool {
        let holds = |rest: &Vec<(Complex<f64>, f64)>, index: usize| {
            (model.fields(state).zip(rest)).all(|(field, (value, size))| {
                (rounded(field[index]) - value).l1_norm() <= NEAR * size
            })
        };
        model.comm().any(
            self.states
                .iter()
                .any(|rest| (0..model.grid().own_points()).any(|index| holds(rest, index))),
        )
    }
}

/// The largest real part of an eigenvalue of the equations without their derivatives, if these `values`
/// are at rest at one point.
fn growth<R: Real>(
    model: &Model<R>,
    index: usize,
    values: &[Complex<R>],
    sizes: &[f64],
) -> Option<f64> {
    let grid = model.grid();
    let (mut position, mut rest) = ([R::zero(); 3], grid.slab().start + index);
    for (x, axis) in position.iter_mut().zip(grid.axes()).rev() {
        (*x, rest) = (
            axis.coordinates()[rest % axis.points()],
            rest / axis.points(),
        );
    }
    let point = Point {
        index,
        first: grid.slab().start,
        position,
        fields: &[],
    };
    let local = |rate| {
        Tape::new(&at_point(
            &rewrite(rate, |expr| {
                expr.kind.is_nonlocal().then(|| R::zero().into())
            }),
            &point,
        ))
    };
    let tapes = Vec::from_iter(model.equations().rates().map(local));
    let rates = |values: &[Complex<R>]| -> Option<Vec<_>> {
        let (fields, mut results) = (Vec::from_iter(values.chunks(1)), Vec::new());
        let point = Point {
            fields: &fields,
            ..Point::at(position)
        };
        let value = |tape: &Tape<R>| {
            tape.evaluate(&point, &mut results)
                .ok()
                .and(results.pop())
                .map(rounded)
                .filter(|z| z.is_finite())
        };
        tapes.iter().map(value).collect()
    };
    let (at_rest, mut jacobian) = (
        rates(values)?,
        Array2::default((values.len(), values.len())),
    );
    for (field, (mut column, size)) in jacobian.columns_mut().into_iter().zip(sizes).enumerate() {
        let mut moved = values.to_vec();
        moved[field].re += R::from_f64(SHIFT * size);
        for (entry, (moved, rest)) in column
            .iter_mut()
            .zip(rates(&moved)?.into_iter().zip(&at_rest))
        {
            *entry = (moved - rest) / (SHIFT * size);
        }
    }
    let rate = pseudosym_linalg::eigenvalues(jacobian)
        .iter()
        .fold(0.0, |most, z| z.re.max(most));
    at_rest
        .iter()
        .zip(sizes)
        .all(|(speed, size)| speed.l1_norm() <= 100.0 * FLAT * rate * size)
        .then_some(rate)
}

impl<R: Real> Model<R> {
    /// The clock at which round-off ahead of a front outgrows the error that the problem asks for, if it does by the end.
    pub(crate) fn front_is_spoiled(&self) -> Option<f64> {
        let time = &self.settings.time;
        let harmless = (100.0 * time.tolerance().unwrap_or(1e-8)).clamp(1e-8, 1e-4);
        Some((harmless / R::epsilon().as_f64()).ln() / self.front.rate)
            .filter(|&clock| clock < time.span.as_f64())
    }

    /// Whether a forcing starts so late that the time itself has too few digits.
    pub(crate) fn starts_too_late(&self) -> bool {
        let time = &self.settings.time;
        let is_forced = self.equations().formulas().any(|formula| formula.uses.time);
        is_forced
            && R::epsilon() * time.start.abs()
                > R::from_f64(time.tolerance().unwrap_or(1e-8).max(1e-12)) * time.span
    }
}
