//! Slices against whole stages.

use std::sync::Arc;

use pseudosym_expr::graph::Values;
use pseudosym_num::ComplexFloat;

use super::{Evaluator, Nonlinearity};
use crate::{Axis, Boundary, Complex, DoubleDouble, Expr, Grid, Real};

/// Each field is real or complex, and has its rate.
type Fields<'a, R> = &'a [(Values, Expr<R>)];

/// N of a state with no pattern. A plan that wants a copy gives the same bits with it.
fn rates<R: Real>(
    grid: &Grid<R>,
    fields: Fields<'_, R>,
    is_sliced: bool,
    threads: usize,
) -> Vec<Complex<R>> {
    // The state has the fields in the opposite order.
    let len = |values| grid.spectrum_len(values == Values::Real);
    let all: usize = fields.iter().map(|field| len(field.0)).sum();
    let (mut places, mut end) = (Vec::new(), all);
    for &(values, _) in fields {
        places.push((values, end - len(values)..end));
        end -= len(values);
    }
    let rates = Vec::from_iter(fields.iter().map(|field| field.1.clone()));
    let fine = grid.for_products(rates.iter()).unwrap();
    let mut plan = Nonlinearity::new(grid, fine, places, Vec::new(), &rates, false).unwrap();
    assert!(plan.slicing.is_some());
    plan.slicing.take_if(|_| !is_sliced);
    let mode = |j: i64| Complex::new(R::ratio(j * j % 101 - 50, 499), R::ratio(j % 89 - 44, 479));
    let state = Vec::from_iter((0..all as i64).map(mode));
    let (mut evaluator, time) = (
        Evaluator::new(Arc::new(plan), threads),
        R::ratio(2, 3).into(),
    );
    let (mut found, mut copy) = (vec![R::nan().into(); all], state.clone());
    evaluator.evaluate(time, &state, &mut found).unwrap();
    assert_eq!(evaluator.wants_copy(), is_sliced && !grid.is_dealiased());
    evaluator.evaluate_in_copy(time, &state, &mut copy).unwrap();
    assert!(copy == found);
    found
}

fn grids<R: Real>(axes: &[(usize, Boundary)]) -> [Grid<R>; 2] {
    let axis =
        |&(points, boundary)| Axis::new(R::zero(), R::from_int(7), points, boundary).unwrap();
    let plain = Grid::new(axes.iter().map(axis)).unwrap();
    [plain.clone().dealiased(), plain]
}

#[test]
fn slices_of_a_box_give_the_bits_of_whole_stages() {
    fn check<R: Real>() {
        use Boundary::{Dirichlet, Neumann, Periodic};
        let boxes: [&[(usize, Boundary)]; 6] = [
            &[(64, Periodic), (48, Periodic)],
            &[(37, Periodic), (75, Periodic)],
            &[(20, Neumann), (1100, Periodic)],
            &[(16, Dirichlet), (6, Periodic), (10, Neumann)],
            &[(18, Periodic), (8, Periodic), (12, Periodic)],
            &[(300, Periodic), (8, Periodic)],
        ];
        for grid in boxes.into_iter().flat_map(grids::<R>) {
            let [u, w] = [0, 1].map(Expr::<R>::field);
            let table = grid.table(|x| (x[0] + x[1] * x[1]).cos());
            let real = (&u * &u * u.dx()).dx() + u.powi(3) * Expr::time() + w.abs2() * u.dy();
            let complex = &w * w.dy() * table + (&u * &u * &w).laplacian();
            let fields = [(Values::Real, real), (Values::Complex, complex)];
            let expected = rates(&grid, &fields, false, 1);
            for threads in [1, 3] {
                let found = rates(&grid, &fields, true, threads);
                assert!(found == expected, "{:?} on {threads}", grid.axes());
            }
        }
    }
    check::<f64>();
    check::<DoubleDouble>();
}

#[test]
fn slices_of_a_line_agree_with_whole_stages_to_round_off() {
    fn check<R: Real>(points: usize, values: Values) {
        for grid in grids::<R>(&[(points, Boundary::Periodic)]) {
            let [u, v] = [0, 1].map(Expr::<R>::field);
            let table = grid.table(|x| (x[0] * x[0]).cos());
            let fields = [
                &u * &v * table + u.powi(2) * Expr::time(),
                &u * u.dx() + (&v * &v).dx(),
            ];
            let fields = fields.map(|rate| (values, rate));
            let [expected, found] =
                [false, true].map(|is_sliced| rates(&grid, &fields, is_sliced, 1));
            assert!(found == rates(&grid, &fields, true, 3));
            let len = found.len() / 2;
            for (found, expected) in found.chunks(len).zip(expected.chunks(len)) {
                let largest = expected.iter().map(|z| z.l1_norm()).fold(R::zero(), R::max);
                let bound = largest * R::epsilon() * R::from_int(16);
                let is_close = |(a, b): (&Complex<R>, &Complex<R>)| (a - b).l1_norm() <= bound;
                assert!(
                    found.iter().zip(expected).all(is_close),
                    "{points}, {values:?}"
                );
            }
        }
    }
    for values in [Values::Real, Values::Complex] {
        check::<f64>(1 << 15, values);
        check::<f64>(36 * 1022, values);
        check::<DoubleDouble>(36_000, values);
    }
}
