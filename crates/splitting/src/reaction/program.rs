//! The order in which a graph's nodes are computed, for one set of rates.

use std::sync::Arc;

use pseudosym_num::simd::Function;
use pseudosym_num::{Complex, Real};

use super::graph::{Combination, Graph, Id, Node, Op, Varies};

/// The equation of one row of the working state.
#[derive(Debug)]
pub(super) struct Rate<R> {
    pub row: usize,
    /// The node that holds the row's value.
    pub value: Id,
    pub terms: Vec<(Id, Complex<R>)>,
}

#[derive(Debug)]
pub(super) struct Program<R> {
    pub nodes: Vec<Node<R>>,
    pub tables: Vec<Arc<[Complex<R>]>>,
    /// The nodes to compute for each flow, for each block of points, and for each series term.
    pub per_flow: Vec<Id>,
    pub per_block: Vec<Id>,
    pub per_term: Vec<Id>,
    /// The roots and logarithms among them.
    pub cuts: Vec<(Id, Function)>,
    pub rates: Vec<Rate<R>>,
}

impl<R: Real> Program<R> {
    /// Each equation is a row, the node of its value, and its rate. A node given as a value is
    /// read from its row, even if the graph has it as a conjugate.
    pub(super) fn new<'a>(
        graph: &Graph<R>,
        equations: impl Iterator<Item = &'a (usize, Id, Combination<R>)>,
    ) -> Self {
        let rates: Vec<_> = equations
            .map(|&(row, value, ref rate)| Rate {
                row,
                value,
                terms: rate.clone().into_iter().collect(),
            })
            .collect();
        let mut nodes = graph.nodes.clone();
        for rate in &rates {
            nodes[rate.value].op = Op::Row(rate.row);
        }
        let needed = graph.needed(rates.iter().flat_map(|rate| &rate.terms).map(|term| term.0));
        let computed =
            || (0..nodes.len()).filter(|&id| needed[id] && !matches!(nodes[id].op, Op::Row(_)));
        let those_that = |varies| {
            computed()
                .filter(|&id| nodes[id].varies == varies)
                .collect()
        };
        let cut = |id: Id| match nodes[id].op {
            Op::Function(function @ (Function::Ln | Function::Sqrt), _) => Some((id, function)),
            _ => None,
        };
        Self {
            tables: graph.tables.clone(),
            per_flow: those_that(Varies::Never),
            per_block: those_that(Varies::WithPosition),
            per_term: those_that(Varies::WithState),
            cuts: computed().filter_map(cut).collect(),
            rates,
            nodes,
        }
    }
}
