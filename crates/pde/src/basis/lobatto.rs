//! The Legendre–Gauss–Lobatto points of the unit interval, in 32 digits.
//!
//! The formulas are those of C. Canuto, M. Y. Hussaini, A. Quarteroni and T. A. Zang, Spectral
//! Methods: Fundamentals in Single Domains, Springer (2006), section 2.3.

use std::collections::BTreeMap;
use std::sync::Arc;

use parking_lot::Mutex;

use ndarray::Array2;
use pseudosym_linalg::Patches;

use super::interface::Nodal;
use crate::{DoubleDouble, Real};

/// Polynomials, by their values at the ends and at the extremes of the highest Legendre polynomial.
#[derive(Clone, Copy, Debug)]
pub struct Lobatto;

struct Rule {
    /// From 0 to 1.
    points: Vec<DoubleDouble>,
    /// They add up to 1.
    weights: Vec<DoubleDouble>,
    /// The highest Legendre polynomial at each point.
    highest: Vec<DoubleDouble>,
}

/// The Legendre polynomials at a point of [−1, 1], from degree 0 on.
fn legendre<R: Real>(x: R) -> impl Iterator<Item = R> {
    (0..).scan([R::zero(), R::one()], move |pair, degree: i32| {
        let ([before, now], k) = (*pair, R::from_f64(degree.into()));
        let next = ((k + k + R::one()) * x * now - k * before) / (k + R::one());
        *pair = [now, next];
        Some(now)
    })
}

/// Newton's step towards a zero of (1 − x²)·P′, and P itself.
fn newton<R: Real>(x: R, degree: usize) -> (R, R) {
    let mut top = legendre(x).skip(degree - 1);
    let [before, last] = [(); 2].map(|()| top.next().unwrap_or_default());
    let step = (x * last - before) / (last * R::from_int(degree as i64 + 1));
    (x - step, last)
}

impl Rule {
    /// The rule of two or more points. Each is computed once.
    fn of(count: usize) -> Arc<Self> {
        static KNOWN: Mutex<BTreeMap<usize, Arc<Rule>>> = Mutex::new(BTreeMap::new());
        let mut known = KNOWN.lock();
        let rule = known
            .entry(count)
            .or_insert_with(|| Self::new(count).into());
        rule.clone()
    }

    fn new(count: usize) -> Self {
        let (degree, one) = (count - 1, DoubleDouble::from(1.0));
        let (mut points, mut highest) = (vec![one; count], vec![one; count]);
        for j in 0..count.div_ceil(2) {
            let guess = (std::f64::consts::PI * (0.5 - j as f64 / degree as f64)).sin();
            let rough = (0..8).fold(guess, |x, _| newton(x, degree).0);
            let (x, value) = newton(newton(DoubleDouble::from(rough), degree).0, degree);
            let half = DoubleDouble::from(0.5);
            (points[j], points[degree - j]) = ((one - x) * half, (one + x) * half);
            highest[j] = if degree % 2 == 0 { value } else { -value };
            highest[degree - j] = value;
        }
        let scale = DoubleDouble::from_int((degree * count) as i64);
        Self {
            weights: highest.iter().map(|&p| one / (scale * p * p)).collect(),
            points,
            highest,
        }
    }
}

