//! An evaluation on a box that never holds the values on the whole grid.
//!
//! The spectra are first transformed along x alone. Each slice across x then goes to the grid,
//! through the routines and back while it is in the cache. That more than halves the passes over
//! memory, and the forks.

use std::ops::Range;

use pseudosym_expr::graph::Registers;
use pseudosym_fft::{Basis, Plan, Scratch};
use pseudosym_num::dealer::{Dealer, Divisible};
use pseudosym_num::simd::Aligned;
use rayon::prelude::*;

use super::sums::Sums;
use super::tasks::{MOST_SPECTRA, Nonlinearity, Readable, Slicing, Space, Target, Task};
use crate::spectra::{forward, inverse};
use crate::{Complex, Real};

type Spectra<'a, R> = [&'a mut [Complex<R>]; MOST_SPECTRA];

impl Slicing {
    fn borrow<'a, R>(
        &self,
        plan: &Nonlinearity<R>,
        spectra: &'a mut [Aligned<Complex<R>>],
        rates: &'a mut [Complex<R>],
    ) -> Spectra<'a, R> {
        let places = std::array::from_fn(|home| match self.targets.get(home) {
            Some(&Target::Rate(field)) => plan.places[field].1.clone(),
            _ => 0..0,
        });
        let mut all = rates.get_disjoint_mut(places).expect("rates lie apart");
        for (index, spectrum) in spectra.iter_mut().enumerate() {
            let is_own = |target: &Target| *target == Target::Spectrum(index);
            if let Some(home) = self.targets.iter().position(is_own) {
                all[home] = spectrum;
            }
        }
        all
    }
}

#[derive(Debug)]
pub(super) struct Slices<R> {
    /// Along x, for the spectra of complex and of real values.
    along: [(Plan<R>, Scratch); 2],
    /// Those of a slice, for each way of flipping the axes.
    across: Vec<Plan<R>>,
    /// The slices in all, and in a batch.
    count: usize,
    batch: usize,
    /// The points in a slice.
    points: usize,
    workers: Vec<Worker<R>>,
}

/// The memory of one thread, for one batch.
#[derive(Debug)]
struct Worker<R> {
    rows: Vec<Aligned<R>>,
    result: Aligned<R>,
    registers: Registers<R>,
    scratch: Scratch,
}

/// Some slices of every spectrum, which are taken a `batch` at a time.
struct Piece<'a, R> {
    slices: Range<usize>,
    batch: usize,
    spectra: Spectra<'a, R>,
}

impl<R> Piece<'_, R> {
    /// Splits up to `count` slices off the front.
    fn take(&mut self, count: usize) -> Self {
        let (all, start) = (self.slices.len(), self.slices.start);
        let (count, mut spectra) = (count.min(all), Spectra::default());
        for (part, rest) in spectra.iter_mut().zip(&mut self.spectra) {
            if !rest.is_empty() {
                *part = (rest.split_off_mut(..rest.len() / all * count)).expect("it has them all");
            }
        }
        self.slices.start += count;
        Self {
            slices: start..start + count,
            batch: self.batch,
            spectra,
        }
    }
}

impl<R> Divisible for Piece<'_, R> {
    fn units(&self) -> usize {
        self.slices.len().div_ceil(self.batch)
    }

    fn divided(mut self, units: usize) -> (Self, Self) {
        (self.take(units * self.batch), self)
    }
}

impl<R: Real> Slices<R> {
    pub(super) fn new(plan: &Nonlinearity<R>, threads: usize) -> Self {
        let (grid, shape) = (&plan.fine, plan.fine.shape());
        let (across, points) = (
            Plan::new(&shape[1..], &grid.bases(0)[1..]),
            grid.points() / shape[0],
        );
        let along = |is_real| {
            let shape = [shape[0], across.spectrum_len(is_real)];
            let plan = Plan::new(&shape, &[grid.bases(0)[0], Basis::Points]);
            let scratch = plan.scratch(threads);
            (plan, scratch)
        };
        let worker = |_| {
            let (rows, result) = plan.rows_of(plan.batch_points());
            Worker {
                rows,
                result,
                registers: plan.registers(),
                scratch: across.scratch(1),
            }
        };
        let flipped = |flipped| across.with_bases(&grid.bases(flipped)[1..]);
        Self {
            along: [false, true].map(along),
            across: (0..8).map(flipped).collect(),
            count: shape[0],
            batch: plan.batch_points() / points,
            points,
            workers: (0..plan.workers(threads)).map(worker).collect(),
        }
    }

    /// Runs the tasks.
    pub(super) fn run(
        &mut self,
        sums: &Sums<'_, R>,
        time: Complex<R>,
        spectra: &mut [Aligned<Complex<R>>],
        rates: &mut [Complex<R>],
    ) {
        let plan = sums.plan;
        let slicing = plan.slicing.as_ref().expect("the plan is sliced");
        let mut spectra = slicing.borrow(plan, spectra, rates);
        let tasks = || plan.tasks.iter().zip(&slicing.homes);
        for (task, &home) in tasks() {
            if let Task::Synthesis { sum, .. } = task {
                let source = sums.field_or_add_up(sum, &[], spectra[home]);
                self.along_x(plan, false, sum.space, source, spectra[home]);
            }
        }
        let all = spectra.each_mut().map(|spectrum| &mut **spectrum);
        self.across_x(plan, &slicing.homes, time, all);
        for (task, &home) in tasks() {
            if let Task::Analysis { space, .. } = task {
                self.along_x(plan, true, *space, None, spectra[home]);
            }
        }
    }

