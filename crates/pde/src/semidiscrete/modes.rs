//! The modes along a walled axis in which the preconditioner takes even derivatives to be diagonal.
//!
//! They are the eigenvectors of the highest such derivative, among the polynomials that meet the models of the conditions.
//! A lower one counts by its diagonal, as in P. Bjørstad, SIAM J. Numer. Anal. 20 (1983) 59–71. The second derivative
//! is Λ = (a·u′)′/ρ on the unit interval, over the mean of a/ρ, and the fourth is Λ².

use ndarray::{Array1, Array2, Axis};
use pseudosym_linalg::{Dense, Folds, Matrix, eigenvectors, product, widened};

use super::line::{Line, divided};
use crate::{Complex, DoubleDouble};

/// A preconditioner needs its eigenvectors to few digits.
const ACCURACY: f64 = 1e-6;

#[derive(Debug)]
pub(super) struct Modes {
    /// From values to amplitudes, and back.
    pub transforms: [Dense<f64>; 2],
    /// For Λ and for any Λ², its value on each mode.
    pub symbols: Vec<Vec<f64>>,
    pub lifts: Vec<Lift>,
}

/// The polynomial that is orthogonal to the modes, and meets one condition's model with the datum 1 and the others with 0.
#[derive(Debug)]
pub(super) struct Lift {
    pub values: Array1<f64>,
    /// The weight of each point in that model.
    pub model: Array1<f64>,
    /// Λ and any Λ² of it.
    pub images: Vec<Array1<f64>>,
}

fn transposed(matrix: &Matrix) -> Matrix {
    matrix.t().to_owned()
}

fn scaled_rows(matrix: &Matrix, factors: &Array1<DoubleDouble>) -> Matrix {
    matrix * &factors.mapv(Complex::from).insert_axis(Axis(1))
}

/// Λ. No flux passes an end that has no condition.
fn diffusion(line: &Line) -> Matrix {
    let (count, masses, conductivity) = (
        line.points(),
        line.masses(),
        Array1::from(line.conductivity.clone()),
    );
    let (derivative, weights) = (
        widened(&line.nodes.derivative(count).to_dense()),
        Array1::from(line.nodes.quadrature(count)) * &conductivity,
    );
    let mut stiffness = -product(
        &transposed(&derivative),
        &scaled_rows(&derivative, &weights),
    );
    for end in (0..2).filter(|&end| line.models.iter().any(|model| model.end == end)) {
        let (point, outward) = (
            end * (count - 1),
            DoubleDouble::from(2.0 * end as f64 - 1.0),
        );
        stiffness.row_mut(point).scaled_add(
            (outward * conductivity[point]).into(),
            &derivative.row(point),
        );
    }
    let mean = weights.sum() / masses.sum();
    scaled_rows(
        &stiffness,
        &masses.mapv(|mass| {
            if mass.hi() == 0.0 {
                mass
            } else {
                DoubleDouble::from(1.0) / (mass * mean)
            }
        }),
    )
}

impl Modes {
    /// `None` if the models are singular.
    pub(super) fn new(line: &Line) -> Option<Self> {
        let (count, masses, pivots, diffusion) =
            (line.points(), line.masses(), line.pivots(), diffusion(line));
        let (conditions, forces) = (line.conditions(), line.forces()?);
        let lifts = divided(&forces, |i, j| forces.row(i).dot(&conditions.row(j)))?;
        let free = Vec::from_iter((0..count).filter(|point| !pivots.contains(point)));
        let trial =
            widened(&(Array2::eye(count) - lifts.t().dot(&conditions)).select(Axis(1), &free));
        let powers = |of: &Matrix| {
            let first = product(&diffusion, of);
            let second = (line.order > 2).then(|| product(&diffusion, &first));
            Vec::from_iter([first].into_iter().chain(second))
        };

        let tested = transposed(&scaled_rows(&trial, &masses));
        let stiffness = product(&tested, powers(&trial).last()?);
        let symmetric = (&stiffness + &stiffness.t()).mapv(|entry| entry * DoubleDouble::from(0.5));
        let synthesis = product(
            &trial,
            &eigenvectors(&symmetric, &product(&tested, &trial), ACCURACY)?.1,
        );
        let analysis = scaled_rows(&synthesis, &masses);
        // Conditions that are not self-adjoint could leave a mode growing, which no shift must meet.
        let symbol = |(power, image): (i32, &Matrix)| {
            let diagonal = (&analysis * image).sum_axis(Axis(0));
            diagonal
                .iter()
                .map(|entry| entry.re.hi().abs() * (-1f64).powi(power))
                .collect()
        };

        let images = powers(&widened(&lifts).reversed_axes());
        let lift = |index: usize| Lift {
            values: lifts.row(index).mapv(DoubleDouble::hi),
            model: conditions.row(index).mapv(DoubleDouble::hi),
            images: images
                .iter()
                .map(|image| image.column(index).mapv(|entry| entry.re.hi()))
                .collect(),
        };
        Some(Self {
            symbols: (1..).zip(&powers(&synthesis)).map(symbol).collect(),
            transforms: [transposed(&analysis), synthesis]
                .map(|matrix| Dense::new(&matrix, count, Folds::default())),
            lifts: (0..pivots.len()).map(lift).collect(),
        })
    }
}
