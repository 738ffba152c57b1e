//! The values on the grid of any expression in the fields.

use std::sync::Arc;

use pseudosym_expr::graph::{Roots, Values};

use crate::boundary::Unknown;
use crate::boundary::bases::Bases;
use crate::discretise::walls::written_out;
use crate::modal::lifts::{Faces, Lifts};
use crate::nonlinear::{Evaluator, Outcome, Reading, Root};
use crate::spectral::places::{Places, places};
use crate::spectral::threads;
use crate::{Complex, Expr, FlowError, Grid, ProblemError, Real, Transform};

/// Evaluates one expression, with derivatives and integrals as an [`Evolution`](crate::Evolution)
/// has them, but without dealiasing. Its working memory is allocated at the first use.
///
/// **Unstable.**
#[derive(Debug)]
pub struct Probe<R> {
    grid: Grid<R>,
    places: Places,
    reading: Reading<R>,
    faces: Arc<Faces<R>>,
    evaluator: Option<Evaluator<R>>,
    /// The way to the modes and those modes, if it needs them.
    #[allow(clippy::type_complexity, reason = "a name would say no more")]
    spectral: Option<(Transform<R>, Lifts<R>, Vec<Complex<R>>)>,
}

impl<R: Real> Probe<R> {
    /// For an expression in fields with these values, whose dependence on position is tabulated.
    ///
    /// # Errors
    /// If it cannot be evaluated on this grid.
    pub fn new(grid: &Grid<R>, fields: &[Values], expr: &Expr<R>) -> Result<Self, ProblemError> {
        Self::of_all(
            grid,
            fields,
            &[Root {
                expr: expr.clone(),
                field: 0,
                roots: Roots::Real,
            }],
            &[],
        )
    }

    /// For several expressions, which share their work. The nodes that are `inputs` get their values by [`Probe::input`].
    pub(crate) fn of_all(
        grid: &Grid<R>,
        fields: &[Values],
        all: &[Root<R>],
        inputs: &[(Expr<R>, Outcome)],
    ) -> Result<Self, ProblemError> {
        let free = |&values| Unknown {
            values,
            bases: Bases::default(),
            walls: Vec::new(),
        };
        let mut unknowns = Vec::from_iter(fields.iter().map(free));
        let mut all = all.to_vec();
        for Root { expr, field, .. } in all.iter_mut().filter(|_| !grid.is_diagonal()) {
            *expr = written_out([grid, grid], expr, *field, &mut unknowns, fields.len())?;
        }
        let values = Vec::from_iter(unknowns.iter().map(|unknown| unknown.values));
        let places = places(grid, &values, 0..values.len());
        let no_diffusion = |_, _, _| Complex::default();
        let faces = Faces::new([grid, grid], &unknowns, &places, fields.len(), no_diffusion)?;
        Ok(Self {
            grid: grid.clone(),
            reading: Reading::new(grid, places.clone(), unknowns, fields.len(), &all, inputs)?,
            places: places[..fields.len()].to_vec(),
            faces: faces.into(),
            evaluator: None,
            spectral: None,
        })
    }

    /// The same plan, with working memory of its own.
    pub(crate) fn fresh(&self) -> Self {
        Self {
            grid: self.grid.clone(),
            places: self.places.clone(),
            reading: self.reading.clone(),
            faces: self.faces.clone(),
            evaluator: None,
            spectral: None,
        }
    }

    pub(crate) fn outcomes(&self) -> &[Outcome] {
        &self.reading.outcomes
    }

    fn evaluator(&mut self) -> &mut Evaluator<R> {
        let threads = self.threads();
        (self.evaluator).get_or_insert_with(|| Evaluator::new(self.reading.plan.clone(), threads))
    }

    /// The numbers of one of its inputs.
    pub(crate) fn input(&mut self, index: usize) -> &mut [R] {
        self.evaluator().row(index)
    }

    /// Judges the argument of each root by its present size alone, so that no evaluation depends on an earlier one.
    pub(crate) fn without_memory(mut self) -> Self {
        let evaluator = self.evaluator();
        evaluator.set_first_sizes(&vec![0.0; evaluator.first_sizes().len()]);
        self
    }

    fn threads(&self) -> usize {
        threads::for_transforms(&self.grid, rayon::current_num_threads())
    }

    fn needs_modes(&self) -> bool {
        self.reading.plan.transforms()[0] > 0
    }

