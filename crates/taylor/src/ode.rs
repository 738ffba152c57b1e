//! From formulas to a graph in which each node is one recurrence on sums of earlier nodes.

use std::sync::Arc;

use pseudosym_expr::Expr;
use pseudosym_expr::graph::{
    Combination, Kind, ONE, Op, Operation, Program, Slot, Tape, Values, single,
};
use pseudosym_num::simd::Function;
use pseudosym_num::{Complex, Real};

use crate::OdeError;

/// A sum of more terms than this is a node of its own, if several others read it.
const SHORT_SUM: usize = 5;

/// Nodes, each with its factor.
pub(crate) type Sum<R> = Vec<(Slot, Complex<R>)>;

/// How a node's terms follow from those of its operands a and b.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Rule {
    /// a itself.
    Sum,
    /// a·b, where a does not move.
    Scale,
    Square,
    Product,
    /// a to the node's exponent.
    Power,
    /// The node's function of a, whose derivative is b.
    Function,
}

#[derive(Debug)]
pub(crate) struct Node<R> {
    pub slot: Slot,
    pub rule: Rule,
    pub operands: [Sum<R>; 2],
    pub exponent: R,
    pub function: Option<Function>,
    /// One more than the highest among the nodes whose terms of the same degree it needs.
    pub level: u32,
    /// Its degree as a polynomial in the rows and in the nodes that are no products.
    pub degree: u32,
}

/// What a row of the state holds.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Source {
    Field(usize),
    /// The conjugate of a complex field, which follows the conjugate equation.
    Conjugate(usize),
    Time,
}

#[derive(Debug)]
pub(crate) struct Row<R> {
    pub slot: Slot,
    pub source: Source,
    pub rate: Sum<R>,
}

#[derive(Debug)]
pub(crate) struct Graph<R> {
    pub values: Vec<Values>,
    /// The rows of the state, with the fields first.
    pub rows: Vec<Row<R>>,
    pub nodes: Vec<Node<R>>,
    /// For each slot, whether its value changes in time.
    pub moves: Vec<bool>,
    pub is_complex: bool,
}

/// The equations x′ = f(t, x), compiled. A clone is cheap.
#[derive(Clone, Debug)]
pub struct Ode<R>(pub(crate) Arc<Graph<R>>);

impl<R: Real> Ode<R> {
    /// Equations for real fields, from the rate of each.
    ///
    /// # Errors
    /// A rate that is not analytic, can be complex, or refers to a field that is not there.
    pub fn real(rates: &[Expr<R>]) -> Result<Self, OdeError> {
        Self::new(&vec![Values::Real; rates.len()], rates)
    }

    /// Equations for complex fields, which may hold their conjugates too.
    ///
    /// # Errors
    /// As [`Ode::real`].
    pub fn complex(rates: &[Expr<R>]) -> Result<Self, OdeError> {
        Self::new(&vec![Values::Complex; rates.len()], rates)
    }

    /// Equations for fields with these `values`.
    ///
    /// **Unstable.**
    pub fn new(values: &[Values], rates: &[Expr<R>]) -> Result<Self, OdeError> {
        if let Some(term) = Tape::of_all(rates).0.find(Self::is_obstacle) {
            return Err(OdeError::NotAnalytic(term.to_string()));
        }
        let mut program = Program::new(values.to_vec(), 1).with_moving_time();
        let slots = Vec::from_iter((0..=rates.len()).map(|row| program.push(Op::Row(row))));
        let (mut rows, mut more) = (Vec::new(), vec![]);
        for (field, [rate, conjugate]) in program.compile_all(rates)?.into_iter().enumerate() {
            if values[field] == Values::Complex {
                more.push((
                    program.push(Op::Conj(slots[field])),
                    Source::Conjugate(field),
                    conjugate,
                ));
            } else if rate != conjugate {
                program.rate(field, &rates[field])?;
            }
            rows.push((slots[field], Source::Field(field), rate));
        }
        more.push((slots[rates.len()], Source::Time, single(ONE)));
        Ok(Self(Graph::new(values, &program, rows, more).into()))
    }

