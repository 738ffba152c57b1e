//! The one place that splits the rate of each field into a linear part L and the rest N.
//!
//! **Unstable.** The pseudosym crates share this module, and it may change in any release.
//!
//! [`Split`] takes from a rate what a splitting method can solve exactly: the field's own terms with
//! constant coefficients. [`Discretisation`] goes on from there, with what an exponential method can
//! solve besides.

pub(crate) mod coupling;
pub(crate) mod field;
mod split;
pub(crate) mod stability;
pub(crate) mod walls;

use std::collections::BTreeMap;

use field::{Field, check_count, check_real};
use pseudosym_expr::graph::{
    Monomial, Values, applied, filtered, order, paced, print, sum_of, terms,
};
pub use split::Split;
pub use walls::highest_derivatives;
use walls::{Analysis, Medium, Varying};

use crate::boundary::Unknown;
use crate::{Expr, Grid, Operator, ProblemError, Real};

/// The cost of L grows as the cube of the fields that it couples. In an ODE with more than these it couples none.
const FEW_FIELDS: usize = 8;

/// A group of more fields than this is parted, if its coupling asks fewer steps of N than this many times their square.
const WEAK: (usize, f64) = (4, 4.0);

/// Equations on a grid, split and checked. Each family of methods builds its system from this.
#[derive(Debug)]
pub struct Discretisation<R> {
    pub(crate) grid: Grid<R>,
    /// The grid on which N forms its products.
    pub(crate) products: Grid<R>,
    /// As they were given.
    fields: Vec<Field<R>>,
    /// The fields, and then the harmonic parts of inverse Laplacians.
    pub(crate) unknowns: Vec<Unknown<R>>,
    /// For each field, the operator on each field that its L holds.
    pub(crate) linear: Vec<BTreeMap<usize, Operator<R>>>,
    varying: Vec<Vec<Varying<R>>>,
    /// N of each field.
    pub(crate) rests: Vec<Expr<R>>,
    /// The sets of fields that L couples.
    pub(crate) groups: Vec<Vec<usize>>,
    spans: Vec<f64>,
    /// A function of the time that multiplies both L and N.
    pub(crate) pace: Option<Expr<R>>,
    /// Whether some weak coupling has been left to N.
    is_parted: bool,
    /// For each walled axis, that of each field.
    pub(crate) media: Vec<Vec<Medium<R>>>,
    /// The first field, with its axis, whose conditions or derivatives L cannot hold. Nothing is then split.
    pub(crate) general: Option<(usize, usize)>,
}

impl<R: Real> Discretisation<R> {
    /// The split that suits fixed steps, and a run of any length.
    ///
    /// # Errors
    /// As [`Evolution::new`](crate::Evolution::new), but for terms that cannot be evaluated.
    pub fn new(
        grid: Grid<R>,
        fields: impl IntoIterator<Item = Field<R>>,
    ) -> Result<Self, ProblemError> {
        Self::lasting(grid, fields, None)
    }

