//! The eigenvectors of a symmetric pencil, Kx = λMx, to 32 digits.
//!
//! A second derivative on n Lobatto points has eigenvalues up to n⁴ times the lowest, so 16 digits
//! do not serve even a run in `f64`. They only start the iteration of T. Ogita and K. Aishima,
//! "Iterative refinement for symmetric eigenvalue decomposition", Japan Journal of Industrial and
//! Applied Mathematics 35 (2018) 1007–1035. Complex matrices are transposed, never conjugated.

use ndarray::{Array2, Axis, Zip};
use pseudosym_num::{Complex, ComplexFloat, DoubleDouble, Scalar};

use crate::dense::{Matrix, is_real, product};

/// A pair of vectors that are mixed by more than this is rotated, since Newton's step may fail.
const MIXED: f64 = 1e-3;
/// A coupling below this share of two eigenvalues, or of 1, is round-off.
const NOISE: f64 = 1e-30;

/// Solves Kx = λMx for a symmetric `stiffness` K and `mass` M, to about this `accuracy`. Gives the
/// eigenvalues, and as columns the eigenvectors X with XᵀMX = I. `None` if M is singular, or the
/// pencil is defective.
pub fn eigenvectors(
    stiffness: &Matrix,
    mass: &Matrix,
    accuracy: f64,
) -> Option<(Vec<Complex<DoubleDouble>>, Matrix)> {
    let mut vectors = match is_real(stiffness) && is_real(mass) {
        true => rough::<f64>(stiffness, mass),
        false => rough::<Complex<f64>>(stiffness, mass),
    }?;
    let (half, size) = (DoubleDouble::from(0.5), |z: Complex<DoubleDouble>| {
        z.l1_norm().hi()
    });
    for _ in 0..12 {
        let transposed = vectors.t().to_owned();
        let [coupling, gram] =
            [stiffness, mass].map(|matrix| product(&transposed, &product(matrix, &vectors)));
        let values: Vec<_> = coupling
            .diag()
            .iter()
            .zip(gram.diag())
            .map(|(s, g)| s / g)
            .collect();
        let (mut change, mut mixed) = (gram.mapv(|g| -g * half), Vec::new());
        for i in 0..values.len() {
            change[[i, i]] += half;
            for j in 0..i {
                let off = coupling[[i, j]] - (values[i] + values[j]) * half * gram[[i, j]];
                let gap = values[j] - values[i];
                if size(off) <= NOISE * (1.0 + size(values[i]) + size(values[j])) {
                } else if size(off) < MIXED * size(gap) {
                    let turn = off / gap;
                    change[[i, j]] += turn;
                    change[[j, i]] -= turn;
                } else {
                    mixed.push((i, j, rotation(gap * half, off)));
                }
            }
        }
        let is_done = mixed.is_empty() && change.iter().all(|&z| size(z) < accuracy.sqrt());
        vectors = &vectors + product(&vectors, &change);
        if is_done {
            return Some((values, vectors));
        }
        let mut is_turned = vec![false; values.len()];
        for (i, j, turn) in mixed {
            if !(is_turned[i] || is_turned[j]) {
                (is_turned[i], is_turned[j]) = (true, true);
                let (mut before, mut after) = vectors.view_mut().split_at(Axis(1), i);
                Zip::from(after.column_mut(0))
                    .and(before.column_mut(j))
                    .for_each(|a, b| rotate(turn, a, b));
            }
        }
    }
    None
}

/// Whichever of ±`root` does not cancel against `other`.
fn along<T: Scalar>(root: T, other: T) -> T {
    if (other + root).l1_norm() >= (other - root).l1_norm() {
        root
    } else {
        -root
    }
}

/// Jacobi's cosine and sine, for diagonal entries that differ by twice `half_gap`.
fn rotation<T: Scalar>(half_gap: T, off: T) -> [T; 2] {
    let tangent = off / (half_gap + along((half_gap * half_gap + off * off).sqrt(), half_gap));
    let cosine = (T::one() + tangent * tangent).sqrt().recip();
    [cosine, tangent * cosine]
}

fn rotate<T: Scalar>([cosine, sine]: [T; 2], a: &mut T, b: &mut T) {
    (*a, *b) = (cosine * *a - sine * *b, sine * *a + cosine * *b);
}

/// The eigenvectors in 16 digits, by Cholesky's, Householder's and the QR algorithm.
fn rough<T: Scalar<Real = f64>>(stiffness: &Matrix, mass: &Matrix) -> Option<Matrix> {
    let [stiffness, mass] = [stiffness, mass]
        .map(|matrix| matrix.mapv(|z| T::from_complex(Complex::new(z.re.hi(), z.im.hi()))));
    // Each row is a vector of the basis in which the pencil stands so far.
    let mut basis = inverse_cholesky_factor(mass);
    let mut matrix = basis.dot(&stiffness).dot(&basis.t());
    tridiagonalise(&mut matrix, &mut basis);
    diagonalise(
        matrix.diag().to_vec(),
        matrix.slice_axis(Axis(0), (1..).into()).diag().to_vec(),
        &mut basis,
    )?;
    let widened = |z: T| Complex::new(z.re().into(), z.im().into());
    basis
        .iter()
        .all(|z| z.is_finite())
        .then(|| basis.t().mapv(widened))
}

