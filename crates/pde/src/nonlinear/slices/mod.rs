//! An evaluation that never holds the values on the whole grid.
//!
//! The spectra are first transformed along x alone. Each slice then goes to the grid,
//! through the routines and back while it is in the cache. That more than halves the passes over
//! memory, and the forks.

mod along_x;
mod exchange;

use std::ops::Range;

use pseudosym_expr::graph::Registers;
use pseudosym_fft::{Plan, Scratch};
use pseudosym_num::dealer::{Divisible, share};
use pseudosym_num::simd::{Aligned, prefetch};

use super::sums::Sums;
use super::tasks::{MOST_SPECTRA, Nonlinearity, Readable, Row, Slicing, Target, Task};
use crate::spectra::{forward, inverse};
use crate::{Complex, Real};
use along_x::AlongX;
use exchange::Exchange;

/// The most bytes in a slice that is asked for ahead.
const SHORT: usize = 8192;

type Spectra<'a, R> = [&'a mut [Complex<R>]; MOST_SPECTRA];

impl Slicing {
    fn borrow<'a, R: Real>(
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
    along: AlongX<R>,
    /// If the grid is divided among ranks.
    exchange: Option<Exchange<R>>,
    /// For each task.
    across: Vec<Across<R>>,
    /// The slices in a batch.
    batch: usize,
    /// The points in a slice.
    points: usize,
    workers: Vec<Worker<R>>,
}

/// The transform of one slice.
#[derive(Debug)]
struct Across<R> {
    plan: Plan<R>,
    is_real: bool,
    /// Which of the spectra has its modes.
    home: usize,
    /// How many those are, and how many numbers make its values.
    modes: usize,
    numbers: usize,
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
    pub(super) fn new(plan: &Nonlinearity<R>, slicing: &Slicing, threads: usize) -> Self {
        let (along, slice) = AlongX::new(plan, slicing, threads);
        let points = plan.fine.points() / slicing.count;
        let worker = |_| {
            let (rows, result) = plan.rows_of(plan.batch_points());
            Worker {
                rows,
                result,
                registers: plan.registers(),
                scratch: slice.scratch(1),
            }
        };
        let across = |(task, &home): (&Task<R>, &usize)| {
            let space = task.space().expect("every task is a transform");
            let (plan, is_real) = along.across(plan, &slice, space);
            Across {
                modes: plan.spectrum_len(is_real),
                numbers: points << usize::from(!space.is_real),
                plan,
                is_real,
                home,
            }
        };
        Self {
            across: plan.tasks.iter().zip(&slicing.homes).map(across).collect(),
            along,
            exchange: (plan.fine.team().is_shared()).then(|| Exchange::new(plan, threads)),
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
                let is_there = sums.is_copied && slicing.field_at_home(task, home).is_some();
                let source = sums
                    .field_or_add_up(sum, &[], spectra[home])
                    .filter(|_| !is_there);
                self.along.inverse(sum.space, source, spectra[home]);
            }
        }
        let rows = self.along.rows(plan);
        let mut run = |slices, spectra: Spectra<'_, R>| {
            let all = Piece {
                slices,
                batch: self.batch,
                spectra,
            };
            share(all, &mut self.workers, |mut piece, worker| {
                while !piece.slices.is_empty() {
                    let batch = piece.take(self.batch);
                    worker.run(
                        (&plan.tasks, &self.across),
                        (rows, self.points),
                        time,
                        batch,
                    );
                }
            });
        };
        let whole = spectra.each_mut().map(|spectrum| &mut **spectrum);
        match &mut self.exchange {
            Some(exchange) => exchange.run(plan, &self.across, whole, run),
            None => run(0..slicing.count, whole),
        }
        for (task, &home) in tasks() {
            if let Task::Analysis { space, .. } = task {
                self.along.forward(*space, spectra[home]);
            }
        }
    }
}

/// Asks the cache for one `half` of the slice that lies so many `ahead`. Short ones have no time for
/// the processor to foresee them, and half come from another core.
#[inline]
fn ask_for<R>(modes: &[Complex<R>], ahead: usize, half: usize) {
    if size_of_val(modes) <= SHORT {
        let (len, count) = (modes.len(), modes.len() / 2);
        prefetch(
            modes.as_ptr().wrapping_add(ahead * len + half * count),
            count,
        );
    }
}

impl<R: Real> Worker<R> {
    fn run(
        &mut self,
        (tasks, across): (&[Task<R>], &[Across<R>]),
        (rows, points): (&[Row<R>], usize),
        time: Complex<R>,
        Piece {
            slices, spectra, ..
        }: Piece<'_, R>,
    ) {
        let (tasks, scratch) = (|| tasks.iter().zip(across), &mut self.scratch);
        // An analysis may overwrite the modes of any synthesis, so those all come first.
        for (task, across) in tasks() {
            if let Task::Synthesis { row, .. } = task {
                let modes = spectra[across.home].chunks_exact_mut(across.modes);
                for (modes, row) in modes.zip(self.rows[*row].chunks_exact_mut(across.numbers)) {
                    ask_for(modes, slices.len(), 0);
                    inverse(&across.plan, across.is_real, None, modes, row, scratch);
                }
            }
        }
        let inputs = Readable {
            rows,
            filled: &self.rows,
            first: slices.start * points,
            scalars: &[time.re, time.im],
        };
        for (task, across) in tasks() {
            if let Task::Analysis { routine, .. } = task {
                let result = &mut self.result[..slices.len() * across.numbers];
                routine.run(&inputs, 0, result, &mut self.registers);
                let modes = spectra[across.home].chunks_exact_mut(across.modes);
                for (modes, result) in modes.zip(result.chunks_exact(across.numbers)) {
                    ask_for(modes, slices.len(), 1);
                    forward(&across.plan, across.is_real, result, modes, scratch);
                }
            }
        }
    }
}
