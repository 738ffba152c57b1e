//! Poles in time, such as those of tan(t), which a complex clock would walk around.

use pseudosym_num::Real;
use pseudosym_num::simd::Function;

use super::Equation;
use super::graph::{Graph, Id, ONE, Op, Varies, single};

/// Equations for a clock, and for the integral of each quotient and tangent that depends on the
/// time but not on the fields. Such an integral blows up at a pole. Their rows follow the first
/// `rows`; there are none if no pole is possible.
pub(super) fn integrals<R: Real>(graph: &mut Graph<R>, rows: usize) -> Vec<Equation<R>> {
    let nodes = graph.nodes.clone();
    let clock = graph.node(Op::Row(rows));
    let mut equations = vec![(rows, clock, single(ONE))];
    // For each node, the same function of the running clock.
    let mut running: Vec<Id> = Vec::new();
    for (id, node) in nodes.iter().enumerate() {
        let runs = node.op.operands().iter().any(|&a| running[a] != a);
        let op = match node.op {
            Op::Time => Some(Op::Row(rows)),
            _ if !runs || node.varies == Varies::WithState => None,
            // A run may start or end at a branch point, and cuts are watched at every stage.
            Op::Function(Function::Sqrt | Function::Ln, _) => None,
            Op::Function(function, a) => Some(Op::Function(function, running[a])),
            Op::Reciprocal(a) => Some(Op::Reciprocal(running[a])),
            Op::Product(a, b) if running[b] == b => Some(Op::Product(b, running[a])),
            Op::Product(a, b) => Some(Op::Product(running[a], running[b])),
            Op::Sum(ref terms) => Some(Op::Sum(
                terms.iter().map(|&(a, c)| (running[a], c)).collect(),
            )),
            _ => None,
        };
        let has_poles = matches!(op, Some(Op::Reciprocal(_) | Op::Function(Function::Tan, _)));
        running.push(op.map_or(id, |op| graph.node(op)));
        if has_poles {
            let row = rows + equations.len();
            equations.push((row, graph.node(Op::Row(row)), single(running[id])));
        }
    }
    if equations.len() == 1 {
        equations.clear();
    }
    equations
}
