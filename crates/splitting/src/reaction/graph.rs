//! Expressions as one graph of operations, in which equal parts are shared.
//!
//! Conjugation is pushed down to the fields and tables, so that all else is holomorphic.

use std::collections::{BTreeMap, HashMap};
use std::sync::Arc;

use pseudosym_num::simd::Function;
use pseudosym_num::{Complex, ComplexFloat, Real};

use super::expr::{Expr, MAX_DEPTH, Term, Unary};
use super::{ReactionError, Values};

/// An index into [`Graph::nodes`]. Operands come before the nodes that use them.
pub(super) type Id = usize;

/// A linear combination of nodes, with no zero coefficient.
pub(super) type Combination<R> = BTreeMap<Id, Complex<R>>;

pub(super) const ONE: Id = 0;

#[derive(Clone, Debug, PartialEq)]
pub(super) enum Op<R> {
    One,
    Time,
    /// The length of the flow.
    Step,
    Table(usize),
    /// A row of the working state.
    Row(usize),
    Conj(Id),
    Sum(Vec<(Id, Complex<R>)>),
    /// The operand that varies less comes first.
    Product(Id, Id),
    Reciprocal(Id),
    Function(Function, Id),
    /// (eᶻ − 1)/z.
    Phi(Id),
}

impl<R> Op<R> {
    pub(super) fn operands(&self) -> Vec<Id> {
        match *self {
            Self::One | Self::Time | Self::Step | Self::Table(_) | Self::Row(_) => vec![],
            Self::Conj(a) | Self::Reciprocal(a) | Self::Function(_, a) | Self::Phi(a) => vec![a],
            Self::Product(a, b) => vec![a, b],
            Self::Sum(ref terms) => terms.iter().map(|term| term.0).collect(),
        }
    }
}

/// What a node's value changes with during one flow, in which the time is frozen.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Varies {
    Never,
    WithPosition,
    WithState,
}

#[derive(Clone, Debug)]
pub(super) struct Node<R> {
    pub op: Op<R>,
    pub varies: Varies,
    /// f′(x), for a function f(x) of the state.
    pub derivative: Option<Id>,
}

#[derive(Debug)]
pub(super) struct Graph<R> {
    pub nodes: Vec<Node<R>>,
    pub tables: Vec<Arc<[Complex<R>]>>,
    fields: Vec<Values>,
    points: usize,
    /// By address, as an expression that shares its parts can be exponentially large as a tree.
    lowered: HashMap<(usize, bool), Combination<R>>,
}

pub(super) fn single<R: Real>(id: Id) -> Combination<R> {
    [(id, R::one().into())].into()
}

pub(super) fn scaled<R: Real>(a: &Combination<R>, factor: Complex<R>) -> Combination<R> {
    sum(
        Combination::new(),
        a.iter().map(|(&id, &c)| (id, c * factor)),
    )
}

pub(super) fn sum<R: Real>(
    mut a: Combination<R>,
    b: impl IntoIterator<Item = (Id, Complex<R>)>,
) -> Combination<R> {
    for (id, coefficient) in b {
        *a.entry(id).or_default() += coefficient;
    }
    a.retain(|_, coefficient| *coefficient != Complex::default());
    a
}

pub(super) fn as_constant<R: Real>(a: &Combination<R>) -> Option<Complex<R>> {
    a.keys()
        .all(|&id| id == ONE)
        .then(|| a.get(&ONE).copied().unwrap_or_default())
}

impl<R: Real> Graph<R> {
    pub(super) fn new(fields: Vec<Values>, points: usize) -> Self {
        let mut graph = Self {
            nodes: Vec::new(),
            tables: Vec::new(),
            fields,
            points,
            lowered: HashMap::new(),
        };
        graph.node(Op::One);
        graph
    }

    pub(super) fn node(&mut self, op: Op<R>) -> Id {
        if let Some(id) = self.nodes.iter().position(|node| node.op == op) {
            return id;
        }
        let varies = match op {
            Op::Row(_) => Varies::WithState,
            Op::Table(_) => Varies::WithPosition,
            _ => op
                .operands()
                .into_iter()
                .map(|id| self.nodes[id].varies)
                .fold(Varies::Never, Ord::max),
        };
        let id = self.nodes.len();
        self.nodes.push(Node {
            op,
            varies,
            derivative: None,
        });
        if let (&Op::Function(function, argument), Varies::WithState) = (&self.nodes[id].op, varies)
        {
            let derivative = self.derivative(function, argument, id);
            self.nodes[id].derivative = Some(self.whole(&derivative));
        }
        id
    }

    fn derivative(&mut self, function: Function, x: Id, y: Id) -> Combination<R> {
        let one = Complex::from(R::one());
        let mut of_x = |function| single(self.node(Op::Function(function, x)));
        match function {
            Function::Exp => single(y),
            Function::ExpM1 => of_x(Function::Exp),
            Function::Sin => of_x(Function::Cos),
            Function::Cos => scaled(&of_x(Function::Sin), -one),
            Function::Sinh => of_x(Function::Cosh),
            Function::Cosh => of_x(Function::Sinh),
            Function::Ln => self.reciprocal(&single(x)),
            Function::Sqrt => self.reciprocal(&scaled(&single(y), one + one)),
            Function::Tan => sum(single(ONE), [(self.node(Op::Product(y, y)), one)]),
            Function::Tanh => sum(single(ONE), [(self.node(Op::Product(y, y)), -one)]),
            Function::Atan => {
                let square = self.node(Op::Product(x, x));
                self.reciprocal(&sum(single(ONE), single(square)))
            }
        }
    }

