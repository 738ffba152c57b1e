//! A fast likeness of the inverse of σM − J.
//!
//! With R(x) the terms of J that have no derivative, R̄ their means, and L̄ the others with mean coefficients, it is
//! (σ − R̄ − L̄)⁻¹·(σ − R̄)·(σ − R(x))⁻¹. That is exact for constant coefficients, and also where nothing diffuses.
//!
//! 1. Take the data of the conditions out of their rows.
//! 2. Solve for the reactions, point by point.
//! 3. Add what L̄ makes of the lifts of the data.
//! 4. Solve for the means, mode by mode, among the fields that have the same modes.
//! 5. Add the lifts.

mod plan;

use std::collections::BTreeMap;
use std::sync::Arc;

use bytemuck::cast_slice_mut;
use ndarray::{Array2, ArrayView1};
pub(super) use plan::Plan;
use plan::Role;
use pseudosym_linalg::Lu;

use super::rows::{Condition, Rows};
use crate::Complex;
use crate::spectral::threads;
use crate::spectral::transforms::Spectral;

type Number = Complex<f64>;

#[derive(Debug)]
pub(super) struct Preconditioner {
    plan: Arc<Plan>,
    /// Those of each field.
    masses: Vec<Vec<f64>>,
    /// Of each term's coefficient.
    means: Vec<Number>,
    /// By pairs of components: R at each point, L̄ at each mode, and R̄.
    reactions: BTreeMap<[usize; 2], Vec<f64>>,
    symbols: BTreeMap<[usize; 2], Vec<Number>>,
    mean_reactions: Array2<f64>,
    /// Whether R is R̄ throughout, which leaves nothing for step 2.
    is_uniform: bool,
    /// For each condition, at each point of its wall: what it makes of its lift, and its data in each component.
    leads: Vec<Vec<Number>>,
    data: Vec<Vec<[Number; 2]>>,
    spectral: Spectral<f64>,
    spare: Vec<Number>,
}

/// Solves (σ − A)·w = r among some `components` of a vector, at each of its points. `entries` gives what is not zero in A.
fn solve_each(
    rows: &Rows,
    components: &[usize],
    shift: Number,
    vector: &mut [Number],
    entries: impl Fn(usize, &mut dyn FnMut([usize; 2], Number)),
) {
    let (points, count) = (rows.points(), components.len());
    let (mut factors, mut matrix, mut values) = (
        Lu::new(count),
        vec![Number::ZERO; count * count],
        vec![Number::ZERO; count],
    );
    for point in 0..points {
        matrix.fill(Number::ZERO);
        matrix
            .iter_mut()
            .step_by(count + 1)
            .for_each(|entry| *entry = shift);
        entries(point, &mut |[i, j], entry| matrix[i * count + j] -= entry);
        if let [only] = components {
            vector[only * points + point] /= matrix[0];
        } else if factors.factor(|i, j| matrix[i * count + j]).is_ok() {
            values
                .iter_mut()
                .zip(components)
                .for_each(|(value, component)| *value = vector[component * points + point]);
            factors.solve(&mut values);
            values
                .iter()
                .zip(components)
                .for_each(|(value, component)| vector[component * points + point] = *value);
        }
    }
}

/// Adds a `profile` along a condition's axis, times one of the `data` on each line, to a component.
fn add_across(
    rows: &Rows,
    condition: &Condition,
    profile: ArrayView1<'_, f64>,
    data: &[Number],
    component: &mut [Number],
) {
    let stride = rows.stride(condition.axis);
    for (lines, data) in component
        .chunks_exact_mut(stride * profile.len())
        .zip(data.chunks_exact(stride))
    {
        for (values, share) in lines.chunks_exact_mut(stride).zip(profile) {
            values
                .iter_mut()
                .zip(data)
                .for_each(|(value, datum)| *value += datum * share);
        }
    }
}

impl Preconditioner {
    pub(super) fn new(plan: Arc<Plan>) -> Self {
        let rows = &plan.rows;
        let on_walls = rows
            .conditions
            .iter()
            .map(|condition| rows.wall(condition).count());
        Self {
            masses: (0..rows.values.len())
                .map(|field| plan.masses(field))
                .collect(),
            means: vec![Number::ZERO; plan.terms.len()],
            reactions: BTreeMap::new(),
            symbols: BTreeMap::new(),
            mean_reactions: Array2::zeros([rows.dimension() / rows.points(); 2]),
            is_uniform: true,
            leads: on_walls
                .clone()
                .map(|len| vec![Number::ZERO; len])
                .collect(),
            data: on_walls.map(|len| vec![[Number::ZERO; 2]; len]).collect(),
            spectral: Spectral::new(
                &plan.grid,
                threads::for_transforms(&plan.grid, rayon::current_num_threads()),
            ),
            spare: vec![Number::ZERO; rows.points()],
            plan,
        }
    }