    fn modes(&self) -> usize {
        self.places.last().map_or(0, |place| place.1.end)
    }

    /// The bytes of its working memory.
    pub fn memory(&self) -> f64 {
        let spectral = Transform::memory(&self.grid, &self.places, self.threads())
            + (self.modes() * size_of::<Complex<R>>()) as f64
            + self.faces.memory();
        self.reading.plan.memory(self.threads()) + if self.needs_modes() { spectral } else { 0.0 }
    }

    /// Evaluates the expression for a state that is field after field, and keeps the result. Where that has no value at a
    /// wall, it takes the limit.
    ///
    /// # Errors
    /// If a real root or logarithm gets a negative number.
    pub fn evaluate(&mut self, t: R, state: &[Complex<R>]) -> Result<(), FlowError> {
        let mut count = 0;
        self.each(t, state, |_, numbers| count = numbers.len())?;
        self.evaluator().take_limits(count);
        Ok(())
    }

    /// Evaluates the expressions, and lets `show` see the index and the numbers of each.
    pub(crate) fn each(
        &mut self,
        t: R,
        state: &[Complex<R>],
        mut show: impl FnMut(usize, &[R]),
    ) -> Result<(), FlowError> {
        let (points, threads) = (self.grid.own_points(), self.threads());
        if self.needs_modes() && self.spectral.is_none() {
            self.spectral = Some((
                Transform::new(&self.grid, self.places.clone(), None, threads),
                Lifts::new(self.faces.clone()),
                vec![Complex::default(); self.modes()],
            ));
        }
        let evaluator = (self.evaluator)
            .get_or_insert_with(|| Evaluator::new(self.reading.plan.clone(), threads));
        for &(row, field) in &self.reading.fields {
            let (row, values) = (evaluator.row(row), &state[field * points..][..points]);
            match self.places[field].0 {
                Values::Real => row.iter_mut().zip(values).for_each(|(to, u)| *to = u.re),
                Values::Complex => row.copy_from_slice(bytemuck::cast_slice(values)),
            }
        }
        let modes = match &mut self.spectral {
            Some((transform, lifts, modes)) => {
                transform.forward(state, modes);
                lifts.extend(t, modes)?
            }
            None => &[],
        };
        let mut index = 0;
        evaluator.evaluate_showing(t.into(), modes, &mut [], &mut |numbers| {
            show(index, numbers);
            index += 1;
        })
    }

    /// The real numbers of the latest result: one for each point, or two if it is complex.
    fn numbers(&self) -> &[R] {
        let len = self.grid.own_points() << usize::from(!self.outcomes()[0].is_real);
        self.evaluator
            .as_ref()
            .map_or(&[], |evaluator| &evaluator.result()[..len])
    }

    /// Evaluates the expression, and gives its value at each point.
    ///
    /// # Errors
    /// As [`Probe::evaluate`].
    pub fn values(
        &mut self,
        t: R,
        state: &[Complex<R>],
    ) -> Result<impl Iterator<Item = Complex<R>>, FlowError> {
        self.evaluate(t, state)?;
        let parts = 2 - usize::from(self.outcomes()[0].is_real);
        let value = |parts: &[R]| Complex::new(parts[0], parts.get(1).copied().unwrap_or_default());
        Ok(self.numbers().chunks_exact(parts).map(value))
    }

    /// Whether the result is a series of sines along an axis between mirrors.
    pub fn is_odd(&self, axis: usize) -> bool {
        self.outcomes()[0].is_odd(axis)
    }

    /// The interpolant of the latest result, at a position in the box.
    pub fn at(&self, position: &[R]) -> Complex<R> {
        let axes = self.grid.axes().iter().zip(position).enumerate();
        self.contract(&Vec::from_iter(axes.map(|(index, (axis, &at))| {
            axis.interpolation(at, self.is_odd(index))
        })))
    }

    /// The sum of the latest result over the grid, with these weights along each axis.
    pub(crate) fn contract(&self, weights: &[Vec<R>]) -> Complex<R> {
        let numbers = self.numbers();
        if self.outcomes()[0].is_real {
            return self.grid.contract(weights, &|index| numbers[index]).into();
        }
        let part = |part| {
            self.grid
                .contract(weights, &|index| numbers[2 * index + part])
        };
        Complex::new(part(0), part(1))
    }
}
