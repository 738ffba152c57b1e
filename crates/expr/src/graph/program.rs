//! Expressions compiled to instructions, in which equal parts are shared and sums are flat.
//!
//! Conjugation is pushed down to the fields and tables, so that all else is holomorphic.

use std::collections::BTreeMap;
use std::hash::{BuildHasher, BuildHasherDefault, DefaultHasher};
use std::mem::discriminant;

use pseudosym_num::simd::Function;
use pseudosym_num::{Complex, ComplexFloat, Real};
use rustc_hash::FxHashMap;

use super::elementary::{elementary, function};
use super::realness::Values;
use super::tape::Tape;
use crate::ReactionError;
use crate::node::{Expr, Kind, MAX_DEPTH};
use crate::operation::Operation::{self, *};
use crate::table::Table;
use crate::value::as_integer;

/// An index into [`Program::instructions`]. Operands come before the instructions that use them.
pub type Slot = usize;

/// A linear combination of instructions, with no zero coefficient.
pub type Combination<R> = BTreeMap<Slot, Complex<R>>;

/// The slot of the constant 1.
pub const ONE: Slot = 0;

/// What an instruction computes.
#[derive(Clone, Debug, PartialEq)]
pub enum Op<R> {
    /// The constant 1.
    One,
    /// The time.
    Time,
    /// The length of the flow.
    Step,
    /// The table of this index.
    Table(usize),
    /// A row of the working state.
    Row(usize),
    /// The complex conjugate.
    Conj(Slot),
    /// A sum of results, each with its factor.
    Sum(Vec<(Slot, Complex<R>)>),
    /// The operand that varies less comes first.
    Product(Slot, Slot),
    /// One over a result.
    Reciprocal(Slot),
    /// An elementary function of a result.
    Function(Function, Slot),
    /// (eᶻ − 1)/z.
    Phi(Slot),
    // The rest serve a `Routine`, whose values are all real.
    /// A number that is the same at every point.
    Scalar(usize),
    /// An operation on real results.
    Real(Operation, Vec<Slot>),
    /// The real part of an operation on the parts of complex operands.
    Complex(Operation, Vec<Slot>),
    /// The imaginary part of the instruction before it.
    Imaginary(Slot),
    /// The argument of a root, with what round-off has made negative cut off.
    Radicand(Slot),
}

impl<R: Clone> Op<R> {
    /// A number that equal instructions share.
    fn digest(&self) -> u64 {
        let index = match *self {
            Self::Table(index) | Self::Row(index) | Self::Scalar(index) => index,
            _ => 0,
        };
        BuildHasherDefault::<DefaultHasher>::default().hash_one((
            discriminant(self),
            index,
            self.operands(),
        ))
    }

    /// The slots that it reads.
    pub fn operands(&self) -> Vec<Slot> {
        self.clone()
            .operands_mut()
            .into_iter()
            .map(|slot| *slot)
            .collect()
    }

    /// The same, to be renumbered.
    pub fn operands_mut(&mut self) -> Vec<&mut Slot> {
        match self {
            Self::One
            | Self::Time
            | Self::Step
            | Self::Table(_)
            | Self::Row(_)
            | Self::Scalar(_) => vec![],
            Self::Conj(a)
            | Self::Reciprocal(a)
            | Self::Function(_, a)
            | Self::Phi(a)
            | Self::Imaginary(a)
            | Self::Radicand(a) => vec![a],
            Self::Product(a, b) => vec![a, b],
            Self::Sum(terms) => terms.iter_mut().map(|term| &mut term.0).collect(),
            Self::Real(_, all) | Self::Complex(_, all) => all.iter_mut().collect(),
        }
    }
}

/// What a instruction's value changes with during one flow, in which the time is frozen.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Varies {
    /// It is a constant.
    Never,
    /// It is the same throughout a run, at each point.
    WithPosition,
    /// It depends on the fields.
    WithState,
}

/// One step of a [`Program`].
#[derive(Clone, Debug)]
pub struct Instruction<R> {
    /// What it computes.
    pub op: Op<R>,
    /// When its result changes.
    pub varies: Varies,
    /// f′(x), for a function f(x) of the state.
    pub derivative: Option<Slot>,
}

