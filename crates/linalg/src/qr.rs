//! The eigenvalues of a general matrix, by the shifted QR algorithm.
//!
//! 1. Scale rows against columns, so that the norm shows the size of the eigenvalues.
//! 2. Rotate the matrix to Hessenberg's form, which is zero below its first subdiagonal.
//! 3. Replace A − μ = QR by RQ + μ, with Wilkinson's shift μ, until the last row splits off.

use ndarray::Array2;
use pseudosym_num::Complex;

type Matrix = Array2<Complex<f64>>;

/// The eigenvalues of a square matrix whose entries are finite, in no order.
pub fn eigenvalues(mut a: Matrix) -> Vec<Complex<f64>> {
    // Step 1.
    balance(&mut a);
    let scale = a
        .iter()
        .map(|z| z.l1_norm())
        .fold(f64::MIN_POSITIVE, f64::max);
    a.mapv_inplace(|z| z / scale);
    // Step 2.
    let size = a.nrows();
    for (i, j) in (1..size).flat_map(|i| (i + 1..size).map(move |j| (i, j))) {
        if let Some(rotation) = Givens::eliminate(&mut a, [i, j], i - 1, size) {
            rotation.turn_columns(&mut a, size);
        }
    }
    // Step 3.
    for last in (1..a.nrows()).rev() {
        for iteration in 1..100 {
            if a[[last, last - 1]].l1_norm() <= f64::EPSILON {
                break;
            }
            let (corner, product) = (a[[last, last]], a[[last, last - 1]] * a[[last - 1, last]]);
            let half = (a[[last - 1, last - 1]] - corner) / 2.0;
            let root = (half * half + product).sqrt();
            let nearer = if (half + root).norm() < (half - root).norm() {
                half + root
            } else {
                half - root
            };
            // A stray shift now and then breaks a cycle.
            let stray = if iteration % 8 == 0 {
                Complex::new(0.3, 0.2)
            } else {
                Complex::ZERO
            };
            qr_step(&mut a, last + 1, corner + nearer + stray);
        }
    }
    a.diag().iter().map(|z| z * scale).collect()
}

/// Osborne's scaling, which evens out each row against its column and keeps the eigenvalues.
fn balance(a: &mut Matrix) {
    for i in (0..a.nrows()).cycle().take(8 * a.nrows()) {
        let others = || (0..a.nrows()).filter(|&j| j != i);
        let [row, column]: [f64; 2] = [
            others().map(|j| a[[i, j]].l1_norm()).sum(),
            others().map(|j| a[[j, i]].l1_norm()).sum(),
        ];
        // With nothing on one side, the other has no say in the eigenvalues.
        let factor = if row > 0.0 && column > 0.0 {
            column.sqrt() / row.sqrt()
        } else {
            0.0
        };
        for j in (0..a.nrows()).filter(|&j| j != i) {
            a[[i, j]] *= factor;
            a[[j, i]] *= if factor > 0.0 { factor.recip() } else { 0.0 };
        }
    }
}

/// Replaces the leading block QR + shift by RQ + shift.
fn qr_step(a: &mut Matrix, size: usize, shift: Complex<f64>) {
    (0..size).for_each(|i| a[[i, i]] -= shift);
    let rotations = (1..size).filter_map(|j| Givens::eliminate(a, [j - 1, j], j - 1, size));
    for rotation in Vec::from_iter(rotations) {
        rotation.turn_columns(a, size);
    }
    (0..size).for_each(|i| a[[i, i]] += shift);
}

/// A rotation in the plane of two indices: the indices, the cosine and the sine.
struct Givens([usize; 2], Complex<f64>, Complex<f64>);

impl Givens {
    /// Turns rows i and j of the leading block so that row j gets a zero in this `column`.
    fn eliminate(a: &mut Matrix, [i, j]: [usize; 2], column: usize, size: usize) -> Option<Self> {
        let (kept, removed) = (a[[i, column]], a[[j, column]]);
        let length = Some(kept.norm().hypot(removed.norm())).filter(|&length| length > 0.0)?;
        let (c, s) = (kept / length, removed / length);
        for k in column..size {
            let (upper, lower) = (a[[i, k]], a[[j, k]]);
            (a[[i, k]], a[[j, k]]) = (c.conj() * upper + s.conj() * lower, c * lower - s * upper);
        }
        Some(Self([i, j], c, s))
    }

    /// Turns the columns as the rows were turned, which completes the similarity.
    fn turn_columns(self, a: &mut Matrix, size: usize) {
        let Self([i, j], c, s) = self;
        for k in 0..size {
            let (left, right) = (a[[k, i]], a[[k, j]]);
            (a[[k, i]], a[[k, j]]) = (left * c + right * s, right * c.conj() - left * s.conj());
        }
    }
}

#[test]
fn the_eigenvalues_of_a_full_matrix_have_its_traces() {
    let entry = |(i, j): (usize, usize)| Complex::from_polar(1.0, (i * i + 3 * j * i + j) as f64);
    let matrix = Matrix::from_shape_fn((9, 9), entry);
    let (values, mut power) = (eigenvalues(matrix.clone()), matrix.clone());
    for exponent in 1..=9 {
        let sum: Complex<f64> = values.iter().map(|z| z.powi(exponent)).sum();
        assert!((sum - power.diag().sum()).norm() < 1e-13 * 4f64.powi(exponent));
        power = power.dot(&matrix);
    }
}