    /// The split for adaptive steps from 0 to a `horizon`, if there is one. A factor of the highest derivatives that
    /// depends on the time alone is then taken out first.
    ///
    /// 1. Along each axis with walls, applies the conditions, and moves diffusion to L.
    /// 2. Moves to L each term with constant coefficients on a field that has the same modes.
    /// 3. Groups the fields that L then couples, but leaves a weak coupling among many to N.
    /// 4. Finds for how long each group can be solved.
    ///
    /// # Errors
    /// As [`Discretisation::new`].
    pub fn lasting(
        grid: Grid<R>,
        fields: impl IntoIterator<Item = Field<R>>,
        horizon: Option<f64>,
    ) -> Result<Self, ProblemError> {
        let fields: Vec<_> = fields.into_iter().collect();
        check_count(&grid, &fields)?;
        check_real(&fields)?;
        for (own, field) in fields.iter().enumerate() {
            field.check(own, &grid)?;
        }
        let products = grid.for_products(fields.iter().map(|field| &field.reaction))?;
        let is_forced = fields
            .iter()
            .any(|field| field.reaction.uses.time && field.reaction.uses.nonlocal);
        let (pace, divided) = horizon
            .filter(|_| is_forced)
            .and_then(|span| {
                let rates = fields
                    .iter()
                    .enumerate()
                    .map(|(own, field)| field.rate(own, grid.axes().len()));
                let (pace, rates) = paced(&Vec::from_iter(rates), grid.axes().len(), span)?;
                let divided = |(field, reaction): (&Field<R>, _)| Field {
                    operator: Operator::zero(),
                    reaction,
                    ..field.clone()
                };
                Some((pace, Vec::from_iter(fields.iter().zip(rates).map(divided))))
            })
            .unzip();
        // Step 1.
        let Analysis {
            unknowns,
            mut linear,
            varying,
            mut rests,
            media,
            general,
        } = Analysis::new(&grid, &products, divided.as_ref().unwrap_or(&fields))?;
        let (mut linearity, mut groups) = (grid.linearity(), Vec::<Vec<usize>>::new());
        let couples = grid.dimensions() > 0 || fields.len() <= FEW_FIELDS;
        for (own, (field, operators)) in fields
            .iter()
            .zip(&mut linear)
            .enumerate()
            .filter(|_| general.is_none())
        {
            // Step 2.
            let is_alike = |other: usize| {
                other < fields.len()
                    && unknowns[other].is_like(&unknowns[own])
                    && (couples || other == own)
            };
            let (more, rest) = linearity
                .split(&rests[own], own, is_alike, false)
                .map_err(|expr| ProblemError::order(own, &expr))?;
            rests[own] = rest;
            for (other, operator) in more {
                let sum = operators.entry(other).or_default();
                *sum = operator + &*sum;
            }
            for operator in operators.values() {
                Field {
                    operator: operator.clone(),
                    ..field.clone()
                }
                .check(own, &grid)?;
            }
            // Step 3.
            let (joined, apart): (Vec<_>, _) = groups
                .into_iter()
                .partition(|group| group.iter().any(|other| operators.contains_key(other)));
            let mut group: Vec<_> = joined
                .concat()
                .into_iter()
                .chain(operators.keys().copied())
                .collect();
            group.sort_unstable();
            group.dedup();
            groups = apart;
            groups.push(group);
        }
        let spans = vec![f64::INFINITY; fields.len()];
        let mut split = Self {
            grid,
            products,
            fields,
            unknowns,
            linear,
            varying,
            rests,
            groups,
            spans,
            pace,
            is_parted: false,
            media,
            general,
        };
        horizon.inspect(|&horizon| split.part_weak_groups(horizon));
        // Step 4.
        for group in &split.groups {
            let span = coupling::longest_span(&split.matrix(group), &split.grid);
            let span = span.ok_or(ProblemError::NotFinite { field: group[0] })?;
            group.iter().for_each(|&field| split.spans[field] = span);
        }
        Ok(split)
    }

    /// The functions of a matrix cost the cube of its rows, at each mode and for each new step.
    fn part_weak_groups(&mut self, horizon: f64) {
        let strength = |own: usize| {
            let others = self.linear[own]
                .iter()
                .filter(|entry| *entry.0 != own)
                .flat_map(|entry| terms(entry.1));
            others
                .map(|(orders, factor)| {
                    if orders.is_empty() {
                        factor.re.as_f64().hypot(factor.im.as_f64())
                    } else {
                        f64::INFINITY
                    }
                })
                .sum::<f64>()
        };
        let is_weak = |group: &Vec<usize>| {
            group.len() > WEAK.0
                && group
                    .iter()
                    .all(|&own| strength(own) * horizon <= WEAK.1 * group.len().pow(2) as f64)
        };
        let (weak, strong): (Vec<_>, _) = std::mem::take(&mut self.groups)
            .into_iter()
            .partition(is_weak);
        (self.groups, self.is_parted) = (strong, !weak.is_empty());
        for own in weak.into_iter().flatten() {
            let others = self.linear[own].extract_if(.., |other, _| *other != own);
            let coupling = Vec::from_iter(
                others.flat_map(|(other, operator)| applied(&operator, &Expr::field(other), 0)),
            );
            self.rests[own] = sum_of(&coupling, own) + &self.rests[own];
            self.groups.push(vec![own]);
        }
    }

