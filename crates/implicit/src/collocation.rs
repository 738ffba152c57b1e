//! The coefficients of Radau IIA, computed in 32 digits.
//!
//! On a step of length 1, the solution's change is the polynomial that is 0 at the start and Zⱼ at the node cⱼ.

use std::sync::OnceLock;

use pseudosym_linalg::ndarray::Array2;
use pseudosym_linalg::{Lu, eigenvalues};
use pseudosym_num::{Complex, DoubleDouble, Real, Scalar};

/// The most stages. With more, the method's eigenvectors are too near each other for `f64`.
pub const MAX_STAGES: usize = 15;

/// The rounds of inverse iteration for an eigenvector. Each gains at least eight digits.
const REFINEMENTS: usize = 6;

type Wide = Complex<DoubleDouble>;

/// A time within a step, with the weights of the Zⱼ in the polynomial and in its slope there.
#[derive(Clone, Debug)]
pub(crate) struct Point<R> {
    pub time: R,
    pub value: Vec<R>,
    pub slope: Vec<R>,
}

/// An eigenvalue of the matrix of slopes at the nodes. It stands for its conjugate too.
#[derive(Clone, Debug)]
pub(crate) struct Mode {
    pub eigenvalue: Complex<f64>,
    pub left: Vec<Complex<f64>>,
    /// The right eigenvector, doubled for a conjugate pair.
    pub right: Vec<Complex<f64>>,
}

#[derive(Clone, Debug)]
pub(crate) struct Collocation<R> {
    /// The points of the collocation. The last is at 1.
    pub nodes: Vec<Point<R>>,
    /// Where the error is measured: at the start, and in the middle of the widest gap.
    pub probes: [Point<R>; 2],
    /// The eigenvalues of the method, with the real one first.
    pub modes: Vec<Mode>,
    /// The sum of the sizes of the modes, for stages that are all 1.
    pub cancellation: f64,
    /// The leading coefficient of each node's Lagrange polynomial.
    leading: Vec<R>,
}

/// The zeros of Pₛ − Pₛ₋₁ on [0, 1], by Newton's method from Chebyshev's points of the same kind.
fn radau_points(stages: usize) -> Vec<DoubleDouble> {
    let number = |n: usize| DoubleDouble::from_int(n as i64);
    let zero = |index: usize| {
        let angle = std::f64::consts::TAU * index as f64 / (2 * stages - 1) as f64;
        let mut x = DoubleDouble::from_f64(angle.cos());
        for _ in 0..2 * REFINEMENTS {
            let (mut values, mut slopes) = ([number(1), x], [number(0), number(1)]);
            for n in 1..stages {
                slopes = [slopes[1], slopes[0] + number(2 * n + 1) * values[1]];
                let next = number(2 * n + 1) * x * values[1] - number(n) * values[0];
                values = [values[1], next / number(n + 1)];
            }
            x -= (values[1] - values[0]) / (slopes[1] - slopes[0]);
        }
        (x + number(1)) / number(2)
    };
    (0..stages).rev().map(zero).collect()
}

/// t·Π (t − cₖ) without the node `own`, and its slope.
fn others(nodes: &[DoubleDouble], own: usize, t: DoubleDouble) -> [DoubleDouble; 2] {
    let factors = nodes.iter().enumerate().filter(|node| node.0 != own);
    factors.fold([t, DoubleDouble::from_int(1)], |[value, slope], (_, &c)| {
        [value * (t - c), slope * (t - c) + value]
    })
}

/// The eigenvector whose last entry is 1, by inverse iteration from a `guess` at its eigenvalue.
fn eigenvector(nodes: &[Point<DoubleDouble>], guess: Complex<f64>) -> Vec<Wide> {
    let stages = nodes.len();
    // A guess that is exact would leave nothing to invert.
    let shift = Wide::new(
        DoubleDouble::from_f64(guess.re * (1.0 + 1e-12)),
        DoubleDouble::from_f64(guess.im),
    );
    let mut shifted = Lu::new(stages);
    let entry = |i: usize, j: usize| {
        Wide::from(nodes[i].slope[j]) - if i == j { shift } else { Wide::default() }
    };
    shifted.factor(entry).expect("the shift is no eigenvalue");
    let mut vector = vec![Wide::from(DoubleDouble::from_int(1)); stages];
    for _ in 0..REFINEMENTS {
        shifted.solve(&mut vector);
        let last = vector[stages - 1];
        vector.iter_mut().for_each(|entry| *entry /= last);
    }
    vector
}