/// Expressions as a list of instructions, in which each common part occurs once.
#[derive(Debug)]
pub struct Program<R> {
    /// Each after those that it reads. Its place is its slot.
    pub instructions: Vec<Instruction<R>>,
    /// The tables that the instructions read.
    pub tables: Vec<Table<R>>,
    fields: Vec<Values>,
    points: usize,
    /// What stands for the time.
    time: Op<R>,
    /// The slots of the instructions that have each [`Op::digest`].
    slots: FxHashMap<u64, Vec<Slot>>,
    /// By address: each node compiled so far, with its value and the conjugate of that.
    compiled: FxHashMap<usize, (Expr<R>, [Combination<R>; 2])>,
}

/// The result in one slot, with the factor 1.
pub fn single<R: Real>(slot: Slot) -> Combination<R> {
    [(slot, R::one().into())].into()
}

pub(super) fn scaled<R: Real>(a: &Combination<R>, factor: Complex<R>) -> Combination<R> {
    sum(
        Combination::new(),
        a.iter().map(|(&slot, &c)| (slot, c * factor)),
    )
}

pub(super) fn sum<R: Real>(
    mut a: Combination<R>,
    b: impl IntoIterator<Item = (Slot, Complex<R>)>,
) -> Combination<R> {
    for (slot, coefficient) in b {
        *a.entry(slot).or_default() += coefficient;
    }
    a.retain(|_, coefficient| *coefficient != Complex::default());
    a
}

pub(super) fn as_constant<R: Real>(a: &Combination<R>) -> Option<Complex<R>> {
    a.keys()
        .all(|&slot| slot == ONE)
        .then(|| a.get(&ONE).copied().unwrap_or_default())
}

impl<R: Real> Program<R> {
    /// An empty program, for fields with these values on this many points.
    pub fn new(fields: Vec<Values>, points: usize) -> Self {
        let mut program = Self {
            instructions: Vec::new(),
            tables: Vec::new(),
            fields,
            points,
            time: Op::Time,
            slots: FxHashMap::default(),
            compiled: FxHashMap::default(),
        };
        program.push(Op::One);
        program
    }

    /// Makes the time the row after the fields, so that it moves with them.
    #[must_use]
    pub fn with_moving_time(self) -> Self {
        Self {
            time: Op::Row(self.fields.len()),
            ..self
        }
    }

    /// The slot of this instruction, which is added unless it is there already.
    pub fn push(&mut self, op: Op<R>) -> Slot {
        let alike = self.slots.entry(op.digest()).or_default();
        if let Some(&slot) = alike.iter().find(|&&slot| self.instructions[slot].op == op) {
            return slot;
        }
        alike.push(self.instructions.len());
        let varies = match op {
            Op::Row(_) => Varies::WithState,
            Op::Table(_) => Varies::WithPosition,
            _ => op
                .operands()
                .into_iter()
                .map(|slot| self.instructions[slot].varies)
                .fold(Varies::Never, Ord::max),
        };
        let slot = self.instructions.len();
        self.instructions.push(Instruction {
            op,
            varies,
            derivative: None,
        });
        // The roots in the derivative of an inverse function show where it meets its cut.
        let has_cut = |function| {
            matches!(
                function,
                Function::Asin | Function::Acos | Function::Acosh | Function::Atanh
            )
        };
        if let Op::Function(function, argument) = self.instructions[slot].op
            && (varies == Varies::WithState || has_cut(function))
        {
            let derivative = self.derivative(function, argument, slot);
            self.instructions[slot].derivative = Some(self.whole(&derivative));
        }
        slot
    }