    /// What its horizon has changed: whether it has a pace, and whether it has left some coupling to N.
    pub fn form(&self) -> [bool; 2] {
        [self.pace.is_some(), self.is_parted]
    }

    /// The operators among a group of fields, row by row.
    pub(crate) fn matrix(&self, group: &[usize]) -> Vec<Operator<R>> {
        let entry = |own: usize, other| self.linear[own].get(other).cloned().unwrap_or_default();
        let row = |&own: &usize| group.iter().map(move |other| entry(own, other));
        group.iter().flat_map(row).collect()
    }

    /// The grid of the fields.
    pub fn grid(&self) -> &Grid<R> {
        &self.grid
    }

    /// The grid on which N forms its products.
    pub fn product_grid(&self) -> &Grid<R> {
        &self.products
    }

    /// The fields as they were given, each with its own terms alone in L.
    pub fn fields(&self) -> &[Field<R>] {
        &self.fields
    }

    /// Whether only an implicit method can hold its conditions, or its derivatives between walls.
    pub fn needs_implicit(&self) -> bool {
        self.general.is_some()
    }

    /// Whether the field of this index is complex.
    pub fn is_complex(&self, field: usize) -> bool {
        self.fields[field].values == Values::Complex
    }

    /// The longest time for which a field can be solved forwards, by any method. It is finite if L
    /// is ill-posed, so that the finest modes grow fastest.
    pub fn longest_span(&self, field: usize) -> f64 {
        self.spans[field]
    }

    /// Whether a field's own terms in L are ill-posed, whatever couples it to the others.
    pub fn is_ill_posed_alone(&self, field: usize) -> bool {
        coupling::longest_span(&self.matrix(&[field]), &self.grid).is_some_and(f64::is_finite)
    }

    /// Whether L holds every second derivative along an axis.
    pub fn has_diffusion_in_linear_part(&self, axis: usize) -> bool {
        highest_derivatives(&self.rests, axis)
            .is_some_and(|orders| orders.values().all(|&order| order < 2))
    }

    /// Whether L turns the finest modes along an axis with walls far faster than it damps them.
    pub fn is_dispersive_between_walls(&self) -> bool {
        let own = self
            .linear
            .iter()
            .enumerate()
            .flat_map(|(field, row)| terms(&row[&field]));
        own.filter(|(orders, _)| {
            self.grid
                .nodal_axes()
                .any(|(axis, _)| order(orders, axis) == 2)
        })
        .any(|(_, factor)| factor.im.abs() > R::from_int(10) * factor.re.abs())
    }

    /// The parts L and N of a field's equation as formulas, given the names of all fields.
    pub fn parts(&self, field: usize, names: &[&str]) -> [String; 2] {
        let axes = self.grid.axes().len();
        let varying = &self.varying[field];
        let constant = |(&other, operator): (&usize, &Operator<R>)| {
            let varies = |orders: &_| {
                varying
                    .iter()
                    .any(|term| term.field == other && order(orders, term.axis) > 0)
            };
            applied(
                &filtered(operator, |orders| !varies(orders)),
                &Expr::field(other),
                axes,
            )
        };
        let whole = |Varying { term, .. }: &Varying<R>| Monomial {
            factors: vec![term.clone()],
            ..Monomial::pure(R::one().into(), 0)
        };
        let terms = varying
            .iter()
            .map(whole)
            .chain(self.linear[field].iter().flat_map(constant));
        [
            &sum_of(&terms.collect::<Vec<_>>(), field),
            &self.rests[field],
        ]
        .map(|part| match &self.pace {
            Some(pace) => print(&(pace * part), names),
            None => print(part, names),
        })
    }
}
