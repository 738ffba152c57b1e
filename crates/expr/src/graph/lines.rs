//! The values of an expression along one line of a grid after another.
//!
//! A node that is constant along the line is evaluated once for it, and one that is the same on every line once for all.

use pseudosym_num::{Complex, Real};

use super::tape::{Point, Tape, leaf};
use crate::node::Kind;
use crate::operation::Operation::{self, Add, Div, Mul, Neg, Pow, Sub};
use crate::value::{self, as_integer};

/// Evaluates a tape at t = 0 on stretches of lines. Each value is the one that [`Tape::evaluate`] gives.
#[derive(Debug)]
pub struct Lines<'a, R> {
    tape: &'a Tape<R>,
    /// The axis along which the lines run.
    axis: usize,
    nodes: Vec<Values<R>>,
    /// The coordinates along the latest stretch, if every node has been evaluated there.
    latest: Option<&'a [R]>,
}

#[derive(Debug)]
struct Values<R> {
    varies_along: bool,
    varies_across: bool,
    /// The node's value at each point of the stretch, or a single value if it is constant along the line.
    numbers: Vec<Complex<R>>,
    /// Whether all the numbers are real, and none is NaN.
    are_real: bool,
}

impl<'a, R: Real> Lines<'a, R> {
    /// An evaluator for lines along this `axis`, whose points are neighbours in the grid's arrays.
    pub fn new(tape: &'a Tape<R>, axis: usize) -> Self {
        let mut nodes = Vec::<Values<R>>::with_capacity(tape.0.len());
        for (expr, places) in &tape.0 {
            let (varies_along, varies_across) = match expr.kind {
                Kind::Coordinate(own) => (own == axis, own != axis),
                Kind::Noise(_) | Kind::Table(_) | Kind::Field(_) => (true, true),
                _ => (
                    places.iter().any(|&at| nodes[at].varies_along),
                    places.iter().any(|&at| nodes[at].varies_across),
                ),
            };
            nodes.push(Values {
                varies_along,
                varies_across,
                numbers: Vec::new(),
                are_real: false,
            });
        }
        Self {
            tape,
            axis,
            nodes,
            latest: None,
        }
    }

    /// Fills `out` with the values from the point `start` on, at these `coordinates` along the line. They need not be finite.
    /// Returns `None` if some node has no value at one of them.
    pub fn evaluate(
        &mut self,
        start: &Point<'_, R>,
        coordinates: &'a [R],
        out: &mut [Complex<R>],
    ) -> Option<()> {
        let is_beside = self
            .latest
            .take()
            .is_some_and(|latest| std::ptr::eq(latest, coordinates));
        for (place, (expr, places)) in self.tape.0.iter().enumerate() {
            let (done, rest) = self.nodes.split_at_mut(place);
            let own = &mut rest[0];
            if is_beside && !own.varies_across {
                continue;
            }
            own.numbers.resize(
                if own.varies_along {
                    coordinates.len()
                } else {
                    1
                },
                Complex::default(),
            );
            if let Kind::Apply(operation) = expr.kind {
                apply(
                    operation,
                    [0, 1, 2].map(|n| places.get(n).map(|&at| &done[at])),
                    &mut own.numbers,
                )?;
            } else {
                let mut point = Point { ..*start };
                for (number, &coordinate) in own.numbers.iter_mut().zip(coordinates) {
                    point.position[self.axis] = coordinate;
                    *number = leaf(&expr.kind, R::zero(), &point)?;
                    point.index += 1;
                }
            }
            own.are_real = own
                .numbers
                .iter()
                .fold(true, |all, z| all & z.im.is_zero() & !z.re.is_nan());
        }
        match &self.nodes.last()?.numbers[..] {
            &[constant] => out.fill(constant),
            numbers => out.copy_from_slice(numbers),
        }
        self.latest = Some(coordinates);
        Some(())
    }
}

fn apply<R: Real>(
    operation: Operation,
    operands: [Option<&Values<R>>; 3],
    out: &mut [Complex<R>],
) -> Option<()> {
    let zero = [Complex::default()];
    let [a, b, c] = operands.map(|operand| operand.map_or(&zero[..], |operand| &operand.numbers));
    let are_real = operands.iter().flatten().all(|operand| operand.are_real);
    // Real arithmetic takes less time than the choice of an operation, so it gets loops of its own.
    match (operation, b) {
        (Neg, _) if are_real => in_reals(a, b, out, |a, _| -a),
        (Add, _) if are_real => in_reals(a, b, out, |a, b| a + b),
        (Sub, _) if are_real => in_reals(a, b, out, |a, b| a - b),
        (Mul, _) if are_real => in_reals(a, b, out, |a, b| a * b),
        (Div, _) if are_real => in_reals(a, b, out, |a, b| a / b),
        (Pow, &[power]) if are_real && let Some(power) = as_integer(power) => {
            in_reals(a, b, out, |a, _| a.powi(power))
        }
        _ => {
            for (point, out) in out.iter_mut().enumerate() {
                *out = value::apply(operation, &[at(a, point), at(b, point), at(c, point)])?;
            }
        }
    }
    Some(())
}

/// The value at a `point`, among those of a stretch or the single one of a constant.
fn at<R: Real>(numbers: &[Complex<R>], point: usize) -> Complex<R> {
    numbers[point.min(numbers.len() - 1)]
}

fn in_reals<R: Real>(
    a: &[Complex<R>],
    b: &[Complex<R>],
    out: &mut [Complex<R>],
    operation: impl Fn(R, R) -> R,
) {
    for (point, out) in out.iter_mut().enumerate() {
        *out = operation(at(a, point).re, at(b, point).re).into();
    }
}

#[test]
fn each_value_is_that_of_the_tape_at_its_point() {
    use crate::node::{Expr, Node};
    let [x, y] = [0, 1].map(|axis| Node::<f64>::leaf(Kind::Coordinate(axis)));
    let coordinates = [-1.5, 0.0, 0.25, 2.0, 3.0];
    let table = Expr::table(Vec::from_iter(
        (0..15).map(|index| Complex::from(f64::from(index))),
    ));
    let roots = [
        x.sin() * y.powi(3) - (&x * &y).exp() / 3.0,
        -(&x / &y) + y.sqrt() * &table,
        x.powi(-2) + Node::leaf(Kind::Noise(7)),
        x.cos(),
    ];
    for tape in roots.iter().map(Tape::new) {
        let mut lines = Lines::new(&tape, 1);
        for (line, stretch) in [(0, 0..5), (1, 0..5), (2, 0..2), (2, 2..5)] {
            let point = |along: usize| Point {
                index: 5 * line + along,
                position: [line as f64, coordinates[along], 0.0],
                ..Point::at([0.0; 3])
            };
            let (mut out, mut values) = (vec![Complex::default(); stretch.len()], Vec::new());
            lines
                .evaluate(
                    &point(stretch.start),
                    &coordinates[stretch.clone()],
                    &mut out,
                )
                .unwrap();
            for (along, found) in stretch.zip(out) {
                tape.evaluate(&point(along), &mut values).unwrap();
                assert_eq!(
                    format!("{found:?}"),
                    format!("{:?}", values[values.len() - 1])
                );
            }
        }
    }
}