    fn derivative(&mut self, function: Function, x: Slot, y: Slot) -> Combination<R> {
        let one = Complex::from(R::one());
        let mut of_x = |function| single(self.push(Op::Function(function, x)));
        match function {
            Function::Exp => single(y),
            Function::ExpM1 => of_x(Function::Exp),
            Function::Sin => of_x(Function::Cos),
            Function::Cos => scaled(&of_x(Function::Sin), -one),
            Function::Sinh => of_x(Function::Cosh),
            Function::Cosh => of_x(Function::Sinh),
            Function::Ln => self.reciprocal(&single(x)),
            Function::Sqrt => self.reciprocal(&scaled(&single(y), one + one)),
            Function::Tan => sum(single(ONE), [(self.push(Op::Product(y, y)), one)]),
            Function::Tanh => sum(single(ONE), [(self.push(Op::Product(y, y)), -one)]),
            Function::Sech => {
                let tanh = of_x(Function::Tanh);
                self.product(&scaled(&single(y), -one), &tanh)
            }
            Function::Expit => self.product(&single(y), &sum(single(ONE), [(y, -one)])),
            Function::Asin | Function::Acos | Function::Atanh => {
                let [below, above] = [-one, one].map(|sign| sum(single(ONE), [(x, sign)]));
                let radicand = self.product(&below, &above);
                let slope = self.inverse_root(&radicand);
                match function {
                    Function::Asin => slope,
                    Function::Acos => scaled(&slope, -one),
                    _ => self.product(&slope, &slope),
                }
            }
            Function::Acosh => {
                let [below, above] =
                    [-one, one].map(|shift| self.inverse_root(&sum(single(x), [(ONE, shift)])));
                self.product(&below, &above)
            }
            Function::Asinh => {
                let square = self.push(Op::Product(x, x));
                self.inverse_root(&sum(single(ONE), single(square)))
            }
            Function::Atan => {
                let square = self.push(Op::Product(x, x));
                self.reciprocal(&sum(single(ONE), single(square)))
            }
        }
    }

    fn inverse_root(&mut self, radicand: &Combination<R>) -> Combination<R> {
        let radicand = self.whole(radicand);
        let root = self.push(Op::Function(Function::Sqrt, radicand));
        self.reciprocal(&single(root))
    }

    /// The combination as a multiple of one instruction. A factor far from 1 stays inside, since the
    /// factors of `(v/b)^12` would underflow where their product with v¹² is 1.
    fn factored(&mut self, a: &Combination<R>) -> (Slot, Complex<R>) {
        match a.first_key_value() {
            Some((&slot, &factor))
                if a.len() == 1 && (1e-20..1e20).contains(&factor.l1_norm().as_f64()) =>
            {
                (slot, factor)
            }
            _ => (self.whole(a), R::one().into()),
        }
    }

    /// The combination as one instruction.
    pub fn whole(&mut self, a: &Combination<R>) -> Slot {
        match a.first_key_value() {
            Some((&slot, _)) if *a == single(slot) => slot,
            _ => self.push(Op::Sum(a.clone().into_iter().collect())),
        }
    }

    /// The product of two combinations.
    pub fn product(&mut self, a: &Combination<R>, b: &Combination<R>) -> Combination<R> {
        match (as_constant(a), as_constant(b)) {
            (Some(factor), _) => return scaled(b, factor),
            (_, Some(factor)) => return scaled(a, factor),
            _ => {}
        }
        let (a, b) = (self.factored(a), self.factored(b));
        let mut operands = [a.0, b.0];
        operands.sort_by_key(|&slot| (self.instructions[slot].varies, slot));
        scaled(
            &single(self.push(Op::Product(operands[0], operands[1]))),
            a.1 * b.1,
        )
    }

    pub(super) fn reciprocal(&mut self, a: &Combination<R>) -> Combination<R> {
        if let Some(value) = as_constant(a) {
            return scaled(&single(ONE), value.finv());
        }
        let (slot, factor) = self.factored(a);
        scaled(&single(self.push(Op::Reciprocal(slot))), factor.finv())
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
        let slot = self.push(op);
        single(if conjugate {
            self.push(Op::Conj(slot))
        } else {
            slot
        })
    }

    fn table(
        &mut self,
        values: &Table<R>,
        conjugate: bool,
    ) -> Result<Combination<R>, ReactionError> {
        if values.len() != self.points {
            return Err(ReactionError::TableLength {
                expected: self.points,
                found: values.len(),
            });
        }
        if !values.facts.is_finite {
            return Err(ReactionError::NotFinite);
        }
        let known = self.tables.iter().position(|table| table == values);
        let index = known.unwrap_or_else(|| {
            self.tables.push(values.clone());
            self.tables.len() - 1
        });
        Ok(self.conjugated(Op::Table(index), conjugate && !values.facts.is_real))
    }

    /// Adds the rate of a field to the program, and gives its value and the conjugate of that.
    pub fn rate(
        &mut self,
        field: usize,
        rate: &Expr<R>,
    ) -> Result<[Combination<R>; 2], ReactionError> {
        let [rate, conjugate] = self.compile(rate)?;
        if self.fields[field] == Values::Real && rate != conjugate {
            return Err(ReactionError::ComplexRate { field });
        }
        Ok([rate, conjugate])
    }

