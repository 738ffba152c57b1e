//! Chooses the bases of the fields, and moves to L the second derivatives that they diagonalise.
//!
//! Along a walled axis L holds c·(a·u′)′/ρ, for a constant c, a conductivity a(x) and a density ρ(x).
//!
//! 1. Hand every derivative along a walled axis back from the given operator to the rest.
//! 2. Write each Laplacian out as a sum over the axes.
//! 3. For each field and axis, read a and ρ off the rest, check the number of conditions, and find
//!    the eigenvectors of (a·u′)′/ρ under them.
//! 4. Move to L each term of that form, also on another field that has the same eigenvectors.
//! 5. Cancel the poles that ρ has at the centre of a disc or a ball, and refuse any others.

use std::collections::BTreeMap;

use pseudosym_expr::graph::{AXES, applied, filtered, order};

use super::count::{self, Orders};
use super::diffusion::{Shape, is_same};
use super::inverse::written_out;
use super::medium::{Medium, basis, normalised};
use super::poles::{first_pole, without_poles};
use super::terms::{Along, Form, Term, Terms, terms_on, total};
use crate::boundary::Unknown;
use crate::boundary::bases::Bases;
use crate::{Complex, Expr, Field, Grid, Operator, ProblemError, Real, WallFault};

/// The equations, split along their walled axes.
#[derive(Clone, Debug)]
pub(crate) struct Analysis<R> {
    /// The fields, and then the inverse Laplacians.
    pub unknowns: Vec<Unknown<R>>,
    /// For each field, the operator on each field. Along a walled axis, a second derivative stands
    /// for the operator that the field's basis diagonalises.
    pub linear: Vec<BTreeMap<usize, Operator<R>>>,
    /// For each field, the terms of L whose coefficients vary.
    pub varying: Vec<Vec<Varying<R>>>,
    pub rests: Vec<Expr<R>>,
    /// For each walled axis, that of each field.
    pub media: Vec<Vec<Medium<R>>>,
    /// The first field, with its axis, whose conditions or derivatives no basis can hold. There are then no bases.
    pub general: Option<(usize, usize)>,
}

/// A term of L on one field, whose coefficient varies along an axis.
#[derive(Clone, Debug)]
pub(crate) struct Varying<R> {
    pub axis: usize,
    pub field: usize,
    pub term: Expr<R>,
}

impl<R: Real> Analysis<R> {
    /// On a grid without walls this changes nothing.
    pub(crate) fn new(
        coarse: &Grid<R>,
        fine: &Grid<R>,
        fields: &[Field<R>],
    ) -> Result<Self, ProblemError> {
        let axes = Along::all(coarse, fine);
        let mut analysis = Self {
            unknowns: Vec::new(),
            linear: Vec::new(),
            varying: vec![Vec::new(); fields.len()],
            rests: Vec::new(),
            media: Vec::new(),
            general: None,
        };
        // Step 1.
        for (own, field) in fields.iter().enumerate() {
            let is_walled = |orders: &_| axes.iter().any(|along| order(orders, along.axis) > 0);
            let walled = applied(
                &filtered(&field.operator, is_walled),
                &Expr::field(own),
                coarse.axes().len(),
            );
            analysis.rests.push(match &walled[..] {
                [] => field.reaction.clone(),
                walled => pseudosym_expr::graph::sum_of(walled, own) + &field.reaction,
            });
            analysis
                .linear
                .push([(own, filtered(&field.operator, |orders| !is_walled(orders)))].into());
            let walls = field
                .walls
                .iter()
                .map(|condition| normalised(coarse, condition))
                .collect();
            analysis.unknowns.push(Unknown {
                values: field.values,
                bases: Bases::default(),
                walls,
            });
        }
        if axes.is_empty() {
            return Ok(analysis);
        }
        let orders = axes
            .iter()
            .map(|along| analysis.orders(along.axis))
            .collect::<Result<Vec<_>, _>>()?;
        // Step 2.
        for (own, rest) in analysis.rests.iter_mut().enumerate() {
            *rest = written_out(
                [coarse, fine],
                rest,
                own,
                &mut analysis.unknowns,
                fields.len(),
            )?;
        }
        // Step 3.
        let mut media = Vec::new();
        for (along, orders) in axes.iter().zip(orders) {
            let is_general = |field: &usize| {
                fields[*field]
                    .constraints
                    .iter()
                    .any(|own| own.axis == along.axis)
                    || orders[*field].values().any(|&order| order > 2)
            };
            let general = (0..fields.len()).find(is_general);
            analysis.general = analysis.general.or(general
                .or(coarse.is_banded().then_some(0))
                .map(|field| (field, along.axis)));
            media.push(along.media(
                fields,
                &analysis.rests,
                &mut analysis.unknowns,
                orders,
                general.is_some(),
            )?);
        }
        let diagonal = Vec::from_iter(
            axes.iter()
                .zip(&media)
                .filter(|_| analysis.general.is_none()),
        );
        for &(along, media) in &diagonal {
            analysis.choose_bases(along, media)?;
        }
        for (own, field) in fields.iter().enumerate() {
            // Step 4.
            for &(along, media) in &diagonal {
                analysis.absorb(own, along, &media[own]);
            }
            // Step 5.
            analysis.rests[own] = without_poles(
                [coarse, fine],
                &analysis.rests[own],
                media.iter().map(|media| &media[own]),
            );
            let data = analysis.unknowns[own]
                .walls
                .iter()
                .map(|wall| &wall.1)
                .chain(field.constraints.iter().map(|own| &own.residual));
            if let Some(pole) = data.chain([&analysis.rests[own]]).find_map(first_pole) {
                let remedy = "keep the range away from the pole, or hold the field at zero there; at the centre of a disc or a ball, write the Laplacian as `dx(x*dx(u))/x` or `dx(x^2*dx(u))/x^2`";
                return Err(ProblemError::term(
                    own,
                    &pole,
                    "this is not finite at some point of the grid",
                    remedy,
                ));
            }
        }
        Ok(Self { media, ..analysis })
    }

