//! The true orders of a method that is made of others.
//!
//! The orders of its pieces give only a lower bound, since errors may cancel. So it takes one step
//! in power series on a generic problem.

use pseudosym_coeffs::triple_jump;
use pseudosym_coeffs::unstable::Probe;

use super::tree::{Action, Weight};
use super::{Claims, Method};
use crate::{Degree, DoubleDouble, Error, Orders};

/// In units of round-off: an error below the first number is no error, and one above the second is
/// one for sure.
const NOISE: [f64; 2] = [1e3, 1e5];
/// The highest order that is looked for, and the highest order of a base over which it is.
const HIGHEST: [u32; 2] = [24, 10];

/// The generic problem, with triple jumps of Strang's method for a base of higher order.
#[derive(Clone)]
struct Trial<'a> {
    probe: Probe<DoubleDouble>,
    base: &'a [DoubleDouble],
}

impl Action for Trial<'_> {
    fn flow(&mut self, part: usize, weight: Weight) {
        self.probe.flow(part, weight);
    }

    fn basic(&mut self, weight: Weight) {
        for &share in self.base {
            self.strang(weight * share);
        }
    }

    fn add(&mut self, other: Self, weights: [Weight; 2]) {
        self.probe.add(&other.probe, weights);
    }
}

/// The flows in turn, with the base as part 2. `None` if there is a mean.
#[derive(Clone)]
struct Flows(Option<Vec<(usize, Weight)>>);

impl Action for Flows {
    fn flow(&mut self, part: usize, weight: Weight) {
        self.0
            .iter_mut()
            .for_each(|flows| flows.push((part, weight)));
    }

    fn basic(&mut self, weight: Weight) {
        self.flow(2, weight);
    }

    fn add(&mut self, _: Self, _: [Weight; 2]) {
        self.0 = None;
    }
}

fn best(a: Orders, b: Orders) -> Orders {
    Orders::new(
        a.order().max(b.order()),
        a.pseudo_symmetry().max(b.pseudo_symmetry()),
        a.pseudo_symplecticity().max(b.pseudo_symplecticity()),
    )
}

impl Method {
    /// Raises the claims to what is measured.
    pub(super) fn measured(self) -> Result<Self, Error> {
        let mut method = self.within_limits()?;
        let flows = method.act_on(Flows(Some(Vec::new()))).0;
        let mirrors = |image: fn(&Weight) -> Weight| {
            let is_image = |(a, b): (&(usize, Weight), &(usize, Weight))| {
                a.0 == b.0
                    && (a.1 - image(&b.1)).norm().hi() <= 16.0 * method.epsilon * a.1.norm().hi()
            };
            flows
                .as_ref()
                .is_some_and(|flows| flows.iter().zip(flows.iter().rev()).all(is_image))
        };
        let [is_symmetric, conjugate_is_adjoint] =
            [mirrors(|weight| *weight), mirrors(Weight::conj)];
        let raised = |claims: Claims, is_nystrom| {
            let [whole, real] = method
                .probe(claims.projected.order(), is_nystrom)
                .map(|order| Orders::new(order, Degree::UpTo(0), Degree::UpTo(0)));
            let exact = |holds| {
                if holds {
                    Degree::Exact
                } else {
                    Degree::UpTo(0)
                }
            };
            let unprojected = best(
                best(claims.unprojected, whole),
                Orders::new(0, exact(is_symmetric), exact(flows.is_some())),
            );
            let mut projected = best(
                best(claims.projected, real),
                Claims::of(unprojected, &method.root).projected,
            );
            if conjugate_is_adjoint {
                projected = best(projected, unprojected.after_mean_with_adjoint());
            }
            Claims {
                unprojected,
                projected,
                ..claims
            }
        };
        (method.general, method.nystrom) =
            (raised(method.general, false), raised(method.nystrom, true));
        Ok(method)
    }

    /// The orders without projection and with it, of which the second is at `least` this. One is 0 if round-off leaves it in doubt.
    fn probe(&self, least: u32, is_nystrom: bool) -> [u32; 2] {
        if self.basic_order > HIGHEST[1] {
            return [0; 2];
        }
        let base =
            (2..self.basic_order)
                .step_by(2)
                .fold(vec![DoubleDouble::from(1)], |inner, order| {
                    let outer = triple_jump::<DoubleDouble>(order).expect("the order is even");
                    outer
                        .iter()
                        .flat_map(|&outer| inner.iter().map(move |&inner| outer * inner))
                        .collect()
                });
        for degree in (least + 1..=HIGHEST[0] + 1).step_by(2) {
            let errors = self
                .act_on(Trial {
                    probe: Probe::new(degree, is_nystrom, 0),
                    base: &base,
                })
                .probe
                .errors();
            let order = |size: fn(&Weight) -> f64| {
                let sizes = errors
                    .iter()
                    .map(|errors| errors.iter().map(size).fold(0.0, f64::max) / self.epsilon);
                sizes
                    .zip(0..)
                    .find(|entry| entry.0 > NOISE[0])
                    .map(|(size, order)| if size > NOISE[1] { order } else { 0 })
            };
            if let Some(orders) =
                order(|error| error.norm().hi()).zip(order(|error| error.re.hi().abs()))
            {
                return orders.into();
            }
        }
        [0; 2]
    }
}
