//! The formulas whose means over time a run must keep. Those means lie one after another in one list.

use std::ops::Range;

use pseudosym_expr::Expr;
use pseudosym_expr::graph::varying_axes;
use pseudosym_language::{Error, ErrorKind, Reducer, first_reduction};
use pseudosym_num::{Complex, Real};

use super::{Moment, Monitors, Plan};

impl<R: Real> Monitors<R> {
    /// A bit for each axis along which a formula may vary.
    pub(super) fn varying_axes(&self, formula: &Expr<R>) -> u8 {
        let of_field = |field: usize| match field.checked_sub(first_reduction(self.fields)) {
            _ if self.grid.dimensions() == 0 => 0,
            Some(index) => self.axes[index],
            None => 0b111,
        };
        varying_axes(formula, &of_field)
    }

    pub(super) fn is_mean(&self, reduction: usize) -> bool {
        matches!(self.reductions[reduction].reducer, Reducer::OverTime)
    }

    /// Whether a reduction is a mean over time at each point.
    pub(super) fn is_array(&self, reduction: usize) -> bool {
        self.axes[reduction] != 0
    }

    /// Refuses a formula that holds a mean over time.
    pub(super) fn require_no_mean(
        &self,
        formula: &Expr<R>,
        message: &str,
        remedy: &str,
    ) -> Result<(), Error> {
        self.reductions_in(formula)
            .into_iter()
            .try_for_each(|index| match self.is_mean(index) {
                true => Err(Error::at(
                    ErrorKind::Value,
                    &self.reductions[index].operand,
                    message,
                    remedy,
                )),
                false => self.require_no_mean(&self.reductions[index].operand, message, remedy),
            })
    }

    /// Each reduction that is a mean over time, with its range in the list of all means.
    pub(super) fn places(&self) -> Vec<(usize, Range<usize>)> {
        let means = (0..self.reductions.len()).filter(|&index| self.is_mean(index));
        let place = |next: &mut usize, index| {
            let len = if self.is_array(index) {
                self.grid.own_points()
            } else {
                1
            };
            *next += len;
            Some((index, *next - len..*next))
        };
        means.scan(0, place).collect()
    }

    /// For each mean over time: its range in the list of all means, and whether it has a value at each point.
    pub fn means(&self) -> Vec<(Range<usize>, bool)> {
        self.places()
            .into_iter()
            .map(|(index, place)| (place, self.is_array(index)))
            .collect()
    }

    /// The present values of the formulas whose means over time are kept, in the order of the list of means.
    pub fn integrands(&mut self, time: R, state: &[Complex<R>]) -> Vec<Complex<R>> {
        if let Some([.., integrands]) = &mut self.compiled {
            let mut values = vec![Complex::default(); self.reductions.len()];
            integrands.evaluate(time.into(), state, &mut values);
            return values;
        }
        let mut moment = self.moment(time, state, &[]);
        self.places()
            .into_iter()
            .flat_map(|(index, _)| self.mean(index, &mut moment))
            .collect()
    }

    /// The mean that a reduction is, or the present value if no means are given.
    pub(super) fn mean(&mut self, reduction: usize, moment: &mut Moment<'_, R>) -> Vec<Complex<R>> {
        let (_, place) = self
            .places()
            .into_iter()
            .find(|own| own.0 == reduction)
            .expect("it is a mean");
        if let Some(known) = moment.means.get(place.clone()) {
            return known.to_vec();
        }
        let mut plan = self.plans[reduction].take();
        let mut values = match &mut plan {
            Some(Plan::Points(probe, _))
                if self.is_array(reduction) || self.reductions[reduction].operand.uses.nonlocal =>
            {
                self.on_grid(&self.reductions[reduction].operand.clone(), probe, moment)
            }
            Some(_) => vec![self.value(&self.reductions[reduction].operand.clone(), moment)],
            None => Vec::new(),
        };
        self.plans[reduction] = plan;
        values.resize(place.len(), Complex::default());
        values
    }
}