    /// For each field, the highest derivative along an axis of each field in its rate.
    fn orders(&self, axis: usize) -> Result<Vec<Orders>, ProblemError> {
        let of = |(own, rate)| {
            let orders = count::orders(rate, axis).map_err(|expr| {
                let cause = "this derivative is beyond the limit of order 4 between walls";
                let remedy = "lower its order, or use `boundary = \"neumann\"` or `\"dirichlet\"`, whose mirrors hold any even order";
                ProblemError::term(own, &expr, cause, remedy)
            })?;
            let fields = self.rests.len();
            orders
                .keys()
                .find(|&&index| index >= fields)
                .map_or(Ok(()), |&index| {
                    Err(ProblemError::UnknownField { index, fields })
                })?;
            Ok(orders)
        };
        self.rests.iter().enumerate().map(of).collect()
    }

    /// Gives each field its basis along an axis.
    fn choose_bases(
        &mut self,
        along: &Along<'_, R>,
        media: &[Medium<R>],
    ) -> Result<(), ProblemError> {
        let axis = along.axis;
        for (field, (unknown, medium)) in self.unknowns.iter_mut().zip(media).enumerate() {
            let singular = ProblemError::Wall {
                field,
                axis,
                end: None,
                fault: WallFault::Singular,
            };
            unknown
                .bases
                .0
                .push((axis, basis(along, medium, &unknown.walls).ok_or(singular)?));
        }
        Ok(())
    }

    /// Moves from a field's rest to L each second derivative that its basis diagonalises.
    fn absorb(&mut self, own: usize, along: &Along<'_, R>, medium: &Medium<R>) {
        let (addends, mut taken, mut drifts) =
            (along.addends(&self.rests[own]), BTreeMap::new(), Vec::new());
        for field in
            (0..self.rests.len()).filter(|&field| self.unknowns[field].is_like(&self.unknowns[own]))
        {
            let terms = terms_on(&addends, field);
            let fits = |found: &Shape<R>| {
                medium
                    .conductivity
                    .as_ref()
                    .is_some_and(|own| is_same(own, found))
            };
            let Some(diffusion) = along
                .diffusion(&terms, &medium.density)
                .filter(|diffusion| fits(&diffusion.conductivity))
            else {
                continue;
            };
            let (slope, entry) = (
                Operator::derivative(along.axis),
                self.linear[own].entry(field).or_default(),
            );
            *entry = &*entry + &slope * &slope * diffusion.factor;
            taken.insert(field, diffusion.drift.is_some());
            let is_moved = |term: &&&Term<R>| {
                diffusion.drift.is_some() || matches!(term.form, Form::Diffusion(_))
            };
            let mut shown = total(
                terms
                    .iter()
                    .filter(is_moved)
                    .map(|term| along.written(term)),
            );
            if let Some(drift) = diffusion
                .drift
                .filter(|drift| drift.iter().any(|z| *z != Complex::default()))
            {
                let factor = along.table(drift, &format!("drift({})", AXES[along.axis]));
                drifts.push(along.written(&Term {
                    factor,
                    form: Form::Slope,
                    field,
                }));
                shown = shown - &drifts[drifts.len() - 1];
            }
            if !medium
                .density
                .iter()
                .chain(&diffusion.conductivity)
                .all(|value| value.is_one())
            {
                self.varying[own].push(Varying {
                    axis: along.axis,
                    field,
                    term: shown,
                });
            }
        }
        // Addends that have lost no term stay as the user wrote them.
        let is_taken = |term: &Term<R>| {
            matches!(
                (&term.form, taken.get(&term.field)),
                (Form::Diffusion(_), Some(_)) | (Form::Slope, Some(true))
            )
        };
        let left = addends
            .into_iter()
            .flat_map(
                |(written, Terms { linear, rest })| match linear.iter().any(is_taken) {
                    true => linear
                        .iter()
                        .filter(|term| !is_taken(term))
                        .map(|term| along.written(term))
                        .chain(rest)
                        .collect(),
                    false => vec![written],
                },
            );
        self.rests[own] = total(left.chain(drifts));
    }
}
