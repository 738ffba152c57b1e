//! Finds the order of a table from the digits that it was given to, and polishes it to 32.
//!
//! 1. A condition is met if changes within the last digits could account for its residual. Go up
//!    through the degrees while all are.
//! 2. Gauss–Newton iteration then makes the least change that meets them in double-double.
//! 3. If that change is beyond the last digits, or a small one would reach a higher order, the table has a slip.

use super::Form;
use super::candidate::{AMPLIFIED, Candidate, Group, ROUND_OFF, Row, SLACK, worst};
use super::printed::Printed;
use super::unknowns::{Origin, Unknowns};
use crate::error::Slip;
use crate::words::{Alphabet, count_of_b};
use crate::{Complex, DoubleDouble, Error, Orders};

/// A condition that is missed by less than this share of its terms may have been meant.
const NEAR: f64 = 2e-3;
/// Only a table of at most this many coefficients is tried on q″ = f(q), and on a small B.
const SPECIAL: usize = 100;

/// What a table has been found to be.
#[derive(Clone, Debug)]
pub struct Recognised {
    /// The coefficients, polished to 32 digits.
    pub coefficients: Vec<Complex<DoubleDouble>>,
    /// Three orders: without projection, with projection, and with projection on q″ = f(q).
    pub orders: [u32; 3],
}

impl Candidate {
    /// Adds the groups of a special class of problems, as far as a polish within the digits meets them. Gives the
    /// order there. Unless the table is to be taken `as_it_is`, it may not miss the next by a hair.
    fn extend(
        &self,
        (groups, values): (&mut Vec<Group>, &mut Vec<DoubleDouble>),
        orders: [u32; 2],
        most: u32,
        as_it_is: bool,
        group: impl Fn(u32) -> Group,
    ) -> Result<u32, Error> {
        const HAIR: f64 = 1e-6;
        let known = groups.len();
        self.climb(groups, orders, most, &group);
        while groups.len() > known {
            if let Some(better) = self
                .polish(groups)
                .filter(|better| self.change(better)[1] <= SLACK)
            {
                *values = better;
                break;
            }
            groups.pop();
        }
        let order = orders[1] + (groups.len() - known) as u32;
        if as_it_is
            || order >= most
            || self
                .doubts
                .iter()
                .all(|&doubt| !(AMPLIFIED..HAIR / 100.0).contains(&doubt))
        {
            return Ok(order);
        }
        let higher = [
            &groups[..],
            &[Group {
                is_whole: false,
                ..group(order + 1)
            }],
        ]
        .concat();
        let rows = self.rows(&higher[groups.len()..], &self.given);
        let is_near = |values: Vec<DoubleDouble>| {
            self.change(&values)[0] < HAIR && self.change(&values)[1] > SLACK
        };
        match worst(&rows) < 10.0 * HAIR && self.polish(&higher).is_some_and(is_near) {
            true => Err(self.failure(&rows, (order + 2) & !1, None)),
            false => Ok(order),
        }
    }

    /// Step 3: the conditions that fail, up to the order that was `meant` or as far as they fail by little.
    fn slip(&self, meant: u32, most: u32) -> Error {
        let (mut rows, mut order) = (Vec::new(), 0);
        while order < most {
            let mut next = self.rows(&[self.group(order + 1, true)], &self.given);
            let bound = if worst(&rows) > 0.0 {
                (100.0 * worst(&rows)).min(NEAR)
            } else {
                NEAR
            };
            if order > 0 && worst(next.iter().filter(|row| row.is_imaginary)) > bound {
                next.retain(|row| !row.is_imaginary);
            }
            if order >= meant && worst(&next) > bound {
                break;
            }
            rows.extend(next);
            order += 1;
        }
        // A degree beyond the one that was meant may happen to fail by little.
        let up_to = |order: u32| &rows[..rows.partition_point(|row| row.degree <= order)];
        let fitted = (meant..=order)
            .rev()
            .find_map(|order| Some((order, self.suspect(up_to(order))?)));
        let is_symmetric = self
            .unknowns
            .origins
            .iter()
            .zip(self.unknowns.origins.iter().rev())
            .all(|(a, b)| a[0] == b[0]);
        let order = fitted.map_or(order, |fitted| fitted.0);
        let order = if is_symmetric && order > meant {
            order & !1
        } else {
            order
        };
        self.failure(up_to(order), order, fitted.map(|fitted| fitted.1))
    }

