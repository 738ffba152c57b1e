//! The terms of the linearised equations that the preconditioner takes, and the modes in which it solves them.

use std::sync::Arc;

use pseudosym_expr::graph::{Factor, LocalTerm, conjugate, from_terms, local_terms, order};

use super::super::line::Line;
use super::super::modes::Modes;
use super::super::rows::Rows;
use crate::spectral::symbol::symbol;
use crate::spectral::transforms::Spectral;
use crate::{Complex, Expr, Grid, ProblemError, WallFault};

/// A term in the rate of a field, or in a condition.
#[derive(Debug)]
pub(super) struct Term {
    pub field: usize,
    pub role: Role,
    pub local: LocalTerm<f64>,
}

#[derive(Clone, Copy, Debug)]
pub(super) enum Role {
    /// It has no derivative.
    Reaction,
    /// It is diagonal in the modes.
    Derivative,
    /// It is one of this condition's terms in its own field, and makes this much of that condition's lift.
    Condition(usize, f64),
}

#[derive(Debug)]
pub(crate) struct Plan {
    pub(super) grid: Grid<f64>,
    pub(super) rows: Arc<Rows>,
    /// For each field, along each axis with walls on which it has a condition or a second derivative.
    pub(super) modes: Vec<[Option<Arc<Modes>>; 3]>,
    /// The components that have the same modes, and the group of each field.
    pub(super) groups: Vec<Vec<usize>>,
    pub(super) group_of: Vec<usize>,
    pub(super) terms: Vec<Term>,
    /// For each field, the first term that has the highest derivative in its rate, if the coefficient of that varies.
    pub(super) leading: Vec<Option<usize>>,
}

impl Plan {
    /// `exprs` are the rates, and then the residuals of the conditions.
    pub(crate) fn new(
        grid: &Grid<f64>,
        rows: &Arc<Rows>,
        exprs: &[Expr<f64>],
    ) -> Result<Self, ProblemError> {
        let (mut known, mut modes) = (
            Vec::<(&Line, Arc<Modes>)>::new(),
            vec![[None, None, None]; rows.values.len()],
        );
        for (field, lines) in rows.lines.iter().enumerate() {
            for (axis, line) in lines.iter().enumerate() {
                let Some(line) = line
                    .as_ref()
                    .filter(|line| line.order > 1 || !line.models.is_empty())
                else {
                    continue;
                };
                if known.iter().all(|known| known.0 != line) {
                    let singular = ProblemError::Wall {
                        field,
                        axis,
                        end: None,
                        fault: WallFault::Singular,
                    };
                    known.push((line, Modes::new(line).ok_or(singular)?.into()));
                }
                modes[field][axis] = known
                    .iter()
                    .find(|known| known.0 == line)
                    .map(|known| known.1.clone());
            }
        }
        let identity = |field: usize| {
            modes[field]
                .each_ref()
                .map(|own| own.as_ref().map(Arc::as_ptr))
        };
        let (mut groups, mut group_of) = (Vec::<Vec<usize>>::new(), Vec::new());
        for (field, components) in rows.components.iter().enumerate() {
            let group = (0..field)
                .find(|&other| identity(other) == identity(field))
                .map_or(groups.len(), |other| group_of[other]);
            groups.resize(groups.len().max(group + 1), Vec::new());
            groups[group].extend(components);
            group_of.push(group);
        }
        let mut plan = Self {
            grid: grid.clone(),
            rows: rows.clone(),
            modes,
            groups,
            group_of,
            terms: Vec::new(),
            leading: Vec::new(),
        };
        let all = local_terms(exprs, grid.axes().len())
            .into_iter()
            .enumerate();
        plan.terms = all
            .flat_map(|(index, terms)| terms.into_iter().map(move |term| (index, term)))
            .filter_map(|(index, term)| plan.term(index, term))
            .collect();
        let leading = |field: usize| {
            let own =
                plan.terms.iter().enumerate().filter(|(_, term)| {
                    term.field == field && matches!(term.role, Role::Derivative)
                });
            let (index, term) = own.rev().max_by_key(|(_, term)| {
                (0..3)
                    .map(|axis| order(term.local.orders(), axis))
                    .sum::<u32>()
            })?;
            term.local.coefficient.value().is_none().then_some(index)
        };
        plan.leading = (0..rows.values.len()).map(leading).collect();
        Ok(plan)
    }

    /// A term of the `index`th rate or condition, unless it is left to the Krylov method.
    fn term(&self, index: usize, local: LocalTerm<f64>) -> Option<Term> {
        let Some(index) = index.checked_sub(self.rows.values.len()) else {
            let is_even = |(axis, along): (usize, &crate::Axis<f64>)| {
                along.is_periodic() || order(local.orders(), axis).is_multiple_of(2)
            };
            let is_diagonal = self.group_of[index] == self.group_of[local.field]
                && self.grid.axes().iter().enumerate().all(is_even)
                && local.operator == conjugate(&local.operator);
            let role = if local.orders().is_empty() {
                Role::Reaction
            } else {
                is_diagonal.then_some(Role::Derivative)?
            };
            return Some(Term {
                field: index,
                role,
                local,
            });
        };
        let condition = &self.rows.conditions[index];
        let (field, axis) = (condition.field, condition.axis);
        let order = local
            .order_along(axis)
            .filter(|_| local.field == field && !local.is_conjugate)?;
        let derivative = self.rows.lines[field][axis]
            .as_ref()?
            .derivatives(condition.end, order as usize)
            .pop()?;
        let made = derivative
            .mapv(|weight| weight.hi())
            .dot(&self.modes[field][axis].as_ref()?.lifts[condition.model].values);
        Some(Term {
            field,
            role: Role::Condition(
                index,
                made / self.grid.axes()[axis].length().powi(order as i32),
            ),
            local,
        })
    }

