//! A method laid out for one system: merged flows, their clocks, and the distinct weights.

use std::collections::HashMap;
use std::sync::Arc;

use super::Method;
use super::tree::{Node, Weight};
use crate::{DoubleDouble, Error, Float, Structure};

/// Weights closer than this differ only by the round-off of forming them.
const SAME_WEIGHT: f64 = 1e-31;

/// One flow in a step.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Stage<T> {
    /// An index into [`Schedule::flows`].
    pub flow: usize,
    /// The time that the flow sees, as a fraction of the step.
    pub clock: T,
}

#[derive(Debug)]
pub(crate) enum Item<T> {
    Run(Vec<Stage<T>>),
    /// With the weights of the branches, unless those are halves.
    Mean([Vec<Item<T>>; 2], Option<[T; 2]>),
}

impl<T: Copy> Item<T> {
    pub(crate) fn map_clocks<U>(items: &[Self], map: &impl Fn(T) -> U) -> Vec<Item<U>> {
        let stage = |stage: &Stage<T>| Stage {
            flow: stage.flow,
            clock: map(stage.clock),
        };
        let item = |item: &Self| match item {
            Self::Run(stages) => Item::Run(stages.iter().map(stage).collect()),
            Self::Mean(branches, weights) => Item::Mean(
                branches
                    .each_ref()
                    .map(|branch| Self::map_clocks(branch, map)),
                weights.map(|weights| weights.map(map)),
            ),
        };
        items.iter().map(item).collect()
    }

    pub(crate) fn count_flows(items: &[Self]) -> u64 {
        let count = |item: &Self| match item {
            Self::Run(stages) => stages.len() as u64,
            Self::Mean([a, b], _) => Self::count_flows(a) + Self::count_flows(b),
        };
        items.iter().map(count).sum()
    }

    /// How deeply means nest.
    pub(crate) fn depth(items: &[Self]) -> usize {
        let depth = |item: &Self| match item {
            Self::Run(_) => 0,
            Self::Mean([a, b], _) => 1 + Self::depth(a).max(Self::depth(b)),
        };
        items.iter().map(depth).max().unwrap_or(0)
    }
}

#[derive(Debug)]
pub(crate) struct Schedule {
    pub items: Vec<Item<Weight>>,
    /// The processor, the kernel and the processor's inverse, if a run of steps may leave out what cancels.
    pub processed: Option<[Vec<Item<Weight>>; 3]>,
    /// Each distinct (part, weight).
    pub flows: Vec<(usize, Weight)>,
    /// Whether all weights are real, including those that only move the clock.
    pub has_real_weights: bool,
}

impl Schedule {
    pub(crate) fn new(method: &Method, structure: &Structure) -> Result<Self, Error> {
        let unsuitable = |reason| Error::Unsuitable {
            method: method.name.clone(),
            reason,
        };
        let basic_order = structure.basic_order().unwrap_or(2);
        if basic_order == 0 || basic_order % 2 == 1 {
            return Err(unsuitable(
                "its basic integrator must be symmetric, and so of even order",
            ));
        }
        if method.basic_order > basic_order {
            return Err(unsuitable(
                "the method needs a basic integrator of higher order",
            ));
        }
        if structure.parts() == 0 {
            return Err(unsuitable("it has no part"));
        }
        let root = method.executed(structure.is_complex_valued());
        if (structure.parts() as u64).saturating_mul(root.cost().work) > 20 * Method::MAX_WORK {
            return Err(unsuitable(
                "with so many parts a step would take millions of flows",
            ));
        }
        let mut layout = Layout {
            structure,
            flows: Vec::new(),
            known: HashMap::new(),
            has_real_weights: true,
        };
        let items = layout.branch(root, DoubleDouble::from(1).into(), Weight::default()).ok_or_else(|| {
            unsuitable("the method needs the flows of separate parts; on a basic integrator use a composition, such as kahan-li8 or strang-r2")
        })?;
        // A projection between the inverse and the next processor would keep them from cancelling.
        let may_cancel = method.is_processed
            && Item::depth(&items) == 0
            && (layout.has_real_weights || structure.is_complex_valued());
        let processed = match root {
            Node::Sequence(steps) if may_cancel => layout.apart(steps),
            _ => None,
        };
        Ok(Self {
            items,
            processed,
            flows: layout.flows,
            has_real_weights: layout.has_real_weights,
        })
    }
}

/// The state of a walk over the tree.
struct Layout<'a> {
    structure: &'a Structure,
    flows: Vec<(usize, Weight)>,
    /// Indices into `flows`, by part and by the weight's leading digits.
    known: HashMap<(usize, [i64; 2]), Vec<usize>>,
    has_real_weights: bool,
}

/// A sequence of items as it is being written.
struct Branch {
    items: Vec<Item<Weight>>,
    /// The flows since the last mean, as (part, weight).
    open: Vec<(usize, Weight)>,
    /// The time at which `open` starts.
    start: Weight,
}

impl Branch {
    /// Adds an exact flow, which joins the one before it if that is of the same part.
    fn flow(&mut self, part: usize, mut weight: Weight) {
        if let Some((_, before)) = self.open.pop_if(|last| last.0 == part) {
            weight += before;
        }
        if weight.norm().hi() > SAME_WEIGHT {
            self.open.push((part, weight));
        }
    }
}