    /// Takes the coefficient of the `index`th term, from its value `at` each point. The terms must come in order.
    pub(super) fn take(&mut self, index: usize, at: impl Fn(usize) -> Number) {
        let (plan, term) = (&*self.plan, &self.plan.terms[index]);
        if index == 0 {
            self.reactions
                .values_mut()
                .for_each(|values| values.fill(0.0));
            self.leads
                .iter_mut()
                .for_each(|values| values.fill(Number::ZERO));
        }
        self.means[index] = self.masses[term.field]
            .iter()
            .enumerate()
            .map(|(point, mass)| at(point) * mass)
            .sum();
        match term.role {
            Role::Reaction => {
                let parts = plan
                    .entries(term, Number::ONE)
                    .zip(plan.entries(term, Number::I));
                for ((pair, of_real), (_, of_imaginary)) in parts {
                    let values = self
                        .reactions
                        .entry(pair)
                        .or_insert_with(|| vec![0.0; plan.rows.points()]);
                    values.iter_mut().enumerate().for_each(|(point, value)| {
                        *value += at(point).re * of_real + at(point).im * of_imaginary
                    });
                }
            }
            Role::Condition(condition, made) => {
                let wall = plan.rows.wall(&plan.rows.conditions[condition]);
                self.leads[condition]
                    .iter_mut()
                    .zip(wall)
                    .for_each(|(lead, point)| *lead += at(point) * made);
            }
            Role::Derivative => {}
        }
    }

    /// Forms R̄ and L̄, once it has taken all coefficients.
    pub(super) fn assemble(&mut self) {
        let plan = &*self.plan;
        self.symbols
            .values_mut()
            .for_each(|values| values.fill(Number::ZERO));
        self.mean_reactions.fill(0.0);
        for (term, &mean) in plan.terms.iter().zip(&self.means) {
            match term.role {
                Role::Reaction => plan
                    .entries(term, mean)
                    .for_each(|(pair, entry)| self.mean_reactions[pair] += entry),
                Role::Derivative => {
                    let symbol = plan.symbol(term);
                    for (pair, entry) in plan.entries(term, mean) {
                        let sum = self
                            .symbols
                            .entry(pair)
                            .or_insert_with(|| vec![Number::ZERO; symbol.len()]);
                        sum.iter_mut()
                            .zip(&symbol)
                            .for_each(|(sum, value)| *sum += value * entry);
                    }
                }
                Role::Condition(..) => {}
            }
        }
        // What a field exchanges with one that has other modes comes back to it, and so does not damp it.
        let whole = self.mean_reactions.clone();
        for group in &plan.groups {
            for &own in group {
                let outside =
                    Vec::from_iter((0..whole.nrows()).filter(|other| !group.contains(other)));
                let returned = |&other: &usize| {
                    (whole[[own, other]] / whole[[own, own]] * whole[[other, own]]
                        / whole[[other, other]])
                    .abs()
                    .max(0.0)
                };
                let kept = (1.0 - outside.iter().map(returned).sum::<f64>()).max(0.0);
                self.mean_reactions
                    .row_mut(own)
                    .mapv_inplace(|entry| entry * kept);
                outside
                    .iter()
                    .for_each(|&other| self.mean_reactions[[own, other]] = 0.0);
            }
        }
        let is_mean = |(&pair, values): (&[usize; 2], &Vec<f64>)| {
            values
                .iter()
                .all(|value| (value - self.mean_reactions[pair]).abs() <= 1e-10 * value.abs())
        };
        self.is_uniform = self.reactions.iter().all(is_mean);
    }

    /// Writes about how fast each unknown would decay by itself.
    pub(super) fn damping(&self, damping: &mut [f64]) {
        for (own, damping) in damping
            .chunks_exact_mut(self.plan.rows.points())
            .enumerate()
        {
            let symbol = self.symbols.get(&[own; 2]).into_iter().flatten();
            damping.fill(symbol.map(|value| value.l1_norm()).sum::<f64>() / damping.len() as f64);
            damping
                .iter_mut()
                .zip(self.reactions.get(&[own; 2]).into_iter().flatten())
                .for_each(|(sum, value)| *sum += value.abs());
        }
    }

