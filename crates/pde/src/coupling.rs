//! The growth of fields that the linear part couples, mode by mode.

use ndarray::Array2;

use crate::stability::Spectrum;
use crate::symbol::symbol;
use crate::{Complex, Grid, Operator, Real};

type Matrix = Array2<Complex<f64>>;

/// A real part below this share of the largest eigenvalue may be round-off, at a defective one.
const NOISE: f64 = 1e-7;

/// The time until the finest modes swamp the rest, for a square matrix of operators given row by
/// row. `None` if an entry is not finite.
pub(crate) fn longest_span<R: Real>(matrix: &[Operator<R>], grid: &Grid<R>) -> Option<f64> {
    if let [operator] = matrix {
        return Some(Spectrum::new(operator, grid)?.longest_span(false));
    }
    let size = matrix.len().isqrt();
    let stretched = |factor: i64| {
        Spectrum::of(grid, |modes| {
            let modes: Vec<Vec<_>> = modes
                .iter()
                .map(|modes| modes.iter().map(|mode| mode * factor).collect())
                .collect();
            let entries: Vec<_> = matrix
                .iter()
                .map(|entry| symbol(entry, grid.axes(), &modes))
                .collect();
            let at = |mode: usize| {
                Matrix::from_shape_fn((size, size), |(i, j)| {
                    let z = entries[i * size + j][mode];
                    Complex::new(z.re.as_f64(), z.im.as_f64())
                })
            };
            (0..entries[0].len())
                .map(|mode| growth(at(mode)).into())
                .collect()
        })
    };
    let spectrum = stretched(1)?;
    // A field that does not diffuse can grow fastest in its finest modes, but no faster beyond them.
    let is_unbounded =
        || stretched(67).is_none_or(|far| far.growth(false) > 4.0 * spectrum.growth(false));
    Some(
        Some(spectrum.longest_span(false))
            .filter(|span| span.is_finite() && is_unbounded())
            .unwrap_or(f64::INFINITY),
    )
}

/// The largest real part of an eigenvalue, by the shifted QR algorithm.
fn growth(mut a: Matrix) -> f64 {
    if !a.iter().all(|z| z.is_finite()) {
        return f64::NAN;
    }
    balance(&mut a);
    let scale = a
        .iter()
        .map(|z| z.l1_norm())
        .fold(f64::MIN_POSITIVE, f64::max);
    a.mapv_inplace(|z| z / scale);
    for last in (1..a.nrows()).rev() {
        for iteration in 1..100 {
            if (0..last).all(|j| a[[last, j]].l1_norm() <= f64::EPSILON) {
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
    let noise = NOISE * a.diag().iter().map(|z| z.norm()).fold(0.0, f64::max);
    let rates = a
        .diag()
        .into_iter()
        .map(|z| if z.re.abs() > noise { z.re } else { 0.0 });
    scale * rates.fold(f64::NEG_INFINITY, f64::max)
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

/// Replaces the leading block QR + shift by RQ + shift, by Givens rotations.
fn qr_step(a: &mut Matrix, size: usize, shift: Complex<f64>) {
    (0..size).for_each(|i| a[[i, i]] -= shift);
    let mut rotations = Vec::new();
    for (i, j) in (0..size).flat_map(|i| (i + 1..size).map(move |j| (i, j))) {
        let length = a[[i, i]].norm().hypot(a[[j, i]].norm());
        if length > 0.0 {
            let (c, s) = (a[[i, i]] / length, a[[j, i]] / length);
            for k in 0..size {
                (a[[i, k]], a[[j, k]]) = (
                    c.conj() * a[[i, k]] + s.conj() * a[[j, k]],
                    c * a[[j, k]] - s * a[[i, k]],
                );
            }
            rotations.push((i, j, c, s));
        }
    }
    for (i, j, c, s) in rotations {
        for k in 0..size {
            (a[[k, i]], a[[k, j]]) = (
                a[[k, i]] * c + a[[k, j]] * s,
                a[[k, j]] * c.conj() - a[[k, i]] * s.conj(),
            );
        }
    }
    (0..size).for_each(|i| a[[i, i]] += shift);
}

#[test]
fn the_growth_is_that_of_the_leading_eigenvalue() {
    let of = |entries: &[f64]| {
        let size = entries.len().isqrt();
        growth(Matrix::from_shape_fn((size, size), |(i, j)| {
            entries[i * size + j].into()
        }))
    };
    // A beam, Laplace's equation, a cycle, and the companion of (λ − 2)(λ + 1)(λ² + 9).
    assert_eq!(of(&[0.0, 1.0, -1e16, 0.0]), 0.0);
    assert!((of(&[0.0, 1.0, 1e8, 0.0]) - 1e4).abs() < 1e-8);
    assert!((of(&[0.0, 1.0, 0.0, 0.0, 0.0, 1.0, -8.0, 0.0, 0.0]) - 1.0).abs() < 1e-13);
    let companion = [
        1.0, -7.0, 9.0, 18.0, 1.0, 0.0, 0.0, 0.0, 0.0, 1.0, 0.0, 0.0, 0.0, 0.0, 1.0, 0.0,
    ];
    assert!((of(&companion) - 2.0).abs() < 1e-13);
}
