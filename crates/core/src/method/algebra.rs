//! Methods from methods: composition, adjoint, conjugate, mean and projection.

use super::tree::{Node, Weight};
use super::{Claims, Method, widen};
use crate::{Degree, Error, Float, Orders, Real, Scalar};

impl Method {
    /// Steps of this method for each fraction of the step in turn.
    ///
    /// A method of order k gains an order if the fractions' powers k + 1 sum to zero, and another
    /// if the result is symmetric. For a composition that gains more, build a
    /// [`Table`](crate::Table). Fractions in `f64` give a method that runs only in `f64`.
    ///
    /// # Errors
    /// If the fractions do not sum to 1, or the result passes [`Method::MAX_WORK`].
    pub fn compose<S: Scalar>(
        &self,
        fractions: impl IntoIterator<Item = S>,
    ) -> Result<Self, Error> {
        let most = (Self::MAX_WORK / self.root.cost().work) as usize;
        let weights: Vec<Weight> = fractions
            .into_iter()
            .take(most + 1)
            .map(|w| widen(w.to_complex()))
            .collect();
        if weights.len() > most {
            return Err(self.too_costly());
        }
        let epsilon = S::Real::epsilon().as_f64();
        let powers_sum_to = |power: u32, target: f64| {
            let terms = || weights.iter().map(|weight| weight.powu(power));
            let miss = (terms().sum::<Weight>() - Weight::from(crate::DoubleDouble::from(target)))
                .norm()
                .hi();
            miss.is_finite()
                && miss
                    < 16.0
                        * f64::from(power)
                        * epsilon
                        * terms().map(|term| term.norm().hi()).sum::<f64>()
        };
        if !powers_sum_to(1, 1.0) {
            return Err(self.cannot("the fractions of a composition must be finite and sum to 1"));
        }
        let palindromic = weights.iter().eq(weights.iter().rev());
        let mirrored = weights
            .iter()
            .copied()
            .eq(weights.iter().rev().map(Weight::conj));
        // Then the conjugate, with which projection takes the mean, is the adjoint.
        let conjugate_is_adjoint = mirrored && self.is_symmetric() && self.root.is_real();
        let root = Node::repeated(&self.root, weights.iter().copied());
        let claims = |claims: Claims| {
            let old = claims.unprojected;
            let symmetry = if palindromic {
                old.pseudo_symmetry()
            } else {
                Degree::UpTo(0)
            };
            let mut order = old.order() + u32::from(powers_sum_to(old.order() + 1, 0.0));
            order += u32::from(order % 2 == 1 && symmetry > Degree::UpTo(order));
            let orders = Orders::new(order, symmetry, old.pseudo_symplecticity());
            let mut claims = Claims::of(orders, &root);
            if conjugate_is_adjoint {
                claims.projected = orders.after_mean_with_adjoint();
            }
            claims
        };
        let name = format!("composition({})", self.name);
        Self {
            epsilon: self.epsilon.max(epsilon),
            ..self.derived(name, root.clone(), claims)
        }
        .within_limits()
    }

    /// The inverse of a step backwards: the same flows in reverse.
    ///
    /// # Errors
    /// If the method takes a mean, whose inverse has no closed form.
    pub fn adjoint(&self) -> Result<Self, Error> {
        let root = self
            .root
            .adjoint()
            .ok_or_else(|| self.cannot("a mean has no adjoint in closed form"))?;
        // Projection does not commute with inversion, so the projected order is not inherited.
        Ok(
            self.derived(format!("adjoint({})", self.name), root.clone(), |claims| {
                Claims::of(claims.unprojected, &root)
            }),
        )
    }

    /// The method with every weight conjugated.
    #[must_use]
    pub fn conjugate(&self) -> Self {
        self.derived(
            format!("conjugate({})", self.name),
            self.root.conjugate(),
            |claims| claims,
        )
    }

    /// The mean of this method's result and another's.
    ///
    /// # Errors
    /// If the two together pass [`Method::MAX_WORK`].
    pub fn mean(&self, other: &Self) -> Result<Self, Error> {
        let root = Node::mean([self.root.clone(), other.root.clone()], false);
        let claims =
            |a: Claims, b: Claims| Claims::of(a.unprojected.after_mean_with(b.unprojected), &root);
        Self {
            name: format!("mean({}, {})", self.name, other.name),
            source: format!("{}; {}", self.source, other.source),
            general: claims(self.general, other.general),
            nystrom: claims(self.nystrom, other.nystrom),
            basic_order: self.basic_order.max(other.basic_order),
            epsilon: self.epsilon.max(other.epsilon),
            root,
        }
        .within_limits()
    }

    /// The mean of this method and its adjoint. Pseudo-symmetry q becomes 2q + 1.
    ///
    /// # Errors
    /// As [`Method::adjoint`] and [`Method::mean`].
    pub fn mean_with_adjoint(&self) -> Result<Self, Error> {
        let Self { name, root, .. } = self.mean(&self.adjoint()?)?;
        Ok(self.derived(name, root.clone(), |claims| {
            Claims::of(claims.unprojected.after_mean_with_adjoint(), &root)
        }))
    }

    /// The real projection: the mean of this method and its conjugate.
    ///
    /// A real problem is projected anyway, at no cost. On a complex-valued problem this runs
    /// both branches, and so reaches the projected order and keeps the imaginary part.
    ///
    /// # Errors
    /// If the two branches together pass [`Method::MAX_WORK`].
    pub fn projected(&self) -> Result<Self, Error> {
        if self.root.is_real() {
            return Ok(self.clone());
        }
        let root = Node::mean([self.root.clone(), self.root.conjugate()], true);
        // The estimate of a mean compares its own two branches, which the new mean would hide.
        let keeps_estimate = !matches!(*self.root, Node::Mean { .. });
        let claims = |claims: Claims| Claims {
            estimate: claims.estimate.filter(|_| keeps_estimate),
            ..Claims::same(claims.projected)
        };
        self.derived(format!("projected({})", self.name), root, claims)
            .within_limits()
    }
}

impl Claims {
    /// The claims of a tree with these orders before projection.
    pub(super) fn of(unprojected: Orders, root: &Node) -> Self {
        let projected = if root.is_real() {
            unprojected
        } else {
            unprojected.after_mean_with(unprojected)
        };
        Self {
            unprojected,
            projected,
            estimate: None,
        }
    }
}
