//! The order conditions of a table that is known only to some digits: their residuals and slopes, and their solution.

use super::Form;
use super::unknowns::Unknowns;
use crate::least_squares::damped_step;
use crate::probe::Probe;
use crate::words::{Alphabet, Word, Words};
use crate::{Complex, DoubleDouble, Float};

/// A number may be off by this many units of its last place.
pub(super) const SLACK: f64 = 10.0;
/// A residual below this share of its terms is round-off.
pub(super) const ROUND_OFF: f64 = 1e-29;
/// The round-off of the conditions can move a coefficient by this much.
pub(super) const AMPLIFIED: f64 = 1e-24;

/// Conditions of one degree.
#[derive(Clone, Debug)]
pub(super) struct Group {
    pub degree: u32,
    /// The word of each condition. `None` for the conditions of q″ = f(q).
    pub words: Option<Vec<Word>>,
    /// Whether their imaginary parts count too.
    pub is_whole: bool,
}

/// The real or the imaginary part of a condition, divided by the `size` of its terms.
#[derive(Clone, Debug)]
pub(super) struct Row {
    pub degree: u32,
    pub word: Word,
    pub is_imaginary: bool,
    pub residual: f64,
    pub slopes: Vec<f64>,
    pub size: f64,
}

/// A table as it was `given`, with how far each of its unknowns may be off.
pub(super) struct Candidate {
    pub form: Form,
    pub alphabet: Alphabet,
    pub unknowns: Unknowns,
    pub given: Vec<DoubleDouble>,
    pub doubts: Vec<f64>,
}

fn narrow(z: Complex<DoubleDouble>) -> Complex<f64> {
    Complex::new(z.re.hi(), z.im.hi())
}

pub(super) fn worst<'a>(rows: impl IntoIterator<Item = &'a Row>) -> f64 {
    let sizes = rows.into_iter().map(|row| row.residual.abs());
    sizes.fold(0.0, |most, size| {
        if size.is_nan() {
            f64::INFINITY
        } else {
            size.max(most)
        }
    })
}

impl Candidate {
    pub(super) fn group(&self, degree: u32, is_whole: bool) -> Group {
        Group {
            degree,
            words: Some(self.alphabet.lyndon_words(degree, usize::MAX)),
            is_whole,
        }
    }

    /// The rows of these groups, for these values of the unknowns.
    pub(super) fn rows(&self, groups: &[Group], values: &[DoubleDouble]) -> Vec<Row> {
        let (coefficients, mut rows) = (self.unknowns.coefficients(values), Vec::new());
        let mut add = |group: &Group,
                       word: &[u8],
                       residual: Complex<f64>,
                       slopes: [Vec<f64>; 2],
                       size: f64| {
            for (part, (residual, slopes)) in [residual.re, residual.im]
                .into_iter()
                .zip(slopes)
                .enumerate()
            {
                if part == 0
                    || group.is_whole && coefficients.iter().any(|weight| weight.im.hi() != 0.0)
                {
                    let slopes = slopes.iter().map(|slope| slope / size).collect();
                    rows.push(Row {
                        degree: group.degree,
                        word: word.to_vec(),
                        is_imaginary: part == 1,
                        residual: residual / size,
                        slopes,
                        size,
                    });
                }
            }
        };
        let by_words = groups
            .iter()
            .flat_map(|group| group.words.iter().flatten().map(move |word| (group, word)));
        let wanted = Vec::from_iter(by_words.clone().map(|entry| entry.1.clone()));
        let (wide, rough) = (
            Words::new(&self.alphabet, &wanted),
            Vec::from_iter(coefficients.iter().copied().map(narrow)),
        );
        let residuals = wide.residuals(&wide.of(&self.form.steps(&coefficients)));
        let slopes = Words::new(&self.alphabet, &wanted)
            .with_slopes(&self.form.steps(&rough))
            .1;
        for (index, (group, word)) in by_words.enumerate() {
            let own = || slopes.iter().map(|slopes| slopes[index]);
            let size = own()
                .zip(&rough)
                .map(|(slope, weight)| (slope * weight).norm())
                .sum::<f64>();
            let size = size.max(self.alphabet.exact(word)).max(f64::MIN_POSITIVE);
            add(
                group,
                word,
                narrow(residuals[index]),
                self.unknowns.slopes(own()),
                size,
            );
        }

        let special = || groups.iter().filter(|group| group.words.is_none());
        let Some(most) = special().map(|group| group.degree).max() else {
            return rows;
        };
        // Each problem gives six conditions of a degree. Their slopes are differences.
        for seed in 0..=values.len() / 4 {
            let probe = |values: &[DoubleDouble]| {
                let mut probe = Probe::new(most, true, seed);
                let flows = self.form.flows(&self.unknowns.coefficients(values));
                flows
                    .into_iter()
                    .for_each(|(part, weight)| probe.flow(part, weight));
                probe
            };
            let (own, shift) = (probe(values), DoubleDouble::from(2e-16));
            let (errors, sizes) = (own.absolute_errors(), Vec::from_iter(own.sizes()));
            let shifted = Vec::from_iter((0..values.len()).map(|index| {
                let mut values = values.to_vec();
                values[index] += shift;
                probe(&values).absolute_errors()
            }));
            for group in special() {
                let at = group.degree as usize - 1;
                for (component, error) in errors[at].iter().enumerate() {
                    let slopes = shifted
                        .iter()
                        .map(|other| narrow((other[at][component] - error) / shift));
                    let slopes = slopes
                        .map(|slope| (slope.re, slope.im))
                        .unzip::<_, _, Vec<_>, Vec<_>>();
                    add(group, &[], narrow(*error), slopes.into(), 4.0 * sizes[at]);
                }
            }
        }
        rows
    }

