//! Formulas in a few numbers, compiled to a list of scalar instructions.

use std::sync::Arc;

use pseudosym_num::simd::Level;
use pseudosym_num::{Complex, Real, Scalar};
use rustc_hash::FxHashMap;

use super::tape::fold_all;
use crate::node::{Expr, Kind};
use crate::operation::Operation::{self, *};
use crate::value::{self, as_integer};

type Register = u32;

/// The register of the time.
const TIME: Register = 0;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
struct Instruction {
    operation: Operation,
    operands: [Register; 3],
}

#[derive(Debug, Default)]
struct Code {
    /// Each with the register of its result.
    instructions: Vec<(Instruction, Register)>,
    /// Each field that is read, with its register.
    inputs: Vec<(usize, Register)>,
    outputs: Vec<Register>,
}

#[derive(Clone, Debug)]
enum Registers<R> {
    Real(Vec<R>),
    Complex(Vec<Complex<R>>),
}

/// Evaluates pointwise formulas in the time and in fields that are single numbers. Equal parts are
/// computed once. A clone shares the instructions.
#[derive(Clone, Debug)]
pub struct Evaluator<R> {
    code: Arc<Code>,
    registers: Registers<R>,
    level: Level,
}

#[derive(PartialEq, Eq, Hash)]
enum Key {
    Constant([u64; 4]),
    Field(usize),
    Result(Instruction),
}

#[derive(Default)]
struct Compiler<R> {
    code: Code,
    known: FxHashMap<Key, Register>,
    /// The first value of each register.
    values: Vec<Complex<R>>,
}

impl<R: Real> Compiler<R> {
    fn register(&mut self, key: Key, value: Complex<R>) -> Register {
        *self.known.entry(key).or_insert_with_key(|key| {
            let register = self.values.len() as Register;
            match *key {
                Key::Constant(_) => {}
                Key::Field(field) => self.code.inputs.push((field, register)),
                Key::Result(instruction) => self.code.instructions.push((instruction, register)),
            }
            self.values.push(value);
            register
        })
    }

    fn constant(&mut self, value: Complex<R>) -> Register {
        let words = [value.re, value.im].map(R::to_double_double);
        self.register(Key::Constant(bytemuck::cast(words)), value)
    }

    fn apply(&mut self, operation: Operation, given: &[Register]) -> Register {
        let operands = [0, 1, 2].map(|index| *given.get(index).unwrap_or(&given[0]));
        let instruction = Instruction {
            operation,
            operands,
        };
        self.register(Key::Result(instruction), Complex::default())
    }

    /// By products, since a call of `powf` takes as long as twenty of them.
    fn power(&mut self, base: Register, exponent: i32) -> Register {
        match exponent {
            0 => self.constant(R::one().into()),
            1 => base,
            ..0 => {
                let operands = [self.power(base, 0), self.power(base, -exponent)];
                self.apply(Div, &operands)
            }
            _ => {
                let root = self.power(base, exponent / 2);
                let square = self.apply(Mul, &[root, root]);
                if exponent % 2 == 0 {
                    square
                } else {
                    self.apply(Mul, &[square, base])
                }
            }
        }
    }

    fn node(&mut self, expr: &Expr<R>, operands: &[Register]) -> Register {
        let halves = || as_integer(expr.operands[1].value()? * R::from_int(2));
        match expr.kind {
            Kind::Time => TIME,
            Kind::Field(field) => self.register(Key::Field(field), Complex::default()),
            Kind::Apply(Pow) if let Some(halves) = halves() => match halves % 2 {
                0 => self.power(operands[0], halves / 2),
                _ => {
                    let root = self.apply(Sqrt, &operands[..1]);
                    self.power(root, halves)
                }
            },
            Kind::Apply(operation) if !operation.is_nonlocal() => self.apply(operation, operands),
            _ => self.constant(expr.value().unwrap_or(R::nan().into())),
        }
    }
}

impl<R: Real> Evaluator<R> {
    /// It works in real arithmetic, unless a constant is complex or it `takes_complex` numbers.
    pub fn new<'a>(roots: impl IntoIterator<Item = &'a Expr<R>>, takes_complex: bool) -> Self {
        let mut compiler = Compiler::<R> {
            values: vec![Complex::default()],
            ..Compiler::default()
        };
        compiler.code.outputs = fold_all(roots, |expr, operands: &[&Register]| {
            compiler.node(
                expr,
                &Vec::from_iter(operands.iter().map(|&&register| register)),
            )
        });
        let Compiler { code, values, .. } = compiler;
        Self {
            code: code.into(),
            registers: match takes_complex || values.iter().any(|z| !z.im.is_zero()) {
                true => Registers::Complex(values),
                false => Registers::Real(values.iter().map(|z| z.re).collect()),
            },
            level: Level::best(),
        }
    }

    /// The number of instructions.
    pub fn cost(&self) -> usize {
        self.code.instructions.len()
    }

    /// Writes the value of each formula. One that is not defined is NaN, as the root of a negative number
    /// is in real arithmetic.
    pub fn evaluate<S: Scalar<Real = R>>(&mut self, time: S, fields: &[S], results: &mut [S]) {
        let code = &*self.code;
        match &mut self.registers {
            Registers::Real(registers) => self.level.with_fma::<R, _>(
                #[inline(always)]
                || code.run(registers, time, fields, results, real),
            ),
            Registers::Complex(registers) => self.level.with_fma::<R, _>(
                #[inline(always)]
                || code.run(registers, time, fields, results, complex),
            ),
        }
    }
}

#[inline(always)]
fn real<R: Real>(operation: Operation, operands @ [a, b, _]: [R; 3]) -> R {
    match operation {
        Div => a / b,
        Sqrt => a.sqrt(),
        _ => other(operation, operands),
    }
}

#[inline(never)]
fn other<R: Real>(operation: Operation, [a, b, c]: [R; 3]) -> R {
    match operation {
        Where if !a.is_nan() => {
            if a.is_zero() {
                c
            } else {
                b
            }
        }
        _ if a.is_nan() || b.is_nan() => R::nan(),
        _ => value::real(operation, a, b).unwrap_or(R::nan()),
    }
}

#[inline(never)]
fn complex<R: Real>(operation: Operation, operands: [Complex<R>; 3]) -> Complex<R> {
    value::apply(operation, &operands).unwrap_or(R::nan().into())
}

impl Code {
    #[inline(always)]
    fn run<W: Scalar, S: Scalar<Real = W::Real>>(
        &self,
        registers: &mut [W],
        time: S,
        fields: &[S],
        results: &mut [S],
        apply: impl Fn(Operation, [W; 3]) -> W,
    ) {
        registers[TIME as usize] = W::from_complex(time.to_complex());
        for &(field, register) in &self.inputs {
            registers[register as usize] = W::from_complex(fields[field].to_complex());
        }
        for &(
            Instruction {
                operation,
                operands: [a, b, c],
            },
            result,
        ) in &self.instructions
        {
            let (a, b) = (registers[a as usize], registers[b as usize]);
            registers[result as usize] = match operation {
                Add => a + b,
                Sub => a - b,
                Mul => a * b,
                Neg => -a,
                _ => apply(operation, [a, b, registers[c as usize]]),
            };
        }
        for (result, &register) in results.iter_mut().zip(&self.outputs) {
            *result = S::from_complex(registers[register as usize].to_complex());
        }
    }
}
