//! The series of one solution, or of a few side by side.

use pseudosym_expr::graph::Values;
use pseudosym_num::simd::{Aligned, Level};
use pseudosym_num::{Complex, Real, Scalar};

use crate::Ode;
use crate::kernel::{self, ENTRIES, Entry, Memory, PerLane};
use crate::ode::Source;
use crate::schedule::{Across, Schedule};

/// A relative tolerance goes by at least this share of a field's size, however small its range.
const TIGHTENING: f64 = 1e-8;

#[derive(Debug)]
pub(crate) struct Expansion<R> {
    pub ode: Ode<R>,
    pub schedule: Schedule<R>,
    series: Aligned<f64>,
    ledger: Aligned<f64>,
    /// Where each row's lane starts in those two. That of a member of a batch follows by its index.
    places: Vec<[usize; 2]>,
}

impl<R: Real> Expansion<R> {
    pub(crate) fn new(ode: &Ode<R>, order: u32, level: Level, across: Across) -> Self {
        let schedule = Schedule::new(&ode.0, order as usize, level, across);
        let (width, entries) = (
            schedule.nodes_in_a_group(),
            ENTRIES * schedule.layout.len::<R>(),
        );
        let place =
            |row: usize| [schedule.stride, entries].map(|len| row / width * len + row % width);
        let mut series = Aligned::zeroed(schedule.len);
        for &(offset, value) in &schedule.constants {
            schedule.layout.write(&mut series[offset as usize..], value);
        }
        Self {
            ode: ode.clone(),
            series,
            ledger: Aligned::zeroed(schedule.rates[0].len() * entries),
            places: (0..ode.0.rows.len()).map(place).collect(),
            schedule,
        }
    }

    fn entry(&self, row: usize, member: usize, entry: Entry) -> usize {
        self.places[row][1] + member + entry as usize * self.schedule.layout.len::<R>()
    }

    /// Sets the absolute and the relative error that a step may add to each field.
    pub(crate) fn allow(&mut self, member: usize, errors: impl Fn(usize) -> [f64; 2]) {
        for row in 0..self.places.len() {
            let [absolute, relative] = match self.ode.0.rows[row].source {
                Source::Field(field) | Source::Conjugate(field) => errors(field),
                Source::Time => [0.0, 1.0],
            };
            let floor = (R::epsilon().as_f64() / relative).clamp(TIGHTENING, 1.0);
            for (entry, value) in [
                (Entry::Absolute, absolute),
                (Entry::Relative, relative),
                (Entry::Floor, floor),
            ] {
                let place = self.entry(row, member, entry);
                self.ledger[place] = value;
            }
        }
    }

    /// Sets the constant terms.
    #[inline]
    pub(crate) fn load<V: Scalar<Real = R>>(&mut self, member: usize, time: R, state: &[V]) {
        let (layout, series) = (self.schedule.layout, &mut self.series[member..]);
        for (row, place) in self.ode.0.rows.iter().zip(&self.places) {
            let value = match row.source {
                Source::Field(field) => state[field].to_complex(),
                Source::Conjugate(field) => state[field].to_complex().conj(),
                Source::Time => time.into(),
            };
            layout.write(&mut series[place[0]..], value);
        }
    }

    /// A row's term of this degree.
    pub(crate) fn term(&self, row: usize, member: usize, degree: usize) -> Complex<R> {
        let layout = self.schedule.layout;
        layout.read(&self.series[self.places[row][0] + member + degree * layout.len::<R>()..])
    }

    /// A row's value at the start of the run, and the furthest that it has been from that.
    pub(crate) fn past(&self, row: usize, member: usize) -> (Complex<R>, f64) {
        let origin = self
            .schedule
            .layout
            .read(&self.ledger[self.entry(row, member, Entry::Origin)..]);
        (origin, self.ledger[self.entry(row, member, Entry::Range)])
    }

    pub(crate) fn set_past(
        &mut self,
        row: usize,
        member: usize,
        (origin, range): (Complex<R>, f64),
    ) {
        let [first, second] =
            [Entry::Origin, Entry::Range].map(|entry| self.entry(row, member, entry));
        self.schedule
            .layout
            .write(&mut self.ledger[first..], origin);
        self.ledger[second] = range;
    }

    /// Takes the constant terms for the start of a run.
    pub(crate) fn begin(&mut self, member: usize) {
        (0..self.places.len())
            .for_each(|row| self.set_past(row, member, (self.term(row, member, 0), 0.0)));
    }

    /// Computes the series, and gives the binary logarithm of each lane's longest step. See
    /// [`kernel::expand`].
    #[inline]
    pub(crate) fn expand(&mut self, scales: &PerLane<f64>) -> PerLane<f64> {
        let memory = Memory {
            series: &mut self.series,
            ledger: &mut self.ledger,
        };
        kernel::expand(self.schedule.level, &self.schedule, memory, scales)
    }

    /// Sums the series up to a `degree`, at these multiples of the scale. See [`kernel::sum`].
    #[inline]
    pub(crate) fn sum(&mut self, shares: &PerLane<R>, degree: usize) {
        let memory = Memory {
            series: &mut self.series,
            ledger: &mut self.ledger,
        };
        kernel::sum(self.schedule.level, &self.schedule, memory, shares, degree);
    }

    /// Copies the latest sums.
    #[inline]
    pub(crate) fn read<V: Scalar<Real = R>>(&self, member: usize, state: &mut [V]) {
        let layout = self.schedule.layout;
        let sums = &self.ledger[member + Entry::Sum as usize * layout.len::<R>()..];
        for ((to, place), values) in state.iter_mut().zip(&self.places).zip(&self.ode.0.values) {
            let sum = layout.read::<R>(&sums[place[1]..]);
            *to = V::from_complex(if *values == Values::Real {
                sum.re.into()
            } else {
                sum
            });
        }
    }
}
