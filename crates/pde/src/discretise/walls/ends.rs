//! The medium of each field along a walled axis, and the check that its ends have the conditions which it needs.

use pseudosym_expr::graph::{Wall, local_terms};
use pseudosym_num::ComplexFloat;

use super::count::{self, Orders};
use super::diffusion::is_same;
use super::medium::{Medium, at_ends};
use super::terms::{Along, Form, Term, Terms, terms_on};
use crate::boundary::Unknown;
use crate::{Complex, Expr, Field, ProblemError, Real, WallFault};

type Addends<R> = [(Expr<R>, Terms<R>)];

fn diffuses<R>(terms: &[&Term<R>]) -> bool {
    terms
        .iter()
        .any(|term| matches!(term.form, Form::Diffusion(_)))
}

fn vanishes<R: Real>((wall, data): &(Wall<R>, Expr<R>)) -> bool {
    wall.slope == Complex::default() && data.value() == Some(Complex::default())
}

impl<R: Real> Along<'_, R> {
    /// The medium of each field, which has one of these `rates` and `orders`. The centre of a disc or a ball gets its
    /// condition. Only if `is_general` can an end have several.
    pub(super) fn media(
        &self,
        fields: &[Field<R>],
        rates: &[Expr<R>],
        unknowns: &mut [Unknown<R>],
        mut orders: Vec<Orders>,
        is_general: bool,
    ) -> Result<Vec<Medium<R>>, ProblemError> {
        let addends = Vec::from_iter(rates.iter().map(|rate| self.addends(rate)));
        let (mut media, mut given, axis, written) = (
            Vec::<Medium<R>>::new(),
            Vec::new(),
            self.axis,
            orders.clone(),
        );
        for (own, field) in fields.iter().enumerate() {
            let fault = |(end, fault)| ProblemError::Wall {
                field: own,
                axis,
                end: Some(end),
                fault,
            };
            // Its own diffusion, or else that which it takes part in, as in a wave.
            let others = 0..fields.len();
            let pairs = others
                .clone()
                .map(|other| (other, own))
                .chain(others.map(|other| (own, other)));
            let mut all = [(own, own)]
                .into_iter()
                .chain(pairs)
                .map(|(rate, field)| terms_on(&addends[rate], field));
            let terms = all.find(|terms| diffuses(terms)).unwrap_or_default();
            let density = self.density(&terms, &self.poles(&rates[own]));
            let mut medium = Medium {
                conductivity: self
                    .diffusion(&terms, &density)
                    .map(|diffusion| diffusion.conductivity),
                density,
                order: count::reach(&written, own),
                vanishes: at_ends(&unknowns[own].walls, axis)
                    .map(|wall| wall.is_some_and(vanishes)),
            };

            let inflows = self.inflows(own, &addends[own], &orders);
            let held = self
                .held_ends(field, &mut unknowns[own].walls, &medium, inflows)
                .map_err(fault)?;
            if is_general {
                count::check_ends(
                    &written,
                    own,
                    held,
                    self.dispersed_inward(own, &rates[own], &written),
                )
                .map_err(fault)?;
            }
            if held.contains(&0) {
                medium.conductivity = None;
            }
            given.push(if inflows.is_some() {
                0
            } else {
                held[0] + held[1]
            });
            if inflows.is_some() {
                orders[own].remove(&own);
            }

            // Fields whose media agree to round-off share one, so that L can couple them.
            let is_like = |known: &&Medium<R>| {
                is_same(&known.density, &medium.density)
                    && known
                        .conductivity
                        .as_ref()
                        .zip(medium.conductivity.as_ref())
                        .is_some_and(|(a, b)| is_same(a, b))
            };
            let Medium {
                order, vanishes, ..
            } = medium;
            media.push(Medium {
                order,
                vanishes,
                ..media.iter().find(is_like).cloned().unwrap_or(medium)
            });
        }
        count::check(&orders, &given).map_err(|(field, fault)| ProblemError::Wall {
            field,
            axis,
            end: None,
            fault,
        })?;
        Ok(media)
    }

    /// How often each end of a field is held: by conditions, as a centre, or by a conductivity of zero.
    fn held_ends(
        &self,
        field: &Field<R>,
        walls: &mut Vec<(Wall<R>, Expr<R>)>,
        medium: &Medium<R>,
        inflows: Option<[bool; 2]>,
    ) -> Result<[u32; 2], (usize, WallFault)> {
        let (axis, zero, mut held) = (self.axis, Complex::default(), [0; 2]);
        for (end, point) in [0, self.points() - 1].into_iter().enumerate() {
            let (linear, is_centre) = (at_ends(walls, axis)[end], medium.density[point].is_zero());
            let general = field
                .constraints
                .iter()
                .filter(|own| (own.axis, own.end) == (axis, end))
                .count() as u32;
            let is_flat = |(wall, data): &(Wall<R>, Expr<R>)| {
                wall.value == zero && data.value() == Some(zero)
            };
            let is_sealed = medium
                .conductivity
                .as_ref()
                .is_some_and(|a| a[point].is_zero());
            let is_singular = |(wall, _): &(Wall<R>, _)| {
                !wall.value.is_finite() || wall.value == zero && wall.slope == zero
            };
            held[end] = match (
                general + u32::from(linear.is_some()),
                inflows.map(|inflows| inflows[end]),
            ) {
                _ if linear.is_some_and(is_singular) => return Err((end, WallFault::Singular)),
                _ if is_centre
                    && (general > 0
                        || !linear.is_none_or(|wall| is_flat(wall) || vanishes(wall))) =>
                {
                    return Err((end, WallFault::Centre));
                }
                (0, _) if is_centre => {
                    walls.push((
                        Wall {
                            axis,
                            end,
                            value: zero,
                            slope: R::one().into(),
                        },
                        zero.into(),
                    ));
                    1
                }
                (1.., Some(false)) => return Err((end, WallFault::Outflow)),
                (0, Some(true)) => return Err((end, WallFault::Missing)),
                (0, _) => is_sealed.into(),
                (count, _) => count,
            };
        }
        Ok(held)
    }

    /// For a field that is only carried along the axis, at a given speed: whether it flows in at each end.
    fn inflows(&self, own: usize, addends: &Addends<R>, orders: &[Orders]) -> Option<[bool; 2]> {
        let is_plain = |rest: &Expr<R>| {
            count::orders(rest, self.axis)
                .is_ok_and(|orders| orders.values().all(|&order| order == 0))
        };
        let is_carried = orders[own].get(&own) == Some(&1)
            && orders[own]
                .iter()
                .all(|(&field, &order)| field == own || order == 0)
            && addends
                .iter()
                .filter_map(|addend| addend.1.rest.as_ref())
                .all(is_plain);
        let drift = is_carried.then(|| self.drift(&terms_on(addends, own)))?;
        let least =
            R::epsilon() * R::from_int(32) * drift.fold(R::zero(), |most, z| most.max(z.re.abs()));
        Some([drift[0].re < -least, drift[drift.len() - 1].re > least])
    }

    /// The end at which the finest waves come in, if the field's own highest derivative is the third, with a constant factor.
    fn dispersed_inward(&self, own: usize, rate: &Expr<R>, orders: &[Orders]) -> Option<usize> {
        let terms = (orders[own].get(&own) == Some(&3))
            .then(|| local_terms(std::slice::from_ref(rate), self.fine.axes().len()))?;
        let highest = terms[0]
            .iter()
            .filter(|term| term.field == own && term.order_along(self.axis) == Some(3));
        let factor: Complex<R> = highest
            .map(|term| term.coefficient.value())
            .sum::<Option<_>>()?;
        Some(usize::from(factor.re < R::zero()))
    }
}
