//! The size of the terms of an expression, which sets its round-off.

use pseudosym_num::Real;

use super::interval::Interval;
use super::signals::{Signals, TIME};
use super::switches::is_uniform;
use super::tape::{PerOperand, Point, Tape, at_point};
use crate::node::{Expr, Kind};
use crate::operation::Operation::{self, *};
use crate::value;

#[derive(Debug)]
enum Term {
    /// A part without fields, by its signals at some points of the grid.
    Given(Vec<usize>),
    Field(usize),
    Apply(Operation, PerOperand<usize>),
}

/// Estimates what an expression would come to if none of its terms cancelled.
#[derive(Debug)]
pub struct Magnitude {
    terms: Vec<Term>,
    sizes: Vec<f64>,
    given: Vec<f64>,
    signals: Signals,
    /// Those for which `given` holds, if it depends on the time.
    times: Option<[f64; 2]>,
    space: [Interval; TIME],
    wavenumber: f64,
}

impl Magnitude {
    /// A derivative counts as a factor of `wavenumber`. What has no field in it is taken at these `points`
    /// and, if it changes in time, all over the `space`.
    pub fn new<R: Real>(
        root: &Expr<R>,
        points: &[Point<'_, R>],
        space: [Interval; TIME],
        wavenumber: f64,
    ) -> Self {
        let (tape, mut signals) = (Tape::new(root).0, Signals::new());
        let is_given = |expr: &Expr<R>| !(expr.uses.field || expr.uses.nonlocal);
        let mut is_read = vec![false; tape.len()];
        is_read[tape.len() - 1] = true;
        for (_, places) in tape.iter().filter(|entry| !is_given(&entry.0)) {
            places.iter().for_each(|&place| is_read[place] = true);
        }
        let term = |((expr, places), is_read): ((Expr<R>, PerOperand<usize>), bool)| match expr.kind
        {
            Kind::Field(field) => Term::Field(field),
            _ if is_given(&expr) && !is_read => Term::Given(Vec::new()),
            _ if is_given(&expr) && is_uniform(&expr) => {
                Term::Given(Vec::from_iter(signals.add(&expr)))
            }
            _ if is_given(&expr) => Term::Given(
                points
                    .iter()
                    .map(|point| at_point(&expr, point))
                    .chain(expr.uses.time.then(|| expr.clone()))
                    .filter_map(|part| signals.add(&part))
                    .collect(),
            ),
            Kind::Poisson(_) => Term::Apply(InvLap, places),
            _ => Term::Apply(expr.parts().map_or(Multiplier, |parts| parts.0), places),
        };
        let terms: Vec<_> = tape.into_iter().zip(is_read).map(term).collect();
        let mut magnitude = Self {
            sizes: vec![0.0; terms.len()],
            given: vec![0.0; terms.len()],
            terms,
            signals,
            times: root.uses.time.then_some([0.0; 2]),
            space,
            wavenumber,
        };
        magnitude.bound([0.0; 2]);
        magnitude
    }

    /// Takes each given part at its largest over these times, if that is known.
    pub fn set_times(&mut self, times: [f64; 2]) {
        if self.times.is_some_and(|known| known != times) {
            self.times = Some(times);
            self.bound(times);
        }
    }

    fn bound(&mut self, times: [f64; 2]) {
        self.given.fill(0.0);
        for times in [[times[0]; 2], times] {
            let bounds =
                self.signals
                    .roughly(&[self.space[0], self.space[1], self.space[2], times]);
            for (term, size) in self.terms.iter().zip(&mut self.given) {
                if let Term::Given(places) = term {
                    let ends = places
                        .iter()
                        .flat_map(|&place| bounds[place].bounds.as_flattened());
                    *size = ends
                        .filter(|end| end.is_finite())
                        .fold(*size, |size, end| size.max(end.abs()));
                }
            }
        }
    }

    /// The estimate, from the size of each field.
    pub fn of(&mut self, field_size: impl Fn(usize) -> f64) -> f64 {
        for (place, term) in self.terms.iter().enumerate() {
            let size = match term {
                Term::Given(_) => self.given[place],
                Term::Field(field) => field_size(*field),
                Term::Apply(operation, places) => {
                    let [a, b, c] =
                        [0, 1, 2].map(|index| places.get(index).map_or(0.0, |&at| self.sizes[at]));
                    match operation {
                        Neg | Add | Sub | Min | Max | Hypot | Conj | Re | Im | Abs => a + b,
                        Mul => a * b,
                        Div => a / b,
                        Where => b + c,
                        Dx | Dy | Dz => a * self.wavenumber,
                        Lap => a * self.wavenumber.powi(2),
                        InvLap => a / self.wavenumber.powi(2),
                        Multiplier | Mean | Integral | Mod => a,
                        Pow if b.fract() == 0.0 => a.powi(b as i32) * (1.0 + b),
                        _ if !operation.is_analytic() => 1.0,
                        _ => of_function(*operation, a, b),
                    }
                }
            };
            self.sizes[place] = if size.is_finite() { size } else { 0.0 };
        }
        self.sizes[self.terms.len() - 1]
    }
}

/// The value, and what round-off in the argument adds. Signs are unknown, so it is the least for
/// either: too large an estimate would cost accuracy, and too small a one only time.
fn of_function(operation: Operation, a: f64, b: f64) -> f64 {
    const SHIFT: f64 = 1e-6;
    let at = |a: f64| {
        let [here, near] =
            [a, a * (1.0 - SHIFT)].map(|a| value::real(operation, a, b).unwrap_or(f64::NAN));
        here.abs() + (here - near).abs() / SHIFT
    };
    at(a).min(at(-a))
}