    pub(super) fn solve(&mut self, shift: Number, vector: &mut [Number]) {
        let plan = self.plan.clone();
        let rows = &*plan.rows;
        let lift = |condition: &Condition| {
            &plan.modes[condition.field][condition.axis]
                .as_ref()
                .expect("a condition makes modes")
                .lifts[condition.model]
        };

        // Step 1.
        for ((condition, data), leads) in rows
            .conditions
            .iter()
            .zip(&mut self.data)
            .zip(&self.leads)
            .rev()
        {
            for ((datum, lead), point) in data
                .iter_mut()
                .zip(leads)
                .zip(rows.plane(condition.axis, condition.pivot))
            {
                let mut taken = rows.components[condition.field]
                    .iter()
                    .map(|own| std::mem::take(&mut vector[own * rows.points() + point]));
                let [re, im] = [(); 2].map(|()| taken.next().unwrap_or_default());
                let inverse = if *lead == Number::ZERO {
                    -Number::ONE
                } else {
                    -lead.finv()
                };
                *datum = [
                    re * inverse.re - im * inverse.im,
                    re * inverse.im + im * inverse.re,
                ];
            }
        }

        // Step 2.
        if !self.is_uniform {
            self.solve_reactions(shift, vector);
        }

        // Step 3.
        for (condition, data) in rows.conditions.iter().zip(&self.data) {
            let terms = plan.terms.iter().zip(&self.means).filter(|(term, _)| {
                matches!(term.role, Role::Derivative) && term.local.field == condition.field
            });
            for (term, &mean) in terms {
                let Some(order) = term.local.order_along(condition.axis) else {
                    continue;
                };
                let image = lift(condition).images[order as usize / 2 - 1].view();
                for ([row, column], entry) in plan.entries(
                    term,
                    mean / plan.grid.axes()[condition.axis].length().powi(order as i32),
                ) {
                    let part = usize::from(column != condition.field);
                    self.spare
                        .iter_mut()
                        .zip(data)
                        .for_each(|(scaled, datum)| *scaled = datum[part] * entry);
                    add_across(
                        rows,
                        condition,
                        image,
                        &self.spare,
                        &mut vector[rows.place(row)],
                    );
                }
            }
        }

        // Step 4.
        self.transform(0, vector);
        for group in &plan.groups {
            let within = |pair: &[usize; 2]| {
                Some([
                    group.iter().position(|own| *own == pair[0])?,
                    group.iter().position(|own| *own == pair[1])?,
                ])
            };
            let symbols = Vec::from_iter(
                self.symbols
                    .iter()
                    .filter_map(|(pair, values)| Some((within(pair)?, values))),
            );
            let means = Vec::from_iter(
                self.reactions
                    .keys()
                    .filter_map(|pair| Some((within(pair)?, self.mean_reactions[*pair]))),
            );
            solve_each(rows, group, shift, vector, |mode, add| {
                symbols
                    .iter()
                    .for_each(|(pair, values)| add(*pair, values[mode]));
                means
                    .iter()
                    .for_each(|&(pair, mean)| add(pair, mean.into()));
            });
        }
        self.transform(1, vector);

        // Step 5.
        for (condition, data) in rows.conditions.iter().zip(&self.data) {
            let (lift, stride) = (lift(condition), rows.stride(condition.axis));
            for (part, &component) in rows.components[condition.field].iter().enumerate() {
                let values = &mut vector[rows.place(component)];
                for ((lacking, datum), first) in self
                    .spare
                    .iter_mut()
                    .zip(data)
                    .zip(rows.plane(condition.axis, 0))
                {
                    let line = values[first..].iter().step_by(stride).zip(&lift.model);
                    *lacking =
                        datum[part] - line.map(|(value, weight)| value * weight).sum::<Number>();
                }
                add_across(rows, condition, lift.values.view(), &self.spare, values);
            }
        }
    }

    /// Multiplies by (σ − R̄)·(σ − R(x))⁻¹.
    fn solve_reactions(&self, shift: Number, vector: &mut [Number]) {
        let (rows, reactions) = (&*self.plan.rows, Vec::from_iter(&self.reactions));
        let (all, points) = (
            Vec::from_iter(0..self.mean_reactions.nrows()),
            rows.points(),
        );
        solve_each(rows, &all, shift, vector, |point, add| {
            reactions
                .iter()
                .for_each(|(pair, values)| add(**pair, values[point].into()))
        });
        let mut values = vec![Number::ZERO; all.len()];
        for point in 0..points {
            for (own, value) in values.iter_mut().enumerate() {
                *value = vector[own * points + point];
                vector[own * points + point] *= shift;
            }
            reactions.iter().for_each(|(pair, _)| {
                vector[pair[0] * points + point] -= values[pair[1]] * self.mean_reactions[**pair]
            });
        }
    }

    /// From values to modes if the `direction` is 0, and back if it is 1.
    fn transform(&mut self, direction: usize, vector: &mut [Number]) {
        let (plan, gain) = (&*self.plan, self.plan.grid.gain());
        for (modes, components) in plan.modes.iter().zip(&plan.rows.components) {
            for &component in components {
                let values = &mut vector[plan.rows.place(component)];
                for (axis, modes) in modes
                    .iter()
                    .enumerate()
                    .filter_map(|(axis, own)| Some((axis, own.as_ref()?)))
                {
                    self.spectral.multiply(
                        axis,
                        &modes.transforms[direction],
                        cast_slice_mut(values),
                    );
                }
                if gain > 1.0 {
                    self.spare
                        .iter_mut()
                        .zip(&*values)
                        .for_each(|(spare, value)| *spare = value * gain.sqrt().recip());
                    match direction {
                        0 => self.spectral.forward(
                            0,
                            false,
                            bytemuck::cast_slice(&self.spare),
                            values,
                        ),
                        _ => self.spectral.inverse(
                            0,
                            false,
                            None,
                            &mut self.spare,
                            cast_slice_mut(values),
                        ),
                    }
                }
            }
        }
    }
}