    /// Whether the outermost operation of a formula has no Taylor series in time.
    ///
    /// **Unstable.**
    pub fn is_obstacle(expr: &Expr<R>) -> bool {
        match expr.kind {
            Kind::Apply(Operation::Hypot) => false,
            Kind::Apply(operation) => operation.is_nonlocal() || !operation.is_analytic(),
            _ => !matches!(
                expr.kind,
                Kind::Constant(_) | Kind::Time | Kind::Field(_) | Kind::TooDeep
            ),
        }
    }

    /// The number of fields.
    pub fn dimension(&self) -> usize {
        self.0.values.len()
    }

    /// How many recurrences there are, and how many terms in all sums.
    ///
    /// **Unstable.**
    pub fn size(&self) -> [usize; 2] {
        let operands = self.0.nodes.iter().flat_map(|node| &node.operands);
        let sums = operands.chain(self.0.rows.iter().map(|row| &row.rate));
        [self.0.nodes.len(), sums.map(Vec::len).sum()]
    }
}

/// For each slot, the base and the exponent of which it is a power. The chain rule leaves long products of
/// the powers of one distance, and each of those is one recurrence.
fn powers<R: Real>(program: &Program<R>) -> Vec<(Slot, R)> {
    let (mut powers, op) = (Vec::<(Slot, R)>::new(), |slot: Slot| {
        &program.instructions[slot].op
    });
    for slot in 0..program.instructions.len() {
        powers.push(match *op(slot) {
            Op::Function(Function::Sqrt, a) => (a, R::ratio(1, 2)),
            Op::Function(Function::Exp, a)
                if let Op::Sum(terms) = op(a)
                    && let [(logarithm, exponent)] = terms[..]
                    && let Op::Function(Function::Ln, base) = *op(logarithm)
                    && exponent.im.is_zero() =>
            {
                (base, exponent.re)
            }
            Op::Reciprocal(a) => (powers[a].0, -powers[a].1),
            Op::Product(a, b) if powers[a].0 == powers[b].0 => {
                (powers[a].0, powers[a].1 + powers[b].1)
            }
            _ => (slot, R::one()),
        });
    }
    powers
}

/// The rule of an instruction that is no leaf, with the slots that it reads.
fn rule_of<R: Real>(
    program: &Program<R>,
    slot: Slot,
    (base, exponent): (Slot, R),
) -> Option<(Rule, Vec<Slot>)> {
    let instruction = &program.instructions[slot];
    let is_plain = exponent >= R::zero() && exponent.fract().is_zero();
    Some(match instruction.op {
        Op::One | Op::Row(_) | Op::Conj(_) => return None,
        Op::Sum(_) => (Rule::Sum, instruction.op.operands()),
        Op::Product(a, b) if is_plain => (
            if a == b { Rule::Square } else { Rule::Product },
            vec![a, b],
        ),
        Op::Function(_, a) if base == slot => (
            Rule::Function,
            [a].into_iter().chain(instruction.derivative).collect(),
        ),
        _ => (Rule::Power, vec![base]),
    })
}

type Equation<R> = (Slot, Source, Combination<R>);

