//! The transforms between whole spectra and those of [slices](super), which take
//! their place.

use pseudosym_expr::graph::Table;
use pseudosym_fft::{Basis, FourStep, Plan, Scratch};

use super::super::tasks::{Nonlinearity, Row, Slicing, Space};
use crate::{Complex, Real};

#[derive(Debug)]
#[allow(clippy::large_enum_variant, reason = "an evaluator has one")]
pub(super) enum AlongX<R> {
    /// A slice is all that lies at one x.
    Box {
        /// For the spectra of complex and of real values.
        plans: [(Plan<R>, Scratch); 2],
        /// The basis of the fields, and the flipped one.
        bases: [Basis; 2],
    },
    /// A slice is evenly spread over the line.
    Line {
        fft: FourStep<R>,
        /// Those of the plan, with each table in the order of the slices.
        rows: Vec<Row<R>>,
    },
}

impl<R: Real> AlongX<R> {
    /// With the plan of one slice.
    pub(super) fn new(
        plan: &Nonlinearity<R>,
        slicing: &Slicing,
        threads: usize,
    ) -> (Self, Plan<R>) {
        let (count, grid) = (slicing.count, &plan.fine);
        if let [x, _, ..] = grid.axes() {
            let slice = Plan::new(&grid.shape()[1..], &grid.bases(0)[1..]);
            let bases = [false, true].map(|flipped| x.basis(flipped));
            let plans = [false, true].map(|is_real| {
                let shape = [count, grid.spectrum_len(is_real) / count];
                let plan = Plan::new(&shape, &[bases[0], Basis::Points]);
                let scratch = plan.scratch(threads);
                (plan, scratch)
            });
            return (Self::Box { plans, bases }, slice);
        }
        let is_real = plan.transforms_reals().expect("they are all alike");
        let fft = FourStep::new(grid.points(), is_real, count, threads);
        let dealt = |row: &Row<R>| match row {
            &Row::Synthesised { is_real } => Row::Synthesised { is_real },
            Row::Table(table) => {
                let values = (0..table.len()).map(|place| table[fft.point(place)]);
                Row::Table(Table::new(values.collect()))
            }
        };
        let slice = Plan::new(&[fft.slice_len()], &[Basis::Fourier]);
        let line = Self::Line {
            rows: plan.rows.iter().map(dealt).collect(),
            fft,
        };
        (line, slice)
    }

    /// The plan of a `slice` for values in this space, and whether it takes them as real.
    pub(super) fn across(
        &self,
        plan: &Nonlinearity<R>,
        slice: &Plan<R>,
        space: Space,
    ) -> (Plan<R>, bool) {
        match self {
            Self::Box { .. } => (
                slice.with_bases(&plan.fine.bases(space.flipped)[1..]),
                space.is_real,
            ),
            Self::Line { .. } => (slice.clone(), false),
        }
    }

    /// From any `source`, or else in place.
    pub(super) fn inverse(
        &mut self,
        space: Space,
        source: Option<&[Complex<R>]>,
        spectrum: &mut [Complex<R>],
    ) {
        match self {
            Self::Box { plans, bases } => {
                let (plan, scratch) = flipped(plans, bases, space);
                plan.across(false, source, spectrum, scratch);
            }
            Self::Line { fft, .. } => fft.to_slices(source, spectrum),
        }
    }

    pub(super) fn forward(&mut self, space: Space, spectrum: &mut [Complex<R>]) {
        match self {
            Self::Box { plans, bases } => {
                let (plan, scratch) = flipped(plans, bases, space);
                plan.across(true, None, spectrum, scratch);
            }
            Self::Line { fft, .. } => fft.to_modes(spectrum),
        }
    }

    /// The rows of the `plan`, with their points in the order of the slices.
    pub(super) fn rows<'a>(&'a self, plan: &'a Nonlinearity<R>) -> &'a [Row<R>] {
        match self {
            Self::Box { .. } => &plan.rows,
            Self::Line { rows, .. } => rows,
        }
    }
}

fn flipped<'a, R: Real>(
    plans: &'a mut [(Plan<R>, Scratch); 2],
    bases: &[Basis; 2],
    space: Space,
) -> (Plan<R>, &'a mut Scratch) {
    let (plan, scratch) = &mut plans[usize::from(space.is_real)];
    let basis = bases[usize::from(space.flipped & 1)];
    (plan.with_bases(&[basis, Basis::Points]), scratch)
}
