//! Which equation each unknown has: the rate of its field, or a condition.
//!
//! The forces that hold the conditions are eliminated. The equation at a condition's pivot is subtracted from the others
//! along its line, in the proportions of its force, and the condition then takes that row. The same elimination makes M.

use std::ops::Range;

use pseudosym_expr::graph::{Constraint, LocalTerm, Values, local_terms};
use pseudosym_num::Scalar;

use super::line::{Line, Model};
use crate::discretise::Discretisation;
use crate::{Complex, DoubleDouble, Expr, ProblemError, Real, WallFault};

#[derive(Debug)]
pub(super) struct Condition {
    pub field: usize,
    pub axis: usize,
    pub end: usize,
    /// Its place among the models of its line.
    pub model: usize,
    pub pivot: usize,
    /// The entries of its force that are not zero, but for the pivot.
    force: Vec<(usize, DoubleDouble)>,
}

/// The unknowns lie in components, each with one for each point: the real part of each field, then any imaginary parts.
#[derive(Debug)]
pub(super) struct Rows {
    pub shape: Vec<usize>,
    pub values: Vec<Values>,
    /// Those of each field.
    pub components: Vec<Vec<usize>>,
    /// For each field, its line along each axis with walls.
    pub lines: Vec<[Option<Line>; 3]>,
    /// Where two meet, the later one stands.
    pub conditions: Vec<Condition>,
}

/// The model of a condition on the field `own`, along an axis of this `length`. No two at one end have the same order.
fn model<R: Real>(
    own: usize,
    constraint: &Constraint<R>,
    terms: &[LocalTerm<R>],
    length: R,
    earlier: &[Model],
) -> Model {
    let normal = |term: &LocalTerm<R>| {
        Some((
            term.order_along(constraint.axis)? as usize,
            term.coefficient.value(),
        ))
    };
    let terms = Vec::from_iter(
        terms
            .iter()
            .filter(|term| term.field == own)
            .filter_map(normal),
    );
    let order = terms.iter().map(|term| term.0).max().unwrap_or(0);
    let is_free = |order: &usize| {
        earlier
            .iter()
            .all(|model| (model.end, model.order()) != (constraint.end, *order))
    };
    let free = (0..=order)
        .rev()
        .chain(order..)
        .find(is_free)
        .expect("there are few");
    let factor = |wanted: usize| {
        let sum: Complex<R> = terms
            .iter()
            .filter(|term| term.0 == wanted)
            .map(|term| term.1)
            .sum::<Option<_>>()?;
        Some(sum / length.powi(wanted as i32))
    };
    let relative = |wanted| {
        Some(factor(wanted)?.fdiv(factor(order)?)).filter(|z| z.im.is_zero() && z.re.is_finite())
    };
    let factors = (0..=order)
        .map(|wanted| Some(relative(wanted)?.re.to_double_double()))
        .collect::<Option<_>>();
    factors
        .filter(|_| free == order)
        .map_or(Model::derivative(constraint.end, free), |factors| Model {
            end: constraint.end,
            factors,
        })
}

impl Rows {
    /// The rows for these `constraints` of each field, and the residual of each condition.
    pub(super) fn new<R: Real>(
        checked: &Discretisation<R>,
        constraints: Vec<Vec<Constraint<R>>>,
    ) -> Result<(Self, Vec<Expr<R>>), ProblemError> {
        let (grid, values) = (
            checked.grid(),
            Vec::from_iter(checked.fields().iter().map(|field| field.values)),
        );
        let (mut lines, mut conditions) = (vec![[None, None, None]; values.len()], Vec::new());
        for ((axis, nodes), media) in grid.nodal_axes().zip(&checked.media) {
            for (field, (medium, constraints)) in media.iter().zip(&constraints).enumerate() {
                let own = Vec::from_iter(
                    constraints
                        .iter()
                        .filter(|constraint| constraint.axis == axis),
                );
                let residuals =
                    Vec::from_iter(own.iter().map(|constraint| constraint.residual.clone()));
                let mut models = Vec::new();
                for (constraint, terms) in
                    own.iter().zip(local_terms(&residuals, grid.axes().len()))
                {
                    models.push(model(
                        field,
                        constraint,
                        &terms,
                        grid.axes()[axis].length(),
                        &models,
                    ));
                }
                let wide =
                    |shape: &Vec<R>| shape.iter().map(|value| value.to_double_double()).collect();
                let (density, conductivity) = (
                    wide(&medium.density),
                    wide(medium.conductivity.as_ref().unwrap_or(&medium.density)),
                );
                let line = Line {
                    nodes,
                    density,
                    conductivity,
                    order: medium.order,
                    models,
                };
                let forces = (own.len() < line.points()).then(|| line.forces()).flatten();
                let forces = forces.ok_or(ProblemError::Wall {
                    field,
                    axis,
                    end: None,
                    fault: WallFault::Singular,
                })?;
                for (model, (pivot, residual)) in
                    line.pivots().into_iter().zip(residuals).enumerate()
                {
                    let force = forces
                        .row(model)
                        .into_iter()
                        .copied()
                        .enumerate()
                        .filter(|&(point, entry)| point != pivot && entry.hi() != 0.0);
                    let condition = Condition {
                        field,
                        axis,
                        end: own[model].end,
                        model,
                        pivot,
                        force: force.collect(),
                    };
                    conditions.push((line.models[model].order() == 0, condition, residual));
                }
                lines[field][axis] = Some(line);
            }
        }
        // A wall whose value is given keeps it up to its edges.
        conditions.sort_by_key(|entry| entry.0);
        let (conditions, residuals) = conditions
            .into_iter()
            .map(|entry| (entry.1, entry.2))
            .unzip();
        let mut imaginary = values.len()..;
        let components = |(field, own): (usize, &Values)| {
            [field]
                .into_iter()
                .chain(
                    imaginary
                        .by_ref()
                        .take(usize::from(*own == Values::Complex)),
                )
                .collect()
        };
        let components = values.iter().enumerate().map(components).collect();
        Ok((
            Self {
                shape: grid.shape(),
                values,
                components,
                lines,
                conditions,
            },
            residuals,
        ))
    }