fn modes(nodes: &[Point<DoubleDouble>]) -> Vec<Mode> {
    let (stages, narrow) = (nodes.len(), |z: Wide| Complex::new(z.re.hi(), z.im.hi()));
    let mut guesses = eigenvalues(Array2::from_shape_fn([stages; 2], |(i, j)| {
        nodes[i].slope[j].hi().into()
    }));
    guesses.sort_by(|a, b| a.im.total_cmp(&b.im));
    guesses[stages / 2].im = 0.0;
    let vectors = Vec::from_iter(
        guesses[stages / 2..]
            .iter()
            .map(|&guess| eigenvector(nodes, guess)),
    );
    let mut transposed = Lu::new(stages);
    let entry = |k: usize, i: usize| {
        vectors
            .get(k)
            .map_or_else(|| vectors[stages - k][i].conj(), |vector| vector[i])
    };
    transposed.factor(entry).expect("the eigenvalues differ");
    let mode = |(k, right): (usize, &Vec<Wide>)| {
        let mut left = vec![Wide::default(); stages];
        left[k] = DoubleDouble::from_int(1).into();
        transposed.solve(&mut left);
        let last_row = right.iter().zip(&nodes[stages - 1].slope);
        Mode {
            eigenvalue: narrow(
                last_row
                    .map(|(&entry, &slope)| entry * Wide::from_real(slope))
                    .sum(),
            ),
            left: left.into_iter().map(narrow).collect(),
            right: right
                .iter()
                .map(|&z| narrow(z) * if k == 0 { 1.0 } else { 2.0 })
                .collect(),
        }
    };
    let mut modes = Vec::from_iter(vectors.iter().enumerate().map(mode));
    // Round-off leaves imaginary parts in the real mode, whose solves would then take twice the work.
    let Mode {
        eigenvalue,
        left,
        right,
    } = &mut modes[0];
    left.iter_mut()
        .chain(right)
        .chain([eigenvalue])
        .for_each(|z| z.im = 0.0);
    modes
}

fn computed(stages: usize) -> Collocation<DoubleDouble> {
    let (times, zero) = (radau_points(stages), DoubleDouble::default());
    let leading = Vec::from_iter(
        (0..stages).map(|j| DoubleDouble::from_int(1) / others(&times, j, times[j])[0]),
    );
    let point = |time| {
        let [value, slope] = [0, 1].map(|part| {
            (0..stages)
                .map(|j| leading[j] * others(&times, j, time)[part])
                .collect()
        });
        Point { time, value, slope }
    };
    let nodes = Vec::from_iter(times.iter().map(|&time| point(time)));
    let before = (stages / 2).checked_sub(1).map_or(zero, |j| times[j]);
    let modes = modes(&nodes);
    let size =
        |mode: &Mode| (mode.left.iter().sum::<Complex<f64>>() * mode.right[stages - 1]).norm();
    Collocation {
        cancellation: modes.iter().map(size).sum(),
        probes: [
            zero,
            (before + times[stages / 2]) * DoubleDouble::ratio(1, 2),
        ]
        .map(point),
        modes,
        nodes,
        leading,
    }
}

impl<R: Real> Collocation<R> {
    /// The coefficients of the method with this odd number of `stages`.
    pub(crate) fn new(stages: usize) -> Self {
        static KNOWN: [OnceLock<Collocation<DoubleDouble>>; MAX_STAGES + 1] =
            [const { OnceLock::new() }; _];
        let wide = KNOWN[stages].get_or_init(|| computed(stages));
        let rounded =
            |numbers: &[DoubleDouble]| numbers.iter().copied().map(R::from_double_double).collect();
        let point = |point: &Point<DoubleDouble>| Point {
            time: R::from_double_double(point.time),
            value: rounded(&point.value),
            slope: rounded(&point.slope),
        };
        Self {
            nodes: wide.nodes.iter().map(point).collect(),
            probes: wide.probes.each_ref().map(point),
            modes: wide.modes.clone(),
            cancellation: wide.cancellation,
            leading: rounded(&wide.leading),
        }
    }

    /// The weights of the Zⱼ in the polynomial at any time.
    pub(crate) fn weights(&self, time: R) -> [R; MAX_STAGES] {
        let (mut weights, mut before, mut after) = ([R::zero(); MAX_STAGES], time, R::one());
        for (j, node) in self.nodes.iter().enumerate() {
            weights[j] = self.leading[j] * before;
            before *= time - node.time;
        }
        for (j, node) in self.nodes.iter().enumerate().rev() {
            weights[j] *= after;
            after *= time - node.time;
        }
        weights
    }
}

#[test]
fn the_modes_resolve_the_identity_and_the_slopes() {
    for stages in (1..=MAX_STAGES).step_by(2) {
        let Collocation { nodes, modes, .. } = Collocation::<f64>::new(stages);
        for (i, node) in nodes.iter().enumerate() {
            for j in 0..stages {
                let sum = |power: i32| -> f64 {
                    modes
                        .iter()
                        .map(|mode| (mode.right[i] * mode.eigenvalue.powi(power) * mode.left[j]).re)
                        .sum()
                };
                assert!((sum(0) - f64::from(i == j)).abs() < 1e-6, "{stages}");
                assert!((sum(1) - node.slope[j]).abs() < 1e-5, "{stages}");
            }
        }
    }
}
