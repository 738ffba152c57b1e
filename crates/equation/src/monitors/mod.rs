//! Formulas that make one number of the state, or an array.

mod arrays;
mod extremum;
mod integral;
mod means;

use std::collections::BTreeMap;

use arrays::Array;
pub use arrays::{Extent, Request};
use extremum::Interpolant;
use integral::Terms;
use pseudosym_expr::Expr;
use pseudosym_expr::graph::{
    Evaluator, Kind, Node, Operation, Tape, Values, at_time, complex_part, fold, is_real, rewrite,
};
use pseudosym_num::Complex;
use pseudosym_num::{ComplexFloat, Real};
use pseudosym_pde::{Grid, Probe};

use crate::Equations;
use pseudosym_language::Formula;
use pseudosym_language::Scope;
use pseudosym_language::{Error, ErrorKind};
use pseudosym_language::{
    Reducer, Reduction, first_reduction, needs_reals, require_finite_constants,
    require_no_wavenumber,
};
use pseudosym_pde::sampling::{Points, tabulate};

/// Named scalar formulas in the fields, and perhaps a condition on them.
///
/// **Unstable.**
#[derive(Debug)]
pub struct Monitors<R> {
    grid: Grid<R>,
    fields: usize,
    /// Whether each field is real or complex, and then the same for the field that stands for each reduction.
    values: Vec<Values>,
    reductions: Vec<Reduction<R>>,
    /// A plan for each reduction that is used. One whose operand holds other reductions is planned
    /// anew for their results.
    plans: Vec<Option<Plan<R>>>,
    /// For each reduction, a bit for each axis along which its result varies. Only that of a mean over time can.
    axes: Vec<u8>,
    /// The operands, as they were written, of which only the values at the points count.
    sampled: Vec<Expr<R>>,
    formulas: Vec<Expr<R>>,
    condition: Option<Expr<R>>,
    /// For an ODE: the formulas, the condition, and what the means over time are taken of.
    compiled: Option<[Evaluator<R>; 3]>,
    are_complex: Vec<bool>,
    arrays: Vec<Array<R>>,
}

/// How a reduction is found.
#[derive(Debug)]
#[allow(clippy::large_enum_variant, reason = "there are few")]
enum Plan<R> {
    /// From its operand at the points and, for an extremum, between them.
    Points(Probe<R>, Option<Interpolant<R>>),
    /// An integral whose weights the points do not resolve.
    Weighted(Terms<R>),
}

/// A state, with the results of the reductions that are known for it.
struct Moment<'a, R> {
    time: R,
    state: &'a [Complex<R>],
    means: &'a [Complex<R>],
    known: Vec<Option<Complex<R>>>,
}

fn undefined<R: Real>() -> Complex<R> {
    Complex::new(R::nan(), R::nan())
}

