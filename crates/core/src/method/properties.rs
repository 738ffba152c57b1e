//! What a method achieves and costs on a given problem.

use pseudosym_coeffs::largest_argument;

use super::tree::Node;
use super::{FreeEstimate, Item, Method, Schedule};
use crate::{Complex, Degree, Error, Orders, Real, Structure};

/// A method's orders and cost on one kind of problem. See [`Method::properties`].
#[derive(Clone, Debug, PartialEq)]
pub struct Properties {
    orders: Orders,
    work: u64,
    critical_path: u64,
    flows: u64,
    depth: usize,
    weights: Vec<Vec<Complex<f64>>>,
    has_real_weights: bool,
    pub(crate) estimate: Option<FreeEstimate>,
    /// Whether a step ends with the mean of two outer branches, and not with projection alone.
    pub(crate) both_branches_run: bool,
}

impl Method {
    /// The method's orders and cost on a problem of this structure.
    ///
    /// # Errors
    /// If the method cannot run such a problem.
    pub fn properties(&self, structure: &Structure) -> Result<Properties, Error> {
        Ok(self.properties_of(&Schedule::new(self, structure)?, structure))
    }

    pub(crate) fn properties_of(&self, schedule: &Schedule, structure: &Structure) -> Properties {
        let claims = if structure.is_nystrom() {
            self.nystrom
        } else {
            self.general
        };
        let complex_valued = structure.is_complex_valued();
        let cost = self.executed(complex_valued).cost();
        let mut weights = vec![Vec::new(); structure.parts()];
        for (part, weight) in &schedule.flows {
            weights[*part].push(Complex::new(weight.re.hi(), weight.im.hi()));
        }
        let both_branches_run =
            matches!(*self.root, Node::Mean { mirrored, .. } if complex_valued || !mirrored);
        // A complex-valued problem discards no imaginary part, so it needs two branches to compare.
        let has_estimate = !complex_valued || both_branches_run;
        // A basic step of higher order moves the powers of τ on which the estimate relies.
        let as_designed = structure.basic_order().unwrap_or(2) == self.basic_order;
        let mut orders = if complex_valued {
            claims.unprojected
        } else {
            claims.projected
        };
        if let Some(order) = structure
            .basic_order()
            .filter(|&order| order > orders.order())
        {
            orders = Orders::new(
                order,
                orders.pseudo_symmetry(),
                orders.pseudo_symplecticity(),
            );
        }
        Properties {
            orders,
            work: cost.work,
            critical_path: cost.critical_path,
            flows: Item::count_flows(&schedule.items),
            depth: Item::depth(&schedule.items),
            weights,
            has_real_weights: schedule.has_real_weights,
            both_branches_run,
            estimate: claims.estimate.filter(|_| has_estimate && as_designed),
        }
    }

    pub(crate) fn check_precision<R: Real>(&self) -> Result<(), Error> {
        if self.epsilon > R::epsilon().as_f64() {
            let reason = "its coefficients were given in f64, so they would cap the run at 16 digits; give them as double-doubles";
            return Err(Error::Unsuitable {
                method: self.name.clone(),
                reason,
            });
        }
        Ok(())
    }
}

impl Properties {
    /// The properties of an integrator that is no composition: one basic step, with no weights.
    pub(crate) fn of_order(order: u32) -> Self {
        Self {
            orders: Orders::new(order, Degree::UpTo(order), Degree::UpTo(order)),
            work: 1,
            critical_path: 1,
            flows: 0,
            depth: 0,
            weights: Vec::new(),
            has_real_weights: true,
            estimate: None,
            both_branches_run: false,
        }
    }

    /// The order of convergence.
    pub fn order(&self) -> u32 {
        self.orders.order()
    }

    /// Order, pseudo-symmetry and pseudo-symplecticity.
    pub fn orders(&self) -> Orders {
        self.orders
    }

    /// Basic steps in one step. A step of Strang's method counts 1, and a splitting table counts
    /// its pairs of flows: `complex4` is 4.
    pub fn work(&self) -> u64 {
        self.work
    }

    /// Basic steps on the longest chain: the work as it would be with unlimited threads.
    pub fn critical_path(&self) -> u64 {
        self.critical_path
    }

    /// Flows in one step, after neighbouring flows of one part are merged.
    pub fn flows(&self) -> u64 {
        self.flows
    }

    /// Copies of the working state that a step keeps on one thread.
    pub fn working_copies(&self) -> usize {
        self.depth + 1
    }

    /// The distinct weights of a part's flows, to 16 digits. Empty if there is no such part.
    pub fn weights(&self, part: usize) -> &[Complex<f64>] {
        self.weights.get(part).map_or(&[], Vec::as_slice)
    }

    /// The largest |argument| among a part's weights, in radians: π if one is negative.
    pub fn largest_argument(&self, part: usize) -> f64 {
        largest_argument(self.weights(part).iter().copied())
    }

    /// Whether all weights are real, so that a real problem runs in real arithmetic.
    pub fn has_real_weights(&self) -> bool {
        self.has_real_weights
    }

    /// Whether adaptive steps get their error estimate for free. If not, they use step doubling,
    /// at three times the work.
    pub fn has_free_estimate(&self) -> bool {
        self.estimate.is_some()
    }
}