impl Nodal for Lobatto {
    fn word(&self) -> &'static str {
        "walls"
    }

    fn points(&self, count: usize) -> Vec<DoubleDouble> {
        Rule::of(count).points.clone()
    }

    fn quadrature(&self, count: usize) -> Vec<DoubleDouble> {
        Rule::of(count).weights.clone()
    }

    fn finest_mode(&self, count: usize) -> Vec<DoubleDouble> {
        Rule::of(count).highest.clone()
    }

    fn derivative(&self, count: usize) -> Patches {
        let Rule {
            points: x,
            highest: p,
            ..
        } = &*Rule::of(count);
        let mut matrix = Array2::from_shape_fn((count, count), |(i, j)| match i == j {
            true => DoubleDouble::default(),
            false => p[i] / (p[j] * (x[i] - x[j])),
        });
        // A diagonal that makes each row add up to zero cancels most of the round-off in the points.
        for i in 0..count / 2 {
            matrix[[i, i]] = -matrix.row(i).iter().copied().sum::<DoubleDouble>();
            for j in 0..count {
                matrix[[count - 1 - i, count - 1 - j]] = -matrix[[i, j]];
            }
        }
        matrix.into()
    }

    /// By the barycentric formula.
    fn interpolation(&self, count: usize, to: &[DoubleDouble]) -> Patches {
        let (rule, mut matrix) = (Rule::of(count), Array2::default((to.len(), count)));
        for (mut row, &at) in matrix.outer_iter_mut().zip(to) {
            if let Some(same) = rule.points.iter().position(|&x| x == at) {
                row[same] = 1.0.into();
                continue;
            }
            for ((term, &x), &p) in row.iter_mut().zip(&rule.points).zip(&rule.highest) {
                *term = DoubleDouble::from(1.0) / (p * (at - x));
            }
            let sum: DoubleDouble = row.iter().copied().sum();
            row.mapv_inplace(|term| term / sum);
        }
        matrix.into()
    }

    /// Those of the Legendre series.
    fn coefficients(&self, count: usize) -> Patches {
        let rule = Rule::of(count);
        let mut matrix = Array2::zeros((count, count));
        // The recurrence goes on at all points together, from their weights, so that no step waits for the last.
        let x = Vec::from_iter(rule.points.iter().map(|&x| x + x - DoubleDouble::from(1.0)));
        let (mut before, mut now) = (vec![DoubleDouble::default(); count], rule.weights.to_vec());
        for (k, mut row) in (0..).zip(matrix.outer_iter_mut()) {
            // The rule does not integrate the square of the highest exactly.
            let inverse_norm =
                DoubleDouble::from_int(if k + 1 == count as i64 { k } else { 2 * k + 1 });
            let [up, back] = [2 * k + 1, k].map(|factor| DoubleDouble::ratio(factor, k + 1));
            for (((entry, before), &now), &x) in row.iter_mut().zip(&mut before).zip(&now).zip(&x) {
                *entry = inverse_norm * now;
                *before = up * x * now - back * *before;
            }
            std::mem::swap(&mut before, &mut now);
        }
        matrix.into()
    }
}

#[test]
fn polynomials_are_integrated_differentiated_and_interpolated_exactly() {
    use pseudosym_num::Float;
    for count in [2, 3, 8, 33, 200] {
        let (rule, degree) = (Rule::of(count), count as i32 - 1);
        let powers = |power| ndarray::Array1::from_iter(rule.points.iter().map(|x| x.powi(power)));
        let close =
            |a: DoubleDouble, b: DoubleDouble| (a - b).abs().hi() < 1e-30 * (count * count) as f64;
        let sum =
            |row: &[DoubleDouble], power| row.iter().zip(powers(power)).map(|(&a, b)| a * b).sum();
        assert!(close(
            sum(&rule.weights, 2 * degree - 1),
            DoubleDouble::ratio(1, 2 * i64::from(degree))
        ));
        for (row, slope) in Lobatto
            .derivative(count)
            .to_dense()
            .outer_iter()
            .zip(powers(degree - 1))
        {
            assert!(close(
                sum(&row.to_vec(), degree),
                slope * DoubleDouble::from_int(degree.into())
            ));
        }
        let at = DoubleDouble::ratio(9, 10);
        assert!(close(
            sum(
                &Lobatto
                    .interpolation(count, &[at])
                    .to_dense()
                    .row(0)
                    .to_vec(),
                degree
            ),
            at.powi(degree)
        ));
        let series = Lobatto
            .coefficients(count)
            .to_dense()
            .mapv(DoubleDouble::hi)
            .dot(&powers(degree).mapv(|x| x.hi()));
        assert!((series.sum() - 1.0).abs() < 1e-12 * count as f64);
    }
}
