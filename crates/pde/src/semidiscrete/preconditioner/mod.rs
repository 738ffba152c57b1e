//! A fast likeness of the inverse of σM − J.
//!
//! With R(x) the terms of J that have no derivative, R̄ their means, and L̄ the others with mean coefficients, it is
//! (σ − R̄ − L̄)⁻¹·(σ − R̄)·(σ − R(x))⁻¹. That is exact for constant coefficients, and also where nothing diffuses.
//!
//! 1. Take the data of the conditions out of their rows.
//! 2. Solve for the reactions, point by point.
//! 3. Add what L̄ makes of the lifts of the data.
//! 4. Solve for the means, mode by mode, among the fields that have the same modes. If the highest derivatives vary
//!    much, do so for each of a few levels of them.
//! 5. Add the lifts.

mod levels;
mod plan;
mod pointwise;

use std::collections::BTreeMap;
use std::sync::Arc;

use bytemuck::{cast_slice, cast_slice_mut};
use levels::Levels;
use ndarray::{Array2, ArrayView1};
pub(super) use plan::Plan;
use plan::Role;
use pointwise::{Entry, solve_each};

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
    /// For each field, the coefficient of its leading term at each point, over what L̄ takes that to be. Empty if constant.
    strengths: Vec<Vec<f64>>,
    /// For each group its levels, and for each of those the strength of each component.
    levels: Vec<(Levels, Vec<Vec<f64>>)>,
    /// For each condition, at each point of its wall: what it makes of its lift, and its data in each component.
    leads: Vec<Vec<Number>>,
    data: Vec<Vec<[Number; 2]>>,
    spectral: Spectral<f64>,
    spare: Vec<Number>,
    /// The modes of a group for one level, and their sum.
    spectra: [Vec<Number>; 2],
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
            strengths: vec![Vec::new(); rows.values.len()],
            levels: Vec::new(),
            spectra: Default::default(),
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
            Role::Derivative if plan.leading[term.field] == Some(index) => {
                let (masses, strengths) =
                    (&self.masses[term.field], &mut self.strengths[term.field]);
                strengths.clear();
                strengths.extend((0..masses.len()).map(|point| plan.shape(term, point)));
                let shape: f64 = strengths
                    .iter()
                    .zip(masses)
                    .map(|(shape, mass)| (shape * mass).max(0.0))
                    .sum();
                let usual = self.means[index].l1_norm() / shape;
                for (point, strength) in strengths.iter_mut().enumerate() {
                    *strength = Some(at(point).l1_norm() / (usual * *strength))
                        .filter(|own| own.is_finite() && masses[point] > 0.0)
                        .unwrap_or(1.0);
                }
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

        let levels = |group: &Vec<usize>| {
            let strengths = || {
                group
                    .iter()
                    .map(|&own| &self.strengths[plan.rows.field_of(own)][..])
            };
            let levels = Levels::new(strengths());
            let means = (0..levels.count)
                .map(|level| strengths().map(|own| levels.mean(level, own)).collect())
                .collect();
            (levels, means)
        };
        self.levels = plan.groups.iter().map(levels).collect();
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
                    for ((scaled, datum), point) in
                        self.spare.iter_mut().zip(data).zip(rows.wall(condition))
                    {
                        let has_levels = self.levels[plan.group_of[term.field]].0.count > 1;
                        *scaled = datum[part]
                            * entry
                            * self.strengths[term.field]
                                .get(point)
                                .filter(|_| has_levels)
                                .unwrap_or(&1.0);
                    }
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
        (0..plan.groups.len()).for_each(|group| self.solve_means(group, shift, vector));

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
    fn solve_reactions(&mut self, shift: Number, vector: &mut [Number]) {
        let (rows, solved) = (&*self.plan.rows, &mut self.spectra[0]);
        let entries = Vec::from_iter(
            self.reactions
                .iter()
                .map(|(&pair, values)| (pair, Entry::Real(values))),
        );
        solve_each(shift, &entries, self.mean_reactions.nrows(), vector);
        solved.clear();
        solved.extend_from_slice(vector);
        vector.iter_mut().for_each(|value| *value *= shift);
        for &pair @ [row, column] in self.reactions.keys() {
            let (mean, from) = (self.mean_reactions[pair], &solved[rows.place(column)]);
            vector[rows.place(row)]
                .iter_mut()
                .zip(from)
                .for_each(|(value, other)| *value -= other * mean);
        }
    }

    /// Multiplies the components of the `index`th group by (σ − R̄ − L̄)⁻¹.
    fn solve_means(&mut self, index: usize, shift: Number, vector: &mut [Number]) {
        let Self {
            plan,
            spectral,
            spare,
            spectra: [own, sum],
            ..
        } = self;
        let (group, (levels, strengths), points) =
            (&plan.groups[index], &self.levels[index], plan.rows.points());
        // From values to modes if the direction is 0, and back if it is 1.
        let mut transform = |direction: usize, values: &mut [Number]| {
            for (axis, modes) in plan.modes[group[0]].iter().enumerate() {
                modes.iter().for_each(|modes| {
                    spectral.multiply(axis, &modes.transforms[direction], cast_slice_mut(values))
                });
            }
            if plan.grid.gain() > 1.0 {
                spare.copy_from_slice(values);
                match direction {
                    0 => spectral.forward(0, false, cast_slice(spare), values),
                    _ => spectral.inverse(0, false, None, spare, cast_slice_mut(values)),
                }
            }
        };
        let within = |&[row, column]: &[usize; 2]| {
            Some([
                group.iter().position(|&own| own == row)?,
                group.iter().position(|&own| own == column)?,
            ])
        };
        sum.clear();
        sum.resize(group.len() * points, Number::ZERO);
        for (level, strengths) in strengths.iter().enumerate() {
            own.clear();
            for &component in group {
                own.extend(
                    vector[plan.rows.place(component)]
                        .iter()
                        .enumerate()
                        .map(|(point, value)| value * levels.share(level, point)),
                );
            }
            own.chunks_exact_mut(points)
                .for_each(|values| transform(0, values));
            let symbols = self.symbols.iter().filter_map(|(pair, values)| {
                within(pair).map(|pair| (pair, Entry::Scaled(strengths[pair[0]], values)))
            });
            let means = self.reactions.keys().filter_map(|pair| {
                Some((within(pair)?, Entry::Uniform(self.mean_reactions[*pair])))
            });
            solve_each(
                shift,
                &Vec::from_iter(symbols.chain(means)),
                group.len(),
                own,
            );
            let scale = plan.grid.gain().recip();
            sum.iter_mut()
                .zip(&*own)
                .for_each(|(sum, value)| *sum += value * scale);
        }
        for (values, &component) in sum.chunks_exact_mut(points).zip(group) {
            transform(1, values);
            vector[plan.rows.place(component)].copy_from_slice(values);
        }
    }
}