impl<R: Real> Graph<R> {
    /// The graph of these `rows`. Of the `more` rows, only those that the others need are kept.
    fn new(
        values: &[Values],
        program: &Program<R>,
        mut rows: Vec<Equation<R>>,
        mut more: Vec<Equation<R>>,
    ) -> Self {
        let (powers, len) = (powers(program), program.instructions.len());
        let rules = Vec::from_iter((0..len).map(|slot| rule_of(program, slot, powers[slot])));

        // 1. Count the readers of each slot that the fields need.
        let mut readers = vec![0; len];
        let mut pending = Vec::from_iter(rows.iter().flat_map(|row| row.2.keys().copied()));
        while !pending.is_empty() {
            while let Some(slot) = pending.pop() {
                readers[slot] += 1;
                if readers[slot] == 1 {
                    pending.extend(rules[slot].iter().flat_map(|rule| &rule.1));
                }
            }
            for row in more.extract_if(.., |row| readers[row.0] > 0) {
                pending.extend(row.2.keys());
                rows.push(row);
            }
        }

        // 2. Write short sums out where they are read.
        let mut sums = Vec::<Sum<R>>::new();
        let flattened = |sums: &[Sum<R>], terms: &mut dyn Iterator<Item = (Slot, Complex<R>)>| {
            let mut sum = Combination::<R>::new();
            for (slot, factor) in terms {
                for &(slot, inner) in &sums[slot] {
                    *sum.entry(slot).or_default() += factor * inner;
                }
            }
            Sum::from_iter(sum)
        };
        let mut own_sums = vec![None; len];
        for (slot, instruction) in program.instructions.iter().enumerate() {
            let itself = vec![(slot, R::one().into())];
            sums.push(match &instruction.op {
                Op::Sum(terms) if readers[slot] > 0 => {
                    match flattened(&sums, &mut terms.iter().copied()) {
                        long if long.len() > SHORT_SUM && readers[slot] > 2 => {
                            own_sums[slot] = Some(long);
                            itself
                        }
                        short => short,
                    }
                }
                _ => itself,
            });
        }

        // 3. Find what moves, and in which order the nodes can be computed.
        let (mut moves, mut levels, mut degrees) = (vec![false; len], vec![0; len], vec![1; len]);
        rows.iter().for_each(|row| moves[row.0] = !row.2.is_empty());
        let mut nodes = Vec::new();
        for (slot, rule) in rules
            .into_iter()
            .enumerate()
            .filter(|entry| readers[entry.0] > 0)
        {
            let (mut rule, mut operands) = match (rule, own_sums[slot].take()) {
                (_, Some(sum)) => (Rule::Sum, [sum, Sum::new()]),
                (None | Some((Rule::Sum, _)), None) => continue,
                (Some((rule, slots)), None) => (
                    rule,
                    [0, 1].map(|index| {
                        slots
                            .get(index)
                            .map_or(Sum::new(), |&slot| sums[slot].clone())
                    }),
                ),
            };
            let is_moving = operands
                .each_ref()
                .map(|sum| sum.iter().any(|term| moves[term.0]));
            if rule == Rule::Product && is_moving[0] != is_moving[1] {
                rule = Rule::Scale;
                operands.swap(0, usize::from(is_moving[0]));
            }
            let read = &operands[..if rule == Rule::Function { 1 } else { 2 }];
            let highest =
                |of: &[u32], sum: &Sum<R>| sum.iter().map(|term| of[term.0]).max().unwrap_or(0);
            moves[slot] = read.iter().flatten().any(|term| moves[term.0]);
            levels[slot] = 1 + read
                .iter()
                .map(|sum| highest(&levels, sum))
                .max()
                .unwrap_or(0);
            degrees[slot] = match (rule, operands.each_ref().map(|sum| highest(&degrees, sum))) {
                (Rule::Square | Rule::Product, [a, b]) => a.saturating_add(b),
                (Rule::Sum | Rule::Scale, [a, b]) => a.max(b),
                _ => 1,
            };
            nodes.push(Node {
                slot,
                rule,
                operands,
                exponent: powers[slot].1,
                function: match program.instructions[slot].op {
                    Op::Function(function, _) if rule == Rule::Function => Some(function),
                    _ => None,
                },
                level: levels[slot],
                degree: degrees[slot],
            });
        }
        let row = |(slot, source, rate): Equation<R>| Row {
            slot,
            source,
            rate: flattened(&sums, &mut rate.into_iter()),
        };
        let rows = Vec::from_iter(rows.into_iter().map(row));
        let terms =
            (nodes.iter().flat_map(|node| &node.operands)).chain(rows.iter().map(|row| &row.rate));
        Self {
            is_complex: values.contains(&Values::Complex)
                || terms.flatten().any(|term| !term.1.im.is_zero()),
            values: values.to_vec(),
            rows,
            nodes,
            moves,
        }
    }

    /// Whether some node has a branch cut.
    pub(crate) fn has_cuts(&self) -> bool {
        self.nodes.iter().any(|node| {
            node.rule == Rule::Power && !node.exponent.fract().is_zero()
                || node.function == Some(Function::Ln)
        })
    }
}
