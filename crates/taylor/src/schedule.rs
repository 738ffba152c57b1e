//! The graph laid out in vector lanes.
//!
//! 1. Nodes of one level and one rule share a *group*: a series whose terms are packs, with a lane for each node.
//! 2. Each operand of a group is another group, which is a linear combination of earlier ones. A source that stays in
//!    its lane is read as a whole pack, and any other is spread over all lanes. Neither needs a shuffle.
//!
//! In a batch the lanes are the members, so each node is a group.

use std::collections::{BTreeMap, HashMap};
use std::ops::Range;

use pseudosym_expr::graph::ONE;
use pseudosym_num::simd::{Aligned, Function, Level, MAX_WIDTH};
use pseudosym_num::{Complex, Real};

use crate::layout::Layout;
use crate::ode::{Graph, Node, Rule, Sum};

/// A product of a higher degree can have a narrow peak.
const SMOOTH_DEGREE: u32 = 6;

/// The first word of a group, or of one of its lanes.
pub(crate) type Offset = u32;

/// What the lanes hold.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Across {
    Nodes,
    Members,
}

/// The terms of a linear combination: whole packs up to `middle`, and then single lanes.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Terms {
    pub start: u32,
    pub middle: u32,
    pub end: u32,
}

/// Computes one term of the group `to`.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Instruction {
    Combine {
        to: Offset,
        terms: Terms,
    },
    Scale {
        to: Offset,
        a: Offset,
        b: Offset,
    },
    Square {
        to: Offset,
        a: Offset,
    },
    Product {
        to: Offset,
        a: Offset,
        b: Offset,
    },
    /// The group after `to` holds the exponents, and then 1/a₀.
    Power {
        to: Offset,
        a: Offset,
        lanes: u32,
    },
    /// `functions` is its place in [`Schedule::functions`].
    Function {
        to: Offset,
        a: Offset,
        slope: Offset,
        functions: u32,
    },
}

/// What a step must respect in a series that is no row.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Bound {
    /// Its radius of convergence, or a narrow peak could lie within the step unseen.
    Radius,
    /// It is the argument of a function that is flat far from zero, so it must come near zero by degrees.
    Argument,
    /// It is a root, whose series would go on through zero to the other branch.
    Sign,
}

#[derive(Debug)]
pub(crate) struct Watch {
    pub series: Offset,
    pub bound: Bound,
    /// 0 in the lanes for which it holds, and infinite in the others.
    pub exemption: [f64; MAX_WIDTH],
}

#[derive(Debug)]
pub(crate) struct Schedule<R> {
    pub level: Level,
    pub layout: Layout,
    pub across: Across,
    pub order: usize,
    /// The words of one group, and of all. The groups of the rows come first.
    pub stride: usize,
    pub len: usize,
    /// The instructions for the constant terms, and for the others. Each list has the rates of the rows apart.
    pub instructions: [Vec<Instruction>; 2],
    pub rates: [Vec<Terms>; 2],
    /// For each term of each combination, what it reads and its pack of factors.
    pub sources: Vec<Offset>,
    pub factors: Aligned<f64>,
    pub functions: Vec<Vec<Function>>,
    pub watches: Vec<Watch>,
    /// Words that never change.
    pub constants: Vec<(Offset, Complex<R>)>,
    /// 1/k, for k up to the order.
    pub reciprocals: Vec<R>,
}

/// Tells combinations apart.
type Key = Vec<Vec<(usize, [u64; 4])>>;

struct Builder<'a, R> {
    graph: &'a Graph<R>,
    schedule: Schedule<R>,
    factors: Vec<f64>,
    /// The group and the lane of each slot.
    places: Vec<(Offset, usize)>,
    operands: HashMap<Key, Offset>,
}

impl<R: Real> Schedule<R> {
    pub(crate) fn new(graph: &Graph<R>, order: usize, level: Level, across: Across) -> Self {
        let layout = Layout {
            lanes: level.width(),
            is_complex: graph.is_complex,
        };
        let schedule = Self {
            level,
            layout,
            across,
            order,
            // An odd count keeps the groups from crowding into a few sets of the cache.
            stride: ((order + 1) | 1) * layout.len::<R>(),
            len: 0,
            instructions: Default::default(),
            rates: Default::default(),
            sources: Vec::new(),
            factors: Aligned::zeroed(0),
            functions: Vec::new(),
            watches: Vec::new(),
            constants: Vec::new(),
            reciprocals: Vec::from_iter((0..=order).map(|k| R::ratio(1, k.max(1) as i64))),
        };
        let places = vec![(0, 0); graph.moves.len()];
        Builder {
            graph,
            schedule,
            factors: Vec::new(),
            places,
            operands: HashMap::new(),
        }
        .build()
    }