    pub(super) fn points(&self) -> usize {
        self.shape.iter().product()
    }

    pub(super) fn dimension(&self) -> usize {
        self.points() * self.components.iter().map(Vec::len).sum::<usize>()
    }

    pub(super) fn field_of(&self, component: usize) -> usize {
        self.components
            .iter()
            .position(|own| own.contains(&component))
            .expect("each belongs to one")
    }

    /// The unknowns of a component.
    pub(super) fn place(&self, component: usize) -> Range<usize> {
        component * self.points()..(component + 1) * self.points()
    }

    /// The distance between neighbours along an axis.
    pub(super) fn stride(&self, axis: usize) -> usize {
        self.shape[axis + 1..].iter().product()
    }

    /// The points of the grid that are the `index`th along an axis.
    pub(super) fn plane(&self, axis: usize, index: usize) -> impl Iterator<Item = usize> + use<> {
        let stride = self.stride(axis);
        (index * stride..self.points())
            .step_by(stride * self.shape[axis])
            .flat_map(move |first| first..first + stride)
    }

    /// The points of a condition's wall.
    pub(super) fn wall(&self, condition: &Condition) -> impl Iterator<Item = usize> + use<> {
        self.plane(
            condition.axis,
            condition.end * (self.shape[condition.axis] - 1),
        )
    }

    /// The state that has these unknowns.
    pub(super) fn state<T: Copy + Default>(
        &self,
        unknown: impl Fn(usize) -> T,
    ) -> impl Iterator<Item = Complex<T>> {
        let points = self.points();
        let all = self
            .components
            .iter()
            .flat_map(move |own| (0..points).map(move |point| (own, point)));
        all.map(move |(own, point)| {
            Complex::new(
                unknown(own[0] * points + point),
                own.get(1)
                    .map_or(T::default(), |im| unknown(im * points + point)),
            )
        })
    }

    /// In one component, takes the row of a condition's pivot from the others, and gives it the values `on_wall`.
    fn replace<S: Scalar>(
        &self,
        condition: &Condition,
        component: &mut [S],
        mut on_wall: impl Iterator<Item = S>,
    ) {
        let stride = self.stride(condition.axis);
        for lines in component.chunks_exact_mut(stride * self.shape[condition.axis]) {
            let pivot = condition.pivot * stride;
            for &(point, share) in &condition.force {
                let share = S::Real::from_double_double(share);
                (0..stride)
                    .for_each(|line| lines[point * stride + line] -= lines[pivot + line] * share);
            }
            lines[pivot..pivot + stride]
                .iter_mut()
                .zip(&mut on_wall)
                .for_each(|(row, value)| *row = value);
        }
    }

    /// Multiplies by M.
    pub(super) fn mass<S: Scalar>(&self, vector: &mut [S]) {
        for condition in &self.conditions {
            for &component in &self.components[condition.field] {
                self.replace(
                    condition,
                    &mut vector[self.place(component)],
                    std::iter::repeat(S::zero()),
                );
            }
        }
    }

    /// Enters the `numbers` of a result in the rows of `all`. They must come in order: the rates, and then the conditions.
    pub(super) fn enter<R: Real>(&self, index: usize, numbers: &[R], all: &mut [R]) {
        let (parts, condition) = (
            numbers.len() / self.points(),
            index
                .checked_sub(self.values.len())
                .map(|index| &self.conditions[index]),
        );
        for (part, &component) in self.components
            [condition.map_or(index, |condition| condition.field)]
        .iter()
        .enumerate()
        {
            let (rows, at) = (&mut all[self.place(component)], |point: usize| {
                if part < parts {
                    numbers[point * parts + part]
                } else {
                    R::zero()
                }
            });
            match condition {
                Some(condition) => self.replace(condition, rows, self.wall(condition).map(at)),
                None => rows
                    .iter_mut()
                    .enumerate()
                    .for_each(|(point, row)| *row = at(point)),
            }
        }
    }

    /// A condition's force, on every line of the grid.
    pub(super) fn force(&self, condition: &Condition) -> impl Iterator<Item = (usize, f64)> {
        let entries = condition
            .force
            .iter()
            .map(|&(index, share)| (index, share.hi()))
            .chain([(condition.pivot, 1.0)]);
        entries.flat_map(|(index, share)| {
            self.plane(condition.axis, index)
                .map(move |point| (point, share))
        })
    }
}