impl<R: Real> Monitors<R> {
    /// Checks the `named` formulas, which may use one another and the `helpers`, the `condition`, and the `arrays`.
    ///
    /// # Errors
    /// A formula that is not one number, or cannot be evaluated on this grid.
    /// [`Error::definition`] gives the monitor, and is `None` for the condition.
    pub fn new(
        scope: &Scope<R>,
        equations: &Equations<R>,
        [named, helpers]: [&[(&str, &Formula)]; 2],
        condition: Option<&Formula>,
        arrays: &[Request<'_>],
    ) -> Result<Self, Error> {
        let (grid, names, mut values) = (equations.grid(), equations.names(), equations.values());
        let mut scope = scope.clone();
        // A definition may be recorded under its own name.
        for (name, formula) in named
            .iter()
            .chain(helpers)
            .filter(|(name, formula)| {
                formula.to_string() != *name || !scope.definitions().any(|known| known == *name)
            })
            .collect::<Vec<_>>()
        {
            scope
                .define_formula(name, (*formula).clone())
                .map_err(|error| error.in_definition(Some(name)))?;
        }
        let mut resolver = scope.resolver(grid.dimensions(), &names).with_means();
        if grid.dimensions() > 0 {
            resolver = resolver.with_reductions();
        }
        (named.iter()).try_for_each(|(name, _)| resolver.include(name))?;
        let condition = condition
            .map(|formula| resolver.resolve(formula))
            .transpose()?;
        let all = || arrays.iter().flat_map(|request| &request.formulas);
        let graphs = all().map(|(key, formula)| {
            resolver
                .resolve(formula)
                .map_err(|error| error.in_definition(Some(key)))
        });
        let (graphs, symbols) = (graphs.collect::<Result<Vec<_>, _>>()?, resolver.finish());
        let mut binder = scope
            .binder(&symbols, grid)
            .with_rates(equations.rates().cloned());
        let formulas = named.iter().map(|(name, _)| binder.definition(name));
        let formulas = formulas.collect::<Result<Vec<_>, _>>()?;
        let condition = condition.map(|graph| binder.bind(&graph)).transpose()?;
        let terms = graphs.iter().zip(all()).map(|(graph, (key, _))| {
            binder
                .bind(graph)
                .map_err(|error| error.in_definition(Some(key)))
        });
        let (terms, reductions) = (
            terms.collect::<Result<Vec<_>, _>>()?,
            binder.into_reductions(),
        );

        values.resize(first_reduction(names.len()), Values::Real);
        for Reduction { reducer, operand } in &reductions {
            let is_real = is_real(operand, &values);
            if !is_real && matches!(reducer, Reducer::Maximum | Reducer::Minimum) {
                let message = "this is complex, so it has no maximum or minimum";
                let remedy = "take `abs(…)` or `re(…)` first";
                return Err(Error::at(ErrorKind::Value, operand, message, remedy));
            }
            values.push(if is_real {
                Values::Real
            } else {
                Values::Complex
            });
        }
        let takes_complex = values.contains(&Values::Complex);
        let compile = || {
            let integrands = Vec::from_iter(reductions.iter().map(|own| own.operand.clone()));
            [&formulas[..], condition.as_slice(), &integrands]
                .map(|roots| Evaluator::new(roots, takes_complex))
        };
        let mut monitors = Self {
            compiled: (grid.dimensions() == 0).then(compile),
            are_complex: formulas
                .iter()
                .map(|formula| !is_real(formula, &values))
                .collect(),
            grid: grid.clone(),
            fields: names.len(),
            values,
            plans: reductions.iter().map(|_| None).collect(),
            reductions,
            axes: Vec::new(),
            sampled: Vec::new(),
            formulas: formulas.clone(),
            condition: condition.clone(),
            arrays: Vec::new(),
        };
        for index in 0..monitors.reductions.len() {
            let axes = monitors
                .is_mean(index)
                .then(|| monitors.varying_axes(&monitors.reductions[index].operand));
            monitors.axes.push(axes.unwrap_or(0));
        }
        for (index, _) in monitors.places() {
            let remedy = "write it with separate means, as in `time_mean(u^2) - time_mean(u)^2`";
            monitors.require_no_mean(
                &monitors.reductions[index].operand,
                "this mean over time lies within another",
                remedy,
            )?;
        }
        for ((name, _), formula) in named.iter().zip(&formulas) {
            let admitted = monitors.admit(formula);
            admitted.map_err(|error| error.in_definition(Some(name)))?;
        }
        if let Some(condition) = &condition {
            monitors.admit(condition)?;
            require_comparison(condition)?;
            monitors.require_no_mean(
                condition,
                "a mean over time cannot end a run",
                "use the present value",
            )?;
        }
        let mut terms = &terms[..];
        for request in arrays {
            monitors.add_array(
                request,
                terms
                    .split_off(..request.formulas.len())
                    .expect("each has been bound"),
            )?;
        }
        Ok(monitors)
    }

    fn reduction_of(&self, expr: &Expr<R>) -> Option<usize> {
        match expr.kind {
            Kind::Field(field) => field.checked_sub(first_reduction(self.fields)),
            _ => None,
        }
    }

    fn reductions_in(&self, expr: &Expr<R>) -> Vec<usize> {
        let tape = Tape::new(expr).0;
        tape.iter()
            .filter_map(|entry| self.reduction_of(&entry.0))
            .collect()
    }

    /// Checks that a formula is one number, and plans its reductions.
    fn admit(&mut self, formula: &Expr<R>) -> Result<(), Error> {
        require_no_wavenumber(formula)?;
        require_finite_constants(formula)?;
        for (expr, _) in Tape::new(formula).0 {
            match expr.kind {
                Kind::Constant(_) | Kind::Time => {}
                Kind::Field(_)
                    if self.compiled.is_some()
                        || self
                            .reduction_of(&expr)
                            .is_some_and(|index| !self.is_array(index)) => {}
                Kind::Apply(operation) if !operation.is_nonlocal() => {
                    let tested = if operation == Operation::Where {
                        1
                    } else {
                        usize::MAX
                    };
                    let mut operands = expr.operands.iter().take(tested);
                    if operation.needs_reals()
                        && operands.any(|operand| complex_part(operand, &self.values).is_some())
                    {
                        return Err(needs_reals(&expr));
                    }
                }
                _ => {
                    let message = "this varies in space, but one number is needed";
                    let remedy = "put it in `integral(…)`, `mean(…)`, `maximum(…)`, `minimum(…)` or `at(…, x)`";
                    return Err(Error::at(ErrorKind::Value, &expr, message, remedy));
                }
            }
        }
        if self.compiled.is_some() {
            return Ok(());
        }
        self.plan(self.reductions_in(formula))
    }

    /// A formula with its tables, and a probe that serves for it if it has no reductions.
    fn planned(&self, written: &Expr<R>) -> Result<(Expr<R>, Probe<R>), Error> {
        require_finite_constants(written)?;
        let points = Points::of(&self.grid).with_poles_at_walls();
        let operand = tabulate(written, &mut |part| points.table(part))?;
        // A time stands in for each result, since it is real and cannot be folded.
        let trial = rewrite(&operand, |expr| match expr.kind {
            Kind::Field(field) if field >= self.fields => Some(match self.values[field] {
                Values::Real => Expr::time(),
                Values::Complex => Expr::time() * Complex::i(),
            }),
            _ => None,
        });
        Ok((operand, self.probe(&trial)?))
    }

    /// Plans some reductions, and those within them.
    fn plan(&mut self, mut pending: Vec<usize>) -> Result<(), Error> {
        while let Some(index) = pending.pop() {
            if self.plans[index].is_some() {
                continue;
            }
            let Reduction {
                reducer,
                operand: written,
            } = &self.reductions[index];
            let ((operand, probe), fields) = (self.planned(written)?, &self.values[..self.fields]);
            let inner = self.reductions_in(&operand);
            self.plans[index] = Some(match reducer {
                Reducer::Maximum | Reducer::Minimum
                    if !inner.iter().any(|&own| self.is_array(own)) =>
                {
                    Plan::Points(probe, Interpolant::new(&self.grid, fields, written))
                }
                Reducer::Uniform if let Some(terms) = Terms::new(&self.grid, fields, written) => {
                    Plan::Weighted(terms)
                }
                _ => Plan::Points(probe, None),
            });
            pending.extend(inner);
            if !matches!(self.plans[index], Some(Plan::Weighted(_))) {
                self.sampled.push(written.clone());
            }
            self.reductions[index].operand = operand;
        }
        Ok(())
    }

    fn probe(&self, expr: &Expr<R>) -> Result<Probe<R>, Error> {
        Probe::new(&self.grid, &self.values[..self.fields], expr).map_err(Error::from)
    }

    /// Whether each monitor is complex.
    pub fn are_complex(&self) -> impl Iterator<Item = bool> {
        self.are_complex.iter().copied()
    }

    /// The formulas of which only the values at the points count.
    pub fn sampled(&self) -> Vec<Expr<R>> {
        self.sampled.clone()
    }

    /// The bytes that evaluations hold.
    pub fn memory(&self) -> f64 {
        let memory = |plan: &Plan<R>| match plan {
            Plan::Points(probe, between) => {
                probe.memory() + between.as_ref().map_or(0.0, Interpolant::memory)
            }
            Plan::Weighted(terms) => terms.memory(self.fields),
        };
        let (points, means) = (
            self.grid.own_points(),
            self.places().last().map_or(0, |own| own.1.end),
        );
        let arrays = self.arrays.iter().map(|array| array.memory(points));
        self.plans
            .iter()
            .flatten()
            .map(memory)
            .chain(arrays)
            .sum::<f64>()
            + (5 * means * size_of::<Complex<R>>()) as f64
    }

    /// The value of each monitor, which is NaN where it is not defined.
    pub fn evaluate(&mut self, time: R, state: &[Complex<R>]) -> Vec<Complex<R>> {
        self.evaluate_with(time, state, &[])
    }

    /// The value of each monitor, given these [`means`](Monitors::means) over time. If `means` is
    /// empty, each mean is the present value of its formula.
    pub fn evaluate_with(
        &mut self,
        time: R,
        state: &[Complex<R>],
        means: &[Complex<R>],
    ) -> Vec<Complex<R>> {
        let extended = (self.compiled.is_some() && !self.reductions.is_empty()).then(|| {
            let means = if means.is_empty() {
                &self.integrands(time, state)
            } else {
                means
            };
            [
                state,
                &vec![Complex::default(); first_reduction(self.fields) - self.fields],
                means,
            ]
            .concat()
        });
        if let Some([formulas, ..]) = &mut self.compiled {
            let mut values = vec![Complex::default(); self.formulas.len()];
            formulas.evaluate(
                time.into(),
                extended.as_deref().unwrap_or(state),
                &mut values,
            );
            let defined = |(value, &is_complex): (Complex<R>, _)| {
                if is_complex || value.im.is_zero() {
                    value
                } else {
                    undefined()
                }
            };
            return values
                .into_iter()
                .zip(&self.are_complex)
                .map(defined)
                .collect();
        }
        let (mut moment, formulas) = (self.moment(time, state, means), self.formulas.clone());
        formulas
            .iter()
            .map(|formula| self.value(formula, &mut moment))
            .collect()
    }

    /// Whether there is a condition, and it holds.
    pub fn holds(&mut self, time: R, state: &[Complex<R>]) -> bool {
        if let Some([_, condition, _]) = &mut self.compiled {
            let mut truth = [Complex::default()];
            condition.evaluate(time.into(), state, &mut truth);
            return truth[0].re > R::zero();
        }
        self.condition.clone().is_some_and(|condition| {
            self.value(&condition, &mut self.moment(time, state, &[]))
                .re
                > R::zero()
        })
    }

    fn moment<'a>(
        &self,
        time: R,
        state: &'a [Complex<R>],
        means: &'a [Complex<R>],
    ) -> Moment<'a, R> {
        Moment {
            time,
            state,
            means,
            known: vec![None; self.reductions.len()],
        }
    }

    /// `expr` with the results of its reductions, if it has any.
    fn reduced(&mut self, expr: &Expr<R>, moment: &mut Moment<'_, R>) -> Option<Expr<R>> {
        let mut results = BTreeMap::new();
        for index in self.reductions_in(expr) {
            let result = match moment.known[index] {
                Some(known) => known.into(),
                None if self.is_array(index) => {
                    let values = self.mean(index, moment);
                    Node::leaf(Kind::Table(self.grid.slab_table(values)))
                }
                None => {
                    let value = self.reduce(index, moment).unwrap_or_else(undefined);
                    Expr::from(*moment.known[index].insert(value))
                }
            };
            results.insert(index, result);
        }
        (!results.is_empty())
            .then(|| rewrite(expr, |expr| results.get(&self.reduction_of(expr)?).cloned()))
    }

    fn value(&mut self, formula: &Expr<R>, moment: &mut Moment<'_, R>) -> Complex<R> {
        let reduced = self.reduced(formula, moment);
        at_time(reduced.as_ref().unwrap_or(formula), moment.time)
            .value()
            .filter(|value| value.im.is_zero() || !is_real(formula, &self.values))
            .unwrap_or_else(undefined)
    }

    fn reduce(&mut self, index: usize, moment: &mut Moment<'_, R>) -> Option<Complex<R>> {
        if self.is_mean(index) {
            return self.mean(index, moment).pop();
        }
        let Reduction { reducer, operand } = self.reductions[index].clone();
        let replanned = match self.reduced(&operand, moment) {
            Some(operand) => Some(self.probe(&operand).ok()?),
            None => None,
        };
        let Moment {
            time, state, known, ..
        } = &*moment;
        let (probe, between) = match self.plans[index].as_mut()? {
            Plan::Weighted(terms) => return terms.value(*time, state),
            Plan::Points(probe, between) => (probe, between),
        };
        if let Some(replanned) = replanned {
            *probe = replanned;
        }
        let sign = match reducer {
            Reducer::At(position) => {
                return probe
                    .evaluate(*time, state)
                    .ok()
                    .map(|()| probe.at(&position));
            }
            Reducer::Uniform | Reducer::OverTime => return probe.values(*time, state).ok()?.next(),
            Reducer::Maximum => R::one(),
            Reducer::Minimum => -R::one(),
        };
        let values = Vec::from_iter(probe.values(*time, state).ok()?.map(|value| {
            if value.is_nan() {
                R::nan()
            } else {
                sign * value.re
            }
        }));
        let first = first_reduction(self.fields);
        let at = between.as_mut().and_then(|between| {
            between.bind(*time, state, move |field| {
                known[field - first].unwrap_or_default()
            })
        });
        let signed = at
            .as_ref()
            .map(|at| move |position: &[R]| sign * at(position));
        Some((sign * extremum::maximum(&self.grid, &values, signed)?).into())
    }
}

/// Refuses a condition that is no comparison, since a bare number would stop the run at once.
fn require_comparison<R: Real>(condition: &Expr<R>) -> Result<(), Error> {
    use Operation::*;
    let is_truth = fold(condition, |expr, operands: &[&bool]| match expr.kind {
        Kind::Apply(Less | LessEqual | Greater | GreaterEqual | Equal | NotEqual) => true,
        Kind::Apply(Add | Mul) => operands.iter().all(|&&is_truth| is_truth),
        _ => false,
    });
    let remedy =
        "write, say, `peak > 10`, or `(a > 1)*(b < 2)` for both and `(a > 1) + (b < 2)` for either";
    is_truth.then_some(()).ok_or_else(|| {
        Error::new(
            ErrorKind::Value,
            &(0..0),
            "this is no comparison of something that changes",
            remedy,
        )
    })
}