    /// The combination as a multiple of one node.
    fn factored(&mut self, a: &Combination<R>) -> (Id, Complex<R>) {
        match a.first_key_value() {
            Some((&id, &factor)) if a.len() == 1 => (id, factor),
            _ => (self.whole(a), R::one().into()),
        }
    }

    /// The combination as one node.
    pub(super) fn whole(&mut self, a: &Combination<R>) -> Id {
        match a.first_key_value() {
            Some((&id, _)) if *a == single(id) => id,
            _ => self.node(Op::Sum(a.clone().into_iter().collect())),
        }
    }

    pub(super) fn product(&mut self, a: &Combination<R>, b: &Combination<R>) -> Combination<R> {
        match (as_constant(a), as_constant(b)) {
            (Some(factor), _) => return scaled(b, factor),
            (_, Some(factor)) => return scaled(a, factor),
            _ => {}
        }
        let (a, b) = (self.factored(a), self.factored(b));
        let mut operands = [a.0, b.0];
        operands.sort_by_key(|&id| (self.nodes[id].varies, id));
        scaled(
            &single(self.node(Op::Product(operands[0], operands[1]))),
            a.1 * b.1,
        )
    }

    fn reciprocal(&mut self, a: &Combination<R>) -> Combination<R> {
        let (id, factor) = self.factored(a);
        scaled(&single(self.node(Op::Reciprocal(id))), factor.finv())
    }

    fn power(&mut self, base: &Combination<R>, power: u32) -> Combination<R> {
        if power == 0 {
            return single(ONE);
        }
        let root = self.power(base, power / 2);
        let square = self.product(&root, &root);
        if power % 2 == 1 {
            self.product(&square, base)
        } else {
            square
        }
    }

    fn conjugated(&mut self, op: Op<R>, conjugate: bool) -> Combination<R> {
        let id = self.node(op);
        single(if conjugate {
            self.node(Op::Conj(id))
        } else {
            id
        })
    }

    fn table(
        &mut self,
        values: &Arc<[Complex<R>]>,
        conjugate: bool,
    ) -> Result<Combination<R>, ReactionError> {
        if values.len() != self.points {
            return Err(ReactionError::TableLength {
                expected: self.points,
                found: values.len(),
            });
        }
        if !values.iter().all(|value| value.is_finite()) {
            return Err(ReactionError::NotFinite);
        }
        let known = self.tables.iter().position(|table| table == values);
        let index = known.unwrap_or_else(|| {
            self.tables.push(values.clone());
            self.tables.len() - 1
        });
        let is_complex = values.iter().any(|value| !value.im.is_zero());
        Ok(self.conjugated(Op::Table(index), conjugate && is_complex))
    }

    /// Adds `expr`, or its conjugate, to the graph. It must outlive all later calls.
    pub(super) fn lower(
        &mut self,
        expr: &Expr<R>,
        conjugate: bool,
    ) -> Result<Combination<R>, ReactionError> {
        let key = (Arc::as_ptr(&expr.term).addr(), conjugate);
        if let Some(known) = self.lowered.get(&key) {
            return Ok(known.clone());
        }
        let lowered = match &*expr.term {
            Term::Constant(z) => scaled(&single(ONE), if conjugate { z.conj() } else { *z }),
            &Term::Field(index) => {
                let fields = self.fields.len();
                let values = *self
                    .fields
                    .get(index)
                    .ok_or(ReactionError::UnknownField { index, fields })?;
                self.conjugated(Op::Row(index), conjugate && values == Values::Complex)
            }
            Term::TooDeep => return Err(ReactionError::TooDeep { limit: MAX_DEPTH }),
            Term::Time => single(self.node(Op::Time)),
            Term::Table(values) => self.table(values, conjugate)?,
            Term::Sum(a, b) => sum(self.lower(a, conjugate)?, self.lower(b, conjugate)?),
            Term::Product(a, b) => {
                let (a, b) = (self.lower(a, conjugate)?, self.lower(b, conjugate)?);
                self.product(&a, &b)
            }
            Term::Unary(unary, a) => self.lower_unary(*unary, a, conjugate)?,
        };
        if !lowered.values().all(|coefficient| coefficient.is_finite()) {
            return Err(ReactionError::NotFinite);
        }
        self.lowered.insert(key, lowered.clone());
        Ok(lowered)
    }

    fn lower_unary(
        &mut self,
        unary: Unary,
        a: &Expr<R>,
        conjugate: bool,
    ) -> Result<Combination<R>, ReactionError> {
        Ok(match unary {
            Unary::Conj => self.lower(a, !conjugate)?,
            Unary::Abs2 => {
                let (z, conj) = (self.lower(a, false)?, self.lower(a, true)?);
                self.product(&z, &conj)
            }
            Unary::Re => scaled(
                &sum(self.lower(a, false)?, self.lower(a, true)?),
                R::from_f64(0.5).into(),
            ),
            Unary::Power(power) => {
                let mut base = self.lower(a, conjugate)?;
                if power < 0 {
                    base = self.reciprocal(&base);
                }
                self.power(&base, power.unsigned_abs())
            }
            Unary::Function(function) => {
                let argument = self.lower(a, conjugate)?;
                let argument = self.whole(&argument);
                single(self.node(Op::Function(function, argument)))
            }
        })
    }

    /// Marks the nodes that `roots` are computed from.
    pub(super) fn needed(&self, roots: impl IntoIterator<Item = Id>) -> Vec<bool> {
        let mut needed = vec![false; self.nodes.len()];
        let mut pending: Vec<Id> = roots.into_iter().collect();
        while let Some(id) = pending.pop() {
            if !std::mem::replace(&mut needed[id], true) {
                pending.extend(self.nodes[id].op.operands());
                pending.extend(self.nodes[id].derivative);
            }
        }
        needed
    }
}