    /// From any `source`, or else in place.
    fn along_x(
        &mut self,
        plan: &Nonlinearity<R>,
        is_forward: bool,
        space: Space,
        source: Option<&[Complex<R>]>,
        spectrum: &mut [Complex<R>],
    ) {
        let basis = plan.fine.axes()[0].basis(space.flipped & 1 == 1);
        let (plan, scratch) = &mut self.along[usize::from(space.is_real)];
        plan.with_bases(&[basis, Basis::Points])
            .across(is_forward, source, spectrum, scratch);
    }

    fn across_x(
        &mut self,
        plan: &Nonlinearity<R>,
        homes: &[usize],
        time: Complex<R>,
        spectra: Spectra<'_, R>,
    ) {
        let (slices, batch) = (0..self.count, self.batch);
        let dealer = Dealer::new(
            Piece {
                slices,
                batch,
                spectra,
            },
            self.workers.len(),
        );
        let work = |(thread, worker): (usize, &mut Worker<R>)| {
            for mut piece in dealer.pieces(thread) {
                while !piece.slices.is_empty() {
                    let batch = piece.take(batch);
                    worker.run((plan, homes), (&self.across, self.points), time, batch);
                }
            }
        };
        match &mut self.workers[..] {
            [only] => work((0, only)),
            all => all.par_iter_mut().enumerate().for_each(work),
        }
    }
}

impl<R: Real> Worker<R> {
    fn run(
        &mut self,
        (plan, homes): (&Nonlinearity<R>, &[usize]),
        (across, points): (&[Plan<R>], usize),
        time: Complex<R>,
        Piece {
            slices, spectra, ..
        }: Piece<'_, R>,
    ) {
        let tasks = || plan.tasks.iter().zip(homes);
        let lens = |space: &Space| {
            let plan = &across[usize::from(space.flipped)];
            (
                plan,
                plan.spectrum_len(space.is_real),
                points << usize::from(!space.is_real),
            )
        };
        // An analysis may overwrite the modes of any synthesis, so those all come first.
        for (task, &home) in tasks() {
            if let Task::Synthesis { sum, row } = task {
                let (across, modes, numbers) = lens(&sum.space);
                let rows = self.rows[*row].chunks_exact_mut(numbers);
                for (modes, row) in spectra[home].chunks_exact_mut(modes).zip(rows) {
                    inverse(
                        across,
                        sum.space.is_real,
                        None,
                        modes,
                        row,
                        &mut self.scratch,
                    );
                }
            }
        }
        let inputs = Readable {
            rows: &plan.rows,
            filled: &self.rows,
            first: slices.start * points,
            scalars: &[time.re, time.im],
        };
        for (task, &home) in tasks() {
            if let Task::Analysis { routine, space, .. } = task {
                let (across, modes, numbers) = lens(space);
                let result = &mut self.result[..slices.len() * numbers];
                routine.run(&inputs, 0, result, &mut self.registers);
                let results = result.chunks_exact(numbers);
                for (modes, result) in spectra[home].chunks_exact_mut(modes).zip(results) {
                    forward(across, space.is_real, result, modes, &mut self.scratch);
                }
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use std::sync::Arc;

    use pseudosym_expr::graph::Values;

    use super::super::Evaluator;
    use super::*;
    use crate::{Axis, Boundary, DoubleDouble, Expr, Grid};

    /// N of a real and a complex field, with derivatives, a table and the time.
    fn rates<R: Real>(grid: &Grid<R>, is_sliced: bool, threads: usize) -> Vec<Complex<R>> {
        let [u, w] = [0, 1].map(Expr::<R>::field);
        let table = grid.table(|x| (x[0] + x[1] * x[1]).cos());
        let rates = [
            (&u * &u * u.dx()).dx() + u.powi(3) * Expr::time() + w.abs2() * u.dy(),
            &w * w.dy() * table + (&u * &u * &w).laplacian(),
        ];
        let [real, complex] = [true, false].map(|is_real| grid.spectrum_len(is_real));
        let places = vec![
            (Values::Real, complex..complex + real),
            (Values::Complex, 0..complex),
        ];
        let fine = grid.for_products(rates.iter()).unwrap();
        let mut plan = Nonlinearity::new(grid, fine, places, Vec::new(), &rates, false).unwrap();
        assert!(plan.slicing.is_some());
        plan.slicing.take_if(|_| !is_sliced);
        let mode =
            |j: i64| Complex::new(R::ratio(j * j % 101 - 50, 499), R::ratio(j % 89 - 44, 479));
        let state = Vec::from_iter((0..(real + complex) as i64).map(mode));
        let mut found = vec![R::nan().into(); state.len()];
        Evaluator::new(Arc::new(plan), threads)
            .evaluate(R::ratio(2, 3).into(), &state, &mut found)
            .unwrap();
        found
    }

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
        for axes in boxes {
            let axis = |&(points, boundary)| {
                Axis::new(R::zero(), R::from_int(7), points, boundary).unwrap()
            };
            let plain = Grid::new(axes.iter().map(axis)).unwrap();
            for grid in [plain.clone().dealiased(), plain] {
                let expected = rates(&grid, false, 1);
                for threads in [1, 3] {
                    assert!(
                        rates(&grid, true, threads) == expected,
                        "{axes:?} on {threads}"
                    );
                }
            }
        }
    }

    #[test]
    fn slices_give_the_bits_of_whole_stages() {
        check::<f64>();
        check::<DoubleDouble>();
    }
}