    /// As [`Program::rate`], for any analytic and pointwise expression of fields and tables.
    pub fn compile(&mut self, root: &Expr<R>) -> Result<[Combination<R>; 2], ReactionError> {
        self.compile_all(std::slice::from_ref(root))
            .map(|mut both| both.remove(0))
    }

    /// The same for several expressions.
    pub fn compile_all(
        &mut self,
        roots: &[Expr<R>],
    ) -> Result<Vec<[Combination<R>; 2]>, ReactionError> {
        /// A named sum of more terms than this is computed once, and not again in each sum that holds it.
        const LONG: usize = 16;
        for (expr, _) in Tape::of_all(roots).0.0 {
            if !self.compiled.contains_key(&expr.address()) {
                let mut both = match expr
                    .parts()
                    .and_then(|(operation, operands)| elementary(operation, operands))
                {
                    Some(written_out) => self.compile(&written_out)?,
                    None => [self.instruct(&expr, false)?, self.instruct(&expr, true)?],
                };
                if !both[0].values().all(|coefficient| coefficient.is_finite()) {
                    return Err(ReactionError::NotFinite);
                }
                if expr.name.is_some() && both[0].len() > LONG {
                    both = both.map(|sum| single(self.whole(&sum)));
                }
                self.compiled.insert(expr.address(), (expr, both));
            }
        }
        Ok(roots
            .iter()
            .map(|root| self.compiled[&root.address()].1.clone())
            .collect())
    }

    fn instruct(
        &mut self,
        expr: &Expr<R>,
        conjugate: bool,
    ) -> Result<Combination<R>, ReactionError> {
        let operation = match &expr.kind {
            Kind::Apply(operation) => *operation,
            Kind::Constant(z) => {
                return Ok(scaled(&single(ONE), if conjugate { z.conj() } else { *z }));
            }
            &Kind::Field(index) => {
                let fields = self.fields.len();
                let values = *(self.fields.get(index))
                    .ok_or(ReactionError::UnknownField { index, fields })?;
                return Ok(self.conjugated(Op::Row(index), conjugate && values == Values::Complex));
            }
            Kind::Time => return Ok(single(self.push(self.time.clone()))),
            Kind::Table(values) => return self.table(values, conjugate),
            Kind::TooDeep => return Err(ReactionError::TooDeep { limit: MAX_DEPTH }),
            _ => {
                unreachable!("what varies in space is tabulated first, and a reaction is pointwise")
            }
        };
        let operand = |index: usize, conjugate: bool| {
            let operand = expr
                .operands
                .get(index)
                .map(|a| &self.compiled[&a.address()].1);
            operand
                .map(|both| both[usize::from(conjugate)].clone())
                .unwrap_or_default()
        };
        let (a, mirrored, b) = (
            operand(0, conjugate),
            operand(0, !conjugate),
            operand(1, conjugate),
        );
        let (one, half) = (Complex::from(R::one()), R::from_f64(0.5));
        Ok(match operation {
            Neg => scaled(&a, -one),
            Add => sum(a, b),
            Sub => sum(a, scaled(&b, -one)),
            Mul => self.product(&a, &b),
            Div => {
                let b = self.reciprocal(&b);
                self.product(&a, &b)
            }
            Pow => {
                let power = as_constant(&b)
                    .and_then(as_integer)
                    .expect("other powers are written out");
                let base = if power < 0 { self.reciprocal(&a) } else { a };
                self.power(&base, power.unsigned_abs())
            }
            Conj => mirrored,
            Abs2 => self.product(&a, &mirrored),
            Re => scaled(&sum(a, mirrored), half.into()),
            Special(_) => {
                return Err(ReactionError::NoSeries {
                    function: operation.name(),
                });
            }
            _ => {
                let function = function(operation).expect("the others are written out, or refused");
                let argument = self.whole(&a);
                single(self.push(Op::Function(function, argument)))
            }
        })
    }

    /// Marks the instructions that `roots` are computed from.
    pub fn needed(&self, roots: impl IntoIterator<Item = Slot>) -> Vec<bool> {
        let mut needed = vec![false; self.instructions.len()];
        let mut pending: Vec<Slot> = roots.into_iter().collect();
        while let Some(slot) = pending.pop() {
            if !std::mem::replace(&mut needed[slot], true) {
                pending.extend(self.instructions[slot].op.operands());
                pending.extend(self.instructions[slot].derivative);
            }
        }
        needed
    }
}
