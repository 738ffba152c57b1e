//! Polynomials piece by piece, for an axis along which the formulas jump.
//!
//! Each piece has its own Lobatto points, so a joint has two: one for the limit from each side. A derivative is that
//! within the piece, and at a joint also holds half of the jump there. The rule then sums by parts, so whatever an
//! equation differentiates is continuous across a joint, to the accuracy of the grid. For diffusion that is the field and
//! its flux, as in F. Bassi and S. Rebay, J. Comput. Phys. 131 (1997) 267–279.

use std::collections::BTreeMap;
use std::ops::Range;

use ndarray::Array2;
use parking_lot::Mutex;
use pseudosym_linalg::Patches;

use super::interface::Nodal;
use super::lobatto::Lobatto;
use crate::{DoubleDouble, Real};

/// Beyond three for each piece, this share of the points is divided evenly, and the rest by length. A thin piece is often
/// where the solution changes the most.
const EVEN: f64 = 0.4;
/// A place this near to a joint lies on it.
const ON_JOINT: f64 = 1e-31;

/// Lobatto's points between each two joints of the unit interval.
#[derive(Debug)]
pub struct Piecewise {
    joints: Vec<DoubleDouble>,
}

struct Piece {
    points: Range<usize>,
    ends: [DoubleDouble; 2],
}

impl Piece {
    fn length(&self) -> DoubleDouble {
        self.ends[1] - self.ends[0]
    }
}

impl Piecewise {
    /// The rule with joints at these increasing `places` inside a `range`. Each is kept until the program ends.
    pub fn new<R: Real>(range: [R; 2], places: &[R]) -> &'static Self {
        static KNOWN: Mutex<BTreeMap<Vec<[u64; 2]>, &Piecewise>> = Mutex::new(BTreeMap::new());
        let [start, end] = range.map(R::to_double_double);
        let joints = Vec::from_iter(
            places
                .iter()
                .map(|place| (place.to_double_double() - start) / (end - start)),
        );
        let key = joints
            .iter()
            .map(|joint| [joint.hi(), joint.lo()].map(f64::to_bits))
            .collect();
        KNOWN
            .lock()
            .entry(key)
            .or_insert_with(|| Box::leak(Box::new(Self { joints })))
    }

    /// The rule as a basis. Its methods are compiled where this conversion is, so it is kept out of generic code.
    #[inline(never)]
    pub(crate) fn as_basis(&'static self) -> &'static dyn super::Basis {
        self
    }

    fn pieces(&self, count: usize) -> Vec<Piece> {
        let ends = [&[0.into()], &self.joints[..], &[1.into()]].concat();
        let (pieces, spare) = (ends.len() - 1, (count - 3 * (ends.len() - 1)) as f64);
        let first = |index: usize| {
            let share = EVEN * index as f64 / pieces as f64 + (1.0 - EVEN) * ends[index].hi();
            // Round-off in a joint must not decide a tie.
            3 * index + (spare * share + 0.5 + 1e-6 * std::f64::consts::PI) as usize
        };
        (0..pieces)
            .map(|index| Piece {
                points: first(index)..first(index + 1),
                ends: [ends[index], ends[index + 1]],
            })
            .collect()
    }

    /// A number for each point, from those of each piece on the unit interval.
    fn joined(&self, count: usize, of: impl Fn(&Piece) -> Vec<DoubleDouble>) -> Vec<DoubleDouble> {
        self.pieces(count).iter().flat_map(of).collect()
    }
}

impl Nodal for Piecewise {
    fn word(&self) -> &'static str {
        Lobatto.word()
    }

    fn joints(&self) -> &[DoubleDouble] {
        &self.joints
    }

    fn points(&self, count: usize) -> Vec<DoubleDouble> {
        self.joined(count, |piece| {
            let mut points = Vec::from_iter(
                Lobatto
                    .points(piece.points.len())
                    .iter()
                    .map(|&x| piece.ends[0] + piece.length() * x),
            );
            points[piece.points.len() - 1] = piece.ends[1];
            points
        })
    }

    fn quadrature(&self, count: usize) -> Vec<DoubleDouble> {
        self.joined(count, |piece| {
            Lobatto
                .quadrature(piece.points.len())
                .iter()
                .map(|&weight| weight * piece.length())
                .collect()
        })
    }

    fn finest_mode(&self, count: usize) -> Vec<DoubleDouble> {
        self.joined(count, |piece| Lobatto.finest_mode(piece.points.len()))
    }

    fn derivative(&self, count: usize) -> Patches {
        let (weights, mut matrix) = (self.quadrature(count), Patches::zeros([count; 2]));
        for piece in self.pieces(count) {
            let (own, above) = (
                Lobatto.derivative(piece.points.len()).to_dense(),
                piece.points.end,
            );
            matrix.add(
                [piece.points.start; 2],
                own.mapv(|entry| entry / piece.length()),
            );
            if above < count {
                let jump = |(row, side): (usize, usize)| {
                    DoubleDouble::from(side as f64 - 0.5) / weights[above - 1 + row]
                };
                matrix.add([above - 1; 2], Array2::from_shape_fn([2; 2], jump));
            }
        }
        matrix
    }

    /// A place on a joint takes the limit from below if the place before it lies below.
    fn interpolation(&self, count: usize, to: &[DoubleDouble]) -> Patches {
        let (pieces, mut matrix) = (self.pieces(count), Patches::zeros([to.len(), count]));
        let reached = |place: DoubleDouble| {
            self.joints
                .partition_point(|&joint| (joint - place).hi() <= ON_JOINT)
        };
        let owner = |row: usize| {
            let index = reached(to[row]);
            let is_below = row > 0
                && reached(to[row - 1]) < index
                && (to[row] - self.joints[index - 1]).hi() <= ON_JOINT;
            (row, index - usize::from(is_below))
        };
        for rows in Vec::from_iter((0..to.len()).map(owner)).chunk_by(|a, b| a.1 == b.1) {
            let piece = &pieces[rows[0].1];
            let within = Vec::from_iter(
                rows.iter()
                    .map(|row| (to[row.0] - piece.ends[0]) / piece.length()),
            );
            matrix.add(
                [rows[0].0, piece.points.start],
                Lobatto
                    .interpolation(piece.points.len(), &within)
                    .to_dense(),
            );
        }
        matrix
    }

    /// Those of each piece's Legendre series.
    fn coefficients(&self, count: usize) -> Patches {
        let mut matrix = Patches::zeros([count; 2]);
        for Piece { points, .. } in self.pieces(count) {
            matrix.add(
                [points.start; 2],
                Lobatto.coefficients(points.len()).to_dense(),
            );
        }
        matrix
    }
}

#[test]
fn the_rule_sums_by_parts_and_tells_the_two_sides_of_a_joint_apart() {
    let rule = Piecewise::new([1.0, 3.0], &[1.5, 1.5001]);
    for count in [9, 10, 41] {
        let (weights, derivative) = (rule.quadrature(count), rule.derivative(count).to_dense());
        for ((i, j), &entry) in derivative.indexed_iter() {
            let at_end = f64::from(i == j) * (f64::from(i == count - 1) - f64::from(i == 0));
            assert!(
                ((weights[i] * entry + weights[j] * derivative[[j, i]]).hi() - at_end).abs()
                    < 1e-25
            );
        }
        let same = rule.interpolation(count, &rule.points(count)).to_dense()
            - Array2::<DoubleDouble>::eye(count);
        assert!(same.iter().all(|entry| entry.hi().abs() < 1e-24));
    }
}