    /// How many nodes share a group.
    pub(crate) fn nodes_in_a_group(&self) -> usize {
        if self.across == Across::Nodes {
            self.layout.lanes
        } else {
            1
        }
    }

    /// The lanes that the node in this place of a group takes.
    fn lanes_of(&self, place: usize) -> Range<usize> {
        if self.across == Across::Nodes {
            place..place + 1
        } else {
            0..self.layout.lanes
        }
    }
}

impl<R: Real> Builder<'_, R> {
    fn group(&mut self) -> Offset {
        self.schedule.len += self.schedule.stride;
        (self.schedule.len - self.schedule.stride) as Offset
    }

    fn build(mut self) -> Schedule<R> {
        let (graph, width) = (self.graph, self.schedule.nodes_in_a_group());
        for rows in graph.rows.chunks(width) {
            let group = self.group();
            (rows.iter().enumerate()).for_each(|(lane, row)| self.places[row.slot] = (group, lane));
        }
        let ones = self.group();
        self.places[ONE] = (ones, 0);
        let lanes = 0..self.schedule.layout.lanes as Offset;
        self.schedule
            .constants
            .extend(lanes.map(|lane| (ones + lane, R::one().into())));

        // Step 1.
        let mut kinds = BTreeMap::<_, Vec<&Node<R>>>::new();
        for node in &graph.nodes {
            kinds
                .entry((node.level, graph.moves[node.slot], node.rule))
                .or_default()
                .push(node);
        }
        let mut slopes = Vec::new();
        while let Some(((level, moves, rule), mut nodes)) = kinds.pop_first() {
            // A few squares ride along with other products, if that saves a group.
            let spare = nodes.len() % width;
            if let Some(products) = kinds.get_mut(&(level, moves, Rule::Product))
                && rule == Rule::Square
                && (products.len() + spare).div_ceil(width) == products.len().div_ceil(width)
            {
                products.extend(nodes.drain(nodes.len() - spare..));
            }
            for nodes in nodes.chunks(width) {
                slopes.extend(
                    self.add(rule, nodes, moves)
                        .map(|slope| (slope, nodes.to_vec())),
                );
            }
        }
        // A derivative may need the function's own term, but is read only for the next.
        for (to, nodes) in slopes {
            self.combine(
                to,
                &Vec::from_iter(nodes.iter().map(|node| &node.operands[1])),
            );
        }
        for rows in graph.rows.chunks(width) {
            let rates = Vec::from_iter(rows.iter().map(|row| &row.rate));
            for (list, terms) in self.terms(&rates).into_iter().enumerate() {
                self.schedule.rates[list].push(terms);
            }
        }
        Schedule {
            factors: Aligned::copied(&self.factors),
            ..self.schedule
        }
    }

    /// Adds one group. Returns the group for its derivative, if it needs one.
    fn add(&mut self, rule: Rule, nodes: &[&Node<R>], moves: bool) -> Option<Offset> {
        let sums = |index: usize| Vec::from_iter(nodes.iter().map(|node| &node.operands[index]));
        let a = self.operand(&sums(0));
        let b = if matches!(rule, Rule::Scale | Rule::Product) {
            self.operand(&sums(1))
        } else {
            a
        };
        let to = if rule == Rule::Sum { a } else { self.group() };
        (nodes.iter().enumerate()).for_each(|(lane, node)| self.places[node.slot] = (to, lane));
        let lanes = Vec::from_iter(
            (nodes.iter().enumerate())
                .flat_map(|(place, &node)| self.schedule.lanes_of(place).map(move |_| node)),
        );
        let instruction = match rule {
            Rule::Sum => return None,
            Rule::Scale => Instruction::Scale { to, a, b },
            Rule::Square => Instruction::Square { to, a },
            Rule::Product => Instruction::Product { to, a, b },
            Rule::Power => {
                let exponents = (self.group()..).zip(lanes.iter().map(|node| node.exponent.into()));
                self.schedule.constants.extend(exponents);
                Instruction::Power {
                    to,
                    a,
                    lanes: lanes.len() as u32,
                }
            }
            Rule::Function => {
                let functions = self.schedule.functions.len() as u32;
                self.schedule
                    .functions
                    .push(lanes.iter().filter_map(|node| node.function).collect());
                Instruction::Function {
                    to,
                    a,
                    slope: self.group(),
                    functions,
                }
            }
        };
        (self
            .schedule
            .instructions
            .iter_mut()
            .take(1 + usize::from(moves)))
        .for_each(|list| list.push(instruction));
        for (bound, series) in [(Bound::Radius, to), (Bound::Argument, a), (Bound::Sign, to)] {
            let is_held =
                |lane: usize| moves && lanes.get(lane).is_some_and(|node| holds(bound, node));
            let exemption =
                std::array::from_fn(|lane| if is_held(lane) { 0.0 } else { f64::INFINITY });
            if exemption.contains(&0.0) {
                self.schedule.watches.push(Watch {
                    series,
                    bound,
                    exemption,
                });
            }
        }
        match instruction {
            Instruction::Function { slope, .. } if moves => Some(slope),
            _ => None,
        }
    }

    /// The group that has these sums in its lanes.
    fn operand(&mut self, sums: &[&Sum<R>]) -> Offset {
        let first = sums[0].first().map_or(0, |term| self.places[term.0].0);
        let is_there = |(lane, sum): (usize, &&Sum<R>)| matches!(sum[..], [(slot, factor)] if self.places[slot] == (first, lane) && factor == R::one().into());
        if sums.iter().enumerate().all(is_there) {
            return first;
        }
        let bits = |&(slot, z): &(usize, Complex<R>)| {
            (slot, bytemuck::cast([z.re, z.im].map(R::to_double_double)))
        };
        let key = Key::from_iter(sums.iter().map(|sum| sum.iter().map(bits).collect()));
        if let Some(&known) = self.operands.get(&key) {
            return known;
        }
        let to = self.group();
        self.combine(to, sums);
        self.operands.insert(key, to);
        to
    }

    fn combine(&mut self, to: Offset, sums: &[&Sum<R>]) {
        for (list, terms) in self.terms(sums).into_iter().enumerate() {
            if terms.start < terms.end {
                self.schedule.instructions[list].push(Instruction::Combine { to, terms });
            }
        }
    }

    /// Step 2, for the constant term and for the others, to which only what moves adds.
    fn terms(&mut self, sums: &[&Sum<R>]) -> [Terms; 2] {
        let is_steady = |term: &(usize, _)| !self.graph.moves[term.0];
        let has_steady = sums.iter().any(|sum| sum.iter().any(is_steady));
        let first = self.some_terms(sums, false);
        [
            first,
            if has_steady {
                self.some_terms(sums, true)
            } else {
                first
            },
        ]
    }

    fn some_terms(&mut self, sums: &[&Sum<R>], only_moving: bool) -> Terms {
        // By the group and the lane that they read, each with the lane that it adds to.
        let mut reads = BTreeMap::<(Offset, usize), Vec<(usize, Complex<R>)>>::new();
        for (lane, sum) in sums.iter().enumerate() {
            for &(slot, factor) in sum
                .iter()
                .filter(|term| !only_moving || self.graph.moves[term.0])
            {
                reads
                    .entry(self.places[slot])
                    .or_default()
                    .push((lane, factor));
            }
        }
        let mut whole = BTreeMap::<Offset, Vec<_>>::new();
        for ((group, _), own) in reads.extract_if(
            ..,
            |place, own| matches!(own[..], [(lane, _)] if lane == place.1),
        ) {
            whole.entry(group).or_default().extend(own);
        }
        let (layout, start) = (self.schedule.layout, self.schedule.sources.len() as u32);
        let middle = start + whole.len() as u32;
        let spread = reads
            .into_iter()
            .map(|((group, lane), own)| (group + lane as Offset, own));
        for (source, own) in whole.into_iter().chain(spread) {
            let pack = self.factors.len();
            self.factors.resize(pack + layout.len::<R>(), 0.0);
            for (place, factor) in own {
                (self.schedule.lanes_of(place))
                    .for_each(|lane| layout.write(&mut self.factors[pack + lane..], factor));
            }
            self.schedule.sources.push(source);
        }
        Terms {
            start,
            middle,
            end: self.schedule.sources.len() as u32,
        }
    }
}

fn holds<R: Real>(bound: Bound, node: &Node<R>) -> bool {
    use Function::*;
    let is_root = node.rule == Rule::Power && node.exponent > R::zero();
    match bound {
        Bound::Radius => {
            node.rule == Rule::Power || node.function == Some(Tan) || node.degree > SMOOTH_DEGREE
        }
        Bound::Argument => matches!(node.function, Some(Exp | Tanh | Sech | Expit)),
        Bound::Sign => is_root,
    }
}
