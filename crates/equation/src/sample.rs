//! The values of a term over a grid.

use num_complex::Complex;
use pseudosym_num::{ComplexFloat, Real};
use pseudosym_pde::Grid;
use rayon::prelude::*;

use crate::error::{Error, ErrorKind};
use crate::term::{AXES, Point, Term};
use crate::{print, reaction};

/// Points that one thread takes at a time.
const BLOCK: usize = 1024;

/// The points of a grid, in C order.
#[derive(Clone, Debug)]
pub(crate) struct Points<R> {
    axes: Vec<Vec<R>>,
}

impl<R: Real> Points<R> {
    pub(crate) fn of(grid: &Grid<R>) -> Self {
        Self {
            axes: grid
                .axes()
                .iter()
                .map(|axis| axis.coordinates().to_vec())
                .collect(),
        }
    }

    fn len(&self) -> usize {
        self.axes.iter().map(Vec::len).product()
    }

    fn at<'a>(&self, index: usize, fields: &'a [&'a [Complex<R>]]) -> Point<'a, R> {
        let mut position = [R::zero(); 3];
        let mut rest = index;
        for (coordinate, axis) in position.iter_mut().zip(&self.axes).rev() {
            *coordinate = axis[rest % axis.len()];
            rest /= axis.len();
        }
        Point {
            index,
            position,
            fields,
        }
    }

    /// `x = 1, y = 2`.
    fn describe(&self, point: &Point<'_, R>) -> String {
        let named = AXES.iter().zip(point.position).take(self.axes.len());
        let named = named.map(|(name, at)| format!("{name} = {}", print::number(at)));
        named.collect::<Vec<_>>().join(", ")
    }

    /// The values at t = 0 of a term without fields.
    pub(crate) fn sample(&self, term: &Term<R>) -> Result<Vec<Complex<R>>, Error> {
        let mut values = vec![Complex::default(); self.len()];
        let fill = |(index, value): (usize, &mut Complex<R>)| {
            let point = self.at(index, &[]);
            self.finite_value(term, &point)
                .map(|found| *value = found)
                .err()
        };
        let fault = values
            .par_iter_mut()
            .enumerate()
            .with_min_len(BLOCK)
            .find_map_first(fill);
        fault.map_or(Ok(values), Err)
    }

    fn finite_value(&self, term: &Term<R>, point: &Point<'_, R>) -> Result<Complex<R>, Error> {
        let value = term.value(point)?;
        if value.is_finite() {
            return Ok(value);
        }
        let is_faulty = |term: &&Term<R>| !term.value(point).is_ok_and(|value| value.is_finite());
        let mut culprit = term;
        while let Some(operand) = culprit.operands().iter().find(is_faulty) {
            culprit = operand;
        }
        Err(Error::new(
            ErrorKind::Value,
            &culprit.span,
            format!("this is not finite at {}", self.describe(point)),
            if culprit.uses.evolves() {
                "change the equation or the initial data, so that the run starts away from the \
                 singularity"
            } else {
                "avoid the overflow or singularity, say with `where(x == 0, 1, sin(x)/x)`"
            },
        ))
    }

    /// Checks that a reaction is finite, and off its branch cuts, at the start of a run.
    pub(crate) fn require_regular(
        &self,
        term: &Term<R>,
        fields: &[&[Complex<R>]],
    ) -> Result<(), Error> {
        let fault = |index| {
            let point = self.at(index, fields);
            let Some(cut) = reaction::on_branch_cut(term, &point) else {
                return self.finite_value(term, &point).err();
            };
            Some(Error::new(
                ErrorKind::Value,
                &cut.span,
                format!(
                    "this starts on its branch cut, where it is not real, at {}",
                    self.describe(&point)
                ),
                "change the initial data, so that the argument is in the function's real domain",
            ))
        };
        (0..self.len())
            .into_par_iter()
            .with_min_len(BLOCK)
            .find_map_first(fault)
            .map_or(Ok(()), Err)
    }
}

pub(crate) fn require_finite_constants<R: Real>(term: &Term<R>) -> Result<(), Error> {
    let is_faulty = |term: &Term<R>| term.constant().is_some_and(|value| !value.is_finite());
    term.find(&is_faulty).map_or(Ok(()), |faulty| {
        let remedy = "look for an overflow, a division by zero or the logarithm of zero";
        Err(Error::new(
            ErrorKind::Value,
            &faulty.span,
            "this value is not finite",
            remedy,
        ))
    })
}