impl Layout<'_> {
    /// The items of a tree. `None` if the tree needs flows and the system has only a basic integrator.
    fn branch(&mut self, node: &Node, scale: Weight, start: Weight) -> Option<Vec<Item<Weight>>> {
        let mut branch = Branch {
            items: Vec::new(),
            open: Vec::new(),
            start,
        };
        self.walk(node, scale, &mut branch)?;
        self.close(&mut branch);
        Some(branch.items)
    }

    /// Three steps in turn, whose flows are not merged.
    fn apart(&mut self, steps: &[(Weight, Arc<Node>)]) -> Option<[Vec<Item<Weight>>; 3]> {
        let mut branch = Branch {
            items: Vec::new(),
            open: Vec::new(),
            start: Weight::default(),
        };
        let own = |(weight, node): &(Weight, Arc<Node>)| {
            self.walk(node, *weight, &mut branch)?;
            self.close(&mut branch);
            Some(std::mem::take(&mut branch.items))
        };
        steps
            .iter()
            .map(own)
            .collect::<Option<Vec<_>>>()?
            .try_into()
            .ok()
    }

    fn walk(&mut self, node: &Node, scale: Weight, branch: &mut Branch) -> Option<()> {
        let own_integrator = self.structure.basic_order().is_some();
        match node {
            Node::Basic if own_integrator => branch.open.push((0, scale)),
            Node::Basic => {
                let half = scale * DoubleDouble::from(0.5);
                self.sweep(true, half, branch);
                self.sweep(false, half, branch);
            }
            Node::Alternating { .. } if own_integrator => return None,
            Node::Alternating {
                starts_with_a,
                weights,
            } if self.structure.parts() <= 2 => {
                for (index, &weight) in weights.iter().enumerate() {
                    branch.flow((index + usize::from(!starts_with_a)) % 2, weight * scale);
                }
            }
            // A splitting in two is a composition of sweeps up and down the parts, with the same
            // order (McLachlan, 1995), and in that form it takes any number of parts.
            Node::Alternating {
                starts_with_a,
                weights,
            } => {
                let mut share = Weight::default();
                for (index, &weight) in weights[..weights.len() - 1].iter().enumerate() {
                    share = weight - share;
                    self.sweep(*starts_with_a == (index % 2 == 0), share * scale, branch);
                }
            }
            Node::Sequence(steps) => {
                for (weight, node) in steps {
                    self.walk(node, *weight * scale, branch)?;
                }
            }
            Node::Mean {
                branches: [a, b],
                weights,
                ..
            } => {
                self.close(branch);
                let branches = [
                    self.branch(a, scale, branch.start)?,
                    self.branch(b, scale, branch.start)?,
                ];
                let is_plain = *weights == [DoubleDouble::from(0.5).into(); 2];
                self.has_real_weights &= weights.iter().all(|weight| weight.im.hi() == 0.0);
                branch
                    .items
                    .push(Item::Mean(branches, (!is_plain).then_some(*weights)));
                branch.start += scale;
            }
        }
        Some(())
    }

    fn sweep(&self, upward: bool, weight: Weight, branch: &mut Branch) {
        let parts = self.structure.parts().max(2);
        for index in 0..parts {
            branch.flow(if upward { index } else { parts - 1 - index }, weight);
        }
    }

    /// Turns the open flows into stages.
    ///
    /// Time is one more part, which sits between parts 0 and 1 in every sweep. So part 0 sees the
    /// time that part 1 has covered, and the other parts see the time that part 0 has. A lone
    /// part gets a partner that only moves that clock.
    fn close(&mut self, branch: &mut Branch) {
        let own_integrator = self.structure.basic_order().is_some();
        let mut covered = [branch.start; 2];
        let mut stages = Vec::new();
        for (part, weight) in branch.open.drain(..) {
            let clock = covered[usize::from(part == 0 && !own_integrator)];
            self.has_real_weights &= weight.im.abs().hi() <= SAME_WEIGHT;
            if part < self.structure.parts() {
                let flow = self.index(part, weight);
                stages.push(Stage { flow, clock });
            }
            if let Some(covered) = covered.get_mut(part) {
                *covered += weight;
            }
        }
        branch.start = covered[0];
        if !stages.is_empty() {
            branch.items.push(Item::Run(stages));
        }
    }

    fn index(&mut self, part: usize, mut weight: Weight) -> usize {
        if weight.im.abs().hi() <= SAME_WEIGHT {
            weight.im = 0.into();
        }
        let digits = [weight.re, weight.im].map(|x| (x.hi() * 1e12).round() as i64);
        let candidates = self.known.entry((part, digits)).or_default();
        let same = |index: &&usize| {
            (self.flows[**index].1 - weight).norm().hi()
                <= SAME_WEIGHT * weight.norm().hi().min(1.0)
        };
        candidates.iter().find(same).copied().unwrap_or_else(|| {
            candidates.push(self.flows.len());
            self.flows.push((part, weight));
            self.flows.len() - 1
        })
    }
}