/// L⁻¹, where M = LLᵀ.
fn inverse_cholesky_factor<T: Scalar>(mut mass: Array2<T>) -> Array2<T> {
    let mut inverse = Array2::eye(mass.nrows());
    for k in 0..mass.nrows() {
        let scale = mass[[k, k]].sqrt().recip();
        let [column, row] = [&mass, &inverse].map(|matrix| matrix.row(k).mapv(|z| z * scale));
        for i in (k + 1..mass.nrows()).filter(|&i| !column[i].is_zero()) {
            mass.row_mut(i).scaled_add(-column[i], &column);
            inverse.row_mut(i).scaled_add(-column[i], &row);
        }
        inverse.row_mut(k).assign(&row);
    }
    inverse
}

fn tridiagonalise<T: Scalar>(matrix: &mut Array2<T>, basis: &mut Array2<T>) {
    for k in 2..matrix.nrows() {
        let mut normal = matrix
            .row(k - 2)
            .slice_axis(Axis(0), (k - 1..).into())
            .to_owned();
        if normal.iter().skip(1).all(|z| z.is_zero()) {
            continue;
        }
        let length = along(normal.dot(&normal).sqrt(), normal[0]);
        normal[0] += length;
        let factor = -(length * normal[0]).recip();
        matrix[[k - 1, k - 2]] = -length;
        let mut rest = matrix.slice_each_axis_mut(|_| (k - 1..).into());
        let mut image = rest.dot(&normal).mapv(|z| z * factor);
        let share = image.dot(&normal) * factor / (T::one() + T::one());
        image.scaled_add(share, &normal);
        for (i, mut row) in rest.outer_iter_mut().enumerate() {
            row.scaled_add(normal[i], &image);
            row.scaled_add(image[i], &normal);
        }
        let mut sum = ndarray::Array1::zeros(basis.ncols());
        let mut rows = basis.slice_axis_mut(Axis(0), (k - 1..).into());
        Zip::from(rows.outer_iter())
            .and(&normal)
            .for_each(|row, &z| sum.scaled_add(z * factor, &row));
        Zip::from(rows.outer_iter_mut())
            .and(&normal)
            .for_each(|mut row, &z| row.scaled_add(z, &sum));
    }
}

/// Implicit QR steps with Wilkinson's shift. `off[k]` joins rows k and k + 1.
fn diagonalise<T: Scalar<Real = f64>>(
    mut diagonal: Vec<T>,
    mut off: Vec<T>,
    basis: &mut Array2<T>,
) -> Option<()> {
    for _ in 0..=30 * off.len() {
        let is_split = |k: usize| {
            off[k].l1_norm() <= f64::EPSILON * (diagonal[k].l1_norm() + diagonal[k + 1].l1_norm())
        };
        let Some(last) = (0..off.len()).rfind(|&k| !is_split(k)) else {
            return Some(());
        };
        let first = (0..last).rfind(|&k| is_split(k)).map_or(0, |k| k + 1);
        let [cosine, sine] = rotation((diagonal[last + 1] - diagonal[last]) * 0.5, off[last]);
        let shift = diagonal[last + 1] + off[last] * sine / cosine;
        let (mut lead, mut bulge) = (diagonal[first] - shift, off[first]);
        for k in first..=last {
            let length = (lead * lead + bulge * bulge).sqrt();
            let turn = [lead / length, -bulge / length];
            if k > first {
                off[k - 1] = length;
            }
            let [mut a, mut b, mut c, mut d] = [diagonal[k], off[k], off[k], diagonal[k + 1]];
            rotate(turn, &mut a, &mut b);
            rotate(turn, &mut c, &mut d);
            rotate(turn, &mut a, &mut c);
            rotate(turn, &mut b, &mut d);
            (diagonal[k], off[k], diagonal[k + 1], lead, bulge) = (a, b, d, b, T::zero());
            if k < last {
                rotate(turn, &mut bulge, &mut off[k + 1]);
            }
            let (mut before, mut after) = basis.view_mut().split_at(Axis(0), k + 1);
            Zip::from(before.row_mut(k))
                .and(after.row_mut(0))
                .for_each(|a, b| rotate(turn, a, b));
        }
    }
    None
}

#[test]
fn the_pairs_of_a_ring_are_told_apart_though_they_differ_by_less_than_f64_sees() {
    let number = |x: f64| Complex::from(DoubleDouble::from(x));
    for corner in [number(1e-20), number(3.0), number(0.5) * Complex::i()] {
        let mut stiffness = Matrix::from_shape_fn((12, 12), |(i, j)| match i.abs_diff(j) {
            0 => number(2.0),
            1 | 11 => number(-1.0),
            _ => number(0.0),
        });
        stiffness[[3, 3]] += corner;
        let mass = Matrix::eye(12) - stiffness.mapv(|z| z / number(8.0));
        let (values, vectors) = eigenvectors(&stiffness, &mass, 1e-32).unwrap();
        let weighted = product(&mass, &vectors);
        let residual = product(&stiffness, &vectors) - &weighted * &ndarray::Array1::from(values);
        let overlap = product(&vectors.t().to_owned(), &weighted) - Matrix::eye(12);
        assert!(
            residual
                .iter()
                .chain(&overlap)
                .all(|z| z.l1_norm().hi() < 1e-28),
            "{corner}"
        );
    }
}