    /// That of each term.
    pub(crate) fn coefficients(&self) -> impl Iterator<Item = &Expr<f64>> {
        self.terms.iter().map(|term| &term.local.coefficient)
    }

    /// What the `coefficient` of a term makes of each component of its operand, in each component of its field.
    pub(super) fn entries(
        &self,
        term: &Term,
        Complex { re, im }: Complex<f64>,
    ) -> impl Iterator<Item = ([usize; 2], f64)> {
        let sign = if term.local.is_conjugate { -1.0 } else { 1.0 };
        let (own, other) = (
            &self.rows.components[term.field],
            &self.rows.components[term.local.field],
        );
        let rows = own.iter().zip([[re, -sign * im], [im, sign * re]]);
        rows.flat_map(move |(&row, entries)| {
            other
                .iter()
                .zip(entries)
                .map(move |(&column, entry)| ([row, column], entry))
        })
    }

    /// The value of a term's operator on each mode.
    pub(super) fn symbol(&self, Term { field, local, .. }: &Term) -> Vec<Complex<f64>> {
        let (axes, modes, mut across) = (
            self.grid.axes(),
            self.grid.modes(0, false),
            local.orders().clone(),
        );
        self.grid
            .nodal_axes()
            .for_each(|(axis, _)| _ = across.remove(&Factor::Derivative(axis)));
        let mut values = symbol(
            &from_terms(&[&local.operator], [(across, 1.0.into())]),
            axes,
            &modes,
        );
        for (axis, (along, modes)) in axes.iter().zip(&modes).enumerate() {
            let order = order(local.orders(), axis) as usize;
            let factor = |(place, &mode): (usize, &i64)| match &self.modes[*field][axis] {
                _ if order == 0 => 1.0,
                Some(own) => own.symbols[order / 2 - 1]
                    .get(place)
                    .map_or(0.0, |value| value / along.length().powi(order as i32)),
                None => f64::from(local.odd_axes >> axis & 1 == 0 || !along.has_no_sign(mode)),
            };
            let factors = Vec::from_iter(modes.iter().enumerate().map(factor));
            for (run, factor) in values
                .chunks_exact_mut(self.rows.stride(axis))
                .zip(factors.iter().cycle())
            {
                run.iter_mut().for_each(|value| *value *= factor);
            }
        }
        values
    }

    /// What the modes take the coefficient of a term to be at a point, up to a constant.
    pub(super) fn shape(&self, Term { field, local, .. }: &Term, point: usize) -> f64 {
        let along = |(axis, line): (usize, &Option<Line>)| {
            let (line, index) = (
                line.as_ref()?,
                point / self.rows.stride(axis) % self.rows.shape[axis],
            );
            Some(
                (line.conductivity[index].hi() / line.density[index].hi())
                    .powi(order(local.orders(), axis) as i32 / 2),
            )
        };
        self.rows.lines[*field]
            .iter()
            .enumerate()
            .filter_map(along)
            .product()
    }

    /// The weight of each point in a mean over the medium of a field.
    pub(super) fn masses(&self, field: usize) -> Vec<f64> {
        self.rows.shape.iter().zip(&self.rows.lines[field]).fold(
            vec![1.0],
            |outer, (&points, line)| {
                let masses = line.as_ref().map_or(ndarray::Array1::ones(points), |line| {
                    line.masses().mapv(|mass| mass.hi())
                });
                let shares = &masses / masses.sum();
                outer
                    .iter()
                    .flat_map(|outer| shares.iter().map(move |share| outer * share))
                    .collect()
            },
        )
    }

    /// About how many bytes a preconditioner holds.
    pub(crate) fn memory(&self) -> f64 {
        let pairs = |is_counted: fn(Role) -> bool| {
            let terms = self.terms.iter().filter(|term| is_counted(term.role));
            std::collections::BTreeSet::from_iter(
                terms
                    .flat_map(|term| self.entries(term, Complex::ZERO))
                    .map(|entry| entry.0),
            )
            .len()
        };
        let numbers = pairs(|role| matches!(role, Role::Reaction))
            + 2 * pairs(|role| matches!(role, Role::Derivative))
            + self.rows.values.len()
            + 2 * self.leading.iter().flatten().count()
            + 4 * self.groups.iter().map(Vec::len).max().unwrap_or(0)
            + 4;
        let matrices = self
            .modes
            .iter()
            .flatten()
            .flatten()
            .flat_map(|own| &own.transforms)
            .map(pseudosym_linalg::Dense::bytes);
        (8 * numbers * self.rows.points() + matrices.sum::<usize>()) as f64
            + Spectral::memory(&self.grid, false, 1)
    }
}