    /// Whether changes within the last digits could account for a residual.
    pub(super) fn is_met(&self, row: &Row) -> bool {
        let doubt = row
            .slopes
            .iter()
            .zip(&self.doubts)
            .map(|(slope, doubt)| slope.abs() * doubt);
        row.residual.abs() <= SLACK * doubt.sum::<f64>() + ROUND_OFF
    }

    /// Whether the real parts of a group's conditions are met, and whether all of them are.
    fn meets(&self, group: &Group) -> [bool; 2] {
        let rows = self.rows(std::slice::from_ref(group), &self.given);
        let unmet = Vec::from_iter(rows.iter().filter(|row| !self.is_met(row)));
        [unmet.iter().all(|row| row.is_imaginary), unmet.is_empty()]
    }

    /// Adds groups while they are met, from the degree after these `orders` of the whole and of the real part. Gives the new ones.
    pub(super) fn climb(
        &self,
        groups: &mut Vec<Group>,
        mut orders: [u32; 2],
        most: u32,
        group: impl Fn(u32) -> Group,
    ) -> [u32; 2] {
        // The square of an imaginary error is real.
        while orders[1] < most.min(2 * orders[0] + 1) {
            let mut next = Group {
                is_whole: orders[0] == orders[1],
                ..group(orders[1] + 1)
            };
            let [is_real_met, is_met] = self.meets(&next);
            next.is_whole &= is_met;
            if !is_real_met || orders[0] == 0 && !is_met {
                break;
            }
            orders = [orders[0] + u32::from(next.is_whole), orders[1] + 1];
            groups.push(next);
        }
        orders
    }

    /// The values after the least change that meets these groups. `None` if the conditions have no solution near.
    pub(super) fn polish(&self, groups: &[Group]) -> Option<Vec<DoubleDouble>> {
        const ROUNDS: usize = 30;
        /// The least damping of a polishing step. With less, the round-off of the slopes would move
        /// a table along its free parameters.
        const LEAST_DAMPING: f64 = 1e-11;
        let unit = self.doubts.iter().copied().fold(0.0, f64::max);
        let mut values = self.given.clone();
        let mut rows = self.rows(groups, &values);
        for _ in 0..ROUNDS {
            let miss = worst(&rows);
            if miss < DoubleDouble::epsilon().hi() / 4.0 || values.is_empty() {
                break;
            }
            let scaled = |row: &Row| {
                Vec::from_iter(
                    row.slopes
                        .iter()
                        .zip(&self.doubts)
                        .map(|(slope, doubt)| slope * doubt / unit),
                )
            };
            let residuals = Vec::from_iter(rows.iter().map(|row| row.residual));
            let step = damped_step(
                &Vec::from_iter(rows.iter().map(scaled)),
                &residuals,
                miss.max(LEAST_DAMPING),
            );
            let changes = step
                .iter()
                .zip(&self.doubts)
                .map(|(step, doubt)| DoubleDouble::from(step * doubt / unit));
            let next = Vec::from_iter(
                values
                    .iter()
                    .zip(changes)
                    .map(|(&value, change)| value + change),
            );
            let next_rows = self.rows(groups, &next);
            let is_stalled = worst(&next_rows) > if miss < ROUND_OFF { 0.1 } else { 0.9 } * miss;
            if worst(&next_rows) < miss {
                (values, rows) = (next, next_rows);
            }
            if is_stalled {
                break;
            }
        }
        (worst(&rows) < ROUND_OFF).then_some(values)
    }

    /// The largest change from the given values: as it is, and in units of their last places.
    pub(super) fn change(&self, values: &[DoubleDouble]) -> [f64; 2] {
        let changes = values
            .iter()
            .zip(&self.given)
            .map(|(&new, &old)| (new - old).abs().hi());
        (changes.zip(&self.doubts)).fold([0.0; 2], |most, (change, doubt)| {
            [
                most[0].max(change),
                most[1].max(change / doubt.max(AMPLIFIED)),
            ]
        })
    }
}
