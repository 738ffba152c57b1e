//! Values at rising coordinates, joined by straight lines or by a cubic spline. A coordinate that comes twice is a jump.

use pseudosym_expr::Expr;
use pseudosym_expr::graph::{Node, Operation};
use pseudosym_num::{Complex, Real};
use pseudosym_pde::THINNEST;

/// Whether the `knots` at this index and the next are one place. The two points of a joint are.
pub(super) fn is_jump<R: Real>(knots: &[R], index: usize) -> bool {
    knots[index + 1] - knots[index]
        <= R::from_f64(1e-2 * THINNEST) * knots[0].abs().max(knots[knots.len() - 1].abs())
}

pub(super) struct Curve<'a, R> {
    knots: &'a [R],
    /// For each knot but the last, the factor of each power of the distance from it.
    segments: Vec<[Complex<R>; 4]>,
}

/// The slope at the start of the cubic, or else the parabola, through the first knots, from the width and the rise of each segment.
fn first_slope<'a, R: Real>(segments: impl Iterator<Item = (&'a R, &'a Complex<R>)>) -> Complex<R> {
    let (widths, rises): (Vec<R>, Vec<Complex<R>>) = segments.take(3).unzip();
    let bend =
        |index: usize| (rises[index + 1] - rises[index]) / (widths[index] + widths[index + 1]);
    let twist = widths.get(2).map_or(Complex::default(), |&third| {
        (bend(1) - bend(0)) / (widths[0] + widths[1] + third)
    });
    rises[0] - (bend(0) - twist * (widths[0] + widths[1])) * widths[0]
}

/// The slopes of the spline at its knots, from the `widths` and the `rises` of two or more segments.
fn spline<R: Real>(widths: &[R], rises: &[Complex<R>]) -> Vec<Complex<R>> {
    // Thomas's algorithm leaves each slope as a value, less a factor times the next.
    let mut rows = vec![(first_slope(widths.iter().zip(rises)), R::zero())];
    for knot in 1..widths.len() {
        let ([before, after], (value, factor)) = ([widths[knot - 1], widths[knot]], rows[knot - 1]);
        let (right, pivot) = (
            (rises[knot - 1] * after + rises[knot] * before) * R::from_int(3),
            R::from_int(2) * (before + after) - after * factor,
        );
        rows.push(((right - value * after) / pivot, before / pivot));
    }
    rows.push((first_slope(widths.iter().zip(rises).rev()), R::zero()));
    for knot in (0..widths.len()).rev() {
        rows[knot].0 = rows[knot].0 - rows[knot + 1].0 * rows[knot].1;
    }
    rows.into_iter().map(|row| row.0).collect()
}

impl<'a, R: Real> Curve<'a, R> {
    pub(super) fn new(knots: &'a [R], values: &[Complex<R>], is_smooth: bool) -> Self {
        let (zero, indices) = (Complex::default(), Vec::from_iter(0..knots.len() - 1));
        let mut segments = Vec::from_iter(
            values[..indices.len()]
                .iter()
                .map(|&value| [value, zero, zero, zero]),
        );
        for run in indices.split(|&index| is_jump(knots, index)) {
            let widths = Vec::from_iter(run.iter().map(|&index| knots[index + 1] - knots[index]));
            let rises = Vec::from_iter(
                run.iter()
                    .zip(&widths)
                    .map(|(&index, &width)| (values[index + 1] - values[index]) / width),
            );
            let slopes = (is_smooth && run.len() > 1).then(|| spline(&widths, &rises));
            for (own, &index) in run.iter().enumerate() {
                let [early, late] = slopes
                    .as_ref()
                    .map_or([rises[own]; 2], |slopes| [slopes[own], slopes[own + 1]]);
                let [lack, excess] =
                    [rises[own] - early, late - rises[own]].map(|gap| gap / widths[own]);
                segments[index] = [
                    values[index],
                    early,
                    lack + lack - excess,
                    (excess - lack) / widths[own],
                ];
            }
        }
        Self { knots, segments }
    }

    /// The curve's value at a `place`. Beyond the knots it is constant.
    pub(super) fn at(&self, place: R) -> Complex<R> {
        let (last, mut index) = (
            self.segments.len() - 1,
            self.knots[1..self.segments.len()].partition_point(|&knot| knot <= place),
        );
        // Within a jump, the nearer side counts.
        if is_jump(self.knots, index)
            && index < last
            && place - self.knots[index] >= self.knots[index + 1] - place
        {
            index += 1;
        }
        let distance = place.min(self.knots[last + 1]).max(self.knots[0]) - self.knots[index];
        self.segments[index]
            .iter()
            .rev()
            .fold(Complex::default(), |sum, factor| sum * distance + factor)
    }

    /// The curve as a formula in the time since a `start`. It is a balanced tree of choices, of
    /// which a stretch of time needs few.
    pub(super) fn signal(&self, start: R) -> Expr<R> {
        let indices =
            Vec::from_iter((0..self.segments.len()).filter(|&index| !is_jump(self.knots, index)));
        self.choice(&indices, &Expr::time(), start)
    }

    fn choice(&self, indices: &[usize], time: &Expr<R>, start: R) -> Expr<R> {
        let (early, late) = indices.split_at(indices.len() / 2);
        let knot = Expr::from(self.knots[late[0]] - start);
        if early.is_empty() {
            let (distance, factors) = (time - knot, self.segments[late[0]]);
            let highest = factors
                .iter()
                .rposition(|factor| *factor != Complex::default())
                .unwrap_or(0);
            return factors[..highest]
                .iter()
                .rev()
                .fold(factors[highest].into(), |sum: Expr<R>, &factor| {
                    sum * &distance + Expr::from(factor)
                });
        }
        let test = Node::apply(Operation::Less, [time.clone(), knot]);
        Node::apply(
            Operation::Where,
            [
                test,
                self.choice(early, time, start),
                self.choice(late, time, start),
            ],
        )
    }
}

#[test]
fn a_spline_holds_a_parabola_on_each_side_of_a_jump() {
    let knots = [0.0, 0.3, 1.0, 1.1, 2.0, 2.0, 2.5, 4.0];
    let exact =
        |x: f64, is_late: bool| Complex::from(if is_late { 1.0 - x * x } else { x * x + x });
    let values = Vec::from_iter(
        knots
            .iter()
            .enumerate()
            .map(|(index, &x)| exact(x, index > 4)),
    );
    let (smooth, straight) = (
        Curve::new(&knots, &values, true),
        Curve::new(&knots, &values, false),
    );
    assert!(
        (0..=40)
            .map(|tenths| f64::from(tenths) / 10.0)
            .all(|x| (smooth.at(x) - exact(x, x >= 2.0)).norm() < 1e-13)
    );
    assert!((straight.at(0.65) - (values[1] + values[2]) / 2.0).norm() < 1e-15);
}