    /// The one coefficient whose change would mend these rows, with that change. The residuals are then a multiple of their slopes by it.
    fn suspect(&self, rows: &[Row]) -> Option<(usize, f64)> {
        let total = rows.iter().map(|row| row.residual.powi(2)).sum::<f64>();
        let fit = |unknown: usize| {
            let sums = rows.iter().map(|row| {
                [
                    row.slopes[unknown] * row.residual,
                    row.slopes[unknown].powi(2),
                ]
            });
            let [along, length] = sums.fold([0.0; 2], |a, b| [a[0] + b[0], a[1] + b[1]]);
            (along * along > 0.9999 * length * total).then_some((unknown, along / length))
        };
        let fits = Vec::from_iter((0..self.given.len()).filter_map(fit));
        let suspect = |&(unknown, excess): &(usize, f64)| {
            let is_own =
                |origin: &Origin| matches!(*origin, Origin::Unknown(own, _) if own == unknown);
            Some((
                self.unknowns
                    .origins
                    .iter()
                    .position(|origins| origins.iter().any(is_own))?,
                excess.abs(),
            ))
        };
        fits.first().filter(|_| fits.len() == 1).and_then(suspect)
    }

    fn failure(&self, rows: &[Row], order: u32, suspect: Option<(usize, f64)>) -> Error {
        let mut failed = Vec::from_iter(rows.iter().filter(|row| !self.is_met(row)));
        if failed.is_empty() {
            failed.extend(
                rows.iter()
                    .max_by(|a, b| a.residual.abs().total_cmp(&b.residual.abs())),
            );
        }
        let condition = |row: &&Row| {
            (
                row.degree,
                if row.word.is_empty() {
                    "of q″ = f(q)".into()
                } else {
                    self.alphabet.spell(&row.word)
                },
                (row.residual * row.size).abs(),
            )
        };
        Error::Slip(Slip {
            order,
            conditions: failed.iter().map(condition).collect(),
            suspect,
        })
    }
}

/// Finds the orders of a table and polishes it as a whole. [`recognise`](super::nesting::recognise)
/// looks for nested levels too.
pub(super) fn as_a_whole(
    form: Form,
    base: Orders,
    table: &[Printed],
    meant: Option<u32>,
) -> Result<Recognised, Error> {
    // The work grows with the words, of which each degree has nearly twice as many.
    let (alphabet, most) = match form {
        Form::Composition => {
            let most = base.order()
                + if table.len() > super::MAX_COEFFICIENTS {
                    6
                } else {
                    14
                };
            (Alphabet::of_base(base, most), most)
        }
        _ => (Alphabet::Parts, 12),
    };
    let (unknowns, given, doubts) = Unknowns::of(table);
    let (candidate, mut groups) = (
        Candidate {
            form,
            alphabet,
            unknowns,
            given,
            doubts,
        },
        Vec::new(),
    );
    candidate.climb(&mut groups, [0; 2], most, |degree| {
        candidate.group(degree, true)
    });
    // Few digits can seem to meet conditions that no table near them does.
    let mut values = loop {
        let least = meant.unwrap_or(0).max(1);
        if groups.len() < least as usize {
            return Err(candidate.slip(least, most));
        }
        match candidate.polish(&groups) {
            Some(values) if candidate.change(&values)[1] <= SLACK => break values,
            // Round-off alone has moved it, along a parameter that is nearly free.
            _ if worst(&candidate.rows(&groups, &candidate.given)) < ROUND_OFF => {
                break candidate.given.clone();
            }
            Some(_) if meant.is_none_or(|meant| groups.len() <= meant as usize) => {
                return Err(candidate.slip(groups.len() as u32, most));
            }
            _ => groups.pop(),
        };
    };
    let orders = [
        groups.iter().filter(|group| group.is_whole).count(),
        groups.len(),
    ]
    .map(|order| order as u32);
    if meant.is_none() && orders[1] < most {
        let higher = [&groups[..], &[candidate.group(orders[1] + 1, false)]].concat();
        let miss = worst(&candidate.rows(&higher[groups.len()..], &candidate.given));
        let is_near = |values: Vec<DoubleDouble>| candidate.change(&values)[0] < 5.0 * NEAR;
        if miss < NEAR
            && orders[1] <= 2 * orders[0]
            && candidate.polish(&higher).is_some_and(is_near)
        {
            return Err(candidate.slip(orders[1] + 1, most));
        }
    }

    // What it meets beyond its order must survive the polish too.
    let mut nystrom = orders[1];
    if table.len() <= SPECIAL && base.order() == 2 {
        let as_it_is = meant == Some(1);
        let group = |degree| Group {
            degree,
            words: None,
            is_whole: true,
        };
        nystrom = candidate.extend((&mut groups, &mut values), orders, most, as_it_is, group)?;
        let mut most = if form == Form::Composition { 0 } else { 24 };
        for count in 1..=3 {
            most = candidate.extend(
                (&mut groups, &mut values),
                orders,
                most,
                as_it_is,
                |degree| {
                    let words = Alphabet::Parts.lyndon_words(degree, count).into_iter();
                    Group {
                        degree,
                        words: Some(words.filter(|word| count_of_b(word) == count).collect()),
                        is_whole: true,
                    }
                },
            )?;
        }
    }
    Ok(Recognised {
        coefficients: candidate.unknowns.coefficients(&values),
        orders: [orders[0], orders[1], nystrom],
    })
}
