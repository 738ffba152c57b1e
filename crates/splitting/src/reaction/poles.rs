//! Poles in time, such as those of tan(t), which a complex clock would walk around.

use pseudosym_num::Real;
use pseudosym_num::simd::Function;

use super::recurrence::Equation;
use pseudosym_expr::graph::{ONE, Op, Program, Slot, Varies, single};

/// Equations for a clock, and for the integral of each quotient and tangent that depends on the
/// time but not on the fields. Such an integral blows up at a pole. Their rows follow the first
/// `rows`; there are none if no pole is possible.
pub(super) fn integrals<R: Real>(program: &mut Program<R>, rows: usize) -> Vec<Equation<R>> {
    let instructions = program.instructions.clone();
    let clock = program.push(Op::Row(rows));
    let mut equations = vec![(rows, clock, single(ONE))];
    // For each instruction, the same function of the running clock.
    let mut running: Vec<Slot> = Vec::new();
    for (slot, instruction) in instructions.iter().enumerate() {
        let runs = instruction.op.operands().iter().any(|&a| running[a] != a);
        let op = match instruction.op {
            Op::Time => Some(Op::Row(rows)),
            _ if !runs || instruction.varies == Varies::WithState => None,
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
        running.push(op.map_or(slot, |op| program.push(op)));
        if has_poles {
            let row = rows + equations.len();
            equations.push((row, program.push(Op::Row(row)), single(running[slot])));
        }
    }
    if equations.len() == 1 {
        equations.clear();
    }
    equations
}
