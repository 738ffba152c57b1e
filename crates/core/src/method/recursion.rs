//! The paper's recursion, and its flat variant.

use std::sync::Arc;

use pseudosym_coeffs::gamma;

use super::tree::{Node, Weight};
use super::{Claims, FreeEstimate, Method};
use crate::Error;

const SOURCE: &str = "Casas, Chartier, Escorihuela-Tomàs and Zhang";

impl Method {
    /// The method R⁽ⁱ⁾ of `levels` levels over this symmetric base, named `<base>-r<levels>`.
    ///
    /// Each level takes steps of γτ and γ̄τ of the level below, in both orders, and averages the
    /// two. From a base of order p the order is min(p + 2i, 2p + 3), and pseudo-symmetry and
    /// pseudo-symplecticity are 2p + 3. The work is 4ⁱ steps of the base, or half that for a real
    /// base on a real problem, with a critical path of 2ⁱ. Level 0 is the base itself.
    ///
    /// # Errors
    /// If the base is not symmetric, or the result passes [`Method::MAX_WORK`].
    pub fn recursive(&self, levels: u32) -> Result<Self, Error> {
        self.raised('r', levels, |gammas, mirrored| {
            gammas.iter().fold(self.root.clone(), |below, &gamma| {
                Node::mean(double_jumps(&below, gamma), mirrored)
            })
        })
    }

    /// The flat variant of [`Method::recursive`], named `<base>-t<levels>`: the mean of 2ⁱ
    /// compositions of 2ⁱ steps each. It has the same orders and work, and its branches meet only
    /// once a step.
    ///
    /// # Errors
    /// As [`Method::recursive`].
    pub fn flat(&self, levels: u32) -> Result<Self, Error> {
        self.raised('t', levels, |gammas, mirrored| {
            let rows = gammas.iter().fold(vec![self.root.clone()], |rows, &gamma| {
                let (upper, lower): (Vec<_>, Vec<_>) = rows
                    .iter()
                    .map(|row| double_jumps(row, gamma).into())
                    .unzip();
                [upper, lower].concat()
            });
            mean_of(&rows, mirrored)
        })
    }

    fn raised(
        &self,
        letter: char,
        levels: u32,
        tree: impl FnOnce(&[Weight], bool) -> Arc<Node>,
    ) -> Result<Self, Error> {
        if !self.is_symmetric() {
            return Err(self.cannot(
                "the recursion needs a symmetric base, such as strang, complex4 or yoshida6",
            ));
        }
        if levels == 0 {
            return Ok(self.clone());
        }
        if 4u64
            .saturating_pow(levels)
            .saturating_mul(self.root.cost().work)
            > Self::MAX_WORK
        {
            return Err(self.too_costly());
        }
        let base_order = self.nystrom.unprojected.order();
        let gammas = (0..levels)
            .map(|level| gamma(base_order.saturating_add(2 * level)))
            .collect::<Result<Vec<_>, _>>()?;
        let root = tree(&gammas, self.root.is_real());
        let claims = |base: Claims| {
            let order = base.unprojected.order();
            if order != base_order {
                // γ is chosen for the Nyström order, so it gains nothing on a general problem.
                return Claims::same(base.unprojected.after_mean_with(base.unprojected));
            }
            let orders = (0..levels).fold(base.unprojected, |orders, _| {
                orders.after_projected_double_jump()
            });
            // The branches are one order short of their mean, until the order stops climbing.
            let estimate = (orders.order() == order + 2 * levels)
                .then_some(FreeEstimate::of_power(orders.order()));
            Claims {
                estimate,
                ..Claims::same(orders)
            }
        };
        let source = format!("{SOURCE}; base: {}", self.source);
        Ok(Self {
            source,
            ..self.derived(format!("{}-{letter}{levels}", self.name), root, claims)
        })
    }
}

/// The two orders of the steps γτ and γ̄τ. Nothing else is conjugated, whatever `node` holds.
fn double_jumps(node: &Arc<Node>, gamma: Weight) -> [Arc<Node>; 2] {
    [[gamma.conj(), gamma], [gamma, gamma.conj()]].map(|weights| Node::repeated(node, weights))
}

/// Halves are averaged pairwise, so that working memory grows with the logarithm of the rows.
fn mean_of(rows: &[Arc<Node>], mirrored: bool) -> Arc<Node> {
    match rows {
        [row] => row.clone(),
        _ => {
            let (upper, lower) = rows.split_at(rows.len() / 2);
            Node::mean([mean_of(upper, false), mean_of(lower, false)], mirrored)
        }
    }
}
